"""Polynomials in one variable over the fractions of a ring, as lists from the constant term up.

FLINT takes the ring's generators to be independent. Its factors are therefore true factors, but may split
further, or share a root, once the relations are used. The Euclidean algorithm here works modulo the
relations. `spectrum_factors` uses it to make FLINT's factors squarefree and coprime, which is all that
partial fractions and spectral projectors need. They need not be irreducible.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator

from ....budget import checkpoint
from ....errors import QplexError
from ..rings.ring import Ring
from ..rings.scalar import Scalar
from ..rings.tower import Poly, bounded_factors
from .linalg import characteristic_polynomial, coefficients, require_nonzero, triangular_blocks
from .matrix import Matrix

Polynomial = list[Scalar]

MAX_NORM_TERMS = 200


def _trimmed(p: Polynomial) -> Polynomial:
    while p and not p[-1]:
        p = p[:-1]
    return p


def monic(p: Polynomial) -> Polynomial:
    """The polynomial divided by its leading coefficient."""
    scale = p[-1] ** -1
    return [c * scale for c in p]


def derivative(p: Polynomial) -> Polynomial:
    """The derivative."""
    return [c * k for k, c in enumerate(p)][1:]


def value(p: Polynomial, point: Scalar) -> Scalar:
    """p(point)."""
    return functools.reduce(lambda result, c: result * point + c, reversed(p))


def divide(p: Polynomial, q: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Quotient and remainder by a monic polynomial."""
    rest, quotient = list(p), []
    while len(rest) >= len(q):
        checkpoint()
        quotient.append(lead := rest.pop())
        for k, c in enumerate(q[:-1], len(rest) - len(q) + 1):
            rest[k] = rest[k] - lead * c
    return quotient[::-1], _trimmed(rest)


def gcd(p: Polynomial, q: Polynomial) -> Polynomial:
    """The monic greatest common divisor; `p` is monic."""
    while q:
        q = monic(q)
        p, q = q, divide(p, q)[1]
    return p


def multiply(p: Polynomial, q: Polynomial) -> Polynomial:
    """The product."""
    result = [p[0] * 0] * (len(p) + len(q) - 1) if p and q else []
    for (i, a), (j, b) in itertools.product(enumerate(p), enumerate(q)):
        result[i + j] = result[i + j] + a * b
    return result


def resultant(p: Polynomial, q: Polynomial) -> Scalar:
    """The resultant, up to sign: the product of q over the roots of a monic p that is coprime to it."""
    result = p[-1]
    while q:
        result = result * q[-1] ** (len(p) - 1)
        q = monic(q)
        p, q = q, divide(p, q)[1]
    return result


def inverse_modulo(p: Polynomial, q: Polynomial) -> Polynomial:
    """u with u p = 1 modulo q, for coprime p and monic q, by the extended Euclidean algorithm."""
    zero = q[0] * 0
    older, old = q, divide(p, q)[1]
    before: Polynomial = []
    now = [zero + 1]
    while True:
        if not old:
            raise QplexError(
                "a division by zero: two eigenvalues meet here. Use the result's own subs or evalf."
            )
        scale = (require_nonzero(old[-1]) if len(old) == 1 else old[-1]) ** -1
        old, now = [c * scale for c in old], [c * scale for c in now]
        if len(old) == 1:
            return now
        quotient, rest = divide(older, old)
        following = [a - b for a, b in itertools.zip_longest(before, multiply(quotient, now), fillvalue=zero)]
        older, old, before, now = old, rest, now, following


def at_matrix(p: Polynomial, matrix: Matrix, times: Matrix) -> Matrix:
    """p(matrix) @ times, by Horner's rule on numerators."""
    row = Matrix.of([p])
    scale = Scalar(row.ring, row.denominator) * Scalar(times.ring, times.denominator)
    row, times = row.numerator(), times.numerator()
    result = times * row[0, len(p) - 1]
    for k in reversed(range(len(p) - 1)):
        result = matrix @ result + times * row[0, k]
    return result / scale


def horner_matrices(p: Polynomial, matrix: Matrix, start: Matrix) -> Iterator[tuple[int, Matrix]]:
    """Each k, from the highest down, with H_k(A) @ start, for a monic p and the matrix A.

    The Horner polynomials H_k are defined by (p(z) - p(A)) / (z - A) = sum of z**k H_k(A). So if
    p(A) @ start = 0, the resolvent is (z - A)^-1 @ start = sum of z**k H_k(A) @ start / p(z).
    """
    current = start
    for order in reversed(range(len(p) - 1)):
        yield order, current
        if order:
            current = matrix @ current + start * p[order]


def _of(ring: Ring, poly: Poly) -> Polynomial:
    return monic([Scalar(ring, c) for c in coefficients(poly)])


def spectrum_factors(matrix: Matrix) -> list[tuple[Polynomial, int]]:
    """The characteristic polynomial as monic, squarefree, pairwise coprime factors with multiplicities."""
    ring = matrix.ring
    counts: dict[str, tuple[Poly, int]] = {}
    for indices in triangular_blocks(matrix):
        block = matrix.numerator().extract(indices, indices)
        for factor, count in bounded_factors(characteristic_polynomial(block)):
            counts[str(factor)] = factor, counts.get(str(factor), (None, 0))[1] + int(count)
    found = list(counts.values())
    factors = [(_of(ring, factor), count) for factor, count in found]
    algebraic = [factor for factor, _ in found if any(ring.variables[i].degree for i in ring.used([factor]))]
    if algebraic:
        hints = [_of(ring, hint) for factor in algebraic for hint in _norm_factors(ring, factor)]
        factors = _refined(factors, hints)
    scale = Scalar(ring, matrix.denominator)
    rescaled = [([c / scale ** (len(p) - 1 - k) for k, c in enumerate(p)], count) for p, count in factors]
    return sorted(rescaled, key=lambda pair: len(pair[0]) * pair[1])


def _norm_factors(ring: Ring, poly: Poly) -> list[Poly]:
    """The rational factors of the polynomial's norm, if there are several.

    As in Trager's method, their greatest common divisors with the polynomial split it over the algebraic
    numbers.
    """
    for index, variable in enumerate(ring.variables):
        if variable.degree and poly.degrees()[index] > 0:
            if len(poly) > MAX_NORM_TERMS or poly.degrees()[0] * variable.degree > 64:
                return []
            poly = ring.reduce(poly.resultant(variable.relation, index))
    factors = poly.factor()[1]
    return [factor for factor, _ in factors] if len(factors) > 1 else []


def _refined(factors: list[tuple[Polynomial, int]], hints: list[Polynomial]) -> list[tuple[Polynomial, int]]:
    """Factor refinement: split and merge factors by greatest common divisors, until they are coprime.

    The divisors are taken with derivatives, with each other and with the `hints`, modulo the ring's
    relations.
    """
    pending = list(factors)
    done: list[tuple[Polynomial, int]] = []
    while pending:
        p, count = pending.pop()
        others = [derivative(p), *hints, *(q for q, _ in done)]
        divisors = (gcd(p, other) for other in others if len(p) > 2)
        if (part := next((g for g in divisors if 1 < len(g) < len(p)), None)) is not None:
            pending += [(part, count), (divide(p, part)[0], count)]
        elif (k := next((k for k, (q, _) in enumerate(done) if not divide(q, p)[1]), None)) is not None:
            q, more = done.pop(k)
            pending.append((p, count + more))
            if len(q) > len(p):
                pending.append((divide(q, p)[0], more))
        else:
            done.append((p, count))
    return done
