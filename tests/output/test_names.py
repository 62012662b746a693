"""Short names, indices and bound variables clash with nothing that the user has named."""

import pytest
import sympy as sp
from support import LOWER, Delta, Omega, X, Z, gamma, t, tau
from sympy.core.function import AppliedUndef

import symbolic_qplex as sq
from symbolic_qplex import Generator, latex
from symbolic_qplex.cli import main
from symbolic_qplex.names import plain

T = sp.Symbol("T", positive=True)


def decay(rate):
    return Generator.from_gksl(None, [LOWER, LOWER.T], rates=[gamma, rate]).propagator(t)


def cubic(rate):
    generator = Generator.from_gksl(Omega * X / 2 + Delta * Z, [LOWER], rates=[rate])
    return sq.Observable.from_operator(Z) @ generator.propagator(t) @ sq.State.from_density([1, 0])


def named(name):
    return (
        sp.Function(name[:-3], positive=True)(T) if name.endswith("(T)") else sp.Symbol(name, positive=True)
    )


@pytest.mark.parametrize("name", ["Gamma(T)", "Γ(T)", "Γ", r"\Gamma", "Gamma_1(T)", "Γ₂", "Gamma1"])
def test_a_rate_is_named_like_nothing_else(name):
    names = decay(named(name)).closed_form.definitions
    assert len(names) == 2
    assert plain(name.removesuffix("(T)")) not in {plain(short.name) for short in names}


@pytest.mark.parametrize("name", ["f(T)", "f1", "f_7", "f₂(T)"])
def test_sums_over_roots_take_a_free_letter(name):
    form = cubic(named(name)).closed_form
    assert {str(short)[0] for short, x in form.definitions.items() if isinstance(x, sp.RootSum)} == {"g"}


def test_a_rate_is_not_named_like_the_gamma_function():
    assert all("Gamma" not in short.name for short in decay(sp.gamma(T)).closed_form.definitions)


def test_a_variable_of_integration_is_named_like_no_function():
    generator = Generator.from_gksl(None, [LOWER], rates=[sp.Function("s", positive=True)(t)], time=t)
    [integral] = generator.propagator(tau).matrix.atoms(sp.Integral)
    assert integral.variables[0].name not in {call.name for call in integral.atoms(AppliedUndef)}


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("k", r"f_{j} = \sum_{q(z) = 0} \frac{z^{j}"),
        ("k(T)", r"f_{j} = \sum_{q(z) = 0} \frac{z^{j}"),
        ("q(T)", r"f_{k} = \sum_{Q(z) = 0}"),
        ("z(T)", r"\sum_{q(\zeta) = 0}"),
        ("e(T)", r"\mathrm{e}^{"),
    ],
)
def test_the_letters_of_a_sum_over_roots(name, printed):
    assert printed in latex.inline(cubic(named(name)))


s, j, d = sp.symbols("s j d")
f = sp.Function("f")


@pytest.mark.parametrize(
    ("expr", "printed"),
    [
        (sp.Function("s")(t) * sp.Integral(f(s), (s, 0, t)), r"s(t) \int_{0}^{t} f(\sigma)\,d\sigma"),
        (d * sp.Integral(f(t), (t, 0, t)), r"d \int_{0}^{t} f(s)\,\mathrm{d}s"),
        (j * sp.Sum(f(j), (j, 0, 3)), r"\sum_{l = 0}^{3} f(l)"),
        (sp.Symbol("Γ") * sp.gamma(T), r"\Gamma \operatorname{gamma}(T)"),
        (sp.Symbol("J_0") * sp.besselj(0, T), r"\operatorname{besselj}(0, T)"),
        (sp.Symbol("Theta") * sp.Heaviside(s), r"\Theta \operatorname{Heaviside}(s)"),
    ],
)
def test_bound_variables_and_special_functions(expr, printed):
    assert printed in latex.inline(expr)


def test_entries_are_named_like_no_function_and_not_like_the_left_side():
    terms = sp.expand((gamma + Omega + sp.Function("a")(t) + 1) ** 4).args
    long = sp.Add(*((k * k + 2) * term for k, term in enumerate(terms)))
    source = latex.equation([[long, long * tau + 1]], "b")
    assert [f"${letter} =" in source for letter in "abc"] == [False, False, True]


def test_the_index_in_the_terminal(tmp_path, capsys):
    (tmp_path / "m.toml").write_text(
        'hamiltonian = "W*X + D*Z"\njumps = ["sqrt(k)*|0><1|"]\ninitial = "|0>"\nobservables = { z = "Z" }\n'
        'parameters = { W = "positive", D = "real", k = "positive" }\n'
    )
    assert main(["derive", str(tmp_path / "m.toml"), "--only", "observables"]) == 0
    assert "f_j are sums" in capsys.readouterr().out
