"""Recognise the classes of time-dependent generators that have a closed form, and solve them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp
from flint import acb_mat

from ..errors import QplexError
from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix, product, total
from ..exact.algebra.real_form import rewritten
from ..exact.algebra.sampling import Point
from ..exact.algebra.scalar import Scalar
from ..exact.algebra.symbols import substituted
from ..exact.deciding.regions import Constraint, Requirement, region
from ..exact.numerics import balls
from ..exact.solving import ordering, switches
from ..exact.solving.expansion import Expansion
from ..exact.solving.integrals import integral
from ..exact.solving.waves import Wave
from ..frames.operators import coordinates
from . import rotating, superoperators
from .evolution import Exponential
from .lindbladian import Rates
from .maps import Asked, Explicit, Map, Vectorised, zero
from .products import between, compose


class Ordering(NamedTuple):
    """The propagator as a function of the clock; what shows that it is one, beyond each exponential in it
    being right; and the Hamiltonian of the rotating frame, if one was used.
    """

    map: Map
    evidence: Callable[[], Iterator[Requirement]]
    frame: Matrix | None = None


class Cases(Map):
    """One of several maps, each under its own condition on the time. The conditions exclude each other."""

    def __init__(self, cases: Sequence[tuple[sp.Basic, Map]]) -> None:
        self.cases = list(cases)
        self.target, self.source = cases[0][1].target, cases[0][1].source

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(
            *(map_.free_symbols | condition.free_symbols for condition, map_ in self.cases)
        )

    @cached_property
    def expansion(self) -> Expansion:
        waves = [(Wave(condition, "case", order=k), map_) for k, (condition, map_) in enumerate(self.cases)]
        return Expansion(
            self.shape,
            (((wave, *mode), m) for wave, map_ in waves for mode, m in map_.expansion.terms.items()),
        )

    def asked(self, left: Matrix | None, right: Matrix | None, closed: bool) -> Asked:
        cases = [(condition, between(left, map_, right)) for condition, map_ in self.cases]
        return cases[0][1][0], Cases([(condition, asked[1]) for condition, asked in cases]), cases[0][1][2]

    def evidence(self) -> Iterator[Requirement]:
        return (requirement for _, map_ in self.cases for requirement in map_.evidence())

    def subs(self, point: Point) -> Map:
        cases = [(_decided(substituted(condition, point)), map_) for condition, map_ in self.cases]
        left = [(condition, map_.subs(point)) for condition, map_ in cases if condition is not sp.false]
        if not left:
            raise QplexError("the closed form of a generator that switches holds from the time 0 on.")
        return next((map_ for condition, map_ in left if condition is sp.true), None) or Cases(left)

    def ball(self, point: Point) -> acb_mat:
        if isinstance(chosen := self.subs(point), Cases):
            raise balls.NotEvaluable("it is undecided on which side of a switch the time lies.")
        return chosen.ball({})

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Vectorised:
        import numpy as np

        conditions = numerical.vectorise([condition for condition, _ in self.cases], symbols)
        functions = [map_.vectorised(symbols) for _, map_ in self.cases]

        def function(*arrays: Any) -> Any:
            masks = [np.asarray(mask)[..., None, None] for mask in conditions(*arrays)]
            return np.select(masks, [each(*arrays) for each in functions], np.nan)

        return function


def _decided(condition: sp.Basic) -> sp.Basic:
    parts = [part for part in sp.And.make_args(condition) if isinstance(part, sp.Rel)]
    truths = [region([Constraint(Scalar.of(p.gts - p.lts), ">=" if "=" in p.rel_op else ">")]) for p in parts]
    return sp.And(
        condition if not parts else sp.true,
        *(truth if truth in (sp.true, sp.false) else p for p, truth in zip(parts, truths, strict=True)),
    )


@dataclass
class Solver:
    """Solves generators of one dimension that depend on `clock`. Bound variables avoid the names `taken`."""

    dim: int
    clock: sp.Symbol
    budget: float | None
    taken: Collection[str]

    def solved(self, generator: Matrix) -> Ordering | None:
        """None if the generator is in none of the classes."""
        if self.clock not in generator.free_symbols:
            return Ordering(Exponential(Rates(generator), self.clock, self.budget), lambda: iter(()))
        if any(generator.ring.variables[i].expr.has(sp.DiracDelta) for i in generator.used()):
            raise QplexError(
                "a DiracDelta is no rate. Compose the propagators before and after it with its channel."
            )
        try:
            values = [variable.expr for variable in generator.ring.variables]
            pieces = switches.intervals(values, self.clock)
        except switches.NotLinear:
            pieces = [(sp.S.Zero, values)]
        if len(pieces) > 1 or pieces[0][1] != values:
            return self._in_pieces([(start, rewritten(generator, formulas)) for start, formulas in pieces])
        return (
            self._commuting(generator)
            or self._rotating(generator, rotating.by_levels(generator, self.clock, self.dim))
            or self._triangular(generator)
            or self._rotating(generator, rotating.about_any_axis(generator, self.clock, self.dim))
        )

    def _commuting(self, generator: Matrix) -> Ordering | None:
        t, found = self.clock, ordering.layers(generator, self.clock)
        if any(ordering.commutators(found)):
            return None
        parts = [(integral(function, t, self.taken), layer) for function, layer in found]
        if any(time.has(sp.log) for time, _ in parts) and (direct := self._triangular(generator)):
            return direct  # where the exponential undoes the logarithm

        def evidence() -> Iterator[Requirement]:
            times = Matrix.of([[time for time, _ in parts]])
            slope = total([layer * times.derivative(t)[0, k] for k, (_, layer) in enumerate(parts)])
            yield zero("S(0) is not I", _at_start(times, t))
            yield zero("dS/dt is not L S", slope - generator, *ordering.commutators(found))

        return Ordering(
            compose(*(Exponential(Rates(layer), time, self.budget) for time, layer in parts)), evidence
        )

    def _rotating(self, generator: Matrix, frame: rotating.Rotating | None) -> Ordering | None:
        if frame is None or (inner := self.solved(frame.generator)) is None:
            return None
        turn = frame.turn(self.clock, self.budget)

        def evidence() -> Iterator[Requirement]:
            gap = turn.dense.derivative(self.clock) + turn.dense @ frame.generator - generator @ turn.dense
            yield zero("the rotating frame does not lead to dS/dt = L S", gap)
            yield from inner.evidence()

        return Ordering(compose(turn, inner.map), evidence, frame.hamiltonian)

    def _triangular(self, generator: Matrix) -> Ordering | None:
        t, side = self.clock, (self.dim, self.dim)
        for forward, back in (*superoperators.hermitian_bases(self.dim)[::-1], coordinates(self.dim)):
            if (
                real := ordering.by_quadratures(product(forward, generator, back), t, self.taken)
            ) is not None:
                break
        else:
            return None
        solution = product(back, real, forward)

        def evidence() -> Iterator[Requirement]:
            yield zero("S(0) is not I", _at_start(solution, t) - Matrix.identity(self.dim**2))
            yield zero("dS/dt is not L S", solution.derivative(t) - generator @ solution)

        return Ordering(Explicit(solution, side, side), evidence)

    def _in_pieces(self, pieces: list[tuple[sp.Expr, Matrix]]) -> Ordering | None:
        t, starts = self.clock, [start for start, _ in pieces]
        solutions = [self.solved(generator.subs({t: t + start})) for start, generator in pieces]
        found = [solution for solution in solutions if solution is not None]
        if len(found) < len(pieces):
            return None
        cases, before = [], list[Map]()
        for start, end, solution in zip(starts, [*starts[1:], None], found, strict=True):
            cases.append(
                (
                    (t >= start) & (sp.true if end is None else t < end),
                    compose(solution.map.subs({t: t - start}), *before),
                )
            )
            before = [] if end is None else [solution.map.subs({t: end - start}), *before]
        frames = [solution.frame for solution in found if solution.frame is not None]
        return Ordering(
            Cases(cases),
            lambda: (each for solution in found for each in solution.evidence()),
            next(iter(frames), None),
        )


def _at_start(matrix: Matrix, t: sp.Symbol) -> Matrix:
    values = [variable.expr for variable in matrix.ring.variables]
    empty = {
        part: sp.S.Zero
        for value in values
        for part in value.atoms(sp.Integral)
        if part.limits[0][1:] == (0, t)
    }
    return rewritten(matrix, [value.xreplace(empty) for value in values]).subs({t: sp.S.Zero})
