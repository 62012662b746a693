"""Multistart local optimisation, and the way from its best point to an exact frame.

A `Problem` is one formulation of the search as a smooth program. `local_optima` runs SLSQP from many starts,
with a fixed random seed, and `optima` refines the best few by Newton's method. Nothing here is a proof, and
the global optimum may be missed. A result counts only once a point has been rounded to an exact frame, and
`certificate.py` has checked that.
"""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import mpmath
import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from ...errors import QplexError
from ...exact.algebra.matrices.matrix import Matrix
from ...frames.frame import Frame
from .. import witnesses
from . import optimise
from .optimise import FEASIBLE, Array, Precise, Program

# Starts by dimension. Every second start loosens the constraints at first.
STARTS = {2: 16, 3: 8, 4: 2}
RELAXATION = (1e-1, 1e-2, 1e-4)
TRIALS = 2.2  # evaluations allowed for each step of SLSQP; a run that converges rarely needs more
ENOUGH_TIES = 5  # runs that end at the best point, after which half the starts will do
FLOAT_DIGITS = 8  # the most digits on which two runs in floating point can be expected to agree
PLACES = (4, 6, 8, 10, 13, 16, 20, 26, 34)
DEGENERATE = 1e8  # beyond this condition number, the frame at an optimum counts as degenerate

Found = list[tuple[float, Array]]  # pairs of a cost and a point


@contextmanager
def searching(digits: int) -> Iterator[None]:
    """The working precision, and one BLAS thread, which is faster on small matrices and repeatable."""
    _ = scipy.optimize  # loaded now, so that its BLAS is limited too
    with mpmath.workdps(optimise.working_digits(digits)), threadpool_limits(1):
        yield


class Problem(ABC):
    """A program over the frames of one parametrisation."""

    program: Program
    effort = 1.0  # the share of the usual number of starts that it gets
    easier: Sequence[Program] = ()  # the path for continuation, the easiest program first
    period = 4  # one start in so many is seeded
    promising: Sequence[Array] = ()  # starts that come before the random ones
    floor = -math.inf  # runs that end below this u are dropped
    has_near_witnesses = False  # whether exact frames are cheap to find even close to a degenerate optimum

    def is_stuck(self, x: Array) -> bool:
        """Whether a run that ends here is heading for a limit that only another formulation can reach."""
        return False

    def accuracy(self, x: Array) -> float:
        """To how many digits its optimum is that of the whole family, if it searches only a part of that."""
        return math.inf

    @abstractmethod
    def start(self, rng: np.random.Generator, seeded: bool) -> Array:
        """A random starting point; if `seeded`, one that suits the generator, where there is such a thing."""

    @abstractmethod
    def near(self, frame: Frame) -> Array | None:
        """A starting point at a frame of a smaller family."""

    @abstractmethod
    def effects(self, x: Array, places: int) -> list[Matrix]:
        """Exact effects near a strictly feasible point."""

    @abstractmethod
    def condition(self, x: Array) -> float:
        """The condition number of the frame, which is large where the frame is nearly degenerate."""

    def frames(self, x: Array, tolerance: float = 1.0) -> Iterator[Frame]:
        """Exact frames ever closer to a strictly feasible point, the first within about the tolerance."""
        for places in [places for places in PLACES[:-1] if 10.0**-places < tolerance] + [PLACES[-1]]:
            try:
                yield witnesses.frame_of(self.effects(x, places))
            except QplexError:  # rounded too coarsely to be a frame
                continue


@dataclass(frozen=True)
class Optimum:
    """The best point found. `digits` of its cost have converged."""

    problem: Problem
    x: Array
    digits: int
    degenerates: bool


def condition_number(rows: Array) -> float:
    """The condition number of a frame's rows, once they are weighted to sum to the identity."""
    weighted = optimise.inverse(rows)[0][:, None] * rows
    return float(np.linalg.cond(weighted.astype(float)))


def _run(program: Program, x: Array, slack: float = 0.0) -> Array | None:
    steps = 25 if slack else 70
    return optimise.descend(program, x, steps, slack, TRIALS * steps)


def _from_starts(
    problem: Problem, program: Program, starts: int, rng: np.random.Generator
) -> Iterator[Array]:
    """The end of a run from each random start. Every second run first solves with relaxed constraints."""
    for k in range(starts):
        x = problem.start(rng, seeded=k % problem.period == 0)
        slacks = (*RELAXATION, 0.0) if k % 2 else (0.0,)
        for slack in slacks:
            x = None if x is None else _run(program, x, slack)
        if x is not None:
            yield x


def _followed_back(problem: Problem, starts: int, rng: np.random.Generator) -> Iterator[Array]:
    """Numerical continuation: the optimum of the easiest program, carried step by step to the real one."""
    if problem.easier and starts:
        first = problem.easier[0]
        x = optimise.settle(
            first,
            min(_from_starts(problem, first, 10, rng), key=first.merit, default=problem.start(rng, True)),
            3,
        )
        for before, after in itertools.pairwise((*problem.easier, problem.program)):
            x = optimise.follow(before, after, x)
            yield x


def local_optima(problem: Problem, starts: int, seed: int, hint: Frame | None, ideal: float) -> Found:
    """Feasible points with their costs, the best first.

    The search ends early if enough runs agree on the best point, if enough are stuck and so is the best, or
    if a well-conditioned one attains the `ideal` cost. `hint` is a frame to start from.
    """
    rng, program, found = np.random.default_rng(seed), problem.program, []
    near = problem.near(hint) if hint else None
    hinted = [_run(program, x) for x in (near, *problem.promising) if x is not None]
    remaining = round(starts * problem.effort)
    for x in itertools.chain(
        hinted, _followed_back(problem, starts, rng), _from_starts(problem, program, remaining, rng)
    ):
        if x is not None and program.violation(x) < 1e-3:
            found.append(x)
            merits = sorted(map(program.merit, found))
            if (
                len(found) >= remaining / 2
                and merits[ENOUGH_TIES - 1 :]
                and merits[ENOUGH_TIES - 1] < merits[0] + 1e-11
            ):
                break
            if sum(map(problem.is_stuck, found)) >= ENOUGH_TIES and problem.is_stuck(
                min(found, key=program.merit)
            ):
                break
            if program.merit(x) < ideal + 1e-10 and problem.condition(x) < 30:
                break
    finished: Found = []
    for rank, x in enumerate(sorted((x for x in found if x[0] > problem.floor), key=program.merit)):
        x = (
            optimise.settle(program, x, 10)
            if len(finished) < 3 and rank < 6 and not problem.is_stuck(x)
            else x
        )
        if program.violation(x) < FEASIBLE:
            finished.append((float(program.cost @ x), x))
    return sorted(finished, key=lambda item: item[0])


def optima(problem: Problem, found: Found, digits: int, refine: bool) -> Iterator[Optimum]:
    """The best few points, made precise. Among equals, a well-conditioned one that converges comes first."""
    if not found:
        return
    ties = sorted(
        (item for item in found if item[0] < found[0][0] + 1e-9), key=lambda item: problem.condition(item[1])
    )
    rough: list[Optimum] = []
    for rank, (cost, x) in enumerate(
        ties[:3] + [item for item in found if item[0] >= found[0][0] + 1e-9][:3]
    ):
        gap = min((abs(cost - other) for other, y in found if y is not x), default=1.0)
        agreed = min(digits, FLOAT_DIGITS, int(-math.log10(max(gap, 1e-9) * 3))) if refine else 0
        is_settled = digits <= FLOAT_DIGITS and agreed >= digits - (problem.condition(x) > 1e3)
        precise = (
            optimise.refine(problem.program, x, digits)
            if refine and not is_settled
            else Precise(optimise.as_mpmath(x), 0)
        )
        if precise.digits:
            optimum = Optimum(
                problem,
                precise.x,
                int(min(precise.digits, problem.accuracy(precise.x))),
                problem.condition(precise.x) > DEGENERATE,
            )
        else:  # the digits on which two independent runs agree
            optimum = Optimum(problem, precise.x, max(agreed, 0), refine and problem.condition(x) > 1e3)
        if rank >= len(ties[:3]):
            yield from rough
            rough = []
        if precise.digits or is_settled:
            yield optimum
        else:
            rough.append(optimum)
    yield from rough
