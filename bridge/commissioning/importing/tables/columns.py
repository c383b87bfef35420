"""Which column holds what: by its heading, by its cells, or because the user said so."""

import difflib
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from bridge.commissioning.importing.tables import addresses, spellings
from bridge.commissioning.importing.tables.blocks import Block
from bridge.commissioning.importing.tables.headings import KEYS, rank
from bridge.commissioning.importing.tables.numbers import factor_in, is_empty
from bridge.commissioning.importing.tables.own_rows import OWN_KEYS, own_key
from bridge.files.mistakes import quoted

DECIDING = ("table", "type", "scale", "unit")
_CELLS_TO_JUDGE_BY = 300


@dataclass
class Column:
    place: int
    heading: str
    cells: list[str]  # the first that are not empty

    def share(self, fits: Callable[[str], object]) -> float:
        return sum(bool(fits(cell)) for cell in self.cells) / max(1, len(self.cells))

    @property
    def title(self) -> str:
        return quoted(" ".join(self.heading.split())) if self.heading else f"number {self.place + 1}"

    @property
    def all_hex(self) -> bool:
        return addresses.is_all_hex(self.heading, self.cells)


@dataclass
class Columns:
    free: list[Column]
    taken: dict[str, Column] = field(default_factory=dict)
    declined: set[str] = field(default_factory=set)  # keys that the user wants no column for
    counting: str | None = None  # where two address columns show it
    questions: list[str] = field(default_factory=list)

    def take(self, key: str, column: Column | None) -> None:
        if column and self.is_open(key):
            self.taken[key] = column
            self.free.remove(column)

    def is_open(self, key: str) -> bool:
        return key not in self.taken and key not in self.declined

    def named_for(self, key: str) -> list[Column]:
        """The surest first."""
        ranked = [(rank(key, column.heading), column.place, column) for column in self.free if column.cells]
        return [column for _, _, column in sorted(each for each in ranked if each[0] is not None)]

    def heading(self, key: str) -> str:
        return self.taken[key].heading if key in self.taken else ""


def columns_of(block: Block, answers: dict[str, str]) -> Columns:
    """With only those taken that the user has named."""
    lines = block.lines[:_CELLS_TO_JUDGE_BY]
    width = len(block.header) or max(len(line.cells) for line in lines)
    headings = block.header or [""] * width
    columns = Columns([])
    for place, heading in enumerate(headings[:200]):
        cells = (line.cell(place) for line in block.lines)
        filled = [cell for cell in cells if not is_empty(cell)][:_CELLS_TO_JUDGE_BY]
        columns.free.append(Column(place, heading, filled))
    for key, wanted in answers.items():
        if not wanted:
            columns.declined.add(key)
        named = [each for each in columns.free if own_key(each.heading) == own_key(wanted) and wanted]
        numbered = [each for each in columns.free if str(each.place + 1) == wanted]
        columns.take(key, next(iter(named + numbered), None))
    return columns


def take_own(columns: Columns) -> bool:
    """Returns whether it is a table in our own format, with nothing beside that could decide a value."""
    keys = [own_key(column.heading) for column in columns.free]
    if any(keys.count(key) > 1 for key in OWN_KEYS):
        return False
    for key, column in zip(keys, list(columns.free), strict=True):
        if key in OWN_KEYS:
            columns.take(key, column)
    has_more = any(columns.is_open(key) and _suspects(columns, key) for key in (*DECIDING, "decimals"))
    return {"name", "address"} <= columns.taken.keys() and not has_more


def take_makers(columns: Columns) -> None:
    is_headed_as_ours = {"name", "address"} <= {own_key(column.heading) for column in columns.free}
    _take_table_and_type(columns)
    _take_address(columns)
    for key in ("unit", "decimals", "scale", "access", "min", "max", "count", "range"):
        fits = _FITS.get(key)
        named = [each for each in columns.named_for(key) if not fits or each.share(fits(each)) > 0.5]
        if key == "scale" and len(named) > 1:
            continue
        columns.take(key, next(iter(named), None))
    _take_name(columns)
    for key in ("order", "formula", "offset", "bit", "bits", "labels", "description"):
        columns.take(key, next(iter(columns.named_for(key)), None))
    if "bits" in columns.taken and columns.taken["bits"].share(lambda cell: cell in ("16", "32", "64")) > 0.5:
        columns.free.append(sizes := columns.taken.pop("bits"))
        columns.take("count", sizes)
    for column in list(columns.free):
        if is_headed_as_ours and own_key(column.heading) in set(OWN_KEYS) - set(KEYS):
            columns.take(own_key(column.heading), column)
    _ask_about_the_rest(columns)


def _is_factor(cell: str) -> bool:
    with suppress(ValueError):
        return bool(factor_in(cell, point_is_decimal=True))
    return cell == "0"  # as a power of ten


_FITS: dict[str, Callable[[Column], Callable[[str], object]]] = {
    "scale": lambda _: _is_factor,
    "decimals": lambda _: str.isdecimal,
    "access": lambda column: lambda cell: spellings.access_in(cell, column.heading),
    "count": lambda _: lambda cell: cell[0].isdigit(),
}


def _take_table_and_type(columns: Columns) -> None:
    """By the cells first, because `Type` is a heading of both, and some tables have neither word."""
    columns.take("table", next((c for c in columns.free if c.share(spellings.table_word) > 0.5), None))
    by_function = [c for c in columns.named_for("table") if rank("table", c.heading) == 0]
    columns.take("table", next((c for c in by_function if c.share(spellings.function_codes) > 0.5), None))
    named = columns.named_for("type")
    typed = [c for c in columns.free if c.share(spellings.data_type) > (0.4 if c in named else 0.8)]
    columns.take("type", max(typed, key=lambda c: (c in named, c.share(_is_precise_type)), default=None))
    columns.take("type", next((c for c in named if rank("table", c.heading) is None), None))


def _is_precise_type(cell: str) -> bool:
    return spellings.data_type(cell) is not None and any(map(str.isdigit, cell))


def _take_address(columns: Columns) -> None:
    def holds_addresses(column: Column) -> bool:
        all_hex = column.all_hex
        is_varied = len(set(column.cells)) * 3 >= len(column.cells)
        return is_varied and column.share(lambda cell: addresses.is_address(cell, all_hex)) > 0.3

    if not columns.is_open("address"):
        return
    unheaded = [column for column in columns.free if not column.heading]
    found = list(filter(holds_addresses, columns.named_for("address"))) or list(
        filter(holds_addresses, unheaded)
    )
    if len(found) == 1:
        columns.take("address", found[0])
    elif found:
        _take_one_of_two(columns, found[0], found[1])


def _take_one_of_two(columns: Columns, one: Column, other: Column) -> None:
    """Two address columns that agree show how the table counts."""
    for first, second in ((one, other), (other, one)):
        pairs = []
        first_is_hex, second_is_hex = first.all_hex, second.all_hex
        for cell, beside in zip(first.cells, second.cells, strict=False):
            with suppress(ValueError):
                wire = addresses.parse_address(beside, second_is_hex)
                pairs.append((addresses.parse_address(cell, first_is_hex), wire))
        same = sum(a.number == wire.number and wire.digits is None for a, wire in pairs)
        from_1 = sum(a.number == wire.number + 1 for a, wire in pairs)
        reference = sum(
            (addresses.as_reference(a) or ("", -1))[1] == wire.number and a.number > 10000
            for a, wire in pairs
        )
        for counting, agreeing in (("wire", same), ("reference", reference), ("from-1", from_1)):
            if agreeing > 0.9 * len(pairs):
                columns.take("address", first)
                columns.counting = counting
                return
    if rank("address", one.heading) != rank("address", other.heading):
        columns.take("address", one)


def _take_name(columns: Columns) -> None:
    def is_text(cell: str) -> bool:
        return not addresses.is_address(cell)

    most = len(columns.taken["address"].cells) if "address" in columns.taken else 0

    def is_fit(column: Column) -> bool:
        is_varied = rank("name", column.heading) == 0 or len(set(column.cells)) * 3 >= len(column.cells)
        return is_varied and len(column.cells) * 3 >= most and column.share(is_text) > 0.5

    named = list(filter(is_fit, columns.named_for("name")))
    surest = [column for column in named if rank("name", column.heading) == rank("name", named[0].heading)]
    unheaded = [column for column in columns.free if not column.heading and is_fit(column)]
    # Of two alike, the one whose cells have no spaces is the tag, and the other a text for people.
    columns.take(
        "name", max(surest, key=lambda c: (c.share(lambda cell: " " not in cell), c.place), default=None)
    )
    columns.take("name", next(iter(unheaded), None))


def _suspects(columns: Columns, key: str) -> list[Column]:
    """The columns that are left over, and may be for that key."""

    def is_suspect(column: Column) -> bool:
        if key == "scale" and _holds_powers_of_ten(column):
            return True
        if not column.heading:
            return False
        is_misspelt = difflib.get_close_matches(own_key(column.heading), [key], cutoff=0.75)
        if key == "table":  # `Function` is also a heading for prose
            is_short = column.share(lambda cell: len(cell) <= 20) > 0.5
            return column.share(spellings.table_word) > 0.5 or (is_short and column in named)
        return column in named or bool(is_misspelt)

    named = columns.named_for(key)
    return [column for column in columns.free if column.cells and is_suspect(column)]


def _holds_powers_of_ten(column: Column) -> bool:
    is_something_else = re.search(
        r"default|poll|rate|freq|interval|min|max|high|page|unit", column.heading, re.I
    )
    powers = column.share(lambda cell: re.fullmatch(r"10{0,4}|0[.,]0{0,4}1", cell))
    return powers > 0.9 and set(column.cells) != {"1"} and not is_something_else


def _ask_about_the_rest(columns: Columns) -> None:
    titles = ", ".join(column.title for column in columns.free if column.cells)
    for key in ("address", "name"):
        if key not in columns.taken:
            columns.questions.append(
                f"Which column holds the {key}? Say --column {key}=HEADER. There are: {titles}."
            )
    for key in DECIDING:
        if columns.is_open(key) and (suspects := _suspects(columns, key)):
            found = " or ".join(f"{column.title} (with {quoted(column.cells[0])})" for column in suspects)
            flags = f"--column {key}=HEADER if so, or --column {key}= if not"
            columns.questions.append(f"Is the {key} in the column {found}? Say {flags}.")
    has_no_header = not any(column.heading for column in (*columns.free, *columns.taken.values()))
    if has_no_header and titles and columns.is_open("scale") and not columns.questions:
        flags = "--column scale=NUMBER, and likewise type, unit or table; or --column scale= for no scale"
        columns.questions.append(f"The table has no header. What is in column {titles}? Say {flags}.")
