"""The steps of a circuit, and their matrices in the Pauli basis."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import flint
import numpy as np
import sympy as sp

from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix
from ..exact.numerics import balls
from ..frames import Frame
from ..frames.operators import PAULI, coordinates
from ..representation.channel import Channel
from ..representation.internal import build
from ..representation.maps import Explicit
from ..representation.products import compose, tensor
from ..representation.superoperators import from_kraus
from .gates import GATES

MAX_QUBITS = 12
MAX_BITS = 4096

# From a qubit's vectorised operator to the mean values of I, X, Y and Z, and back.
TO_PAULI, FROM_PAULI = coordinates(2)


@dataclass(frozen=True, eq=False)
class Action:
    """A linear map on a few qubits: a named gate with its angles, or else a superoperator."""

    name: str
    qubits: int
    angles: tuple[sp.Expr, ...] = ()
    given: Matrix | None = None
    is_exact: bool = True

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters."""
        return (
            frozenset(sp.Tuple(*self.angles).free_symbols) if self.given is None else self.given.free_symbols
        )

    @cached_property
    def superoperator(self) -> Matrix:
        """On vectorised operators."""
        return (
            from_kraus([Matrix.of(GATES[self.name].matrix(*self.angles))])
            if self.given is None
            else self.given
        )

    @cached_property
    def transfer(self) -> Matrix:
        """On the mean values of Pauli strings."""
        side = (2**self.qubits,) * 2
        forward = tensor(*[Explicit(TO_PAULI, (4, 1), (2, 2))] * self.qubits)
        back = tensor(*[Explicit(FROM_PAULI, (2, 2), (4, 1))] * self.qubits)
        return compose(forward, Explicit(self.superoperator, side, side), back).dense

    @cached_property
    def numerical_transfer(self) -> Any:
        """`transfer` in floating point; for a gate with angles, without any exact work."""
        if not self.angles:
            return numerical.to_array(self.transfer).real
        with flint.ctx.workprec(4000):
            entries = [complex(balls.evaluate(entry)) for entry in GATES[self.name].matrix(*self.angles)]
        unitary, paulis = np.reshape(entries, (2**self.qubits,) * 2), _pauli_strings(self.qubits)
        return np.einsum("aij,bji->ab", paulis, unitary @ paulis @ unitary.conj().T).real / len(unitary)

    def channel(self, frame: Frame) -> Channel:
        """As a channel, with this frame on each qubit."""
        whole = functools.reduce(Frame.tensor, [frame] * self.qubits)
        return build(Channel, self.superoperator, whole, whole, self.is_exact)


@functools.cache
def _pauli_strings(qubits: int) -> Any:
    single = np.array([sigma.tolist() for sigma in PAULI.values()], dtype=complex)
    return functools.reduce(lambda a, b: np.array([np.kron(x, y) for x in a for y in b]), [single] * qubits)


@functools.lru_cache(maxsize=4096)
def gate(name: str, angles: tuple[sp.Expr, ...] = (), is_exact: bool = True) -> Action:
    """A standard gate; equal ones share their matrices."""
    return Action(name, GATES[name].qubits, angles, is_exact=is_exact)


def _from_kraus(name: str, *operators: list[list[int]]) -> Action:
    return Action(name, 1, given=from_kraus([Matrix.of(operator) for operator in operators]))


_ZERO, _ONE = [[1, 0], [0, 0]], [[0, 0], [0, 1]]
RESET = _from_kraus("reset", _ZERO, [[0, 1], [0, 0]])
MEASURE = _from_kraus("measure", _ZERO, _ONE)  # with the outcome forgotten
OUTCOMES = (_from_kraus("0", _ZERO), _from_kraus("1", _ONE))


@dataclass(frozen=True)
class Operation:
    """An action on some qubits, if the classical bits match `when`. A measurement writes to `bit`."""

    action: Action
    qubits: tuple[int, ...]
    when: tuple[tuple[int, int], ...] = ()
    bit: int | None = None

    def __str__(self) -> str:
        angles = [
            angle if self.action.is_exact else numerical.with_floats(angle, 6) for angle in self.action.angles
        ]
        text = f"{self.action.name}{f'({_listed(angles)})' * bool(angles)} on {_listed(self.qubits)}"
        text += "" if self.bit is None else f" -> bit {self.bit}"
        return text + f" if {_listed(f'bit {bit} = {value}' for bit, value in self.when)}" * bool(self.when)


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
