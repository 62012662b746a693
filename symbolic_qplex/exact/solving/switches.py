"""Functions that change their formula at some times: steps, pulses, absolute values, square waves."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import BooleanFunction

from ..algebra.expressions.atoms import factored
from ..algebra.expressions.realness import holds_i, known_sign
from ..algebra.rings.scalar import Scalar
from ..deciding.regions import Constraint, is_nonnegative, region
from .zeros import NotLocated, UnknownOrder, earliest, factors_in, is_before, line, next_zero

MAX_PIECES = 40


def written_out(expr: sp.Basic) -> sp.Basic:
    """A short Sum or Product term by term, and anything else as it is."""
    if not isinstance(expr, sp.Sum | sp.Product) or len(expr.limits) > 1:
        return expr
    index, first, last = expr.limits[0]
    if not (first.is_Integer and last.is_Integer and 0 <= last - first < MAX_PIECES):
        return expr
    terms = (expr.function.xreplace({index: sp.Integer(k)}) for k in range(first, last + 1))
    return (sp.Add if isinstance(expr, sp.Sum) else sp.Mul)(*terms)


class _After:
    """The formulas that hold just after a time. `later` gathers the times at which one of them may change."""

    def __init__(self, t: sp.Symbol, start: sp.Expr, is_bounded: bool) -> None:
        self.t, self.start, self.is_bounded = t, start, is_bounded
        self.later: list[sp.Expr] = []
        self.nonzero: list[sp.Expr] = []  # values that were taken to have a sign, although they may vanish

    def sign(self, gap: sp.Expr) -> int:
        """Of a function of time without switches."""
        zero = next_zero(gap, self.t, self.start)
        waves = (wave for factor in factors_in(gap, self.t) for wave in factor.atoms(sp.cos, sp.sin))
        if zero is not sp.oo and not self.is_bounded and any(wave.has(self.t) for wave in waves):
            raise NotLocated(gap)  # there may be no last switch
        if (found := line(gap, self.t)) is not None:
            sign = known_sign(found[0]) * (1 if zero is sp.oo else -1)
            self.nonzero.append(found[0])
        else:
            inside = self.start + 1 if zero is sp.oo else (self.start + zero) / 2
            value = Scalar.of(gap.xreplace({self.t: inside}))
            sign = 1 if is_nonnegative(value) else -is_nonnegative(-value)
            self.nonzero.append(value.expr)
        if not sign:
            raise NotLocated(gap)
        self.later.append(zero)
        return sign

    def floor(self, expr: sp.Expr) -> sp.Expr:
        """Of a linear function of time."""
        if self.t not in expr.free_symbols:
            return sp.floor(expr)
        found = line(expr, self.t) if self.is_bounded else None
        if found is None or not (way := known_sign(found[0])):
            raise NotLocated(sp.floor(expr))
        value = Scalar.of(expr.xreplace({self.t: self.start})).expr
        if not (whole := sp.floor(value) if way > 0 else sp.ceiling(value) - 1).is_Integer:
            raise NotLocated(sp.floor(expr))
        self.nonzero.append(found[0])
        self.later.append(Scalar.of((whole + (way > 0) - found[1]) / found[0]).expr)
        return whole

    def _absolute(self, expr: sp.Expr) -> sp.Expr:
        """It is continuous, so it may stay where its zeros cannot be named. They end the domain."""
        try:
            return expr * self.sign(expr)
        except (NotLocated, UnknownOrder):
            return sp.Abs(expr)

    def _root(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """The root of a square is an absolute value."""
        content, factors = factored(base)
        squares = [(f, n) for f, n in factors if n % 2 == 0 and self.t in f.free_symbols and not holds_i(f)]
        if not squares:
            return base**exponent
        rest = sp.Mul(content, *(f**n for f, n in factors if (f, n) not in squares))
        return sp.Mul(rest**exponent, *(self._absolute(f) ** (n * exponent) for f, n in squares))

    def __call__(self, expr: sp.Basic) -> sp.Expr:
        t, expr = self.t, written_out(expr)
        if not expr.args or t not in expr.free_symbols or not isinstance(expr, _LOOKED_INTO):
            return expr
        if isinstance(expr, sp.Piecewise):
            pieces = []
            for value, condition in expr.args:
                if (truth := self(condition)) is not sp.false:
                    pieces.append((self(value), truth))
                if truth is sp.true:
                    break
            return sp.Piecewise(*pieces) if pieces else sp.nan
        if isinstance(expr, sp.SingularityFunction):
            return self(expr.rewrite(sp.Heaviside))
        parts = [self(argument) for argument in expr.args]
        if not any(t in part.free_symbols for part in parts):
            return expr.func(*parts)
        if isinstance(expr, sp.Rel):
            gap = parts[0] - parts[1]
            return expr.func(self.sign(gap), 0) if t in gap.free_symbols else expr.func(gap, 0)
        if isinstance(expr, sp.Heaviside | sp.sign):
            return expr.func(self.sign(parts[0]))
        if isinstance(expr, sp.Abs) and not holds_i(parts[0]):
            return self._absolute(parts[0])
        if expr.is_Pow and parts[1].is_Rational and not parts[1].is_Integer:
            return self._root(*parts)
        if isinstance(expr, sp.Max | sp.Min):
            return functools.reduce(functools.partial(self._extreme, expr.func), parts)
        if isinstance(expr, sp.floor):
            return self.floor(parts[0])
        if isinstance(expr, sp.ceiling):
            return -self.floor(-parts[0])
        if isinstance(expr, sp.frac):
            return parts[0] - self.floor(parts[0])
        if isinstance(expr, sp.Mod):
            return parts[0] - parts[1] * self.floor(parts[0] / parts[1])
        return expr if parts == list(expr.args) else expr.func(*parts)

    def _extreme(self, kind: type, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        if self.t not in (first - second).free_symbols:
            return kind(first - second, 0) + second
        return first if (self.sign(first - second) > 0) == (kind is sp.Max) else second


_LOOKED_INTO = (sp.Add, sp.Mul, sp.Pow, sp.Function, sp.Max, sp.Min, sp.Rel, BooleanFunction)


class Interval(NamedTuple):
    """From `start` on, the expressions have these formulas, unless the parameters are `degenerate`."""

    start: sp.Expr
    formulas: list[sp.Expr]
    degenerate: sp.Basic


def intervals(exprs: Sequence[sp.Expr], t: sp.Symbol, until: sp.Expr = sp.oo) -> list[Interval]:
    """From t = 0 on, the intervals between the switches of the expressions.

    A periodic switch needs the last time `until`. It raises `NotLocated` where a switch cannot be named.
    """
    start, found = sp.S.Zero, list[Interval]()
    for _ in range(MAX_PIECES):
        after = _After(t, start, until is not sp.oo)
        formulas = [after(expr) for expr in exprs]
        degenerate = sp.Or(*(region([Constraint(Scalar.of(x), "==")]) for x in after.nonzero))
        if found and found[-1].formulas == formulas:
            found[-1] = found[-1]._replace(degenerate=found[-1].degenerate | degenerate)
        else:
            found.append(Interval(start, formulas, degenerate))
        later = [time for time in after.later if time is not sp.oo]
        if until is not sp.oo:
            later = [time for time in later if not is_nonnegative(Scalar.of(time - until))]
        start = earliest(later)
        if start is sp.oo or (until is not sp.oo and is_before(until, start)):
            return found
    raise NotLocated(next(expr for expr, formula in zip(exprs, formulas, strict=True) if expr != formula))
