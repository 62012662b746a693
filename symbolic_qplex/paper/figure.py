"""The paper's figure of critical times: its searched points, and the statements that only they can judge."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..classicality.search_results import CriticalTime, Sweep
from ..output.reports import critical
from . import transition
from .definitions import JUMPS, tau, theta

ANGLES = 13
PLATEAU = (5 * sp.pi / 12, sp.pi / 2)

Point = tuple[str, sp.Expr]


class Observation(NamedTuple):
    """A statement that is judged on numbers alone."""

    statement: str
    verdict: str
    detail: str


def _angles(count: int) -> list[sp.Expr]:
    return [sp.pi * sp.Rational(k, max(count - 1, 1)) for k in range(count)]


def _stand_in(noise: str, angle: sp.Expr) -> Point:
    """Depolarisation is the same at every angle. Reflecting the frame in the xz plane reverses the
    precession, and a half turn about z then takes theta to pi - theta.
    """
    return noise, sp.S.Zero if noise == "depolarisation" else sp.pi * min(angle / sp.pi, 1 - angle / sp.pi)


def searches(count: int) -> dict[Point, Callable[[], dict[str, CriticalTime]]]:
    """Those for `count` angles from 0 to pi: depolarisation first, and then the slow ones."""
    points = [_stand_in("depolarisation", sp.S.Zero)]
    points += [_stand_in(noise, angle) for angle in _angles(count) for noise in JUMPS]
    points += [("damping", angle) for angle in PLATEAU]
    return {
        point: functools.partial(transition.times_at, *point)
        for point in sorted(points, key=lambda p: p[1] / sp.pi)
    }


@dataclass(frozen=True)
class Curves:
    """The three panels. `found` holds the result of each search."""

    angles: list[sp.Expr]
    found: dict[Point, dict[str, CriticalTime]]

    @classmethod
    def of(cls, count: int, found: dict[Point, dict[str, CriticalTime]]) -> Curves:
        """From the results of `searches`."""
        return cls(_angles(count), found)

    @property
    def isotropic(self) -> dict[str, CriticalTime]:
        """The times with depolarisation."""
        return self.found["depolarisation", sp.S.Zero]

    @property
    def sweeps(self) -> dict[str, Sweep]:
        """By the kind of noise."""
        return {
            noise: Sweep(theta, self.angles, [self.found[_stand_in(noise, angle)] for angle in self.angles])
            for noise in JUMPS
        }

    def closed(self) -> dict[str, dict[str, tuple[Any, Any]]]:
        """Dense points on the curves that are known in closed form, by noise and family."""
        start, end = (
            float(self.found["dephasing", sp.S.Zero]["mic"].value),
            float(transition.dephasing_curve().top),
        )
        times = start + (end - start) * np.sin(np.linspace(0, np.pi / 2, 80)) ** 2
        squares = map(sp.lambdify(tau, transition.dephasing_curve().square, "math"), times[1:-1])
        edge = float(transition.dephasing_curve().edge)
        rising = np.arcsin(np.sqrt([0, *squares, edge]))
        ends, flat = np.array([0, np.pi]), np.ones(2)
        return {
            "depolarisation": {
                family: (ends, flat * float(self.isotropic[family].value)) for family in ("sic", "mic")
            },
            "dephasing": {"mic": (np.append(rising, np.pi - rising[::-1]), np.append(times, times[::-1]))},
            "damping": {"mic": (ends, flat * float(self.found["damping", sp.S.Zero]["mic"].value))},
        }

    def _values(self, noise: str, family: str) -> list[float]:
        return [float(result[family].value) for result in self.sweeps[noise].results]

    def _gains(self, noise: str, smaller: str, larger: str) -> list[float]:
        return [b - a for a, b in zip(self._values(noise, smaller), self._values(noise, larger), strict=True)]

    def observations(self) -> list[Observation]:
        """The remaining statements about the figure."""

        def verdict(holds: bool) -> str:
            return "supported" if holds else "not supported"

        gap, gain = max(self._gains("dephasing", "pmic", "mic")), min(self._gains("damping", "sic", "pmic"))
        rank_one = self._values("damping", "pmic")
        level = [float(self.found["damping", angle]["pmic"].value) for angle in PLATEAU]
        return [
            Observation(
                "With dephasing, rank-one MICs do as well as all MICs (the paper names MICs twice)",
                verdict(gap < 1e-6),
                f"They fall short by up to {gap:.2g}." if gap >= 1e-6 else "They agree at these angles.",
            ),
            Observation(
                "With damping, rank-one MICs and all MICs do better than SICs",
                verdict(gain > 1e-6),
                f"They gain at least {gain:.2g}.",
            ),
            Observation(
                "With damping, the time for rank-one MICs depends on θ",
                verdict(max(rank_one) - min(rank_one) > 1e-6),
                f"It ranges from {min(rank_one):.4f} to {max(rank_one):.4f}.",
            ),
            Observation(
                "That curve has a plateau around θ = 0.5",
                verdict(abs(level[0] - level[1]) < 1e-6),
                f"That reads θ in units of π. The time is {level[1]:.4f} at π/2, "
                f"and {level[0]:.4f} at 5π/12 and 7π/12.",
            ),
        ]

    def as_json(self) -> dict[str, Any]:
        """The values and the observations as plain data."""
        return {
            "critical_times": {noise: critical.as_json(sweep) for noise, sweep in self.sweeps.items()},
            "observations": [observation._asdict() for observation in self.observations()],
        }
