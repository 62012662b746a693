"""What is known to be real, and where. Every rewrite, condition and disproof asks here.

A symbol or an undefined function without assumptions is real. An expression is of one of two sorts:

- It `holds_i`, and is split into a real and an imaginary part.
- It does not, and is real on the domain `where_real`: there its radicands are not negative. Identities
  must hold beyond that domain too. Conjugates, signs and counterexamples are taken on it alone.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ...numerics import balls
from .symbols import as_real, is_complex_symbol

_ALWAYS_REAL = (sp.re, sp.im, sp.Abs, sp.arg)
_REAL_OF_REALS = (
    *(sp.Add, sp.Mul, sp.exp, sp.cos, sp.sin, sp.tan, sp.cot, sp.sec, sp.csc, sp.atan, sp.atan2, sp.sinc),
    *(sp.cosh, sp.sinh, sp.tanh, sp.coth, sp.sech, sp.csch, sp.asinh, sp.erf, sp.erfc, sp.erfi, sp.gamma),
    *(sp.Max, sp.Min, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.factorial, sp.conjugate),
)


class EvenFunction(sp.Function):
    """An opaque value, such as cos(x), that is real wherever its second argument, x², is."""

    is_real = True

    @property
    def real_value(self) -> sp.Expr:
        """What it stands for."""
        return self.args[0]

    def _sympystr(self, printer: Any) -> str:
        return printer.doprint(self.args[0])


def _degree(expr: sp.Expr, symbol: sp.Symbol) -> float:
    """An upper bound, which is infinite if it is no polynomial in the symbol."""
    if expr == symbol or not expr.has(symbol):
        return int(expr == symbol)
    if expr.is_Add or expr.is_Mul:
        degrees = [_degree(part, symbol) for part in expr.args]
        return max(degrees) if expr.is_Add else sum(degrees)
    is_power = expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= 1000
    return _degree(expr.base, symbol) * int(expr.exp) if is_power else math.inf


@lru_cache(maxsize=4096)
def is_integer(expr: sp.Expr) -> bool:
    """Whether it is always an integer. A polynomial in integers is, if it is so on a grid of its degree."""
    if expr.has(sp.floor, sp.ceiling) and as_real(expr).is_integer:
        return True
    symbols = list(expr.free_symbols)
    if expr.is_integer or not symbols or not all(symbol.is_integer for symbol in symbols):
        return bool(expr.is_integer)
    if math.prod(_degree(expr, symbol) + 1 for symbol in symbols) > 1000:  # before it is multiplied out
        return False
    if (polynomial := expr.as_poly(*symbols)) is None:
        return False
    grid = itertools.product(*(range(n + 1) for n in polynomial.degree_list()))
    return all(polynomial.eval(point).is_Integer for point in grid)


def _operands(expr: sp.Expr) -> list[sp.Expr]:
    """The arguments whose values enter the expression's value."""
    if isinstance(expr, sp.Piecewise):
        return [value for value, _ in expr.args]
    if isinstance(expr, sp.Derivative | sp.Integral | sp.Sum | sp.Product):
        return [expr.args[0]]
    if isinstance(expr, sp.RootSum):
        return [expr.args[0], expr.args[1].expr]
    return [argument for argument in expr.args if isinstance(argument, sp.Expr)]


@lru_cache(maxsize=1 << 14)
def holds_i(expr: sp.Expr) -> bool:
    """Whether i is in it: as such, in a complex symbol or function, or as the root of something negative."""
    if isinstance(expr, (*_ALWAYS_REAL, EvenFunction)):
        return False
    if expr.is_Symbol or isinstance(expr, AppliedUndef):
        return is_complex_symbol(expr) or (not expr.is_real and any(map(holds_i, _operands(expr))))
    if expr.is_number and not isinstance(expr, sp.Integral | sp.RootSum):
        return not balls.is_real(expr)
    has_cut = isinstance(expr, sp.log) or (expr.is_Pow and not is_integer(expr.exp))
    return any(map(holds_i, _operands(expr))) or bool(has_cut and known_sign(expr.args[0]) == -1)


@lru_cache(maxsize=1 << 14)
def where_real(expr: sp.Expr) -> sp.Basic:
    """For an expression without i: where it is real, and so is each part of it. `true` is everywhere."""
    if expr.is_number or expr.is_Symbol or isinstance(expr, (*_ALWAYS_REAL, AppliedUndef)):
        return sp.true
    if isinstance(expr, EvenFunction):
        return where_real(expr.args[1])
    operands = _operands(expr)
    inner = sp.And(*map(where_real, operands))
    if isinstance(expr, (*_REAL_OF_REALS, sp.Derivative, sp.RootSum)) or (
        expr.is_Pow and is_integer(expr.exp)
    ):
        return inner
    if expr.is_Pow or isinstance(expr, sp.log):
        relation = sp.Ge if expr.is_Pow else sp.Gt
        return inner if known_sign(operands[0]) == 1 else inner & relation(operands[0], 0, evaluate=False)
    if isinstance(expr, sp.asin | sp.acos | sp.atanh | sp.acosh):
        margin = operands[0] - 1 if isinstance(expr, sp.acosh) else 1 - operands[0] ** 2
        return inner if known_sign(margin) == 1 else inner & sp.Ge(margin, 0, evaluate=False)
    if isinstance(expr, sp.Piecewise) and all(_is_guarded(*piece) for piece in expr.args):
        return sp.true
    if (inner is sp.true and isinstance(expr, sp.Integral | sp.Sum)) or as_real(expr).is_extended_real:
        return sp.true
    return sp.Eq(sp.im(expr, evaluate=False), 0, evaluate=False)


def _is_guarded(value: sp.Expr, condition: sp.Basic) -> bool:
    """Whether a piece of a Piecewise is real wherever it applies.

    That is accepted only if its condition literally states each inequality that makes the value real.
    """

    def margins(relations: sp.Basic) -> set[sp.Expr]:
        parts = (part for part in sp.And.make_args(relations) if part is not sp.true)
        return {sp.expand(part.gts - part.lts) if hasattr(part, "gts") else part for part in parts}

    sides = (side for part in condition.atoms(sp.Rel) for side in part.args)
    given = margins(condition) | margins(sp.And(*map(where_real, sides)))

    return margins(where_real(value)) <= given


def is_real_everywhere(expr: sp.Expr) -> bool:
    """Whether the expression is real for all allowed values, so that its square is never negative."""
    return not holds_i(expr) and where_real(expr) is sp.true


def _bounded_forms(real: sp.Expr) -> Iterator[sp.Expr]:
    """The expression, and then forms of it from whose assumptions SymPy may tell its sign.

    SymPy does not know that exp(x) <= 1 for x <= 0, which every decay needs. So such an exponential is
    replaced by 1 / (1 + w), and a growing one by 1 + w, with a new w >= 0.
    """
    yield real
    sides = {
        e: -1 if e.exp.is_nonpositive else 1
        for e in real.atoms(sp.exp)
        if e.exp.is_nonpositive or e.exp.is_nonnegative
    }
    if sides:
        bounded = real.xreplace({e: (1 + sp.Dummy(nonnegative=True)) ** side for e, side in sides.items()})
        yield (joined := sp.together(bounded))
        if real.is_Add and sp.count_ops(real) <= 20:
            yield sp.expand_mul(sp.numer(joined)) / sp.denom(joined)


@lru_cache(maxsize=4096)
def known_sign(expr: sp.Expr) -> int:
    """1 if it is always real and never negative, -1 if never positive, 0 if a quick look cannot tell."""
    if expr.is_number:
        return balls.sign(expr) or 0
    if any(holds_i(call) for call in expr.atoms(AppliedUndef)) and holds_i(expr):
        return 0
    real = as_real(expr)
    for form in _bounded_forms(real):
        if form.is_extended_nonnegative:
            return 1
        if form.is_extended_nonpositive:
            return -1
    return 0
