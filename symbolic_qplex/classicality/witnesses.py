"""Build exact frames: from projectors, from rows that are not yet positive, or along an axis."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from ..errors import QplexError
from ..exact.algebra.matrices import linalg, polynomials, to_floats
from ..exact.algebra.matrices.matrix import Matrix, side_by_side, stack, total
from ..frames import catalogue, internal
from ..frames.factor import Factor, checked_factor
from ..frames.frame import Frame
from ..frames.operators import functionals
from .drive_and_noise import effects_of, rows_of


def frame_of(effects: Sequence[Matrix], name: str = "witness") -> Frame:
    """The frame with these effects, which are checked."""
    return internal.frame_of(checked_factor(effects, True, name))


def inverted(matrix: Matrix) -> Matrix:
    """The inverse of some rows."""
    inverse = linalg.inverse(matrix)
    if inverse is None:
        raise QplexError("the rows are linearly dependent.")
    return inverse


def completed(projectors: Sequence[Matrix]) -> list[Matrix]:
    """The multiples of d² projectors that sum to the identity. The weights solve a linear system."""
    identity = Matrix.identity(projectors[0].shape[0])
    weights = identity.reshape(1) @ inverted(stack([projector.reshape(1) for projector in projectors]))
    return [projector * weights[0, k] for k, projector in enumerate(projectors)]


def fixed_point(generator: Matrix) -> Matrix:
    """The coordinates of the state that the maximally mixed one tends to."""
    right, left = (side_by_side(linalg.nullspace(matrix)) for matrix in (generator, generator.transpose()))
    inverse = linalg.inverse(left.transpose() @ right)
    assert inverse is not None  # as the generator is physical
    return right @ inverse @ left.extract([0]).transpose()


def enlarged(rows: Matrix, generator: Matrix, dim: int) -> Matrix:
    """Rows of positive effects in which the generator has the same matrix.

    Each effect is mixed with the identity, weighted by its own stationary probability. That enlarges the
    simplex about the fixed point, and commutes with the generator.
    """
    stationary = rows @ fixed_point(generator)
    weights = to_floats.to_array(stationary).real[:, 0]
    lowest = np.linalg.eigvalsh([to_floats.to_array(effect) for effect in effects_of(rows, dim)])[:, 0]
    if weights.min() <= 0:
        raise QplexError("a stationary probability is not positive.")
    room = min(weight / max(weight - low, 1e-300) for weight, low in zip(weights, lowest, strict=True))
    sharpness = sp.Rational(f"{min(0.6 * room, 1.0):.0e}")
    return rows * sharpness + stationary.placed(rows.shape, range(dim * dim), [0]) * (1 - sharpness)


def rounded_effects(rows: Matrix, dim: int, places: int) -> list[Matrix]:
    """Effects with short decimal entries, each row kept to `places` significant digits, that sum to I."""
    sizes = np.abs(to_floats.to_array(rows)).max(axis=1)
    kept = {}
    for k in np.argsort(sizes)[:-1].tolist():
        scale = sp.Integer(10) ** (places - math.floor(math.log10(sizes[k])))
        kept[k] = Matrix.of(
            [[sp.floor(rows[k, j].expr * scale + sp.S.Half) / scale for j in range(dim * dim)]]
        )
    last = Matrix.identity(dim * dim).extract([0]) - total(list(kept.values()))
    return effects_of(stack([kept.get(k, last) for k in range(dim * dim)]), dim)


def _axes(generator: Matrix) -> Iterator[Matrix]:
    """A qubit generator's axis of rotation, its drift, and the simple axes of its decay."""
    inner = generator.extract([1, 2, 3], [1, 2, 3])
    skew, even = inner - inner.transpose(), inner + inner.transpose()
    yield Matrix.of([[skew[2, 1]], [skew[0, 2]], [skew[1, 0]]])
    if not skew:
        yield generator.extract([1, 2, 3], [0])
        for factor, count in polynomials.spectrum_factors(even):
            if len(factor) == 2 and count == 1:
                yield from linalg.nullspace(even + Matrix.identity(3) * factor[0])


def aligned_tetrahedra(generator: Matrix) -> Iterator[Frame]:
    """Qubit SICs with a corner, a face or an edge towards one of the generator's axes.

    Where a frame must be symmetric for some rates to vanish exactly, a numerical search cannot find it.

    The tetrahedra are brought onto the axis by a Householder reflection.
    """
    a, b, c = sp.sqrt(2) / 3, sp.sqrt(6) / 3, sp.Rational(1, 3)
    upright = [
        Matrix.of([[1, 0, 0, s], [1, 2 * a, 0, -s * c], [1, -a, b, -s * c], [1, -a, -b, -s * c]]) / 4
        for s in (1, -1)
    ]
    for axis in filter(None, _axes(generator)):
        normal = Matrix.of([[0], [0], [1]]) - axis / sp.sqrt((axis.transpose() @ axis)[0, 0].expr)
        outer = (normal @ normal.transpose()).placed((4, 4), [1, 2, 3], [1, 2, 3])
        mirror = Matrix.identity(4) - (outer * 2 / outer.trace() if outer else outer)
        for rows in (*upright, rows_of(catalogue.tetrahedron())):
            effects = functionals(effects_of(rows @ mirror, 2))  # those of a SIC, so they need no check
            yield internal.frame_of(Factor(effects, True, "aligned tetrahedron"))
