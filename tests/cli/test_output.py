"""Standard output that cannot take what is printed."""

import io
import os
import sys
from pathlib import Path

import pytest

from bridge.cli.main import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    "words",
    [["--help"], ["service"], ["mappings", "sy2000"], ["import", str(EXAMPLES / "registers.csv")]],
    ids=lambda words: words[0],
)
def test_a_full_disk_is_one_line_and_status_1(capsys, monkeypatch, words):
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        assert main(words) == 1

    last_line = capsys.readouterr().err.splitlines()[-1]  # `import` has notes of its own
    assert last_line == "cannot write to standard output: No space left on device"


def test_a_reader_that_has_gone_is_no_failure(capsys, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(["service"]) == 0

    assert not capsys.readouterr().err


def test_what_an_ascii_terminal_lacks_is_escaped(monkeypatch):
    monkeypatch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))

    assert main(["service", "--site", "/etc/süd.yaml"]) == 0
    assert rb"/etc/s\xfcd.yaml" in terminal.buffer.getvalue()
