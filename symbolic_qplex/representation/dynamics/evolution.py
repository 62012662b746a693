"""The exponential of a constant generator as a map, split into independent subsystems."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp
from flint import acb_mat

from ...budget import DEFAULT_BUDGET, advising, time_budget
from ...errors import QplexError
from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.expressions.symbols import substituted
from ...exact.algebra.matrices.matrix import Matrix, product
from ...exact.deciding.regions import Requirement
from ...exact.numerics.estimates import Estimator
from ...exact.solving import numerical_exponential
from ...exact.solving.exponential import exponential, residuals
from ...exact.solving.wave_sums import Expansion
from ...exact.solving.waves import Wave
from ..maps import superoperators
from ..maps.composition import Tensor
from ..maps.liouvillian import SMALL_DIM, Liouvillian
from ..maps.tree import Asked, Map, Solved, zero
from ..reference.in_numbers import Numbers, Vector, evolved
from .reduced_response import ReducedResponse


@dataclass(eq=False, repr=False)
class Evolution(Map):
    """What a generator does until `time`. The closed form is found when it is first needed."""

    generator: Liouvillian
    time: sp.Expr
    budget: float | None

    def __post_init__(self) -> None:
        self.target = self.source = self.generator.source

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.generator, self.time, self.budget)

    @property
    def outline(self) -> Matrix:
        return self.generator.outline


class Exponential(Evolution):
    """exp(generator * time)."""

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.generator.free_symbols | self.time.free_symbols

    @property
    def exponent(self) -> Matrix:
        """The matrix whose eigenvalues are its rates and frequencies."""
        return self.generator.matrix

    @cached_property
    def terms(self) -> dict[Wave, Matrix]:
        """The closed form, wave by wave."""
        back, real, forward = superoperators.in_real_basis(self.generator.matrix)
        if real - real.conjugate():
            raise QplexError("the generator does not preserve Hermiticity: its matrix should be real.")
        return {wave: product(back, matrix, forward) for wave, matrix in exponential(real, self.time).items()}

    @cached_property
    def expansion(self) -> Expansion:
        return Expansion(self.shape, (((wave,), matrix) for wave, matrix in self.terms.items()))

    def asked(self, left: Matrix | None, right: Matrix | None, closed: bool) -> Asked | None:
        if right is not None:
            question = ReducedResponse(left, self.generator, self.time, right)
            return question.carrier if left is None else None, question, None
        assert left is not None
        seen = self.generator.action.between(None, set(left.transpose().rows))
        units = Matrix.identity(len(seen)).placed((self.shape[0], len(seen)), seen, range(len(seen)))
        return None, ReducedResponse(left, self.generator, self.time, units), units.transpose()

    def evidence(self) -> Iterator[Requirement]:
        given = self.generator.applied(Matrix.identity(self.shape[0]))
        start, slopes = residuals(given, self.terms)
        yield zero("S(0) is not I", start)
        yield zero("dS/dt is not L S", *slopes)

    def subs(self, point: Point) -> Map:
        return replace(self, generator=self.generator.subs(point), time=substituted(self.time, point))

    def ball(self, point: Point) -> acb_mat:
        return numerical_exponential.ball(self.generator.matrix, self.time, point)

    def images(
        self, vectors: Sequence[Vector], numbers: Numbers, seen: Collection[int] | None = None
    ) -> list[Vector]:
        columns, indices = self.generator.in_numbers(numbers, {i for vector in vectors for i in vector}, seen)
        return evolved(columns, indices, numbers.value(self.time), vectors)

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        return numerical_exponential.vectorised(self.generator.vectorised(symbols), self.time, symbols)


class Split(Tensor):
    """The exponential `whole`, as the product of those of independent subsystems."""

    def __init__(self, factors: Sequence[Map], whole: Exponential) -> None:
        super().__init__(factors)
        self.whole = whole

    def __reduce__(self) -> tuple[object, ...]:
        return Split, (self.factors, self.whole)

    def images(
        self, vectors: Sequence[Vector], numbers: Numbers, seen: Collection[int] | None = None
    ) -> list[Vector]:
        return self.whole.images(vectors, numbers, seen)

    def subs(self, point: Point) -> Map:
        whole = self.whole.subs(point)
        assert isinstance(whole, Exponential)
        return Split([factor.subs(point) for factor in self.factors], whole)

    def asked(self, left: Matrix | None, right: Matrix | None, closed: bool) -> Asked | None:
        if closed and all(factor.source[0] <= SMALL_DIM for factor in self.factors):
            return None
        return self.whole.asked(left, right, closed)

    def recombined(self) -> Requirement:
        """That the parts add up to the generator as it was given."""
        parts = [factor for factor in self.factors if isinstance(factor, Exponential)]
        joined, given = (
            functools.reduce(lambda a, b: a.beside(b), (part.generator for part in parts)),
            self.whole.generator,
        )
        times = Matrix.of([[part.time - self.whole.time for part in parts]])
        return zero("the subsystems do not add up to the generator", times, *joined.differences(given))


def exponential_of(generator: Liouvillian, time: sp.Expr, budget: float | None, dims: Sequence[int]) -> Map:
    """exp(generator * time), for a space with these tensor factors."""
    parts, rest, size = [], generator, 1
    for dim in () if generator.tops else dims[:-1]:
        if (halves := rest.split(size := size * dim)) is not None:
            parts.append(halves[0])
            rest, size = halves[1], 1
    whole = Exponential(generator, time, budget)
    return Split([Exponential(part, time, budget) for part in (*parts, rest)], whole) if parts else whole


@contextmanager
def within_budget(map_: Map, is_symbolic: bool = True) -> Iterator[None]:
    """Run under the time budget of the evolutions in a map, and say what to do if it runs out.

    Without any, a map with parameters has the default budget. Numbers are bounded by the limits on size.
    The advice depends on whether the work `is_symbolic`.
    """
    budgets = [leaf.budget for leaf in map_.leaves() if isinstance(leaf, Evolution)]
    if not budgets:
        is_solved = any(isinstance(leaf, Solved) and leaf.parameters for leaf in map_.leaves())
        with (
            advising("Give some parameters values first, with subs."),
            time_budget(DEFAULT_BUDGET if is_solved or (is_symbolic and map_.free_symbols) else None),
        ):
            yield
        return
    advice = (
        "Ask for one mean value, give some parameters values, or take the mpmath route: "
        "generator.propagator(t, closed_form=False).evalf({...}, digits=30)."
    )
    advice = advice if is_symbolic else "Ask for fewer points or digits, or for a shorter time."
    with advising(advice, "A larger budget may help."), time_budget(min(filter(None, budgets), default=None)):
        yield
