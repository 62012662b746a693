"""What states, channels, measurements and generators have in common."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import mpmath
import sympy as sp

from ..display import Displayed
from ..errors import QplexError, brief
from ..exact import balls, floats, numerical, positivity
from ..exact.inputs import read_values
from ..exact.matrix import Matrix, check_size
from ..exact.real_form import in_plain_sympy, real_form
from ..exact.regions import Constraint, Requirement, constraints_of, judge, region
from ..exact.scalar import Point, Scalar
from ..exact.signs import constant_sign
from ..exact.symbols import by_name
from ..exact.verdict import Verdict
from ..frames import catalogue
from ..frames.frame import Frame, require_frame
from .closed_form import ClosedForm
from .evolution import Exponential, within_budget
from .maps import Chain, Explicit, Map, compose, tensor

MAX_DIGITS = 10_000
MAX_ENTRIES_IN_REPR = 16


def analysis(frame: Frame) -> Map:
    """From operators to probability vectors."""
    return tensor(*(Explicit(f.analysis, (f.dim**2, 1), (f.dim, f.dim)) for f in frame._factors))


def synthesis(frame: Frame) -> Map:
    """From probability vectors to operators."""
    return tensor(*(Explicit(f.synthesis, (f.dim, f.dim), (f.dim**2, 1)) for f in frame._factors))


def frame_for(dim: int, frame: Any, name: str, what: str) -> Frame:
    """The given frame, which must have this dimension, or else the default one."""
    if frame is None:
        return catalogue.default(dim)
    if require_frame(frame, name).dim != dim:
        raise QplexError(
            f"mismatched dimensions: {name} has dimension {frame.dim}, but {what} has dimension {dim}."
        )
    return frame


def frame_for_size(size: int, frame: Any, name: str, what: str) -> Frame:
    """`frame_for`, from a number of outcomes."""
    if math.isqrt(size) ** 2 != size:
        raise QplexError(
            f"the number of {what} should be d² for a dimension d (4, 9, 16, ...), but is {size}."
        )
    return frame_for(math.isqrt(size), frame, name, f"a matrix with {size} {what}")


class Represented(Displayed):
    """A matrix whose rows belong to the frame `_rows` and whose columns to `_columns`; None is classical.

    It is held as a map on operators or as a map in its frames, whichever it came as, and the other is
    derived on demand.
    """

    _given: Map
    _is_framed: bool
    _rows: Frame | None
    _columns: Frame | None
    _is_exact: bool

    def _set(
        self, given: Map, rows: Frame | None, columns: Frame | None, is_exact: bool, is_framed: bool
    ) -> None:
        frames = [frame for frame in (rows, columns) if frame is not None]
        by_name(given.free_symbols.union(*(frame.free_symbols for frame in frames)))
        is_exact = is_exact and all(frame.is_exact for frame in frames)
        vars(self).update(
            _given=given, _is_framed=is_framed, _rows=rows, _columns=columns, _is_exact=is_exact
        )

    def _set_matrix(self, matrix: Matrix, rows: Frame | None, columns: Frame | None, is_exact: bool) -> None:
        self._set(Explicit(matrix, (matrix.shape[0], 1), (matrix.shape[1], 1)), rows, columns, is_exact, True)

    @classmethod
    def _of(
        cls,
        given: Map | Matrix,
        rows: Frame | None,
        columns: Frame | None,
        is_exact: bool,
        is_framed: bool = False,
    ) -> Self:
        new = cls.__new__(cls)
        if isinstance(given, Matrix):
            sides = zip(given.shape, (rows, columns), strict=True)
            given = Explicit(given, *((n, 1) if f is None or is_framed else (f.dim, f.dim) for n, f in sides))
        new._set(given, rows, columns, is_exact, is_framed)
        return new

    def _converted(self, left: Callable[[Frame], Map], right: Callable[[Frame], Map]) -> Map:
        before = [] if self._rows is None else [left(self._rows)]
        after = [] if self._columns is None else [right(self._columns)]
        return compose(*before, self._given, *after)

    @cached_property
    def _operator(self) -> Map:
        return self._converted(synthesis, analysis) if self._is_framed else self._given

    @cached_property
    def _framed(self) -> Map:
        return self._given if self._is_framed else self._converted(analysis, synthesis)

    def _dense(self, *, framed: bool = False) -> Matrix:
        with within_budget(self._given):
            return (self._framed if framed else self._operator).dense

    def _real(self, *, framed: bool = False) -> Matrix:
        """The matrix in the form on which signs are judged."""
        with within_budget(self._given):
            return real_form(self._dense(framed=framed))

    def _on_operators(self) -> sp.ImmutableMatrix:
        """The matrix that acts on vectorised operators, in tidy form."""
        whole = self._operator
        return ClosedForm(whole if whole.is_explicit else Chain([whole]), self._is_exact)._in_full()

    def _presented(self, matrix: Matrix) -> sp.ImmutableMatrix:
        return numerical.presented(matrix, self._is_exact)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("_given", "_is_framed", "_rows", "_columns", "_is_exact")}

    @cached_property
    def matrix(self) -> sp.ImmutableMatrix:
        """The entries, in tidy form."""
        return self.closed_form._in_full()

    @cached_property
    def closed_form(self) -> ClosedForm:
        """The entries with short names for rates and frequencies, and where that form is singular."""
        return ClosedForm(self._framed, self._is_exact, self._rows if self._rows == self._columns else None)

    @property
    def frame(self) -> Frame:
        """The frame; for a channel, that of its input."""
        frame = self._rows if self._columns is None else self._columns
        if frame is None:
            raise AttributeError(f"a {type(self).__name__} has no frame")
        return frame

    @property
    def is_exact(self) -> bool:
        """False if it came from a float that is no simple exact number. It is then judged to within 1e-10."""
        return self._is_exact

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters, those of the frames included."""
        return self._given.free_symbols.union(*(f.free_symbols for f in (self._rows, self._columns) if f))

    def to_frame(self, frame: Frame) -> Self:
        """The same object in another frame."""
        frame = frame_for(self.frame.dim, require_frame(frame, "frame"), "frame", f"the {self._noun}")
        return self._of(self._operator, self._rows and frame, self._columns and frame, self._is_exact)

    @property
    def _noun(self) -> str:
        return type(self).__name__.lower()

    def _require_same_kind(self, other: Any, kind: type) -> None:
        if not isinstance(other, kind):
            raise QplexError(f"other should be a {kind.__name__}, but is {brief(repr(other))}.")

    def tensor(self, other: Self) -> Self:
        """The tensor product, with this object leftmost."""
        self._require_same_kind(other, type(self))
        return self._tensored(other, type(self))

    def _tensored(self, other: Represented, kind: type[Any]) -> Any:
        pairs = ((self._rows, other._rows), (self._columns, other._columns))
        rows, columns = (a.tensor(b) if a and b else None for a, b in pairs)
        return kind._of(
            tensor(self._operator, other._operator), rows, columns, self._is_exact and other._is_exact
        )

    def _after(self, other: Represented, kind: type[Any]) -> Any:
        """self @ other, as an object of the given kind."""
        mine, theirs = self.frame, other._rows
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
        is_exact, is_framed = self._is_exact and other._is_exact, self._is_framed and other._is_framed
        whole = compose(self._given, other._given) if is_framed else compose(self._operator, other._operator)
        if not is_exact and isinstance(whole, Explicit) and not whole.free_symbols:
            whole = Explicit(whole.matrix.rounded(), whole.target, whole.source)
        return kind._of(whole, self._rows, other._columns, is_exact, is_framed)

    def _read_point(self, values: Mapping[Any, Any]) -> tuple[Point, bool]:
        point, is_exact = read_values(values, self.free_symbols)
        for leaf in self._given.leaves():
            matrix = leaf.generator if isinstance(leaf, Exponential) else leaf.dense
            for constraint in constraints_of(matrix.reality_condition()):
                value = constraint.value.expr.xreplace(point)
                if region([constraint._replace(value=Scalar.of(value))]) is sp.false:
                    raise QplexError(
                        f"at {brief(point)} the {self._noun} is not real: a root or logarithm needs "
                        f"{brief(constraint.value.expr)} {constraint.relation} 0."
                    )
        return point, is_exact

    def subs(self, values: Mapping[Any, Any]) -> Self:
        """The object with parameters replaced by numbers or expressions, all at once.

        Keys are symbols or their names. A closed form is derived anew, so singular points are no trouble.
        """
        point, is_exact = self._read_point(values)
        rows, columns = (frame and frame._at(point, is_exact) for frame in (self._rows, self._columns))
        return self._of(self._given.subs(point), rows, columns, self._is_exact and is_exact, self._is_framed)

    def evalf(self, values: Mapping[Any, Any] | None = None, digits: int = 15) -> mpmath.matrix:
        """The entries at some parameter values, each correct to `digits` digits."""
        if not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
            raise QplexError(
                f"digits should be an integer from 1 to {MAX_DIGITS}, but is {brief(repr(digits))}."
            )
        point, is_exact = self._read_point({} if values is None else values)
        framed = self._framed
        missing = framed.free_symbols - point.keys() | {
            s for value in point.values() for s in value.free_symbols
        }
        if missing:
            raise QplexError(f"values has no number for {', '.join(map(str, by_name(missing)))}.")
        for frame in filter(None, (self._rows, self._columns)):
            frame._at(point, is_exact)
        check_size(framed.shape)
        entries = balls.converge(lambda: framed.ball(point).entries(), digits)
        width = framed.shape[1]
        return mpmath.matrix([entries[k : k + width] for k in range(0, len(entries), width)])

    def lambdify(self, *symbols: sp.Symbol | str) -> Callable[..., Any]:
        """A NumPy function of the parameters, in this order (by name if none is given).

        Its arguments broadcast against each other, and the two last axes of the result are the matrix.
        It exponentiates numerically, so it is as accurate at singular points as anywhere.
        """
        import numpy as np

        framed, own = self._framed, {str(symbol): symbol for symbol in by_name(self.free_symbols)}
        if len(symbols) == 1 and isinstance(symbols[0], list | tuple):
            symbols = tuple(symbols[0])
        order = [own.get(s, sp.Symbol(s)) if isinstance(s, str) else s for s in symbols] or list(own.values())
        if not all(isinstance(symbol, sp.Symbol) for symbol in order) or len(set(order)) < len(order):
            raise QplexError(f"symbols should be distinct symbols or their names, but are {brief(symbols)}.")
        by_name([*order, *own.values()])
        if missing := framed.free_symbols - set(order):
            raise QplexError(f"symbols leaves out {', '.join(map(str, by_name(missing)))}.")
        function = framed.vectorised(order)

        def evaluate(*values: Any) -> Any:
            if len(values) != len(order):
                raise QplexError(f"expected values for {tuple(order)}, but {len(values)} came.")
            arrays = np.broadcast_arrays(
                *(np.asarray(x, complex if np.iscomplexobj(x) else float) for x in values)
            )
            result = np.broadcast_to(function(*arrays), (arrays[0].shape if arrays else ()) + framed.shape)
            noise = 1e-7 * max(1.0, np.abs(np.nan_to_num(result)).max(initial=0))
            return result.copy() if (np.abs(result.imag) > noise).any() else result.real.copy()

        return evaluate

    def _tolerance(self, reference: Matrix) -> float:
        return positivity.slack(reference, self._is_exact)

    def _judge(self, requirements: Iterable[Requirement], success: str) -> Verdict:
        with within_budget(self._given):
            verdict = judge(requirements, success)
        if verdict.holds is None:
            remark = "" if self._given.is_explicit else " Where closed_form.singular holds, use subs first."
            verdict = Verdict(None, in_plain_sympy(verdict.condition), verdict.reason + remark)
        if self._is_exact:
            return verdict
        reason = f"{verdict.reason} Judged numerically, with a tolerance of {floats.TOLERANCE:g}."
        return Verdict(verdict.holds, numerical.with_floats(verdict.condition), reason)

    def _signed_entries(self, *, diagonal: bool) -> dict[Scalar, int]:
        """The distinct entries, each with the number of times that it occurs."""
        matrix = self._real(framed=True)
        matrix = positivity.cleaned(matrix, self._tolerance(matrix))
        if matrix - matrix.conjugate():
            raise QplexError(
                f"the {self._noun} has complex entries, which are neither positive nor negative."
            )
        groups: dict[str, list[Any]] = {}
        for i, j, poly in matrix.items():
            if diagonal or i != j:
                groups.setdefault(str(poly), []).append(poly)
        return {Scalar(matrix.ring, group[0], matrix.denominator): len(group) for group in groups.values()}

    def _negativity(self, *, diagonal: bool) -> sp.Expr:
        known, open_ones = Scalar.of(0), []
        for entry, count in self._signed_entries(diagonal=diagonal).items():
            top, bottom = (constant_sign(entry.ring, poly) for poly in (entry.top, entry.bottom))
            if top is None or bottom is None:
                open_ones.append(count * sp.Max(0, (-entry).expr, evaluate=False))
            elif top.value != bottom.value:
                known = known - entry * count
        result = sp.Add(*map(in_plain_sympy, (known.expr, *open_ones)))
        return result if self._is_exact else numerical.with_floats(result)

    def _no_negative_entry(self, *, diagonal: bool) -> Requirement:
        failure = "an entry is negative" if diagonal else "an off-diagonal entry is negative"
        return Requirement(failure, [Constraint(entry) for entry in self._signed_entries(diagonal=diagonal)])

    def __eq__(self, other: object) -> bool:
        """True only where equality is proved; `compare` tells "different" from "undecided"."""
        if not isinstance(other, Represented) or self._given.shape != other._given.shape:
            return False
        related = isinstance(other, type(self)) or isinstance(self, type(other))
        if not related or (self._rows, self._columns) != (other._rows, other._columns):
            return False
        mine, theirs = self._dense(), other._dense()
        tolerance = positivity.slack(mine, self._is_exact and other._is_exact)
        return self is other or not positivity.cleaned(mine - theirs, tolerance)

    def __hash__(self) -> int:
        return hash(self._given.shape)

    def __repr__(self) -> str:
        rows, columns = self._given.shape
        frames = " -> ".join(dict.fromkeys(str(frame) for frame in (self._columns, self._rows) if frame))
        parts = [f"{type(self).__name__} {rows} x {columns}" + f" in {frames}" * bool(frames)]
        parts += (
            [f"parameters {', '.join(map(str, by_name(self.free_symbols)))}"] if self.free_symbols else []
        )
        parts += [] if self._is_exact else ["not exact"]
        small = rows * columns <= MAX_ENTRIES_IN_REPR and self._given.is_explicit
        return f"<{', '.join(parts)}{': ' + brief(self.matrix.tolist(), 400) if small else ''}>"
