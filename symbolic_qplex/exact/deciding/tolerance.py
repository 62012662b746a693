"""The error that floats may carry, term by term.

A coefficient is judged against those of the same powers of the parameters in the matrices that it came from.
So no term is dropped for being small beside a constant, or beside another parameter. Bounded functions, such
as cosines and decays, count as constants.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import sympy as sp
from flint import fmpq

from ..algebra.expressions.sampling import Point
from ..algebra.matrices.matrix import Matrix, common_ring, stack
from ..algebra.rings.ring import Ring
from ..algebra.rings.tower import Poly
from ..numerics import floats
from .cylindrical import range_of

Monomial = tuple[int, ...]

_ROUNDING, _TOLERANCE = (fmpq(*x.as_integer_ratio()) for x in (floats.ROUNDING, floats.TOLERANCE))


def magnitude(matrix: Matrix) -> float:
    """The size of the largest entry, or, with parameters, of the largest coefficient."""
    rounded = matrix.rounded()
    largest = max((abs(c) for poly in rounded.distinct.values() for c in poly.coeffs()), default=0)
    return float(largest / max(map(abs, rounded.denominator.coeffs())))


def moduli(matrix: Matrix) -> Matrix:
    """The matrix with each coefficient of its numerator made positive."""
    rounded = matrix.rounded()
    rows = rounded.entrywise(lambda poly: poly.context().from_dict({m: abs(c) for m, c in poly.terms()}))
    return Matrix(rounded.ring, rounded.shape, rows, rounded.denominator)


def envelope(matrix: Matrix) -> Matrix:
    """One entry that holds each monomial of the matrix, with its largest coefficient."""
    sizes, largest = moduli(matrix), defaultdict[Monomial, fmpq](fmpq)
    for poly in sizes.distinct.values():
        for monomial, c in poly.terms():
            largest[monomial] = max(largest[monomial], c)
    rows = {0: {0: sizes.ring.context.from_dict(largest)}} if largest else {}
    return Matrix(sizes.ring, (1, 1), rows, sizes.denominator)


def product_envelope(first: Matrix, second: Matrix) -> Matrix:
    """The `envelope` that a product of two entries would have if nothing in it cancelled."""
    a, b = common_ring(envelope(first), envelope(second))
    raw = a.rows[0][0] * b.rows[0][0] if a and b else a.ring.zero
    terms = {k: a.ring.reduce(a.ring.context.term(c, m)) for k, (m, c) in enumerate(raw.terms())}
    bottom = a.ring.mul(a.denominator, b.denominator)
    return envelope(Matrix(a.ring, (1, len(terms)), {0: terms}, bottom))


def _unbounded(ring: Ring, used: list[int]) -> list[int]:
    ranges = {i: range_of(ring.variables[i]) for i in used if ring.variables[i].expr.free_symbols}
    return [i for i, limits in ranges.items() if None in limits[:2]]


def _allowance(scale: fmpq) -> fmpq:
    """The error allowed beside a coefficient of this size: its rounding, or the tolerance if that is more."""
    return max(_ROUNDING * scale, _TOLERANCE * min(scale, fmpq(1)))


@dataclass(frozen=True, eq=False)
class Tolerance:
    """What may be neglected beside some matrices. Without any it is false, and neglects nothing."""

    references: tuple[Matrix, ...] = ()

    @classmethod
    def of(cls, is_exact: bool, *references: Matrix) -> Tolerance:
        """None at all for exact input."""
        return cls(() if is_exact else references)

    @classmethod
    def for_probabilities(cls, is_exact: bool, *references: Matrix) -> Tolerance:
        """For a state, a channel or a measurement, whose entries stand beside 1."""
        return cls.of(is_exact, Matrix.identity(1), *references)

    def __bool__(self) -> bool:
        return bool(self.references)

    @property
    def on_numbers(self) -> sp.Rational:
        """How far a plain number may be off."""
        sizes = (magnitude(matrix) for matrix in self.references if not matrix.free_symbols)
        allowed = _allowance(fmpq(*max(sizes, default=0.0).as_integer_ratio()))
        return sp.Rational(float(allowed))

    def at(self, point: Point) -> float:
        """How far a value may be off at a point."""
        sizes = [float(abs(x)) for matrix in self.references for x in matrix.ball(point).entries()]
        return max(floats.ROUNDING * max(sizes), floats.TOLERANCE * min(max(sizes), 1.0))

    def cleaned(
        self, matrix: Matrix, *, for_signs: bool = False, negatives: bool = True, by_parts: bool = False
    ) -> Matrix:
        """The matrix without the terms that are small enough to be errors of the floats.

        Usually a term goes if it is within the tolerance. With `for_signs` it must be within rounding, which
        is stricter, since a small term may decide a sign. A negative constant within the tolerance still
        goes, unless `negatives` is False. With `by_parts`, real terms are judged against real ones, and
        imaginary against imaginary.
        """
        if not self or not matrix:
            return matrix
        rounded = matrix.rounded()
        below = Matrix(rounded.ring, (1, 1), {0: {0: rounded.ring.one}}, rounded.denominator)
        sizes = stack([below, *map(envelope, self.references)])  # over one denominator, in one ring
        ring = sizes.ring
        numerator = rounded.numerator().in_ring(ring)
        free = _unbounded(ring, sorted({*sizes.used(), *numerator.used()})) + [-1] * by_parts
        scales = defaultdict[Monomial, fmpq](fmpq)
        for _, _, poly in (item for item in sizes.items() if item[0]):
            for monomial, c in poly.terms():
                key = tuple(monomial[i] for i in free)
                scales[key] = max(scales[key], abs(c))

        def is_error(monomial: Monomial, c: fmpq) -> bool:
            key = tuple(monomial[i] for i in free)
            is_strict = for_signs and (c > 0 or any(key) or not negatives)
            return bool(abs(c) <= (_ROUNDING * scales[key] if is_strict else _allowance(scales[key])))

        def kept(poly: Poly) -> Poly:
            terms = ring.mul(poly, sizes.rows[0][0]).terms()
            return ring.context.from_dict({m: c for m, c in terms if not is_error(m, c)})

        return Matrix(ring, matrix.shape, numerator.entrywise(kept), sizes.denominator).cancelled()


EXACT = Tolerance()


def beyond(matrix: Matrix, errors: Matrix) -> Matrix:
    """The matrix without its rounding errors, judged entry by entry.

    A term goes if it is within rounding of the term with the same monomial in the same entry of `errors`.
    """
    size = matrix.shape[0]
    both = stack([matrix.rounded(), errors.rounded()])
    rows: dict[int, dict[int, Poly]] = {}
    for i, j, poly in (item for item in both.items() if item[0] < size):
        bound = both.rows.get(i + size, {}).get(j, both.ring.zero)
        if terms := {m: c for m, c in poly.terms() if abs(c) > _ROUNDING * abs(bound[m])}:
            rows.setdefault(i, {})[j] = both.ring.context.from_dict(terms)
    return Matrix(both.ring, matrix.shape, rows, both.denominator).cancelled()
