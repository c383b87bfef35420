"""Publishes what waits on disk. A message leaves the disk only when the broker has acknowledged it."""

from functools import partial

from bridge.mqtt.connection import Connection, Message
from bridge.mqtt.history import History
from bridge.store.spool import Entry, Spool

# The outbox and the history together stay under the connection's limit, so a result never waits for them.
_MAX_UNACKNOWLEDGED = 4


class Outbox:
    def __init__(self, connection: Connection, source: Spool | History) -> None:
        self._connection, self._source = connection, source
        self._unacknowledged = 0

    def connected(self) -> None:
        self._unacknowledged = 0
        self._source.rewind()
        self.send()

    def send(self) -> None:
        while self._connection.has_room and self._unacknowledged < _MAX_UNACKNOWLEDGED:
            if (entry := self._source.take(self.send)) is None:
                return
            self._unacknowledged += 1
            self._connection.publish(Message(entry.topic, entry.payload, qos=1), partial(self._done, entry))

    def _done(self, entry: Entry) -> None:
        self._unacknowledged -= 1
        self._source.done(entry)
        self.send()
