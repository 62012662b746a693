"""Algebraic numbers in a ring's tower: irreducible relations, and inverses.

The reduced monomials are a basis over the rationals, in which multiplication by a number is a matrix. Both
problems thus become linear algebra. An inverse is the solution of one linear system, and a relation is
factored through the characteristic polynomial of a primitive element (Trager, "Algebraic factoring and
rational function integration", 1976).
"""

from __future__ import annotations

import itertools
import math

import flint
from flint import acb, fmpq_mat

from ....errors import QplexError
from ...numerics import balls
from .tower import Poly, Tower

MAX_DEGREE = 256  # beyond it a relation is kept as it came: true, but perhaps reducible
MAX_WORK = 2_000_000  # likewise, for the squared degree times the bits of a coefficient


def _basis(ring: Tower, degrees: dict[int, int]) -> list[tuple[int, ...]]:
    """The exponents of the reduced monomials, in descending order."""
    return list(itertools.product(*(reversed(range(degrees.get(i, 1))) for i in range(len(ring.gens)))))


def _multiplication(
    ring: Tower, element: Poly, basis: list[tuple[int, ...]], relation: Poly = None
) -> fmpq_mat:
    """Row k holds the coordinates of element * basis[k]."""
    position = {exponents: k for k, exponents in enumerate(basis)}
    matrix = fmpq_mat(len(basis), len(basis))
    for row, exponents in enumerate(basis):
        product = element * ring.context.term(exp_vec=exponents)
        for monomial, coefficient in ring.reduce(product % relation if relation else product).terms():
            matrix[row, position[monomial]] = coefficient
    return matrix


def irreducible_relation(ring: Tower, index: int, relation: Poly) -> Poly:
    """The factor of `relation`, irreducible over the real numbers below `index`, that the generator obeys.

    Trager's method: a primitive element of the algebra has a squarefree characteristic polynomial. One
    rational factor of it vanishes at the element's true value, and generates the ideal sought.
    """
    degrees = {i: ring.variables[i].degree for i in range(index + 1, len(ring.gens) - 1)}
    degrees[index] = int(relation.degrees()[index])
    degree = math.prod(degrees.values())
    bits = max(int(c.height_bits()) for poly in (relation, *ring.relations) for c in poly.coeffs())
    if degree > MAX_DEGREE or degree**2 * bits > MAX_WORK:
        return relation
    basis = _basis(ring, degrees)
    for seed in range(1, 6):
        weights = {i: seed**k + k for k, i in enumerate(degrees) if degrees[i] > 1}
        element = sum((weight * ring.gens[i] for i, weight in weights.items()), ring.zero)
        factors = _multiplication(ring, element, basis, relation).charpoly().factor()[1]
        if all(count == 1 for _, count in factors):
            break
    else:
        return relation
    if len(factors) == 1:
        return relation
    for precision in balls.SIGN_PRECISIONS:
        with flint.ctx.workprec(precision):
            value = sum((w * balls.evaluate(ring.variables[i].expr) for i, w in weights.items()), acb(0))
            vanishing = [
                factor for factor, _ in factors if flint.acb_poly(factor.coeffs())(value).contains(0)
            ]
        if len(vanishing) == 1:
            break
    else:
        return relation
    generator = ring.zero
    for coefficient in reversed(vanishing[0].coeffs()):
        generator = ring.reduce((generator * element + coefficient) % relation)
    echelon, rank = _multiplication(ring, generator, basis, relation).rref()
    return ring.context.from_dict({exponents: echelon[rank - 1, k] for k, exponents in enumerate(basis)})


def quadratic_conjugate(ring: Tower, poly: Poly, index: int) -> Poly:
    """The polynomial with a quadratic generator replaced by the other root of its relation."""
    gen = ring.gens[index]
    slope, rest = divmod(poly, gen)
    return ring.reduce(rest - slope * (ring.variables[index].relation // gen))


def inverse(ring: Tower, number: Poly) -> Poly:
    """The reciprocal of a non-zero algebraic number."""
    if not number:
        raise QplexError("a division by zero: an algebraic number in a denominator vanishes.")
    if number.is_constant():
        return ring.one / number.leading_coefficient()
    top = ring.used([number])[0]
    if ring.variables[top].degree == 2:
        other = quadratic_conjugate(ring, number, top)
        return ring.mul(other, inverse(ring, ring.mul(number, other)))
    degrees = {i: ring.variables[i].degree for i in ring.used([number], closed=True)}
    if math.prod(degrees.values()) > 4 * MAX_DEGREE:
        raise QplexError(f"a denominator is an algebraic number of degree above {4 * MAX_DEGREE}.")
    basis = _basis(ring, degrees)
    unit = fmpq_mat(len(basis), 1, [0] * (len(basis) - 1) + [1])
    try:
        solution = _multiplication(ring, number, basis).transpose().solve(unit)
    except ZeroDivisionError:
        raise QplexError("an algebraic number in a denominator could not be shown to be non-zero.") from None
    return ring.context.from_dict(dict(zip(basis, solution.entries(), strict=True)))
