"""Read a text file in any of the Unicode encodings that editors save."""

from __future__ import annotations

import codecs
import os
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import WARNING_PLACE, QplexError

MAX_BYTES = 20_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "\xa0": " ", "\u2009": " ", "\u202f": " ", "\u200b": None, "\ufeff": None}
)


class Located(QplexError):
    """An error whose message begins with its place."""


class NotUnicode(QplexError):
    """A byte of a file is not valid in its encoding."""


@contextmanager
def locating(placed: Callable[[str], Located]) -> Iterator[None]:
    """An error or a warning from inside gets its place, unless it has one."""
    token = WARNING_PLACE.set(placed)
    try:
        yield
    except Located:
        raise
    except QplexError as error:
        raise placed(str(error)) from None
    finally:
        WARNING_PLACE.reset(token)


def cleaned(text: str) -> str:
    """The text with plain line ends, minus signs and spaces."""
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n").translate(_TYPOGRAPHY)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) * 4 > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_text(path: str | os.PathLike[str], *, lenient: bool = False) -> str:
    """The file's text. If `lenient`, a byte that is not UTF-8 becomes U+FFFD, which no grammar accepts."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise QplexError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > MAX_BYTES:
        raise QplexError(f"{path}: the file is larger than the limit of {MAX_BYTES // 10**6} MB.")
    encoding = _encoding(data)
    try:
        return cleaned(data.decode(encoding, "replace" if lenient else "strict"))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise NotUnicode(
            f"{path}:{line}: the byte 0x{data[error.start]:02X} is not valid "
            f"{encoding.upper()}. Save the file as UTF-8."
        ) from None


def position(text: str, offset: int) -> tuple[int, int]:
    """The line and the column of an offset, from 1."""
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
