"""The paper's operators and maps in the standard formalism. Everything derived starts from these."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import sympy as sp

from ..frames.operators import PAULI
from ..representation.generator import Generator

theta, omega = sp.symbols("theta omega", real=True)
t, tau = sp.symbols("t tau", positive=True)

ONE, X, Y, Z = PAULI.values()
SIGMA_MINUS = (X - sp.I * Y) / 2
HAMILTONIAN = (X * sp.sin(theta) + Z * sp.cos(theta)) / 2

# As Section IV defines them.
JUMPS = {
    "depolarisation": [sigma / (2 * sp.sqrt(tau)) for sigma in (X, Y, Z)],
    "dephasing": [Z / sp.sqrt(tau)],
    "damping": [SIGMA_MINUS / sp.sqrt(tau)],
}

# As its printed matrices, its appendix and its figure use them.
JUMPS_IN_USE = JUMPS | {"dephasing": [Z / sp.sqrt(2 * tau)], "damping": [SIGMA_MINUS.H / sp.sqrt(tau)]}

GATES = {
    "H": (X + Z) / sp.sqrt(2),
    "X": X,
    "T": sp.diag(1, sp.exp(sp.I * sp.pi / 4)),
    "S": sp.diag(1, sp.I),
    "CZ": sp.diag(ONE, Z),
    "CX": sp.diag(ONE, X),
    "SWAP": sp.diag(1, X, 1),
    "iSWAP": sp.diag(1, sp.I * X, 1),
}

AXES = {"x rotation": X, "y rotation": Y, "z rotation": Z}


def _rotation(sigma: sp.Matrix) -> Callable[[sp.Matrix], sp.Matrix]:
    forwards, backwards = (
        sp.cos(omega * t / 2) * ONE + sign * sp.I * sp.sin(omega * t / 2) * sigma for sign in (-1, 1)
    )
    return lambda rho: forwards * rho * backwards


_DECAY, _SLOW_DECAY = sp.exp(-t / tau), sp.exp(-t / (2 * tau))

# The middle column of the appendix table. Its chi is the maximally mixed state.
CHANNELS: dict[str, Callable[[sp.Matrix], sp.Matrix]] = {
    "identity": lambda rho: rho,
    "depolarisation": lambda rho: _DECAY * rho + (1 - _DECAY) * ONE / 2,
    "dephasing": lambda rho: sp.Matrix([[rho[0, 0], _DECAY * rho[0, 1]], [_DECAY * rho[1, 0], rho[1, 1]]]),
    "damping": lambda rho: sp.Matrix(
        [[1 - _DECAY * rho[1, 1], _SLOW_DECAY * rho[0, 1]], [_SLOW_DECAY * rho[1, 0], _DECAY * rho[1, 1]]]
    ),
} | {name: _rotation(sigma) for name, sigma in AXES.items()}


def channel_generator(name: str) -> Generator:
    """The generator whose exponential a row of the appendix should be."""
    if name in JUMPS_IN_USE:
        return Generator.from_gksl(None, JUMPS_IN_USE[name])
    return Generator.from_gksl(omega / 2 * AXES.get(name, 0 * ONE))


@cache
def spin_model(noise: str) -> Generator:
    """The precessing spin of Section IV with one kind of noise."""
    return Generator.from_gksl(HAMILTONIAN, JUMPS_IN_USE[noise])
