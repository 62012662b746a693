"""The critical time as a smooth program: maximise tau while no rate is negative."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import sympy as sp

from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix
from ..frames.frame import Frame
from . import search, seeds, witnesses
from .dynamics import Dynamics, rows_of
from .families import Constant, Family, RankOne, family_named, rationals
from .optimise import Array, Program, inverse


class Scaled:
    """G(u) = tau H + D over a rate, with tau = u * `unit`, so that the bound is near u = 1."""

    def __init__(self, dynamics: Dynamics, upper: sp.Expr) -> None:
        self.dynamics, self.unit = dynamics, sp.Rational(str(upper.evalf(6)))
        self.limit = float(upper / self.unit)
        rate = sp.Rational(
            str(max(abs(dynamics.noise.trace().expr.evalf(3)) / (dynamics.dim**2 - 1), 0) or 1)
        )
        self.drive, self.noise = Constant(dynamics.drive * self.unit / rate), Constant(dynamics.noise / rate)
        self.off_diagonal = ~np.eye(dynamics.dim**2, dtype=bool)

    def at(self, x: Array) -> Array:
        return x[..., :1, None] * self.drive.like(x) + self.noise.like(x)

    def exact(self, u: Any) -> Matrix:
        return self.drive.matrix * sp.Rational(sp.Float(u, 40)) + self.noise.matrix

    def program(self, size: int, constraints: Any, equalities: int = 0) -> Program:
        return Program(-np.eye(size + 1)[0], constraints, equalities, (0, 1.001 * self.limit))


class OverFrames(search.Problem):
    """The variables are u and the family's parameters."""

    def __init__(self, scaled: Scaled, family: Family) -> None:
        self.scaled, self.family = scaled, family
        self.program = scaled.program(family.size, self._rates)
        # Without a drift, random starts find the rank-one optimum however thin it is.
        if family.dim == 2 and (scaled.noise.floats[:, 0].any() or not isinstance(family, RankOne)):
            tilts = seeds.tilts(scaled.drive.floats, scaled.noise.floats)
            self.easier = [
                scaled.program(family.size, functools.partial(self._rates, tilt=tilt)) for tilt in tilts
            ]

    def _rates(self, x: Array, tilt: Array | None = None) -> Array:
        rows, generator = self.family.rows(x[..., 1:]), self.scaled.at(x)
        generator = generator if tilt is None else generator + x[..., :1, None] * tilt
        return (rows @ generator @ inverse(rows))[..., self.scaled.off_diagonal]

    def start(self, rng: np.random.Generator, seeded: bool) -> Array:
        generator = self.scaled.at(np.array([rng.choice([0.5, 0.99, 0.99])]))
        suited = self.family.seeded(generator, rng) if seeded and self.family.dim == 2 else None
        return np.append(0.2, self.family.random(rng)) if suited is None else np.append(0.9, suited)

    def near(self, frame: Frame) -> Array | None:
        parameters = self.family.parameters(frame)
        return None if parameters is None else np.append(0.2, parameters)

    def effects(self, x: Array, places: int) -> list[Matrix]:
        return self.family.exact(x[1:], places, self.scaled.exact(x[0]))

    def condition(self, x: Array) -> float:
        return search.condition_number(self.family.rows(x[1:]))


class OverRates(search.Problem):
    """For all qubit MICs the problem is spectral: the variables are u and the twelve rates themselves."""

    def __init__(self, scaled: Scaled) -> None:
        self.scaled, self.program = scaled, scaled.program(12, self._constraints, 3)

    def _matrix(self, rates: Array) -> Array:
        matrix = np.zeros((*rates.shape[:-1], 4, 4), dtype=rates.dtype)
        matrix[..., self.scaled.off_diagonal] = rates
        return matrix - np.eye(4, dtype=int) * matrix.sum(axis=-2, keepdims=True)

    def _constraints(self, x: Array) -> Array:
        def traces(m: Array) -> Array:
            square = m @ m
            return np.stack(
                [np.trace(power, axis1=-2, axis2=-1) for power in (m, square, square @ m)], axis=-1
            )

        return np.concatenate(
            [traces(self._matrix(x[..., 1:])) - traces(self.scaled.at(x)), x[..., 1:]], axis=-1
        )

    def start(self, rng: np.random.Generator, seeded: bool) -> Array:
        return np.append(0.5, rng.random(12) ** 3)

    def near(self, frame: Frame) -> Array | None:
        rows = numerical.to_array(rows_of(frame)).real
        return np.append(
            0.5, np.abs(rows @ self.scaled.at(np.array([0.5])) @ inverse(rows))[self.scaled.off_diagonal]
        )

    def effects(self, x: Array, places: int) -> list[Matrix]:
        generator = self.scaled.exact(x[0]).rounded()
        rows = witnesses.intertwiner(
            Matrix.of(self._matrix(np.array(rationals(x[1:], 40))).tolist()), generator
        )
        return witnesses.rounded_effects(witnesses.enlarged(rows, generator, 2), 2, places)

    def condition(self, x: Array) -> float:
        """The stationary probabilities' ratio: the frame degenerates as one of them vanishes."""
        weights = np.abs(np.linalg.svd(self._matrix(x[1:].astype(float)))[2][-1])
        return float(weights.max() / (weights.min() + 1e-300))


class OverRankOneRates(OverRates):
    """Rates as well as a probability vector that fixes the frame, whose effects must be of rank one.

    The best frames can be nearly flat. Over frames that is a singularity, and here it is an ordinary point.
    """

    effort = 0.4

    def __init__(self, scaled: Scaled) -> None:
        self.scaled, self.program = scaled, scaled.program(15, self._with_rank_one, 7)

    def _rows(self, x: Array) -> Array:
        def krylov(matrix: Array, vector: Array) -> Array:
            columns = [vector[..., None]]
            for _ in range(3):
                columns.append(matrix @ columns[-1] + columns[-1])
            return np.concatenate(columns, axis=-1)

        image = np.concatenate([x[..., 13:], 1 - x[..., 13:].sum(axis=-1, keepdims=True)], axis=-1)
        source = np.array([1, 0.5, -0.25, -0.625]) + 0 * image
        return krylov(self._matrix(x[..., 1:13]), image) @ inverse(krylov(self.scaled.at(x), source))

    def _with_rank_one(self, x: Array) -> Array:
        return np.concatenate([self._rows(x) ** 2 @ [4, -4, -4, -4], self._constraints(x[..., :13])], axis=-1)

    def start(self, rng: np.random.Generator, seeded: bool) -> Array:
        cycle = np.roll(np.eye(4), 1, axis=0)[self.scaled.off_diagonal] * 0.7 + 0.1 * rng.random(12)
        rates = np.append(0.9, cycle) if rng.random() < 0.7 else super().start(rng, seeded)
        return np.append(rates, 0.25 + 0.1 * rng.normal(size=3))

    def near(self, frame: Frame) -> Array | None:
        return None

    def effects(self, x: Array, places: int) -> list[Matrix]:
        w, a, b, c = self._rows(x).T
        kets = [[w[k] + c[k], a[k], 0, b[k]] if c[k] > 0 else [a[k], w[k] - c[k], -b[k], 0] for k in range(4)]
        return RankOne(2).exact(np.array(kets, dtype=object).ravel(), places, self.scaled.exact(x[0]))

    def condition(self, x: Array) -> float:
        return float(np.linalg.cond(self._rows(x).astype(float)))


def problems(scaled: Scaled, family: str) -> list[search.Problem]:
    """The formulations to search."""
    over_frames = OverFrames(scaled, family_named(family, scaled.dynamics.dim))
    if scaled.dynamics.dim > 2 or family == "sic":
        return [over_frames]
    return [OverRates(scaled)] if family == "mic" else [over_frames, OverRankOneRates(scaled)]
