"""Parse one formula and work out its value, reporting each reading that had to be chosen."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any, NamedTuple

import lark
import sympy as sp
from lark import Tree

from ...budget import time_budget
from ...errors import QplexError, brief
from ...exact.algebra import linalg
from ...exact.algebra.matrix import Matrix
from ...exact.solving import arithmetic
from ...exact.solving.arithmetic import Value
from ...names import plain
from ...source import Located
from .statements import Statement
from .terminals import Terminal, terminals
from .tokens import Token

SECONDS = 20.0

_GRAMMAR = r"""
sum: SIGN? term (SIGN term)*
term: _factor (_factor | OPERATOR SIGN? _factor)*
_factor: _atom | power | marked | function
power: (_atom | marked) _POWER group
marked: _atom MARK
function: FUNCTION (_POWER group)?
_atom: name | number | constant | group | bracket | modulus | fraction | root | overline | matrix
name: NAME
number: NUMBER
constant: CONSTANT
group: _LEFT sum _RIGHT
bracket: _OPEN sum _CLOSE
modulus: _BAR sum _UNBAR
fraction: FRACTION group group
root: ROOT group group
overline: OVERLINE group
matrix: BEGIN row (_ROW row)* _END
row: cell (_AND cell)*
cell: sum?
%declare SIGN OPERATOR MARK FUNCTION NAME NUMBER CONSTANT FRACTION ROOT OVERLINE BEGIN
%declare _POWER _LEFT _RIGHT _OPEN _CLOSE _BAR _UNBAR _ROW _END _AND
"""

_OPERATORS = {"/": "/", r"\otimes": "⊗", "⊗": "⊗"}
_CONSTANTS = {"e": sp.E, "i": sp.I, "pi": sp.pi}


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, start="sum", parser="lalr", lexer="basic")


class Remark(NamedTuple):
    """A "warning" is a fault or a doubtful reading. A "note" is a reading that follows common usage."""

    level: str
    token: Token
    message: str

    def __str__(self) -> str:
        return f"{self.token.place}: {self.level}: {self.message}"


class Reader:
    """Reads formulas that share a "where" list. A name is matched with `symbols`, or becomes a plain
    symbol.
    """

    def __init__(self, where: Iterable[Statement], symbols: Iterable[sp.Symbol] = ()) -> None:
        self.remarks: list[Remark] = []
        self.values: dict[str, Value | None] = {plain(symbol.name): symbol for symbol in symbols}
        self.definitions: dict[str, list[Token]] = {}
        self._terminals: list[Terminal] = []
        self._nesting = self._enclosed = 0
        for statement in where:
            try:
                left = (
                    terminals(statement.sides[0], lambda *_: None)
                    if len(statement.sides) > 1 and statement.sides[0]
                    else []
                )
            except QplexError:
                continue
            names = [each for each in left if each.kind not in ("_LEFT", "_RIGHT")]
            if len(names) == 1 and names[0].kind == "NAME" and statement.sides[1]:
                self.definitions.setdefault(plain(names[0].value), statement.sides[1])

    def _warn(self, token: Token, message: str, level: str = "warning") -> None:
        self.remarks.append(Remark(level, token, message))

    def read(self, tokens: list[Token]) -> Value:
        """The value of one side of a statement."""
        parser, start, index = _parser().parse_interactive(""), len(self._terminals), -1
        self._terminals += terminals(tokens, self._warn)
        try:
            for index in range(start, len(self._terminals)):
                parser.feed_token(
                    lark.Token(self._terminals[index].kind, self._terminals[index].value, index)
                )
            index = -1
            tree = parser.feed_eof()
        except lark.UnexpectedToken:
            if index < 0:
                raise tokens[-1].error("the formula ends too early.") from None
            raise self._terminals[index].token.error(
                f"'{self._terminals[index].value}' is not expected here."
            ) from None
        with time_budget(SECONDS):
            return self._value(tree)

    def _token(self, node: Any) -> Token:
        leaf = node if isinstance(node, lark.Token) else next(node.scan_values(lambda value: True))
        return self._terminals[leaf.start_pos or 0].token

    def _value(self, node: Any) -> Value:
        self._nesting += 1
        try:
            if self._nesting > 200:
                raise QplexError("the formula and its definitions are nested too deeply.")
            return getattr(self, f"_{node.data}")(*node.children)
        except Located:
            raise
        except QplexError as error:
            raise self._token(node).error(str(error)) from None
        finally:
            self._nesting -= 1

    def _inner(self, node: Any) -> Value:
        """The value of an exponent or an argument, where a/2b is common usage."""
        self._enclosed += 1
        value = self._value(node)
        self._enclosed -= 1
        return value

    def _sum(self, *parts: Any) -> Value:
        pairs = zip(("+", *parts), parts, strict=False)
        return arithmetic.add(
            [
                -self._value(term) if sign in ("-", "–") else self._value(term)
                for sign, term in pairs
                if isinstance(term, Tree)
            ]
        )

    def _group(self, inner: Any) -> Value:
        return self._value(inner)

    _bracket = _group

    def _number(self, text: str) -> Value:
        if text.rstrip(".").count(".") > 1:
            raise QplexError(f"{brief(text, 20)} is not a number.")
        return arithmetic.number(text.rstrip("."))

    def _constant(self, name: str) -> Value:
        return _CONSTANTS[name]

    def _is_known(self, name: str) -> bool:
        return plain(name) in self.definitions or plain(name) in self.values

    def _name(self, name: lark.Token) -> Value:
        key = plain(name)
        if key in self.definitions:
            tokens, self.values[key] = self.definitions.pop(key), None
            self.values[key] = self.read(tokens)
        if name == "i" and not self._is_known(name):
            return sp.I
        if (value := self.values.get(key, sp.Symbol(str(name)))) is None:
            raise QplexError(f"{name} is defined through itself.")
        return value

    def _is_euler(self, node: Any) -> bool:
        if node.data != "power":
            return False
        base, exponent = node.children
        while base.data in ("group", "sum", "term") and len(base.children) == 1:
            base = base.children[0]
        if base.data not in ("name", "constant") or base.children[0] != "e":
            return False
        is_numeral = all(leaf.type == "NUMBER" for leaf in exponent.scan_values(lambda value: True))
        return base.data == "constant" or not (is_numeral and self._is_known("e"))

    def _power(self, base: Any, exponent: Any) -> Value:
        if self._is_euler(Tree("power", [base, exponent])):
            return arithmetic.call("exp", self._inner(exponent))
        value, raised = self._value(base), self._inner(exponent)
        if isinstance(value, Matrix) and raised == sp.Symbol("T"):
            return value.transpose()
        if isinstance(value, Matrix) and raised == -1 and value.shape[0] == value.shape[1]:
            if (inverse := linalg.inverse(value)) is None:
                raise QplexError("the matrix has no inverse.")
            return inverse
        return arithmetic.power(value, raised)

    def _marked(self, base: Any, mark: str) -> Value:
        value = self._value(base)
        value = value if mark == "T" else value.conjugate()
        return value.transpose() if isinstance(value, Matrix) and mark != "conj" else value

    def _overline(self, _: str, inner: Any) -> Value:
        return self._value(inner).conjugate()

    def _modulus(self, inner: Any) -> Value:
        return arithmetic.call("abs", self._value(inner))

    def _fraction(self, _: str, top: Any, bottom: Any) -> Value:
        return arithmetic.divide(self._value(top), self._value(bottom))

    def _root(self, _: str, inner: Any, index: Any) -> Value:
        return arithmetic.power(self._value(inner), arithmetic.divide(sp.S.One, self._value(index)))

    def _matrix(self, _: str, *rows: Any) -> Value:
        cells = [
            [self._value(cell.children[0]) if cell.children else sp.S.Zero for cell in row.children]
            for row in rows
            if len(row.children) > 1 or row.children[0].children
        ]
        if not cells:
            raise QplexError("the matrix is empty.")
        return arithmetic.from_rows(cells)

    def _is_simple(self, node: Any) -> bool:
        if not isinstance(node, Tree) or self._is_euler(node):
            return False
        return (
            self._is_simple(node.children[0])
            if node.data == "power"
            else node.data in ("name", "number", "constant", "root")
        )

    def _run(self, parts: list[Any]) -> list[Any]:
        """Take the simple factors that stand next."""
        found = []
        while parts and self._is_simple(parts[0]):
            found.append(parts.pop(0))
        return found

    def _product(self, nodes: list[Any]) -> Value:
        return functools.reduce(arithmetic.multiply, map(self._value, nodes))

    def _applied(self, function: Any, parts: list[Any]) -> Value:
        """A function takes a bracket, or else its first factor and the simple ones after it."""
        name, *exponent = function.children
        if not parts or not isinstance(parts[0], Tree) or parts[0].data == "function":
            raise self._token(function).error(f"{name} has no argument.")
        first, outer = parts.pop(0), None
        if first.data == "power" and first.children[0].data == "bracket":
            first, outer = first.children
        nodes = [first] if first.data in ("bracket", "group") else [first, *self._run(parts)]
        argument = self._inner(first) if len(nodes) == 1 else self._product(nodes)
        value = (
            {"Re": sp.re, "Im": sp.im}[name](argument)
            if name in ("Re", "Im") and not isinstance(argument, Matrix)
            else arithmetic.call(name, argument)
        )
        if sum(node.data not in ("number", "constant", "fraction") for node in nodes) > 1:
            usual = nodes[-1].children[0] == "t"
            self._warn(
                self._token(function),
                f"without brackets, the argument is read as in {value}.",
                "note" if usual else "warning",
            )
        if outer is not None or (first.data != "bracket" and parts and parts[0] == "/"):
            self._warn(
                self._token(function), f"what follows is read as acting on {value}, not on its argument."
            )
        for node in filter(None, (*exponent, outer)):
            if (raised := self._value(node)) == -1 and node is not outer:
                raise self._token(function).error(
                    f"{name}^{{-1}} may be the inverse function or the reciprocal."
                )
            value = arithmetic.power(value, raised)
        return value

    def _term(self, *children: Any) -> Value:
        parts, result, previous = list(children), sp.S.One, None
        while parts:
            operator = parts.pop(0) if isinstance(parts[0], lark.Token) else None
            negative = isinstance(parts[0], lark.Token) and parts.pop(0) != "+"
            node = parts.pop(0)
            value = self._applied(node, parts) if node.data == "function" else self._value(node)
            if operator == "/" and parts and isinstance(parts[0], Tree) and parts[0].data != "matrix":
                more = self._run(parts) if self._is_simple(node) else []
                value = arithmetic.multiply(value, self._product(more)) if more else value
                usual = bool(more) and self._enclosed and node.data == "number"
                self._warn(
                    self._token(operator),
                    f"the denominator after / is read as {brief(value)}.",
                    "note" if usual else "warning",
                )
            if (operator, previous, node.data) == (None, "number", "fraction") and isinstance(
                value, sp.Rational
            ):
                self._warn(
                    self._token(node),
                    "a number before a fraction is read as a product, not as a mixed number.",
                )
            result = arithmetic.binary(
                result, _OPERATORS.get(operator or "", "*"), -value if negative else value
            )
            previous = node.data
        return result
