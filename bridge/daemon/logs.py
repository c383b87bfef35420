"""The log. Lines are written by a thread of their own, so that a stalled journal stalls nothing else."""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TextIO

from bridge.daemon import log_lines
from bridge.daemon.journal import is_journal
from bridge.telemetry.log import Details, log

FORMATS = ("auto", "console", "logfmt", "json")
LEVELS = ("debug", "info", "warning", "error")
_MAX_WAITING_LINES = 5000


class LogWriter:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._lines: queue.Queue[str | None] = queue.Queue(_MAX_WAITING_LINES)
        self._dropped = 0
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()

    def put(self, line: str) -> None:
        try:
            self._lines.put_nowait(line)
        except queue.Full:
            self._dropped += 1

    def close(self) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(None)
        self._thread.join(0.2)

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with suppress(OSError, ValueError):
                self._stream.write(line + "\n")
                self._stream.flush()
            if self._dropped and self._lines.empty():
                dropped, self._dropped = self._dropped, 0
                log.warning("the log could not keep up", dropped_lines=dropped)


def _usual_format(stream: TextIO) -> str:
    if is_journal(stream):
        return "journal"
    return "console" if stream.isatty() else "logfmt"


def start_logging(stream: TextIO, log_format: str = "auto", level: str = "info") -> LogWriter:
    if log_format == "auto":
        log_format = _usual_format(stream)
    formats: dict[str, Callable[[str, str, Details], str]] = {
        "console": partial(log_lines.console_line, coloured=stream.isatty()),
        "logfmt": log_lines.logfmt_line,
        "journal": log_lines.journal_line,
        "json": log_lines.json_line,
    }
    writer, hidden = LogWriter(stream), LEVELS[: LEVELS.index(level)]

    def write(level: str, event: str, details: Details) -> None:
        if level not in hidden:
            writer.put(formats[log_format](level, event, details))

    log.write = write
    return writer
