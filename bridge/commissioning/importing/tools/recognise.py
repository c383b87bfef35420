"""Which tool a file is for."""

from pathlib import Path

from bridge.commissioning.importing.draft import Answers, Draft


def read_configuration(path: Path, text: str, answers: Answers) -> Draft | None:
    """None where the text is no tool's configuration, and so may be a register table."""
    return None
