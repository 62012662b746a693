"""exp(A t) in numbers: as balls, and as a NumPy function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import acb_mat

from ..algebra import numerical
from ..algebra.matrix import Matrix
from ..algebra.sampling import Point
from ..numerics import balls

MAX_NORM = 1e5  # of an exponent in floats, whose error is about this times the rounding unit


def ball(matrix: Matrix, time: sp.Expr, point: Point) -> acb_mat:
    """Balls around the entries, at the working precision."""
    exponent = matrix.ball(point) * balls.evaluate(time.xreplace(point))
    return exponent.exp() if all(x.is_finite() for x in exponent.entries()) else exponent


def vectorised(matrix: Callable[..., Any], time: sp.Expr, symbols: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """From a NumPy function for A. It gives NaN where floats would lose a rate beside a frequency."""
    import numpy as np
    from scipy.linalg import expm

    duration = numerical.vectorise([time], symbols)

    def function(*arrays: Any) -> Any:
        exponent = matrix(*arrays) * np.asarray(duration(*arrays)[0])[..., None, None]
        is_safe = abs(exponent).sum(axis=-1, keepdims=True).max(axis=-2, keepdims=True, initial=0) <= MAX_NORM
        return np.where(is_safe, expm(np.where(is_safe, exponent, 0)), np.nan)

    return function
