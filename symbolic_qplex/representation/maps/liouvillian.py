"""What a generator holds: its matrix, or else its sparse Hamiltonian and jumps until a matrix is asked
for.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from ...exact.algebra.expressions.realness import holds_i
from ...exact.algebra.expressions.sampling import Point, sample_points
from ...exact.algebra.matrices.matrix import Matrix, check_size, side_by_side, total
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding.regions import is_nonnegative
from ...exact.deciding.tolerance import magnitude
from ..reference.as_given import Entries, Original, Timing, entries_of
from ..reference.in_numbers import Columns, Numbers, NumericalLiouvillian, reach
from . import superoperators
from .composition import tensor
from .sparse_action import Action, Sandwiched, Tabulated
from .tree import Explicit

MAX_DIM = 256
MAX_DENSE_DIM = 32
SMALL_DIM = 4
UNTIMED = Timing()


class Liouvillian(Explicit):
    """A generator on vectorised operators. `given` has the operators as the user wrote them, if known."""

    floor = 0.0  # the error of any rate, if it came as floats in a frame

    def __init__(
        self, matrix: Matrix, timing: Timing = UNTIMED, floor: float = 0.0, given: Original | None = None
    ) -> None:
        super().__init__(matrix, *[superoperators.dimensions(matrix)] * 2)
        self.timing, self.floor, self.given = timing, floor, given

    def __reduce__(self) -> tuple[Any, ...]:
        return Liouvillian, (self.matrix, self.timing, self.floor, self.given)

    @property
    def clock(self) -> sp.Symbol | None:
        """The symbol that was declared to be the time, if any."""
        return self.timing.clock

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.outline.free_symbols.union(*(value.free_symbols for value in self.timing.breaks))

    @property
    def outside(self) -> sp.Basic:
        return sp.Or(*(sp.Eq(value, 0) for value in self.timing.breaks))

    @cached_property
    def original(self) -> Original:
        """The operators as they were given, or else as they are held."""
        if self.given is None:
            return self._as_held()
        idle = {s for x in self.given.expressions() for s in x.free_symbols} - self.free_symbols
        values = next(sample_points([sp.Tuple(*idle)]), {})  # for symbols that cancel, as in an offset of H
        return (self.given.subs(values) if idle else self.given) or self._as_held()

    @property
    def tops(self) -> tuple[tuple[str, Entries], ...]:
        """See `Original`."""
        return self.given.tops if self.given else ()

    def _as_held(self) -> Original:
        return Original(self.dim, maps=(entries_of(self.matrix),))

    def in_numbers(
        self, numbers: Numbers, sources: Collection[int], sinks: Collection[int] | None = None
    ) -> tuple[Columns, list[int]]:
        """The columns of a constant generator, and the matrix units between the sources and the sinks."""
        if self.given is None and type(self) is Liouvillian:
            columns = functools.cache(numbers.columns(self.matrix))
            return columns, reach(sources, columns) or []
        liouvillian = NumericalLiouvillian(self.original, numbers)
        return liouvillian.constant, liouvillian.between(sources, sinks)

    @property
    def dim(self) -> int:
        """The dimension of the Hilbert space."""
        return self.source[0]

    @cached_property
    def action(self) -> Action:
        """The entries, one by one."""
        return Tabulated(self.matrix)

    @property
    def is_manifestly_physical(self) -> bool:
        """Whether it has the GKSL form by the way in which it was given."""
        return False

    def applied(self, columns: Matrix) -> Matrix:
        """The generator times vectorised operators, straight from what was given. Proofs use this."""
        return self.matrix @ columns

    def differences(self, other: Liouvillian) -> Iterator[Matrix]:
        """Matrices that all vanish exactly if the two generators are the same."""
        if self.dim <= MAX_DENSE_DIM:
            yield self.matrix - other.matrix
        else:
            gap, size = self.plus(other.scaled(sp.S.NegativeOne)).action, self.dim**2
            yield Matrix(
                gap.ring, (size, size), {k: column for k in range(size) if (column := gap.column(k))}
            )

    def with_timing(self, timing: Timing) -> Liouvillian:
        """The same generator, with other knowledge of its time."""
        return Liouvillian(self.matrix, timing, self.floor, self.given)

    def with_clock(self, clock: sp.Symbol) -> Liouvillian:
        """The same generator, with a symbol declared to be the time."""
        return self.with_timing(Timing(clock, self.timing.breaks))

    def renamed(self, clock: sp.Symbol) -> Liouvillian:
        """The same generator, with another symbol in the place of its time."""
        return (self if self.clock in (None, clock) else self.subs({self.clock: clock})).with_clock(clock)

    def _given_with(
        self, other: Liouvillian, join: Callable[[Original, Original], Original]
    ) -> Original | None:
        return join(self.original, other.original) if self.given or other.given else None

    def subs(self, point: Point) -> Liouvillian:
        timing = self.timing.subs(point, self.free_symbols)
        return Liouvillian(self.matrix.subs(point), timing, self.floor, self.given and self.given.subs(point))

    def scaled(self, factor: sp.Expr) -> Liouvillian:
        """The generator times a number or an expression."""
        floor = self.floor and self.floor * magnitude(Matrix.of([[factor]]))
        return Liouvillian(self.matrix * factor, self.timing, floor, self.given and self.given.scaled(factor))

    def plus(self, other: Liouvillian) -> Liouvillian:
        """The sum."""
        timing, given = self.timing.joined(other.timing), self._given_with(other, Original.plus)
        return Liouvillian(self.matrix + other.matrix, timing, self.floor + other.floor, given)

    def beside(self, other: Liouvillian) -> Liouvillian:
        """The generator of two systems that evolve independently."""
        first, second = (Liouvillian(Matrix.identity(each.dim**2)) for each in (self, other))
        timing, given = self.timing.joined(other.timing), self._given_with(other, Original.beside)
        return Liouvillian(tensor(self, second).dense + tensor(first, other).dense, timing, given=given)

    def split(self, size: int) -> tuple[Liouvillian, Liouvillian] | None:
        """The generators that this one is `beside`, the first of this dimension, if there are such."""
        a, b = size, self.dim // size
        blocks = self.matrix.regroup((a, b, a, b, a, b, a, b), (0, 2, 4, 6, 1, 3, 5, 7), a**4)
        traces = [
            Matrix.identity(d).reshape(d * d).kron(Matrix.identity(d).reshape(d * d)) / d for d in (a, b)
        ]
        first, second = (
            Liouvillian((blocks @ traces[1]).reshape(a * a)),
            Liouvillian((traces[0].transpose() @ blocks).reshape(b * b)),
        )
        return None if first.beside(second).matrix - self.matrix else (first, second)


class Jump(NamedTuple):
    """X -> rate * (left X right - {right left, X} / 2). Mostly `right` is the adjoint of `left`."""

    rate: sp.Expr
    left: Matrix
    right: Matrix


class Lindbladian(Liouvillian):
    """-i [H, X] and some jumps. Values go into both sides of a jump alike, as they would into the matrix."""

    def __init__(
        self,
        hamiltonian: Matrix,
        jumps: Sequence[Jump],
        timing: Timing = UNTIMED,
        given: Original | None = None,
    ) -> None:
        self.hamiltonian, self.jumps, self.timing, self.given = hamiltonian, tuple(jumps), timing, given
        self.target = self.source = hamiltonian.shape

    def __reduce__(self) -> tuple[Any, ...]:
        return Lindbladian, (self.hamiltonian, self.jumps, self.timing, self.given)

    def _as_held(self) -> Original:
        jumps = tuple((rate, entries_of(a), entries_of(b)) for rate, a, b in self.jumps)
        return Original(self.dim, (entries_of(self.hamiltonian),), jumps)

    @cached_property
    def drifts(self) -> tuple[Matrix, Matrix]:
        """G and its adjoint, where G X + X G† is all but what the jumps feed in."""
        energy = (self.hamiltonian - Matrix.identity(self.dim) * self.hamiltonian[0, 0]) * sp.I
        loss = total([Matrix.zeros(self.dim, self.dim), *(b @ a * (-rate / 2) for rate, a, b in self.jumps)])
        return loss - energy, loss + energy

    @cached_property
    def _pairs(self) -> list[tuple[Matrix, Matrix]]:
        identity = Matrix.identity(self.dim)
        return [
            (self.drifts[0], identity),
            (identity, self.drifts[1]),
            *((a * rate, b) for rate, a, b in self.jumps),
        ]

    @cached_property
    def matrix(self) -> Matrix:  # type: ignore[override]
        check_size(self.shape, "Ask for expectation, correlation or steady_state, which need no such matrix.")
        return total([superoperators.sandwich(*pair) for pair in self._pairs])

    @cached_property
    def outline(self) -> Matrix:
        if self.dim <= SMALL_DIM:
            return self.matrix
        rows = [_distinct(self.drifts[0])]
        for a, b in (map(_distinct, pair) for pair in self._pairs[2:] if all(pair)):
            rows += [a * b[0, 0], b * a[0, 0]]
        return side_by_side(rows)

    @cached_property
    def action(self) -> Action:
        return Sandwiched(self._pairs)

    @cached_property
    def without_feeding(self) -> Action:
        """The action of the drifts alone."""
        return Sandwiched(self._pairs[:2])

    def applied(self, columns: Matrix) -> Matrix:
        images, turned = [Matrix.zeros(self.dim**2, 0)], columns.transpose()
        for x in (turned.extract([k]).reshape(self.dim) for k in range(columns.shape[1])):
            terms = [(self.hamiltonian @ x - x @ self.hamiltonian) * -sp.I]
            terms += [(a @ x @ b - (b @ (a @ x) + x @ b @ a) / 2) * rate for rate, a, b in self.jumps]
            images.append(total(terms).reshape(self.dim**2))
        return side_by_side(images)

    @property
    def is_manifestly_physical(self) -> bool:
        """Whether every jump is an operator with its adjoint, at a rate that is never negative."""
        jumps = all(
            is_nonnegative(Scalar.of(rate)) and not b - a.adjoint()
            for rate, a, b in self.jumps
            if not holds_i(rate)
        )
        is_real = self.outline.reality_condition() is sp.true and not any(
            holds_i(jump.rate) for jump in self.jumps
        )
        is_real = is_real and all(jump.left.reality_condition() is sp.true for jump in self.jumps)
        return is_real and jumps and not self.hamiltonian - self.hamiltonian.adjoint()

    def _each(self, function: Callable[[Matrix], Matrix]) -> tuple[Matrix, list[Jump]]:
        return function(self.hamiltonian), [Jump(rate, function(a), function(b)) for rate, a, b in self.jumps]

    def with_timing(self, timing: Timing) -> Liouvillian:
        return Lindbladian(self.hamiltonian, self.jumps, timing, self.given)

    def subs(self, point: Point) -> Liouvillian:
        hamiltonian, jumps = self._each(lambda matrix: matrix.subs(point))
        jumps = [jump._replace(rate=Matrix.of([[jump.rate]]).subs(point)[0, 0].expr) for jump in jumps]
        timing = self.timing.subs(point, self.free_symbols)
        return Lindbladian(hamiltonian, jumps, timing, self.given and self.given.subs(point))

    def scaled(self, factor: sp.Expr) -> Liouvillian:
        if Scalar.of(factor).parts()[1]:
            return super().scaled(factor)
        jumps = [jump._replace(rate=jump.rate * factor) for jump in self.jumps]
        return Lindbladian(
            self.hamiltonian * factor, jumps, self.timing, self.given and self.given.scaled(factor)
        )

    def plus(self, other: Liouvillian) -> Liouvillian:
        if not isinstance(other, Lindbladian):
            return super().plus(other)
        timing, given = self.timing.joined(other.timing), self._given_with(other, Original.plus)
        return Lindbladian(self.hamiltonian + other.hamiltonian, self.jumps + other.jumps, timing, given)

    def beside(self, other: Liouvillian) -> Liouvillian:
        if not isinstance(other, Lindbladian):
            return super().beside(other)
        first = self._each(lambda matrix: matrix.kron(Matrix.identity(other.dim)))
        second = other._each(Matrix.identity(self.dim).kron)
        timing, given = self.timing.joined(other.timing), self._given_with(other, Original.beside)
        return Lindbladian(first[0] + second[0], first[1] + second[1], timing, given)

    def split(self, size: int) -> tuple[Liouvillian, Liouvillian] | None:
        sizes = size, self.dim // size
        if (energies := _local_parts(self.hamiltonian, sizes)) is None:
            return None
        jumps: tuple[list[Jump], list[Jump]] = [], []
        for rate, left, right in self.jumps:
            a, b = _local_parts(left, sizes), _local_parts(right, sizes)
            if a is None or b is None:
                return None
            sides = [k for k in (0, 1) if not any(_is_operator(parts[1 - k]) for parts in (a, b))]
            if not sides:
                return None
            k, identity = sides[0], Matrix.identity(sizes[sides[0]])
            jumps[k].append(Jump(rate, *(parts[k] + identity * parts[1 - k][0, 0] for parts in (a, b))))
        return Lindbladian(energies[0], jumps[0]), Lindbladian(energies[1], jumps[1])


def _distinct(matrix: Matrix) -> Matrix:
    """A row of the distinct entries."""
    entries = dict(enumerate(matrix.distinct.values()))
    return Matrix(matrix.ring, (1, len(entries)), {0: entries} if entries else {}, matrix.denominator)


def _is_operator(matrix: Matrix) -> bool:
    """Whether it is more than a multiple of the identity."""
    return bool(matrix - Matrix.identity(matrix.shape[0]) * matrix[0, 0])


def _local_parts(matrix: Matrix, sizes: tuple[int, int]) -> tuple[Matrix, Matrix] | None:
    """A and B with matrix = A ⊗ I + I ⊗ B, if there are such."""
    first_rows, identities = range(0, math.prod(sizes), sizes[1]), [Matrix.identity(size) for size in sizes]
    first = matrix.extract(first_rows, first_rows)
    second = matrix.extract(range(sizes[1]), range(sizes[1])) - identities[1] * matrix[0, 0]
    return None if first.kron(identities[1]) + identities[0].kron(second) - matrix else (first, second)
