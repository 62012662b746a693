"""TOML files, with errors that name the line of the key at fault."""

from __future__ import annotations

import contextlib
import functools
import os
import re
import tomllib
from collections.abc import Collection
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import Any

from ..errors import QplexError, brief, suggestion
from ..source import Located, NotUnicode, locating, position, read_text

MAX_CHARACTERS = 1_000_000

# Strings and comments are passed over; what is left to match is a bare key with a letter such as θ.
_BARE_KEY = re.compile(
    r'"""[\s\S]*?"""|' + r"'''[\s\S]*?'''|" + r""""(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*|(\w+)(?=[ \t]*=)|\w+"""
)


class Table:
    """A TOML table that knows where it stands in its file."""

    def __init__(self, data: dict[str, Any], path: str, text: str, start: int = 0, prefix: str = "") -> None:
        self.data, self.path, self._text, self._start, self._prefix = data, path, text, start, prefix

    @classmethod
    def read(cls, path: str | os.PathLike[str], newest_format: int) -> Table:
        """A whole file. Its optional key `format` must not be newer than this release."""
        try:
            return cls._of(read_text(path), path, newest_format)
        except NotUnicode as error:  # which does no harm in a comment
            with contextlib.suppress(QplexError):
                table = cls._of(read_text(path, lenient=True), path, newest_format)
                if "\ufffd" not in repr(table.data):
                    return table
            raise error from None

    @classmethod
    def _of(cls, text: str, path: str | os.PathLike[str], newest_format: int) -> Table:
        if len(text) > MAX_CHARACTERS:
            raise Located(f"{path}: the file is longer than the limit of {MAX_CHARACTERS:,} characters.")
        quoted = _BARE_KEY.sub(lambda m: f'"{m[1]}"' if m[1] and not m[1].isascii() else m[0], text)
        try:
            table = cls(tomllib.loads(quoted, parse_float=Decimal), str(path), text)
        except RecursionError:
            raise Located(f"{path}: brackets are nested too deeply.") from None
        except (ValueError, ArithmeticError) as error:
            found = re.search(r"at line (\d+)", str(error))
            line = int(found[1]) if found else text.count("\n") + 1
            row = text.split("\n")[line - 1]
            hint = (
                " Use straight quotes."
                if re.search("[“”‘’„]", row)
                else ' Expressions go in quotes, as in "1/2".'
                if "=" in row and '"' not in row
                else ""
            )
            raise Located(f"{path}:{line}: not valid TOML: {brief(error, 120)}.{hint}") from None
        if table.get("format", int, newest_format) not in range(1, newest_format + 1):
            raise table.error(
                "format", f"this release reads formats up to {newest_format}. Upgrade symbolic_qplex."
            )
        return table

    def _offset(self, key: str, occurrence: int = 0) -> int:
        pattern = re.compile(
            rf"""(?:^|[{{,])[ \t]*\[*[ \t]*["']?({re.escape(key)})["']?[ \t]*[=\].]""", re.MULTILINE
        )
        found = [match.start(1) for match in pattern.finditer(self._text, self._start)]
        return found[min(occurrence, len(found) - 1)] if found else self._start

    def place(self, key: str) -> str:
        """file:line of a key."""
        return f"{self.path}:{position(self._text, self._offset(key.partition('[')[0]))[0]}"

    def error(self, key: str, message: str) -> Located:
        """An error about a key."""
        return Located(f"{self.place(key)}: {self._prefix}{key}: {message}")

    def about(self, key: str) -> AbstractContextManager[None]:
        """Errors raised inside are about this key."""
        return locating(functools.partial(self.error, key))

    def allow(self, known: Collection[str]) -> None:
        """Refuse any other key."""
        for key in self.data:
            if key not in known:
                raise self.error(key, f"there is no such key. {suggestion(key, known)}")

    def get(self, key: str, kind: Any, default: Any = None) -> Any:
        """A value, which must be of the given type."""
        value = self.data.get(key, default)
        if key in self.data and (not isinstance(value, kind) or isinstance(value, bool)):
            names = {
                str: "text in quotes",
                int: "a whole number",
                list: "a list",
                dict: "a table",
            }
            expected = " or ".join(names[each] for each in getattr(kind, "__args__", (kind,)))
            raise self.error(key, f"should be {expected}, but is {brief(repr(value))}.")
        return value

    def table(self, key: str) -> Table:
        """A subtable, empty if it is absent."""
        return Table(
            self.get(key, dict, {}), self.path, self._text, self._offset(key), f"{self._prefix}{key}."
        )

    def tables(self, key: str) -> list[Table]:
        """An array of tables."""
        items = self.get(key, list, [])
        if not all(isinstance(item, dict) for item in items):
            raise self.error(key, f"each entry should be a table, begun by [[{key}]].")
        return [
            Table(item, self.path, self._text, self._offset(key, k), f"{key} {k + 1}: ")
            for k, item in enumerate(items)
        ]
