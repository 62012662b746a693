"""The expression language for modes, fermions and spins: polynomials in them, indices and sums over sites."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import lark
import sympy as sp

from ..errors import QplexError, brief, suggestion
from ..exact.solving import bounded_arithmetic
from ..names import in_ascii
from ..operators import words
from ..operators.heisenberg import in_normal_order
from ..representation.reference.as_given import conjugate
from . import expressions
from .expressions import OPERATOR_NAMES, Evaluator
from .modes import Modes
from .sites import Sites

MAX_STEPS = 20_000  # of all the sums in one expression together
LOOPS = ("sum", "each")

_PAULI = {"X": "SigmaX", "Y": "SigmaY", "Z": "SigmaZ", "-": "SigmaMinus", "+": "SigmaPlus"}
_FOR_MATRICES = ("kron", "eye", "destroy", "create", "diag", "on")
_NO_MATRICES = (
    "a model with modes, fermions or spins has no matrices, kets or tensor products. Write a product of "
    "their operators, such as a† * b or X[0] * X[1]."
)
EACH_STANDS_ALONE = "each(...) must be a whole jump or observable. Put any factor inside it, or use sum(...)."

Tree = lark.Tree[lark.Token]


class Each(dict[tuple[int, ...], sp.Expr]):
    """The value of each(...): an operator for each value of the indices."""


class _Loop(NamedTuple):
    """The arguments of a sum, which Lark passes over, since they have no value before the index has one."""

    function: str
    arguments: list[Tree]


def is_operator(value: Any) -> bool:
    """Whether a value is one, and not a scalar."""
    return isinstance(value, sp.Expr) and not value.is_commutative


def adjoint_of(expr: sp.Expr) -> sp.Expr:
    """The Hermitian conjugate of a polynomial. Plain symbols and roots are real."""
    if expr.is_commutative:
        return conjugate(expr)
    if expr.is_Add or expr.is_Mul:
        return expr.func(*map(adjoint_of, reversed(expr.args)))
    if expr.is_Pow:
        return adjoint_of(expr.base) ** expr.exp
    return expr.adjoint()


def _names_as_values(tree: Tree) -> Iterator[str]:
    """The names in it, but for those in an index or in the bounds of a sum."""
    waiting: list[Any] = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, _Loop):
            waiting += node.arguments[3:]
        elif isinstance(node, lark.Tree) and node.data == "name":
            yield str(node.children[0])
        elif isinstance(node, lark.Tree) and node.data != "site":
            waiting += node.children


def _integer(value: Any, what: str) -> int:
    if not (isinstance(value, sp.Expr) and value.is_Integer):
        raise QplexError(
            f"{what} should be a whole number, but is {brief(value)}. Name one under [definitions]."
        )
    return int(value)


class OperatorEvaluator(Evaluator):
    """Works out an expression as a SymPy polynomial in the operators of `sites`, or as an `Each`."""

    def __init__(self, names: Mapping[str, Any], sites: Sites) -> None:
        super().__init__(names, None, Modes(None))
        self.sites, self.steps = sites, 0

    def _tree(self, text: str) -> Tree:
        tree = expressions.checked_tree(expressions.parsed(text, self.names, has_sites=True))
        node: Any
        for node in list(tree.iter_subtrees()):
            head = node.children[0]
            if node.data == "site":  # the name has no value without its index
                node.children[0] = head.children[0] if head.data == "name" else None
            elif node.data == "call" and head in LOOPS:
                node.data, node.children = "loop", [_Loop(str(head), node.children[1:])]
        return tree

    def _call_userfunc(self, tree: Any, new_children: Any = None) -> Any:
        if any(isinstance(child, Each) for child in new_children or ()):
            raise lark.exceptions.VisitError(tree.data, tree, QplexError(EACH_STANDS_ALONE))
        return super()._call_userfunc(tree, new_children)

    def _pauli(self, letter: str, spin: sp.Expr) -> sp.Expr:
        from sympy.physics.quantum import pauli

        return getattr(pauli, _PAULI[letter])(*spin.args)

    def _spin(self, name: str, index: Any) -> sp.Expr:
        """The one that is meant in X[index]."""
        spins = self.sites.numbered_spins
        if index in self.sites.spins:
            return index
        if not self.sites.spins:
            raise QplexError(f"{name} acts on a spin, and none is declared. Write spins = 1 at the top.")
        if not spins or index is None or is_operator(index):
            example = 0 if spins else self.sites.name_of(self.sites.spins[0])
            raise QplexError(f"say which spin {name} acts on, as in {name}[{example}].")
        if not 0 <= _integer(index, "an index") < len(spins):
            raise QplexError(f"there is no spin {index}: they are counted from 0 to {len(spins) - 1}.")
        return spins[index]

    def name(self, parts: list[str]) -> Any:
        name = in_ascii(parts[0])
        if name in self.names or name in expressions.CONSTANTS:
            return super().name(parts)
        if (site := self.sites.in_row(name)) is not None:
            return site
        if name in self.sites.rows:
            raise QplexError(f"'{name}' is a row of sites. Give an index, as in {name}[0].")
        if (letter := OPERATOR_NAMES.get(name, name)) in _PAULI:
            spins = self.sites.spins
            return self._pauli(letter, spins[0] if len(spins) == 1 else self._spin(name, None))
        if match := re.fullmatch(r"([XYZ])_?([0-9]{1,3})", name):
            return self._pauli(match[1], self._spin(match[1], sp.Integer(int(match[2]))))
        if name == "I":
            raise QplexError("write i for the imaginary unit, and 1 for the identity.")
        if re.fullmatch("[IXYZ]+", name):
            raise QplexError(_NO_MATRICES)
        return super().name(parts)

    def site(self, parts: list[Any]) -> sp.Expr:
        """a[k] and X[k]; also g[k], for the parameters g_0, g_1, ..."""
        if parts[0] is None:
            raise QplexError("only a name takes an index. A product needs *.")
        name, index = in_ascii(parts[0]), parts[1]
        if name not in self.sites.rows and (letter := OPERATOR_NAMES.get(name, name)) in _PAULI:
            return self._pauli(letter, self._spin(name, index))
        k = _integer(index, "an index")
        if (row := self.sites.rows.get(name)) is not None:
            if not 0 <= k < len(row):
                raise QplexError(f"there is no {name}[{k}]: the index runs from 0 to {len(row) - 1}.")
            return row[k]
        for spelling in (f"{name}_{k}", f"{name}{k}")[: 1 if name[-1].isdigit() else 2]:
            if spelling in self.names:
                return self.names[spelling]
        hint = suggestion(name, [*self.sites.rows, "X", "Y", "Z", "sigma_-", "sigma_+"])
        raise QplexError(f"'{name}' is no row of sites, and no parameter {name}_{k} is declared. {hint}")

    def _index(self, loop: _Loop) -> str:
        """The name that a sum binds."""
        if len(loop.arguments) != 4 or loop.arguments[0].data != "name":
            raise QplexError(
                f"write {loop.function}(k, first, last, term). The index k takes both ends, as in "
                f"{loop.function}(k, 0, 2, Z[k])."
            )
        name = in_ascii(str(loop.arguments[0].children[0]))
        if name in self.names or name in self.sites.rows or name == "pi":
            raise QplexError(f"the index '{name}' has a meaning already. Choose another.")
        if name == "i" and name in _names_as_values(loop.arguments[3]):
            raise QplexError("i may be the index or the imaginary unit here. Choose another index.")
        return name

    def loop(self, parts: list[_Loop]) -> Any:
        """sum(k, first, last, term), or each(...)."""
        (loop,), outer, terms = parts, self.names, Each()
        name = self._index(loop)
        first, last = (_integer(self.transform(x), "a bound") for x in loop.arguments[1:3])
        if last < first - 1:
            raise QplexError(f"the index runs upwards, but the bounds are {first} and {last}.")
        self.steps += last - first + 1
        if self.steps > MAX_STEPS:
            raise QplexError(f"the sums have more than the limit of {MAX_STEPS:,} terms.")
        for k in range(first, last + 1):
            self.names = {**outer, name: sp.Integer(k)}
            term = self.transform(loop.arguments[3])
            if not isinstance(term, Each):
                terms[(k,)] = term
            elif loop.function == "each":
                terms.update({(k, *inner): x for inner, x in term.items()})
            else:
                raise QplexError(EACH_STANDS_ALONE)
        self.names = outer
        return terms if loop.function == "each" else bounded_arithmetic.add(list(terms.values()))

    def call(self, parts: list[Any]) -> Any:
        name, *arguments = parts
        if name in _FOR_MATRICES:
            raise QplexError(f"{name}(): {_NO_MATRICES}")
        is_indexed = name in self.sites.rows or OPERATOR_NAMES.get(in_ascii(name), name) in _PAULI
        if arguments and is_indexed and name not in self.names:
            raise QplexError(f"an index goes in square brackets, as in {name}[0].")
        if name == "num":
            if len(arguments) != 1 or arguments[0] not in self.sites.kinds:
                raise QplexError("num() takes a mode, a fermion or a spin, as in num(a).")
            return adjoint_of(arguments[0]) * arguments[0]
        if name != "dag" and in_ascii(name) not in self.sites.operators and any(map(is_operator, arguments)):
            raise QplexError(
                f"{name}() of an operator is not defined here. Write a polynomial, with a† for the adjoint."
            )
        return super().call(parts)

    def adjoint(self, parts: list[Any]) -> sp.Expr:
        return adjoint_of(parts[0])

    def dirac(self, parts: list[Any]) -> Any:
        raise QplexError(_NO_MATRICES)

    listed = dirac

    def power(self, parts: list[Any]) -> Any:
        base, _, exponent = parts
        if not (is_operator(base) or is_operator(exponent)):
            return super().power(parts)
        if not (exponent.is_Integer and 0 <= exponent <= words.MAX_LETTERS):
            raise QplexError(f"a power with operators needs a whole exponent from 0 to {words.MAX_LETTERS}.")
        return bounded_arithmetic.checked(base**exponent)

    def _differ(self, first: Any, second: Any) -> bool:
        return bool(in_normal_order(words.read_operator(first - second, "h.c.")[0]))

    def product(self, parts: list[Any]) -> Any:
        result = parts[0]
        for operator, value in zip(parts[1::2], parts[2::2], strict=True):
            if operator == "⊗":
                raise QplexError(_NO_MATRICES)
            if operator == "/" and is_operator(value):
                raise QplexError("nothing can be divided by an operator.")
            if operator != "%":
                result = bounded_arithmetic.binary(result, operator, value)
            elif _integer(value, "each side of %") > 0:
                result = sp.Integer(_integer(result, "each side of %") % value)
            else:
                raise QplexError("% needs a positive number on its right.")
        return result
