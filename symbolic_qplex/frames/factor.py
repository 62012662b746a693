"""One tensor factor of a frame, as matrices over a ring."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from ..errors import QplexError
from ..exact.algebra import linalg
from ..exact.algebra.matrix import Matrix
from ..exact.deciding import positivity
from ..exact.deciding.regions import region
from ..exact.numerics import floats
from .operators import functionals, operators_of, require_povm


@dataclass(frozen=True, eq=False)
class Factor:
    """A frame that is not kept as a product. `analysis` maps a vectorised operator to its probabilities."""

    analysis: Matrix
    is_exact: bool = True
    name: str = ""
    known_gram: Matrix | None = None

    @property
    def dim(self) -> int:
        """The dimension of the Hilbert space."""
        return math.isqrt(self.analysis.shape[0])

    @cached_property
    def gram(self) -> Matrix:
        """Tr(E_n E_m)."""
        return self.known_gram or self.analysis @ self.analysis.adjoint()

    @cached_property
    def synthesis(self) -> Matrix:
        """The inverse of `analysis`: its columns are the vectorised duals."""
        sizes = [sum(len(poly) for _, _, poly in matrix.items()) for matrix in (self.gram, self.analysis)]
        through_gram = self.known_gram is not None or sizes[0] <= sizes[1]
        inverse = linalg.inverse(self.gram if through_gram else self.analysis)
        margin = Matrix.identity(self.dim**2) * sp.Rational(floats.TOLERANCE**2)
        inexact = not self.is_exact and not self.gram.free_symbols
        if inverse is None or (inexact and region(positivity.semidefinite(self.gram - margin)) is sp.false):
            raise QplexError(
                f"the effects are linearly dependent, so they are not informationally complete: a frame in "
                f"dimension {self.dim} needs {self.dim**2} independent ones."
            )
        duals = self.analysis.adjoint() @ inverse if through_gram else inverse
        return duals if self.is_exact else duals.rounded()

    def effects(self) -> list[Matrix]:
        """E_k."""
        return operators_of(self.analysis, self.dim)

    def duals(self) -> list[Matrix]:
        """e_k."""
        return operators_of(self.synthesis.adjoint(), self.dim)

    def same_as(self, other: Factor) -> bool:
        """Whether the effects are proved equal, or agree within the tolerance for floats."""
        if self is other or self.dim != other.dim:
            return self is other
        tolerance = positivity.slack(self.analysis, self.is_exact and other.is_exact)
        try:
            return not positivity.cleaned(self.analysis - other.analysis, tolerance)
        except QplexError:  # different symbols of one name
            return False


def checked_factor(effects: Sequence[Matrix], is_exact: bool, name: str = "") -> Factor:
    """A factor from effects that have yet to be shown to form a frame."""
    dim = effects[0].shape[0]
    if len(effects) != dim**2:
        why = (
            "they are linearly dependent"
            if len(effects) > dim**2
            else "they are not informationally complete"
        )
        raise QplexError(
            f"a frame in dimension {dim} has {dim**2} effects, but {len(effects)} came, so {why}."
        )
    factor = Factor(functionals(require_povm(effects, is_exact)), is_exact, name)
    _ = factor.synthesis
    return factor
