"""The critical time as a smooth program: maximise tau while no rate is negative.

The first variable is always u, which is tau in the units of `Scaled`. `OverFrames` varies the frame and
computes the rates. `OverRankOneRates` varies the rates and computes the frame, which copes better with nearly
flat frames. `problems` chooses the formulations for a generator and a family.
"""

from __future__ import annotations

import functools

import numpy as np

from ...exact.algebra.matrices.matrix import Matrix
from ...frames.frame import Frame
from . import multistart, seeds
from .families import Family, RankOne, Symmetric, family_named
from .optimise import Array, inverse
from .pyramids import OverPyramids
from .scaling import Scaled

CYCLE = np.roll(np.eye(4), 1, axis=0)
ON_AXIS = 3e-3  # within this angle, in radians, the drive counts as on the noise's axis
SOURCE = np.array([1, 0.5, -0.25, -0.625])  # the operator whose probabilities fix a frame
FLAT = 300  # beyond this condition number a frame is nearly flat: its Bloch vectors are close to a plane
SLIVER_DIGITS = 10  # if pyramids are accurate to more digits, a search over all SICs cannot do better


class OverFrames(multistart.Problem):
    """The variables are u and the family's parameters."""

    def __init__(self, scaled: Scaled, family: Family) -> None:
        self.scaled, self.family = scaled, family
        self.program = scaled.program(family.size, self._rates)
        # Without a drift, random starts find the rank-one optimum however thin it is.
        if family.dim == 2 and isinstance(family, RankOne) and is_near_axis(scaled):
            tilts = seeds.tilts(scaled.drive.floats, scaled.noise.floats)
            self.easier = [
                scaled.program(family.size, functools.partial(self._rates, tilt=tilt)) for tilt in tilts
            ]

    def _rates(self, x: Array, tilt: Array | None = None) -> Array:
        rows, generator = self.family.rows(x[..., 1:]), self.scaled.at(x)
        generator = generator if tilt is None else generator + x[..., :1, None] * tilt
        return (rows @ generator @ inverse(rows))[..., self.scaled.off_diagonal]

    def vectors(self, x: Array) -> Array:
        """For a qubit, the Bloch vectors of the effects."""
        return 2 * self.family.rows(x[1:])[:, 1:]

    def at_vectors(self, u: float, vectors: Array) -> Array:
        """The inverse of `vectors`."""
        return np.append(u, self.family.of_vectors(vectors))

    def start(self, rng: np.random.Generator, seeded: bool) -> Array:
        generator = self.scaled.at(np.array([rng.choice([0.5, 0.99, 0.99])]))
        suited = self.family.seeded(generator, rng) if seeded and self.family.dim == 2 else None
        return np.append(0.2, self.family.random(rng)) if suited is None else np.append(0.9, suited)

    def near(self, frame: Frame) -> Array | None:
        parameters = self.family.parameters(frame)
        return None if parameters is None else np.append(0.2, parameters)

    def is_stuck(self, x: Array) -> bool:
        """Whether a rank-one frame of a qubit is nearly flat. With a drift, that can be a true optimum."""
        if self.scaled.has_drift or not (self.family.dim == 2 and isinstance(self.family, RankOne)):
            return False
        try:
            return self.condition(x) > FLAT
        except np.linalg.LinAlgError:
            return True

    def effects(self, x: Array, places: int) -> list[Matrix]:
        return self.family.exact(x[1:], places, self.scaled.exact(x[0]))

    def condition(self, x: Array) -> float:
        return multistart.condition_number(self.family.rows(x[1:]))


class OverRankOneRates(multistart.Problem):
    """The variables are u, the twelve rates, and the probability vector of the operator `SOURCE`.

    The frame is the similarity between the generator and the rate matrix, found from their Krylov matrices.
    The best frames can be nearly flat. Over frames that is a singularity, and here it is an ordinary point.
    """

    effort, period = 0.5, 2

    def __init__(self, scaled: Scaled) -> None:
        self.scaled, self.program = scaled, scaled.program(15, self._constraints, 7)

    def _matrix(self, rates: Array) -> Array:
        matrix = np.zeros((*rates.shape[:-1], 4, 4), dtype=rates.dtype)
        matrix[..., self.scaled.off_diagonal] = rates
        return matrix - np.eye(4, dtype=int) * matrix.sum(axis=-2, keepdims=True)

    def _rows(self, x: Array) -> Array:
        def krylov(matrix: Array, vector: Array) -> Array:
            columns = [vector[..., None]]
            for _ in range(3):
                columns.append(matrix @ columns[-1] + columns[-1])
            return np.concatenate(columns, axis=-1)

        image = np.concatenate([x[..., 13:], 1 - x[..., 13:].sum(axis=-1, keepdims=True)], axis=-1)
        source = SOURCE + 0 * image
        return krylov(self._matrix(x[..., 1:13]), image) @ inverse(krylov(self.scaled.at(x), source))

    def _constraints(self, x: Array) -> Array:
        """The effects have rank one, the spectrum is the generator's, and no rate is negative."""

        def traces(m: Array) -> Array:
            square = m @ m
            return np.stack(
                [np.trace(power, axis1=-2, axis2=-1) for power in (m, square, square @ m)], axis=-1
            )

        gaps = traces(self._matrix(x[..., 1:13])) - traces(self.scaled.at(x))
        return np.concatenate([self._rows(x) ** 2 @ [4, -4, -4, -4], gaps, x[..., 1:13]], axis=-1)

    def vectors(self, x: Array) -> Array:
        """The Bloch vectors of the effects."""
        rows = self._rows(x)
        return rows[:, 1:] / rows[:, :1]

    def at_vectors(self, u: float, vectors: Array) -> Array:
        """The inverse of `vectors`."""
        rows = np.column_stack([np.ones(4), vectors])
        rows *= np.linalg.pinv(rows)[0][:, None]
        rates = (rows @ self.scaled.at(np.array([u])) @ np.linalg.pinv(rows))[self.scaled.off_diagonal]
        return np.concatenate([[u], np.maximum(rates, 0), (rows @ SOURCE)[:3]])

    def start(self, rng: np.random.Generator, seeded: bool) -> Array:
        """A seeded one is a cycle in a nearly flat square, which is the optimum near an axis of damping."""
        generator = self.scaled.at(np.array([1.0]))
        if seeded and (vectors := seeds.square(generator, rng)) is not None:
            uneven = np.roll([0, 1, 0, -1], rng.integers(4)) * 10 ** rng.uniform(-4, -1)
            rates = (CYCLE * (1 + uneven) * -np.trace(generator) / 4)[self.scaled.off_diagonal]
            return np.concatenate([[0.999], rates, np.column_stack([np.ones(4), vectors])[:3] @ SOURCE / 4])
        rates = np.append(0.9, CYCLE[self.scaled.off_diagonal] * 0.7 + 0.1 * rng.random(12))
        rates = rates if rng.random() < 0.7 else np.append(0.5, rng.random(12) ** 3)
        return np.append(rates, 0.25 + 0.1 * rng.normal(size=3))

    def near(self, frame: Frame) -> Array | None:
        return None

    def effects(self, x: Array, places: int) -> list[Matrix]:
        return RankOne(2).exact(RankOne.kets_of(self._rows(x)), places, self.scaled.exact(x[0]))

    def condition(self, x: Array) -> float:
        return float(np.linalg.cond(self._rows(x).astype(float)))


def problems_near(
    scaled: Scaled, starts: list[tuple[float, Array]], effort: float = 0.0
) -> list[multistart.Problem]:
    """Over qubit SICs, from some times and Bloch vectors."""
    problem = OverFrames(scaled, Symmetric(2))
    problem.effort, problem.promising = effort, [problem.at_vectors(u, n) for u, n in starts]
    return [problem]


def _over_sics(scaled: Scaled) -> list[multistart.Problem]:
    """The formulations for qubit SICs. Few starts suffice, since branch and bound finds what they miss."""
    generator = scaled.at(np.array([0.6]))
    if (axis := seeds.real_mode(generator)) is not None:
        drift, rate = axis @ generator[1:, 0], axis @ generator[1:, 1:] @ axis
        if 0 < -rate < 1.001 * abs(drift):  # almost nothing flows into the corner opposite the drift
            pyramids = OverPyramids(scaled, -np.sign(drift) * axis)
            with np.errstate(all="ignore"):
                pyramids.promising = [
                    x for x in pyramids.best_twists() if pyramids.program.violation(x) < 1e-9
                ]
            starts = [(x[0], pyramids.rows(x)[:, 1:]) for x in pyramids.promising]
            is_sliver = starts and pyramids.accuracy(pyramids.promising[0]) > SLIVER_DIGITS
            return (
                [pyramids] if is_sliver else [*problems_near(scaled, starts, 0.4), *[pyramids] * bool(starts)]
            )
    return problems_near(scaled, [], 0.4)


def is_near_axis(scaled: Scaled) -> bool:
    """Whether a qubit has a drift, and its drive is close to an axis of symmetry of the noise."""
    return bool(scaled.has_drift and seeds.tilts(scaled.drive.floats, scaled.noise.floats))


def problems(scaled: Scaled, family: str, is_thorough: bool = False) -> list[multistart.Problem]:
    """The formulations to search. A qubit over all MICs needs none."""
    if (scaled.dynamics.dim, family) == (2, "sic"):
        return _over_sics(scaled)
    over_frames = OverFrames(scaled, family_named(family, scaled.dynamics.dim))
    if scaled.dynamics.dim > 2:
        return [over_frames]
    over_rates = OverRankOneRates(scaled)
    if is_thorough or not over_frames.easier:
        return [over_frames, over_rates]
    # Near the axis, continuation over frames is reliable. On it, starts over rates are too, and are quicker.
    if seeds.angle_to_axis(scaled.drive.floats, scaled.noise.floats) < ON_AXIS:
        over_frames.easier, over_frames.effort = (), 0.0
    else:
        over_frames.effort, over_rates.effort = 0.25, 0.0
    return [over_frames, over_rates]
