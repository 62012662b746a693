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
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Protocol

import sympy as sp
from flint import acb, acb_mat

from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.matrices import to_floats
from ...exact.algebra.matrices.matrix import Matrix, Shape
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding import positivity
from ...exact.deciding.regions import NEVER, Requirement
from ...exact.numerics import estimates
from ...exact.numerics.balls import NotEvaluable
from ...exact.numerics.estimates import Estimate, Estimator
from ...exact.solving.wave_sums import Expansion
from ..reference.in_numbers import Numbers, Vector, applied

MAX_RELATIVE_ERROR = 1e-9  # of the largest entry, in floats

Side = tuple[int, int]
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

    def parts(self) -> Iterator[Map]:
        """The leaves, and those of the maps that they were solved from."""
        for leaf in self.leaves():
            yield leaf
            if isinstance(leaf, Solved):
                for each in leaf.inputs:
                    yield from each.parts()

    @property
    def outside(self) -> sp.Basic:
        """Where the closed form is not the answer, although it may have a value: beyond a pole, say."""
        return sp.false

    @property
    def beyond_poles(self) -> sp.Basic:
        """For a leaf: where the map itself may not exist. It needs no closed form."""
        return sp.false

    def probes(self) -> Iterator[Point]:
        """Values for some of its symbols, at which a printed closed form should be tried."""
        return iter(())

    def images(
        self, vectors: Sequence[Vector], numbers: Numbers, seen: Collection[int] | None = None
    ) -> list[Vector]:
        """The map on some vectors, from the operators as given. Only the entries `seen` are needed."""
        columns = functools.cache(numbers.columns(self.dense))
        return [applied(columns, vector) for vector in vectors]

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
    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        """A function from arrays of one shape, one per symbol, to a stack of matrices that broadcasts to
        it, with their errors.
        """


@dataclass(eq=False, repr=False)
class Explicit(Map):
    """A map given by its matrix."""

    matrix: Matrix
    target: Side
    source: Side

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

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

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        import numpy as np

        if not self.free_symbols:
            constant = to_floats.to_array(self.matrix)
            return lambda *arrays: Estimate(constant, estimates.EPSILON * abs(constant))
        places: dict[sp.Expr, list[tuple[int, int]]] = {}
        for i, row in self.matrix.expressions().items():
            for j, entry in row.items():
                places.setdefault(entry, []).append((i, j))
        entries = estimates.estimator(list(places), symbols)
        indices = [(..., *np.transpose(positions)) for positions in places.values()]

        def function(*arrays: Any) -> Estimate:
            value, error = (np.zeros(arrays[0].shape + self.shape, kind) for kind in (complex, float))
            for entry, index in zip(entries(*arrays), indices, strict=True):
                value[index], error[index] = (np.asarray(x)[..., None] for x in entry)
            return Estimate(value, error)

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

    def __reduce__(self) -> tuple[Any, ...]:
        return Solved, (self.problem, self.inputs, self.found)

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

    @cached_property
    def outside(self) -> sp.Basic:
        return sp.Or(self.problem.outside(*self.inputs), *(each.outside for each in self.inputs))

    def images(
        self, vectors: Sequence[Vector], numbers: Numbers, seen: Collection[int] | None = None
    ) -> list[Vector]:
        (found,) = self.found.images([{0: acb(1)}], numbers)
        column = self.problem.in_numbers(found, numbers, *self.inputs)
        return [applied(lambda _: column, vector) for vector in vectors]

    def subs(self, point: Point) -> Map:
        inputs = tuple(each.subs(point) for each in self.inputs)
        return Solved(
            self.problem,
            inputs,
            Explicit(self.problem.at(point, self.found.matrix, *inputs), self.target, self.source),
        )

    def ball(self, point: Point) -> acb_mat:
        return self.found.ball(point)

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        return self.found.vectorised(symbols)

    @property
    def doubts(self) -> list[sp.Basic]:
        """Conditions under which the generic matrix may be wrong, although it is finite."""
        zeros = (sp.Eq(x.expr, 0, evaluate=False) for x in self.exceptions)
        found = [*sp.Or.make_args(self.problem.doubts(*self.inputs)), *zeros]
        for leaf in (leaf for each in self.inputs for leaf in each.leaves()):
            found += leaf.doubts if isinstance(leaf, Solved) else [leaf.outside]
        return found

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

    def outside(self, *inputs: Any) -> sp.Basic:
        """See `Map.outside`."""
        return sp.false

    def doubts(self, *inputs: Any) -> sp.Basic:
        """A condition that is quick to find, and holds at least wherever `outside` does."""
        return sp.false

    def guard(self, symbols: Sequence[sp.Symbol], *inputs: Any) -> Callable[..., Any] | None:
        """A function of arrays that says where the generic matrix surely holds, if `doubts` cannot say it."""
        return None

    def in_numbers(self, found: Vector, numbers: Numbers, *inputs: Any) -> Vector:
        """The solution, if it is a column, from the operators as they were given. `found` is the solver's."""
        raise NotEvaluable("it has no independent numerical solution.")


def zero(failure: str, *gaps: Matrix) -> Requirement:
    """The requirement that some matrices vanish for all values. One counterexample makes it fail."""
    for gap in gaps:
        for i, j, _ in itertools.islice(gap.items(), 4):
            if gap[i, j].nonzero_at(gap.reality_condition()) is not None:
                return Requirement(failure, NEVER)
    return Requirement(failure, [constraint for gap in gaps for constraint in positivity.vanishing(gap)])
