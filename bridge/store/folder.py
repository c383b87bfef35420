"""Makes the state folder, and keeps a second bridge out of it."""

import fcntl
import os
import time
from contextlib import suppress
from pathlib import Path

from bridge.telemetry.log import log

STATE_HOLDS = "owed stops, fault events and wear budgets"  # for the log
_LOCK_WITHIN_S = 3.0  # what the bridge before us may need to exit


def make_folder(folder: Path) -> bool:
    try:
        folder.mkdir(0o750, parents=True, exist_ok=True)
    except OSError as error:
        _log_not_kept(folder, error.strerror)
        return False
    return True


def lock_folder(folder: Path) -> int | None:
    """Two bridges in one folder would send each other's events."""
    if not make_folder(folder):
        return None
    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        _log_not_kept(folder, error.strerror)
        return None
    give_up_at = time.monotonic() + _LOCK_WITHIN_S
    while time.monotonic() < give_up_at:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return descriptor
        time.sleep(0.05)
    os.close(descriptor)
    _log_not_kept(folder, "another drivebridge uses it; give each its own `state_dir`")
    return None


def _log_not_kept(folder: Path, reason: str | None) -> None:
    log.error(f"not keeping {STATE_HOLDS} or history on disk", state_dir=str(folder), reason=reason)
