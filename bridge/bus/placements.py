"""Gives each device of a site the record of its port and unit, and the memory of its name."""

import os

from bridge.bus.roster import Placement
from bridge.control.ids import Ids
from bridge.control.memory import Memory
from bridge.control.record import Record
from bridge.control.saving import Kept
from bridge.control.wear import Wear
from bridge.mapping.identify import Families
from bridge.site.model import Device
from bridge.telemetry.events import Emit


def same_port(one: str, other: str) -> bool:
    """An adapter has several names under /dev."""
    return one == other or os.path.realpath(one) == os.path.realpath(other)


class Placements:
    def __init__(self, kept: Kept, families: Families, emit: Emit) -> None:
        self._kept, self._families, self._emit = kept, families, emit
        self._unclaimed = dict(kept.records)  # from the disk, and not yet given to a device
        self._records: dict[tuple[str, int], Record] = {}
        self._last_record: dict[str, Record] = {}  # by device
        self._memories: dict[str, Memory] = {}

    def place(self, port: str, device: Device) -> Placement:
        self._last_record[device.name] = record = self._record(port, device)
        return Placement(device, record, self._memory(device.name))

    def owed_elsewhere(self) -> list[tuple[str, int]]:
        """The ports and units that are owed something from an earlier run, and have no device in the site."""
        return [address for address, saved in self._unclaimed.items() if saved["owed"]]

    def _record(self, port: str, device: Device) -> Record:
        address = (port, device.unit)
        if address in self._records:
            return self._records[address]
        earlier = self._earlier_address(port, device.unit)
        if earlier in self._records:
            record = self._records.pop(earlier)
        else:
            saved = self._unclaimed.pop(earlier, {})
            record = Record(earlier[0], device, saved, self._ids(earlier, device))
        self._records[address] = record
        return record

    def _earlier_address(self, port: str, unit: int) -> tuple[str, int]:
        """An earlier site, or an earlier run, may have had another name for the same port."""
        for known_port, known_unit in (*self._records, *self._unclaimed, *self._kept.ids):
            if known_unit == unit and same_port(known_port, port):
                return known_port, unit
        return port, unit

    def _ids(self, address: tuple[str, int], device: Device) -> Ids:
        """A device that a reload moves to a new port or unit takes its ids along."""
        before = self._last_record.get(device.name)
        return before.ids.copy() if before else Ids(self._kept.ids.get(address, ()))

    def _memory(self, name: str) -> Memory:
        if name not in self._memories:
            worn = [write for write in self._kept.worn if write.device == name]
            self._memories[name] = Memory(Wear(name, self._emit, worn), self._families)
        return self._memories[name]
