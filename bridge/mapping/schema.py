"""The form of a mapping file. docs/mappings.md says what each key means."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated, Any

from bridge.files import fields
from bridge.files.fields import Flag, Format, Name, Number, Seconds, Text, Whole, between, one_of
from bridge.files.forms import After, Before, Parse, Spelt, read_form
from bridge.files.mistakes import quoted
from bridge.mapping.classes import DEVICE_CLASSES, STATE_CLASSES
from bridge.mapping.model import Access, Kind, Poll
from bridge.mapping.words import ORDERS, TYPES
from bridge.protocol.replies import RefusalKind
from bridge.protocol.requests import Table

PROTOCOLS = ("rtu", "ascii", "zeta", "huanyang")
BACKINGS = ("two_sources", "one_source", "poor_scan")


@dataclass(frozen=True, kw_only=True)
class Source:
    point: Text | None = None
    option: Text | None = None
    times: Number = Decimal(1)
    lookup: dict[str, Text | None] | None = None

    def __post_init__(self) -> None:
        if (self.point is None) == (self.option is None):
            raise ValueError("give either `point` or `option`")


def _or_source(parse: Callable[[Any], object], plain_type: Any) -> Parse:
    def validate(value: object) -> object:
        return read_form(Source, value) if isinstance(value, dict) else parse(value)

    return Parse(validate, plain_type | Source)


def _parse_unit(value: object) -> str | None:
    if isinstance(value, list):
        raise ValueError("expected text; put it in quotes")
    return None if value is None else str(value)


def _parse_poll(value: object) -> Poll | float:
    if isinstance(value, str) and re.match(r"\s*[0-9.]", value):
        if (seconds := fields.parse_duration(value)) <= 0:
            raise ValueError("a period must be longer than 0")
        return seconds
    return Poll(fields.choose(Poll)(value))


def _parse_bits(value: object) -> range:
    text = "-".join(map(str, value)) if isinstance(value, list) else str(value)
    match = re.fullmatch(r"\s*([0-9]{1,2})\s*(?:-|\.\.)\s*([0-9]{1,2})\s*", text)
    if not match:
        raise ValueError(f"expected the first and last bit, such as 8-15, found {quoted(value)}")
    first, last = sorted(map(int, match.groups()))
    return range(first, last + 1)


def _parse_read_back(value: object) -> "ReadBack | bool":
    return read_form(ReadBack, value) if isinstance(value, dict) else fields.parse_flag(value)


def _distinct_numbers(value: object) -> object:
    if isinstance(value, dict) and len({fields.parse_whole(key) for key in value}) < len(value):
        raise ValueError("one number is listed twice, in different spellings")
    return value


_AS_LIST = Before(lambda value: value if isinstance(value, list) else [value])
Address = Annotated[Whole, between(0, 0xFFFF)]
TableName = Annotated[Table, one_of(Table)]
TypeName = Annotated[str, one_of(TYPES)]
Protocol = Annotated[str, one_of(PROTOCOLS)]
Quantity = Annotated[Decimal | Source, _or_source(fields.parse_number, Number)]
Raws = Annotated[list[Whole], _AS_LIST, Spelt({"type": ["array", "integer", "string"]})]
Lines = Annotated[list[Text], _AS_LIST, Spelt({"type": ["array", "string", "number", "boolean"]})]
Expected = dict[str, Text]
Deadband = Annotated[Number, between(0, 10**18)]


@dataclass(frozen=True, kw_only=True)
class ReadBack:
    address: Address | None = None
    table: TableName | None = None
    type: TypeName | None = None
    scale: Quantity | None = None
    tolerance: Number = Decimal(0)


@dataclass(frozen=True, kw_only=True)
class PointEntry:
    address: Address
    table: TableName = Table.HOLDING
    type: TypeName = "uint16"
    length: Annotated[Whole, between(1, 123)] | None = None
    order: Annotated[str | Source, _or_source(fields.choose(ORDERS), Annotated[str, one_of(ORDERS)])] = "ABCD"
    bit: Annotated[Whole, between(0, 63)] | None = None
    bits: Annotated[range, Parse(_parse_bits, str)] | None = None
    scale: Quantity = Decimal(1)
    offset: Number = Decimal(0)
    unit: Annotated[str | Source | None, _or_source(_parse_unit, Text)] = None
    decimals: Annotated[Whole, between(0, 15)] | None = None
    deadband: Deadband | None = None
    device_class: Annotated[str, one_of(DEVICE_CLASSES)] | None = None
    state_class: Annotated[str, one_of(STATE_CLASSES)] | None = None
    magnitude: Flag = False
    sign_is_direction: Flag = False
    labels: Annotated[dict[Whole, Text], Before(_distinct_numbers)] = field(default_factory=dict)
    lowest_bit: Flag = False
    true_when: Raws = field(default_factory=list)
    false_when: Raws = field(default_factory=list)
    invalid: Raws = field(default_factory=list)
    null_when: Expected = field(default_factory=dict)
    zero_unless: Expected = field(default_factory=dict)
    poll: Annotated[Poll | float, Parse(_parse_poll, str)] = Poll.CYCLE
    access: Annotated[Access, one_of(Access)] = Access.READ
    min: Quantity | None = None
    max: Quantity | None = None
    allow: list[Number] = field(default_factory=list)
    requires: Expected = field(default_factory=dict)
    stored: Flag = False
    ram_address: Address | None = None
    read_back: Annotated[ReadBack | bool, Parse(_parse_read_back, ReadBack | bool)] = True
    restore: Annotated[str, one_of(("never", "last"))] | None = None
    code: Name | None = None
    description: Text | None = None
    unverified: Text | None = None


@dataclass(frozen=True, kw_only=True)
class Repeat:
    count: Annotated[Whole, between(1, 1000)]
    first: Whole = 0
    stride: Annotated[Whole, between(1, 0xFFFF)]
    points: dict[Name, PointEntry]


@dataclass(frozen=True, kw_only=True)
class StepEntry:
    address: Address | None = None
    table: Annotated[Table, one_of((Table.HOLDING, Table.COIL))] = Table.HOLDING
    point: Text | None = None
    value: Text | None = None
    arg: Name | None = None
    optional: Flag = False
    sign: Annotated[str, one_of(("positive", "negative"))] | None = None
    unless: Expected = field(default_factory=dict)
    until: Expected = field(default_factory=dict)
    pause: Annotated[Seconds, between(0, 2, "s")] = 0.0
    quiet: Annotated[Seconds, between(0, 5, "s")] = 0.0

    def __post_init__(self) -> None:
        given = {
            key for key in ("address", "point", "value", "arg", "sign") if getattr(self, key) is not None
        }
        if given not in ({"address", "value"}, {"point", "value"}, {"point", "arg"}, {"point", "sign"}):
            raise ValueError("a step is {address, value}, {point, value}, {point, arg} or {point, sign}")
        if self.address is None and (self.unless or self.until or self.pause or self.quiet):
            raise ValueError("`unless`, `until`, `pause` and `quiet` are for a step with an `address`")


@dataclass(frozen=True, kw_only=True)
class CommandEntry:
    kind: Annotated[Kind, one_of(Kind)] = Kind.ACTION
    write: Annotated[list[StepEntry], After(fields.not_empty)]
    access: Annotated[Access, one_of((Access.CONTROL, Access.CONFIGURE))] = Access.CONTROL
    requires: Expected = field(default_factory=dict)
    end: list[StepEntry] = field(default_factory=list)
    ends_by_itself: Flag | None = None
    confirm: Expected = field(default_factory=dict)
    stored: Flag = False
    description: Text | None = None
    unverified: Text | None = None


@dataclass(frozen=True, kw_only=True)
class OptionEntry:
    description: Text | None = None
    unit: Text | None = None
    default: Text | None = None
    choices: list[Text] = field(default_factory=list)
    min: Number | None = None
    max: Number | None = None


@dataclass(frozen=True, kw_only=True)
class RangeEntry:
    first: Address = field(metadata={"key": "from"})
    last: Address = field(metadata={"key": "to"})
    table: TableName = Table.HOLDING
    readable: Flag = False
    max_read: Annotated[Whole, between(1, 2000)] | None = None


@dataclass(frozen=True, kw_only=True)
class ErrorCode:
    text: Text
    kind: Annotated[RefusalKind, one_of(RefusalKind)] = RefusalKind.OTHER


@dataclass(frozen=True, kw_only=True)
class Errors:
    addresses: list[Address] = field(default_factory=list)
    codes: dict[Whole, ErrorCode] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Identify:
    address: Address
    count: Annotated[Whole, between(1, 125)] = 1
    table: TableName = Table.HOLDING
    mask: Address = 0xFFFF
    equals: Raws | None = None
    one_of: Raws = field(default_factory=list)
    equals_unit: Flag = False
    min: Whole = 0
    max: Whole = 0xFFFF
    refusal: Annotated[str, fields.one_of(("standard", "vendor"))] | None = None


@dataclass(frozen=True, kw_only=True)
class KeepAliveEntry:
    address: Address
    every: Annotated[Seconds, between(0.05, 10, "s")]


@dataclass(frozen=True, kw_only=True)
class CommTimeoutEntry:
    setup: Text
    off_when: dict[str, Lines] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class MappingFile:
    extends: Text | None = None
    model: Text
    also_fits: Lines = field(default_factory=list)
    backing: Annotated[str, one_of(BACKINGS)] | None = None
    sources: Lines = field(default_factory=list)
    manufacturer: Text | None = None
    description: Text | None = None
    setup: Lines = field(default_factory=list)
    unverified: Lines = field(default_factory=list)
    protocols: Annotated[list[Protocol], After(fields.not_empty)] = field(
        default_factory=lambda: ["rtu", "ascii"]
    )
    formats: dict[Protocol, list[Format]] = field(default_factory=dict)
    max_unit: Annotated[Whole, between(1, 255)] = 247
    functions: list[Whole] | None = None
    max_read: Annotated[Whole, between(1, 2000)] | None = None
    max_write: Annotated[Whole, between(1, 123)] = 123
    join_writes: Flag = True
    write_reply: Annotated[bool | Source, _or_source(fields.parse_flag, Flag)] = True
    silence: Annotated[Seconds, between(0, 5, "s")] = 0.0
    save_command: Text | None = None
    featured: list[Text] = field(default_factory=list)
    options: dict[Name, OptionEntry] = field(default_factory=dict)
    ranges: list[RangeEntry] = field(default_factory=list)
    errors: Errors = field(default_factory=Errors)
    identify: list[Identify] = field(default_factory=list)
    identify_before_writing: Flag = False
    keep_alive: KeepAliveEntry | None = None
    comm_timeout: CommTimeoutEntry | None = None
    points: dict[Name, PointEntry] = field(default_factory=dict)
    repeat: list[Repeat] = field(default_factory=list)
    commands: dict[Name, CommandEntry] = field(default_factory=dict)
