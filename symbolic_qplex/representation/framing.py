"""The maps between operators and a frame, and the choice of a frame."""

from __future__ import annotations

import math
from typing import Any

from ..errors import QplexError
from ..frames import catalogue
from ..frames.frame import Frame, require_frame
from ..frames.internal import factors_of
from .maps import Explicit, Map, tensor


def analysis(frame: Frame) -> Map:
    """From operators to probability vectors."""
    return tensor(*(Explicit(f.analysis, (f.dim**2, 1), (f.dim, f.dim)) for f in factors_of(frame)))


def synthesis(frame: Frame) -> Map:
    """From probability vectors to operators."""
    return tensor(*(Explicit(f.synthesis, (f.dim, f.dim), (f.dim**2, 1)) for f in factors_of(frame)))


def frame_for(dim: int, frame: Any, name: str, what: str) -> Frame:
    """The given frame, which must have this dimension, or else the default one."""
    if frame is None:
        return catalogue.default(dim)
    if require_frame(frame, name).dim != dim:
        raise QplexError(
            f"mismatched dimensions: {name} has dimension {frame.dim}, but {what} has dimension {dim}."
        )
    return frame


def frame_for_size(size: int, frame: Any, name: str, what: str) -> Frame:
    """`frame_for`, from a number of outcomes."""
    if math.isqrt(size) ** 2 != size:
        raise QplexError(
            f"the number of {what} should be d² for a dimension d (4, 9, 16, ...), but is {size}."
        )
    return frame_for(math.isqrt(size), frame, name, f"a matrix with {size} {what}")
