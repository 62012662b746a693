"""Generators of dynamics as rate matrices."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy as sp

from ..budget import DEFAULT_BUDGET, allowing
from ..errors import QplexError, brief
from ..exact.algebra.expressions.symbols import by_name
from ..exact.algebra.matrices import to_floats
from ..exact.algebra.matrices.inputs import ScalarLike, read_real, read_scalar
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.algebra.simplify.shortening import shortened
from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame, require_frame
from ..frames.internal import declared_subsystems, subsystems
from ..partners import qiskit, qutip
from ..partners.operands import Given, MapLike, OperatorLike, as_operator, read_any, read_operator
from . import clocks, long_times
from .base import Represented
from .dynamics import correlations, denoising, eigenvalues
from .from_callable import read_map
from .gksl import read_gksl
from .internal import build, solution_of, stored, wrap
from .maps import superoperators
from .maps.framing import frame_for, frame_for_size, in_frame
from .maps.liouvillian import MAX_DENSE_DIM, Lindbladian, Liouvillian
from .physicality import judging, kraus
from .propagator import Propagator
from .readout import Readout
from .results import bases
from .results.stored import Stored
from .state import State


def _on_operators(given: Given, frame: Frame | None, name: str) -> Stored:
    out, inp = superoperators.dimensions(given.matrix)
    if out != inp:
        raise QplexError(f"{name} should keep the dimension, but maps dimension {inp} to {out}.")
    frame = frame_for(inp, frame, "frame", "the map", given.inp)
    return Stored.of(Liouvillian(given.matrix), frame, frame, given.is_exact)


def _require_state(value: object, name: str) -> State:
    if not isinstance(value, State):
        raise QplexError(
            f"{name} should be a State, such as State.from_density(rho), but is {brief(repr(value))}."
        )
    return value


@isolated
class Generator(Represented):
    """The generator of a master equation (a Liouvillian), as the matrix L in dp/dt = L p.

    Its entries are L_lk = Tr(E_l L(e_k)), for the frame's effects E and their duals e, with hbar = 1. The
    columns sum to 0 if the trace is preserved. Most generators are made by `from_gksl`. They are immutable,
    and can be added, subtracted, and multiplied or divided by scalars.

    Parameters
    ----------
    matrix : OperatorLike
        The d² x d² matrix in the frame. Only its shape is checked. A superoperator of QuTiP or Qiskit is
        converted.
    frame : Frame, optional
        The frame that the matrix refers to. The default is `frames.default(d)`.

    Raises
    ------
    QplexError
        If the matrix is not d² x d², if it does not fit the frame, or if it is a Hamiltonian of QuTiP or
        Qiskit, which belongs in `from_gksl`.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> sq.Generator(sp.ones(4) - 4 * sp.eye(4)).spectrum()
    {0: 1, -4: 3}
    """

    def __init__(self, matrix: OperatorLike, frame: Frame | None = None) -> None:
        given = read_any(matrix, "matrix")
        if given.kind == "map":
            vars(self)["_stored"] = _on_operators(given, frame, "matrix")
            return
        framed = in_frame(
            as_operator(given, "matrix", square=True), 0, "For a Hamiltonian, use Generator.from_gksl."
        )
        frame = frame_for_size(framed.shape[0], frame, "frame", "rows")
        self._set_matrix(framed, frame, frame, given.is_exact)

    @classmethod
    def from_gksl(
        cls,
        hamiltonian: OperatorLike | None,
        jumps: Iterable[OperatorLike] = (),
        frame: Frame | None = None,
        *,
        rates: Sequence[ScalarLike] | OperatorLike | None = None,
        time: sp.Symbol | None = None,
    ) -> Generator:
        """The generator of a Lindblad (GKSL) master equation.

        With hbar = 1,

            d rho/dt = -i [H, rho] + sum_mn r_mn (A_m rho A_n† - {A_n† A_m, rho} / 2).

        By default r is the identity, so the jump sqrt(gamma) |0><1| empties level 1 at the rate gamma. A
        square root such as sqrt(gamma) is taken to be real: give a rate that may be negative in `rates`.

        Parameters
        ----------
        hamiltonian : OperatorLike or None
            The Hermitian d x d matrix H. It may be None or 0. As in QuTiP, the list [H0, [H1, c1], ...]
            stands for H0 + c1 H1 + ..., where each coefficient is a number or a SymPy expression.
        jumps : iterable of OperatorLike, optional
            The d x d jump operators A_m (collapse operators). A superoperator of QuTiP or Qiskit, here or
            as `hamiltonian`, is added as it is. A jump [A, c] is c A, so its rate is |c|^2.
        frame : Frame, optional
            The frame of the result. The default is `frames.default(d)`.
        rates : sequence of ScalarLike, or OperatorLike, optional
            One real rate of either sign for each jump, or the Hermitian matrix r (the Kossakowski matrix).
        time : sympy.Symbol, optional
            The time, on which H, the jumps and the rates may then depend.

        Returns
        -------
        Generator
            It is not checked to be physical: ask `is_physical`.

        Raises
        ------
        QplexError
            If H or r is not Hermitian, if the dimensions or the numbers of rates and jumps disagree, if
            nothing gives the dimension or it exceeds 256, if the roots in the operators are real for no
            values, or if a coefficient is text, a Python function or an array.

        References
        ----------
        V. Gorini, A. Kossakowski and E. C. G. Sudarshan, J. Math. Phys. 17, 821 (1976).
        G. Lindblad, Commun. Math. Phys. 48, 119 (1976).

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> gamma = sp.Symbol("gamma", positive=True)
        >>> sq.Generator.from_gksl(None, [[[0, sp.sqrt(gamma)], [0, 0]]]).spectrum()
        {0: 1, -gamma: 1, -gamma/2: 2}
        >>> X, Z = [[0, 1], [1, 0]], [[1, 0], [0, -1]]
        >>> sq.Generator.from_gksl([Z, [X, gamma]]) == sq.Generator.from_gksl([[1, gamma], [gamma, -1]])
        True
        """
        return wrap(cls, read_gksl(hamiltonian, jumps, frame, rates, time))

    @classmethod
    def from_map(cls, function: MapLike, frame: Frame | None = None, *, dim: int | None = None) -> Generator:
        """The generator of a right-hand side rho -> d rho/dt, or of a Liouvillian.

        Parameters
        ----------
        function : MapLike
            A linear function of a SymPy matrix, or a superoperator of QuTiP or Qiskit. A function that
            preserves the trace may take Tr rho to be 1, so a constant term C means C Tr rho.
        frame : Frame, optional
            The frame of the result. The default is `frames.default(d)`.
        dim : int, optional
            The dimension d of the function's argument. The default is that of `frame`, or else 2.

        Returns
        -------
        Generator
            It is not checked to be physical.

        Raises
        ------
        QplexError
            If the function is not linear, changes the dimension, or has a constant term although it does
            not preserve the trace.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_map(lambda rho: sp.eye(2) / 2 - rho).spectrum()
        {0: 1, -1: 3}
        """
        return wrap(cls, _on_operators(read_map(function, frame, dim, 0), frame, "function"))

    @classmethod
    def from_basis(cls, matrix: OperatorLike, name: str, frame: Frame | None = None) -> Generator:
        """The generator that has a given matrix in a basis of operators: the inverse of `in_basis`.

        Parameters
        ----------
        matrix : OperatorLike
            A d² x d² matrix. Only its shape is checked.
        name : {"pauli", "wigner", "columns", "rows", "chi"}
            The basis, as in `in_basis`.
        frame : Frame, optional
            The frame of the result. The default is `frames.default(d)`.

        Returns
        -------
        Generator
            It is not checked to be physical.

        Raises
        ------
        QplexError
            If the basis is unknown, or the matrix has the wrong shape.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_basis(sp.diag(0, -1, -1, 0), "pauli").is_physical().holds
        True
        """
        whole, _, frame, is_exact = bases.from_basis(matrix, name, frame, False)
        return wrap(cls, _on_operators(Given(whole, is_exact), frame, "matrix"))

    def in_basis(self, name: str) -> sp.ImmutableMatrix:
        """The generator's matrix in a basis of operators, such as that of Bloch's equations.

        Parameters
        ----------
        name : {"pauli", "wigner", "columns", "rows", "chi"}
            "pauli" gives Tr(P_i L(P_j)) / d, with the Pauli strings P in the order I, X, Y, Z and qubit 0
            leftmost. "wigner", "columns" and "rows" give the matrix that acts on `State.in_basis(name)`;
            "columns" is QuTiP's Liouvillian. "chi" gives chi in L(rho) = sum_mn chi_mn P_m rho P_n.

        Returns
        -------
        sympy.ImmutableMatrix
            A d² x d² matrix, which does not depend on the frame's effects.

        Raises
        ------
        QplexError
            If the basis is unknown.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
        >>> decay.in_basis("pauli")[3, :]  # d<Z>/dt = 1 - <Z>
        Matrix([[1, 0, 0, -1]])
        """
        return bases.matrix_in(self._stored, name)

    def _with(self, liouvillian: Liouvillian, is_exact: bool = True, frame: Frame | None = None) -> Generator:
        return build(
            Generator, liouvillian, frame or self.frame, frame or self.frame, self.is_exact and is_exact
        )

    def _beside(self, other: Generator) -> tuple[Liouvillian, Liouvillian]:
        self._require_same_kind(other, Generator)
        mine, theirs = self._stored.liouvillian, stored(other).liouvillian
        if mine.clock and theirs.clock and mine.clock != theirs.clock:
            raise QplexError(
                f"one generator has the time {mine.clock}, and the other {theirs.clock}. Use one symbol."
            )
        return mine, theirs

    def to_frame(self, frame: Frame) -> Generator:
        """The same generator in another frame.

        Parameters
        ----------
        frame : Frame
            The new frame.

        Returns
        -------
        Generator
            Its matrix is similar to the old one, so the spectrum is the same.

        Raises
        ------
        QplexError
            If the frame has another dimension.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
        >>> decay.to_frame(sq.frames.pauli4()).frame
        <Frame Pauli-4: 4 effects in dimension 2>
        """
        held, dims = self._stored, declared_subsystems(self.frame)
        frame = frame_for(self.frame.dim, require_frame(frame, "frame"), "frame", "the generator", dims)
        return build(
            Generator, held.operator if held.is_exact else held.liouvillian, frame, frame, held.is_exact
        )

    def __add__(self, other: Generator) -> Generator:
        """`L + other`: both processes act on the same system.

        Parameters
        ----------
        other : Generator
            A generator in the same frame.

        Returns
        -------
        Generator
            The sum.

        Raises
        ------
        QplexError
            If the frames differ, or the two have different symbols for the time.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
        >>> (decay + decay).spectrum()
        {0: 1, -2: 1, -1: 2}
        """
        mine, theirs = self._beside(other)
        if self.frame != other.frame:
            raise QplexError(
                f"mismatched frames: {self.frame} and {other.frame}. Convert one with .to_frame()."
            )
        whole = mine.plus(theirs) if self.is_exact and other.is_exact else denoising.added(mine, theirs)
        return self._with(whole, other.is_exact, other.frame if declared_subsystems(other.frame) else None)

    def __mul__(self, factor: ScalarLike) -> Generator:
        """`L * factor` or `factor * L`: all frequencies and rates are scaled.

        Parameters
        ----------
        factor : ScalarLike
            A number or an expression.

        Returns
        -------
        Generator
            The multiple.

        Raises
        ------
        QplexError
            If the factor is no scalar.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
        >>> (sp.Symbol("gamma", positive=True) * decay).spectrum()
        {0: 1, -gamma: 1, -gamma/2: 2}
        """
        value, is_exact = read_scalar(factor, "factor")
        return self._with(self._stored.liouvillian.scaled(value), is_exact)

    __rmul__ = __mul__

    def __truediv__(self, divisor: ScalarLike) -> Generator:
        """`L / divisor`: all frequencies and rates are divided.

        Parameters
        ----------
        divisor : ScalarLike
            A number or an expression.

        Returns
        -------
        Generator
            The quotient.

        Raises
        ------
        QplexError
            If the divisor is 0, or no scalar.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
        >>> (decay / 2).canonical_form()[2]
        [1/2]
        """
        value, is_exact = read_scalar(divisor, "divisor")
        return self._with(self._stored.liouvillian.scaled((Matrix.identity(1) / value)[0, 0].expr), is_exact)

    def __sub__(self, other: Generator) -> Generator:
        """`L - other`.

        Parameters
        ----------
        other : Generator
            A generator in the same frame.

        Returns
        -------
        Generator
            The difference, which need not be physical.

        Raises
        ------
        QplexError
            If the frames differ, or the two have different symbols for the time.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> atom = sq.Generator.from_gksl(sp.diag(0, 1), [[[0, 1], [0, 0]]])
        >>> (atom - atom.hamiltonian_part()).spectrum()
        {0: 1, -1: 1, -1/2: 2}
        """
        self._require_same_kind(other, Generator)
        return self + other * -1

    def tensor(self, other: Generator) -> Generator:
        """The generator of two systems that evolve independently: the Kronecker sum L ⊗ I + I ⊗ L'.

        Parameters
        ----------
        other : Generator
            The generator L' of the system on the right.

        Returns
        -------
        Generator
            In the frame `self.frame.tensor(other.frame)`.

        Raises
        ------
        QplexError
            If `other` is no generator, or the two have different symbols for the time.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
        >>> decay.tensor(decay).steady_state().to_density().diagonal()
        Matrix([[1, 0, 0, 0]])
        """
        mine, theirs = self._beside(other)
        return self._with(mine.beside(theirs), other.is_exact, self.frame.tensor(other.frame))

    def propagator(
        self, t: ScalarLike, *, budget: float | None = DEFAULT_BUDGET, closed_form: bool = True
    ) -> Propagator:
        """The channel S(t) = exp(L t), which solves dS/dt = L S with S(0) = I.

        If the generator depends on the time, this is the time-ordered exponential from 0 to t. The closed
        form is sought when it is needed, so `observable @ propagator @ state` solves only for that mean
        value. `evalf` and `lambdify` need no closed form.

        Parameters
        ----------
        t : ScalarLike
            The time: a real number, symbol or expression.
        budget : float or None, default 60
            The seconds after which each call on the result gives up, `evalf` and `lambdify` included. None
            sets no limit. With a budget of your own, the closed form of an exact generator up to dimension
            32 is sought at once.
        closed_form : bool, default True
            False keeps a budget of your own from starting that search.

        Returns
        -------
        Propagator
            A `Channel` that also has `prove`. Its `singular` says where the formula does not hold: where a
            denominator vanishes, and for a generator that depends on the time, beyond a pole or at times
            that the formula does not cover, such as t < 0.

        Raises
        ------
        QplexError
            If t is not real. Later, `.matrix` refuses if no closed form is found within the budget, and
            `.matrix`, `evalf` and `lambdify` refuse a number for t that lies beyond a pole of the
            generator.

        Warns
        -----
        QplexWarning
            If the generator holds the symbol `t` that is passed here, but `from_gksl` was not given
            `time=`. It is then taken to be the time. Any other undeclared symbol named t is held constant,
            with a warning too.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
        >>> decay.propagator(sp.Symbol("t", positive=True)).dual(sp.diag(0, 1)).tolist()
        [[0, 0], [0, exp(-t)]]
        """
        time, is_exact = read_real(t, "t")
        evolution = clocks.evolution(self._stored, time, budget)
        result = build(Propagator, evolution, self.frame, self.frame, self.is_exact and is_exact)
        if (
            closed_form
            and budget is not DEFAULT_BUDGET
            and result.is_exact
            and self.frame.dim <= MAX_DENSE_DIM
        ):
            _ = solution_of(result).factors
        return result

    def evolve(self, state: State, t: ScalarLike, *, budget: float | None = DEFAULT_BUDGET) -> State:
        """The solution p(t) = S(t) p(0) of the master equation, where S is the `propagator`.

        The closed form is sought when it is needed, and only on the part of the model that the state
        reaches (its Krylov subspace). So `expectation` on the result can be far cheaper than `.matrix`.

        Parameters
        ----------
        state : State
            The state at time 0, in the generator's frame.
        t : ScalarLike
            The time: a real number, symbol or expression.
        budget : float or None, default 60
            The seconds after which each call on the result gives up, `evalf` and `lambdify` included. None
            sets no limit.

        Returns
        -------
        State
            The state at time t. Its `singular` says where the formula does not hold, and `prove` checks it.

        Raises
        ------
        QplexError
            If `state` is no `State` in this frame, or t is not real.

        Warns
        -----
        QplexWarning
            If the generator holds a time that was not declared, as for `propagator`.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> gamma, t = sp.symbols("gamma t", positive=True)
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]], rates=[gamma])
        >>> decay.evolve(sq.State.from_density([0, 1]), t).expectation(sp.diag(0, 1))
        exp(-gamma*t)
        """
        _require_state(state, "state")
        return self.propagator(t, budget=budget, closed_form=False) @ state

    def spectrum(self, *, budget: float | None = DEFAULT_BUDGET) -> dict[sp.Expr, int]:
        """The eigenvalues of the Liouvillian: minus the decay rates, plus i times the frequencies.

        They hold for generic parameters, and do not depend on the frame. For the spectrum of emitted light,
        see `power_spectrum`.

        Parameters
        ----------
        budget : float or None, default 60
            The seconds after which the call gives up. None sets no limit.

        Returns
        -------
        dict
            {eigenvalue: algebraic multiplicity}. A root of a factor of degree three or more is a numbered
            `PolynomialRoot`, which can be evaluated. A generator that is not exact gives floats.

        Raises
        ------
        QplexError
            If the generator depends on the time, or the budget runs out.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> gamma, t = sp.symbols("gamma t", positive=True)
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]], rates=[gamma])
        >>> decay.spectrum()
        {0: 1, -gamma: 1, -gamma/2: 2}
        """
        with allowing(budget):
            liouvillian = clocks.constant_liouvillian(self._stored, "spectrum")
            uncertainty = long_times.uncertainty_of(self._stored)
            if uncertainty is not None and not liouvillian.free_symbols:
                return eigenvalues.rough_eigenvalues(liouvillian, uncertainty)
            found = eigenvalues.eigenvalues(liouvillian.matrix)
            return {
                (shortened if self.is_exact else to_floats.with_floats)(x): n
                for x, n in sorted(found.items(), key=lambda pair: pair[0] != 0)
            }

    def rotating_frame(self) -> tuple[sp.ImmutableMatrix, Generator]:
        """A rotating frame (an interaction picture) in which the generator is constant in time.

        The state there is exp(i F t) rho exp(-i F t). No term is dropped: this is no rotating-wave
        approximation.

        Returns
        -------
        F : sympy.ImmutableMatrix
            The Hamiltonian of the rotation. It is not unique.
        generator : Generator
            The constant generator of the rotated state.

        Raises
        ------
        QplexError
            If the generator does not depend on a time that was declared with `time=`, or no such F is
            found.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> w, t = sp.symbols("w t", positive=True)
        >>> drive = sp.Matrix([[0, sp.exp(sp.I * w * t)], [sp.exp(-sp.I * w * t), 0]])
        >>> sq.Generator.from_gksl(drive, time=t).rotating_frame()[0].tolist()
        [[0, 0], [0, w]]
        """
        frame, inner = clocks.rotating_frame(self._stored, "rotating_frame")
        return to_floats.presented(frame.hamiltonian, self.is_exact), self._with(inner)

    def _rotated(self, question: str, budget: float | None) -> tuple[Propagator, Generator]:
        """The channel from the rotating frame to the laboratory, and the constant generator there."""
        frame, inner = clocks.rotating_frame(self._stored, question)
        turn = frame.turn(inner.clock, budget)
        return build(Propagator, turn, self.frame, self.frame, self.is_exact), self._with(inner)

    def steady_states(self, *, budget: float | None = DEFAULT_BUDGET) -> list[State]:
        """Linearly independent solutions of L p = 0, for generic parameters.

        Every other steady state is an affine combination of them. Under a drive that `rotating_frame`
        removes, they are the steady states of that frame as the laboratory sees them, and hold the time.

        Parameters
        ----------
        budget : float or None, default 60
            The seconds after which the call gives up. None sets no limit.

        Returns
        -------
        list of State
            As many as the kernel of L has dimensions. The choice among them is not unique.

        Raises
        ------
        QplexError
            If there is none, if the generator depends on the time in every rotating frame that is tried, or
            if the budget runs out.

        Warns
        -----
        QplexWarning
            If the generator is found to have solutions that grow, so that these states are not approached.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> dephasing = sq.Generator.from_gksl(None, [sp.diag(1, -1)])
        >>> [state.expectation(sp.diag(1, -1)) for state in dephasing.steady_states()]
        [1, -1]
        """
        with allowing(budget):
            if clocks.varies(self._stored):
                turn, inner = self._rotated("steady_states", budget)
                return [turn @ state for state in inner.steady_states(budget=budget)]
            return list(long_times.steady_states(self._stored, "steady_states")[1])

    def steady_state(self, initial: State | None = None, *, budget: float | None = DEFAULT_BUDGET) -> State:
        """The state with L p = 0 and trace 1, or the one that a given state tends to.

        With `initial`, it is the average of exp(L t) p(0) over long times, so oscillations that never decay
        are averaged out. Under a drive that `rotating_frame` removes, it is the steady state of that frame
        as the laboratory sees it, which holds the time.

        Parameters
        ----------
        initial : State, optional
            The state at time 0. It is needed only if there are several steady states.
        budget : float or None, default 60
            The seconds after which the call gives up. None sets no limit.

        Returns
        -------
        State
            The formula for generic parameters. Its `singular` shows where a denominator vanishes, and where
            solutions grow, so that the state is not approached. `prove` checks it.

        Raises
        ------
        QplexError
            If there is no steady state, if there are several and `initial` is not given, if the solution
            from `initial` grows without bound, if the generator depends on the time in every rotating frame
            that is tried, or if the budget runs out.

        Warns
        -----
        QplexWarning
            If the state is stationary, but the generator is found to have solutions that grow.

        Notes
        -----
        At special values, such as those that make a dark state, the formula may be one steady state among
        several, and `singular` need not show that. With `initial`, it does.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> Omega, gamma, t = sp.symbols("Omega gamma t", positive=True)
        >>> lower = sp.Matrix([[0, 1], [0, 0]])
        >>> atom = sq.Generator.from_gksl(Omega / 2 * (lower + lower.T), [lower], rates=[gamma])
        >>> atom.steady_state().expectation(sp.diag(0, 1))
        Omega**2/(2*Omega**2 + gamma**2)
        """
        with allowing(budget):
            if clocks.varies(self._stored):
                turn, inner = self._rotated("steady_state", budget)
                return turn @ inner.steady_state(initial, budget=budget)
            if initial is None:
                return long_times.only_steady_state(self._stored)
            self._require_fit(_require_state(initial, "initial"))
            return long_times.average_from(self._stored, initial)

    def _pair(self, first: OperatorLike, second: OperatorLike) -> tuple[Matrix, Matrix, bool]:
        reads = [read_operator(value, name, square=True) for value, name in ((first, "A"), (second, "B"))]
        for read, name in zip(reads, "AB", strict=True):
            frame_for(read.matrix.shape[0], self.frame, "the generator", name)
        return reads[0].matrix, reads[1].matrix, all(read.is_exact for read in reads)

    def correlation(
        self,
        A: OperatorLike,
        B: OperatorLike,
        t: ScalarLike,
        state: State | None = None,
        *,
        budget: float | None = DEFAULT_BUDGET,
        readout: bool = False,
    ) -> sp.Expr | Readout:
        """The two-time correlation <A(t) B(0)>, by the quantum regression theorem.

        For t >= 0 it is Tr(A exp(L t)[B rho]). The product <A><B> is not subtracted. In the steady state t
        may also be negative, and it is then Tr(B exp(-L t)[rho A]).

        Parameters
        ----------
        A, B : OperatorLike
            Any d x d operators. B acts at time 0, and A at time t.
        t : ScalarLike
            The lag. For a symbol of unknown sign, the formula is that for t >= 0. A readout then has t < 0
            in `singular`, and its `subs`, `evalf` and `lambdify` take the other formula there.
        state : State, optional
            The state rho at time 0. The default is the steady state.
        budget : float or None, default 60
            The seconds after which the call gives up. None sets no limit.
        readout : bool, default False
            Whether to return a `Readout` in place of an expression. It has `closed_form`, `singular` and
            `prove`, and its `subs`, `evalf` and `lambdify` are right at singular points, or refuse.

        Returns
        -------
        sympy.Expr or Readout
            The correlation, which is complex in general.

        Raises
        ------
        QplexError
            If the generator depends on the time or holds the symbol t, if the lag is negative and `state`
            is given, if the steady state is needed and is not unique, if a dimension does not fit, or if
            the budget runs out.

        References
        ----------
        M. Lax, Phys. Rev. 129, 2342 (1963).

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> lower, t = sp.Matrix([[0, 1], [0, 0]]), sp.Symbol("t", positive=True)
        >>> sq.Generator.from_gksl(None, [lower]).correlation(lower, lower.T, t)
        exp(-t/2)
        """
        (first, second, is_exact), (time, is_simple) = self._pair(A, B), read_real(t, "t")
        with allowing(budget):
            liouvillian, is_steady = clocks.constant_liouvillian(self._stored, "correlation"), state is None
            if time in liouvillian.free_symbols or (time != 0 and time.is_nonpositive and not is_steady):
                raise QplexError(
                    f"t should be a time from 0 on that the generator does not hold, but is {time}."
                )
            state = self.steady_state(budget=budget) if state is None else _require_state(state, "state")
            self._require_fit(state)
            by_name(self.free_symbols | time.free_symbols)
            ahead, behind = (clocks.exponential(self._stored, lag, budget) for lag in (time, -time))
            start = stored(state).operator
            whole = correlations.lagged(
                correlations.correlation(first, ahead, second, start),
                correlations.correlation(second, behind, first, start, on_the_left=False)
                if is_steady
                else None,
                time,
            )
            result = build(
                Readout, whole, None, None, self.is_exact and state.is_exact and is_exact and is_simple
            )
            return result if readout else result.matrix[0]

    def power_spectrum(
        self,
        A: OperatorLike,
        B: OperatorLike,
        omega: ScalarLike,
        *,
        budget: float | None = DEFAULT_BUDGET,
        readout: bool = False,
    ) -> sp.Expr | Readout:
        """The Fourier transform of a correlation in the steady state (the Wiener-Khinchin theorem).

            S(omega) = integral over all s of (<A(s) B(0)> - <A><B>) exp(-i omega s) ds.

        There is no factor 1/(2 pi), and the coherent delta peak is left out. With A = a† and B = a it is
        the incoherent emission spectrum, and a mode with H = w a†a has its line at omega = +w.

        Parameters
        ----------
        A, B : OperatorLike
            Any d x d operators, as in `correlation`.
        omega : ScalarLike
            The angular frequency: a real number, symbol or expression.
        budget : float or None, default 60
            The seconds after which the call gives up. None sets no limit.
        readout : bool, default False
            Whether to return a `Readout` in place of an expression. It has `closed_form`, `singular` and
            `prove`, and its `subs`, `evalf` and `lambdify` are right at singular points, or refuse.

        Returns
        -------
        sympy.Expr or Readout
            A rational function of omega, which is real if A = B†. A readout's `singular` also shows where
            solutions grow. The integral diverges there, and `subs`, `evalf` and `lambdify` refuse.

        Raises
        ------
        QplexError
            If the generator depends on the time or is found not to be physical, if its steady state is not
            unique, if a dimension does not fit, or if the budget runs out.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> lower, omega = sp.Matrix([[0, 1], [0, 0]]), sp.Symbol("omega", real=True)
        >>> sq.Generator.from_gksl(None, [lower]).power_spectrum(lower, lower.T, omega)
        4/(4*omega**2 + 1)
        """
        (first, second, is_exact), (frequency, is_simple) = self._pair(A, B), read_real(omega, "omega")
        with allowing(budget):
            liouvillian = clocks.constant_liouvillian(self._stored, "power_spectrum")
            by_name(self.free_symbols | frequency.free_symbols)
            if liouvillian.dim <= MAX_DENSE_DIM and (verdict := self.is_physical()).holds is False:
                raise QplexError(
                    f"the integral may diverge, as the generator is not physical. {verdict.reason}"
                )
            whole = correlations.power_spectrum(
                liouvillian, first, second, stored(self.steady_state(budget=budget)).operator, frequency
            )
            result = build(Readout, whole, None, None, self.is_exact and is_exact and is_simple)
            return result if readout else result.matrix[0]

    def to_gksl(self) -> tuple[sp.ImmutableMatrix, list[sp.ImmutableMatrix]]:
        """A Hamiltonian and jump operators that `from_gksl` turns into this generator.

        They are valid where the generator is physical. For rates of either sign, use `canonical_form`.

        Returns
        -------
        hamiltonian : sympy.ImmutableMatrix
            The traceless H.
        jumps : list of sympy.ImmutableMatrix
            The fewest traceless jumps, each with the root of its rate. They are unique only up to a unitary
            mixing.

        Raises
        ------
        QplexError
            If the generator is physical for no parameter values.

        Warns
        -----
        QplexWarning
            If the jumps are singular at some parameter values. The message names those.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> hamiltonian, jumps = sq.Generator.from_gksl(sp.diag(0, 2), [[[0, 3], [0, 0]]]).to_gksl()
        >>> hamiltonian.tolist(), jumps[0].tolist()
        ([[-1, 0], [0, 1]], [[0, 3], [0, 0]])
        """
        if (verdict := self.is_physical()).holds is False:
            raise QplexError(f"the generator has no GKSL form. {verdict.reason}")
        generator = self._stored.denoised.matrix
        with kraus.refusing("the generator has no jump operators"):
            jumps = kraus.operators_of(
                superoperators.dissipative_choi(generator), self.frame.dim, self.is_exact, verdict.condition
            )
        return to_floats.presented(superoperators.hamiltonian_of(generator), self.is_exact), jumps

    def canonical_form(self) -> tuple[sp.ImmutableMatrix, list[sp.ImmutableMatrix], list[sp.Expr]]:
        """The master equation with its Kossakowski matrix made diagonal, so that the rates are unique.

        `from_gksl(hamiltonian, jumps, rates=rates)` gives the generator back. For a generator that depends
        on the time, a negative rate marks the times at which the dynamics is not CP-divisible.

        Returns
        -------
        hamiltonian : sympy.ImmutableMatrix
            The traceless H.
        jumps : list of sympy.ImmutableMatrix
            Traceless operators with Tr(A_m† A_n) = 1 for m = n, and 0 otherwise.
        rates : list of sympy.Expr
            The non-zero eigenvalues of the Kossakowski matrix, which may be negative: one for each jump.

        Raises
        ------
        QplexError
            If the generator does not preserve the trace and Hermiticity, or its rates have no closed form.

        References
        ----------
        M. J. W. Hall, J. D. Cresser, L. Li and E. Andersson, Phys. Rev. A 89, 042120 (2014).

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Generator.from_gksl(None, [[[0, 2], [0, 0]]], rates=[-1]).canonical_form()[2]
        [-4]
        """
        generator = self._stored.denoised.matrix
        jumps, rates = kraus.canonical(generator, self.is_exact)
        return to_floats.presented(superoperators.hamiltonian_of(generator), self.is_exact), jumps, rates

    def hamiltonian_part(self) -> Generator:
        """The orthogonal projection onto the generators of unitary evolution.

        Returns
        -------
        Generator
            rho -> -i [H, rho], for the H that goes with traceless jumps, as in `canonical_form`. What is
            left of the generator is its dissipator.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> atom = sq.Generator.from_gksl(sp.diag(0, 1), [[[0, 1], [0, 0]]])
        >>> atom.hamiltonian_part() == sq.Generator.from_gksl(sp.diag(0, 1))
        True
        """
        liouvillian = self._stored.liouvillian
        return self._with(
            Lindbladian(superoperators.hamiltonian_of(liouvillian.matrix), [], liouvillian.timing)
        )

    def negativity(self) -> sp.Expr:
        """Minus the sum of the negative entries off the diagonal.

        It depends on the frame, and is 0 for the rate matrix of a classical Markov chain.

        Returns
        -------
        sympy.Expr
            A rate. An entry x of unknown sign contributes Max(0, -x).

        Raises
        ------
        QplexError
            If the matrix has complex entries.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_gksl(sp.diag(1, -1) / 2).negativity()
        2
        """
        return judging.negativity(self._stored, diagonal=False)

    def is_physical(self, *, method: str = "fast") -> Verdict:
        """Whether it has the GKSL (Lindblad) form, so that exp(L t) is a channel for all t >= 0.

        It has if it preserves the trace and Hermiticity, and its Kossakowski matrix is positive
        semidefinite. For a generator that depends on the time, the condition gives the times at which the
        dynamics is CP-divisible.

        Parameters
        ----------
        method : {"fast", "paper"}, default "fast"
            "fast" works on operators. "paper" stays with probability vectors, and uses the star product,
            the Newton-Girard identities and the Routh-Hurwitz criterion. It is slower, and reaches states
            on five qubits and maps on two.

        Returns
        -------
        Verdict
            `holds` is True, False or None, and `condition` says for which parameters the statement is true.

        Raises
        ------
        QplexError
            If `method` is unknown, or the object is too large for it.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_gksl(None, [sp.diag(1, -1)], rates=[sp.Symbol("g")]).is_physical().condition
        g >= 0
        """
        return judging.is_generator(self._stored, method)

    def is_hamiltonian(self) -> Verdict:
        """Whether it generates unitary evolution: L(rho) = -i [H, rho] for some Hermitian H.

        Returns
        -------
        Verdict
            `holds` is True, False or None, and `condition` says for which parameters the statement is true.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_gksl(sp.diag(1, -1)).is_hamiltonian().holds
        True
        """
        return judging.is_hamiltonian(self._stored)

    def is_stochastic(self) -> Verdict:
        """Whether it is a classical rate matrix in its frame, so that exp(L t) is stochastic for t >= 0.

        It is if no entry off the diagonal is negative, and each column sums to 0.

        Returns
        -------
        Verdict
            `holds` is True, False or None, and `condition` says for which parameters the statement is true.

        Raises
        ------
        QplexError
            If the matrix has complex entries.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_gksl(None, [sp.diag(1, -1)]).is_stochastic().holds
        True
        """
        return judging.is_stochastic(self._stored, as_generator=True)

    def to_qutip(self) -> qutip.Qobj:
        """The Liouvillian as a QuTiP superoperator.

        Returns
        -------
        qutip.Qobj
            In floats, with the dimensions of the subsystems. It acts on stacked columns.

        Raises
        ------
        QplexError
            If a parameter has no value yet (use `subs`), or QuTiP is not installed.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_gksl(sp.diag(1, -1)).to_qutip().type
        'super'
        """
        return qutip.export_map(self._stored.dense(), subsystems(self.frame), subsystems(self.frame))

    def to_qiskit(self, *, reverse_qubits: bool = False) -> qiskit.SuperOp:
        """The Liouvillian as a Qiskit `SuperOp`.

        Parameters
        ----------
        reverse_qubits : bool, default False
            Qubit 0 is leftmost here, and rightmost in Qiskit. False keeps the matrices, and True keeps the
            qubits' numbers.

        Returns
        -------
        qiskit.quantum_info.SuperOp
            In floats. It acts on stacked columns.

        Raises
        ------
        QplexError
            If a parameter has no value yet (use `subs`), or Qiskit is not installed.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_gksl(sp.diag(1, -1)).to_qiskit().dim
        (2, 2)
        """
        dims = subsystems(self.frame)
        return qiskit.export_map(self._stored.dense(), dims, dims, reverse_qubits)
