"""Closed-form propagators up to `.matrix`, against `sympy.Matrix.exp` cut off at 60 s."""

import sys

import sympy as sp
from harness import measure, report, serve
from sympy import kronecker_product as kron

import symbolic_qplex as sq

CUTOFF = 60

t, tau, gamma, kappa, eta, Omega, Xi, J = sp.symbols("t tau gamma kappa eta Omega Xi J", positive=True)
theta, Delta = sp.symbols("theta Delta", real=True)
ONE, X, Y, Z = sp.eye(2), sp.Matrix([[0, 1], [1, 0]]), sp.Matrix([[0, -sp.I], [sp.I, 0]]), sp.diag(1, -1)
LOWER = sp.Matrix([[0, 1], [0, 0]])
SPIN = (X * sp.sin(theta) + Z * sp.cos(theta)) / 2


def unit(i, j):
    return sp.Matrix(3, 3, lambda a, b: int((a, b) == (i, j)))


def on(operator, k, n):
    return kron(*(operator if j == k else ONE for j in range(n)))


def decays(*rates):
    return [sp.sqrt(rate) * on(LOWER, k, len(rates)) for k, rate in enumerate(rates)]


MODELS = {
    "damping at theta = 0": (30, Z / 2, [LOWER / sp.sqrt(tau)]),
    "depolarisation": (60, SPIN, [sigma / (2 * sp.sqrt(tau)) for sigma in (X, Y, Z)]),
    "dephasing": (60, SPIN, [Z / sp.sqrt(2 * tau)]),
    "damping": (60, SPIN, [LOWER / sp.sqrt(tau)]),
    "resonant atom": (30, Omega * X / 2, [sp.sqrt(gamma) * LOWER]),
    "detuned atom": (60, Omega * X / 2 + Delta * Z / 2, [sp.sqrt(gamma) * LOWER]),
    "XY pair": (12, J * (kron(X, X) + kron(Y, Y)) / 2, decays(gamma, kappa)),
    "Lambda system": (
        12,
        Omega / 2 * (unit(0, 2) + unit(2, 0)) + Xi / 2 * (unit(1, 2) + unit(2, 1)) + Delta * unit(2, 2),
        [sp.sqrt(gamma) * unit(0, 2), sp.sqrt(kappa) * unit(1, 2)],
    ),
    "Ising pair": (2, J * kron(Z, Z) + Omega / 2 * (on(X, 0, 2) + on(X, 1, 2)), decays(gamma, gamma)),
    "three qubits": (
        12,
        Omega * on(X, 0, 3) + Xi * on(X, 1, 3) + Delta * on(Z, 2, 3),
        decays(gamma, kappa, eta),
    ),
}


def ours(name):
    def timed():
        propagator = sq.Generator.from_gksl(*MODELS[name][1:]).propagator(t)
        _ = propagator.matrix
        if name == "Ising pair":
            propagator.evalf({J: 1, Omega: 2, gamma: "1/3", t: 1}, digits=30)

    return timed


def baseline(name):
    matrix = sq.Generator.from_gksl(*MODELS[name][1:]).matrix * t

    def timed():
        try:
            matrix.exp()
        except (NotImplementedError, sp.matrices.exceptions.MatrixError):  # no answer: as good as cut off
            return [None]

    return timed


if __name__ == "__main__":
    serve({"ours": ours, "baseline": baseline})
    for name in sys.argv[1:] or MODELS:
        slow = measure(__file__, "baseline", name, cutoff=CUTOFF, repeats=1)
        slow |= {"seconds": CUTOFF, "cut_off": True} if slow["result"] else {}
        report(name, measure(__file__, "ours", name), slow, MODELS[name][0], megabytes=1024)
