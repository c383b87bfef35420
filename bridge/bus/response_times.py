"""How soon each unit begins to answer. Knowing that, the thread can sleep until a reply is complete."""

from collections import deque

_SAMPLES = 4
_MEASURE_EVERY = 16  # exchanges
_JITTER_S = 0.0001  # to wake too early costs another waking, but a slow reply must not slow the rest


class ResponseTimes:
    def __init__(self) -> None:
        self._samples: dict[int, deque[float]] = {}
        self._unmeasured: dict[int, int] = {}

    def take_estimate(self, unit: int) -> float | None:
        """None where this exchange is to be measured."""
        samples, count = self._samples.get(unit, ()), self._unmeasured.get(unit, 0)
        if len(samples) < _SAMPLES or count >= _MEASURE_EVERY:
            return None
        self._unmeasured[unit] = count + 1
        return min(max(samples), min(samples) + _JITTER_S)

    def note(self, unit: int, seconds: float) -> None:
        self._samples.setdefault(unit, deque(maxlen=_SAMPLES)).append(seconds)
        self._unmeasured[unit] = 0

    def forget(self, unit: int) -> None:
        self._samples.pop(unit, None)
