"""Whether mean values settle: whether all eigenvalues of their matrix M have negative real parts."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import sympy as sp

from ..budget import OutOfReach, checkpoint
from ..errors import QplexError
from ..exact.algebra.expressions.sampling import Point, contradicted_assumption, sample_points
from ..exact.algebra.matrices import polynomials
from ..exact.algebra.matrices.matrix import Matrix
from ..representation.dynamics.stability import MAX_IN_BALLS, growth_rate, hurwitz_failures
from ..representation.maps.tree import Explicit

MAX_FACTORED = 16  # unknowns whose characteristic polynomial is found with symbols
MAX_DEGREE = 8  # of one of its factors
SAMPLES = 6


def decays(matrix: Matrix, is_exact: bool) -> bool:
    """For a matrix of numbers: whether all real parts are clearly negative."""
    margin = 1e-12 if matrix.shape[0] > MAX_IN_BALLS else 2.0**-100 if is_exact else 2.0**-80
    return not matrix.shape[0] or growth_rate(matrix) < -margin


def _points(matrix: Matrix) -> Iterator[Point]:
    """Seeded points, and then those with one symbol much larger or smaller than the others."""
    exprs = [matrix.ring.variables[i].expr for i in matrix.used()]
    yield from (points := list(itertools.islice(sample_points(exprs, matrix.reality_condition()), SAMPLES)))
    for point, factor in itertools.product(points[:2], (sp.Integer(100), sp.Rational(1, 100))):
        for symbol in sorted(matrix.free_symbols & point.keys(), key=str):
            if not contradicted_assumption(symbol, value := point[symbol] * factor):
                yield point | {symbol: value}


def decays_somewhere(matrix: Matrix, is_exact: bool) -> bool:
    """Whether values were found at which it decays."""
    for point in _points(matrix) if matrix.free_symbols else [{}]:
        checkpoint()
        try:
            at_point = matrix.subs(point)
        except QplexError:  # it has no value there
            continue
        if decays(at_point, is_exact):
            return True
    return False


def factors_of(matrix: Matrix) -> list[polynomials.Polynomial]:
    """Those of the characteristic polynomial."""
    if (size := matrix.shape[0]) > MAX_FACTORED:
        raise OutOfReach(f"the condition of stability has {size} unknowns, and the limit is {MAX_FACTORED}")
    return [factor for factor, _ in polynomials.spectrum_factors(matrix)]


def failure(matrix: Matrix) -> sp.Basic:
    """The condition that it does not decay."""
    factors = factors_of(matrix)
    if (degree := max(map(len, factors), default=1) - 1) > MAX_DEGREE:
        raise OutOfReach(f"the condition of stability has the degree {degree}, and the limit is {MAX_DEGREE}")
    return sp.Or(*(x for factor in factors for x in hurwitz_failures(factor)))


def guard(
    matrix: Matrix | None, parameters: frozenset[sp.Symbol], symbols: Sequence[sp.Symbol], zeros: int = 0
) -> Callable[..., Any] | None:
    """A function of arrays that says where all eigenvalues but `zeros` surely decay. It needs the matrix."""
    import numpy as np

    if not (places := [k for k, symbol in enumerate(symbols) if symbol in parameters]):
        return None
    if matrix is None or not parameters <= set(symbols):
        return lambda *arrays: np.zeros(arrays[0].shape, bool)
    side = (matrix.shape[0], 1)
    entries = Explicit(matrix, side, side).vectorised([symbols[k] for k in places])

    def is_sure(*arrays: Any) -> Any:
        rows = np.stack([arrays[k].ravel() for k in places], axis=-1)
        distinct, back = np.unique(rows, axis=0, return_inverse=True)
        found = [np.zeros(0, bool)]
        for batch in np.array_split(distinct, 1 + len(distinct) * side[0] ** 2 // 2**20):
            checkpoint()
            if len(batch):
                values = np.broadcast_to(entries(*batch.T).value, (len(batch), *matrix.shape))
                values = np.where(np.isfinite(values).all(axis=(1, 2), keepdims=True), values, 0)
                slowest = np.sort(np.linalg.eigvals(values).real, axis=-1)[:, -1 - zeros]
                found.append(slowest < -1e-11 * abs(values).max(axis=(1, 2)))
        return np.concatenate(found)[back.ravel()].reshape(arrays[0].shape)

    return is_sure
