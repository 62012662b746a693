"""The ClosedForm class."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any

import sympy as sp

from ..display import Displayed
from ..exact.numerics.precision import isolated
from .evolution import within_budget
from .solution import Solution


@isolated
class ClosedForm(Displayed):
    """A result as a textbook would print it.

    `matrix` is written in short names, and `definitions` says what they stand for:
    `matrix.xreplace(definitions)` is the result in full. `singular` is where this generic form breaks down.
    """

    def __init__(self, solution: Solution) -> None:
        self._solution = solution

    def _limits(self, method: str) -> AbstractContextManager[None]:
        return within_budget(self._solution.map)

    @property
    def matrix(self) -> sp.ImmutableMatrix:
        """The result in short names."""
        return self._solution.matrix

    @property
    def definitions(self) -> dict[sp.Symbol, sp.Expr]:
        """What each short name stands for."""
        return self._solution.definitions

    @property
    def singular(self) -> sp.Basic:
        """Where a denominator vanishes or two roots meet. `subs` and `evalf` are right there all the same."""
        return self._solution.singular

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return "", [("", self)]

    def __repr__(self) -> str:
        lines = [f"{name} = {value}" for name, value in self.definitions.items()]
        small = self._solution.map.shape[0] * self._solution.map.shape[1] <= 16
        return (
            "\n  ".join(
                [
                    f"<ClosedForm {self.matrix if small else '{} x {}'.format(*self._solution.map.shape)}",
                    *lines,
                ]
            )
            + ">"
        )
