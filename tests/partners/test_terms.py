"""QuTiP's list format for Hamiltonians and jumps."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from support import LOWER, Omega, X, Z, gamma

import symbolic_qplex as sq
from symbolic_qplex.partners.terms import read_terms
from symbolic_qplex.representation.reference.as_given import entries_of

qutip = pytest.importorskip("qutip")
G, t = sq.Generator.from_gksl, sp.Symbol("t", nonnegative=True)


def as_array(matrix):
    return np.array(matrix.tolist(), dtype=float)


KINDS = {
    "sympy": sp.Matrix,
    "lists": lambda m: m.tolist(),
    "tuples": lambda m: tuple(map(tuple, m.tolist())),
    "numpy": as_array,
    "rows": lambda m: list(as_array(m)),
    "mpmath": lambda m: mpmath.matrix(as_array(m).tolist()),
    "qutip": lambda m: qutip.Qobj(as_array(m)),
}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_list_is_the_sum_of_its_terms(kind):
    x, z, s = map(kind, (X, Z, LOWER))
    expected = G(Z + Omega * X, [sp.sqrt(gamma) * LOWER])
    for hamiltonian in ([z, [x, Omega]], [[x, Omega], z], ((z, 1), (x, Omega)), [z, [x, Omega - 1], x]):
        assert G(hamiltonian, [[s, sp.sqrt(gamma)]]) == expected
    assert G([x, Omega]) == G([[x, Omega]]) == G(Omega * X)
    assert G([x, z]) == G(X + Z)
    assert G(None, [[z, [s, gamma]], x]) == G(None, [Z + gamma * LOWER, X])


def test_nested_lists_stay_matrices():
    assert G([[1, Omega], [Omega, -1]], [[[0, gamma], [0, 0]]]) == G(Z + Omega * X, [gamma * LOWER])
    with pytest.raises(sq.QplexError, match=r"hamiltonian\[0, 1\] should be a number"):
        G([[1, [2]], [3, 4]])


def test_against_qutip_with_its_own_coefficients():
    a = qutip.tensor(qutip.destroy(2), qutip.qeye(2))
    b = qutip.tensor(qutip.qeye(2), qutip.destroy(2))

    def model(f):
        drive = [[a, f(sp.exp(2 * sp.I * t))], [a.dag(), f(sp.exp(-2 * sp.I * t))]]
        jumps = [
            [b, f(sp.I * t)],
            [[a, f(sp.cos(t))], [b, f(sp.S.Half)]],
            [qutip.lindblad_dissipator(a), f(t / 3)],
        ]
        return [a.dag() * b + b.dag() * a, *drive], jumps

    ours = G(*model(lambda c: c), time=t)
    hamiltonian, jumps = model(lambda c: sp.lambdify(t, c))
    theirs = qutip.MESolver(qutip.QobjEvo(hamiltonian), [qutip.QobjEvo(jump) for jump in jumps]).rhs
    found = ours.subs({t: sp.Rational(7, 10)}).to_qutip()
    assert found.dims == theirs.dims
    assert np.allclose(found.full(), theirs(0.7).full())


def test_the_entries_are_kept_as_written():
    coefficient = sp.sin(t) ** 2 + sp.cos(t) ** 2
    matrix = read_terms([Z, [qutip.sigmax(), coefficient]], "H").matrix
    assert entries_of(matrix) == {(0, 0): 1, (1, 1): -1, (0, 1): coefficient, (1, 0): coefficient}


def test_a_float_makes_it_inexact():
    assert G([Z, [X, 0.5]]).is_exact
    assert not G([Z, [X, 0.1234567891234 * Omega]]).is_exact


@pytest.mark.parametrize(
    ("coefficient", "message"),
    [
        ("cos(w*t)", "text"),
        (lambda t: t, "a function"),
        (sp.cos, "a function"),
        (sp.Lambda(t, t), "a function"),
        (qutip.coefficient(lambda t: t), "a function"),
        (np.linspace(0, 1, 2), "an array"),
        ([0.0, 1.0], "an array"),
    ],
)
def test_a_coefficient_must_be_a_formula(coefficient, message):
    for x in (X.tolist(), qutip.sigmax()):
        for arguments in (([Z, [x, coefficient]],), ([x, coefficient],), (None, [[x, coefficient]])):
            with pytest.raises(
                sq.QplexError, match=f"the coefficient in .* is .*{message}.*SymPy expression"
            ):
                G(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([Z, [sp.eye(3), gamma]],), "mismatched dimensions"),
        (([Z, [X, gamma, 1]],), r"hamiltonian\[1\] should be an operator or a pair"),
        (([Z, [gamma, X]],), r"hamiltonian\[1\] should be an operator or a pair"),
        (([Z, [LOWER, gamma]],), "Hermitian"),
        (([Z, [qutip.spre(qutip.sigmax()), gamma]],), "mixes operators and superoperators"),
        ((None, [[X, Z]]), "For separate jumps"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(sq.QplexError, match=message):
        G(*arguments)
