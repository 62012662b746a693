"""What a state, channel, measurement or generator holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import sympy as sp

from ...exact.algebra.expressions.symbols import by_name
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.algebra.matrices.real_form import real_form
from ...frames.frame import Frame
from ...frames.internal import declared_subsystems, with_subsystems
from ..dynamics import denoising
from ..dynamics.evolution import within_budget
from ..maps.composition import Chain, compose, tensor
from ..maps.framing import analysis, synthesis
from ..maps.liouvillian import Lindbladian, Liouvillian
from ..maps.tree import Explicit, Map
from .solution import Solution


@dataclass(frozen=True, eq=False)
class Stored:
    """A matrix whose rows and columns each belong to a frame; None is a classical index.

    It is held as a map on operators or, if `is_framed`, as a map in its frames, whichever it came as. The
    other is derived on demand.
    """

    given: Map
    rows: Frame | None
    columns: Frame | None
    is_exact: bool
    is_framed: bool

    @classmethod
    def of(
        cls,
        given: Map | Matrix,
        rows: Frame | None,
        columns: Frame | None,
        is_exact: bool,
        is_framed: bool = False,
    ) -> Stored:
        """From a map or its matrix. It is exact only if its frames are."""
        if isinstance(given, Matrix):
            sides = zip(given.shape, (rows, columns), strict=True)
            given = Explicit(given, *((n, 1) if f is None or is_framed else (f.dim, f.dim) for n, f in sides))
        frames_are_exact = all(frame.is_exact for frame in (rows, columns) if frame)
        new = cls(given, rows, columns, is_exact and frames_are_exact, is_framed)
        by_name(new.free_symbols)
        return new

    def __reduce__(self) -> tuple[Any, ...]:
        return Stored, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters, those of the frames included."""
        return self.given.free_symbols.union(*(f.free_symbols for f in (self.rows, self.columns) if f))

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        """The free symbols, and those that matter at special values only."""
        return self.free_symbols | self.given.parameters

    @property
    def frames(self) -> tuple[Frame, Frame]:
        """The frames of the output and the input of a channel or a generator."""
        assert self.rows is not None and self.columns is not None
        return self.rows, self.columns

    def _converted(self, left: Callable[[Frame], Map], right: Callable[[Frame], Map]) -> Map:
        before = [] if self.rows is None else [left(self.rows)]
        after = [] if self.columns is None else [right(self.columns)]
        return compose(*before, self.given, *after)

    @cached_property
    def operator(self) -> Map:
        """The map on vectorised operators."""
        return self._converted(synthesis, analysis) if self.is_framed else self.given

    @cached_property
    def framed(self) -> Map:
        """The map on probability vectors."""
        return self.given if self.is_framed else self._converted(analysis, synthesis)

    @cached_property
    def solution(self) -> Solution:
        """The closed form in the frames."""
        frame = self.rows if self.rows == self.columns else None
        return Solution(self.framed, self.is_exact, frame, source=self.as_entered)

    @property
    def as_entered(self) -> Map:
        """`framed`, with nothing multiplied out or cut into subsystems."""
        if self.is_framed or (self.rows is None and self.columns is None):
            return self.given
        inner = self.given.factors if isinstance(self.given, Chain) else [self.given]
        before = [] if self.rows is None else [analysis(self.rows)]
        return Chain([*before, *inner, *([] if self.columns is None else [synthesis(self.columns)])])

    @cached_property
    def as_given(self) -> Liouvillian:
        """Of a generator: its map on operators."""
        return self.operator if isinstance(self.operator, Liouvillian) else Liouvillian(self.dense())

    @cached_property
    def denoised(self) -> Liouvillian:
        """Of a generator: its matrix on operators, without what can only be rounding error."""
        given = self.as_given
        if self.is_exact:
            return given
        parts = denoising.denoised(given.matrix, self.is_framed)
        return Liouvillian(parts.whole, given.timing, max(parts.floor, given.floor))

    @property
    def liouvillian(self) -> Liouvillian:
        """Of a generator: what to calculate with. Operators that were given need no denoising."""
        return self.as_given if isinstance(self.given, Lindbladian) else self.denoised

    def dense(self, *, framed: bool = False) -> Matrix:
        """One matrix over a ring: on operators, or in the frames."""
        with within_budget(self.given):
            return (self.framed if framed else self.operator).dense

    def real(self, *, framed: bool = False) -> Matrix:
        """`dense`, in the form on which signs are judged."""
        with within_budget(self.given):
            return real_form(self.dense(framed=framed))

    def on_operators(self) -> sp.ImmutableMatrix:
        """The matrix that acts on vectorised operators, in tidy form."""
        whole = self.operator
        return Solution(
            whole if whole.is_constant or isinstance(whole, Chain) else Chain([whole]), self.is_exact
        ).in_full()

    def tensor(self, other: Stored) -> Stored:
        """The tensor product."""
        pairs = ((self.rows, other.rows), (self.columns, other.columns))
        rows, columns = (a.tensor(b) if a and b else None for a, b in pairs)
        return Stored.of(
            tensor(self.operator, other.operator), rows, columns, self.is_exact and other.is_exact
        )

    def after(self, other: Stored) -> Stored:
        """The composition. The frames must fit."""
        is_exact, is_framed = self.is_exact and other.is_exact, self.is_framed and other.is_framed
        whole = compose(self.given, other.given) if is_framed else compose(self.operator, other.operator)
        if not is_exact and isinstance(whole, Explicit) and not whole.free_symbols:
            whole = Explicit(whole.matrix.rounded(), whole.target, whole.source)
        rows = self.rows
        if rows and other.rows and rows is self.columns and not declared_subsystems(rows):
            rows = with_subsystems(rows, declared_subsystems(other.rows))
        return Stored.of(whole, rows, other.columns, is_exact, is_framed)
