"""The steady state on a sector of basis states, for a question whose moments do not close."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from ..errors import OutsideDomain, brief, warn
from ..exact.algebra.expressions.sampling import Point
from ..exact.algebra.matrices.matrix import Matrix
from ..representation.dynamics.steady import Steady
from ..representation.long_times import uncertainty_of
from ..representation.maps.liouvillian import Liouvillian
from ..representation.maps.tree import Explicit, Solved
from ..representation.results.stored import Stored
from . import settling
from .heisenberg import Heisenberg
from .sectors import Space
from .words import BOSON

MAX_DIM_IN_FLOATS = 12


@dataclass(frozen=True)
class OnlySteady(Steady):
    """The steady state must be unique, and be approached, at all values that are put in."""

    def solved(self, generator: Liouvillian, point: Point) -> Matrix:
        """The state, or a refusal."""
        count, state = self.count(generator)
        place = f" at {brief(point)}" * bool(point)
        if count > 1:
            raise OutsideDomain(
                f"the steady state is not unique{place}, so a steady value may depend on the initial state. "
                "Use expectation."
            )
        if not count or self.outside(generator) is sp.true:
            raise OutsideDomain(
                f"there is no steady value{place}: the solutions grow. Check the rates' signs."
            )
        return next(self.states(generator, 1))[1] if state is None else state

    def at(self, point: Point, generic: Matrix, *inputs: Any) -> Matrix:
        return self.solved(inputs[0], point) if point else generic

    def guard(self, symbols: Sequence[sp.Symbol], *inputs: Any) -> Callable[..., Any] | None:
        matrix = inputs[0].matrix if inputs[0].dim <= MAX_DIM_IN_FLOATS else None
        return settling.guard(matrix, inputs[0].free_symbols, symbols, zeros=1)


def steady(generator: Stored) -> Solved:
    """The steady state of a sector's generator."""
    problem, liouvillian = OnlySteady(uncertainty_of(generator)), generator.liouvillian
    return Solved(
        problem, (liouvillian,), Explicit(problem.solved(liouvillian, {}), liouvillian.source, (1, 1))
    )


def _every_site_drains(model: Heisenberg) -> bool:
    """Whether no term adds quanta, and each site has a jump that is just its lowering operator."""
    operators = (model.hamiltonian, *model.jumps)
    if any(sum(p - q for _, p, q in monomial) > 0 for operator in operators for monomial in operator):
        return False
    mixed = {k for pair in model.rates if pair[0] != pair[1] for k in pair}
    single = [list(model.jumps[m]) for m, _ in model.rates if m not in mixed]
    return all([((site, 0, 1),)] in single for site in model.terms.sites)


def warn_unless_reached_from_all(model: Heisenberg, space: Space) -> None:
    """States with more quanta lie outside the sector, and might never come down to it."""
    is_whole = all(site.kind != BOSON for site in space.sites) and len(space.kets) == 2 ** len(space.sites)
    if not is_whole and not _every_site_drains(model):
        warn(
            "this steady state is approached from the empty state and from any single quantum. That it is "
            "also approached from states with more quanta is not proved. Check those with expectation."
        )
