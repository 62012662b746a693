"""The times at which a function vanishes: exactly for simple kinds, and else as a condition."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from typing import Any

import flint
import sympy as sp
from flint import arb, fmpq
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from ...budget import OutOfReach
from ...errors import QplexError, brief
from ..algebra.expressions.atoms import factored
from ..algebra.expressions.realness import holds_i, known_sign
from ..algebra.rings.scalar import Scalar
from ..deciding.regions import Constraint, is_nonnegative, region
from ..numerics import balls, mesh
from ..numerics.branches import Values
from .analytic import Margin

BITS = 60  # to which `Sometime` tells times apart

EARLIER = sp.Dummy(
    "s", real=True, dummy_index=2006_13728
)  # a fixed index keeps results equal across processes
_LATER = sp.Dummy("t", positive=True)


class NotLocated(Exception):
    """Its argument vanishes, or may vanish, at times that cannot be named."""


class UnknownOrder(QplexError):
    """Two times cannot be ordered."""


def is_before(first: sp.Expr, second: sp.Expr) -> bool:
    """Whether the first time is never the later one. It refuses unless one of the two is."""
    if is_nonnegative(Scalar.of(second - first)):
        return True
    if is_nonnegative(Scalar.of(first - second)):
        return False
    raise UnknownOrder(
        f"the generator switches at {brief(first)} and at {brief(second)}, and which comes first is unknown. "
        "Write the later time as the earlier one plus a positive symbol, or take the numerical route: .evalf."
    )


def earliest(times: Iterable[sp.Expr]) -> sp.Expr:
    """The first of some times; infinity if there are none."""
    finite = [time for time in times if time is not sp.oo]
    return functools.reduce(lambda a, b: a if is_before(a, b) else b, finite) if finite else sp.oo


def line(expr: sp.Expr, t: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The slope and the value at 0, if it is a polynomial of degree one in t."""
    if not expr.is_polynomial(t) or (polynomial := expr.as_poly(t)) is None or polynomial.degree() != 1:
        return None
    slope, offset = polynomial.all_coeffs()
    return slope, offset


def factors_in(expr: sp.Expr, t: sp.Symbol) -> list[sp.Expr]:
    """The factors that hold t, above and below the line."""
    found = [expr] if line(expr, t) else [factor for factor, _ in factored(expr)[1]]
    return [factor for factor in found if t in factor.free_symbols and not isinstance(factor, sp.exp)]


def never_vanishes(expr: sp.Expr) -> bool:
    """Whether it is proved to have neither a zero nor a pole, for any values of the symbols."""
    value = Scalar.of(expr)
    above = (Scalar(value.ring, part.top) for part in value.parts() if part)
    if _is_never_zero(Scalar(value.ring, value.bottom)) and any(map(_is_never_zero, above)):
        return True
    return bool(expr.is_positive or expr.is_negative)


def _is_never_zero(value: Scalar) -> bool:
    return region([Constraint(value, "==")]) is sp.false


def _inner(factor: sp.Expr, t: sp.Symbol) -> tuple[type, sp.Expr, sp.Expr, sp.Expr] | None:
    """f, a, b and c, if the factor vanishes where f(a t + b) = c."""
    calls = [call for call in factor.atoms(sp.Function) if t in call.free_symbols]
    if len(calls) != 1 or len(calls[0].args) != 1 or (inside := line(calls[0].args[0], t)) is None:
        return None
    if t in (outer := factor.xreplace({calls[0]: _LATER})).free_symbols or not (found := line(outer, _LATER)):
        return None
    return calls[0].func, *inside, -found[1] / found[0]


def _zeros(factor: sp.Expr, t: sp.Symbol, start: sp.Expr) -> Iterator[sp.Expr]:
    """Some zeros, among them the first one after `start`."""
    if (found := line(factor, t)) and known_sign(found[0]):
        yield -found[1] / found[0]
    elif never_vanishes(factor.xreplace({t: start + _LATER})):
        return
    elif factor.is_polynomial(t) and (polynomial := factor.as_poly(t)) and polynomial.degree() == 2:
        a, b, c = polynomial.all_coeffs()
        if not known_sign(a) or known_sign(square := sp.expand(b**2 - 4 * a * c)) != 1:
            raise NotLocated(factor)
        yield from ((side * sp.sqrt(square) - b) / (2 * a) for side in (1, -1))
    elif (inner := _inner(factor, t)) and (way := known_sign(inner[1])):
        kind, slope, offset, level = inner
        if kind is sp.exp and level.is_positive:
            yield (sp.log(level) - offset) / slope
            return
        phase = Scalar.of(slope * start + offset).expr
        if kind not in (sp.cos, sp.sin) or not phase.is_number or not level.is_number or abs(level) > 1:
            raise NotLocated(factor)
        angles = (
            (sp.acos(level), -sp.acos(level)) if kind is sp.cos else (sp.asin(level), sp.pi - sp.asin(level))
        )
        for angle in angles:
            turns = sp.floor(way * Scalar.of((phase - angle) / (2 * sp.pi)).expr) + 1
            if not turns.is_Integer:
                raise NotLocated(factor)
            yield (angle + 2 * sp.pi * way * turns - offset) / slope
    else:
        raise NotLocated(factor)


def next_zero(expr: sp.Expr, t: sp.Symbol, start: sp.Expr) -> sp.Expr:
    """The first time after `start` at which a factor of a real expression vanishes, or infinity."""
    if holds_i(expr):
        raise NotLocated(expr)
    zeros = (Scalar.of(zero).expr for factor in factors_in(expr, t) for zero in _zeros(factor, t, start))
    return earliest(zero for zero in zeros if not is_before(zero, start))


class Sometime(Boolean):
    """Sometime(f, end, sign) says that f(s) has that sign, 0 or -1, for some s with 0 < s <= end.

    f is written in `EARLIER`. With numbers for all symbols, it is decided by bisection in ball arithmetic.
    """

    def __new__(cls, function: sp.Expr, end: sp.Expr, sign: int) -> sp.Basic:
        new = sp.Basic.__new__(cls, function, end, sp.Integer(sign))
        if end == 0:
            return sp.false
        if new.free_symbols or function.has(AppliedUndef):
            return new
        try:
            return sp.true if _happens(function, end, int(sign)) else sp.false
        except (balls.NotEvaluable, OutOfReach):
            return new

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return super().free_symbols - {EARLIER}

    def _parts(self, show: Any) -> tuple[str, ...]:
        names = {symbol.name for symbol in self.free_symbols}
        variable = sp.Symbol(next(name for name in ("s", "u", "v", "t'") if name not in names))
        function, end, sign = self.args
        return show(function.xreplace({EARLIER: variable})), "<" if sign else "=", show(variable), show(end)

    def _sympystr(self, printer: Any) -> str:
        function, relation, variable, end = self._parts(printer.doprint)
        return f"({function} {relation} 0 for some 0 < {variable} <= {end})"

    def _latex(self, printer: Any) -> str:
        function, relation, variable, end = self._parts(printer._print)
        return rf"{function} {relation} 0 \text{{ for some }} 0 < {variable} \le {end}"


@functools.lru_cache(maxsize=256)
def _happens(function: sp.Expr, end: sp.Expr, sign: int) -> bool:
    """Between two pieces that do not meet, the function vanishes or is singular."""
    with flint.ctx.workprec(mesh.precision(BITS)):
        setting, watched = mesh.setting_of(EARLIER, {}, BITS), sp.sign(function, evaluate=False)
        last, reached = balls.to_rational(Values(setting)(end).real), fmpq(0)
        for piece in mesh.Mesh(setting, [watched], [1 / abs(arb(last))]).pieces(fmpq(0), last):
            value = Values(setting, flint.acb((piece.start + piece.end) / 2))(watched)
            if value == sign or (not sign and reached and piece.start != reached):
                return True
            reached = piece.end
    return not sign and reached != last


def reached(margin: Margin, t: sp.Symbol) -> sp.Basic:
    """For t > 0: that the margin has vanished since 0. A branch point counts once it is passed."""
    if isinstance(margin.value, AppliedUndef) and not margin.value.is_positive:
        return Sometime(margin.value.xreplace({t: EARLIER}), t, 0)
    if never_vanishes(margin.value.xreplace({t: _LATER})):
        return sp.false
    conditions = []
    for factor in factors_in(margin.value, t):
        if never_vanishes(later := factor.xreplace({t: _LATER})):
            continue
        if not holds_i(factor) and (
            line(factor, t) or (_inner(factor, t) or [None])[0] is sp.exp
        ):  # monotonic
            if start := Scalar.of(factor.xreplace({t: sp.S.Zero})):
                passed = Constraint(-Scalar.of(later) * start, ">=" if margin.is_pole else ">")
                conditions.append(region([passed]).xreplace({_LATER: t}))
            continue
        try:
            zero = next_zero(factor, t, sp.S.Zero)
        except (NotLocated, UnknownOrder):
            conditions.append(Sometime(factor.xreplace({t: EARLIER}), t, 0))
        else:
            conditions.append(sp.false if zero is sp.oo else t >= zero if margin.is_pole else t > zero)
    return sp.Or(*conditions)


def turned_negative(radicand: sp.Expr, t: sp.Symbol) -> sp.Basic:
    """For t > 0: the condition that the radicand has been negative after 0."""
    if is_nonnegative(Scalar.of(later := radicand.xreplace({t: _LATER}))):
        return sp.false
    if line(radicand, t) and is_nonnegative(Scalar.of(radicand.xreplace({t: sp.S.Zero}))):
        return region([Constraint(-Scalar.of(later), ">")]).xreplace({_LATER: t})
    return Sometime(radicand.xreplace({t: EARLIER}), t, -1)
