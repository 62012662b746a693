"""TeX's tokens, each with its place."""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...source import Located

# Prefixes of tokens that TeX does not have.
TAG, LABEL, FAULT, SKETCH = "%tag:", "%label:", "%fault:", "%sketch:"
KET, BRA, MEAN, PROSE, ASIDE = "%ket:", "%bra:", "%mean:", "%prose:", "%aside:"
MIRRORS = {"%c.c.": "conj", "%h.c.": "dagger"}

# A run of words is one token until something looks into it, since most of a manuscript is prose.
_TOKEN = re.compile(
    r"\\begin\{(verbatim\*?|Verbatim|comment|lstlisting|minted)\}[\s\S]*?(?:\\end\{\1\}|\Z)"
    r"|\\verb\*?([^a-zA-Z\s]).*?(?:\2|$)|%[ \t]*qplex:[ \t]*(?P<tag>\S+).*|%.*(?:\n[ \t]*(?=%))?"
    r"|(?P<words>[a-zA-Z]{3}(?:[a-zA-Z ,.;'()-]|\n(?=[a-zA-Z])){8,})|(?P<space>\s+)"
    r"|(?P<environment>\\(?:begin|end)\s*\{[a-zA-Z*]+\})|(?P<token>\\[a-zA-Z@]+|\\[\s\S]|\$\$?|#\d|.)",
    re.MULTILINE,
)


class Schematic(Located):
    """A formula that is a sketch, and has no one value: it has dots, cases, a picture or an unknown ket."""


@dataclass(eq=False)
class Source:
    """A file, or text if `name` is empty."""

    name: str
    text: str

    @cached_property
    def starts(self) -> list[int]:
        """The offset of each line."""
        return [0, *(match.end() for match in re.finditer("\n", self.text))]


class Token(NamedTuple):
    """A token from a macro stands where the macro was used."""

    text: str
    source: Source
    offset: int
    depth: int = 0

    @property
    def line(self) -> int:
        """From 1."""
        return bisect.bisect(self.source.starts, self.offset)

    @property
    def place(self) -> str:
        """file:line; for text, the line and the column."""
        column = self.offset - self.source.starts[self.line - 1] + 1
        return f"{self.source.name}:{self.line}" if self.source.name else f"line {self.line}, column {column}"

    def error(self, message: str, kind: type[Located] = Located) -> Located:
        """An error at this token."""
        return kind(f"{self.place}: {message}")

    def reading(self, text: str) -> Token:
        """Another token at this place."""
        return Token(text, self.source, self.offset, self.depth)

    def around(self, inner: list[Token], opening: str = "{", closing: str = "}") -> list[Token]:
        """Some tokens between two that stand at this place."""
        return [self.reading(opening), *inner, self.reading(closing)]


class Remark(NamedTuple):
    """A "warning" is a fault or a doubtful reading. A "note" is a reading that follows common usage."""

    level: str
    token: Token
    message: str

    def __str__(self) -> str:
        return f"{self.token.place}: {self.level}: {self.message}"


def commands(names: str) -> frozenset[str]:
    """The commands with these names."""
    return frozenset("\\" + name for name in names.split())


def lexed(source: Source, text: str | None = None) -> list[Token]:
    """The tokens of a source, or of a text that stands for it offset by offset, without comments."""
    found = []
    for match in _TOKEN.finditer(source.text if text is None else text):
        if kind := match.lastgroup:
            word = match[kind]
            if kind == "space":
                word = r"\par" if word.count("\n") > 1 else " "
            elif kind == "environment":
                word = "".join(word.split())
            found.append(Token(TAG + word if kind == "tag" else word, source, match.start()))
    return found


def letters(token: Token) -> list[Token]:
    """A run of words as its characters; any other token alone."""
    if len(token.text) == 1 or not token.text[0].isalpha():
        return [token]
    return [
        Token(
            " " if character == "\n" else character,
            token.source,
            token.offset + k * (not token.depth),
            token.depth,
        )
        for k, character in enumerate(token.text)
    ]


def joined(tokens: Iterable[Token]) -> str:
    """The tokens as text."""
    return "".join(token.text for token in tokens)


class Stream:
    """Tokens that can be taken from the front and put back."""

    def __init__(self, tokens: list[Token]) -> None:
        self.rest = tokens[::-1]

    def __bool__(self) -> bool:
        return bool(self.rest)

    def peek(self) -> str:
        """The next token that is no space, which is left in place; "" at the end."""
        while self.rest and self.rest[-1].text == " ":
            self.rest.pop()
        if self.rest and len(self.rest[-1].text) > 1 and self.rest[-1].text[0].isalpha():
            self.put_back(letters(self.take()))
        return self.rest[-1].text if self.rest else ""

    def ahead(self, count: int) -> str:
        """The text of the next few tokens."""
        return joined(self.rest[: -count - 1 : -1])

    def take(self) -> Token:
        """The next token."""
        return self.rest.pop()

    def skip(self, text: str) -> bool:
        """Take the next token if it is this one."""
        return self.peek() == text and bool(self.take())

    def put_back(self, tokens: list[Token]) -> None:
        """So that the first of them is next."""
        self.rest += reversed(tokens)

    def until(self, closing: str, opening: str = "{") -> list[Token]:
        """The tokens after an opening one, up to its partner or the end; neither is returned."""
        found, depth = [], 0
        self.take()
        inner = ("}", closing) if opening != "{" else ("}",)
        while self.rest and ((token := self.take()).text != closing or depth > 0):
            depth += (token.text in ("{", opening)) - (token.text in inner)
            found.append(token)
        return found

    def argument(self) -> list[Token]:
        """A braced group or one token."""
        return [] if not self.peek() else self.until("}") if self.peek() == "{" else [self.take()]

    def option(self) -> list[Token] | None:
        """An argument in square brackets, if one is next."""
        return self.until("]") if self.peek() == "[" else None
