"""Linear maps, kept as the tree of products that made them.

Keeping the tree lets tensor products stay factored, and lets values reach a matrix exponential before
it is solved, which is why results are right even where their generic closed form is singular.

A map goes between spaces of vectorised a x b arrays: (d, d) for operators, (n, 1) for probabilities.
"""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import sympy as sp
from flint import acb_mat

from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix, Shape
from ..exact.algebra.sampling import Point
from ..exact.algebra.scalar import Scalar
from ..exact.deciding import positivity
from ..exact.deciding.regions import NEVER, Requirement
from ..exact.solving.expansion import Expansion

MAX_RELATIVE_ERROR = 1e-10  # of the largest entry, in floats

Side = tuple[int, int]
Vectorised = Callable[..., Any]
Asked = tuple[Matrix | None, "Map", Matrix | None]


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
        """Whether it is made of matrices alone, which can be multiplied out."""
        return all(isinstance(leaf, Explicit) for leaf in self.leaves())

    @property
    def is_constant(self) -> bool:
        """Whether it holds no evolution in time, so that its closed form is just its matrix."""
        return all(isinstance(leaf, Explicit | Solved) for leaf in self.leaves())

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        """The free symbols, and those that matter at special values only."""
        return frozenset().union(
            *(leaf.parameters if leaf is not self else self.free_symbols for leaf in self.leaves())
        )

    @property
    def outline(self) -> Matrix:
        """For a leaf: a matrix with the same parameters and the same roots."""
        return self.dense

    @cached_property
    def dense(self) -> Matrix:
        """The map as one matrix."""
        return self.expansion.to_matrix()

    def asked(self, left: Matrix | None, right: Matrix | None, closed: bool) -> Asked | None:
        """left @ self @ right as a smaller map, between the factors that are then left of them; None if that
        saves nothing. `closed` says that a closed form is wanted, rather than numbers.
        """
        return None

    def evidence(self) -> Iterator[Requirement]:
        """What must hold for the closed form to be right, against what the user gave."""
        return iter(())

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


@dataclass(eq=False, repr=False)
class Explicit(Map):
    """A map given by its matrix."""

    matrix: Matrix
    target: Side
    source: Side

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.outline.free_symbols

    @property
    def dense(self) -> Matrix:
        return self.matrix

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
        error = numerical.rounding_error(self.matrix, symbols)

        def function(*arrays: Any) -> Any:
            result = np.zeros(arrays[0].shape + self.shape, dtype=complex)
            for value, positions in zip(entries(*arrays), places.values(), strict=True):
                rows, columns = np.transpose(positions)
                result[..., rows, columns] = np.asarray(value)[..., None]
            if error is not None:  # NaN asks for the exact route
                size = np.abs(result).max(axis=(-2, -1))
                result[~(error(size, *arrays) <= np.maximum(MAX_RELATIVE_ERROR * size, 1e-15))] = np.nan
            return result

        return function


@dataclass(eq=False, repr=False)
class Sandwiches(Explicit):
    """X -> the sum of K X K†, which remembers its operators K."""

    operators: tuple[Matrix, ...]


@dataclass(eq=False, repr=False)
class Solved(Map):
    """A matrix that `problem` finds from other maps, such as a steady state. Values go into those maps."""

    problem: Problem
    inputs: tuple[Map, ...]
    found: Explicit

    def __post_init__(self) -> None:
        self.target, self.source = self.found.target, self.found.source

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.found.free_symbols

    @property
    def parameters(self) -> frozenset[sp.Symbol]:
        return self.free_symbols.union(*(each.parameters for each in self.inputs))

    @property
    def expansion(self) -> Expansion:
        return self.found.expansion

    @cached_property
    def exceptions(self) -> list[Scalar]:
        """Values at whose zeros the generic matrix may be wrong, although it is finite."""
        return self.problem.exceptions(*self.inputs)

    def subs(self, point: Point) -> Map:
        inputs = tuple(each.subs(point) for each in self.inputs)
        return Solved(
            self.problem,
            inputs,
            Explicit(self.problem.at(point, self.found.matrix, *inputs), self.target, self.source),
        )

    def ball(self, point: Point) -> acb_mat:
        return self.found.ball(point)

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Vectorised:
        return self.found.vectorised(symbols)

    def evidence(self) -> Iterator[Requirement]:
        return self.problem.evidence(self.found.matrix, *self.inputs)


class Problem(Protocol):
    """What a `Solved` map is the solution of."""

    def at(self, point: Point, generic: Matrix, *inputs: Any) -> Matrix:
        """The solution for inputs that have been given the values `point`."""

    def exceptions(self, *inputs: Any) -> list[Scalar]:
        """See `Solved.exceptions`."""

    def evidence(self, found: Matrix, *inputs: Any) -> Iterator[Requirement]:
        """See `Map.evidence`."""


def zero(failure: str, *gaps: Matrix) -> Requirement:
    """The requirement that some matrices vanish for all values. One counterexample makes it fail."""
    for gap in gaps:
        for i, j, _ in itertools.islice(gap.items(), 4):
            if gap[i, j].nonzero_at(gap.reality_condition()) is not None:
                return Requirement(failure, NEVER)
    return Requirement(failure, [constraint for gap in gaps for constraint in positivity.vanishing(gap)])
