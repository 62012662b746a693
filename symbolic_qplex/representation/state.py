"""States as probability vectors."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix
from ..exact.deciding import checks, positivity
from ..exact.deciding.regions import Requirement
from ..exact.deciding.verdict import Verdict
from ..frames.frame import Frame
from ..frames.internal import factors_of, frame_of, subsystems
from ..frames.operators import functionals, vectorised
from ..partners import qiskit, qutip
from ..partners.reading import OperatorLike, read_operator
from . import physical, qplex, superoperators
from .base import Represented
from .framing import frame_for, frame_for_size
from .internal import build
from .judging import judged
from .maps import Explicit, Map, compose, tensor


def discarding(frame: Frame, traced: int | Iterable[int]) -> tuple[Map, Frame]:
    """The partial trace over some tensor factors of a frame, and the frame of those that stay."""
    count = len(factors_of(frame))
    indices = list(traced) if isinstance(traced, Iterable) else [traced]
    if not all(isinstance(k, int) and 0 <= k < count for k in indices) or len(set(indices)) == count:
        raise QplexError(
            f"traced should list some, but not all, of the frame's {count} tensor factors, counted from 0, "
            f"but is {brief(repr(traced))}. Frames get factors from .tensor()."
        )
    maps = [
        Explicit(superoperators.trace_row(f.dim), (1, 1), (f.dim, f.dim))
        if k in indices
        else Explicit(Matrix.identity(f.dim**2), (f.dim, f.dim), (f.dim, f.dim))
        for k, f in enumerate(factors_of(frame))
    ]
    return tensor(*maps), frame_of(*(f for k, f in enumerate(factors_of(frame)) if k not in indices))


class State(Represented):
    """A probability vector p_k = Tr(rho E_k), as a column. Only its length is checked.

    >>> import symbolic_qplex as sq
    >>> sq.State(["1/4"] * 4).to_density().tolist()
    [[1/2, 0], [0, 1/2]]
    """

    def __init__(self, vector: OperatorLike, frame: Frame | None = None) -> None:
        column, is_exact = read_operator(vector, "vector")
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
        density, is_exact = read_operator(rho, "rho")
        subject = "rho, read as a ket and" if density.shape[1] == 1 else "rho,"
        if density.shape[1] == 1:
            density = density @ density.adjoint()
        if density.shape[0] != density.shape[1]:
            raise QplexError(
                "rho should be a square matrix or a column, but is {} x {}.".format(*density.shape)
            )
        try:
            checks.require_possible(list(itertools.islice(physical.state(vectorised(density), is_exact), 3)))
        except QplexError as error:
            raise QplexError(
                f"{subject} of trace "
                f"{brief(numerical.presented(Matrix.of([[density.trace()]]), is_exact)[0])}: {error}"
            ) from None
        return build(
            cls, vectorised(density), frame_for(density.shape[0], frame, "frame", "rho"), None, is_exact
        )

    def _density(self) -> Matrix:
        return self._stored.dense().reshape(self.frame.dim)

    def to_density(self) -> sp.ImmutableMatrix:
        """The density matrix, the sum of p_k e_k."""
        return self._stored.on_operators().reshape(self.frame.dim, self.frame.dim)

    def expectation(self, operator: OperatorLike) -> sp.Expr:
        """Tr(rho operator)."""
        matrix, is_exact = read_operator(operator, "operator", square=True)
        frame_for(matrix.shape[0], self.frame, "the state", "operator")
        row = Explicit(functionals([matrix]), (1, 1), self._stored.operator.target)
        return build(
            Represented, compose(row, self._stored.operator), None, None, self.is_exact and is_exact
        ).matrix[0]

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
        if qplex.is_chosen(method):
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
        gap = positivity.vanishing(density @ density - density, self._stored.tolerance(Matrix.identity(1)))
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
