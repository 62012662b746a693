"""The plain records that the jobs fill in, and that this layer prints."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy as sp

from ..display import Phrase
from ..representation.base import Represented
from .printing.sizes import is_longer
from .printing.text import Latex

DIGITS = 15
MAX_CONDITION = 220  # characters
LONG_CONDITION = "a long condition holds, which the JSON gives"

Rank = tuple[int, ...]  # the number of a paragraph, and then the way to an item from the table of questions


class Forms(NamedTuple):
    """What `qplex derive` has to make of its answers. `screen` is "summary", "full" or empty."""

    screen: str
    has_json: bool
    has_report: bool
    templates: str | None = None


@dataclass
class Lines:
    """An answer on the screen."""

    rank: Rank
    lines: list[str]


@dataclass
class Data:
    """An answer in the JSON, and the keys that lead to it."""

    rank: Rank
    keys: tuple[str | int, ...]
    value: Any


@dataclass
class Typeset:
    """An answer in a section of the report. A `formula` that is None was too long to be set at all."""

    rank: Rank
    section: str
    name: str
    lead: Latex
    formula: Latex | None = field(default_factory=Latex)
    fits: bool = True  # whether it may stand in the report itself
    picture: bytes = b""


class Proof(NamedTuple):
    """The verdict on one formula, in plain text."""

    name: str
    holds: bool | None
    condition: str
    reason: str


class Exceptions(NamedTuple):
    """Conditions under which a formula does not hold. Long ones are kept as text."""

    short: sp.Basic = sp.false
    long: tuple[str, ...] = ()

    def __str__(self) -> str:
        if not self.long:
            return str(self.short)
        return " | ".join([*self.long, *([] if self.short is sp.false else [f"({self.short})"])])


@dataclass
class Derivation:
    """What `qplex derive` has found so far. `missing` says why each thing that was wanted is not here."""

    lines: dict[Rank, Lines] = field(default_factory=dict)
    data: dict[tuple[str | int, ...], Data] = field(default_factory=dict)
    typeset: dict[Rank, Typeset] = field(default_factory=dict)
    proofs: dict[str, Proof] = field(default_factory=dict)
    singular: Exceptions = field(default_factory=Exceptions)
    missing: dict[str, str] = field(default_factory=dict)
    passed_over: set[str] = field(default_factory=set)  # those of `missing` that only need to be asked for

    @property
    def is_complete(self) -> bool:
        """Whether every formula is proved, and nothing is missing but what was passed over."""
        return self.missing.keys() <= self.passed_over and all(each.holds for each in self.proofs.values())

    def add(self, finding: Lines | Data | Typeset | Proof | Exceptions) -> None:
        """Keep a finding. One that comes twice, from a step that was tried again, counts once."""
        if isinstance(finding, Lines):
            self.lines[finding.rank] = finding
        elif isinstance(finding, Data):
            self.data[finding.keys] = finding
        elif isinstance(finding, Typeset):
            self.typeset[finding.rank] = finding
        elif isinstance(finding, Proof):
            self.proofs[finding.name] = finding
        else:
            long = tuple(dict.fromkeys(self.singular.long + finding.long))
            self.singular = Exceptions(self.singular.short | finding.short, long)

    @property
    def proof(self) -> Proof | None:
        """The verdict on all formulas together, which is that on the weakest. None if there is no formula."""
        weak = [each for each in self.proofs.values() if not each.holds]
        if not self.proofs:
            return None
        if not weak:
            whole = ", and S(0) = I and dS/dt = L S hold" * ("propagator" in self.proofs)
            return Proof(
                "proof", True, "True", f"Yes: each formula follows exactly from the full generator{whole}."
            )
        weak.sort(key=lambda each: each.holds is not False)
        reasons = " ".join(
            f"The {each.name} is {'refuted' if each.holds is False else 'not proved'}: "
            + each.reason.removeprefix("Undecided: ").removeprefix("No: ")
            for each in weak
        )
        if weak[0].holds is False:
            return Proof("proof", False, "False", f"No. {reasons}")
        return Proof(
            "proof", None, weak[0].condition if len(weak) == 1 else "unproved", f"Undecided. {reasons}"
        )

    @property
    def where_singular(self) -> tuple[Any, ...]:
        """The parts of a phrase for where the formulas do not hold; none if they are not known to fail."""
        if self.singular == Exceptions():
            return ()
        parts = (LONG_CONDITION,) if self.singular.long else abridged(self.singular.short)
        is_whole = not any(name.startswith("singular points") for name in self.missing)
        return parts if is_whole else (*parts, ", and perhaps elsewhere")


class Population(NamedTuple):
    """How full the top level of a truncated oscillator gets. `value` is None where that is not known."""

    oscillator: int
    when: str
    value: float | None
    is_negligible: bool
    message: str


@dataclass
class Curves:
    """Lines to draw over a span of one variable, at some values of the parameters."""

    lines: Represented | dict[str, Represented]
    variable: sp.Symbol
    span: tuple[float, float]
    values: dict[sp.Symbol, sp.Expr]
    label: str


@dataclass
class Listed:
    """A matrix with its form, or with the `error` that kept it from being read. The form is empty unless
    the columns sum to 1 or 0, or nearly so.
    """

    file: str
    line: int
    shape: tuple[int, int] | None = None
    form: str = ""
    remarks: list[str] = field(default_factory=list)
    error: str = ""
    is_schematic: bool = False


@dataclass
class Step:
    """An = with a matrix on both sides, which is "proved", "refuted" or "undecided"."""

    place: str
    status: str
    diagnosis: str = ""


@dataclass
class Checked:
    """A claim that is "proved", "refuted" or "undecided"; or "invalid" if the claims file is at fault."""

    name: str
    status: str
    place: str = ""
    diagnosis: str = ""
    corrected: Represented | sp.ImmutableMatrix | sp.Expr | Latex | None = None
    remark: str = ""  # on a claim that is proved


@dataclass
class Review:
    """What `qplex check` finds in a manuscript."""

    problems: list[str] = field(default_factory=list)
    matrices: list[Listed] = field(default_factory=list)
    claims: list[Checked] = field(default_factory=list)
    chains: list[Step] = field(default_factory=list)
    missing: dict[str, str] = field(default_factory=dict)  # what was not looked at, and why

    def add(self, finding: str | Listed | Checked | Step) -> None:
        """Keep a finding with those of its kind."""
        kinds: dict[type, list[Any]] = {Listed: self.matrices, Checked: self.claims, Step: self.chains}
        kinds.get(type(finding), self.problems).append(finding)


class FoundTime(NamedTuple):
    """A `CriticalTime`, with its text and its JSON."""

    result: Any
    text: str
    data: dict[str, Any]


@dataclass
class CheckedWitness:
    """Whether a saved frame is of its family, and makes the generator classical at `point`."""

    point: str
    family: str
    holds: bool | None
    reason: str


def abridged(text: Any) -> tuple[Any, ...]:
    """The parts of a reason, or a condition, with a pointer in the place of a condition that is too long."""
    if isinstance(text, Phrase):
        return tuple(each for part in text.parts for each in abridged(part))
    return (LONG_CONDITION if isinstance(text, sp.Basic) and is_longer(text, MAX_CONDITION) else text,)
