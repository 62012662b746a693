"""Building matrices, against the trace formula on sympy.Matrix and against the release.

Importing is set against importing SymPy. The exit status is 1 if a target is missed.
"""

import compileall
import importlib.util
import pathlib
import random
import sys
from functools import reduce

from harness import measure, release, report, serve


def toffoli():
    import sympy as sp

    return sp.diag(sp.eye(6), sp.Matrix([[0, 1], [1, 0]]))


def fredkin():
    import sympy as sp

    return sp.diag(sp.eye(5), sp.Matrix([[0, 1], [1, 0]]), 1)


def two_qubit_model():
    import sympy as sp
    from sympy import kronecker_product as kron

    coupling, drive, first, second = sp.symbols("J Omega gamma_1 gamma_2", positive=True)
    one, x, z, lower = sp.eye(2), sp.Matrix([[0, 1], [1, 0]]), sp.diag(1, -1), sp.Matrix([[0, 1], [0, 0]])
    hamiltonian = coupling * kron(z, z) + drive / 2 * (kron(x, one) + kron(one, x))
    return hamiltonian, [sp.sqrt(first) * kron(lower, one), sp.sqrt(second) * kron(one, lower)]


def clifford_t():
    """Sixty random gates on four qubits, multiplied out with NumPy in Z[w], where w = exp(i pi / 4)."""
    import numpy as np
    import sympy as sp

    rng, layers, halvings = random.Random(0), np.zeros((4, 16, 16), dtype=object), 0
    layers[0] = np.eye(16, dtype=int)
    index = np.arange(16)
    for _ in range(60):
        kind, (a, b) = rng.choice("HTC"), (1 << k for k in rng.sample(range(4), 2))
        high = (index & a > 0)[:, None]
        if kind == "H":
            layers, halvings = (
                layers[:, index & ~a] + np.where(high, -1, 1) * layers[:, index | a],
                halvings + 1,
            )
        elif kind == "T":
            layers = np.where(high, np.stack([-layers[3], *layers[:3]]), layers)
        else:
            layers = layers[:, np.where(index & a, index ^ b, index)]
    w = (1 + sp.I) / sp.sqrt(2)
    return sum(
        (sp.Matrix(layer) * w**k / sp.sqrt(2) ** halvings for k, layer in enumerate(layers)), sp.zeros(16)
    ).expand()


def trace_formula(function, qubits):
    import sympy as sp

    paulis = sp.Matrix([[0, 1], [1, 0]]), sp.Matrix([[0, -sp.I], [sp.I, 0]]), sp.diag(1, -1)
    signs = [(-1, 1, 1), (1, -1, 1), (1, 1, -1), (-1, -1, -1)]
    single = [
        sum((s * p / sp.sqrt(3) for s, p in zip(row, paulis, strict=True)), sp.eye(2)) / 4 for row in signs
    ]
    effects, duals = (
        reduce(lambda a, b: [sp.kronecker_product(x, y).expand() for x in a for y in b], [factor] * qubits)
        for factor in (single, [6 * effect - sp.eye(2) for effect in single])
    )
    # One product of stacked operators, expanded once, was the fastest way found to take all the traces.
    images = sp.Matrix([list(function(dual)) for dual in duals])
    return (sp.Matrix([list(effect.T) for effect in effects]) * images.T).expand()


def baseline(name):
    import sympy as sp

    unitary, (hamiltonian, jumps) = toffoli(), two_qubit_model()

    def gksl(rho):
        noise = (a * rho * a.H - (a.H * a * rho + rho * a.H * a) / 2 for a in jumps)
        return sum(noise, -sp.I * (hamiltonian * rho - rho * hamiltonian))

    return lambda: trace_formula(
        *((gksl, 2) if name == "generator" else (lambda rho: unitary * rho * unitary.H, 3))
    )


def ours(name, start="cold"):
    import symbolic_qplex as sq

    if start == "warm":  # without the costs of a first call, which would dilute a slip
        _ = sq.Channel.from_unitary([[0, 1], [1, 0]]).matrix
    if name == "generator":
        model = two_qubit_model()
        return lambda: sq.Generator.from_gksl(*model).matrix
    unitary = {"toffoli": toffoli, "fredkin": fredkin, "clifford": clifford_t}[name]()
    return lambda: sq.Channel.from_unitary(unitary).matrix


def in_turns(name, package):
    """The best of nine runs of this code and of the release, in turns, since each takes only an instant."""
    pairs = [
        [measure(__file__, "ours", name, "warm", repeats=1, package=side) for side in (None, package)]
        for _ in range(9)
    ]
    return [min(runs, key=lambda run: run["seconds"]) for runs in zip(*pairs, strict=True)]


def verdicts():
    slow = measure(__file__, "baseline", "toffoli", repeats=1)
    yield report("Toffoli", measure(__file__, "ours", "toffoli"), slow, 300)
    yield report(
        "two-qubit generator", *(measure(__file__, side, "generator") for side in ("ours", "baseline")), 10
    )
    yield report(
        "four-qubit Clifford+T, against Toffoli's baseline", measure(__file__, "ours", "clifford"), slow, 10
    )
    with release() as package:
        for name in ("toffoli", "fredkin", "generator"):
            yield report(f"{name} after a first call, against the release", *in_turns(name, package), 0.8)
    yield report(
        "import",
        *(measure(__file__, "import", name, repeats=11) for name in ("symbolic_qplex", "sympy")),
        1 / 1.3,
    )


if __name__ == "__main__":
    serve({"ours": ours, "baseline": baseline, "import": lambda name: lambda: importlib.import_module(name)})
    compileall.compile_dir(
        pathlib.Path(importlib.util.find_spec("symbolic_qplex").origin).parent, quiet=1
    )  # as pip does
    sys.exit(1 if False in list(verdicts()) else 0)
