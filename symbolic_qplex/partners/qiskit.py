"""To and from Qiskit, which numbers subsystems from the right."""

from __future__ import annotations

from typing import Any, TypeAlias

from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix, check_size
from .common import comes_from, library, other_stacking

DensityMatrix: TypeAlias = Any
SuperOp: TypeAlias = Any


def operator(value: Any) -> Any:
    """The array of a state, an operator or a circuit; None for anything else."""
    if not comes_from(value, "qiskit"):
        return None
    kinds = library("qiskit.quantum_info")
    size = 2 ** (getattr(value, "num_qubits", 0) or 0)
    check_size((size, size))
    if isinstance(value, kinds.Statevector | kinds.DensityMatrix):
        return value.data
    found = kinds.Operator(value)
    return (found.reverse_qargs() if hasattr(value, "num_clbits") else found).data


def superoperator(value: Any) -> Any:
    """The array of a channel in any representation; None for anything else."""
    if comes_from(value, "qiskit.quantum_info.operators.channel"):
        return library("qiskit.quantum_info").SuperOp(value).data
    return None


def export_state(density: Matrix, dims: list[int], reverse_qubits: bool) -> DensityMatrix:
    """A density matrix."""
    result = library("qiskit.quantum_info").DensityMatrix(numerical.to_array(density), tuple(reversed(dims)))
    return result.reverse_qargs() if reverse_qubits else result


def export_map(matrix: Matrix, out: list[int], inp: list[int], reverse_qubits: bool) -> SuperOp:
    """A superoperator."""
    kinds = library("qiskit.quantum_info")
    result = kinds.SuperOp(
        numerical.to_array(other_stacking(matrix)),
        input_dims=tuple(reversed(inp)),
        output_dims=tuple(reversed(out)),
    )
    if not reverse_qubits:
        return result
    return kinds.SuperOp(_reversal(inp).adjoint()).compose(result).compose(kinds.SuperOp(_reversal(out)))


def _reversal(dims: list[int]) -> Any:
    import numpy as np

    size = int(np.prod(dims))
    order = np.arange(size).reshape(dims).transpose().ravel()
    return library("qiskit.quantum_info").Operator(
        np.eye(size)[order], input_dims=tuple(reversed(dims)), output_dims=tuple(dims)
    )
