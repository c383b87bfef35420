"""Results that the broker has not yet acknowledged. They outlast an outage, though not the process."""

import itertools
from functools import partial

from bridge.logs import log
from bridge.mqtt.connection import Connection, Message

MAX_WAITING = 5000


class ResultSender:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._waiting: dict[int, Message] = {}
        self._numbers = itertools.count()
        self._dropped = 0

    def send(self, message: Message) -> None:
        if len(self._waiting) >= MAX_WAITING:
            self._dropped += 1
            return
        number = next(self._numbers)
        self._waiting[number] = message
        self._connection.publish(message, partial(self._acknowledged, number))

    def send_again(self) -> None:
        for number, message in self._waiting.items():
            self._connection.publish(message, partial(self._acknowledged, number))

    def _acknowledged(self, number: int) -> None:
        self._waiting.pop(number, None)
        if self._dropped and not self._waiting:
            log.warning(
                "results were dropped while the broker took none; they are in the log", count=self._dropped
            )
            self._dropped = 0
