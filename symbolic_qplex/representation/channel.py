"""Channels as pseudostochastic matrices."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn, Self, TypeAlias, overload

import sympy as sp

from ..budget import advising
from ..errors import QplexError, brief
from ..exact.algebra.matrices import to_floats
from ..exact.algebra.matrices.inputs import ScalarLike
from ..exact.algebra.matrices.matrix import Matrix, check_size, total
from ..exact.deciding import positivity, refusals
from ..exact.deciding.regions import Requirement
from ..exact.deciding.tolerance import Tolerance, product_envelope
from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame, require_frame
from ..frames.internal import declared_subsystems, factors_of, frame_of, subsystems
from ..frames.operators import vectorised
from ..partners import qiskit, qutip
from ..partners.operands import (
    Given,
    MapLike,
    OperatorLike,
    as_operator,
    declared_dims,
    is_foreign,
    read_any,
    read_operator,
    read_operators,
)
from .base import Represented
from .from_callable import read_map
from .internal import build, kind_named, stored, wrap
from .maps import superoperators
from .maps.composition import compose
from .maps.framing import discarding, frame_for, frame_for_size, in_frame
from .maps.tree import Explicit, Sandwiches
from .physicality import judging, kraus, markov
from .results import bases
from .results.stored import Stored
from .state import State

NEGLIGIBLE_WEIGHT = 1e-14  # of a Kraus operator, in a channel of floats

Generator: TypeAlias = Any  # generator.py imports this file, so its class is found by name


def _between_frames(
    given: Given, frame: Frame | None, out_frame: Frame | None, operators: Sequence[Matrix] = ()
) -> Stored:
    out, inp = superoperators.dimensions(given.matrix)
    frame = frame_for(inp, frame, "frame", "the input", given.inp)
    out_frame = frame_for(
        out, frame if out_frame is None and out == inp else out_frame, "out_frame", "the output", given.out
    )
    map_ = Sandwiches(given.matrix, (out, out), (inp, inp), tuple(operators)) if operators else given.matrix
    return Stored.of(map_, out_frame, frame, given.is_exact)


def _of_operators(
    reads: Sequence[Given], frame: Frame | None, out_frame: Frame | None, fault: str, label: str
) -> Stored:
    operators, is_exact = [read.matrix for read in reads], all(read.is_exact for read in reads)
    check_size((operators[0].shape[0] ** 2, operators[0].shape[1] ** 2))
    weight = total([operator.adjoint() @ operator for operator in operators])
    domain = sp.And(*(operator.reality_condition() for operator in operators))
    tolerance = Tolerance.for_probabilities(
        is_exact, *(product_envelope(k, k) for k in operators if not is_exact)
    )
    refusals.require_equal(weight, Matrix.identity(weight.shape[0]), tolerance, fault, label, domain)
    out, inp = declared_dims(read.out for read in reads), declared_dims(read.inp for read in reads)
    return _between_frames(
        Given(superoperators.from_kraus(operators), is_exact, "map", out, inp), frame, out_frame, operators
    )


@isolated
class Pseudostochastic(Represented):
    """What channels and measurements share: columns that should sum to 1."""

    def negativity(self) -> sp.Expr:
        """Minus the sum of the negative entries of the matrix.

        It depends on the frame, and is 0 for a stochastic matrix. It is not the negativity that measures
        entanglement.

        Returns
        -------
        sympy.Expr
            An entry x of unknown sign contributes Max(0, -x).

        Raises
        ------
        QplexError
            If the matrix has complex entries.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Channel.from_unitary(sp.diag(1, sp.I)).negativity()
        2
        """
        return judging.negativity(self._stored, diagonal=True)

    def is_stochastic(self) -> Verdict:
        """Whether the matrix is one of classical transition probabilities, in its frame.

        It is if no entry is negative, and each column sums to 1.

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
        >>> import symbolic_qplex as sq
        >>> flip = sq.Channel.from_unitary([[0, 1], [1, 0]])
        >>> flip.is_stochastic().holds
        True
        """
        return judging.is_stochastic(self._stored, as_generator=False)


@isolated
class Channel(Pseudostochastic):
    """A linear map Φ of density matrices, as the matrix S that acts on probability vectors.

    Its entries are S_lk = Tr(E_l Φ(e_k)), for the effects E of the output's frame and the duals e of the
    input's. S is pseudostochastic: its columns sum to 1, but entries may be negative. Most channels are
    made by `from_kraus` or `from_unitary`. They are immutable, and act and compose with `@`.

    Parameters
    ----------
    matrix : OperatorLike
        The d_out² x d_in² matrix in the frames. Only its shape is checked. A superoperator of QuTiP, or a
        channel of Qiskit or Aer, is converted.
    frame : Frame, optional
        The frame of the input. The default is `frames.default(d_in)`.
    out_frame : Frame, optional
        The frame of the output. The default is `frame` if the dimensions agree, and else
        `frames.default(d_out)`.

    Raises
    ------
    QplexError
        If the shape is wrong or does not fit the frames, or the matrix is a unitary of QuTiP or Qiskit,
        which belongs in `from_unitary`.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> sq.Channel(sp.eye(4)).is_physical().holds
    True
    """

    def __init__(
        self, matrix: OperatorLike, frame: Frame | None = None, out_frame: Frame | None = None
    ) -> None:
        given = read_any(matrix, "matrix")
        if given.kind == "map":
            vars(self)["_stored"] = _between_frames(given, frame, out_frame)
            return
        framed, is_exact = in_frame(given, 1, "For a unitary, use Channel.from_unitary."), given.is_exact
        height, width = framed.shape
        frame = frame_for_size(width, frame, "frame", "columns")
        out_frame = frame if out_frame is None and height == width else out_frame
        self._set_matrix(framed, frame_for_size(height, out_frame, "out_frame", "rows"), frame, is_exact)

    @classmethod
    def from_kraus(
        cls, ops: Iterable[OperatorLike] | MapLike, frame: Frame | None = None, out_frame: Frame | None = None
    ) -> Channel:
        """The channel of an operator-sum (Kraus) representation: rho -> sum_k K_k rho K_k†.

        A square root such as sqrt(1 - p) is taken to be real, and `is_physical` reports where it is.

        Parameters
        ----------
        ops : iterable of OperatorLike, or MapLike
            The d_out x d_in operators K_k, or a channel of QuTiP or Qiskit.
        frame : Frame, optional
            The frame of the input. The default is `frames.default(d_in)`.
        out_frame : Frame, optional
            The frame of the output. The default is `frame` if the dimensions agree, and else
            `frames.default(d_out)`.

        Returns
        -------
        Channel
            The channel.

        Raises
        ------
        QplexError
            If there is no operator, if the shapes disagree, or if the K_k† K_k do not sum to the identity
            for all parameter values.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> p = sp.Symbol("p", positive=True)
        >>> damping = sq.Channel.from_kraus([sp.diag(1, sp.sqrt(1 - p)), [[0, sp.sqrt(p)], [0, 0]]])
        >>> damping.is_physical().condition
        p <= 1
        """
        fault, label = "the Kraus operators do not preserve the trace", "the sum of K†K"
        if is_foreign(ops) and not qiskit.is_list(ops) and (given := read_any(ops, "ops")).kind == "map":
            out, inp = superoperators.dimensions(given.matrix)
            weight = (superoperators.trace_row(out) @ given.matrix).reshape(inp).transpose()
            refusals.require_equal(
                weight, Matrix.identity(inp), Tolerance.for_probabilities(given.is_exact), fault, label
            )
            return wrap(Channel, _between_frames(given, frame, out_frame))
        if not (reads := read_operators(ops, "ops")):
            raise QplexError("ops is empty. A channel has at least one Kraus operator.")
        return wrap(Channel, _of_operators(reads, frame, out_frame, fault, label))

    @classmethod
    def from_unitary(
        cls, unitary: OperatorLike, frame: Frame | None = None, out_frame: Frame | None = None
    ) -> Channel:
        """The channel rho -> U rho U†.

        Parameters
        ----------
        unitary : OperatorLike
            The d x d matrix U. Its global phase has no effect.
        frame : Frame, optional
            The frame of the input. The default is `frames.default(d_in)`.
        out_frame : Frame, optional
            The frame of the output. The default is `frame` if the dimensions agree, and else
            `frames.default(d_out)`.

        Returns
        -------
        Channel
            The channel.

        Raises
        ------
        QplexError
            If U is not square, or not unitary for all parameter values.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Channel.from_unitary([[0, 1], [1, 0]]).matrix[0, :]
        Matrix([[0, 0, 0, 1]])
        """
        read = read_operator(unitary, "unitary", square=True)
        fault = "the matrix is not unitary, so it does not preserve the trace"
        return wrap(Channel, _of_operators([read], frame, out_frame, fault, "U†U"))

    @classmethod
    def from_map(
        cls,
        function: MapLike,
        frame: Frame | None = None,
        out_frame: Frame | None = None,
        *,
        dim: int | None = None,
    ) -> Channel:
        """Any linear map of density matrices, physical or not.

        Parameters
        ----------
        function : MapLike
            A linear function of a SymPy matrix, or a superoperator of QuTiP or Qiskit. A function that
            preserves the trace may take Tr rho to be 1, so a constant term C means C Tr rho.
        frame : Frame, optional
            The frame of the input. The default is `frames.default(d_in)`.
        out_frame : Frame, optional
            The frame of the output. The default is `frame` if the dimensions agree, and else
            `frames.default(d_out)`.
        dim : int, optional
            The dimension d_in of the function's argument. The default is that of `frame`, or else 2.

        Returns
        -------
        Channel
            It is not checked to be physical.

        Raises
        ------
        QplexError
            If the function is not linear, fails on matrices of that dimension, or has a constant term
            although it does not preserve the trace.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Channel.from_map(lambda rho: rho.T).is_physical().holds
        False
        """
        return wrap(Channel, _between_frames(read_map(function, frame, dim, 1), frame, out_frame))

    @classmethod
    def from_choi(
        cls, choi: OperatorLike | State, frame: Frame | None = None, out_frame: Frame | None = None
    ) -> Channel:
        """The map of a Choi state, by the Choi-Jamiołkowski isomorphism: the inverse of `to_choi`.

        Parameters
        ----------
        choi : OperatorLike or State
            The matrix sum_ij |i><j| ⊗ Φ(|i><j|) / d_in, which has trace 1 and the input first; or a
            `State`, as from `choi_vector`. The Choi objects of QuTiP and Qiskit, which have trace d_in, are
            recognised.
        frame, out_frame : Frame, optional
            The frames of the input and the output. The defaults are the two halves of a state's frame, or
            else `frames.default`. If d_in and d_out differ, a matrix needs one of them.

        Returns
        -------
        Channel
            It is not checked to be physical.

        Raises
        ------
        QplexError
            If the trace is never 1, or the dimension does not split into d_in * d_out.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Channel.from_choi(sp.eye(4) / 4).matrix[0, :]
        Matrix([[1/4, 1/4, 1/4, 1/4]])
        """
        if isinstance(choi, State):
            state, is_exact = stored(choi).dense().reshape(choi.frame.dim), choi.is_exact
            frame, out_frame = _halves(choi.frame, frame, out_frame)
        elif (given := read_any(choi, "choi")).kind == "map":
            return wrap(Channel, _between_frames(given, frame, out_frame))
        else:
            state, is_exact, *_ = as_operator(given, "choi", square=True)
        size = state.shape[0]
        if frame is not None or out_frame is None:
            inp = math.isqrt(size) if frame is None else require_frame(frame, "frame").dim
        else:
            inp = max(size // require_frame(out_frame, "out_frame").dim, 1)
        if size % inp or (frame is None and out_frame is None and inp * inp != size):
            raise QplexError(
                f"choi has dimension {size}, which should be d_in * d_out. Give frame and out_frame."
            )
        trace = Matrix.of([[state.trace() - 1]])
        fault = f"choi should have trace 1, but has trace {brief(state.trace().expr)}. Divide it by its trace"
        refusals.require_possible(
            [Requirement(fault, positivity.vanishing(trace, Tolerance.for_probabilities(is_exact, state)))]
        )
        return wrap(
            Channel,
            _between_frames(Given(superoperators.from_choi(state * inp, inp), is_exact), frame, out_frame),
        )

    @classmethod
    def partial_trace(cls, frame: Frame, traced: int | Iterable[int]) -> Channel:
        """The channel that discards some subsystems.

        Parameters
        ----------
        frame : Frame
            The frame of the whole system, such as one made by `Frame.tensor`.
        traced : int or iterable of int
            The tensor factors to discard, counted from 0 on the left. QuTiP's `ptrace` takes those to keep.

        Returns
        -------
        Channel
            From `frame` to the frame of the factors that stay.

        Raises
        ------
        QplexError
            If `traced` names a factor that does not exist, or all of them.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Channel.partial_trace(sq.frames.default(4), 1).matrix.shape
        (4, 16)
        """
        discard, kept = discarding(require_frame(frame, "frame"), traced)
        return build(Channel, discard, kept, frame, True)

    @classmethod
    def transition(cls, frame: Frame, out_frame: Frame) -> Channel:
        """The identity channel between two frames, whose matrix converts probability vectors.

        Parameters
        ----------
        frame, out_frame : Frame
            The frames to convert from and to.

        Returns
        -------
        Channel
            Its entries are Tr(E_l e_k), for the effects E of `out_frame` and the duals e of `frame`.

        Raises
        ------
        QplexError
            If the frames differ in dimension.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Channel.transition(sq.frames.pauli4(), sq.frames.tetrahedron()).is_stochastic().holds
        False
        """
        identity = Matrix.identity(require_frame(frame, "frame").dim ** 2)
        return wrap(Channel, _between_frames(Given(identity, True), frame, out_frame))

    @property
    def out_frame(self) -> Frame:
        """The frame of the output, to which the rows of the matrix belong.

        Returns
        -------
        Frame
            That of the input is `frame`.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> print(sq.Channel.partial_trace(sq.frames.default(4), 1).out_frame)
        tetrahedron
        """
        assert self._stored.rows is not None
        return self._stored.rows

    def to_frame(self, frame: Frame, out_frame: Frame | None = None) -> Self:
        """The same channel in other frames.

        Parameters
        ----------
        frame : Frame
            The new frame of the input.
        out_frame : Frame, optional
            The new frame of the output. The default is `frame` if the dimensions agree, and else the old
            one.

        Returns
        -------
        Channel
            The same map of operators, with another matrix.

        Raises
        ------
        QplexError
            If a frame has the wrong dimension.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> flip = sq.Channel.from_unitary([[0, 1], [1, 0]])
        >>> flip.to_frame(sq.frames.pauli4()).is_stochastic().holds
        False
        """
        frame = frame_for(
            self.frame.dim,
            require_frame(frame, "frame"),
            "frame",
            "the input",
            declared_subsystems(self.frame),
        )
        if out_frame is None:
            out_frame = frame if frame.dim == self.out_frame.dim else self.out_frame
        out_frame = frame_for(
            self.out_frame.dim, out_frame, "out_frame", "the output", declared_subsystems(self.out_frame)
        )
        return build(type(self), self._stored.operator, out_frame, frame, self.is_exact)

    def tensor(self, other: Channel) -> Channel:
        """The tensor product Φ ⊗ Ψ: each channel acts on a subsystem of its own.

        Parameters
        ----------
        other : Channel
            The channel Ψ of the subsystem on the right.

        Returns
        -------
        Channel
            In the product frames. Its matrix is the Kronecker product.

        Raises
        ------
        QplexError
            If `other` is no channel.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> flip = sq.Channel.from_unitary([[0, 1], [1, 0]])
        >>> flip.tensor(flip).matrix.shape
        (16, 16)
        """
        self._require_same_kind(other, Channel)
        return wrap(Channel, self._stored.tensor(stored(other)))

    @overload
    def __matmul__(self, other: Channel) -> Channel: ...
    @overload
    def __matmul__(self, other: State) -> State: ...
    def __matmul__(self, other: Channel | State) -> Channel | State:
        """`channel @ state` applies the channel, and `second @ first` composes two.

        Parameters
        ----------
        other : Channel or State
            What comes first. Its frame, or that of its output, must be this channel's `frame`.

        Returns
        -------
        Channel or State
            An object of the same kind as `other`.

        Raises
        ------
        QplexError
            If the dimensions or the frames differ. Convert one with `to_frame`.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> flip = sq.Channel.from_unitary([[0, 1], [1, 0]])
        >>> (flip @ sq.State.from_density([1, 0])).to_density().tolist()
        [[0, 0], [0, 1]]
        """
        if not isinstance(other, Channel | State):
            raise QplexError(f"a channel acts on a Channel or a State, but {brief(repr(other))} came.")
        return self._after(other, State if isinstance(other, State) else Channel)

    def __mul__(self, other: Any) -> NoReturn:
        """Always refused: a channel composes, and acts on a state, with `@`.

        Parameters
        ----------
        other : object
            Anything.

        Raises
        ------
        QplexError
            Always.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> try:
        ...     sq.Channel(sp.eye(4)) * sq.State.from_density([1, 0])
        ... except sq.QplexError as error:
        ...     print(error)
        a channel composes, and acts on a state, with @ rather than *.
        """
        raise QplexError("a channel composes, and acts on a state, with @ rather than *.")

    def _choi(self) -> Matrix:
        return superoperators.to_choi(self._stored.dense()) / self.frame.dim

    def to_choi(self) -> sp.ImmutableMatrix:
        """The Choi state sum_ij |i><j| ⊗ Φ(|i><j|) / d_in, which has trace 1 and the input first.

        Returns
        -------
        sympy.ImmutableMatrix
            A square matrix of dimension d_in * d_out. The Choi matrices of QuTiP and Qiskit are d_in times
            it.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Channel(sp.eye(4)).to_choi()[0, :]
        Matrix([[1/2, 0, 0, 1/2]])
        """
        return to_floats.presented(self._choi(), self.is_exact)

    def choi_vector(self) -> State:
        """The probability vector of the Choi state `to_choi()`.

        Returns
        -------
        State
            In the frame `frame.tensor(out_frame)`.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Channel(sp.eye(4)).choi_vector().is_pure().holds
        True
        """
        return build(
            State,
            vectorised(self._choi()),
            self.frame.tensor(self.out_frame),
            None,
            self.is_exact,
        )

    @classmethod
    def from_basis(cls, matrix: OperatorLike, name: str, frame: Frame | None = None) -> Channel:
        """The map that has a given matrix in a basis of operators: the inverse of `in_basis`.

        Parameters
        ----------
        matrix : OperatorLike
            A d_out² x d_in² matrix, such as a Pauli transfer matrix. Only its shape is checked.
        name : {"pauli", "wigner", "columns", "rows", "chi"}
            The basis, as in `in_basis`.
        frame : Frame, optional
            The frame of the input, and of an output of the same dimension. The default is
            `frames.default(d)`.

        Returns
        -------
        Channel
            It is not checked to be physical.

        Raises
        ------
        QplexError
            If the basis is unknown, or the matrix has the wrong shape.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Channel.from_basis(sp.diag(0, 1, 0, 0), "chi").in_basis("pauli").diagonal()
        Matrix([[1, 1, -1, -1]])
        """
        whole, out, inp, is_exact = bases.from_basis(matrix, name, frame, False)
        return build(Channel, whole, out, inp, is_exact)

    def in_basis(self, name: str) -> sp.ImmutableMatrix:
        """The channel's matrix in a basis of operators, such as the Pauli transfer matrix.

        Parameters
        ----------
        name : {"pauli", "wigner", "columns", "rows", "chi"}
            "pauli" gives Tr(P_i Φ(P_j)) / d_in, with the Pauli strings P in the order I, X, Y, Z and qubit
            0 leftmost. "wigner", "columns" and "rows" give the matrix that acts on `State.in_basis(name)`.
            "chi" gives the process matrix in Φ(rho) = sum_mn chi_mn P_m rho P_n, which has trace 1;
            Qiskit's `Chi` is d times it.

        Returns
        -------
        sympy.ImmutableMatrix
            A d_out² x d_in² matrix, which does not depend on the frames' effects.

        Raises
        ------
        QplexError
            If the basis is unknown, or it is "chi" and the channel changes the dimension.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Channel.from_unitary(sp.diag(1, -1)).in_basis("chi").diagonal()
        Matrix([[0, 0, 0, 1]])
        """
        return bases.matrix_in(self._stored, name)

    def to_kraus(self) -> list[sp.ImmutableMatrix]:
        """The fewest Kraus operators K_k with Φ(rho) = sum_k K_k rho K_k†.

        They are valid where the channel is physical, and unique only up to a unitary mixing.

        Returns
        -------
        list of sympy.ImmutableMatrix
            The d_out x d_in operators: as many as the rank of the Choi state, for generic parameters.

        Raises
        ------
        QplexError
            If the map is a channel for no parameter values.

        Warns
        -----
        QplexWarning
            If the operators are singular somewhere although the channel is not. The message names the
            place.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> flip = sq.Channel.from_unitary([[0, 1], [1, 0]])
        >>> [operator.tolist() for operator in flip.to_kraus()]
        [[[0, 1], [1, 0]]]
        """
        with advising("Give some parameters values first, with subs."):
            if (known := kraus.known_operators(self._stored.operator)) is not None:
                return [to_floats.presented(operator, self.is_exact) for operator in known]
            if (verdict := self.is_physical()).holds is False:
                raise QplexError(f"the map has no Kraus operators, as it is no channel. {verdict.reason}")
            choi = superoperators.to_choi(self._stored.dense())
            with kraus.refusing("the map has no Kraus operators"):
                return kraus.operators_of(
                    choi, self.frame.dim, self.is_exact, verdict.condition, NEGLIGIBLE_WEIGHT
                )

    def dual(self, operator: OperatorLike) -> sp.ImmutableMatrix:
        """The adjoint map Φ* (the Heisenberg picture), with Tr(Φ*(A) rho) = Tr(A Φ(rho)).

        Parameters
        ----------
        operator : OperatorLike
            Any operator A on the output.

        Returns
        -------
        sympy.ImmutableMatrix
            The operator Φ*(A) on the input. With Kraus operators, it is sum_k K_k† A K_k.

        Raises
        ------
        QplexError
            If the operator does not have the dimension of the output.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> flip = sq.Channel.from_unitary([[0, 1], [1, 0]])
        >>> flip.dual(sp.diag(1, -1)).tolist()
        [[-1, 0], [0, 1]]
        """
        matrix, is_exact, *_ = read_operator(operator, "operator", square=True)
        frame_for(matrix.shape[0], self.out_frame, "the output", "operator")
        row = compose(Explicit(matrix.transpose().reshape(1), (1, 1), matrix.shape), self._stored.operator)
        entries = Stored.of(row, None, self.frame, self.is_exact and is_exact).on_operators()
        return entries.reshape(self.frame.dim, self.frame.dim).T

    def is_physical(self, *, method: str = "fast") -> Verdict:
        """Whether the map is completely positive and preserves the trace (CPTP).

        By Choi's theorem, it is completely positive if and only if its Choi state is positive semidefinite.
        For a propagator, the verdict is undecided where the result is not claimed, as beyond a pole in
        time.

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

        References
        ----------
        M.-D. Choi, Linear Algebra Appl. 10, 285 (1975).

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> x = sp.Symbol("x")
        >>> sq.Channel.from_map(lambda rho: x * rho + (1 - x) * sp.eye(2) / 2).is_physical().condition
        (x >= -1/3) & (x <= 1)
        """
        return judging.is_channel(self._stored, method)

    def to_generator(self, t: ScalarLike = 1) -> Generator:
        """The constant generator L = log(S) / t, by the principal matrix logarithm.

        It need not be physical, and another branch of the logarithm may be: see `is_markovian`.

        Parameters
        ----------
        t : ScalarLike, default 1
            The time that the channel takes.

        Returns
        -------
        Generator
            It is exact where the characteristic polynomial has factors up to degree two. Otherwise it comes
            from mpmath, and `is_exact` is False.

        Raises
        ------
        QplexError
            If t is 0, if the channel changes the dimension, or if no real principal logarithm is found, as
            for an eigenvalue that is 0 or negative.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Channel.from_basis(sp.diag(1, 0.5, 0.5, 1), "pauli").to_generator().spectrum()
        {0: 2, -log(2): 2}
        """
        return wrap(kind_named("Generator"), markov.principal_generator(self._stored, t))

    def time_local_generator(self, t: sp.Symbol | str) -> Generator:
        """The generator L(t) = (dS/dt) S^-1 of the time-local (time-convolutionless) master equation.

        Parameters
        ----------
        t : sympy.Symbol or str
            The time, on which the channel depends.

        Returns
        -------
        Generator
            Its time is t. Its `canonical_form` has the signed rates, `singular` the times at which S has no
            inverse, and `is_physical` the times at which the dynamics is CP-divisible.

        Raises
        ------
        QplexError
            If the channel does not depend on t, changes the dimension, or has an inverse at no time.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> t = sp.Symbol("t", positive=True)
        >>> swap = sq.Channel.from_kraus([sp.diag(1, sp.cos(t)), [[0, sp.sin(t)], [0, 0]]])
        >>> swap.time_local_generator(t).canonical_form()[2]
        [2*tan(t)]
        """
        return wrap(kind_named("Generator"), markov.time_local_generator(self._stored, t))

    def is_markovian(self) -> Verdict:
        """Whether the channel is exp(L) for some constant GKSL generator L (the embedding problem).

        Only the principal logarithm is tried. For CP-divisibility, see `time_local_generator`.

        Returns
        -------
        Verdict
            True if that logarithm is physical, and False if no real logarithm can be. Otherwise it is None,
            and the condition holds the open question as the symbol `other_branch`.

        References
        ----------
        M. M. Wolf, J. Eisert, T. S. Cubitt and J. I. Cirac, Phys. Rev. Lett. 101, 150402 (2008).

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Channel.from_basis(sp.diag(1, 0.5, 0.5, 1), "pauli").is_markovian().holds
        True
        """
        return markov.is_markovian(self._stored)

    def to_qutip(self) -> qutip.Qobj:
        """The channel as a QuTiP superoperator.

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
        >>> sq.Channel(sp.eye(4)).to_qutip().type
        'super'
        """
        return qutip.export_map(self._stored.dense(), subsystems(self.out_frame), subsystems(self.frame))

    def to_qiskit(self, *, reverse_qubits: bool = False) -> qiskit.SuperOp:
        """The channel as a Qiskit `SuperOp`.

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
        >>> sq.Channel(sp.eye(4)).to_qiskit().dim
        (2, 2)
        """
        return qiskit.export_map(
            self._stored.dense(), subsystems(self.out_frame), subsystems(self.frame), reverse_qubits
        )


def _halves(whole: Frame, frame: Frame | None, out_frame: Frame | None) -> tuple[Frame | None, Frame | None]:
    """The input and output frames that a Choi vector's own frame suggests."""
    factors = factors_of(whole)
    cuts = [(frame_of(*factors[:k]), frame_of(*factors[k:])) for k in range(1, len(factors))]
    fitting = [(a, b) for a, b in cuts if (frame or a).dim == a.dim and (out_frame or b).dim == b.dim]
    chosen = fitting if len(fitting) == 1 else [(a, b) for a, b in fitting if a.dim == b.dim]
    return (frame or chosen[0][0], out_frame or chosen[0][1]) if chosen else (frame, out_frame)
