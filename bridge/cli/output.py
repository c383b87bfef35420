"""Standard output and error that never raise: a full disk must not end a command before its stop is sent."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import IO, Any, TextIO, cast


class OutputLost(Exception):
    """Ends a command that is of no use where nobody can read it."""


class Guarded:
    """A stream that notes its failures, and escapes what its encoding lacks."""

    def __init__(self, stream: IO[Any], failures: list[OSError]) -> None:
        self._stream, self.failures = stream, failures

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)

    @property
    def buffer(self) -> "Guarded":
        return Guarded(cast(TextIO, self._stream).buffer, self.failures)

    def write(self, data: str | bytes) -> int:
        with self._noting_failure():
            self._stream.write(self._encodable(data) if isinstance(data, str) else data)
        return len(data)

    def flush(self) -> None:
        with self._noting_failure():
            self._stream.flush()

    def discard_unwritten(self) -> None:
        """Python would try again on its way out, and then exit with status 120."""
        if self.failures:
            with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())

    def _encodable(self, text: str) -> str:
        """A terminal that knows only ASCII has no degree sign."""
        encoding = cast(TextIO, self._stream).encoding or "utf-8"
        return text.encode(encoding, "backslashreplace").decode(encoding)

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failures[:] = self.failures or [error]


@contextmanager
def guarded_output() -> Iterator[list[OSError]]:
    """Yields a list that gets the first failure of standard output."""
    out, err = (Guarded(stream or _closed_stream(), []) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(cast(TextIO, out)), redirect_stderr(cast(TextIO, err)):
        try:
            yield out.failures
        finally:
            out.flush()
            out.discard_unwritten()
            err.discard_unwritten()


def _closed_stream() -> TextIO:
    """Writes fail as on a closed descriptor. It also takes that number, which a serial port must not get."""
    return open(os.open(os.devnull, os.O_RDONLY), "w", encoding="utf-8", closefd=False)


def need_output() -> None:
    """To be called before waiting on somebody who should have read what was printed."""
    sys.stdout.flush()
    if getattr(sys.stdout, "failures", None):
        raise OutputLost
