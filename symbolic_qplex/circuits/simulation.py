"""Run a circuit on branches: unnormalised states, each with a value of the classical bits.

A branch is a state vector while it is pure, and a measurement or a reset in mid-circuit splits it in two.
From the first noisy channel on, or once the branches would take more room, each value of the bits has one
density matrix, kept as its Pauli mean values. Only qubits that a gate touches have an axis.

`Run.finish` tries the kinds of exact array in order of speed: `Phases`, amplitudes over a ring, and mean
values over a ring. `StartAgain` moves on to the next. Without parameters, floats take over when none is left.
"""

from __future__ import annotations

import collections
import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..budget import OutOfReach
from ..exact.algebra.rings.ring import Ring, join
from ..progress import progress
from . import pauli_means
from .operations import LOWERING, MEASURE, ON_ONE, ON_ZERO, RESET, Action, Operation
from .phases import Lattice, Phases
from .storage import MAX_BYTES, NoRoom, TooManyTerms, require
from .tensors import MAX_LAYERS, Exact, Floats

MAX_PURE_QUBITS = 27
MAX_MIXED_QUBITS = 12
FEW_QUBITS = 8  # up to here mean values are quick, and may stay exact where amplitudes do not
MAX_BRANCHES = 4096
MANY_BRANCHES = 32
MAX_UNRELATED_LAYERS = 64  # with numbers such as cos(3/10), where more would be too long to read

ADVICE = "Give the parameters values with .subs(), or measure fewer qubits in mid-circuit."
_FLOATS_GIVEN = "Not exact: the circuit holds floats that are no simple exact numbers."

Bits = frozenset[int]  # those that are 1
T = TypeVar("T")


class StartAgain(Exception):
    """Another kind of array will do better."""


@dataclass(frozen=True, eq=False)
class Branches:
    """The state of a run, as arrays with their classical bits. `note` says why it is not exact.

    The `measured` axes have had their last measurement, whose dephasing is put off until they are read.
    """

    arrays: list[tuple[Bits, Any]]
    note: str = ""
    measured: tuple[int, ...] = ()

    @property
    def is_pure(self) -> bool:
        """Whether the arrays hold amplitudes."""
        return bool(self.arrays[0][1].shape[0] == 2)

    @property
    def room(self) -> float:
        """The bytes that are left beside it."""
        return MAX_BYTES - sum({id(array): array.size for _, array in self.arrays}.values())

    def in_floats(self, note: str) -> Branches:
        """The same in floating point."""
        room, arrays = self.room, []
        require(len(self.arrays) * 2 ** len(self.arrays[0][1].shape) * 16, room)
        for bits, array in self.arrays:
            arrays.append((bits, array.to_floats(room)))
            room -= arrays[-1][1].size
        return replace(self, arrays=arrays, note=note)


def rounding_note(place: str) -> str:
    """Why a result is in floats."""
    return f"Not exact: {place} the exact numbers grew too long, and floating point took over."


def _touches(action: Action) -> bool:
    return not (action is MEASURE or action is RESET or action.is_idle)


def _is_noisy(action: Action) -> bool:
    return action.given is not None and _touches(action)


def _final_measurements(operations: Sequence[Operation]) -> set[int]:
    """The positions of the measurements that nothing later depends on.

    They can be deferred to the end, and so need no branches.
    """
    found, qubits, bits = set(), set[int](), set[int | None]()
    for position in reversed(range(len(operations))):
        action, own, when, bit = operations[position]
        if bit is not None and not when and bit not in bits and own[0] not in qubits:
            found.add(position)
        if not action.is_idle:
            qubits.update(own)
        bits.update((bit, *(read for read, _ in when)))
    return found


class Run:
    """A list of operations, ready to be run. With `qubits`, that many have an axis, touched or not.

    A `note` is a reason to run in floats from the start.
    """

    def __init__(
        self, operations: Sequence[Operation], is_symbolic: bool, qubits: int = 0, note: str = ""
    ) -> None:
        self.operations, self.is_symbolic = list(operations), is_symbolic
        self.actions = {operation.action for operation in operations}
        touched = {qubit for each in operations if _touches(each.action) for qubit in each.qubits}
        self.axes = {qubit: axis for axis, qubit in enumerate(range(qubits) or sorted(touched) or [0])}
        self.note = note if all(action.is_exact for action in self.actions) else _FLOATS_GIVEN
        self.final = _final_measurements(operations)
        self.is_noisy = any(map(_is_noisy, self.actions))
        limit = MAX_MIXED_QUBITS if self.is_noisy else MAX_PURE_QUBITS
        if len(self.axes) > limit:
            raise OutOfReach(
                f"gates act on {len(self.axes)} qubits, and the limit is {limit} "
                f"{'with' if self.is_noisy else 'without'} noisy channels"
            )

    def most_layers(self, ring: Ring) -> int:
        """How many monomials mean values may have over this ring."""
        keep = self.is_symbolic or all(variable.is_number for variable in ring.variables[1:])
        return MAX_LAYERS if keep else MAX_UNRELATED_LAYERS

    def is_for_rings(self, array: Any) -> bool:
        """Whether these are phases that a ring may keep exact for longer."""
        return isinstance(array, Phases) and array.lattice.is_for_rings and len(self.axes) <= MAX_MIXED_QUBITS

    def _ground(self, is_pure: bool) -> Exact:
        single = np.array([1, 0] if is_pure else [1, 0, 0, 1], np.int8)
        return Exact.of(functools.reduce(np.multiply.outer, [single] * len(self.axes)))

    def _acted(self, array: Any, action: Action, axes: tuple[int, ...], room: float) -> Any:
        is_pure = array.shape[0] == 2
        if isinstance(array, Phases):
            return array.act(action, axes, room)
        if isinstance(array, Floats):
            return array.apply(
                action.numerical_operator if is_pure else action.numerical_transfer, axes, room
            )
        if is_pure and action.gate and action.angles and action.gate.is_diagonal and array.is_definite(axes):
            return array  # a global phase, which would only add monomials
        matrix = action.operator if is_pure else action.transfer
        return array.apply(
            matrix, axes, room, self.most_layers(join(array.ring, matrix.ring)) * (1 + is_pure)
        )

    def _mixed(self, state: Branches) -> Branches:
        room, arrays = state.room, dict[Bits, Any]()
        for bits, array in state.arrays:
            most = MAX_LAYERS if isinstance(array, Floats) else self.most_layers(array.ring)
            found = pauli_means.of_qubits(array, range(len(self.axes)), room, most)
            room -= _gather(arrays, bits, found, room)
        return replace(state, arrays=list(arrays.items()))

    def _step(self, state: Branches, position: int) -> Branches:
        action, qubits, when, bit = operation = self.operations[position]
        is_ground = qubits[0] not in self.axes
        if action.is_idle or (is_ground and (bit is None or position in self.final)):
            return state
        axes, is_pure, room = tuple(self.axes.get(qubit, 0) for qubit in qubits), state.is_pure, state.room
        if position in self.final:
            return replace(state, measured=(*state.measured, *axes))
        # Each way for a branch to go on: the action on it, if any, and the bits that are then set.
        unchanged: list[tuple[Action | None, Bits]] = [(None, frozenset())]
        ways: list[tuple[Action | None, Bits]] = [(action, frozenset())]
        if bit is not None:
            ways = unchanged if is_ground else [(ON_ZERO, frozenset()), (ON_ONE, frozenset([bit]))]
        elif action is RESET and is_pure:
            ways = [(ON_ZERO, frozenset()), (LOWERING, frozenset())]
        arrays: dict[Any, Any] = {}
        known: dict[Any, Any] = {}  # many branches differ in their bits only, and share the work
        for bits, array in state.arrays:
            acts = all((read in bits) == value for read, value in when)
            for way, written in ways if acts else unchanged:
                key = ((len(state.arrays) >= MANY_BRANCHES and array.content) or id(array), way)
                if (result := array if way is None else known.get(key)) is None:
                    assert way is not None
                    result = known[key] = self._acted(array, way, axes, room)
                    room -= result.size
                if way is None or not way.is_projector or result:
                    after = (bits - {bit} | written) if acts and bit is not None else bits
                    place = (after, len(arrays) if is_pure else 0)
                    room -= _gather(arrays, place, result, room) if place in arrays else 0
                    arrays.setdefault(place, result)
            if len(arrays) > MAX_BRANCHES:
                raise OutOfReach(
                    f"at {operation} there are more than {MAX_BRANCHES:,} classical branches", ADVICE
                )
        return Branches([(bits, array) for (bits, _), array in arrays.items()], state.note, state.measured)

    def _must_mix(self, state: Branches, position: int) -> bool:
        """Whether to change from amplitudes to mean values before this step.

        That is so if the step is noisy, or if the pure branches would take more room than their mixtures.
        """
        action, count = self.operations[position].action, len(state.arrays)
        if not state.is_pure or action.given is None or len(self.axes) > MAX_MIXED_QUBITS:
            return False
        values = len({bits for bits, _ in state.arrays})
        return _is_noisy(action) or (
            count > values and count > min(values << len(self.axes), MAX_BRANCHES // 2)
        )

    def _advanced(self, state: Branches, position: int, may_start_again: bool) -> Branches:
        """`_step`, with a change to another kind of array where the present one cannot take it."""
        first = state.arrays[0][1]
        mixes = self._must_mix(state, position)
        if mixes and isinstance(first, Phases):
            raise StartAgain
        try:
            return self._step(self._mixed(state) if mixes else state, position)
        except TooManyTerms as error:
            is_pure_ring = isinstance(first, Exact) and state.is_pure
            most = MAX_MIXED_QUBITS if mixes or self.is_symbolic else FEW_QUBITS
            if may_start_again and ((is_pure_ring and len(self.axes) <= most) or self.is_for_rings(first)):
                raise StartAgain from None
            cause = "would take more than 1 GB" if isinstance(error, NoRoom) else "has too many terms"
        if not (self.is_symbolic or state.note):
            note = rounding_note(f"from step {position + 1} on")
            try:
                return self._advanced(state.in_floats(note), position, False)
            except NoRoom:
                cause = "would take more than 1 GB"
        advice = ADVICE if self.is_symbolic else "Use fewer qubits, or measure fewer in mid-circuit."
        raise OutOfReach(f"at step {position + 1} ({self.operations[position]}) the state {cause}", advice)

    def walk(self, start: Exact | Phases, may_start_again: bool = False) -> Iterator[Branches]:
        """The state at the start and after each step. Without parameters, floats take over if need be."""
        state = Branches([(frozenset(), start)])
        del start
        if self.note:
            try:
                state = replace(state, note=self.note) if self.is_symbolic else state.in_floats(self.note)
            except NoRoom:
                raise OutOfReach(
                    f"a state of {len(self.axes)} qubits in floats would take more than 1 GB"
                ) from None
        yield state
        for position in range(len(self.operations)):
            progress.info("step %d of %d", position + 1, len(self.operations))
            yield (state := self._advanced(state, position, may_start_again))

    def steps(self) -> Iterator[Branches]:
        """`walk` from |0...0>, on arrays that `marginal` takes."""
        return self.walk(self._ground(len(self.axes) > FEW_QUBITS and not self.is_noisy))

    def finish(self, read: Callable[[Branches], T]) -> T:
        """What `read` makes of the last state, on the quickest kind of array that gets there."""
        starts: list[Callable[[], Exact | Phases]] = [lambda: self._ground(False)]
        if not any(_is_noisy(operation.action) for operation in self.operations[: 2 * len(self.axes)]):
            starts.insert(0, lambda: self._ground(True))
        has_gates_only = all(each.gate or not _touches(each) for each in self.actions)
        if has_gates_only and not (self.is_symbolic or self.note) and (lattice := Lattice.of(self.actions)):
            starts.insert(0, functools.partial(Phases.ground, lattice, len(self.axes)))
        while True:
            try:
                return read(collections.deque(self.walk(starts.pop(0)(), True), maxlen=1)[0])
            except StartAgain:
                continue

    def marginal(self, state: Branches, qubits: Sequence[int]) -> Exact | Floats:
        """The mean values of some qubits, in the order given, with the classical bits forgotten."""
        own = [qubit for qubit in qubits if qubit in self.axes] or list(self.axes)[:1]
        axes = [self.axes[qubit] for qubit in own]
        try:
            found = functools.reduce(
                operator.add, (pauli_means.of_qubits(x, axes, state.room) for _, x in state.arrays)
            )
        except TooManyTerms:
            raise OutOfReach(
                "the state of these qubits has too many terms", "Ask for fewer qubits."
            ) from None
        order = own + [qubit for qubit in qubits if qubit not in self.axes]
        grounds = [np.array([1, 0, 0, 1], np.int8)] * (len(order) - len(own))
        found = dephased(found, [k for k, axis in enumerate(axes) if axis in state.measured])
        found = found.viewed(lambda layer: functools.reduce(np.multiply.outer, grounds, layer))
        return pauli_means.of_qubits(found, [order.index(qubit) for qubit in qubits])


def _gather(arrays: dict[Any, Any], key: Any, array: Any, room: float) -> float:
    """Add an array to what the key has. Returns the bytes that this takes."""
    before = arrays[key].size if key in arrays else 0
    require(4 * (before + array.size) * bool(before), room)
    arrays[key] = arrays[key] + array if key in arrays else array
    return arrays[key].size - before


def dephased(array: Any, axes: Sequence[int]) -> Any:
    """Mean values after measurements whose outcomes are forgotten."""
    for axis in axes:
        array = array.apply(MEASURE.transfer, [axis])
    return array
