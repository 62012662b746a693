"""The steps of `qplex derive`, as a worker takes them. agenda.py says which comes next, and for how long.

An item of the table of questions is first found, which for a formula only sets it up. Then it is evaluated,
written out, proved and typeset, each in a step of its own, so that a step that fails takes no other with it.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from ..budget import time_budget
from ..errors import QplexError
from ..output.printing import sizes
from ..output.records import DIGITS, Data, Exceptions, Forms, Lines, Proof, Rank
from ..output.reports import derivation, summary, terminal
from ..output.reports.own_report import own_report
from ..output.reports.report import Pages, Setter
from ..readers.items import PARAGRAPHS, Item
from ..readers.model_file import model_from
from ..readers.questions import Inquiry
from ..readers.toml_tables import Table
from ..representation.base import Represented
from ..representation.internal import solution_of, stored, wrap
from ..representation.readout import Readout
from . import curves
from .truncation import Truncation, without_own_warnings

MAX_UNASKED_TERMS = 50_000
MAX_SHORT_CONDITION = 500  # parts

# The steps that an item may go through, in their order, and what each is called in messages.
STAGES = {
    "find": "{}",
    "value": "value of the {}",
    "answer": "{}",
    "proof": "proof of the {}",
    "singular": "singular points of the {}",
    "typeset": "LaTeX of the {}",
    "typeset_value": "LaTeX of the value of the {}",
    "plot": "{}",
}

Path = tuple[int, ...]  # an item's number, then its number among those that this one leads to, and so on


@dataclass(frozen=True)
class Step:
    """One stage of one item. `rank` is its place on the screen, if it prints anything."""

    stage: str
    path: Path
    subject: str
    question: str = ""
    keys: tuple[str | int, ...] = ()
    rank: Rank | None = None
    is_asked: bool = True
    is_costly: bool = False
    is_optional: bool = False
    is_quick: bool = False

    @property
    def name(self) -> str:
        """For messages."""
        return STAGES[self.stage].format(self.subject)


class TooLarge(QplexError):
    """An answer that nobody asked for would fill megabytes."""


def _rank(paragraph: str, path: Path) -> Rank:
    return (PARAGRAPHS.index(paragraph), *path)


class Job:
    """A model and what has been found about it. A fresh job finds again whatever a step needs."""

    def __init__(
        self,
        table: Table,
        default_name: str,
        budget: float | None,
        closed_form: bool,
        only: Collection[str] | None,
        forms: Forms,
    ) -> None:
        as_read = model_from(table, default_name)
        self.model, self.forms = without_own_warnings(as_read), forms
        if not closed_form and not (self.model.values or self.model.time_range):
            raise QplexError(
                f"{table.path}: --numeric needs numbers for the parameters and the time, under [values]."
            )
        self.inquiry = Inquiry(self.model, budget, closed_form, only)
        self.truncation = Truncation(self.inquiry, as_read)
        self.frame = self.inquiry.frame if self.inquiry.has_matrices else None
        self.summary = summary.Summary(self.model, self.frame)
        self.first = [(name, self._watched(name, item)) for name, item in self.inquiry.items()]
        self.first += [("", item) for item in self.truncation.items()]
        self.values: dict[Path, Any] = {}
        self.numbers: dict[Path, Any] = {}
        self.following: dict[Path, list[Item]] = {}

    def _watched(self, question: str, item: Item) -> Item:
        """The steady states lead to the populations of the top levels too."""
        if question != "steady_state" or self.frame is None:
            return item
        return replace(item, then=lambda states: [*item.then(states), *self.truncation.after(states)])

    @cached_property
    def setter(self) -> Setter:
        return Setter(self.model, self.forms.templates)

    def _item(self, path: Path) -> Item:
        return self.first[path[0]][1] if len(path) == 1 else self._following(path[:-1])[path[-1]]

    def _value(self, path: Path) -> Any:
        if path not in self.values:
            self.values[path] = self._item(path).find()
        return self.values[path]

    def _following(self, path: Path) -> list[Item]:
        if path not in self.following:
            self.following[path] = list(self._item(path).then(self._value(path)))
        return self.following[path]

    def _numbers(self, path: Path) -> Any:
        if path not in self.numbers:
            self.numbers[path] = self._value(path).evalf(self.model.values, DIGITS)
        return self.numbers[path]

    def _step(self, stage: str, path: Path) -> Step:
        item, rank = self._item(path), None
        if stage == "value":
            rank = _rank("numbers", path)
        elif stage in ("find", "answer") and (item.title or not item.json or self.forms.screen == "full"):
            rank = _rank(item.paragraph, path)
        question = self.first[path[0]][0]
        is_quick = stage == "value" or (stage == "find" and item.is_quick)
        traits = (item.is_asked, item.is_costly, item.is_optional, is_quick)
        return Step(stage, path, item.name, question, item.json, rank, *traits)

    def _next_items(self, path: Path) -> Iterator[Step]:
        return (self._step("find", (*path, k)) for k in range(len(self._following(path))))

    def _require_size(self, item: Item, value: Any) -> None:
        if not item.is_asked and sizes.terms(value, MAX_UNASKED_TERMS) > MAX_UNASKED_TERMS:
            raise TooLarge(f"it has more than {MAX_UNASKED_TERMS:,} terms, and was not asked for by name.")

    def heading(self) -> Iterator[Any]:
        """What is said of the model itself, and the first steps."""
        model, forms, frame, note = self.model, self.forms, self.frame, self.truncation.note()
        top = _rank("heading", ())
        lines = summary.heading(model, frame)
        if forms.screen == "full":
            lines.append("")
        elif "ladder" in self.setter.statement.uses:
            lines.append("σ₋ is |0⟩⟨1|, and σ₊ is |1⟩⟨0|")
        if forms.screen:
            yield Lines(top, lines)
            yield Lines(_rank("numbers", ()), summary.wrapped(note))
        for key, value in (
            derivation.about(model, frame) | {"truncation": self.truncation.as_json()}
        ).items():
            yield Data(top, (key,), value)
        if forms.has_report:
            yield self.setter.stated(top, note)
        yield from (self._step("find", (k,)) for k in range(len(self.first)))
        if forms.has_report and curves.has_plot(model):
            yield Step("plot", (len(self.first),), "plot")

    def find(self, path: Path) -> Iterator[Any]:
        """Find an item, and name the steps that it needs."""
        item, value = self._item(path), self._value(path)
        if value is None:
            return
        if not (item.json or item.title or item.section):
            yield from self._next_items(path)
        elif not isinstance(value, Represented):
            yield self._step("answer", path)
        else:
            if value.free_symbols and value.free_symbols <= self.model.values.keys():
                yield self._step("value", path)
            if self.inquiry.closed_form or stored(value).given.is_explicit:
                yield self._step("answer", path)

    def value(self, path: Path) -> Iterator[Any]:
        """Evaluate a formula at the model's point, which may work where finding its closed form does not."""
        item, forms, held = self._item(path), self.forms, stored(self._value(path)).given
        is_shown = forms.screen == "full" or held.shape == (1, 1)
        if not self.inquiry.closed_form or self.inquiry.generator is None:
            is_shown = is_shown or not self.inquiry.has_single_values or self.model.initial is None
        if not (is_shown or forms.has_json) or not item.has_value():
            return
        if not item.is_asked and math.prod(held.shape) > MAX_UNASKED_TERMS:
            raise TooLarge(f"it has more than {MAX_UNASKED_TERMS:,} entries, and was not asked for by name.")
        numbers, rank = self._numbers(path), _rank("numbers", path)
        if forms.screen == "full":
            point = ", ".join(f"{symbol} = {x}" for symbol, x in self.model.values.items())
            yield Lines(rank, terminal.numbers(f"{item.name} at {point}", numbers))
        elif forms.screen and is_shown:
            yield Lines(rank, self.summary.numbers(item.name, numbers))
        if forms.has_json:
            yield Data(rank, ("values", item.name), terminal.strings(numbers))
        if forms.has_report:
            yield self._step("typeset_value", path)

    def _written(self, item: Item, value: Any, rank: Rank) -> Iterator[Lines | Data]:
        if self.forms.screen == "full":
            yield Lines(rank, derivation.lines(item, value))
        elif self.forms.screen:
            yield Lines(rank, self.summary.lines(item, value) if item.title else [])
        if self.forms.has_json and item.json:
            yield Data(rank, item.json, derivation.as_data(value))

    def answer(self, path: Path) -> Iterator[Any]:
        """Write an item out. A formula is owed a proof from the moment at which anyone can see it."""
        item, value = self._item(path), self._value(path)
        is_formula = isinstance(value, Represented) and not stored(value).given.is_explicit
        with time_budget(self.inquiry.budget if is_formula else None):
            self._require_size(item, value)
            if is_formula:
                _ = solution_of(value).factors  # the closed form must be there, even if no text is made of it
        written = self._written(item, value, _rank(item.paragraph, path))
        first = next(written, None)
        later = [self._step("proof", path), self._step("singular", path)] if is_formula else []
        later += [self._step("typeset", path)] if self.forms.has_report and item.section else []
        yield [first, *later, *self._next_items(path)]
        yield from written

    def proof(self, path: Path) -> Iterator[Proof]:
        """Prove a formula."""
        value = self._value(path)
        if not hasattr(value, "prove"):
            value = wrap(Readout, stored(value))  # the proof of a mean value serves for a row of them
        verdict = value.prove()
        yield Proof(self._item(path).name, verdict.holds, str(verdict.condition), str(verdict.reason))

    def singular(self, path: Path) -> Iterator[Exceptions]:
        """Find where a formula does not hold. The denominators of a constant one speak for themselves."""
        value = self._value(path)
        held, short, long = stored(value).given, [], []
        for case in sp.Or.make_args(held.outside if held.is_constant else value.singular):
            if sizes.parts(case, MAX_SHORT_CONDITION) <= MAX_SHORT_CONDITION:
                short.append(case)
            else:
                long.append(f"({case})" if self.forms.has_json or self.forms.screen == "full" else "")
        yield Exceptions(sp.Or(*short), tuple(long))

    def typeset(self, path: Path) -> Iterator[Any]:
        """Set an item for the report."""
        item = self._item(path)
        yield self.setter.answer(_rank(item.paragraph, path), item, self._value(path))

    def typeset_value(self, path: Path) -> Iterator[Any]:
        """Set its numbers."""
        yield self.setter.numbers(_rank("notes", path), self._item(path), self._numbers(path))

    def load_plots(self) -> Iterator[None]:
        """Get ready to draw."""
        from ..output import plots

        plots.load()
        yield None

    def plot(self, path: Path) -> Iterator[Any]:
        """Draw the answers at the model's values."""
        if panels := curves.curves(self.inquiry):
            is_default = self.model.initial is None and curves.draws_evolution(self.inquiry)
            yield self.setter.plot(
                _rank("notes", path), panels, curves.default_start(self.model) * is_default
            )

    def report(self, pages: Pages) -> Iterator[dict[str, str | bytes]]:
        """Fill in a user's own template, which may ask for any answer that has been found."""
        answers = {}
        for each in sorted(pages.found.data.values(), key=lambda each: each.rank[1:]):
            if path := each.rank[1:]:
                answers[each.keys] = self._numbers(path) if each.keys[0] == "values" else self._value(path)
        yield own_report(pages, self.setter, self.frame, answers, self.truncation.note())
