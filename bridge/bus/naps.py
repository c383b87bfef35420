"""Lets the bus's thread sleep through a reply. Each waking costs more than all else in an exchange.

A reply cannot come faster than the wire, so its first byte tells when its last is due. Once a unit's
response time is known, not even the first byte needs a waking.
"""

from collections import deque

_SAMPLES = 4
_MEASURE_EVERY = 16  # exchanges
_JITTER_S = 0.0001  # to wake too early costs another waking, but one slow reply must not slow the rest
_OVERSLEEP_S = 0.00002


class ResponseTimes:
    """Of one unit: from the end of a request to the start of its reply."""

    def __init__(self) -> None:
        self._samples: deque[float] = deque(maxlen=_SAMPLES)
        self._unmeasured = 0

    def take_estimate(self) -> float | None:
        """None where this exchange is to be measured."""
        if len(self._samples) < _SAMPLES or self._unmeasured >= _MEASURE_EVERY:
            return None
        self._unmeasured += 1
        return min(max(self._samples), min(self._samples) + _JITTER_S)

    def note(self, seconds: float) -> None:
        self._samples.append(seconds)
        self._unmeasured = 0

    def forget(self) -> None:
        self._samples.clear()


class Nap:
    """For one exchange. Each method returns until when to sleep, or None."""

    def __init__(
        self, times: ResponseTimes | None, request_ends: float, length: int, character_s: float
    ) -> None:
        self._times, self._request_ends = times, request_ends
        self._length, self._character_s = length, character_s
        self._is_measuring = False
        self.is_over = False  # after that, what is missing may just be held back by the adapter

    def before_the_reply(self) -> float | None:
        if self._times is None or self.is_over:
            return None
        if (response_s := self._times.take_estimate()) is None:
            self._is_measuring = True
            return None
        return self._request_ends + response_s + self._length * self._character_s - _OVERSLEEP_S

    def note_bytes(self, count: int, now: float) -> None:
        if self._times and self._is_measuring:
            self._is_measuring = False
            self._times.note(now - count * self._character_s - self._request_ends)

    def within_the_reply(self, count: int, now: float) -> float | None:
        if self.is_over or count >= self._length - 1:
            return None
        self.is_over = True
        return now + (self._length - count) * self._character_s - _OVERSLEEP_S
