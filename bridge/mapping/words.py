"""Words on the wire to and from raw numbers and text, before any scale or label."""

import math
import struct
from decimal import Decimal

from bridge.mapping.model import Layout
from bridge.protocol.requests import Words

Raw = int | Decimal | str

_STRUCTS = {
    "uint16": struct.Struct(">H"),
    "int16": struct.Struct(">h"),
    "uint32": struct.Struct(">I"),
    "int32": struct.Struct(">i"),
    "uint64": struct.Struct(">Q"),
    "int64": struct.Struct(">q"),
    "float32": struct.Struct(">f"),
    "float64": struct.Struct(">d"),
}
_LARGEST_FLOAT = {"float32": Decimal("3.4028235e38"), "float64": Decimal("1.7e308")}
_OTHER_COUNTS = {"int8": 1, "uint48": 3, "int48": 3, "bcd16": 1, "bcd32": 2, "sign_magnitude16": 1}
TYPES = (*_STRUCTS, *_OTHER_COUNTS, "string")
ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")


def word_count(type_name: str) -> int:
    return _OTHER_COUNTS.get(type_name) or _STRUCTS[type_name].size // 2


def _width(layout: Layout) -> int:
    if layout.table.holds_bits:
        return 1
    return len(layout.bits) if layout.bits else 16 * layout.count


def is_float(layout: Layout) -> bool:
    return layout.type in _LARGEST_FLOAT


def raw_range(layout: Layout) -> tuple[Decimal, Decimal]:
    if is_float(layout):
        return -_LARGEST_FLOAT[layout.type], _LARGEST_FLOAT[layout.type]
    width = _width(layout)
    if layout.type.startswith("bcd"):
        return Decimal(0), Decimal(10 ** (width // 4) - 1)
    if layout.type == "sign_magnitude16":
        return Decimal(1 - (1 << width - 1)), Decimal((1 << width - 1) - 1)
    if layout.type.startswith("int"):
        return Decimal(-(1 << width - 1)), Decimal((1 << width - 1) - 1)
    return Decimal(0), Decimal((1 << width) - 1)


def _reorder(layout: Layout, words: Words) -> Words:
    """Between the device's order and ABCD, in either direction."""
    if layout.order in ("CDAB", "DCBA") and layout.type != "string":
        words = words[::-1]
    if layout.order in ("BADC", "DCBA"):
        words = tuple((word & 0xFF) << 8 | word >> 8 for word in words)
    return words


def _to_bytes(layout: Layout, words: Words) -> bytes:
    return struct.pack(f">{len(words)}H", *_reorder(layout, words))


def pattern(layout: Layout, words: Words) -> int:
    """The value's bits as an unsigned number, which is how manuals give an `invalid` marker."""
    whole = (
        words[0] if layout.count == 1 and layout.order == "ABCD" else int.from_bytes(_to_bytes(layout, words))
    )
    return whole >> layout.bits.start & (1 << len(layout.bits)) - 1 if layout.bits else whole


def decode(layout: Layout, words: Words) -> Raw | None:
    """None for a float that is not a number or is infinite, and for BCD with a digit above 9."""
    if layout.type == "uint16":
        return pattern(layout, words)
    if layout.type == "string":
        return _to_bytes(layout, words).partition(b"\0")[0].strip(b"\xff ").decode(errors="replace").rstrip()
    if not is_float(layout):
        return _from_pattern(layout, pattern(layout, words))
    number: float = _STRUCTS[layout.type].unpack(_to_bytes(layout, words))[0]
    if not math.isfinite(number):
        return None
    return shortest_float32(number) if layout.type == "float32" else Decimal(repr(number))


def _from_pattern(layout: Layout, bits: int) -> int | None:
    top_bit = 1 << _width(layout) - 1
    if layout.type.startswith("bcd"):
        return int(f"{bits:x}") if f"{bits:x}".isdigit() else None
    if bits & top_bit and layout.type == "sign_magnitude16":
        return top_bit - bits
    return bits - 2 * top_bit if bits & top_bit and layout.type.startswith("int") else bits


def _to_pattern(layout: Layout, number: int) -> int:
    top_bit = 1 << _width(layout) - 1
    if layout.type.startswith("bcd"):
        return int(str(number), 16)
    return top_bit - number if number < 0 and layout.type == "sign_magnitude16" else number % (2 * top_bit)


def shortest_float32(number: float) -> Decimal:
    """The fewest digits that give the same float32: 0.1, not 0.10000000149."""
    packer = _STRUCTS["float32"]
    for digits in (6, 7, 8):
        short = Decimal(f"{number:.{digits}g}")
        if abs(short) <= _LARGEST_FLOAT["float32"] and packer.pack(float(short)) == packer.pack(number):
            return short
    return Decimal(f"{number:.9g}")


def encode(layout: Layout, raw: Raw, present: Words = ()) -> Words:
    """`present` holds the words whose other bits a bit field must keep."""
    if isinstance(raw, str):
        data = raw.encode().ljust(2 * layout.count, b"\0")
    elif layout.bits:
        mask = (1 << len(layout.bits)) - 1 << layout.bits.start
        kept = int.from_bytes(_to_bytes(layout, present)) & ~mask
        data = (kept | _to_pattern(layout, int(raw)) << layout.bits.start).to_bytes(2 * layout.count)
    elif is_float(layout):
        data = _STRUCTS[layout.type].pack(float(raw))
    else:
        data = _to_pattern(layout, int(raw)).to_bytes(2 * layout.count)
    return _reorder(layout, struct.unpack(f">{layout.count}H", data))
