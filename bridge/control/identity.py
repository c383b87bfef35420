"""Whether the device at a unit is what its mapping says. One family's stop is another's run."""

from enum import Enum, auto

from bridge.control.attempt import Attempt
from bridge.control.frames import TRIES, Frame, Outcome, Steps
from bridge.control.reading import pause_after, read_points
from bridge.mapping.identify import Check, Families
from bridge.mapping.registers import spell
from bridge.protocol.lookalikes import passes_for_a_write
from bridge.protocol.replies import Answer, Reply, is_passing
from bridge.protocol.requests import Read
from bridge.site.model import Device
from bridge.telemetry.events import Emit, Notice, Status

_RETRY_S, _RECHECK_S = 1.0, 10.0
_WAIT_FOR_FAMILIES_S = 0.5


class Fit(Enum):
    UNKNOWN = auto()
    FITS = auto()
    MISFIT = auto()


class Identity:
    def __init__(self, device: Device) -> None:
        mapping = device.mapping
        self.is_for = (device.mapping_digest, device.identify)
        self._checks = mapping.identify if device.identify else ()
        self.guards_writes = mapping.identify_before_writing and bool(self._checks)
        self.fit = Fit.UNKNOWN if self._checks else Fit.FITS
        self.reason = "the device has not yet shown that it fits its mapping"
        self.due_at: float | None = 0.0 if self._checks or mapping.timeout_off_when else None
        self._unanswered_rounds = 0
        self._would_fit: list[str] | None = None

    @property
    def bars_writes(self) -> bool:
        return self.guards_writes and self.fit is not Fit.FITS

    def identify(self, attempt: Attempt, families: Families, emit: Emit) -> Steps[Outcome]:
        device, replies = attempt.device, dict[Read, Reply]()
        tries = TRIES if self.guards_writes else 1
        for check in self._checks:
            reply = yield from _read(check.request(device.unit), replies, tries)
            if is_passing(reply):
                return self._unanswered(attempt, f"{check.request(device.unit)}: {reply}", emit)
            if misfit := check.misfit(reply, device.unit):
                return (yield from self._misfit(attempt, check, misfit, families, replies, emit))
        self.fit, self.due_at = Fit.FITS, None
        yield from _warn_if_timeout_is_off(attempt, emit)
        return Outcome(Status.OK)

    def _unanswered(self, attempt: Attempt, what: str, emit: Emit) -> Outcome:
        self._unanswered_rounds += 1
        self.reason = f"the device has not yet shown that it fits its mapping ({what})"
        self.due_at = attempt.now + (_RETRY_S if self._unanswered_rounds < TRIES else _RECHECK_S)
        if self._unanswered_rounds == TRIES:
            self._tell(attempt.device, emit)
        return Outcome(Status.UNCONFIRMED, self.reason)

    def _misfit(
        self,
        attempt: Attempt,
        check: Check,
        misfit: str,
        families: Families,
        replies: dict[Read, Reply],
        emit: Emit,
    ) -> Steps[Outcome]:
        device = attempt.device
        if self._would_fit is None:
            while (others := families(device.protocol)) is None:
                yield Frame(check.request(device.unit), _WAIT_FOR_FAMILIES_S)
            self._would_fit = yield from _which_fit(others, device, replies)
        would = (
            f"it would fit {' or '.join(self._would_fit)}" if self._would_fit else "no shipped mapping fits"
        )
        self.reason = f"the device does not fit the mapping {device.mapping_name}: {misfit}; {would}"
        if self.fit is not Fit.MISFIT:
            self._tell(device, emit)
        self.fit, self.due_at = Fit.MISFIT, attempt.now + _RECHECK_S if self.guards_writes else None
        return Outcome(Status.REJECTED, self.reason)

    def _tell(self, device: Device, emit: Emit) -> None:
        details: dict[str, object] = {"device": device.name, "reason": self.reason}
        if self.guards_writes:
            cure = "mend `mapping`; or, if you are sure of it, set `identify: false`"
            emit(Notice("error", f"nothing is written to this device, not even a stop; {cure}", details))
        else:
            self.due_at = None
            emit(Notice("warning", "check this device's `mapping` against its nameplate", details))


def _read(request: Read, replies: dict[Read, Reply], tries: int) -> Steps[Reply]:
    delay_s = 0.0
    for _ in range(0 if request in replies else tries):
        replies[request] = reply = yield Frame(request, delay_s)
        if not is_passing(reply):
            break
        delay_s = pause_after(reply)
    return replies[request]


def _which_fit(
    families: dict[str, tuple[Check, ...]], device: Device, replies: dict[Read, Reply]
) -> Steps[list[str]]:
    fitting, unit = [], device.unit
    for name, checks in families.items():
        if any(passes_for_a_write(check.request(unit), device.protocol) for check in checks):
            continue  # nobody knows what this device is
        for check in checks:
            if check.misfit((yield from _read(check.request(unit), replies, tries=1)), unit):
                break
        else:
            fitting.append(name)
    return fitting


def _warn_if_timeout_is_off(attempt: Attempt, emit: Emit) -> Steps[None]:
    device, mapping = attempt.device, attempt.device.mapping
    if not any(device.allows(named) for named in mapping.commands.values()):
        return
    names = {name for name, _ in mapping.timeout_off_when}
    if isinstance((yield from read_points(attempt, mapping.with_needs(names), tries=1)), Answer):
        for name, off in mapping.timeout_off_when:
            if attempt.fresh.value_of(name) == off:
                message = (
                    "the device's own communication timeout is off, so it keeps running if the link fails"
                )
                details = {
                    "device": device.name,
                    "found": f"{name} is {spell(off)}",
                    "cure": mapping.comm_timeout,
                }
                emit(Notice("warning", message, dict(details)))
                return
