import random

import pytest
import sympy as sp
from support import (
    ONE,
    R,
    X,
    Z,
    array,
    assert_close,
    assert_equal,
    random_kraus,
    random_model,
    random_operator,
    theta,
)

import symbolic_qplex as sq
from symbolic_qplex import Channel, Generator, Observable, State, algebra, frames

FRAMES = [
    frames.tetrahedron(),
    frames.pauli4(),
    frames.random_mic(3),
    frames.pauli4().tensor(frames.tetrahedron()),
]
pytestmark = pytest.mark.parametrize("frame", FRAMES, ids=str)


def density(seed, d):
    root = random_operator(random.Random(seed), d)
    square = (root * root.H).expand()
    return square / square.trace()


def test_products(frame):
    rho, sigma = density(0, frame.dim), density(1, frame.dim)
    p, s = (State.from_density(x, frame) for x in (rho, sigma))
    assert_equal(algebra.star(s, p).to_density(), sigma * rho)
    assert_equal(algebra.star(s, p).matrix[2], s.matrix.T * algebra.star_tensor(frame)[2] * p.matrix)
    assert_equal(algebra.hilbert_schmidt(s, p), (sigma * rho).trace())
    a, b = (Observable.from_operator(x, frame) for x in (rho, sigma))
    assert_equal(algebra.circled_star(a, b).to_operator(), rho * sigma)
    assert_equal(
        algebra.circled_star(a, b).matrix[1], a.matrix * algebra.circled_star_tensor(frame)[1] * b.matrix.T
    )


def test_the_characteristic_polynomial(frame):
    rho = density(2, frame.dim)
    state = State.from_density(rho, frame)
    a, b = algebra.newton_girard(state)
    assert_equal(a, [(rho**n).trace() for n in range(1, frame.dim + 1)])
    assert_equal(b, (-rho).charpoly().all_coeffs())
    hurwitz = sp.Matrix(
        frame.dim, frame.dim, lambda i, j: b[2 * j - i + 1] if 0 <= 2 * j - i + 1 < len(b) else 0
    )
    assert algebra.hurwitz_minors(state) == [hurwitz[:k, :k].det() for k in range(1, frame.dim + 1)]


def test_the_entangled_vector_from_probabilities_alone(frame):
    ket = sp.Matrix([R(3, 5), sp.I * R(4, 5)] + [0] * (frame.dim - 2))
    pure = State.from_density(ket, frame)
    units, entangled = algebra.matrix_units(pure), algebra.maximally_entangled(pure)
    assert units[0][0] == pure == algebra.star(units[0][1], units[1][0])
    assert entangled.is_pure().holds
    assert entangled.partial_trace(range(len(frame.factors))).to_density() == sp.eye(frame.dim) / frame.dim


def test_the_projector_onto_hamiltonians(frame):
    generator = Generator.from_gksl(*random_model(3, frame.dim), frame)
    basis = [array(each) for each in algebra.hamiltonian_basis(frame)]
    projected = sum((array(generator) @ each).trace() * each for each in basis) / (-4 * frame.dim)
    assert_close(generator.hamiltonian_part(), projected, 1e-9)


def test_the_dissipator_and_the_dual(frame):
    jump, effect, rho = random_model(4, frame.dim)[1][0], density(5, frame.dim), density(6, frame.dim)
    psi = Channel.from_map(lambda x: jump * x * jump.H, frame)
    assert algebra.dissipator(psi) == Generator.from_gksl(None, [jump], frame)
    channel = Channel.from_kraus(random_kraus(7, frame.dim, 2), frame)
    assert_equal(
        (channel.dual(effect) * rho).trace(), (channel @ State.from_density(rho, frame)).expectation(effect)
    )


def test_partial_trace(frame):
    both = frame.tensor(frames.pauli4())
    rho = density(8, both.dim)
    expected = sp.Matrix(frame.dim, frame.dim, lambda i, j: rho[2 * i, 2 * j] + rho[2 * i + 1, 2 * j + 1])
    discard = Channel.partial_trace(both, len(frame.factors))
    assert_equal((discard @ State.from_density(rho, both)).to_density(), expected)
    assert discard.matrix == sp.kronecker_product(sp.eye(frame.dim**2), sp.ones(1, 4))
    with pytest.raises(sq.QplexError, match="not all"):
        Channel.partial_trace(frame, range(len(frame.factors)))


def test_spectral_measurements(frame):
    for operator in (sp.diag(theta * X + Z + ONE, sp.eye(frame.dim - 2)), random_model(9, frame.dim)[0]):
        values, measurement = algebra.spectral_measurement(operator, frame)
        rebuilt = sum(
            (x * effect for x, effect in zip(values, measurement.to_povm(), strict=True)), 0 * operator
        )
        assert_close(rebuilt.subs(theta, 2), operator.subs(theta, 2))
        assert measurement.is_physical().holds
