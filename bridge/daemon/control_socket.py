"""The daemon's Unix socket. Whoever may open it may do all that the site allows."""

import json
import queue
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from bridge.bus.placements import same_port
from bridge.control.command import Submit, Verb
from bridge.daemon.socket_client import Json, RunningBridge
from bridge.daemon.socket_messages import Asker, pass_on_result, settings_of, stops_for
from bridge.daemon.socket_places import socket_address
from bridge.telemetry.events import Event
from bridge.telemetry.log import log
from bridge.telemetry.payloads import to_json
from bridge.telemetry.state import Output, SiteState

_MAX_LINE_BYTES = 1024 * 1024
_MAX_CLIENTS = 32

TellMistakes = Callable[[list[str]], None]
AskReload = Callable[[TellMistakes], None]


class ControlSocket(Output):
    def __init__(
        self, places: list[Path], site_path: Path, state: SiteState, submit: Submit, ask_reload: AskReload
    ) -> None:
        self._ask_reload = ask_reload
        self._site_path, self._state, self._submit = site_path.resolve(), state, submit
        self._room = threading.Semaphore(_MAX_CLIENTS)
        self._listeners: dict[Path, socket.socket] = {}
        for path in places:
            try:
                self._listeners[path] = listener = _listen(path)
            except OSError as error:
                message = "the command line cannot reach this bridge by this socket"
                (log.info if self._listeners else log.error)(message, socket=str(path), reason=str(error))
            else:
                threading.Thread(target=self._accept, args=[listener], name="socket", daemon=True).start()

    def handle(self, event: Event) -> None:
        pass_on_result(event)

    def close(self, by: float) -> None:
        for path, listener in self._listeners.items():
            with suppress(OSError):
                path.unlink()
                listener.shutdown(socket.SHUT_RDWR)
            listener.close()

    def _accept(self, listener: socket.socket) -> None:
        with suppress(OSError):
            while self._room.acquire():
                client = listener.accept()[0]
                threading.Thread(target=self._serve, args=[client], name="socket client", daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with (
            suppress(OSError, ValueError, KeyError, TypeError, RecursionError),
            client,
            client.makefile("rb") as lines,
        ):
            requests = map(json.loads, iter(lambda: lines.readline(_MAX_LINE_BYTES), b""))
            for answer in self._converse(requests):
                client.sendall(to_json(answer).encode() + b"\n")
        self._room.release()

    def _converse(self, requests: Iterator[Json]) -> Iterator[Json]:
        if (hello := next(requests, None)) is None:
            return
        if "stop" in hello:
            yield from self._stop(hello)
        elif "reload" in hello:
            yield from self._reload()
        else:
            yield from self._serve_one_device(hello, requests)

    def _reload(self) -> Iterator[Json]:
        outcome: queue.SimpleQueue[list[str]] = queue.SimpleQueue()
        self._ask_reload(outcome.put)
        yield {"site": str(self._site_path)}
        yield {"mistakes": outcome.get()}

    def _stop(self, hello: Json) -> Iterator[Json]:
        """`site` and `ports`, where they are given, say which devices are meant."""
        buses = list(self._state.buses.values()) if hello.get("site") in (None, str(self._site_path)) else []
        asked = hello.get("ports", [bus.port for bus in buses])
        held = {port: bus for port in asked for bus in buses if same_port(bus.port, port)}
        devices = [device for bus in held.values() for device in bus.devices]
        answers: queue.SimpleQueue[Json] = queue.SimpleQueue()
        stops = stops_for(devices, hello["stop"], answers.put)
        for stop in stops:
            self._submit(stop)
        yield {"ports": list(held), "devices": [device.name for device in devices], "stops": len(stops)}
        for _ in stops:
            yield answers.get()

    def _serve_one_device(self, hello: Json, requests: Iterator[Json]) -> Iterator[Json]:
        # Another site may share this folder, and have a device of the same name.
        buses = [bus for bus in self._state.buses.values() if same_port(bus.port, hello["port"])]
        wanted = (hello["device"], hello["unit"])
        known = next((d for bus in buses for d in bus.devices if (d.name, d.unit) == wanted), None)
        yield {"holds_port": bool(buses), "settings": known and settings_of(known)}
        if known is None:
            return
        answers: queue.SimpleQueue[Json] = queue.SimpleQueue()
        asker = Asker(hello["device"], answers.put)
        try:
            for request in requests:
                self._submit(command := asker.command(request))
                if command.verb is Verb.HEARTBEAT:
                    continue
                while "result" not in (answer := answers.get()):
                    yield answer
                yield answer
        finally:
            asker.restore.ended = True


def _listen(path: Path) -> socket.socket:
    path.parent.mkdir(0o750, parents=True, exist_ok=True)
    if _is_in_use(path):
        raise OSError("another bridge listens there")
    path.unlink(missing_ok=True)  # a bridge that was killed has left it
    listener = socket.socket(socket.AF_UNIX)
    try:
        with socket_address(path) as address:
            listener.bind(address)
        path.chmod(0o660)
        listener.listen()
    except OSError:
        listener.close()
        raise
    return listener


def _is_in_use(path: Path) -> bool:
    try:
        RunningBridge(path).close()
    except OSError:
        return False
    return True
