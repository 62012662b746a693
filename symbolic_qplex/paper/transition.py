"""Section IV's critical times: what can be proved of them."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from ..classicality import check_witness, classical_times
from ..classicality.critical import critical_times
from ..classicality.drive_and_noise import FAMILIES, Dynamics, in_coordinates, split
from ..classicality.proved import cycle_frames, qubit_spectra
from ..classicality.proved.bounds import sic_bound
from ..classicality.search_results import NAMES, CriticalTime
from ..display import Phrase
from ..exact.algebra.rings.scalar import Scalar
from ..exact.deciding.regions import are_never_all_positive
from ..frames import catalogue
from ..output.printing.text import Latex
from ..representation.comparing import compare
from . import printed
from .definitions import spin_model, tau, theta
from .findings import Finding, status_of

DIGITS = 8
WITNESS_ANGLES = (sp.S.Zero, sp.pi / 6, sp.pi / 4, sp.pi / 3, sp.pi / 2)


def _symbolic(noise: str) -> Dynamics:
    """With theta left symbolic."""
    generator = spin_model(noise)
    return Dynamics(*split(in_coordinates(generator), tau), tau, generator.frame, True)


def times_at(noise: str, angle: sp.Expr) -> dict[str, CriticalTime]:
    """In each family."""
    return critical_times(spin_model(noise).subs({theta: angle}), tau, FAMILIES, DIGITS, 0)


class Curve(NamedTuple):
    """The critical time is `top` where sin² theta >= `edge`. Elsewhere it is the least positive root of
    `polynomial`, at which sin² theta is `square`. `holds` says whether all this is proved.
    """

    polynomial: sp.Expr
    square: sp.Expr
    top: sp.Expr
    edge: sp.Expr
    holds: bool


@functools.cache
def dephasing_curve() -> Curve:
    """Over all MICs, from the edges of the region of spectra."""
    edges, s = (
        qubit_spectra.Edges.of(*qubit_spectra.coefficients(_symbolic("dephasing").generator_times_tau)),
        sp.Dummy(),
    )

    def in_squares(value: Scalar) -> sp.Expr:
        return sp.expand(
            sp.expand_trig(value.expr).subs(sp.cos(theta), sp.sqrt(1 - s)).subs(sp.sin(theta), sp.sqrt(s))
        )

    [top] = (root for root in sp.roots(edges.trace.expr, tau) if root.is_positive)
    [edge] = sp.roots(in_squares(edges.below).subs(tau, top), s)
    cubic = -sp.Poly(in_squares(edges.three), tau, s).primitive()[1]
    a, b, c = sp.Poly(cubic.as_expr(), s).all_coeffs()
    outside, inside = sp.S.One, sp.S.One
    content, factors = sp.factor_list(b * b - 4 * a * c)
    for factor, count in factors:
        outside *= (factor * sp.sign(factor.subs(tau, top / 2))) ** (count // 2)
        inside *= factor ** (count % 2)
    root = outside * sp.sqrt(sp.expand(content * inside))
    square = sp.factor(-b / (2 * a)) - sp.factor_terms(root) / (2 * a)
    polynomial = sp.collect(cubic.as_expr(), tau).subs(s, sp.sin(theta) ** 2)
    beyond, value, slope = (
        Scalar.of(x) for x in (sp.sin(theta) ** 2 - edge, polynomial, polynomial.diff(tau))
    )
    impossible = [
        (edges.above, -edges.four),  # the upper edge is never crossed
        (beyond, edges.below),  # nor is the lower one, beyond the edge's angle
        (-beyond, -edges.below, value),  # before that angle, a positive polynomial is outside
        (-beyond, value, -slope),  # and it stays positive
        (value, edges.three),
        (-value, -edges.three),
    ]
    holds = all(are_never_all_positive(edges.trace, *each) for each in impossible)
    is_root = compare(cubic.as_expr().subs(s, square), 0).equal and compare(square.subs(tau, top), edge).equal
    return Curve(polynomial, square, top, edge, holds and bool(is_root))


def _rounds_to(value: sp.Expr, numeral: str) -> bool:
    return bool(abs(value - sp.Rational(numeral)) < sp.Rational(1, 2 * 10 ** len(numeral.partition(".")[2])))


def findings(isotropic: dict[str, CriticalTime] | None = None) -> Iterator[Finding]:
    """What follows from proved bounds and exact frames. The times with depolarisation may be given."""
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

    for family, result in (isotropic or times_at("depolarisation", sp.S.Zero)).items():
        numeral = printed.DEPOLARISATION_TIMES[family]
        ends = [_rounds_to(end, numeral) for end in (result.lower, result.upper)]
        bounds = (
            Phrase("It is ", result.closed_form, ".")
            if result.closed_form
            else Phrase(f"It lies between {float(result.lower):.6f} and ", result.upper, ".")
        )
        statement = Latex(rf"With depolarisation, $\tau_{{\rm crit}}$ is {numeral} over {NAMES[family]}")
        yield Finding(
            f"critical.depolarisation.{family}",
            statement,
            status_of(all(ends) or (None if any(ends) else False)),
            bounds,
        )

    damping, claimed = spin_model("damping"), sp.Rational(printed.DAMPING_TIME)
    at_limit = [damping.subs({theta: angle, tau: claimed}) for angle in WITNESS_ANGLES]
    frames = [cycle_frames.saturating_frame(in_coordinates(each)) for each in at_limit]
    witnessed = [
        None if frame is None else check_witness(each, frame).holds
        for each, frame in zip(at_limit, frames, strict=True)
    ]
    is_condition = classical_times(damping, tau, "mic") == (tau <= claimed)
    yield Finding(
        "critical.damping.mic",
        Latex(
            rf"With damping, $\tau_{{\rm crit}}$ is {printed.DAMPING_TIME} over all MICs at every $\theta$"
        ),
        status_of(is_condition or None, *witnessed),
        f"The spectrum decides it for all θ. An exact frame was also checked at {len(frames)} angles.",
    )

    curve = dephasing_curve()
    yield Finding(
        "critical.dephasing.mic",
        Latex(r"With dephasing, $\tau_{\rm crit}$ over all MICs is the closed curve on the first page"),
        status_of(curve.holds or None),
        "The paper has it only as a plot.",
    )

    dephasing = _symbolic("dephasing")
    commutator = dephasing.drive @ dephasing.noise - dephasing.noise @ dephasing.drive
    bound = sic_bound(dephasing)
    aligned_only = not (commutator / sp.sin(theta)).free_symbols and bound is not None and bound.value == 0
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
