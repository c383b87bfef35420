"""The latest that is known of every device, for outputs that must tell it again."""

from dataclasses import dataclass, field

from bridge.config import Device
from bridge.events import Availability, BusStats, Dependencies, Event, Fault, State
from bridge.faults import FaultWatch
from bridge.mapping.registers import Registers


@dataclass
class DeviceState:
    device: Device
    settings: Registers  # what gives its points their scale, unit and range, as far as known
    faults: FaultWatch
    online: bool | None = None
    state: State | None = None


@dataclass
class SiteState:
    devices: dict[str, DeviceState] = field(default_factory=dict)
    buses: dict[str, BusStats] = field(default_factory=dict)

    def add(self, device: Device, faults: FaultWatch) -> None:
        self.devices[device.name] = DeviceState(device, Registers(device.mapping), faults)

    def apply(self, event: Event) -> list[Fault]:
        """Returns the fault events that follow from it."""
        match event:
            case State():
                known = self.devices[event.device]
                known.state = event
                return known.faults.see(event)
            case Availability():
                self.devices[event.device].online = event.online
            case Dependencies():
                self.devices[event.device].settings = event.registers
            case BusStats():
                self.buses[event.bus] = event
        return []


class Output:
    """Something that shows the site to the world. All its methods run on the main thread, and never wait."""

    def handle(self, event: Event) -> None:
        """Called after the event has been applied to the `SiteState`."""

    def tick(self, now: float) -> None:
        """Called several times a second."""

    def close(self, by: float) -> None:
        """May wait, until that time on the monotonic clock."""
