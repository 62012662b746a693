"""The words of an OpenQASM 2 text, and its arithmetic. A word's place is found only for an error."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

import sympy as sp

from ..errors import QplexError, brief, suggestion
from ..exact.solving import bounded_arithmetic
from ..source import Located, position
from . import ball_angles

T = TypeVar("T")

_WORD = re.compile(
    r'(?:\s+|//.*)*+([^\W\d]\w*|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|->|==|"[^"\n]*"|.|\Z)'
)
_KEYWORDS = frozenset("OPENQASM include qreg creg gate opaque barrier if measure reset".split())
_FUNCTIONS = ("sin", "cos", "tan", "exp", "ln", "sqrt", "asin", "acos", "atan")
_STRENGTH = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 4}
_SIGN = 3


def is_name(word: str) -> bool:
    """Whether the word may name a register, a gate or an angle."""
    return word not in _KEYWORDS and (word[:1].isalpha() or word[:1] == "_")


def is_number(word: str) -> bool:
    """Whether the word is a numeral."""
    return "0" <= word.removeprefix(".")[:1] <= "9"


class Words:
    """The words of one text, where an empty one marks the end, and the index `at` which reading goes on."""

    def __init__(self, text: str, path: Path | None) -> None:
        self.text, self.path, self.at = text, path, 0
        self.words: list[str] = [*_WORD.findall(text), ";"]  # so that every statement has an end

    def error(self, index: int, message: str) -> Located:
        """An error at a word; at the end of the text, at the last one."""
        last = max(self.words.index("") - 1, 0)
        match = next(itertools.islice(_WORD.finditer(self.text), min(index, last), None))
        line, column = position(self.text, match.start(1))
        place = f"{self.path}:{line}:{column}" if self.path else f"line {line}, column {column}"
        return Located(f"{place}: {message}")

    def unexpected(self, wanted: str = "") -> Located:
        """The next word is wrong."""
        word = self.words[self.at]
        found = repr(brief(word, 20)) if word else "the end of the file"
        return self.error(
            self.at,
            f"a '{wanted}' is missing before {found}." if wanted else f"{found} is not expected here.",
        )

    def accept(self, word: str) -> bool:
        """Pass the next word if it is this one."""
        found = self.words[self.at] == word
        self.at += found
        return found

    def expect(self, word: str) -> None:
        """Pass the next word, which must be this one."""
        if self.words[self.at] != word:
            raise self.unexpected(word)
        self.at += 1

    def take(self, is_right: Callable[[str], bool]) -> str:
        """The next word, which must be of a kind."""
        if not is_right(word := self.words[self.at]):
            raise self.unexpected()
        self.at += 1
        return word

    def whole(self) -> int:
        """The next word as a whole number."""
        if not (word := self.take(is_number)).isdecimal() or len(word) > 1300:
            raise self.error(
                self.at - 1, f"{brief(word, 20)} should be a whole number of at most 1300 digits."
            )
        return int(word)

    def listed(self, item: Callable[[], T]) -> list[T]:
        """One or more items, with commas between, and perhaps one after the last."""
        found = [item()]
        while self.accept(",") and self.words[self.at] not in (")", ";", "{"):
            found.append(item())
        return found

    def bracketed(self, item: Callable[[], T]) -> list[T]:
        """Any items in round brackets, which may be left out."""
        if not self.accept("(") or self.accept(")"):
            return []
        found = self.listed(item)
        self.expect(")")
        return found

    def formula(self) -> Formula:
        """The next arithmetic expression, by the shunting-yard method."""
        steps: list[tuple[str, int]] = []
        waiting: list[tuple[int, str, int]] = []  # strength, kind and index; a bracket has strength 0
        depth = 0
        while True:
            index = self.at
            if self.words[index] in ("+", "-", "("):
                is_bracket = self.take(bool) == "("
                waiting.append((0, "", index) if is_bracket else (_SIGN, "sign", index))
                depth += is_bracket
                continue
            word = self.take(lambda word: is_number(word) or is_name(word))
            if is_name(word) and self.accept("("):
                waiting.append((0, "function", index))
                depth += 1
                continue
            steps.append(("name" if is_name(word) else "number", index))
            while depth and self.accept(")"):
                while waiting[-1][0]:
                    steps.append(waiting.pop()[1:])
                _, kind, opening = waiting.pop()
                if kind:  # the bracket is that of a function
                    steps.append((kind, opening))
                depth -= 1
            strength = _STRENGTH.get(self.words[self.at], 0)
            if depth and not strength:
                raise self.unexpected(")")
            while waiting and waiting[-1][0] >= strength and strength != _STRENGTH["^"]:
                steps.append(waiting.pop()[1:])
            if not strength:
                return Formula(self, steps)
            waiting.append((strength, "binary", self.at))
            self.at += 1


class Formula(NamedTuple):
    """An expression in postfix order: the kind of each step, and the index of its word."""

    source: Words
    steps: list[tuple[str, int]]

    def check_names(self, known: Mapping[str, object]) -> None:
        """Refuse a name that is neither known nor π."""
        for kind, index in self.steps:
            if kind == "name" and (word := self.source.words[index]) not in known and word not in ("pi", "π"):
                raise self.source.error(index, f"the name '{word}' is not defined.")

    def value(self, angles: Mapping[str, sp.Expr]) -> sp.Expr:
        """The exact value; or a long `Float`, where that is beyond the limits or an angle is one already."""
        self.check_names(angles)
        floats = {name for name, angle in angles.items() if angle.is_Float}
        if floats and any(kind == "name" and self.source.words[k] in floats for kind, k in self.steps):
            refusal = self.source.error(self.steps[-1][1], "the angle is not real, undefined or too large.")
        else:
            try:
                return self._computed(angles, bounded_arithmetic)
            except Located as error:
                refusal = error
        if (found := ball_angles.value(lambda: self._computed(angles, ball_angles))) is None:
            raise refusal
        return found

    def _computed(self, angles: Mapping[str, sp.Expr], rules: ModuleType) -> Any:
        stack: list[Any] = []
        for kind, index in self.steps:
            word = self.source.words[index]
            try:
                if kind == "number":
                    stack.append(bounded_arithmetic.number(word))
                elif kind == "name":
                    stack.append(angles.get(word, sp.pi))
                elif kind == "sign":
                    stack[-1] = -stack[-1] if word == "-" else stack[-1]
                elif kind == "binary":
                    stack[-2:] = [rules.binary(stack[-2], word, stack[-1])]
                elif word in _FUNCTIONS:
                    stack[-1] = rules.call(word, stack[-1])
                else:
                    raise QplexError(f"there is no function '{word}'. {suggestion(word, _FUNCTIONS)}")
            except QplexError as error:
                raise self.source.error(index, str(error)) from None
        return stack[0]
