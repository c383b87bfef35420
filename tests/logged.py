"""Catches what is written to the log."""

from contextlib import contextmanager

from bridge.telemetry.log import log


@contextmanager
def capture_logs():
    lines, before = [], log.write
    log.write = lambda level, event, details: lines.append({"log_level": level, "event": event, **details})
    try:
        yield lines
    finally:
        log.write = before
