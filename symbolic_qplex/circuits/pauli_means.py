"""From amplitudes to the mean values of Pauli strings, and the mean values of some qubits alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..budget import checkpoint
from ..exact.algebra.matrices import to_floats
from .operations import TO_PAULI
from .storage import MAX_BYTES, Array, TooManyTerms, by_outcome, require
from .tensors import MAX_LAYERS, Exact, Floats, Monomial, kind_for


def _paired(density: Array, qubits: int) -> Array:
    """A density matrix with an axis for each qubit's row and column together."""
    order = [k + side * qubits for k in range(qubits) for side in (0, 1)]
    return density.reshape((2,) * 2 * qubits).transpose(order).reshape((4,) * qubits)


def _density(ket: Exact, axes: list[int], room: float, most_layers: int) -> Exact:
    """The reduced density matrix of some qubits, from exact amplitudes, in the layout of `_paired`."""
    ring, monomials = ket.ring, [ket.ring.context.term(exp_vec=m) for m in ket.layers]
    sums: dict[Monomial, dict[int, list[tuple[int, Any]]]] = {}
    for b, mirrored in enumerate(map(ring.conjugate, monomials)):
        checkpoint()
        for a, monomial in enumerate(monomials):
            for target, c in ring.mul(monomial, mirrored).terms():
                sums.setdefault(tuple(map(int, target)), {}).setdefault(a, []).append((b, c))
        if len(sums) > 2 * most_layers:
            raise TooManyTerms
    weights = [[c for terms in each.values() for _, c in terms] for each in sums.values()]
    scale = math.lcm(*(int(c.q) for each in weights for c in each))
    growth = max(int(sum(map(abs, each)) * scale) for each in weights)
    largest = max(max(int(layer.max()), -int(layer.min())) for layer in ket.layers.values())
    bound = largest**2 * 2 ** (len(ket.shape) - len(axes)) * growth
    kind, width = kind_for(bound)
    require(width * ((len(sums) + 2) * 4 ** len(axes) + (len(monomials) + 2) * 2 ** len(ket.shape)), room)
    rows, layers = [by_outcome(layer, axes).astype(kind) for layer in ket.layers.values()], {}
    for target, each in sums.items():
        total = np.zeros((2 ** len(axes),) * 2, kind)
        for a, terms in each.items():
            checkpoint()
            total += rows[a] @ np.transpose(sum(rows[b] * int(c * scale) for b, c in terms))
        layers[target] = _paired(total, len(axes))
    denominator = ring.mul(ket.denominator, ring.conjugate(ket.denominator))
    return Exact(ring, (4,) * len(axes), layers, ket.scale**2 * scale, denominator, bound)


def of_qubits(array: Any, axes: Sequence[int], room: float = MAX_BYTES, most_layers: int = MAX_LAYERS) -> Any:
    """The mean values of some qubits, in the order given, from amplitudes or from mean values."""
    if array.shape[0] == 4:
        return array.viewed(
            lambda layer: np.moveaxis(layer, axes, range(len(axes)))[(..., *[0] * (layer.ndim - len(axes)))]
        )
    if isinstance(array, Floats):
        require(48 * 4 ** len(axes) + 2 * array.size, room)
        rows, local = by_outcome(array.array, list(axes)), to_floats.to_array(TO_PAULI)
        found = Floats(_paired(rows @ rows.conj().T, len(axes)))
        for axis in range(len(axes)):
            found = found.apply(local, [axis])
        return Floats(found.array.real.copy())
    array = _density(array, list(axes), room, most_layers)
    for axis in range(len(axes)):
        array = array.apply(TO_PAULI, [axis], room - array.size, 2 * most_layers)
    return array
