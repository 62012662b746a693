"""Improve a critical time by a numerical search, and for qubit SICs bound it from above.

This file is the strategy. It runs the formulations of `formulations.py` in turn, rounds their best optimum to
an exact witness, and keeps a result only if that passes the exact check. For qubit SICs it alternates with
the branch and bound of `branch_and_bound.py`, whose surviving boxes are new starts for the search.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import mpmath
import sympy as sp

from ...frames.frame import Frame
from ..drive_and_noise import Dynamics
from ..last_time import as_mpf, decimal, is_proved, last_time
from ..proved import branch_and_bound, qubit_spectra
from ..search_results import CriticalTime
from . import multistart, optimise
from .formulations import is_near_axis, problems, problems_near
from .scaling import Scaled
from .trines import OverTrines

GAP, DEGENERATE_GAP, ROUGH_GAP = 1e-7, 8e-7, 5e-5
CRAWL = 5e-6  # by how much a run may pass a degenerate optimum while it still breaks its constraints
SIC_GAP = 5e-5  # how far above the optimum the bound is put


def _gap(degenerates: bool, digits: int) -> float:
    """How far below the optimum the witness may lie. Close to a degenerate one, witnesses are costly."""
    return GAP if not degenerates else DEGENERATE_GAP if digits > multistart.FLOAT_DIGITS else ROUGH_GAP


def _witness(scaled: Scaled, optimum: multistart.Optimum, digits: int) -> tuple[sp.Expr, Frame] | None:
    """A short exact frame, and a short decimal tau, not far below the optimum."""
    target = optimum.x[0] * scaled.unit.p / scaled.unit.q
    gap = _gap(optimum.degenerates and not optimum.problem.has_near_witnesses, digits) * min(1, target)
    best: tuple[sp.Expr, Frame] | None
    points, best = (
        optimise.interior_points(optimum.problem.program, optimum.x, gap / 2 / float(scaled.unit)),
        None,
    )
    for point in itertools.islice(points, 3):
        for frame in optimum.problem.frames(point, float(gap / target) * 0.99):
            if (lower := last_time(scaled.dynamics, frame, 3 - int(mpmath.log10(gap / target)))) is not None:
                best = (lower, frame) if lower > 0 and (best is None or lower > best[0]) else best
                if target - as_mpf(lower, 30) < gap:
                    return best
    return best


def _results(
    scaled: Scaled, known: CriticalTime, optima: Iterator[multistart.Optimum], best: float, wanted: int
) -> Iterator[CriticalTime]:
    """What each optimum would make of the result so far. `best` is the highest u that any search reached."""
    for optimum in optima:
        lead = best - optimum.x[0]  # positive if a better optimum had no witness
        digits = min(optimum.digits, int(-mpmath.log10(3 * lead))) if lead > 1e-9 else optimum.digits
        value = min(optimum.x[0] * scaled.unit.p / scaled.unit.q, as_mpf(known.upper, digits + 20))
        if known.frame is not None and value - known.value < (1e-15 if digits > 8 else 1e-9) * value:
            yield replace(
                known, digits=max(known.digits, digits if known.value - value < 1e-9 * value else 0)
            )
        elif witness := _witness(scaled, optimum, wanted):
            lower, frame = witness
            value = max(value, as_mpf(lower, digits + 20))
            yield replace(
                known,
                status="found",
                value=value,
                digits=digits,
                lower=lower,
                frame=frame,
                degenerates=optimum.degenerates,
            )


def _is_settled(problem: multistart.Problem, found: multistart.Found, scaled: Scaled) -> bool:
    """Whether the other formulations can be skipped.

    The best frame must be well conditioned. It must also meet the upper bound, or have been reached by most
    runs. Agreement counts only with a drift, since without one most runs may end at the same second-best
    optimum.
    """
    ties = sum(cost < found[0][0] + 1e-10 for cost, _ in found)
    is_agreed = scaled.has_drift and ties >= multistart.ENOUGH_TIES and 2 * ties > len(found)
    is_best = found[0][0] < -scaled.limit + 1e-10 or is_agreed
    return is_best and problem.condition(found[0][1]) < 30


def _exchanged(
    options: Sequence[Any], found: dict[multistart.Problem, multistart.Found]
) -> list[tuple[multistart.Problem, multistart.Found]]:
    """Restart the formulation with the worse result, or with none, from the best frame of the other.

    It returns each formulation with its optima, among them any new ones.
    """
    ahead, behind = sorted(options, key=lambda problem: found[problem][0][0] if problem in found else 0.0)
    if ahead in found and (behind not in found or found[behind][0][0] > found[ahead][0][0] + 1e-11):
        x = found[ahead][0][1]
        behind.promising = [behind.at_vectors(x[0], ahead.vectors(x))]
        if behind.is_stuck(behind.promising[0]):
            return list(found.items())
        if more := [
            item for item in multistart.local_optima(behind, 0, 0, None, -math.inf) if item[0] < -1e-9
        ]:
            found[behind] = sorted(more + found.get(behind, []), key=lambda item: item[0])
    return list(found.items())


def _best(
    scaled: Scaled,
    known: CriticalTime,
    options: Sequence[multistart.Problem],
    hint: Frame | None,
    digits: int,
    seed: int,
) -> CriticalTime:
    """The best result with a proved witness that these formulations reach; `known` if there is none."""
    dynamics, searches = scaled.dynamics, []
    for problem in options:
        found = multistart.local_optima(problem, multistart.STARTS[dynamics.dim], seed, hint, -scaled.limit)
        if positive := [item for item in found if item[0] < -1e-9]:  # the cost is -u
            searches.append((problem, positive))
            if _is_settled(problem, positive, scaled):
                break
    else:
        is_open = all(found[0][0] > 1e-13 - scaled.limit for _, found in searches)
        if is_open and (len(options), known.family) == (2, "pmic"):
            searches = _exchanged(options, dict(searches))
    best = max((-found[0][0] for _, found in searches), default=0.0)
    results: list[CriticalTime] = []
    for problem, found in sorted(searches, key=lambda pair: -pair[1][0][0] < best - 1e-9):
        candidates = _results(
            scaled, known, multistart.optima(problem, found, digits, refine=dynamics.dim == 2), best, digits
        )
        results += itertools.islice((result for result in candidates if is_proved(dynamics, result)), 1)
        if (
            results
            and results[-1].digits >= digits - (digits <= multistart.FLOAT_DIGITS)
            and results[-1].value - as_mpf(results[-1].lower, 20) < _gap(True, digits)
        ):
            return results[-1]
    return max(results, key=lambda result: (result.digits, result.lower), default=known)


def _bounded(scaled: Scaled, result: CriticalTime, digits: int, seed: int) -> CriticalTime:
    """The result with an upper bound just above its value, proved by branch and bound.

    Boxes that cannot be excluded are searched for a better frame. If there is none, the bound is moved
    further up, until it is proved or is no better than the one already known.
    """
    unit, widening = float(scaled.unit), 1.0
    while True:
        size = float(result.value) or unit
        gap = widening * max(SIC_GAP * min(1.0, size), 1e-7 * size)
        upper = decimal(
            sp.Rational(float(result.value) + gap), 2 - int(mpmath.log10(gap / size)) + 1, mpmath.ceil
        )
        if float(upper) / unit >= scaled.limit * (1 - 1e-9):
            return result
        low, high = float(upper) / unit * (1 - 1e-12), scaled.limit * (1 + 1e-12)
        outcome = branch_and_bound.excluded(scaled.drive.floats, scaled.noise.floats, low, high)
        if outcome.is_proved:
            return replace(result, upper=upper, bound="branch and bound over all rotations")
        better = _best(scaled, result, problems_near(scaled, outcome.candidates), None, digits, seed)
        if better.value > result.value + gap / 4:
            result = better
        else:
            widening *= 8


def searched(
    dynamics: Dynamics, known: CriticalTime, hint: Frame | None, digits: int, seed: int, is_bounded: bool
) -> CriticalTime:
    """The `known` result, improved. With `is_bounded`, the upper bound over qubit SICs is improved too."""
    with multistart.searching(digits):
        scaled = Scaled(dynamics, known.upper)
        options = problems(scaled, known.family)
        if (
            (dynamics.dim, known.family) == (2, "pmic")
            and known.bound == qubit_spectra.THREE_CYCLE
            and OverTrines.suits(scaled)
        ):
            known = _best(scaled, known, [OverTrines(scaled)], None, digits, seed)
            reached = float(known.value / scaled.unit)
            if known.degenerates:
                for problem in options:
                    problem.floor = reached + CRAWL
                    problem.effort *= 0.25 if reached > 0.999 * scaled.limit else 1
        result = _best(scaled, known, options, hint, digits, seed)
        if (
            (dynamics.dim, known.family) == (2, "pmic")
            and is_near_axis(scaled)
            and result.lower < 0.9 * scaled.limit * scaled.unit
        ):
            again = _best(scaled, known, problems(scaled, "pmic", is_thorough=True), hint, digits, seed + 1)
            result = max(result, again, key=lambda each: float(each.lower))
        return (
            _bounded(scaled, result, digits, seed)
            if is_bounded and (dynamics.dim, known.family) == (2, "sic")
            else result
        )
