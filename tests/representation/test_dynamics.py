import mpmath
import numpy as np
import pytest
import qutip
import sympy as sp
from support import (
    LOWER,
    ONE,
    SPIN,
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
    distance,
    expm,
    gamma,
    kron,
    random_model,
    t,
    tau,
    theta,
    to_mpmath,
    unit,
)

import symbolic_qplex as sq
from symbolic_qplex import Generator, State, frames
from symbolic_qplex.representation.internal import solution_of, stored

a, b, J = sp.symbols("a b J", positive=True)
DECAY = sp.sqrt(gamma) * LOWER
GROUND, EXCITED = State.from_density([1, 0]), sp.diag(0, 1)
ATOM = Generator.from_gksl(Omega * X / 2, [DECAY])
DETUNED = Generator.from_gksl(Omega * X / 2 + Delta * Z / 2, [DECAY])
CASCADE = Generator.from_gksl(None, [sp.sqrt(a) * unit(1, 2), sp.sqrt(b) * unit(0, 1)])
BOTH = [kron(DECAY, ONE), kron(ONE, DECAY)]
SPIN_ONE = (unit(0, 1) + unit(1, 2) + unit(1, 0) + unit(2, 1)) / sp.sqrt(2)

MODELS = {
    "depolarised": lambda: Generator.from_gksl(SPIN, [s / (2 * sp.sqrt(tau)) for s in (X, Y, Z)]),
    "dephased": lambda: Generator.from_gksl(SPIN, [Z / sp.sqrt(2 * tau)]),
    "damped": lambda: Generator.from_gksl(SPIN, [LOWER / sp.sqrt(tau)], frames.pauli4()),
    "atom": lambda: ATOM.to_frame(frames.rotated_tetrahedron(theta)),
    "critical": lambda: ATOM.subs({Omega: gamma / 4}),
    "overdamped": lambda: ATOM.subs({Omega: gamma / 8}),
    "detuned": lambda: DETUNED,
    "cascade": lambda: CASCADE,
    "equal rates": lambda: CASCADE.subs({b: a}),
    "spin one": lambda: Generator.from_gksl(Omega * SPIN_ONE + Delta * sp.diag(1, 0, -1)),
    "surds": lambda: Generator.from_gksl(
        sp.diag(0, sp.sqrt(2), sp.sqrt(3)) * Omega, [sp.sqrt(gamma) * unit(0, 2)]
    ),
    "lambda": lambda: Generator.from_gksl(
        Omega * (unit(0, 2) + unit(2, 0) + unit(1, 2) + unit(2, 1)),
        [sp.sqrt(a) * unit(0, 2), sp.sqrt(b) * unit(1, 2)],
    ),
    "exchange": lambda: Generator.from_gksl(
        J * (kron(X, X) + kron(Y, Y)) / 2, [BOTH[0], kron(ONE, LOWER) * sp.sqrt(a)]
    ),
    "collective": lambda: Generator.from_gksl(None, [BOTH[0] + BOTH[1]]),
    "ising": lambda: Generator.from_gksl(J * kron(Z, Z) + Omega * (kron(X, ONE) + kron(ONE, X)) / 2, BOTH),
    "independent": lambda: ATOM.tensor(CASCADE),
    "defective pair": lambda: Generator(
        sp.Matrix([[0, a, 1, 0], [-a, 0, 0, 1], [0, 0, 0, a], [0, 0, -a, 0]])
    ),
    "defective cubic": lambda: Generator(
        sp.diag(
            kron(ONE, sp.Matrix([[0, 1, 0], [0, 0, 1], [-a, -1, 0]])) + kron(LOWER, sp.eye(3)), sp.zeros(3)
        )
    ),
    "zero": lambda: Generator(sp.zeros(4)),
}


def point_for(value):
    return {s: R(k + 2, 7) for k, s in enumerate(sorted(value.free_symbols | {t}, key=str))}


def check_against_mpmath(generator, point):
    propagator = generator.propagator(t)
    with mpmath.workdps(50):
        expected = expm(generator, point, point[t])
        rows = [0, propagator.matrix.rows - 1]
        assert distance(propagator.evalf(point, digits=35), expected) < 1e-30
        printed = to_mpmath(propagator.matrix[rows, :].xreplace(point))
        assert distance(printed, mpmath.matrix([expected.tolist()[k] for k in rows])) < 1e-30
    return propagator


@pytest.mark.parametrize("name", cases(MODELS, ["ising"]))
def test_closed_forms_prove_themselves_and_agree_with_mpmath(name):
    generator = MODELS[name]()
    point = point_for(generator)
    propagator = check_against_mpmath(generator, point)
    assert propagator.prove().holds is True
    assert not sp.Tuple(*set(propagator.matrix)).has(sp.I)
    assert_close(
        propagator.lambdify(*point)(*map(float, point.values())), array(propagator.evalf(point)), 1e-11
    )


@pytest.mark.parametrize(("seed", "d"), [(0, 2), (1, 2), (2, 2), (3, 3), (4, 3)])
def test_random_models_agree_with_mpmath_and_qutip(seed, d):
    hamiltonian, jumps = random_model(seed, d)
    generator = Generator.from_gksl(hamiltonian, jumps, frames.random_mic(d, seed))
    propagator = check_against_mpmath(generator, {t: R(3, 4)})
    assert propagator.prove().holds
    operators = qutip.Qobj(array(hamiltonian)), [qutip.Qobj(array(jump)) for jump in jumps]
    solved = qutip.mesolve(
        operators[0], qutip.fock_dm(d, 0), [0, 0.75], operators[1], options={"atol": 1e-12, "rtol": 1e-10}
    )
    start = State.from_density(unit(0, 0, d), generator.frame)
    assert_close((propagator @ start).subs({t: R(3, 4)}).to_density(), solved.states[-1].full(), 1e-8)
    assert_close(generator.steady_state().to_density(), qutip.steadystate(*operators).full(), 1e-9)


def test_the_proof_can_fail():
    propagator = ATOM.propagator(t)
    terms = stored(propagator).given.terms
    cos, sin = (next(wave for wave in terms if wave.kind == kind) for kind in ("cos", "sin"))
    terms[sin] = terms[sin] * 2
    assert "dS/dt" in propagator.prove().reason
    terms[cos] = terms[cos] * 2
    assert "S(0)" in propagator.prove().reason


def test_the_matrix_is_ordinary_sympy():
    matrix = DETUNED.propagator(t).matrix
    assert matrix.has(sp.RootSum)
    assert not any(power.exp.is_Rational and power.exp.q == 3 for power in matrix.atoms(sp.Pow))
    assert_equal(matrix.diff(t), DETUNED.matrix * matrix)
    assert_equal(matrix.subs(t, 0), sp.eye(4))
    point, step = point_for(DETUNED), R(1, 10**20)
    moved = matrix[0, 1].subs(point | {Omega: point[Omega] + step}) - matrix[0, 1].subs(point)
    assert abs((moved / step - matrix[0, 1].diff(Omega).subs(point)).evalf(40)) < 1e-15
    for module in ("numpy", "mpmath"):
        function = sp.lambdify(list(point), matrix[0, 1], module)
        assert complex(function(*map(float, point.values()))) == pytest.approx(
            complex(matrix[0, 1].subs(point))
        )


def test_the_published_population_of_a_driven_atom():
    population, mu = ATOM.evolve(GROUND, t).expectation(EXCITED), sp.sqrt(Omega**2 - gamma**2 / 16)
    ringing = sp.exp(-3 * gamma * t / 4) * (sp.cos(mu * t) + 3 * gamma / (4 * mu) * sp.sin(mu * t))
    assert_equal(population, Omega**2 / (gamma**2 + 2 * Omega**2) * (1 - ringing))
    mean = sq.Observable.from_operator(EXCITED) @ ATOM.propagator(t) @ GROUND
    assert float(mean.evalf({gamma: 1, t: 2, Omega: 1})[0]) == pytest.approx(0.306127967360833, abs=1e-15)
    assert float(mean.subs({gamma: 1, t: 2, Omega: R(1, 8)})[0]) == pytest.approx(0.00621772009441, abs=1e-14)


def test_short_names():
    propagator = ATOM.propagator(t)
    form = propagator.closed_form
    assert form.definitions == {sp.Symbol("mu"): sp.sqrt(Omega**2 - gamma**2 / 16)}
    assert_equal(form.matrix.xreplace(form.definitions), propagator.matrix)
    assert form.singular == sp.Eq(gamma, 4 * Omega)
    taken = ATOM.subs({Omega: sp.Symbol("mu", positive=True)}).propagator(t)
    assert [str(name) for name in taken.closed_form.definitions] == ["nu"]


@pytest.mark.parametrize("offset", [0, R(1, 10**30), -R(1, 10**30)])
@pytest.mark.parametrize(
    ("name", "symbol", "point"),
    [
        ("detuned", Omega, {Omega: R(1, 4), gamma: 1, Delta: 0}),
        ("atom", Omega, {Omega: R(1, 4), gamma: 1, theta: 0}),
        ("cascade", b, {a: 2, b: 2}),
        ("dephased", theta, {theta: 0, tau: 1}),
    ],
)
def test_singular_points_and_their_neighbours(name, symbol, point, offset):
    generator, point = MODELS[name](), point | {symbol: point[symbol] + offset}
    propagator = generator.propagator(t)
    with mpmath.workdps(100):
        expected = expm(generator, point, 2)
        assert distance(propagator.evalf(point | {t: 2}, digits=35), expected) < 1e-30
        assert distance(to_mpmath(propagator.subs(point).matrix.xreplace({t: 2}), 100), expected) < 1e-30
    assert_close(propagator.lambdify(t, *point)(2, *map(float, point.values())), array(expected))


def test_equal_rates():
    state = CASCADE.evolve(State.from_density([0, 0, 1]), t)
    assert state.closed_form.singular == sp.Eq(a, b)
    assert state.subs({b: a}).expectation(unit(1, 1)) == a * t * sp.exp(-a * t)


def test_sweeps_broadcast():
    function = ATOM.evolve(GROUND, t).lambdify("Omega", gamma, t)
    result = function(np.linspace(0, 1, 5)[:, None], 1, np.linspace(0, 2, 3))
    assert (result.shape, result.dtype) == ((5, 3, 4, 1), float)
    assert_close(result[1, 2], ATOM.evolve(GROUND, 2).subs({Omega: R(1, 4), gamma: 1}))


def test_independent_qubits_are_solved_by_factors():
    hamiltonian = kron(X, ONE, ONE) * Omega + kron(ONE, Z, ONE) * Delta + kron(ONE, ONE, X) * a
    jumps = [kron(DECAY, ONE, ONE), kron(ONE, DECAY, ONE), kron(ONE, ONE, Z)]
    generator = Generator.from_gksl(hamiltonian, jumps)
    propagator, point = generator.propagator(t), point_for(generator)
    assert len(solution_of(propagator).factors) == 3
    expected = (generator.subs(point).to_qutip() * float(point[t])).expm()
    assert_close(propagator.subs(point).to_qutip().full(), expected.full())


def test_the_semigroup_law_and_the_heisenberg_picture():
    assert_equal(ATOM.propagator(a) @ ATOM.propagator(b), ATOM.propagator(a + b))
    observable = sq.Observable.from_operator(X) @ Generator.from_gksl(Omega * Z / 2).propagator(t)
    assert_equal(observable.to_operator(), X * sp.cos(Omega * t) - Y * sp.sin(Omega * t))


def test_steady_states():
    assert DETUNED.steady_state().expectation(EXCITED) == Omega**2 / (4 * Delta**2 + 2 * Omega**2 + gamma**2)
    collective = MODELS["collective"]()
    states = collective.steady_states()
    assert len(states) == sp.Matrix.hstack(*(s.matrix for s in states)).rank() == 4
    for state in states:
        assert state.is_physical().holds
        assert_equal(collective.matrix * state.matrix, sp.zeros(16, 1))
    with pytest.raises(sq.QplexError, match="4 independent"):
        collective.steady_state()
    assert collective.steady_state(State.from_density([0, 1, 0, 0])).expectation(sp.diag(1, 0, 0, 0)) == R(
        1, 2
    )


def test_spectrum():
    assert CASCADE.spectrum() == {0: 1, -a: 1, -b: 1, -a / 2: 2, -b / 2: 2, -a / 2 - b / 2: 2}
    point = point_for(DETUNED)
    exact = np.sort_complex([complex(value.subs(point).evalf()) for value in DETUNED.spectrum()])
    assert_close(exact, np.sort_complex(np.linalg.eigvals(array(DETUNED.evalf(point)).real)))


def test_floats_give_a_closed_form_in_floats():
    generator = Generator.from_gksl(0.7123456789 * X + 0.3987654321 * Z, [0.5123456789 * LOWER])
    matrix = generator.propagator(t).matrix
    assert not matrix.has(sp.RootSum)
    assert_close(matrix.subs(t, 1.5), array(mpmath.expm(generator.evalf() * 1.5)))
    assert_close(Generator(array(generator).real).steady_state(), generator.steady_state(), 1e-10)


def test_a_model_out_of_reach_ends_and_has_a_numerical_route():
    symbols = sp.symbols("h:9", positive=True)
    words = [kron(p, q) for p in (X, Y, Z) for q in (X, Z, ONE)]
    generator = Generator.from_gksl(
        sum((h * word for h, word in zip(symbols, words, strict=True)), sp.zeros(4)), BOTH
    )
    with pytest.raises(sq.QplexError, match=r"budget of 0\.2 s.*mpmath"):
        generator.propagator(t, budget=0.2)
    point = point_for(generator)
    with mpmath.workdps(50):
        numbers = generator.propagator(t, closed_form=False).evalf(point, digits=35)
        assert distance(numbers, expm(generator, point, point[t])) < 1e-30


DRIVE = sp.Symbol("Omega", positive=True)
REGIMES = [{DRIVE: 1, gamma: g, t: time} for g in (R(1, 20), 4, 10) for time in (R(1, 10), 3)]


@pytest.mark.parametrize(
    "jumps", [[sp.sqrt(gamma) * LOWER], [sp.sqrt(gamma) * X, sp.sqrt(gamma) * Y, sp.sqrt(2 * gamma) * Z]]
)
def test_conditions_hold_on_both_sides_of_critical_damping(jumps):
    propagator = sq.Generator.from_gksl(DRIVE / 2 * X, jumps).propagator(t)
    condition, negativity = propagator.is_stochastic().condition, propagator.negativity()
    seen = set()
    for point in REGIMES:
        entries = np.array(propagator.evalf(point).tolist(), dtype=float)
        assert bool(condition.subs(point)) == (entries.min() >= 0)
        assert float(negativity.subs(point)) == pytest.approx(-entries[entries < 0].sum(), abs=1e-12)
        seen.add(entries.min() >= 0)
    assert seen == {True, False}
    assert propagator.is_markovian().holds
    assert "sinc" in sq.latex.inline(condition)


def test_a_closed_form_given_as_a_matrix_is_judged_when_overdamped():
    propagator = sq.Generator.from_gksl(DRIVE / 2 * X, [sp.sqrt(gamma) * LOWER]).propagator(t)
    point = {DRIVE: 1, gamma: 10, t: 1}
    state = sq.State((propagator @ sq.State.from_density([1, 0])).matrix)
    assert state.is_physical().condition.subs(point)
    assert not state.is_pure().condition.subs(point)


def test_a_hamiltonian_with_an_imaginary_frequency_is_hamiltonian():
    x = sp.Symbol("x", real=True)
    assert sq.Generator.from_gksl(sp.cos(sp.sqrt(x)) * Z).is_hamiltonian().holds
