"""The steps of a circuit, and their matrices in the Pauli basis."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import flint
import numpy as np
import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrices import to_floats
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.numerics import balls
from ..frames import Frame
from ..frames.operators import PAULI, coordinates
from ..representation.channel import Channel
from ..representation.internal import build
from ..representation.maps.composition import compose, tensor
from ..representation.maps.superoperators import from_kraus
from ..representation.maps.tree import Explicit
from .gates import GATES, Gate, projection

MAX_QUBITS = 4096  # declared; what gates may touch is limited by memory
MAX_BITS = 4096
MAX_OPERATIONS = 200_000  # in a circuit that is read: calls of gates, at every level of definition

# From a qubit's vectorised operator to the mean values of I, X, Y and Z, and back.
TO_PAULI, FROM_PAULI = coordinates(2)


@dataclass(frozen=True, eq=False)
class Action:
    """A linear map on a few qubits: a `gate` with its angles, a `unitary`, or a `given` superoperator."""

    name: str
    qubits: int
    angles: tuple[sp.Expr, ...] = ()
    given: Matrix | None = None
    is_exact: bool = True
    gate: Gate | None = None
    unitary: Matrix | None = None
    is_projector: bool = False

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A measurement and a reset are told by identity, so they are pickled by name."""
        return self.name.upper() if self is MEASURE or self is RESET else super().__reduce_ex__(protocol)

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters."""
        if self.gate is None:
            return (self.superoperator if self.unitary is None else self.unitary).free_symbols
        return frozenset().union(*(angle.free_symbols for angle in self.angles))

    @property
    def is_idle(self) -> bool:
        """Whether it is a gate that only waits."""
        return self.gate is not None and self.name in ("id", "u0")

    @cached_property
    def operator(self) -> Matrix:
        """On amplitudes, if it is not `given`."""
        if self.unitary is not None:
            return self.unitary
        assert self.gate is not None
        return Matrix.of(self.gate.matrix(*self.angles))

    @cached_property
    def numerical_operator(self) -> Any:
        """`operator` in floating point; for a gate, without any exact work."""
        if self.gate is None:
            return to_floats.to_array(self.operator)
        return self.gate.array(*map(reduced_angle, self.angles))

    @cached_property
    def superoperator(self) -> Matrix:
        """On vectorised operators."""
        return from_kraus([self.operator]) if self.given is None else self.given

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
            return to_floats.to_array(self.transfer).real
        unitary, paulis = self.numerical_operator, _pauli_strings(self.qubits)
        return np.einsum("aij,bji->ab", paulis, unitary @ paulis @ unitary.conj().T).real / len(unitary)

    def channel(self, frame: Frame) -> Channel:
        """As a channel, with this frame on each qubit."""
        whole = functools.reduce(Frame.tensor, [frame] * self.qubits)
        return build(Channel, self.superoperator, whole, whole, self.is_exact)


def reduced_angle(angle: sp.Expr) -> float:
    """The angle as a float, less a multiple of 4π if it is large."""
    number, rest = angle.as_coeff_Mul()
    if number.is_Rational and abs(number.p) < 30 * number.q and (rest is sp.S.One or rest is sp.pi):
        return number.p / number.q * (math.pi if rest is sp.pi else 1.0)
    with flint.ctx.workprec(8000):
        turns = balls.evaluate(angle).real / (4 * flint.arb.pi())
        if not turns.rad() < 1e-17:
            raise QplexError(f"the angle {brief(angle)} is too large to be reduced to one turn.")
        return float(turns - turns.mid().floor()) * 4 * math.pi


@functools.cache
def _pauli_strings(qubits: int) -> Any:
    single = np.array([sigma.tolist() for sigma in PAULI.values()], dtype=complex)
    return functools.reduce(lambda a, b: np.array([np.kron(x, y) for x in a for y in b]), [single] * qubits)


@functools.lru_cache(maxsize=4096)
def gate(name: str, angles: tuple[sp.Expr, ...] = (), is_exact: bool = True) -> Action:
    """A standard gate; equal ones share their matrices."""
    return Action(name, GATES[name].qubits, angles, is_exact=is_exact, gate=GATES[name])


def _from_kraus(name: str, *operators: list[list[int]]) -> Action:
    return Action(name, 1, given=from_kraus([Matrix.of(operator) for operator in operators]))


_ZERO, _ONE = [[1, 0], [0, 0]], [[0, 0], [0, 1]]
RESET = _from_kraus("reset", _ZERO, [[0, 1], [0, 0]])
MEASURE = _from_kraus("measure", _ZERO, _ONE)  # with the outcome forgotten
# What a pure state branches by: the outcomes 0 and 1 of a measurement, and the fall from 1 to 0 of a reset.
ON_ZERO, ON_ONE, LOWERING = (
    Action(name, 1, gate=projection(i, j), is_projector=True)
    for name, i, j in (("0", 0, 0), ("1", 1, 1), ("lowering", 0, 1))
)


class Operation(NamedTuple):
    """An action on some qubits, if the classical bits match `when`. A measurement writes to `bit`."""

    action: Action
    qubits: tuple[int, ...]
    when: tuple[tuple[int, int], ...] = ()
    bit: int | None = None

    def __str__(self) -> str:
        angles = [
            angle if self.action.is_exact else to_floats.with_floats(angle, 6) for angle in self.action.angles
        ]
        text = f"{self.action.name}{f'({_listed(angles)})' * bool(angles)} on {_listed(self.qubits)}"
        text += "" if self.bit is None else f" -> bit {self.bit}"
        return text + f" if {_listed(f'bit {bit} = {value}' for bit, value in self.when)}" * bool(self.when)


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
