"""The limit on how many commands a device takes in a second."""


class TokenBucket:
    def __init__(self, rate: float) -> None:
        self._interval_s = 1 / rate
        self._burst_s = (max(1.0, rate) - 1) / rate
        self._paid_until = float("-inf")

    @property
    def ready_at(self) -> float:
        return self._paid_until - self._burst_s

    def take(self, now: float) -> None:
        self._paid_until = max(self._paid_until, now) + self._interval_s
