"""Short names, indices and bound variables clash with nothing that the user has named."""

import pytest
import sympy as sp
from support import LOWER, Delta, Omega, X, Z, gamma, t, tau
from sympy.core.function import AppliedUndef

import symbolic_qplex as sq
from symbolic_qplex import Generator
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
