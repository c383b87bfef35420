"""The entities of one device: what its mapping has and its site allows."""

from collections.abc import Iterator

from bridge.mqtt.homeassistant.climate import climate
from bridge.mqtt.homeassistant.commands import command_entities
from bridge.mqtt.homeassistant.entity import Entity, Subject
from bridge.mqtt.homeassistant.health import health_entities
from bridge.mqtt.homeassistant.points import point_entities
from bridge.mqtt.homeassistant.shown_as import fan_or_switch


def device_entities(subject: Subject) -> Iterator[Entity]:
    yield from point_entities(subject)
    yield from command_entities(subject)
    yield from health_entities(subject)
    yield from climate(subject)
    yield from fan_or_switch(subject)
