"""What the demo shows. All of it comes from the broker, as it would for any other client."""

import json
from collections import deque
from contextlib import suppress
from typing import Any

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from bridge.files.mistakes import printable
from bridge.site.load import Site

_SHOWN = {
    "frequency_setpoint": "set {} Hz",
    "output_frequency": "output {} Hz",
    "output_current": "{} A",
    "setpoint": "set {} °C",
    "temperature": "{} °C",
    "output": "heater {} %",
    "position": "at {} pulses",
    "speed": "{} rpm",
}
_COLOURS = {"running": "green", "fault": "red", "offline": "red"}
_NEWS_ON_SCREEN = 5
_NEWS_KEPT = 1000  # output to a file prints every line, and many can come at once


class View:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.states: dict[str, dict[str, Any]] = {}
        self.online: set[str] = set()
        self.news: deque[str] = deque(maxlen=_NEWS_KEPT)

    def note(self, topic: str, payload: bytes) -> None:
        # On a shared broker anybody may publish anything here.
        with suppress(ValueError, KeyError, TypeError):
            match topic.split("/")[1:]:
                case [device, "availability"] if device in self._site.devices:
                    self.online = self.online | {device} if payload == b"online" else self.online - {device}
                case [device, "state"]:
                    self.states[device] = dict(json.loads(payload))
                case [device, "result"]:
                    result = dict(json.loads(payload))
                    detail = result.get("reason") or result["value"]
                    if isinstance(detail, dict):
                        detail = ", ".join(f"{name} {value}" for name, value in detail.items())
                    by = "" if result["source"] == "mqtt" else f" by {result['source']}"
                    text = f"{device} {result['name']}{by}: {result['status']}"
                    self.news.append(printable(text if detail is None else f"{text} ({detail})"))
                case [device, "alarm"]:
                    self.news.append(printable(f"{device} alarm: {json.loads(payload)['reason']}"))
                case [device, "event"]:
                    event = json.loads(payload)
                    self.news.append(printable(f"{device} {event['event_type']}: {event['fault']}"))

    def summary(self, device: str) -> tuple[str, str]:
        """Its condition, and its main values."""
        state = self.states.get(device, {})
        values = [form.format(state[name]) for name, form in _SHOWN.items() if state.get(name) is not None]
        if device not in self.online:
            condition = "offline"
        elif state.get("faulted"):
            condition = f"fault {state.get('fault')}"
        elif state.get("running"):
            condition = f"running {state.get('direction') or ''}".strip()
        else:
            condition = "stopped" if "running" in state else "online"
        return printable(condition), printable(", ".join(values))

    def __rich__(self) -> Group:
        table = Table("Device", "Mapping", "State", "Values", box=box.ROUNDED, expand=True)
        for name, device in self._site.devices.items():
            condition, values = self.summary(name)
            table.add_row(
                name, device.mapping_name, Text(condition, _COLOURS.get(condition.split()[0], "")), values
            )
        return Group(table, *(Text(line, "dim") for line in list(self.news)[-_NEWS_ON_SCREEN:]))
