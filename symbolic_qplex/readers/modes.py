"""Find the truncated oscillators of a model, and where each stands in the tensor product.

An oscillator is either named, by destroy(n), create(n) or num(n), or it is written out: the entries beside
the diagonal then grow as those of a or of a^2 do. Either mark follows a value through every sum, product,
function and definition.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..budget import if_possible
from ..exact.algebra.matrices.matrix import Matrix

ROUNDING = 0.01  # by which a square may be off, as that of 1.41 is
MAX_ENTRIES_PER_ROW = 16  # a fuller matrix is no ladder


class Mode(NamedTuple):
    """An oscillator that is cut off at so many `levels`. What stands to its right has dimension `stride`."""

    levels: int
    stride: int = 1

    def level(self, index: int) -> int:
        """Its level in a basis state of the whole system."""
        return index // self.stride % self.levels

    def overlaps(self, other: Mode) -> bool:
        """Whether the two claim the same part of the tensor product."""
        return self.stride < other.stride * other.levels and other.stride < self.stride * self.levels


def _grows(matrix: Matrix, places: list[tuple[int, int]], squares: list[int]) -> bool:
    """Whether the squared moduli of some entries are in the ratios of `squares`."""
    with if_possible():
        for place, square in zip(places[1:], squares[1:], strict=True):
            ratio = matrix[place] / matrix[places[0]]
            value = (ratio * ratio.conjugate()).expr
            if not value.is_number or abs(complex(value) * squares[0] / square - 1) > ROUNDING:
                return False
        return True
    return False


def _is_ladder(matrix: Matrix, mode: Mode, step: int) -> bool:
    """Whether a matrix moves the mode by `step` levels, and wherever it does, as a power of a or a† would."""
    squares = [math.perm(level, abs(step)) for level in range(abs(step), mode.levels)]
    ladders: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for i, j, _ in matrix.items():
        if mode.level(j) - mode.level(i) == step:
            others = (i - mode.level(i) * mode.stride, j - mode.level(j) * mode.stride)
            ladders.setdefault(others, []).append((i, j))
    if len(squares) < 2 or {len(places) for places in ladders.values()} != {len(squares)}:
        return False
    return all(_grows(matrix, sorted(places), squares) for places in ladders.values())


class Modes:
    """Remembers which oscillators each matrix acts on. `dims` are the subsystems, if they are declared."""

    def __init__(self, dims: Sequence[int] | None) -> None:
        self.dims = list(dims or ())
        self._marks: dict[int, tuple[Matrix, frozenset[Mode]]] = {}  # holding a matrix keeps its id its own

    def of(self, value: Any) -> frozenset[Mode]:
        """The oscillators that a value acts on."""
        return self._marks[id(value)][1] if id(value) in self._marks else frozenset()

    def mark(self, value: Any, modes: Iterable[Mode]) -> None:
        """Say that a value acts on these too."""
        if isinstance(value, Matrix) and (found := self.of(value).union(modes)):
            self._marks[id(value)] = (value, found)

    def inherit(self, value: Any, parts: Iterable[Any]) -> None:
        """For a value that is made of these parts, unless its marks are known."""
        if not self.of(value):
            self.mark(value, [mode for part in parts for mode in self.of(part)])

    def tensored(self, product: Any, left: Any, right: Any) -> Any:
        """The product, marked as one that ends in left ⊗ right."""
        self.mark(product, [Mode(levels, stride * right.shape[0]) for levels, stride in self.of(left)])
        self.mark(product, self.of(right))
        return product

    def places(self, size: int) -> list[Mode]:
        """Where a ladder that is written out may stand, the longest first. Two levels show no pattern."""
        if len(self.dims) > 1 and size == math.prod(self.dims):
            found = [Mode(d, math.prod(self.dims[k + 1 :])) for k, d in enumerate(self.dims)]
        else:
            divisors = [d for d in range(1, size + 1) if size % d == 0]
            found = [Mode(d, stride) for d in divisors for stride in divisors if size % (d * stride) == 0]
        return sorted((mode for mode in found if mode.levels > 2), reverse=True)

    def recognise(self, value: Any) -> None:
        """Mark the ladders that a matrix spells out."""
        if not isinstance(value, Matrix) or value.shape[0] != value.shape[1]:
            return
        if sum(map(len, value.rows.values())) > MAX_ENTRIES_PER_ROW * value.shape[0]:
            return
        for mode in self.places(value.shape[0]):
            is_free = not any(map(mode.overlaps, self.of(value)))
            if is_free and any(_is_ladder(value, mode, step) for step in (1, -1, 2, -2)):
                self.mark(value, [mode])

    def among(self, operators: Iterable[Matrix], dim: int) -> tuple[Mode, ...]:
        """The oscillators of the operators on a system of this dimension, the leftmost first."""
        marked = {mode for operator in operators if operator.shape[0] == dim for mode in self.of(operator)}
        found: list[Mode] = []
        for mode in sorted(marked, reverse=True):
            if dim % (mode.levels * mode.stride) == 0 and not any(map(mode.overlaps, found)):
                found.append(mode)
        return tuple(sorted(found, key=lambda mode: -mode.stride))
