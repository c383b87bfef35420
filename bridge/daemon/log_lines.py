"""One log entry as a line, in each format."""

import json
import time
from datetime import UTC, datetime

from bridge.daemon.journal import with_priority
from bridge.files.mistakes import printable
from bridge.telemetry.log import Details

_COLOURS = {"info": 32, "warning": 33, "error": 31, "critical": 31}


def json_line(level: str, event: str, details: Details) -> str:
    return json.dumps(details | {"event": event, "level": level, "ts": _now()}, default=repr)


def logfmt_line(level: str, event: str, details: Details) -> str:
    return _pairs({"ts": _now(), "level": level, "event": event} | details)


def journal_line(level: str, event: str, details: Details) -> str:
    """With no time stamp, because the journal adds its own."""
    return with_priority(level, _pairs({"level": level, "event": event} | details))


def console_line(level: str, event: str, details: Details, coloured: bool) -> str:
    shown = f"\x1b[{_COLOURS[level]}m{level:8}\x1b[0m" if coloured else f"{level:8}"
    return f"{time.strftime('%H:%M:%S')} [{shown}] {printable(event):30} {_pairs(details)}".rstrip()


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def _pairs(details: Details) -> str:
    return " ".join(f"{key}={_spelt(value)}" for key, value in details.items())


def _spelt(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    text = "" if value is None else printable(str(value))
    if any(special in text for special in ' ="'):
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return text
