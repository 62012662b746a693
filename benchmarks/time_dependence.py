"""Generators that depend on time, from the operators to the printed answer.

The baseline is `sympy.dsolve` on the Bloch equations of the same model, cut off at 60 s. The target is a
thirtieth of that cut-off.
"""

import sys

import sympy as sp
from harness import measure, report, serve

import symbolic_qplex as sq

CUTOFF = 60

t, w, Omega, gamma = sp.symbols("t w Omega gamma", positive=True)
X, Y, Z, LOWER = map(
    sp.Matrix, ([[0, 1], [1, 0]], [[0, -sp.I], [sp.I, 0]], [[1, 0], [0, -1]], [[0, 1], [0, 0]])
)
HALF, UP, G = sp.S.Half, LOWER.T * LOWER, sp.Function("G")(t)
DRIVE = w * UP + Omega * (sp.exp(sp.I * w * t) * LOWER + sp.exp(-sp.I * w * t) * LOWER.T) / 2

MODELS = {  # H, the jumps, their rates, the initial Bloch vector, the observable
    "eternally non-Markovian": (None, [X, Y, Z], [HALF, HALF, -sp.tanh(t) / 2], [1, 0, 0], X),
    "unspecified rate": (None, [LOWER], [sp.Function("gamma")(t)], [0, 0, -1], UP),
    "gain and loss": (None, [LOWER, LOWER.T], [t, HALF], [0, 0, 1], UP),
    "laboratory frame": (DRIVE, [LOWER], [gamma], [0, 0, 1], UP),
    "time-local rate": (None, [LOWER], [-2 * G.diff(t) / G], [0, 0, -1], UP),
}


def ours(name):
    hamiltonian, jumps, rates, start, observable = MODELS[name]

    def timed():
        if name == "time-local rate":
            channel = sq.Channel.from_kraus([sp.diag(1, G), sp.sqrt(1 - G**2) * LOWER])
            rates[:] = channel.time_local_generator(t).canonical_form()[2]
        generator = sq.Generator.from_gksl(hamiltonian, jumps, rates=rates, time=t)
        str(generator.evolve(sq.State.from_basis([1, *start], "pauli"), t).expectation(observable))

    return timed


def baseline(name):
    hamiltonian, jumps, rates, start, _ = MODELS[name]
    unknowns = [sp.Function(letter)(t) for letter in "xyz"]
    generator = sq.Generator.from_gksl(hamiltonian, jumps, rates=rates, time=t)
    slopes = (generator.in_basis("pauli") * sp.Matrix([1, *unknowns]))[1:]
    equations = [sp.Eq(x.diff(t), slope) for x, slope in zip(unknowns, slopes, strict=True)]

    def timed():
        try:
            sp.dsolve(equations, ics={x.subs(t, 0): value for x, value in zip(unknowns, start, strict=True)})
        except (NotImplementedError, ValueError) as error:
            return [type(error).__name__]

    return timed


if __name__ == "__main__":
    serve({"ours": ours, "baseline": baseline})
    for name in sys.argv[1:] or MODELS:
        peer = measure(__file__, "baseline", name, cutoff=CUTOFF, repeats=1)
        outcome = (
            "cut off" if peer["cut_off"] else "no answer" if peer["result"] else f"{peer['seconds']:.3g} s"
        )
        report(
            f"{name} (dsolve: {outcome})",
            measure(__file__, "ours", name),
            {"seconds": CUTOFF, "cut_off": True},
            30,
        )
