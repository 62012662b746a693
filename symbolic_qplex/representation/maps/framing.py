"""The maps between operators and a frame, and the choice of a frame.

In the words of frame theory, the analysis map takes an operator to its probabilities Tr(E_k rho), and the
synthesis map rebuilds it from the dual operators. Both are kept as tensor products.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

from ...errors import QplexError, brief
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.deciding.tolerance import Tolerance
from ...frames import catalogue
from ...frames.factor import Factor
from ...frames.frame import Frame, require_frame
from ...frames.internal import factors_of, frame_of, subsystems, with_subsystems
from ...partners.operands import Given
from .composition import tensor
from .tree import Explicit, Map


def analysis(frame: Frame) -> Map:
    """From operators to probability vectors."""
    return tensor(*(Explicit(f.analysis, (f.dim**2, 1), (f.dim, f.dim)) for f in factors_of(frame)))


def synthesis(frame: Frame) -> Map:
    """From probability vectors to operators."""
    return tensor(*(Explicit(f.synthesis, (f.dim, f.dim), (f.dim**2, 1)) for f in factors_of(frame)))


def frame_for(dim: int, frame: Any, name: str, what: str, dims: Sequence[int] = ()) -> Frame:
    """The given frame, which must have this dimension, or else the default one; on the subsystems `dims`."""
    if frame is None:
        return with_subsystems(catalogue.default(dim), dims)
    if require_frame(frame, name).dim != dim:
        raise QplexError(
            f"mismatched dimensions: {name} has dimension {frame.dim}, but {what} has dimension {dim}."
        )
    return with_subsystems(frame, dims)


def frame_for_size(size: int, frame: Any, name: str, what: str) -> Frame:
    """`frame_for`, from a number of outcomes."""
    if math.isqrt(size) ** 2 != size:
        raise QplexError(
            f"the number of {what} should be d² for a dimension d (4, 9, 16, ...), but is {size}."
        )
    return frame_for(math.isqrt(size), frame, name, f"a matrix with {size} {what}")


def discarding(frame: Frame, traced: int | Iterable[int]) -> tuple[Map, Frame]:
    """The partial trace over some subsystems, and the frame of those that stay."""
    factors, dims = factors_of(frame), subsystems(frame)
    dims = dims if len(dims) > 1 else [factor.dim for factor in factors]
    indices = list(traced) if isinstance(traced, Iterable) else [traced]
    if not all(isinstance(k, Integral) and 0 <= k < len(dims) for k in indices) or len(set(indices)) == len(
        dims
    ):
        raise QplexError(
            f"traced should list some, but not all, of the {len(dims)} tensor factors, counted from 0, "
            f"but is {brief(repr(traced))}. Frames get factors from .tensor(), and from the dims of a "
            "partner's object."
        )
    maps = [
        Explicit(Matrix.identity(d).reshape(1), (1, 1), (d, d))
        if k in indices
        else Explicit(Matrix.identity(d * d), (d, d), (d, d))
        for k, d in enumerate(dims)
    ]
    ends = [1, *itertools.accumulate((factor.dim for factor in factors), operator.mul)]
    bounds, kept = [1, *itertools.accumulate(dims, operator.mul)], list[Factor]()
    for k in (k for k in range(len(dims)) if k not in indices):
        if bounds[k] in ends and bounds[k + 1] in ends:
            kept += factors[ends.index(bounds[k]) : ends.index(bounds[k + 1])]
        else:
            kept += factors_of(catalogue.default(dims[k]))
    staying = [d for k, d in enumerate(dims) if k not in indices]
    return tensor(*maps), with_subsystems(frame_of(*kept) if kept else catalogue.default(1), staying)


def in_frame(given: Given, column_sum: int, remedy: str) -> Matrix:
    """The matrix that was given to a constructor such as `Channel(...)`, which expects one in a frame.

    A QuTiP or Qiskit operator is more likely a unitary or a Hamiltonian, given by mistake. It is accepted
    only if it is real, has this `column_sum`, and is not unitary (for a sum of 1) or Hermitian (for 0).
    """
    matrix = given.matrix
    if given.kind != "matrix":
        tolerance = Tolerance.for_probabilities(given.is_exact, matrix)
        height, width = matrix.shape
        sums = Matrix.of([[1] * height]) @ matrix - Matrix.of([[column_sum] * width])
        is_operator = height == width and not tolerance.cleaned(
            matrix @ matrix.adjoint() - Matrix.identity(height) if column_sum else matrix - matrix.adjoint()
        )
        if (
            given.kind != "operator"
            or is_operator
            or tolerance.cleaned(sums)
            or tolerance.cleaned(matrix - matrix.conjugate())
        ):
            raise QplexError(
                f"matrix should be a matrix in a frame, but is a partner's {given.kind}. {remedy} "
                "If it does hold a matrix in a frame, pass that as an array."
            )
    return matrix
