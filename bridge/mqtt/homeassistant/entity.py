"""One entity's config, and the pieces that several kinds of entity share."""

from decimal import Decimal
from enum import Enum, auto
from typing import Any, NamedTuple

from bridge.mapping.featured import featured
from bridge.mapping.model import NamedCommand, Point
from bridge.mapping.registers import Registers
from bridge.mqtt.homeassistant.spelling import template
from bridge.site.model import Device
from bridge.telemetry.describe import known_range, known_step, known_unit, plain_number, unit_is_known
from bridge.telemetry.payloads import to_json

Config = dict[str, Any]

DISABLED: Config = {"enabled_by_default": False}
DIAGNOSTIC: Config = {"entity_category": "diagnostic"}
_FINEST_STEP = Decimal("0.001")


class Available(Enum):
    """Home Assistant drops whatever is sent to an entity that is unavailable."""

    WITH_DEVICE = auto()
    WITH_BRIDGE = auto()
    ALWAYS = auto()


class Entity(NamedTuple):
    platform: str
    key: str
    name: str
    config: Config | None  # None until the device has told us its range or unit
    available: Available = Available.WITH_DEVICE


class Subject:
    """The device whose entities are being made."""

    def __init__(self, base_topic: str, device: Device, settings: Registers) -> None:
        self.device, self.mapping, self.settings = device, device.mapping, settings
        self.topic = f"{base_topic}/{device.name}"
        self.command_topic = f"{self.topic}/set/command"
        self.featured = featured(device.mapping)

    def source(self, point: Point, expression: str) -> Config:
        topic = f"{self.topic}/{'state' if point.polled else 'parameters'}"
        return {"state_topic": topic, "value_template": template(expression)}

    def number(self, point: Point) -> Config | None:
        """The range and unit of what may be written to it."""
        low, high = known_range(self.device, point, self.settings) or (None, None)
        if low is None or high is None:
            return None
        if not unit_is_known(point, self.settings):
            return None
        step = max(known_step(point, self.settings) or _FINEST_STEP, _FINEST_STEP)
        config: Config = {
            "min": plain_number(low),
            "max": plain_number(high),
            "step": plain_number(step),
            "mode": "box",
        }
        if unit := known_unit(point, self.settings):
            config["unit_of_measurement"] = unit
        return config


def payload_of(command: NamedCommand) -> str:
    return command.name if command.name.isidentifier() else to_json(command.name)
