"""Recognise the classes of time-dependent generators that have a closed form, and solve them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp
from flint import acb_mat

from ...errors import OutsideDomain, QplexError, brief
from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.expressions.symbols import substituted
from ...exact.algebra.matrices.matrix import Matrix, product, total
from ...exact.algebra.matrices.real_form import rewritten
from ...exact.deciding.regions import Requirement, settled
from ...exact.numerics import balls, estimates
from ...exact.numerics.estimates import Estimate, Estimator
from ...exact.solving import analytic, quadratures, switches, zeros
from ...exact.solving.integrals import integral
from ...exact.solving.wave_sums import Expansion
from ...exact.solving.waves import Wave
from ...frames.operators import coordinates
from ..dynamics.evolution import Exponential
from ..maps import superoperators
from ..maps.composition import between, compose
from ..maps.liouvillian import Liouvillian
from ..maps.tree import Asked, Explicit, Map, zero
from ..reference.in_numbers import Numbers, Vector
from . import rotating_frames


class TimeOrderedForm(NamedTuple):
    """The propagator as a function of the clock, from 0 to `until`.

    `evidence` shows that it is one, beyond each exponential in it being right. `frame` is the Hamiltonian of
    the rotating frame, if one was used. `outside` holds at the later times that the formula does not reach,
    and `starts` are the times at which its pieces begin.
    """

    map: Map
    evidence: Callable[[], Iterator[Requirement]]
    frame: Matrix | None = None
    outside: sp.Basic = sp.false
    starts: tuple[sp.Expr, ...] = (sp.S.Zero,)
    until: sp.Expr = sp.oo


class Cases(Map):
    """One of several maps, each under its own condition on the time. The conditions exclude each other, and
    together cover the condition `extent`.
    """

    def __init__(self, cases: Sequence[tuple[sp.Basic, Map]], extent: sp.Basic) -> None:
        self.cases, self.extent = list(cases), extent
        self.target, self.source = cases[0][1].target, cases[0][1].source

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(
            *(map_.free_symbols | condition.free_symbols for condition, map_ in self.cases)
        )

    @cached_property
    def expansion(self) -> Expansion:
        waves = [
            (Wave(condition, "case", order=k, extent=self.extent), map_)
            for k, (condition, map_) in enumerate(self.cases)
        ]
        return Expansion(
            self.shape,
            (((wave, *mode), m) for wave, map_ in waves for mode, m in map_.expansion.terms.items()),
        )

    def asked(self, left: Matrix | None, right: Matrix | None, closed: bool) -> Asked:
        cases = [(condition, between(left, map_, right)) for condition, map_ in self.cases]
        narrowed = Cases([(condition, asked[1]) for condition, asked in cases], self.extent)
        return cases[0][1][0], narrowed, cases[0][1][2]

    def evidence(self) -> Iterator[Requirement]:
        return (requirement for _, map_ in self.cases for requirement in map_.evidence())

    def _possible(self, point: Point) -> list[tuple[sp.Basic, Map]]:
        """The cases that may hold at the point; only one, if that is certain to."""
        cases = [(settled(substituted(condition, point)), map_) for condition, map_ in self.cases]
        if not (left := [case for case in cases if case[0] is not sp.false]):
            raise OutsideDomain("the closed form of a generator that switches holds from the time 0 on.")
        return [case for case in left if case[0] is sp.true][:1] or left

    def subs(self, point: Point) -> Map:
        cases = [(condition, map_.subs(point)) for condition, map_ in self._possible(point)]
        return (
            cases[0][1] if cases[0][0] is sp.true else Cases(cases, settled(substituted(self.extent, point)))
        )

    def ball(self, point: Point) -> acb_mat:
        condition, map_ = self._possible(point)[0]
        if condition is not sp.true:
            raise balls.NotEvaluable("it is undecided on which side of a switch the time lies.")
        return map_.ball(point)

    def images(
        self, vectors: Sequence[Vector], numbers: Numbers, seen: Collection[int] | None = None
    ) -> list[Vector]:
        for condition, map_ in self.cases:
            if numbers.value.holds(condition):
                return map_.images(vectors, numbers, seen)
        raise balls.NotEvaluable("the time lies in none of the pieces.")

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        import numpy as np

        conditions = estimates.truths([condition for condition, _ in self.cases], symbols)
        functions = [map_.vectorised(symbols) for _, map_ in self.cases]

        def function(*arrays: Any) -> Estimate:
            result = estimates.UNKNOWN
            for truth, each in zip(conditions(*arrays), functions, strict=True):
                if np.any(truth == 1):
                    result = each(*arrays).where(np.asarray(truth == 1)[..., None, None], result)
            return result.map(lambda x: x + np.zeros(self.shape))

        return function


def _no_closed_form(t: sp.Symbol, reason: str) -> QplexError:
    return QplexError(
        f"the generator depends on the time {t}, and has no closed form here: {reason}. Take the numerical "
        "route: propagator(t, closed_form=False), with .evalf or .lambdify."
    )


@dataclass
class Solver:
    """Solves generators of one dimension that depend on `clock`. Bound variables avoid the names `taken`."""

    dim: int
    clock: sp.Symbol
    budget: float | None
    taken: Collection[str]

    def solved(self, generator: Matrix, until: sp.Expr = sp.oo) -> TimeOrderedForm:
        """It refuses a generator that is in none of the classes. Switches after `until` do not matter."""
        t, values = self.clock, analytic.generators_of(generator)
        if any(value.has(sp.DiracDelta) for value in values):
            raise QplexError(
                "a DiracDelta is no rate. Compose the propagators before and after it with its channel."
            )
        try:
            pieces, until = self._intervals(values, until)
            if len(pieces) == 1 and pieces[0].formulas == values:
                return self._smooth(generator)._replace(until=until)
            found = self._in_pieces(
                [(start, rewritten(generator, formulas)) for start, formulas, _ in pieces]
            )
        except zeros.NotLocated as error:
            reason = f"the times at which {brief(error.args[0])} switches cannot all be named"
            raise _no_closed_form(t, reason) from None
        except analytic.NotAnalytic as error:
            raise _no_closed_form(t, f"{brief(error.args[0])} is not known to be analytic") from None
        return found._replace(
            outside=sp.Or(found.outside, *(piece.degenerate for piece in pieces)), until=until
        )

    def _intervals(self, values: list[sp.Expr], until: sp.Expr) -> tuple[list[switches.Interval], sp.Expr]:
        """The pieces, and how far they reach. They stop at `until` only if a switch depends on that."""
        if until is not sp.oo:
            with suppress(zeros.NotLocated, zeros.UnknownOrder):
                pieces = switches.intervals(values, self.clock, until)
                return pieces, sp.oo if [x.formulas for x in pieces] == [values] else until
        return switches.intervals(values, self.clock), sp.oo

    def _smooth(self, generator: Matrix) -> TimeOrderedForm:
        """For a generator without switches. The formula ends at its first pole or branch point."""
        t = self.clock
        reached = {margin: zeros.reached(margin, t) for margin in analytic.margins_of(generator, t)}
        kinks = [margin for margin, x in reached.items() if x is not sp.false and margin.value.is_Pow]
        if kinks and any(margin.is_pole and x is not sp.false for margin, x in reached.items()):
            raise zeros.NotLocated(sp.sqrt(kinks[0].value))  # |x| / x is a sign
        if (found := self._by_class(generator)) is None:
            raise _no_closed_form(
                t,
                "it does not commute with itself at other times, no rotating frame makes it so, and it is "
                "not triangular",
            )
        return found._replace(outside=sp.Or(*reached.values()))

    def _by_class(self, generator: Matrix) -> TimeOrderedForm | None:
        if self.clock not in generator.free_symbols:
            return TimeOrderedForm(
                Exponential(Liouvillian(generator), self.clock, self.budget), lambda: iter(())
            )
        return (
            self._commuting(generator)
            or self._rotating(generator, rotating_frames.by_levels(generator, self.clock, self.dim))
            or self._triangular(generator)
            or self._rotating(generator, rotating_frames.about_any_axis(generator, self.clock, self.dim))
        )

    def _commuting(self, generator: Matrix) -> TimeOrderedForm | None:
        t, found = self.clock, quadratures.layers(generator, self.clock)
        if any(quadratures.commutators(found)):
            return None
        parts = [(integral(function, t, self.taken), layer) for function, layer in found]
        if any(time.has(sp.log) for time, _ in parts) and (direct := self._triangular(generator)):
            return direct  # where the exponential undoes the logarithm

        def evidence() -> Iterator[Requirement]:
            times = Matrix.of([[time for time, _ in parts]])
            slope = total([layer * times.derivative(t)[0, k] for k, (_, layer) in enumerate(parts)])
            yield zero("S(0) is not I", _at_start(times, t))
            yield zero("dS/dt is not L S", slope - generator, *quadratures.commutators(found))

        return TimeOrderedForm(
            compose(*(Exponential(Liouvillian(layer), time, self.budget) for time, layer in parts)), evidence
        )

    def _rotating(self, generator: Matrix, frame: rotating_frames.Rotating | None) -> TimeOrderedForm | None:
        if frame is None or (inner := self._by_class(frame.generator)) is None:
            return None
        turn = frame.turn(self.clock, self.budget)

        def evidence() -> Iterator[Requirement]:
            yield frame.leads_to(generator, self.clock)
            yield from inner.evidence()

        return TimeOrderedForm(compose(turn, inner.map), evidence, frame.hamiltonian)

    def _triangular(self, generator: Matrix) -> TimeOrderedForm | None:
        t, side = self.clock, (self.dim, self.dim)
        for forward, back in (*superoperators.hermitian_bases(self.dim)[::-1], coordinates(self.dim)):
            if (
                real := quadratures.by_quadratures(product(forward, generator, back), t, self.taken)
            ) is not None:
                break
        else:
            return None
        solution = product(back, real, forward)

        def evidence() -> Iterator[Requirement]:
            yield zero("S(0) is not I", _at_start(solution, t) - Matrix.identity(self.dim**2))
            yield zero("dS/dt is not L S", solution.derivative(t) - generator @ solution)

        return TimeOrderedForm(Explicit(solution, side, side), evidence)

    def _in_pieces(self, pieces: list[tuple[sp.Expr, Matrix]]) -> TimeOrderedForm:
        t, starts = self.clock, [start for start, _ in pieces]
        cases, found, before, outside = [], [], list[Map](), sp.false
        for (start, generator), end in zip(pieces, [*starts[1:], sp.oo], strict=True):
            found.append(solution := self._smooth(generator.subs({t: t + start})))
            within = (t >= start) & (sp.true if end is sp.oo else t < end)
            cases.append((within, compose(solution.map.subs({t: t - start}), *before)))
            outside |= within & substituted(solution.outside, {t: t - start})
            if end is not sp.oo:
                is_cut_off = settled(substituted(solution.outside, {t: end - start}))
                outside |= (t >= end) & is_cut_off
                if is_cut_off is sp.true:
                    break
                before = [solution.map.subs({t: end - start}), *before]
        return TimeOrderedForm(
            Cases(cases, t >= 0 if end is sp.oo else (t >= 0) & (t < end)),
            lambda: (each for solution in found for each in solution.evidence()),
            next((solution.frame for solution in found if solution.frame is not None), None),
            outside,
            tuple(starts[: len(found) + 1]),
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
