"""Linear maps, kept as the tree of products that made them.

Keeping the tree lets tensor products stay factored, and lets values reach a matrix exponential before
it is solved, which is why results are right even where their generic closed form is singular.

A map goes between spaces of vectorised a x b arrays: (d, d) for operators, (n, 1) for probabilities.
"""

from __future__ import annotations

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb_mat

from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix, Shape, check_size, product
from ..exact.algebra.scalar import Point
from ..exact.solving.expansion import Expansion

Side = tuple[int, int]
Vectorised = Callable[..., Any]

MAX_DENSE_SIDE = 256  # a larger tensor product is applied piece by piece


class Map(ABC):
    """A linear map from the space `source` to the space `target`."""

    target: Side
    source: Side

    @property
    def shape(self) -> Shape:
        """The shape of its matrix."""
        return math.prod(self.target), math.prod(self.source)

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters."""
        return frozenset().union(*(leaf.free_symbols for leaf in self.leaves()))

    @property
    def is_explicit(self) -> bool:
        """Whether it holds no matrix exponential."""
        return all(isinstance(leaf, Explicit) for leaf in self.leaves())

    @cached_property
    def dense(self) -> Matrix:
        """The map as one matrix."""
        return self.expansion.to_matrix()

    def leaves(self) -> Iterator[Map]:
        """The maps that are not products."""
        yield self

    @property
    @abstractmethod
    def expansion(self) -> Expansion:
        """The closed form."""

    @abstractmethod
    def subs(self, point: Point) -> Map:
        """The map with symbols replaced."""

    @abstractmethod
    def ball(self, point: Point) -> acb_mat:
        """Balls around the entries, at the working precision."""

    @abstractmethod
    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Vectorised:
        """A function from arrays of one shape, one per symbol, to a stack of matrices that broadcasts to
        it.
        """


@dataclass(eq=False)
class Explicit(Map):
    """A map given by its matrix."""

    matrix: Matrix
    target: Side
    source: Side

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.matrix.free_symbols

    @cached_property
    def expansion(self) -> Expansion:
        return Expansion(self.shape, [((), self.matrix)])

    def subs(self, point: Point) -> Map:
        return Explicit(self.matrix.subs(point), self.target, self.source)

    def ball(self, point: Point) -> acb_mat:
        return self.matrix.ball(point)

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Vectorised:
        import numpy as np

        if not self.free_symbols:
            constant = numerical.to_array(self.matrix)
            return lambda *arrays: constant
        places: dict[sp.Expr, list[tuple[int, int]]] = {}
        for i, row in self.matrix.expressions().items():
            for j, entry in row.items():
                places.setdefault(entry, []).append((i, j))
        entries = numerical.vectorise(list(places), symbols)

        def function(*arrays: Any) -> Any:
            result = np.zeros(arrays[0].shape + self.shape, dtype=complex)
            for value, positions in zip(entries(*arrays), places.values(), strict=True):
                rows, columns = np.transpose(positions)
                result[..., rows, columns] = np.asarray(value)[..., None]
            return result

        return function


class _Product(Map):
    factors: tuple[Map, ...]

    def leaves(self) -> Iterator[Map]:
        for factor in self.factors:
            yield from factor.leaves()


class Tensor(_Product):
    """A tensor product, the first factor most significant."""

    def __init__(self, factors: Sequence[Map]) -> None:
        self.factors = tuple(factors)
        self.target, self.source = _joined([f.target for f in factors]), _joined([f.source for f in factors])

    def _halves(self) -> tuple[Map, Map, list[int], list[int]]:
        """Two halves, and where the rows and columns of their Kronecker product belong."""
        check_size(self.shape)
        a, b = tensor(*self.factors[:-1]), self.factors[-1]
        return a, b, _interleaving(a.target, b.target), _interleaving(a.source, b.source)

    @cached_property
    def expansion(self) -> Expansion:
        a, b, rows, columns = self._halves()
        return a.expansion.combined(
            b.expansion, self.shape, lambda x, y: x.kron(y).placed(self.shape, rows, columns)
        )

    def subs(self, point: Point) -> Map:
        return Tensor([factor.subs(point) for factor in self.factors])

    def ball(self, point: Point) -> acb_mat:
        a, b, rows, columns = self._halves()
        result = acb_mat(*self.shape)
        for i, (left, right) in zip(
            rows, itertools.product(a.ball(point).tolist(), b.ball(point).tolist()), strict=True
        ):
            for j, (x, y) in zip(columns, itertools.product(left, right), strict=True):
                result[i, j] = x * y
        return result

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Vectorised:
        import numpy as np

        a, b, rows, columns = self._halves()
        left, right = a.vectorised(symbols), b.vectorised(symbols)

        def function(*arrays: Any) -> Any:
            kron = np.einsum("...ij,...kl->...ikjl", left(*arrays), right(*arrays))
            return kron.reshape(kron.shape[:-4] + self.shape)[..., np.argsort(rows), :][
                ..., np.argsort(columns)
            ]

        return function


class Chain(_Product):
    """A composition, the last factor acting first."""

    def __init__(self, factors: Sequence[Map]) -> None:
        self.factors = tuple(factors)
        self.target, self.source = factors[0].target, factors[-1].source

    def _folded(self, values: Sequence[Any], times: Callable[[Any, Any], Any]) -> Any:
        """The product, begun at the narrower end."""
        if self.shape[1] < self.shape[0]:
            return functools.reduce(lambda right, left: times(left, right), reversed(values))
        return functools.reduce(times, values)

    @cached_property
    def expansion(self) -> Expansion:
        parts = [factor.expansion for factor in self.factors]
        return self._folded(parts, lambda a, b: a.combined(b, (a.shape[0], b.shape[1]), product))

    def subs(self, point: Point) -> Map:
        return compose(*(factor.subs(point) for factor in self.factors))

    def ball(self, point: Point) -> acb_mat:
        return self._folded([factor.ball(point) for factor in self.factors], lambda a, b: a * b)

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Vectorised:
        functions = [factor.vectorised(symbols) for factor in self.factors]
        return lambda *arrays: self._folded([function(*arrays) for function in functions], lambda a, b: a @ b)


def _joined(sides: Sequence[Side]) -> Side:
    return math.prod(a for a, _ in sides), math.prod(b for _, b in sides)


def _interleaving(first: Side, second: Side) -> list[int]:
    ranges = map(range, (*first, *second))
    return [((i * second[0] + k) * first[1] + j) * second[1] + m for i, j, k, m in itertools.product(*ranges)]


def pieces(map_: Map) -> tuple[Map, ...]:
    """The tensor factors."""
    return map_.factors if isinstance(map_, Tensor) else (map_,)


def tensor(*maps: Map) -> Map:
    """The tensor product."""
    factors = [piece for map_ in maps for piece in pieces(map_)]
    return Tensor(factors) if len(factors) > 1 else factors[0]


def compose(*maps: Map) -> Map:
    """The composition, with explicit neighbours multiplied out and tensor products kept where they line
    up.
    """
    if (split := _first_cut(maps)) is not None:
        return tensor(compose(*split[0]), compose(*split[1]))
    flat = [factor for map_ in maps for factor in (map_.factors if isinstance(map_, Chain) else (map_,))]
    factors: list[Map] = []
    for is_explicit, run in itertools.groupby(flat, key=lambda map_: map_.is_explicit):
        members = list(run)
        factors += [_multiplied(members)] if is_explicit else members
    return Chain(factors) if len(factors) > 1 else factors[0]


def _first_cut(maps: Sequence[Map], source: Side | None = None) -> tuple[list[Map], list[Map]] | None:
    """The leading and the remaining tensor factors of each map, at a place where all can be cut."""
    if not maps:
        return [], []
    factors = pieces(maps[0])
    for k in range(1, len(factors)):
        head = tensor(*factors[:k])
        if source in (None, head.target) and (rest := _first_cut(maps[1:], head.source)) is not None:
            return [head, *rest[0]], [tensor(*factors[k:]), *rest[1]]
    return None


def _multiplied(maps: list[Map]) -> Map:
    if len(maps) == 1:
        return maps[0]
    target, source = maps[0].target, maps[-1].source
    check_size((math.prod(target), math.prod(source)))
    if all(max(map_.shape) <= MAX_DENSE_SIDE or len(pieces(map_)) == 1 for map_ in maps):
        return Explicit(product(*(map_.dense for map_ in maps)), target, source)
    start = min(range(len(maps)), key=lambda k: (len(pieces(maps[k])) > 1, math.prod(maps[k].shape)))
    result = maps[start].dense
    for map_ in reversed(maps[:start]):
        result = _applied(pieces(map_), result)
    for map_ in maps[start + 1 :]:
        turned = [Explicit(piece.dense.transpose(), piece.source, piece.target) for piece in pieces(map_)]
        result = _applied(turned, result.transpose()).transpose()
    return Explicit(result, target, source)


def _applied(factors: Sequence[Map], matrix: Matrix) -> Matrix:
    """(tensor product of the factors) @ matrix, without building the product."""
    groups: list[Map] = []
    for factor in factors:
        if groups and max(tensor(groups[-1], factor).shape) <= MAX_DENSE_SIDE // 4:
            factor = tensor(groups.pop(), factor)
        groups.append(factor)
    width = matrix.shape[1]
    for k, group in enumerate(groups):
        (a, b), (c, d) = _joined([g.target for g in groups[:k]]), _joined([g.source for g in groups[k + 1 :]])
        (p, q), (r, s) = group.source, group.target
        check_size((a * b * c * d * r * s, width))
        acted = group.dense @ matrix.regroup((a, p, c, b, q, d, width), (1, 4, 0, 2, 3, 5, 6), p * q)
        matrix = acted.regroup((r, s, a, c, b, d, width), (2, 0, 3, 4, 1, 5, 6), a * b * c * d * r * s)
    return matrix
