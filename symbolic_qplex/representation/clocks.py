"""How a generator depends on time, and so which evolution it has: constant, time-ordered, or rotating."""

from __future__ import annotations

import sympy as sp

from ..budget import read_budget
from ..errors import QplexError, warn
from ..exact.algebra.expressions.symbols import by_name
from ..frames.internal import factors_of
from .dynamics.evolution import Exponential, exponential_of
from .maps.composition import compose
from .maps.liouvillian import Liouvillian
from .maps.tree import Map
from .reference.as_given import Timing
from .results.stored import Stored
from .time_dependent import rotating_frames, second_opinion
from .time_dependent.solvable_classes import TimeOrderedForm
from .time_dependent.time_ordered import TimeOrdered


def varies(generator: Stored) -> bool:
    """Whether it depends on its declared time."""
    return generator.liouvillian.clock in generator.liouvillian.free_symbols


def constant_liouvillian(generator: Stored, question: str) -> Liouvillian:
    """The generator, for a question that takes it to be constant in time."""
    liouvillian = generator.liouvillian
    if varies(generator):
        raise QplexError(
            f"{question} needs a generator that is constant in time, but it depends on {liouvillian.clock}."
        )
    if liouvillian.clock is None and any(symbol.name == "t" for symbol in liouvillian.free_symbols):
        warn(
            "the generator holds a symbol t, which is taken to be a constant. If it is the time, pass "
            "time=t to from_gksl. If it is not, pass another symbol as time=."
        )
    return liouvillian


def exponential(generator: Stored, time: sp.Expr, budget: float | None) -> Map:
    """exp(L t) of a constant generator, split over the factors of its frame where they are independent."""
    dims = [factor.dim for factor in factors_of(generator.frames[1])]
    return exponential_of(generator.liouvillian, time, read_budget(budget), dims)


def evolution(generator: Stored, time: sp.Expr, budget: float | None) -> Map:
    """The map from the time 0 to `time`. It warns where it has to choose which symbol is the time."""
    by_name(generator.free_symbols | time.free_symbols)
    liouvillian = generator.liouvillian
    if liouvillian.clock is None and time in liouvillian.free_symbols:
        warn(
            f"the generator holds {time}, which was not declared as its time. It is taken to be that, "
            f"so the generator varies while {time} runs from 0. To say so, pass time={time} to "
            "from_gksl. If it is a constant, such as the length of a collision, evolve for another "
            f"symbol and subs {time} for it."
        )
        liouvillian = liouvillian.with_clock(time)
    if liouvillian.timing.former and liouvillian.clock in liouvillian.free_symbols - time.free_symbols:
        warn(
            f"subs has put {liouvillian.clock} in the place of the time {liouvillian.timing.former}, and it "
            f"is taken to be the new time. To freeze the generator at {liouvillian.clock} instead, use "
            "Generator(generator.matrix, frame)."
        )
    if liouvillian.clock in liouvillian.free_symbols:
        return TimeOrdered(liouvillian, time, read_budget(budget))
    constant_liouvillian(generator, "propagator")
    return exponential(generator, time, budget)


def rotating_frame(generator: Stored, question: str) -> tuple[rotating_frames.Rotating, Liouvillian]:
    """A rotation that removes the time, and the constant generator that is left. It is checked in numbers."""
    liouvillian = generator.liouvillian
    if not varies(generator):
        raise QplexError("the generator does not depend on a time. Declare that with from_gksl(..., time=).")
    frame = None
    if not liouvillian.timing.breaks:
        frame = next(
            rotating_frames.constant_frames(liouvillian.matrix, liouvillian.clock, liouvillian.dim), None
        )
    if frame is None:
        raise QplexError(
            f"{question} needs a generator that is constant in time, or in a rotating frame, but none was "
            f"found that removes {liouvillian.clock}. Use evolve."
        )
    inner, t = Liouvillian(frame.generator, Timing(liouvillian.clock)), liouvillian.clock
    whole = TimeOrderedForm(compose(frame.turn(t), Exponential(inner, t, None)), lambda: iter(()))
    second_opinion.check_ordering(whole, liouvillian, range(liouvillian.dim**2))
    return frame, inner
