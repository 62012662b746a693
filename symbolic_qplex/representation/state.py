"""States as probability vectors."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrices import to_floats
from ..exact.algebra.matrices.matrix import Matrix, check_size
from ..exact.algebra.matrices.real_form import real_form
from ..exact.algebra.simplify.shortening import shortened
from ..exact.deciding import positivity, refusals
from ..exact.deciding.regions import Requirement
from ..exact.deciding.tolerance import Tolerance, product_envelope
from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame
from ..frames.internal import subsystems
from ..frames.operators import functionals, vectorised
from ..partners import qiskit, qutip
from ..partners.operands import Given, OperatorLike, read_operator
from .base import Represented
from .internal import build, stored, wrap
from .maps import operator_criteria
from .maps.composition import compose
from .maps.framing import discarding, frame_for, frame_for_size
from .maps.tree import Explicit
from .physicality import vector_criteria
from .physicality.by_construction import is_made_of_channels
from .physicality.judging import judged
from .readout import Readout
from .results import bases, proofs
from .results.stored import Stored

MAX_SHORTENED_DIM = 3


def _is_normalised(ket: Given) -> bool:
    return not Tolerance.for_probabilities(ket.is_exact).cleaned(
        ket.matrix.adjoint() @ ket.matrix - Matrix.identity(1)
    )


def _density_state(given: Given, frame: Frame | None) -> Stored:
    density, is_exact = given[:2]
    check_size((density.shape[0],) * 2)
    subject = "rho, read as a ket and" if density.shape[1] == 1 else "rho,"
    if density.shape[1] not in (1, density.shape[0]):
        raise QplexError("rho should be a square matrix or a column, but is {} x {}.".format(*density.shape))
    frame = frame_for(density.shape[0], frame, "frame", "rho", given.out)
    if density.shape[1] == 1:
        density = density @ density.adjoint()
    try:
        refusals.require_possible(
            list(itertools.islice(operator_criteria.state(real_form(vectorised(density)), is_exact), 3))
        )
    except QplexError as error:
        trace = to_floats.presented(Matrix.of([[density.trace()]]), is_exact)[0]
        raise QplexError(f"{subject} of trace {brief(trace)}: {error}") from None
    return Stored.of(vectorised(density), frame, None, is_exact)


@isolated
class State(Represented):
    """A quantum state as the column of probabilities p_k = Tr(rho E_k), for the frame's effects E_k.

    Most states are made by `from_density`. They are immutable.

    Parameters
    ----------
    vector : OperatorLike
        The d² probabilities, not the amplitudes of a ket. Only their number is checked. A ket or a density
        matrix of QuTiP or Qiskit is converted as by `from_density`.
    frame : Frame, optional
        The frame that the probabilities refer to. The default is `frames.default(d)`.

    Raises
    ------
    QplexError
        If `vector` is no row or column of d² entries, or does not fit the frame.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.State(["1/4"] * 4).to_density().tolist()
    [[1/2, 0], [0, 1/2]]
    """

    def __init__(self, vector: OperatorLike, frame: Frame | None = None) -> None:
        given = read_operator(vector, "vector")
        column, is_exact = given[:2]
        if given.kind != "matrix" and (given.kind != "ket" or _is_normalised(given)):
            vars(self)["_stored"] = _density_state(given, frame)
            return
        if 1 not in column.shape:
            raise QplexError(
                (
                    "vector should be a column, but is {} x {}. For a density matrix, use State.from_density."
                ).format(*column.shape)
            )
        column = vectorised(column)
        self._set_matrix(column, frame_for_size(column.shape[0], frame, "frame", "entries"), None, is_exact)

    @classmethod
    def from_density(cls, rho: OperatorLike, frame: Frame | None = None) -> State:
        """The state of a density matrix, or of a ket.

        Parameters
        ----------
        rho : OperatorLike
            A Hermitian d x d matrix of trace 1, or a normalised column of d amplitudes, such as a flat
            list.
        frame : Frame, optional
            The frame of the result. The default is `frames.default(d)`.

        Returns
        -------
        State
            Whether it is positive is left to `is_physical`.

        Raises
        ------
        QplexError
            If the matrix is Hermitian with trace 1 for no parameter values, or has the wrong shape. A ket
            is not normalised for you.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([1, 0], sq.frames.pauli4()).matrix.T
        Matrix([[1/3, 1/6, 1/6, 1/3]])
        """
        return wrap(cls, _density_state(read_operator(rho, "rho"), frame))

    @classmethod
    def from_basis(cls, matrix: OperatorLike, name: str, frame: Frame | None = None) -> State:
        """The state that has given coordinates in a basis of operators: the inverse of `in_basis`.

        Parameters
        ----------
        matrix : OperatorLike
            The d² coordinates. For a qubit in "pauli", they are 1 and then the Bloch vector.
        name : {"pauli", "wigner", "columns", "rows"}
            The basis, as in `in_basis`.
        frame : Frame, optional
            The frame of the result. The default is `frames.default(d)`.

        Returns
        -------
        State
            Whether it is positive is left to `is_physical`.

        Raises
        ------
        QplexError
            If the basis is unknown, the shape is wrong, or the operator is never Hermitian with trace 1.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_basis([1, 0, 0, -1], "pauli").to_density().tolist()
        [[0, 0], [0, 1]]
        """
        column, frame, _, is_exact = bases.from_basis(matrix, name, frame, True)
        return wrap(cls, _density_state(Given(column.reshape(frame.dim), is_exact), frame))

    def in_basis(self, name: str) -> sp.ImmutableMatrix:
        """The state's coordinates in a basis of operators, such as the Bloch vector.

        Parameters
        ----------
        name : {"pauli", "wigner", "columns", "rows"}
            "pauli" gives Tr(P_i rho), with the Pauli strings P in the order I, X, Y, Z and qubit 0
            leftmost. "wigner" gives the discrete Wigner function Tr(A_qp rho) / d, at the index q d + p.
            "columns" and "rows" give the entries of rho, stacked that way.

        Returns
        -------
        sympy.ImmutableMatrix
            A column of d² entries.

        Raises
        ------
        QplexError
            If the basis is unknown.

        Notes
        -----
        A subsystem whose dimension is no power of two has the identity and Gell-Mann's matrices for P,
        scaled to Tr P² = d. For a qubit, 2 A_qp = I + (-1)^q Z + (-1)^p X + (-1)^(q+p) Y. For odd d, A_qp
        is the parity displaced by (q, p). Composite systems take tensor products.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([1, 0]).in_basis("wigner").T
        Matrix([[1/2, 1/2, 0, 0]])
        """
        return bases.matrix_in(self._stored, name)

    def _density(self) -> Matrix:
        return self._stored.dense().reshape(self.frame.dim)

    def to_density(self) -> sp.ImmutableMatrix:
        """The density matrix rho = sum_k p_k e_k, where e_k are the frame's duals.

        Returns
        -------
        sympy.ImmutableMatrix
            A d x d matrix.

        Raises
        ------
        QplexError
            If the state has been evolved, and no closed form is found within the budget.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([0.6, 0.8]).to_density().tolist()
        [[9/25, 12/25], [12/25, 16/25]]
        """
        density = self._stored.on_operators().reshape(self.frame.dim, self.frame.dim)
        return density.applyfunc(shortened) if self.frame.dim <= MAX_SHORTENED_DIM else density

    def expectation(self, operator: OperatorLike, *, readout: bool = False) -> sp.Expr | Readout:
        """The mean value Tr(rho A). For an evolved state, only what it depends on is solved for.

        Parameters
        ----------
        operator : OperatorLike or Observable
            Any d x d operator A, Hermitian or not.
        readout : bool, default False
            Whether to return a `Readout` in place of an expression. It has `closed_form`, `singular` and
            `prove`, and its `subs`, `evalf` and `lambdify` are right at singular points, or refuse.

        Returns
        -------
        sympy.Expr or Readout
            The plain expression is the generic formula. Where the readout's `singular` holds, SymPy's
            `subs` on it may give NaN or a wrong value.

        Raises
        ------
        QplexError
            If the operator has another dimension, or no closed form is found within the budget.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.State.from_density([0.6, 0.8]).expectation(sp.diag(1, -1))
        -7/25
        """
        if isinstance(operator, Represented) and stored(operator).operator.target == (1, 1):  # an Observable
            row, is_exact = stored(operator).operator, operator.is_exact
        else:
            matrix, is_exact, *_ = read_operator(operator, "operator", square=True)
            row = Explicit(functionals([matrix]), (1, 1), matrix.shape)
        frame_for(row.source[0], self.frame, "the state", "operator")
        mean = build(Readout, compose(row, self._stored.operator), None, None, self.is_exact and is_exact)
        return mean if readout else mean.matrix[0]

    def prove(self) -> Verdict:
        """Check an evolved or a steady state against the generator as it was given.

        The formula in `.matrix` is checked exactly. It is also compared, at test points, with a numerical
        solution that starts from the operators themselves.

        Returns
        -------
        Verdict
            True if both checks pass, and `reason` then names any region in which the result is not claimed.
            False if one fails. None if there is no equation to check against, if a symbol that was held
            constant may be meant as the time, or if a check could not be finished.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
        >>> decay.steady_state().prove().holds
        True
        """
        return proofs.prove(self._stored, vars(self), "the state follows exactly from the full generator")

    def partial_trace(self, traced: int | Iterable[int]) -> State:
        """The reduced state that is left when some subsystems are discarded.

        In a product frame, it is a marginal of the probability vector.

        Parameters
        ----------
        traced : int or iterable of int
            The tensor factors to discard, counted from 0 on the left. QuTiP's `ptrace` takes those to keep.

        Returns
        -------
        State
            In the frame of the factors that stay.

        Raises
        ------
        QplexError
            If `traced` names a factor that does not exist, or all of them.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([0.6, 0, 0, 0.8]).partial_trace(1).to_density().tolist()
        [[9/25, 0], [0, 16/25]]
        """
        discard, frame = discarding(self.frame, traced)
        return build(State, compose(discard, self._stored.operator), frame, None, self.is_exact)

    def is_physical(self, *, method: str = "fast") -> Verdict:
        """Whether the density matrix is positive semidefinite with trace 1, so that p lies in the qplex.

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
        >>> import symbolic_qplex as sq
        >>> sq.State([1, 0, 0, 0]).is_physical().holds  # no outcome of a SIC is certain
        False
        """
        success = "the density matrix is positive, with trace 1"
        if vector_criteria.is_chosen(method, self.frame.dim):
            return judged(
                self._stored,
                vector_criteria.state(self._stored.real(framed=True), self.frame, self.is_exact),
                success,
            )
        if is_made_of_channels(self._stored.operator, self.is_exact):
            return judged(self._stored, [], success)
        return judged(self._stored, operator_criteria.state(self._stored.real(), self.is_exact), success)

    def is_pure(self) -> Verdict:
        """Whether it is a state with rho² = rho; in terms of the star product, p * p = p.

        Returns
        -------
        Verdict
            `holds` is True, False or None, and `condition` says for which parameters the statement is true.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([0.6, 0.8]).is_pure().holds
        True
        """
        column = self._stored.real()
        density = column.reshape(self.frame.dim)
        tolerance = Tolerance.for_probabilities(
            self.is_exact, column, *([] if self.is_exact else [product_envelope(column, column)])
        )
        gap = positivity.vanishing(density @ density - density, tolerance)
        requirements = itertools.islice(operator_criteria.state(column, self.is_exact), 3)
        return judged(
            self._stored,
            [*requirements, Requirement("it is not pure: p * p differs from p", gap)],
            "the state is pure",
        )

    def to_qutip(self) -> qutip.Qobj:
        """The density matrix as a QuTiP object.

        Returns
        -------
        qutip.Qobj
            In floats, with the dimensions of the subsystems.

        Raises
        ------
        QplexError
            If a parameter has no value yet (use `subs`), or QuTiP is not installed.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([1, 0, 0, 0]).to_qutip().dims
        [[2, 2], [2, 2]]
        """
        return qutip.export_state(self._density(), subsystems(self.frame))

    def to_qiskit(self, *, reverse_qubits: bool = False) -> qiskit.DensityMatrix:
        """The density matrix as a Qiskit object.

        Parameters
        ----------
        reverse_qubits : bool, default False
            Qubit 0 is leftmost here, and rightmost in Qiskit. False keeps the matrices, and True keeps the
            qubits' numbers.

        Returns
        -------
        qiskit.quantum_info.DensityMatrix
            In floats.

        Raises
        ------
        QplexError
            If a parameter has no value yet (use `subs`), or Qiskit is not installed.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([0, 1, 0, 0]).to_qiskit(reverse_qubits=True).probabilities().tolist()
        [0.0, 0.0, 1.0, 0.0]
        """
        return qiskit.export_state(self._density(), subsystems(self.frame), reverse_qubits)
