"""Eigenvalues and fixed points of a superoperator."""

from __future__ import annotations

from collections import Counter

import sympy as sp

from ..errors import QplexError
from ..exact.algebra import linalg, numerical, polynomials
from ..exact.algebra.inputs import read_matrix
from ..exact.algebra.matrix import Matrix, stack
from ..exact.numerics import floats
from ..exact.solving.rootsum import PolynomialRoot, in_root
from ..exact.solving.waves import oscillation
from ..frames.operators import spanning_states, vectorised
from . import superoperators


def eigenvalues(superoperator: Matrix) -> dict[sp.Expr, int]:
    """Each eigenvalue with its algebraic multiplicity, for generic parameters."""
    real = superoperators.in_real_basis(superoperator)[1]
    found: Counter[sp.Expr] = Counter()
    for indices in linalg.blocks(real):
        for factor, count in polynomials.spectrum_factors(real.extract(indices, indices)):
            found.update(dict.fromkeys(roots(factor), count))
    return dict(found)


def roots(factor: polynomials.Polynomial) -> list[sp.Expr]:
    """The roots of a monic factor: in radicals up to degree two, and by number beyond."""
    if len(factor) == 2:
        return [(-factor[0]).expr]
    if len(factor) == 3:
        wave = oscillation(factor, sp.S.One)[0]
        offset = wave.frequency * (sp.I if wave.kind == "cos" else 1)
        return [-wave.rate + offset, -wave.rate - offset]
    polynomial = in_root(tuple(c.expr for c in factor))
    return [PolynomialRoot(polynomial, k) for k in range(len(factor) - 1)]


def _kernel(matrix: Matrix, is_exact: bool) -> list[Matrix]:
    if is_exact or matrix.free_symbols:
        return linalg.nullspace(matrix)
    from scipy.linalg import null_space

    basis = null_space(numerical.to_array(matrix).real, rcond=floats.TOLERANCE)
    return [read_matrix(column, "kernel").matrix for column in basis.T]


def _columns(vectors: list[Matrix]) -> Matrix:
    return stack([vector.transpose() for vector in vectors]).transpose()


def limit_map(generator: Matrix, is_exact: bool) -> tuple[Matrix, int]:
    """exp(L t) averaged over long times, and its rank."""
    back, real, forward = superoperators.in_real_basis(generator)
    projector, rank = kernel_projector(real, is_exact)
    return back @ projector @ forward, rank


def kernel_projector(real: Matrix, is_exact: bool) -> tuple[Matrix, int]:
    """The projector onto the kernel of a real generator along its range, and its rank."""
    right, left = (_kernel(matrix, is_exact) for matrix in (real, real.transpose()))
    if not right:
        raise QplexError("the generator has no steady state, as it does not preserve the trace.")
    kernel, conserved = _columns(right), _columns(left).transpose()
    inverse = linalg.inverse(conserved @ kernel)
    if inverse is None:
        raise QplexError("the generator is not physical: a solution grows linearly in time.")
    return kernel @ inverse @ conserved, len(right)


def steady_states(generator: Matrix, is_exact: bool) -> list[Matrix]:
    """Linearly independent vectorised steady states that span all of them."""
    limit, rank = limit_map(generator, is_exact)
    found: list[Matrix] = []
    for state in spanning_states(superoperators.dimensions(generator)[0]):
        candidate = limit @ vectorised(state)
        trial = _columns([*found, candidate])
        if not _kernel(trial if is_exact else (trial.adjoint() @ trial), is_exact):
            found.append(candidate)
        if len(found) == rank:
            break
    return found
