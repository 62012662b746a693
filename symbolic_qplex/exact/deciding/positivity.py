"""Constraints that make a matrix zero, Hermitian or positive semidefinite, and its factorisation.

With parameters, positivity is read off the characteristic polynomial, by Descartes' rule of signs. That holds
at every rank and divides by no pivot, so it is valid for all values. For numbers, the LDL† (Cholesky)
factorisation decides, first in balls and then exactly.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

import flint
import sympy as sp

from ...budget import checkpoint
from ..algebra.matrices import linalg
from ..algebra.matrices.matrix import Matrix
from ..algebra.rings.scalar import Scalar
from ..algebra.rings.tower import bounded_factors
from .regions import NEVER, Constraint
from .tolerance import EXACT, Tolerance, product_envelope


def vanishing(matrix: Matrix, tolerance: Tolerance = EXACT) -> list[Constraint]:
    """Constraints that make every entry zero."""
    matrix = tolerance.cleaned(matrix)
    entries = (Scalar(matrix.ring, poly, matrix.denominator) for poly in matrix.distinct.values())
    return [Constraint(part, "==") for entry in entries for part in entry.parts() if part]


def hermitian_part(matrix: Matrix) -> Matrix:
    """(M + M†) / 2."""
    return (matrix + matrix.adjoint()) / 2


def semidefinite(matrix: Matrix, tolerance: Tolerance = EXACT) -> list[Constraint]:
    """Constraints that make the Hermitian part of a matrix positive semidefinite.

    The matrix is split into blocks, and each block's characteristic polynomial into factors. A factor
    has real roots only, so they are non-negative exactly when its coefficients alternate in sign.
    """
    matrix = hermitian_part(matrix)
    matrix = tolerance.cleaned(matrix, for_signs=True) if matrix.free_symbols else matrix
    found: list[Constraint] = []
    for indices in linalg.blocks(matrix):
        block = matrix.extract(indices, indices)
        decided = None if block.free_symbols else decide_numbers(block, tolerance.on_numbers)
        if decided is False:
            return list(NEVER)
        if decided is None:
            found += _alternating(block, not tolerance)
    return found


def _alternating(block: Matrix, is_exact: bool) -> Iterator[Constraint]:
    """Constraints that make the coefficients alternate in each factor of the characteristic polynomial."""
    ring, scale = block.ring, Scalar(block.ring, block.denominator)
    for factor, _ in bounded_factors(linalg.characteristic_polynomial(block)):
        *lower, lead = linalg.coefficients(factor)
        for order, coefficient in enumerate(reversed(lower), 1):
            value = Scalar(ring, coefficient * (-1) ** order, lead) / scale**order
            if not is_exact:
                size = functools.reduce(product_envelope, [block] * order)
                value = Tolerance((size,)).cleaned(Matrix.of([[value]]), for_signs=True)[0, 0]
            yield Constraint(value)


def decide_numbers(block: Matrix, tolerance: sp.Expr = sp.S.Zero) -> bool | None:
    """Whether a Hermitian matrix is positive. Balls settle all but boundary cases, and elimination those."""
    if not block:
        return True
    size = block.shape[0]
    shifted = block + Matrix.identity(size) * tolerance if tolerance else block
    if size > 1 and (decided := _definite_by_balls(shifted)) is not None:
        return decided
    for weight, _ in decompose_positive(shifted):
        if weight is None or (sign := weight.sign()) is None:
            return None
        if sign < 0:
            return False
    return True


def _definite_by_balls(block: Matrix) -> bool | None:
    """Cholesky's elimination with diagonal pivoting, in balls: True if definite, False if not semidefinite.

    None if the balls cannot tell, as for a singular matrix.
    """
    with flint.ctx.workprec(128 + 4 * block.shape[0]):
        try:
            rows: list[list[Any]] = block.ball().tolist()
        except ValueError:
            return None
        active = list(range(len(rows)))
        while active:
            checkpoint()
            if any(rows[i][i].real < 0 for i in active):
                return False
            k = max(active, key=lambda i: rows[i][i].real.mid())
            if not rows[k][k].real > 0:
                return (
                    False
                    if any(
                        not rows[i][j].contains(0) and _is_indefinite(rows, i, j)
                        for i in active
                        for j in active
                    )
                    else None
                )
            active.remove(k)
            for i in active:
                factor, row, pivot = rows[i][k] / rows[k][k].real, rows[i], rows[k]
                for j in active:
                    row[j] -= factor * pivot[j]
    return True


def _is_indefinite(rows: list[list[Any]], i: int, j: int) -> bool:
    """Whether the 2 x 2 principal minor on i and j is proved negative."""
    return bool((rows[i][i] * rows[j][j] - rows[i][j] * rows[j][i]).real < 0)


def decompose_positive(
    matrix: Matrix, clean: Callable[[Matrix, tuple[Matrix, Matrix]], Matrix] | None = None
) -> Iterator[tuple[Scalar | None, Matrix]]:
    """The LDL† factorisation of a Hermitian matrix: pairs (w, v) with M = sum of w v v†.

    The matrix is positive exactly when every w is. If a Schur complement has a zero diagonal but is not zero,
    it comes last, with None for w. `clean` may remove rounding errors from each Schur complement, and is also
    given the two columns whose product was just subtracted.
    """
    while matrix:
        checkpoint()
        diagonal = [(i, row[i]) for i, row in matrix.rows.items() if i in row]
        if not diagonal:
            yield None, matrix
            return
        k, _ = min(diagonal, key=lambda pair: (not matrix.ring.is_number(pair[1]), len(pair[1]), pair[0]))
        weight, column = matrix[k, k], matrix.extract(range(matrix.shape[0]), [k])
        vector = column / weight
        yield weight, vector
        matrix = matrix - vector @ column.adjoint()
        matrix = clean(matrix, (vector, column)) if clean else matrix
