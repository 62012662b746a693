"""Textbook results, conditions of stability, refusals and printing."""

import itertools
import pickle

import numpy as np
import pytest
import sympy as sp
from support import Delta, R, assert_equal, gamma, t
from sympy import I, cos, exp, sin, sqrt
from sympy.physics.quantum import Commutator, Dagger
from sympy.physics.quantum.boson import BosonCoherentKet, BosonOp
from sympy.physics.quantum.fermion import FermionOp
from sympy.physics.quantum.pauli import SigmaMinus, SigmaPlus, SigmaX, SigmaY, SigmaZ

import symbolic_qplex as sq
from symbolic_qplex import MasterEquation, QplexError, QplexWarning, State
from symbolic_qplex.exact.algebra.rings.scalar import Scalar
from symbolic_qplex.operators import normal_order
from symbolic_qplex.representation.dynamics.stability import hurwitz_failures

kappa, omega, N, n0, F, g, Gamma = sp.symbols("kappa omega N n_0 F g Gamma", positive=True)
epsilon = sp.Symbol("epsilon", real=True)
a, b, c, d, s = BosonOp("a"), BosonOp("b"), FermionOp("c"), FermionOp("d"), SigmaMinus()
n, P = Dagger(a) * a, -I * (a - Dagger(a))


def thermal():
    return MasterEquation(omega * n, [a, Dagger(a)], rates=[kappa * (N + 1), kappa * N])


def driven(extra=0):
    return MasterEquation(Delta * n + F * (a + Dagger(a)) + extra, [sqrt(kappa) * a])


def parametric():
    return MasterEquation(I * epsilon * (Dagger(a) ** 2 - a**2) / 2, [sqrt(kappa) * a])


def kerr():
    return driven(g * Dagger(a) ** 2 * a**2)


def atoms(count):
    spins = [SigmaMinus(k) for k in range(count)]
    return MasterEquation(g * sum(Dagger(a) * x + Dagger(x) * a for x in spins), [sqrt(kappa) * a])


def chain(size):
    hopping = sum(SigmaX(k) * SigmaX(k + 1) + SigmaY(k) * SigmaY(k + 1) for k in range(1, size))
    jumps = [SigmaPlus(1), SigmaMinus(size), *(SigmaZ(k) for k in range(1, size + 1))]
    return MasterEquation(hopping, jumps, rates=[Gamma, Gamma] + [gamma] * size)


def optomechanics():
    hamiltonian = Delta * n + omega * Dagger(b) * b + g * (a + Dagger(a)) * (b + Dagger(b))
    return MasterEquation(hamiltonian, [a, b, Dagger(b)], rates=[kappa, gamma * (N + 1), gamma * N])


def rabi(coupling, sign):
    nu = sqrt(coupling**2 - kappa**2 / 16)
    return exp(-kappa * t / 2) * (cos(nu * t) + sign * kappa * sin(nu * t) / (4 * nu)) ** 2


KNOWN = {
    "thermal": (lambda **o: thermal().expectation(n, t, {a: n0}, **o), N + (n0 - N) * exp(-kappa * t)),
    "bunching": (lambda **o: thermal().steady_expectation(Dagger(a) ** 3 * a**3, **o), 6 * N**3),
    "thermal line": (
        lambda **o: thermal().correlation(Dagger(a), a, t, **o),
        N * exp((I * omega - kappa / 2) * t),
    ),
    "intensity noise": (
        lambda **o: thermal().power_spectrum(n, n, Delta, **o),
        2 * kappa * N * (N + 1) / (Delta**2 + kappa**2),
    ),
    "driven": (lambda **o: driven().steady_expectation(a, **o), -F / (Delta - I * kappa / 2)),
    "driven photons": (lambda **o: driven().steady_expectation(n, **o), 4 * F**2 / (kappa**2 + 4 * Delta**2)),
    "two cavities": (
        lambda **o: MasterEquation(
            Delta * n + g * (Dagger(a) * b + Dagger(b) * a) + F * (b + Dagger(b)),
            [a, b],
            rates=[kappa, gamma],
        ).steady_expectation(a, **o),
        -F * g / (g**2 + gamma * (kappa / 2 + I * Delta) / 2),
    ),
    "coherent": (
        lambda **o: thermal().expectation(a, t, {a: BosonCoherentKet(F * exp(I * Delta))}, **o),
        F * exp(I * Delta - (I * omega + kappa / 2) * t),
    ),
    "one atom": (
        lambda **o: atoms(1).expectation((1 + SigmaZ(0)) / 2, t, {SigmaMinus(0): 1}, **o),
        rabi(g, 1),
    ),
    "twelve atoms": (lambda **o: atoms(12).expectation(n, t, {a: 1}, **o), rabi(g * sqrt(12), -1)),
    "chain": (
        lambda **o: chain(8).steady_expectation(SigmaZ(1), **o),
        1 - 16 / (Gamma**2 + 28 * Gamma * gamma + 16),
    ),
    "resonant level": (
        lambda **o: MasterEquation(0, [Dagger(c), c], rates=[Gamma, gamma]).steady_expectation(
            Dagger(c) * c, **o
        ),
        Gamma / (Gamma + gamma),
    ),
    "two-photon loss": (
        lambda **o: MasterEquation(0, [a**2], rates=[kappa]).expectation(n, t, {a: 3}, **o),
        1 + 2 * exp(-6 * kappa * t),
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_values(name):
    ask, expected = KNOWN[name]
    assert_equal(found := ask(), expected)
    assert sp.count_ops(found) <= 1.25 * sp.count_ops(expected) + 1
    assert ask(readout=True).prove().holds is True


def test_a_steady_value_has_its_condition_of_stability():
    variance = parametric().steady_expectation(P**2, readout=True)
    assert_equal(variance[0], kappa / (kappa + 2 * epsilon))
    for value, is_outside in (
        (R(-3, 5), True),
        (R(-2, 5), False),
        (R(2, 5), False),
        (R(1, 2), True),
        (1, True),
    ):
        point = {kappa: 1, epsilon: value}
        assert bool(variance.singular.subs(point)) is is_outside
        for ask in (variance.subs, variance.evalf, lambda x: variance.lambdify(*x)(*map(float, x.values()))):
            if is_outside:
                with pytest.raises(QplexError, match="no steady value"):
                    ask(point)
            else:
                ask(point)
    for ask in (lambda x: x.steady_expectation(P**2), lambda x: x.power_spectrum(P, P, Delta)):
        with pytest.warns(QplexWarning, match="not approached where .*epsilon"):
            ask(parametric())


def test_the_stability_of_optomechanics_is_that_of_its_drift_matrix():
    singular, rng = (
        optomechanics().steady_expectation(Dagger(b) * b, readout=True).singular,
        np.random.default_rng(0),
    )
    outcomes = set()
    for _ in range(16):
        x, w, k, damping, coupling = (rng.integers(1, 20, 5) / 8) * [rng.choice([-1, 1]), 1, 1, 1 / 4, 1 / 2]
        drift = [[0, x, 0, 0], [-x, 0, -2 * coupling, 0], [0, 0, 0, w], [-2 * coupling, 0, -w, 0]]
        grows = np.linalg.eigvals(drift - np.diag([k, k, damping, damping]) / 2).real.max() > 0
        assert bool(singular.subs({Delta: x, omega: w, kappa: k, gamma: damping, g: coupling})) == grows
        outcomes.add(grows)
    assert len(outcomes) == 2


@pytest.mark.parametrize("degree", range(1, 9))
def test_the_hurwitz_criterion(degree):
    rng = np.random.default_rng(degree)
    for shift in (0, 1, 2, 3, 4, 5):
        matrix = rng.integers(-2, 3, (degree, degree)) - shift * np.eye(degree, dtype=int)
        polynomial = [Scalar.of(x) for x in reversed(sp.Matrix(matrix).charpoly().all_coeffs())]
        assert bool(sp.Or(*hurwitz_failures(polynomial))) == (np.linalg.eigvals(matrix).real.max() > -1e-9)


@pytest.mark.parametrize(
    "model",
    [
        MasterEquation(omega * n),
        MasterEquation(0, [Dagger(a)]),
        MasterEquation(0, [a, Dagger(a)]),
        MasterEquation(n, [n]),
        MasterEquation(0, [a + b]),
        MasterEquation(0, [a**2]),
        MasterEquation(Dagger(a) * s + Dagger(s) * a, [SigmaZ()]),
    ],
)
def test_no_steady_value(model):
    with pytest.raises(QplexError, match=r"no steady value|not unique"):
        model.steady_expectation(n)


def dark_pair(jumps, coupling=0):
    return MasterEquation(F * SigmaZ(1) + omega * SigmaZ(2) + coupling, jumps, rates=[kappa])


@pytest.mark.filterwarnings("ignore:this steady state is approached")
@pytest.mark.parametrize("is_in_cavity", [False, True])
def test_a_dark_state_at_special_values_is_refused(is_in_cavity):
    both = SigmaMinus(1) + SigmaMinus(2)
    model = dark_pair([a], Dagger(a) * both + Dagger(both) * a) if is_in_cavity else dark_pair([both])
    found, dark = model.steady_expectation(SigmaZ(1), readout=True), {F: 1, omega: 1, kappa: 1}
    assert found.lambdify(*dark)([2, 3], 1, 1).ravel().tolist() == [-1, -1]
    for ask in (found.subs, found.evalf, lambda x: found.lambdify(*x)([2, 1], 1, 1)):
        with pytest.raises(QplexError, match=r"(no steady value|not unique) at"):
            ask(dark)
    assert is_in_cavity or found.singular == sp.Eq(F, omega)


def test_a_steady_state_that_may_not_attract_higher_states_warns():
    with pytest.warns(QplexWarning, match="more quanta is not proved"):
        MasterEquation(0, [a * (n - 2)]).steady_expectation(n)
    lossy = MasterEquation(g * (Dagger(a) * s + Dagger(s) * a), [a, s], rates=[kappa, gamma])
    assert lossy.steady_expectation(SigmaZ()) == -1


def test_a_narrow_region_of_stability_is_found():
    modes = [BosonOp(f"a{k}") for k in range(3)]
    hopping = sum(Dagger(x) * y + Dagger(y) * x for x, y in itertools.pairwise(modes))
    model = MasterEquation(hopping, [modes[2], *map(Dagger, modes)], rates=[kappa, g, g, g])
    found = model.steady_expectation(Dagger(modes[0]) * modes[0], readout=True)
    for gain in (R(1, 10), R(1, 5), R(1, 4), R(1, 2)):
        drift = -1j * (np.eye(3, k=1) + np.eye(3, k=-1)) + (float(gain) * np.eye(3) - np.diag([0, 0, 1])) / 2
        assert bool(found.singular.subs({kappa: 1, g: gain})) == (np.linalg.eigvals(drift).real.max() > 0)
    assert found[0].subs({kappa: 1, g: R(1, 10)}) > 0


def test_only_conditions_beyond_the_signs_of_rates_warn():
    loss, bath = sp.symbols("kappa N")
    model = MasterEquation(0, [sqrt(loss * (bath + 1)) * a, sqrt(loss * bath) * Dagger(a)])
    assert model.steady_expectation(n) == bath


def test_coefficients_of_any_kind():
    w, f = sp.IndexedBase("w", real=True)[1], sp.Function("f", real=True)(F)
    assert_equal(MasterEquation(w * n + f * (a + Dagger(a))).derivative(a).subs(a, g), -I * (w * g + f))


def test_a_hierarchy_that_does_not_close():
    for ask in (lambda x: x.equations(a), lambda x: x.expectation(a, t), lambda x: x.steady_expectation(a)):
        with pytest.raises(QplexError, match=r"(?s)do not close.*d⟨a⟩/dt = .*⟨a† a\^2⟩.*truncate"):
            ask(kerr())


def test_the_algebra():
    free = MasterEquation(Dagger(c) * c + Dagger(d) * d + n + Dagger(b) * b + SigmaZ(1) + SigmaZ(2))
    for zero in (c * d + d * c, a * b - b * a, a * c - c * a, Commutator(SigmaX(1), SigmaY(2)), c * c):
        assert not any(free.matrix_of(zero)) and free.derivative(zero) == 0
    assert free.derivative(d * c) == 2 * I * c * d
    assert free.derivative(SigmaMinus(2)) == -2 * I * SigmaMinus(2)
    assert MasterEquation(0, [s]).steady_expectation(SigmaZ()) == -1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MasterEquation(sp.exp(n)), "H: .* no polynomial"),
        (lambda: MasterEquation(0, [a, sqrt(n)]), r"jumps\[1\]: .* no polynomial"),
        (lambda: MasterEquation(0, [1 / a]), "no polynomial"),
        (lambda: MasterEquation(sp.Abs(a)), "no polynomial"),
        (lambda: MasterEquation(F * a), "not Hermitian"),
        (lambda: MasterEquation(sp.eye(2)), "from_gksl"),
        (lambda: MasterEquation(0, a), "list of operators"),
        (lambda: MasterEquation(0, [a], rates=[1, 2]), "rates"),
        (lambda: MasterEquation((a + b + Dagger(a) + Dagger(b)) ** 30), "20,000 terms"),
        (lambda: thermal().derivative(b), "mode b, which is not in the model"),
        (lambda: thermal().expectation(n, t, {Dagger(a): 1}), "lowering operator"),
        (lambda: thermal().expectation(n, t, {a: R(1, 2)}), "whole number"),
        (lambda: thermal().expectation(n, t, {a: [1, 1]}), "not normalised"),
        (lambda: atoms(1).expectation(n, t, {SigmaMinus(0): 2}), "0 or 1"),
        (lambda: driven(t * n).expectation(n, t), r"truncate\(levels, time=t\)"),
        (lambda: thermal().truncate(1), "from 2 on"),
        (lambda: optomechanics().truncate({a: 3}), "no number for b"),
        (lambda: optomechanics().truncate(17), "limit is 256"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(QplexError, match=message):
        call()


def test_floats():
    found = MasterEquation(0.3141592653589 * (a + Dagger(a)), [a]).steady_expectation(n)
    assert isinstance(found, sp.Float) and abs(found - 4 * 0.3141592653589**2) < 1e-13


def test_a_wrong_normal_order_is_not_proved(monkeypatch):
    right = normal_order._on_one_site

    def wrong(kind, first, second):
        return {key: x * (2 if key == (1, 1) else 1) for key, x in right(kind, first, second).items()}

    monkeypatch.setattr(normal_order, "_on_one_site", wrong)
    model = MasterEquation(0, [a], rates=[kappa])
    for found in (
        model.expectation(n, t, {a: 1}, readout=True),
        model.correlation(a, n * Dagger(a), t, readout=True),
    ):
        assert found.prove().holds is False


def test_a_populated_top_level_warns():
    generator, number = kerr().truncate(3), kerr().matrix_of(n, 3)
    strong, weak = {Delta: 0, g: 1, kappa: 1, F: 1}, {Delta: 0, g: 1, kappa: 1, F: R(1, 50)}
    steady = generator.steady_state().expectation(number, readout=True)
    evolved = generator.evolve(State.from_density([1, 0, 0]), t).expectation(number, readout=True)
    asks = [
        lambda point: generator.subs(point).steady_state().to_density(),
        lambda point: generator.subs(point).power_spectrum(number, number, Delta),
        lambda point: steady.subs(point)[0],
        steady.evalf,
        lambda point: evolved.evalf(point | {t: 1}),
        lambda point: evolved.lambdify(*point, t)(*map(float, point.values()), [0, 1]),
    ]
    for ask in asks:
        ask(weak)
        with pytest.warns(QplexWarning, match="top level of the truncated mode a reaches"):
            ask(strong)
    with pytest.warns(QplexWarning, match="depends on the parameters"):
        steady[0]


def test_a_level_from_which_a_term_leads_out_counts_as_the_top():
    generator = parametric().truncate(4).subs({epsilon: 1, kappa: R(1, 10**9)})
    with pytest.warns(QplexWarning, match="top level"):
        generator.evolve(State.from_density([1, 0, 0, 0]), 2).evalf()


def test_a_top_level_that_is_never_reached_is_silent():
    model = MasterEquation(omega * n, [a, b], rates=[kappa, gamma])
    generator, start = model.truncate({a: 4, b: 2}), State.from_density([0, 0, 0, 0, 1, 0, 0, 0])
    assert generator.evolve(start, t).expectation(model.matrix_of(n, {a: 4, b: 2})) == 2 * exp(-kappa * t)
    with pytest.warns(QplexWarning, match="mode b"):
        generator.evolve(State.from_density([0, 1, 0, 0, 0, 0, 0, 0]), t).expectation(sp.eye(8))


def test_a_truncated_model_may_depend_on_time():
    model = MasterEquation(0, [a], rates=[2 * t])
    state = model.truncate(3, time=t).evolve(State.from_density([0, 1, 0]), t)
    assert state.expectation(model.matrix_of(n, 3)) == exp(-(t**2))


def test_equations_as_a_mapping_and_in_print(tmp_path, compiled):
    model = pickle.loads(pickle.dumps(optomechanics()))
    equations = pickle.loads(pickle.dumps(model.equations(Dagger(b) * b)))
    assert len(equations) == 10 and len(str(equations).splitlines()) == 6
    assert all(slope == model.derivative(operator) for operator, slope in equations.items())
    spins = chain(3).equations(SigmaZ(1))
    assert "⟨σ+[1] σ-[2]⟩" in str(spins) and r"\sigma^{+}_{1} \sigma^{-}_{2}" in sq.latex.system(spins)
    assert r"\langle b^{\dagger} b\rangle" in equations._repr_latex_()
    odd = BosonOp("50% & {x}_")
    parts = [equations, spins, MasterEquation(0, [odd]).equations(Dagger(odd) ** 2 * odd)]
    (tmp_path / "all.tex").write_text(sq.latex.document(parts), encoding="utf-8")
    assert "Output written" in compiled(tmp_path / "all.tex")
