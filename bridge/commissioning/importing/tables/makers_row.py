"""One row of a maker's table, as a point."""

import re
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from bridge.commissioning.importing.draft import Answers, DraftPoint
from bridge.commissioning.importing.tables import spellings
from bridge.commissioning.importing.tables.addresses import on_the_wire
from bridge.commissioning.importing.tables.columns import Columns
from bridge.commissioning.importing.tables.entries import Entry
from bridge.commissioning.importing.tables.headings import KEYS
from bridge.commissioning.importing.tables.hints import scale_hint
from bridge.commissioning.importing.tables.numbers import divide, factor_in, number_in, range_in, spelt
from bridge.commissioning.importing.tables.own_rows import own_cell
from bridge.commissioning.importing.tables.spellings import DataType
from bridge.commissioning.importing.tables.units import UnitCell, labels_in, read_unit
from bridge.files.mistakes import quoted
from bridge.mapping.words import word_count

_LONGEST_DESCRIPTION = 200


@dataclass(frozen=True)
class Conventions:
    """What holds for all the rows of a table."""

    columns: Columns
    answers: Answers
    point_is_decimal: bool
    counting: str
    scale_divides: bool | None
    scale_is_exponent: bool
    steps_by_one: bool  # so a row that gives no size has one register


class MakersRow:
    """Raises ValueError with the reason. Notes in `open` what the table and the flags leave unsettled."""

    def __init__(self, entry: Entry, conventions: Conventions) -> None:
        self._entry, self._cells, self._conventions = entry, entry.cells, conventions
        self._answers, self._decimal = conventions.answers, conventions.point_is_decimal
        self.open: set[str] = set()
        self.point = DraftPoint(entry.line, " ".join(entry.cells["name"].split()), {})
        self._unit = read_unit(self._cells["unit"], self._decimal) if "unit" in self._cells else UnitCell()
        self._labels = self._unit.labels or labels_in(
            self._cells.get("labels") or self._cells.get("range", "")
        )
        self._span, self._count, self._access = self._read_span(), self._read_count(), self._read_access()

    def read(self) -> DraftPoint:
        keys = self.point.keys
        table = self._place()
        if table in ("holding", "input"):
            kind, factor = self._type()
            self._lay_out(kind)
            if kind.name != "string" and "bit" not in keys:
                self._measure(kind, factor)
        if self._access not in (None, "read") and table in ("holding", "coil"):
            keys["access"] = "control" if self._access == "control" else "configure"
            keys |= {"poll": "never"} if self._access == "write" else {}
        if "formula" in self._cells:
            self.point.doubt(f"the table's formula was not carried over: {self._cells['formula'][:80]}")
        if "description" in self._cells:
            keys["description"] = " ".join(self._cells["description"].split())[:_LONGEST_DESCRIPTION]
        for key in sorted(self._cells.keys() - set(KEYS)):
            keys[key] = own_cell(key, self._cells[key], self._decimal)
        return self.point

    def _read_span(self) -> tuple[Decimal | None, Decimal | None]:
        ends: list[Decimal | None] = [None, None]
        for place, key in enumerate(("min", "max")):
            with suppress(ValueError, KeyError):
                ends[place] = number_in(self._cells[key], self._decimal)
        with suppress(ValueError):
            if ends == [None, None] and (span := range_in(self._cells.get("range", ""), self._decimal)):
                return span
        return self._unit.span or (ends[0], ends[1])

    def _read_count(self) -> int | None:
        match = re.fullmatch(r"(\d{1,4})\s*([a-z]*)", self._cells.get("count", "").lower())
        if self._entry.address.count or not match:
            return self._entry.address.count
        measure = match[2] or self._conventions.columns.heading("count").lower()
        return -(-int(match[1]) // (2 if "byte" in measure else 16 if "bit" in measure else 1))

    def _read_access(self) -> str | None:
        heading = self._conventions.columns.heading("access")
        if stated := spellings.access_in(self._cells.get("access", ""), heading):
            return stated
        writes = spellings.WRITING_FUNCTIONS & set(spellings.function_codes(self._cells.get("table", "")))
        return "both" if writes else None

    def _place(self) -> str:
        by_number, address = on_the_wire(self._entry.address, self._conventions.counting)
        stated = None
        if cell := self._cells.get("table"):
            stated = spellings.table_word(cell) or spellings.table_of_functions(
                spellings.function_codes(cell)
            )
            if stated is None:
                raise ValueError(f"{quoted(cell)} is no register table or function code")
        if by_number and stated and by_number != stated:
            raise ValueError(
                f"{self._cells['address']} is in the {by_number} table, but the row says {stated}"
            )
        table = by_number or stated or self._entry.section.table or self._unstated_table()
        self.point.keys["address"] = address if self._entry.address.digits else f"0x{address:04X}"
        self.point.keys |= {"table": table} if table != "holding" else {}
        return table

    def _unstated_table(self) -> str:
        if self._answers.table in ("coil", "discrete"):
            return "coil" if self._access not in (None, "read") else self._answers.table
        kind = spellings.data_type(self._cells.get("type", ""))
        if kind and kind.bits == 1 and self._entry.address.first_bit is None:
            self.point.doubt("the table calls it a bit, so it may be a coil or a discrete input")
        if self._access not in (None, "read"):
            return "holding"  # no other register can be written
        self.open |= set() if self._answers.table else {"table"}
        return self._answers.table or "holding"

    def _type(self) -> tuple[DataType, Decimal | None]:
        """Also the scale that the user has given with it."""
        cell, answered = self._cells.get("type", ""), self._answers.types
        if cell and cell.casefold() in answered:
            return _answered_type(answered[cell.casefold()])
        if kind := spellings.data_type(cell):
            is_text = self._cells.get("unit", "").lower() == "ascii" and self._count
            return DataType("string") if is_text else kind if kind.has_size else self._sized(kind), None
        if not cell and (kind := self._type_shown()):
            return kind, None
        if "" not in answered:
            self.open.add("type")
            return DataType("uint16"), None
        kind, factor = _answered_type(answered[""])
        if cell:
            self.point.doubt(f"the table's type {cell[:30]} is not known, and may also stand for a scale")
        return self._sized(kind), factor

    def _sized(self, kind: DataType) -> DataType:
        if self._count in (2, 4) and kind.name in ("uint16", "int16"):
            return DataType(kind.name.replace("16", str(16 * self._count)))
        return kind

    def _type_shown(self) -> DataType | None:
        low, high = self._span
        if self._entry.section.is_float and self._count in (None, 2):
            return DataType("float32")
        if self._entry.address.first_bit is not None or self._cells.keys() & {"bit", "bits"}:
            return DataType("uint16")
        if self._count != 1 and not (self._count is None and self._conventions.steps_by_one):
            return None
        if low is not None and high is not None and low >= -0x8000 and high <= 0xFFFF:
            return DataType("int16" if low < 0 else "uint16")
        return DataType("uint16") if self._labels else None

    def _lay_out(self, kind: DataType) -> None:
        keys, address = self.point.keys, self._entry.address
        keys |= {"type": kind.name} if kind.name != "uint16" else {}
        if kind.name == "string":
            if not (length := self._count or kind.length):
                raise ValueError("the table does not say how many registers this text has")
            keys["length"] = length
            return
        words = word_count(kind.name)
        if self._count not in (None, words, 2 * words if words > 1 else 1) and "type" not in self.open:
            self.point.doubt(f"the table gives it {self._count} registers, but {kind.name} has {words}")
        if (order := self._order(kind, words)) != "ABCD":
            keys["order"] = order
        first, width = address.first_bit, 8 if address.is_byte else kind.bits
        if self._cells.keys() & {"bit", "bits"}:
            text = self._cells.get("bit") or self._cells["bits"]
            keys["bit" if text.isdecimal() else "bits"] = text
        elif first is not None and width in (None, 1):
            keys["bit"] = first
        elif width and width > 1:
            keys["bits"] = f"{first or 0}-{(first or 0) + width - 1}"
        low, _ = self._span
        if low is not None and low < 0 and kind.name.startswith("uint") and "type" not in self.open:
            self.point.doubt("the table calls it unsigned, but gives it a negative minimum")

    def _order(self, kind: DataType, words: int) -> str:
        stated = spellings.word_order(self._cells.get("order", ""))
        if words == 1 or stated:
            return stated if stated and words > 1 else kind.order or "ABCD"
        if not (kind.order or self._answers.order):
            self.open.add("order")
        return self._answers.order or kind.order or "ABCD"

    def _measure(self, kind: DataType, answered: Decimal | None) -> None:
        keys, scale = self.point.keys, answered or self._scale()
        offset = number_in(self._cells.get("offset", "0"), self._decimal)
        if self._labels and scale == 1 and not offset and not kind.name.startswith("float"):
            keys["labels"] = self._labels
            return
        keys |= {"scale": spelt(scale)} if scale != 1 else {}
        keys |= {"offset": spelt(offset)} if offset else {}
        keys |= {"unit": self._unit.unit} if self._unit.unit else {}
        if self._unit.doubt:
            self.point.doubt(self._unit.doubt)
        if offset and scale != 1:
            self.point.doubt("its offset is added after the scale; the table may mean before it")
        if scale == 1 and not answered and "scale" not in self._cells and (hint := scale_hint(self._entry)):
            self.point.doubt(f"its row says {hint}, which may be a scale")
        if self._access in (None, "read") or None in self._span:
            return
        is_raw = "raw" in self._conventions.columns.heading("min").lower()
        ends = sorted(end * scale + offset if is_raw else end for end in self._span if end is not None)
        if is_raw or (scale == 1 and not offset):
            keys["min"], keys["max"] = map(spelt, ends)
        else:
            self.point.doubt(
                f"its range, {spelt(ends[0])} to {spelt(ends[1])}, may be raw or scaled, so it is not set"
            )

    def _scale(self) -> Decimal:
        scale = Decimal(1)
        if "scale" in self._cells and self._conventions.scale_is_exponent:
            scale = Decimal(10) ** int(self._cells["scale"])
            self.point.doubt(f"the table's scale {self._cells['scale']} was taken for a power of ten")
        elif "scale" in self._cells:
            cell, divides = self._cells["scale"], self._conventions.scale_divides
            scale, multiplies = factor_in(cell, self._decimal)
            is_spelt_out = bool(re.search(r"[/÷^]", cell))
            if divides and not is_spelt_out:
                scale = divide(Decimal(1), scale)
            elif divides is None and not multiplies:
                self.open.add("scale")
            if scale < 0:
                self.point.doubt(f"the table's scale {cell} is negative; it may be a power of ten")
        elif "decimals" in self._cells:
            if not re.fullmatch(r"\d", self._cells["decimals"]):
                raise ValueError(f"{quoted(self._cells['decimals'])} is no number of decimals")
            scale = Decimal(10) ** -int(self._cells["decimals"])
        in_unit = self._unit.factor or Decimal(1)
        if 1 not in (scale, in_unit) and scale != in_unit and "scale" not in self.open:
            raise ValueError(f"its scale is {spelt(scale)}, but its unit says {spelt(in_unit)}")
        return in_unit if scale == 1 else scale


def _answered_type(answer: str) -> tuple[DataType, Decimal | None]:
    name, _, factor = answer.partition("*")
    return DataType(name), Decimal(factor) if factor else None
