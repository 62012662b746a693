"""The numbers that are read from a state."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Self

import sympy as sp

from ..budget import time_budget
from ..errors import QplexError, brief
from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame
from . import proofs
from .base import Represented


@isolated
class Readout(Represented):
    """A column of outcome probabilities, or one mean value. It has `.matrix`, `subs` and `evalf`, and
    indexes.
    """

    def __len__(self) -> int:
        return self._stored.given.shape[0]

    def __getitem__(self, index: int | slice) -> sp.Expr | list[sp.Expr]:
        return self.matrix[index]

    def __repr__(self) -> str:
        with contextlib.suppress(QplexError), time_budget(1.0):
            if len(self) <= 16:
                return f"<Readout {brief(list(self.matrix), 400)}>"
        return super().__repr__()

    def __iter__(self) -> Iterator[sp.Expr]:
        return iter(self.matrix)

    def to_frame(self, frame: Frame) -> Self:
        """Itself: outcome probabilities are the same in every frame."""
        return self

    def prove(self) -> Verdict:
        """Check exactly that the formula is the one that the generator, as it was given, leads to."""
        return proofs.prove(self._stored, vars(self), "the formula follows exactly from the full generator")
