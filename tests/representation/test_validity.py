"""Switches, poles, lags and growth: a result is right, or says where it is not."""

import math

import envelopes
import numpy as np
import pytest
import sympy as sp
from envelopes import Envelope, on
from support import LOWER, R, X, Z, array, assert_close, assert_equal, t, tau
from sympy import I, Mod, Piecewise, cos, exp, sin, sqrt

import symbolic_qplex as sq
from symbolic_qplex import Channel, Generator, State

a, b, T = sp.symbols("a b T", positive=True)
x, y = sp.symbols("x y")
real = sp.Symbol("u", real=True)
GROUND, EXCITED, PLUS = (State.from_density(ket) for ket in ([1, 0], [0, 1], [1 / sqrt(2)] * 2))
N, ONE = LOWER.T * LOWER, Envelope(sp.S.One, lambda s: 1.0)


def varying(hamiltonian, jumps=(), rates=None, time=t):
    return Generator.from_gksl(hamiltonian, jumps, rates=rates, time=time)


def mean(generator, state=GROUND, operator=N, time=t):
    return generator.evolve(state, time).expectation(operator, readout=True)


def number(result, values=None):
    return complex(result.evalf(values)[0])


def coherence(factor):
    return Channel.from_basis(sp.diag(1, factor, factor, 1), "pauli")


TRAINS = [
    Envelope(on(Mod(t, 2) < 1), lambda s: s % 2 < 1, (1, 2, 3)),
    Envelope(on(sin(2 * t) > 0), lambda s: math.sin(2 * s) > 0, envelopes.every(math.pi / 2)),
    Envelope((-1) ** sp.floor(t / 2), lambda s: (-1) ** (s // 2), (2,)),
    Envelope(sp.ceiling(t / 2), lambda s: math.ceil(s / 2), (2,)),
]


@pytest.mark.parametrize("drive", TRAINS, ids=lambda drive: str(drive.expr))
def test_a_periodic_switch_is_located_up_to_a_given_time(drive):
    expected = envelopes.solved([(X / 2, drive)], [(LOWER, ONE)], np.diag([1, 0j]), [4.0])[0][1, 1]
    population = mean(varying(drive.expr * X / 2, [LOWER]))
    with pytest.raises(sq.QplexError, match="cannot all be named"):
        _ = population.matrix
    at_four = population.subs({t: 4})
    found = [number(population, {t: 4}), population.lambdify(t)(4.0)[0, 0], complex(at_four[0])]
    assert found == pytest.approx([expected] * 3, abs=1e-9)
    assert at_four.prove().holds is True


def test_a_switch_in_plain_symbols():
    time = sp.Symbol("t")
    population = mean(varying(on(x * time < sp.pi) * x * X / 2, time=time), time=time)
    assert number(population, {x: 2, time: 5}) == pytest.approx(1)
    assert population.lambdify(x, time)([2, -1], 5)[:, 0, 0] == pytest.approx([1, math.sin(2.5) ** 2])


def test_a_rate_that_is_switched_on_and_off():
    assert mean(varying(None, [LOWER], [on(sin(t) > 0) + 1 / (1 + t)]), EXCITED, time=4)[0] == exp(-sp.pi) / 5


@pytest.mark.parametrize(
    "drive", [on(t >= 1), sp.sign(t - 1), (t - 1) / sp.Abs(t - 1), sp.atan(t) + sp.acot(t - 1)]
)
def test_a_switched_drive_has_no_rotating_frame(drive):
    generator = varying(drive * X / 2, [LOWER])
    for question in (generator.steady_state, generator.rotating_frame):
        with pytest.raises(sq.QplexError, match="constant in time"):
            question()


@pytest.mark.parametrize(
    "envelope",
    [
        sp.asin(t / 3),
        sp.frac(t),
        sp.LambertW(t),
        sp.hyper([1], [2], t),
        sp.besselk(0, t + 1),
        sp.polygamma(1, t + 1),
    ],
    ids=str,
)
def test_the_numerical_route_takes_what_mpmath_takes(envelope):
    function = sp.lambdify(t, envelope, "mpmath")
    drive = Envelope(envelope, lambda s: float(function(s).real), (1,))
    expected = envelopes.solved([(X / 2, drive), (Z, ONE)], [], np.diag([1, 0j]), [1.5])[0][1, 1]
    assert mean(varying(envelope * X / 2 + Z)).lambdify(t)(1.5)[0, 0] == pytest.approx(expected, abs=1e-9)


def test_a_rate_that_is_an_integral():
    population = mean(varying(None, [LOWER], [sp.Integral(exp(-(x**2)), (x, 0, t))]), EXCITED)
    expected = [math.exp(-s * math.erf(s) * math.pi**0.5 / 2 + (1 - math.exp(-s * s)) / 2) for s in (1, 2)]
    assert population.lambdify(t)([1, 2])[:, 0, 0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("rate", "pole"),
    [
        (1 / (1 - t) ** 2, 1),
        (1 / (2 - t), 2),
        (2 * sp.tan(t), sp.pi / 2),
        (1 / (cos(t) + t / 9), R(176, 100)),
    ],
    ids=str,
)
def test_nothing_leads_beyond_a_pole(rate, pole):
    generator = varying(None, [LOWER], [rate])
    population, early, late = mean(generator, EXCITED), R(9, 10) * pole, R(11, 10) * pole
    assert [population.singular.subs(t, time) for time in (early, late)] == [sp.false, sp.true]
    assert (verdict := population.prove()).holds is True and "not claimed where" in verdict.reason
    assert number(population, {t: early}) == pytest.approx(envelopes.value_of(population[0].subs(t, early)))
    for ask in (
        lambda: population.evalf({t: late}),
        lambda: population.subs({t: late}).matrix,
        lambda: generator.propagator(late).is_stochastic(),
        lambda: population.lambdify(t)([0.5, float(late)]),
    ):
        with pytest.raises(sq.QplexError, match=r"infinite or undefined|does not reach"):
            ask()
    assert generator.propagator(t).is_physical().holds is None


def test_a_physical_generator_gives_no_channel_beyond_its_pole():
    generator = varying(X, [LOWER], [1 / (1 - t) ** 2])
    assert [generator.propagator(time).is_physical().holds for time in (R(1, 2), 2)] == [True, None]


@pytest.mark.parametrize("drive", [1 / t, sp.gamma(1 - t), Piecewise((1, t < 1))], ids=str)
def test_no_channel_where_there_is_no_solution(drive):
    assert [varying(drive * X + Z).propagator(time).is_physical().holds for time in (2, t)] == [None, None]


def test_a_switch_that_vanishes_with_a_parameter():
    phase = mean(varying(on(real**2 * (t - 1) > 0) * Z / 2), PLUS, X)
    assert phase.singular == sp.Eq(real, 0)
    assert phase.lambdify(real, t)([0, 1], 3)[:, 0, 0] == pytest.approx([1, math.cos(2)])
    pulse = mean(varying(on(a * t < sp.pi) * a * X / 2), operator=Z)
    assert pulse.lambdify(t, a)(3, [0, 0.5, 2])[:, 0, 0] == pytest.approx([1, math.cos(1.5), -1])


def test_the_domain_of_an_initial_state_is_kept():
    start = varying(None, [LOWER], [1 / (1 - t) ** 2]).evolve(EXCITED, t)
    averaged = Generator.from_gksl(Z).steady_state(start)
    assert averaged.singular.subs(t, 2) is sp.true
    with pytest.raises(sq.QplexError, match="does not reach"):
        averaged.lambdify(t)(2)


PHASES = {  # each with its integral up to t = 3, at a = 1/10
    sp.Max(0.3 * sp.Heaviside(t - 1), 0.3 * sp.Heaviside(t - 2)): 0.6,
    on(sp.Min(t, a) >= a): 2.9,
    sqrt(t**2 - 4 * t + 4): 2.5,
    sqrt(1 - t) * sp.conjugate(sqrt(1 - t)): 2.5,
    sp.Integral(t, (t, 0, t)) * on(t > 1): 13 / 3,
    t ** R(-4, 5) / 5: 3**0.2,
    10**9 * exp(-((t - a) ** 2) * 10**18): math.pi**0.5,
}


@pytest.mark.parametrize("detuning", PHASES, ids=str)
def test_ties_double_zeros_and_narrow_pulses(detuning):
    """A tiny drive leaves no closed form, and changes nothing."""
    for drive in (0, X / 10**12):
        phase = mean(varying(detuning * Z / 2 + drive * sp.eye(2)), PLUS, X)
        assert phase.lambdify(t, a)(3, 0.1)[0, 0] == pytest.approx(math.cos(PHASES[detuning]), abs=1e-8)


def test_a_parameter_that_is_no_symbol():
    entry = sp.IndexedBase("c")[0]
    assert mean(varying(entry * cos(t) * Z / 2), PLUS, X)[0] == cos(entry * sin(t))


def test_a_pole_that_depends_on_a_parameter():
    population = mean(varying(None, [LOWER], [1 / (1 + x * t)]), EXCITED)
    assert [population.singular.subs({x: value, t: 2}) for value in (1, -1)] == [sp.false, sp.true]
    with pytest.raises(sq.QplexError, match="infinite"):
        population.evalf({x: -1, t: 2})


def test_a_singularity_that_can_be_integrated():
    assert mean(varying(None, [LOWER], [sin(t) / t]), EXCITED).prove().holds is True
    assert mean(varying(X / sqrt(t) + Z / 10**20)).lambdify(t)(1)[0, 0] == pytest.approx(math.sin(2) ** 2)
    with pytest.raises(sq.QplexError, match="infinite"):
        _ = mean(varying(None, [LOWER], [sin(t) / t**2]), EXCITED).matrix


def test_before_the_time_zero():
    population = mean(varying((sp.Heaviside(real) + 2 * sp.Heaviside(-real)) * X / 2, time=real), time=real)
    assert (population.singular, population[0].subs(real, -1)) == (real < 0, sp.nan)
    assert_equal(population.subs({real: -1})[0], sin(1) ** 2)
    assert population.lambdify(real)([-1, 1])[:, 0, 0] == pytest.approx(
        [math.sin(1) ** 2, math.sin(0.5) ** 2]
    )
    assert mean(varying(cos(real) * X, time=real), time=real).singular is sp.false


def test_a_rate_under_a_root_that_turns_negative():
    population = mean(varying(None, [sqrt(cos(t)) * LOWER]), EXCITED)
    assert [population.singular.subs(t, time) for time in (1, 3)] == [sp.false, sp.true]
    with pytest.warns(sq.QplexWarning, match="turns negative"):
        assert number(population, {t: 3}) == pytest.approx(math.exp(-math.sin(3)))
    assert mean(varying(None, [sqrt(1 + cos(t)) * LOWER]), EXCITED).singular is sp.false


@pytest.mark.parametrize(
    "factor",
    [
        Piecewise((exp(-t), t < 1), (exp(1 - t), True)),
        exp(-Mod(t, 1)),
        exp(-t) * (2 - sp.Heaviside(t - 1)) / 2,
    ],
    ids=str,
)
def test_a_channel_that_jumps_has_no_generator_there(factor):
    generator = coherence(factor).time_local_generator(t)
    for condition, at_jump in ((generator.singular, True), (generator.is_physical().condition, False)):
        assert [bool(condition.subs(t, time)) for time in (R(1, 2), 1)] == [not at_jump, at_jump]
    assert number(mean(generator, PLUS, X), {t: R(1, 2)}) == pytest.approx(math.exp(-0.5))
    for ask in (lambda: mean(generator, PLUS, X).evalf({t: R(3, 2)}), lambda: generator.evalf({t: 1})):
        with pytest.raises(sq.QplexError, match="jump"):
            ask()


def test_a_channel_with_a_kink_has_one():
    generator = coherence(exp(-sp.Min(t, 1))).time_local_generator(t)
    assert generator.singular is sp.false
    assert mean(generator, PLUS, X, 3)[0] == exp(-1)


def test_a_negative_lag():
    atom = Generator.from_gksl(X / 2 + Z / 3, [LOWER])
    expected = complex(atom.correlation(LOWER.T, LOWER, 3)).conjugate()
    either = atom.correlation(LOWER.T, LOWER, real, readout=True)
    assert either.singular == (real < 0) and "u < 0" in either.prove().reason
    ahead = atom.correlation(LOWER.T, LOWER, tau, readout=True)
    found = [number(either, {real: -3}), complex(either.subs({real: -tau})[0].subs(tau, 3))]
    found += [each.lambdify()([-3, 3])[0, 0, 0] for each in (either, ahead)]
    assert found == pytest.approx([expected] * 4)
    transient = atom.correlation(LOWER.T, LOWER, real, EXCITED, readout=True)
    for ask in (transient.evalf, transient.subs, lambda _: transient.lambdify()(-3)):
        with pytest.raises(sq.QplexError, match="should not be negative"):
            ask({real: -3})


@pytest.mark.parametrize("by_map", [False, True])
def test_a_solution_that_grows_has_no_limit(by_map):
    generator = Generator.from_gksl(None, [LOWER, LOWER.T], rates=[x, y])
    generator = Generator(generator.matrix) if by_map else generator
    limit = generator.steady_state(EXCITED)
    assert [limit.singular.subs({x: value, y: -1}) for value in (2, R(1, 2))] == [sp.false, sp.true]
    assert "x + y < 0" in limit.prove().reason
    for ask in (limit.evalf, limit.subs, lambda _: limit.lambdify(x, y)(-1, -1)):
        with pytest.raises(sq.QplexError, match="grows"):
            ask({x: -1, y: -1})
    unstable = generator.subs({x: -1, y: -1})
    with pytest.raises(sq.QplexError, match="grows"):
        unstable.steady_state(EXCITED)
    with pytest.warns(sq.QplexWarning, match="not approached"):
        assert unstable.steady_state().singular is sp.true


def test_a_spectrum_needs_a_stable_generator():
    spectrum = Generator.from_gksl(X, [LOWER], rates=[x]).power_spectrum(LOWER.T, LOWER, real, readout=True)
    assert spectrum.singular.subs({x: -1, real: 1}) is sp.true
    with pytest.raises(sq.QplexError, match="diverges"), pytest.warns(sq.QplexWarning):
        spectrum.evalf({x: -1, real: 1})


def test_canonical_jumps_have_no_needless_poles():
    (jump,) = Generator.from_gksl(None, [LOWER * sp.cosh(real) + LOWER.T * sp.sinh(real)]).canonical_form()[1]
    assert jump.subs(real, 0) == LOWER
    with pytest.warns(sq.QplexWarning, match="singular where"):
        Generator.from_gksl(None, [x * LOWER + y * LOWER.T]).canonical_form()


def test_the_time_survives_subs():
    assert mean(varying(None, [LOWER], [t + T]).subs({t: T}), EXCITED, time=tau)[0] == exp(-2 * T * tau)
    assert mean(varying(tau * Z / 2, time=tau).subs({tau: tau + 1}), PLUS, X, 2)[0] == cos(4)
    assert mean(varying(tau * Z / 2, time=tau).subs({tau: a * tau}), PLUS, X, 2)[0] == cos(2 * a)
    renamed = varying(t * Z).subs({t: T})
    assert_equal(mean(renamed, PLUS, X, T)[0], cos(T**2))
    with pytest.warns(sq.QplexWarning, match="taken to be the new time"):
        assert mean(renamed, PLUS, X, 2)[0] == cos(4)


@pytest.mark.parametrize("drive", [a, a * t])
@pytest.mark.parametrize("time", [t, 2])
def test_the_time_that_is_put_into_a_result_proves_nothing(drive, time):
    assert mean(varying(drive * X / 2), time=time).subs({a: t}).prove().holds is None


def test_a_time_that_was_not_declared():
    with pytest.warns(sq.QplexWarning, match=r"varies while tau runs.*length of a collision"):
        assert mean(Generator.from_gksl(a / sqrt(tau) * X / 2), operator=Z, time=tau)[0] == cos(
            2 * a * sqrt(tau)
        )


def test_a_complex_value_needs_a_complex_symbol():
    def population(f):
        return mean(varying((f * LOWER + sp.conjugate(f) * LOWER.T) / 2))

    for plain in (sp.Function("f")(t), x):
        with pytest.raises(sq.QplexError, match="complex=True"):
            population(plain).subs({plain: exp(I * t)})
    f = sp.Function("f", complex=True)(t)
    assert number(population(f), {f: exp(I * t), t: 1}) == pytest.approx(math.sin(0.5**0.5) ** 2 / 2)


SWEEPS = {
    "a tilted Gaussian": (lambda: mean(varying(exp(-(t**2) / 144 - t) * X / 2)), {t: [1e-5, 3]}),
    "two drives in resonance": (
        lambda: mean(varying(cos(a * t) * cos(b * t) * Z), PLUS, X),
        {t: 2, a: 0.3, b: [0.30000000000000004, 0.3, 0.3 + 1e-9, 0.31]},
    ),
    "a small operator": (
        lambda: Generator.from_gksl(X / 2 + Z, [LOWER]).correlation(X / 10**8, X / 10**8, t, readout=True),
        {t: [0.5, 1, 90]},
    ),
    "a cascade with nearly equal rates": (
        lambda: mean(
            Generator.from_gksl(None, [sp.diag(LOWER, 0), sp.diag(0, LOWER)], rates=[a, b]),
            State.from_density([0, 0, 1]),
            sp.diag(0, 1, 0),
        ),
        {t: 3, a: 1, b: [1, 1 + 1e-13, 1 + 1e-10, 1 + 1e-7]},
    ),
    "SI units": (
        lambda: mean(Generator.from_gksl((x - y) * Z + a * X, [sqrt(b) * LOWER])),
        {x: [3.1e15, 3.1e15 + 2e6], y: 3.1e15, a: 1e6, b: 3e5, t: [[1e-15], [2e-6]]},
    ),
    "a tiny rate": (lambda: mean(varying(None, [LOWER.T], [a * exp(-(t**3))])), {t: 5, a: [1e-18, 1]}),
    "a slow onset": (lambda: mean(varying(None, [LOWER], [sp.tanh(b * t)]), EXCITED), {t: 1, b: [1e-12, 1]}),
    "the foot of a pulse": (lambda: mean(varying(Z + exp(-((t - 5) ** 2)) * X)), {t: [0.25, 1, 4]}),
}


@pytest.mark.parametrize("name", SWEEPS)
def test_lambdify_is_as_right_as_evalf(name):
    build, values = SWEEPS[name]
    result, arrays = build(), np.broadcast_arrays(*(np.array(each, float) for each in values.values()))
    found = result.lambdify(*values)(*arrays)
    for index in np.ndindex(arrays[0].shape):
        expected = array(
            result.evalf({symbol: each[index] for symbol, each in zip(values, arrays, strict=True)})
        )
        assert_close(found[index], expected, 1e-8 * abs(expected).max())


def test_running_out_of_time_is_not_remembered(monkeypatch):
    from symbolic_qplex.representation.time_dependent import time_ordered

    monkeypatch.setattr(time_ordered, "SECONDS", 1e-9)
    optical = 10**15 * N + exp(I * 10**15 * t) * LOWER + exp(-I * 10**15 * t) * LOWER.T
    population = mean(varying(optical))
    assert number(population, {t: 1}) == pytest.approx(math.sin(1) ** 2)
    assert_equal(population[0], sin(t) ** 2)
