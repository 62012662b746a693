"""Kalman's reduction: a smaller matrix with the same out @ f(A) @ start, for every function f.

A is a sum of monomials in the parameters, each times a rational matrix. The Krylov subspace that these
rational matrices generate from `start` is the reachable part of the system. Restricting A to it, and then
doing the same for the transposes from `out`, leaves the part that is both reachable and observable (Kalman,
"Mathematical description of linear dynamical systems", 1963).

The subspaces are rational, so every symmetry that does not depend on the parameters is found. Nothing is
divided by a parameter, so the small matrix is right at all their values. For the same reason it need not be
minimal: `laplace.py` cancels the remaining modes.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from ...budget import checkpoint
from ..algebra.matrices.matrix import Matrix, common_ring
from ..algebra.rings.scalar import Scalar

Vector = dict[int, fmpq]

MAX_WORK = 3_000_000  # operations on rationals, beyond which a matrix is left as it is
MAX_BITS = 1000


class Realisation(NamedTuple):
    """The reduced system `out @ f(matrix) @ start`, with the maps that prove it right.

    The columns of `span` are a basis of the reachable subspace, on which the original A acts as `inner`: A @
    span = span @ inner. `view` projects onto the observable part: view @ inner = matrix @ view.
    """

    out: Matrix
    matrix: Matrix
    start: Matrix
    span: Matrix
    inner: Matrix
    view: Matrix


def _layers(matrix: Matrix) -> list[dict[int, Vector]]:
    """For each monomial, the columns of its rational matrix."""
    found: dict[tuple[int, ...], dict[int, Vector]] = defaultdict(lambda: defaultdict(dict))
    terms = {key: list(poly.terms()) for key, poly in matrix.distinct.items()}
    for i, j, poly in matrix.items():
        for monomial, coefficient in terms[id(poly)]:
            found[monomial][j][i] = coefficient
    return list(found.values())


def _add(target: Vector, factor: fmpq, vector: Vector) -> int:
    """Add factor * vector to `target` in place, and return the number of operations."""
    for i, x in vector.items():
        if total := target.get(i, 0) + factor * x:
            target[i] = total
        else:
            del target[i]
    return len(vector)


def _invariant_basis(matrix: Matrix, start: Matrix) -> dict[int, Vector] | None:
    """The Krylov subspace of `start` under all layers of the matrix, by Gauss-Jordan elimination.

    It comes as a reduced echelon basis, by pivot; or as None if it is the whole space or costs too much.
    """
    layers, basis, work = _layers(matrix), dict[int, Vector](), 0
    pending: deque[int] = deque()

    def candidates() -> Iterator[Vector]:
        yield from (dict(column) for layer in _layers(start) for column in layer.values())
        while pending:
            source = dict(basis[pending.popleft()])
            for layer in layers:
                image: Vector = {}
                for j in source.keys() & layer.keys():
                    _add(image, source[j], layer[j])
                yield image

    for vector in candidates():
        checkpoint()
        for pivot in vector.keys() & basis.keys():
            work += _add(vector, -vector[pivot], basis[pivot])
        if vector:
            pivot = min(vector)
            vector = {i: x / vector[pivot] for i, x in vector.items()}
            work += sum(_add(other, -other[pivot], vector) for other in basis.values() if pivot in other)
            basis[pivot] = vector
            pending.append(pivot)
        if (
            len(basis) == matrix.shape[0]
            or work > MAX_WORK
            or any(x.height_bits() > MAX_BITS for x in vector.values())
        ):
            return None
    return basis


def _restricted(matrix: Matrix, start: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """(V, B, b) with matrix @ V = V @ B and start = V @ b."""
    size, ring = matrix.shape[0], matrix.ring
    if (basis := _invariant_basis(matrix, start)) is None:
        return Matrix.identity(size, ring), matrix, start
    pivots, shared = (
        sorted(basis),
        {x: ring.context.constant(x) for vector in basis.values() for x in vector.values()},
    )
    rows = {k: {i: shared[x] for i, x in basis[pivot].items()} for k, pivot in enumerate(pivots)}
    span = Matrix(ring, (len(pivots), size), rows).transpose()
    return span, matrix.extract(pivots) @ span, start.extract(pivots)


def _surd_scales(matrix: Matrix) -> list[Scalar] | None:
    """Square roots of integers s_i that free every A_ij s_j / s_i of such roots; None if there are none.

    An oscillator's sqrt(n) go this way. Each entry fixes s_j / s_i up to a rational, so the scales are
    propagated along the graph of the entries, and fail if two paths disagree.
    """
    ring = matrix.ring
    surds = [
        i
        for i in matrix.used()
        if ring.variables[i].degree == 2 and getattr(ring.atoms[i].key, "is_Integer", False)
    ]
    parities = {
        key: {frozenset(i for i in surds if m[i]) for m in poly.monoms()}
        for key, poly in matrix.distinct.items()
    }
    if not surds or any(len(kinds) > 1 for kinds in parities.values()):
        return None
    links: dict[int, list[tuple[int, frozenset[int]]]] = defaultdict(list)
    for i, j, poly in matrix.items():
        (parity,) = parities[id(poly)]
        links[i].append((j, parity))
        links[j].append((i, parity))
    chosen: dict[int, frozenset[int]] = {}
    for root in range(matrix.shape[0]):
        if root in chosen:
            continue
        pending = [(root, frozenset[int]())]
        while pending:
            index, parity = pending.pop()
            if index not in chosen:
                chosen[index] = parity
                pending += [(other, parity ^ step) for other, step in links[index]]
            elif chosen[index] != parity:
                return None
    roots = {
        p: Scalar(ring, math.prod((ring.gens[i] for i in p), start=ring.one)) for p in set(chosen.values())
    }
    return [roots[chosen[index]] for index in range(matrix.shape[0])]


def diagonal(values: list[Scalar]) -> Matrix:
    """A diagonal matrix."""
    return Matrix.from_entries((len(values),) * 2, {(k, k): value for k, value in enumerate(values)})


def without_surds(matrix: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """(S, B, 1/S) with matrix = S @ B @ 1/S and S diagonal.

    B has no square roots of integers if a scaling removes them all. Otherwise S is the identity.
    """
    if (scales := _surd_scales(matrix)) is None:
        identity = Matrix.identity(matrix.shape[0], matrix.ring)
        return identity, matrix, identity
    inverses = {id(scale): scale**-1 for scale in set(scales)}
    back, forward = diagonal(scales), diagonal([inverses[id(scale)] for scale in scales])
    return back, forward @ matrix @ back, forward


def realised(out: Matrix | None, matrix: Matrix, start: Matrix) -> Realisation:
    """The reachable and observable part. Without `out`, the reachable part, whose `out` is its `span`."""
    back, matrix, forward = without_surds(matrix)
    matrix, start = common_ring(matrix, forward @ start)
    span, inner, start = _restricted(matrix, start)
    span = back @ span
    if out is None:
        return Realisation(span, inner, start, span, inner, Matrix.identity(inner.shape[0]))
    view, small, seen = (
        part.transpose() for part in _restricted(*common_ring(inner.transpose(), (out @ span).transpose()))
    )
    return Realisation(seen, small, view @ start, span, inner, view)
