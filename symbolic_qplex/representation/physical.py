"""The requirements that make a superoperator a state, a channel or a generator."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from ..exact.algebra.matrix import Matrix
from ..exact.algebra.scalar import Scalar
from ..exact.deciding import checks, positivity
from ..exact.deciding.regions import Constraint, Requirement, judge, region
from . import superoperators
from .evolution import Exponential
from .maps import Map


def _hermitian(choi: Matrix, tolerance: float, failure: str) -> Requirement:
    return Requirement(failure, positivity.vanishing(choi - choi.adjoint(), tolerance))


def state(column: Matrix, is_exact: bool) -> Iterator[Requirement]:
    """A vectorised operator is a density matrix."""
    density = column.reshape(superoperators.dimensions(column)[0])
    tolerance = positivity.slack(Matrix.identity(1), is_exact)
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
    choi, tolerance = superoperators.to_choi(superoperator), positivity.slack(Matrix.identity(1), is_exact)
    yield checks.real_radicals(choi)
    yield _hermitian(choi, tolerance, "it does not preserve Hermiticity, so it is not completely positive")
    loss = superoperators.trace_row(out) @ superoperator - superoperators.trace_row(inp)
    yield Requirement(
        "it does not preserve the trace: a column sum is not 1", positivity.vanishing(loss, tolerance)
    )
    negative = "it is not completely positive: the Choi state has a negative eigenvalue"
    yield Requirement(negative, positivity.semidefinite(choi, tolerance))


def conservative(superoperator: Matrix, is_exact: bool) -> Iterator[Requirement]:
    """A superoperator generates maps that preserve Hermiticity and the trace."""
    tolerance = positivity.slack(superoperator, is_exact)
    yield checks.real_radicals(superoperator)
    yield _hermitian(superoperators.to_choi(superoperator), tolerance, "it does not preserve Hermiticity")
    loss = superoperators.trace_row(superoperators.dimensions(superoperator)[0]) @ superoperator
    yield Requirement(
        "it does not preserve the trace: a column sum is not 0", positivity.vanishing(loss, tolerance)
    )


def generator(superoperator: Matrix, is_exact: bool) -> Iterator[Requirement]:
    """A superoperator has the GKSL form."""
    yield from conservative(superoperator, is_exact)
    rates = superoperators.dissipative_choi(superoperator)
    negative = "it is not conditionally completely positive: a jump rate is negative"
    yield Requirement(negative, positivity.semidefinite(rates, positivity.slack(superoperator, is_exact)))


def is_made_of_channels(map_: Map, is_exact: bool) -> bool:
    """Whether a product is physical because each part is: a state, a channel, or GKSL evolution forwards."""
    leaves = list(map_.leaves())
    if len(leaves) == 1 and map_.is_explicit:
        return False
    for leaf in leaves:
        if leaf.target[0] != leaf.target[1] or leaf.source[0] != leaf.source[1]:
            return False
        if isinstance(leaf, Exponential):
            forwards = region([Constraint(Scalar.of(leaf.time))]) is sp.true
            reversible = not superoperators.dissipative_choi(leaf.generator)
            if not (forwards or reversible) or not judge(generator(leaf.generator, is_exact), "").holds:
                return False
        elif not judge(channel(leaf.dense, is_exact), "").holds:
            return False
    return True
