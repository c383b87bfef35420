"""Tables and text for a terminal. Nothing that is shown is taken for markup."""

import sys
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table

from bridge.files.mistakes import printable

_UNWRAPPED = 10_000
_WIDEST_COLUMN = 80


def console(stderr: bool = False) -> Console:
    """In a pipe a table is as wide as it needs, so that grep finds whole rows."""
    on_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if on_terminal else _UNWRAPPED
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def show_table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold", max_width=_WIDEST_COLUMN)
    for row in rows:
        table.add_row(*("" if cell is None else printable(str(cell)) for cell in row))
    screen = console()
    with screen.capture() as drawn:
        screen.print(table)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()))


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
