"""Tensor products and compositions of maps, and the order in which a composition is worked out.

Both are kept unevaluated. Tensor products that line up are composed factor by factor, by the mixed-product
rule (A ⊗ B)(C ⊗ D) = A C ⊗ B D. A large one acts on a matrix one factor at a time, and is never built. An
evolution between a few rows or columns is replaced by a `ReducedResponse`, which solves only the part that
they need.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb_mat

from ...exact.algebra.matrices.matrix import Matrix, check_size, product
from ...exact.algebra.rings.scalar import Point
from ...exact.deciding.regions import Requirement
from ...exact.numerics import estimates
from ...exact.numerics.estimates import Estimate, Estimator
from ...exact.solving.wave_sums import Expansion
from ..reference.in_numbers import Numbers, Vector
from .tree import Asked, Explicit, Map, Side

MAX_DENSE_SIDE = 256  # a larger tensor product is applied piece by piece


class _Product(Map):
    factors: tuple[Map, ...]

    def leaves(self) -> Iterator[Map]:
        for factor in self.factors:
            yield from factor.leaves()

    def evidence(self) -> Iterator[Requirement]:
        return (requirement for factor in self.factors for requirement in factor.evidence())

    @property
    def outside(self) -> sp.Basic:
        return sp.Or(*(factor.outside for factor in self.factors))


class Tensor(_Product):
    """A tensor product, the first factor most significant."""

    def __init__(self, factors: Sequence[Map]) -> None:
        self.factors = tuple(factors)
        self.target, self.source = _joined([f.target for f in factors]), _joined([f.source for f in factors])

    def __reduce__(self) -> tuple[Any, ...]:
        return Tensor, (self.factors,)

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

    def images(
        self, vectors: Sequence[Vector], numbers: Numbers, seen: Collection[int] | None = None
    ) -> list[Vector]:
        """Each factor acts on the slices along its own index.

        This serves the numerical check, and so on purpose shares no step with `_piece_by_piece`.
        """
        entries = {
            (n, *_digits(i, [f.source for f in self.factors])): x
            for n, v in enumerate(vectors)
            for i, x in v.items()
        }
        for k, factor in enumerate(self.factors, 1):
            slices: dict[tuple[int, ...], Vector] = {}
            for key, value in entries.items():
                slices.setdefault(key[:k] + key[k + 1 :], {})[key[k]] = value
            pairs = zip(slices, factor.images(list(slices.values()), numbers), strict=True)
            entries = {(*rest[:k], i, *rest[k:]): x for rest, image in pairs for i, x in image.items()}
        found: list[Vector] = [{} for _ in vectors]
        for (n, *digits), value in entries.items():
            found[n][_index(digits, [factor.target for factor in self.factors])] = value
        return found

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        import numpy as np

        a, b, rows, columns = self._halves()
        left, right = a.vectorised(symbols), b.vectorised(symbols)

        def kron(first: Any, second: Any) -> Any:
            whole = np.einsum("...ij,...kl->...ikjl", first, second)
            return whole.reshape(whole.shape[:-4] + self.shape)[..., np.argsort(rows), :][
                ..., np.argsort(columns)
            ]

        def function(*arrays: Any) -> Estimate:
            return estimates.times(left(*arrays), right(*arrays), kron)

        return function


class Chain(_Product):
    """A composition, the last factor acting first. One with a narrow end is worked out from that end."""

    def __init__(self, factors: Sequence[Map]) -> None:
        self.factors = tuple(factors)
        self.target, self.source = factors[0].target, factors[-1].source
        self._plans: dict[bool, list[Map]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Chain, (self.factors,)

    def plan(self, closed: bool) -> list[Map]:
        """Factors with the same product, each evolution cut down to its reachable and observable part.

        `closed` says that a closed form is wanted, rather than numbers.
        """
        if closed not in self._plans:
            self._plans[closed] = _planned(list(self.factors), closed)
        return self._plans[closed]

    def _folded(self, values: Sequence[Any], times: Callable[[Any, Any], Any]) -> Any:
        """The product, begun at the narrower end."""
        if self.shape[1] < self.shape[0]:
            return functools.reduce(lambda right, left: times(left, right), reversed(values))
        return functools.reduce(times, values)

    @cached_property
    def expansion(self) -> Expansion:
        plan = self.plan(True)
        if self.shape[1] < self.shape[0]:
            return functools.reduce(
                lambda right, left: _acting(left, right), reversed(plan[:-1]), plan[-1].expansion
            )
        return functools.reduce(
            lambda left, right: _acting(right, left, from_right=True), plan[1:], plan[0].expansion
        )

    def subs(self, point: Point) -> Map:
        return compose(*(factor.subs(point) for factor in self.factors))

    def ball(self, point: Point) -> acb_mat:
        return self._folded([factor.ball(point) for factor in self.plan(False)], lambda a, b: a * b)

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        functions = [factor.vectorised(symbols) for factor in self.plan(False)]
        return lambda *arrays: self._folded(
            [function(*arrays) for function in functions], estimates.matrix_product
        )

    def images(
        self, vectors: Sequence[Vector], numbers: Numbers, seen: Collection[int] | None = None
    ) -> list[Vector]:
        first, found = self.factors[0], list(vectors)
        for k, factor in reversed(list(enumerate(self.factors))):
            needed = seen if k == 0 else None
            if k == 1 and isinstance(first, Explicit):
                needed = set(first.dense.transpose().rows)
            found = factor.images(found, numbers, needed)
        return found

    def evidence(self) -> Iterator[Requirement]:
        constants = (factor for factor in self.factors if factor.is_constant)
        moving = (factor for factor in self.plan(True) if not factor.is_constant)
        return (requirement for factor in (*constants, *moving) for requirement in factor.evidence())


def _plain(matrix: Matrix, target: Side | None = None, source: Side | None = None) -> Explicit:
    return Explicit(matrix, target or (matrix.shape[0], 1), source or (matrix.shape[1], 1))


def between(left: Matrix | None, map_: Map, right: Matrix | None) -> Asked:
    """`Map.asked`, for a map that is planned as a chain of its own."""
    before = [] if left is None else [_plain(left, source=map_.target)]
    after = [] if right is None else [_plain(right, target=map_.source)]
    rest = [
        Matrix.identity(size) if end is None else None
        for end, size in zip((left, right), map_.shape, strict=True)
    ]
    return rest[0], Chain([*before, *(map_.factors if isinstance(map_, Chain) else [map_]), *after]), rest[1]


def _narrow_end(maps: list[Map], side: int, size: int) -> Matrix | None:
    """The product of some constant maps, if it has at most size / 2 rows (side 0) or columns (side 1)."""
    if not maps or not all(map_.is_constant for map_ in maps) or 2 * maps[-side].shape[side] > size:
        return None
    return _multiplied(maps).dense


def _planned(factors: list[Map], closed: bool) -> list[Map]:
    """`Chain.plan`: the last or first evolution absorbs its narrow neighbours, and constants are merged."""
    moving = [k for k, factor in enumerate(factors) if not factor.is_constant]
    for k in moving[-1:] + moving[:1]:
        left = _narrow_end(factors[:k], 0, factors[k].shape[0])
        right = _narrow_end(factors[k + 1 :], 1, factors[k].shape[1])
        if (left is not None or right is not None) and (asked := factors[k].asked(left, right, closed)):
            before, question, after = asked
            head = [] if before is None else [*factors[:k], _plain(before, target=factors[k].target)]
            tail = [] if after is None else [_plain(after, source=factors[k].source), *factors[k + 1 :]]
            return [*_planned(head, closed), question, *_planned(tail, closed)]
    runs = [
        (is_constant, list(run))
        for is_constant, run in itertools.groupby(factors, lambda map_: map_.is_constant)
    ]
    return [map_ for is_constant, run in runs for map_ in ([_multiplied(run)] if is_constant else run)]


def _acting(map_: Map, other: Expansion, *, from_right: bool = False) -> Expansion:
    """map @ other, or other @ map. A tensor product that is wider than `other` acts piece by piece."""
    parts = pieces(map_)
    if len(parts) == 1 or other.shape[not from_right] >= map_.shape[not from_right]:
        first, second = (other, map_.expansion) if from_right else (map_.expansion, other)
        return first.combined(second, (first.shape[0], second.shape[1]), product)
    return _piece_by_piece(parts, other, from_right)


def _piece_by_piece(
    parts: Sequence[Map], other: Expansion, from_right: bool, *, is_limited: bool = False
) -> Expansion:
    """(tensor product of the parts) @ other, or the reverse, without building the tensor product.

    Each part acts on its own index in turn, as A ⊗ B = (I ⊗ B)(A ⊗ I). If it `is_limited`, an intermediate
    result that is too large to write out is refused.
    """
    result = other.transposed() if from_right else other
    sides = [(part.source, part.target) if from_right else (part.target, part.source) for part in parts]
    for k, part in enumerate(parts):
        shape = result.shape[0] // math.prod(sides[k][1]) * math.prod(sides[k][0]), result.shape[1]
        if is_limited:
            check_size(shape)
        terms = part.expansion.transposed() if from_right else part.expansion
        result = terms.combined(result, shape, functools.partial(_on_piece, sides, k))
    return result.transposed() if from_right else result


def _on_piece(sides: Sequence[tuple[Side, Side]], k: int, piece: Matrix, matrix: Matrix) -> Matrix:
    """Piece k of a tensor product times a matrix on which the earlier pieces have acted."""
    (a, b), (c, d) = (
        _joined([target for target, _ in sides[:k]]),
        _joined([source for _, source in sides[k + 1 :]]),
    )
    ((r, s), (p, q)), width = sides[k], matrix.shape[1]
    acted = piece @ matrix.regroup((a, p, c, b, q, d, width), (1, 4, 0, 2, 3, 5, 6), p * q)
    return acted.regroup((r, s, a, c, b, d, width), (2, 0, 3, 4, 1, 5, 6), a * b * c * d * r * s)


def _joined(sides: Sequence[Side]) -> Side:
    """The shape of the Kronecker product of arrays of these shapes."""
    return math.prod(a for a, _ in sides), math.prod(b for _, b in sides)


def _interleaving(first: Side, second: Side) -> list[int]:
    """For each entry of vec(A) ⊗ vec(B), its position in vec(A ⊗ B)."""
    ranges = map(range, (*first, *second))
    return [((i * second[0] + k) * first[1] + j) * second[1] + m for i, j, k, m in itertools.product(*ranges)]


def _digits(index: int, sides: Sequence[Side]) -> list[int]:
    """An index of a tensor product, as one index for each factor."""
    (row, column), digits = divmod(index, _joined(sides)[1]), list[int]()
    for height, width in reversed(sides):
        digits.insert(0, row % height * width + column % width)
        row, column = row // height, column // width
    return digits


def _index(digits: Sequence[int], sides: Sequence[Side]) -> int:
    """The inverse of `_digits`."""
    row = column = 0
    for digit, (height, width) in zip(digits, sides, strict=True):
        row, column = row * height + digit // width, column * width + digit % width
    return row * _joined(sides)[1] + column


def pieces(map_: Map) -> tuple[Map, ...]:
    """The tensor factors."""
    return map_.factors if isinstance(map_, Tensor) else (map_,)


def tensor(*maps: Map) -> Map:
    """The tensor product."""
    factors = [piece for map_ in maps for piece in pieces(map_)]
    return Tensor(factors) if len(factors) > 1 else factors[0]


def compose(*maps: Map) -> Map:
    """The composition. Explicit neighbours are multiplied out, and tensor products that line up are kept."""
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
    """The product of constant maps as one matrix. Large tensor products act on the smallest plain factor."""
    if len(maps) == 1:
        return maps[0]
    target, source = maps[0].target, maps[-1].source
    check_size((math.prod(target), math.prod(source)))
    if all(max(map_.shape) <= MAX_DENSE_SIDE or len(pieces(map_)) == 1 for map_ in maps):
        return Explicit(product(*(map_.dense for map_ in maps)), target, source)
    start = min(range(len(maps)), key=lambda k: (len(pieces(maps[k])) > 1, math.prod(maps[k].shape)))
    result = maps[start].expansion
    for map_ in reversed(maps[:start]):
        result = _piece_by_piece(_grouped(pieces(map_)), result, from_right=False, is_limited=True)
    for map_ in maps[start + 1 :]:
        result = _piece_by_piece(_grouped(pieces(map_)), result, from_right=True, is_limited=True)
    return Explicit(result.terms.get((), Matrix.zeros(*result.shape)), target, source)


def _grouped(factors: Sequence[Map]) -> list[Map]:
    """Tensor factors with small neighbours joined, which saves passes over the matrix that they act on."""
    groups: list[Map] = []
    for factor in factors:
        if groups and max(tensor(groups[-1], factor).shape) <= MAX_DENSE_SIDE // 4:
            factor = tensor(groups.pop(), factor)
        groups.append(factor)
    return groups
