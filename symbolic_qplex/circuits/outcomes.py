"""The probability of each value of the classical bits, from the last state of a run."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import sympy as sp

from ..budget import OutOfReach, checkpoint
from ..exact.algebra.matrices import to_floats
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.algebra.rings.scalar import Scalar
from ..exact.algebra.simplify.shortening import shortened
from ..progress import progress
from . import cosines, pauli_means
from .cosines import Cosines
from .phases import Phases
from .simulation import ADVICE, MAX_UNRELATED_LAYERS, Branches, Run, StartAgain, rounding_note
from .storage import MAX_BYTES, TooManyTerms, by_outcome, require
from .tensors import Exact, Floats

MAX_OUTCOMES = 2**20
MAX_DIGITS = 2**26  # in the strings of bits together
MAX_TERMS = 2**20  # in the different exact probabilities together
FEW_TERMS, FEW_STEPS, FEW_OUTCOMES = 200, 50, 8
NEGLIGIBLE = 1e-14

Found = dict[str, Any]

# From the mean values of I and Z to the probabilities of 0 and 1.
_READ_OUT = Matrix.of([[1, 0, 0, 1], [1, 0, 0, -1], [0] * 4, [0] * 4]) / 2


class _Readings:
    """The last measurements, as (qubit, bit), and the strings of `width` bits that they give."""

    def __init__(self, run: Run, readings: Sequence[tuple[int, int]], width: int) -> None:
        live = [(run.axes[qubit], bit) for qubit, bit in readings if qubit in run.axes]
        self.axes, self.bits = [axis for axis, _ in live], [bit for _, bit in live]
        self.written, self.width = {bit for _, bit in readings}, width
        self.most = min(MAX_OUTCOMES, MAX_DIGITS // width)

    def check(self, count: int) -> None:
        if count > self.most:
            raise OutOfReach(f"there are more than {self.most:,} outcomes", "Measure fewer qubits.")

    def add(
        self,
        found: Found,
        known: frozenset[int],
        indices: Sequence[int],
        values: Any,
        add: Any = operator.add,
    ) -> None:
        """Add the probabilities of some values of the measured qubits, in a branch with `known` bits set."""
        table, column = np.full((len(indices), self.width), ord("0"), np.uint8), np.array(indices, int)
        table[:, sorted(known - self.written)] += 1
        for place, bit in enumerate(reversed(self.bits)):
            table[:, bit] += (column >> place & 1).astype(np.uint8)
        text = table.tobytes().decode()
        for start, value in zip(range(0, len(text), self.width), values, strict=True):
            key = text[start : start + self.width]
            found[key] = add(found[key], value) if key in found else value
        self.check(len(found))


def _read_out(array: Any, axes: list[int], room: float) -> Any:
    """Mean values as probabilities."""
    array = pauli_means.of_qubits(array, axes or [0])
    for axis in range(len(axes)):
        array = array.apply(_READ_OUT, [axis], room - array.size)
    return array.viewed(lambda layer: layer[(slice(2),) * len(axes) or (slice(1),)])


def _floats(state: Branches, readings: _Readings) -> Found:
    found: Found = {}
    room = state.room
    for known, own in state.arrays:
        array = own if isinstance(own, Floats) else own.to_floats(room)
        if state.is_pure:
            values = by_outcome(np.abs(array.array) ** 2, readings.axes).sum(axis=1)
        else:
            values = _read_out(array, readings.axes, MAX_BYTES).array.ravel()
        occurs = np.abs(values) > NEGLIGIBLE / len(state.arrays)
        readings.check(int(np.count_nonzero(occurs)))
        readings.add(found, known, np.flatnonzero(occurs).tolist(), values[occurs].tolist())
    return {key: sp.Float(found.pop(key)) for key in sorted(found) if abs(found[key]) > NEGLIGIBLE}


def _squares(ket: Exact, readings: _Readings, room: float, most: int) -> Iterator[tuple[int, Scalar]]:
    """The probabilities from amplitudes over a ring. Equal amplitudes are squared once."""
    ring, monomials = ket.ring, list(ket.layers)
    require(2 * ket.size, room)
    layers = [by_outcome(layer, readings.axes) for layer in ket.layers.values()]
    occurs = functools.reduce(operator.or_, (layer != 0 for layer in layers))
    readings.check(int(np.count_nonzero(rows := occurs.any(axis=1))))
    below = ring.mul(ket.denominator, ring.conjugate(ket.denominator)) * ket.scale**2

    @functools.lru_cache(maxsize=1 << 12)
    def square(integers: tuple[int, ...]) -> Any:
        poly = ring.context.from_dict({m: c for m, c in zip(monomials, integers, strict=True) if c})
        return ring.mul(poly, ring.conjugate(poly))

    known: dict[str, Scalar] = {}
    terms = 0
    for index in np.flatnonzero(rows).tolist():
        total = ring.zero
        for start in range(0, occurs.shape[1], 4096):
            checkpoint()
            columns = start + np.flatnonzero(occurs[index, start : start + 4096])
            total = sum(
                map(square, zip(*(layer[index, columns].tolist() for layer in layers), strict=True)), total
            )
        if (text := str(total)) not in known:
            known[text], terms = Scalar(ring, total, below), terms + len(total)
        if len(total) > most or terms > MAX_TERMS:
            raise TooManyTerms
        yield index, known[text]


def _over_a_ring(run: Run, state: Branches, readings: _Readings) -> Found:
    found: Found = {}
    room = state.room
    for known, array in state.arrays:
        if state.is_pure:
            values = dict(_squares(array, readings, room, run.most_layers(array.ring)))
        else:
            column = _read_out(array, readings.axes, room).to_matrix(2 ** len(readings.axes))
            values = {index: column[index, 0] for index in column.rows}
        readings.add(found, known, list(values), values.values())
    if not state.note:
        written = shortened if len(found) <= FEW_OUTCOMES else lambda expr: expr
        return {key: written(found[key].expr) for key in sorted(found) if found[key]}
    rounded = {key: to_floats.presented(Matrix.of([[found[key]]]), False)[0] for key in sorted(found)}
    return {
        key: sp.Float(x) if x.is_number else x
        for key, x in rounded.items()
        if x.free_symbols or abs(x) > NEGLIGIBLE
    }


def _of_phases(run: Run, state: Branches, readings: _Readings) -> Found:
    found: Found = {}
    known: dict[Cosines, Cosines] = {}
    roots, lattice = max(array.roots for _, array in state.arrays), state.arrays[0][1].lattice
    room, terms = state.room, 0
    for bits, array in state.arrays:
        indices, keys, table = array.squares(readings.axes, room, readings.most)
        readings.check(len(indices))
        is_plain = all(key < lattice.order and lattice.is_dyadic(key) for key in keys)
        if not is_plain and np.count_nonzero(table, axis=1).max() > MAX_UNRELATED_LAYERS:
            raise TooManyTerms
        values = []
        for row in table:
            value = tuple(
                (key, c << roots - array.roots) for key, c in zip(keys, row.tolist(), strict=True) if c
            )
            if value not in known:
                checkpoint()
                known[value], terms = value, terms + len(value)
                if terms > MAX_TERMS:
                    raise TooManyTerms
            values.append(known[value])
        readings.add(found, bits, indices, values, cosines.added)
    sums = set(found.values())
    used = {key for each in sums for key, _ in each}
    is_small = terms <= FEW_TERMS and len(run.operations) <= FEW_STEPS and lattice.order <= 16
    if not all(map(lattice.is_dyadic, used)) or (is_small and max(used) >= lattice.order):
        raise StartAgain  # a ring knows the relations, and finds forms such as cos(3/20)²
    written = cosines.expressions(sums, lattice, roots)
    return {key: written[found.pop(key)] for key in sorted(found)}


def probabilities(run: Run, qubits: int, bits: int) -> tuple[dict[str, sp.Expr], str]:
    """By string of bits, or of qubits if there are no bits, without zeros; and why they are not exact."""
    final = (run.operations[k] for k in sorted(run.final))
    pairs = [(each.qubits[0], each.bit or 0) for each in final] if bits else [(k, k) for k in range(qubits)]
    readings = _Readings(run, pairs, bits or qubits)

    def read(state: Branches) -> tuple[Found, str]:
        progress.info("writing the probabilities")
        first = state.arrays[0][1]
        if isinstance(first, Floats):
            return _floats(state, readings), state.note
        try:
            found = (
                _of_phases(run, state, readings)
                if isinstance(first, Phases)
                else _over_a_ring(run, state, readings)
            )
            return found, state.note
        except TooManyTerms:
            if run.is_for_rings(first):
                raise StartAgain from None
            if run.is_symbolic:
                raise OutOfReach("the probabilities have too many terms", ADVICE) from None
        try:
            return _floats(state, readings), rounding_note("at the read-out")
        except TooManyTerms:
            raise OutOfReach("the read-out would take more than 1 GB", "Use fewer qubits.") from None

    return run.finish(read)
