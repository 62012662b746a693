"""A search over the qubit SICs that have one corner on the generator's real eigenvector.

For damping whose axis is close to that of the drive, the classical SICs form a sliver that is too thin for a
search over all rotations in floating point. The sliver lies about these SICs, so fixing the corner leaves a
well-conditioned problem in one angle. `accuracy` estimates how much the restriction can lose.
"""

from __future__ import annotations

import math

import mpmath
import numpy as np

from ...exact.algebra.matrices import to_floats
from ...exact.algebra.matrices.matrix import Matrix
from ...frames import catalogue
from ...frames.frame import Frame
from ..drive_and_noise import effects_of, rows_of
from . import multistart
from .families import Constant, rationals
from .optimise import Array
from .scaling import Scaled

TWIST = 0.62  # a little more than tan 30°, beyond which the twists repeat


class OverPyramids(multistart.Problem):
    """Qubit SICs with one corner along the mode that decays without turning.

    The variables are u and the twist about that corner. The three rates into the corner are then equal and
    not negative, so only the other nine are constraints.
    """

    effort = 0.0

    def __init__(self, scaled: Scaled, axis: Array) -> None:
        self.scaled, self.axis, self.program = scaled, axis, scaled.program(1, self._rates)
        own = rows_of(catalogue.tetrahedron())
        top = int(np.argmax(to_floats.to_array(own).real[:, 1:] @ axis))
        self.corners = Constant(own.extract([top, *(k for k in range(4) if k != top)], range(4)) * 4)

    def best_twists(self) -> list[Array]:
        """The best points of a grid search that zooms in. The twist changes u too little for SLSQP to see."""
        found = []
        for count in (41, 48):
            centres, radius = np.linspace(-TWIST, TWIST, 9)[1::2, None], TWIST / 4
            for _ in range(7):
                twists = centres + np.linspace(-radius, radius, count)
                points = np.stack([np.full_like(twists, 0.5), twists], axis=-1)
                for _ in range(4):
                    values = self._rates(points + np.array([1e-30j, 0]))
                    slopes = values.imag * 1e30
                    steps = np.where(slopes < -1e-6, values.real / -np.minimum(slopes, -1e-6), np.inf)
                    points[..., 0] = np.clip(points[..., 0] + steps.min(axis=-1), 0.01, 1.0)
                best = points[np.arange(len(points)), np.nan_to_num(points[..., 0]).argmax(axis=1)]
                centres, radius = best[:, 1:], radius / 12
            found += list(best)
        return sorted(found, key=lambda x: -x[0])[:4]

    def _quaternion(self, x: Array) -> Array:
        """The rotation that twists the tetrahedron about its first corner, and then turns that onto the mode.

        The real eigenvalue comes from Newton's method, and its eigenvector from the adjugate. Unlike `eig`,
        that works for complex steps and for mpmath numbers.
        """
        matrix = self.scaled.at(x)[..., 1:, 1:].swapaxes(-1, -2)
        square, corner = matrix @ matrix, self.corners.like(x)[0, 1:]
        first, second, third = (
            m.diagonal(axis1=-2, axis2=-1).sum(axis=-1, keepdims=True)
            for m in (matrix, square, square @ matrix)
        )
        pairs, product = (first * first - second) / 2, (first**3 - 3 * first * second + 2 * third) / 6
        rate = ((matrix @ self.axis) @ self.axis[:, None]) + 0 * first
        for _ in range(9 if x.dtype == object else 5):
            rate = rate - (((rate - first) * rate + pairs) * rate - product) / (
                (3 * rate - 2 * first) * rate + pairs
            )
        mode = (
            square @ self.axis
            + (rate - first) * (matrix @ self.axis)
            + ((rate - first) * rate + pairs) * self.axis
        )
        mode = mode / (mode * mode).sum(axis=-1, keepdims=True) ** 0.5
        real, turn, twist = 1 + mode @ corner[:, None], _cross(corner + 0 * mode, mode), x[..., 1:]
        return np.concatenate(
            [real, turn + twist * (real * corner + _cross(turn, corner + 0 * mode))], axis=-1
        )

    def rows(self, x: Array) -> Array:
        """Four times the rows of the frame."""
        quaternion, corners = self._quaternion(x)[..., None, :], self.corners.like(x)
        vectors = corners[:, 1:] + 0 * quaternion[..., 1:]
        turn = quaternion[..., 1:] + 0 * vectors
        inner = 2 * _cross(turn, vectors) / (quaternion * quaternion).sum(axis=-1, keepdims=True)
        return np.concatenate(
            [1 + 0 * vectors[..., :1], vectors + quaternion[..., :1] * inner + _cross(turn, inner)], axis=-1
        )

    def _all_rates(self, x: Array) -> Array:
        rows = self.rows(x)
        return (rows @ self.scaled.at(x) @ (rows * [1, 3, 3, 3]).swapaxes(-1, -2))[
            ..., self.scaled.off_diagonal
        ] / 4

    def _rates(self, x: Array) -> Array:
        return self._all_rates(x)[..., 3:]

    def accuracy(self, x: Array) -> float:
        inflow = abs(self._all_rates(x)[0])
        return float(-mpmath.log10(inflow) - 2) if inflow else math.inf

    def start(self, rng: np.random.Generator, seeded: bool) -> Array:
        return np.array([0.3, rng.uniform(-TWIST, TWIST)])

    def near(self, frame: Frame) -> Array | None:
        return None

    def effects(self, x: Array, places: int) -> list[Matrix]:
        real, a, b, c = rationals(self._quaternion(x), 2 * places)
        cross = Matrix.of([[0, 0, 0, 0], [0, 0, -c, b], [0, c, 0, -a], [0, -b, a, 0]])
        turn = Matrix.identity(4) + (cross * real + cross @ cross) * 2 / (real**2 + a**2 + b**2 + c**2)
        return effects_of(self.corners.matrix @ turn.transpose() / 4, 2)

    def condition(self, x: Array) -> float:
        return 1.0


def _cross(a: Array, b: Array) -> Array:
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]
