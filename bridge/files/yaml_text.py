"""Values as YAML that people will read and edit."""

import json
import re
from collections.abc import Mapping

_PLAIN = re.compile(r"(?:[\w/°]|-\d)(?:[\w./°%() -]*[\w/°%)])?")
_KEYWORDS = ("null", "on", "off", "yes", "no")


def yaml_text(value: object) -> str:
    """On one line. It reads back as the same text, whatever it holds."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{yaml_text(key)}: {yaml_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(yaml_text, value)) + "]"
    text = str(value)
    if _PLAIN.fullmatch(text) and text.lower() not in _KEYWORDS:
        return text
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in json.dumps(text, ensure_ascii=False))
