"""Circuit.from_qiskit, against Qiskit's own simulators."""

import numpy as np
import pytest
import sympy as sp
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit import quantum_info as qi
from qiskit.circuit import Gate, Parameter, ParameterVector, library
from qiskit.circuit.classical import expr
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator, noise
from support import R, assert_equal

import symbolic_qplex as sq
from symbolic_qplex import Circuit

STANDARD = {
    name: gate for name, gate in library.get_standard_gate_name_mapping().items() if isinstance(gate, Gate)
}
a, b = Parameter("a"), Parameter("b")
HAMILTONIAN = qi.SparsePauliOp(["XI", "ZZ"], [0.3, 0.4])


def ours(circuit):
    return {bits[::-1]: float(p) for bits, p in Circuit.from_qiskit(circuit).probabilities().items()}


def around(operation, spare=1):
    """The operation on shuffled wires, between turns that show its phases."""
    size = operation.num_qubits + spare
    circuit = QuantumCircuit(size)
    for side in (0, 1):
        for k in range(size):
            circuit.u(0.7123456 + k, 0.3123456 * k, 1.1234567 + side, k)
        if not side:
            circuit.append(operation, [(k + 1) % size for k in reversed(range(operation.num_qubits))])
    return circuit


def check(circuit):
    expected = qi.DensityMatrix(circuit).probabilities_dict()
    assert ours(circuit) == pytest.approx({bits: p for bits, p in expected.items() if p > 1e-14}, abs=1e-9)


@pytest.mark.parametrize("name", STANDARD)
def test_every_standard_gate(name):
    circuit = around(STANDARD[name])
    check(circuit.assign_parameters(np.arange(1, circuit.num_parameters + 1) * 0.37))


def named(name):
    inner = QuantumCircuit(2, name=name, global_phase=0.4)
    inner.ry(0.4, 0), inner.cz(0, 1)
    return inner.to_gate()


OTHERS = {
    "an open control": lambda: library.CXGate(ctrl_state=0),
    "a user's gate with a standard name": lambda: named("cx"),
    "a controlled global phase": lambda: named("own").control(2, ctrl_state=1, annotated=False),
    "annotated": lambda: library.RYGate(0.3).control(2, annotated=True).inverse(annotated=True),
    "many controls": lambda: library.MCXGate(5),
    "a unitary": lambda: library.UnitaryGate(qi.random_unitary(4, seed=1)),
    "a commuting evolution": lambda: library.PauliEvolutionGate(qi.SparsePauliOp(["XX", "ZZ"], [1, 2]), 0.3),
    "a Fourier transform": lambda: library.QFTGate(3),
    "a permutation": lambda: library.PermutationGate([2, 0, 1]),
    "a Clifford": lambda: qi.random_clifford(2, seed=1),
    "initialize": lambda: library.Initialize(qi.random_statevector(4, seed=1)),
    "Kraus operators": lambda: qi.Kraus(qi.random_quantum_channel(4, seed=1)).to_instruction(),
    "an error": lambda: (
        noise.amplitude_damping_error(0.3).tensor(noise.depolarizing_error(0.1, 1)).to_instruction()
    ),
    "a Pauli error": lambda: noise.PauliError(["II", "XZ"], [0.9, 0.1]).to_instruction(),
    "relaxation": lambda: noise.thermal_relaxation_error(50, 30, 10).to_instruction(),
}


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")  # Qiskit's own
@pytest.mark.parametrize("name", OTHERS)
def test_other_operations(name):
    check(around(OTHERS[name]()))


@pytest.mark.parametrize("seed", range(3))
def test_random_circuits(seed):
    check(random_circuit(4, 4, reset=True, seed=seed))


def test_parameters_are_real_symbols_of_their_names():
    vector, odd = ParameterVector("θ", 2), Parameter("__import__('os').abort()")
    circuit = QuantumCircuit(1)
    for angle in (2 * vector[1] + np.pi / 2, 1 - vector[0] / 2, odd * a.sin(), 2 / b):
        circuit.ry(angle, 0)
    found = Circuit.from_qiskit(circuit)
    x, y, z, u, v = (sp.Symbol(each.name, real=True) for each in (*vector, odd, a, b))
    assert found.free_symbols == {x, y, z, u, v}
    assert found.subs({vector[0]: 1, a: 2}).free_symbols == {y, z, v}
    total = 2 * y + sp.pi / 2 + 1 - x / 2 + z * sp.sin(u) + 2 / v
    assert_equal(found.probabilities()["1"], sp.sin(total / 2) ** 2)


def test_errors_stay_exact():
    circuit = QuantumCircuit(2)
    circuit.h(0), circuit.cx(0, 1), circuit.append(noise.depolarizing_error(0.1, 2), [0, 1])
    circuit.save_density_matrix(), circuit.delay(10, 0), circuit.measure_all()
    assert Circuit.from_qiskit(circuit).probabilities()["01"] == R(1, 40)


def test_a_bell_pair_for_a_large_device():
    circuit = QuantumCircuit(2)
    circuit.h(0), circuit.cx(0, 1), circuit.measure_all()
    line = [[k, k + 1] for k in range(126)]
    device = GenericBackendV2(127, ["ecr", "rz", "sx", "x"], coupling_map=line, seed=1)
    placed = transpile(circuit, device, scheduling_method="alap", seed_transpiler=1)
    assert Circuit.from_qiskit(placed).probabilities() == {"00": R(1, 2), "11": R(1, 2)}


CONDITIONS = {
    "a bit": lambda c: (c[1], 1),
    "a register": lambda c: (c, 5),
    "not": lambda c: expr.logic_not(c[0]),
    "parity": lambda c: expr.bit_xor(c[0], expr.bit_not(c[2])),
    "order": lambda c: expr.logic_or(expr.less(c, 2), expr.equal(expr.bit_and(c, 6), 6)),
}


def on_aer(circuit):
    counts = AerSimulator().run(circuit, shots=500, seed_simulator=1).result().get_counts()
    return {bits.replace(" ", "") for bits in counts}


def three_coins():
    c, out = ClassicalRegister(3), ClassicalRegister(2)
    circuit = QuantumCircuit(QuantumRegister(5), out, c)
    circuit.h([0, 1, 2]), circuit.measure([0, 1, 2], c)
    return circuit, c, out


@pytest.mark.parametrize("name", CONDITIONS)
def test_conditions(name):
    circuit, c, out = three_coins()
    with circuit.if_test(CONDITIONS[name](c)) as otherwise:
        circuit.x(3)
    with otherwise, circuit.if_test((c[2], 0)):
        circuit.x(4)
    circuit.measure([3, 4], out)
    assert ours(circuit) == dict.fromkeys(on_aer(circuit), 1 / 8)


def test_a_register_is_true_unless_it_is_zero():
    circuit, c, out = three_coins()
    with circuit.if_test(expr.logic_not(c)):
        circuit.x(3)
    circuit.measure([3, 4], out)
    assert ours(circuit) == {f"{k:03b}0{int(k == 0)}": 1 / 8 for k in range(8)}


def test_switches_and_loops():
    circuit, c, out = three_coins()
    with circuit.switch(c) as case:
        with case(1, 6):
            circuit.x(3)
        with case(case.DEFAULT), circuit.for_loop(range(1, 3)) as k:
            circuit.rx(k * np.pi / 3, 4)
    circuit.measure([3, 4], out)
    assert ours(circuit) == dict.fromkeys(on_aer(circuit), 1 / 8)


def until_zero(circuit):
    with circuit.while_loop((0, 1)):
        circuit.measure(0, 0)


def rewriting(circuit):
    with circuit.if_test((0, 1)):
        circuit.measure(0, 0), circuit.x(1)


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (until_zero, "fixed length"),
        (rewriting, "another bit"),
        (lambda c: c.append(noise.ReadoutError([[0.9, 0.1], [0, 1]]), [], [0]), "bit-flip"),
        (lambda c: c.append(Gate("h", 1, []), [0]), "neither a definition"),
        (lambda c: c.append(library.PauliEvolutionGate(HAMILTONIAN, a), [0, 1]), "approximation"),
        (lambda c: c.set_statevector([0, 1, 0, 0]), "neither a definition"),
        (lambda c: c.rx(a * 1j, 0), "should be real"),
    ],
)
def test_refusals_name_the_instruction(add, words):
    circuit = QuantumCircuit(2, 1)
    circuit.h(0), add(circuit)
    with pytest.raises(sq.QplexError, match=rf"instruction 1 \(\w+\): .*{words}"):
        Circuit.from_qiskit(circuit)


def test_only_circuits_are_taken():
    with pytest.raises(sq.QplexError, match="should be a Qiskit QuantumCircuit"):
        Circuit.from_qiskit("bell.qasm")
