"""States as probability vectors."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

import sympy as sp

from ..errors import QplexError, brief
from ..exact import checks, numerical, positivity
from ..exact.inputs import read_matrix
from ..exact.matrix import Matrix
from ..exact.regions import Requirement
from ..exact.verdict import Verdict
from ..frames.frame import Frame
from ..frames.operators import functionals, vectorised
from . import partners, physical, qplex, superoperators
from .base import Represented, frame_for, frame_for_size
from .maps import Explicit, Map, compose, tensor


def discarding(frame: Frame, traced: int | Iterable[int]) -> tuple[Map, Frame]:
    """The partial trace over some tensor factors of a frame, and the frame of those that stay."""
    count = len(frame._factors)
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
        for k, f in enumerate(frame._factors)
    ]
    return tensor(*maps), Frame._of(*(f for k, f in enumerate(frame._factors) if k not in indices))


class State(Represented):
    """A probability vector p_k = Tr(rho E_k), as a column. Only its length is checked."""

    def __init__(self, vector: Any, frame: Frame | None = None) -> None:
        column, is_exact = read_matrix(vector, "vector")
        if 1 not in column.shape:
            raise QplexError(
                (
                    "vector should be a column, but is {} x {}. For a density matrix, use State.from_density."
                ).format(*column.shape)
            )
        column = vectorised(column)
        self._set_matrix(column, frame_for_size(column.shape[0], frame, "frame", "entries"), None, is_exact)

    @classmethod
    def from_density(cls, rho: Any, frame: Frame | None = None) -> State:
        """The state of a density matrix or a ket, which must be Hermitian and normalised.

        Whether it is positive is left to `is_physical`.
        """
        density, is_exact = read_matrix(rho, "rho")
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
        return cls._of(
            vectorised(density), frame_for(density.shape[0], frame, "frame", "rho"), None, is_exact
        )

    def _density(self) -> Matrix:
        return self._dense().reshape(self.frame.dim)

    def to_density(self) -> sp.ImmutableMatrix:
        """The density matrix, the sum of p_k e_k."""
        return self._on_operators().reshape(self.frame.dim, self.frame.dim)

    def expectation(self, operator: Any) -> sp.Expr:
        """Tr(rho operator)."""
        matrix, is_exact = read_matrix(operator, "operator", square=True)
        frame_for(matrix.shape[0], self.frame, "the state", "operator")
        row = Explicit(functionals([matrix]), (1, 1), self._operator.target)
        return Represented._of(compose(row, self._operator), None, None, self._is_exact and is_exact).matrix[
            0
        ]

    def partial_trace(self, traced: int | Iterable[int]) -> State:
        """The state left when the tensor factors numbered `traced` are discarded: a marginal of p."""
        discard, frame = discarding(self.frame, traced)
        return State._of(compose(discard, self._operator), frame, None, self._is_exact)

    def is_physical(self, *, method: str = "fast") -> Verdict:
        """Whether the vector lies in the qplex: whether its density matrix is positive, with trace 1.

        Here and on the other objects, `method="paper"` decides without leaving probability vectors, by the
        star product, the Newton-Girard identities and the Routh-Hurwitz criterion. It is slower.
        """
        success = "the density matrix is positive, with trace 1"
        if qplex.is_chosen(method):
            return self._judge(qplex.state(self._real(framed=True), self.frame, self._is_exact), success)
        if physical.is_made_of_channels(self._operator, self._is_exact):
            return self._judge([], success)
        return self._judge(physical.state(self._real(), self._is_exact), success)

    def is_pure(self) -> Verdict:
        """Whether it is a physical state with p * p = p."""
        column = self._real()
        density = column.reshape(self.frame.dim)
        gap = positivity.vanishing(density @ density - density, self._tolerance(Matrix.identity(1)))
        requirements = itertools.islice(physical.state(column, self._is_exact), 3)
        return self._judge(
            [*requirements, Requirement("it is not pure: p * p differs from p", gap)], "the state is pure"
        )

    def to_qutip(self) -> Any:
        """The density matrix as a `qutip.Qobj`."""
        dims = partners.subsystems(self.frame)
        return partners.library("qutip").Qobj(numerical.to_array(self._density()), dims=[dims, dims])

    def to_qiskit(self, *, reverse_qubits: bool = False) -> Any:
        """A Qiskit `DensityMatrix` with the same matrix, or, with `reverse_qubits`, the same qubit
        numbers.
        """
        dims = tuple(reversed(partners.subsystems(self.frame)))
        result = partners.library("qiskit.quantum_info").DensityMatrix(
            numerical.to_array(self._density()), dims
        )
        return result.reverse_qargs() if reverse_qubits else result
