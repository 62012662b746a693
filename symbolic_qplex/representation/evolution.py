"""The exponential of a generator as a map, split into independent subsystems."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb_mat

from ..budget import OutOfReach, time_budget
from ..errors import QplexError
from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix, product
from ..exact.algebra.scalar import Point
from ..exact.numerics import balls
from ..exact.solving.expansion import Expansion
from ..exact.solving.exponential import exponential, residuals
from ..exact.solving.waves import Wave
from ..frames.operators import vectorised
from . import superoperators
from .maps import Explicit, Map, Side, Vectorised, compose, tensor

DEFAULT_BUDGET = 60.0


@dataclass(eq=False)
class Exponential(Map):
    """exp(generator * time) for a superoperator. The closed form is found when it is first needed."""

    generator: Matrix
    time: sp.Expr
    budget: float | None

    def __post_init__(self) -> None:
        self.target = self.source = superoperators.dimensions(self.generator)

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.generator.free_symbols | self.time.free_symbols

    @cached_property
    def terms(self) -> dict[Wave, Matrix]:
        """The closed form, wave by wave."""
        back, real, forward = superoperators.in_real_basis(self.generator)
        if real - real.conjugate():
            raise QplexError("the generator does not preserve Hermiticity: its matrix should be real.")
        return {wave: product(back, matrix, forward) for wave, matrix in exponential(real, self.time).items()}

    @cached_property
    def expansion(self) -> Expansion:
        return Expansion(self.shape, (((wave,), matrix) for wave, matrix in self.terms.items()))

    def residuals(self) -> tuple[Matrix, list[Matrix]]:
        """What is left of S(0) - I and of dS/dt - L S."""
        return residuals(self.generator, self.terms)

    def subs(self, point: Point) -> Map:
        if not self.free_symbols & point.keys():
            return self
        return replace(self, generator=self.generator.subs(point), time=self.time.xreplace(point))

    def ball(self, point: Point) -> acb_mat:
        exponent = self.generator.ball(point) * balls.evaluate(self.time.xreplace(point))
        return exponent.exp() if all(x.is_finite() for x in exponent.entries()) else exponent

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Vectorised:
        import numpy as np
        from scipy.linalg import expm

        generator = Explicit(self.generator, self.target, self.source).vectorised(symbols)
        time = numerical.vectorise([self.time], symbols)

        def function(*arrays: Any) -> Any:
            return expm(generator(*arrays) * np.asarray(time(*arrays)[0])[..., None, None])

        return function


def kronecker_sum(first: Matrix, second: Matrix) -> Matrix:
    """The generator of two systems that evolve independently."""

    def both(a: Matrix, b: Matrix) -> Matrix:
        return tensor(*(Explicit(m, *[superoperators.dimensions(m)] * 2) for m in (a, b))).dense

    return both(first, Matrix.identity(second.shape[0])) + both(Matrix.identity(first.shape[0]), second)


def independent_parts(generator: Matrix, dims: Sequence[int]) -> list[Matrix]:
    """Generators of runs of subsystems, of which this one is the Kronecker sum."""
    for cut in range(1, len(dims)):
        sizes = math.prod(dims[:cut]), math.prod(dims[cut:])
        first, second = (_reduced(generator, sizes, kept) for kept in (0, 1))
        if not kronecker_sum(first, second) - generator:
            return [first, *independent_parts(second, dims[cut:])]
    return [generator]


def _reduced(generator: Matrix, sizes: tuple[int, int], kept: int) -> Matrix:
    """The generator on one subsystem, with the other one maximally mixed."""
    dim, other = sizes[kept], sizes[1 - kept]
    keep = Explicit(Matrix.identity(dim * dim), (dim, dim), (dim, dim))
    discard = Explicit(superoperators.trace_row(other), (1, 1), (other, other))
    prepare = Explicit(vectorised(Matrix.identity(other)) / other, (other, other), (1, 1))
    whole: Side = (dim * other, dim * other)
    order = 1 - 2 * kept
    return compose(
        tensor(*(keep, discard)[::order]),
        Explicit(generator, whole, whole),
        tensor(*(keep, prepare)[::order]),
    ).dense


@contextmanager
def within_budget(map_: Map) -> Iterator[None]:
    """Run under the time budget of the exponentials in a map, and say what to do if it runs out."""
    budgets = [leaf.budget for leaf in map_.leaves() if isinstance(leaf, Exponential)]
    try:
        with time_budget(min((budget for budget in budgets if budget is not None), default=None)):
            yield
    except OutOfReach as error:
        if not budgets:
            raise
        raise OutOfReach(
            error.cause,
            "Raise the budget, give some parameters values, or take the mpmath route: "
            "generator.propagator(t, closed_form=False).evalf({...}, digits=30).",
        ) from None
