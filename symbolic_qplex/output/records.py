"""The plain records that the jobs fill in, and that this layer prints."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import mpmath
import sympy as sp

from ..display import Phrase
from ..exact.algebra.naming import Names, with_names
from ..exact.deciding.verdict import Verdict
from ..exact.solving.rootsum import PolynomialRoot
from ..frames.frame import Frame
from ..readers.model import Model
from ..representation.base import Represented

DIGITS = 15
MAX_CONDITION = 220  # characters


@dataclass
class Derivation:
    """`results` are matrices, and the four tables after it single values, by name. `values` are the numbers
    at the model's point. `missing` says why each result that was wanted is not here.
    """

    model: Model
    results: dict[str, Represented] = field(default_factory=dict)
    means: dict[str, Represented] = field(default_factory=dict)
    steady_means: dict[str, Represented] = field(default_factory=dict)
    correlations: dict[str, Represented] = field(default_factory=dict)
    spectra: dict[str, Represented] = field(default_factory=dict)
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    spectrum: dict[sp.Expr, int] = field(default_factory=dict)
    singular: sp.Basic = sp.false
    values: dict[str, mpmath.matrix] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)
    rotating: sp.ImmutableMatrix | None = None  # the Hamiltonian of the frame that removes a drive
    signed_rates: list[tuple[sp.ImmutableMatrix, sp.Expr]] = field(
        default_factory=list
    )  # each after its jump
    no_inverse: sp.Basic = sp.false  # the times at which a channel has no time-local generator

    def eigenvalues(self) -> Iterator[tuple[sp.Expr, int, bool]]:
        """Each with its multiplicity; or once, in the place of its roots, a polynomial, and then True."""
        for value, count in self.spectrum.items():
            if not isinstance(value, PolynomialRoot):
                yield with_names(value, self.own), count, False
            elif value.args[1] == 0:
                yield value.args[0], count, True

    @property
    def own(self) -> Names:
        """The model's names for scalars."""
        return tuple(self.model.definitions.items())

    @property
    def frame(self) -> Frame:
        """The frame of the results."""
        dynamics = self.model.generator or self.model.channel
        assert dynamics is not None
        return dynamics.frame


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
    corrected: Represented | sp.ImmutableMatrix | sp.Expr | None = None
    remark: str = ""  # on a claim that is proved


@dataclass
class Review:
    """What `qplex check` finds in a manuscript."""

    problems: list[str]
    matrices: list[Listed]
    claims: list[Checked]
    chains: list[Step]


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
    is_long = isinstance(text, sp.Basic) and len(str(text)) > MAX_CONDITION
    return ("a long condition holds, which the JSON gives" if is_long else text,)
