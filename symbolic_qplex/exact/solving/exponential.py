"""exp(A t) in closed form, for a real matrix A with parameters.

A is split into diagonal blocks. By the primary decomposition, each block splits further into one invariant
subspace for each factor q of its characteristic polynomial. On that subspace the Jordan-Chevalley
decomposition gives A = S + N, where q(S) = 0, and N is nilpotent and commutes with S. So exp(A t) is exp(S t)
times the finite series of exp(N t). Lagrange interpolation at the roots of q (Sylvester's formula) gives

    exp(S t) = sum over k of H_k(S) * sum over roots z of z**k exp(z t) / q'(z),

where (q(z) - q(S)) / (z - S) = sum of z**k H_k(S). All matrices are polynomials in A, so no eigenvector is
needed, and no root of a cubic is written in radicals. Where the projector onto the subspace has a long
denominator, other factors w(z) of the characteristic polynomial go under q'(z) instead, as in a residue.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from ...progress import progress
from ..algebra.matrices import linalg, polynomials
from ..algebra.matrices.matrix import Matrix, total
from ..algebra.matrices.polynomials import Polynomial, at_matrix, horner_matrices
from ..algebra.rings.scalar import Scalar
from .waves import Wave, collected, derivative_terms, oscillating_terms, root_sum_wave, split_quartic


def exponential(matrix: Matrix, time: sp.Expr) -> dict[Wave, Matrix]:
    """Constant matrices M with exp(A t) = sum of wave(t) * M, for generic parameters."""
    terms = []
    for indices in linalg.blocks(matrix):
        block = matrix.extract(indices, indices)
        progress.info("factoring the characteristic polynomial of a block of size %d", len(indices))
        found = list(components(block))
        for factor, repeated, projector in found:
            others = [other for other, *_ in found if other is not factor]
            for wave, coefficient in _component_terms(block, factor, repeated, projector, others, time):
                if coefficient:
                    terms.append((wave, coefficient.placed(matrix.shape, indices, indices)))
    sums = collected(terms)
    for coefficient in sums.values():
        linalg.require_nonzero(Scalar(coefficient.ring, coefficient.denominator))
    return sums


def complex_exponential(matrix: Matrix, time: sp.Expr) -> Matrix | None:
    """exp(A t) for any A, through its action on real and imaginary parts; None if that is not elementary."""
    n = matrix.shape[0]
    terms = exponential(linalg.embedded(matrix), time)
    if any(wave.kind == "roots" for wave in terms):
        return None
    whole = total([coefficient * wave.expr for wave, coefficient in terms.items()])
    return whole.extract(range(n), range(n)) + whole.extract(range(n, 2 * n), range(n)) * sp.I


def components(block: Matrix) -> Iterator[tuple[Polynomial, bool, Matrix]]:
    """The primary decomposition: each factor, whether it is repeated, and its spectral projector."""
    factors = polynomials.spectrum_factors(block)
    remainder = Matrix.identity(block.shape[0], block.ring)
    for k, (factor, count) in enumerate(factors):
        progress.info("projecting onto factor %d of %d, of degree %d", k + 1, len(factors), len(factor) - 1)
        projector = _projector(block, factor, count, factors[k + 1 :], remainder)
        remainder = remainder - projector
        yield factor, count > 1, projector


def _projector(
    block: Matrix, factor: Polynomial, count: int, others: list[tuple[Polynomial, int]], remainder: Matrix
) -> Matrix:
    """The spectral projector of a factor q, given the projector `remainder` onto q and the `others`.

    Let w be the product of the other factors, and u its inverse modulo q. Then u(A) w(A) vanishes on their
    subspaces, and is the identity plus a nilpotent matrix on that of q. The nilpotent part arises only if q
    is repeated. Each step P -> 3 P² - 2 P³ (the lifting of an idempotent) turns it into a multiple of its
    square.
    """
    projector, inverses = remainder, []
    for other, repeats in others:
        for _ in range(repeats):
            projector = at_matrix(other, block, projector)
        inverses += [polynomials.inverse_modulo(other, factor)] * repeats
    for inverse in inverses:
        projector = at_matrix(inverse, block, projector)
    if others and count > 1 and at_matrix(factor, block, projector):
        while (square := projector @ projector) - projector:
            projector = square * 3 - square @ projector * 2
    return projector


def semisimple_part(block: Matrix, factor: Polynomial, projector: Matrix) -> Matrix:
    """S of the Jordan-Chevalley decomposition on the range of the projector, and the block itself elsewhere.

    Newton's iteration for q(S) = 0 ends after finitely many steps, since q(A) is nilpotent there.
    """
    simple = block
    if defect := at_matrix(factor, block, projector):
        slope = polynomials.inverse_modulo(polynomials.derivative(factor), factor)
        while defect:
            simple = simple - at_matrix(slope, simple, defect)
            defect = at_matrix(factor, simple, projector)
    return simple


def _component_terms(
    block: Matrix,
    factor: Polynomial,
    repeated: bool,
    projector: Matrix,
    others: list[Polynomial],
    time: sp.Expr,
) -> Iterator[tuple[Wave, Matrix]]:
    """The terms of exp(S t) exp(N t) on the subspace of one factor."""
    simple = semisimple_part(block, factor, projector) if repeated else block
    nilpotent = block - simple
    for wave, coefficient in _semisimple_terms(simple, factor, projector, others, time):
        power = 0
        while coefficient:
            yield replace(wave, power=power), coefficient
            power += 1
            coefficient = nilpotent @ coefficient / power


def _semisimple_terms(
    simple: Matrix, factor: Polynomial, projector: Matrix, others: list[Polynomial], time: sp.Expr
) -> Iterator[tuple[Wave, Matrix]]:
    """The terms of exp(S t) P: elementary up to degree two and for some quartics, else sums over roots."""
    if len(factor) == 2:
        yield Wave(time, rate=factor[0].expr), projector
    elif len(factor) == 3:
        yield from oscillating_terms(
            factor, time, projector, simple @ projector + projector * (factor[1] / 2)
        )
    elif len(halves := split_quartic(factor)) == 2:
        first = _projector(simple, halves[0], 1, [(halves[1], 1)], projector)
        for half, part in zip(halves, (first, projector - first), strict=True):
            yield from _semisimple_terms(simple, half, part, [], time)
    else:
        start, weights = _shortened(simple, projector, others)
        wave = root_sum_wave(factor, time, weights)
        for order, matrix in horner_matrices(factor, simple, start):
            yield replace(wave, order=order), matrix


def _shortened(
    simple: Matrix, projector: Matrix, others: list[Polynomial]
) -> tuple[Matrix, list[Polynomial]]:
    """w(S) P and the factors of w, for a product w of other factors that clears long denominators of P."""

    def size(matrix: Matrix) -> int:
        return sum(len(poly) + len(matrix.denominator) for _, _, poly in matrix.items())

    if not projector.free_symbols:
        return projector, []
    weights = []
    for other in reversed(others):
        if size(candidate := at_matrix(other, simple, projector)) < size(projector):
            projector = candidate
            weights.append(other)
    return projector, weights


def residuals(matrix: Matrix, terms: dict[Wave, Matrix]) -> tuple[Matrix, list[Matrix]]:
    """S(0) - I, and the coefficient of each wave in dS/dt - A S. The closed form is right if all vanish.

    Each wave's derivative is checked against SymPy's derivative of the function that is printed.
    """
    time = sp.Dummy("t", real=True)
    terms = {replace(wave, time=time): coefficient for wave, coefficient in terms.items()}
    start = [coefficient * wave.expr.xreplace({time: 0}) for wave, coefficient in terms.items()]
    images = [(wave, -(matrix @ coefficient)) for wave, coefficient in terms.items()]
    slopes = collected([*images, *derivative_terms(terms)])
    mismatches = [wave.mismatch() for wave in terms]
    return total([-Matrix.identity(matrix.shape[0]), *start]), [*slopes.values(), *mismatches]
