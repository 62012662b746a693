"""How a generator depends on time, and so which evolution it has: constant, time-ordered, or rotating."""

from __future__ import annotations

import sympy as sp

from ..budget import read_budget
from ..errors import QplexError, warn
from ..exact.algebra.symbols import by_name
from ..frames.internal import factors_of
from . import rotating, second_opinion
from .evolution import Exponential, exponential_of
from .lindbladian import Rates
from .maps import Map
from .ordered import Ordered
from .original import Timing
from .products import compose
from .stored import Stored
from .varying import Ordering


def varies(generator: Stored) -> bool:
    """Whether it depends on its declared time."""
    return generator.rates.clock in generator.rates.free_symbols


def constant_rates(generator: Stored, question: str) -> Rates:
    """The generator, for a question that takes it to be constant in time."""
    rates = generator.rates
    if varies(generator):
        raise QplexError(
            f"{question} needs a generator that is constant in time, but it depends on {rates.clock}."
        )
    if rates.clock is None and any(symbol.name == "t" for symbol in rates.free_symbols):
        warn(
            "the generator holds a symbol t, which is taken to be a constant. If it is the time, pass "
            "time=t to from_gksl. If it is not, pass another symbol as time=."
        )
    return rates


def exponential(generator: Stored, time: sp.Expr, budget: float | None) -> Map:
    """exp(L t) of a constant generator, split over the factors of its frame where they are independent."""
    dims = [factor.dim for factor in factors_of(generator.frames[1])]
    return exponential_of(generator.rates, time, read_budget(budget), dims)


def evolution(generator: Stored, time: sp.Expr, budget: float | None) -> Map:
    """The map from the time 0 to `time`. It warns where it has to choose which symbol is the time."""
    by_name(generator.free_symbols | time.free_symbols)
    rates = generator.rates
    if rates.clock is None and time in rates.free_symbols:
        warn(
            f"the generator holds {time}, which was not declared as its time. It is taken to be that, "
            f"so the generator varies while {time} runs from 0. To say so, pass time={time} to "
            "from_gksl. If it is a constant, such as the length of a collision, evolve for another "
            f"symbol and subs {time} for it."
        )
        rates = rates.with_clock(time)
    if rates.timing.former and rates.clock in rates.free_symbols - time.free_symbols:
        warn(
            f"subs has put {rates.clock} in the place of the time {rates.timing.former}, and it is "
            f"taken to be the new time. To freeze the generator at {rates.clock} instead, use "
            "Generator(generator.matrix, frame)."
        )
    if rates.clock in rates.free_symbols:
        return Ordered(rates, time, read_budget(budget))
    constant_rates(generator, "propagator")
    return exponential(generator, time, budget)


def rotating_frame(generator: Stored, question: str) -> tuple[rotating.Rotating, Rates]:
    """A rotation that removes the time, and the constant generator that is left. It is checked in numbers."""
    rates = generator.rates
    if not varies(generator):
        raise QplexError("the generator does not depend on a time. Declare that with from_gksl(..., time=).")
    frame = None
    if not rates.timing.breaks:
        frame = next(rotating.constant_frames(rates.matrix, rates.clock, rates.dim), None)
    if frame is None:
        raise QplexError(
            f"{question} needs a generator that is constant in time, or in a rotating frame, but none was "
            f"found that removes {rates.clock}. Use evolve."
        )
    inner, t = Rates(frame.generator, Timing(rates.clock)), rates.clock
    whole = Ordering(compose(frame.turn(t), Exponential(inner, t, None)), lambda: iter(()))
    second_opinion.check_ordering(whole, rates, range(rates.dim**2))
    return frame, inner
