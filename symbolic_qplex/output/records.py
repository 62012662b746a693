"""The plain records that the jobs fill in, and that this layer prints."""

from __future__ import annotations

from dataclasses import dataclass, field

import mpmath
import sympy as sp

from ..exact.deciding.verdict import Verdict
from ..readers.model import Model
from ..representation.base import Represented

DIGITS = 15


@dataclass
class Derivation:
    """`results` are matrices and `means` single values, by name. `values` are the numbers asked for."""

    model: Model
    results: dict[str, Represented] = field(default_factory=dict)
    means: dict[str, Represented] = field(default_factory=dict)
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    spectrum: dict[sp.Expr, int] = field(default_factory=dict)
    singular: sp.Basic = sp.false
    values: dict[str, mpmath.matrix] = field(default_factory=dict)


@dataclass
class Curves:
    """A state and its mean values, to be drawn over a span of time at some values of the parameters."""

    state: Represented
    means: dict[str, Represented]
    time: sp.Symbol
    span: tuple[float, float]
    values: dict[sp.Symbol, sp.Expr]


@dataclass
class Listed:
    """A matrix with its form, or with the `error` that kept it from being read."""

    file: str
    line: int
    shape: tuple[int, int] | None = None
    form: str = ""
    remarks: list[str] = field(default_factory=list)
    error: str = ""


@dataclass
class Checked:
    """A claim that is "proved", "refuted" or "undecided"; or "invalid" if the claims file is at fault."""

    name: str
    status: str
    place: str = ""
    diagnosis: str = ""
    corrected: Represented | sp.ImmutableMatrix | None = None


@dataclass
class Review:
    """What `qplex check` finds in a manuscript."""

    problems: list[str]
    matrices: list[Listed]
    claims: list[Checked]


@dataclass
class CheckedWitness:
    """Whether a saved frame is of its family, and makes the generator classical at `point`."""

    point: str
    family: str
    holds: bool | None
    reason: str
