"""Eigenvalues of a generator, and of a Hermitian operator with its projectors.

Exact ones are the roots of the factors of the characteristic polynomial, block by block. The projectors are
those of the primary decomposition in `exponential.py`, with each quadratic factor split by its square root.
"""

from __future__ import annotations

from collections import Counter

import sympy as sp

from ...exact.algebra.matrices import linalg, polynomials, to_floats
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.algebra.rings.scalar import Scalar
from ...exact.numerics import floats
from ...exact.solving import rounded_eigenvalues
from ...exact.solving.exponential import components
from ...exact.solving.rootsum import PolynomialRoot, in_root
from ...exact.solving.waves import oscillation, square_root
from ..maps import superoperators
from ..maps.liouvillian import Liouvillian
from .denoising import Uncertainty


def eigenvalues(superoperator: Matrix) -> dict[sp.Expr, int]:
    """Each eigenvalue with its algebraic multiplicity, for generic parameters."""
    real = superoperators.in_real_basis(superoperator)[1]
    found: Counter[sp.Expr] = Counter()
    for indices in linalg.blocks(real):
        for factor, count in polynomials.spectrum_factors(real.extract(indices, indices)):
            found.update(dict.fromkeys(roots(factor), count))
    return dict(found)


def rough_eigenvalues(generator: Liouvillian, uncertainty: Uncertainty) -> dict[sp.Expr, int]:
    """The same for a generator of floats, as numbers. Those that differ by rounding only are one."""
    found = rounded_eigenvalues.clustered(uncertainty.eigenvalues(generator, list(range(generator.dim**2))))

    def number(value: complex) -> sp.Expr:
        return sp.Add(
            *(unit * sp.Float(part) for unit, part in ((1, value.real), (sp.I, value.imag)) if part)
        )

    return {number(value): found[value] for value in sorted(found, key=lambda z: (-z.real, -z.imag))}


def roots(factor: polynomials.Polynomial) -> list[sp.Expr]:
    """The roots of a monic factor: in radicals up to degree two, and as `PolynomialRoot`s beyond."""
    if len(factor) == 2:
        return [(-factor[0]).expr]
    if len(factor) == 3:
        wave = oscillation(factor, sp.S.One)[0]
        offset = wave.frequency * (sp.I if wave.kind == "cos" else 1)
        return [-wave.rate + offset, -wave.rate - offset]
    polynomial = in_root(tuple(c.expr for c in factor))
    return [PolynomialRoot(polynomial, k) for k in range(len(factor) - 1)]


def exact_projectors(matrix: Matrix) -> dict[sp.Expr, list[Matrix]] | None:
    """For each eigenvalue, projectors that sum to its own; None beyond factors of degree two."""
    found: dict[sp.Expr, list[Matrix]] = {}
    for indices in linalg.blocks(matrix):
        block = matrix.extract(indices, indices)
        for factor, _, projector in components(block):
            if len(factor) > 3:
                return None
            parts = [(-factor[0], projector)]
            if len(factor) == 3:
                centre = -factor[1] / 2
                gap = Scalar.of(square_root(centre**2 - factor[0]))
                side = (block @ projector - projector * centre) / gap
                parts = [(centre + gap * sign, (projector + side * sign) / 2) for sign in (1, -1)]
            for value, part in parts:
                found.setdefault(value.expr, []).append(part.placed(matrix.shape, indices, indices))
    return found


def numerical_projectors(matrix: Matrix) -> dict[sp.Expr, list[Matrix]]:
    """The same in floats. Eigenvalues that differ by rounding only are one."""
    import numpy as np

    values, vectors = np.linalg.eigh(to_floats.to_array(matrix))
    found: dict[sp.Expr, list[Matrix]] = {}
    for value, vector in zip(values, vectors.T, strict=True):
        same = (key for key in found if abs(float(key) - value) <= floats.ROUNDING * np.abs(values).max())
        projector = to_floats.from_array(np.outer(vector, vector.conj()))
        found.setdefault(next(same, sp.Rational(value)), []).append(projector)
    return found
