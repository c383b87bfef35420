"""The plain JSON topics under `base_topic`. docs/topics.md describes them."""

from collections.abc import Callable

from bridge import payloads
from bridge.describe import describe_device
from bridge.events import Availability, BusStats, Dependencies, Event, Fault, Result, State
from bridge.mqtt.connection import Connection, Message, Post
from bridge.mqtt.inbound import CommandTopics, Submit
from bridge.mqtt.login import Login, client_id
from bridge.mqtt.results import ResultSender
from bridge.payloads import to_json
from bridge.state import Output, SiteState

_GATHER_S = 1.0  # so that the news of many devices makes one `bridge/devices` or `bridge/stats`


class Topics(Output):
    def __init__(
        self,
        login: Login,
        base_topic: str,
        site: SiteState,
        submit: Submit,
        post: Post,
        on_connection: Callable[[bool], None],
    ) -> None:
        self._base, self._site, self._on_connection = base_topic, site, on_connection
        self._commands = CommandTopics(base_topic, lambda: list(site.devices), submit)
        self.subscriptions = self._commands.subscriptions
        self.connection = Connection(login, client_id(base_topic), self, post)
        self._results = ResultSender(self.connection)
        self._unsent_states: set[str] = set()
        self._descriptions: dict[str, str] = {}
        self._due: dict[Callable[[float], None], float | None] = {}

    def will(self) -> Message:
        return self._status("bridge/status", online=False)

    def received(self, topic: str, payload: bytes, retained: bool) -> None:
        self._commands.received(topic, payload, retained)

    def connected(self) -> None:
        self._on_connection(True)
        self.connection.publish(self._status("bridge/status", online=True))
        self._publish_devices(0.0)
        for name, known in self._site.devices.items():
            if known.online is not None:
                self.connection.publish(self._status(f"{name}/availability", known.online))
            self._publish_state(name)
        self._results.send_again()

    def disconnected(self) -> None:
        self._on_connection(False)

    def handle(self, event: Event) -> None:
        match event:
            case State():
                self._publish_state(event.device)
            case Availability():
                self.connection.publish(self._status(f"{event.device}/availability", event.online))
            case Result():
                self._results.send(
                    self._message(f"{event.device}/result", payloads.result_payload(event), qos=1)
                )
            case Fault():
                self._results.send(
                    self._message(f"{event.device}/event", payloads.fault_payload(event), qos=1)
                )
            case Dependencies():
                self._descriptions.pop(event.device, None)
                self._due.setdefault(self._publish_devices)
            case BusStats():
                self._due.setdefault(self._publish_stats)

    def tick(self, now: float) -> None:
        for name in list(self._unsent_states) if self.connection.has_room else ():
            self._publish_state(name)
        for publish, due in list(self._due.items()):
            if due is None:
                self._due[publish] = now + _GATHER_S
            elif now >= due and self.connection.has_room:
                del self._due[publish]
                publish(now)

    def close(self, by: float) -> None:
        for name in self._site.devices:
            self.connection.publish(self._status(f"{name}/availability", online=False))
        self.connection.publish(self.will())
        self.connection.close(by)

    def _publish_state(self, name: str) -> None:
        state = self._site.devices[name].state
        if not self.connection.has_room:
            self._unsent_states.add(name)  # only the newest is worth sending later
        elif state:
            self._unsent_states.discard(name)
            self.connection.publish(
                self._message(f"{name}/state", payloads.state_payload(state), retain=True)
            )

    def _publish_devices(self, _now: float) -> None:
        for name, known in self._site.devices.items():
            if name not in self._descriptions:
                self._descriptions[name] = to_json(describe_device(known.device, known.settings))
        entries = ",".join(f"{to_json(name)}:{self._descriptions[name]}" for name in self._site.devices)
        self.connection.publish(Message(f"{self._base}/bridge/devices", f"{{{entries}}}", retain=True))

    def _publish_stats(self, now: float) -> None:
        stats = payloads.stats_payload(list(self._site.buses.values()), now)
        self.connection.publish(self._message("bridge/stats", stats))

    def _status(self, topic: str, online: bool) -> Message:
        return Message(f"{self._base}/{topic}", "online" if online else "offline", qos=1, retain=True)

    def _message(self, topic: str, payload: object, qos: int = 0, retain: bool = False) -> Message:
        return Message(f"{self._base}/{topic}", to_json(payload), qos, retain)
