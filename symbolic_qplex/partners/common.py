"""What the adapters share. Both libraries stack an operator's columns, and this package its rows."""

from __future__ import annotations

import importlib
import math
from types import ModuleType
from typing import Any, NamedTuple

from ..errors import QplexError
from ..exact.algebra.matrices.matrix import Matrix


def library(name: str) -> ModuleType:
    """An optional partner library."""
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise QplexError(f"{package} is not installed. Install it with: pip install {package}") from None


def comes_from(value: Any, package: str) -> bool:
    """Whether the value's class, or a base of it, belongs to a package; that is not imported to tell."""
    return any(f"{kind.__module__}.".startswith(f"{package}.") for kind in type(value).__mro__)


def other_stacking(superoperator: Matrix) -> Matrix:
    """The same map on operators that are vectorised the other way."""
    out, inp = map(math.isqrt, superoperator.shape)
    return superoperator.regroup((out, out, inp, inp), (1, 0, 3, 2), out * out)


class Foreign(NamedTuple):
    """What a partner's object declares itself to be, with the dimensions of its subsystems, leftmost first.

    `kind` is "operator", "ket", "density" or "map". A map's array acts on stacked columns.
    """

    kind: str
    array: Any
    out: tuple[int, ...]
    inp: tuple[int, ...]


class Unconvertible(Exception):
    """The object has no matrix as it stands. The message is the remedy."""
