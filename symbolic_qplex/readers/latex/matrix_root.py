"""The principal square root of a matrix.

It is the polynomial in the matrix that takes each eigenvalue to its root (Sylvester's formula). Where the
matrix has no basis of eigenvectors, Newton's iteration adds the rest in finitely many steps.
"""

from __future__ import annotations

import functools
import operator

import sympy as sp

from ...errors import QplexError
from ...exact.algebra.matrices import linalg
from ...exact.algebra.matrices.matrix import Matrix, total
from ...exact.deciding.positivity import decide_numbers

MAX_SIDE = 8


def _eigenvalues(matrix: Matrix) -> list[sp.Expr]:
    """The distinct ones, if none needs more than a quadratic."""
    entries, found = matrix.to_sympy(), list[sp.Expr]()
    for block in linalg.triangular_blocks(matrix):
        polynomial = entries.extract(block, block).charpoly(sp.Dummy(), simplify=sp.expand)
        roots = sp.roots(polynomial.as_expr(), polynomial.gen, cubics=False, quartics=False)
        if sum(roots.values()) < len(block):
            raise QplexError("the square root of this matrix has no short closed form.")
        for root in roots:
            if all(Matrix.of([[root - other]]) for other in found):
                found.append(root)
    return found


def square_root(matrix: Matrix) -> Matrix:
    """The root whose eigenvalues are the principal roots of the matrix's."""
    size = matrix.shape[0]
    if size != matrix.shape[1] or size > MAX_SIDE:
        raise QplexError(f"a square root needs a square matrix, of at most {MAX_SIDE} rows.")
    one, eigenvalues, terms = Matrix.identity(size), _eigenvalues(matrix), []
    for value in eigenvalues:
        others = ((matrix - one * x) / (value - x) for x in eigenvalues if x != value)
        terms.append(functools.reduce(operator.matmul, others, one) * sp.sqrtdenest(sp.sqrt(value)))
    root = total(terms)
    for _ in range(size.bit_length() + 1):
        if not root @ root - matrix:
            return root
        if (inverse := linalg.inverse(root)) is None:
            break
        root = (root + inverse @ matrix) / 2
    raise QplexError("no square root of this matrix is found.")


def has_usual_root(matrix: Matrix) -> bool:
    """Whether it is a positive matrix of numbers, whose root all authors take to be the positive one."""
    return not matrix.free_symbols and not matrix - matrix.adjoint() and decide_numbers(matrix) is True
