"""A Qiskit circuit as a list of calls of `Circuit`'s methods."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrices.matrix import check_size
from ..source import Located, locating
from . import qiskit_conditions as conditions
from . import qiskit_operations as operations
from .common import comes_from, library
from .qiskit_conditions import Cases

QuantumCircuit: TypeAlias = Any

MAX_DEPTH = 60
MAX_MATRIX_QUBITS = 5

_OUR_NAMES = {"c3sx": "c3sqrtx", "rcccx": "rc3x"}
_REMEDIES = {
    "roerror": "a ReadoutError acts on classical bits. Put a bit-flip QuantumError before the measurement.",
    "while_loop": "a loop must have a fixed length. Write it as a for_loop around an if_test.",
    "break_loop": "a loop must have a fixed length. Put its body in an if_test.",
    "continue_loop": "a loop must run its whole body. Put the rest in an if_test.",
    "store": "only measurements can write to classical bits here.",
}
_APPROXIMATED = (
    "Qiskit's gates for it are missing or an approximation, as for a Pauli evolution whose terms do not "
    "commute, and its matrix {}. {}; or, to run those gates, transpile the circuit to standard ones first."
)


class Call(NamedTuple):
    """A call of a method of `Circuit`. The method "noise" stands for `apply` with a SuperOp.

    `place` names the Qiskit instruction that it came from, for messages.
    """

    method: str
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    place: str

    def error(self, message: str) -> Located:
        """An error at this call."""
        return Located(f"{self.place}: {message}")


def by_name(key: Any) -> Any:
    """The name of a `Parameter`; anything else as it is."""
    return (
        key.name
        if comes_from(key, "qiskit") and isinstance(key, library("qiskit.circuit").Parameter)
        else key
    )


def _angle(value: Any) -> Any:
    """A gate's angle: a number as it is, and a ParameterExpression in SymPy.

    Qiskit's conversion may evaluate a parameter's name as text. So the parameters are renamed p0, p1, ...
    before it, and get their own names back afterwards.
    """
    kinds = library("qiskit.circuit")
    if not isinstance(value, kinds.ParameterExpression):
        return value
    if not value.parameters:
        return value.numeric()
    given = {f"p{k}": each for k, each in enumerate(value.parameters)}
    plain = value.subs({each: kinds.Parameter(name) for name, each in given.items()}).sympify()
    plain = sp.sympify(plain, strict=True)  # Qiskit 2.0 gives an object of SymEngine
    return plain.xreplace(
        {symbol: sp.Symbol(given[symbol.name].name, real=True) for symbol in plain.free_symbols}
    )


class _Reader:
    """Unrolls definitions and control flow into calls, and counts them against the limit `most`."""

    def __init__(self, gates: Container[str], most: int) -> None:
        self.gates, self.left, self.place = gates, most, ""
        self.most, self.kinds, self.channels = most, library("qiskit.circuit"), dict[bytes, Any]()

    def block(
        self, circuit: Any, qubits: Sequence[int], bits: Sequence[int], cases: Cases, depth: int
    ) -> Iterator[Call]:
        """The calls of a circuit on these wires, to be made in some cases."""
        if depth > MAX_DEPTH:
            raise QplexError(f"definitions are nested deeper than the limit of {MAX_DEPTH}.")
        wires = dict(zip(circuit.qubits, qubits, strict=True)) | dict(zip(circuit.clbits, bits, strict=True))
        for number, item in enumerate(circuit.data):
            self.place = self.place if depth else f"instruction {number} ({item.operation.name})"
            self._spend(1)
            own = [wires[qubit] for qubit in item.qubits], [wires[bit] for bit in item.clbits]
            if isinstance(item.operation, self.kinds.ControlFlowOp) and item.operation.name not in _REMEDIES:
                yield from self._flow(item.operation, *own, wires, cases, depth + 1)
            else:
                yield from self._instruction(item.operation, *own, cases, depth + 1)

    def _spend(self, count: int) -> None:
        self.left -= count
        if self.left < 0:
            raise QplexError(f"the circuit expands to more than the limit of {self.most:,} gates.")

    def _calls(self, cases: Cases, method: str, *arguments: Any, **options: Any) -> list[Call]:
        self._spend(max(len(cases) - 1, 0))
        return [Call(method, arguments, options | {"when": case}, self.place) for case in cases]

    def _instruction(
        self, operation: Any, qubits: list[int], bits: list[int], cases: Cases, depth: int
    ) -> Iterator[Call]:
        kinds, name = self.kinds, operation.name
        is_standard = (
            operations.standard_names().get(getattr(operation, "base_class", type(operation))) == name
        )
        is_aers = comes_from(operation, "qiskit_aer")
        if isinstance(operation, kinds.Barrier | kinds.Delay) or (is_aers and name.startswith("save_")):
            return
        if isinstance(operation, kinds.Gate) and not qubits:  # a global phase
            return
        if isinstance(operation, kinds.Measure | kinds.Reset):
            yield from self._calls(cases, "measure" if bits else "reset", *qubits, *bits)
        elif is_standard and _OUR_NAMES.get(name, name) in self.gates:
            yield from self._calls(
                cases, "gate", _OUR_NAMES.get(name, name), *map(_angle, operation.params), *qubits
            )
        elif name in _REMEDIES and not isinstance(operation, kinds.Gate):
            raise QplexError(_REMEDIES[name])
        elif (channel := self._channel(operation)) is not None:
            yield from self._calls(cases, "noise", channel, *reversed(qubits), label=name)
        elif (gate := self._as_matrix(operation)) is None:
            if (body := operations.definition(operation)) is None:
                raise QplexError("it has neither a definition nor a matrix, so it cannot be simulated.")
            yield from self.block(body, qubits, bits, cases, depth)
        elif len(qubits) <= MAX_MATRIX_QUBITS:
            yield from self._calls(cases, "apply", gate, *qubits, label=name)
        else:
            yield from self._instruction(gate, qubits, bits, cases, depth)

    def _channel(self, operation: Any) -> Any:
        """The SuperOp of a noisy instruction, whose first qubit is rightmost. Equal ones are one object."""
        is_error = comes_from(operation, "qiskit_aer.noise.errors")
        if isinstance(operation, self.kinds.Gate) or not (is_error or operation.name in ("kraus", "superop")):
            return None
        check_size((4**operation.num_qubits,) * 2)
        error = getattr(operation, "_quantum_error", None)  # its definition would round it once more
        found = library("qiskit.quantum_info").SuperOp(
            operation if error is None else error.to_quantumchannel()
        )
        return self.channels.setdefault(found.data.tobytes(), found)

    def _as_matrix(self, operation: Any) -> Any:
        """A gate with its matrix, if its definition is missing or would only round or approximate that."""
        gates = library("qiskit.circuit.library")
        is_small = operation.num_qubits <= MAX_MATRIX_QUBITS
        if is_small and isinstance(operation, gates.UnitaryGate | gates.HamiltonianGate):
            return operation
        if not operations.needs_its_matrix(operation):
            return None
        if not is_small and getattr(operation, "definition", True) is not None:
            raise QplexError(_APPROXIMATED.format(f"has more than {MAX_MATRIX_QUBITS} qubits", "Split it up"))
        check_size((2 ** min(operation.num_qubits, 64),) * 2, "Give the gate a definition.")
        try:
            return operations.unitary(operations.matrix(operation))
        except TypeError:
            remedy = "Bind them, before any control is added"
            raise QplexError(_APPROXIMATED.format("has free parameters", remedy)) from None

    def _flow(
        self,
        operation: Any,
        qubits: list[int],
        bits: list[int],
        wires: dict[Any, int],
        cases: Cases,
        depth: int,
    ) -> Iterator[Call]:
        """The calls of a loop, a box, an if or a switch. A condition becomes the `when` of each call."""
        if operation.name == "for_loop":
            values, counter, body = operation.params
            self._spend(len(values))
            for value in values:
                bound = body.assign_parameters({counter: value}) if counter in list(body.parameters) else body
                yield from self.block(bound, qubits, bits, cases, depth)
            return
        if operation.name == "box":
            yield from self.block(operation.blocks[0], qubits, bits, cases, depth)
            return
        arms = conditions.arms(operation, wires)
        read = {bit for own, _ in arms for case in own for bit in case}
        calls = [
            call
            for own, body in arms
            for call in self.block(body, qubits, bits, conditions.both(cases, own), depth)
        ]
        for k, call in enumerate(calls):
            if call.method == "measure" and call.arguments[1] in read and k + 1 < len(calls):
                raise QplexError(
                    f"bit {call.arguments[1]} is measured under a condition on it, and more follows. "
                    "Measure into another bit."
                )
        yield from calls


def read(circuit: QuantumCircuit, gates: Container[str], most: int) -> tuple[int, int, list[Call]]:
    """The numbers of qubits and of bits, and at most `most` calls. `gates` names those that `Circuit` has."""
    if not (comes_from(circuit, "qiskit") and isinstance(circuit, library("qiskit.circuit").QuantumCircuit)):
        raise QplexError(f"circuit should be a Qiskit QuantumCircuit, but is {brief(repr(circuit))}.")
    reader, qubits, bits = _Reader(gates, most), circuit.num_qubits, circuit.num_clbits
    with locating(lambda message: Located(f"{reader.place}: {message}")):
        try:
            return qubits, bits, list(reader.block(circuit, range(qubits), range(bits), [{}], 0))
        except library("qiskit").QiskitError as error:
            raise QplexError(f"Qiskit has no gates for it: {brief(error, 200)}") from None
