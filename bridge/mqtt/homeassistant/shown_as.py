"""The fan or switch that a site asks for with `show_as`."""

from collections.abc import Iterator

from bridge.mapping.model import Point
from bridge.mqtt.homeassistant.entity import Available, Config, Entity, Subject, payload_of
from bridge.mqtt.homeassistant.requests import ON
from bridge.mqtt.homeassistant.spelling import field, literal, template


def fan_or_switch(subject: Subject) -> Iterator[Entity]:
    """It stays available while the device is offline, because "off" is a stop."""
    device, stop, run = subject.device, subject.mapping.usual_stop, subject.device.usual_run
    if not device.show_as:
        return
    if stop is None or run is None:
        return
    off, running = payload_of(stop), field("running")
    state = template(f"none if {running} is none else {literal(ON)} if {running} else {literal(off)}")
    config: Config = {
        "command_topic": subject.command_topic,
        "payload_on": ON,
        "payload_off": off,
        "state_topic": f"{subject.topic}/state",
    }
    if device.show_as == "switch":
        config |= {"value_template": state, "icon": "mdi:engine"}
        yield Entity("switch", "shown-as", "", config, Available.WITH_BRIDGE)
    else:
        speed = _speed(subject, run.args["frequency"].point, off)
        fan = config | {"state_value_template": state} | speed if speed else None
        yield Entity("fan", "shown-as", "", fan, Available.WITH_BRIDGE)


def _speed(subject: Subject, setpoint: Point, off: str) -> Config | None:
    number = subject.number(setpoint)
    if number is None or number["max"] <= 0:
        return None
    low, high = max(0, number["min"]), number["max"]
    frequency = f"[{high}, ({low} + ({high} - {low}) * value / 100) | round(4)] | min"
    run = f"{{'value': {literal(ON)}, 'args': {{'frequency': {frequency}}} }} | to_json"
    config = {
        "percentage_command_topic": subject.command_topic,
        "percentage_command_template": template(f"({run}) if value else {literal(off)}"),
    }
    if setpoint.polled and low < high:
        held = field(setpoint.name)
        share = f"(({held} - {low}) * 100 / ({high} - {low})) | round | int"
        # 0 % means off to Home Assistant, so a speed at or below the lowest limit shows as 1 %.
        percentage = f"none if {held} is none else 0 if {held} <= 0 else [100, [1, {share}] | max] | min"
        config |= {
            "percentage_state_topic": f"{subject.topic}/state",
            "percentage_value_template": template(percentage),
        }
    return config
