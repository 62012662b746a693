import functools
import pickle

import mpmath
import numpy as np
import pytest
import qutip
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit import quantum_info as qi
from qiskit.circuit.library import CXGate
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
    theta,
    trace_formula,
)

import symbolic_qplex as sq
from symbolic_qplex import Channel, Generator, Measurement, State, frames

p = sp.Symbol("p")
HADAMARD, CX = (X + Z) / sp.sqrt(2), sp.diag(ONE, X)
DAMPING = [sp.diag(1, sp.sqrt(1 - p)), sp.sqrt(p) * LOWER]
FRAMES = st.sampled_from([frames.tetrahedron(), frames.pauli4(), frames.sic(3), frames.random_mic(3)])
SEEDS = st.integers(0, 1000)


@given(SEEDS, FRAMES)
def test_channels_follow_the_trace_formula(seed, frame):
    kraus = random_kraus(seed, frame.dim, 2)
    channel = Channel.from_kraus(kraus, frame)
    assert_close(channel, trace_formula(lambda e: sum(array(k) @ e @ array(k.H) for k in kraus), frame), 1e-9)
    assert (
        Channel.from_kraus(channel.to_kraus(), frame)
        == channel
        == Channel.from_choi(channel.to_choi(), frame)
    )
    assert Channel(channel.matrix, frame) == channel == Channel.from_choi(channel.choi_vector())


@given(SEEDS, FRAMES)
def test_generators_agree_with_qutip(seed, frame):
    hamiltonian, jumps = random_model(seed, frame.dim)
    generator = Generator.from_gksl(hamiltonian, jumps, frame)
    liouvillian = qutip.liouvillian(qutip.Qobj(array(hamiltonian)), [qutip.Qobj(array(a)) for a in jumps])
    assert_close(generator, trace_formula(lambda e: liouvillian(qutip.Qobj(e)).full(), frame), 1e-8)
    assert_close(generator.to_qutip().full(), liouvillian.full())
    assert (
        Generator.from_map(liouvillian, frame)
        == generator
        == Generator.from_gksl(*generator.to_gksl(), frame)
    )


def test_toffoli_follows_the_trace_formula():
    toffoli = sp.diag(sp.eye(6), X)
    u = array(toffoli)
    assert_close(Channel.from_unitary(toffoli).matrix, trace_formula(lambda e: u @ e @ u, frames.default(8)))


def test_dimensions_may_differ():
    kraus = [[[1, 0, 0], [0, 1, 0]], [[0, 0, 1], [0, 0, 0]]]
    channel = Channel.from_kraus(kraus)
    assert channel.matrix.shape == (4, 9)
    assert channel.is_physical().holds
    assert (channel @ State.from_density([0, 0, 1])).to_density() == sp.diag(1, 0)
    assert (
        Channel.from_choi(channel.to_choi(), frames.sic(3))
        == channel
        == Channel.from_kraus(channel.to_kraus())
    )
    assert_close(channel.to_qiskit().data, qi.SuperOp(qi.Kraus([np.array(k) for k in kraus])).data)
    assert Channel.from_map(channel.to_qutip()) == channel


def test_the_choi_state_has_trace_one_and_the_input_first():
    reset = Channel.from_kraus([sp.diag(1, 0), LOWER])
    assert reset.to_choi() == kron(ONE / 2, sp.diag(1, 0))


@pytest.mark.parametrize(
    "wrap",
    [sp.Matrix, sp.Matrix.tolist, array, lambda m: qutip.Qobj(array(m)), lambda m: qi.Operator(array(m))],
)
def test_operators_may_come_from_any_library(wrap):
    unitary = sp.Matrix(kron(HADAMARD, sp.diag(1, sp.exp(sp.I * sp.pi / 4))) * CX)
    channel = Channel.from_unitary(wrap(unitary))
    assert channel.is_exact
    assert channel.matrix == Channel.from_unitary(unitary).matrix


def test_qiskit_circuits_keep_their_qubit_numbers():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    channel = Channel.from_unitary(circuit)
    assert channel == Channel.from_unitary(CX) == Channel.from_unitary(CXGate())
    assert channel.to_qiskit(reverse_qubits=True) == qi.SuperOp(circuit)
    state = State.from_density([0, 0, 1, 0])
    assert state.to_qiskit(reverse_qubits=True).probabilities([0]).tolist() == [0, 1]
    assert state.to_qutip().ptrace(0) == qutip.fock_dm(2, 1)


def test_foreign_choi_matrices_keep_their_normalisation():
    channel = Channel.from_kraus(DAMPING).subs({p: R(1, 4)})
    kraus = [array(k.subs(p, R(1, 4))) for k in DAMPING]
    assert Channel.from_choi(qi.Choi(qi.Kraus(kraus))) == channel == Channel.from_kraus(qi.Kraus(kraus))
    assert Channel.from_choi(qutip.kraus_to_choi([qutip.Qobj(k) for k in kraus])) == channel
    assert_close(qi.Choi(channel.to_qiskit()).data / 2, channel.to_choi())


def test_composition_and_tensor_products_are_those_of_the_matrices():
    a, b = Channel.from_kraus(DAMPING), Channel.from_unitary(HADAMARD)
    c = Channel.from_unitary(sp.diag(1, sp.I, -1))
    state, reading = (
        State.from_density([R(3, 5), R(4, 5)]),
        Measurement.from_povm([sp.diag(1, 0), sp.diag(0, 1)]),
    )
    assert_equal(a @ b, a.matrix * b.matrix)
    assert_equal(a.tensor(c), kron(a.matrix, c.matrix))
    assert_equal(
        a.tensor(b) @ Channel.from_unitary(CX), kron(a.matrix, b.matrix) * Channel.from_unitary(CX).matrix
    )
    assert_equal(reading.tensor(reading @ b), kron(reading.matrix, reading.matrix * b.matrix))
    assert_equal(reading @ a @ state, [1 - R(16, 25) * (1 - p), R(16, 25) * (1 - p)])
    assert_equal(state.tensor(b @ state).to_density(), kron(state.to_density(), (b @ state).to_density()))
    assert (reading @ b).to_povm() == ((ONE + X) / 2, (ONE - X) / 2)


def test_generators_of_independent_systems_add():
    a, b = Generator.from_gksl(X, [LOWER]), Generator.from_gksl(Z * gamma)
    assert a.tensor(b) == Generator.from_gksl(kron(X, ONE) + kron(ONE, Z) * gamma, [kron(LOWER, ONE)])
    assert a + 2 * b == Generator.from_gksl(X + 2 * gamma * Z, [LOWER])


def test_large_products_are_applied_factor_by_factor():
    ghz = State.from_density(sp.Matrix([1] + [0] * 62 + [1]) / sp.sqrt(2))
    flips = functools.reduce(Channel.tensor, [Channel.from_unitary(X)] + [Channel.from_unitary(ONE)] * 5)
    assert (flips @ ghz).partial_trace([2, 3, 4, 5]).to_density() == sp.diag(0, 1, 1, 0) / 2
    effect = functools.reduce(np.kron, [array(frames.tetrahedron().effects[k]) for k in (0, 0, 0, 0, 1, 2)])
    assert complex(ghz.matrix[6]) == pytest.approx(np.trace(effect @ array(ghz.to_density())))


def test_change_of_frame():
    old, new = frames.tetrahedron(), frames.rotated_tetrahedron(theta)
    channel, turn = Channel.from_kraus(DAMPING), Channel.transition(old, new)
    assert_equal(channel.to_frame(new).matrix * turn.matrix, turn.matrix * channel.matrix)
    assert channel.to_frame(new).subs({theta: 0}) == channel
    assert_equal(State.from_density([1, 0]).to_frame(new), turn.matrix * State.from_density([1, 0]).matrix)


def test_a_map_may_assume_unit_trace():
    assert_equal(
        Channel.from_map(lambda rho: p * rho + (1 - p) * ONE / 2), p * sp.eye(4) + (1 - p) * sp.ones(4) / 4
    )


@pytest.mark.parametrize("name", ["gamma", "beta", "lambda", "S", "N", "E", "I", "x y", r"\Omega_1"])
def test_symbols_come_back_as_they_were(name):
    symbol = sp.Symbol(name)
    generator = Generator.from_gksl(symbol * X)
    assert generator.matrix.free_symbols == {symbol}
    assert generator.subs({name: 2}) == Generator.from_gksl(2 * X)
    assert_close(generator.lambdify()(2), Generator.from_gksl(2 * X))


def test_a_rotation_by_a_plain_symbol_is_real():
    matrix = Channel.from_unitary(sp.diag(1, sp.exp(sp.I * p))).matrix
    assert not matrix.has(sp.I, sp.exp, sp.conjugate, sp.re)


def test_a_complex_symbol_is_complex():
    g = sp.Symbol("g", complex=True)
    generator = Generator.from_gksl(g * LOWER + g.conjugate() * LOWER.T)
    assert generator.subs({g: 1 - 2 * sp.I}) == Generator.from_gksl(X + 2 * Y)


def test_objects_are_immutable_and_picklable():
    generator = Generator.from_gksl(X * theta + Z, [LOWER * sp.sqrt(gamma)])
    objects = [
        generator,
        generator.propagator(t),
        Channel.from_kraus(DAMPING),
        State([1, 0, 0, p]),
        Measurement([[1] * 4]),
    ]
    for value in objects:
        copy = pickle.loads(pickle.dumps(value))
        assert (type(copy), copy.matrix, copy.frame) == (type(value), value.matrix, value.frame)
        assert isinstance(value.matrix, sp.ImmutableMatrix)
        with pytest.raises(AttributeError):
            value.frame = None


def test_evalf_has_all_its_digits_despite_cancellation():
    state = State([sp.exp(p) - 1, 0, 0, 2 - sp.exp(p)])
    with mpmath.workdps(60):
        value = state.evalf({p: R(1, 10**40)}, digits=50)
        assert abs(value[0] / mpmath.expm1(mpmath.mpf(10) ** -40) - 1) < 1e-50
    assert value[1] == 0


def test_other_floats_make_an_object_inexact():
    unitary = qi.random_unitary(4, seed=1).data
    channel = Channel.from_unitary(unitary)
    assert not channel.is_exact
    assert all(entry.is_Float for entry in channel.matrix)
    assert_close(channel.matrix, trace_formula(lambda e: unitary @ e @ unitary.conj().T, channel.frame))
    assert "1e-10" in channel.is_physical().reason
    assert Channel.from_kraus(channel.to_kraus()) == channel
    assert Channel.from_kraus(DAMPING).subs({p: 0.1}).is_exact
    assert not Channel.from_kraus(DAMPING).subs({p: 0.1234567891}).is_exact


def test_negativity():
    assert Channel.from_unitary(HADAMARD).negativity() == 2
    generator = Generator.from_gksl(Z / 2, [s * sp.sqrt(gamma) / 2 for s in (X, Y, Z)])
    assert [generator.negativity().subs(gamma, value) for value in (1, 2, 3)] == [1, 0, 0]
    assert generator.is_stochastic().condition == (gamma >= 2)


QUTRIT, OTHER = State.from_density([1, 0, 0]), State.from_density([1, 0], frames.pauli4())


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Generator.from_gksl(LOWER), "hamiltonian is not Hermitian"),
        (lambda: Generator.from_gksl(X + sp.I * p * Z), "not Hermitian"),
        (lambda: Generator.from_gksl(X, [sp.eye(3)]), "mismatched dimensions"),
        (lambda: Generator.from_gksl(X, LOWER), "list of matrices"),
        (lambda: Generator.from_gksl(X * t, [sp.Symbol("t") * LOWER]), "two different symbols"),
        (lambda: Channel.from_kraus([LOWER]), "do not preserve the trace"),
        (lambda: Channel.from_kraus([p * ONE, (1 - p) * X]), "do not preserve the trace"),
        (lambda: Channel.from_unitary([[1, 1], [0, 1]]), "not unitary"),
        (lambda: Channel.from_unitary(X, frames.sic(3)), "mismatched dimensions"),
        (lambda: Channel.from_unitary(X, "sic"), "should be a Frame"),
        (lambda: Channel.from_unitary(X) @ QUTRIT, "mismatched dimensions"),
        (lambda: Channel.from_unitary(X) @ OTHER, "mismatched frames"),
        (lambda: Channel.from_unitary([[np.nan, 0], [0, 1]]), r"unitary\[0, 0\] is NaN"),
        (lambda: Channel.from_unitary(sp.diag(1, sp.nan)), "NaN"),
        (lambda: Channel.from_unitary([[1, 0], [0]]), "ragged"),
        (lambda: Channel.from_unitary([["__import__('os')", 0], [0, 1]]), "never evaluated"),
        (lambda: Channel.from_unitary(np.eye(256)), "too large"),
        (lambda: functools.reduce(Channel.tensor, [Channel.from_unitary(X)] * 10).matrix, "too large"),
        (lambda: Channel.from_map(lambda rho: rho * rho), "not linear"),
        (lambda: Channel.from_choi(sp.eye(4) / 2), "trace 1"),
        (lambda: Channel(sp.eye(5)), "d²"),
        (lambda: Channel.from_kraus(DAMPING).subs({p: 2}), "not real"),
        (lambda: Channel.from_kraus(DAMPING).evalf(), "no number for p"),
        (lambda: Generator.from_gksl(X / p).subs({p: 0}), "division by zero"),
        (lambda: Generator.from_gksl(X * gamma).subs({gamma: -1}), "should be"),
        (lambda: State.from_density(ONE), "not normalised"),
        (lambda: State(ONE / 2), "from_density"),
        (lambda: Measurement.from_povm([sp.diag(2, 0), sp.diag(-1, 1)]), "not positive"),
        (lambda: Measurement.from_povm([sp.diag(1, 0)]), "not complete"),
        (lambda: sq.compare(OTHER, State.from_density([1, 0])), "different frames"),
    ],
)
def test_bad_input(build, words):
    with pytest.raises(sq.QplexError, match=words):
        build()
