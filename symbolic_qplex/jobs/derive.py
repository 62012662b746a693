"""Derive what a model asks for: the cheap results first, each under its own budget."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import sympy as sp

from ..budget import OutOfReach, time_budget
from ..display import Phrase
from ..errors import QplexError
from ..exact.deciding.verdict import Verdict, decided
from ..output.records import DIGITS, Derivation
from ..progress import progress
from ..readers.model import Model
from ..readers.results import RESULTS
from ..representation.base import Represented
from ..representation.channel import Channel
from ..representation.generator import Generator
from ..representation.internal import solution_of, stored
from ..representation.lindbladian import MAX_DENSE_DIM
from ..representation.ordered import Ordered
from ..representation.state import State

WHOLE = ("generator", "verdicts", "state", "spectrum", "propagator")  # as large as the frame, or its square


class _Job:
    def __init__(self, model: Model, budget: float | None, closed_form: bool) -> None:
        self.model, self.budget, self.closed_form = model, budget, closed_form
        self.found, self.proofs = Derivation(model), dict[str, Verdict]()
        self.is_generic = True  # whether the steady states at the model's point are those of the formula

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        """What fails here is named, and stops nothing else."""
        progress.info("finding the %s", name)
        try:
            with time_budget(self.budget):
                yield
        except OutOfReach as error:
            remedy = (
                "Raise --budget, fix some" if error.is_timeout else "A larger budget will not help. Fix some"
            )
            self.found.missing[name] = (
                f"{error.cause}. {remedy} parameters in the operators, give [values] and pass --numeric "
                f"for the "
                "mpmath route, or leave it out with --only."
            )
        except QplexError as error:
            self.found.missing[name] = str(error)

    def add(
        self, table: dict[str, Represented], key: str, name: str, find: Callable[[], Represented]
    ) -> None:
        """Find a result, write it out and prove it; and evaluate it, which may work where that does not."""
        result = None
        with self.attempt(name):
            result = find()
            if self.closed_form or stored(result).given.is_explicit:
                solution = solution_of(result)
                _ = solution.matrix, solution.definitions
                table[key] = result
        if key in table and hasattr(result, "prove") and not stored(table[key]).given.is_explicit:
            with self.attempt(f"proof of the {name}"):
                self.proofs[name] = result.prove()
            with self.attempt(f"singular points of the {name}"):
                self.found.singular |= (
                    sp.false if stored(table[key]).given.is_constant else table[key].singular
                )
        values = self.model.values if self.is_generic or not name.startswith("steady") else {}
        if result is not None and values and result.free_symbols and result.free_symbols <= values.keys():
            with self.attempt(f"value of the {name}"):
                self.found.values[name] = result.evalf(values, DIGITS)

    def evolution(self) -> Channel:
        if self.model.generator is None:
            assert self.model.channel is not None
            return self.model.channel
        return self.model.generator.propagator(self.model.time, budget=self.budget, closed_form=False)

    def steady_states_at_values(self, generator: Generator) -> int:
        """How many there are at the model's point, where no denominator need show that they are more."""
        values = {symbol: x for symbol, x in self.model.values.items() if symbol != self.model.time}
        with self.extra():
            if generator.free_symbols & values.keys():
                return len(generator.subs(values).steady_states(budget=self.budget))
        return 0

    def steady_state(self, generator: Generator, is_small: bool) -> None:
        states: list[State] = []
        with self.attempt("steady state"):
            states = generator.steady_states(budget=self.budget)
        if states and (count := self.steady_states_at_values(generator)) > len(states):
            self.is_generic = False
            self.found.verdicts["steady state at [values]"] = decided(
                False,
                f"The formula does not hold there: there are {count} independent steady states, and which "
                "one is reached depends on the initial state.",
            )
        for k in range(1, len(states) * is_small + 1):
            name = "steady state" + f" {k}" * (len(states) > 1)
            self.add(self.found.results, name, name, functools.partial(states.__getitem__, k - 1))
        if len(states) == 1:
            for key, observable in self.model.observables.items():
                self.add(
                    self.found.steady_means,
                    key,
                    f"steady <{key}>",
                    functools.partial(observable.__matmul__, states[0]),
                )

    def pairs(self, generator: Generator, wanted: Collection[str]) -> None:
        model, options = self.model, dict[str, Any](budget=self.budget, readout=True)
        for key, pair in model.correlations.items() if "correlations" in wanted else ():
            find = functools.partial(generator.correlation, *pair, model.time, **options)
            self.add(self.found.correlations, key, f"correlation {key}", find)
        for key, pair in model.spectra.items() if "spectra" in wanted else ():
            find = functools.partial(generator.power_spectrum, *pair, model.frequency, **options)
            self.add(self.found.spectra, key, f"spectrum {key}", find)

    @contextmanager
    def extra(self) -> Iterator[None]:
        """For what nobody asked for by name, and many models lack."""
        with suppress(QplexError), time_budget(self.budget):
            yield

    def time_local(self, dynamics: Generator | Channel) -> None:
        """The signed rates, and for a channel the generator that has them."""
        found = self.found
        with self.extra():
            if isinstance(dynamics, Channel):
                generator = dynamics.time_local_generator(self.model.time)
                found.no_inverse, found.results["time-local generator"] = generator.singular, generator
                found.verdicts["CP-divisible"] = generator.is_physical()
                found.verdicts["classical rates"] = generator.is_stochastic()
            else:
                generator = dynamics
            found.signed_rates = list(zip(*generator.canonical_form()[1:], strict=True))

    def possible(self) -> list[str]:
        """The results that the model has: a generator that depends on time lacks some."""
        model, lacking = self.model, set(WHOLE if self.found.frame.dim > MAX_DENSE_DIM else ())
        if model.generator is not None and model.time in model.generator.free_symbols:
            with self.extra():
                self.found.rotating = model.generator.rotating_frame()[0]
            lacking |= {"spectrum"} | ({"steady_state"} if self.found.rotating is None else set())
        return [name for name in RESULTS if name not in lacking]

    def run(self, wanted: Collection[str]) -> Derivation:
        model, found, generator = self.model, self.found, self.model.generator
        dynamics, evolution = generator or self.evolution(), self.evolution()
        moved = evolution if model.initial is None else evolution @ model.initial
        if generator is not None and "steady_state" in wanted and self.closed_form:
            self.steady_state(generator, found.frame.dim <= MAX_DENSE_DIM)
        for key, observable in model.observables.items() if "observables" in wanted else ():
            self.add(found.means, key, f"<{key}>", functools.partial(observable.__matmul__, moved))
        if generator is not None:
            self.pairs(generator, wanted)
        if "generator" in wanted:
            name = "channel" if generator is None else "generator"
            self.add(found.results, name, name, lambda: dynamics)
        for name in ("physical", "stochastic") if "verdicts" in wanted else ():
            with self.attempt(f"verdict '{name}'"):
                found.verdicts[name] = getattr(dynamics, f"is_{name}")()
        if "generator" in wanted and self.closed_form and model.time in dynamics.free_symbols:
            self.time_local(dynamics)
        if "state" in wanted and model.initial is not None:
            self.add(found.results, "state", "state", lambda: moved)
        if generator is not None and "spectrum" in wanted and self.closed_form:
            with self.attempt("spectrum"):
                found.spectrum = generator.spectrum(budget=self.budget)
        if generator is not None and "propagator" in wanted:
            self.add(found.results, "propagator", "propagator", lambda: evolution)
        if (
            found.rotating is None
            and self.proofs
            and isinstance(ordered := stored(evolution).operator, Ordered)
        ):
            with self.extra():
                found.rotating = None if ordered.ordering.frame is None else ordered.ordering.frame.to_sympy()
        if self.proofs:
            found.verdicts["proof"] = _together(self.proofs)
        return found


def _together(proofs: dict[str, Verdict]) -> Verdict:
    for name, verdict in sorted(proofs.items(), key=lambda item: item[1].holds is not False):
        if not verdict.holds:
            return Verdict(verdict.holds, verdict.condition, Phrase(f"The {name}: ", verdict.reason))
    reason = "Yes: each formula follows exactly from the full generator"
    return decided(True, reason + ", and S(0) = I and dS/dt = L S hold" * ("propagator" in proofs) + ".")


def derive(
    model: Model, budget: float | None, closed_form: bool = True, only: Collection[str] | None = None
) -> Derivation:
    """The results named in `only`, or by the model; or else all that it has, and that fit in a dense
    matrix.
    """
    job = _Job(model, budget, closed_form)
    possible = job.possible()
    return job.run(only or model.results or possible)
