"""The requirements that make a superoperator a state, a channel or a generator.

A map is completely positive exactly when its Choi matrix is positive (Choi, 1975). A generator that preserves
the trace and Hermiticity has the GKSL form exactly when its Kossakowski matrix is positive (Gorini,
Kossakowski and Sudarshan, 1976). `vector_criteria.py` has the same tests on probability vectors.
"""

from __future__ import annotations

from collections.abc import Iterator

from ...exact.algebra.matrices.matrix import Matrix
from ...exact.deciding import positivity, refusals
from ...exact.deciding.regions import Requirement
from ...exact.deciding.tolerance import EXACT, Tolerance
from . import superoperators


def _hermitian(choi: Matrix, tolerance: Tolerance, failure: str) -> Requirement:
    return Requirement(failure, positivity.vanishing(choi - choi.adjoint(), tolerance))


def state(column: Matrix, is_exact: bool) -> Iterator[Requirement]:
    """A vectorised operator is a density matrix."""
    density = column.reshape(superoperators.dimensions(column)[0])
    tolerance = Tolerance.for_probabilities(is_exact, column)
    yield refusals.real_radicals(density)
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
    yield refusals.real_radicals(choi)
    yield _hermitian(choi, tolerance, "it does not preserve Hermiticity, so it is not completely positive")
    loss = superoperators.trace_row(out) @ superoperator - superoperators.trace_row(inp)
    yield Requirement(
        "it does not preserve the trace: a column sum is not 1", positivity.vanishing(loss, tolerance)
    )
    negative = "it is not completely positive: the Choi state has a negative eigenvalue"
    yield Requirement(negative, positivity.semidefinite(choi, tolerance))


def conservative(superoperator: Matrix) -> Iterator[Requirement]:
    """A superoperator generates maps that preserve Hermiticity and the trace."""
    yield refusals.real_radicals(superoperator)
    yield _hermitian(superoperators.to_choi(superoperator), EXACT, "it does not preserve Hermiticity")
    loss = superoperators.trace_row(superoperators.dimensions(superoperator)[0]) @ superoperator
    yield Requirement("it does not preserve the trace: a column sum is not 0", positivity.vanishing(loss))


def generator(superoperator: Matrix, is_exact: bool) -> Iterator[Requirement]:
    """A superoperator has the GKSL form. One from floats must be `denoised`."""
    yield from conservative(superoperator)
    kossakowski = superoperators.dissipative_choi(superoperator)
    negative = "it is not conditionally completely positive: a jump rate is negative"
    yield Requirement(
        negative, positivity.semidefinite(kossakowski, Tolerance.of(is_exact, Matrix.zeros(1, 1)))
    )
