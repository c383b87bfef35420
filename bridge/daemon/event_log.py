"""Which events make a line in the log."""

import time

from bridge.daemon.repeats import Repeats
from bridge.telemetry.events import Alarm, Availability, Event, Fault, Notice, Result, Status
from bridge.telemetry.log import log
from bridge.telemetry.state import Output

_VARYING_DETAILS = ("reason", "count")  # a notice that differs only in these is a repeat


class EventLog(Output):
    """Commands and alarms are always logged one by one, because they say who moved what."""

    def __init__(self) -> None:
        self._repeats, self._now = Repeats(), time.monotonic()

    def handle(self, event: Event) -> None:
        match event:
            case Result():
                details = {"id": event.id, "value": event.value, "reason": event.reason}
                (log.info if event.status in (Status.OK, Status.SUPERSEDED) else log.warning)(
                    "command",
                    device=event.device,
                    name=event.name,
                    status=event.status,
                    source=event.source,
                    **{key: value for key, value in details.items() if value is not None},
                )
            case Availability(online=True):
                line = Notice("info", "device online", {"device": event.device})
                self._repeats.write(("availability", event.device), line, self._now)
            case Availability():
                line = Notice("warning", "device offline", {"device": event.device, "reason": event.reason})
                self._repeats.write(("availability", event.device), line, self._now)
            case Fault():
                self._repeats.write(("fault", event.device, event.code), _fault_line(event), self._now)
            case Alarm():
                log.warning("alarm", device=event.device, type=event.type, reason=event.reason)
            case Notice():
                about = [str(value) for key, value in event.details.items() if key not in _VARYING_DETAILS]
                self._repeats.write((event.message, *about), event, self._now)

    def tick(self, now: float) -> None:
        self._now = now
        self._repeats.tick(now)

    def close(self, by: float) -> None:
        self._repeats.close()


def _fault_line(fault: Fault) -> Notice:
    details: dict[str, object] = {"device": fault.device, "fault": fault.label, "code": fault.code}
    if fault.raised:
        return Notice("warning", "fault raised", details)
    return Notice("info", "fault cleared", details)
