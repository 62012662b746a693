"""Rank-one frames of a qubit whose fourth effect loses all its weight, so that a trine is left.

Without a drift the optimum is often such a limit, to which a search over whole frames converges very slowly.
So the limit is searched directly. The three effects lie in the plane of the two complex modes, and have rates
among themselves. The fourth lies on the real mode. Tilting the three away from it gives it a weight, and
positive rates to and from it, which makes a true frame.
"""

from __future__ import annotations

import contextlib

import mpmath
import numpy as np
import scipy

from ...errors import QplexError
from ...exact.algebra.matrices.matrix import Matrix
from ...frames.frame import Frame
from . import multistart, seeds
from .families import RankOne
from .optimise import Array, inverse
from .scaling import Scaled

_OFF_DIAGONAL = ~np.eye(3, dtype=bool)
_CYCLES = np.array([[0, 3, 4], [1, 2, 5]])  # the rates that run each way round
_TIME = np.array([0.99])
PHASES = 12  # in a third of a turn, where the optimum comes twice


class OverTrines(multistart.Problem):
    """The variables are u, the real eigenvalue, and two stereographic coordinates for each Bloch vector."""

    effort, has_near_witnesses = 0.0, True

    def __init__(self, scaled: Scaled) -> None:
        self.scaled, self.program = scaled, scaled.program(7, self._constraints, 4)
        values, vectors = np.linalg.eig(scaled.at(_TIME)[1:, 1:])
        real = np.argmin(np.abs(values.imag))
        self.rate, self.axes = values[real].real, np.linalg.svd(vectors[None, :, real].real)[2]
        self.promising = self._best_cycles()

    @staticmethod
    def suits(scaled: Scaled) -> bool:
        """Whether there is no drift, and two modes turn."""
        return not scaled.has_drift and seeds.real_mode(scaled.at(_TIME)) is not None

    def _vectors(self, x: Array) -> Array:
        a, b = x[..., 2::2], x[..., 3::2]
        vectors = np.stack([1 - a * a - b * b, 2 * a, 2 * b], axis=-1) @ self.axes
        return vectors / ((vectors * vectors).sum(axis=-1, keepdims=True)) ** 0.5

    def _constraints(self, x: Array) -> Array:
        """x[1] is an eigenvalue, the vectors are normal to its eigenvector, and no rate is negative."""
        generator, vectors = self.scaled.at(x), self._vectors(x)
        shifted = generator[..., 1:, 1:] - x[..., 1:2, None] * np.eye(3, dtype=int)
        square = shifted @ shifted
        first, second = (np.trace(m, axis1=-2, axis2=-1) * np.ones_like(x[..., 0]) for m in (shifted, square))
        first, second = (np.asarray(trace)[..., None, None] for trace in (first, second))
        adjugate = square - first * shifted + (first * first - second) / 2 * np.eye(3, dtype=int)
        normal = adjugate @ self.axes[0][:, None]
        rows = np.concatenate([np.ones_like(vectors[..., :1]), vectors], axis=-1)
        whole = np.concatenate([rows, 0 * rows[..., :1, :] + np.append(0, self.axes[0])], axis=-2)
        rates = (rows @ generator @ inverse(whole))[..., :3][..., _OFF_DIAGONAL]
        return np.concatenate([self.axes[0] @ (shifted @ normal), (vectors @ normal)[..., 0], rates], axis=-1)

    def _at_phase(self, phase: float) -> Array:
        angles = phase + 2 * np.pi * np.arange(3) / 3
        return np.concatenate(
            [[*_TIME, self.rate], np.column_stack([np.cos(angles), np.sin(angles)]).ravel()]
        )

    def _cycle(self, phase: float) -> Array:
        """With the first vector at this angle, and three rates zero, by Newton's method; or else zeros."""
        x = self._at_phase(phase)
        fixed = np.array([0, 0, np.sin(phase), -np.cos(phase), 0, 0, 0, 0])
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            rates = self._constraints(x)[4:]
            zeros = np.append(np.arange(4), 4 + min(_CYCLES, key=lambda cycle: rates[cycle].sum()))
            for _ in range(12):
                if np.abs(gaps := self._constraints(x)[zeros]).max() < 1e-14:
                    return x
                x = x - np.linalg.solve(
                    np.vstack([self.program.jacobian(x)[zeros], fixed]), np.append(gaps, 0)
                )
        return 0 * fixed

    def _best_cycles(self) -> list[Array]:
        """u hardly changes as the trine turns, which stalls SLSQP. So that angle is searched by itself."""
        step = 2 * np.pi / 3 / PHASES
        found = []
        for half in np.arange(PHASES).reshape(2, -1) * step:
            best = max(half, key=lambda phase: self._cycle(phase)[0])
            turned = scipy.optimize.minimize_scalar(
                lambda phase: -self._cycle(phase)[0],
                bounds=(best - step, best + step),
                options={"xatol": 1e-6},
            )
            x = self._cycle(turned.x)
            found.append(x if x[0] else self._at_phase(best))
        return found

    def start(self, rng: np.random.Generator, seeded: bool) -> Array:
        return self._at_phase(2 * np.pi * rng.random())

    def near(self, frame: Frame) -> Array | None:
        return None

    def effects(self, x: Array, places: int) -> list[Matrix]:
        mode = seeds.real_mode(self.scaled.at(x.astype(float)))
        if mode is None:
            raise QplexError("no two modes turn.")
        vectors = np.vstack([self._vectors(x) - mode * mpmath.mpf(10) ** (-places // 2), mode + 0 * x[0]])
        rows = np.column_stack([(vectors * vectors).sum(axis=1) ** 0.5, vectors])
        return RankOne(2).exact(RankOne.kets_of(rows), places, self.scaled.exact(x[0]))

    def condition(self, x: Array) -> float:
        return 10 * multistart.DEGENERATE
