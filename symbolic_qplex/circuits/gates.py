"""The standard gates, by their OpenQASM names. Controls come first, and the first qubit is leftmost.

A gate is a sum of integer matrices, each times a phase, over a power of √2. A phase (n, a, b, ...) stands for
exp(i (n π/4 + a θ/2 + b φ/2 + ...)), where θ, φ, ... are the gate's angles.
"""

from __future__ import annotations

import cmath
import functools
import math
import operator
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

Array = Any
Phase = tuple[int, ...]

ONE, X, Y, Z = map(np.array, ([[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]))


class Gate(NamedTuple):
    """How many angles and qubits it takes, its matrix by phase, and the power of √2 below."""

    angles: int
    qubits: int
    waves: dict[Phase, Array]
    roots: int

    @property
    def is_diagonal(self) -> bool:
        """Whether it changes phases only."""
        return all(
            np.count_nonzero(part) == np.count_nonzero(part.diagonal()) for part in self.waves.values()
        )

    def matrix(self, *angles: sp.Expr) -> sp.Matrix:
        """The matrix in SymPy."""
        total = sp.zeros(2**self.qubits)
        for (eighths, *halves), part in self.waves.items():
            arguments = [
                eighths * sp.pi / 4,
                *(n * angle / 2 for n, angle in zip(halves, angles, strict=True)),
            ]
            factor = sp.Mul(*(sp.cos(x) + sp.I * sp.sin(x) for x in arguments)) / sp.sqrt(2) ** self.roots
            for i, j in np.argwhere(part).tolist():
                total[i, j] += int(part[i, j]) * factor
        return total

    def array(self, *angles: float) -> Array:
        """The matrix in floating point."""
        total = sum(
            part
            * 1j ** (eighths // 2)
            * cmath.exp(1j * (eighths % 2 * math.pi / 4 + np.dot(halves, angles) / 2))
            for (eighths, *halves), part in self.waves.items()
        )
        return total / 2 ** (self.roots / 2)


def _gate(terms: Iterable[tuple[Phase, Array]], roots: int = 0) -> Gate:
    """From matrices of Gaussian integers."""
    waves: dict[Phase, Array] = {}
    for (eighths, *halves), matrix in terms:
        for n, part in ((eighths, matrix.real), (eighths + 2, matrix.imag)):
            phase = (n % 4, *halves)
            waves[phase] = waves.get(phase, 0) + part.astype(int) * (-1) ** (n // 4 % 2)
    kept = {phase: part for phase, part in waves.items() if part.any()}
    return Gate(len(halves), len(matrix).bit_length() - 1, kept, roots)


def _blocks(*blocks: Any) -> Array:
    """A block-diagonal matrix."""
    squares = [np.atleast_2d(block) for block in blocks]
    total, start = np.zeros((sum(map(len, squares)),) * 2, complex), 0
    for square in squares:
        total[start : start + len(square), start : start + len(square)] = square
        start += len(square)
    return total


def _fixed(matrix: Array, roots: int = 0) -> Gate:
    return _gate([((0,), matrix)], roots)


def projection(row: int, column: int) -> Gate:
    """|row><column|, in the form of a gate."""
    return _fixed(np.outer(ONE[row], ONE[column]))


def _phase(*phase: int) -> Gate:
    return _gate([((0,) * len(phase), np.diag([1, 0])), (phase, np.diag([0, 1]))])


def _rotation(*axes: Array) -> Gate:
    axis = functools.reduce(np.kron, axes)
    return _gate([((0, -sign), np.eye(len(axis)) + sign * axis) for sign in (1, -1)], 2)


def _product(a: Gate, b: Gate) -> Gate:
    pairs = ((tuple(map(operator.add, p, q)), x @ y) for p, x in a.waves.items() for q, y in b.waves.items())
    return _gate(pairs, a.roots + b.roots)


def _u(count: int) -> Gate:
    """p(φ) ry(θ) p(λ), with the angles θ, φ, λ; and a fourth is a global phase."""
    rest = (0,) * (count - 3)
    turn = _gate([((0, -sign, 0, 0, *[2] * (count - 3)), ONE + sign * Y) for sign in (1, -1)], 2)
    return _product(_phase(0, 0, 2, 0, *rest), _product(turn, _phase(0, 0, 0, 2, *rest)))


def _controlled(gate: Gate, controls: int = 1) -> Gate:
    size = 2 ** (gate.qubits + controls)
    idle = np.eye(size - 2**gate.qubits)
    ones = _blocks(idle * 2 ** (gate.roots // 2), np.zeros((2**gate.qubits,) * 2))
    terms = [((n, *[0] * gate.angles), ones) for n in ((1, -1) if gate.roots % 2 else (0,))]  # √2 or 1
    return _gate(
        [*terms, *((phase, _blocks(0 * idle, part)) for phase, part in gate.waves.items())], gate.roots
    )


_HALF_TURN = _gate([((0, 0, 0), ONE - 1j * Y)], 1)
GATES = {
    "id": _fixed(ONE),
    "x": _fixed(X),
    "y": _fixed(Y),
    "z": _fixed(Z),
    "h": _fixed(X + Z, 1),
    "s": _phase(2),
    "sdg": _phase(-2),
    "t": _phase(1),
    "tdg": _phase(-1),
    "sx": _fixed((1 + 1j) * ONE + (1 - 1j) * X, 2),
    "sxdg": _fixed((1 - 1j) * ONE + (1 + 1j) * X, 2),
    "swap": _fixed(_blocks(1, X, 1)),
    "iswap": _fixed(_blocks(1, 1j * X, 1)),
    "rccx": _fixed(_blocks(np.eye(4), Z, Y)),
    "rc3x": _fixed(_blocks(np.eye(12), 1j * Z, 1j * Y)),
    "rx": _rotation(X),
    "ry": _rotation(Y),
    "rz": _gate([((0, -1), np.diag([1, 0])), ((0, 1), np.diag([0, 1]))]),
    "rxx": _rotation(X, X),
    "ryy": _rotation(Y, Y),
    "rzz": _gate([((0, -1), np.diag([1, 0, 0, 1])), ((0, 1), np.diag([0, 1, 1, 0]))]),
    "u0": _gate([((0, 0), ONE)]),
    "u2": _product(_phase(0, 2, 0), _product(_HALF_TURN, _phase(0, 0, 2))),
    **dict.fromkeys(("p", "u1"), _phase(0, 2)),
    **dict.fromkeys(("u", "u3"), _u(3)),
    "cu": _controlled(_u(4)),
}
GATES |= {f"c{name}": _controlled(GATES[name]) for name in "x y z h sx swap rx ry rz p u1 u3".split()}
GATES |= {name: _controlled(GATES["x"], controls) for name, controls in (("ccx", 2), ("c3x", 3), ("c4x", 4))}
GATES["c3sqrtx"] = _controlled(GATES["sx"], 3)
