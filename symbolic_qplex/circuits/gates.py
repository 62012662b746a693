"""The standard gates, by their OpenQASM names. Controls come first, and the first qubit is leftmost."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from sympy import I, ImmutableMatrix, cos, exp, pi, sin

from ..frames.operators import PAULI

ONE, X, Y, Z = PAULI.values()
H = (X + Z) / sp.sqrt(2)
ROOT_X = ImmutableMatrix([[1 + I, 1 - I], [1 - I, 1 + I]]) / 2
SWAP = sp.diag(1, X, 1)


class Gate(NamedTuple):
    """How many angles and qubits it takes, and its matrix as a function of the angles."""

    angles: int
    qubits: int
    matrix: Callable[..., sp.Matrix]


def _u(theta: sp.Expr, phi: sp.Expr, lam: sp.Expr) -> sp.Matrix:
    c, s = cos(theta / 2), sin(theta / 2)
    return sp.Matrix([[c, -exp(I * lam) * s], [exp(I * phi) * s, exp(I * phi) * exp(I * lam) * c]])


def _phase(angle: sp.Expr) -> sp.Matrix:
    return sp.diag(1, exp(I * angle))


def _rotation(*axes: sp.Matrix) -> Gate:
    axis = sp.kronecker_product(*axes)
    return Gate(1, len(axes), lambda angle: cos(angle / 2) * sp.eye(axis.rows) - I * sin(angle / 2) * axis)


def _fixed(matrix: sp.Matrix) -> Gate:
    return Gate(0, matrix.rows.bit_length() - 1, lambda: matrix)


def _controlled(gate: Gate, controls: int = 1) -> Gate:
    idle = 2 ** (gate.qubits + controls) - 2**gate.qubits
    return Gate(
        gate.angles, gate.qubits + controls, lambda *angles: sp.diag(sp.eye(idle), gate.matrix(*angles))
    )


GATES = {
    "id": _fixed(ONE),
    "x": _fixed(X),
    "y": _fixed(Y),
    "z": _fixed(Z),
    "h": _fixed(H),
    "s": _fixed(_phase(pi / 2)),
    "sdg": _fixed(_phase(-pi / 2)),
    "t": _fixed(_phase(pi / 4)),
    "tdg": _fixed(_phase(-pi / 4)),
    "sx": _fixed(ROOT_X),
    "sxdg": _fixed(ROOT_X.H),
    "swap": _fixed(SWAP),
    "iswap": _fixed(sp.diag(1, I * X, 1)),
    "rccx": _fixed(sp.diag(sp.eye(4), Z, Y)),
    "rc3x": _fixed(sp.diag(sp.eye(12), I * Z, I * Y)),
    "rx": _rotation(X),
    "ry": _rotation(Y),
    "rz": _rotation(Z),
    "rxx": _rotation(X, X),
    "ryy": _rotation(Y, Y),
    "rzz": _rotation(Z, Z),
    "u0": Gate(1, 1, lambda _: ONE),
    "u2": Gate(2, 1, lambda phi, lam: _u(pi / 2, phi, lam)),
    **dict.fromkeys(("p", "u1"), Gate(1, 1, _phase)),
    **dict.fromkeys(("u", "u3"), Gate(3, 1, _u)),
    "cu": _controlled(Gate(4, 1, lambda theta, phi, lam, gamma: exp(I * gamma) * _u(theta, phi, lam))),
}
GATES |= {f"c{name}": _controlled(GATES[name]) for name in "x y z h sx swap rx ry rz p u1 u3".split()}
GATES |= {name: _controlled(GATES["x"], controls) for name, controls in (("ccx", 2), ("c3x", 3), ("c4x", 4))}
GATES["c3sqrtx"] = _controlled(GATES["sx"], 3)
