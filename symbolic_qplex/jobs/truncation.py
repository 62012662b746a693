"""Say that a model's oscillators are truncated, and find how full their top levels get."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import sympy as sp

from ..budget import OutOfReach
from ..errors import QplexError
from ..exact.algebra.matrices import to_floats
from ..frames.internal import subsystems
from ..output.records import Population
from ..readers.items import Item
from ..readers.model import Model, factor_names, modes_of, sites_of
from ..readers.modes import Mode
from ..readers.questions import Inquiry
from ..representation.generator import Generator
from ..representation.internal import stored, wrap
from ..representation.maps.liouvillian import MAX_DENSE_DIM, Lindbladian
from ..representation.results.top_levels import THRESHOLD
from ..representation.state import State
from . import curves

NOISE = 2e-8  # of a population in floats
MAX_CONDITION = 1e8
SAMPLES = 65

Reading = tuple[float, str] | None  # a population, and words for where it was read


def without_own_warnings(model: Model) -> Model:
    """A generator from `MasterEquation.truncate` watches its top levels, as `Truncation` does."""
    held = None if model.generator is None else stored(model.generator)
    if held is None or not isinstance(old := held.given, Lindbladian) or not old.tops:
        return model
    new = Lindbladian(old.hamiltonian, old.jumps, old.timing, old.original._replace(tops=()))
    return replace(model, generator=wrap(Generator, replace(held, given=new)))


class Truncation:
    """The truncated oscillators of one model. `as_read` is that model before `without_own_warnings`."""

    def __init__(self, inquiry: Inquiry, as_read: Model) -> None:
        given = None if as_read.generator is None else stored(as_read.generator).given
        self.known_tops = given.tops if isinstance(given, Lindbladian) else ()
        self.inquiry, self.model, self.modes = inquiry, inquiry.model, modes_of(inquiry.model)
        self.numbers = curves.fixed_values(self.model)
        self.is_numerical = inquiry.dynamics.free_symbols <= {self.model.time, *self.numbers}

    def _subsystem(self, mode: Mode) -> int | None:
        dims = subsystems(self.inquiry.frame)
        places = [Mode(d, math.prod(dims[k + 1 :])) for k, d in enumerate(dims)]
        return places.index(mode) if mode in places else None

    def _name(self, mode: Mode) -> str:
        if (names := factor_names(self.model)) and (subsystem := self._subsystem(mode)) is not None:
            return f"the mode {names[subsystem]}"
        if mode.levels < self.inquiry.frame.dim and self._subsystem(mode) is not None:
            return f"the oscillator in subsystem {self._subsystem(mode)}"
        if len(self.modes) > 1:
            return f"oscillator {self.modes.index(mode)} from the left"
        return "the oscillator"

    def note(self) -> str:
        """What a reader must know, whatever else is found; empty if nothing is truncated."""
        if not self.modes:
            return ""
        cuts = ", and ".join(f"{self._name(mode)} is cut off at {mode.levels} levels" for mode in self.modes)
        note = f"All results and proofs are of the truncated model: {cuts}."
        if not self.is_numerical:
            note += " To see how full the top level gets, give each parameter a number under [values]."
        if any(mode.levels == 2 for mode in self.modes) and sites_of(self.model) is None:
            note += " For a true two-level system, write sigma_- instead of destroy(2)."
        return note

    def as_json(self) -> dict[str, Any] | None:
        """The note and the oscillators, with room for the populations."""
        if not self.modes:
            return None
        oscillators = [{"levels": mode.levels, "subsystem": self._subsystem(mode)} for mode in self.modes]
        return {"note": self.note(), "oscillators": oscillators, "top_level": []}

    def _tops(self, mode: Mode) -> list[int]:
        if self.known_tops:  # they include the levels from which a term leads beyond the cut-off
            return [k for k, _ in self.known_tops[self.modes.index(mode)][1]]
        return [k for k in range(self.inquiry.frame.dim) if mode.level(k) == mode.levels - 1]

    def _on_top(self, mode: Mode, state: State) -> Any:
        dim = self.inquiry.frame.dim
        tops = {(k, k): 1 for k in self._tops(mode)}
        return state.expectation(sp.SparseMatrix(dim, dim, tops), readout=True).subs(self.numbers)

    @functools.cached_property
    def _steady_at_values(self) -> State:
        """Where there are several, the one that is reached."""
        generator, budget = self.inquiry.dynamics.subs(self.numbers), self.inquiry.budget
        if len(states := generator.steady_states(budget=budget)) == 1:
            return states[0]
        return generator.steady_state(curves.initial_state(self.inquiry), budget=budget)

    @functools.cached_property
    def _diagonal_in_floats(self) -> Any:
        """That of the steady state, if floats can tell that there is only one. An exact one may take long."""
        import numpy as np

        dim = self.inquiry.frame.dim
        if self.inquiry.varies or dim > MAX_DENSE_DIM:
            return None
        system = to_floats.to_array(stored(self.inquiry.dynamics.subs(self.numbers)).liouvillian.matrix)
        system = system / (abs(system).max() or 1.0)
        system[0] = np.eye(dim).ravel()  # the trace, in the place of an equation that follows from the others
        if not np.linalg.cond(system, 1) < MAX_CONDITION:
            return None
        return np.linalg.solve(system, np.eye(dim * dim)[0])[:: dim + 1].real

    def _steady(self, mode: Mode, state: State | None) -> Reading:
        if self.inquiry.varies and self.inquiry.rotating is None:
            return None
        if state is None and (diagonal := self._diagonal_in_floats) is not None:
            return float(diagonal[self._tops(mode)].sum()), "in the steady state"
        top = self._on_top(mode, state or self._steady_at_values).subs({self.model.time: 0})
        value = top.matrix[0] if top.free_symbols else sp.sympify(top.evalf()[0], strict=True)
        return None if value.free_symbols else (float(sp.re(value)), "in the steady state")

    def _in_time(self, mode: Mode) -> Reading:
        import numpy as np

        model, state = self.model, self.inquiry.evolution @ curves.initial_state(self.inquiry)
        top = self._on_top(mode, state)
        origin = f", starting from {curves.default_start(model)}" * (model.initial is None)
        if not top.free_symbols:
            return float(top.evalf()[0].real), f"in the final state{origin}"
        if top.free_symbols != {model.time} or not curves.has_times(model):
            return None
        means = [observable @ state for observable in model.observables.values()]
        times = np.linspace(0, curves.span_of(model, [*means, top])[1], SAMPLES)
        values = top.lambdify(model.time)(times).real.ravel()
        if not np.isfinite(values).all():
            raise QplexError("it has no value at some of the times.")
        if values.max() < THRESHOLD:
            return float(values.max()), f"at {SAMPLES} times up to {model.time} = {times[-1]:.3g}{origin}"
        return float(values.max()), f"at {model.time} = {times[values.argmax()]:.3g}{origin}"

    def _population(self, mode: Mode, when: str, read: Callable[[], Reading]) -> Population | None:
        number, subject = self.modes.index(mode), f"top level of {self._name(mode)}"
        try:
            if (reading := read()) is None:
                return None
        except QplexError as error:
            if isinstance(error, OutOfReach) and error.is_timeout:
                raise
            return Population(
                number, when, None, False, f"warning: the {subject} is not checked ({when}): {error}"
            )
        value, place = reading
        if value < THRESHOLD:
            amount = f"below 1e{math.floor(math.log10(max(value, NOISE))) + 1}"
            return Population(number, when, value, True, f"the {subject} has a population {amount} {place}.")
        message = (
            f"warning: the {subject} has a population of {value:.4g} {place}. A true oscillator may give "
            "other results. Keep more levels, until they stop changing."
        )
        return Population(number, when, value, False, message)

    def _items(self, when: str, read: Callable[[Mode], Reading]) -> Iterator[Item]:
        for k, mode in enumerate(self.modes):
            yield Item(
                f"population of the top level of {self._name(mode)} ({when})",
                functools.partial(self._population, mode, when, functools.partial(read, mode)),
                ("truncation", "top_level", 2 * k + (when != "steady")),
                "top level",
                "numbers",
                "truncation",
                is_asked=True,
                is_quick=self.is_numerical,
            )

    def items(self) -> Iterator[Item]:
        """The populations that need no closed form."""
        inquiry, model, wanted = self.inquiry, self.model, self.inquiry.wanted
        if not self.is_numerical:
            return
        has_pairs = (model.correlations and "correlations" in wanted) or (
            model.spectra and "spectra" in wanted
        )
        if inquiry.generator is not None and (
            has_pairs or ("steady_state" in wanted and inquiry.closed_form)
        ):
            yield from self._items("steady", functools.partial(self._steady, state=None))
        is_drawn = curves.has_plot(model) and curves.draws_evolution(inquiry)
        if wanted & {"observables", "state", "propagator"} and (model.initial is not None or is_drawn):
            yield from self._items("in time", self._in_time)

    def after(self, states: list[State]) -> Iterator[Item]:
        """The steady populations where a parameter has no number, since they need not depend on it."""
        if not self.is_numerical and len(states) == 1:
            yield from self._items("steady", functools.partial(self._steady, state=states[0]))
