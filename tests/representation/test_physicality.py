import numpy as np
import pytest
import qutip
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from support import (
    LOWER,
    ONE,
    R,
    X,
    Y,
    Z,
    array,
    assert_close,
    assert_equal,
    gamma,
    kron,
    random_kraus,
    random_model,
    t,
    tau,
    theta,
)

import symbolic_qplex as sq
from symbolic_qplex import Channel, Generator, Measurement, State, frames

lam, p = sp.symbols("lambda p")
T1, T2 = sp.symbols("T1 T2", positive=True)
METHODS = pytest.mark.parametrize("method", ["fast", "paper"])
FRAMES = st.sampled_from([frames.tetrahedron(), frames.pauli4(), frames.sic(3)])

DEPOLARISING = Channel.from_map(lambda rho: lam * rho + (1 - lam) * ONE / 2)
DAMPING = Channel.from_kraus([sp.diag(1, sp.exp(-t / 2 / tau)), sp.sqrt(1 - sp.exp(-t / tau)) * LOWER])
BLOCH = Generator.from_map(
    lambda r: sp.Matrix([[r[1, 1] / T1, -r[0, 1] / T2], [-r[1, 0] / T2, -r[1, 1] / T1]])
)


@METHODS
def test_regions(method):
    verdict = DEPOLARISING.is_physical(method=method)
    assert (verdict.holds, verdict.condition) == (None, (lam >= R(-1, 3)) & (lam <= 1))
    with pytest.raises(sq.QplexError, match="neither"):
        bool(verdict)
    assert BLOCH.is_physical(method=method).condition == (T2 <= 2 * T1)
    assert Channel(DAMPING.matrix).is_physical(method=method).holds is True
    effects = [(ONE + lam * X) / 2, (ONE - lam * X) / 2]
    assert Measurement.from_povm(effects).is_physical(method=method).condition == (lam >= -1) & (lam <= 1)
    assert Generator.from_gksl(X, [sp.sqrt(p) * LOWER]).is_physical(method=method).condition == (p >= 0)


@METHODS
@pytest.mark.parametrize(("excess", "holds"), [(0, True), (R(1, 10**40), False), (-R(1, 10**40), True)])
def test_boundaries_are_decided_exactly(method, excess, holds):
    assert DEPOLARISING.subs({lam: R(-1, 3) - excess}).is_physical(method=method).holds is holds
    assert BLOCH.subs({T1: 1, T2: 2 + excess}).is_physical(method=method).holds is holds
    ket = sp.Matrix([1, sp.I, sp.sqrt(2)]) / 2
    edge = State.from_density((1 + excess) * ket * ket.H - excess * sp.eye(3) / 3)
    assert edge.is_physical(method=method).holds is holds
    assert edge.is_pure().holds is (excess == 0)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (Channel.from_map(lambda rho: rho.T), "not completely positive"),
        (Channel.from_map(lambda rho: LOWER * rho * LOWER), "Hermiticity"),
        (Channel(sp.eye(4) / 2), "trace"),
        (State([1, 0, 0, 0]), "not positive"),
        (State([1, 1, 1, 1]), "not normalised"),
        (Measurement(sp.eye(4)[:3, :]), "not positive|not complete"),
        (Generator(-sp.eye(4)), "trace"),
        (Generator.from_gksl(None, [LOWER]) * -gamma, "rate is negative"),
    ],
)
def test_a_no_says_why(value, words):
    verdict = value.is_physical()
    assert verdict.holds is False is value.is_physical(method="paper").holds
    assert any(word in verdict.reason for word in words.split("|"))


@given(st.integers(0, 999), FRAMES, st.sampled_from([R(-1, 5), 0, R(1, 2), 1, R(21, 20)]))
def test_both_routes_agree_with_qutip_on_channels(seed, frame, weight):
    first, second = (
        Channel.from_kraus(random_kraus(seed + k, frame.dim, k * frame.dim + 1), frame) for k in (0, 1)
    )
    mixture = Channel(weight * first.matrix + (1 - weight) * second.matrix, frame)
    expected = qutip.to_choi(mixture.to_qutip()).eigenenergies().real.min() > -1e-10
    assert mixture.is_physical().holds == expected
    assert frame.dim > 2 or mixture.is_physical(method="paper").holds == expected


@given(st.integers(0, 999), FRAMES, st.sampled_from([-1, 0, R(1, 3)]))
def test_both_routes_agree_on_generators_and_states(seed, frame, weight):
    first, second = (Generator.from_gksl(*random_model(seed + k, frame.dim), frame) for k in (0, 1))
    mixture = first + second * weight
    assert mixture.is_physical().holds is bool(weight >= 0)
    assert frame.dim > 2 or mixture.is_physical(method="paper").holds is bool(weight >= 0)
    hermitian = random_model(seed, frame.dim)[0] / 8
    state = State.from_density(hermitian + (1 - hermitian.trace()) * sp.eye(frame.dim) / frame.dim, frame)
    expected = np.linalg.eigvalsh(array(state.to_density())).min() > -1e-12
    assert state.is_physical().holds == state.is_physical(method="paper").holds == expected


@METHODS
def test_floats_are_judged_with_a_tolerance(method):
    unitary = qutip.rand_unitary(2, seed=1).full()
    matrix = array(Channel.from_unitary(unitary)).real
    assert Channel(matrix).is_physical(method=method).holds is True
    assert Channel(1.000001 * matrix - 0.000001 / 4).is_physical(method=method).holds is False


@pytest.mark.slow
def test_several_qubits():
    unitary = Channel.from_unitary(sp.diag(1, 1, 1, sp.I) * kron(X + Z, ONE) / sp.sqrt(2))
    assert unitary.is_physical(method="paper").holds
    assert Channel(Channel.from_kraus(random_kraus(1, 8, 2)).matrix).is_physical().holds
    transposition = Channel.from_map(lambda rho: rho.T)
    assert unitary.tensor(transposition).is_physical().holds is False


def test_evolution_is_physical_forwards():
    generator = Generator.from_gksl(X + theta * Z, [LOWER])
    assert generator.propagator(t).is_physical().holds
    assert generator.propagator(-1).subs({theta: 1}).is_physical().holds is False
    assert Generator.from_gksl(None, [Z]).propagator(p).is_physical().condition == (p >= 0)


def test_pure_and_hamiltonian():
    assert State.from_density([sp.cos(theta), sp.sin(theta)]).is_pure().holds
    assert State.from_density(sp.diag(p, 1 - p)).is_pure().condition == sp.Eq(p, 0) | sp.Eq(p, 1)
    assert Generator.from_gksl(theta * X + Y).is_hamiltonian().holds
    assert Generator.from_gksl(X, [sp.sqrt(gamma) * Z]).is_hamiltonian().holds is False
    assert Generator.from_gksl(X, [p * Z]).is_hamiltonian().condition == sp.Eq(p, 0)


def test_kraus_operators_from_a_degenerate_choi_state():
    kraus = DEPOLARISING.subs({lam: R(1, 2)}).to_kraus()
    assert_equal(sum((k.H * k for k in kraus), sp.zeros(2)), ONE)
    assert Channel.from_kraus(DAMPING.to_kraus()) == DAMPING
    assert Generator.from_gksl(*BLOCH.to_gksl()) == BLOCH


def test_exact_logarithms():
    assert DAMPING.to_generator(t) == Generator.from_gksl(None, [LOWER / sp.sqrt(tau)])
    assert Channel.from_unitary(sp.diag(1, sp.exp(sp.I * sp.pi / 4))).to_generator().to_gksl() == (
        sp.pi * Z / 8,
        [],
    )
    for drive in (1, R(1, 4), R(1, 8)):
        generator = Generator.from_gksl(drive * X / 2, [LOWER])
        recovered = Channel(generator.propagator(1).matrix).to_generator()
        assert recovered.is_exact
        assert_close(recovered, generator)


def test_numerical_logarithms():
    generator = Generator.from_gksl(X / 2 + Z / 3, [LOWER])
    for channel in (generator.propagator(1), Channel(array(generator.propagator(1)).real)):
        assert not channel.to_generator().is_exact
        assert_close(channel.to_generator(), generator, 1e-10)
        assert channel.is_markovian().holds


def test_the_markov_verdict_claims_no_more_than_it_has_shown():
    pauli = Channel.from_kraus([sp.sqrt(R(k, 10)) * s for k, s in ((7, ONE), (1, X), (2, Y))])
    assert pauli.is_markovian().holds is False
    assert DEPOLARISING.subs({lam: R(-1, 4)}).is_markovian().holds is False
    assert Channel.from_unitary(X).is_markovian().holds is None
    wound_up = Generator.from_gksl(2 * X, [LOWER]).propagator(1)
    assert wound_up.is_markovian().holds is True
    bare = Channel(array(wound_up).real)
    assert bare.to_generator().is_physical().holds is False  # the principal branch is the wrong one
    assert bare.is_markovian().holds is None
    with pytest.raises(sq.QplexError, match="eigenvalue -1"):
        Channel.from_unitary(X).to_generator()
