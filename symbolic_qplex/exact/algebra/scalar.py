"""Exact scalars: fractions over a ring, which widen to a common ring when they meet."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from functools import cached_property

import flint
import sympy as sp
from flint import acb
from sympy.core.function import AppliedUndef

from ...errors import QplexError
from ..numerics import balls
from . import tidy
from .atoms import atoms_of, decompose
from .ring import Ring, join, ring_of
from .symbols import by_name, is_complex_symbol
from .tower import Poly

Point = dict[sp.Expr, sp.Expr]
SAMPLE_POINTS = 24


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
        return tidy.expression(self.ring, self.top, self.bottom)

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
        return balls.sign_of(self.ball) if self else 0

    def nonzero_at(self, domain: sp.Basic = sp.true) -> Point | None:
        """A point of the domain where the value is rigorously not zero, if one is found."""
        if not self:
            return None
        exprs = [self.ring.variables[i].expr for i in self.ring.used([self.top, self.bottom])]
        for point in sample_points(exprs, domain):
            for precision in balls.SIGN_PRECISIONS[: 3 if point else None]:
                with flint.ctx.workprec(precision):
                    try:
                        value = self.ball(point)
                    except QplexError:
                        break
                if value.is_finite() and not value.contains(0):
                    return point
        return None


def symbols_in(ring: Ring, polys: Sequence[Poly]) -> frozenset[sp.Symbol]:
    """The symbols that some polynomials depend on."""
    if all(variable.is_number for variable in ring.variables[1:]):
        return frozenset()
    return frozenset(symbol for i in ring.used(polys) for symbol in ring.variables[i].expr.free_symbols)


def enclose(ring: Ring, polys: Sequence[Poly], point: Point) -> list[acb]:
    """Balls around the values of some polynomials."""
    known: dict[sp.Expr, acb] = {}
    values = {i: balls.evaluate(ring.variables[i].expr.xreplace(point), known) for i in ring.used(polys)}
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


def contradicted_assumption(symbol: sp.Symbol, value: sp.Expr) -> str | None:
    """An assumption of the symbol that the number breaks."""
    declared = sorted(symbol.assumptions0.items(), key=lambda item: (not item[1], len(item[0])))
    for name, truth in declared:
        if getattr(value, f"is_{name}") is (not truth):
            return name if truth else f"not {name}"
    return None


def sample_points(exprs: Sequence[sp.Expr], domain: sp.Basic = sp.true) -> Iterator[Point]:
    """Seeded exact points that obey the symbols' assumptions and the domain.

    An undefined function is taken to be a constant, unless it is differentiated or integrated.
    """
    symbols = by_name(symbol for expr in (*exprs, domain) for symbol in expr.free_symbols)
    functions = {call for expr in exprs for call in expr.atoms(AppliedUndef)}
    if any(expr.has(sp.Derivative, sp.Integral) for expr in exprs):
        return
    rng = random.Random(0)
    for attempt in range(SAMPLE_POINTS if symbols or functions else 1):
        point = {symbol: _sample(symbol, rng, attempt) for symbol in symbols}
        constants = {
            name: _sample(sp.S.One, rng, attempt) for name in sorted({str(f.func) for f in functions})
        }
        point |= {call: constants[str(call.func)] for call in functions}
        if all(not contradicted_assumption(key, value) for key, value in point.items()):
            try:
                if domain.xreplace(point) is sp.true:
                    yield point
            except TypeError:  # the domain compares a number that is not real here
                continue


def _sample(symbol: sp.Expr, rng: random.Random, attempt: int) -> sp.Expr:
    size = (1, 1, 1, 10, sp.Rational(1, 10), 100)[attempt % 6]
    value = sp.Rational(rng.randrange(1, 11), rng.choice((11, 13, 17))) * size
    if symbol.is_Symbol and symbol.is_integer:
        value = sp.Integer(
            2 * rng.randrange(1, 6) + (rng.randrange(2) if symbol.is_odd is None else symbol.is_odd)
        )
    if symbol.is_nonpositive or (not symbol.is_nonnegative and attempt >= 6 and rng.random() < 0.5):
        value = -value
    if is_complex_symbol(symbol):
        return value * sp.I + (0 if symbol.is_imaginary else sp.Rational(rng.randrange(-9, 10), 19))
    return value
