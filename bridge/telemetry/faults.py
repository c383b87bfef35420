"""Turns a device's states into fault events."""

import uuid
from collections import deque
from dataclasses import replace

from bridge.mapping.model import FAULT_POINTS, Value
from bridge.mapping.registers import Registers, spell
from bridge.telemetry.events import Fault, State

BEFORE_S = 5.0
_MAX_BEFORE = 1000
# A status word and its fault code may be two reads, and the second may be late or lost.
_WAIT_FOR_CODE_S = 2.0

Present = tuple[Value, Value]  # a fault's code and label


class FaultWatch:
    def __init__(self, present: Present | None = None) -> None:
        self._present = present
        self.no_fault: tuple[Value, ...] = (0, "none")
        self._recent: deque[State] = deque(maxlen=_MAX_BEFORE)
        self._nameless: Fault | None = None  # raised, but not yet told

    def see(self, state: State) -> list[Fault]:
        # The newest always stays: it is what held until now, however long ago it was told.
        while len(self._recent) > 1 and self._recent[0].at < state.at - BEFORE_S:
            self._recent.popleft()
        faults = self._compare(state)
        self._recent.append(state)
        if not faults:
            return []
        if nameless := self._nameless:
            self._nameless, first = None, faults[0]
            if first.raised:  # this is the code that it was waiting for
                return [replace(nameless, code=first.code, label=first.label)]
            return [nameless, *faults]
        has_codes = "fault_code" in state.values or "fault" in state.values
        lacks_its_code = self._present is not None and not self._is_named(self._present)
        if has_codes and lacks_its_code:
            self._nameless = faults.pop()
        return faults

    def overdue(self, now: float) -> list[Fault]:
        """A fault whose code has not come is told without one."""
        if self._nameless is None or now < self._nameless.at + _WAIT_FOR_CODE_S:
            return []
        faults, self._nameless = [self._nameless], None
        return faults

    def _compare(self, state: State) -> list[Fault]:
        values, earlier = state.values, self._present
        faulted = is_faulted(values, self.no_fault)
        if faulted is None or (not faulted and earlier is None):
            return []
        found = (values.get("fault_code"), values.get("fault"))
        was_faulted_already = faulted and earlier is not None
        if was_faulted_already and not self._is_another(found):
            return []
        self._present = found if faulted else None
        faults = []
        # A fault that only now gets its code has not gone away.
        if earlier is not None and (not faulted or self._is_named(earlier)):
            faults.append(Fault(state.device, state.at, str(uuid.uuid4()), False, *earlier))
        if faulted:
            faults.append(Fault(state.device, state.at, str(uuid.uuid4()), True, *found, tuple(self._recent)))
        return faults

    def _is_another(self, found: Present) -> bool:
        return self._present is not None and self._is_named(found) and not _same(found, self._present)

    def _is_named(self, fault: Present) -> bool:
        return any(part not in (None, *self.no_fault) for part in fault)


def is_faulted(values: dict[str, Value], no_fault: tuple[Value, ...]) -> bool | None:
    for name in FAULT_POINTS:
        if name in values:
            return None if values[name] is None else values[name] not in no_fault
    return None


def fault_in(registers: Registers) -> str | None:
    """The name of the fault that those words show."""
    mapping = registers.mapping
    values = {name: registers.value_of(name) for name in FAULT_POINTS if name in mapping.points}
    if not is_faulted(values, mapping.no_fault):
        return None
    return spell(values.get("fault") or values.get("fault_code"))


def _same(one: Present, other: Present) -> bool:
    """By code where there is one, because a mapping's labels may be reworded."""
    return one == other or (one[0] is not None and one[0] == other[0])
