"""Kernels of matrices with parameters, for generic values of them.

The general method is fraction-free Gaussian elimination. Rows are cross-multiplied instead of divided, and
each is then divided by the greatest common divisor of its entries, so all entries stay short polynomials.
Every pivot is shown not to vanish identically.

A large square matrix is first tried without elimination. If `invertibility.py` proves that a minor of one
size less is invertible, the kernel has at most one dimension. One candidate then settles it, which is found
by a rational solve or by `modular_nullspace.py`, and is checked by multiplying it out.
"""

from __future__ import annotations

from collections import Counter

from ...budget import checkpoint
from ..algebra.matrices import linalg
from ..algebra.matrices.matrix import Matrix
from ..algebra.rings.ring import Ring
from ..algebra.rings.scalar import Scalar
from ..algebra.rings.tower import Poly
from . import invertibility, modular_nullspace

Row = dict[int, Poly]

MAX_ELIMINATED = 20  # a larger system with one solution is tried by power series first


def _primitive(row: Row) -> Row:
    """The primitive part of a row: its entries over their greatest common divisor."""
    common, *others = sorted(row.values(), key=len)
    for poly in others:
        if common.is_constant():
            break
        checkpoint()
        common = common.gcd(poly)
    if common.is_constant():
        common = common.context().constant(next(iter(row.values())).leading_coefficient())
    return {j: poly / common for j, poly in row.items()}


def _triangular(ring: Ring, rows: list[Row]) -> list[tuple[int, Row]]:
    """Pivot columns with their rows, by fraction-free elimination.

    The shortest entry is the next pivot. Ties go to the least fill-in, by Markowitz's rule.
    """
    done, pending = [], [_primitive(row) for row in rows]
    while pending:
        counts = Counter(j for row in pending for j in row)
        *_, column, k = min(
            (len(poly), (len(row) - 1) * (counts[j] - 1), poly.total_degree(), j, k)
            for k, row in enumerate(pending)
            for j, poly in row.items()
        )
        pivot = pending.pop(k)
        linalg.require_nonzero(Scalar(ring, pivot[column]))
        done.append((column, pivot))
        for k, row in enumerate(pending):
            if column in row:
                checkpoint()
                common = row[column].gcd(pivot[column])
                a, b = pivot[column] / common, row[column] / common
                sums = {
                    j: ring.mul(a, row.get(j, ring.zero)) - ring.mul(b, pivot.get(j, ring.zero))
                    for j in (row.keys() | pivot.keys()) - {column}
                }
                pending[k] = (kept := {j: poly for j, poly in sums.items() if poly}) and _primitive(kept)
        pending = [row for row in pending if row]
    return done


def _by_elimination(matrix: Matrix) -> list[Matrix]:
    """One column for each free variable, by fraction-free back substitution."""
    ring, size = matrix.ring, matrix.shape[1]
    done, found = _triangular(ring, list(matrix.rows.values())), []
    for free in sorted(set(range(size)) - {column for column, _ in done}):
        vector = {free: ring.one}
        for column, row in reversed(done):
            if rest := sum((ring.mul(row[j], vector[j]) for j in row.keys() & vector.keys()), ring.zero):
                common = rest.gcd(row[column])
                scale = row[column] / common
                vector = {j: ring.mul(poly, scale) for j, poly in vector.items()} | {column: -rest / common}
        found.append(Matrix(ring, (size, 1), {j: {0: poly} for j, poly in vector.items() if poly}))
    return found


def _at_most_one(matrix: Matrix) -> list[Matrix] | None:
    """The kernel of a square matrix that is proved to have at most one dimension; None if that fails."""
    size, array = matrix.shape[0], invertibility.sampled_array(matrix)
    if array is None or (minor := invertibility.regular_minor(array)) is None:
        return None
    rows, columns = ([k for k in range(size) if k != dropped] for dropped in minor[:2])
    square, last = matrix.extract(rows, columns), matrix.extract(rows, [minor[1]])
    rationals = [linalg.as_rationals(part) for part in (square, last)]
    found: Matrix | None
    if rationals[0] is not None and rationals[1] is not None:
        solution = linalg.of_rationals(rationals[0].solve(rationals[1]), matrix.ring)
        found = solution.placed((size, 1), range(size - 1), [0]) - Matrix.from_entries(
            (size, 1), {(size - 1, 0): 1}
        )
    elif (found := modular_nullspace.null_vector(matrix.extract(rows, [*columns, minor[1]]))) is None:
        return None
    vector = found.placed((size, 1), [*columns, minor[1]], [0])
    return [] if matrix @ vector else [vector]


def kernel(matrix: Matrix) -> list[Matrix]:
    """Columns that span the kernel."""
    matrix = matrix.numerator()
    if matrix.shape[0] == matrix.shape[1] > MAX_ELIMINATED and (found := _at_most_one(matrix)) is not None:
        return found
    if all(map(matrix.ring.is_number, matrix.distinct.values())):
        return linalg.nullspace(matrix)
    return _by_elimination(matrix)
