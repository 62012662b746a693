"""A printed formula means what the expression does: by its brackets, and by its digits."""

import mpmath
import pytest
import sympy as sp
from support import unit

import symbolic_qplex as sq
from symbolic_qplex import Generator, latex
from symbolic_qplex.output.printing import unicode

t, w, T, x, n = sp.symbols("t w T x n")
f = sp.Function("f")
OPEN = [
    f(t).diff(t),
    f(t, x).diff(t, 2, x),
    f(2 * t).diff(t) / 2,
    sp.Mod(t, T),
    sp.Mod(t + 1, 2 * T),
    sp.Sum(f(x) + 1, (x, 0, n)),
    sp.Product(f(x), (x, 1, n)),
    sp.Piecewise((t, t > 1), (2, True)),
    sp.Limit(f(x), x, 0),
    sp.UnevaluatedExpr(t + 1),
]
CLOSED = [sp.floor(t / T), sp.frac(t), sp.besselj(0, t), sp.factorial(n + 1), sp.elliptic_pi(n, t)]
CLOSED += [sp.binomial(n, 2), sp.hyper([1], [2], t), sp.Integral(f(x, n), (x, 0, n), (n, 0, t))]
CONDITIONS = [
    (~((t > 0) & (x > 0)), "not (t > 0 and x > 0)"),
    ((w > 0) & ((t > 0) ^ (x > 0)), "w > 0 and (t > 0 xor x > 0)"),
    (sp.ITE(t > 0, x > 0, w > 0), "(t ≤ 0 or x > 0) and (t > 0 or w > 0)"),
]


@pytest.mark.parametrize("part", OPEN, ids=str)
def test_what_has_no_visible_end_is_bracketed(part):
    alone = latex.inline(part)
    for whole in (w * part * sp.cos(w * t), -part, sp.Pow(part, n, evaluate=False)):
        if whole.has(part):
            assert f"({alone})" in latex.inline(whole).replace(r"\right)", ")")


def test_a_derivative_reads_back():
    expr = f(t).diff(t) * sp.cos(w * t) + w / f(t).diff(t, 2)
    assert sq.read_latex(latex.inline(expr)) == expr


@pytest.mark.parametrize(
    ("expr", "text"),
    [
        (w * sp.Mod(t, T), "w(t mod T)"),
        (1 + sp.Mod(2 * t, T), "1 + ((2t) mod T)"),
        (sp.Mod(t, T) / w, "(t mod T)/w"),
        (w / sp.Mod(t, T), "w/(t mod T)"),
        (sp.Integral(f(x), (x, 0, t)) / w, "(∫₀^t f(x)dx)/w"),
        (sp.sin(t) * sp.floor(t / T), "sin(t) ⌊t/T⌋"),
        (sp.cos(t) * sp.Mod(t, T), "cos(t)(t mod T)"),
        (w * sp.Limit(f(x), x, 0), "w*Limit(f(x), x, 0, dir='+')"),
        *CONDITIONS,
    ],
    ids=str,
)
def test_in_the_terminal(expr, text):
    assert unicode.written(expr) == text


def test_all_of_these_compile(tmp_path, compiled):
    parts = [w * part * sp.cos(w * t) + part**2 / (w + 1) for part in OPEN + CLOSED]
    wide = sp.Array(range(22), (2, 11))
    parts += [*(condition for condition, _ in CONDITIONS), wide, latex.table([[wide, ("as ", wide)]])]
    compiled(latex.write(tmp_path / "a.tex", latex.document(parts)))


def test_an_array_is_a_matrix():
    rows = [[k * t + j for k in range(11)] for j in range(2)]
    for kind in (sp.Array, sp.MutableDenseNDimArray, sp.ImmutableSparseNDimArray):
        assert latex.equation(kind(rows)) == latex.equation(sp.Matrix(rows))
        assert latex.document(kind(rows)) == latex.document(sp.Matrix(rows))
    assert latex.inline(sp.Array([1, t])) == latex.inline(sp.Matrix([1, t]))
    with pytest.raises(sq.QplexError, match="3 indices"):
        latex.inline(sp.Array(range(8), (2, 2, 2)))


def cascade(rates):
    """The state after decay down a ladder, and the populations at a time by mpmath."""
    size = len(rates) + 1
    generator = Generator.from_gksl(None, [unit(k + 1, k, size) for k in range(len(rates))], rates=rates)

    def populations(time):
        with mpmath.workdps(60):
            matrix = mpmath.zeros(size)
            for k, rate in enumerate(rates):
                matrix[k, k], matrix[k + 1, k] = -mpmath.mpf(rate), rate
            return [float(p) for p in mpmath.expm(matrix * time)[:, 0]]

    return generator.propagator(t) @ sq.State.from_density(unit(0, 0, size)), populations


def at(source, time):
    return sq.read_latex(source, notes=[]).subs(t, sp.Rational(time)).evalf(40)


@pytest.mark.parametrize(
    "rates",
    [
        [0.3141592653, 0.3141595],
        [0.3141592653, 0.3141592653 * (1 + 2**-52)],
        [2.718281828e7, 2.718281829e7],
        [1.23456789, 1.2345, 1.23457],
    ],
)
def test_nearly_equal_rates_read_back_right(rates):
    state, populations = cascade(rates)
    level, size = len(rates) - 1, len(rates) + 1
    mean = sq.Observable.from_operator(unit(level, level, size)) @ state
    for time in (0.5 / rates[0], 2 / rates[0]):
        for value in (mean, mean.matrix[0]):
            assert float(at(latex.inline(value), time)) == pytest.approx(populations(time)[level], abs=1e-6)
        exact = [float(p) for p in state.evalf({t: time})]
        assert [float(p) for p in at(latex.inline(state), time)] == pytest.approx(exact, abs=1e-6)


def test_a_narrow_line_keeps_its_width():
    line = 1 / sp.expand((w - 1234.5) ** 2 + 0.0625)
    assert float(sq.read_latex(latex.inline(line)).subs(w, sp.Rational(1234.5))) == pytest.approx(16)


def test_other_floats_keep_six_digits():
    assert latex.inline(0.123456789 * sp.exp(-t) + 0.987654321 * sp.exp(-3 * t)).count("0.123457 ") == 1


def test_a_term_without_a_value_at_the_sampled_points():
    step = sp.Piecewise((1, sp.sqrt(x - 5) > t), (0, True))
    assert "0.25 " in latex.inline(0.25 * sp.exp(-t) + step * sp.exp(-2 * t))
