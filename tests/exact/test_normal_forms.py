import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import R, t, tau
from sympy import I, cos, exp, log, pi, sin, sqrt

import symbolic_qplex as sq
from symbolic_qplex.exact.algebra.matrices.matrix import Matrix
from symbolic_qplex.exact.algebra.rings.scalar import Scalar
from symbolic_qplex.exact.deciding.regions import Constraint, region
from symbolic_qplex.exact.numerics import floats

x, y = sp.symbols("x y")
z = sp.Symbol("z", complex=True)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (sum(exp(2 * pi * I * k / 3) for k in range(3)), 0),
        (sum(exp(2 * pi * I * k / 7) for k in range(7)), 0),
        (2 * (sin(2 * pi / 7) + sin(4 * pi / 7) + sin(8 * pi / 7)), sqrt(7)),
        (sqrt(3 + 2 * sqrt(2)), 1 + sqrt(2)),
        (cos(pi / 16) ** 2, (1 + cos(pi / 8)) / 2),
        (sp.cbrt(sqrt(5) + 2) - sp.cbrt(sqrt(5) - 2), 1),
        (cos(x - y), cos(x) * cos(y) + sin(x) * sin(y)),
        (2 * cos(x / 2) ** 2, 1 + cos(x)),
        (exp(I * x) * sp.conjugate(exp(I * x)), 1),
        (sp.tanh(x), (exp(2 * x) - 1) / (exp(2 * x) + 1)),
        (sqrt(t * (1 - x)), sqrt(t) * sqrt(1 - x)),
        (sqrt(1 - exp(-t / tau)), exp(-t / 2 / tau) * sqrt(exp(t / tau) - 1)),
        (z * sp.conjugate(z), sp.Abs(z) ** 2),
        (sp.re(x + I * y), x),
        (log(12 * t**2), 2 * log(2) + log(3) + 2 * log(t)),
    ],
)
def test_identities_are_proved(a, b):
    assert sq.compare(a, b).equal is True


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (sqrt(x**2), x),
        (sp.conjugate(z), z),
        (x + R(1, 10**300), x),
        (exp(pi * sqrt(163)), 262537412640768744),
        (sqrt(3 - 2 * sqrt(2)), 1 - sqrt(2)),
        (sp.acos(cos(x)), x),
        (sin(x) ** 2, sin(x**2)),
    ],
)
def test_near_identities_are_refuted(a, b):
    assert sq.compare(a, b).equal is False


@pytest.mark.parametrize(
    ("a", "b"), [(sqrt(x) * sqrt(y), sqrt(x * y)), (sp.atan(t) + sp.atan(1 / t), pi / 2)]
)
def test_agreement_at_sample_points_is_no_proof(a, b):
    comparison = sq.compare(a, b)
    assert comparison.equal is None
    with pytest.raises(sq.QplexError, match="neither"):
        bool(comparison)


LEAVES = st.sampled_from(
    [x, y, t, R(1, 2), R(-3), sqrt(2), sqrt(3), I, cos(pi / 8), exp(2 * pi * I / 7), pi, sqrt(t)]
)
FUNCTIONS = st.sampled_from(
    [cos, sin, exp, sp.conjugate, sp.Abs, sqrt, sp.cosh, lambda e: 1 / (e**2 + 7), lambda e: e**3]
)
EXPRESSIONS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds(sp.Add, inner, inner)
        | st.builds(sp.Mul, inner, inner)
        | st.builds(lambda f, e: f(e), FUNCTIONS, inner)
    ),
    max_leaves=6,
)


@settings(max_examples=250)
@given(EXPRESSIONS, st.sampled_from([R(3, 7), R(-5, 11)]))
def test_the_tidy_form_keeps_the_value(expr, value):
    point = {x: value, y: R(-2, 13), t: R(6, 5)}
    before, after = (complex(e.subs(point).evalf(30)) for e in (expr, Scalar.of(expr).expr))
    assert after == pytest.approx(before, rel=1e-12, abs=1e-12)


@given(EXPRESSIONS)
def test_tidy_sums_are_in_sympys_canonical_form(expr):
    tidy = Scalar.of(expr).expr
    assert sp.Add(*(sp.Mul(*sp.Mul.make_args(term)) for term in sp.Add.make_args(tidy))) == tidy


@pytest.mark.parametrize("size", [3, 24])
def test_both_product_methods_agree_with_numpy(size):
    rng = np.random.default_rng(size)
    a, b, c, d = (rng.integers(-9, 9, (size, size)) for _ in range(4))
    left, right = (Matrix.of(sp.Matrix(p) + sp.Matrix(q) * sqrt(3) * x / 2) for p, q in ((a, b), (c, d)))
    expected = sp.Matrix(a @ c) + sp.Matrix(a @ d + b @ c) * sqrt(3) * x / 2 + sp.Matrix(b @ d) * 3 * x**2 / 4
    assert (pickle.loads(pickle.dumps(left)) @ right).to_sympy().expand() == expected


@pytest.mark.parametrize(
    "number",
    [R(1, 10), R(-22, 7), R(1, 10**9), sqrt(2) / 2, sqrt(R(3, 10)), (3 + sqrt(3)) / 12, cos(pi / 8), pi / 4],
)
def test_simple_floats_are_recognised(number):
    assert sq.compare(floats.recognise(math.nextafter(float(number), 1)), number).equal


def test_arbitrary_floats_are_not():
    arbitrary = [*np.random.default_rng(0).random(3000), 3.141591, 0.70710678, 1 / 3 + 1e-13]
    assert [value for value in arbitrary if floats.recognise(float(value)) is not None] == []


def test_kinds_of_number():
    state = sq.State([Fraction(1, 3), Decimal("0.1234567891"), "−1/7", np.int64(2)])
    assert state.is_exact
    assert list(state.matrix) == [R(1, 3), R(1234567891, 10**10), R(-1, 7), 2]


BASE = sp.Matrix([[1, x], [sin(x), 3]])


@pytest.mark.parametrize(
    ("printed", "words"),
    [
        (BASE / 2, "constant factor: it is 1/2 times"),
        (-BASE, "opposite sign"),
        (BASE.T, "transpose"),
        (BASE.T * 3, "transposed"),
        (BASE + sp.diag(0, x), "only (2, 2)"),
        (BASE[:, 0], "shapes differ"),
    ],
)
def test_diagnoses(printed, words):
    comparison = sq.compare(printed, BASE)
    assert comparison.equal is False
    assert words in comparison.diagnosis


def test_differences_name_the_entries():
    assert sq.compare([[1, 2], [3, 4]], [[1, 2], [5, 4]]).differences == ((1, 0, 3, 5),)


def test_floats_are_compared_with_a_tolerance():
    assert "1e-10" in sq.compare([0.123456789012], [0.123456789013]).diagnosis
    assert sq.compare([0.123456789012], [0.123456]).equal is False


def test_a_plain_symbol_matches_its_namesake_but_two_declared_ones_clash():
    assert sq.compare(sp.Symbol("t") ** 2, t**2).equal
    with pytest.raises(sq.QplexError, match="two different symbols are named 't'"):
        sq.compare(sp.Symbol("t", integer=True), t)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1 + 3 * x, 1 - x], (x >= R(-1, 3)) & (x <= 1)),
        ([exp(-t / tau) - R(1, 3)], t / tau <= log(3)),
        ([sqrt(1 - x) - x], x <= (sqrt(5) - 1) / 2),
        ([-(x**2)], sp.Eq(x, 0)),
        ([1 / x], x > 0),
        ([-log(t)], t <= 1),
        ([x - 1, -x], sp.false),
        ([sin(x) + cos(x) + sqrt(2)], sp.true),
        ([x**4 + y**4 - x * y * (x**2 + y**2)], sp.true),
        ([x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1], sp.true),
    ],
)
def test_regions(values, expected):
    assert region([Constraint(Scalar.of(value)) for value in values]) == expected


def test_a_narrow_dip_is_not_overlooked():
    dip = (x - R(1, 3)) ** 2 + (y - t) ** 2 - R(1, 10**30)
    assert region([Constraint(Scalar.of(dip))]) not in (sp.true, sp.false)


FACTORS = st.sampled_from([x, x - 1, 2 * x + 1, x**2 - 2, y - x, t, t - 1, x * y + 1, x**2 + y**2, -sp.S.One])


@settings(max_examples=80)
@given(
    st.lists(st.lists(FACTORS, min_size=1, max_size=3), min_size=1, max_size=2),
    st.sampled_from([">=", ">", "=="]),
)
def test_a_condition_is_true_exactly_where_the_constraints_are(products, relation):
    values = [sp.Mul(*factors) for factors in products]
    condition = region([Constraint(Scalar.of(value), relation) for value in values])
    for a in (-2, R(-1, 2), 0, 1, sqrt(2)):
        for b, c in ((0, 1), (-1, R(1, 2)), (1, 3)):
            point = {x: a, y: b, t: c}
            assert bool(condition.subs(point)) == all(sp.Rel(v.subs(point), 0, relation) for v in values)


def test_a_sine_of_a_real_times_a_complex_symbol():
    x, y = sp.Symbol("x", real=True), sp.Symbol("y", complex=True)
    assert sq.compare(sp.sin(x * y) ** 2 + sp.cos(x * y) ** 2, 1).equal
    assert sq.compare(sp.sin(x * y), sp.cos(x * y)).equal is False
