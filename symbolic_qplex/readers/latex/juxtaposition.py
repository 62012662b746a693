"""Factors that stand side by side: which are arguments, denominators, function values or operators."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import Any

import sympy as sp
from lark import Tree
from sympy.core.function import AppliedUndef

from ...errors import QplexError, brief
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.solving import bounded_arithmetic
from ...exact.solving.bounded_arithmetic import Value
from ...names import LETTER_COMMANDS
from . import spelling, values
from .meanings import Names
from .syntax import POSTFIX, bare, core, is_one_name, kind, leaves, names_in, token_of

_SCALAR_FUNCTIONS = {"Re": sp.re, "Im": sp.im, "sinc": sp.sinc, "erf": sp.erf, "erfi": sp.erfi}

_LIKE_VECTOR = re.compile(r"(?![eit]($|_))[a-zA-Z]($|[_'^])|(var)?phi|chi")


def is_euler(node: Any, names: Names) -> bool:
    """Whether it is a power of Euler's number. e^2 is not, where e has a value."""
    if kind(node) != "power":
        return False
    base, exponent = bare(node.children[0]), node.children[1]
    if base.data not in ("name", "constant") or base.children[0] != "e":
        return False
    is_numeral = all(leaf.type == "NUMBER" for leaf in leaves(exponent))
    return base.data == "constant" or not (is_numeral and names.is_known("e"))


def _rewrapped(node: Any, inner: Any) -> Any:
    """`inner`, with the powers and marks that `node` has."""
    return (
        Tree(node.data, [_rewrapped(node.children[0], inner), *node.children[1:]])
        if node.data in POSTFIX
        else inner
    )


def _operators_in(value: Value, names: Names) -> set[str]:
    """The names in a value that may stand for operators."""
    formula, given = names.place.formula, names.setting.given
    found = {s.name for s in value.free_symbols - {values.IDENTITY} if s not in given.values()}
    if not isinstance(value, Matrix):
        found |= {call.name for call in value.atoms(AppliedUndef)}
    return {
        name
        for name in found - formula.scalars - formula.angles
        if spelling.is_capital(name) or spelling.is_like_operator(name)
    }


class Products:
    """Works out products. `value` is the reader's function that gives the value of a node."""

    def __init__(self, names: Names, value: Callable[[Any], Value]) -> None:
        self.names, self.value = names, value
        self._enclosed = 0

    def warn(self, node: Any, message: str, level: str = "warning") -> None:
        """Add a remark at a node."""
        self.names.findings.warn(token_of(node), message, level)

    def inner(self, node: Any) -> Value:
        """The value of an exponent or an argument, where a/2b is common usage."""
        self._enclosed += 1
        try:
            return self.value(node)
        finally:
            self._enclosed -= 1

    def _is_call(self, before: Any, after: Any) -> bool:
        r"""f(t), r(0) and R(\pi/2) are values of functions; \gamma(1 - p) is a product."""
        if kind(core(before)) != "name" or kind(core(after)) != "bracket" or core(after).children[0] != "(":
            return False
        name, arguments = core(before).children[0], core(after).children[1:]
        if name == "i" or (kind(before) == "power" and (name == "e" or names_in(before.children[1]))):
            return False
        is_word = (
            re.fullmatch("(?!hat|bar|tilde|dot|bf|sf|vec.)[A-Za-z]{2,}", name) and name not in LETTER_COMMANDS
        )
        if is_word or self.names.is_function(name, len(arguments)):
            return True
        if len(arguments) > 1:
            return kind(after) != "marked"
        if any(map(self._is_operator, leaves(arguments[0]))):
            return False
        return is_one_name(arguments[0]) or self._takes_expression(
            name, arguments[0], kind(after) == "bracket"
        )

    def _is_operator(self, leaf: Any) -> bool:
        is_pauli = leaf.type == "NAME" and self.names.has_operators and spelling.pauli_letter(leaf)
        return bool(is_pauli or leaf.type in ("BEGIN", "KET", "BRA") or leaf == r"\otimes")

    def _takes_expression(self, name: Any, argument: Any, is_bare: bool) -> bool:
        """Whether name(argument) is the value of a function, where the argument is more than one name.

        It is if the formula uses the name as a function elsewhere, and it is not if the name has a value.
        Otherwise the brackets around a sum are taken to make a factor. Those around a single term would be
        needless in a product, so they make a call, with a warning.
        """
        if name in ("O", "calO") or name in self.names.place.formula.called:
            return True
        inside, is_sum = list(leaves(argument)), len(argument.children) > 1
        if self.names.is_known(name) or "i" in inside:
            return False
        if is_bare and not is_sum:
            self.warn(name, f"{name}(...) is read as the value of a function, and not as a product.")
            return True
        if not self._enclosed and (name == "f" or inside[:2] in (["t", "-"], ["t", "+"], ["-", "t"])):
            self.warn(name, f"{name}(...) is read as a product, and not as the value of a function.")
        return False

    def _grouped(self, children: list[Any]) -> list[Any]:
        """With each function value, and each bra with its ket, as one part."""
        found: list[Any] = []
        bra = None
        for part in children:
            if found and self._is_call(found[-1], part):
                call = Tree("call", [core(found[-1]).children[0], *core(part).children[1:]])
                found[-1] = _rewrapped(part, _rewrapped(found[-1], call))
            elif found and kind(part) in POSTFIX and [*leaves(found[-1])] == ["diag"]:
                found[-1] = _rewrapped(part, Tree("term", [found[-1], core(part)]))
            elif (
                kind(core(part)) == "ket" and bra is not None and self._is_opaque([*found[bra:], core(part)])
            ):
                found[bra:] = [_rewrapped(part, Tree("element", [*found[bra:], core(part)]))]
            else:
                is_first_bra = kind(part) == "bra" and not (found and kind(found[-1]) == "bra")
                found.append(part)
                bra = len(found) - 1 if is_first_bra else bra
            bra = None if kind(core(part)) == "ket" else bra
        return found

    def _is_opaque(self, parts: list[Any]) -> bool:
        """Whether <a|A|b> has a part that is not defined, so that it is only the name of a number."""
        for part in parts:
            if kind(part) in ("ket", "bra"):
                if not values.levels(part.children[0]) and self.names.defined_ket(part.children[0]) is None:
                    return True
            elif kind(part) not in ("", "function", "derivative"):
                value = self.value(part)
                if not values.is_operator(value) and value.free_symbols:
                    return True
        return False

    def _is_simple(self, node: Any) -> bool:
        """Whether it may be part of an argument or a denominator that has no brackets."""
        if not isinstance(node, Tree) or is_euler(node, self.names):
            return False
        head = core(node)
        if head.data not in ("name", "number", "constant", "root") or node.data == "marked":
            return False
        return head.data != "name" or not values.is_operator(self.value(head))

    def _run(self, parts: list[Any]) -> list[Any]:
        """Take the simple factors that stand next."""
        found = []
        while parts and self._is_simple(parts[0]):
            found.append(parts.pop(0))
        return found

    def _product(self, nodes: list[Any]) -> Value:
        return functools.reduce(values.multiply, map(self.value, nodes))

    def _argument(self, function: Any, first: Any, parts: list[Any]) -> list[Any]:
        """A bracket, or else the first factor and the simple ones after it."""
        name, is_time_next = function.children[0], bool(parts) and [*leaves(parts[0])] == ["t"]
        if kind(bare(first)) == "bracket":
            return [first]
        if name in ("Tr", "tr", "det"):
            count = next((k for k, part in enumerate(parts) if kind(part) in ("", "function")), len(parts))
            return [first, *(parts.pop(0) for _ in range(count))]
        if first.data == "group":
            if parts and self._is_simple(parts[0]) and (is_time_next or not names_in(first)):
                self.warn(function, f"only what is in braces is read as the argument of {name}.")
            return [first]
        if first.data == "fraction" and names_in(first) and not is_time_next:
            return [first]
        return [first, *self._run(parts)]

    def _called(self, function: Any, nodes: list[Any]) -> Value:
        name = function.children[0]
        if name == "diag":
            if kind(bare(nodes[0])) != "bracket":
                raise token_of(function).error("diag needs its entries in brackets.")
            entries = [self.value(entry) for entry in bare(nodes[0]).children[1:]]
            if len(entries) < 2:
                raise token_of(function).error("diag needs a list of entries.")
            return values.diagonal(entries)
        argument = self.inner(nodes[0]) if len(nodes) == 1 else self._product(nodes)
        if name in ("Tr", "tr", "det"):
            if not isinstance(argument, Matrix) and values.is_operator(argument):
                self.warn(function, "the identity is taken to have two rows.")
            return (values.determinant if name == "det" else values.trace)(values.sized(argument, 2))
        if name not in _SCALAR_FUNCTIONS:
            return bounded_arithmetic.call(name, argument)
        if name in ("Re", "Im"):
            self.names.conjugating(argument, token_of(function), by_name=True)
            mirrored = values.conjugate(argument)
            if isinstance(argument, Matrix):
                return (argument + mirrored) / 2 if name == "Re" else (argument - mirrored) / (2 * sp.I)
        if isinstance(argument, Matrix):
            raise QplexError(f"{name} of a matrix is not defined here.")
        return _SCALAR_FUNCTIONS[name](argument)

    def _applied(self, function: Any, parts: list[Any]) -> Value:
        name, *scripts = function.children
        if not parts or kind(parts[0]) in ("", "function", "derivative"):
            raise token_of(function).error(f"{name} has no argument.")
        first, outer = parts.pop(0), None
        if first.data == "power" and first.children[0].data in ("bracket", "group"):
            first, outer = first.children
        nodes = self._argument(function, first, parts)
        value = self._called(function, nodes)
        named = [
            node for node in nodes if node.data not in ("number", "constant", "fraction") or names_in(node)
        ]
        if name not in ("Tr", "tr", "det") and (
            len(named) > 1
            or (named[-1:] not in ([], [first]) and first.data == "fraction" and "pi" in [*leaves(first)])
        ):
            usual = [*leaves(nodes[-1])] == ["t"] and first.data != "fraction"
            self.warn(
                function,
                f"without brackets, the argument is read as in {value}.",
                "note" if usual else "warning",
            )
        is_outside = outer is not None and first.data == "bracket"
        if is_outside or (first.data != "bracket" and parts and parts[0] == "/"):
            self.warn(function, f"what follows is read as acting on {value}, not on its argument.")
        for node in filter(None, (*scripts, outer)):
            if node.data == "base":
                value = bounded_arithmetic.divide(
                    value, bounded_arithmetic.call("log", self.value(node.children[0]))
                )
            elif (raised := self.value(node)) == -1 and node is not outer:
                raise token_of(function).error(
                    f"{name}^{{-1}} may be the inverse function or the reciprocal."
                )
            else:
                value = values.power(value, raised)
        return value

    def _differentiated(self, value: Value, variable: str) -> Value:
        """The derivative of a value by a variable.

        If the caller gave the `rates` of symbols, it is the total derivative by those. Otherwise it is the
        partial derivative, if the variable occurs. If it does not, each symbol is taken to be a function of
        it.
        """
        if isinstance(value, Matrix):
            rows = value.to_sympy()
            is_explicit = self.names.symbol(variable) in value.free_symbols
            return Matrix.of(
                rows.applyfunc(
                    lambda x: (
                        x.diff(self.names.symbol(variable))
                        if is_explicit and not self.names.setting.rates
                        else self._differentiated(x, variable)
                    )
                )
            )
        symbol, rates = self.names.symbol(variable), self.names.setting.rates
        if rates:
            return sp.Add(
                value.diff(symbol), *(value.diff(s) * rates[s] for s in value.free_symbols & rates.keys())
            )
        if symbol in value.free_symbols:
            return value.diff(symbol)
        functions = {
            s: sp.Function(s.name, **s.assumptions0 if s.is_complex else {})(symbol)
            for s in value.free_symbols - {values.IDENTITY}
        }
        return value.xreplace(functions).diff(symbol)

    def _denominator(self, operator: Any, node: Any, value: Value, parts: list[Any]) -> Value:
        if (
            not parts
            or kind(parts[0]) in ("", "matrix", "ket", "bra")
            or (kind(parts[0]) == "name" and not self._is_simple(parts[0]))
        ):
            return value
        if kind(parts[0]) == "bracket" and any(leaf.type in ("BEGIN", "KET") for leaf in leaves(parts[0])):
            return value
        more = self._run(parts) if self._is_simple(node) else []
        value = values.multiply(value, self._product(more)) if more else value
        usual = bool(more) and self._enclosed and node.data == "number"
        self.warn(
            operator, f"the denominator after / is read as {brief(value)}.", "note" if usual else "warning"
        )
        return value

    def _check_order(self, left: Value, right: Value, node: Any, before: Any) -> None:
        """Warn where a name that is read as a number may be an operator, which does not commute."""
        findings, place = self.names.findings, self.names.place
        mine, theirs = _operators_in(left, self.names), _operators_in(right, self.names)
        shapes = [x.shape for x in (left, right) if isinstance(x, Matrix)]
        name = str(core(node).children[0]) if kind(core(node)) in ("name", "call") else ""
        if (
            mine
            and theirs
            and len(mine | theirs) > 1
            and (place.in_entry or (shapes and 1 not in sum(shapes, ())))
        ):
            pair = " and ".join(sorted(mine | theirs)[:2])
            findings.suspect(
                token_of(node), f"{pair} may be operators, but are read as numbers, which commute."
            )
        elif name and isinstance(left, Matrix) and not values.is_operator(right) and right.free_symbols:
            if theirs or (
                _LIKE_VECTOR.match(name)
                and not self.names.is_known(name)
                and name not in place.formula.entries
            ):
                self.warn(node, f"{name} follows a matrix and may be one, but is read as a number.")
        elif mine and isinstance(right, Matrix) and not isinstance(left, Matrix) and not place.in_entry:
            odd = [
                each
                for each in sorted(mine)
                if not re.fullmatch("[A-Z](_.*)?", each) or kind(before) == "marked"
            ]
            message = f"{(odd or sorted(mine))[0]} is read as a number, and not as an operator."
            (findings.warn if odd else findings.guess)(token_of(before), message)
        if name and place.in_entry and kind(node) == "marked" and node.children[1] == "dagger":
            findings.suspect(token_of(node), f"{name} may be an operator, but is read as a number.")

    def _factors(self, parts: list[Any]) -> Value:
        """Take factors from `parts` up to the next tensor product or direct sum, and return their product."""
        result: Value = sp.S.One
        before = None
        while parts and parts[0] not in (r"\otimes", r"\oplus"):
            operator = (
                parts.pop(0) if not isinstance(parts[0], Tree) and parts[0].type == "OPERATOR" else None
            )
            sign = "+" if isinstance(parts[0], Tree) else parts.pop(0)
            if sign not in ("+", "-"):
                raise QplexError(f"{sign} needs brackets here.")
            node = parts.pop(0)
            if node.data == "derivative":
                if not parts:
                    raise token_of(node).error("the derivative acts on nothing.")
                value = self._differentiated(self._factors(parts), node.children[0])
            else:
                value = self._applied(node, parts) if node.data == "function" else self.value(node)
            value = -value if sign == "-" else value
            if (operator, kind(before), node.data) == (None, "number", "fraction") and isinstance(
                value, sp.Rational
            ):
                self.warn(node, "a number before a fraction is read as a product, not as a mixed number.")
            if (
                kind(core(node)) == "group"
                and len(core(node).children[0].children) > 1
                and operator != "/"
                and (before is not None or parts or node.data != "group")
            ):
                self.warn(node, "braces are read as brackets, though they are not printed.")
            if operator == "/":
                result = bounded_arithmetic.divide(result, self._denominator(operator, node, value, parts))
            elif operator is None and kind(before) == node.data and node.data in ("ket", "bra"):
                result = bounded_arithmetic.kron(result, value)
            else:
                while node.data in ("ket", "bra") and parts and kind(parts[0]) == node.data:
                    value = bounded_arithmetic.kron(value, self.value(parts.pop(0)))
                self._check_order(result, value, node, before or node)
                result = value if before is None else self._times(result, operator, value, node)
            before = node
        return result

    def _times(self, left: Value, operator: str | None, right: Value, node: Any) -> Value:
        is_vectors = (
            isinstance(left, Matrix)
            and isinstance(right, Matrix)
            and left.shape == right.shape
            and 1 in left.shape
        )
        if is_vectors and operator == r"\cdot":
            self.names.findings.guess(
                token_of(node), "the dot is read as the sum of the products of entries."
            )
            return (left.transpose() @ right).trace().expr
        return values.multiply(left, right)

    def term(self, children: list[Any]) -> Value:
        """A product binds before a tensor product, and that before a direct sum."""
        if len(children) == 1 and children[0].data not in ("function", "derivative", "marked", "power"):
            return self.value(children[0])
        parts = self._grouped(children)
        summands = [self._factors(parts)]
        while parts:
            operator, value = parts.pop(0), values.sized(self._factors(parts), 2)
            if operator == r"\oplus":
                summands.append(value)
            else:
                summands[-1] = bounded_arithmetic.kron(values.sized(summands[-1], 2), value)
        if len(summands) > 1 and not any(isinstance(each, Matrix) for each in summands):
            raise QplexError("a direct sum needs a matrix. Sums modulo 2 are not read.")
        return values.diagonal(summands) if len(summands) > 1 else summands[0]
