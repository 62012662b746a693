"""From OpenQASM text to outcome probabilities, against Qiskit's parser and Statevector.

Noisy circuits are set against DensityMatrix, and reading against the release. The public files are read from
the folder given as the argument, by default ../shared/slow-qasm.
"""

import random
import sys
from pathlib import Path

from harness import measure, release, report, serve

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


def random_gates(qubits, count, names=("h", "t", "cx")):
    rng = random.Random(0)
    for _ in range(count):
        name = rng.choice(names)
        angle = f"({rng.random():.8f})" * (name == "rz")
        yield name, angle, rng.sample(range(qubits), 2 if name == "cx" else 1)


def program(qubits, gates):
    lines = (f"{name}{angle} {','.join(f'q[{k}]' for k in wires)};\n" for name, angle, wires in gates)
    return f"{HEAD}qreg q[{qubits}];\n{''.join(lines)}"


def text_of(case):
    return program(int(case), random_gates(int(case), 200)) if case.isdigit() else Path(case).read_text()


def ours(case):
    from symbolic_qplex import Circuit

    text = text_of(case)
    return lambda: float(Circuit.from_qasm(text).probabilities().is_exact)


def baseline(case):
    from qiskit import qasm2
    from qiskit.quantum_info import Statevector

    text = text_of(case)

    def timed():
        circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        read = [circuit.find_bit(item.qubits[0]).index for item in circuit.data if item.name == "measure"]
        circuit.remove_final_measurements()
        Statevector(circuit).probabilities_dict(read or None)

    return timed


def noisy_circuit(qubits):
    """200 gates, with depolarising noise after every tenth."""
    from qiskit import QuantumCircuit
    from qiskit_aer.noise import depolarizing_error

    circuit, noise = QuantumCircuit(qubits), depolarizing_error(0.1, 1).to_quantumchannel().to_instruction()
    for k, (name, _, wires) in enumerate(random_gates(qubits, 200)):
        getattr(circuit, name)(*wires)
        if k % 10 == 9:
            circuit.append(noise, wires[:1])
    return circuit


def ours_noisy(qubits):
    from symbolic_qplex import Circuit

    circuit = noisy_circuit(int(qubits))
    return lambda: float(Circuit.from_qiskit(circuit).probabilities(show_progress=False).is_exact)


def baseline_noisy(qubits):
    from qiskit.quantum_info import DensityMatrix

    circuit = noisy_circuit(int(qubits))
    return lambda: DensityMatrix.from_label("0" * int(qubits)).evolve(circuit).probabilities()


def reading():
    from symbolic_qplex import Circuit

    text = program(10, random_gates(10, 10_000, ("h", "t", "cx", "rz")))
    return lambda: Circuit.from_qasm(text)


def widest(qubits, angle):
    """A GHZ state after a turn of the first qubit."""
    from symbolic_qplex import Circuit

    circuit = Circuit(int(qubits)).ry(float(angle), 0)
    for k in range(1, int(qubits)):
        circuit.cx(k - 1, k)
    return lambda: float(circuit.probabilities(show_progress=False).is_exact)


def compare(name, sides, case, speedup):
    mine, other = (measure(__file__, side, case) for side in sides)
    report(f"{name}, {'exact' if mine['result'] else 'in floats'}", mine, other, speedup, 1024)


if __name__ == "__main__":
    serve({case.__name__: case for case in (ours, baseline, ours_noisy, baseline_noisy, reading, widest)})
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared/slow-qasm"
    for path in sorted(folder.glob("*.qasm")):
        compare(path.stem, ("ours", "baseline"), path, 0.1)
    for qubits in (8, 10, 12):
        compare(f"Clifford+T on {qubits} qubits", ("ours", "baseline"), qubits, 0.1)
    for qubits in (8, 10):
        compare(f"with noise on {qubits} qubits", ("ours_noisy", "baseline_noisy"), qubits, 0.1)
    with release() as package:
        report(
            "reading 10,000 gates",
            measure(__file__, "reading"),
            measure(__file__, "reading", package=package),
            10,
        )
    for qubits, angle in ((24, 0.123456789), (27, 1.5707963267948966)):
        found = measure(__file__, "widest", qubits, angle, repeats=1)
        print("{} qubits, exact {result:g}: {seconds:.3g} s, {megabytes:.0f} MB".format(qubits, **found))
