"""The inside of a `Frame`, for the rest of the package. Not for users."""

from __future__ import annotations

from collections.abc import Sequence

from ..exact.algebra.expressions.sampling import Point
from ..exact.algebra.matrices.matrix import Matrix
from .factor import Factor
from .frame import Frame


def frame_of(*factors: Factor) -> Frame:
    """The product of some factors, unchecked."""
    return Frame._of(*factors)


def factors_of(frame: Frame) -> tuple[Factor, ...]:
    """The tensor factors, leftmost first."""
    return frame._factors


def subsystems(frame: Frame) -> list[int]:
    """The dimensions of the subsystems, leftmost first: as they were declared, or else of the factors."""
    return frame._subsystems()


def with_subsystems(frame: Frame, dims: Sequence[int]) -> Frame:
    """The same frame, on a space that is declared to have these subsystems, if there are any."""
    return frame if list(dims) in ([], frame._subsystems()) else Frame._of(*frame._factors, dims=dims)


def declared_subsystems(frame: Frame) -> tuple[int, ...]:
    """What `with_subsystems` has set."""
    return frame._declared


def exact_effects(frame: Frame) -> list[Matrix]:
    """E_k."""
    return frame._effects()


def exact_duals(frame: Frame) -> list[Matrix]:
    """e_k."""
    return frame._duals()


def frame_at(frame: Frame, point: Point, is_exact: bool) -> Frame:
    """`Frame.subs`, for values that have been read."""
    return frame._at(point, is_exact)
