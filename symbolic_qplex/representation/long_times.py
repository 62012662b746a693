"""What a constant generator gives at long times, as states that keep their problem for `subs` and `prove`."""

from __future__ import annotations

from collections.abc import Iterator

from ..errors import QplexError
from ..exact.algebra.matrices.matrix import Matrix
from .clocks import constant_liouvillian
from .dynamics.denoising import Uncertainty
from .dynamics.steady import Steady
from .internal import build, stored
from .maps.tree import Explicit, Map, Solved
from .results.stored import Stored
from .state import State


def uncertainty_of(generator: Stored) -> Uncertainty | None:
    """How far rounding may have moved the generator's eigenvalues; None if it is exact."""
    return None if generator.is_exact else Uncertainty(generator.liouvillian.floor)


def _state(generator: Stored, found: Matrix, *inputs: Map, is_exact: bool = True) -> State:
    frame = generator.frames[1]
    solved = Solved(Steady(uncertainty_of(generator)), inputs, Explicit(found, (frame.dim,) * 2, (1, 1)))
    return build(State, solved, frame, None, generator.is_exact and is_exact)


def steady_states(generator: Stored, question: str) -> tuple[int, Iterator[State]]:
    """The number of independent steady states, and those states, found as they are asked for."""
    liouvillian, problem = constant_liouvillian(generator, question), Steady(uncertainty_of(generator))
    count, only = problem.count(liouvillian)
    if not count:
        raise QplexError("the generator has no steady state, as it does not preserve the trace.")
    problem.require_stable(liouvillian)
    if only is not None:
        return 1, iter([_state(generator, only, liouvillian)])
    limits = problem.states(liouvillian, count)
    return count, (
        _state(generator, limit, liouvillian, Explicit(start, liouvillian.source, (1, 1)))
        for start, limit in limits
    )


def only_steady_state(generator: Stored) -> State:
    """The steady state, which must be unique."""
    count, states = steady_states(generator, "steady_state")
    if count > 1:
        raise QplexError(
            f"the steady state is not unique: there are {count} independent ones. "
            "Use steady_states() for all of them, or steady_state(initial) for one."
        )
    return next(states)


def average_from(generator: Stored, initial: State) -> State:
    """The average over long times of the solution that starts at a state."""
    liouvillian, start = constant_liouvillian(generator, "steady_state"), stored(initial)
    problem = Steady(uncertainty_of(generator))
    problem.require_stable(liouvillian, start.operator)
    limit = problem.limit(liouvillian, start.dense())
    return _state(generator, limit, liouvillian, start.operator, is_exact=start.is_exact)
