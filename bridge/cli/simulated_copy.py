"""The copy of a site file that `simulate` keeps beside it. It is locked for as long as the simulation runs.

Nothing is ever redirected to the copy: a command reaches the simulation only where the user names it.
"""

import fcntl
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bridge.files.mistakes import printable

_HEADER = b"# Made by `drivebridge simulate`, which overwrites and removes it. Its devices are simulated.\n"
_FLAGS = os.O_RDWR | os.O_NOFOLLOW | os.O_NONBLOCK


def copy_path(site_path: Path) -> Path:
    return site_path.with_name(f"{site_path.stem}.simulated{site_path.suffix}")


@contextmanager
def kept_copy(path: Path, content: bytes) -> Iterator[Path]:
    """Raises `OSError` where it cannot be written, or is a user's own file or another simulation's."""
    try:
        descriptor, is_new = os.open(path, _FLAGS | os.O_CREAT | os.O_EXCL, 0o600), True  # for its password
    except FileExistsError:
        descriptor, is_new = os.open(path, _FLAGS), False
    with os.fdopen(descriptor, "r+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise OSError(error.errno, "another simulation is using it") from None
        if not is_new and file.read(len(_HEADER)) != _HEADER:
            raise OSError(0, "it exists, and was not made by `simulate`")
        try:
            file.seek(0)
            file.write(_HEADER + content)
            file.truncate()
            file.flush()
            yield path
        finally:
            path.unlink(missing_ok=True)


def warn_if_simulated(site_path: Path) -> None:
    """For a command that uses the site's real ports, while the user may have the simulation in mind."""
    if _is_locked(copy := copy_path(site_path)):
        text = (
            f"Note: {site_path} names the real ports, so this does not go to the running simulation. "
            f"To reach that, give {shlex.quote(str(copy))} in its place."
        )
        print(printable(text), file=sys.stderr, flush=True)


def _is_locked(path: Path) -> bool:
    with suppress(OSError), os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
