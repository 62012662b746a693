"""The table of questions that a model file, or `qplex derive --only`, can ask.

A question is one function under `@question`. It yields an `Item` for each thing to find, which says how to
find it, and where it stands on the screen, in the JSON and in the report. Budgets, sizes, proofs, values and
printing follow from that. The questions are worked on in the order in which they stand here.

A model of modes, fermions and spins has no matrices. A question that it can answer too names a function for
that as `on_operators`, most of which stand in operator_questions.py.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import sympy as sp

from ..budget import if_possible
from ..errors import QplexError
from ..exact.deciding.verdict import Verdict, decided
from ..frames.frame import Frame
from ..representation.channel import Channel
from ..representation.generator import Generator
from ..representation.internal import stored
from ..representation.maps.liouvillian import MAX_DENSE_DIM
from ..representation.state import State
from ..representation.time_dependent.time_ordered import TimeOrdered
from . import operator_questions
from .items import Item, mean_in_time, steady_mean
from .model import has_matrices, needs_matrices

MAX_MOTION_DIM = 3  # for equations of motion


class Rate(NamedTuple):
    """A jump of the canonical form, and its signed rate."""

    jump: sp.ImmutableMatrix
    rate: sp.Expr


class Motion(NamedTuple):
    """The equations of motion of a generator."""

    generator: Generator


class Inquiry:
    """A `Model` with the options of the command, and what several questions share."""

    def __init__(
        self, model: Any, budget: float | None, closed_form: bool, only: Collection[str] | None
    ) -> None:
        self.model, self.budget, self.closed_form = model, budget, closed_form
        self.generator: Generator | None = model.generator
        self.has_matrices = has_matrices(model)
        self.dynamics: Any = model.generator or model.channel or model.master_equation
        self.varies = model.time in self.dynamics.free_symbols
        self.named = set(only or model.results or ())
        self.wanted = self.named or {name for name, each in QUESTIONS.items() if self._is_usual(each)}

    def _is_usual(self, each: Question) -> bool:
        return each.is_usual(self) if self.has_matrices else each.on_operators is not None

    @property
    def frame(self) -> Frame:
        """That of a model with matrices."""
        return self.dynamics.frame

    @cached_property
    def evolution(self) -> Channel:
        """The model's channel, or its propagator, whose closed form is sought only where it is needed."""
        if self.generator is None:
            return self.dynamics
        return self.generator.propagator(self.model.time, budget=self.budget, closed_form=False)

    @cached_property
    def moved(self) -> Any:
        """The state at the time; or the evolution, if there is no initial state."""
        return self.evolution if self.model.initial is None else self.evolution @ self.model.initial

    @cached_property
    def rotating(self) -> sp.ImmutableMatrix | None:
        """The Hamiltonian of a frame in which the generator is constant."""
        with if_possible():
            return self.dynamics.rotating_frame()[0]
        return None

    @property
    def has_single_values(self) -> bool:
        """Whether any is sought. If none is, the screen shows a matrix instead."""
        model = self.model
        tables = {
            "observables": model.observables,
            "correlations": model.correlations,
            "spectra": model.spectra,
        }
        tables["steady_state"] = model.channel is None and self.closed_form and model.observables
        return any(tables.get(name) for name in self.wanted)

    def _items_of(self, name: str, each: Question) -> Iterable[Item]:
        if self.has_matrices:
            return each.items(self)
        if each.on_operators is None:
            return [_refused(name, needs_matrices("it"))]
        return [operator_questions.with_file_remedy(self, item) for item in each.on_operators(self)]

    def items(self) -> Iterator[tuple[str, Item]]:
        """All that is sought, each after the name of its question."""
        for name, each in QUESTIONS.items():
            if name in self.wanted:
                for item in self._items_of(name, each):
                    yield name, replace(item, is_asked=item.is_asked or name in self.named)
            if name == "generator" and self.generator is not None and self.varies:
                yield name, _rotating_frame(self)  # which explains the other answers, so it always comes


@dataclass(frozen=True)
class Question:
    """`is_usual` says whether it is sought when none is named. `empty` are its JSON keys with no answer."""

    items: Callable[[Inquiry], Iterable[Item]]
    is_usual: Callable[[Inquiry], bool]
    empty: dict[str, Any] = field(default_factory=dict)
    on_operators: Callable[[Inquiry], Iterable[Item]] | None = None


QUESTIONS: dict[str, Question] = {}


def question(
    name: str,
    is_usual: Callable[[Inquiry], bool] = lambda _: True,
    on_operators: Callable[[Inquiry], Iterable[Item]] | bool = False,
    **empty: Any,
) -> Any:
    """Enter a function in the table. If `on_operators` is True, it serves with and without matrices."""

    def enter(items: Callable[[Inquiry], Iterable[Item]]) -> None:
        QUESTIONS[name] = Question(
            items, is_usual, empty, items if on_operators is True else on_operators or None
        )

    return enter


def _refused(name: str, error: QplexError) -> Item:
    """A question that this kind of model cannot answer."""

    def refuse() -> None:
        raise error

    return Item(name, refuse)


def _is_small(inquiry: Inquiry) -> bool:
    """Whether what is as large as the frame, or as its square, fits in a dense matrix."""
    return inquiry.frame.dim <= MAX_DENSE_DIM


def _in_frame(inquiry: Inquiry, asker: str, name: str, find: Callable[[], Any], **fields: Any) -> Item:
    """A matrix in the frame, which brings the frame's effects with it."""
    is_asked, more = asker in inquiry.named, fields.pop("then", lambda value: ())
    effects = Item(
        "effects of the frame", lambda: inquiry.frame, ("effects",), section="effects", is_asked=is_asked
    )
    item = Item(name, find, ("results", name), section="solutions", is_asked=is_asked)
    return replace(item, then=lambda value: [*more(value), effects], **fields)


def _verdict(name: str, find: Callable[[], Verdict | None], asking: str, **fields: Any) -> Item:
    item = Item(f"verdict '{name}'", find, ("verdicts", name), name, "verdicts", "verdicts")
    return replace(item, lead=rf"\textit{{{asking}}}", **fields)


class _Steady:
    """The items that follow once the steady states are known."""

    def __init__(self, inquiry: Inquiry, states: list[State]) -> None:
        self.inquiry, self.states = inquiry, states
        self.kind = "periodic" if inquiry.varies else "steady"

    @cached_property
    def objection(self) -> Verdict | None:
        """That there are more steady states at the model's point, which no denominator need show."""
        model, generator = self.inquiry.model, self.inquiry.dynamics
        values = {symbol: x for symbol, x in model.values.items() if symbol != model.time}
        count = 0
        with if_possible():
            if generator.free_symbols & values.keys():
                count = len(generator.subs(values).steady_states(budget=self.inquiry.budget))
        if count <= len(self.states):
            return None
        return decided(
            False,
            f"The formula does not hold there: there are {count} independent steady states, and which "
            "one is reached depends on the initial state.",
        )

    def is_generic(self) -> bool:
        return self.objection is None

    def means(self) -> Iterator[Item]:
        for key, observable in self.inquiry.model.observables.items():
            mean = steady_mean(key, partial(observable.__matmul__, self.states[0]), self.kind)
            yield replace(mean, has_value=self.is_generic)

    def density(self, state: State) -> Iterator[Item]:
        yield Item(
            "steady density matrix",
            state.to_density,
            title=f"{self.kind} ρ",
            paragraph="steady",
            section="dynamics" if self.inquiry.model.observables else "answers",
            lead=f"The {self.kind} state is",
            left=r"\rho_\infty",
            is_asked="steady_state" in self.inquiry.named,
            is_costly=bool(self.inquiry.model.observables),
        )

    def vectors(self) -> Iterator[Item]:
        vector = partial(
            _in_frame,
            self.inquiry,
            "steady_state",
            paragraph="steady",
            has_value=self.is_generic,
            is_costly=bool(self.inquiry.model.observables),
        )
        if len(self.states) == 1:
            lead = r"\subsection*{Steady state}"
            yield vector(
                "steady state", lambda: self.states[0], lead=lead, left=r"p_\infty", then=self.density
            )
            return
        lead = r"\subsection*{Steady states}Every other one is an affine combination of these."
        for k in range(len(self.states)):
            find = partial(self.states.__getitem__, k)
            yield vector(f"steady state {k + 1}", find, lead=lead, left=rf"p_\infty^{{({k + 1})}}")

    def items(self) -> Iterator[Item]:
        if len(self.states) == 1:
            yield from self.means()
        else:
            remark = f"there are {len(self.states)} independent steady states (see --full)"
            yield Item("number of steady states", lambda: remark, title="steady states", paragraph="steady")
        asking = "Is this the steady state at the values given?"
        yield _verdict(
            "steady state at [values]", lambda: self.objection, asking, is_asked=True, is_optional=True
        )
        if _is_small(self.inquiry):
            yield from self.vectors()


@question(
    "steady_state",
    on_operators=operator_questions.steady_values,
    steady_observables={},
    unstable={},
    no_steady_value={},
)
def _steady_state(inquiry: Inquiry) -> Iterator[Item]:
    def find() -> list[State] | None:
        if inquiry.varies and "steady_state" not in inquiry.named and inquiry.rotating is None:
            return None
        return inquiry.dynamics.steady_states(budget=inquiry.budget)

    if inquiry.generator is not None and inquiry.closed_form:
        yield Item("steady state", find, is_asked=True, then=lambda states: _Steady(inquiry, states).items())


@question("observables", on_operators=operator_questions.means, observables={})
def _observables(inquiry: Inquiry) -> Iterator[Item]:
    model, has_time = inquiry.model, inquiry.generator is not None
    for key, observable in model.observables.items():
        item = mean_in_time(key, partial(lambda row: row @ inquiry.moved, observable), has_time)
        if model.initial is None:
            item = replace(
                item,
                title=item.title + " as a row",
                paragraph="answers",
                lead="Each row, times the initial probability vector, is a mean value.",
                is_asked=not has_time,
                is_costly=True,
            )
        yield item


_PAIR = r" for $A = \VAR{operators[0]}$ and $B = \VAR{operators[1]}$"


@question("correlations", on_operators=True, correlations={})
def _correlations(inquiry: Inquiry) -> Iterator[Item]:
    for key, pair in inquiry.model.correlations.items():
        yield Item(
            f"correlation {key}",
            partial(
                inquiry.dynamics.correlation, *pair, inquiry.model.time, budget=inquiry.budget, readout=True
            ),
            ("correlations", key),
            "{key}({t})",
            section="answers",
            lead=r"The correlation $\langle A(\VAR{t})\,B(0)\rangle$" + _PAIR + ", in the steady state, is",
            left=r"\VAR{key}(\VAR{t})",
            key=key,
            source=f"correlations.{key}",
            is_asked=True,
        )


@question("spectra", on_operators=True, spectra={})
def _spectra(inquiry: Inquiry) -> Iterator[Item]:
    transformed = r"$\langle A(t)\,B(0)\rangle - \langle A\rangle\langle B\rangle$"
    options = {"budget": inquiry.budget, "readout": True}
    for key, pair in inquiry.model.spectra.items():
        yield Item(
            f"spectrum {key}",
            partial(inquiry.dynamics.power_spectrum, *pair, inquiry.model.frequency, **options),
            ("spectra", key),
            "{key}({omega})",
            section="answers",
            lead=f"The power spectrum, the Fourier transform of {transformed}{_PAIR}, is",
            left=r"\VAR{key}(\VAR{omega})",
            key=key,
            source=f"spectra.{key}",
            is_asked=True,
        )


@question("equations", lambda _: False, operator_questions.equations, equations={})
def _equations(inquiry: Inquiry) -> Iterator[Item]:
    cause = "they need a model that declares modes, fermions or spins, and has no key truncate."
    yield _refused("equations", QplexError(cause))


def _signed_rates(inquiry: Inquiry, generator: Generator) -> Item:
    def each(rates: list[Rate]) -> Iterator[Item]:
        for k in range(len(rates)):
            yield Item(
                f"signed rate {k + 1}",
                partial(rates.__getitem__, k),
                ("signed_rates", k),
                "rate of the jump",
                "rates",
                "" if inquiry.generator else "answers",
                lead=r"The time-local generator has the jump \VAR{value.jump} at the rate",
                left=f"r_{{{k + 1}}}" if len(rates) > 1 else "r",
            )

    def find() -> list[Rate]:
        return list(map(Rate, *generator.canonical_form()[1:]))

    return Item("signed rates", find, is_optional=True, then=each)


def _time_local(inquiry: Inquiry, generator: Generator) -> Iterator[Item]:
    """What follows from the generator of a channel that holds the time."""
    yield _signed_rates(inquiry, generator)
    yield Item(
        "times without an inverse",
        lambda: generator.singular,
        ("no_inverse",),
        "the channel has no inverse where",
        "rates",
        "answers",
        lead="The channel has no inverse where",
    )
    yield _verdict("CP-divisible", generator.is_physical, "Is it CP-divisible?", is_optional=True)
    asking = "Are the rates classical in this frame?"
    yield _verdict("classical rates", generator.is_stochastic, asking, section="frame", is_optional=True)


def _rotating_frame(inquiry: Inquiry) -> Item:
    def find() -> sp.ImmutableMatrix | None:
        if inquiry.rotating is not None or not inquiry.closed_form:
            return inquiry.rotating
        ordered = stored(inquiry.evolution).operator
        if inquiry.wanted & {"observables", "state", "propagator"} and isinstance(ordered, TimeOrdered):
            return None if ordered.ordering.frame is None else ordered.ordering.frame.to_sympy()
        return None

    return Item(
        "rotating frame",
        find,
        ("rotating_frame",),
        "solved in the frame that rotates with F",
        "rates",
        "dynamics",
        lead=r"The equations are solved for $e^{iFt}\rho\,e^{-iFt}$, in the frame that rotates with",
        left="F",
        is_costly=True,
        is_optional=True,
    )


@question(
    "generator", _is_small, results={}, effects={}, rotating_frame=None, signed_rates=[], no_inverse="False"
)
def _generator(inquiry: Inquiry) -> Iterator[Item]:
    name, left = ("generator", "L") if inquiry.generator else ("channel", "S")
    has_state = "state" in inquiry.wanted and inquiry.model.initial is not None and inquiry.closed_form
    title = "" if inquiry.has_single_values or has_state else f"the {name} in the frame"
    matrix = partial(_in_frame, inquiry, "generator", section="frame")
    yield matrix(name, lambda: inquiry.dynamics, title=title, lead=f"The {name} is", left=left)
    if inquiry.generator is not None and inquiry.frame.dim <= MAX_MOTION_DIM:
        motion, lead = partial(Motion, inquiry.generator), "The equations of motion are"
        yield Item("equations of motion", motion, section="dynamics", lead=lead)
    if not inquiry.varies or not inquiry.closed_form:
        return
    if inquiry.generator is not None:
        yield _signed_rates(inquiry, inquiry.generator)
        return
    yield matrix(
        "time-local generator",
        partial(inquiry.dynamics.time_local_generator, inquiry.model.time),
        lead="The time-local generator is",
        left="L",
        is_optional=True,
        has_value=lambda: False,
        then=partial(_time_local, inquiry),
    )


@question("verdicts", _is_small, verdicts={})
def _verdicts(inquiry: Inquiry) -> Iterator[Item]:
    yield _verdict("physical", inquiry.dynamics.is_physical, "Is it physical?")
    asking = f"Is {'it' if inquiry.generator else 'the channel'} stochastic in this frame?"
    yield _verdict("stochastic", inquiry.dynamics.is_stochastic, asking, section="frame")


@question("state", _is_small)
def _state(inquiry: Inquiry) -> Iterator[Item]:
    if inquiry.model.initial is not None:
        yield _in_frame(
            inquiry,
            "state",
            "state",
            lambda: inquiry.moved,
            title="" if inquiry.has_single_values else "the state in the frame",
            lead=r"\subsection*{State}",
            left=r"p(\VAR{t})" if inquiry.generator else "p",
            is_costly=True,
        )


@question("spectrum", lambda inquiry: _is_small(inquiry) and not inquiry.varies, spectrum={})
def _spectrum(inquiry: Inquiry) -> Iterator[Item]:
    if inquiry.generator is not None and inquiry.closed_form:
        yield Item(
            "spectrum",
            partial(inquiry.generator.spectrum, budget=inquiry.budget),
            ("spectrum",),
            "rates",
            "rates",
            "dynamics",
            lead="The eigenvalues of the generator are",
            is_costly=True,
        )


@question("propagator", _is_small)
def _propagator(inquiry: Inquiry) -> Iterator[Item]:
    if inquiry.generator is not None:
        lead, left = r"\subsection*{Propagator}", r"S(\VAR{t})"
        yield _in_frame(
            inquiry,
            "propagator",
            "propagator",
            lambda: inquiry.evolution,
            lead=lead,
            left=left,
            is_costly=True,
        )
