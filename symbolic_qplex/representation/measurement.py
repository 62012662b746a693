"""Measurements, observables, and the numbers that they read from a state."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Self, overload

import sympy as sp

from ..errors import QplexError, brief
from ..exact.deciding import refusals
from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame
from ..frames.operators import effect_requirements, functionals, operators_of, require_povm
from ..partners.operands import OperatorLike, declared_dims, read_any, read_operator, read_operators
from .base import Represented
from .channel import Channel, Pseudostochastic
from .internal import build, stored
from .maps.framing import frame_for, frame_for_size, in_frame
from .physicality import vector_criteria
from .physicality.judging import judged
from .readout import Readout
from .state import State


@isolated
class _Rows(Represented):
    """Rows Tr(M_i e_k) that act on probability vectors."""

    def __init__(self, matrix: OperatorLike, frame: Frame | None = None) -> None:
        given = read_any(matrix, "matrix")
        framed, is_exact = in_frame(given, 1, "For effects, use Measurement.from_povm."), given.is_exact
        self._set_matrix(framed, None, frame_for_size(framed.shape[1], frame, "frame", "columns"), is_exact)

    @overload
    def __matmul__(self, other: Channel) -> Self: ...
    @overload
    def __matmul__(self, other: State) -> Readout: ...
    def __matmul__(self, other: Channel | State) -> Self | Readout:
        """`self @ state` is the Born rule, and `self @ channel` is the Heisenberg picture.

        Parameters
        ----------
        other : State or Channel
            Its frame, or that of its output, must be this object's `frame`.

        Returns
        -------
        Readout, Measurement or Observable
            On a state, a `Readout` with the probabilities of the outcomes, or with the mean value. On a
            channel, the measurement or observable that reads the same from the channel's input.

        Raises
        ------
        QplexError
            If the dimensions or the frames differ. Convert one with `to_frame`.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Observable.from_operator(sp.diag(1, -1)) @ sq.State.from_density([0.6, 0.8])
        <Readout [-7/25]>
        """
        if not isinstance(other, Channel | State):
            raise QplexError(f"the {self._noun} acts on a Channel or a State, but {brief(repr(other))} came.")
        return self._after(other, Readout if isinstance(other, State) else type(self))

    def _operators(self) -> tuple[sp.ImmutableMatrix, ...]:
        rows, dim = self._stored.on_operators(), self.frame.dim
        return tuple(rows[k, :].reshape(dim, dim).T for k in range(rows.rows))


@isolated
class Measurement(_Rows, Pseudostochastic):
    """A POVM, as the matrix that takes a probability vector to the probabilities of its outcomes.

    Its entries are M_ik = Tr(M_i e_k), for the effects M_i and the frame's duals e_k. The columns sum to 1,
    but entries may be negative. Most measurements are made by `from_povm`, and used as
    `measurement @ state`.

    Parameters
    ----------
    matrix : OperatorLike
        One row of d² entries for each outcome. Only the shape is checked.
    frame : Frame, optional
        The frame that the columns refer to. The default is `frames.default(d)`.

    Raises
    ------
    QplexError
        If the number of columns is not d², or does not fit the frame.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> sq.Measurement(sp.eye(4)).to_povm() == sq.frames.tetrahedron().effects
    True
    """

    @classmethod
    def from_povm(cls, effects: Iterable[OperatorLike], frame: Frame | None = None) -> Measurement:
        """The measurement whose outcome i has the probability Tr(rho M_i).

        Parameters
        ----------
        effects : iterable of OperatorLike
            The d x d effects M_i, such as projectors.
        frame : Frame, optional
            The frame of the result. The default is `frames.default(d)`.

        Returns
        -------
        Measurement
            It has one row for each effect, in their order.

        Raises
        ------
        QplexError
            If there is no effect, or the effects are not Hermitian, do not sum to the identity, or are
            positive for no parameter values.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Measurement.from_povm([sp.diag(1, 0), sp.diag(0, 1)]) @ sq.State.from_density([0.6, 0.8])
        <Readout [9/25, 16/25]>
        """
        if not (reads := read_operators(effects, "effects", square=True)):
            raise QplexError("effects is empty. A measurement has at least one outcome.")
        is_exact = all(read.is_exact for read in reads)
        frame = frame_for(
            reads[0].matrix.shape[0], frame, "frame", "each effect", declared_dims(read.inp for read in reads)
        )
        return build(
            cls, functionals(require_povm([read.matrix for read in reads], is_exact)), None, frame, is_exact
        )

    def to_povm(self) -> tuple[sp.ImmutableMatrix, ...]:
        """The effects M_i = sum_k M_ik E_k, where E_k are the frame's effects.

        Returns
        -------
        tuple of sympy.ImmutableMatrix
            One d x d matrix for each outcome.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Measurement.from_povm([sp.diag(1, 0), sp.diag(0, 1)]).to_povm()[1].tolist()
        [[0, 0], [0, 1]]
        """
        return self._operators()

    def is_physical(self, *, method: str = "fast") -> Verdict:
        """Whether it is a POVM: its effects are positive semidefinite, and sum to the identity.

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
        >>> sq.Measurement(sp.eye(4)).is_physical().holds
        True
        """
        if vector_criteria.is_chosen(method, self.frame.dim):
            requirements = list(
                vector_criteria.measurement(self._stored.real(framed=True), self.frame, self.is_exact)
            )
        else:
            requirements = effect_requirements(
                operators_of(self._stored.real(), self.frame.dim), self.is_exact
            )
        return judged(self._stored, requirements, "the effects are positive and sum to the identity")


@isolated
class Observable(_Rows):
    """An operator O as the row Tr(O e_k), whose product with a probability vector is the mean of O.

    Here e_k are the frame's duals. Most observables are made by `from_operator`, and used as
    `observable @ state`.

    Parameters
    ----------
    matrix : OperatorLike
        The d² entries of the row. An operator of QuTiP or Qiskit is converted as by `from_operator`.
    frame : Frame, optional
        The frame that the row refers to. The default is `frames.default(d)`.

    Raises
    ------
    QplexError
        If `matrix` is no row or column of d² entries, or does not fit the frame.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.Observable([1, 1, 1, 1]).to_operator().tolist()
    [[1, 0], [0, 1]]
    """

    def __init__(self, matrix: OperatorLike, frame: Frame | None = None) -> None:
        row, is_exact, kind, *_ = read_operator(matrix, "matrix")
        if kind != "matrix":
            vars(self)["_stored"] = stored(Observable.from_operator(matrix, frame))
            return
        if 1 not in row.shape:
            raise QplexError("matrix should be a row. For an operator, use Observable.from_operator.")
        row = row.reshape(1)
        self._set_matrix(row, None, frame_for_size(row.shape[1], frame, "frame", "entries"), is_exact)

    @classmethod
    def from_operator(cls, operator: OperatorLike, frame: Frame | None = None) -> Observable:
        """The observable of a Hermitian operator. For any other operator, use `State.expectation`.

        Parameters
        ----------
        operator : OperatorLike
            The d x d matrix O.
        frame : Frame, optional
            The frame of the result. The default is `frames.default(d)`.

        Returns
        -------
        Observable
            The row Tr(O e_k).

        Raises
        ------
        QplexError
            If the operator is not Hermitian, or does not fit the frame.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Observable.from_operator(sp.diag(1, -1)).matrix
        Matrix([[sqrt(3), sqrt(3), -sqrt(3), -sqrt(3)]])
        """
        matrix, is_exact, _, dims, _ = read_operator(operator, "operator", square=True)
        frame = frame_for(matrix.shape[0], frame, "frame", "operator", dims)
        return build(
            cls,
            functionals([refusals.require_hermitian(matrix, is_exact, "operator")]),
            None,
            frame,
            is_exact,
        )

    def to_operator(self) -> sp.ImmutableMatrix:
        """The operator O = sum_k O_k E_k, for the row's entries O_k and the frame's effects E_k.

        Returns
        -------
        sympy.ImmutableMatrix
            A d x d matrix.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Observable([1, 1, -1, -1]).to_operator().tolist()
        [[sqrt(3)/3, 0], [0, -sqrt(3)/3]]
        """
        return self._operators()[0]
