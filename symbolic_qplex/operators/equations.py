"""The equations of motion for some mean values, as an object that can be read, printed and typeset."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from ..display import Displayed
from ..exact.algebra.matrices import to_floats
from ..exact.algebra.rings.scalar import Scalar
from ..exact.numerics.precision import isolated
from . import normal_order
from .heisenberg import Heisenberg, Polynomial
from .normal_order import Monomial
from .words import RAISE, SPIN, Word, operator_of

Row = tuple[Word, list[tuple[sp.Expr, Word]]]


def _terms(operator: Polynomial, is_exact: bool) -> list[tuple[sp.Expr, Word]]:
    """With the creation operators first in each word, and the constant last."""
    found = []
    for monomial, value in sorted(operator.items(), key=lambda item: not item[0]):
        word, sign = normal_order.as_printed(monomial)
        coefficient = (value if sign > 0 else -value).expr
        found.append((coefficient if is_exact else to_floats.with_floats(coefficient), word))
    return found


def _product(word: Word) -> sp.Expr:
    return sp.Mul(*itertools.starmap(operator_of, word))


def to_sympy(operator: Polynomial, is_exact: bool) -> sp.Expr:
    """The operator in SymPy's classes, in normal order."""
    return sp.Add(*(coefficient * _product(word) for coefficient, word in _terms(operator, is_exact)))


def _mean(word: Word) -> str:
    """As text, with the labels of the spins, which SymPy leaves out."""
    factors = []
    for (site, letter), run in itertools.groupby(word):
        name = f"σ{letter}" + f"[{site.name}]" * bool(site.name) if site.kind == SPIN else site.name
        count = len(list(run))
        factors.append(name + "†" * (letter == RAISE and site.kind != SPIN) + f"^{count}" * (count > 1))
    return f"⟨{' '.join(factors)}⟩"


def rows_of(equations: Equations) -> list[Row]:
    """Each monomial with the terms of its derivative. Of two that are each other's adjoint, one is given."""
    earlier: set[Monomial] = set()
    rows = []
    for monomial, row in equations._rows.items():
        if normal_order.adjoint(monomial)[0] not in earlier:
            rows.append(row)
        earlier.add(monomial)
    return rows


@isolated
class Equations(Mapping[sp.Expr, sp.Expr], Displayed):
    """A closed set of equations for mean values, as `MasterEquation.equations` returns it.

    It is a mapping from each operator A, in normal order, to the operator whose mean is d<A>/dt. `print` and
    `sq.latex.system` write the equations out, and leave out those that are the conjugates of others.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> from sympy.physics.quantum.boson import BosonOp
    >>> a = BosonOp("a")
    >>> equations = sq.MasterEquation(0, [a]).equations(a)
    >>> equations[a], len(equations)
    (-a/2, 1)
    >>> print(equations)
    d⟨a⟩/dt = -1/2 ⟨a⟩
    """

    def __init__(self, model: Heisenberg, monomials: Sequence[Monomial], is_exact: bool) -> None:
        self._model, self._monomials, self._is_exact = model, list(monomials), is_exact

    @cached_property
    def _rows(self) -> dict[Monomial, Row]:
        found = {}
        for monomial in self._monomials:
            word, sign = normal_order.as_printed(monomial)
            slope = self._model.derivative({monomial: Scalar.of(sign)})
            ordered = {
                m: slope[m]
                for m in sorted(slope, key=lambda m: (m != monomial, normal_order.simplest_first(m)))
            }
            found[monomial] = word, _terms(ordered, self._is_exact)
        return found

    @cached_property
    def _table(self) -> dict[sp.Expr, sp.Expr]:
        return {
            _product(word): sp.Add(*(coefficient * _product(other) for coefficient, other in terms))
            for word, terms in self._rows.values()
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return Equations, (self._model, self._monomials, self._is_exact)

    def __getitem__(self, operator: sp.Expr) -> sp.Expr:
        return self._table[operator]

    def __iter__(self) -> Iterator[sp.Expr]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._monomials)

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return "", [("", self)]

    def __repr__(self) -> str:
        lines = []
        for word, terms in rows_of(self):
            texts = []
            for coefficient, other in terms:
                factor = f"({coefficient})" if coefficient.is_Add else str(coefficient)
                texts.append(
                    {"1": "", "-1": "-"}.get(factor, f"{factor} ") + _mean(other) if other else factor
                )
            lines.append(f"d{_mean(word)}/dt = {' + '.join(texts).replace(' + -', ' - ') or 0}")
        return "\n".join(lines)
