"""Dense products and Kronecker products: their values against SymPy, and their work by counts."""

import itertools
import random

import pytest
import sympy as sp

from symbolic_qplex.exact.algebra.matrices import multiplication
from symbolic_qplex.exact.algebra.matrices.matrix import Matrix
from symbolic_qplex.exact.algebra.rings.tower import Tower

x = sp.Symbol("x", real=True)
ROOTS = [sp.Mul(*each) for each in itertools.product((1, sp.I), (1, sp.sqrt(2)), (1, sp.sqrt(3)))]


@pytest.mark.parametrize(
    "monomials",
    [
        (ROOTS, ROOTS),
        (ROOTS, ROOTS[::2]),
        (ROOTS[:3], ROOTS[2:]),
        ([1, x, sp.I, sp.I * x], [1, x, x**2, sp.I, sp.I * x, sp.I * x**2]),
        ([x**k for k in range(6)],) * 2,
    ],
    ids=["all roots", "fewer roots", "uneven", "a symbol", "many layers"],
)
def test_a_product_by_layers_is_sympys(monkeypatch, monomials):
    monkeypatch.setattr(multiplication, "_layers_are_cheaper", lambda factors: True)
    rng = random.Random(0)

    def entry(own):
        return sum(sp.Rational(rng.randint(-2, 2), rng.choice((1, 3))) * m for m in own)

    a, b = (sp.Matrix(3, 3, [entry(own) for _ in range(9)]) for own in monomials)
    a[1, :], b[:, 2] = sp.zeros(1, 3), sp.zeros(3, 1)
    found, expected = (Matrix.of(a) @ Matrix.of(b)).to_sympy(), (a * b).expand()
    assert (found.expand() if found.has(x) else found) == expected


def test_a_kronecker_power_multiplies_equal_entries_once(monkeypatch):
    single = Matrix.of(sp.Matrix(4, 4, lambda i, j: (1 + (-1) ** (i + j) * sp.sqrt(3)) * sp.I ** (i * j)))
    pair, calls, multiply = single.kron(single), [], Tower.mul
    values = [len(set(each.to_sympy())) for each in (pair, single)]
    monkeypatch.setattr(Tower, "mul", lambda *arguments: calls.append(1) or multiply(*arguments))
    triple = pair.kron(single)
    assert len(calls) <= values[0] * values[1] + 1  # and one for the denominators
    assert triple.to_sympy()[63, 62] == sp.expand(single[3, 3].expr ** 2 * single[3, 2].expr)
