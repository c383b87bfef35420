"""Which of a mapping's points and commands a person wants to see first."""

from functools import lru_cache

from bridge.mapping.model import Access, Kind, Mapping, Poll

_HOW_MANY = 12
_VOCABULARY = (
    *("running", "direction", "fault", "frequency_setpoint", "output_frequency", "output_current"),
    *("temperature", "setpoint", "stop", "run_forward", "run_reverse", "reset_fault"),
)


@lru_cache(maxsize=64)
def featured(mapping: Mapping) -> tuple[str, ...]:
    """The mapping's own `featured`, or else a guess."""
    if mapping.featured:
        return mapping.featured
    commands, polled = mapping.commands.values(), mapping.polled
    guess = [
        *(name for name in _VOCABULARY if name in mapping.points or name in mapping.commands),
        *(command.name for command in commands if command.kind in (Kind.STOP, Kind.MOTION)),
        *(point.name for point in mapping.points.values() if point.access is Access.CONTROL),
        *(point.name for point in polled if point.unit and point.poll is Poll.CYCLE),
        *(c.name for c in commands if c.kind is Kind.ACTION and c.access is Access.CONTROL),
        *(point.name for point in polled),
    ]
    return tuple(dict.fromkeys(guess))[:_HOW_MANY]
