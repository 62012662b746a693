"""Mean values, steady states, correlations and spectra of large models, against textbooks and QuTiP."""

import functools
import random

import numpy as np
import pytest
import qutip
import sympy as sp
from support import (
    LOWER,
    Delta,
    Omega,
    R,
    X,
    Y,
    Z,
    array,
    assert_close,
    assert_equal,
    gamma,
    kron,
    random_model,
    random_operator,
    t,
    unit,
)
from sympy import I, cos, exp, sin, sqrt

import symbolic_qplex as sq
from symbolic_qplex import Generator, State

g, J, kappa = sp.symbols("g J kappa", positive=True)
omega = sp.Symbol("omega", real=True)
ATOM = Generator.from_gksl(Omega * X / 2, [sqrt(gamma) * LOWER])


def on(operator, k, n):
    return sp.Matrix(
        functools.reduce(np.kron, [np.array(operator if j == k else sp.eye(2)) for j in range(n)])
    )


def level(k, d):
    return State.from_density([int(j == k) for j in range(d)])


def cavity(levels, detuning=0):
    a = kron(sp.eye(2), sp.Matrix(levels, levels, lambda i, j: sqrt(j) * int(j == i + 1)))
    s = kron(LOWER, sp.eye(levels))
    return Generator.from_gksl(g * (a.T * s + s.T * a) + detuning * s.T * s, [sqrt(kappa) * a]), a, s


@pytest.mark.parametrize("levels", [2, 20])
def test_vacuum_rabi(levels):
    generator, _, s = cavity(levels)
    nu, start = sqrt(g**2 - kappa**2 / 16), level(levels, 2 * levels)
    population = sq.Observable.from_operator(s.T * s) @ generator.propagator(t) @ start
    assert population[0] == exp(-kappa * t / 2) * (cos(nu * t) + kappa * sin(nu * t) / (4 * nu)) ** 2
    assert population.prove().holds is True
    assert population.singular == sp.Eq(kappa, 4 * g)
    assert_equal(population.subs({kappa: 4 * g})[0], exp(-2 * g * t) * (1 + g * t) ** 2)
    assert float(population.evalf({g: 1, kappa: 4, t: 1})[0]) == pytest.approx(4 * np.exp(-2))
    assert population.lambdify(g, kappa, t)(1, [4, 0], 1)[:, 0, 0] == pytest.approx(
        [4 * np.exp(-2), np.cos(1) ** 2]
    )
    assert generator.steady_state().expectation(s.T * s) == 0
    assert generator.evolve(start, t).to_density()[0, 0].subs(
        {g: 1, kappa: 1, t: 50}
    ).evalf() == pytest.approx(1)


def test_vacuum_rabi_with_detuning():
    generator, _, s = cavity(5, Delta)
    population = generator.evolve(level(5, 10), t).expectation(s.T * s, readout=True)
    assert population.prove().holds is True
    assert not population[0].has(sp.RootSum, I)
    for point in ({g: 1, kappa: R(1, 2), Delta: R(7, 10), t: 2}, {g: 1, kappa: 9, Delta: -1, t: 1}):
        b = (kappa / 2 - I * Delta) / 2
        r = sqrt(b**2 - g**2)
        amplitude = exp(-(kappa / 2 + I * Delta) * t / 2) * (sp.cosh(r * t) + b * sp.sinh(r * t) / r)
        assert float(population[0].subs(point)) == pytest.approx(abs(complex(amplitude.subs(point))) ** 2)


def test_one_excitation_on_five_sites():
    s = [on(LOWER, k, 5) for k in range(5)]
    hops = sum((s[k].T * s[k + 1] for k in range(4)), sp.zeros(32))
    state = Generator.from_gksl(J * (hops + hops.T), [sqrt(gamma) * each for each in s]).evolve(
        level(16, 32), t
    )
    last = exp(-gamma * t) * (R(1, 3) - cos(J * t) / 2 + cos(sqrt(3) * J * t) / 6) ** 2
    assert_equal(state.expectation(s[4].T * s[4]), last)
    assert_equal(state.expectation(on(Z, 4, 5)), 1 - 2 * last)
    assert state.expectation(sum((each.T * each for each in s), sp.zeros(32))) == exp(-gamma * t)
    assert state.expectation(on(Z, 4, 5), readout=True).prove().holds is True


def test_collective_decay():
    s = sum((on(LOWER, k, 4) for k in range(4)), sp.zeros(16))
    light = (
        Generator.from_gksl(None, [sqrt(gamma) * s])
        .evolve(level(15, 16), t)
        .expectation(s.T * s, readout=True)
    )
    assert light[0] == (144 * gamma * t - 92) * exp(-4 * gamma * t) + (72 * gamma * t + 96) * exp(
        -6 * gamma * t
    )
    assert light.prove().holds is True


@pytest.mark.parametrize(
    ("sites", "anisotropy", "value", "expected"),
    [(4, Delta, R(1, 2), 0.082807532404), (5, 1, 1, 0.203302338007)],
)
def test_the_boundary_driven_chain(sites, anisotropy, value, expected):
    bonds = (
        c * on(p, k, sites) * on(p, k + 1, sites)
        for k in range(sites - 1)
        for p, c in ((X, 1), (Y, 1), (Z, anisotropy))
    )
    jumps = [sqrt(gamma) * on(LOWER, 0, sites), sqrt(gamma) * on(LOWER.T, sites - 1, sites)]
    mean = (
        Generator.from_gksl(sum(bonds, sp.zeros(2**sites)), jumps)
        .steady_state()
        .expectation(on(Z, 0, sites), readout=True)
    )
    assert float(mean[0].subs({gamma: 1, Delta: value})) == pytest.approx(expected, abs=1e-12)
    assert mean.prove().holds is True


@pytest.mark.slow
def test_a_long_steady_state_shows_its_denominator_once():
    hamiltonian = J * kron(Z, Z) + Omega * (on(X, 0, 2) + on(X, 1, 2)) / 2
    jumps, point = (
        [sqrt(gamma) * on(LOWER, 0, 2), sqrt(kappa) * on(LOWER, 1, 2)],
        {J: 1, Omega: 2, gamma: 3, kappa: R(1, 2)},
    )
    state = Generator.from_gksl(hamiltonian, jumps).steady_state()
    form = state.closed_form
    assert {sp.denom(entry) for entry in form.matrix} == {sp.Symbol("D")}
    assert len(str(form.matrix)) + len(str(form.definitions)) < len(str(state.matrix)) / 5
    expected = qutip.steadystate(
        qutip.Qobj(array(hamiltonian.subs(point))), [qutip.Qobj(array(a.subs(point))) for a in jumps]
    )
    assert_close(
        form.matrix.xreplace(form.definitions).subs(point), State.from_density(expected.full()), 1e-12
    )
    assert state.prove().holds is True


def test_limits_at_special_values():
    plus = State.from_density([R(3, 5), R(4, 5)])
    limit = Generator.from_gksl(Delta * X, [Z]).steady_state(plus)
    assert (limit.expectation(Z), limit.singular) == (0, sp.Eq(Delta, 0))
    assert limit.subs({Delta: 0}).expectation(Z) == R(-7, 25)
    assert_close(limit.lambdify(Delta)([0, 1])[0], array(limit.evalf({Delta: 0})))
    branching = Generator.from_gksl(None, [sqrt(g) * unit(0, 2), sqrt(J) * unit(1, 2)]).steady_state(
        level(2, 3)
    )
    assert branching.subs({g: 0, J: 0}) == level(2, 3)
    with pytest.raises(sq.QplexError, match="4 independent"):
        ATOM.steady_state().subs({Omega: 0, gamma: 0})


def test_the_mollow_triplet_and_antibunching():
    below = (
        (2 * Omega**2 + gamma**2)
        * (gamma**2 + 4 * omega**2)
        * ((2 * Omega**2 + gamma**2 - 2 * omega**2) ** 2 + 9 * gamma**2 * omega**2)
    )
    assert_equal(
        ATOM.power_spectrum(LOWER.T, LOWER, omega),
        8 * gamma * Omega**4 * (Omega**2 + 2 * gamma**2 + 2 * omega**2) / below,
    )
    mu, steady = sqrt(Omega**2 - gamma**2 / 16), ATOM.steady_state().expectation(LOWER.T * LOWER)
    g2 = ATOM.correlation(LOWER.T * LOWER, sp.eye(2), t, level(0, 2)) / steady
    assert_equal(g2, 1 - exp(-3 * gamma * t / 4) * (cos(mu * t) + 3 * gamma * sin(mu * t) / (4 * mu)))


@pytest.mark.parametrize(("seed", "d"), [(0, 2), (1, 2), (2, 2), (3, 3)])
def test_correlations_and_spectra_agree_with_qutip(seed, d):
    hamiltonian, jumps = random_model(seed, d)
    first, second = (random_operator(random.Random(seed + k), d) for k in (50, 90))
    generator, (h, a, b, *c) = (
        Generator.from_gksl(hamiltonian, jumps),
        (qutip.Qobj(array(m)) for m in (hamiltonian, first, second, *jumps)),
    )
    options = {"atol": 1e-12, "rtol": 1e-10}
    for time, reverse, pair in ((R(3, 4), False, (a, b)), (R(-3, 4), True, (a, b))):
        expected = qutip.correlation_2op_1t(h, None, [0, 0.75], c, *pair, reverse=reverse, options=options)[
            -1
        ]
        assert complex(generator.correlation(first, second, time)) == pytest.approx(expected, abs=1e-7)
    spectrum = generator.power_spectrum(first.H, first, omega)
    assert float(spectrum.subs(omega, R(7, 10))) == pytest.approx(
        qutip.spectrum(h, [0.7], c, a.dag(), a, solver="pi")[0]
    )
    assert generator.power_spectrum(first, second, omega, readout=True).prove().holds is True


def test_operators_need_not_be_hermitian():
    state = Generator.from_gksl(Delta * unit(1, 1, 2), [sqrt(gamma) * LOWER]).evolve(
        State.from_density([R(3, 5), R(4, 5)]), t
    )
    assert_equal(state.expectation(LOWER), R(12, 25) * exp(-(gamma / 2 + I * Delta) * t))
    assert state.expectation(LOWER, readout=True).lambdify(Delta, gamma, t)(1, 40, 1)[0, 0] == pytest.approx(
        0.48 * np.exp(-20 - 1j), abs=0, rel=1e-6
    )


def test_sequences_and_the_heisenberg_picture():
    generator, a, s = cavity(10)
    flip = sq.Channel.from_unitary(kron(Z, sp.eye(10)))
    echo = (
        sq.Observable.from_operator(s.T * s)
        @ generator.propagator(t)
        @ flip
        @ generator.propagator(t)
        @ level(10, 20)
    )
    assert echo.subs({kappa: 0})[0] == 1
    assert_equal(Generator.from_gksl(None, [a]).propagator(t).dual(a.T * a), exp(-t) * a.T * a)


def test_eight_qubits():
    lower = [
        qutip.tensor([qutip.destroy(2) if j == k else qutip.qeye(2) for j in range(8)]) for k in range(8)
    ]
    ring = sum(lower[k].dag() * lower[(k + 1) % 8] for k in range(8))
    generator = Generator.from_gksl(ring + ring.dag(), lower) * J
    back = generator.evolve(State.from_density(qutip.basis([2] * 8, [1] + [0] * 7)), t).expectation(
        lower[0].dag() * lower[0]
    )
    assert_equal(back, exp(-J * t) * (1 + cos(2 * J * t) + 2 * cos(sqrt(2) * J * t)) ** 2 / 16)
    assert generator.is_physical().holds is True
    with pytest.raises(sq.QplexError, match="Ask for expectation"):
        generator.to_qutip()
