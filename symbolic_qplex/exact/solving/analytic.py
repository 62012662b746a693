"""The functions of time that a closed form may be built from, and where they stop being analytic.

Solving and proving both rest on derivatives, which are blind to a jump. So this is a list of what is safe. A
function that is not on it is a switch: `switches.py` locates it, or the model takes the numerical route.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ..algebra.expressions.realness import holds_i, known_sign
from ..algebra.matrices.matrix import Matrix
from ..algebra.rings.scalar import Scalar

_ENTIRE = (
    *(sp.Add, sp.Mul, sp.exp, sp.cos, sp.sin, sp.cosh, sp.sinh, sp.sinc, sp.erf, sp.erfc, sp.erfi),
    *(sp.Si, sp.Shi, sp.fresnels, sp.fresnelc, sp.airyai, sp.airybi, sp.airyaiprime, sp.airybiprime),
    *(sp.re, sp.im, sp.conjugate),  # of an analytic function of a real time
)
_ON_REAL_LINE = (sp.tanh, sp.sech, sp.atan, sp.asinh)
_BOUNDED = (  # wherever their arguments are
    *(
        sp.Heaviside,
        sp.sign,
        sp.Abs,
        sp.Max,
        sp.Min,
        sp.floor,
        sp.ceiling,
        sp.frac,
        sp.Mod,
        sp.KroneckerDelta,
    ),
    *(sp.arg, sp.atan2, sp.acot),
)
_POLES = {sp.tan: sp.cos, sp.sec: sp.cos, sp.cot: sp.sin, sp.csc: sp.sin, sp.coth: sp.sinh, sp.csch: sp.sinh}
_FOR_POSITIVE = (sp.gamma, sp.loggamma, sp.LambertW, sp.Ei, sp.Ci, sp.Chi, sp.factorial)
_POLYNOMIALS = (sp.hermite, sp.legendre, sp.laguerre, sp.assoc_laguerre, sp.chebyshevt, sp.chebyshevu)
_BESSEL = (sp.besselj, sp.besseli, sp.bessely, sp.besselk)


class NotAnalytic(Exception):
    """Its argument is a function of time that is not known to be analytic."""


class Margin(NamedTuple):
    """Where `value` vanishes there is a pole, or else a branch point with a finite value."""

    value: sp.Expr
    is_pole: bool


def margins(exprs: Iterable[sp.Basic], t: sp.Symbol) -> list[Margin]:
    """The expressions are analytic in t wherever none of these vanishes.

    An undefined function counts as analytic. Anything that is not on the lists raises `NotAnalytic`.
    """
    return list(dict.fromkeys(margin for expr in exprs for margin in _margins(expr, t)))


def poles(expr: sp.Basic, t: sp.Symbol) -> Iterator[Margin]:
    """The poles of all parts of an expression, whether or not a switch hides them.

    It raises `NotAnalytic` for a part that is not known to be bounded between them.
    """
    if t not in expr.free_symbols or expr == t:
        return
    if isinstance(expr, sp.Piecewise) and expr.args[-1].cond is not sp.true:
        raise NotAnalytic(expr)
    if isinstance(expr, sp.Piecewise):
        operands = [value for value, _ in expr.args]
    elif isinstance(expr, (*_BOUNDED, *_ENTIRE, AppliedUndef)) or (expr.is_Pow and expr.exp.is_nonnegative):
        operands = list(expr.args)
    elif isinstance(expr, sp.Sum) and not any(x.has(t) for x in expr.limits):
        operands = []
        if any(poles(expr.function, t)):
            raise NotAnalytic(expr)
    elif isinstance(expr, sp.Pow | sp.Function):
        operands = list(expr.args)
        yield from (margin for margin in own_margins(expr, t) if margin.is_pole)
    else:
        operands = []
        yield from (margin for margin in _margins(expr, t) if margin.is_pole)
    for operand in operands:
        yield from poles(operand, t)


def generators_of(matrix: Matrix) -> list[sp.Expr]:
    """The generators of the matrix's ring, with 1 for each that it does not use."""
    used = set(matrix.used())
    return [variable.expr if i in used else sp.S.One for i, variable in enumerate(matrix.ring.variables)]


def margins_of(matrix: Matrix, t: sp.Symbol) -> list[Margin]:
    """`margins`, for a matrix over a ring."""
    below = (Scalar(matrix.ring, factor).expr for factor, _ in matrix.denominator.factor()[1])
    return [*margins(generators_of(matrix), t), *(Margin(x, True) for x in below if t in x.free_symbols)]


def _margins(expr: sp.Basic, t: sp.Symbol) -> Iterator[Margin]:
    if expr == t or t not in expr.free_symbols:
        return
    if isinstance(expr, sp.Integral):
        yield from _of_integral(expr, t)
        return
    if isinstance(expr, sp.Piecewise) and not any(t in condition.free_symbols for _, condition in expr.args):
        operands = [value for value, _ in expr.args]
    elif isinstance(expr, sp.Derivative) and isinstance(expr.expr, AppliedUndef):
        operands = [expr.expr]
    elif isinstance(expr, sp.Subs) and isinstance(expr.expr, sp.Derivative):
        operands = [*expr.point, expr.expr.expr.xreplace(dict.fromkeys(expr.variables, t))]
    elif isinstance(expr, sp.Sum | sp.Product) and not any(x.has(t) for x in expr.limits):
        if margins([expr.function], t):
            raise NotAnalytic(expr)
        operands = []
    elif isinstance(expr, _POLYNOMIALS) and expr.args[0].is_integer and not sp.Tuple(*expr.args[:-1]).has(t):
        operands = [expr.args[-1]]
    elif isinstance(expr, sp.RootSum) and t not in expr.args[0].free_symbols:
        operands = [expr.args[1].expr]
    else:
        operands = list(expr.args)
        yield from own_margins(expr, t)
    for operand in operands:
        yield from _margins(operand, t)


def own_margins(expr: sp.Basic, t: sp.Symbol) -> Iterator[Margin]:
    """The margins of the outermost function alone."""
    if isinstance(expr, (*_ENTIRE, AppliedUndef)):
        return
    if expr.is_Pow and t not in expr.base.free_symbols:
        return
    if expr.is_Pow and expr.exp.is_integer:
        if not expr.exp.is_nonnegative:
            yield Margin(expr.base, True)
        return
    if not isinstance(expr, sp.Expr) or not expr.args:
        raise NotAnalytic(expr)
    argument = expr.args[-1] if isinstance(expr, _BESSEL) else expr.args[0]
    if holds_i(argument) or (isinstance(expr, _BESSEL) and t in expr.args[0].free_symbols):
        raise NotAnalytic(expr)
    if expr.is_Pow or isinstance(expr, sp.log):
        yield Margin(argument, not (expr.is_Pow and expr.exp.is_nonnegative))
    elif isinstance(expr, sp.Abs):
        yield Margin(argument**2, False)
    elif expr.func in _POLES:
        yield Margin(_POLES[expr.func](argument), True)
    elif isinstance(expr, sp.asin | sp.acos | sp.atanh):
        yield from (Margin(1 + side * argument, isinstance(expr, sp.atanh)) for side in (1, -1))
    elif isinstance(expr, sp.acosh):
        yield Margin(argument - 1, False)
    elif isinstance(expr, sp.besselj | sp.besseli) and expr.args[0].is_integer:
        return
    elif isinstance(expr, (*_FOR_POSITIVE, *_BESSEL)) and len(expr.args) <= 1 + isinstance(expr, _BESSEL):
        if known_sign(argument.xreplace({t: sp.Dummy(positive=True)})) != 1:
            raise NotAnalytic(expr)
        yield Margin(argument, True)
    elif not isinstance(expr, _ON_REAL_LINE):
        raise NotAnalytic(expr)


def _of_integral(expr: sp.Integral, t: sp.Symbol) -> Iterator[Margin]:
    """From 0 to t it is analytic as long as its integrand is. Any other needs an integrand that always is."""
    if len(expr.limits) > 1 or len(expr.limits[0]) != 3:
        raise NotAnalytic(expr)
    variable, start, end = expr.limits[0]
    inner = margins([expr.function], variable)
    if (start, end) == (0, t) and (variable == t or t not in expr.function.free_symbols):
        yield from (Margin(value.xreplace({variable: t}), is_pole) for value, is_pole in inner)
    elif inner or margins([expr.function], t):
        raise NotAnalytic(expr)
    else:
        yield from margins([start, end], t)
