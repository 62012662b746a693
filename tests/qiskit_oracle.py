"""Outcome probabilities from Qiskit's state vectors."""

import numpy as np
import pytest
from qiskit import qasm2
from qiskit import quantum_info as qi

from symbolic_qplex import Circuit

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


def loaded(text):
    return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def with_qiskit(circuit):
    """Outcome probabilities from Qiskit's state vectors, one for each history of measurements."""
    histories = [({}, qi.Statevector.from_int(0, 2**circuit.num_qubits))]

    def run(instruction, qubits, clbits, bits, vector):
        if instruction.name == "if_else":
            register, value = instruction.condition
            if sum(bits.get(circuit.find_bit(b).index, 0) << k for k, b in enumerate(register)) != value:
                return [(bits, vector)]
            return run(instruction.blocks[0].data[0].operation, qubits, clbits, bits, vector)
        if instruction.name not in ("measure", "reset"):
            return [(bits, vector if instruction.name == "barrier" else vector.evolve(instruction, qubits))]
        found = []
        for value in (0, 1):
            operator = np.outer(np.eye(2)[value if clbits else 0], np.eye(2)[value])
            after = vector.evolve(qi.Operator(operator), qubits)
            found += (
                [(bits | dict.fromkeys(clbits, value), after)] if np.linalg.norm(after.data) > 1e-9 else []
            )
        return found

    for item in circuit.data:
        wires = [[circuit.find_bit(w).index for w in each] for each in (item.qubits, item.clbits)]
        wires[1] = wires[1][-1:] if item.operation.name == "measure" else []
        histories = [new for history in histories for new in run(item.operation, *wires, *history)]
    totals = {}
    for bits, vector in histories:
        key = "".join(str(bits.get(k, 0)) for k in range(circuit.num_clbits))
        totals[key] = totals.get(key, 0) + np.linalg.norm(vector.data) ** 2
    return totals


def check_against_qiskit(text):
    found = Circuit.from_qasm(text).probabilities()
    assert {bits: float(value) for bits, value in found.items()} == pytest.approx(
        with_qiskit(loaded(text)), abs=1e-11
    )
    return found
