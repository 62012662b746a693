"""Every kind of public result, by every way out of the package. A new kind joins `KINDS` with one line."""

import functools
import math
import pickle
import time
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest
import qutip
import sympy as sp
from envelopes import on
from support import LOWER, ONE, Delta, Omega, R, X, Y, Z, array, assert_close, gamma, kron, t
from sympy import I, cos, exp, sin, sqrt
from sympy.physics.quantum import Dagger
from sympy.physics.quantum.boson import BosonOp

import symbolic_qplex as sq
from symbolic_qplex import Channel, Generator, Measurement, Observable, State, budget
from symbolic_qplex.exact.numerics import balls
from symbolic_qplex.exact.numerics.estimates import Estimate
from symbolic_qplex.representation.internal import stored

GROUND, PLUS, N = State.from_density([1, 0]), State.from_density([R(3, 5), R(4, 5)]), LOWER.T * LOWER
GENERIC = {Omega: R(7, 10), gamma: R(13, 10), Delta: R(-2, 5), t: R(9, 10)}
A = BosonOp("a")
CRITICAL = {gamma: 4, Omega: 1}


class Kind(NamedTuple):
    """`build` takes the options for a budget. At `special` the generic formula breaks down, if anywhere."""

    build: object
    special: dict | None = None


def atom(extra=0):
    return Generator.from_gksl(Omega * X / 2 + extra * Z, [sqrt(gamma) * LOWER])


def varying(hamiltonian, rate=gamma):
    return Generator.from_gksl(hamiltonian, [LOWER], rates=[rate], time=t)


def lab():
    return varying(5 * N + Omega * (exp(5 * I * t) * LOWER + exp(-5 * I * t) * LOWER.T) / 2)


def mean(generator, **options):
    return generator.evolve(PLUS, t, **options).expectation(X + Y + N, readout=True)


def damping():
    return Channel.from_kraus([sp.diag(1, cos(Omega * t)), sin(Omega * t) * LOWER])


def mode():
    return sq.MasterEquation(Omega * (A + Dagger(A)) + (A**2 + Dagger(A) ** 2) / 8, [A], rates=[gamma + 1])


def by_qutip():
    return Generator(qutip.liouvillian(qutip.sigmax(), [qutip.destroy(2)])) * gamma


KINDS = {
    "state": Kind(lambda **_: State.from_density([cos(Delta), I * sin(Delta)])),
    "channel": Kind(lambda **_: damping()),
    "measurement": Kind(
        lambda **o: Measurement.from_povm([N, ONE - N]) @ atom().propagator(t, **o), CRITICAL
    ),
    "observable": Kind(lambda **_: Observable.from_operator(Delta * X + Z)),
    "generator": Kind(lambda **_: atom(Delta)),
    "generator in time": Kind(lambda **_: varying(on(t < 1) * Omega * X, sp.Mod(t, 2))),
    "generator of a channel": Kind(
        lambda **_: Channel.from_basis(sp.diag(1, *[exp(-gamma)] * 3), "pauli").to_generator()
    ),
    "time-local generator": Kind(lambda **_: damping().time_local_generator(t)),
    "propagator": Kind(lambda **o: atom().propagator(t, **o), CRITICAL),
    "propagator of subsystems": Kind(lambda **o: atom().tensor(varying(None)).propagator(t, **o), CRITICAL),
    "propagator in time": Kind(lambda **o: lab().propagator(t, **o), CRITICAL),
    "composition": Kind(lambda **o: damping() @ atom().propagator(t, **o), CRITICAL),
    "evolved state": Kind(lambda **o: atom().evolve(GROUND, t, **o), CRITICAL),
    "marginal": Kind(
        lambda **o: atom().tensor(atom()).evolve(PLUS.tensor(GROUND), t, **o).partial_trace(0), CRITICAL
    ),
    "probabilities": Kind(
        lambda **o: Measurement.from_povm([N, ONE - N]) @ atom().evolve(GROUND, t, **o), CRITICAL
    ),
    "mean": Kind(lambda **o: mean(atom(), **o), CRITICAL),
    "mean with a sum over roots": Kind(lambda **o: mean(atom(Delta), **o), {Delta: 0, gamma: 4, Omega: 1}),
    "mean of floats": Kind(lambda **o: mean(Generator.from_gksl(0.7123456789 * X, [LOWER]), **o)),
    "mean in pieces": Kind(lambda **o: mean(varying(on(t < R(1, 2)) * Omega * X / 2), **o), CRITICAL),
    "mean with an integral": Kind(lambda **o: mean(varying(None, gamma * exp(sin(t))), **o)),
    "mean before a pole": Kind(lambda **o: mean(varying(None, 1 / (cos(t) + gamma * t)), **o)),
    "mean at a resonance": Kind(
        lambda **o: mean(varying(cos(Omega * t) * cos(gamma * t) * Z, 1), **o), {Omega: 1, gamma: 1}
    ),
    "steady state": Kind(lambda **o: atom(Delta).steady_state(**o)),
    "steady state of a map": Kind(
        lambda **o: Generator.from_map(lambda r: gamma * (N - r) - I * (X * r - r * X)).steady_state(**o)
    ),
    "steady state from QuTiP": Kind(lambda **o: (by_qutip() + atom()).steady_state(**o)),
    "periodic state": Kind(lambda **o: lab().steady_state(**o)),
    "limit": Kind(lambda **o: Generator.from_gksl(Delta * X, [Z]).steady_state(PLUS, **o), {Delta: 0}),
    "correlation": Kind(lambda **o: atom().correlation(LOWER.T, LOWER, t, readout=True, **o), CRITICAL),
    "correlation at a negative lag": Kind(
        lambda **o: atom().correlation(X, LOWER, Delta, readout=True, **o), {Delta: -1}
    ),
    "spectrum": Kind(lambda **o: atom().power_spectrum(LOWER.T, LOWER, Delta, readout=True, **o)),
    "mean of an oscillator": Kind(lambda **o: mode().expectation(A**2, t, {A: 2}, readout=True, **o)),
    "steady mean of an oscillator": Kind(lambda **o: mode().steady_expectation(A**2, readout=True, **o)),
    "correlation of an oscillator": Kind(
        lambda **o: mode().correlation(A, Dagger(A), Delta, readout=True, **o), {Delta: -1}
    ),
    "spectrum of an oscillator": Kind(lambda **o: mode().power_spectrum(A, A, Delta, readout=True, **o)),
    "product with a steady state": Kind(
        lambda **o: atom().steady_state(**o).tensor(PLUS).expectation(kron(Y, X), readout=True)
    ),
}
EACH = pytest.mark.parametrize("name", KINDS)


@functools.cache
def built(name):
    return KINDS[name].build()


@pytest.fixture
def result(name):
    return built(name)


def first_row(matrix, point):
    return np.array([complex(entry.subs(point).evalf()) for entry in matrix[0, :]])


@EACH
def test_pickling(result):
    expected = result.evalf(GENERIC), result.matrix, result.singular  # whatever these leave behind goes along
    result.lambdify()
    copy = pickle.loads(pickle.dumps(result))
    assert (type(copy), copy.evalf(GENERIC), copy.matrix, copy.singular) == (type(result), *expected)


@EACH
def test_the_formula_evalf_subs_and_lambdify_agree(name, result):
    special = KINDS[name].special
    for point in [GENERIC] + ([GENERIC | special] if special else []):
        expected = array(result.evalf(point))
        tolerance = 1e-8 * abs(expected).max()
        assert_close(result.lambdify(*point)(*map(float, point.values())), expected, tolerance)
        if point is GENERIC and result.singular.subs(point) is sp.false:
            assert_close(first_row(result.matrix, point), expected[0], tolerance)
        elif special:
            assert result.singular.subs(point) is sp.true
        assert_close(first_row(result.subs(point).matrix, {}), expected[0], tolerance)


@EACH
def test_a_proof_where_there_is_an_equation(result):
    has_equation = hasattr(result, "prove") and not stored(result).given.is_explicit
    assert (result.prove().holds if hasattr(result, "prove") else None) is (has_equation or None)


@EACH
def test_a_budget_ends_every_route(name, monkeypatch):
    """The clock leaps ahead in the middle of the numbers."""

    def late(*_, **__):
        with mock.patch.object(budget, "time", mock.Mock(monotonic=lambda: math.inf, sleep=time.sleep)):
            budget.checkpoint()

    if stored(fresh := KINDS[name].build()).given.is_explicit:
        pytest.skip("a plain matrix has no budget")
    function = fresh.lambdify(*GENERIC)
    with monkeypatch.context() as patch:
        patch.setattr(balls, "converge", late)
        patch.setattr(Estimate, "map", late)
        for ask in (lambda: fresh.evalf(GENERIC), lambda: function(1, 1, 1, 1)):
            with pytest.raises(sq.QplexError, match="time budget"):
                ask()
    assert fresh.evalf(GENERIC) == built(name).evalf(GENERIC)
    if "o" in KINDS[name].build.__code__.co_varnames:
        with pytest.raises(sq.QplexError, match="time budget"):
            _ = KINDS[name].build(budget=1e-9).matrix


@pytest.mark.slow
def test_latex_that_compiles(tmp_path, compiled):
    parts = []
    for name in KINDS:
        if max((found := built(name)).matrix.shape) <= 4:
            parts += [sq.latex.section(name), sq.latex.equation(found), sq.latex.equation(found.singular)]
    (tmp_path / "all.tex").write_text(sq.latex.document(parts), encoding="utf-8")
    assert "Output written" in compiled(tmp_path / "all.tex")
