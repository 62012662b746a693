"""Results beside the forms in which textbooks print them."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import LOWER, Delta, Omega, R, X, Y, Z, gamma, t, unit
from sympy import cos, cosh, exp, sin, sinh, sqrt
from sympy.simplify.fu import TR8

from symbolic_qplex import Channel, Generator, State, compare
from symbolic_qplex.exact.algebra.simplify import shortening
from symbolic_qplex.exact.algebra.simplify.identities import respellings
from symbolic_qplex.exact.algebra.simplify.shortening import shortened
from symbolic_qplex.exact.algebra.simplify.user_names import with_names

g, kappa, x, r, N, a, b, p = sp.symbols("g kappa x r N a b p", positive=True)
omega = sp.Symbol("omega", real=True)
GROUND, EXCITED, PLUS = (State.from_density(ket) for ket in ([1, 0], [0, 1], [1 / sqrt(2)] * 2))
UP, ONE, kron = LOWER.T * LOWER, sp.eye(2), sp.kronecker_product
ATOM = Generator.from_gksl(Omega * X / 2, [sqrt(gamma) * LOWER])
mu, nu, rabi = sqrt(Omega**2 - gamma**2 / 16), sqrt(g**2 - kappa**2 / 16), sqrt(Omega**2 + Delta**2)
BRACKET = 1 - exp(-3 * gamma * t / 4) * (cos(mu * t) + 3 * gamma * sin(mu * t) / (4 * mu))


def thermal(n):
    return Generator.from_gksl(None, [sqrt(gamma * (n + 1)) * LOWER, sqrt(gamma * n) * LOWER.T])


def fastest(generator):
    return -min(generator.spectrum(), key=lambda value: value.subs({gamma: 1, x: 1, r: 1}))


def cavity():
    coupling = g * (unit(1, 2) + unit(2, 1))
    state = Generator.from_gksl(coupling, [sqrt(kappa) * unit(0, 1)]).evolve(State.from_density([0, 0, 1]), t)
    return state.expectation(unit(2, 2))


def collective():
    lower = sp.Matrix(5, 5, lambda i, j: sqrt(j * (5 - j)) * int(j == i + 1))
    state = Generator.from_gksl(None, [sqrt(gamma) * lower]).evolve(State.from_density([0, 0, 0, 0, 1]), t)
    return state.expectation(lower.T * lower)


def maser():
    jumps, rates = [unit(0, 2), unit(2, 0), unit(0, 1), unit(1, 0)], [a * (N + 1), a * N, b * (r + 1), b * r]
    steady = Generator.from_gksl(g * (unit(1, 2) + unit(2, 1)), jumps, rates=rates).steady_state()
    return steady.expectation(sp.I * g * (unit(1, 2) - unit(2, 1)))


def two_atoms():
    first, second = kron(LOWER, ONE), kron(ONE, LOWER)
    exchange, rates = g * (first.T * second + second.T * first), sp.Matrix([[gamma, a], [a, gamma]])
    pair = Generator.from_gksl(exchange, [first, second], rates=rates)
    return pair.evolve(State.from_density([0, 0, 1, 0]), t).expectation(first.T * first)


def ising(sigma):
    star = Generator.from_gksl(a * kron(Z, Z, ONE) + b * kron(Z, ONE, Z) + g * kron(Z, ONE, ONE))
    return star.evolve(State.from_density([1 / sqrt(8)] * 8), t).expectation(kron(sigma, ONE, ONE))


SQUEEZED = Generator.from_gksl(None, [sqrt(gamma) * (LOWER * cosh(r) + LOWER.T * sinh(r))])
DETUNED = Generator.from_gksl(Omega * X / 2 + Delta * UP, [sqrt(gamma) * LOWER])
CASCADE = Generator.from_gksl(None, [sqrt(a) * unit(1, 2), sqrt(b) * unit(0, 1)])
ROWS = {
    "driven atom": (
        lambda: ATOM.evolve(GROUND, t).expectation(UP),
        Omega**2 / (2 * Omega**2 + gamma**2) * BRACKET,
    ),
    "thermal rate": (lambda: fastest(thermal(1 / (exp(x) - 1))), gamma * sp.coth(x / 2)),
    "thermal decay": (
        lambda: thermal(N).evolve(EXCITED, t).expectation(UP),
        (N + (N + 1) * exp(-gamma * (2 * N + 1) * t)) / (2 * N + 1),
    ),
    "Fermi function": (lambda: thermal(1 / (exp(x) - 1)).steady_state().expectation(UP), 1 / (exp(x) + 1)),
    "magnetisation": (lambda: thermal(1 / (exp(x) - 1)).steady_state().expectation(Z), sp.tanh(x / 2)),
    "thermal coherence": (
        lambda: thermal(1 / (exp(x) - 1)).evolve(PLUS, t).expectation(X),
        exp(-gamma * t * sp.coth(x / 2) / 2),
    ),
    "squeezed rate": (lambda: fastest(SQUEEZED), gamma * cosh(2 * r)),
    "squeezed inversion": (lambda: SQUEEZED.steady_state().expectation(Z), 1 / cosh(2 * r)),
    "squeezed population": (lambda: SQUEEZED.steady_state().expectation(UP), sinh(r) ** 2 / cosh(2 * r)),
    "vacuum Rabi": (cavity, exp(-kappa * t / 2) * (cos(nu * t) + kappa * sin(nu * t) / (4 * nu)) ** 2),
    "Rabi": (
        lambda: Generator.from_gksl(Omega * X / 2).evolve(GROUND, t).expectation(UP),
        sin(Omega * t / 2) ** 2,
    ),
    "detuned Rabi": (
        lambda: Generator.from_gksl(Omega * X / 2 + Delta * UP).evolve(GROUND, t).expectation(UP),
        Omega**2 / rabi**2 * sin(rabi * t / 2) ** 2,
    ),
    "saturation": (
        lambda: DETUNED.steady_state().expectation(UP),
        Omega**2 / (4 * Delta**2 + 2 * Omega**2 + gamma**2),
    ),
    "Mollow": (
        lambda: ATOM.power_spectrum(LOWER.T, LOWER, omega),
        8
        * gamma
        * Omega**4
        * (Omega**2 + 2 * gamma**2 + 2 * omega**2)
        / ((2 * Omega**2 + gamma**2) * (gamma**2 + 4 * omega**2))
        / ((2 * Omega**2 + gamma**2 - 2 * omega**2) ** 2 + 9 * gamma**2 * omega**2),
    ),
    "coherence": (
        lambda: Generator.from_gksl(Delta * Z / 2, [sqrt(gamma) * LOWER]).evolve(PLUS, t).expectation(LOWER),
        exp(t * (sp.I * Delta - gamma / 2)) / 2,
    ),
    "neutrino": (
        lambda: Generator.from_gksl(cos(2 * x) * Z + sin(2 * x) * X).evolve(GROUND, t).expectation(UP),
        sin(2 * x) ** 2 * sin(t) ** 2,
    ),
    "maser": (
        maser,
        4
        * g**2
        * a
        * b
        * (r - N)
        / (
            4 * g**2 * (a * (1 + 3 * N) + b * (1 + 3 * r))
            + a * b * (3 * N * r + 2 * N + 2 * r + 1) * (a * (N + 1) + b * (r + 1))
        ),
    ),
    "Bateman": (
        lambda: CASCADE.evolve(State.from_density([0, 0, 1]), t).expectation(unit(1, 1)),
        a * (exp(-a * t) - exp(-b * t)) / (b - a),
    ),
    "Dicke": (
        collective,
        (144 * gamma * t - 92) * exp(-4 * gamma * t) + (72 * gamma * t + 96) * exp(-6 * gamma * t),
    ),
    "Lorentzian": (
        lambda: Generator.from_gksl(Delta * UP, [sqrt(gamma) * LOWER]).power_spectrum(LOWER, LOWER.T, omega),
        gamma / ((omega + Delta) ** 2 + gamma**2 / 4),
    ),
    "Lehmberg": (two_atoms, exp(-gamma * t) * (cosh(a * t) + cos(2 * g * t)) / 2),
    "Ising coherence": (lambda: ising(X), cos(2 * a * t) * cos(2 * b * t) * cos(2 * g * t)),
    "Ising quadrature": (lambda: ising(Y), cos(2 * a * t) * cos(2 * b * t) * sin(2 * g * t)),
}


def agree(found, expected):
    """By SymPy's own evaluation, at two points."""
    for shift in (3, 8):
        point = {s: R(k + shift, 7) for k, s in enumerate(sorted((found - expected).free_symbols, key=str))}
        assert abs((found.xreplace(point) - expected.xreplace(point)).evalf(30)) < 1e-20


@pytest.mark.parametrize("name", ROWS)
def test_it_is_as_short_as_the_textbook(name):
    derive, textbook = ROWS[name]
    agree(found := derive(), textbook)
    assert sp.count_ops(found) <= 1.25 * sp.count_ops(textbook), found


def test_there_is_no_false_pole():
    population = thermal(N).evolve(EXCITED, t).expectation(UP, readout=True)
    assert population[0].subs(N, 0) == exp(-gamma * t)
    assert population.closed_form.matrix[0].subs(N, 0).is_finite is not False
    assert population.prove().holds is True


def test_the_rate_in_a_lorentzian_bath_has_no_hidden_factor():
    """Breuer and Petruccione's, for the damped Jaynes-Cummings model."""
    d = sqrt(a**2 - 2 * gamma * a)
    amplitude = exp(-a * t / 2) * (cosh(d * t / 2) + a / d * sinh(d * t / 2))
    channel = Channel.from_kraus([sp.diag(1, amplitude), sqrt(1 - amplitude**2) * LOWER])
    [rate] = channel.time_local_generator(t).canonical_form()[2]
    textbook = 2 * gamma * a * sinh(d * t / 2) / (d * cosh(d * t / 2) + a * sinh(d * t / 2))
    agree(rate, textbook)
    assert not rate.has(exp) and sp.count_ops(rate) <= 1.25 * sp.count_ops(textbook)


def test_a_factor_that_can_vanish_is_not_traded_for_a_pole():
    root = sqrt(a**2 + omega)
    ratio = (cos(x) + (root - a) * sin(x)) / ((root - a) * cos(x) + 2 * sin(x))
    point = {omega: 0, a: 1, x: 1}
    for option in (shortened(ratio), *respellings(ratio, exp)):
        assert abs(complex(option.subs(point)) - complex(ratio.subs(point))) < 1e-12


def test_a_shortened_rate_still_compares():
    coherence = ROWS["thermal coherence"][0]()
    assert compare(coherence, exp(-gamma * t * (1 + exp(-x)) / (2 - 2 * exp(-x)))).equal is True
    assert compare(coherence, exp(-gamma * t * (1 - exp(-x)) / (2 + 2 * exp(-x)))).equal is False


def test_a_quartic_becomes_cosines():
    closed = Generator.from_gksl(sp.diag(3, sp.Matrix([[1, 2], [2, 2]]), 4))
    mean = closed.evolve(State.from_density([R(1, 2)] * 4), t).expectation(sp.ones(4))
    assert not mean.has(sp.RootSum) and mean.has(sqrt(17))
    assert not closed.propagator(t).matrix.has(sp.RootSum)


def test_kraus_operators_come_in_the_pauli_basis():
    depolarising = Channel.from_map(lambda rho: (1 - p) * rho + p * rho.trace() * sp.eye(2) / 2)
    textbook = [sqrt(1 - 3 * p / 4) * sp.eye(2), *(sqrt(p) / 2 * sigma for sigma in (X, Y, Z))]
    for found, expected in zip(depolarising.to_kraus(), textbook, strict=True):
        assert (found - expected).subs(p, R(1, 3)).is_zero_matrix
        assert sp.count_ops(list(found)) <= 1.25 * sp.count_ops(list(expected))


def test_rates_are_numbered_as_the_parameters():
    g1, g2 = sp.symbols("gamma_1 gamma_2", positive=True)
    first, second = (Generator.from_gksl(None, [LOWER, Z], rates=[each, 1]) for each in (g2, g1))
    rates = first.tensor(second).propagator(t).closed_form.definitions
    assert [value.free_symbols for value in rates.values()] == [{g1}, {g2}]


def test_a_name_is_used_where_it_helps():
    names = ((N, 1 / (exp(x) - 1)),)
    assert with_names(gamma * sp.coth(x / 2), names) == gamma * (2 * N + 1)
    assert with_names(gamma * exp(x) / (exp(x) - 1), names) == gamma * (N + 1)
    assert with_names(sqrt(a**2 + b**2) / (a**2 + b**2 + 1), ((N, sqrt(a**2 + b**2)),)) == N / (N**2 + 1)
    assert with_names(a + b, ((N, a / b),)) == a + b
    assert with_names((a + b + x) * omega, ((N, omega / (a + b + x)),)) == (a + b + x) * omega  # not omega²/N


def test_a_perfect_square_is_kept():
    square = exp(-t) * (cos(x) + a * sin(x)) ** 2
    for spelling in (square.expand().subs(sin(x) ** 2, 1 - cos(x) ** 2), sp.expand(TR8(square.expand()))):
        assert shortened(spelling) == square


def test_what_has_no_normal_form_is_left_as_it_is():
    clashing = sp.Symbol("x") * cos(x) ** 2 + a * sin(x) ** 2
    assert shortened(clashing) == clashing


def test_a_wrong_form_is_never_used(monkeypatch):
    monkeypatch.setattr(shortening, "_shortest", lambda expr: a)
    assert shortened(a * b + a * x) == a * b + a * x


PARTS = st.sampled_from(
    [a, b, 1 / a, 1 / (a - b), exp(x), exp(-2 * x), cos(x), sin(x), sqrt(a + b), R(1, 2), -3]
)
TREES = st.recursive(
    PARTS,
    lambda parts: st.builds(sp.Add, parts, parts, parts) | st.builds(sp.Mul, parts, parts),
    max_leaves=9,
)


@settings(max_examples=25)
@given(TREES, TREES)
def test_shortening_keeps_the_value_and_never_lengthens(above, below):
    expr = sp.expand(above) / (1 + sp.S(below) ** 2)
    agree(short := shortened(expr), expr)
    assert sp.count_ops(short) <= sp.count_ops(expr)
