"""Compare closed forms with numerical solutions of the operators as they were given, at seeded points.

An exact proof shares its normal form and its derivative with the solver, so both could be wrong alike. These
comparisons share neither. They can refute a formula, and never prove one.
"""

from __future__ import annotations

import itertools
import math
import random
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping

import sympy as sp
from flint import acb, arb, arb_mat, fmpq

from ...budget import OutOfReach
from ...errors import QplexError, brief
from ...exact.algebra.expressions.realness import holds_i, where_real
from ...exact.algebra.expressions.sampling import Point, sample_points
from ...exact.algebra.expressions.symbols import substituted
from ...exact.algebra.rings.ring import to_sympy
from ...exact.numerics import balls
from ...exact.numerics.branches import Undecided, Values
from ...exact.numerics.mesh import Piece
from ...exact.solving.stepping import MAX_AREA
from ..maps.liouvillian import Liouvillian
from ..maps.tree import Map
from ..reference.in_numbers import Mismatch, Numbers, NumericalLiouvillian, Vector, numbers_at, size_of
from ..reference.real_equation import Route
from .solvable_classes import TimeOrderedForm

BITS = (40, 120)  # the second where the first cannot tell, or finds a mismatch
MORE_BITS = (400, 2000)  # for a closed form whose terms cancel
SPARE_BITS = 14
ATTEMPTS = 30  # points at which a comparison may turn out to have no value
MAX_PIECES = 3  # that the numerical route finds within one piece of the closed form
MAX_ROWS = 64

_SWITCHES = (sp.Piecewise, sp.Heaviside)  # which may hide a root at first


def _sampled(
    symbols: Iterable[sp.Basic], generators: Iterable[Liouvillian], leaves: Iterable[Map]
) -> Iterator[Point]:
    """Points at which all roots are real; those that hold a generator's own time, at its start."""
    entries = [x for generator in generators for x in generator.original.expressions() if not x.is_number]
    clocks = {generator.clock for generator in generators if generator.clock in generator.free_symbols}
    conditions = [leaf.outline.reality_condition() for leaf in leaves]
    conditions += [where_real(x) for entry in entries for x in sp.Mul.make_args(entry) if not holds_i(x)]
    parts = {part for condition in conditions for part in sp.And.make_args(condition)}
    for part in [x for x in parts if isinstance(x, sp.Ge | sp.Gt) and x.free_symbols & clocks]:
        start = substituted(part.lhs - part.rhs, dict.fromkeys(clocks, sp.S.Zero))
        if (
            start.free_symbols
            and not start.has(sp.zoo, sp.nan)
            and not any(x.has(*_SWITCHES) for x in entries)
        ):
            parts.add(sp.Ge(start, 0, evaluate=False))
    domain = sp.And(
        *(part for part in parts if not part.free_symbols & clocks and not isinstance(part, sp.Eq))
    )
    return sample_points([sp.Tuple(*symbols), *entries], domain)


def _agree(
    found: Mapping[int, acb], expected: Mapping[int, acb], tolerance: arb, least: float = 0
) -> bool | None:
    """None if the balls are too wide to tell."""
    gaps = [found.get(i, 0) - expected.get(i, 0) for i in {*found, *expected}]
    allowed = tolerance * (size_of(expected.values()) + least)
    if any(gap.abs_lower() > allowed for gap in gaps):
        return False
    return True if size_of(gaps) <= 2 * allowed or size_of(gaps) < 2.0**-100 * (not expected) else None


class _Stiff(Exception):
    """So little of a piece was covered that the slow rates have hardly acted."""


class _Comparison:
    """Follows a seeded operator through each piece of a time-ordered exponential, a few steps at a time.

    Where a piece would take many steps, it starts again from the closed form's value just before the next
    switch.
    """

    def __init__(
        self,
        ordering: TimeOrderedForm,
        generator: Liouvillian,
        sources: Collection[int],
        point: Point,
        numbers: Numbers,
    ) -> None:
        self.ordering, self.point, self.numbers, self.rng = ordering, point, numbers, random.Random(0)
        self.clock, dim = numbers.setting.time, generator.dim
        self.start: Vector = {}
        for index in sorted(sources):
            twin = index % dim * dim + index // dim
            value = acb(self.rng.uniform(0.5, 1), 0 if twin == index else self.rng.uniform(-1, 1))
            self.start |= {index: value, twin: value.conjugate()}
        liouvillian = NumericalLiouvillian(generator.original, numbers)
        self.route = Route(liouvillian, liouvillian.between(self.start, None))
        self.mesh, self.times = self.route.equation.mesh, list[fmpq]()

    def _closed(self, time: fmpq, bits: int) -> Vector:
        if bits == self.numbers.bits:
            return self.ordering.map.images([self.start], self.numbers.at(self.clock, acb(time)))[0]
        with numbers_at(self.point, bits, self.clock, is_trial=True) as numbers:
            return self.ordering.map.images([self.start], numbers.at(self.clock, acb(time)))[0]

    def _compare(self, time: fmpq, columns: arb_mat) -> int:
        """The precision that the closed form needed."""
        expected = self.route.vectors(columns, 1)[0]
        for bits in (self.numbers.bits, BITS[1] + 1, *MORE_BITS):
            try:
                found = self._closed(time, bits)
            except Undecided:
                continue
            if (agree := _agree(found, expected, arb(2) ** (SPARE_BITS - self.numbers.bits), 1)) is False:
                values = {key: x for key, x in self.point.items() if key.is_Symbol and key != self.clock}
                raise Mismatch(
                    "the closed form that was found differs from a numerical solution of the equation, at "
                    f"the time {float(arb(time)):.6g}{f' and {brief(values, 200)}' * bool(values)}. It is "
                    "not handed over. Take the numerical route: .evalf or .lambdify."
                )
            if agree:
                self.times.append(time)
                return bits
        raise Undecided

    def _march(self, time: fmpq, columns: arb_mat, end: fmpq) -> tuple[fmpq, arb_mat]:
        """Towards the end, until several steps have had one length. Those near a branch point shrink."""
        counts: Counter[fmpq] = Counter()
        for step in (x for piece in self.mesh.pieces(time, end) for x in self.mesh.steps(piece, MAX_AREA)):
            columns = self.route.equation.advanced(step, columns)[0]
            counts[step.end - step.start] += 1
            if counts[step.end - step.start] >= (4 if step.area > MAX_AREA / 256 else 40):
                return step.end, columns
        return end, columns

    def _is_outside(self, time: fmpq) -> bool:
        if self.ordering.outside is sp.false:
            return False
        return substituted(self.ordering.outside, {**self.point, self.clock: to_sympy(time)}) is not sp.false

    def _span(self, start: fmpq) -> fmpq:
        """For the last piece: a time in which something happens."""
        span = fmpq(2)
        for _ in range(20):
            try:
                values = Values(self.numbers.setting, acb(start + span * 4 / 7))
                sizes = zip(self.mesh.functions, self.mesh.weights or (), strict=True)
                area = sum(abs(values(f)).upper() * weight for f, weight in sizes) * span
            except (Undecided, balls.NotEvaluable):
                return span
            if area > 2**60 and not start:
                return span / 2 ** int(float(area.log()) / math.log(2) - 20)
            if area > 0.25:
                return span
            span *= 16
        return fmpq(2)

    def _pieces(self) -> Iterator[Piece]:
        """Those of the numerical route, which knows nothing of the switches that the solver has found."""
        ends = (x for x in (*self.ordering.starts, self.ordering.until) if x is not sp.oo)
        times = [balls.to_rational(self.numbers.value(x).real) for x in ends]
        if self.ordering.until is sp.oo:
            times.append(times[-1] + self._span(times[-1]))
        for start, end in itertools.pairwise(times):
            try:
                if start < end:
                    yield from itertools.islice(self.mesh.pieces(start, end), MAX_PIECES)
            except balls.NotEvaluable:  # a pole, of which the closed form must know
                if self.times and self._is_outside(end):
                    return
                raise

    def run(self) -> list[fmpq]:
        """The times at which the two have been found to agree."""
        time, columns = fmpq(0), self.route.real([self.start])
        for piece in self._pieces():
            length = (piece.end - piece.start) * fmpq(self.rng.randrange(45, 90), 97)
            targets = (piece.start + length / 4**k for k in range(40))
            if (target := next((x for x in targets if not self._is_outside(x)), None)) is None:
                break
            reached, columns = self._march(time, columns, target)
            bits = self._compare(reached, columns)
            if reached <= piece.start:
                time = piece.start - min(reached - time, piece.start) / 16
                reached, columns = self._march(time, self.route.real([self._closed(time, bits)]), target)
                self._compare(reached, columns)
            if (reached - time) * 1024 < target - time and self.numbers.bits == BITS[0]:
                raise _Stiff
            time = reached
            if self._is_outside(piece.end):
                break
        return self.times


def check_ordering(
    ordering: TimeOrderedForm, generator: Liouvillian, sources: Collection[int]
) -> list[Point]:
    """The points at which a time-ordered exponential agrees with numbers. It refuses one that does not."""
    clock, trouble = generator.clock, "no values of the parameters were found at which it has one"
    symbols = generator.free_symbols | ordering.until.free_symbols
    points = _sampled(symbols, [generator], [generator])
    for point in itertools.islice(points, ATTEMPTS if symbols - {clock} else 1):
        for bits in BITS:
            try:
                with numbers_at(point, bits, clock, is_trial=True) as numbers:
                    comparison = _Comparison(ordering, generator, sources, point, numbers)
                    times = comparison.run()
            except _Stiff:
                continue
            except Mismatch:
                if bits == BITS[-1]:
                    raise
                continue
            except (Undecided, balls.NotEvaluable) as error:
                times, trouble = [], str(error).rstrip(".") or trouble
            if times:
                return [{**point, clock: to_sympy(time)} for time in times]
            break
    raise balls.NotEvaluable(f"the equation of motion has no numerical solution: {trouble}.")


def points_for(map_: Map) -> Iterator[Point]:
    """Seeded points for a whole result."""
    parts = list(map_.parts())
    generators = [part.generator for part in parts if hasattr(part, "generator")]
    generators += [part for part in parts if isinstance(part, Liouvillian)]
    calls = [x for part in map_.leaves() for x in _expressions(part)]
    return _sampled([*map_.parameters, *calls], generators, map_.leaves())


def _expressions(leaf: Map) -> list[sp.Expr]:
    """Enough to show the undefined functions in it."""
    matrix = leaf.outline
    return [matrix.ring.variables[i].expr for i in matrix.used()] + [getattr(leaf, "time", sp.S.Zero)]


def _compare_printed(
    printed: sp.ImmutableMatrix, map_: Map, point: Point, names: Mapping[sp.Symbol, sp.Expr], is_exact: bool
) -> bool | None:
    """Whether a column of a printed result agrees with the map at a point; None if there is no telling."""
    column, rows = printed.cols // 2, range(0, printed.rows, -(-printed.rows // MAX_ROWS))
    agree = None
    for bits in (*BITS, *MORE_BITS):
        try:
            with numbers_at({**point, **names}, bits, is_trial=True) as numbers:
                image = map_.images([{column: acb(1)}], numbers)[0]
                found = {i: numbers.value(printed[i, column]) for i in rows}
                expected = {i: image[i] for i in rows if i in image and not image[i].contains(0)}
                if any(x.rad() > 2.0**-100 for i, x in image.items() if i in rows and i not in expected):
                    continue
                tolerance = arb(2) ** (SPARE_BITS - min(bits, BITS[1])) if is_exact else arb(1e-6)
                agree = _agree(
                    found, expected, tolerance, 0 if is_exact and expected else 2.0**-60 if is_exact else 1
                )
        except Undecided:
            agree = None
        except Mismatch:
            agree = False
        except OutOfReach:
            raise
        except QplexError:  # it has no value there
            return None
        if agree or (agree is False and bits > BITS[0]):
            return agree
    return agree


def _slowed(point: Point, printed: sp.ImmutableMatrix) -> Point:
    """The point, scaled down until the printed floats fix the phases that each symbol enters."""
    slowed = dict(point)
    for symbol in (key for key in point if key.is_Symbol and not key.is_integer):
        arguments = (call.args[0] for call in printed.atoms(sp.cos, sp.sin) if call.has(symbol))
        slowed[symbol] /= 1 + int(
            max((abs(x) for each in arguments for x in each.atoms(sp.Float)), default=0)
        )
    return slowed


def agrees(
    printed: sp.ImmutableMatrix, map_: Map, is_exact: bool, names: Mapping[sp.Symbol, sp.Expr] | None = None
) -> bool | None:
    """Whether a printed result is the map, at a point in each piece; None if no point can tell.

    `names` are the meanings of the short names in it.
    """

    def compare(point: Point) -> bool | None:
        point = point if is_exact else _slowed(point, printed)
        return _compare_printed(printed, map_, point, names or {}, is_exact)

    probes = [probe for leaf in map_.leaves() for probe in leaf.probes()]
    if not all(map_.parameters <= probe.keys() for probe in probes):
        base = next(points_for(map_), {})
        probes = [base | probe for probe in probes]
    if outcomes := set(map(compare, probes)) - {None}:
        return all(outcomes)
    points = points_for(map_)
    return next((x for x in map(compare, itertools.islice(points, ATTEMPTS)) if x is not None), None)
