"""Section IV's critical times: what can be proved of them, and what only the numbers show."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from ..classicality import witnesses
from ..classicality.bounds import upper_bound
from ..classicality.critical import critical_times
from ..classicality.dynamics import FAMILIES, Dynamics, in_coordinates, split
from ..classicality.results import Sweep
from ..classicality.sweeps import run_all
from ..display import Phrase
from ..exact.deciding.regions import Constraint, region
from ..frames import catalogue
from ..output import critical
from ..output.text import Latex
from ..representation.comparing import compare
from . import printed
from .definitions import JUMPS, spin_model, tau, theta
from .findings import Finding, status_of

ANGLES = 13
DIGITS = 15


@functools.cache
def _symbolic(noise: str) -> Dynamics:
    """With theta left symbolic."""
    generator = spin_model(noise)
    return Dynamics(*split(in_coordinates(generator), tau), tau, generator.frame, True)


def _rounds_to(value: sp.Expr, numeral: str) -> bool:
    return bool(abs(value - sp.Rational(numeral)) < sp.Rational(1, 2 * 10 ** len(numeral.partition(".")[2])))


def findings() -> Iterator[Finding]:
    """The statements that follow from proved bounds and exact frames."""
    model = spin_model("depolarisation")
    turned = compare(
        model.to_frame(catalogue.rotated_tetrahedron(0, theta)).matrix, model.subs({theta: 0}).matrix
    )
    statement = Latex(r"With depolarisation, $\tau_{\rm crit}$ does not depend on $\theta$")
    yield Finding(
        "critical.isotropy",
        statement,
        status_of(turned.equal),
        "Turning the frame with the field leaves the matrix as it is.",
    )

    for family, result in critical_times(model.subs({theta: 0}), tau, FAMILIES, DIGITS, 0).items():
        numeral = printed.DEPOLARISATION_TIMES[family]
        ends = [_rounds_to(end, numeral) for end in (result.lower, result.upper)]
        bounds = (
            Phrase("It is ", result.closed_form, ".")
            if result.closed_form
            else Phrase(f"It lies between {float(result.lower):.6f} and ", result.upper, ".")
        )
        statement = Latex(
            rf"With depolarisation, $\tau_{{\rm crit}}$ is {numeral} over {critical.NAMES[family]}"
        )
        yield Finding(
            f"critical.depolarisation.{family}",
            statement,
            status_of(all(ends) or (None if any(ends) else False)),
            bounds,
        )

    damping = _symbolic("damping")
    bound = upper_bound(damping, "mic").value
    _, q = witnesses.cycle_weight(damping.drive * bound + damping.noise)
    in_range = region([Constraint(q), Constraint(-q + 1)]) is sp.true
    statement = Latex(
        rf"With damping, $\tau_{{\rm crit}}$ is {printed.DAMPING_TIME} over all MICs at every $\theta$"
    )
    detail = Phrase(
        "The trace inequality is met by a cycle through four states whose short cut has probability ",
        q.expr,
        ".",
    )
    yield Finding(
        "critical.damping.mic",
        statement,
        status_of(compare(bound, sp.Rational(printed.DAMPING_TIME)).equal, in_range or None),
        detail,
    )

    dephasing = _symbolic("dephasing")
    commutator = dephasing.drive @ dephasing.noise - dephasing.noise @ dephasing.drive
    aligned_only = not (commutator / sp.sin(theta)).free_symbols and upper_bound(dephasing, "sic").value == 0
    at_poles = [
        critical_times(spin_model("dephasing").subs({theta: angle}), tau, ("sic",), DIGITS, 0)["sic"]
        for angle in (0, sp.pi)
    ]
    statement = Latex(r"With dephasing, SICs are classical only near $\theta = 0$ and $\theta = \pi$")
    detail = Phrase("In fact only at those two angles, where the critical time is ", at_poles[0].lower, ".")
    yield Finding(
        "critical.dephasing.sic",
        statement,
        status_of(aligned_only or None, all(r.lower > 0 for r in at_poles) or None),
        detail,
    )


class Observation(NamedTuple):
    """A statement that is judged on numbers alone."""

    statement: str
    verdict: str
    detail: str


@dataclass(frozen=True)
class Curves:
    """The three panels of the paper's figure."""

    sweeps: dict[str, Sweep]

    @classmethod
    def search(cls, count: int) -> Curves:
        """At `count` angles from 0 to pi.

        Depolarisation is searched at one angle, and the others up to pi/2. Reflecting the frame in the
        xz plane reverses the precession, and a half turn about z then takes theta to pi - theta.
        """
        angles = [sp.pi * sp.Rational(k, max(count - 1, 1)) for k in range(count)]

        def stand_in(noise: str, angle: sp.Expr) -> tuple[str, sp.Expr]:
            return noise, sp.S.Zero if noise == "depolarisation" else min(angle, sp.pi - angle)

        points = list(dict.fromkeys(stand_in(noise, angle) for noise in JUMPS for angle in angles))
        generators = [spin_model(noise).subs({theta: angle}) for noise, angle in points]
        found = dict(zip(points, run_all(generators, tau, FAMILIES, DIGITS, 0, None), strict=True))
        return cls(
            {noise: Sweep(theta, angles, [found[stand_in(noise, a)] for a in angles]) for noise in JUMPS}
        )

    def _values(self, noise: str, family: str) -> list[float]:
        return [float(result[family].value) for result in self.sweeps[noise].results]

    def _gains(self, noise: str, smaller: str, larger: str) -> list[float]:
        return [b - a for a, b in zip(self._values(noise, smaller), self._values(noise, larger), strict=True)]

    def observations(self) -> list[Observation]:
        """The remaining statements about the figure."""

        def verdict(holds: bool) -> str:
            return "supported" if holds else "not supported"

        gap, gain = max(self._gains("dephasing", "pmic", "mic")), min(self._gains("damping", "sic", "pmic"))
        rank_one, angles = self._values("damping", "pmic"), self.sweeps["damping"].values
        flat = [
            str(angle).replace("*pi", "pi").replace("pi", "π")
            for angle, value in zip(angles, rank_one, strict=True)
            if abs(value - max(rank_one)) < 1e-9
        ]
        near = sorted(range(len(angles)), key=lambda k: abs(angles[k] - sp.S.Half))[:2]
        return [
            Observation(
                "With dephasing, rank-one MICs do as well as all MICs (the paper names MICs twice)",
                verdict(gap < 1e-6),
                f"They fall short by up to {gap:.2g}.",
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
                verdict(len(near) == 2 and abs(rank_one[near[0]] - rank_one[near[1]]) < 1e-6),
                f"That is in radians. It is level, at {max(rank_one):.4f}, at θ = {', '.join(flat)}.",
            ),
        ]

    def as_json(self) -> dict[str, Any]:
        """The values and the observations as plain data."""
        return {
            "critical_times": {
                noise: critical.as_json(sweep, witnesses=False) for noise, sweep in self.sweeps.items()
            },
            "observations": [observation._asdict() for observation in self.observations()],
        }
