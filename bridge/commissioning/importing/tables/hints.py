"""Remarks that may decide a value, but cannot be read with certainty."""

import re

from bridge.commissioning.importing.tables.entries import Entry
from bridge.commissioning.importing.tables.grid import Grid
from bridge.commissioning.importing.tables.headings import rank
from bridge.commissioning.importing.tables.numbers import is_empty

_SCALE = re.compile(
    r"(?:[*/\N{MULTIPLICATION SIGN}]|\bx) ?(?:10{1,4}|0[.,]0*1)\b"
    r"|\(0[.,]0*1 ?[^\s)]{0,5}\)|\bFIX[1-9]\b|^TEMP$"
)
_LOW_WORD_FIRST = re.compile(
    r"little.?endian|\blsw\b|(low|least significant) word|word.?swap|swapped word", re.I
)


def scale_hint(entry: Entry) -> str | None:
    for heading, cell in entry.unused.items():
        if not is_empty(cell) and rank("scale", heading) is not None:
            return cell[:40]
    texts = [entry.cells.get(key, "") for key in ("name", "description", "unit")] + list(
        entry.unused.values()
    )
    return next((match[0] for text in texts if (match := _SCALE.search(text))), None)


def order_hint(grid: Grid) -> str | None:
    return next(
        (match[0] for row in grid.rows for cell in row if (match := _LOW_WORD_FIRST.search(cell))), None
    )
