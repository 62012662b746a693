"""The kinds of array agree with Qiskit and with each other, and keep to their limits."""

import logging
import math
import pickle
import random
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit import quantum_info as qi
from qiskit_oracle import HEAD, check_against_qiskit, loaded
from support import ONE, R, assert_close, assert_equal, theta

import symbolic_qplex as sq
from symbolic_qplex import Channel, Circuit, State, progress
from symbolic_qplex.circuits import simulation
from symbolic_qplex.circuits.gates import GATES
from symbolic_qplex.cli import main

p = sp.Symbol("p", positive=True)
NOISE = Channel.from_map(lambda rho: (1 - p) * rho + p * ONE / 2)
NAMES = sorted(
    name for name, gate in GATES.items() if gate.qubits <= 3 and name not in ("iswap", "ryy", "u0")
)
ANGLES = {
    "dyadic": ["pi/2", "-pi/4", "3*pi/8", "pi/32"],
    "thirds": ["pi/3", "pi/2", "-pi/6"],
    "decimals": ["0.3", "-1.2345", "pi/4", "1e3", "pi*0.123"],
    "others": ["sqrt(2)", "pi/2"],
}


def random_program(seed, angles):
    rng, lines = random.Random(seed), []
    for _ in range(12):
        name, qubit = rng.choice(NAMES), f"q[{rng.randrange(3)}]"
        wires = ",".join(f"q[{k}]" for k in rng.sample(range(3), GATES[name].qubits))
        gate = f"{name}({','.join(rng.choices(angles, k=GATES[name].angles))}) {wires};"
        others = [
            f"h {qubit};",
            f"reset {qubit};",
            f"measure {qubit} -> c[{rng.randrange(2)}];",
            f"if (c == 1) {gate}",
        ]
        lines.append(rng.choice([gate] * 4 + others))
    return f"{HEAD}qreg q[4]; creg c[2]; creg d[4]; h q[0]; {' '.join(lines)} measure q -> d;"


@pytest.mark.parametrize("kind", ANGLES)
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_random_programs(kind, seed):
    found = check_against_qiskit(random_program(seed, ANGLES[kind]))
    assert found.is_exact or kind in ("decimals", "others")


@pytest.mark.parametrize(
    ("name", "is_exact"), [("ising_n10", False), ("qpe_n9_transpiled", True), ("sat_n11", True)]
)
def test_the_larger_public_circuits(shared, name, is_exact):
    path = shared / f"slow-qasm/{name}.qasm"
    found, circuit = Circuit.from_qasm(path).probabilities(), loaded(path.read_text())
    read = [circuit.find_bit(item.qubits[0]).index for item in circuit.data if item.name == "measure"]
    expected = qi.Statevector(circuit.remove_final_measurements(inplace=False)).probabilities_dict(read)
    assert found.is_exact == is_exact
    assert {bits[::-1]: float(value) for bits, value in found.items()} == pytest.approx(
        {bits: value for bits, value in expected.items() if value > 1e-14}, abs=1e-12
    )


@pytest.mark.parametrize("angle", [sp.pi / 4, 3 * sp.pi / 8, 5 * sp.pi / 64, R(3, 10) + sp.pi / 32])
def test_sums_of_cosines_are_in_sympys_own_form(angle):
    def rebuilt(expr):
        return expr.func(*map(rebuilt, expr.args)) if expr.args else expr

    circuit = Circuit(2)
    for k in range(6):
        circuit.h(k % 2).cp(angle, 0, 1).t(0).sx(1)
    values = circuit.probabilities().values()
    assert [rebuilt(value) for value in values] == list(values)
    assert sum(values) == 1


def test_phase_estimation_has_its_textbook_distribution():
    n, phase = 6, R(21, 128)
    circuit = Circuit(n + 1).x(n)
    for k in range(n):
        circuit.h(k).cp(2 * sp.pi * phase * 2**k, k, n)
    for k in reversed(range(n)):
        for j in range(k + 1, n):
            circuit.cp(-sp.pi / 2 ** (j - k), j, k)
        circuit.h(k)
    for k in range(n):
        circuit.measure(k)
    found = circuit.probabilities()
    assert found.is_exact
    for m in range(2**n):
        expected = 1 / (2**n * sp.sin(sp.pi * (phase - R(m, 2**n)))) ** 2
        assert abs((found[f"{m:0{n}b}"] - expected).evalf(40)) < 1e-35


def test_untouched_qubits_cost_nothing():
    text = f"{HEAD}qreg q[127]; creg c[127]; id q; reset q; h q[5]; cx q[5], q[100]; measure q -> c;"
    circuit = pickle.loads(pickle.dumps(Circuit.from_qasm(text)))
    assert circuit.probabilities() == {"0" * 127: R(1, 2), "00000" + "1" + "0" * 94 + "1" + "0" * 26: R(1, 2)}
    assert circuit.state([7, 100, 5]) == Circuit(3).h(1).cx(1, 2).measure(1).state()
    assert circuit.state([3]) == State.from_density([1, 0])
    assert Circuit(3, 1).x(0).measure(0, 0).measure(2, 0).x(1, when={0: 0}).measure(1).probabilities() == {
        "01": 1
    }
    with pytest.raises(sq.QplexError, match="fewer qubits"):
        circuit.state()


def ghz(qubits, angle=sp.pi / 2):
    circuit = Circuit(qubits).ry(angle, 0)
    for k in range(1, qubits):
        circuit.cx(k - 1, k)
    return circuit


def test_twenty_qubits():
    assert ghz(20).probabilities() == {"0" * 20: R(1, 2), "1" * 20: R(1, 2)}
    assert ghz(16, theta).probabilities()["1" * 16] == sp.sin(theta / 2) ** 2
    assert float(ghz(16, 0.123456789).probabilities()["1" * 16]) == pytest.approx(
        math.sin(0.123456789 / 2) ** 2
    )


@pytest.mark.parametrize("angle", [sp.pi / 3, theta, 0.123456789])
def test_steps_from_amplitudes_are_those_from_mean_values(monkeypatch, angle):
    circuit = (
        Circuit(3).h(0).cry(angle, 0, 1).t(1).measure(0).h(2, when={0: 1}).reset(0).sx(0).cx(2, 1).measure(2)
    )
    expected = [step.marginal([2, 1]) for step in circuit.steps()]
    monkeypatch.setattr(simulation, "FEW_QUBITS", 0)
    for step, state in zip(circuit.steps(), expected, strict=True):
        assert_close(step.marginal([2, 1]).subs({theta: 1}), state.subs({theta: 1}), 1e-12)
        assert step.is_exact == state.is_exact


@pytest.mark.parametrize("angle", [math.pi / 4, 0.123456789])
def test_noise_after_a_pure_part(angle):
    circuit, reference = Circuit(3), QuantumCircuit(3)
    for each in (circuit, reference):
        for k in range(6):
            each.h(k % 3), each.rz(angle, k % 3), each.cx(k % 3, (k + 1) % 3), each.sx(0)
    circuit.apply(NOISE.subs({p: R(1, 5)}), 1).h(1).cx(1, 0)
    rho = qi.DensityMatrix(reference).evolve(qi.PTM(np.diag([1, 0.8, 0.8, 0.8])), [1])
    reference.clear(), reference.h(1), reference.cx(1, 0)
    found = {bits[::-1]: float(value) for bits, value in circuit.probabilities().items()}
    assert found == pytest.approx(rho.evolve(reference).probabilities_dict())


def test_many_resets_do_not_branch_without_end():
    circuit = Circuit(2).x(0)
    for _ in range(40):
        circuit.cry(sp.pi / 2, 0, 1).cx(1, 0).reset(1)
    assert circuit.probabilities() == {"00": 1 - R(1, 2**40), "10": R(1, 2**40)}


def test_global_phases_add_no_terms():
    circuit = ghz(10, sp.pi / 3).x(9).cx(0, 9)
    for k in range(20):
        circuit.rz(sp.sqrt(sp.prime(k + 1)), 9)
    assert circuit.probabilities() == {"0" * 9 + "1": R(3, 4), "1" * 10: R(1, 4)}


def test_a_unitary_with_parameters_stays_pure():
    turn = sp.Matrix([[sp.sqrt(1 - p), -sp.sqrt(p)], [sp.sqrt(p), sp.sqrt(1 - p)]])
    circuit = ghz(14, 0).apply(turn, 3).cx(3, 0)
    assert_equal(circuit.probabilities()["1001" + "0" * 10], p)
    assert circuit.subs({p: R(1, 3)}).probabilities()["0" * 14] == R(2, 3)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: ghz(40), "40 qubits, and the limit is 27"),
        (lambda: ghz(13).apply(NOISE, 0), "limit is 12 with noisy"),
        (lambda: ghz(25, 0.123456789), "1 GB"),
        (lambda: Circuit.from_qasm(f"{HEAD}qreg q[21]; h q;"), "outcomes"),
    ],
)
def test_limits(build, words):
    with pytest.raises(sq.QplexError, match=words):
        build().probabilities()


LONG = f"{HEAD}qreg q[20];" + "h q; t q;" * 2000


def test_the_budget(tmp_path, capsys):
    with pytest.raises(sq.QplexError, match=r"budget of 0\.2 s.*larger budget"):
        Circuit.from_qasm(LONG).probabilities(budget=0.2)
    (tmp_path / "a.qasm").write_text(LONG)
    assert main(["circuit", str(tmp_path / "a.qasm"), "--budget", "0.3", "--out", str(tmp_path / "out")]) != 0
    assert "budget of 0.3 s" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_progress(monkeypatch, capsys, caplog):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    ghz(2).probabilities(show_progress=False)
    assert not capsys.readouterr().err
    ghz(2).probabilities()
    assert "step 2 of 2" in capsys.readouterr().err
    assert not caplog.records
    with caplog.at_level(logging.INFO):
        ghz(2).probabilities()
    assert "step 2 of 2" in caplog.text


MEMORY = """
import resource, sympy as sp, symbolic_qplex as sq
circuit = sq.Circuit(12)
for round in range(3):
    for k in range(12):
        circuit.h(k).rz({angle}, k).cx(k, (k + 5) % 12).h(k)
    for k in range(12):
        circuit.{operation}
try:
    circuit.probabilities(budget=15, show_progress=False)
except sq.QplexError as error:
    print(error)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the unit of ru_maxrss")
@pytest.mark.parametrize("angle", ["sp.pi / 4", "0.123456789"])
@pytest.mark.parametrize("operation", ["measure(k)", "reset(k) if k % 4 else circuit.measure(k)"])
def test_memory_is_kept_to_its_limit(angle, operation):
    script = MEMORY.format(angle=angle, operation=operation)
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert int(output.split()[-1]) < 2**20


@pytest.mark.parametrize(("qubits", "has_steps"), [(10, True), (17, False)])
def test_the_report_of_a_wide_circuit(tmp_path, compiled, qubits, has_steps):
    gates = "".join(f"cx q[0], q[{k}];" for k in range(1, qubits))
    (tmp_path / "a.qasm").write_text(f"{HEAD}qreg q[127]; ry(pi/4) q[0]; {gates}")
    assert main(["circuit", str(tmp_path / "a.qasm"), "--out", str(tmp_path), "--no-pdf"]) == 0
    text = (tmp_path / "report.tex").read_text()
    assert ("Steps" in text, "0.853553" in text) == (has_steps, True)
    compiled(tmp_path / "report.tex")
