"""The inside of states, channels, measurements and generators, for the rest of the package. Not for users."""

from __future__ import annotations

from typing import Any, TypeVar

from ..exact.algebra.matrices.matrix import Matrix
from ..frames.frame import Frame
from .base import Represented
from .maps.tree import Map
from .results.closed_form import ClosedForm
from .results.solution import Solution
from .results.stored import Stored

Kind = TypeVar("Kind", bound=Represented)


def stored(value: Represented) -> Stored:
    """What an object holds."""
    return value._stored


def wrap(kind: type[Kind], held: Stored) -> Kind:
    """An object that holds this."""
    return kind._of(held)


def build(
    kind: type[Kind],
    given: Map | Matrix,
    rows: Frame | None,
    columns: Frame | None,
    is_exact: bool,
    is_framed: bool = False,
) -> Kind:
    """An object from a map on operators or, if `is_framed`, in its frames. Nothing is checked."""
    return kind._of(Stored.of(given, rows, columns, is_exact, is_framed))


def kind_named(name: str) -> Any:
    """One of the classes, for a file that it imports."""
    return Represented._kinds[name]


def solution_of(value: Represented | ClosedForm) -> Solution:
    """The terms and names behind a closed form."""
    return value._solution if isinstance(value, ClosedForm) else value._stored.solution
