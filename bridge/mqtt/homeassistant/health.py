"""The entities that show whether all is well: connection, faults, alarms and the last result."""

from collections.abc import Iterator

from bridge.mapping.model import FAULT_POINTS, Access
from bridge.mqtt.homeassistant.entity import DIAGNOSTIC, Available, Config, Entity, Subject
from bridge.mqtt.homeassistant.spelling import field, literal, template
from bridge.telemetry.events import AlarmType

_LONGEST_STATE = 255


def health_entities(subject: Subject) -> Iterator[Entity]:
    device = subject.device
    config = connectivity(f"{subject.topic}/availability")
    yield Entity("binary_sensor", "is-connected", "Connection", config, Available.WITH_BRIDGE)
    yield from _faults(subject)
    if device.access is not Access.READ:
        yield _last(subject, "result", {"icon": "mdi:message-reply-text-outline"})
    if device.feedback:
        fields = {"event_type": "alarm_type", "id": "id", "ts": "ts", "reason": "reason"}
        config = _event(f"{subject.topic}/alarm", fields, list(AlarmType)) | {"icon": "mdi:alarm-light"}
        yield Entity("event", "alarm-event", "Alarm", config, Available.ALWAYS)
        yield _last(subject, "alarm", DIAGNOSTIC | {"icon": "mdi:alarm-light-outline"})
    if device.on_silence:
        config = DIAGNOSTIC | {"command_topic": f"{subject.topic}/heartbeat", "icon": "mdi:heart-pulse"}
        yield Entity("button", "send-heartbeat", "Heartbeat", config, Available.WITH_BRIDGE)


def connectivity(topic: str) -> Config:
    payloads = {"payload_on": "online", "payload_off": "offline"}
    return DIAGNOSTIC | {"device_class": "connectivity", "state_topic": topic} | payloads


def _faults(subject: Subject) -> Iterator[Entity]:
    points = subject.mapping.points
    telling = next((points[name] for name in FAULT_POINTS if name in points and points[name].polled), None)
    if telling is None:
        return
    value, healthy = field(telling.name), literal(subject.mapping.no_fault)
    faulted = f"none if {value} is none else 'OFF' if {value} in {healthy} else 'ON'"
    config = {"device_class": "problem"} | subject.source(telling, faulted)
    yield Entity("binary_sensor", "faulted", "Faulted", config)
    # `before` is too big for Home Assistant's recorder.
    fields = {name: name for name in ("event_type", "id", "ts", "fault_code", "fault")}
    config = _event(f"{subject.topic}/event", fields, ["fault_raised", "fault_cleared"])
    yield Entity("event", "fault-event", "Fault event", config | {"icon": "mdi:alert"}, Available.ALWAYS)


def _event(topic: str, fields: dict[str, str], types: list[str]) -> Config:
    """It drops events that it has had, by the id of its last one. An unavailable entity hides that id."""
    event = ", ".join(f"{literal(shown)}: {field(sent)}" for shown, sent in fields.items())
    is_old = "this.attributes.get('id') in [value_json.id] + value_json.get('later_ids', [])"
    return {
        "state_topic": f"{topic}/#",  # the topic itself, and its `replay`
        "value_template": template(f"'' if {is_old} else {{{event}}} | to_json"),
        "event_types": types,
    }


def _last(subject: Subject, what: str, config: Config) -> Entity:
    topic, last = f"{subject.topic}/homeassistant", f"value_json.last_{what}"
    config = config | {
        "state_topic": topic,
        "value_template": template(f"{last}.text[:{_LONGEST_STATE}] if {last} else none"),
        "json_attributes_topic": topic,
        "json_attributes_template": template(f"({last}.attributes if {last} else {{}}) | to_json"),
    }
    return Entity("sensor", f"last-{what}", f"Last {what}", config, Available.WITH_BRIDGE)
