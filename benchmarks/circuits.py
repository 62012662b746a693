"""200 random H, T and CX gates: exact outcome probabilities, against Qiskit's floating-point
DensityMatrix.
"""

import random

from harness import measure, report, serve


def filled(circuit, qubits):
    rng = random.Random(0)
    for _ in range(200):
        name = rng.choice(["h", "t", "cx"])
        getattr(circuit, name)(*rng.sample(range(qubits), 2 if name == "cx" else 1))
    return circuit


def ours(qubits):
    from symbolic_qplex import Circuit

    def timed():
        assert filled(Circuit(int(qubits)), int(qubits)).probabilities().is_exact

    return timed


def baseline(qubits):
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import DensityMatrix

    circuit = filled(QuantumCircuit(int(qubits)), int(qubits))
    return lambda: DensityMatrix.from_label("0" * int(qubits)).evolve(circuit).probabilities()


if __name__ == "__main__":
    serve({"ours": ours, "baseline": baseline})
    for qubits, speedup in ((8, 0.5), (10, 1)):
        report(
            f"{qubits} qubits",
            *(measure(__file__, side, qubits) for side in ("ours", "baseline")),
            speedup,
            1024,
        )
