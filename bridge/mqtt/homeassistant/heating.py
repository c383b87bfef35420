"""The way back to heating, for a controller whose stop sets its output limit to 0."""

from contextlib import suppress
from decimal import Decimal

from bridge.files.fields import parse_number
from bridge.mapping.model import Point
from bridge.mapping.values import NO_LIMIT
from bridge.site.model import Device
from bridge.store.store import Store
from bridge.telemetry.events import State

_MILLIONTHS = 10**6  # the store keeps whole numbers
_SAVE_EVERY_S = 10.0


class OutputLimits:
    """Each device's last limit above 0. It is kept on disk, because `on_exit` sets the limit to 0."""

    def __init__(self, store: Store) -> None:
        self._store = store
        # Both are kept by the name of the counter in the store.
        self._last: dict[str, int] = {}
        self._polled: dict[str, object] = {}
        self._saved_at = -_SAVE_EVERY_S

    def to_resume(self, device: Device, limit: Point) -> Decimal | None:
        low, high = device.limits.get(limit.name, NO_LIMIT)
        counter = _counter(device, limit)
        kept = self._last.get(counter) or self._store.counters.get(counter)
        if not kept:
            return high
        last = Decimal(kept) / _MILLIONTHS
        if high is not None and last > high:
            return high
        return None if low is not None and last < low else last

    def note(self, device: Device, limit: Point, value: object) -> None:
        with suppress(ValueError):
            if 0 < (amount := int(parse_number(str(value)) * _MILLIONTHS)) < 2**63:
                self._last[_counter(device, limit)] = amount

    def note_state(self, device: Device, state: State) -> None:
        """Only a change counts, because a poll may be older than a write that is on its way."""
        limit = device.mapping.zeroed_by_stop
        if limit and device.allows(limit):
            counter, value = _counter(device, limit), state.values.get(limit.name)
            if value != self._polled.get(counter):
                self._polled[counter] = value
                self.note(device, limit, value)

    def tick(self, now: float) -> None:
        if now >= self._saved_at + _SAVE_EVERY_S and self.save():
            self._saved_at = now

    def save(self) -> bool:
        changed = list(dict(self._last).items() - dict(self._store.counters).items())
        for counter, amount in changed:
            self._store.set_counter(counter, amount)
        return bool(changed)


def _counter(device: Device, limit: Point) -> str:
    return f"last limit/{device.name}/{device.mapping_name}/{limit.name}"
