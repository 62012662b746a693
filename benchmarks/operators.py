"""Models in operators with all parameters symbolic, from the operators to the printed answer.

The equations of optomechanics are set against pyBoLaNO (`pip install pybolano`), where that is installed. The
other questions have no peer, and their baseline is their target in seconds. The status is 1 after a miss.
"""

import importlib.util
import sys
import warnings

import sympy as sp
from harness import measure, report, serve
from sympy.physics.quantum import Dagger
from sympy.physics.quantum.boson import BosonOp
from sympy.physics.quantum.pauli import SigmaMinus, SigmaPlus, SigmaX, SigmaY, SigmaZ

from symbolic_qplex import MasterEquation

MEGABYTES = 1000

Delta, epsilon = sp.symbols("Delta epsilon", real=True)
omega, kappa, gamma, Gamma, g, F, N, n0, t = sp.symbols("omega kappa gamma Gamma g F N n_0 t", positive=True)
a, b = BosonOp("a"), BosonOp("b")
n = Dagger(a) * a


def optomechanics(a, ad, b, bd):
    """H, the jumps with their rates, and the ten second moments."""
    hamiltonian = Delta * ad * a + omega * bd * b + g * (a + ad) * (b + bd)
    moments = [ad * a, bd * b, a * a, ad * ad, b * b, bd * bd, a * b, ad * bd, ad * b, bd * a]
    return hamiltonian, [[kappa, a], [gamma * (N + 1), b], [gamma * N, bd]], moments


def cooled():
    hamiltonian, jumps, moments = optomechanics(a, Dagger(a), b, Dagger(b))
    return MasterEquation(hamiltonian, [x for _, x in jumps], rates=[x for x, _ in jumps]), moments


def chain(size=20):
    hopping = sum(SigmaX(k) * SigmaX(k + 1) + SigmaY(k) * SigmaY(k + 1) for k in range(1, size))
    jumps = [SigmaPlus(1), SigmaMinus(size), *(SigmaZ(k) for k in range(1, size + 1))]
    return MasterEquation(hopping, jumps, rates=[Gamma, Gamma] + [gamma] * size).steady_expectation(SigmaZ(1))


def atoms(count=30):
    coupling = g * sum(Dagger(a) * SigmaMinus(k) + SigmaPlus(k) * a for k in range(count))
    return MasterEquation(coupling, [sp.sqrt(kappa) * a]).expectation(n, t, {a: 1})


def thermal():
    model = MasterEquation(omega * n, [a, Dagger(a)], rates=[kappa * (N + 1), kappa * N])
    return model.expectation(n, t, {a: n0})


def driven():
    model = MasterEquation(Delta * n + F * (a + Dagger(a)), [sp.sqrt(kappa) * a])
    return model.steady_expectation(a), model.steady_expectation(n)


def parametric():
    model = MasterEquation(sp.I * epsilon * (Dagger(a) ** 2 - a**2) / 2, [sp.sqrt(kappa) * a])
    return model.steady_expectation(-((a - Dagger(a)) ** 2))


QUESTIONS = {  # each with its target in seconds
    "steady phonon number": (lambda: cooled()[0].steady_expectation(Dagger(b) * b), 3),
    "thermal oscillator": (thermal, 0.3),
    "driven oscillator": (driven, 0.3),
    "parametric oscillator": (parametric, 0.3),
    "dephased XX chain of 20 sites": (chain, 10),
    "one photon and 30 atoms": (atoms, 5),
}


def question(name):
    warnings.filterwarnings("ignore", "the formula assumes a steady state")
    return lambda: str(QUESTIONS[name][0]())


def equations():
    def timed():
        model, moments = cooled()
        return dict(model.equations(*moments))

    return timed


def peer():
    import pybolano

    def timed():
        hamiltonian, jumps, moments = optomechanics(*pybolano.ops("a"), *pybolano.ops("b"))
        return tuple(pybolano.LME_expval_evo(hamiltonian, jumps, moment) for moment in moments)

    return timed


if __name__ == "__main__":
    serve({"question": question, "equations": equations, "peer": peer})
    met = [
        report(name, measure(__file__, "question", name), {"seconds": target, "cut_off": False}, 1, MEGABYTES)
        for name, (_, target) in QUESTIONS.items()
    ]
    if importlib.util.find_spec("pybolano"):
        met.append(report("ten equations", measure(__file__, "equations"), measure(__file__, "peer"), 30))
    else:
        print("not run: the ten equations, as pybolano is not installed")
    sys.exit(not all(met))
