"""Over all MICs a qubit is classical or not by its spectrum alone. docs/spectra.md gives the proofs."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import flint
import sympy as sp
from flint import arb

from ...exact.algebra.matrices.matrix import Matrix
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding.regions import Constraint, are_never_all_positive, region
from ...exact.numerics import balls
from ...exact.solving.real_roots import Root, positive_roots
from ..drive_and_noise import Dynamics

BITS = 400

TRACE = "the trace inequality"
FOUR_CYCLE = "the spectrum of a cycle through four states"
REGION = "the spectra that rate matrices have"
THREE_CYCLE = "the spectrum of a cycle through three states"


def coefficients(generator: Matrix) -> tuple[Scalar, Scalar, Scalar]:
    """c₁, c₂ and c₃ in det(z - L) = z (z³ + c₁ z² + c₂ z + c₃), by Newton's identities."""
    square = generator @ generator
    first, second, third = generator.trace(), square.trace(), (square @ generator).trace()
    return -first, (first**2 - second) / 2, (first * second * 3 - first**3 - third * 2) / 6


class Edges(NamedTuple):
    """Polynomials in the `coefficients` whose signs say whether a 4 x 4 rate matrix has that spectrum.

    One does exactly when all three of these hold. They are the theorem's inequalities without their square
    roots.

    - trace >= 0, the trace inequality.
    - above <= 0 or four >= 0, the upper edge, on which the matrix is a cycle through four states.
    - below <= 0 or three >= 0, the lower edge, on which it is a cycle through three.

    The members are scalars, or balls.
    """

    trace: Any
    above: Any
    four: Any
    below: Any
    three: Any

    @classmethod
    def of(cls, c1: Any, c2: Any, c3: Any) -> Edges:
        """From the `coefficients`."""
        w = c1 * c1 - c2 * 8 / 3
        above, below = c3 * 16 - c1 * (c1 * c1 - w * 3), c1 * (c1 * c1 * 3 - w * 15) - c3 * 64
        slope = c1 * c1 + w * 3
        return cls(w, above, w * w * w * 4 - above * above, below, w * slope * slope * 9 - below * below)

    def may_hold(self) -> bool:
        """For balls: whether the spectrum is in the region, or cannot be told from its edge."""
        return not (
            self.trace < 0 or (self.above > 0 and self.four < 0) or (self.below > 0 and self.three < 0)
        )


def _mixedness(generator: Matrix) -> Scalar:
    """c₃² (1 - |r|²) for the steady Bloch vector r. It vanishes if the steady state is pure, or c₃ is 0."""
    c1, c2, c3 = coefficients(generator)
    inner, drift = generator.extract([1, 2, 3], [1, 2, 3]), generator.extract([1, 2, 3], [0])
    scaled = inner @ (inner @ drift + drift * c1) + drift * c2  # c₃ times the Bloch vector
    return c3**2 - (scaled.transpose() @ scaled)[0, 0]


def is_mixed(generator: Matrix) -> bool:
    """Whether its steady state is mixed, for all but some values of its symbols."""
    return bool(_mixedness(generator))


def condition(generator: Matrix, tau: sp.Symbol) -> sp.Basic:
    """Where a physical generator, tau H + D, is classical in some MIC."""
    edges = Edges.of(*coefficients(generator))
    inside, slope = Constraint(edges.trace), Matrix.of([[edges.trace]]).derivative(tau)[0, 0]
    # If the slope in tau never vanishes, each point that meets the trace inequality is a limit of points
    # that meet it strictly. It is then enough to look at those.
    is_regular = region([Constraint(slope, "==")]) is sp.false

    def edge(side: Scalar, margin: Scalar, is_open: bool) -> sp.Basic:
        """The condition side <= 0 or margin >= 0; `true` if the trace inequality implies it.

        If the edge `is_open`, margin = 0 counts only where the steady state is pure.
        """
        failures = [[side]] if is_open else [[side], [side, -margin]]
        for failure in failures:
            is_empty = region([inside, *(Constraint(each, ">") for each in failure)]) is sp.false
            if is_empty or (is_regular and are_never_all_positive(edges.trace, *failure)):
                return sp.true
        short = region([Constraint(-side)]) | region([Constraint(margin, ">" if is_open else ">=")])
        return short | region([Constraint(margin, "=="), Constraint(mixed, "==")]) if is_open else short

    mixed = _mixedness(generator)
    return (
        region([inside]) & edge(edges.above, edges.four, False) & edge(edges.below, edges.three, bool(mixed))
    )


class Limit(NamedTuple):
    """The end of the classical times over all MICs, and the name of the `edge` that it lies on.

    No MIC is classical beyond the `root`, or at any tau if that is None. All times from `start` up to the
    root are classical. `start` is None if the root is an isolated point.
    """

    root: Root | None
    edge: str
    start: arb | None = None


def limit(dynamics: Dynamics) -> Limit:
    """The supremum of the classical times, with the edge of the region that it lies on."""
    tau = dynamics.tau
    exact = coefficients(dynamics.generator_times_tau)
    edges = Edges.of(*exact)

    def at(time: arb) -> Edges:
        point = {tau: sp.Rational(*map(int, (balls.to_rational(time).p, balls.to_rational(time).q)))}
        return Edges(*(each.ball(point).real for each in edges))

    with flint.ctx.workprec(BITS):
        named = {TRACE: edges.trace, FOUR_CYCLE: edges.four, THREE_CYCLE: edges.three}
        roots: list[tuple[Root, str]] = []
        for name, margin in named.items():
            roots += [
                (root, name)
                for root in positive_roots(margin, tau)
                if not any(root.ball.overlaps(r.ball) for r, _ in roots)
            ]
        roots.sort(key=lambda pair: pair[0].ball.mid(), reverse=True)
        for (root, name), after in itertools.zip_longest(roots, roots[1:]):
            start = after[0].ball if after else arb(0)
            if at((root.ball + start) / 2).may_hold():
                return Limit(root, name, start)
            if _touches(at(root.ball), abs(exact[0].ball().real) if not exact[0].free_symbols else arb(1)):
                return Limit(root, name)
    return Limit(
        None,
        TRACE if not roots or at(roots[-1][0].ball / 2).trace < 0 else REGION,
    )


def _touches(edges: Edges, scale: arb) -> bool:
    """Whether the spectrum at the middle of a root's ball is in the region, but for the ball's width."""
    blurred = (
        value + arb(0, 2.0 ** (-BITS // 3)) * scale**degree
        for value, degree in zip(edges, (2, 3, 6, 3, 6), strict=True)
    )
    return Edges(*blurred).may_hold()
