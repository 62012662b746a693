"""exp(A t) in numbers: as balls, and as a NumPy function."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import acb_mat

from ..algebra.expressions.sampling import Point
from ..algebra.matrices.matrix import Matrix
from ..numerics import balls, estimates
from ..numerics.estimates import Estimate, Estimator


def ball(matrix: Matrix, time: sp.Expr, point: Point) -> acb_mat:
    """Balls around the entries, at the working precision."""
    exponent = matrix.ball(point) * balls.evaluate(time.xreplace(point))
    return exponent.exp() if all(x.is_finite() for x in exponent.entries()) else exponent


def vectorised(matrix: Estimator, time: sp.Expr, symbols: Sequence[sp.Symbol]) -> Estimator:
    """A NumPy function for exp(A t) with error estimates, from such a function for A."""
    import numpy as np

    duration = estimates.estimator([time], symbols)

    def function(*arrays: Any) -> Estimate:
        factor = duration(*arrays)[0].map(lambda x: np.asarray(x)[..., None, None])
        return estimates.exponential(estimates.times(matrix(*arrays), factor))

    return function
