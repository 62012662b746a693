"""Each rewrite on both sides of its side conditions, and checks that find no point to try."""

import warnings

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import LOWER, ONE, Omega, R, X, Y, Z, array, assert_close, assert_equal, gamma, t, unit
from sympy import Abs, I, conjugate, cos, cosh, exp, log, sin, sinh, sqrt

import symbolic_qplex as sq
from symbolic_qplex import Channel, Generator, State
from symbolic_qplex.exact.algebra.expressions.realness import is_integer
from symbolic_qplex.exact.algebra.rings.scalar import Scalar

x, y, p = sp.symbols("x y p", real=True)
n, k = sp.Symbol("n", integer=True, positive=True), sp.Symbol("k", integer=True)
z = sp.Symbol("z", complex=True)
MU = sqrt(Omega**2 - gamma**2 / 16)


def dephasing(coherence):
    return Channel.from_map(
        lambda r: sp.Matrix([[r[0, 0], coherence * r[0, 1]], [conjugate(coherence) * r[1, 0], r[1, 1]]])
    )


LEAVES = st.sampled_from(
    [x, y, t, x - 1, -t, z, sqrt(x), sin(sqrt(x) * t), (-1) ** k, x**k, R(-1, 2) ** n, (-2) ** x, R(-3), I]
)
WRAPPERS = st.sampled_from(
    [
        sqrt,
        log,
        exp,
        cos,
        sinh,
        Abs,
        conjugate,
        sp.re,
        sp.im,
        sp.cbrt,
        lambda e: e**2,
        lambda e: 1 / e,
        lambda e: e**k,
        lambda e: e**y,
        lambda e: sqrt(e**2),
    ]
)
EXPRESSIONS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds(sp.Add, inner, inner)
        | st.builds(sp.Mul, inner, inner)
        | st.builds(lambda f, e: f(e), WRAPPERS, inner)
    ),
    max_leaves=4,
).filter(lambda e: not e.has(sp.zoo, sp.nan))


@settings(max_examples=300)
@given(EXPRESSIONS)
def test_every_rewrite_holds_on_both_sides(expr):
    try:
        tidy = Scalar.of(expr).expr
    except sq.QplexError as error:
        assert "division by zero" in str(error) or "undefined" in str(error)
        return
    for a, b, c in ((R(3, 7), R(2, 5), 2), (R(-5, 11), R(-2, 13), 3), (R(9, 4), R(-4, 3), -1)):
        point = {x: a, y: b, t: R(6, 5), z: R(1, 3) - I / 2, k: c, n: abs(c)}
        before, after = (e.subs(point).evalf(30, chop=1e-25) for e in (expr, tidy))
        if before.is_finite and abs(before) < 1e20:
            assert complex(after) == pytest.approx(complex(before), rel=1e-10, abs=1e-10)


@pytest.mark.parametrize(
    "coherence", [R(-1, 2) ** n, (-1) ** k, R(-2, 3) ** (2 * n + 1), R(-1, 2) ** n * exp(-t), (-exp(-t)) ** n]
)
def test_integer_powers_of_negative_numbers_are_real(coherence):
    assert dephasing(coherence).is_physical().holds is True


@pytest.mark.parametrize("exponent", [n, 2 * n - 1, n * (n + 1) / 2])
def test_integer_powers_are_no_roots(exponent):
    channel = dephasing((1 - 2 * p) ** exponent)
    condition = channel.is_physical().condition
    for value in (R(-1, 5), 0, R(1, 4), R(3, 4), 1, R(6, 5)):
        assert [bool(condition.subs({p: value, n: m})) for m in (1, 2, 3)] == [bool(0 <= value <= 1)] * 3
    assert channel.subs({p: R(3, 4), n: 3}) == dephasing(R(-1, 2) ** exponent.subs(n, 3))


@pytest.mark.parametrize(
    "unitary", [Z**x, sp.diag(1, I**x), sp.diag(1, (-1) ** k), sp.diag(1, (-2) ** x / 2**x), X**x]
)
def test_conjugates_of_powers_are_kept(unitary):
    channel, point = Channel.from_map(lambda r: unitary * r * unitary.H), {x: R(1, 3), k: 1}
    assert channel == Channel.from_unitary(unitary)
    assert_close(channel.subs(point), Channel.from_unitary(array(unitary.subs(point))))


def test_a_complex_function_keeps_its_conjugate():
    f = sp.Function("f", complex=True)(t)
    moved = Channel.from_map(lambda r: sp.diag(1, f) * r * sp.diag(1, f).H) @ State.from_density(
        [R(3, 5), R(4, 5)]
    )
    assert_equal(moved.to_density().subs(f, 2 * I), sp.Matrix([[9, -24 * I], [24 * I, 64]]) / 25)
    assert sq.compare(conjugate(f), f).equal is False
    assert sq.compare(conjugate(sp.Function("g")(z)), sp.Function("g")(z)).equal is not True


@pytest.mark.parametrize("q", [sp.Symbol("q"), sp.Symbol("q", positive=True), sin(x) * y, 1 - exp(-x)])
def test_adjoints_in_a_map_are_as_in_from_kraus(q):
    kraus = [sp.diag(1, sqrt(1 - q)), sqrt(q) * LOWER]
    channel = Channel.from_map(lambda r: sum((a * r * a.H for a in kraus), sp.zeros(2)))
    assert channel == Channel.from_kraus(kraus)
    values = [0.25] * len(channel.free_symbols)
    assert_close(channel.lambdify()(*values), Channel.from_kraus(kraus).lambdify()(*values))


@pytest.mark.parametrize("jumps", [[sqrt(gamma) * LOWER], [sqrt(gamma) * Z]])
@pytest.mark.parametrize("rate", [8, 4, 1, R(1, 2)])
def test_the_logarithm_holds_on_both_sides_of_critical_damping(jumps, rate):
    generator, point = Generator.from_gksl(Omega * X / 2, jumps), {Omega: 1, gamma: rate, t: R(1, 2)}
    back = generator.propagator(t).to_generator(t)
    assert_close(array(back.evalf(point)), generator.subs(point))
    assert back.subs(point).is_physical().holds is not False
    if not back.singular.subs(point):
        assert_close(back.matrix.subs(point), generator.subs(point))
        assert back.is_physical().condition.subs(point) != sp.false


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (sqrt(x - 1) * sqrt(x - 2) * sqrt(3 - x), sqrt((x - 1) * (x - 2) * (3 - x))),
        (log(x - 100) + log(x - 90), log((x - 100) * (x - 90))),
        (sqrt(x - 10**9) * sqrt(y - x), sqrt((x - 10**9) * (y - x))),
        (sqrt(sin(x) - R(9999, 10000)) * sqrt(x - 500), sqrt((sin(x) - R(9999, 10000)) * (x - 500))),
        (cos(100 * x), 2 * cos(x) * cos(99 * x) - cos(98 * x)),
    ],
)
def test_no_sample_is_no_counterexample(a, b):
    assert sq.compare(a, b).equal is not False


def test_a_far_domain_is_found():
    assert sq.compare(sqrt(x - 10**6), sqrt(x - 10**6) + 1).equal is False
    assert sq.compare(sqrt((x - 50) * (51 - x)) * y, y).equal is False


@pytest.mark.parametrize(
    "entry",
    [
        sqrt(x - 100),
        log(x - 10**8),
        sqrt(-(x**2) + x - 1),
        sqrt(1 + sp.Derivative(sp.Function("f")(t), t) ** 2),
    ],
)
def test_what_cannot_be_sampled_is_not_accepted(entry):
    with pytest.raises(sq.QplexError, match="do not preserve the trace"):
        Channel.from_kraus([entry * ONE])


def test_agreement_without_proof_is_announced():
    with pytest.warns(sq.QplexWarning, match="no proof"):
        Channel.from_kraus([2 * (sp.atan(t) + sp.atan(1 / t)) / sp.pi * ONE])


@pytest.mark.parametrize("angle", [MU * t, sqrt(x), log(x)])
def test_squares_are_not_taken_to_be_positive(angle):
    assert (
        sq.compare(sqrt(sin(angle) ** 2 / angle**2), sqrt(sin(angle) ** 2) * sqrt(1 / angle**2)).equal
        is not True
    )


@pytest.mark.parametrize("value", [x, x - 1, x * y])
def test_a_root_fixes_the_sign_under_an_absolute_value(value):
    cascade = Generator.from_gksl(None, [sqrt(Abs(value)) * unit(1, 2), sqrt(value) * unit(0, 1)])
    middle = cascade.evolve(State.from_density([0, 0, 1]), t).expectation(unit(1, 1))
    assert complex(middle.subs({x: 3, y: 2, t: 1})) == pytest.approx(
        complex((value * exp(-value)).subs({x: 3, y: 2}))
    )


def test_rates_that_meet_on_a_half_line_are_announced():
    cascade = Generator.from_gksl(None, [unit(1, 2), unit(0, 1)], rates=[Abs(x), x])
    middle = cascade.evolve(State.from_density([0, 0, 1]), t).expectation(unit(1, 1), readout=True)
    assert [bool(middle.singular.subs(x, value)) for value in (2, -2)] == [True, False]
    assert float(middle.evalf({x: 2, t: 1})[0]) == pytest.approx(2 * np.exp(-2))


def test_hyperbolic_forms_are_real_beyond_their_root():
    d = sqrt(1 - 2 * gamma)
    condition = dephasing(exp(-t / 2) * (cosh(d * t / 2) + sinh(d * t / 2) / d)).is_physical().condition
    assert [bool(condition.subs({gamma: g, t: 1})) for g in (R(1, 4), 5)] == [True, True]
    grown = dephasing(cosh(d * t)).is_physical().condition
    assert [bool(grown.subs({gamma: g, t: 1})) for g in (R(1, 4), 5)] == [False, True]


def test_a_root_that_is_nowhere_real_is_refused():
    with pytest.raises(sq.QplexError, match="rates="):
        Generator.from_gksl(None, [sqrt(x - x**2 - 1) * LOWER])


def test_a_constant_term_needs_the_trace_kept():
    for build, function in (
        (Generator, lambda r: -r + sp.diag(3, 0)),
        (Channel, lambda r: r + ONE),
        (Generator, lambda r: x * ONE - r),
    ):
        with pytest.raises(sq.QplexError, match=r"rho\.trace\(\)"):
            build.from_map(function)
    assert Generator.from_map(lambda r: -r + sp.diag(3, 0) * r.trace()).is_physical().holds is False
    assert Generator.from_map(lambda r: -r + sp.diag(1, 0)).steady_state() == State.from_density([1, 0])


def test_a_symbol_named_t_is_not_silently_frozen():
    ground = State.from_density([1, 0])
    generator = Generator.from_gksl(Z + cos(t) * X, [LOWER])
    for question in (generator.steady_state, generator.spectrum, lambda: generator.evolve(ground, 2)):
        with pytest.warns(sq.QplexWarning, match="time="):
            question()
    assert Generator.from_gksl(t * X, [LOWER], time=sp.Symbol("s")).steady_state().free_symbols == {t}


def test_a_time_that_the_generator_holds_is_not_proved():
    with warnings.catch_warnings(action="ignore"):
        for clock in (t, x):
            assert Generator.from_gksl(clock * Z).propagator(2 * clock).prove().holds is None
    assert Generator.from_gksl(Omega * X).propagator(sp.pi / Omega).prove().holds is True


def rebuilt(operators, point):
    return Channel.from_kraus([array(each.subs(point)) for each in operators])


@pytest.mark.parametrize(
    "build",
    [
        lambda: Channel.from_unitary((-I * x * X / 2).exp()),
        lambda: Generator.from_gksl(X / 2).propagator(x),
        lambda: Channel(Channel.from_unitary((-I * x * Y / 2).exp()).matrix),
        lambda: Channel.from_map(lambda r: cos(x / 2) ** 2 * r + sin(x / 2) ** 2 * X * r * X),
        lambda: Channel.from_map(lambda r: (1 - x / sp.pi) * r + x / sp.pi * ONE / 2),
    ],
)
def test_kraus_operators_are_finite_or_say_where_not(build):
    channel = build()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        operators = channel.to_kraus()
    for angle in (0, 1, sp.pi / 2, sp.pi):
        if sp.Tuple(*operators).subs(x, angle).has(sp.nan, sp.zoo):
            assert "singular where" in str(caught[0].message)
        else:
            assert_close(rebuilt(operators, {x: angle}), channel.subs({x: angle}), 1e-12)


@pytest.mark.parametrize("levels", [(0, 1, 50), (0, 1, 5000), (0, R(1, 3), 97)])
def test_a_closed_system_has_one_kraus_operator(levels):
    propagator = Generator.from_gksl(sp.diag(*levels)).propagator(t)
    for channel in (propagator, Channel(propagator.matrix)):
        (unitary,) = channel.to_kraus()
        assert_close(rebuilt([unitary], {t: 2}), propagator.subs({t: 2}), 1e-10)


@pytest.mark.parametrize("rate", [-(sp.tanh(x) ** 2), -(sin(x) ** 2), x - exp(x) + 1])
def test_a_rate_that_is_never_positive_gives_no_jump(rate):
    with pytest.raises(sq.QplexError, match="no jump operators"):
        Generator.from_gksl(None, [X, Z], rates=[1, rate]).to_gksl()


def test_a_complex_weight_is_refused_at_once():
    with pytest.raises(sq.QplexError, match="special values"):
        Channel.from_map(lambda r: z * r + (1 - z) * ONE / 2).to_kraus()


@pytest.mark.parametrize("jump", ["(X+I*Y)/2", "exp(I*phi)*X", "X - 2*I*Y", "Y*I", "exp(-phi*I/2) * Z"])
def test_the_identity_in_place_of_i_draws_a_warning(tmp_path, jump):
    (tmp_path / "m.toml").write_text(f'jumps = ["{jump}"]\nparameters.phi = "real"')
    with pytest.warns(sq.QplexWarning, match=r"m\.toml:1: jumps\[0\].*imaginary unit is i"):
        sq.read_model(tmp_path / "m.toml")


def test_the_identity_as_such_draws_none(tmp_path):
    (tmp_path / "m.toml").write_text('hamiltonian = "(I - Z)/2 ⊗ I + 3*kron(I, X) + (2*I) ⊗ Z"')
    assert sq.read_model(tmp_path / "m.toml").generator.is_hamiltonian().holds


def test_integers_are_told_without_multiplying_out_a_high_power():
    n = sp.symbols("n:5", integer=True)
    assert is_integer(n[0] * (n[0] + 1) * (n[0] + 2) / 6) and is_integer(
        (n[0] + n[1]) * (n[0] + n[1] + 1) / 2
    )
    assert not any(map(is_integer, [n[0] * (n[0] + 2) / 2, sum(n) ** 60 / 2, sp.sin(n[0]) * sum(n) ** 60]))
