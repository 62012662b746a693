"""One tensor factor of a frame, as matrices over a ring."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from ..errors import QplexError
from ..exact.algebra.matrices import linalg
from ..exact.algebra.matrices.matrix import Matrix, check_size
from ..exact.deciding import positivity
from ..exact.deciding.regions import region
from ..exact.deciding.tolerance import Tolerance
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

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters."""
        return self.analysis.free_symbols

    @cached_property
    def gram(self) -> Matrix:
        """Tr(E_n E_m)."""
        check_size(self.analysis.shape)
        return self.known_gram or self.analysis @ self.analysis.adjoint()

    @cached_property
    def synthesis(self) -> Matrix:
        """The inverse of `analysis`: its columns are the vectorised duals."""
        check_size(self.analysis.shape)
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
        tolerance = Tolerance.of(self.is_exact and other.is_exact, self.analysis)
        try:
            return not tolerance.cleaned(self.analysis - other.analysis)
        except QplexError:  # different symbols of one name
            return False


class RationalFactor(Factor):
    """`rational_mic(d)`, whose effects are built only when they are needed."""

    _dim: int

    def __init__(self, dim: int) -> None:
        vars(self).update(_dim=dim, is_exact=True, name=f"rational MIC({dim})", known_gram=None)

    def __reduce__(self) -> tuple[Any, ...]:
        return RationalFactor, (self._dim,)

    @property
    def dim(self) -> int:
        return self._dim

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset()

    @cached_property
    def analysis(self) -> Matrix:
        d, entries = self._dim, dict[tuple[int, int], sp.Expr | int]()
        pairs, above, below = list(itertools.combinations(range(d), 2)), -sp.I - 1, sp.I - 1
        for j in range(d):
            entries[j, j * d + j] = 4 * d - 2 * (d - 1 - j) - 3 * j
        for n, (j, k) in enumerate(pairs):
            entries |= {(j, j * d + k): above, (j, k * d + j): below, (j, k * d + k): 1}
            for row, upper, lower in ((d + n, 1, 1), (d + len(pairs) + n, sp.I, -sp.I)):
                entries |= {
                    (row, j * d + j): 1,
                    (row, j * d + k): upper,
                    (row, k * d + j): lower,
                    (row, k * d + k): 1,
                }
        return Matrix.from_entries((d * d, d * d), entries) / (4 * d)

    def same_as(self, other: Factor) -> bool:
        return self.dim == other.dim if isinstance(other, RationalFactor) else super().same_as(other)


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
