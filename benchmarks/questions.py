"""Single questions with all parameters symbolic, from the operators to the printed expression.

The baseline is the release, commit 5b5839f, on the same question, cut off at 60 s.
"""

import functools
import sys

import sympy as sp
from harness import measure, release, report, serve

import symbolic_qplex as sq

CUTOFF = 60

t, g, J, Omega, gamma, kappa, Gamma = sp.symbols("t g J Omega gamma kappa Gamma", positive=True)
Delta, omega = sp.symbols("Delta omega", real=True)
X, Y, Z, LOWER = (
    sp.SparseMatrix(m)
    for m in ([[0, 1], [1, 0]], [[0, -sp.I], [sp.I, 0]], [[1, 0], [0, -1]], [[0, 1], [0, 0]])
)


def kron(a, b):
    entries = {
        (i * b.rows + k, j * b.cols + m): x * y
        for (i, j), x in a.todok().items()
        for (k, m), y in b.todok().items()
    }
    return sp.SparseMatrix(a.rows * b.rows, a.cols * b.cols, entries)


def on(operator, k, n):
    return functools.reduce(kron, [operator if j == k else sp.eye(2) for j in range(n)])


def total(terms):
    return functools.reduce(sp.SparseMatrix.__add__, terms)


def evolved(hamiltonian, jumps, level, observable):
    ket = [int(k == level) for k in range(observable.rows)]
    return lambda: (
        sq.Generator.from_gksl(hamiltonian, jumps)
        .evolve(sq.State.from_density(ket), t)
        .expectation(observable)
    )


def vacuum_rabi(levels):
    a = kron(sp.eye(2), sp.SparseMatrix(levels, levels, {(k - 1, k): sp.sqrt(k) for k in range(1, levels)}))
    s = kron(LOWER, sp.eye(levels))
    return evolved(g * (a.T * s + s.T * a), [sp.sqrt(kappa) * a], levels, s.T * s)


def hopping(n):
    s = [on(LOWER, k, n) for k in range(n)]
    hops = total(s[k].T * s[k + 1] for k in range(n - 1))
    return evolved(J * (hops + hops.T), [sp.sqrt(gamma) * each for each in s], 2 ** (n - 1), s[-1].T * s[-1])


def collective(n):
    s = total(on(LOWER, k, n) for k in range(n))
    return evolved(None, [sp.sqrt(gamma) * s], 2**n - 1, s.T * s)


def chain(n, anisotropy):
    bonds = (
        c * on(p, k, n) * on(p, k + 1, n) for k in range(n - 1) for p, c in ((X, 1), (Y, 1), (Z, anisotropy))
    )
    hamiltonian, jumps = (
        total(bonds),
        [sp.sqrt(Gamma) * on(LOWER, 0, n), sp.sqrt(Gamma) * on(LOWER.T, n - 1, n)],
    )
    return lambda: sq.Generator.from_gksl(hamiltonian, jumps).steady_state().expectation(on(Z, 0, n))


def pair():
    hamiltonian = J * kron(Z, Z) + total(Omega * on(X, k, 2) / 2 + Delta * on(Z, k, 2) / 2 for k in (0, 1))
    jumps = [sp.sqrt(gamma) * on(LOWER, 0, 2), sp.sqrt(kappa) * on(LOWER, 1, 2)]
    return lambda: sq.Generator.from_gksl(hamiltonian, jumps).steady_state().matrix


def mollow():
    hamiltonian, jumps = Omega * X / 2 + Delta * LOWER.T * LOWER, [sp.sqrt(gamma) * LOWER]
    return lambda: sq.Generator.from_gksl(hamiltonian, jumps).power_spectrum(LOWER.T, LOWER, omega)


QUESTIONS = {  # with the part of the cut-off that each may take
    "vacuum Rabi, 20 levels": (60, lambda: vacuum_rabi(20)),
    "one excitation, 5 sites": (30, lambda: hopping(5)),
    "one excitation, 7 sites": (6, lambda: hopping(7)),
    "collective decay, 4 atoms": (30, lambda: collective(4)),
    "collective decay, 6 atoms": (6, lambda: collective(6)),
    "XXZ, 4 sites": (12, lambda: chain(4, Delta)),
    "XXZ, 5 sites": (6, lambda: chain(5, 1)),
    "driven pair": (20, pair),
    "Mollow spectrum": (60, mollow),
}


def answer(name):
    question = QUESTIONS[name][1]()

    def timed():
        try:
            result = question()
        except (sq.QplexError, AttributeError) as error:  # the release lacks some of these
            return [type(error).__name__]
        return float(len(str(result) if result.is_Atom or not result.is_Matrix else ""))

    return timed


if __name__ == "__main__":
    serve({"answer": answer})
    with release() as released:
        for name in sys.argv[1:] or QUESTIONS:
            ours = measure(__file__, "answer", name)
            assert not isinstance(ours["result"], list), name
            old = measure(__file__, "answer", name, cutoff=CUTOFF, repeats=1, package=released)
            outcome = (
                "cut off"
                if old["cut_off"]
                else "no answer"
                if isinstance(old["result"], list)
                else f"{old['seconds']:.3g} s"
            )
            report(
                f"{name} (release: {outcome})",
                ours,
                {"seconds": CUTOFF, "cut_off": True},
                QUESTIONS[name][0],
                1024,
            )
