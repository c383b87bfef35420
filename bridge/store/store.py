"""The state folder: missed states in history.db, and all else in state.db."""

import json
import os
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from bridge.control.saving import Kept, Save
from bridge.store import clock, records, spool
from bridge.store.database import Database, NotKept
from bridge.store.disk_thread import Chore, DiskThread
from bridge.store.folder import STATE_HOLDS, lock_folder, make_folder
from bridge.telemetry.events import Event, Fault, Post, StoredWrite
from bridge.telemetry.faults import Present
from bridge.telemetry.log import log
from bridge.telemetry.state import Output

_STATE_SCHEMA = f"""{spool.SCHEMA};
CREATE TABLE wear (device TEXT NOT NULL, register TEXT NOT NULL, unix_time REAL NOT NULL);
CREATE TABLE faults (base_topic TEXT, device TEXT, fault TEXT NOT NULL, PRIMARY KEY (base_topic, device));
CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL)"""
_HISTORY_SCHEMAS = (spool.SCHEMA, spool.CLOCK_SCHEMA)
_RUNNING = "running"  # a counter that is 1 from a start until its clean exit
_SLOW_DISK_S = 2.0


class Store(Output):
    """Raises `NewerFormat`. Any other trouble with the folder is logged, and the bridge goes on without."""

    def __init__(self, folder: Path, post: Post, for_a_tool: bool = False) -> None:
        """A tool takes no lock, so that a bridge can start beside it. The port admits only one of them."""
        self.folder = folder
        self._lock = None if for_a_tool else lock_folder(folder)
        usable = make_folder(folder) if for_a_tool else self.is_ours
        state_schemas = (_STATE_SCHEMA, f"{records.SCHEMA}; {spool.CLOCK_SCHEMA}")
        self._state = Database(folder / "state.db" if usable else None, state_schemas, STATE_HOLDS)
        self._history = Database(folder / "history.db" if self.is_ours else None, _HISTORY_SCHEMAS, "history")
        self.kept = Kept()
        self.faults: dict[tuple[str, str], Present] = {}  # by base topic and device
        self.counters: dict[str, int] = {}
        self._states_trimmed = self._states_failed = 0
        self._has_history = False
        self._origin: float | None = None  # of the wall clock, as the files were last told
        with suppress(NotKept):
            self._state.transact(self._load)
        with suppress(NotKept, OSError):
            if (folder / "history.db").exists():
                self._has_history = True
                self._history.transact(lambda _: None)  # for its format version
        self._disk = DiskThread(post)
        self.outbox = spool.Spool(self._disk, self._state, "events")

    @property
    def is_ours(self) -> bool:
        return self._lock is not None

    @property
    def states_dropped(self) -> int:
        return self._states_trimmed + self._states_failed

    def note_start(self) -> bool:
        """Returns whether the last run ended cleanly."""
        ended_cleanly = not (self.counters.get(_RUNNING) or self._state.was_set_aside)
        self.set_counter(_RUNNING, 1)
        return ended_cleanly

    def note_clean_exit(self) -> None:
        self.set_counter(_RUNNING, 0)

    def keep_record(self, save: Save, done: Callable[[], None]) -> None:
        """From any thread."""
        self._disk.submit(Chore(self._state, partial(records.write, save), urgent=True, at_once=done))

    def handle(self, event: Event) -> None:
        if isinstance(event, StoredWrite):
            self._disk.submit(Chore(self._state, partial(records.write_wear, event)))

    def tick(self, now: float) -> None:
        """Writes a step of the wall clock down at once, because the next boot cannot work it out."""
        origin = clock.origin()
        if self._origin is None or clock.step_s(self._origin, origin):
            self._origin = origin
            self._disk.submit(Chore(self._state, records.follow_clock, urgent=True))
            if self._has_history:
                self._disk.submit(Chore(self._history, clock.note_step, urgent=True))

    def keep_fault(self, base_topic: str, fault: Fault, payload: str, failed: Callable[[], None]) -> None:
        """In one transaction, so that after a kill it is either in the outbox or raised anew."""

        def note_presence(connection: sqlite3.Connection) -> None:
            key = (base_topic, fault.device)
            connection.execute("DELETE FROM faults WHERE base_topic = ? AND device = ?", key)
            if fault.raised:
                present = json.dumps([fault.code, fault.label])
                connection.execute("INSERT INTO faults VALUES (?, ?, ?)", (*key, present))

        self.outbox.put(f"{base_topic}/{fault.device}/event", payload, failed, note_presence, urgent=True)

    def keep_alarm(self, topic: str, payload: str, failed: Callable[[], None]) -> None:
        self.outbox.put(topic, payload, failed, lambda _: None, urgent=True)

    def set_counter(self, name: str, value: int) -> None:
        """From any thread."""
        self.counters[name] = value

        def write(connection: sqlite3.Connection) -> None:
            connection.execute("INSERT OR REPLACE INTO counters VALUES (?, ?)", (name, value))

        self._disk.submit(Chore(self._state, write, urgent=True))

    def history(self, channel: str) -> spool.Spool:
        return spool.Spool(self._disk, self._history, channel)

    def keep_state(self, history: spool.Spool, topic: str, payload: str, max_bytes: int) -> None:
        self._has_history = True
        history.put(topic, payload, self._count_failed_state, partial(self._trim_history, max_bytes))

    def stalled(self, now: float) -> bool:
        return now - (self._disk.busy_since or now) > _SLOW_DISK_S

    def close(self, by: float) -> None:
        if self._disk.close(by):
            self._state.close()
            self._history.close()
            if self._lock is not None:
                os.close(self._lock)

    def _load(self, connection: sqlite3.Connection) -> None:
        [verdict] = connection.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise sqlite3.DatabaseError(verdict)
        try:
            self.kept = records.load(connection)
            self.faults = {
                (base_topic, device): tuple(json.loads(fault))
                for base_topic, device, fault in connection.execute("SELECT * FROM faults")
            }
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise sqlite3.DatabaseError(f"a row cannot be read: {error!r}") from None
        self.counters = dict(connection.execute("SELECT * FROM counters"))

    def _count_failed_state(self) -> None:
        self._states_failed += 1

    def _trim_history(self, max_bytes: int, connection: sqlite3.Connection) -> None:
        oldest = "DELETE FROM messages WHERE number = (SELECT min(number) FROM messages)"
        while _used_bytes(connection) > max_bytes and connection.execute(oldest).rowcount:
            if not self._states_trimmed:
                log.warning("the history has reached `max_size`; its oldest states are being dropped")
            self._states_trimmed += 1


def _used_bytes(connection: sqlite3.Connection) -> int:
    pages, free, size = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)
