"""The values that the paper prints, errors included. They are compared with derivations and feed none.

The one liberty: in the rotation rows the paper leaves some `2\\cos^2(\\omega t/2` unclosed.
"""

from __future__ import annotations

import sympy as sp
from sympy import ImmutableMatrix as Matrix

from .definitions import omega, t, tau, theta

_R3 = sp.sqrt(3)

GENERATORS = {
    "hamiltonian": sp.sin(theta) / 4 * Matrix([[0, -1, 1, 0], [1, 0, 0, -1], [-1, 0, 0, 1], [0, 1, -1, 0]])
    + sp.cos(theta) / 4 * Matrix([[0, -1, 0, 1], [1, 0, -1, 0], [0, 1, 0, -1], [-1, 0, 1, 0]]),
    "depolarisation": Matrix([[-3, 1, 1, 1], [1, -3, 1, 1], [1, 1, -3, 1], [1, 1, 1, -3]]) / (4 * tau),
    "dephasing": Matrix([[-1, 1, 0, 0], [1, -1, 0, 0], [0, 0, -1, 1], [0, 0, 1, -1]]) / (2 * tau),
    "damping": Matrix([[-2, 0, 1, 1], [0, -2, 1, 1], [1, 1, -2, 0], [1, 1, 0, -2]]) / (4 * tau)
    + Matrix([[1, 1, 1, 1], [1, 1, 1, 1], [-1, -1, -1, -1], [-1, -1, -1, -1]]) / (4 * _R3 * tau),
}

INITIAL_STATE = Matrix([(3 + _R3) / 12, (3 + _R3) / 12, (3 - _R3) / 12, (3 - _R3) / 12])

_UP, _DOWN = 1 + 1 / _R3, 1 - 1 / _R3
READOUT_PART = Matrix([[_UP, _UP, _DOWN, _DOWN], [_DOWN, _DOWN, _UP, _UP]]) / 2

HAS_NEGATIVE_ENTRIES = {
    "H": True,
    "X": False,
    "T": True,
    "S": True,
    "CZ": True,
    "CX": True,
    "SWAP": False,
    "iSWAP": True,
}


def _damping() -> Matrix:
    u, v = sp.exp(-t / tau), sp.exp(-t / (2 * tau))
    alpha = u / 4 - u / (4 * _R3) + sp.Rational(1, 4) + 1 / (4 * _R3)
    a, b, c, d = alpha + v / 2, alpha - v / 2, alpha - u / 2, -alpha + sp.Rational(1, 2)
    e = alpha + u / (2 * _R3) + v / 2 - 1 / (2 * _R3)
    f = alpha + u / (2 * _R3) - v / 2 - 1 / (2 * _R3)
    return Matrix([[a, b, c, c], [b, a, c, c], [d, d, e, f], [d, d, f, e]])


def _appendix() -> dict[str, Matrix]:
    three, plus, minus = (1 + k * sp.exp(-t / tau) for k in (3, 1, -1))
    cc, ss, s = 2 * sp.cos(omega * t / 2) ** 2, 2 * sp.sin(omega * t / 2) ** 2, sp.sin(omega * t)
    return {
        "identity": Matrix([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]),
        "depolarisation": Matrix(
            [
                [three, minus, minus, minus],
                [minus, three, minus, minus],
                [minus, minus, three, minus],
                [minus, minus, minus, three],
            ]
        )
        / 4,
        "dephasing": Matrix(
            [[plus, minus, 0, 0], [minus, plus, 0, 0], [0, 0, plus, minus], [0, 0, minus, plus]]
        )
        / 2,
        "damping": _damping(),
        "x rotation": Matrix([[cc, -s, s, ss], [s, cc, ss, -s], [-s, ss, cc, s], [ss, s, -s, cc]]) / 2,
        "y rotation": Matrix([[cc, -s, ss, s], [s, cc, -s, ss], [ss, s, cc, -s], [-s, ss, s, cc]]) / 2,
        "z rotation": Matrix([[cc, ss, s, -s], [ss, cc, -s, s], [-s, s, cc, ss], [s, -s, ss, cc]]) / 2,
    }


APPENDIX = _appendix()

DEPOLARISATION_TIMES = {"sic": "0.5", "pmic": "0.6", "mic": "0.61"}
DAMPING_TIME = "0.5"

DECOMPOSITIONS = {1: (3, -2), 2: (9, -12, 4)}
SECRET = "10"
