"""The bridge as a device of its own, through which the others connect."""

import socket
from collections.abc import Iterator

from bridge import __version__
from bridge.mqtt.homeassistant.entity import DIAGNOSTIC, Available, Config, Entity
from bridge.mqtt.homeassistant.health import connectivity
from bridge.mqtt.homeassistant.spelling import identifier, literal, template
from bridge.site.load import Site
from bridge.telemetry.state import SiteState

_COUNTER = DIAGNOSTIC | {"state_class": "total_increasing"}


def describe_bridge(site: Site) -> Config:
    name = site.base_topic.replace("/", " ")
    described = {
        "name": name if name.startswith("drivebridge") else f"drivebridge {name}",
        "manufacturer": "drivebridge",
        "model": "Modbus to MQTT bridge",
        "sw_version": __version__,
    }
    if link := _status_page(site):
        described["configuration_url"] = link
    return described


def bridge_entities(base_topic: str, state: SiteState) -> Iterator[Entity]:
    topic = f"{base_topic}/bridge"
    yield Entity(
        "binary_sensor", "is-connected", "Connection", connectivity(f"{topic}/status"), Available.ALWAYS
    )
    if state.can_be_written:
        config = {"command_topic": f"{topic}/set/command", "payload_press": "stop", "icon": "mdi:stop"}
        yield Entity("button", "stop-all", "Stop all", config, Available.WITH_BRIDGE)
    for bus in state.buses:
        figures = f"value_json.buses.get({literal(bus)})"
        load: Config = {"unit_of_measurement": "%", "state_class": "measurement", "icon": "mdi:gauge"}
        for what, expression, kind in (
            ("load", f"({figures}.load * 100) | round | int", load),
            ("errors", f"{figures}.errors.values() | sum", _COUNTER | {"icon": "mdi:alert-outline"}),
            ("overruns", f"{figures}.overruns", _COUNTER | {"icon": "mdi:timer-alert-outline"}),
        ):
            source = {
                "state_topic": f"{topic}/stats",
                "value_template": template(f"({expression}) if {figures} else none"),
            }
            key = f"{what}-{identifier(bus)}"
            yield Entity("sensor", key, f"Bus {bus} {what}", kind | source, Available.WITH_BRIDGE)


def _status_page(site: Site) -> str | None:
    if site.homeassistant and site.homeassistant.status_page:
        return site.homeassistant.status_page
    if site.http is None:
        return None
    host, port = site.http.address
    if host in ("0.0.0.0", "::"):
        host = site.http.hosts[0] if site.http.hosts else f"{socket.gethostname().partition('.')[0]}.local"
    if ":" in host:
        host = f"[{host}]"  # IPv6
    return f"http://{host}:{port}/"
