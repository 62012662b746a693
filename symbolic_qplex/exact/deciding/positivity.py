"""Constraints that make a matrix zero, Hermitian or positive semidefinite, and its factorisation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import flint
import sympy as sp

from ...budget import checkpoint
from ..algebra import linalg
from ..algebra.matrix import Matrix
from ..algebra.scalar import Scalar
from ..numerics import floats
from .regions import NEVER, Constraint


def magnitude(matrix: Matrix) -> float:
    """The size of the largest entry, or, with parameters, of the largest coefficient."""
    rounded = matrix.rounded()
    largest = max((abs(c) for poly in rounded.distinct.values() for c in poly.coeffs()), default=0)
    return float(largest / max(map(abs, rounded.denominator.coeffs())))


def slack(reference: Matrix, is_exact: bool) -> float:
    """How far an entry may be off: 0 for exact input, else the tolerance at the reference's scale."""
    return 0.0 if is_exact else floats.TOLERANCE * magnitude(reference)


def cleaned(matrix: Matrix, tolerance: float) -> Matrix:
    """The matrix without terms smaller than the tolerance."""
    size = magnitude(matrix) if tolerance else 0.0
    return matrix.rounded(chop=tolerance / size) if size else matrix


def vanishing(matrix: Matrix, tolerance: float = 0.0) -> list[Constraint]:
    """Constraints that make every entry zero."""
    matrix = cleaned(matrix, tolerance)
    entries = (Scalar(matrix.ring, poly, matrix.denominator) for poly in matrix.distinct.values())
    return [Constraint(part, "==") for entry in entries for part in entry.parts() if part]


def hermitian_part(matrix: Matrix) -> Matrix:
    """(M + M†) / 2."""
    return (matrix + matrix.adjoint()) / 2


def semidefinite(matrix: Matrix, tolerance: float = 0.0) -> list[Constraint]:
    """Constraints that make the Hermitian part of a matrix positive semidefinite.

    The matrix is split into blocks, and each block's characteristic polynomial into factors. A factor
    has real roots only, so they are non-negative exactly when its coefficients alternate in sign.
    """
    matrix = cleaned(hermitian_part(matrix), tolerance / 1000)
    found: list[Constraint] = []
    for indices in linalg.blocks(matrix):
        block = matrix.extract(indices, indices)
        decided = None if block.free_symbols else _decide_numbers(block, tolerance)
        if decided is False:
            return list(NEVER)
        if decided is None:
            found += _alternating(block, tolerance)
    return found


def _alternating(block: Matrix, tolerance: float) -> Iterator[Constraint]:
    ring, scale = block.ring, Scalar(block.ring, block.denominator)
    for factor, _ in linalg.characteristic_polynomial(block).factor()[1]:
        *lower, lead = linalg.coefficients(factor)
        for order, coefficient in enumerate(reversed(lower), 1):
            value = Scalar(ring, coefficient * (-1) ** order, lead) / scale**order
            if tolerance:
                value = cleaned(Matrix.of([[value]]), tolerance * magnitude(block) ** (order - 1))[0, 0]
            yield Constraint(value)


def _decide_numbers(block: Matrix, tolerance: float) -> bool | None:
    """Balls settle all but boundary cases; exact elimination settles those."""
    if not block:
        return True
    size = block.shape[0]
    shifted = block + Matrix.identity(size) * sp.Rational(tolerance) if tolerance else block
    if size > 1 and (decided := _definite_by_balls(shifted)) is not None:
        return decided
    for weight, _ in decompose_positive(shifted):
        if weight is None or (sign := weight.sign()) is None:
            return None
        if sign < 0:
            return False
    return True


def _definite_by_balls(block: Matrix) -> bool | None:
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
    return bool((rows[i][i] * rows[j][j] - rows[i][j] * rows[j][i]).real < 0)


def decompose_positive(matrix: Matrix) -> Iterator[tuple[Scalar | None, Matrix]]:
    """Pairs (w, v) with M = sum of w v v†, by Cholesky's elimination on a Hermitian matrix.

    The matrix is positive exactly when every w is. If a remainder has a zero diagonal but is not zero,
    it comes last, with None for w.
    """
    while matrix:
        diagonal = [(i, row[i]) for i, row in matrix.rows.items() if i in row]
        if not diagonal:
            yield None, matrix
            return
        k, _ = min(diagonal, key=lambda pair: (not matrix.ring.is_number(pair[1]), len(pair[1]), pair[0]))
        weight, column = matrix[k, k], matrix.extract(range(matrix.shape[0]), [k])
        vector = column / weight
        yield weight, vector
        matrix = matrix - vector @ column.adjoint()
