"""Run a circuit: one array of Pauli mean values for each value of the classical bits."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from ..budget import OutOfReach
from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix
from ..progress import progress
from .operations import OUTCOMES, Action, Operation
from .tensors import MAX_CELLS, Exact, Floats, TooManyTerms

MAX_BRANCHES = 4096
MANY_BRANCHES = 32
MAX_LAYERS = 4096  # with parameters, or with algebraic numbers only
MAX_UNRELATED_LAYERS = 64  # with numbers such as cos(3/10), where more would be too long to read
NEGLIGIBLE = 1e-14

_ADVICE = "Give the parameters values with .subs(), or measure fewer qubits in mid-circuit."

Bits = frozenset[int]  # those that are 1

# From the mean values of I and Z to the probabilities of 0 and 1.
_READ_OUT = Matrix.of([[1, 0, 0, 1], [1, 0, 0, -1], [0] * 4, [0] * 4]) / 2


@dataclass(frozen=True, eq=False)
class Branches:
    """The unnormalised state that goes with each value of the classical bits. `note` says why it is not
    exact.
    """

    arrays: dict[Bits, Any]
    note: str = ""

    def total(self) -> Exact | Floats:
        """The state with the classical bits forgotten."""
        return functools.reduce(operator.add, self.arrays.values())

    def in_floats(self, note: str) -> Branches:
        """The same in floating point."""
        return Branches({bits: array.to_floats() for bits, array in self.arrays.items()}, note)


def ground_state(qubits: int) -> Exact:
    """|0...0>."""
    return Exact.of(functools.reduce(np.multiply.outer, [np.array([1, 0, 0, 1])] * qubits))


def final_measurements(operations: Sequence[Operation]) -> set[int]:
    """The positions of the measurements that nothing later depends on, and that so need no branches."""
    found, qubits, bits = set(), set(), set()
    for position, operation in reversed(list(enumerate(operations))):
        if (
            operation.bit is not None
            and not operation.when
            and operation.bit not in bits
            and operation.qubits[0] not in qubits
        ):
            found.add(position)
        qubits |= set(operation.qubits)
        bits |= {operation.bit, *(bit for bit, _ in operation.when)}
    return found


def _acted(array: Exact | Floats, action: Action, qubits: Sequence[int], is_symbolic: bool) -> Exact | Floats:
    if isinstance(array, Floats):
        return array.apply(action.numerical_transfer, qubits)
    variables = (*array.ring.variables[1:], *action.transfer.ring.variables[1:])
    keep = is_symbolic or all(variable.is_number for variable in variables)
    return array.apply(action.transfer, qubits, MAX_LAYERS if keep else MAX_UNRELATED_LAYERS)


def _step(state: Branches, operation: Operation, splits: bool, is_symbolic: bool) -> Branches:
    arrays: dict[Bits, Any] = {}
    known: dict[Any, Exact | Floats] = {}

    def acted(array: Exact | Floats, action: Action) -> Exact | Floats:
        """Many branches differ in their bits only, and share the work."""
        if len(state.arrays) < MANY_BRANCHES or (content := array.content) is None:
            return _acted(array, action, operation.qubits, is_symbolic)
        if (content, action) not in known:
            known[content, action] = _acted(array, action, operation.qubits, is_symbolic)
        return known[content, action]

    for bits, array in state.arrays.items():
        if any((bit in bits) != value for bit, value in operation.when):
            results = [(bits, array)]
        elif splits and operation.bit is not None:
            parts = (acted(array, outcome) for outcome in OUTCOMES)
            results = [
                pair
                for pair in zip((bits - {operation.bit}, bits | {operation.bit}), parts, strict=True)
                if pair[1]
            ]
        else:
            results = [(bits, acted(array, operation.action))]
        for key, result in results:
            arrays[key] = arrays[key] + result if key in arrays else result
            if len(arrays) > MAX_BRANCHES:
                raise OutOfReach(
                    f"at {operation} there are more than {MAX_BRANCHES:,} classical branches", _ADVICE
                )
            if len(arrays) * result.cells > MAX_CELLS:
                raise TooManyTerms
    return Branches(arrays, state.note)


def walk(start: Exact, operations: Sequence[Operation], is_symbolic: bool) -> Iterator[Branches]:
    """The state at the start and after each operation. Without parameters, floats take over where they
    must.
    """
    state, final = Branches({frozenset(): start}), final_measurements(operations)
    if not all(operation.action.is_exact for operation in operations):
        note = "Not exact: the circuit holds floats that are no simple exact numbers."
        state = Branches(state.arrays, note) if is_symbolic else state.in_floats(note)
    yield state
    for position, operation in enumerate(operations):
        progress.info("step %d of %d", position + 1, len(operations))
        for attempt in range(2):
            try:
                state = _step(state, operation, position not in final, is_symbolic)
                break
            except TooManyTerms:
                if attempt or is_symbolic or state.note:
                    raise OutOfReach(
                        f"at step {position + 1} ({operation}) the state has too many "
                        "terms or classical branches",
                        _ADVICE,
                    ) from None
                state = state.in_floats(
                    f"Not exact: from step {position + 1} on the exact numbers grew too "
                    "long, and floating point took over."
                )
        yield state


def outcome_probabilities(
    state: Branches, readings: Sequence[tuple[int, int]], bits: int
) -> dict[str, sp.Expr]:
    """The probability of each string of bits, once the (qubit, bit) `readings` are made. Zeros are left
    out.
    """
    found: dict[str, Any] = {}
    qubits = [qubit for qubit, _ in readings]
    for known, array in state.arrays.items():
        array = marginal(array, qubits or [0])
        for axis in range(len(qubits)):
            array = array.apply(_READ_OUT, [axis])
        column = array.viewed(lambda layer: layer[(slice(2),) * len(qubits) or (slice(1),)]).to_matrix(
            2 ** len(qubits)
        )
        for index in column.rows:
            read = {bit: index >> (len(qubits) - 1 - k) & 1 for k, (_, bit) in enumerate(readings)}
            key = "".join(str(read.get(bit, int(bit in known))) for bit in range(bits))
            found[key] = found[key] + column[index, 0] if key in found else column[index, 0]
    if not state.note:
        return {key: found[key].expr for key in sorted(found) if found[key]}
    values = {key: numerical.presented(Matrix.of([[found[key]]]), False)[0] for key in sorted(found)}
    return {
        key: sp.Float(x) if x.is_number else x
        for key, x in values.items()
        if x.free_symbols or abs(x) > NEGLIGIBLE
    }


def marginal(array: Any, qubits: Sequence[int]) -> Any:
    """The array of some qubits, in the order given: the others are read at the identity."""

    def view(layer: Any) -> Any:
        return np.moveaxis(layer, qubits, range(len(qubits)))[(..., *[0] * (layer.ndim - len(qubits)))]

    return array.viewed(view)
