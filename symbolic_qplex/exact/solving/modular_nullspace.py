"""The null vector of a large polynomial matrix, where it is short, without forming any determinant.

The work is done modulo a prime, in four steps.

- Kronecker substitution. Each variable becomes a random constant plus a power of one new variable. The powers
  lie so far apart that all monomials of the solution stay distinct. A first run in each variable alone finds
  the degrees that this needs.
- The solution is expanded as a power series in the new variable, which takes one matrix inverse in all.
- Berlekamp-Massey. The least linear recurrence of a random combination of the entries is their common
  denominator, as in Wiedemann's method. The series times that denominator gives the numerators.
- The substitution is undone, and rational reconstruction lifts the coefficients from their residues.

Any step may be unlucky, so the vector is returned only if it solves the system exactly. Otherwise a larger
prime is tried.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from typing import Any

import flint
from flint import fmpq

from ...budget import checkpoint
from ..algebra.matrices.matrix import Matrix
from ..algebra.rings.tower import Poly

MERSENNE_EXPONENTS = (61, 127, 521, 2203)
MAX_COEFFICIENTS = 6000  # in the box of all monomials up to each variable's degree
MAX_DEGREE = 250
MARGIN = 6  # further terms that a recurrence must explain


class _TooLong(Exception):
    """The solution is not short."""


class _Series:
    """The system [A | b], with rows A x + b = 0, modulo one prime."""

    def __init__(self, system: Matrix, variables: list[int], fixed: int | None, prime: int) -> None:
        self.system, self.variables, self.fixed, self.prime = system, variables, fixed, prime
        self.field, self.line = flint.fmpz_mod_ctx(prime), flint.fmpz_mod_poly_ctx(prime)
        rng, size = random.Random(prime), system.shape[0]
        self.shifts = {i: rng.randrange(1, prime) for i in variables}
        self.mixture = flint.fmpz_mod_mat(1, size, [rng.randrange(prime) for _ in range(size)], self.field)
        self.inverse = -self._matrices({})[0][0].inv()

    def _matrices(self, strides: dict[int, int]) -> dict[int, tuple[Any, Any]]:
        """A and b, by the power of the new variable."""
        size, line = self.system.shape[0], self.line
        values = {
            i: line(shift) + (line.gen() ** strides[i] if i in strides else 0)
            for i, shift in self.shifts.items()
        }

        def along(poly: Poly) -> list[tuple[int, Any]]:
            terms = (
                math.prod(
                    (x ** int(m[i]) for i, x in values.items()), start=line(self.field(int(c.p)) / int(c.q))
                )
                for m, c in poly.terms()
            )
            return [(k, c) for k, c in enumerate(sum(terms, line(0)).coeffs()) if c != 0]

        found: dict[int, tuple[Any, Any]] = {}
        for i, row in self.system.entrywise(along).items():
            for j, terms in row.items():
                for power, c in terms:
                    if power not in found:
                        found[power] = (
                            flint.fmpz_mod_mat(size, size, self.field),
                            flint.fmpz_mod_mat(size, 1, self.field),
                        )
                    found[power][j // size][i, j % size] = c
        return found

    def _terms(self, strides: dict[int, int]) -> Iterator[Any]:
        """The coefficients of the solution's power series. Variable i is its shift plus y**strides[i]."""
        matrices, terms = self._matrices(strides), list[Any]()
        while True:
            checkpoint()
            k, image = len(terms), flint.fmpz_mod_mat(self.system.shape[0], 1, self.field)
            for power, (matrix, column) in matrices.items():
                image += matrix * terms[k - power] if 0 < power <= k else 0 * column
                image += column if power == k else 0 * column
            terms.append(self.inverse * image)
            yield terms[-1]

    def _recurrence(self, strides: dict[int, int], length: int) -> tuple[Any, list[Any], int]:
        """The denominator by Berlekamp-Massey, the terms of the series, and the fraction's largest degree.

        The number of terms starts at `length`, and doubles until the recurrence explains `MARGIN` more than
        it must.
        """
        terms, series, mixed = list[Any](), self._terms(strides), list[Any]()
        while True:
            while len(terms) < length:
                terms.append(next(series))
                mixed.append((self.mixture * terms[-1])[0, 0])
            minimal = self.line.minpoly(mixed)
            if 2 * minimal.degree() + MARGIN <= length:
                below = minimal.reverse()
                return below, terms, max(below.degree(), below.mul_low(self.line(mixed), length).degree())
            if length > 2 * MAX_DEGREE:
                raise _TooLong
            length *= 2

    def solved(self) -> list[dict[tuple[int, ...], int]]:
        """The numerators and then the monic denominator, as residues by their exponents."""
        sizes = [self._recurrence({i: 1}, 24)[2] + 1 for i in self.variables]
        if (box := math.prod(sizes)) > MAX_COEFFICIENTS:
            raise _TooLong
        strides = [math.prod(sizes[:k]) for k in range(len(sizes))]
        below, terms, _ = self._recurrence(dict(zip(self.variables, strides, strict=True)), 2 * box + MARGIN)
        entries = zip(*(term.entries() for term in terms[:box]), strict=True)
        context = flint.fmpz_mod_mpoly_ctx.get(("y", max(len(sizes), 1)), modulus=self.prime)
        back = [y - self.shifts[i] for y, i in zip(context.gens(), self.variables, strict=True)]

        def decoded(poly: Any) -> Any:
            checkpoint()
            digits = {
                tuple(k // stride % size for stride, size in zip(strides, sizes, strict=True)): int(c)
                for k, c in enumerate(poly.coeffs())
            }
            return context.from_dict(digits).compose(*back)

        polys = [*(decoded(below.mul_low(self.line(list(entry)), box)) for entry in entries), decoded(below)]
        scale = pow(int(polys[-1].leading_coefficient()), -1, self.prime)
        return [{tuple(map(int, m)): int(c) * scale % self.prime for m, c in poly.terms()} for poly in polys]


def _rational(residue: int, prime: int, denominator: int) -> fmpq | None:
    """Rational reconstruction by the extended Euclidean algorithm; None if no fraction is convincingly short.

    `denominator` is that of the coefficients before. They mostly share it, so it is multiplied out first.
    """
    bound, (a, b), (u, v) = math.isqrt(prime // 2), (prime, residue * denominator % prime), (0, 1)
    if min(b, prime - b) < prime >> 20:
        return fmpq(b if 2 * b < prime else b - prime, denominator)
    while b > bound:
        quotient = a // b
        a, b, u, v = b, a - quotient * b, v, u - quotient * v
    return fmpq(b, v * denominator) if abs(b * v) < prime >> 10 else None


def _lifted(system: Matrix, residues: Sequence[dict[tuple[int, ...], int]], series: _Series) -> Matrix | None:
    """The column with these residues, made homogeneous again in the `fixed` variable; None if that fails."""
    ring, denominator, rows = system.ring, 1, {}
    degree = max(sum(m) for poly in residues for m in poly)
    for k, poly in reversed(list(enumerate(residues))):
        terms = {}
        for m, residue in poly.items():
            if (c := _rational(residue, series.prime, denominator)) is None:
                return None
            denominator = math.lcm(denominator, int(c.q))
            powers = dict(zip(series.variables, m, strict=True)) | {series.fixed: degree - sum(m)}
            terms[tuple(powers.get(i, 0) for i in range(len(ring.gens)))] = c
        if value := ring.reduce(ring.context.from_dict(terms)):
            rows[k] = {0: value}
    return Matrix(ring, (len(residues), 1), rows)


def null_vector(system: Matrix) -> Matrix | None:
    """A column x with system @ x = 0; None if x is too long to be found this way.

    The matrix is n x (n + 1), and its first n columns are invertible.
    """
    variables = system.used()
    if not variables:
        return None
    # If all entries are homogeneous of one degree, so is the solution, and one variable can be set to 1.
    degrees = {sum(m) for poly in system.distinct.values() for m in poly.monoms()}
    fixed = variables.pop() if len(degrees) == 1 and len(variables) > 1 else None
    for exponent in MERSENNE_EXPONENTS:
        try:
            series = _Series(system, variables, fixed, 2**exponent - 1)
            found = _lifted(system, series.solved(), series)
        except (_TooLong, ZeroDivisionError):
            return None
        if found and not system @ found:
            return found
    return None
