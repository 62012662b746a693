"""The time-ordered exponential, dY/dt = A(t) Y with Y(0) = I, where integrals suffice to solve it.

Write A(t) as a sum of f_k(t) A_k with constant matrices. If those commute, the Magnus expansion ends after
its first term, and Y is the product of the exp(A_k F_k(t)), where F_k is the integral of f_k from 0. If A is
block triangular with diagonal blocks of that kind, variation of constants solves one block after another.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator

import sympy as sp

from ...budget import if_possible
from ..algebra.matrices import linalg
from ..algebra.matrices.least_denominator import lowest_terms
from ..algebra.matrices.matrix import Matrix, product, total
from ..algebra.rings.ring import Ring
from ..algebra.rings.scalar import Scalar
from ..algebra.rings.tower import Poly
from ..algebra.simplify.shortening import with_normal_arguments
from .exponential import exponential
from .integrals import integral, separated

Layers = list[tuple[Scalar, Matrix]]


def layers(matrix: Matrix, t: sp.Symbol) -> Layers:
    """Functions of t and constant matrices whose products sum to the matrix. No two matrices are parallel."""
    found: Layers = []
    for function, layer in (pair for part in separated(matrix, t) for pair in _by_monomials(part, t)):
        i, j, _ = next(layer.items())
        for k, (other_function, other) in enumerate(found):
            if other[i, j] and not other * layer[i, j] - layer * other[i, j]:
                ratio = layer[i, j] / other[i, j]
                if ratio.bottom.is_one():
                    found[k] = other_function + function * ratio, other
                    break
                if (ratio**-1).bottom.is_one():
                    found[k] = other_function / ratio + function, layer
                    break
        else:
            found.append((function, layer))
    return [(function, layer) for function, layer in found if function]


def _by_monomials(matrix: Matrix, t: sp.Symbol) -> Iterator[tuple[Scalar, Matrix]]:
    """The matrix as a sum over its monomials in the generators that hold t, each times a constant matrix.

    A constant exponential that a whole matrix shares goes with the function, so that exp(-(t - 1)²) stays
    whole.
    """
    ring = matrix.ring
    moving = {i for i in matrix.used() if t in ring.variables[i].expr.free_symbols}
    parts: dict[tuple[int, ...], dict[int, dict[int, sp.Expr]]] = defaultdict(lambda: defaultdict(dict))
    for i, j, poly in matrix.items():
        for exponents, coefficient in poly.terms():
            own = tuple(e if k in moving else 0 for k, e in enumerate(exponents))
            rest = ring.context.term(coefficient, tuple(e - m for e, m in zip(exponents, own, strict=True)))
            parts[own][i][j] = parts[own][i].get(j, ring.zero) + rest
    constant = math.prod(
        (f**n for f, n in matrix.denominator.factor()[1] if not moving & {*ring.used([f])}), start=ring.one
    )
    for own, rows in sorted(parts.items()):
        function = Scalar(ring, ring.context.term(exp_vec=own), matrix.denominator / constant)
        layer = Matrix(ring, matrix.shape, dict(rows), constant).cancelled()
        if any(ring.atoms[k].kind == "exp" for k, e in enumerate(own) if e) or not function.bottom.is_one():
            above = functools.reduce(lambda a, b: a.gcd(b), (p.term_content() for _, _, p in layer.items()))
            shared = Scalar(ring, _exponentials_in(ring, above), _exponentials_in(ring, layer.denominator))
            function, layer = function * shared, layer / shared
        yield function, layer


def _exponentials_in(ring: Ring, poly: Poly) -> Poly:
    exponents = zip(poly.term_content().monomial(0), ring.atoms, strict=True)
    return ring.context.term(exp_vec=tuple(e * (atom.kind == "exp") for e, atom in exponents))


def commutators(found: Layers) -> list[Matrix]:
    """They all vanish if the matrix commutes with itself at other times."""
    return [a @ b - b @ a for (_, a), (_, b) in itertools.combinations(found, 2)]


def _exponentials(parts: list[tuple[sp.Expr, Matrix]], size: int) -> Matrix:
    """The product of exp(layer * time) over the parts."""
    factors = (
        total([m * with_normal_arguments(wave.expr) for wave, m in exponential(layer, time).items()])
        for time, layer in parts
    )
    return product(Matrix.identity(size), *factors)


def _recognised(value: Scalar, known: list[Scalar], t: sp.Symbol) -> Scalar | None:
    """The integral of a value from 0, if that is a constant multiple of a `known` function; else None.

    The known functions vanish at 0. This is the common case in which one level gains what another loses, and
    it needs no integration.
    """
    for candidate in known:
        if slope := Matrix.of([[candidate]]).derivative(t)[0, 0]:
            ratio = value / slope
            with if_possible():  # it may not tell whether a denominator with an integral in it vanishes
                ratio = lowest_terms(Matrix.of([[ratio]]))[0, 0]
            if t not in ratio.free_symbols and Scalar(ratio.ring, ratio.bottom).expr.is_number:
                return candidate * ratio
    return None


def by_quadratures(matrix: Matrix, t: sp.Symbol, taken: Collection[str]) -> Matrix | None:
    """The solution for a real matrix, block by block; None if a block does not commute with itself."""
    blocks = [
        (indices, layers(matrix.extract(indices, indices), t)) for indices in linalg.triangular_blocks(matrix)
    ]
    if any(any(commutators(found)) for _, found in blocks):
        return None
    size = matrix.shape[0]
    solution, identity = Matrix.zeros(size, size), Matrix.identity(size)
    for indices, found in blocks:
        parts = [(integral(function, t, taken), layer) for function, layer in found]
        start = identity.extract(indices)
        if fed := matrix.extract(indices) @ solution:
            back = _exponentials([(-time, layer) for time, layer in parts], len(indices))
            fed = back @ fed
            known = [m[i, j] - int(i == j) for m in (back, solution) for i, j, _ in m.items()]
            start += Matrix.from_entries(
                fed.shape,
                {
                    (i, j): _recognised(fed[i, j], known, t) or integral(fed[i, j], t, taken)
                    for i, j, _ in fed.items()
                },
            )
        solution += (_exponentials(parts, len(indices)) @ start).placed(matrix.shape, indices, range(size))
    return solution
