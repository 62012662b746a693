"""Minimise a linear cost under smooth constraints: SciPy finds a point, and mpmath makes it precise.

Sequential quadratic programming (SLSQP) finds a local optimum in floats. With its active constraints held as
equalities, Newton's method on the Karush-Kuhn-Tucker (KKT) conditions then refines it to any precision.

A program's one function must accept real, complex and mpmath arrays, with any leading axes. Derivatives then
come from complex-step differentiation in floats, and from differences at doubled precision in mpmath.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import flint
import mpmath
import numpy as np
import scipy

from ...exact.numerics import balls

Array = Any

FEASIBLE = 1e-10
MAX_PATH_STEPS = 25
ACTIVE_THRESHOLDS = (1e-8, 1e-11, 1e-6)


@functools.cache
def _complex_steps(size: int) -> Array:
    return 1e-40j * np.eye(size)


@dataclass(frozen=True)
class Program:
    """Minimise cost @ x, subject to constraints(x).

    The first `equalities` constraints must vanish, and the rest must not be negative. `first_range` bounds
    x[0].
    """

    cost: Array
    constraints: Callable[[Array], Array]
    equalities: int = 0
    first_range: tuple[float | None, float | None] = (None, None)

    def linearised(self, x: Array) -> tuple[Array, Array]:
        """The constraints, and their derivatives, one row each."""
        values = self.constraints(x + _complex_steps(len(x)))
        return values[0].real, values.imag.T * 1e40

    def jacobian(self, x: Array) -> Array:
        """Those derivatives alone."""
        return self.linearised(x)[1]

    def violation(self, x: Array) -> float:
        """By how much the point breaks the constraints."""
        values = self.constraints(x)
        return float(max(np.abs(values[: self.equalities]).max(initial=0), -values[self.equalities :].min()))

    def merit(self, x: Array) -> float:
        """The cost, with a penalty for breaking the constraints."""
        return float(self.cost @ x + 10 * self.violation(x))


class Precise(NamedTuple):
    """A point in mpmath numbers, and how many digits of its cost have converged."""

    x: Array
    digits: int


def as_mpmath(x: Array) -> Array:
    """An array of mpmath numbers."""
    return np.vectorize(mpmath.mpf, otypes=[object])(x)


def inverse(matrices: Array) -> Array:
    """The inverse of each matrix in a stack of floats or mpmath numbers."""
    if matrices.dtype != object:
        return np.linalg.inv(matrices)
    size = matrices.shape[-1]
    with flint.ctx.workprec(mpmath.mp.prec):
        flat = [
            flint.arb_mat(m.tolist()).solve(flint.arb_mat(np.eye(size).tolist()), algorithm="approx")
            for m in matrices.reshape(-1, size, size)
        ]
    return np.array([[*map(balls.to_mpf, m.entries())] for m in flat], dtype=object).reshape(matrices.shape)


class _Stalled(Exception):
    """SLSQP has used up its trial points."""


class _Evaluator:
    """A cache of the constraints and their derivatives at SLSQP's latest point.

    SLSQP asks for the equalities and the inequalities apart, and mostly for their slopes straight after. One
    complex evaluation gives all four. Only where a line search backs off are the values found alone.
    """

    def __init__(self, program: Program, x: Array, trials: float) -> None:
        self.program, self.trials, self.accepted = program, trials, x
        self._at, self._is_fresh = b"", True
        self._values: Array = None
        self._slopes: Array = None

    def values(self, x: Array) -> Array:
        if (key := x.tobytes()) != self._at:
            self.trials -= 1
            if self.trials < 0:
                raise _Stalled
            self._values, self._slopes = (
                self.program.linearised(x) if self._is_fresh else (self.program.constraints(x), None)
            )
            self._at, self._is_fresh = key, False
        return self._values

    def slopes(self, x: Array) -> Array:
        if (key := x.tobytes()) != self._at or self._slopes is None:
            self._at, (self._values, self._slopes) = key, self.program.linearised(x)
        self._is_fresh, self.accepted = True, x.copy()
        return self._slopes


def descend(
    program: Program, x: Array, steps: int, slack: float = 0.0, trials: float = math.inf
) -> Array | None:
    """Some steps of SLSQP, with the inequalities relaxed by `slack`. None if it breaks down.

    It also ends once `trials` points have been evaluated, which cuts short a run that stalls in its line
    searches.
    """
    n, at = program.equalities, _Evaluator(program, x, trials)
    parts = [{"type": "ineq", "fun": lambda y: at.values(y)[n:] + slack, "jac": lambda y: at.slopes(y)[n:]}]
    if n:
        parts.append({"type": "eq", "fun": lambda y: at.values(y)[:n], "jac": lambda y: at.slopes(y)[:n]})
    bounds = [program.first_range] + [(None, None)] * (len(x) - 1)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        try:
            try:
                found = scipy.optimize.minimize(
                    program.cost.dot,
                    x,
                    jac=lambda _: program.cost,
                    method="SLSQP",
                    bounds=bounds,
                    constraints=parts,
                    options={"maxiter": steps, "ftol": max(1e-3 * abs(slack), 1e-14)},
                ).x
            except _Stalled:
                found = at.accepted
            return found if np.isfinite(program.violation(found)) else None
        except (np.linalg.LinAlgError, ValueError):
            return None


def _rescaled(program: Program, origin: Array, scale: Array) -> Program:
    return Program(
        program.cost @ scale, lambda y: program.constraints(origin + y @ scale.T), program.equalities
    )


def settle(program: Program, x: Array, rounds: int) -> Array:
    """Polish a point by short runs of SLSQP, each preconditioned by the SVD of the constraints' Jacobian."""
    for _ in range(rounds):
        _, strengths, axes = np.linalg.svd(program.jacobian(x))
        scale = axes.T / np.hypot(1, np.append(strengths, np.zeros(len(x) - len(strengths))))
        step = descend(_rescaled(program, x, scale), 0 * x, 40)
        if step is None:
            break
        further = x + scale @ step
        gain = program.merit(x) - program.merit(further)
        if gain < -1e-3 or (gain < 0 and program.violation(x) < 1e-14):
            break
        crawls = FEASIBLE < 0.8 * program.violation(x) < program.violation(further) < program.violation(x)
        x = further
        if abs(gain) < 1e-13 or crawls:
            break
    return x


def _active(program: Program, x: Array, threshold: float) -> Array:
    values = program.constraints(x)
    return np.flatnonzero((np.arange(len(values)) < program.equalities) | (values < threshold))


def _newton_matrix(program: Program, x: Array, active: Array, weights: Array) -> Array:
    """The pseudo-inverse of the KKT matrix, without the directions that change no constraint."""
    _, strengths, axes = np.linalg.svd(program.jacobian(x), full_matrices=False)
    axes, step = (axes / np.hypot(1, strengths)[:, None])[strengths > 1e-12 * strengths[0]], 1e-4
    jacobian = program.jacobian(x)[active] @ axes.T
    shifts = [(program.jacobian(x + step * e) - program.jacobian(x - step * e))[active] for e in axes]
    hessian = np.array([weights @ shift for shift in shifts]) @ axes.T / (2 * step)
    scale = max(1.0, np.abs(hessian).max())
    whole = np.block([[hessian / scale, jacobian.T], [jacobian, np.zeros((len(active),) * 2)]])
    into, back = (
        scipy.linalg.block_diag(axes * a, b * np.eye(len(active))) for a, b in ((1 / scale, 1), (1, scale))
    )
    return back.T @ np.linalg.pinv(whole, rcond=1e-12) @ into


def _newton_step(before: Program, after: Program, x: Array, guess: Array) -> Array | None:
    """The corrector: the optimum of `after` near x + guess, with the constraints that are active at x.

    None if Newton's method ends at a point that is infeasible, or has a negative multiplier.
    """
    active, point, last = _active(before, x, 1e-9), x + guess, 1.0
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        weights = np.linalg.lstsq(before.jacobian(x)[active].T, before.cost, rcond=1e-12)[0]
        for _ in range(10):
            slopes = weights @ after.jacobian(point)[active] - after.cost
            change = _newton_matrix(after, point, active, weights) @ np.append(
                slopes, after.constraints(point)[active]
            )
            point, weights = point - change[: len(x)], weights - change[len(x) :]
            if not 1e-8 < (size := np.abs(change[: len(x)]).max()) < 2 * last:
                break
            last = size
        if after.violation(point) < FEASIBLE and weights.min(initial=0) > -1e-6:
            return point
    return None


def _blended(before: Program, after: Program, share: float) -> Program:
    return replace(
        after, constraints=lambda y: (1 - share) * before.constraints(y) + share * after.constraints(y)
    )


def follow(before: Program, after: Program, x: Array) -> Array:
    """Carry an optimum over to a nearby program, by predictor-corrector continuation; else by SLSQP."""
    done, step, slope = 0.0, 0.5, 0 * x
    if not before.violation(x) < FEASIBLE:
        return settle(after, x, 3)
    for _ in range(MAX_PATH_STEPS):
        step = min(step, 1 - done)
        point = _newton_step(
            _blended(before, after, done), _blended(before, after, done + step), x, slope * step
        )
        if point is None:
            step /= 3
        else:
            x, slope, done, step = point, (point - x) / step, done + step, 1.5 * step
        if done > 1 - 1e-12:
            return x
        if step < 1e-3:
            break
    return settle(after, x, 3)


def _refined(program: Program, start: Array, active: Array, digits: int) -> Precise:
    """Newton's method on the KKT conditions, with residuals in mpmath and corrections in floats."""
    weights = np.linalg.lstsq(program.jacobian(start)[active].T, program.cost, rcond=1e-9)[0]
    x, multipliers, best = as_mpmath(start), as_mpmath(weights), Precise(as_mpmath(start), 0)
    step, stalls = mpmath.mpf(10) ** -(digits + 10), 0
    for iteration in range(digits + 20):
        values = program.constraints(np.vstack([x, x + step * np.eye(len(x))]))
        slopes = (values[1:, active] - values[0, active]) / step
        residual = np.concatenate([slopes @ multipliers - program.cost, values[0, active]])
        size = max(map(abs, residual)) + step
        error = max(size, -min(values[0, program.equalities :])) * (10 + sum(map(abs, multipliers)))
        reached = int(-mpmath.log10(error))
        stalls = 0 if reached > best.digits else stalls + 1
        best = Precise(x, reached) if reached > best.digits else best
        if reached >= digits or stalls > 3:
            break
        if iteration < 4:
            correction = _newton_matrix(program, x.astype(float), active, multipliers.astype(float))
        change = as_mpmath(correction @ (residual / size).astype(float)) * size
        x, multipliers = x - change[: len(x)], multipliers - change[len(x) :]
    return best


def refine(program: Program, start: Array, digits: int) -> Precise:
    """A local optimum to `digits` digits if Newton's method gets there; else the start, with 0 digits.

    Call it at `working_digits(digits)`.
    """
    tried = set()
    for threshold in ACTIVE_THRESHOLDS:
        active = _active(program, start, threshold)
        if active.size and tuple(active) not in tried:
            tried.add(tuple(active))
            try:
                found = _refined(program, start, active, max(digits, 20) + 2)
            except (ZeroDivisionError, np.linalg.LinAlgError):
                continue
            if found.digits >= 18 and abs(program.cost @ (found.x - start)) < 1e-6:
                return Precise(found.x, min(digits, found.digits))
    return Precise(as_mpmath(start), 0)


def working_digits(digits: int) -> int:
    """The precision that `refine` needs."""
    return 2 * max(digits, 20) + 40


def interior_points(program: Program, x: Array, gap: float) -> Iterator[Array]:
    """A few strictly feasible points that cost at most `gap` more than the optimum x.

    The cheapest of those that cost more comes last. A strictly feasible point stays feasible when it is
    rounded.
    """
    others = []
    for point in itertools.chain(
        *(_along_a_direction(program, x, limit) for limit in (1e-7, 1e-11, 1e-16)), _with_margins(program, x)
    ):
        if program.cost @ (point - x) < gap:
            yield point
        else:
            others.append(point)
    yield from sorted(others, key=program.cost.dot)[:1]


def _with_margins(program: Program, x: Array) -> Iterator[Array]:
    """Interior points from solving again with tightened inequalities, by ever smaller margins.

    This serves an optimum at the tip of a cusp, from which no straight line leads inside.
    """
    point = x.astype(float) + 1e-3 * np.random.default_rng(0).normal(size=len(x))
    for exponent in range(4, 13):
        found = point
        for trials in (150, math.inf):  # any point inside will do, converged or not
            found = None if found is None else descend(program, found, 150, -(10.0**-exponent), trials)
            if found is not None and (inside := _if_inside(program, as_mpmath(found))) is not None:
                point = found
                yield inside
                break


def _if_inside(program: Program, x: Array) -> Array | None:
    """The point, moved onto the equalities, if it then obeys the inequalities strictly."""
    n = program.equalities
    try:
        projection = np.linalg.pinv(program.jacobian(x.astype(float))[:n]) if n else None
        for trial, tolerance in ((x.astype(float), 1e-14), (x, 1e-36)):  # floats settle most points
            for _ in range(9):
                values = program.constraints(trial)
                if is_on := max(map(abs, values[:n]), default=0) < tolerance:
                    break
                trial = trial - projection @ values[:n]
            if (margin := min(values[n:])) < -FEASIBLE:
                break
            if is_on and margin > 10 * FEASIBLE:
                return as_mpmath(trial)
        return trial if margin > 0 else None
    except (ZeroDivisionError, np.linalg.LinAlgError):
        return None


def _along_a_direction(program: Program, x: Array, threshold: float) -> Iterator[Array]:
    """Interior points at ever shorter steps along a feasible direction.

    As in Zoutendijk's method, a linear program finds the direction that raises the active constraints most.
    """
    start, n = x.astype(float), program.equalities
    jacobian = program.jacobian(start)
    rows = jacobian[_active(program, x, threshold)[n:]]
    rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
    solution = scipy.optimize.linprog(
        np.append(np.zeros(len(x)), -1),
        A_ub=np.hstack([-rows, np.ones((len(rows), 1))]),
        b_ub=np.zeros(len(rows)),
        A_eq=np.hstack([jacobian[:n], np.zeros((n, 1))]),
        b_eq=np.zeros(n),
        bounds=(-1, 1),
    )
    if not (solution.success and solution.x[-1] > 1e-9):
        return
    for exponent in range(6, 40):
        point = _if_inside(program, x + as_mpmath(solution.x[:-1]) * mpmath.mpf(10) ** (-exponent / 2))
        if point is not None:
            yield point
