"""What states, channels, measurements and generators have in common."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, Self

import mpmath
import sympy as sp

from ..display import Displayed
from ..errors import QplexError, brief
from ..exact.algebra.inputs import Values
from ..exact.algebra.matrix import Matrix
from ..exact.algebra.symbols import by_name
from ..exact.numerics.precision import cached, isolated
from ..frames.frame import Frame, require_frame
from ..frames.internal import declared_subsystems
from . import evaluation, judging
from .closed_form import ClosedForm
from .evolution import within_budget
from .framing import frame_for
from .stored import Stored

MAX_ENTRIES_IN_REPR = 16

_UNLIMITED = frozenset(
    "__init__ frame out_frame is_exact free_symbols closed_form propagator evolve "
    "spectrum steady_state steady_states correlation power_spectrum".split()
)


@isolated
class Represented(Displayed):
    """A matrix in frames, with parameters."""

    _stored: Stored

    # A channel has a generator and a generator has channels. Each finds the other's class here, by name.
    _kinds: ClassVar[dict[str, type[Represented]]] = {}

    def __init_subclass__(cls) -> None:
        Represented._kinds.setdefault(cls.__name__, cls)

    @classmethod
    def _of(cls, held: Stored) -> Self:
        new = cls.__new__(cls)
        vars(new)["_stored"] = held
        return new

    def _set_matrix(self, matrix: Matrix, rows: Frame | None, columns: Frame | None, is_exact: bool) -> None:
        vars(self)["_stored"] = Stored.of(matrix, rows, columns, is_exact, True)

    def _limits(self, method: str) -> AbstractContextManager[None]:
        """One budget for the whole of a public call, unless that has its own or seeks no closed form."""
        if method in _UNLIMITED:
            return nullcontext()
        return within_budget(self._stored.given, method not in ("subs", "evalf", "lambdify"))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def __getstate__(self) -> dict[str, Any]:
        return {"_stored": self._stored}

    @cached
    def matrix(self) -> sp.ImmutableMatrix:
        """The entries, in tidy form."""
        return self._stored.solution.in_full()

    @cached
    def closed_form(self) -> ClosedForm:
        """The entries with short names for rates and frequencies, and where that form is singular."""
        return ClosedForm(self._stored.solution)

    @property
    def singular(self) -> sp.Basic:
        """Where `.matrix` breaks down. `subs`, `evalf` and `lambdify` are right there all the same."""
        return self._stored.solution.singular

    @property
    def frame(self) -> Frame:
        """The frame; for a channel, that of its input."""
        if (frame := self._stored.columns or self._stored.rows) is None:
            raise AttributeError(f"a {type(self).__name__} has no frame")
        return frame

    @property
    def is_exact(self) -> bool:
        """False if it came from a float that is no simple number. It is then judged to within rounding."""
        return self._stored.is_exact

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters, those of the frames included."""
        return self._stored.free_symbols

    def to_frame(self, frame: Frame) -> Self:
        """The same object in another frame."""
        held = self._stored
        frame = frame_for(
            self.frame.dim,
            require_frame(frame, "frame"),
            "frame",
            f"the {self._noun}",
            declared_subsystems(self.frame),
        )
        return self._of(Stored.of(held.operator, held.rows and frame, held.columns and frame, held.is_exact))

    @property
    def _noun(self) -> str:
        return type(self).__name__.lower()

    def _require_same_kind(self, other: Any, kind: type) -> None:
        if not isinstance(other, kind):
            raise QplexError(f"other should be a {kind.__name__}, but is {brief(repr(other))}.")

    def tensor(self, other: Self) -> Self:
        """The tensor product, with this object leftmost."""
        self._require_same_kind(other, type(self))
        return self._of(self._stored.tensor(other._stored))

    def _require_fit(self, other: Represented) -> None:
        mine, theirs = self.frame, other._stored.rows
        assert theirs is not None
        if mine.dim != theirs.dim:
            raise QplexError(
                f"mismatched dimensions: the {self._noun} on the left takes dimension {mine.dim}, but the "
                f"{other._noun} on the right has dimension {theirs.dim}."
            )
        if mine != theirs:
            raise QplexError(
                f"mismatched frames: the {self._noun} on the left is in {mine}, but the {other._noun} on the "
                f"right is in a different frame, {theirs}. Convert one with .to_frame()."
            )

    def _after(self, other: Represented, kind: type[Any]) -> Any:
        """self @ other, as an object of the given kind."""
        self._require_fit(other)
        return kind._of(self._stored.after(other._stored))

    def subs(self, values: Values) -> Self:
        """The object with parameters replaced by numbers or expressions, all at once.

        Keys are symbols or their names. A closed form is derived anew, so singular points are no trouble.
        """
        return self._of(evaluation.subs(self._stored, values))

    def evalf(self, values: Values | None = None, digits: int = 15) -> mpmath.matrix:
        """The entries at some parameter values, each correct to `digits` digits."""
        return evaluation.evalf(self._stored, values, digits)

    def lambdify(self, *symbols: sp.Symbol | str) -> Callable[..., Any]:
        """A NumPy function of the parameters, in this order (by name if none is given).

        Its arguments broadcast against each other, and the two last axes of the result are the matrix.
        It exponentiates numerically, so it is as accurate at singular points as anywhere. A point at which
        floats would lose digits, as beside an optical frequency, is worked out as by `evalf`.
        """
        return evaluation.lambdify(self._stored, *symbols)

    def __eq__(self, other: object) -> bool:
        """True only where equality is proved; `compare` tells "different" from "undecided"."""
        if not isinstance(other, Represented):
            return False
        related = isinstance(other, type(self)) or isinstance(self, type(other))
        return self is other or (related and judging.are_equal(self._stored, other._stored))

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return "", [("", self)]

    def __hash__(self) -> int:
        return hash(self._stored.given.shape)

    def __repr__(self) -> str:
        rows, columns = self._stored.given.shape
        frames = " -> ".join(
            dict.fromkeys(str(frame) for frame in (self._stored.columns, self._stored.rows) if frame)
        )
        parts = [f"{type(self).__name__} {rows} x {columns}" + f" in {frames}" * bool(frames)]
        parts += (
            [f"parameters {', '.join(map(str, by_name(self.free_symbols)))}"] if self.free_symbols else []
        )
        parts += [] if self.is_exact else ["not exact"]
        small = rows * columns <= MAX_ENTRIES_IN_REPR and self._stored.given.is_constant
        return f"<{', '.join(parts)}{': ' + brief(self.matrix.tolist(), 400) if small else ''}>"
