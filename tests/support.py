"""Operators, seeded random models, and oracles that share no code with the package."""

import random
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp

import symbolic_qplex as sq

ROOT = Path(__file__).parents[1]

ONE, X = sp.eye(2), sp.Matrix([[0, 1], [1, 0]])
Y, Z = sp.Matrix([[0, -sp.I], [sp.I, 0]]), sp.diag(1, -1)
LOWER = sp.Matrix([[0, 1], [0, 0]])
kron = sp.kronecker_product
R = sp.Rational

t, tau, gamma, Omega = sp.symbols("t tau gamma Omega", positive=True)
theta, Delta = sp.symbols("theta Delta", real=True)
SPIN = (X * sp.sin(theta) + Z * sp.cos(theta)) / 2


def cases(every, slow):
    """Parameters for a test, of which some run only with `pytest -m slow`."""
    return [pytest.param(case, marks=[pytest.mark.slow] * (case in slow)) for case in every]


def unit(i, j, d=3):
    return sp.Matrix(d, d, lambda a, b: int((a, b) == (i, j)))


def array(value):
    if hasattr(value, "free_symbols") and hasattr(value, "closed_form"):
        value = value.evalf()
    return np.array((value.evalf(20) if isinstance(value, sp.MatrixBase) else value).tolist(), dtype=complex)


def assert_close(a, b, tolerance=1e-12):
    a, b = (x if isinstance(x, np.ndarray) else array(x) for x in (a, b))
    np.testing.assert_allclose(a, b, rtol=0, atol=tolerance)


def assert_equal(a, b):
    comparison = sq.compare(a, b)
    assert comparison.equal is True, comparison.diagnosis


def trace_formula(function, frame, out_frame=None):
    """Tr(E_l function(e_k)) in NumPy, with the duals computed afresh from the effects."""
    effects = np.array([array(effect) for effect in frame.effects])
    duals = np.einsum("lk,kij->lij", np.linalg.inv(np.einsum("aij,bji->ab", effects, effects)), effects)
    outputs = [array(effect) for effect in (out_frame or frame).effects]
    return np.array([[np.trace(effect @ function(dual)) for dual in duals] for effect in outputs])


def random_operator(rng, rows, columns=None):
    return sp.Matrix(
        rows, columns or rows, lambda *_: R(rng.randint(-3, 3), 2) + sp.I * R(rng.randint(-3, 3), 2)
    )


def random_model(seed, d):
    rng = random.Random(seed)
    half = random_operator(rng, d)
    return half + half.H, [random_operator(rng, d) / 2 for _ in range(rng.randint(1, 2))]


def random_kraus(seed, d, rank):
    """Exact Kraus operators: the first block column of a Cayley transform."""
    from sympy.polys.matrices import DomainMatrix

    half = random_operator(random.Random(seed), d * rank)
    skew, one = (DomainMatrix.from_Matrix(m).convert_to(sp.QQ_I) for m in (half - half.H, sp.eye(d * rank)))
    unitary = ((one - skew) * (one + skew).inv()).to_Matrix()
    return [unitary[k * d : (k + 1) * d, :d] for k in range(rank)]


def to_mpmath(matrix, digits=50):
    return mpmath.matrix([[mpmath.mpmathify(x.evalf(digits)) for x in row] for row in matrix.tolist()])


def expm(generator, values, time):
    """mpmath's exponential of the generator's printed matrix. Call it at 50 digits."""
    return mpmath.expm(to_mpmath(generator.matrix.subs(values) * time))


def distance(a, b):
    return max(abs(x) for x in a - b)


def tex(text):
    """LaTeX in which [[a, b; c, d]] stands for a matrix."""
    cells = {",": " & ", ";": r" \\ "}
    while "[[" in text:
        start = text.rindex("[[")
        end = text.index("]]", start)
        body = "".join(cells.get(character, character) for character in text[start + 2 : end])
        text = rf"{text[:start]}\begin{{pmatrix}}{body}\end{{pmatrix}}{text[end + 2 :]}"
    return text
