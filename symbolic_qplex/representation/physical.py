"""The requirements that make a superoperator a state, a channel or a generator.

A map is completely positive exactly when its Choi matrix is positive (Choi, 1975). A generator that preserves
the trace and Hermiticity has the GKSL form exactly when its Kossakowski matrix is positive (Gorini,
Kossakowski and Sudarshan, 1976). `qplex.py` has the same tests on probability vectors.
"""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from ..exact.algebra.matrix import Matrix
from ..exact.algebra.real_form import real_form
from ..exact.algebra.scalar import Scalar
from ..exact.deciding import checks, positivity
from ..exact.deciding.regions import Constraint, Requirement, judge, region
from ..exact.deciding.tolerance import EXACT, Tolerance
from . import superoperators
from .evolution import Evolution
from .maps import Map


def _hermitian(choi: Matrix, tolerance: Tolerance, failure: str) -> Requirement:
    return Requirement(failure, positivity.vanishing(choi - choi.adjoint(), tolerance))


def state(column: Matrix, is_exact: bool) -> Iterator[Requirement]:
    """A vectorised operator is a density matrix."""
    density = column.reshape(superoperators.dimensions(column)[0])
    tolerance = Tolerance.for_probabilities(is_exact, column)
    yield checks.real_radicals(density)
    yield _hermitian(density, tolerance, "the density matrix is not Hermitian, so a probability is not real")
    excess = positivity.vanishing(Matrix.of([[density.trace() - 1]]), tolerance)
    yield Requirement(
        "it is not normalised: the trace, which is the sum of the probabilities, is not 1", excess
    )
    negative = "it is not positive: the density matrix has a negative eigenvalue"
    yield Requirement(negative, positivity.semidefinite(density, tolerance))


def channel(superoperator: Matrix, is_exact: bool) -> Iterator[Requirement]:
    """A superoperator is completely positive and preserves the trace."""
    out, inp = superoperators.dimensions(superoperator)
    choi, tolerance = (
        superoperators.to_choi(superoperator),
        Tolerance.for_probabilities(is_exact, superoperator),
    )
    yield checks.real_radicals(choi)
    yield _hermitian(choi, tolerance, "it does not preserve Hermiticity, so it is not completely positive")
    loss = superoperators.trace_row(out) @ superoperator - superoperators.trace_row(inp)
    yield Requirement(
        "it does not preserve the trace: a column sum is not 1", positivity.vanishing(loss, tolerance)
    )
    negative = "it is not completely positive: the Choi state has a negative eigenvalue"
    yield Requirement(negative, positivity.semidefinite(choi, tolerance))


def conservative(superoperator: Matrix) -> Iterator[Requirement]:
    """A superoperator generates maps that preserve Hermiticity and the trace."""
    yield checks.real_radicals(superoperator)
    yield _hermitian(superoperators.to_choi(superoperator), EXACT, "it does not preserve Hermiticity")
    loss = superoperators.trace_row(superoperators.dimensions(superoperator)[0]) @ superoperator
    yield Requirement("it does not preserve the trace: a column sum is not 0", positivity.vanishing(loss))


def generator(superoperator: Matrix, is_exact: bool) -> Iterator[Requirement]:
    """A superoperator has the GKSL form. One from floats must be `denoised`."""
    yield from conservative(superoperator)
    rates = superoperators.dissipative_choi(superoperator)
    negative = "it is not conditionally completely positive: a jump rate is negative"
    yield Requirement(negative, positivity.semidefinite(rates, Tolerance.of(is_exact, Matrix.zeros(1, 1))))


def is_made_of_channels(map_: Map, is_exact: bool) -> bool:
    """Whether a product is physical because each part is: a state, a channel, or GKSL evolution forwards."""
    leaves = list(map_.leaves())
    if len(leaves) == 1 and map_.is_constant:
        return False
    for leaf in leaves:
        if leaf.target[0] != leaf.target[1] or leaf.source[0] != leaf.source[1]:
            return False
        if isinstance(leaf, Evolution):
            rates, forwards = leaf.generator, region([Constraint(Scalar.of(leaf.time))]) is sp.true
            if not (
                rates.is_manifestly_physical or judge(generator(real_form(rates.matrix), is_exact), "").holds
            ):
                return False
            if not forwards and superoperators.dissipative_choi(rates.matrix):
                return False
        elif not judge(channel(leaf.dense, is_exact), "").holds:
            return False
    return True
