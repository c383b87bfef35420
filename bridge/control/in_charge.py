"""Whether a broker and a client are in charge of each device, and so when a fallback is due."""

from bridge.control.broker_losses import BrokerLosses
from bridge.control.command import Command
from bridge.control.heartbeats import Heartbeats
from bridge.control.record import Record
from bridge.site.model import Device


class InCharge:
    def __init__(self) -> None:
        self.broker = BrokerLosses()
        self.heartbeats = Heartbeats()

    def set_devices(self, devices: dict[Record, Device], polled: bool, now: float) -> None:
        self.broker.set_devices(devices)
        self.heartbeats.set_devices(devices, polled, now)

    def take_due(self, now: float) -> list[Command]:
        return self.broker.take_due(now) + self.heartbeats.take_due(now)

    def next_due(self) -> float | None:
        return min(self.broker.moments() + self.heartbeats.moments(), default=None)
