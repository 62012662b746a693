"""The inside of a `Frame`, for the rest of the package. Not for users."""

from __future__ import annotations

from ..exact.algebra.matrix import Matrix
from ..exact.algebra.scalar import Point
from .factor import Factor
from .frame import Frame


def frame_of(*factors: Factor) -> Frame:
    """The product of some factors, unchecked."""
    return Frame._of(*factors)


def factors_of(frame: Frame) -> tuple[Factor, ...]:
    """The tensor factors, leftmost first."""
    return frame._factors


def subsystems(frame: Frame) -> list[int]:
    """The dimensions of the tensor factors, leftmost first."""
    return [factor.dim for factor in frame._factors]


def exact_effects(frame: Frame) -> list[Matrix]:
    """E_k."""
    return frame._effects()


def exact_duals(frame: Frame) -> list[Matrix]:
    """e_k."""
    return frame._duals()


def frame_at(frame: Frame, point: Point, is_exact: bool) -> Frame:
    """`Frame.subs`, for values that have been read."""
    return frame._at(point, is_exact)
