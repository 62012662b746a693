"""The impulse response out @ exp(A t) @ start of a real linear system, with the means to prove it.

`kalman.py` cuts the system down to the part that `start` reaches and `out` sees, and `laplace.py` solves
that part. The proof rests on uniqueness for linear differential equations. If p(A) annihilates the reduced
start, the true response solves p(d/dt) f = 0, and its derivatives at 0 are the moments (Markov parameters)
out @ A**k @ start. A closed form that solves the same equation from the same derivatives is the response.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from ..algebra.matrices import polynomials
from ..algebra.matrices.matrix import Matrix
from . import laplace
from .kalman import Realisation, realised
from .waves import Wave


@dataclass(eq=False)
class Response:
    """out @ exp(A t) @ start for a real matrix A. Without `out`, the coordinates in `small.span`."""

    out: Matrix | None
    matrix: Matrix
    start: Matrix
    time: sp.Expr

    @cached_property
    def small(self) -> Realisation:
        """The reduced system, which has the same response."""
        found = realised(self.out, self.matrix, self.start)
        return found._replace(out=Matrix.identity(found.matrix.shape[0])) if self.out is None else found

    @cached_property
    def transform(self) -> laplace.Transform:
        """The Laplace transform."""
        return laplace.transform(*self.small[:3])

    @cached_property
    def terms(self) -> dict[Wave, Matrix]:
        """The closed form, wave by wave."""
        return laplace.inverse(self.transform, self.time)

    def coordinates(self, columns: Matrix) -> Matrix:
        """The coordinates of vectors that lie in the range of `small.span`.

        That basis is in echelon form, so each of its vectors has a row in which no other has an entry.
        """
        span = self.small.span
        own = {next(iter(row)): i for i, row in span.rows.items() if len(row) == 1}
        picked = {(k, i): span[i, k] ** -1 for k, i in own.items()}
        return Matrix.from_entries(span.shape[::-1], picked) @ columns

    def reduction_residuals(self, applied: Callable[[Matrix], Matrix]) -> list[Matrix]:
        """Matrices that vanish if the reduction is right, and the response solves p(d/dt) f = 0.

        Here p is `transform.annihilator`. `applied` multiplies by A as the user gave it, so that a fault
        in building `matrix` is seen too.
        """
        out, matrix, start, span, inner, view = self.small
        gaps = [applied(span) - span @ inner, view @ inner - matrix @ view]
        if self.out is not None:
            gaps.append(self.out @ span - out @ view)
        coordinates = self.coordinates(self.start)
        gaps += [span @ coordinates - self.start, view @ coordinates - start]
        return [*gaps, polynomials.at_matrix(self.transform.annihilator, matrix, start)]

    def solution_residuals(self, moments: Iterator[Matrix]) -> Iterator[Matrix]:
        """Matrices that vanish if `terms` solves that equation too, from the `moments` out @ A**k @ start."""
        return laplace.residuals(self.terms, self.transform.annihilator, moments)
