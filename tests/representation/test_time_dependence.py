"""Generators that depend on time, against QuTiP's `mesolve` and published closed forms."""

import pickle
import random

import mpmath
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
    cases,
    gamma,
    t,
    tau,
    unit,
)
from sympy import I, Piecewise, cos, exp, sin, sqrt

import symbolic_qplex as sq
from symbolic_qplex import Channel, Generator, State

w, T = sp.symbols("w T", positive=True)
GROUND, EXCITED, PLUS = (State.from_density(ket) for ket in ([1, 0], [0, 1], [1 / sqrt(2)] * 2))
N = LOWER.T * LOWER


def varying(hamiltonian, jumps=(), rates=None):
    return Generator.from_gksl(hamiltonian, jumps, rates=rates, time=t)


def drive(operator, frequency, strength):
    return strength * (exp(I * frequency * t) * operator + exp(-I * frequency * t) * operator.T) / 2


def commutator(operator):
    return -1j * (qutip.spre(operator) - qutip.spost(operator))


def solved_by_qutip(hamiltonian, jumps, rates, rho, end, switches=()):
    """Each entry of H, and each rate, is a coefficient of its own. The solver restarts at each switch."""
    d = len(rho)
    parts = [(commutator(qutip.Qobj(array(unit(i, j, d)))), x) for (i, j), x in hamiltonian.todok().items()]
    parts += [
        (qutip.lindblad_dissipator(qutip.Qobj(array(jump))), rate)
        for jump, rate in zip(jumps, rates, strict=True)
    ]
    state = qutip.Qobj(rho)
    for start, stop in zip([0, *switches], [*switches, end], strict=True):

        def coefficient(expr, start=float(start), stop=float(stop)):
            function = sp.lambdify(t, expr, ["scipy", "numpy"])
            return lambda time: complex(function(min(max(time, start + 1e-13), stop - 1e-13)))

        liouvillian = qutip.QobjEvo([[part, coefficient(expr)] for part, expr in parts])
        options = {"atol": 1e-12, "rtol": 1e-11, "nsteps": 10**6, "normalize_output": False}
        state = qutip.mesolve(liouvillian, state, [float(start), float(stop)], options=options).states[-1]
    return state.full()


def shape(rng):
    a = R(rng.randint(1, 6), 4)
    return rng.choice(
        [
            a * t,
            1 + cos(a * t),
            a * exp(-t),
            a / (1 + t),
            sp.tanh(a * t),
            a * t * exp(-(t**2)),
            sin(t) ** 2,
            a / (1 + t**2),
            exp(sin(t)),
        ]
    )


def commuting(rng):
    return shape(rng) * Z, [LOWER, Z], [shape(rng), -shape(rng) / 4], ()


def harmonic(rng):
    a, b, c, d = (R(rng.randint(1, 9), 2) for _ in range(4))
    if rng.random() < 0.5:
        return a * N + drive(LOWER, b, c), [LOWER], [d / 4], ()
    hamiltonian = sp.diag(0, a, a + b) + drive(unit(0, 1), a, c) + drive(unit(1, 2), b, d)
    return hamiltonian, [unit(0, 2)], [1], ()


def about_x(rng):
    a, b = (R(rng.randint(1, 9), 2) for _ in range(2))
    return a * X + b * (cos(3 * t) * Y + sin(3 * t) * Z), [X], [R(1, 3)], ()


def enveloped(rng):
    return 5 * N + drive(LOWER, 5, shape(rng)), [], [], ()


def triangular(rng):
    if rng.random() < 0.3:
        return sp.zeros(3), [unit(1, 2), unit(0, 1)], [shape(rng), shape(rng)], ()
    return shape(rng) * Z, [LOWER, LOWER.T, Z], [shape(rng), shape(rng), R(1, 5)], ()


def in_pieces(rng):
    first, second = R(rng.randint(1, 3), 4), 1 + R(rng.randint(1, 3), 4)
    pulse = rng.choice(
        [
            Piecewise((2, t < first), (0, t < second), (3, True)),
            2 * sp.Heaviside(t - first) - sp.Heaviside(t - second),
        ]
    )
    return pulse * X + Z / 2, [LOWER], [R(1, 2)], (first, second)


def unsolvable(rng):
    pulse = rng.choice([cos(2 * t), sp.Abs(sin(3 * t)), t, 3 * exp(-((t - 1) ** 2) * 9)])
    return Z + pulse * X, [LOWER], [shape(rng)], (sp.pi / 3,)


@pytest.mark.parametrize("seed", cases(range(6), range(1, 6)))
@pytest.mark.parametrize("draw", [commuting, harmonic, about_x, enveloped, triangular, in_pieces, unsolvable])
def test_random_models_agree_with_mesolve(draw, seed):
    hamiltonian, jumps, rates, switches = draw(random.Random(seed))
    d = hamiltonian.rows
    ket = sp.eye(d)[:, 0] * R(3, 5) + sp.eye(d)[:, d - 1] * 4 * I / 5
    expected = solved_by_qutip(hamiltonian, jumps, rates, array(ket * ket.H), 2, switches)
    generator = varying(hamiltonian, jumps, rates)
    state, framed = generator.evolve(State.from_density(ket), t), array(State.from_density(expected))
    assert_close(array(state.evalf({t: 2})), framed, 1e-8)
    assert_close(state.lambdify(t)(np.array([0.5, 2]))[1], framed, 1e-8)
    if draw is unsolvable:
        with pytest.raises(sq.QplexError, match="numerical route"):
            state.to_density()
        return
    printed = sp.lambdify(t, state.to_density(), ["scipy", "numpy"])(2.0)
    assert_close(np.array(printed, complex), expected, 1e-7)
    assert state.prove().holds is True
    assert d > 2 or generator.propagator(t).prove().holds is True


def test_eternal_non_markovianity():
    generator = varying(None, [X, Y, Z], [R(1, 2), R(1, 2), -sp.tanh(t) / 2])
    assert generator.evolve(PLUS, t).expectation(X) == R(1, 2) + exp(-2 * t) / 2
    assert generator.propagator(t).is_physical().holds is True
    assert generator.is_physical().holds is False
    assert Channel(generator.propagator(t).matrix).time_local_generator(t) == generator


def test_an_unspecified_rate():
    rate = sp.Function("gamma")(t)
    population = varying(None, [LOWER], [rate]).evolve(EXCITED, t).expectation(N, readout=True)
    (name, integral), s = *population.closed_form.definitions.items(), sp.Symbol("s", positive=True)
    assert (population.closed_form.matrix[0], integral) == (
        exp(-name),
        sp.Integral(rate.subs(t, s), (s, 0, t)),
    )
    assert population.prove().holds is True
    assert population.subs({rate: 2 * t})[0] == exp(-(t**2))
    assert float(population.evalf({rate: gamma * t, gamma: 2, t: 1})[0]) == pytest.approx(np.exp(-1))
    with pytest.raises(sq.QplexError, match="undefined function"):
        population.evalf({t: 1})


def test_unspecified_gain_and_loss():
    up, down = sp.Function("u")(t), sp.Function("d")(t)
    propagator = varying(None, [LOWER, LOWER.T], [down, up]).propagator(t)
    assert propagator.prove().holds is True
    population = (
        (propagator @ GROUND)
        .expectation(N)
        .replace(up.func, lambda s: R(1, 2))
        .replace(down.func, lambda s: s)
    )
    assert sp.lambdify(t, population, ["scipy", "numpy"])(2.0) == pytest.approx(0.239479509846, abs=1e-9)


def test_gain_and_loss_that_do_not_commute():
    population = varying(None, [LOWER, LOWER.T], [t, R(1, 2)]).evolve(GROUND, t).expectation(N)
    assert population.has(sp.erfi)
    assert float(population.subs(t, 2)) == pytest.approx(0.239479509846, abs=1e-12)


LAB = varying(w * N + drive(LOWER, w, Omega), [sqrt(gamma) * LOWER])
ROTATING = Generator.from_gksl(Omega * X / 2, [sqrt(gamma) * LOWER])


def test_a_drive_in_the_laboratory():
    population = LAB.evolve(GROUND, t).expectation(N)
    assert population == ROTATING.evolve(GROUND, t).expectation(N)
    assert float(population.subs({Omega: 1, gamma: 1, t: 2})) == pytest.approx(0.306127967360833)
    assert LAB.rotating_frame() == (w * N, ROTATING)
    undeclared = Generator.from_gksl(w * N + drive(LOWER, w, Omega), [sqrt(gamma) * LOWER])
    with pytest.warns(sq.QplexWarning, match="not declared as its time"):
        inferred = undeclared.propagator(t)
    assert inferred == LAB.propagator(t) == pickle.loads(pickle.dumps(LAB.propagator(t)))


def test_the_time_is_bound():
    point = {Omega: 1, gamma: 4, w: 10**9}
    assert_close(LAB.evolve(GROUND, 2).subs(point), LAB.evolve(GROUND, T).subs(point | {T: 2}))
    ramp = varying(None, [LOWER], [gamma * t]).evolve(EXCITED, t)
    assert ramp.subs({gamma: t}).expectation(N) == exp(-(t**3) / 2)
    assert varying(t * Z).propagator(2 * t) == Generator.from_gksl(Z).propagator(2 * t**2)


def test_constant_questions_never_freeze_the_time():
    periodic = LAB.steady_state()
    assert periodic.expectation(N) == Omega**2 / (2 * Omega**2 + gamma**2)
    assert_equal(periodic.expectation(LOWER), ROTATING.steady_state().expectation(LOWER) * exp(-I * w * t))
    assert_equal(periodic.matrix.diff(t), LAB.matrix * periodic.matrix)
    ramp = varying(Z + t * X, [LOWER / sqrt(tau)])
    questions = [ramp.steady_state, ramp.steady_states, LAB.spectrum, lambda: LAB.correlation(X, X, T)]
    for question in [
        *questions,
        lambda: LAB.power_spectrum(X, X, Delta),
        lambda: sq.critical_time(ramp, tau, "sic"),
    ]:
        with pytest.raises(sq.QplexError, match="constant in time"):
            question()


def test_ramsey_fringes():
    area = Piecewise((sp.pi / 2 / tau, t < tau), (0, t < tau + T), (sp.pi / 2 / tau, True))
    waiting = Piecewise((1, (t >= tau) & (t < tau + T)), (0, True))
    ramsey = varying(area * X / 2 + waiting * Delta * N, [Z], [waiting * gamma / 2])
    assert_equal(
        ramsey.evolve(GROUND, 2 * tau + T).expectation(N), (1 + exp(-gamma * T) * cos(Delta * T)) / 2
    )
    throughout = ramsey.evolve(GROUND, t).expectation(N)
    assert [throughout.subs({tau: 1, T: 2, t: time}) for time in (R(2, 3), 2)] == [R(1, 4), R(1, 2)]
    assert ramsey.propagator(t).prove().holds is True


def test_switches_in_an_unknown_order():
    generator = varying(sp.Heaviside(t - tau) * X + sp.Heaviside(t - T) * Z)
    with pytest.raises(sq.QplexError, match="which comes first"):
        _ = generator.propagator(t).matrix
    assert_close(
        array(generator.propagator(t).evalf({tau: 1, T: 5, t: 3})), Generator.from_gksl(X).propagator(2)
    )


def test_the_numerical_route_has_its_digits():
    """Landau and Zener's sweep has no closed form here. mpmath's Taylor method solves for the ket."""
    population = varying(t * Z + X).evolve(GROUND, 2).expectation(N, readout=True)
    with mpmath.workdps(40):
        ket = mpmath.odefun(lambda s, y: [-1j * (s * y[0] + y[1]), -1j * (y[0] - s * y[1])], 0, [1, 0])(2)
        assert abs(population.evalf(digits=32)[0] - abs(ket[1]) ** 2) < 1e-31


@pytest.mark.parametrize(
    "pulse",
    [
        10**4 * sqrt(sp.pi) * exp(-((t - R(1, 3)) ** 2) * 10**8),
        Piecewise((sp.pi * 10**6, (t > R(1, 3)) & (t < R(1, 3) + R(1, 10**6))), (0, True)),
    ],
)
def test_no_pulse_is_stepped_over(pulse):
    population = varying(pulse * X / 2 + t * Z / 10**9).evolve(GROUND, t).expectation(N, readout=True)
    assert float(population.evalf({t: 7})[0]) == pytest.approx(1, abs=1e-12)
    assert population.lambdify(t)([0.1, 7])[:, 0, 0] == pytest.approx([0, 1], abs=1e-7)


def test_a_matrix_of_rates():
    both = Generator.from_gksl(None, [LOWER, Z], rates=[[1, 2 * I], [-2 * I, 4]])
    assert both == Generator.from_gksl(None, [LOWER - 2 * I * Z])
    assert Generator.from_gksl(None, [LOWER, Z], rates=[[1, Delta], [Delta, 1]]).is_physical().condition == (
        Delta >= -1
    ) & (Delta <= 1)
    for rates, words in (
        ([1], "2 rates"),
        ([[1, 1], [0, 1]], "not Hermitian"),
        ([1, I], "not Hermitian"),
        (3, "list"),
    ):
        with pytest.raises(sq.QplexError, match=words):
            Generator.from_gksl(None, [LOWER, Z], rates=rates)


@pytest.mark.parametrize("G", [sp.Function("G")(t), cos(t), exp(-t) * (cos(3 * t) + sin(3 * t) / 3)])
def test_the_way_back(G):
    channel = Channel.from_kraus([sp.diag(1, G), sqrt(1 - G**2) * LOWER])
    generator, rate = channel.time_local_generator(t), -2 * G.diff(t) / G
    assert generator == varying(None, [LOWER], [rate])
    hamiltonian, jumps, (found,) = generator.canonical_form()
    assert (hamiltonian, jumps) == (sp.zeros(2), [LOWER])
    assert_equal(found, rate)
    assert (
        generator.propagator(t).subs({G: cos(t)} if G.is_Function and G.func is not cos else {}).prove().holds
        is True
    )
    if not G.has(sp.Function("G")):
        assert generator.propagator(t) == channel
        condition = generator.is_physical().condition
        assert [bool(condition.subs(t, time)) for time in (R(3, 10), 1, 2)] == [
            bool(rate.subs(t, time) >= 0) for time in (R(3, 10), 1, 2)
        ]
        assert bool(generator.singular.subs(t, sp.pi / 2)) is (G.func is cos)


def test_a_propagator_gives_its_generator_back():
    assert LAB.propagator(T).time_local_generator(T) == LAB.subs({t: T})
    assert Channel(ROTATING.propagator(t).matrix).time_local_generator("t") == ROTATING
    with pytest.raises(sq.QplexError, match="singular at all times"):
        Channel.from_map(lambda r: sp.diag(exp(-t), 1 - exp(-t))).time_local_generator(t)


def test_a_wrong_integral_is_not_proved(monkeypatch):
    from symbolic_qplex.exact.solving import quadratures
    from symbolic_qplex.representation.time_dependent import solvable_classes as classes

    for module in (quadratures, classes):
        monkeypatch.setattr(module, "integral", lambda value, t, taken: value.expr * t)
    for generator in (varying(t * Z), varying(None, [LOWER, LOWER.T], [t, 1])):
        assert generator.propagator(t).prove().holds is False


@pytest.mark.slow
def test_a_tunable_coupler_catches_a_photon():
    epsilon = sp.Symbol("epsilon", positive=True)
    a, b = sp.kronecker_product(LOWER, sp.eye(2)), sp.kronecker_product(sp.eye(2), LOWER)
    rate = gamma / ((1 + epsilon) * exp(gamma * t) - 1)
    link = varying(I / 2 * sqrt(gamma * rate) * (a.T * b - b.T * a), [sqrt(gamma) * a + sqrt(rate) * b])
    caught = link.evolve(State.from_density([0, 0, 1, 0]), t).expectation(b.T * b)
    assert_equal(caught, (1 - exp(-gamma * t)) ** 2 / (1 + epsilon - exp(-gamma * t)))


def test_a_spin_in_a_tilted_rotating_field():
    angle = sp.Symbol("theta", positive=True)
    field = sin(angle) * (cos(w * t) * X + sin(w * t) * Y) + cos(angle) * Z
    state = varying(Omega * field / 2).evolve(State.from_density([cos(angle / 2), sin(angle / 2)]), t)
    flipped = state.expectation(sq.Observable.from_operator((sp.eye(2) - field) / 2))
    rabi = sqrt(Omega**2 + w**2 - 2 * Omega * w * cos(angle))
    textbook = (w * sin(angle) * sin(rabi * t / 2) / rabi) ** 2
    assert_equal(flipped, textbook)
    assert sp.count_ops(flipped) <= 1.25 * sp.count_ops(textbook)
