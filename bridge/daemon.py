"""Wiring and life cycle. The main thread passes what the buses report to the outputs."""

import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable

from bridge import __version__
from bridge.bus.buses import Buses
from bridge.events import Event
from bridge.faults import FaultWatch
from bridge.logs import EventLog, log
from bridge.mqtt.login import Login
from bridge.mqtt.topics import Topics
from bridge.site import Site
from bridge.state import Output, SiteState

_TICK_S = 0.1
_BUSES_END_WITHIN_S = 2.2
_OUTPUTS_END_WITHIN_S = 0.4
# How long a busy thread may keep a bus's thread from running. Python's 5 ms is a whole exchange.
_SWITCH_INTERVAL_S = 0.0005


class Daemon:
    def __init__(self, site: Site, more_outputs: Iterable[Output] = ()) -> None:
        self.site = site
        self.state = SiteState()
        self._inbox: queue.SimpleQueue[Event | Callable[[], None]] = queue.SimpleQueue()
        self._buses = Buses(self._inbox.put)
        self._topics = Topics(
            Login(site.mqtt),
            site.base_topic,
            self.state,
            self._buses.submit,
            self._inbox.put,
            self._buses.set_broker,
        )
        self._outputs = [EventLog(), *more_outputs, self._topics]
        self._tick_at = 0.0
        self._exit_status: int | None = None

    def stop(self, exit_status: int = 0) -> None:
        """From any thread, or a signal handler."""
        self._exit_status = exit_status or self._exit_status or 0
        self._inbox.put(lambda: None)

    def run(self) -> int:
        """Returns the exit status."""
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        threading.excepthook = self._thread_died
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self.stop())
        log.info("starting", version=__version__, site=str(self.site.path), base_topic=self.site.base_topic)
        try:
            self._start()
            while self._exit_status is None:
                self._pass_on(_TICK_S)
        finally:
            self._shut_down()
        return self._exit_status

    def _start(self) -> None:
        for device in self.site.devices.values():
            self.state.add(device, FaultWatch())
        for bus in self.site.buses.values():
            self._buses.start(bus, ())
        self._topics.connection.start()

    def _pass_on(self, wait_s: float) -> None:
        try:
            item = self._inbox.get(timeout=wait_s)
        except queue.Empty:
            pass
        else:
            item() if callable(item) else self._tell(item)
        now = time.monotonic()
        if now >= self._tick_at:
            self._tick_at = now + _TICK_S
            for output in self._outputs:
                output.tick(now)

    def _tell(self, event: Event) -> None:
        for told in (event, *self.state.apply(event)):
            for output in self._outputs:
                output.handle(told)

    def _thread_died(self, death: threading.ExceptHookArgs) -> None:
        log.critical("a thread died", thread=death.thread and death.thread.name, exc_info=death.exc_value)
        self.stop(exit_status=1)

    def _shut_down(self) -> None:
        deadline = time.monotonic() + _BUSES_END_WITHIN_S
        self._buses.shut_down()
        while (self._buses.running or not self._inbox.empty()) and time.monotonic() < deadline:
            self._pass_on(0.01)
        deadline = time.monotonic() + _OUTPUTS_END_WITHIN_S
        for output in self._outputs:
            output.close(deadline)
        log.info("stopped")
