"""What a Qiskit operation means: its own matrix if it has one, and else its definition.

A definition may only approximate the matrix, as a product formula or a numerical synthesis does, and Qiskit
builds controls, powers and inverses from definitions. So gates stand for a matrix only where they are known
to give it, or have been compared with it.
"""

from __future__ import annotations

import functools
import operator
import random
from typing import Any

from ..errors import QplexError, brief, warn
from .common import library

MAX_COMPARED_QUBITS = 10
TOLERANCE = 1e-11  # between the images of a unit vector

_DEFINED_EXACTLY = "C3XGate C4XGate PauliGate PauliProductRotationGate PermutationGate QFTGate RVGate".split()
_SYNTHESISED = ("annotated", "clifford", "permutation")


@functools.cache
def standard_names() -> dict[type, str]:
    """The names of Qiskit's standard instructions, by class."""
    known = library("qiskit.circuit.library").get_standard_gate_name_mapping()
    return {gate.base_class: name for name, gate in known.items()}


def _is_evolution(operation: Any) -> bool:
    return isinstance(operation, library("qiskit.circuit.library").PauliEvolutionGate)


def _hamiltonian(evolution: Any) -> Any:
    kinds, given = library("qiskit.quantum_info"), evolution.operator
    sums = [
        kinds.SparsePauliOp.from_sparse_observable(each) if isinstance(each, kinds.SparseObservable) else each
        for each in (given if isinstance(given, list) else [given])
    ]
    return kinds.SparsePauliOp.sum(sums)


def _is_defined_exactly(operation: Any) -> bool:
    """Whether it is of a kind whose gates are known to give its matrix."""
    if _is_evolution(operation):
        formulas, synthesis = library("qiskit.synthesis"), operation.synthesis
        if type(synthesis) not in (formulas.LieTrotter, formulas.SuzukiTrotter) or synthesis.atomic_evolution:
            return False
        terms = _hamiltonian(operation).paulis
        return all(terms.commutes(term).all() for term in terms)
    kind, gates = getattr(operation, "base_class", type(operation)), library("qiskit.circuit.library")
    return (
        kind in standard_names()
        or kind is library("qiskit.quantum_info").Clifford
        or (kind.__name__ in _DEFINED_EXACTLY and kind is getattr(gates, kind.__name__, None))
    )


def has_matrix(operation: Any) -> bool:
    """Whether it states a matrix of its own, apart from any gates."""
    kinds = library("qiskit.circuit")
    if isinstance(operation, kinds.AnnotatedOperation):
        return False
    inherited = kinds.Gate.to_matrix  # which only calls __array__
    return (
        _is_evolution(operation)
        or hasattr(operation, "__array__")
        or getattr(type(operation), "to_matrix", inherited) is not inherited
    )


def _modified(operation: Any) -> tuple[Any, list[Any]] | None:
    """The operation that this is a control, a power or an inverse of, and those modifiers in order."""
    kinds = library("qiskit.circuit")
    if isinstance(operation, kinds.AnnotatedOperation):
        return operation.base_op, operation.modifiers
    if not isinstance(operation, kinds.ControlledGate) or operation.base_gate is None:
        return None
    if operation.num_qubits != operation.num_ctrl_qubits + operation.base_gate.num_qubits:
        return None  # it has ancillas, or several targets
    return operation.base_gate, [kinds.ControlModifier(operation.num_ctrl_qubits, operation.ctrl_state)]


def _alone(operation: Any) -> Any:
    circuit = library("qiskit.circuit").QuantumCircuit(operation.num_qubits, operation.num_clbits)
    circuit.append(operation, circuit.qubits, circuit.clbits)
    return circuit


def definition(operation: Any) -> Any:
    """Qiskit's gates for it, as a circuit; None if it has none."""
    if operation.name.startswith("PauliEvolution") and "_dg" in operation.name:
        warn(
            "this Qiskit has inverted the product formula of a PauliEvolutionGate, which is the evolution "
            "only if its terms commute. Use inverse(annotated=True) or a negative time, or upgrade Qiskit."
        )
    try:
        if (body := getattr(operation, "definition", None)) is not None or operation.name not in _SYNTHESISED:
            return body
        synthesis = library("qiskit.transpiler.passes").HighLevelSynthesis(qubits_initially_zero=False)
        body = synthesis(_alone(operation))
    except TypeError as error:
        raise QplexError(f"Qiskit has no gates for it: {brief(error, 200)}. Bind its parameters.") from None
    return None if operation.name in body.count_ops() else body


def unitary(array: Any) -> Any:
    """A gate with this matrix, which is not checked here."""
    return library("qiskit.circuit.library").UnitaryGate(array, check_input=False)


def faithful(value: Any) -> Any:
    """The circuit or operation, with a matrix for each part that Qiskit's `Operator` would approximate.

    Like `Operator`, it raises TypeError if such a part has a free parameter.
    """
    kinds = library("qiskit.circuit")
    if isinstance(value, kinds.QuantumCircuit):
        given = [item.operation for item in value.data]
        parts = [faithful(operation) for operation in given]
        if all(map(operator.is_, given, parts)):
            return value
        circuit = value.copy_empty_like()
        for part, item in zip(parts, value.data, strict=True):
            circuit.append(part, item.qubits, item.clbits)
        return circuit
    if _is_defined_exactly(value):
        return value
    if _is_evolution(value):
        import scipy.linalg

        return unitary(scipy.linalg.expm(-1j * float(value.time) * _hamiltonian(value).to_matrix()))
    if has_matrix(value):
        return value
    if _modified(value) is not None:
        if isinstance(value, kinds.ControlledGate) and not _is_approximated(value):
            return value  # its base may lack a phase, or the values of its parameters
        return unitary(_stated_matrix(value))
    if (body := definition(value)) is None or (new := faithful(body)) is body:
        return value
    whole = kinds.Instruction(value.name, value.num_qubits, value.num_clbits, [])
    whole.definition = new
    return whole


def matrix(operation: Any) -> Any:
    """The unitary that it means, as an array with qubit 0 rightmost."""
    return library("qiskit.quantum_info").Operator(faithful(operation)).data


def _stated_matrix(operation: Any) -> Any:
    """Its own matrix, or that of its base under its modifiers."""
    if has_matrix(operation) or (found := _modified(operation)) is None:
        return matrix(operation)
    return library("qiskit.circuit").AnnotatedOperation(unitary(matrix(found[0])), found[1]).to_matrix().data


def needs_its_matrix(operation: Any) -> bool:
    """Whether reading its definition, one instruction at a time, would give something else."""
    is_list_of_parts = not has_matrix(operation) and _modified(operation) is None
    return not is_list_of_parts and _is_approximated(operation, up_to_phase=True)


def _is_approximated(operation: Any, *, up_to_phase: bool = False) -> bool:
    """Whether its gates, taken down to standard ones, miss its matrix or do not exist."""
    if _is_defined_exactly(operation):
        return False
    if _is_evolution(operation):
        return True
    if not has_matrix(operation) and (found := _modified(operation)) is not None:
        return _is_approximated(found[0]) or _is_modified_wrongly(operation, *found)
    if has_matrix(operation):
        operation = _at_a_point(operation)
    if (body := definition(operation)) is None:
        return has_matrix(operation)
    if any(_is_approximated(item.operation) for item in body.data):
        return True
    return has_matrix(operation) and _differs(operation, up_to_phase)


def _is_modified_wrongly(operation: Any, base: Any, modifiers: list[Any]) -> bool:
    """Whether the modifiers themselves bring an error, where the gates of the base are right."""
    kinds = library("qiskit.circuit")
    if isinstance(operation, kinds.ControlledGate):  # a matrix is synthesised anew with its controls
        is_matrix = isinstance(base, library("qiskit.circuit.library").UnitaryGate)
        return is_matrix and _differs(operation, False)
    powers = [each for each in modifiers if not isinstance(each, kinds.ControlModifier)]
    if all(getattr(each, "power", -1) % 1 == 0 for each in powers):
        return False
    # Synthesis reorders and merges powers, which changes the branch of a root.
    return _differs(_at_a_point(kinds.AnnotatedOperation(base, powers)), False)


def _at_a_point(operation: Any) -> Any:
    """The operation, with seeded random values for any free parameters."""
    circuit, rng = _alone(operation), random.Random(0)
    if not circuit.parameters:
        return operation
    return circuit.assign_parameters([rng.uniform(0.5, 3) for _ in circuit.parameters]).data[0].operation


def _differs(operation: Any, up_to_phase: bool) -> bool:
    """Whether its definition and its matrix act differently on a seeded random vector (Freivalds' test)."""
    import numpy as np

    if operation.num_qubits > MAX_COMPARED_QUBITS:
        raise QplexError(
            f"the gates of '{operation.name}' may only approximate its matrix, and the two are compared on "
            f"at most {MAX_COMPARED_QUBITS} qubits. To run those gates, append its definition instead."
        )
    start = library("qiskit.quantum_info").random_statevector(2**operation.num_qubits, seed=0)
    wanted, found = _stated_matrix(operation) @ start.data, start.evolve(definition(operation)).data
    phase = np.exp(1j * np.angle(np.vdot(found, wanted))) if up_to_phase else 1
    return not np.linalg.norm(wanted - phase * found) <= TOLERANCE
