"""Messages that wait on disk, oldest first, until somebody is done with them."""

import sqlite3
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bridge.store import clock
from bridge.store.database import Database
from bridge.store.disk_thread import Chore, DiskThread

SCHEMA = """CREATE TABLE messages (
    number INTEGER PRIMARY KEY, channel TEXT NOT NULL, topic TEXT NOT NULL, payload TEXT NOT NULL)"""
# Format 2: which boot stamped a message, and that boot's origin at the time. Both are null in older rows.
CLOCK_SCHEMA = f"""{clock.SCHEMA};
ALTER TABLE messages ADD COLUMN boot TEXT;
ALTER TABLE messages ADD COLUMN origin REAL"""
_FETCH = """SELECT number, topic, payload, boot, messages.origin, boots.origin
    FROM messages LEFT JOIN boots USING (boot) WHERE number > ? AND channel = ? ORDER BY number LIMIT ?"""
_AT_A_TIME = 100


class Entry(NamedTuple):
    number: int
    topic: str
    payload: str


class _Row(NamedTuple):
    number: int
    topic: str
    payload: str
    boot: str | None
    origin: float | None
    last_origin: float | None

    def with_true_time(self) -> Entry:
        true_origin = clock.origin() if self.boot == clock.boot_id() else self.last_origin
        if self.origin is None or true_origin is None:
            return Entry(self.number, self.topic, self.payload)
        step_s = clock.step_s(self.origin, true_origin)
        return Entry(self.number, self.topic, clock.restamped(self.payload, step_s))


class Spool:
    """One channel of a database's messages, as the main thread sees it."""

    def __init__(self, disk: DiskThread, database: Database, channel: str) -> None:
        self._disk, self._database, self._channel = disk, database, channel
        self._round = 0  # counts the rewinds, so that rows fetched before one are ignored
        self.rewind()

    def rewind(self) -> None:
        """What was taken, but not done, can be taken again."""
        self._round += 1
        self._fetched: deque[_Row] = deque()
        self._fetched_up_to = 0
        self._may_have_more, self._fetching = True, False

    def put(
        self,
        topic: str,
        payload: str,
        failed: Callable[[], None],
        together_with: Callable[[sqlite3.Connection], None],
        urgent: bool = False,
    ) -> None:
        """`payload` has just been stamped."""
        stamped_by = (clock.boot_id(), clock.origin())

        def insert(connection: sqlite3.Connection) -> None:
            row = (self._database.next_number(), self._channel, topic, payload, *stamped_by)
            connection.execute("INSERT INTO messages VALUES (?, ?, ?, ?, ?, ?)", row)
            clock.note_boot(connection)
            together_with(connection)

        self._disk.submit(Chore(self._database, insert, urgent, failed=failed))
        self._may_have_more = True

    def take(self, when_more: Callable[[], None]) -> Entry | None:
        """None where there is nothing, or it must first come from the disk; `when_more` is then called."""
        if self._fetched:
            return self._fetched.popleft().with_true_time()
        if self._may_have_more and not self._fetching:
            self._may_have_more, self._fetching = False, True
            arrived = partial(self._arrived, self._round, when_more)
            fetch = partial(self._fetch, self._fetched_up_to)
            self._disk.submit(
                Chore(self._database, fetch, urgent=True, done=arrived, failed=partial(arrived, []))
            )
        return None

    def done(self, entry: Entry) -> None:
        query = "DELETE FROM messages WHERE number = ?"
        self._disk.submit(Chore(self._database, lambda connection: connection.execute(query, [entry.number])))

    def _fetch(self, after: int, connection: sqlite3.Connection) -> list[_Row]:
        return [_Row(*row) for row in connection.execute(_FETCH, (after, self._channel, _AT_A_TIME))]

    def _arrived(self, in_round: int, when_more: Callable[[], None], entries: list[_Row]) -> None:
        if in_round == self._round:
            self._fetching = False
            self._fetched += entries
            if entries:
                self._fetched_up_to = entries[-1].number
            if len(entries) == _AT_A_TIME:
                self._may_have_more = True
            when_more()
