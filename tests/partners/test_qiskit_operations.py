"""Operations whose gates only approximate their matrix, against matrices that SciPy works out."""

import numpy as np
import pytest
import scipy.linalg
import sympy as sp
from qiskit import QuantumCircuit, synthesis
from qiskit import quantum_info as qi
from qiskit.circuit import AnnotatedOperation, Gate, InverseModifier, Parameter, PowerModifier, library
from support import R, assert_equal

import symbolic_qplex as sq
from symbolic_qplex import Channel, Circuit

X, Y, Z = (qi.Pauli(name).to_matrix() for name in "XYZ")
TILTED = qi.SparsePauliOp(["X", "Z"])
a = Parameter("a")


def evolved(hamiltonian):
    return scipy.linalg.expm(-1j * hamiltonian)


def controlled(matrix, value=1):
    """The control is qubit 0, which Qiskit puts rightmost."""
    on = np.diag([1 - value, value])
    return np.kron(matrix, on) + np.kron(np.eye(len(matrix)), np.eye(2) - on)


def wrapped(operation, spare=0):
    circuit = QuantumCircuit(operation.num_qubits + spare)
    circuit.append(operation, range(operation.num_qubits))
    return circuit.to_gate()


class Bare(Gate):
    def __init__(self, matrix):
        super().__init__("bare", len(matrix).bit_length() - 1, [])
        self.entries = matrix

    def __array__(self, dtype=None, copy=None):
        return np.array(self.entries, dtype=dtype)


class Turn(Gate):
    """exp(-i t X), defined with an error in the angle and in the phase."""

    def __init__(self, time, error=0, phase=0):
        super().__init__("turn", 1, [time])
        self.error, self.phase = error, phase

    def __array__(self, dtype=None, copy=None):
        return evolved(float(self.params[0]) * X)

    def _define(self):
        self.definition = QuantumCircuit(1, global_phase=self.phase)
        self.definition.rx(2 * self.params[0] + self.error, 0)


NEARLY_LOCAL = evolved(1e-5 * np.kron(X, X) + 2e-5 * np.kron(Z, Y) + 0.3 * np.kron(np.eye(2), Z))
DRIFT = synthesis.QDrift(reps=1, seed=1)
LEAVES = {
    "a product formula": (lambda: library.PauliEvolutionGate(TILTED, 1), evolved(X + Z)),
    "a list of terms": (
        lambda: library.PauliEvolutionGate([qi.Pauli("Y"), qi.SparseObservable("1")], 0.7),
        evolved(0.7 * (Y + np.diag([0, 1]))),
    ),
    "commuting terms, sampled": (
        lambda: library.PauliEvolutionGate(qi.SparsePauliOp(["IZ", "ZZ"], [0.3, 0.5]), 1, synthesis=DRIFT),
        evolved(np.kron(0.3 * np.eye(2) + 0.5 * Z, Z)),
    ),
    "a synthesis that rounds": (lambda: library.UnitaryGate(NEARLY_LOCAL), NEARLY_LOCAL),
    "a rough definition": (lambda: Turn(0.4, error=1e-6), evolved(0.4 * X)),
    "a definition with another phase": (lambda: Turn(0.4, phase=1), evolved(0.4 * X)),
}
MODIFIERS = {
    "alone": (lambda gate: gate, lambda u: u),
    "an annotated control": (lambda gate: wrapped(gate).control(1, annotated=True), controlled),
    "an open control": (
        lambda gate: wrapped(wrapped(gate)).control(1, ctrl_state=0, annotated=False),
        lambda u: controlled(u, 0),
    ),
    "an inverse": (lambda gate: wrapped(gate).inverse(annotated=True), np.linalg.inv),
    "a cube": (lambda gate: wrapped(gate).power(3, annotated=True), lambda u: u @ u @ u),
    "a controlled root of a control": (
        lambda gate: wrapped(wrapped(gate).control(1, annotated=False)).power(0.5, annotated=True).control(1),
        lambda u: controlled(controlled(scipy.linalg.sqrtm(u))),
    ),
}


def check(operation, expected):
    """Between turns that show its phases, by both routes from Qiskit."""
    size = operation.num_qubits
    turns = QuantumCircuit(size)
    for k in range(size):
        turns.u(0.7123456 + k, 0.3123456 * k, 1.1234567, k)
    circuit, around = turns.copy(), qi.Operator(turns).data
    circuit.append(operation, range(size))
    circuit.compose(turns, inplace=True)
    wanted = qi.Statevector((around @ expected @ around)[:, 0])
    found = Circuit.from_qiskit(circuit).probabilities()
    assert {bits[::-1]: float(p) for bits, p in found.items()} == pytest.approx(
        wanted.probabilities_dict(), abs=1e-11
    )
    if size <= 3:
        found = Circuit(size).apply(circuit, *range(size)).probabilities()
        assert [float(p) for p in found.values()] == pytest.approx(
            wanted.reverse_qargs().probabilities(), abs=1e-11
        )


@pytest.mark.parametrize("modifier", MODIFIERS)
@pytest.mark.parametrize("leaf", LEAVES)
def test_an_operation_means_its_matrix(leaf, modifier):
    (make, matrix), (modify, expect) = LEAVES[leaf], MODIFIERS[modifier]
    check(modify(make()), expect(matrix))


def test_a_controlled_evolution_is_not_called_exact():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.append(wrapped(library.PauliEvolutionGate(TILTED, 1)).control(1, annotated=True), [0, 1])
    found = Circuit.from_qiskit(circuit).probabilities()
    assert not found.is_exact
    assert float(found["11"]) == pytest.approx(np.sin(np.sqrt(2)) ** 2 / 2, abs=1e-12)


def test_an_evolution_in_a_noisy_circuit_that_is_taken_as_a_channel():
    circuit = QuantumCircuit(2)
    circuit.reset([0, 1])
    circuit.append(wrapped(library.PauliEvolutionGate(TILTED, 1)).control(1, None, 0, False), [0, 1])
    found = Circuit(2).apply(Channel(circuit), 0, 1).probabilities()
    assert float(found["01"]) == pytest.approx(np.sin(np.sqrt(2)) ** 2 / 2, abs=1e-12)


@pytest.mark.parametrize(
    ("modifiers", "phase"),
    [
        ([PowerModifier(0.5), InverseModifier()], -1j),
        ([PowerModifier(-0.5)], -1j),
        ([PowerModifier(2), PowerModifier(0.5)], 1),
    ],
)
def test_roots_keep_their_branch(modifiers, phase):
    check(AnnotatedOperation(library.ZGate(), modifiers), np.diag([1, phase]))


def test_a_gate_with_only_a_matrix():
    matrix = qi.random_unitary(4, seed=1).data
    check(Bare(matrix), matrix)
    check(wrapped(Bare(matrix)).control(1, annotated=True).inverse(), controlled(matrix.conj().T))
    circuit = QuantumCircuit(1)
    circuit.append(Bare((X + Z) / np.sqrt(2)), [0])
    assert Circuit.from_qiskit(circuit).probabilities() == {"0": R(1, 2), "1": R(1, 2)}


@pytest.mark.parametrize(
    "operation",
    [
        Turn(a, phase=1),
        wrapped(Turn(a)).control(6, ctrl_state=0, annotated=True),
        wrapped(library.PauliEvolutionGate(qi.Pauli("X"), a), 5).control(1, ctrl_state=0, annotated=False),
    ],
    ids=["own", "many controls", "commuting"],
)
def test_a_right_definition_keeps_its_symbols(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    found = Circuit.from_qiskit(circuit).subs({a: sp.pi / 6})
    assert_equal(found.probabilities()["0" * operation.num_qubits], R(3, 4))


@pytest.mark.parametrize(
    ("operation", "words"),
    [
        (wrapped(library.PauliEvolutionGate(TILTED, a)).control(1, annotated=True), "free parameters"),
        (wrapped(library.PauliEvolutionGate(TILTED, a)).control(1, annotated=False), "free parameters"),
        (Turn(a, error=0.01), "free parameters"),
        (wrapped(library.PauliEvolutionGate(TILTED, 1)).control(5, annotated=True), "more than 5 qubits"),
        (Bare(np.diag([1, 2])), "unitary"),
        (library.HamiltonianGate(X, a).control(1, annotated=True), "Bind its parameters"),
    ],
    ids=["annotated", "controlled", "own", "wide", "not unitary", "a Hamiltonian"],
)
def test_an_approximation_without_a_matrix_is_refused(operation, words):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    with pytest.raises(sq.QplexError, match=f"instruction 0.*{words}"):
        Circuit.from_qiskit(circuit)


def test_an_inverse_is_right_or_warns():
    """Qiskit 2.0 inverts the product formula, and forgets the Hamiltonian."""
    inverse = library.PauliEvolutionGate(TILTED, 1).inverse()
    if isinstance(inverse, library.PauliEvolutionGate):
        check(inverse, evolved(-X - Z))
    else:
        with pytest.warns(sq.QplexWarning, match="inverted the product formula"):
            check(inverse, evolved(-X) @ evolved(-Z))
