"""Seeded random models in operators, against QuTiP. Each operator is built twice, once in each library."""

import functools
import itertools
import random

import numpy as np
import pytest
import qutip
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import expm_multiply
from support import R, array, assert_close, cases, t
from sympy.physics.quantum import Dagger
from sympy.physics.quantum.boson import BosonCoherentKet, BosonOp
from sympy.physics.quantum.fermion import FermionOp
from sympy.physics.quantum.pauli import SigmaMinus

import symbolic_qplex as sq

g, nu = sp.Symbol("g", positive=True), sp.Symbol("nu", real=True)
TIME, FREQUENCY = R(7, 10), R(3, 10)


class Sites:
    """`kinds` has b, f or s for each site, in tensor order. An operator lists (coefficient, word), and a
    word lists sites: k for the lowering operator of site k, and ~k for its adjoint.
    """

    def __init__(self, kinds, levels=2):
        self.kinds, self.dims = kinds, [levels if kind == "b" else 2 for kind in kinds]
        classes = {"b": lambda k: BosonOp(f"a{k}"), "f": lambda k: FermionOp(f"c{k}"), "s": SigmaMinus}
        self.symbols = [classes[kind](k) for k, kind in enumerate(kinds)]
        self.lowering = [self._lowering(k) for k in range(len(kinds))]

    def _lowering(self, k):
        factors = [qutip.qeye(d) for d in self.dims]
        factors[k] = qutip.sigmam() if self.kinds[k] == "s" else qutip.destroy(self.dims[k])
        for j in range(k):
            if self.kinds[j] == self.kinds[k] == "f":
                factors[j] = qutip.sigmaz()
        return qutip.tensor(factors).to("csr")

    def sympy(self, operator):
        def letter(k):
            return self.symbols[k] if k >= 0 else Dagger(self.symbols[~k])

        return sp.Add(*(c * sp.Mul(*map(letter, word)) for c, word in operator))

    def qutip(self, operator):
        one = qutip.qeye(self.dims)
        products = (
            functools.reduce(
                lambda x, k: x * (self.lowering[k] if k >= 0 else self.lowering[~k].dag()), word, one
            )
            for _, word in operator
        )
        return sum(
            (complex(sp.S(c).subs(g, 1)) * x for (c, _), x in zip(operator, products, strict=True)), 0 * one
        )

    def ket(self, states):
        kets = []
        for kind, dim, state in zip(self.kinds, self.dims, states, strict=True):
            if isinstance(state, BosonCoherentKet):
                kets.append(qutip.coherent(dim, complex(state.alpha), method="analytic"))
            else:
                amplitudes = state if isinstance(state, list) else [0] * state + [1]
                place = (lambda n: 1 - n) if kind == "s" else (lambda n: n)
                kets.append(sum(complex(c) * qutip.basis(dim, place(n)) for n, c in enumerate(amplitudes)))
        return qutip.tensor(kets)


def number(rng, scale=1):
    return (R(rng.randint(1, 4), 4) + sp.I * R(rng.randint(-2, 2), 4)) * rng.choice([1, -1]) * scale


def hermitian(operator):
    return operator + [(sp.conjugate(c), [~k for k in reversed(word)]) for c, word in operator]


def quadratic(seed):
    """Bosons or fermions, with squeezing or pairing, and jumps that mix the modes and their adjoints."""
    rng = random.Random(seed)
    kinds = ["b", "ff", "bb", "fff"][seed % 4]
    sites, weak = range(len(kinds)), R(1, 16) if "b" in kinds else 1
    pairs = list(itertools.combinations_with_replacement(sites, 2))
    terms = [(number(rng) * g, [~j, k]) for j, k in pairs] + [(number(rng, weak), [j, k]) for j, k in pairs]
    terms += [(number(rng, R(1, 8)), [k]) for k in sites if kinds[k] == "b"]
    jumps = [[(2, [k]), (number(rng, 2 * weak), [~rng.choice(sites)])] for k in sites]
    jumps += [[(number(rng), [k]) for k in sites]]
    states = [
        rng.choice([1, BosonCoherentKet(number(rng, R(1, 3))), [R(3, 5), sp.I * R(4, 5)]])
        if kind == "b"
        else rng.randrange(2)
        for kind in kinds
    ]
    letters = [*sites, *(~k for k in sites)]
    lengths = {"b": (3, 4), "bb": (1, 2)}.get(kinds, (2, 4))
    seen = [(number(rng), rng.choices(letters, k=length)) for length in lengths]
    return kinds, hermitian(terms), jumps, states, seen, rng.choices(letters, k=2)


def conserving(seed):
    """Interacting modes, fermions and spins that exchange quanta, and lose them."""
    rng = random.Random(seed)
    kinds = ["bs", "bb", "bss", "fff", "sss", "bff"][seed % 6]
    sites = range(len(kinds))
    hops = [(j, k) for j, k in itertools.combinations(sites, 2) if (kinds[j] == "f") == (kinds[k] == "f")]
    terms = [(number(rng) * g, [~j, k]) for j, k in hops] + [(number(rng), [~k, k]) for k in sites]
    terms += [(number(rng), [~j, ~k, k, j]) for j, k in itertools.combinations_with_replacement(sites, 2)]
    jumps = [[(number(rng), [k])] for k in sites] + [[(number(rng), [~0, 0])], [(1, [j]) for j in hops[0]]]
    states = [
        1,
        *(rng.choice([0, 1] if kind == "f" else [0, 1, [R(3, 5), sp.I * R(4, 5)]]) for kind in kinds[1:]),
    ]
    j, k = rng.choice(hops)
    return kinds, hermitian(terms), jumps, states, [(1, [~j, k]), (number(rng), [0, ~0, k, ~k])], [j, ~k]


def by_qutip(model, levels):
    kinds, hamiltonian, jumps, states, seen, pair = model
    sites = Sites(kinds, levels)
    liouvillian = qutip.liouvillian(sites.qutip(hamiltonian), [sites.qutip(jump) for jump in jumps])
    observable, (first, second) = sites.qutip(seen), (sites.qutip([(1, [k])]) for k in pair)

    def evolved(operator, time=TIME):
        matrix = liouvillian.to("csr").data.as_scipy() * float(time)
        vector = expm_multiply(matrix, operator.full().ravel("F"))
        return qutip.Qobj(vector.reshape(operator.shape, order="F"), dims=operator.dims)

    # For two driven modes, QuTiP's direct solver would take a minute.
    steady = evolved(sites.ket([0, 0]).proj(), 10) if kinds == "bb" else qutip.steadystate(liouvillian)
    return {
        "mean": (observable * evolved(sites.ket(states).proj())).tr(),
        "steady": (observable * steady).tr(),
        "correlation": (first * evolved(second * steady)).tr(),
        "earlier": (second * evolved(steady * first)).tr(),
    }


def by_us(model):
    kinds, hamiltonian, jumps, states, seen, pair = model
    sites = Sites(kinds)
    equation = sq.MasterEquation(sites.sympy(hamiltonian), [sites.sympy(jump) for jump in jumps])
    observable, operators = sites.sympy(seen), [sites.sympy([(1, [k])]) for k in pair]
    initial = dict(zip(sites.symbols, states, strict=True))
    lagged = equation.correlation(*operators, nu, readout=True)
    at_one = sq.MasterEquation(sites.sympy(hamiltonian).subs(g, 1), [sites.sympy(jump) for jump in jumps])
    return {
        "mean": equation.expectation(observable, t, initial, readout=True).evalf({g: 1, t: TIME})[0],
        "steady": at_one.steady_expectation(observable),
        "correlation": lagged.evalf({g: 1, nu: TIME})[0],
        "earlier": lagged.evalf({g: 1, nu: -TIME})[0],
    }


def assert_agrees(model, truncations, tolerance):
    ours, (coarse, fine) = by_us(model), (by_qutip(model, levels) for levels in truncations)
    for name, value in ours.items():
        assert abs(coarse[name] - fine[name]) < 300 * tolerance, f"QuTiP's {name} has not converged"
        assert abs(complex(value) - fine[name]) < tolerance, name


@pytest.mark.filterwarnings("ignore:A and some jumps are odd")
@pytest.mark.parametrize("seed", cases(range(12), range(2, 12)))
def test_quadratic_models(seed):
    model = quadratic(seed)
    assert_agrees(model, (14, 20) if model[0] == "b" else (6, 7), 2e-5 if model[0] == "bb" else 1e-9)


@pytest.mark.filterwarnings("ignore:A and some jumps are odd")
@pytest.mark.parametrize("seed", cases(range(12), range(2, 12)))
def test_models_that_conserve_quanta(seed):
    assert_agrees(conserving(seed), (5, 6), 1e-9)


@pytest.mark.parametrize("build", [quadratic, conserving])
def test_spectra(build):
    kinds, hamiltonian, jumps, *_ = build(0)
    for levels in (14, 16) if build is quadratic else (3, 4):
        sites = Sites(kinds, levels)
        pair = [(1, [0]), (R(1, 2), [~0])], [(sp.I, [~0])]
        equation = sq.MasterEquation(sites.sympy(hamiltonian).subs(g, 1), map(sites.sympy, jumps))
        spectrum = equation.power_spectrum(*map(sites.sympy, pair), nu, readout=True)
        liouvillian = qutip.liouvillian(sites.qutip(hamiltonian), [sites.qutip(jump) for jump in jumps])
        steady, (a, b), matrix = qutip.steadystate(liouvillian), map(sites.qutip, pair), liouvillian.full()
        expected = 0
        for seen, start, sign in ((a, b * steady, 1j), (b, steady * a, -1j)):
            vector = (start - steady * start.tr()).full().ravel("F")
            image = np.linalg.solve(sign * float(FREQUENCY) * np.eye(len(matrix)) - matrix, vector)
            expected += seen.full().ravel() @ image
        assert abs(complex(spectrum[0].subs(nu, FREQUENCY)) - expected) < 1e-7
    assert spectrum.prove().holds


WORDS = st.lists(st.integers(-5, 4), max_size=4)


@given(WORDS, WORDS, WORDS)
def test_the_derivative_of_any_word_in_any_mixture(energy, jump, seen):
    """On the lowest levels, which the cut-off does not reach."""
    sites = Sites("bfffs", 10)
    hamiltonian = hermitian([(1 + sp.I, energy), *((k + 1, [~k, k]) for k in range(5))])
    loss, observable = [(1, jump), (sp.I / 2, [2])], [(1, seen)]
    equation = sq.MasterEquation(sites.sympy(hamiltonian), [sites.sympy(loss)])
    h, c, a = map(sites.qutip, (hamiltonian, loss, observable))
    expected = 1j * (h * a - a * h) + c.dag() * a * c - (c.dag() * c * a + a * c.dag() * c) / 2
    found = equation.matrix_of(equation.derivative(sites.sympy(observable)), 2)
    assert_close(array(found), expected.full()[:32, :32], 1e-8)


@pytest.mark.parametrize("seed", [0, 5])
def test_truncation_is_qutips(seed):
    kinds, hamiltonian, jumps, *_ = conserving(seed)
    sites = Sites(kinds, 3)
    equation = sq.MasterEquation(sites.sympy(hamiltonian).subs(g, 1), map(sites.sympy, jumps))
    expected = qutip.liouvillian(sites.qutip(hamiltonian), [sites.qutip(jump) for jump in jumps])
    found = equation.truncate(3).to_qutip()
    assert (found.dims, equation.modes) == (expected.dims, tuple(sites.symbols))
    assert_close(found.full(), expected.full())
