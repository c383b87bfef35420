"""All the site's buses, each on its thread, and the way from a device's name to its bus."""

import threading
from collections.abc import Iterable

from bridge.bus.link import Clock, Link
from bridge.bus.ports import make_port
from bridge.bus.worker import Worker
from bridge.config import Bus
from bridge.control.instruction import Instruction
from bridge.events import Emit, Status, StoredWrite
from bridge.files.mistakes import quoted, suggestion


class Buses:
    def __init__(self, emit: Emit) -> None:
        self._emit = emit
        self._threads: dict[Worker, threading.Thread] = {}
        self._routes: dict[str, Worker] = {}

    def start(self, bus: Bus, worn: Iterable[StoredWrite]) -> None:
        worker = Worker(
            bus, Link(make_port(bus.port, bus.line, bus.rs485), bus.line, Clock()), self._emit, worn
        )
        worker.set_broker(False)
        self._threads[worker] = thread = threading.Thread(
            target=worker.run, name=f"bus {bus.name}", daemon=True
        )
        self._routes = self._routes | {device.name: worker for device in bus.devices}
        thread.start()

    def submit(self, instruction: Instruction) -> None:
        """From any thread."""
        routes = self._routes
        if worker := routes.get(instruction.device):
            worker.submit(instruction)
            return
        unknown = f"there is no device {quoted(instruction.device)}{suggestion(instruction.device, routes)}"
        reason = (instruction.device == "bridge" and instruction.problem) or unknown
        self._emit(instruction.result(instruction.name, Status.REJECTED, reason, None, instruction.received))

    def set_broker(self, connected: bool) -> None:
        for worker in self._threads:
            worker.set_broker(connected)

    def shut_down(self) -> None:
        for worker in self._threads:
            worker.shut_down()

    @property
    def running(self) -> bool:
        return any(thread.is_alive() for thread in self._threads.values())
