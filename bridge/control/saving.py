"""Sends a record to the disk before the frame that changes it. The bus's thread never waits for the disk."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from bridge.control.ids import SavedId
from bridge.control.record import Record, Saved
from bridge.telemetry.events import StoredWrite

_LONGEST_WAIT_S = 0.5  # a disk that is slower than this holds no command back


class Save(NamedTuple):
    port: str
    unit: int
    record: Saved
    ids: list[SavedId]


# Starts a save. It calls the function when the disk has taken the save, or has failed to.
Keep = Callable[[Save, Callable[[], None]], None]


@dataclass(frozen=True)
class Kept:
    """What earlier runs left in the state folder."""

    records: dict[tuple[str, int], Saved] = field(default_factory=dict)  # by port and unit
    ids: dict[tuple[str, int], list[SavedId]] = field(default_factory=dict)  # likewise
    worn: list[StoredWrite] = field(default_factory=list)


class Saving:
    def __init__(self, record: Record, keep: Keep) -> None:
        self._record, self._keep = record, keep
        self._under_way = 0
        self._give_up_at = 0.0

    def bring_up_to_date(self, saved: Saved, now: float, with_all_ids: bool = False) -> None:
        record = self._record
        if saved == record.on_disk and not (record.ids.must_be_saved or with_all_ids):
            return
        ids = record.ids.take_unsaved()
        if ids or saved != record.on_disk:
            record.on_disk = saved
            self._under_way += 1
            self._give_up_at = now + _LONGEST_WAIT_S
            self._keep(Save(record.port, record.unit, saved, ids), self._done)

    @property
    def writes_wait_until(self) -> float:
        return self._give_up_at if self._under_way else 0.0

    def _done(self) -> None:
        self._under_way -= 1
