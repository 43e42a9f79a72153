"""Users' text files, whatever their encoding and line endings."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import InputError

MEGABYTE = 1_000_000
TEXT_LIMIT = 256 * MEGABYTE

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or ZIP archive; export or unpack it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; export it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"{\\rtf": "rich text; save it as plain text",
    b"%PDF-": "a PDF; save the data as plain text",
}


@dataclass(frozen=True)
class TextFile:
    """Decoded text with `\\n` line endings, and the name that messages call it by.

    `guessed` says that some bytes were no UTF-8, and were read as Windows-1252. A file of a log has the name of
    its `table` there, such as `ranges`, and in `columns` the headers that the user has named.
    """

    name: str
    text: str
    guessed: bool = False
    table: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class ArrayTable(TextFile):
    """A table from a Python program. `text` has its header and a few of its rows, and `arrays` its columns."""

    arrays: tuple[Any, ...] = ()


def load(source: Path | TextFile, limit: int = TEXT_LIMIT) -> TextFile:
    """A file, decoded. One past `limit` bytes is refused before it is read."""
    if isinstance(source, TextFile):
        _check_size(source.name, len(source.text), limit)
        return source
    try:
        _check_size(str(source), source.stat().st_size, limit)
        with source.open("rb") as file:
            # A pipe has no size to ask for.
            data = file.read() if source.is_file() else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}; check the path") from None
    return decode(data, str(source), limit)


def decode(data: bytes, name: str, limit: int = TEXT_LIMIT) -> TextFile:
    """Bytes as text: UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, or else Windows-1252."""
    _check_size(name, len(data), limit)
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{name} is {what}")
    guessed = False
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        try:
            # Not final: a file that was cut off may end inside a letter.
            text = codecs.getincrementaldecoder("utf-8")().decode(data, final=False)
        except UnicodeDecodeError:
            text, guessed = data.decode(errors="surrogateescape").translate(_WINDOWS_1252), True
    # A power cut leaves zeros at the end of a file, DOS a Ctrl-Z, and joining files leaves their marks inside.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{name} is not a text file; save it as UTF-8 text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("```"):  # pasted from a page of Markdown
        text = _CODE_FENCE.sub("", text)
    return TextFile(name, text, guessed)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits and punctuation are ASCII, whose other bytes are zero in the wide encodings.
    sample = data[:4096].rstrip(b"\0")
    zeros = tuple(2 * sample[at::4].count(0) > len(sample[at::4]) for at in range(4))
    encodings: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return encodings.get(zeros)


def _check_size(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{name} is larger than the limit of {limit / MEGABYTE:g} MB; check the path, or split it")
