"""Reads plain data into dataclasses, by their annotations, and tells all its mistakes at once.

A library would do this, but at a cost to the daemon's memory and start: see docs/architecture.md.
A form checks its keys against each other in `__post_init__`, by raising ValueError.
"""

from collections.abc import Callable
from dataclasses import MISSING, Field, dataclass, fields, is_dataclass
from functools import cache, partial
from types import NoneType
from typing import Annotated, Any, TypeVar, get_args, get_origin

from bridge.files.mistakes import suggestion

Location = tuple[str | int, ...]
Form = TypeVar("Form")
Reader = Callable[[Any], Any]  # raises ValueError

_EXPECTED_KEYS = "expected keys and values, such as {key: value}"


class Invalid(ValueError):
    def __init__(self, problems: list[tuple[Location, str]]) -> None:
        self.problems = problems
        super().__init__("; ".join(": ".join([*map(str, where), message]) for where, message in problems))


@dataclass(frozen=True, eq=False)
class Parse:
    """Makes the value of what was typed. `typed` is the annotation of that, for the JSON Schema."""

    function: Reader
    typed: Any


@dataclass(frozen=True, eq=False)
class Before:
    function: Reader


@dataclass(frozen=True, eq=False)
class After:
    function: Reader


@dataclass(frozen=True, eq=False)
class Spelt:
    """Its JSON Schema."""

    schema: dict[str, Any]


def read_form(form: type[Form], data: object) -> Form:
    """Raises `Invalid`."""
    try:
        read: Form = _read_keys(form, data)
    except Invalid:
        raise
    except ValueError as error:
        raise Invalid([((), str(error))]) from None
    return read


@cache
def keys_of(form: Any) -> dict[str, Field[Any]]:
    return {field.metadata.get("key", field.name): field for field in fields(form)}


def is_required(field: Field[Any]) -> bool:
    return field.default is MISSING and field.default_factory is MISSING


@cache
def _readers_of(form: Any) -> dict[str, Reader]:
    return {key: _reader(field.type) for key, field in keys_of(form).items()}


def _reader(annotation: Any) -> Reader:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _marked_reader(arguments[0], arguments[1:])
    if origin is list:
        return partial(_read_list, _reader(arguments[0]))
    if origin is dict:
        return partial(_read_dict, _reader(arguments[0]), _reader(arguments[1]))
    if arguments[1:] == (NoneType,):
        return partial(_read_unless_empty, _reader(arguments[0]))
    if is_dataclass(annotation):
        return partial(_read_keys, annotation)
    assert annotation is str, f"{annotation} needs a Parse"
    return _read_text


def _marked_reader(annotation: Any, marks: tuple[Any, ...]) -> Reader:
    def functions(kind: type[Before | Parse | After]) -> list[Reader]:
        return [mark.function for mark in marks if isinstance(mark, kind)]

    steps = functions(Before) + (functions(Parse) or [_reader(annotation)]) + functions(After)

    def read(value: Any) -> Any:
        for step in steps:
            value = step(value)
        return value

    return read


def _read_text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("has no value" if value is None else "expected text; put it in quotes")
    return value


def _read_unless_empty(read: Reader, value: object) -> Any:
    return None if value is None else read(value)


def _read_list(read: Reader, items: object) -> list[Any]:
    if not isinstance(items, list):
        raise ValueError("expected a list, such as [first, second]")
    found = _Findings()
    return found.unless_invalid([found.read(index, read, item) for index, item in enumerate(items)])


def _read_dict(read_key: Reader, read_value: Reader, data: object) -> dict[Any, Any]:
    if not isinstance(data, dict):
        raise ValueError(_EXPECTED_KEYS)
    found = _Findings()
    return found.unless_invalid(
        {found.read(key, read_key, key): found.read(key, read_value, value) for key, value in data.items()}
    )


def _read_keys(form: Any, data: object) -> Any:
    given = {} if data is None else data
    if not isinstance(given, dict):
        raise ValueError(_EXPECTED_KEYS)
    known, readers, found, values = keys_of(form), _readers_of(form), _Findings(), {}
    for key, value in given.items():
        if key not in known:
            found.problems.append(((key,), "unknown key" + suggestion(key, known)))
        elif value is not None or known[key].default_factory is MISSING:  # all under it may be commented out
            values[known[key].name] = found.read(key, readers[key], value)
    found.problems += [((key,), "is required") for key in _required_keys(form) if key not in given]
    return form(**found.unless_invalid(values))


@cache
def _required_keys(form: Any) -> list[str]:
    return [key for key, field in keys_of(form).items() if is_required(field)]


class _Findings:
    def __init__(self) -> None:
        self.problems: list[tuple[Location, str]] = []

    def read(self, place: str | int, read: Reader, value: object) -> Any:
        try:
            return read(value)
        except Invalid as error:
            self.problems += [((place, *where), message) for where, message in error.problems]
        except ValueError as error:
            self.problems.append(((place,), str(error)))
        return None

    def unless_invalid(self, value: Form) -> Form:
        if self.problems:
            raise Invalid(self.problems)
        return value
