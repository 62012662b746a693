"""Real root isolation: the positive roots of a polynomial whose coefficients are exact real numbers.

Arb encloses each root of a squarefree factor in a ball of its own. For the exact form of a root, the
algebraic numbers in the coefficients are eliminated by resultants. That gives the norm, a polynomial over the
rationals, and the ball tells which of its roots is meant.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import flint
import sympy as sp
from flint import acb, acb_poly, arb

from ...errors import QplexError
from ..algebra.matrices import polynomials
from ..algebra.matrices.polynomials import Polynomial
from ..algebra.rings.scalar import Scalar
from ..numerics import balls
from .rootsum import ROOT, in_root

MAX_MINIMAL_DEGREE = 48


def _real_roots(coefficients: list[acb]) -> list[arb]:
    """The real roots of a squarefree polynomial: those whose balls meet the real axis."""
    bits = flint.ctx.prec
    try:
        roots = acb_poly(coefficients).roots(
            tol=None if bits < 64 else arb(2) ** (-bits // 2), maxprec=4 * bits
        )
    except ValueError:
        raise balls.NotEvaluable("the roots of a polynomial could not be told apart.") from None
    return [root.real for root in roots if root.imag.contains(0)]


class IsolatedRoot(sp.Expr):
    """The only root between two rationals of a polynomial in `ROOT`, with any real coefficients."""

    is_commutative = is_positive = is_number = True

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set()

    def as_ball(self) -> acb:
        """At the working precision."""
        polynomial, low, high = self.args
        with flint.ctx.workprec(2 * flint.ctx.prec + 64):
            coefficients = [
                balls.evaluate(c) for c in sp.Poly(polynomial, ROOT, domain=sp.EX).all_coeffs()[::-1]
            ]
            ends = balls.evaluate(low).real, balls.evaluate(high).real
            return next(
                (acb(root) for root in _real_roots(coefficients) if ends[0] < root < ends[1]), acb("nan")
            )

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return sp.Float(balls.converge(lambda: [self.as_ball()], int(prec / 3.32) + 2)[0], precision=prec)

    def _latex(self, printer: Any) -> str:
        return (
            rf"\operatorname{{root}}_{{\approx {self.evalf(6)}}}\left({printer._print(self.args[0])}\right)"
        )


@dataclass(frozen=True)
class Root:
    """A simple root of `factor`, in `ball`. Zero and its other real roots are at least `gap` away."""

    ball: arb
    factor: Polynomial
    gap: arb

    def _closest(self, candidates: list[sp.Expr]) -> sp.Expr:
        return next(each for each in candidates if balls.evaluate(each).overlaps(acb(self.ball)))

    @cached_property
    def expr(self) -> sp.Expr:
        """In radicals if square roots do; else a `CRootOf` if it is algebraic, or an `IsolatedRoot`."""
        step = 1 if any(self.factor[1::2]) else 2
        if len(short := polynomials.monic(self.factor[::step])) <= 3:
            centre = short[1] / -2 if len(short) == 3 else -short[0]
            spread = sp.sqrt((centre**2 - short[0]).expr) if len(short) == 3 else 0
            options = [(centre + sign * spread).expr for sign in (1, -1)]
            found = self._closest([sp.root(each, step) for each in options])
            return found if found.has(sp.Function) else Scalar.of(found).expr
        for minimal in _rational_multiples(self.factor):
            for index, root in enumerate(balls.real_roots(minimal)):
                if root.overlaps(self.ball):
                    return sp.CRootOf(sp.Poly([int(c) for c in minimal.coeffs()[::-1]], ROOT), index)
        scale = 10 ** max(6, 2 - int(float(self.gap.log().lower()) / 2.3))
        low = sp.Rational(int((self.ball.mid() * scale).floor().unique_fmpz()) - 1, scale)
        whole = Scalar(self.factor[0].ring, self.factor[-1].bottom)
        return IsolatedRoot(
            in_root(tuple((c * whole).expr for c in self.factor)), low, low + sp.Rational(3, scale)
        )


def _rational_multiples(factor: Polynomial) -> list[flint.fmpz_poly]:
    """The irreducible factors of its norm, if its coefficients are algebraic."""
    whole = polynomials.value(factor, Scalar.of(ROOT))
    ring, poly = whole.ring, whole.top
    own = next(k for k, variable in enumerate(ring.variables) if variable.expr == ROOT)
    for index, variable in enumerate(ring.variables):
        if variable.degree and poly.degrees()[index] > 0:
            if poly.degrees()[own] * variable.degree > MAX_MINIMAL_DEGREE:
                return []
            poly = ring.reduce(poly.resultant(variable.relation, index))
    if ring.used([poly]) != [own]:
        return []
    by_power = {int(exponents[own]): c for exponents, c in poly.terms()}
    rational = flint.fmpq_poly([by_power.get(k, 0) for k in range(max(by_power) + 1)])
    return [each for each, _ in rational.numer().factor()[1]]


def _factors(value: Scalar, symbol: sp.Symbol) -> Iterator[Polynomial]:
    """The factors of the numerator as polynomials in the symbol, without constants and the symbol itself."""
    ring = value.ring
    own = next((k for k, variable in enumerate(ring.variables) if variable.expr == symbol), None)
    if not value or own is None:
        return
    for factor, _ in value.top.factor()[1]:
        parts: list[dict[Any, Any]] = [{} for _ in range(factor.degrees()[own] + 1)]
        for exponents, coefficient in factor.terms():
            parts[exponents[own]][tuple(0 if k == own else n for k, n in enumerate(exponents))] = coefficient
        if len(parts) > 1 and parts[0]:
            yield [Scalar(ring, ring.context.from_dict(part)) for part in parts]


def positive_roots(value: Scalar, symbol: sp.Symbol) -> list[Root]:
    """The positive roots of a polynomial in the symbol, to about half the working precision."""
    found = []
    for factor in _factors(value, symbol):
        try:
            roots = _real_roots([c.ball() for c in factor])
        except balls.NotEvaluable:  # a repeated root, which relations among the coefficients hide
            whole = polynomials.monic(factor)
            factor = polynomials.divide(whole, polynomials.gcd(whole, polynomials.derivative(whole)))[0]
            roots = _real_roots([c.ball() for c in factor])
        if any(root.contains(0) for root in roots):
            raise QplexError("a root could not be told from zero.")
        for root in filter(lambda each: each > 0, roots):
            gaps = [abs(root - other).lower() for other in roots if other is not root]
            found.append(Root(root, factor, min([root.lower(), *gaps])))
    return found
