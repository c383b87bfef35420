"""The loop that owns a port. It waits for nothing but the wire; other threads post to it."""

import os
from collections import Counter, deque
from collections.abc import Callable, Iterable
from contextlib import suppress

from bridge.bus.link import Link
from bridge.bus.scheduler import Scheduler
from bridge.bus.station import Station
from bridge.config import Bus, Device
from bridge.control.instruction import Instruction
from bridge.events import BusStats, Emit, Notice, StoredWrite

STATS_PERIOD_S = 5.0
_CHORES_PERIOD_S = 0.5
_GIVE_UP_S = 2.0
_REPEAT_WARNING_S = 3600.0


class Worker:
    def __init__(self, bus: Bus, link: Link, emit: Emit, worn: Iterable[StoredWrite] = ()) -> None:
        self.bus, self._link, self._emit, self._now = bus, link, emit, link.clock.now
        now = self._now()
        self._scheduler = Scheduler(bus, now)
        self._stations: dict[str, Station] = {}
        self._mail: deque[Callable[[float], None]] = deque()
        self._wake = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._broker_connected: bool | None = None
        self._give_up_at: float | None = None
        self._chores_at, self._stats_at = now, now + STATS_PERIOD_S
        self._warned: dict[str, tuple[float, int]] = {}
        self.finished = False
        for device in bus.devices:
            self._add(device, [write for write in worn if write.device == device.name], now)

    def __del__(self) -> None:
        os.close(self._wake)  # not before, because another thread may still post

    # From any thread

    def submit(self, instruction: Instruction) -> None:
        self._post(lambda now: self._submit(instruction, now))

    def set_broker(self, connected: bool) -> None:
        since = self._now()
        self._post(lambda _: self._set_broker(connected, since))

    def shut_down(self) -> None:
        since = self._now()
        self._post(lambda now: self._shut_down(since, now))

    def _post(self, letter: Callable[[float], None]) -> None:
        self._mail.append(letter)
        os.eventfd_write(self._wake, 1)

    # On the bus's own thread

    def run(self) -> None:
        try:
            while not self.finished:
                self.step()
        finally:
            self._link.port.close()

    def step(self) -> None:
        """One exchange, or one wait."""
        link, scheduler = self._link, self._scheduler
        started = self._now()
        # Silence first and the choice after it, so that a stop that comes meanwhile is the next frame.
        failure = link.wait_for_silence()
        now = self._now()
        while self._mail:
            self._mail.popleft()(now)
        if now >= self._chores_at:
            self._do_chores(now)
        if self._give_up_at is not None and self._finish_shutting_down(self._give_up_at, now):
            return
        if failure:
            scheduler.lose_port(failure, now)
        elif turn := scheduler.next(now):
            reply = link.exchange(turn.request, turn.station.device.mapping.dialect, turn.station.probe)
            scheduler.finish(turn, reply, started, link.sent_at, self._now())
        else:
            scheduler.grid.note_busy(now - started)
            self._wait(min(scheduler.wake_at(now), self._chores_at))

    def _wait(self, until: float) -> None:
        if failure := self._link.listen(until, self._wake):
            self._scheduler.lose_port(failure, self._now())
        with suppress(BlockingIOError):
            os.eventfd_read(self._wake)

    def _add(self, device: Device, worn: list[StoredWrite], now: float) -> None:
        self._stations[device.name] = station = Station(device, self.bus, self._emit, worn, now)
        self._scheduler.stations.append(station)

    def _submit(self, instruction: Instruction, now: float) -> None:
        station = self._stations[instruction.device]
        station.controller.submit(instruction, now)
        self._scheduler.attend(station)

    def _set_broker(self, connected: bool, since: float) -> None:
        if connected != self._broker_connected and self._give_up_at is None:
            self._broker_connected = connected
            for station in self._stations.values():
                station.controller.set_broker(connected, since)
                self._scheduler.attend(station)

    def _shut_down(self, since: float, now: float) -> None:
        self._give_up_at = since + _GIVE_UP_S
        for station in self._stations.values():
            station.retired = True
            station.controller.close("the bridge is shutting down", exiting=True, now=now)
            self._scheduler.attend(station)

    def _finish_shutting_down(self, give_up_at: float, now: float) -> bool:
        controllers = [station.controller for station in self._scheduler.stations]
        if now >= give_up_at or not any(controller.has_jobs for controller in controllers):
            for controller in controllers:
                controller.abandon(now)
                if controller.stops.owed:
                    details: dict[str, object] = {"device": controller.device.name}
                    self._emit(
                        Notice("error", "a stop was never confirmed; the device may still run", details)
                    )
            self.finished = True
        return self.finished

    def _do_chores(self, now: float) -> None:
        self._chores_at = now + _CHORES_PERIOD_S
        for station in self._stations.values():
            station.tell_state(now)
        grid = self._scheduler.grid
        self._warn_of_more(
            grid.overruns,
            "cycles are being missed; `drivebridge check` shows whether the cycle is too short for its reads",
            now,
        )
        self._warn_of_more(
            self._link.skipped_bytes, "stray bytes on the line; check its bias resistors and termination", now
        )
        if now >= self._stats_at:
            self._stats_at = now + STATS_PERIOD_S
            self._tell_stats(now)

    def _warn_of_more(self, count: int, message: str, now: float) -> None:
        warned_at, warned_count = self._warned.get(message, (float("-inf"), 0))
        if count > warned_count and now >= warned_at + _REPEAT_WARNING_S:
            self._warned[message] = (now, count)
            self._emit(Notice("warning", message, {"bus": self.bus.name, "count": count}))

    def _tell_stats(self, now: float) -> None:
        devices = {name: station.figures() for name, station in self._stations.items()}
        figures = self._scheduler.grid.figures(now) | {
            "requests": sum(device["requests"] for device in devices.values()),
            "errors": dict(sum((Counter(device["errors"]) for device in devices.values()), Counter())),
            "skipped_bytes": self._link.skipped_bytes,
            "strangers": self._link.strangers,
        }
        self._emit(BusStats(self.bus.name, figures, devices))
