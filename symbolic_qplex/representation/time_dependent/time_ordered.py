"""The time-ordered exponential of a generator that depends on the time, as a map."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

import sympy as sp
from flint import acb, acb_mat, fmpq
from sympy.core.function import AppliedUndef

from ...budget import OutOfReach, checkpoint, time_budget
from ...errors import OutsideDomain, QplexError, brief, warn
from ...exact.algebra.expressions.sampling import Point, contradicted_assumption
from ...exact.algebra.expressions.symbols import substituted
from ...exact.algebra.matrices.matrix import Matrix, check_size
from ...exact.deciding.regions import Requirement, settled
from ...exact.numerics import balls
from ...exact.numerics.branches import Undecided
from ...exact.numerics.estimates import Estimator
from ...exact.numerics.mesh import Mesh
from ...exact.solving import analytic, zeros
from ...exact.solving.wave_sums import Expansion
from ..dynamics.evolution import Evolution, Exponential
from ..maps.composition import between
from ..maps.tree import Asked, Map
from ..reference.in_numbers import Numbers, NumericalLiouvillian, Vector, numbers_at
from . import second_opinion
from .numerical_route import Numerical
from .solvable_classes import Cases, Solver, TimeOrderedForm

SECONDS = 2.0  # for a closed form that would only speed up the numbers


class TimeOrdered(Evolution):
    """From 0 to `time`, in the generator's clock."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._checked: dict[frozenset[int], list[Point]] = {}
        self._is_worth_trying = True  # whether numbers should look for a closed form first

    @property
    def clock(self) -> sp.Symbol:
        """The generator's own time, which is bound here."""
        assert self.generator.clock is not None
        return self.generator.clock

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.generator.free_symbols - {self.clock} | self.time.free_symbols

    @cached_property
    def mirrored(self) -> TimeOrdered:
        """The same map, with the time running the other way."""
        generator = self.generator.subs({self.clock: -self.clock}).scaled(sp.S.NegativeOne)
        return TimeOrdered(generator, -self.time, self.budget)

    @property
    def forwards(self) -> TimeOrdered:
        """The same map, with a time that is not known to be negative."""
        return self.mirrored if self.time.is_negative else self

    @cached_property
    def blocked(self) -> sp.Basic:
        """In the clock: the times after a jump of the channel that the generator came from."""
        return sp.Or(
            *(zeros.reached(analytic.Margin(x, True), self.clock) for x in self.generator.timing.breaks)
        )

    @cached_property
    def signed(self) -> sp.Basic:
        """In the clock: the times after a rate under a root has turned negative."""
        radicands = (x for x in self.generator.original.radicands() if self.clock in x.free_symbols)
        return sp.Or(*(zeros.turned_negative(x, self.clock) for x in radicands))

    @cached_property
    def ordering(self) -> TimeOrderedForm:
        """The closed form of `forwards`, as a function of the clock. It has had no second opinion yet."""
        if self.forwards is not self:
            return self.forwards.ordering
        taken = {str(symbol) for symbol in self.free_symbols}
        until = sp.oo if self.clock in self.time.free_symbols else self.time
        found = Solver(self.generator.dim, self.clock, self.budget, taken).solved(
            self.generator.matrix, until
        )
        roots = (x for x in self.generator.original.conjugated() if self.clock in x.free_symbols)
        unreal = sp.Or(*(zeros.turned_negative(x, self.clock) for x in roots))
        return found._replace(outside=found.outside | self.blocked | self.signed | unreal)

    @cached_property
    def _holds_backwards(self) -> bool:
        """Whether the generator is analytic at all real times, so that its formula holds before 0 too."""
        try:
            margins = analytic.margins(self.generator.original.expressions(), self.clock)
        except analytic.NotAnalytic:
            return False
        anytime = {self.clock: sp.Dummy(real=True)}
        return not self.generator.timing.breaks and all(
            zeros.never_vanishes(x.xreplace(anytime)) for x, _ in margins
        )

    @cached_property
    def outside(self) -> sp.Basic:
        time = self.forwards.time
        if not time:
            return sp.false
        later = settled(substituted(self.ordering.outside, {self.clock: time}))
        return later if time.is_nonnegative or self._holds_backwards else later | settled(time < 0)

    @cached_property
    def beyond_poles(self) -> sp.Basic:
        """With numbers the numerical route decides. With symbols every pole counts, even a hidden one."""
        whole, clock = self.forwards, self.clock
        if not self.free_symbols and not whole.blocked.has(clock) and not self._has_undefined:
            return sp.false if whole._is_bounded({}, whole.time) else sp.true
        try:
            margins = {
                x for expr in whole.generator.original.expressions() for x in analytic.poles(expr, clock)
            }
        except analytic.NotAnalytic:
            return sp.true
        at_start = (substituted(value, {clock: sp.S.Zero}) for value, _ in margins)
        if any(x == 0 or x.has(sp.nan, sp.zoo) for x in at_start):
            point = next(second_opinion.points_for(whole), None)
            if point is None or not whole._is_bounded(point, sp.Rational(1, 2**30)):
                return sp.true
        reached = sp.Or(whole.blocked, *(zeros.reached(margin, clock) for margin in margins))
        later = settled(substituted(reached, {clock: whole.time}))
        if whole.time.is_nonnegative or self._holds_backwards or not margins:
            return later
        return later | (whole.time < 0)

    @property
    def _has_undefined(self) -> bool:
        return any(x.has(AppliedUndef) for x in self.generator.original.expressions())

    def _is_bounded(self, point: Point, end: sp.Expr) -> bool:
        """Whether the generator can be integrated from 0 to the end."""
        try:
            with numbers_at(point, 40, self.clock) as numbers:
                functions = NumericalLiouvillian(self.generator.original, numbers).functions()
                if last := balls.to_rational(numbers.value(end).real):
                    list(Mesh(numbers.setting, functions, None).pieces(fmpq(0), last))
        except (balls.NotEvaluable, Undecided):
            return False
        return True

    def _confirm(self, sources: Collection[int] | None) -> None:
        """Refuse unless the closed form holds at the time, and agrees with numbers on these matrix units."""
        if self.outside is sp.true:
            raise OutsideDomain(
                f"the closed form does not reach the time {brief(self.time)}: it ends where "
                f"{brief(self.ordering.outside, 200)}, as the generator is not analytic there. Take an "
                "earlier time, or try the numerical route: .evalf."
            )
        wanted = frozenset(range(self.shape[0]) if sources is None else sources)
        if wanted and not any(wanted <= done for done in self._checked):
            self._checked[wanted] = second_opinion.check_ordering(
                self.ordering, self.forwards.generator, wanted
            )

    @cached_property
    def _at_time(self) -> Map:
        return self.ordering.map.subs({self.clock: self.forwards.time})

    def solved(self, sources: Collection[int] | None = None) -> Map:
        """The closed form at the time, to be used on the matrix units `sources`; by default on all."""
        self._confirm(sources)
        return self._at_time

    def elementary(self, sources: Collection[int], is_patient: bool = False) -> Map | None:
        """`solved`, if there is one without an integral. Unless it `is_patient`, it must be found quickly."""
        if not is_patient and not self._is_worth_trying:
            return None
        try:
            with time_budget(None if is_patient else SECONDS):
                return None if _holds_integral(self.ordering.map) else self.solved(sources)
        except QplexError as error:
            checkpoint()  # the caller's own budget has run out
            if is_patient and isinstance(error, OutOfReach):
                raise
            self._is_worth_trying = False
        return None

    def require_passable(self, point: Point) -> None:
        """Refuse a time beyond a jump of the channel, and warn of one beyond a rate's change of sign."""
        if not self.generator.timing.breaks and not list(self.generator.original.radicands()):
            return
        if not isinstance(special := self.subs(point), TimeOrdered):
            return
        special = special.forwards
        if substituted(special.blocked, {special.clock: special.time}) is not sp.false:
            raise OutsideDomain(
                f"the channel that this generator came from may jump before the time {brief(special.time)}, "
                "and no generator leads across a jump. Use the channel itself."
            )
        if substituted(special.signed, {special.clock: special.time}) is sp.true:
            warn(
                "a rate under a square root turns negative before that time. It is taken with its sign, "
                "where QuTiP would take its modulus. To say which is meant, pass the rate, or its Abs, in "
                "rates=."
            )

    @property
    def expansion(self) -> Expansion:
        return self.solved().expansion

    def asked(self, left: Matrix | None, right: Matrix | None, closed: bool) -> Asked:
        sources = None if right is None else set(right.rows)
        if closed:
            return between(left, self.solved(sources), right)
        indices = self.generator.action.between(sources, None if left is None else set(left.transpose().rows))
        units = Matrix.identity(len(indices)).placed(
            (self.shape[0], len(indices)), indices, range(len(indices))
        )
        step = Numerical(
            units.transpose() if left is None else left, self, units if right is None else right, indices
        )
        return units if left is None else None, step, units.transpose() if right is None else None

    def evidence(self) -> Iterator[Requirement]:
        return self.solved().evidence()

    def probes(self) -> Iterator[Point]:
        """Where the time holds a symbol of its own, that symbol leads into each piece."""
        time = self.forwards.time
        own = time.free_symbols - (self.generator.free_symbols - {self.clock})
        for point in next(iter(self._checked.values()), ()):
            found = {key: value for key, value in point.items() if key != self.clock}
            if len(own) == 1 and (line := zeros.line(time, symbol := next(iter(own)))) is not None:
                found[symbol] = substituted((point[self.clock] - line[1]) / line[0], found)
                if not contradicted_assumption(symbol, found[symbol]):
                    yield found

    def images(
        self, vectors: Sequence[Vector], numbers: Numbers, seen: Collection[int] | None = None
    ) -> list[Vector]:
        """By the function of the clock that `check_ordering` has compared with the equation."""
        if not self._checked:
            self._confirm({index for vector in vectors for index in vector})
        if substituted(self.outside, numbers.setting.point) is not sp.false:
            raise balls.NotEvaluable("the closed form does not hold there.")
        time = numbers.value(self.forwards.time)
        return self.ordering.map.images(vectors, numbers.at(self.clock, acb(time.real.mid())), seen)

    def subs(self, point: Point) -> Map:
        generator, own = self.generator, {key: value for key, value in point.items() if key != self.clock}
        if any(key.is_Symbol and value.has(self.clock) for key, value in own.items()):
            generator = generator.renamed(sp.Dummy(self.clock.name, **self.clock.assumptions0))
        symbols = {key: value for key, value in point.items() if key.is_Symbol}
        generator, time = generator.subs(own), substituted(self.time, symbols)
        is_constant = generator.clock not in generator.free_symbols
        return (Exponential if is_constant else TimeOrdered)(generator, time, self.budget)

    @cached_property
    def _in_numbers(self) -> Numerical:
        check_size(self.shape)
        identity = Matrix.identity(self.shape[0])
        return Numerical(identity, self, identity, list(range(self.shape[0])))

    def ball(self, point: Point) -> acb_mat:
        return self._in_numbers.ball(point)

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        return self._in_numbers.vectorised(symbols)


def _holds_integral(map_: Map) -> bool:
    if isinstance(map_, Cases):
        return any(_holds_integral(each) for _, each in map_.cases)
    if (leaves := list(map_.leaves())) != [map_]:
        return any(map(_holds_integral, leaves))
    if isinstance(map_, Evolution):
        return bool(map_.time.has(sp.Integral))
    return any(map_.dense.ring.variables[i].expr.has(sp.Integral) for i in map_.dense.used())
