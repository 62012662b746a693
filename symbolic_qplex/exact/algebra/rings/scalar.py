"""Exact scalars: fractions over a ring, which widen to a common ring when they meet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import flint
import sympy as sp
from flint import acb

from ....errors import QplexError
from ...numerics import balls
from ..expressions.atoms import atoms_of, decompose, reality_condition
from ..expressions.sampling import Point, sample_points
from ..expressions.symbols import substituted
from . import to_sympy
from .ring import Ring, join, ring_of
from .tower import Poly


class Scalar:
    """top / bottom, both in normal form. `bool` is False exactly for a proved zero."""

    def __init__(self, ring: Ring, top: Poly, bottom: Poly = None) -> None:
        self.ring = ring
        self.top, self.bottom = ring.fraction(top, ring.one if bottom is None else bottom)

    @classmethod
    def of(cls, value: Scalar | sp.Expr | int) -> Scalar:
        """An exact SymPy expression or an integer as a scalar."""
        if isinstance(value, Scalar):
            return value
        tree = decompose(sp.Integer(value) if isinstance(value, int) else value)
        ring = ring_of(frozenset(atoms_of(tree)))
        return cls(ring, *ring.evaluate(tree))

    def in_ring(self, ring: Ring) -> Scalar:
        """The same value in a wider ring."""
        return self if ring is self.ring else Scalar(ring, *ring.embed([self.top, self.bottom], self.ring))

    def _beside(self, other: Scalar | sp.Expr | int) -> tuple[Ring, Scalar, Scalar]:
        """A common ring, and both values in it."""
        if isinstance(other, int):
            return self.ring, self, Scalar(self.ring, self.ring.one * other)
        other = Scalar.of(other)
        ring = join(self.ring, other.ring)
        return ring, self.in_ring(ring), other.in_ring(ring)

    def __add__(self, other: Scalar | sp.Expr | int) -> Scalar:
        ring, a, b = self._beside(other)
        return Scalar(ring, *ring.add_fractions((a.top, a.bottom), (b.top, b.bottom)))

    def __neg__(self) -> Scalar:
        negated = Scalar(self.ring, -self.top)
        negated.bottom = self.bottom
        return negated

    def __sub__(self, other: Scalar | sp.Expr | int) -> Scalar:
        return self + -other

    def __mul__(self, other: Scalar | sp.Expr | int) -> Scalar:
        ring, a, b = self._beside(other)
        return Scalar(ring, ring.mul(a.top, b.top), ring.mul(a.bottom, b.bottom))

    def __truediv__(self, other: Scalar | sp.Expr | int) -> Scalar:
        ring, a, b = self._beside(other)
        return Scalar(ring, ring.mul(a.top, b.bottom), ring.mul(a.bottom, b.top))

    def __pow__(self, exponent: int) -> Scalar:
        top, bottom = (self.top, self.bottom) if exponent >= 0 else (self.bottom, self.top)
        return Scalar(self.ring, self.ring.power(top, abs(exponent)), self.ring.power(bottom, abs(exponent)))

    def __bool__(self) -> bool:
        return bool(self.top)

    def conjugate(self) -> Scalar:
        """The complex conjugate."""
        return Scalar(self.ring, self.ring.conjugate(self.top), self.ring.conjugate(self.bottom))

    def parts(self) -> tuple[Scalar, Scalar]:
        """The real and the imaginary part."""
        imaginary, real = divmod(self.top, self.ring.gens[-1])
        return Scalar(self.ring, real, self.bottom), Scalar(self.ring, imaginary, self.bottom)

    @cached_property
    def expr(self) -> sp.Expr:
        """The value in tidy form."""
        return to_sympy.expression(self.ring, self.top, self.bottom)

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The symbols that the value depends on."""
        return symbols_in(self.ring, [self.top, self.bottom])

    def ball(self, point: Point | None = None) -> acb:
        """A ball around the value, with `point` giving the symbols."""
        top, bottom = enclose(self.ring, [self.top, self.bottom], point or {})
        return top / bottom

    def sign(self) -> int | None:
        """The sign of a real number: -1, 0, 1, or None where it could not be decided."""
        if not self:
            return 0
        if self.bottom.is_one() and self.top.is_constant():
            return 1 if self.top.leading_coefficient() > 0 else -1
        return balls.sign_of(self.ball)

    def reality_condition(self) -> sp.Basic:
        """Where every generator in use is real."""
        return domain_of(self.ring, [self.top, self.bottom])

    def probes(self, domain: sp.Basic = sp.true) -> Iterator[tuple[Point, bool]]:
        """Points of the domain where it has a value, and whether that is rigorously not zero."""
        exprs = [self.ring.variables[i].expr for i in self.ring.used([self.top, self.bottom])]
        for point in sample_points(exprs, domain):
            value = acb("nan")
            for precision in balls.SIGN_PRECISIONS[: 3 if point else None]:
                with flint.ctx.workprec(precision):
                    try:
                        value = self.ball(point)
                    except QplexError as error:
                        if isinstance(error, balls.NotEvaluable) and precision == balls.SIGN_PRECISIONS[0]:
                            return  # it holds a function that has no ball at any point
                        break
                if value.is_finite() and not value.contains(0):
                    break
            if value.is_finite():
                yield point, not value.contains(0)

    def nonzero_at(self, domain: sp.Basic = sp.true) -> Point | None:
        """A point of the domain where the value is rigorously not zero, if one is found."""
        return (
            next((point for point, is_nonzero in self.probes(domain) if is_nonzero), None) if self else None
        )


def domain_of(ring: Ring, polys: Sequence[Poly]) -> sp.Basic:
    """Where every generator of some polynomials is real, as `conjugate` takes it to be."""
    return sp.And(*(reality_condition(ring.atoms[i]) for i in ring.used(polys, closed=True)))


def symbols_in(ring: Ring, polys: Sequence[Poly]) -> frozenset[sp.Symbol]:
    """The symbols that some polynomials depend on."""
    if all(variable.is_number for variable in ring.variables[1:]):
        return frozenset()
    return frozenset(symbol for i in ring.used(polys) for symbol in ring.variables[i].expr.free_symbols)


def enclose(ring: Ring, polys: Sequence[Poly], point: Point) -> list[acb]:
    """Balls around the values of some polynomials."""
    known: dict[sp.Expr, acb] = {}

    def value_of(expr: sp.Expr) -> acb:
        if expr.is_Pow and expr.exp.free_symbols:  # SymPy would work out 2**(10**12) exactly
            return value_of(expr.base) ** value_of(expr.exp)
        if isinstance(expr, sp.exp):
            return value_of(expr.exp).exp()
        return balls.evaluate(substituted(expr, point), known)

    values = {i: value_of(ring.variables[i].expr) for i in ring.used(polys)}
    monomials: dict[tuple[int, ...], acb] = {}
    results = []
    for poly in polys:
        total = acb(0)
        for exponents, coefficient in poly.terms():
            if exponents not in monomials:
                monomials[exponents] = acb(1)
                for i, value in values.items():
                    monomials[exponents] *= value ** int(exponents[i])
            total += monomials[exponents] * coefficient
        results.append(total)
    return results
