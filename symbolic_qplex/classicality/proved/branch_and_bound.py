"""A proved upper bound over all qubit SICs, by branch and bound.

Every qubit SIC is a rotated tetrahedron, so a box of three angles and the scaled time u covers the search. By
Taylor's theorem, each rate on a box is at most its tangent plane plus a bound on the curvature. If some
weighted mean of these upper bounds is negative on the whole box, then at each point some rate is negative,
and the box is excluded. The other boxes are halved. The arithmetic is in floats, with an allowance for
rounding.
"""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np

from ...budget import checkpoint

Array = Any

MAX_BOXES = 60_000  # alive at once
FINEST = 1e-10  # the least Taylor remainder for which boxes are still divided
ROUNDING = 1e-12  # far above the error of the few hundred operations on numbers near 1 that a rate takes
PIVOTS = 14

CORNERS = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]) / np.sqrt(3)
TURNS = np.cross(np.eye(3)[:, None, :], np.eye(3)[None, :, :]).transpose(0, 2, 1)  # about x, y and z
_OFF_DIAGONAL = ~np.eye(4, dtype=bool)


class Outcome(NamedTuple):
    """`candidates` are the times and the Bloch vectors of the likeliest frames that were not excluded."""

    is_proved: bool
    candidates: list[tuple[float, Array]]


def _turn(axis: int, angles: Array) -> Array:
    """A rotation about a coordinate axis for each angle, by Rodrigues' formula."""
    turn = TURNS[axis]
    return (
        np.eye(3) + np.sin(angles)[:, None, None] * turn + (1 - np.cos(angles))[:, None, None] * (turn @ turn)
    )


def _size(matrix: Array) -> float:
    return float(np.linalg.norm(matrix, 2))


def _commutator(matrix: Array) -> Array:
    return TURNS[2] @ matrix - matrix @ TURNS[2]


def symmetry_axes(drive: Array, noise: Array) -> Array:
    """A rotation whose last column is the axis about which turning changes the generator least."""
    whole = np.zeros((3, 4, 4))
    whole[:, 1:, 1:] = TURNS
    changes = np.hstack([(whole @ each - each @ whole).reshape(3, 16) for each in (drive, noise)])
    axes = np.linalg.svd(changes, full_matrices=False)[0]
    return axes * np.sign(np.linalg.det(axes))


class _Rates:
    """4 Q_ij = n_i · (c + 3 (u H + D) n_j), for n = Rz Rx Ry corners. A point is those angles, and u."""

    def __init__(self, drive: Array, noise: Array, highest: float) -> None:
        self.axes = axes = symmetry_axes(drive * highest, noise)
        self.drive, self.noise = (3 * axes.T @ each[1:, 1:] @ axes for each in (drive, noise))
        self.drift = axes.T @ noise[1:, 0]
        # Bounds on all second derivatives. The isotropic part of D is the same in every frame.
        ends = [self.noise - np.eye(3) * np.trace(self.noise) / 3 + u * self.drive for u in (0, highest)]
        across = float(np.linalg.norm(self.drift[:2]))
        self.curvature = np.full((4, 4), np.linalg.norm(self.drift) + 4 * max(map(_size, ends)))
        self.curvature[0, :] = self.curvature[:, 0] = across + 2 * max(_size(_commutator(m)) for m in ends)
        self.curvature[0, 0] = across + max(_size(_commutator(_commutator(m))) for m in ends)
        mixed = [_size(_commutator(self.drive)), *[2 * _size(self.drive)] * 2, 0]
        self.curvature[3, :] = self.curvature[:, 3] = mixed
        self.rounding = ROUNDING * (1 + self.curvature.max() + _size(self.noise))

    def vectors(self, points: Array) -> list[Array]:
        """The Bloch vectors as columns, and their derivatives by the three angles."""
        z, x, y = _turn(2, points[:, 0]), _turn(0, points[:, 1]), _turn(1, points[:, 2])
        inner = y @ CORNERS.T
        both, middle = z @ x, x @ inner
        return [z @ middle, TURNS[2] @ z @ middle, z @ TURNS[0] @ middle, both @ TURNS[1] @ inner]

    def linearised(self, points: Array) -> tuple[Array, Array]:
        """The twelve rates, and their gradients."""
        n, *slopes = self.vectors(points)
        matrix = self.noise + points[:, 3, None, None] * self.drive
        image, rows = matrix @ n + self.drift[:, None], n.swapaxes(1, 2)
        turned = rows @ matrix
        gradients = [slope.swapaxes(1, 2) @ image + turned @ slope for slope in slopes] + [
            rows @ self.drive @ n
        ]
        return (rows @ image)[:, _OFF_DIAGONAL], np.stack(
            [each[:, _OFF_DIAGONAL] for each in gradients], axis=2
        )


def _best_margins(values: Array, slopes: Array) -> Array:
    """For each box, an upper bound on the maximum over |x_i| <= 1 of the least of values + slopes @ x.

    That is a linear program. By weak duality, any non-negative weights that sum to 1 give a bound. So the
    dual simplex method, which finds good weights, need be neither exact nor finished.
    """
    count, reach = len(values), values + np.abs(slopes).sum(axis=2)
    bounds, live = reach.min(axis=1), np.flatnonzero(reach.min(axis=1) >= 0)
    walls = np.hstack([np.vstack([np.eye(4), -np.eye(4)]), np.zeros((8, 1))])
    rows = np.concatenate(
        [np.concatenate([-slopes, np.ones((count, 12, 1))], axis=2), np.tile(walls, (count, 1, 1))], axis=1
    )
    limits, first = np.hstack([values, np.ones((count, 8))]), reach.argmin(axis=1)
    basis = np.column_stack([first, 12 + np.arange(4) + 4 * (slopes[np.arange(count), first] < 0)])
    for _ in range(PIVOTS):
        if not live.size:
            break
        chosen, each = basis[live], np.arange(live.size)
        inverse = np.linalg.inv(rows[live[:, None], chosen])
        duals = np.maximum(inverse[:, 4], 0)
        weights = duals * (chosen < 12)
        weights /= weights.sum(axis=1, keepdims=True)
        own = np.minimum(chosen, 11)
        mean = (weights * values[live[:, None], own]).sum(axis=1)
        mean += np.abs((weights[:, :, None] * slopes[live[:, None], own]).sum(axis=1)).sum(axis=1)
        bounds[live] = np.fmin(bounds[live], mean)
        excess = (rows[live] @ (inverse @ limits[live[:, None], chosen][:, :, None]))[:, :, 0] - limits[live]
        entering = excess.argmax(axis=1)
        direction = (rows[live, entering][:, None, :] @ inverse)[:, 0]
        is_pivot = direction > 1e-7 * np.abs(direction).max(axis=1, keepdims=True)
        basis[live, np.where(is_pivot, duals / np.where(is_pivot, direction, 1), np.inf).argmin(axis=1)] = (
            entering
        )
        live = live[(bounds[live] >= 0) & (excess[each, entering] > 1e-13) & is_pivot.any(axis=1)]
    return bounds


def excluded(drive: Array, noise: Array, low: float, high: float) -> Outcome:
    """Whether no SIC is classical for u H + D at any u from `low` to `high`."""
    rates = _Rates(drive, noise, high)
    # The rotations of the tetrahedron bring any axis into this half of one face of a cube.
    edges = [(0, 2 * np.pi, 12), (-np.pi / 4, np.pi / 4, 4), (0, np.pi / 4, 2), (low, high, 1)]
    radii = np.array([(end - start) / (2 * count) for start, end, count in edges])
    centres = (
        start + radius * (1 + 2 * np.arange(count))
        for (start, _, count), radius in zip(edges, radii, strict=True)
    )
    points = np.array(list(itertools.product(*centres)))
    while True:
        checkpoint()
        values, gradients = rates.linearised(points)
        shares = radii * (rates.curvature @ radii) / 2
        slack = shares.sum() + rates.rounding * (1 + radii.sum())
        scale = max(np.abs(gradients * radii).max(), slack)
        with np.errstate(all="ignore"):
            kept = ~(_best_margins((values + slack) / scale, gradients * radii / scale) < 0)
        points, least = points[kept], values[kept].min(axis=1)
        if not len(points):
            return Outcome(True, [])
        if least.max() > 0 or len(points) > MAX_BOXES or shares.sum() < FINEST:
            best = points[np.argsort(-np.minimum(least, 0) - points[:, 3] * (least > 0))[:6]]
            return Outcome(
                False,
                [
                    (point[3], (rates.axes @ n).T)
                    for point, n in zip(best, rates.vectors(best)[0], strict=True)
                ],
            )
        step = np.eye(4)[shares.argmax()] * radii / 2
        points, radii = np.vstack([points - step, points + step]), radii - step
