"""Icons for the entities that have no class to take one from."""

from bridge.mapping.model import Kind, NamedCommand
from bridge.mqtt.homeassistant.entity import Config

_POINTS = {
    "at_speed": "speedometer",
    "direction": "swap-horizontal",
    "fault": "alert-circle-outline",
    "fault_code": "alert-circle-outline",
    "frequency_setpoint": "speedometer",
    "output": "radiator",
    "output_limit": "arrow-collapse-up",
    "position": "axis-arrow",
    "ready": "check-circle-outline",
    "remote": "remote",
    "setpoint": "thermometer",
}
_UNITS = {"%": "percent", "rpm": "rotate-right", "Nm": "rotate-right", "kvarh": "counter", "kVAh": "counter"}
_COMMANDS = {
    "coast_stop": "stop-circle-outline",
    "disable": "power-plug-off",
    "emergency_stop": "alert-octagon",
    "enable": "power-plug",
    "home": "home-import-outline",
    "jog_reverse": "step-backward",
    "reset_fault": "restart-alert",
    "run_reverse": "rotate-left",
    "save": "content-save",
}
_KINDS = {Kind.STOP: "stop", Kind.MOTION: "play", Kind.JOG: "step-forward"}


def point_icon(name: str, unit: str | None = None) -> Config:
    return _icon(_POINTS.get(name) or _UNITS.get(unit or ""))


def command_icon(command: NamedCommand) -> Config:
    return _icon(_COMMANDS.get(command.name) or _KINDS.get(command.kind))


def _icon(name: str | None) -> Config:
    return {"icon": f"mdi:{name}"} if name else {}
