"""What is read, and put right, before a motion or a jog."""

from bridge.control.attempt import Attempt
from bridge.control.frames import Ended, Steps
from bridge.control.reading import read_first, read_points, readable
from bridge.control.write_checks import check_change, needs_for_write
from bridge.control.writing import write_and_verify
from bridge.mapping.model import Point, Value
from bridge.mapping.registers import spell
from bridge.mapping.values import parse_value
from bridge.protocol.replies import is_passing
from bridge.telemetry.events import Status

_FAULT_CLEARS_WITHIN_S = 1.0
_FAULT_CHECK_S = 0.1


def check_drive(attempt: Attempt, also_read: set[str]) -> Steps[None]:
    """A drive that has tripped, or obeys its keypad, would confirm a run and do nothing."""
    mapping = attempt.device.mapping
    names = readable(mapping, "faulted", "remote") | also_read
    reply = yield from read_points(attempt, mapping.with_needs(names))
    if is_passing(reply):  # a point that the device does not have must not keep it from running
        raise Ended(Status.REJECTED, f"could not read {', '.join(sorted(names))} first: {reply}")
    while _shows_fault(attempt) and _was_just_reset(attempt):
        yield from read_points(attempt, mapping.with_needs({"faulted"}), _FAULT_CHECK_S)
    if _shows_fault(attempt):
        telling = sorted(readable(mapping, "fault", "fault_code"))[:1]
        yield from read_first(attempt, set(telling))
        fault = "".join(f" ({spell(attempt.fresh.value(mapping.points[name]))})" for name in telling)
        raise Ended(Status.REJECTED, f"the device is faulted{fault}; mend the cause, and reset the fault")
    if "remote" in names and attempt.fresh.value(mapping.points["remote"]) is False:
        raise Ended(
            Status.REJECTED, "the drive obeys its keypad or its terminals, not the bus (remote is false)"
        )


def _shows_fault(attempt: Attempt) -> bool:
    mapping = attempt.device.mapping
    faulted = mapping.points.get("faulted")
    return faulted is not None and attempt.fresh.value(faulted) not in (None, *mapping.no_fault)


def _was_just_reset(attempt: Attempt) -> bool:
    reset_at = attempt.memory.fault_reset_at
    return reset_at is not None and attempt.now < reset_at + _FAULT_CLEARS_WITHIN_S


def put_back_setpoints(attempt: Attempt, points: list[Point]) -> Steps[None]:
    """Those that the device may have lost with its power."""
    for point in points:
        entry = attempt.ram.setpoints().get(point)
        if entry is None or entry.sure:
            continue
        lost = f"the device may have lost its {point.name}"
        if entry.value is None:
            raise Ended(Status.REJECTED, f"{lost}, and the bridge cannot put it back; write it first")
        shown = attempt.fresh.value(point)
        if entry.from_last_run and _is_lower_but_set(shown, entry.value):
            raise Ended(
                Status.REJECTED,
                f"{point.name} is {spell(shown)}, but was {spell(entry.value)} before the bridge "
                "was restarted; write the one that you want first",
            )
        try:
            yield from read_first(attempt, needs_for_write(attempt.device, point))
            change = check_change(attempt, point, parse_value(point, entry.value), persist=False)
            yield from write_and_verify(attempt, [change])
        except Ended as ended:
            if point not in attempt.ram.setpoints():
                attempt.ram.mark_unknown(point)
            reason = f"{lost}, and did not take it again: {ended.outcome.reason}"
            raise Ended(Status.REJECTED, reason) from None


def _is_lower_but_set(shown: Value, remembered: Value) -> bool:
    """Somebody may have turned it down while the bridge was away. Zero is what a power dip leaves."""
    return (
        isinstance(shown, int | float)
        and isinstance(remembered, int | float)
        and 0 < abs(shown) < abs(remembered)
    )
