"""Channels as pseudostochastic matrices."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn, Self, TypeAlias, overload

import sympy as sp

from ..budget import advising
from ..errors import QplexError, brief
from ..exact.algebra import numerical
from ..exact.algebra.inputs import ScalarLike
from ..exact.algebra.matrix import Matrix, check_size, total
from ..exact.deciding import checks, positivity
from ..exact.deciding.regions import Requirement
from ..exact.deciding.tolerance import Tolerance, product_envelope
from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame, require_frame
from ..frames.internal import declared_subsystems, factors_of, frame_of, subsystems
from ..frames.operators import vectorised
from ..partners import qiskit, qutip
from ..partners.reading import (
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
from . import bases, judging, kraus, markov, superoperators
from .base import Represented
from .framing import discarding, frame_for, frame_for_size, in_frame
from .functions import read_map
from .internal import build, kind_named, stored, wrap
from .maps import Explicit, Sandwiches
from .products import compose
from .state import State
from .stored import Stored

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
    checks.require_equal(weight, Matrix.identity(weight.shape[0]), tolerance, fault, label, domain)
    out, inp = declared_dims(read.out for read in reads), declared_dims(read.inp for read in reads)
    return _between_frames(
        Given(superoperators.from_kraus(operators), is_exact, "map", out, inp), frame, out_frame, operators
    )


@isolated
class Pseudostochastic(Represented):
    """What channels and measurements share: columns that should sum to 1."""

    def negativity(self) -> sp.Expr:
        """Minus the sum of the negative entries."""
        return judging.negativity(self._stored, diagonal=True)

    def is_stochastic(self) -> Verdict:
        """Whether no entry is negative and each column sums to 1."""
        return judging.is_stochastic(self._stored, rates=False)


@isolated
class Channel(Pseudostochastic):
    """S_lk = Tr(E_l Φ(e_k)), from `frame` to `out_frame`. Only the matrix's shape is checked.

    A superoperator of QuTiP, or a channel of Qiskit or Aer, is converted.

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
        """rho -> the sum of K rho K†, for d_out x d_in operators whose K†K sum to the identity.

        A square root such as sqrt(1 - p) is taken to be real.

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
            checks.require_equal(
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
        """rho -> U rho U†.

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
        """A linear map, physical or not: a function of a SymPy matrix, or a QuTiP or Qiskit superoperator.

        The function is called on density matrices only, so it may take the trace to be 1. Their dimension
        is that of `frame`, or `dim`, or else 2.

        >>> import symbolic_qplex as sq
        >>> sq.Channel.from_map(lambda rho: rho.T).is_physical().holds
        False
        """
        return wrap(Channel, _between_frames(read_map(function, frame, dim, 1), frame, out_frame))

    @classmethod
    def from_choi(
        cls, choi: OperatorLike | State, frame: Frame | None = None, out_frame: Frame | None = None
    ) -> Channel:
        """The map of a Choi state: a matrix of trace 1 with the input first, or a `State` on both frames.

        QuTiP's and Qiskit's Choi objects, which have trace d_in, are recognised as such.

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
        checks.require_possible(
            [Requirement(fault, positivity.vanishing(trace, Tolerance.for_probabilities(is_exact, state)))]
        )
        return wrap(
            Channel,
            _between_frames(Given(superoperators.from_choi(state * inp, inp), is_exact), frame, out_frame),
        )

    @classmethod
    def partial_trace(cls, frame: Frame, traced: int | Iterable[int]) -> Channel:
        """The channel that discards the tensor factors of `frame` numbered `traced`.

        >>> import symbolic_qplex as sq
        >>> sq.Channel.partial_trace(sq.frames.default(4), 1).matrix.shape
        (4, 16)
        """
        discard, kept = discarding(require_frame(frame, "frame"), traced)
        return build(Channel, discard, kept, frame, True)

    @classmethod
    def transition(cls, frame: Frame, out_frame: Frame) -> Channel:
        """The identity channel, whose matrix turns probabilities in `frame` into those in `out_frame`.

        >>> import symbolic_qplex as sq
        >>> sq.Channel.transition(sq.frames.pauli4(), sq.frames.tetrahedron()).is_stochastic().holds
        False
        """
        identity = Matrix.identity(require_frame(frame, "frame").dim ** 2)
        return wrap(Channel, _between_frames(Given(identity, True), frame, out_frame))

    @property
    def out_frame(self) -> Frame:
        """The frame of the output."""
        assert self._stored.rows is not None
        return self._stored.rows

    def to_frame(self, frame: Frame, out_frame: Frame | None = None) -> Self:
        """The same channel in other frames. `out_frame` defaults to `frame` where the dimensions allow."""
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
        """The tensor product, with this channel leftmost."""
        self._require_same_kind(other, Channel)
        return wrap(Channel, self._stored.tensor(stored(other)))

    @overload
    def __matmul__(self, other: Channel) -> Channel: ...
    @overload
    def __matmul__(self, other: State) -> State: ...
    def __matmul__(self, other: Channel | State) -> Channel | State:
        if not isinstance(other, Channel | State):
            raise QplexError(f"a channel acts on a Channel or a State, but {brief(repr(other))} came.")
        return self._after(other, State if isinstance(other, State) else Channel)

    def __mul__(self, other: Any) -> NoReturn:
        raise QplexError("a channel composes, and acts on a state, with @ rather than *.")

    def _choi(self) -> Matrix:
        return superoperators.to_choi(self._stored.dense()) / self.frame.dim

    def to_choi(self) -> sp.ImmutableMatrix:
        """The Choi state: trace 1, input first."""
        return numerical.presented(self._choi(), self.is_exact)

    def choi_vector(self) -> State:
        """The Choi state's probability vector, in the frame `frame.tensor(out_frame)`."""
        return build(
            State,
            vectorised(self._choi()),
            self.frame.tensor(self.out_frame),
            None,
            self.is_exact,
        )

    @classmethod
    def from_basis(cls, matrix: OperatorLike, name: str, frame: Frame | None = None) -> Channel:
        """The inverse of `in_basis`. Only the shape is checked.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Channel.from_basis(sp.diag(0, 1, 0, 0), "chi").in_basis("pauli").diagonal()
        Matrix([[1, 1, -1, -1]])
        """
        whole, out, inp, is_exact = bases.from_basis(matrix, name, frame, False)
        return build(Channel, whole, out, inp, is_exact)

    def in_basis(self, name: str) -> sp.ImmutableMatrix:
        """The matrix that acts on `State.in_basis(name)`, such as the Pauli transfer matrix; or that of
        "chi".

        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Channel.from_unitary(sp.diag(1, -1)).in_basis("chi").diagonal()
        Matrix([[0, 0, 0, 1]])
        """
        return bases.matrix_in(self._stored, name)

    def to_kraus(self) -> list[sp.ImmutableMatrix]:
        """A shortest list of Kraus operators, valid where the channel is physical. It is not unique.

        A warning names any place where they are singular although the channel is not.
        """
        with advising("Give some parameters values first, with subs."):
            if (known := kraus.known_operators(self._stored.operator)) is not None:
                return [numerical.presented(operator, self.is_exact) for operator in known]
            if (verdict := self.is_physical()).holds is False:
                raise QplexError(f"the map has no Kraus operators, as it is no channel. {verdict.reason}")
            choi = superoperators.to_choi(self._stored.dense())
            with kraus.refusing("the map has no Kraus operators"):
                return kraus.operators_of(
                    choi, self.frame.dim, self.is_exact, verdict.condition, NEGLIGIBLE_WEIGHT
                )

    def dual(self, operator: OperatorLike) -> sp.ImmutableMatrix:
        """Φ*(operator): the operator on the input with the same mean values as `operator` on the output."""
        matrix, is_exact, *_ = read_operator(operator, "operator", square=True)
        frame_for(matrix.shape[0], self.out_frame, "the output", "operator")
        row = compose(Explicit(matrix.transpose().reshape(1), (1, 1), matrix.shape), self._stored.operator)
        entries = Stored.of(row, None, self.frame, self.is_exact and is_exact).on_operators()
        return entries.reshape(self.frame.dim, self.frame.dim).T

    def is_physical(self, *, method: str = "fast") -> Verdict:
        """Whether the map is completely positive and preserves the trace."""
        return judging.is_channel(self._stored, method)

    def to_generator(self, t: ScalarLike = 1) -> Generator:
        """The principal logarithm over t: exact where the spectrum allows, else from mpmath, and not exact.

        It need not be physical, and other branches may be: see `is_markovian`.
        """
        return wrap(kind_named("Generator"), markov.principal_generator(self._stored, t))

    def time_local_generator(self, t: sp.Symbol | str) -> Generator:
        """(dS/dt) S^-1, a generator whose time is t.

        Its `canonical_form` has the signed rates, `singular` the times at which S has no inverse, and
        `is_physical` the times at which the dynamics is CP-divisible.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> t = sp.Symbol("t", positive=True)
        >>> swap = sq.Channel.from_kraus([sp.diag(1, sp.cos(t)), [[0, sp.sin(t)], [0, 0]]])
        >>> swap.time_local_generator(t).canonical_form()[2]
        [2*tan(t)]
        """
        return wrap(kind_named("Generator"), markov.time_local_generator(self._stored, t))

    def is_markovian(self) -> Verdict:
        """Whether the channel is exp(L) for some GKSL generator L.

        Only the principal logarithm is tried. If it fails where other real logarithms exist, the verdict
        is None, and its condition holds the open question as the symbol `other_branch`.
        """
        return markov.is_markovian(self._stored)

    def to_qutip(self) -> qutip.Qobj:
        """A QuTiP superoperator."""
        return qutip.export_map(self._stored.dense(), subsystems(self.out_frame), subsystems(self.frame))

    def to_qiskit(self, *, reverse_qubits: bool = False) -> qiskit.SuperOp:
        """A Qiskit `SuperOp` on the same matrices, or, with `reverse_qubits`, on the same qubit numbers."""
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
