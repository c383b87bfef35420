"""The one place where a user's file becomes text."""

import codecs
import re
from pathlib import Path

from bridge.files.mistakes import BadFile, Mistake

MAX_FILE_BYTES = 2 * 1024 * 1024

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    head = data[:200]
    if head.count(0) > len(head) // 4:
        return ("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be",)
    return ("utf-8", "cp1252")


def _not_western(text: str) -> int | None:
    """Where another code page, or damaged UTF-8, shows: as a run of characters that no Western word has."""
    for run in re.finditer(r"[^\x00-\x7f\xa0]{2,}", text):
        neighbours = text[max(run.start() - 1, 0)] + text[run.end() : run.end() + 1]
        in_a_word = re.search("[A-Za-z]", neighbours) and run[0].isalpha() and len(run[0]) <= 3
        if not in_a_word or run[0].encode("cp1252").decode(errors="ignore"):
            return run.start()
    return None


def read_text(path: Path) -> str:
    """UTF-8, UTF-16, UTF-32, and Windows-1252 where the text makes sense in it."""

    def bad(message: str, line: int = 0) -> BadFile:
        return BadFile([Mistake(str(path), line, "", message)])

    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise bad(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > MAX_FILE_BYTES:
        raise bad("is larger than the limit of 2 MiB")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252" and (at := _not_western(text)) is not None:
            raise bad(
                "is neither UTF-8 nor Western European text; save it as UTF-8", text.count("\n", 0, at) + 1
            )
        return text
    raise bad("is not text in an encoding that can be recognised; save it as UTF-8")
