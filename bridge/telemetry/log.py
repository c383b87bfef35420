"""The logger that every part writes to. `daemon/logs.py` decides where its lines go."""

import sys
from collections.abc import Callable

Details = dict[str, object]


def _print_it(level: str, event: str, details: Details) -> None:
    print(level, event, details, file=sys.stderr)


class Log:
    def __init__(self) -> None:
        self.write: Callable[[str, str, Details], None] = _print_it

    def info(self, event: str, /, **details: object) -> None:
        self.write("info", event, details)

    def warning(self, event: str, /, **details: object) -> None:
        self.write("warning", event, details)

    def error(self, event: str, /, **details: object) -> None:
        self.write("error", event, details)

    def critical(self, event: str, /, **details: object) -> None:
        self.write("critical", event, details)


log = Log()
