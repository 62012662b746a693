"""To and from Qiskit, which numbers subsystems from the right."""

from __future__ import annotations

from typing import Any, TypeAlias

from ..exact.algebra.matrices import to_floats
from ..exact.algebra.matrices.matrix import Matrix, check_size
from .common import Foreign, Unconvertible, comes_from, library, other_stacking
from .qiskit_operations import faithful

DensityMatrix: TypeAlias = Any
SuperOp: TypeAlias = Any

_REMEDIES = {
    "PauliList": "It is a list of operators. Pass one of them, or their sum as a SparsePauliOp.",
    "ReadoutError": "It acts on classical bits. Pass its effects, diag(column), to Measurement.from_povm.",
    "NoiseModel": "Pass one of its QuantumErrors.",
    "PauliLindbladMap": "Pass its generators, as SparsePauliOps times the roots of their rates, as jumps.",
}


def _is_ours(value: Any) -> bool:
    """Whether the value is an object of Qiskit or Aer."""
    return comes_from(value, "qiskit") or comes_from(value, "qiskit_aer")


def is_list(value: Any) -> bool:
    """Whether it is Qiskit's own kind of list of operators."""
    return _is_ours(value) and isinstance(value, library("qiskit.quantum_info").PauliList)


def convert(value: Any) -> Foreign | None:
    """An object of Qiskit or Aer, by its type; None for anything else.

    A circuit or a gate numbers its qubits, and qubit 0 is leftmost here. A matrix is left as it is.
    """
    if not _is_ours(value):
        return None
    kinds, circuits = library("qiskit.quantum_info"), library("qiskit.circuit")
    if isinstance(value, kinds.Statevector | kinds.DensityMatrix | kinds.StabilizerState):
        check_size((value.dim, value.dim))
        dims = tuple(reversed(value.dims()))
        if isinstance(value, kinds.StabilizerState):
            return Foreign("ket", kinds.Statevector(value.clifford.to_circuit()).data, dims, (1,))
        is_ket = isinstance(value, kinds.Statevector)
        return Foreign("ket" if is_ket else "density", value.data, dims, (1,) if is_ket else dims)
    if isinstance(value, kinds.SparseObservable):
        _require_size(value.num_qubits, 1)
        value = kinds.SparsePauliOp.from_sparse_observable(value)
    if isinstance(value, kinds.SparsePauliOp | circuits.QuantumCircuit) and value.parameters:
        raise Unconvertible("It has free parameters. Bind them with assign_parameters, or write it in SymPy.")
    if comes_from(value, "qiskit_aer.noise.errors.base_quantum_error") and not isinstance(
        value, circuits.Instruction
    ):
        _require_size(value.num_qubits, 2)
        value = value.to_quantumchannel()
    if isinstance(
        value, kinds.SuperOp | kinds.Kraus | kinds.Choi | kinds.Chi | kinds.PTM | kinds.Stinespring
    ):
        check_size((value.dim[1] ** 2, value.dim[0] ** 2))
        return _with_dims("map", kinds.SuperOp(value).data, value)
    if isinstance(
        value,
        kinds.Operator
        | kinds.Pauli
        | kinds.SparsePauliOp
        | kinds.ScalarOp
        | kinds.Clifford
        | kinds.CNOTDihedral,
    ):
        check_size(value.dim)
        return _with_dims("operator", kinds.Operator(value).data, value)
    if isinstance(value, circuits.QuantumCircuit | circuits.Operation):
        return _numbered(value)
    raise Unconvertible(
        _REMEDIES.get(type(value).__name__, "Convert it to an Operator, a SuperOp or a DensityMatrix.")
    )


def _require_size(qubits: int, power: int) -> None:
    check_size((2 ** (power * min(qubits, 64)),) * 2)


def _with_dims(kind: str, array: Any, value: Any) -> Foreign:
    return Foreign(kind, array, tuple(reversed(value.output_dims())), tuple(reversed(value.input_dims())))


def _numbered(value: Any) -> Foreign:
    """A circuit or a gate: its unitary if it has one, and else its channel."""
    kinds, refusal, dims = (
        library("qiskit.quantum_info"),
        library("qiskit").QiskitError,
        [2] * value.num_qubits,
    )
    _require_size(value.num_qubits, 1)
    try:
        value = faithful(value)
        return _with_dims("operator", (found := kinds.Operator(value).reverse_qargs()).data, found)
    except refusal:
        _require_size(value.num_qubits, 2)
    except TypeError:
        raise Unconvertible(
            "It has free parameters. Bind them, before any control is added, or write it in SymPy."
        ) from None
    try:
        return _with_dims(
            "map", _renumbered(kinds.SuperOp(value), dims, dims).data, kinds.ScalarOp(tuple(dims))
        )
    except refusal as error:
        raise Unconvertible(
            f"Qiskit has no channel for it ({error}). Remove its measurements and control flow, or use "
            "Circuit.from_qiskit."
        ) from None


def export_state(density: Matrix, dims: list[int], reverse_qubits: bool) -> DensityMatrix:
    """A density matrix."""
    result = library("qiskit.quantum_info").DensityMatrix(to_floats.to_array(density), tuple(reversed(dims)))
    return result.reverse_qargs() if reverse_qubits else result


def export_map(matrix: Matrix, out: list[int], inp: list[int], reverse_qubits: bool) -> SuperOp:
    """A superoperator."""
    kinds = library("qiskit.quantum_info")
    result = kinds.SuperOp(
        to_floats.to_array(other_stacking(matrix)),
        input_dims=tuple(reversed(inp)),
        output_dims=tuple(reversed(out)),
    )
    return _renumbered(result, out, inp) if reverse_qubits else result


def _renumbered(channel: SuperOp, out: list[int], inp: list[int]) -> SuperOp:
    """The channel with its subsystems in the reverse order."""
    kind = library("qiskit.quantum_info").SuperOp
    return kind(_reversal(inp).adjoint()).compose(channel).compose(kind(_reversal(out)))


def _reversal(dims: list[int]) -> Any:
    """The permutation that reverses the order of the subsystems, as an Operator."""
    import numpy as np

    size = int(np.prod(dims))
    order = np.arange(size).reshape(dims).transpose().ravel()
    return library("qiskit.quantum_info").Operator(
        np.eye(size)[order], input_dims=tuple(reversed(dims)), output_dims=tuple(dims)
    )
