"""States as probability vectors."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix, check_size
from ..exact.algebra.real_form import real_form
from ..exact.algebra.shortening import shortened
from ..exact.deciding import checks, positivity
from ..exact.deciding.regions import Requirement
from ..exact.deciding.tolerance import Tolerance, product_envelope
from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame
from ..frames.internal import subsystems
from ..frames.operators import functionals, vectorised
from ..partners import qiskit, qutip
from ..partners.reading import Given, OperatorLike, read_operator
from . import bases, physical, proofs, qplex
from .base import Represented
from .framing import discarding, frame_for, frame_for_size
from .internal import build, stored, wrap
from .judging import judged
from .maps import Explicit
from .products import compose
from .readout import Readout
from .stored import Stored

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
        checks.require_possible(
            list(itertools.islice(physical.state(real_form(vectorised(density)), is_exact), 3))
        )
    except QplexError as error:
        trace = numerical.presented(Matrix.of([[density.trace()]]), is_exact)[0]
        raise QplexError(f"{subject} of trace {brief(trace)}: {error}") from None
    return Stored.of(vectorised(density), frame, None, is_exact)


@isolated
class State(Represented):
    """A probability vector p_k = Tr(rho E_k), as a column. Only its length is checked.

    A ket or a density matrix of QuTiP or Qiskit is converted as by `from_density`.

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
        """The state of a density matrix or a ket, which must be Hermitian and normalised.

        Whether it is positive is left to `is_physical`.

        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([1, 0], sq.frames.pauli4()).matrix.T
        Matrix([[1/3, 1/6, 1/6, 1/3]])
        """
        return wrap(cls, _density_state(read_operator(rho, "rho"), frame))

    @classmethod
    def from_basis(cls, matrix: OperatorLike, name: str, frame: Frame | None = None) -> State:
        """The inverse of `in_basis`. The operator must be Hermitian, with trace 1.

        >>> import symbolic_qplex as sq
        >>> sq.State.from_basis([1, 0, 0, -1], "pauli").to_density().tolist()
        [[0, 0], [0, 1]]
        """
        column, frame, _, is_exact = bases.from_basis(matrix, name, frame, True)
        return wrap(cls, _density_state(Given(column.reshape(frame.dim), is_exact), frame))

    def in_basis(self, name: str) -> sp.ImmutableMatrix:
        """A column: Tr(P rho) for "pauli", the Wigner function for "wigner", rho in "rows" or "columns".

        >>> import symbolic_qplex as sq
        >>> sq.State.from_density([1, 0]).in_basis("wigner").T
        Matrix([[1/2, 1/2, 0, 0]])
        """
        return bases.matrix_in(self._stored, name)

    def _density(self) -> Matrix:
        return self._stored.dense().reshape(self.frame.dim)

    def to_density(self) -> sp.ImmutableMatrix:
        """The density matrix, the sum of p_k e_k."""
        density = self._stored.on_operators().reshape(self.frame.dim, self.frame.dim)
        return density.applyfunc(shortened) if self.frame.dim <= MAX_SHORTENED_DIM else density

    def expectation(self, operator: OperatorLike, *, readout: bool = False) -> sp.Expr | Readout:
        """Tr(rho operator), for an `Observable` or any operator. Only what it depends on is solved for.

        The plain expression is NaN where it is singular. With `readout=True` the result is an object instead,
        which says where that is, and whose `subs`, `evalf` and `lambdify` are right there too.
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
        """Check exactly that an evolved or a steady state is the one of the generator as it was given."""
        return proofs.prove(self._stored, vars(self), "the state follows exactly from the full generator")

    def partial_trace(self, traced: int | Iterable[int]) -> State:
        """The state left when the tensor factors numbered `traced` are discarded: a marginal of p."""
        discard, frame = discarding(self.frame, traced)
        return build(State, compose(discard, self._stored.operator), frame, None, self.is_exact)

    def is_physical(self, *, method: str = "fast") -> Verdict:
        """Whether the vector lies in the qplex: whether its density matrix is positive, with trace 1.

        Here and on the other objects, `method="paper"` decides without leaving probability vectors, by the
        star product, the Newton-Girard identities and the Routh-Hurwitz criterion. It is slower.
        """
        success = "the density matrix is positive, with trace 1"
        if qplex.is_chosen(method, self.frame.dim):
            return judged(
                self._stored, qplex.state(self._stored.real(framed=True), self.frame, self.is_exact), success
            )
        if physical.is_made_of_channels(self._stored.operator, self.is_exact):
            return judged(self._stored, [], success)
        return judged(self._stored, physical.state(self._stored.real(), self.is_exact), success)

    def is_pure(self) -> Verdict:
        """Whether it is a physical state with p * p = p."""
        column = self._stored.real()
        density = column.reshape(self.frame.dim)
        tolerance = Tolerance.for_probabilities(
            self.is_exact, column, *([] if self.is_exact else [product_envelope(column, column)])
        )
        gap = positivity.vanishing(density @ density - density, tolerance)
        requirements = itertools.islice(physical.state(column, self.is_exact), 3)
        return judged(
            self._stored,
            [*requirements, Requirement("it is not pure: p * p differs from p", gap)],
            "the state is pure",
        )

    def to_qutip(self) -> qutip.Qobj:
        """The density matrix as a `qutip.Qobj`."""
        return qutip.export_state(self._density(), subsystems(self.frame))

    def to_qiskit(self, *, reverse_qubits: bool = False) -> qiskit.DensityMatrix:
        """A Qiskit `DensityMatrix` on the same matrix, or, with `reverse_qubits`, the same qubit numbers."""
        return qiskit.export_state(self._density(), subsystems(self.frame), reverse_qubits)
