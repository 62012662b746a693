"""Prove that a matrix is invertible for generic parameters, by floating point at one point.

If R is near the inverse of A, and |I - R A| < 1 with all rounding errors bounded, then the Neumann series
converges, and A is invertible. A determinant that is not zero at one point does not vanish identically.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import flint

from ...budget import OutOfReach, checkpoint
from ..algebra.expressions.sampling import sample_points
from ..algebra.matrices.matrix import Matrix
from ..algebra.rings.ring import Ring
from ..algebra.rings.scalar import domain_of, enclose
from ..algebra.rings.tower import Poly
from ..numerics.balls import NotEvaluable

MAX_SIZE = 1800


def sampled(ring: Ring, polys: Sequence[Poly]) -> list[complex] | None:
    """The polynomials at one point of their domain, each good to the last bit; None if there is none."""
    for point in sample_points([ring.variables[i].expr for i in ring.used(polys)], domain_of(ring, polys)):
        try:
            with flint.ctx.workprec(256):
                values = enclose(ring, polys, point)
        except NotEvaluable:
            return None
        if all(
            x.is_finite() and (x.contains(0) or x.rel_accuracy_bits() > 53) and abs(x) < 1e150 for x in values
        ):
            return [0j if x.contains(0) else complex(x) for x in values]
    return None


def sampled_array(matrix: Matrix) -> Any:
    """`sampled`, for the numerator of a matrix."""
    import numpy as np

    require_size(max(matrix.shape))
    if (values := sampled(matrix.ring, list(matrix.distinct.values()))) is None:
        return None
    array, known = np.zeros(matrix.shape, complex), dict(zip(matrix.distinct, values, strict=True))
    for i, j, poly in matrix.items():
        array[i, j] = known[id(poly)]
    return array if array.imag.any() else array.real


def require_size(size: int) -> None:
    """Refuse a system of equations that no budget could interrupt."""
    if size > MAX_SIZE:
        raise OutOfReach(f"{size:,} entries are coupled to each other, and the limit is {MAX_SIZE:,}")


def inverse_norm(array: Any) -> float | None:
    """An estimate of the maximum norm of the inverse, if the array is proved invertible; else None."""
    import numpy as np

    checkpoint()
    size, scales = len(array), abs(array).max(axis=1, initial=0)
    if not scales.all():
        return None
    balanced = array / scales[:, None]
    try:
        inverse = np.linalg.inv(balanced)
    except np.linalg.LinAlgError:
        return None
    with np.errstate(all="ignore"):
        rounding = 4 * (size + 2) * sys.float_info.epsilon * (abs(inverse) @ abs(balanced).sum(axis=1))
        defect = abs(np.eye(size) - inverse @ balanced).sum(axis=1) + rounding
    return float((abs(inverse) / scales).sum(axis=1).max(initial=0)) if (defect < 0.5).all() else None


def regular_minor(array: Any) -> tuple[int, int, float] | None:
    """A row and a column without which the array is proved invertible, and the norm of that inverse."""
    import numpy as np

    size, rng = len(array), np.random.default_rng(0)
    scales = abs(array).max(axis=1, keepdims=True)
    balanced = array / np.where(scales > 0, scales, 1)
    try:  # the last column and row of a bordered inverse are the right and the left null vector
        bordered = np.linalg.inv(
            np.block([[balanced, rng.normal(size=(size, 1))], [rng.normal(size=(1, size)), 0]])
        )
    except np.linalg.LinAlgError:
        return None
    row, column = (int(abs(vector).argmax()) for vector in (bordered[-1, :-1], bordered[:-1, -1]))
    norm = inverse_norm(np.delete(np.delete(array, row, 0), column, 1))
    return None if norm is None else (row, column, norm)
