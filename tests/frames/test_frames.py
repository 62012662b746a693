import itertools
import pickle

import numpy as np
import pytest
import scipy.linalg
import sympy as sp
from support import ONE, R, X, Y, Z, array, assert_close, assert_equal, cases, kron

import symbolic_qplex as sq
from symbolic_qplex import frames
from symbolic_qplex.frames.factor import Factor
from symbolic_qplex.frames.internal import factors_of, frame_of

a, b, c = sp.symbols("a b c", real=True)

CATALOGUE = {
    "tetrahedron": frames.tetrahedron,
    "rotated": lambda: frames.rotated_tetrahedron(a, b, c),
    "sic3": lambda: frames.sic(3, a),
    "pauli4": frames.pauli4,
    "orbit": lambda: frames.weyl_heisenberg([1, 2, 1 + 3 * sp.I]),
    "depolarised": lambda: frames.depolarised_sic(3, R(-1, 2)),
    "product": lambda: frames.pauli4().tensor(frames.sic(3)),
    **{f"sic({d})": lambda d=d: frames.sic(d) for d in (3, 4, 7, 8)},
    **{f"orthocross({d})": lambda d=d: frames.orthocross(d) for d in (2, 3)},
    **{f"rational({d})": lambda d=d: frames.rational_mic(d) for d in (2, 3, 6, 10)},
    **{f"random({d})": lambda d=d: frames.random_mic(d, seed=d) for d in (2, 3, 5)},
}


@pytest.mark.parametrize("name", cases(CATALOGUE, ["sic(7)"]))
def test_every_frame_is_proved_and_agrees_with_numpy(name):
    frame = CATALOGUE[name]()
    assert frame.prove().holds is True
    frame = frame.subs({a: R(1, 3), b: 2, c: -1})
    effects, duals = (np.array([array(m) for m in each]) for each in (frame.effects, frame.duals))
    assert_close(effects.sum(axis=0), np.eye(frame.dim))
    assert np.linalg.eigvalsh(effects).min() > -1e-12
    assert_close(np.einsum("aij,bji->ab", effects, duals), np.eye(frame.dim**2), 1e-9)
    assert_close(np.einsum("aij,bji->ab", effects, effects), frame.gram)


@pytest.mark.slow
def test_larger_orthocross_frames_are_proved():
    assert frames.orthocross(4).prove().holds is frames.orthocross(5).prove().holds is True


def test_the_proof_can_fail():
    wrong_gram = Factor(
        factors_of(frames.pauli4())[0].analysis, known_gram=factors_of(frames.tetrahedron())[0].gram
    )
    assert "not dual" in frame_of(wrong_gram).prove().reason


def test_the_tetrahedron_is_the_papers():
    signs = [(-1, 1, 1), (1, -1, 1), (1, 1, -1), (-1, -1, -1)]
    assert (
        sq.Frame([ONE / 4 + sp.sqrt(3) / 12 * (p * X + q * Y + r * Z) for p, q, r in signs])
        == frames.tetrahedron()
    )


def test_rotations_follow_eulers_convention():
    u = array(Z), array(Y), array(Z)
    turn = np.linalg.multi_dot(
        [scipy.linalg.expm(-0.5j * angle * s) for angle, s in zip((1, 2, 3), u, strict=True)]
    )
    expected = turn @ array(frames.tetrahedron().effects[0]) @ turn.conj().T
    assert_close(frames.rotated_tetrahedron(1, 2, 3).effects[0], expected)


def test_published_gram_matrices():
    expected = [[14, -4, -4, -1], [-4, 14, -4, -1], [-4, -4, 14, -1], [-1, -1, -1, 2]]
    assert frames.pauli4().gram.inv() == sp.Matrix(expected)
    for d in range(2, 6):
        assert all(
            entry.is_Integer for entry in 2 * frames.orthocross(d).gram.to_DM().to_field().inv().to_Matrix()
        )


def test_orthocross_follows_its_definition():
    basis = np.eye(3)
    kets = [
        *basis,
        *(basis[j] + p * basis[k] for p in (1, 1j) for j, k in itertools.combinations(range(3), 2)),
    ]
    projectors = [np.outer(v, v.conj()) / np.vdot(v, v) for v in kets]
    root = scipy.linalg.fractional_matrix_power(sum(projectors), -0.5)
    for effect, projector in zip(frames.orthocross(3).effects, projectors, strict=True):
        assert_close(effect, root @ projector @ root)


def test_a_symbolic_frame_knows_where_it_is_one():
    frame = frames.depolarised_sic(3, a)
    assert frame.prove().condition == (a >= R(-1, 2)) & (a <= 1)
    with pytest.raises(sq.QplexError, match="not positive"):
        frame.subs({a: 2})
    with pytest.raises(sq.QplexError, match="linearly dependent"):
        frame.subs({a: 0})


def test_products_stay_factored_and_equal_their_flat_form():
    pair = frames.tetrahedron().tensor(frames.pauli4())
    flat = sq.Frame([kron(e, f) for e in frames.tetrahedron().effects for f in frames.pauli4().effects])
    assert pair == flat == pickle.loads(pickle.dumps(pair))
    assert pair != frames.pauli4().tensor(frames.tetrahedron())
    assert_equal(pair.duals[6], flat.duals[6])
    assert len(frames.default(2**20).factors) == 20


def test_floats():
    assert sq.Frame([array(effect) for effect in frames.tetrahedron().effects]).is_exact
    noisy = sq.Frame([array(effect) for effect in frames.rotated_tetrahedron(1, 2, 3).effects])
    assert not noisy.is_exact
    assert noisy.prove().holds
    assert not sq.State.from_density([1, 0], noisy).is_exact


def test_random_frames_are_seeded():
    assert frames.random_mic(3, 1) == frames.random_mic(3, 1) != frames.random_mic(3, 2)


GOOD = frames.pauli4().effects
FLAT = [(ONE + s) / 4 for s in (X, -X, Z, -Z)]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: sq.Frame([GOOD[0] - Z, GOOD[1] + Z, *GOOD[2:]]), r"effects\[0\] is not positive"),
        (lambda: sq.Frame([GOOD[0] / 2, *GOOD[1:]]), "not complete"),
        (lambda: sq.Frame(FLAT), "linearly dependent"),
        (
            lambda: sq.Frame(
                [
                    array(ONE + s * (0.612345678 * X + 0.3 * Y if k > 1 else Z)) / 4
                    for k, s in enumerate([1, -1, 1, -1])
                ]
            ),
            "linearly dependent",
        ),
        (lambda: sq.Frame([GOOD[0] + sp.I * X, *GOOD[1:]]), "not Hermitian"),
        (lambda: sq.Frame(GOOD[:3]), "has 4 effects, but 3 came"),
        (lambda: sq.Frame([*GOOD[:3], sp.eye(3)]), "differ in dimension"),
        (lambda: sq.Frame([]), "empty"),
        (lambda: frames.sic(5), "rational_mic"),
        (lambda: frames.orthocross(2.5), "integer"),
        (lambda: frames.weyl_heisenberg([1, 0]), "overlap"),
        (lambda: frames.default(2**12).gram, "too large"),
    ],
)
def test_bad_frames(build, words):
    with pytest.raises(sq.QplexError, match=words):
        build()
