"""Where the solutions of a constant generator grow, so that they approach no steady state.

A generator of the GKSL form never lets one grow. For any other, the eigenvalues decide: as numbers, or by the
Liénard-Chipart form of the Routh-Hurwitz criterion.
"""

from __future__ import annotations

from collections.abc import Iterator

import flint
import sympy as sp

from ...exact.algebra.expressions.realness import holds_i
from ...exact.algebra.matrices import linalg, polynomials, to_floats
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.algebra.matrices.real_form import in_plain_sympy, real_form
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding.regions import Constraint, judge, region
from ...exact.numerics import floats
from ...exact.solving.kalman import realised
from ..maps import operator_criteria
from ..maps.liouvillian import Lindbladian, Liouvillian

MAX_JUDGED_DIM = 8  # of a generator that has no list of jumps with their rates
MAX_FACTORED = 16  # unknowns, with symbols
MAX_IN_BALLS = 40  # unknowns, without


def _has_plain_jumps(generator: Liouvillian) -> bool:
    return isinstance(generator, Lindbladian) and not any(
        holds_i(rate) or right - left.adjoint() for rate, left, right in generator.jumps
    )


def _not_gksl(generator: Liouvillian, is_exact: bool) -> sp.Basic:
    """A condition that holds at least there, given that the roots in the operators are real."""
    if isinstance(generator, Lindbladian) and _has_plain_jumps(generator):
        return sp.Or(*(region([Constraint(-Scalar.of(jump.rate), ">")]) for jump in generator.jumps))
    if generator.dim > MAX_JUDGED_DIM or not generator.free_symbols:
        return sp.true
    verdict = judge(operator_criteria.generator(real_form(generator.matrix), is_exact), "")
    return sp.Not(in_plain_sympy(verdict.condition)).to_nnf(False)


def doubts(generator: Liouvillian, is_exact: bool) -> sp.Basic:
    """A condition that is quick to find, and holds at least where a solution grows."""
    if not generator.free_symbols:
        return sp.false
    jumps = generator.jumps if isinstance(generator, Lindbladian) else ()
    roots = sp.And(*(jump.left.reality_condition() for jump in jumps))
    return _not_gksl(generator, is_exact) | sp.Not(roots).to_nnf(False)


def growth_rate(matrix: Matrix) -> float:
    """The largest real part of an eigenvalue of a matrix of numbers, relative to the matrix's scale.

    Up to `MAX_IN_BALLS` unknowns it is good to 2**-100, and beyond that it comes from floats.
    """
    import numpy as np

    if matrix.shape[0] > MAX_IN_BALLS:
        array = to_floats.to_array(matrix).real
        return float(np.linalg.eigvals(array).real.max() / (abs(array).max() or 1))
    with flint.ctx.workprec(512):
        values = matrix.ball().eig(algorithm="approx")
        scale = max(abs(x).upper() for x in values)
        return float(max(x.real.mid() for x in values) / scale) if scale > 0 else 0.0


def _grows(matrix: Matrix, error: float) -> bool:
    return growth_rate(matrix) > max(error, 1e-9 if matrix.shape[0] > MAX_IN_BALLS else 2.0**-100)


def _hurwitz_minors(factor: polynomials.Polynomial) -> Iterator[Scalar]:
    """Those of the orders n - 1, n - 3, ... down to 2, for a polynomial of degree n."""
    n = len(factor) - 1
    for order in range(n - 1, 1, -2):
        places = ((i, j, n - 1 - 2 * j + i) for i in range(order) for j in range(order))
        entries = {(i, j): factor[k] for i, j, k in places if 0 <= k <= n}
        yield linalg.determinant(Matrix.from_entries((order, order), entries))


def hurwitz_failures(factor: polynomials.Polynomial) -> Iterator[sp.Basic]:
    """Conditions of which one holds exactly where a monic polynomial has a root with a real part >= 0."""
    return (region([Constraint(-x, ">=")]) for x in (*factor[:-1], *_hurwitz_minors(factor)))


def _failures(factor: polynomials.Polynomial) -> Iterator[sp.Basic]:
    """Conditions of which one holds where a monic polynomial has a root in the right half plane."""
    if len(factor) <= 3:
        yield from (region([Constraint(-c, ">")]) for c in factor[:-1])
    else:
        yield from hurwitz_failures(factor) if len(factor) <= 5 else [sp.true]


def growth(generator: Liouvillian, state: Matrix | None, is_exact: bool) -> sp.Basic:
    """Where the solution from a state grows; without a state, where any solution does.

    With symbols, a large generator gets the condition that it is not of the GKSL form, which holds more
    widely.
    """
    if (suspect := _not_gksl(generator, is_exact)) is sp.false:
        return sp.false
    action = generator.action
    indices = list(range(generator.dim**2)) if state is None else action.between(set(state.rows), None)
    if generator.free_symbols and len(indices) > MAX_FACTORED:
        return suspect
    _, real, forward = action.in_real_coordinates(indices)
    if state is not None and is_exact:
        real = realised(None, real, forward @ state).matrix
    if not real.free_symbols:
        return sp.true if real and _grows(real, 0.0 if is_exact else 16 * floats.ROUNDING) else sp.false
    factors = [factor for factor, _ in polynomials.spectrum_factors(real)]
    return sp.Or(*(sp.Or(*_failures(f)) & (suspect if len(f) > 3 else sp.true) for f in factors))
