"""What a device's command rules must not forget over a restart or a reload."""

from dataclasses import dataclass, field

from bridge.control.ids import Ids
from bridge.control.interlock import Interlock
from bridge.events import StoredWrite


@dataclass(frozen=True)
class Memory:
    worn: list[StoredWrite] = field(default_factory=list)
    ids: Ids = field(default_factory=Ids)
    interlock: Interlock = field(default_factory=Interlock)
    owed_stops: tuple[str, ...] = ()
    fallback_fired: bool = False  # in the present outage
