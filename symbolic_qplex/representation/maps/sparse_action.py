"""A superoperator entry by entry, so that a question touches only the entries that it needs.

Think of the matrix units |i><j| as the nodes of a graph, with an edge for each non-zero entry. A term of out
@ L**k @ start is a path from the support of `start` to that of `out`. So L can be restricted to the nodes on
such paths, and no other row or column is ever computed.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property

from ...errors import QplexError
from ...exact.algebra.matrices import graphs
from ...exact.algebra.matrices.matrix import Matrix, common_ring
from ...exact.algebra.rings.ring import Ring
from ...exact.algebra.rings.scalar import Scalar
from ...exact.algebra.rings.tower import Poly
from .superoperators import real_coordinates, transposed_index

Entries = dict[int, Poly]


class Action(ABC):
    """The numerators of a superoperator over one denominator. Index i * dim + j is the matrix unit |i><j|."""

    ring: Ring
    denominator: Poly
    dim: int

    @abstractmethod
    def column(self, index: int) -> Entries:
        """The image of one matrix unit."""

    @abstractmethod
    def row(self, index: int) -> Entries:
        """One row: the matrix units whose images hold this one, with their coefficients."""

    @property
    def size(self) -> int:
        """The number of indices."""
        return self.dim**2

    def transposed(self, index: int) -> int:
        """The index whose entry is the complex conjugate of this one's, in a Hermitian operator."""
        return transposed_index(index, self.dim)

    def real_coordinates(self, indices: Sequence[int]) -> tuple[Matrix, Matrix]:
        """From the entries on some indices to their real and imaginary parts, and back."""
        return real_coordinates(indices, self.dim)

    def between(self, sources: set[int] | None, sinks: set[int] | None) -> list[int]:
        """The indices on the paths from the sources to the sinks, and their transposes.

        One of the two may be None, which stands for all indices.
        """
        if sources is not None and sinks is not None:
            found = graphs.on_paths(sources, self.column, sinks, self.row)
        else:
            found = graphs.reached(sources or sinks or (), self.column if sinks is None else self.row)
        return sorted(found | set(map(self.transposed, found)))

    def restricted(self, indices: Sequence[int]) -> Matrix:
        """The submatrix on some indices."""
        place = {index: k for k, index in enumerate(indices)}
        columns = {
            k: {place[i]: p for i, p in self.column(j).items() if i in place} for j, k in place.items()
        }
        rows = {k: column for k, column in columns.items() if column}
        return Matrix(self.ring, (len(place),) * 2, rows, self.denominator).transpose().cancelled()

    def in_real_coordinates(self, indices: Sequence[int]) -> tuple[Matrix, Matrix, Matrix]:
        """(back, real, forward): `restricted`, on populations and on real and imaginary parts of coherences.

        `forward` takes a whole vectorised operator to the coordinates, and `back` returns it.
        """
        inward, outward = self.real_coordinates(indices)
        real = inward @ self.restricted(indices) @ outward
        if real - real.conjugate():
            raise QplexError("the generator does not preserve Hermiticity: its matrix should be real.")
        whole, size = self.size, len(indices)
        own = range(size)
        return outward.placed((whole, size), indices, own), real, inward.placed((size, whole), own, indices)

    def keeps_trace(self, indices: Iterable[int]) -> bool:
        """Whether the images of these matrix units have no trace."""
        diagonals = ((p for i, p in self.column(j).items() if not i % (self.dim + 1)) for j in indices)
        return not any(sum(entries, self.ring.zero) for entries in diagonals)


class Tabulated(Action):
    """A superoperator whose matrix is at hand."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.ring, self.denominator = matrix, matrix.ring, matrix.denominator
        self.dim = math.isqrt(matrix.shape[0])

    @cached_property
    def _columns(self) -> dict[int, Entries]:
        return self.matrix.transpose().rows

    def column(self, index: int) -> Entries:
        return self._columns.get(index, {})

    def row(self, index: int) -> Entries:
        return self.matrix.rows.get(index, {})


class Sandwiched(Action):
    """X -> the sum of left X right, for sparse operators."""

    def __init__(self, pairs: Sequence[tuple[Matrix, Matrix]]) -> None:
        flat = common_ring(*(matrix for pair in pairs for matrix in pair))
        self.ring, self.dim = flat[0].ring, flat[0].shape[0]
        lefts, rights = flat[::2], flat[1::2]
        scales = [
            Scalar(self.ring, self.ring.one, self.ring.mul(a.denominator, b.denominator))
            for a, b in zip(lefts, rights, strict=True)
        ]
        common = Matrix.of([scales]).in_ring(self.ring)
        self.denominator = common.denominator
        lefts = [a.numerator() * common.numerator()[0, k] for k, a in enumerate(lefts)]
        self._rows = [(a.rows, b.transpose().rows) for a, b in zip(lefts, rights, strict=True)]
        self._columns = [(a.transpose().rows, b.rows) for a, b in zip(lefts, rights, strict=True)]
        self._results: dict[tuple[int, int, bool], Poly] = {}

    def _combined(self, a: Poly, b: Poly, is_sum: bool) -> Poly:
        """The sum or the product, memoised by identity, since equal entries are mostly one object."""
        if (key := (id(a), id(b), is_sum)) not in self._results:
            self._results[key] = a + b if is_sum else self.ring.mul(a, b)
        return self._results[key]

    def _entries(self, pairs: list[tuple[dict[int, Entries], dict[int, Entries]]], index: int) -> Entries:
        (k, m), found = divmod(index, self.dim), dict[int, Poly]()
        for left, right in pairs:
            if m not in right:
                continue
            for i, a in left.get(k, {}).items():
                for j, b in right[m].items():
                    place, value = i * self.dim + j, self._combined(a, b, False)
                    found[place] = self._combined(found[place], value, True) if place in found else value
        return {place: value for place, value in found.items() if value}

    def column(self, index: int) -> Entries:
        return self._entries(self._columns, index)

    def row(self, index: int) -> Entries:
        return self._entries(self._rows, index)
