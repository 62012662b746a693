"""Floats over fifteen orders of magnitude, threads, and the caller's precision."""

from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest
import qutip
import sympy as sp
from support import LOWER, ONE, Omega, R, X, Y, Z, array, assert_close, gamma, t, unit

import symbolic_qplex as sq
from symbolic_qplex import Channel, Generator, State

x, y = sp.symbols("x y", real=True)
GHZ, OPTICAL = 2 * np.pi * 5.123456e9, 2 * np.pi * 4.29228004e14
FREQUENCIES = pytest.mark.parametrize("omega", [GHZ, OPTICAL])
GROUND, EXCITED = State.from_density([1, 0]), State.from_density([0, 1])
x_, y_, z_, lower = (array(m) for m in (X, Y, Z, LOWER))
TURN = qutip.rand_unitary(4, seed=3).full()


@FREQUENCIES
@pytest.mark.parametrize("axis", [z_, x_, y_, (x_ + y_ + z_) / 1.7])
def test_a_rate_is_not_lost_beside_a_frequency(omega, axis):
    free, decay = Generator.from_gksl(omega * axis / 2), Generator.from_gksl(None, [sp.sqrt(gamma) * LOWER])
    assert free.is_hamiltonian().holds is True
    for loss in (decay, decay.subs({gamma: 1}), decay.subs({gamma: 0.7123456789})):
        assert (free + loss).is_hamiltonian().holds is False
        assert (free + loss).is_physical().holds is True
        assert (free - loss).is_physical().holds is False
        assert len((free + loss).to_gksl()[1]) == 1
        assert free + loss != free + loss * 2
        assert sq.compare(free + loss, free + loss * 2).equal is False


def ways(omega):
    liouvillian = qutip.liouvillian(qutip.Qobj(omega * z_ / 2), [qutip.Qobj(lower)])
    yield Generator.from_gksl(omega * z_ / 2, [lower])
    yield Generator.from_gksl(Omega * Z / 2, [LOWER]).subs({Omega: omega})
    yield Generator(liouvillian)
    yield Generator.from_map(
        lambda r: (
            -sp.I * omega / 2 * (Z * r - r * Z)
            + LOWER * r * LOWER.T
            - (unit(1, 1, 2) * r + r * unit(1, 1, 2)) / 2
        )
    )


@FREQUENCIES
def test_dynamics_in_si_units(omega):
    for generator in ways(omega):
        assert generator.steady_state() == generator.steady_state(EXCITED) == GROUND
        assert sorted(complex(value).real for value in generator.spectrum()) == pytest.approx(
            [-1, -0.5, -0.5, 0]
        )
        state = generator.evolve(State.from_density([0.6, 0.8]), t)
        assert float(state.expectation(unit(1, 1, 2)).subs(t, 2)) == pytest.approx(0.64 * np.exp(-2))
        assert_close(state.lambdify(t)(2.0), array(state.evalf({t: 2})).real, 1e-9)
        assert generator.propagator(t).prove().holds


def test_a_frame_of_floats_keeps_a_rate_beside_gigahertz():
    generator = Generator.from_gksl(GHZ * (z_ + 0.3 * x_) / 2, [lower])
    framed = Generator(array(generator).real)
    assert (framed.is_physical().holds, framed.is_hamiltonian().holds) == (True, False)
    assert_close(framed.steady_state(), generator.steady_state(), 1e-4)
    assert Generator(array(generator.hamiltonian_part()).real).is_hamiltonian().holds
    dephasing = Generator.from_gksl(GHZ * (z_ + 0.3 * x_), [z_ + 0.3 * x_])
    assert len(Generator(array(dephasing).real).steady_states()) == 2


def test_a_slow_rate_beside_a_fast_one():
    fast, slow = np.sqrt(1.234567891e9) * array(unit(1, 2)), np.sqrt(1.234567891e-6) * array(unit(0, 1))
    generator = Generator.from_gksl(None, [fast, slow])
    assert generator.steady_state() == State.from_density([1, 0, 0])
    assert len(generator.to_gksl()[1]) == 2
    assert (
        Generator.from_gksl(None, [fast]) - Generator.from_gksl(None, [slow])
    ).is_physical().holds is False


def test_a_loss_in_a_hamiltonian_is_no_rounding():
    with pytest.raises(sq.QplexError, match="not Hermitian"):
        Generator.from_gksl(np.diag([0, GHZ - 0.5j]))
    with pytest.warns(sq.QplexWarning, match="jump operator"):
        Generator.from_gksl(np.diag([0, OPTICAL - 0.5j]))


@pytest.mark.parametrize("size", [1.23456789e-6, 1.23456789e-14, 1.23456789e9])
@pytest.mark.parametrize("method", ["fast", "paper"])
def test_no_term_with_a_symbol_is_dropped(size, method):
    state = State.from_density(ONE / 2 + size * (x * X + y * Z))
    condition = state.is_physical(method=method).condition
    assert [bool(condition.subs({x: c / size, y: c / size})) for c in (0.35, 0.36)] == [True, False]
    assert sq.compare(1.23456789 + size * x, 1.23456789).equal is not True
    assert state != State.from_density(ONE / 2)


def test_rounding_beside_a_symbol_is_still_rounding():
    first, second = (sp.Matrix(qutip.rand_unitary(2, seed=seed).full()) for seed in (1, 2))
    channel = Channel.from_kraus([sp.sqrt(1 - x) * first, sp.sqrt(x) * second])
    condition = channel.is_physical().condition
    assert [bool(condition.subs(x, value)) for value in (-0.1, 0.5, 1.1)] == [False, True, False]
    rate = 0.3456789123
    assert (
        (Generator.from_gksl(X, [np.sqrt(rate) * lower]) - Generator.from_gksl(None, [lower]) * rate)
        .is_hamiltonian()
        .holds
    )


def test_small_numbers_are_shown():
    assert State.from_density(np.diag([1, 1.23456789e-20])).to_density()[1, 1] == pytest.approx(
        1.23456789e-20, abs=0
    )
    assert Generator.from_gksl(OPTICAL * z_ + 0.1234567 * x_).to_gksl()[0][0, 1] == pytest.approx(0.1234567)


@pytest.mark.parametrize("scale", [1, GHZ, 1e-9])
def test_double_levels_in_a_generic_basis(scale):
    hamiltonian = scale * TURN @ np.diag([0.3, 0.3, 1.234567, 1.234567]) @ TURN.conj().T
    generator = Generator.from_gksl(hamiltonian)
    spectrum = {complex(value): count for value, count in generator.spectrum().items()}
    assert list(spectrum.values()) == [4, 8, 4]
    assert list(spectrum) == pytest.approx([0.934567j * scale, 0, -0.934567j * scale], abs=0, rel=1e-12)
    assert len(generator.steady_states()) == 8
    projector = TURN[:, :2] @ TURN[:, :2].conj().T
    rho = np.diag([1.0, 0, 0, 0])
    expected = sum(p @ rho @ p for p in (projector, np.eye(4) - projector))
    assert_close(generator.steady_state(State.from_density(rho)).to_density(), expected, 1e-10)


def test_a_dark_space_in_a_generic_basis():
    jump = TURN @ array(unit(0, 3, 4)) @ TURN.conj().T
    with pytest.raises(sq.QplexError, match="9 independent"):
        Generator.from_gksl(None, [jump]).steady_state()


def test_threads_change_nothing():
    propagator = Generator.from_gksl(Omega * X + Z / 3, [LOWER]).propagator(t)

    def work(k):
        digits = (50, 15, 200)[k % 3]
        return [value._mpf_ for value in propagator.evalf({Omega: R(k, 7), t: 2}, digits)], sq.compare(
            sp.sqrt(k + 2), k
        ).equal

    before = mpmath.mp.prec, flint.ctx.prec
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, range(60)))
    assert together == list(map(work, range(60)))
    assert (mpmath.mp.prec, flint.ctx.prec) == before


@pytest.mark.parametrize("digits", [5, 80])
def test_the_callers_precision_changes_nothing(digits):
    def results():
        generator = Generator.from_gksl(0.123456789 * X, [0.987654321 * LOWER])
        state = State([0.123456789, 0.2, 0.3, 0.376543211])
        found = [
            state.matrix,
            generator.propagator(t).matrix,
            generator.spectrum(),
            generator.propagator(1).to_generator().matrix,
        ]
        return [*found, [value._mpf_ for value in state.evalf()], sq.latex.inline(state)]

    with mpmath.workdps(digits), flint.ctx.workprec(digits):
        changed = results()
        assert (mpmath.mp.dps, flint.ctx.prec) == (digits, digits)
    assert changed == results()
    assert float(changed[0][0]) == 0.123456789


def test_lambdify_sees_terms_cancel():
    """The normal form of cos(23/7) beside sin(15/7) has degree 100 in cos(1/7)."""
    k = sp.Symbol("k", real=True)
    hamiltonian = sp.Matrix([[sp.cos(sp.S(23) / 7), 0, 1], [0, 0, k], [1, k, sp.sin(sp.S(15) / 7)]])
    limit = Generator.from_gksl(hamiltonian).steady_state(State.from_density([1, 0, 0]))
    _, vectors = np.linalg.eigh(array(hamiltonian.subs(k, 1)))
    expected = State.from_density(vectors * abs(vectors[0]) ** 2 @ vectors.conj().T)
    assert limit.lambdify(k)(1.0) == pytest.approx(array(expected), abs=1e-10)


def test_rounding_noise_is_no_short_decimal():
    assert not sq.Channel.from_unitary(np.diag([1, np.exp(3.1234567e-15j)])).is_exact
