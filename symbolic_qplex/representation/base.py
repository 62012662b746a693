"""What states, channels, measurements and generators have in common."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, Self

import mpmath
import sympy as sp

from ..display import Displayed
from ..errors import QplexError, brief, one_of
from ..exact.algebra.expressions.symbols import by_name
from ..exact.algebra.matrices.inputs import Values
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.numerics.precision import cached, isolated
from ..frames.frame import Frame, require_frame
from ..frames.internal import declared_subsystems
from .dynamics.evolution import within_budget
from .maps.framing import frame_for
from .physicality import judging
from .results import evaluation
from .results.closed_form import ClosedForm
from .results.stored import Stored

MAX_ENTRIES_IN_REPR = 16

_NO_WORK = frozenset(("__init__", "frame", "out_frame", "is_exact", "free_symbols", "closed_form"))


@functools.cache
def _has_budget(member: object) -> bool:
    """Whether the method takes a budget of its own, as every question does."""
    return inspect.isfunction(member) and "budget" in inspect.signature(member).parameters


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
        if method in _NO_WORK or _has_budget(getattr(type(self), method, None)):
            return nullcontext()
        return within_budget(self._stored.given, method not in ("subs", "evalf", "lambdify"))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def __getstate__(self) -> dict[str, Any]:
        return {"_stored": self._stored}

    @cached
    def matrix(self) -> sp.ImmutableMatrix:
        """The entries in the frame, as formulas for generic parameters.

        They do not hold where `singular` does. To put values in, use this object's own `subs` or `evalf`.

        Returns
        -------
        sympy.ImmutableMatrix
            A column for a state or a readout, and a row for an observable.

        Raises
        ------
        QplexError
            If no closed form is found within the budget. `evalf` and `lambdify` need none.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([1, 0], sq.frames.pauli4()).matrix.T
        Matrix([[1/3, 1/6, 1/6, 1/3]])
        """
        return self._stored.solution.in_full()

    @cached
    def closed_form(self) -> ClosedForm:
        """The entries with short names for rates and frequencies, as a textbook would print them.

        Returns
        -------
        ClosedForm
            It has `matrix`, `definitions` and `singular`, and is worked out when one of them is asked for.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> a, b, t = sp.symbols("a b t", positive=True)
        >>> spin = sq.Generator.from_gksl(sp.Matrix([[a, b], [b, -a]]) / 2)
        >>> spin.propagator(t).closed_form.definitions
        {mu: sqrt(a**2 + b**2)}
        """
        return ClosedForm(self._stored.solution)

    @property
    def singular(self) -> sp.Basic:
        """Where the formulas in `.matrix` do not hold.

        That is where a denominator vanishes, two roots meet or a long-time limit jumps, and what lies
        outside the result's domain: times beyond a pole of the generator, negative times or lags that the
        formula does not cover, and parameters at which solutions grow. `subs`, `evalf` and `lambdify` do
        not rely on the formulas there: they give the right value, or refuse if there is none. A steady
        state that is not approached comes with a warning.

        Returns
        -------
        sympy.Basic
            A condition on the parameters, which is False if there is no such place.

        Raises
        ------
        QplexError
            If no closed form is found within the budget.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> Omega, gamma, t = sp.symbols("Omega gamma t", positive=True)
        >>> lower = sp.Matrix([[0, 1], [0, 0]])
        >>> atom = sq.Generator.from_gksl(Omega / 2 * (lower + lower.T), [lower], rates=[gamma])
        >>> atom.evolve(sq.State.from_density([1, 0]), t).singular  # critical damping
        Eq(gamma, 4*Omega)
        """
        return self._stored.solution.singular

    @property
    def frame(self) -> Frame:
        """The frame that the entries refer to; for a channel, that of its input.

        Returns
        -------
        Frame
            The one that was given, or else `frames.default(d)`.

        Raises
        ------
        AttributeError
            For a `Readout`, which has no frame.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([1, 0]).frame
        <Frame tetrahedron: 4 effects in dimension 2>
        """
        if (frame := self._stored.columns or self._stored.rows) is None:
            raise AttributeError(f"a {type(self).__name__} has no frame")
        return frame

    @property
    def is_exact(self) -> bool:
        """Whether the object is free of rounding.

        A float within 4 ulp of a simple number, such as 0.6 or the root of 1/2, is read as that number.

        Returns
        -------
        bool
            False if it came from any other float. It then prints floats, and is judged to within rounding.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([0.6, 0.8]).is_exact, sq.State([0.123456789, 0.2, 0.3, 0.4]).is_exact
        (True, False)
        """
        return self._stored.is_exact

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters, those of the frames included.

        Returns
        -------
        frozenset of sympy.Symbol
            The symbols that `evalf` needs values for.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> p = sp.Symbol("p", positive=True)
        >>> mixed = sq.State.from_density(sp.diag(p, 1 - p))
        >>> mixed.free_symbols
        frozenset({p})
        """
        return self._stored.free_symbols

    def to_frame(self, frame: Frame) -> Self:
        """The same operators, in another frame.

        Parameters
        ----------
        frame : Frame
            The new frame.

        Returns
        -------
        Self
            An object of the same class, with other entries.

        Raises
        ------
        QplexError
            If the frame has another dimension.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([1, 0]).to_frame(sq.frames.pauli4()).matrix.T
        Matrix([[1/3, 1/6, 1/6, 1/3]])
        """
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
            raise QplexError(f"other should be {one_of(kind)}, but is {brief(repr(other))}.")

    def tensor(self, other: Self) -> Self:
        """The tensor product, with this object leftmost.

        Parameters
        ----------
        other : Self
            An object of the same class, for the subsystem on the right.

        Returns
        -------
        Self
            In the product of the frames. Its matrix is the Kronecker product.

        Raises
        ------
        QplexError
            If `other` is of another class.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([1, 0]).tensor(sq.State.from_density([0, 1])).to_density().diagonal()
        Matrix([[0, 1, 0, 0]])
        """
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

        The values go into the operators that were given, and a closed form is derived anew. So it is right
        at singular points, where SymPy's `subs` on `.matrix` is not.

        Parameters
        ----------
        values : dict
            {symbol or its name: value}. Keys that the object lacks are ignored. A key may also be an
            unspecified function, as in `{f(t): 2 * t}`. A value may lie on the boundary of its symbol's
            assumptions, such as 0 for a positive one.

        Returns
        -------
        Self
            A new object of the same class.

        Raises
        ------
        QplexError
            If a value contradicts its symbol's assumptions, makes a root in an operator complex, or hits a
            pole of the model; or if the result does not exist there. A time beyond a pole is refused later,
            when the entries are asked for.

        Warns
        -----
        QplexWarning
            If a steady state is stationary at these values, but not approached.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> p = sp.Symbol("p", positive=True)
        >>> mixed = sq.State.from_density(sp.diag(p, 1 - p))
        >>> mixed.subs({"p": "1/3"}).to_density().tolist()
        [[1/3, 0], [0, 2/3]]
        """
        return self._of(evaluation.subs(self._stored, values))

    def evalf(self, values: Values | None = None, digits: int = 15) -> mpmath.matrix:
        """The entries as numbers, to any precision. No closed form is needed.

        They come from ball arithmetic, whose error bounds are rigorous. Only where a generator that depends
        on the time has to be integrated numerically do the digits rest on an estimate.

        Parameters
        ----------
        values : dict, optional
            {symbol or its name: number}, for all the parameters. See `subs`.
        digits : int, default 15
            The number of correct digits, from 1 to 10000.

        Returns
        -------
        mpmath.matrix
            It has the shape of `.matrix`. Print it with `mpmath.nstr` to see more than 15 digits.

        Raises
        ------
        QplexError
            If a parameter has no number, if `subs` would refuse the values, if the time lies beyond a pole,
            or if the budget that was given to `propagator` or `evolve` runs out.

        Warns
        -----
        QplexWarning
            If a steady state is stationary at these values, but not approached.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> gamma, t = sp.symbols("gamma t", positive=True)
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]], rates=[gamma])
        >>> excited = decay.evolve(sq.State.from_density([0, 1]), t).expectation(sp.diag(0, 1), readout=True)
        >>> print(excited.evalf({gamma: 1, t: 1})[0])
        0.367879441171442
        """
        return evaluation.evalf(self._stored, values, digits)

    def lambdify(self, *symbols: sp.Symbol | str) -> Callable[..., Any]:
        """A NumPy function of the parameters, for plots and fits. No closed form is needed.

        At each point its error is within 1e-8 of the largest entry, at singular points too. A point at
        which floats would lose more, as beside an optical frequency, is worked out as by `evalf`.

        Parameters
        ----------
        *symbols : sympy.Symbol or str
            The function's arguments, in order. The default is all the parameters, sorted by name.

        Returns
        -------
        callable
            Its arguments broadcast against each other, and the two last axes of its result are the matrix.
            The result is real unless an imaginary part exceeds the error, and not finite at a pole of the
            model.

        Raises
        ------
        QplexError
            If a parameter is left out or given twice. The function itself refuses a point at which the
            result does not exist, as beyond a pole in time, and gives up when the budget of `propagator` or
            `evolve` runs out.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> gamma, t = sp.symbols("gamma t", positive=True)
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]], rates=[gamma])
        >>> excited = decay.evolve(sq.State.from_density([0, 1]), t).expectation(sp.diag(0, 1), readout=True)
        >>> excited.lambdify(gamma, t)(1, [0, 1, 2])[:, 0, 0].round(3).tolist()
        [1.0, 0.368, 0.135]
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
