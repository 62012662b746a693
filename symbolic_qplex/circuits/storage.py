"""What the kinds of state array share: the limit on memory, and the parts that a small matrix acts on."""

from __future__ import annotations

import functools
import hashlib
import itertools
from typing import Any

import numpy as np

Array = Any

MAX_BYTES = 13 << 26  # of all arrays alive at once, which leaves 192 MB of 1 GB for everything else


class TooManyTerms(Exception):
    """An exact array would hold too many terms."""


class NoRoom(TooManyTerms):
    """The arrays would take more memory than is left."""


def require(size: float, room: float) -> None:
    """Refuse to make arrays of this many bytes."""
    if size > room:
        raise NoRoom


def integers(bits: int) -> tuple[Any, int]:
    """The smallest type for integers up to 2**bits, and the bytes that one takes."""
    for size in (1, 2, 4, 8):
        if bits <= 8 * size - 2:
            return np.dtype(f"i{size}"), size
    return np.dtype(object), 48 + bits // 60 * 8


@functools.lru_cache(maxsize=4096)
def parts(axes: tuple[int, ...], shape: tuple[int, ...]) -> tuple[tuple[int, ...], list[tuple[Any, ...]]]:
    """A shape in which the other axes are merged; and for each index on `axes`, the part that has it."""
    order, side = sorted(axes), shape[0]
    gaps = [side ** (b - a - 1) for a, b in itertools.pairwise([-1, *order, len(shape)])]
    merged = (gaps[0], *(size for gap in gaps[1:] for size in (side, gap)))
    found = []
    for digits in itertools.product(range(side), repeat=len(axes)):
        fixed = {2 * order.index(axis) + 1: digit for axis, digit in zip(axes, digits, strict=True)}
        found.append(tuple(fixed.get(k, slice(None)) for k in range(len(merged))))
    return merged, found


def by_outcome(array: Array, axes: list[int]) -> Array:
    """Amplitudes as a matrix, with a row for each value of some qubits."""
    return np.moveaxis(array, axes, range(len(axes))).reshape(2 ** len(axes), -1)


def digest(array: Array) -> bytes | None:
    """A hash of an array of machine numbers; None for one of Python's integers."""
    return None if array.dtype == object else hashlib.blake2b(np.ascontiguousarray(array).data).digest()


def any_along(array: Array, axis: int | tuple[int, ...]) -> Array:
    """Where some integer is not zero, as booleans. On Python's integers, NumPy 1's `any` gives an integer."""
    return np.logical_or.reduce(array, axis=axis, dtype=bool)
