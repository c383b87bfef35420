"""A name for a file that is put aside and must not replace an earlier one."""

import itertools
from pathlib import Path


def spare_name(path: Path, tag: str) -> Path:
    names = (path.with_name(f"{path.name}.{tag}-{number}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())
