"""The largest tau at which some frame of a family makes H + D / tau a classical rate matrix."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import mpmath
import sympy as sp

from ..exact.algebra.scalar import Scalar
from ..exact.numerics import balls
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame
from ..progress import progress
from ..representation.generator import Generator
from ..representation.internal import stored
from . import optimise, search, witnesses
from .bounds import upper_bound
from .certificate import check_witness, membership
from .dynamics import FAMILIES, Dynamics, as_generator, require_family
from .negativity import least_negativity
from .programs import Scaled, problems
from .results import CriticalTime, conjecture

GAP, DEGENERATE_GAP = 1e-7, 8e-7  # how far below the optimum the witness may lie


def _last_time(dynamics: Dynamics, frame: Frame, digits: int | None = None) -> sp.Expr | None:
    """The largest tau > 0 at which the generator is classical in a frame; given `digits`, a decimal near
    it.
    """
    drive, noise = (
        stored(as_generator(m, frame)).dense(framed=True) for m in (dynamics.drive, dynamics.noise)
    )
    size = drive.shape[0]
    pairs = [(drive[i, j], noise[i, j]) for i in range(size) for j in range(size) if i != j]
    ends = [-d / h for h, d in pairs if h.sign() == -1]
    last = functools.reduce(lambda a, b: b if (b - a).sign() == -1 else a, ends) if ends else None
    if last is None or last.sign() != 1:
        return None
    times = (
        [last.expr]
        if digits is None
        else (_decimal(last.expr, digits + more, mpmath.floor) for more in (0, 5, 15))
    )
    return next((time for time in times if all((h * time + d).sign() in (0, 1) for h, d in pairs)), None)


def _as_mpf(value: sp.Expr, digits: int) -> mpmath.mpf:
    return balls.converge(lambda: [balls.evaluate(value)], digits + 5)[0]


def _decimal(value: sp.Expr, digits: int, rounding: Any) -> sp.Rational:
    """The value to some significant digits, rounded up or down."""
    if value == 0:
        return value
    scale = sp.Integer(10) ** (digits - 1 - int(mpmath.floor(mpmath.log10(_as_mpf(value, 10)))))
    return (
        sp.Integer(int(rounding(value * scale if (value * scale).is_Integer else _as_mpf(value * scale, 60))))
        / scale
    )


def _exact_candidates(dynamics: Dynamics, family: str, upper: sp.Expr) -> Iterator[Frame]:
    own = dynamics.frame
    if own.is_exact and not own.free_symbols and membership(own, family).holds:
        yield own
    if dynamics.dim == 2:
        yield from witnesses.aligned_tetrahedra(dynamics.drive)
        at_bound = dynamics.drive * upper + dynamics.noise
        tight = not (at_bound @ at_bound).trace() - at_bound.trace() ** 2 / 4
        if tight and dynamics.is_exact and family != "sic":
            builder = witnesses.saturating_frame if family == "mic" else witnesses.square_frame
            yield from filter(None, [builder(at_bound)])


def _witness(scaled: Scaled, optimum: search.Optimum) -> tuple[sp.Expr, Frame] | None:
    """A short exact frame, and a short decimal tau, not far below the optimum."""
    target = optimum.x[0] * scaled.unit.p / scaled.unit.q
    gap = (DEGENERATE_GAP if optimum.degenerates else GAP) * min(1, target)
    best: tuple[sp.Expr, Frame] | None
    points, best = (
        optimise.interior_points(optimum.problem.program, optimum.x, gap / 2 / float(scaled.unit)),
        None,
    )
    for point in itertools.islice(points, 3):
        for frame in optimum.problem.frames(point):
            if (lower := _last_time(scaled.dynamics, frame, 3 - int(mpmath.log10(gap / target)))) is not None:
                best = (lower, frame) if lower > 0 and (best is None or lower > best[0]) else best
                if target - _as_mpf(lower, 30) < gap:
                    return best
    return best


def _results(
    scaled: Scaled, known: CriticalTime, optima: Iterator[search.Optimum], best: float
) -> Iterator[CriticalTime]:
    """What each optimum would make of the result so far. `best` is the highest u that any search reached."""
    for optimum in optima:
        lead = best - optimum.x[0]  # positive if a better optimum had no witness
        digits = min(optimum.digits, int(-mpmath.log10(3 * lead))) if lead > 1e-9 else optimum.digits
        value = min(optimum.x[0] * scaled.unit.p / scaled.unit.q, _as_mpf(known.upper, digits + 20))
        if known.frame is not None and value - known.value < (1e-15 if digits > 8 else 1e-9) * value:
            yield replace(
                known, digits=max(known.digits, digits if known.value - value < 1e-9 * value else 0)
            )
        elif witness := _witness(scaled, optimum):
            lower, frame = witness
            value = max(value, _as_mpf(lower, digits + 20))
            yield replace(
                known,
                status="found",
                value=value,
                digits=digits,
                lower=lower,
                frame=frame,
                degenerates=optimum.degenerates,
            )


def _is_proved(dynamics: Dynamics, result: CriticalTime) -> bool:
    at_lower = dynamics.generator.subs({dynamics.tau: result.lower})
    return result.frame is not None and bool(check_witness(at_lower, result.frame, result.family).holds)


def _searched(
    dynamics: Dynamics, known: CriticalTime, hint: Frame | None, digits: int, seed: int
) -> CriticalTime:
    """The result so far, improved by the numerical search."""
    scaled, is_qubit = Scaled(dynamics, known.upper), dynamics.dim == 2
    starts = search.STARTS[dynamics.dim]
    searches = []
    for problem in problems(scaled, known.family):
        found = search.local_optima(problem, starts, seed, hint, -scaled.limit)
        searches += [(problem, positive)] if (positive := [item for item in found if item[0] < -1e-9]) else []
    best = max((-found[0][0] for _, found in searches), default=0.0)
    results: list[CriticalTime] = []
    for problem, found in sorted(searches, key=lambda pair: -pair[1][0][0] < best - 1e-9):
        candidates = _results(scaled, known, search.optima(problem, found, digits, refine=is_qubit), best)
        results += itertools.islice((result for result in candidates if _is_proved(dynamics, result)), 1)
        if (
            results
            and results[-1].digits >= digits
            and results[-1].value - _as_mpf(results[-1].lower, 20) < DEGENERATE_GAP
        ):
            return results[-1]
    return max(results, key=lambda result: (result.digits, result.lower), default=known)


def _solved(
    dynamics: Dynamics, family: str, digits: int, seed: int, smaller: CriticalTime | None
) -> CriticalTime:
    bound = upper_bound(dynamics, family)
    if not dynamics.is_exact:
        bound = bound._replace(value=_decimal(bound.value, 14, mpmath.ceil))
    result = CriticalTime(
        family,
        "none found",
        mpmath.mpf(0),
        0,
        sp.S.Zero,
        bound.value,
        bound.reason,
        is_best_effort=dynamics.dim > 2,
    )
    if bound.value == 0:
        return replace(result, status="none exists", digits=digits)

    for frame in _exact_candidates(dynamics, family, bound.value):
        last = _last_time(dynamics, frame, None if dynamics.is_exact else 14)
        if last is not None and Scalar.of(last - result.lower).sign() == 1:
            lower = last if Scalar.of(last - bound.value) else bound.value
            candidate = replace(
                result, status="found", value=_as_mpf(lower, digits + 10), lower=lower, frame=frame
            )
            result = candidate if _is_proved(dynamics, candidate) else result
            if result.lower == bound.value:
                return replace(result, digits=digits)
    if smaller is None and family != "sic":
        smaller = _solved(dynamics, FAMILIES[FAMILIES.index(family) - 1], digits, seed, None)
    progress.info("searching the family %s", family)
    hint = smaller.frame if smaller else None
    result = _searched(dynamics, result, hint, digits, seed)
    if smaller is not None and smaller.frame is not None and smaller.value > result.value:
        confirmed = result.digits if smaller.value - result.value < mpmath.mpf(10) ** -result.digits else 0
        result = replace(
            smaller,
            family=family,
            upper=bound.value,
            bound=bound.reason,
            digits=min(smaller.digits, confirmed),
        )
    return result


@isolated
def critical_times(
    generator: Generator, tau: Any, families: tuple[str, ...], digits: int, seed: int
) -> dict[str, CriticalTime]:
    """`critical_time` for several families, each starting from the result for the one before."""
    search.require_settings(digits, seed)
    wanted = sorted(set(map(require_family, families)), key=FAMILIES.index)
    with search.searching(digits):
        dynamics, found = Dynamics.of(generator, tau), dict[str, CriticalTime]()
        for family in wanted:
            if dynamics.drive:
                smaller = found.get(FAMILIES[FAMILIES.index(family) - 1])
                found[family] = _solved(dynamics, family, digits, seed, smaller)
            else:
                found[family] = _without_drive(dynamics, family, digits, seed)
        return {family: replace(found[family], conjecture=conjecture(found[family])) for family in families}


def _without_drive(dynamics: Dynamics, family: str, digits: int, seed: int) -> CriticalTime:
    """D / tau is classical for every tau or for none."""
    least = least_negativity(as_generator(dynamics.noise, dynamics.frame), family, digits=15, seed=seed)
    result = CriticalTime(
        family, "none found", mpmath.mpf(0), 0, sp.S.Zero, sp.oo, "nothing, as there is no Hamiltonian"
    )
    if least.upper == 0:
        return replace(
            result, status="always", value=mpmath.inf, digits=digits, lower=sp.oo, frame=least.frame
        )
    if least.lower != 0:
        return replace(
            result, status="none exists", digits=digits, upper=sp.S.Zero, bound="the trace inequality"
        )
    return replace(result, is_best_effort=dynamics.dim > 2)


def critical_time(
    generator: Generator, tau: sp.Symbol | str, family: str, digits: int = 30, *, seed: int = 0
) -> CriticalTime:
    """The largest tau at which H + D / tau has no negative rate in some frame of a family.

    `family` is "sic", "pmic" (rank-one frames) or "mic" (all frames). The result's `lower` and `upper` are
    proved. Its `value` is the best local optimum of a seeded search, and so is proved only as far as they go.
    A qubit takes a second or two; dimensions 3 and 4 get a best-effort search.

    >>> import sympy as sp, symbolic_qplex as sq
    >>> tau = sp.Symbol("tau", positive=True)
    >>> spin = sq.Generator.from_gksl(sp.diag(1, -1) / 2, [sp.diag(1, -1) / sp.sqrt(2 * tau)])
    >>> sq.critical_time(spin, tau, "sic").closed_form
    sqrt(3)/3
    """
    return critical_times(generator, tau, (family,), digits, seed)[family]
