"""The climate entity of a temperature controller."""

from collections.abc import Iterator

from bridge.mapping.model import Point
from bridge.mqtt.homeassistant.entity import Config, Entity, Subject, payload_of
from bridge.mqtt.homeassistant.requests import HEAT
from bridge.mqtt.homeassistant.spelling import field, literal, template


def climate(subject: Subject) -> Iterator[Entity]:
    setpoint, measured, output = map(subject.mapping.points.get, ("setpoint", "temperature", "output"))
    if setpoint is None or not subject.device.allows(setpoint):
        return
    if not (_is_polled_number(setpoint) and _is_polled_number(measured)):
        return
    number = subject.number(setpoint)
    if number is None:
        yield Entity("climate", "climate", "", None)
        return
    if number.get("unit_of_measurement") not in ("°C", "°F") or number["min"] >= number["max"]:
        return
    is_off, modes = _modes(subject)
    shown = {
        "mode_state": f"'off' if {is_off} else 'heat'",
        "temperature_state": field("setpoint"),
        "current_temperature": field("temperature"),
    }
    if output and output.polled:
        # An output that is still on shows, whatever the mode says.
        shown["action"] = f"'heating' if {field('output')} else 'off' if {is_off} else 'idle'"
    config = modes | {
        "temperature_command_topic": f"{subject.topic}/set/setpoint",
        "temperature_unit": number["unit_of_measurement"][1],
        "min_temp": number["min"],
        "max_temp": number["max"],
        "temp_step": number["step"],
        "precision": 1.0 if number["step"] >= 1 else 0.1,
    }
    for what, expression in shown.items():
        config |= {f"{what}_topic": f"{subject.topic}/state", f"{what}_template": template(expression)}
    yield Entity("climate", "climate", "", config)


def _is_polled_number(point: Point | None) -> bool:
    return point is not None and point.numeric and point.polled


def _modes(subject: Subject) -> tuple[str, Config]:
    """The expression that says whether it is off, and the config that turns it off and on."""
    mapping = subject.mapping
    stop, run = mapping.usual_stop, mapping.commands.get("run")
    if stop is None or not subject.device.allows(stop):
        return "false", {"modes": ["heat"]}
    if run and mapping.shows_running:
        is_off, heat = f"{field('running')} is false", payload_of(run)
    elif limit := mapping.zeroed_by_stop:
        is_off, heat = f"{field(limit.name)} == 0", HEAT
    else:
        return "false", {"modes": ["heat"]}
    return is_off, {
        "modes": ["heat", "off"],
        "mode_command_topic": subject.command_topic,
        "mode_command_template": template(
            f"{literal(heat)} if value == 'heat' else {literal(payload_of(stop))}"
        ),
    }
