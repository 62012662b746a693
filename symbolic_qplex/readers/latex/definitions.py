"""The names that a text defines, and which of them a formula may use."""

from __future__ import annotations

import bisect
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...errors import QplexError
from ...names import plain
from .statements import Side, Statement
from .terminals import terminals

MAX_HEAD = 60  # tokens
NEAR = 40  # statements


@dataclass(frozen=True, eq=False)
class Definition:
    """A name that a statement gives the value on one `side`.

    `name` is H, |psi> or rho(0), say, and `key` is its plain spelling, by which it is looked up. A function
    such as R(theta) has the key R(_), and its arguments in `parameters`.
    """

    name: str
    key: str
    parameters: tuple[str, ...]
    side: Side
    statement: Statement

    @property
    def place(self) -> str:
        """Where its value begins."""
        return self.side.tokens[0].place


def call_key(name: str, arguments: Iterable[str]) -> str:
    """The key of a function's value."""
    return plain(name) + "(" + ",".join(each if each == "_" else plain(each) for each in arguments) + ")"


def head(side: Side) -> tuple[str, str, tuple[str, ...]] | None:
    """The name, the key and the parameters, if the side is only a name."""
    if not 0 < len(side.tokens) <= MAX_HEAD or side.matrix or side.tokens[0].text in "-(0123456789":
        return None
    try:
        found, remarks = terminals(side.tokens)
    except QplexError:
        return None
    kinds = " ".join(each.kind for each in found) * (not remarks)
    if kinds in ("NAME", "KET"):
        name = found[0].value if kinds == "NAME" else f"|{found[0].value}>"
        return name, plain(name), ()
    if (
        not re.fullmatch("NAME OPEN (NAME|NUMBER)( _COMMA (NAME|NUMBER))* _CLOSE", kinds)
        or found[1].value != "("
    ):
        return None
    arguments = [each.value for each in found[2::2]]
    if "NUMBER" in kinds:
        return f"{found[0].value}({','.join(arguments)})", call_key(found[0].value, arguments), ()
    return found[0].value, call_key(found[0].value, "_" * len(arguments)), tuple(map(plain, arguments))


def starred(name: str) -> str:
    """The name with a star, which marks a steady or a best value where it is no conjugate."""
    return f"{name}^*"


def _starred_head(side: Side) -> tuple[str, str, tuple[str, ...]] | None:
    texts = [token.text for token in side.tokens[: MAX_HEAD + 1]]
    for k in (k for k, text in enumerate(texts) if text == "^"):
        if "".join(texts[k + 1 : k + 4]) in ("{*}", r"{\ast}", r"{\star}"):
            found = head(Side(side.tokens[:k] + side.tokens[k + 4 :]))
            if found and not found[2] and found[0][-1] not in ")>":
                return starred(found[0]), plain(starred(found[0])), ()
    return None


def defined_by(statement: Statement) -> Iterator[Definition]:
    r"""A name that opens a chain, or that closes it after \equiv."""
    count = next((k for k, each in enumerate(statement.relations) if each.text not in ("=", r"\equiv")), None)
    sides = statement.sides[: None if count is None else count + 1]
    if len(sides) < 2:
        return
    for k in (0, len(sides) - 1):
        others = [side for side in sides if side is not sides[k] and side.tokens]
        if not others or (k and statement.relations[k - 1].text == "="):
            continue
        value = next((side for side in others if side.matrix), others[0])
        if found := head(sides[k]) or (None if value.matrix else _starred_head(sides[k])):
            yield Definition(*found, value, statement)


def _is_concluded(later: Definition, statement: Statement) -> bool:
    """Whether a scalar's `later` value is a conclusion, which an arrow draws from the statement.

    It must then not be substituted into that statement.
    """
    between = (each for each in statement.where if statement.number <= each.number < later.statement.number)
    return not later.side.matrix and any(each.is_premise for each in between)


class Definitions:
    """The definitions in some statements, by key and in reading order."""

    def __init__(self, statements: Iterable[Statement]) -> None:
        self._by_key: dict[str, list[Definition]] = defaultdict(list)
        for statement in statements:
            for definition in defined_by(statement):
                self._by_key[definition.key].append(definition)

    def of(self, key: str) -> list[Definition]:
        """All definitions of one name."""
        return self._by_key.get(key, [])

    def before(self, key: str, statement: Statement) -> Definition | None:
        """The last one before a statement."""
        k = bisect.bisect_left(self.of(key), statement.number, key=lambda each: each.statement.number)
        return self.of(key)[k - 1] if k else None

    def listed(self, key: str, statement: Statement) -> Definition | None:
        """The one in a statement's own display or "where" list: the last before it, or else the first."""
        own = [
            each
            for each in self._around(key, statement)
            if each.statement.where is statement.where and each.statement is not statement
        ]
        earlier = [each for each in own if each.statement.number < statement.number]
        return earlier[-1] if earlier else own[0] if own and not _is_concluded(own[0], statement) else None

    def _around(self, key: str, statement: Statement) -> list[Definition]:
        k = bisect.bisect_left(self.of(key), statement.number, key=lambda each: each.statement.number)
        return self.of(key)[max(k - 1, 0) : k + 2]


def is_near(definition: Definition, statement: Statement) -> bool:
    """Whether a reader of the statement still has the definition in mind."""
    other = definition.statement
    return other.where is statement.where or (
        other.section == statement.section and abs(statement.number - other.number) <= NEAR
    )
