"""Elimination, inverses and characteristic polynomials of exact matrices.

Rational matrices go to FLINT where it has the method. Others use Gauss-Jordan elimination over the fractions
of the ring, or the Faddeev-LeVerrier recursion, which divides by integers only. A normal form may miss a
relation, so a pivot counts only once `require_nonzero` has shown that it does not vanish identically. Results
hold for generic parameters: away from the zeros of the pivots.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import flint
import sympy as sp

from ....budget import checkpoint
from ....errors import QplexError, brief
from ..rings.ring import Ring
from ..rings.scalar import Scalar
from ..rings.tower import Poly
from . import graphs
from .matrix import Matrix

MAX_RATIONAL_SIZE = 100  # for a characteristic polynomial in one step, which no budget can interrupt
MAX_ADJUGATE_SIZE = 9  # up to here, with parameters, avoiding division beats exploiting zeros


def blocks(matrix: Matrix) -> list[list[int]]:
    """The index sets on which a square matrix is block diagonal."""
    neighbours: dict[int, set[int]] = {i: set() for i in range(matrix.shape[0])}
    for i, j, _ in matrix.items():
        neighbours[i].add(j)
        neighbours[j].add(i)
    return graphs.connected_components(neighbours, neighbours.__getitem__)


def triangular_blocks(matrix: Matrix) -> list[list[int]]:
    """The index sets on which a square matrix is block triangular, each after those that feed it."""
    return graphs.strong_components(range(matrix.shape[0]), lambda i: matrix.rows.get(i, ()))


def as_rationals(matrix: Matrix) -> flint.fmpq_mat | None:
    """The numerator as FLINT's matrix, if all its entries are rational."""
    if not all(poly.is_constant() for poly in matrix.distinct.values()):
        return None
    rational = flint.fmpq_mat(*matrix.shape)
    for i, j, poly in matrix.items():
        rational[i, j] = poly.leading_coefficient()
    return rational


def of_rationals(rational: flint.fmpq_mat, ring: Ring) -> Matrix:
    """The inverse of `as_rationals`."""
    table = rational.tolist()
    shared = {x: ring.context.constant(x) for row in table for x in row}
    rows = {i: {j: shared[x] for j, x in enumerate(row) if x} for i, row in enumerate(table) if any(row)}
    return Matrix(ring, (rational.nrows(), rational.ncols()), rows)


def require_nonzero(value: Scalar) -> Scalar:
    """The value, once it is shown not to vanish on all its domain; a normal form may miss a relation."""
    ring = value.ring
    if len(value.top) == 1 and all(ring.atoms[i].kind == "exp" for i in ring.used([value.top])):
        return value
    if any(ring.atoms[i].kind != "plain" or not ring.atoms[i].key.is_Symbol for i in ring.used([value.top])):
        numerator = Scalar(ring, value.top)
        if numerator.nonzero_at(numerator.reality_condition()) is None:
            raise QplexError(f"could not decide whether {brief(numerator.expr)} is zero. Simplify the input.")
    return value


def echelon(matrix: Matrix, columns: int | None = None) -> dict[int, dict[int, Scalar]]:
    """The reduced row echelon form for generic parameters, as {pivot column: row}.

    Pivots are sought in the first `columns` columns, the shortest entry first.
    """
    ring = matrix.ring
    pending = [{j: Scalar(ring, poly) for j, poly in row.items()} for row in matrix.rows.values()]
    done: dict[int, dict[int, Scalar]] = {}
    limit = matrix.shape[1] if columns is None else columns
    while True:
        sizes = [
            (not ring.is_number(x.top), len(x.top) + len(x.bottom), len(row), j, k)
            for k, row in enumerate(pending)
            for j, x in row.items()
            if j < limit
        ]
        if not sizes:
            return dict(sorted(done.items()))
        *_, column, k = min(sizes)
        row = pending.pop(k)
        scale = require_nonzero(row[column]) ** -1
        row = {j: x * scale for j, x in row.items()}
        for other in (*pending, *done.values()):
            checkpoint()
            if (factor := other.get(column)) is not None:
                for j, x in row.items():
                    other[j] = other[j] - factor * x if j in other else -(factor * x)
                    if not other[j]:
                        del other[j]
        done[column] = row


def nullspace(matrix: Matrix) -> list[Matrix]:
    """Columns that span the kernel, for generic parameters."""
    size, reduced = matrix.shape[1], echelon(matrix)
    return [
        Matrix.from_entries(
            (size, 1), {(free, 0): 1} | {(i, 0): -row[free] for i, row in reduced.items() if free in row}
        )
        for free in range(size)
        if free not in reduced
    ]


def inverse(matrix: Matrix) -> Matrix | None:
    """The inverse for generic parameters, or None for a singular matrix."""
    size, ring = matrix.shape[0], matrix.ring
    scale = Scalar(ring, matrix.denominator)
    if (rational := as_rationals(matrix)) is not None:
        return None if rational.rank() < size else of_rationals(rational.inv(), ring) * scale
    if size <= MAX_ADJUGATE_SIZE and not all(map(ring.is_number, matrix.distinct.values())):
        *_, (adjugate, last) = _leverrier(matrix.numerator())
        return adjugate * (scale / require_nonzero(Scalar(ring, -last))) if last else None
    augmented = {i: {**matrix.rows.get(i, {}), size + i: ring.one} for i in range(size)}
    reduced = echelon(Matrix(ring, (size, 2 * size), augmented), size)
    if len(reduced) < size:
        return None
    entries = {(i, j - size): x for i, row in reduced.items() for j, x in row.items() if j >= size}
    return Matrix.from_entries(matrix.shape, entries) * scale


def _leverrier(matrix: Matrix) -> Iterator[tuple[Matrix, Poly]]:
    """The Faddeev-LeVerrier recursion: the coefficients of adj(x - M) and det(x - M), from the top down."""
    ring, size = matrix.ring, matrix.shape[0]
    current = Matrix.identity(size, ring)
    for k in range(1, size + 1):
        image = matrix @ current
        coefficient = -image.trace().top / k
        yield current, coefficient
        current = image + Matrix(
            ring, matrix.shape, {i: {i: coefficient} for i in range(size) if coefficient}
        )


def characteristic_polynomial(matrix: Matrix) -> Poly:
    """det(x - N) for the numerator N of a square matrix, with the ring's variable 0 as x.

    The Faddeev-LeVerrier recursion divides by integers only, so it respects the ring's relations.
    """
    result, x = matrix.ring.one, matrix.ring.gens[0]
    if matrix.shape[0] <= MAX_RATIONAL_SIZE and (rational := as_rationals(matrix)) is not None:
        return sum((c * x**k for k, c in enumerate(rational.charpoly().coeffs())), matrix.ring.zero)
    for _, coefficient in _leverrier(matrix.numerator()):
        result = result * x + coefficient
    return result


def determinant(matrix: Matrix) -> Scalar:
    """Of a small matrix, by expansion along its rows, which needs no division."""
    minors = {0: Scalar.of(1)}  # by the set of their columns, as bits
    for i in range(matrix.shape[0]):
        wider: dict[int, Scalar] = {}
        for (taken, minor), j in itertools.product(minors.items(), matrix.rows.get(i, ())):
            if not taken >> j & 1:
                term = minor * matrix[i, j] * (-1) ** (taken >> j).bit_count()
                wider[taken | 1 << j] = wider.get(taken | 1 << j, Scalar.of(0)) + term
        minors = wider
    return next(iter(minors.values()), Scalar.of(0))


def coefficients(poly: Poly) -> list[Poly]:
    """The coefficients of a polynomial in variable 0, from the constant term up."""
    x, found = poly.context().gen(0), []
    while poly:
        poly, low = divmod(poly, x)
        found.append(low)
    return found


def embedded(matrix: Matrix) -> Matrix:
    """The real form [[Re M, -Im M], [Im M, Re M]], which acts on real parts stacked above imaginary parts."""
    real, imaginary = (matrix + matrix.conjugate()) / 2, (matrix - matrix.conjugate()) / (2 * sp.I)
    return Matrix.identity(2).kron(real) + Matrix.of([[0, -1], [1, 0]]).kron(imaginary)
