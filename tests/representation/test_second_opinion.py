"""Faults that the solver and the exact proof would share. Only the numerical comparison can see them."""

import math

import pytest
import sympy as sp
from envelopes import on
from support import LOWER, Omega, X, Z, gamma, t
from sympy import cos, exp, sin

import symbolic_qplex as sq
from symbolic_qplex import Generator, State
from symbolic_qplex.exact.algebra.matrices import inputs
from symbolic_qplex.exact.solving import analytic, switches
from symbolic_qplex.exact.solving.wave_sums import Expansion
from symbolic_qplex.representation.time_dependent import second_opinion

EXCITED, N = State.from_density([0, 1]), LOWER.T * LOWER


@pytest.fixture(autouse=True)
def no_remembered_derivatives():
    sp.core.cache.clear_cache()
    yield
    sp.core.cache.clear_cache()


def decay(rate):
    generator = Generator.from_gksl(None, [LOWER], rates=[rate], time=t)
    return generator.evolve(EXCITED, t).expectation(N, readout=True)


def wrong_derivative(monkeypatch):
    """d sin(x)/dx = 2 cos(x), for the solver and for the proof."""
    monkeypatch.setattr(sp.sin, "fdiff", lambda self, argindex=1: 2 * cos(self.args[0]))
    return cos(t) * exp(sin(t)), math.exp(1 - math.exp(math.sin(3)))


def unseen_switch(monkeypatch):
    """Every function passes for analytic, so a zero derivative is taken for a constant."""
    monkeypatch.setattr(analytic, "margins", lambda exprs, t: [])
    monkeypatch.setattr(
        switches, "intervals", lambda exprs, t, until=None: [switches.Interval(sp.S.Zero, exprs, sp.false)]
    )
    return on(sin(2 * t) > 0) + 1 / (1 + t), math.exp(-math.pi / 2) / 4


@pytest.mark.parametrize("fault", [wrong_derivative, unseen_switch])
def test_a_wrong_formula_is_not_handed_over(monkeypatch, fault):
    rate, at_three = fault(monkeypatch)
    for ask in (lambda x: x.matrix, lambda x: x.closed_form.matrix, sq.latex.inline):
        with pytest.raises(sq.QplexError, match="differs from a numerical solution"):
            ask(decay(rate))
    assert decay(rate).prove().holds is False
    assert float(decay(rate).evalf({t: 3})[0]) == pytest.approx(at_three)

    monkeypatch.setattr(second_opinion, "check_ordering", lambda *_: [])
    monkeypatch.setattr(second_opinion, "agrees", lambda *_: True)
    unchecked = decay(rate)  # the exact proof alone is fooled
    assert unchecked.prove().holds is True
    assert float(unchecked[0].subs(t, 3)) != pytest.approx(at_three, rel=0.01)


@pytest.mark.parametrize("piece", range(3))
def test_every_piece_is_compared(monkeypatch, piece):
    original = switches.intervals

    def spoiled(*arguments):
        found = list(original(*arguments))
        formulas = [x if x in (1, sp.I) else x * sp.Rational(1001, 1000) for x in found[piece].formulas]
        found[piece] = found[piece]._replace(formulas=formulas)
        return found

    monkeypatch.setattr(switches, "intervals", spoiled)
    with pytest.raises(sq.QplexError, match="differs from a numerical solution"):
        _ = decay(sp.Piecewise((2, t < 1), (3, t < sp.Rational(101, 100)), (t, True))).matrix


def test_a_slow_rate_beside_an_optical_frequency_is_compared(monkeypatch):
    rate, _ = wrong_derivative(monkeypatch)
    generator = Generator.from_gksl(10**15 * Z, [LOWER], rates=[rate], time=t)
    with pytest.raises(sq.QplexError, match="differs from a numerical solution"):
        _ = generator.propagator(t).matrix


def test_a_fault_in_printing(monkeypatch):
    original = Expansion.to_sympy
    monkeypatch.setattr(
        Expansion, "to_sympy", lambda *arguments: original(*arguments) * sp.Rational(1001, 1000)
    )
    with pytest.raises(sq.QplexError, match="printed formula differs"):
        _ = decay(t).matrix


QUESTIONS = {
    "propagator": lambda atom: atom.propagator(t),
    "mean": lambda atom: atom.evolve(EXCITED, t).expectation(Z, readout=True),
    "steady state": lambda atom: atom.steady_state(),
    "limit": lambda atom: atom.steady_state(EXCITED),
    "correlation": lambda atom: atom.correlation(LOWER.T, LOWER, t, readout=True),
    "spectrum": lambda atom: atom.power_spectrum(LOWER.T, LOWER, sp.Symbol("w", real=True), readout=True),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_no_proof_of_a_model_that_was_misread(monkeypatch, name):
    """The normal form is wrong from the start, so everything exact agrees with it."""
    monkeypatch.setattr(inputs, "_with_real_radicals", lambda entry: entry.xreplace({Omega: 2 * Omega}))
    verdict = QUESTIONS[name](Generator.from_gksl(Omega * X, [sp.sqrt(gamma) * LOWER])).prove()
    assert verdict.holds is False and "numerical solution" in verdict.reason
