"""The JSON Schema of a form."""

from dataclasses import is_dataclass
from types import NoneType
from typing import Annotated, Any, get_args, get_origin

from bridge.files.forms import Parse, Spelt, is_required, keys_of

Schema = dict[str, Any]

_PLAIN = {str: "string", int: "integer", bool: "boolean", NoneType: "null"}


def json_schema(form: Any) -> Schema:
    definitions: dict[str, Schema] = {}
    top = _of_form(form, definitions)
    return {"$defs": dict(sorted(definitions.items())), **top}


def _of_form(form: Any, definitions: dict[str, Schema]) -> Schema:
    properties = {}
    for key, field in keys_of(form).items():
        properties[key] = _of(field.type, definitions)
        if isinstance(field.default, str | int):
            properties[key] = properties[key] | {"default": field.default}
    required = [key for key, field in keys_of(form).items() if is_required(field)]
    schema = {
        "title": form.__name__,
        "type": "object",
        "additionalProperties": False,
        "properties": properties,
    }
    return schema | {"required": required} if required else schema


def _of(annotation: Any, definitions: dict[str, Schema]) -> Schema:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        for mark in reversed(arguments[1:]):
            if isinstance(mark, Spelt):
                return mark.schema
            if isinstance(mark, Parse):
                return _of(mark.typed, definitions)
        return _of(arguments[0], definitions)
    if origin is list:
        return {"type": "array", "items": _of(arguments[0], definitions)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _of(arguments[1], definitions)}
    if arguments:
        return {"anyOf": [_of(argument, definitions) for argument in arguments]}
    if annotation in _PLAIN:
        return {"type": _PLAIN[annotation]}
    assert isinstance(annotation, type) and is_dataclass(annotation)
    definitions[annotation.__name__] = _of_form(annotation, definitions)
    return {"$ref": f"#/$defs/{annotation.__name__}"}
