"""A time-ordered exponential in numbers: by its closed form where that holds, and else step by step."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, Protocol

import flint
import sympy as sp
from flint import acb_mat, arb, fmpq

from ...budget import OutOfReach
from ...exact.algebra.expressions.sampling import Point, contradicted_assumption, is_as_assumed
from ...exact.algebra.expressions.symbols import substituted
from ...exact.algebra.matrices.inputs import read_float
from ...exact.algebra.matrices.matrix import Matrix, check_size
from ...exact.numerics import balls, estimates
from ...exact.numerics.branches import Undecided
from ...exact.numerics.estimates import Estimate, Estimator
from ...exact.solving.wave_sums import Expansion
from ..maps.composition import between
from ..maps.liouvillian import Liouvillian
from ..maps.tree import MAX_RELATIVE_ERROR, Explicit, Map
from ..reference.in_numbers import Numbers, NumericalLiouvillian, Vector, numbers_at, size_of
from ..reference.real_equation import Route

FLOAT_BITS = 52
MORE_BITS = (100, 190)  # for the times at which floats are not enough
NEGLIGIBLE = 1e-45  # of the natural size of a value
DEPTH = 100  # a pulse may be as short as 2**-DEPTH of the whole time


class Varying(Protocol):
    """What this module needs of `TimeOrdered`."""

    generator: Liouvillian
    time: sp.Expr

    @property
    def clock(self) -> sp.Symbol: ...
    @property
    def free_symbols(self) -> frozenset[sp.Symbol]: ...
    @property
    def outside(self) -> sp.Basic: ...
    def solved(self, sources: Collection[int] | None = None) -> Map: ...
    def elementary(self, sources: Collection[int], is_patient: bool = False) -> Map | None: ...
    def require_passable(self, point: Point) -> None: ...
    def subs(self, point: Point) -> Map: ...


class Numerical(Map):
    """left @ whole @ right, on the matrix units `indices`."""

    def __init__(self, left: Matrix, whole: Varying, right: Matrix, indices: list[int]) -> None:
        self.left, self.whole, self.right, self.indices = left, whole, right, indices
        self.target, self.source = (left.shape[0], 1), (right.shape[1], 1)
        self._own = whole.generator.free_symbols - {whole.clock}
        self._special: dict[frozenset[Any], Any] = {}
        self._closed: dict[Any, Map] = {}

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.whole.free_symbols | self.left.free_symbols | self.right.free_symbols

    @property
    def expansion(self) -> Expansion:
        return between(self.left, self.whole.solved(self.right.rows), self.right)[1].expansion

    def subs(self, point: Point) -> Map:
        return between(self.left.subs(point), self.whole.subs(point), self.right.subs(point))[1]

    def _at(self, point: Point) -> Any:
        """The whole map with values in its generator, so that it is solved afresh. Its time stays open."""
        own = {symbol: point[symbol] for symbol in self._own}
        if (key := frozenset(own.items())) not in self._special:
            self._special[key] = self.whole.subs(own) if own else self.whole
        return self._special[key]

    def _closed_form(self, whole: Any, is_patient: bool = False) -> Map | None:
        if whole not in self._closed:
            is_varying = whole.generator.clock in whole.generator.free_symbols
            if (closed := whole.elementary(self.right.rows, is_patient) if is_varying else whole) is None:
                return None
            self._closed[whole] = between(self.left, closed, self.right)[1]
        return self._closed[whole]

    def _by_closed_form(self, whole: Any, point: Point, is_patient: bool = False) -> acb_mat | None:
        """None unless there is one that holds at the point, and whose terms do not cancel too far."""
        if (closed := self._closed_form(whole, is_patient)) is None:
            return None
        own = whole.generator.free_symbols - {whole.generator.clock}
        if any(contradicted_assumption(s, point[s]) for s in whole.free_symbols if point[s] != 0 or s in own):
            return None
        try:
            if substituted(whole.outside, point) is not sp.false:
                return None
        except TypeError:  # SymPy cannot order a switch at an infinite time
            return None
        scale = size_of(self.left.ball(point).entries()) * size_of(self.right.ball(point).entries())
        for factor in (1, 4, 16):
            try:
                with flint.ctx.workprec(factor * flint.ctx.prec):
                    result = closed.ball(point)
            except (balls.NotEvaluable, TypeError):
                return None
            allowed = scale.max(size_of(x.mid() for x in result.entries())) * arb(2) ** (40 - flint.ctx.prec)
            if all(x.is_finite() and x.rad() <= allowed for x in result.entries()):
                return result
        return None

    def ball(self, point: Point) -> acb_mat:
        if not self.indices:
            self.whole.require_passable(point)
            return acb_mat(*self.shape)
        if self.whole in self._closed and (result := self._by_closed_form(self.whole, point)) is not None:
            return result
        if (result := self._by_closed_form(self._at(point), point)) is not None:
            return result
        try:
            return self._stepped([point], flint.ctx.prec - 24)[0]
        except OutOfReach:  # too many steps; so the closed form is worth waiting for
            if (result := self._by_closed_form(self._at(point), point, is_patient=True)) is None:
                raise
            return result

    @cached_property
    def _real_matrix(self) -> Matrix:
        """It refuses a generator that is not real, or is too large."""
        check_size((len(self.indices),) * 2)
        return self.whole.generator.action.in_real_coordinates(self.indices)[1]

    @contextmanager
    def _route(self, point: Point, bits: int) -> Iterator[tuple[Route, list[Vector], Numbers]]:
        """The equation and its initial vectors. `point` has the time that lies furthest."""
        _ = self._real_matrix
        self.whole.require_passable(point)
        generator = self._at(point).generator
        try:
            with numbers_at(point, bits, self.whole.clock) as numbers:
                route = Route(NumericalLiouvillian(generator.original, numbers), self.indices, DEPTH)
                start = numbers.columns(self.right.subs(point))
                yield route, [start(j) for j in range(self.shape[1])], numbers
        except Undecided:
            raise balls.NotEvaluable(
                "the value is infinite or undefined at these parameter values."
            ) from None

    def _stepped(self, points: Sequence[Point], bits: int) -> list[acb_mat]:
        """At points that differ only in the time, which has one sign and grows in size."""
        with self._route(points[-1], bits) as (route, start, numbers):
            ends = [numbers.value(substituted(self.whole.time, point)) for point in points]
            if not all(end.imag.contains(0) for end in ends):
                raise balls.NotEvaluable("the time should be real.")
            found = route.equation.solution(route.real(start), [balls.to_rational(end.real) for end in ends])
            results = []
            for point, columns in zip(points, found, strict=True):
                left = numbers.columns(self.left.subs(point))
                results.append(result := acb_mat(*self.shape))
                for j, vector in enumerate(route.vectors(columns, len(start), left)):
                    for i, value in vector.items():
                        result[i, j] = value
            return results

    def _in_floats(self, point: Point, times: Sequence[float]) -> Estimate:
        """The vectors on `indices`, at times of one sign that grow in size."""
        import numpy as np

        with self._route(point, FLOAT_BITS) as (route, start, _):
            columns = np.array(route.real(start).tolist(), float)
            found, error = route.equation.in_floats(
                columns, [fmpq(*time.as_integer_ratio()) for time in times]
            )
        back = np.zeros((len(self.indices),) * 2, complex)
        for k, operator in route.back.items():
            for index, weight in operator.items():
                back[route.indices.index(index), k] = complex(weight)
        if found.shape[-1] > (count := len(start)):
            found, error = (
                found[..., :count] + 1j * found[..., count:],
                error[..., :count] + error[..., count:],
            )
        return estimates.matrix_product(Estimate(back, 0 * back.real), Estimate(found, error))

    def _refine(self, result: Estimate, point: Callable[[int], Point], natural: Any) -> None:
        """Step with more digits wherever a value is too small for its error, all times in one go."""
        import numpy as np

        for bits in MORE_BITS:
            size, error = (abs(x).max(axis=(-2, -1)) for x in result)
            if len(doubtful := np.flatnonzero(~(error <= MAX_RELATIVE_ERROR * size))):
                for k, ball in zip(
                    doubtful, self._stepped([point(int(k)) for k in doubtful], bits), strict=True
                ):
                    entries = np.array(ball.entries(), object).reshape(self.shape)
                    is_zero = all(x.contains(0) and x.rad() < NEGLIGIBLE * natural[k] for x in entries.flat)
                    result.value[k] = 0 if is_zero else entries.astype(complex)
                    result.error[k] = 0 if is_zero else max(float(x.rad()) for x in entries.flat)

    def _along(self, left: Estimate, times: Sequence[float], point: Callable[[int], Point]) -> Estimate:
        """At points that differ only in the time. `left` is a stack with one matrix for each."""
        moved = self._in_floats(point(-1), times)
        found = estimates.matrix_product(left, moved)
        self._refine(found, point, abs(left.value).max(axis=(-2, -1)) * abs(moved.value).max())
        return found

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        import numpy as np

        closed = self._closed_form(self.whole)
        quick = None if closed is None else closed.vectorised(symbols)
        is_outside = estimates.truths([sp.true if closed is None else self.whole.outside], symbols)
        seen = self.left.extract(range(self.shape[0]), self.indices)
        out = Explicit(seen, self.target, (len(self.indices), 1)).vectorised(symbols)
        time = estimates.estimator([self.whole.time], symbols)
        own = [k for k, symbol in enumerate(symbols) if symbol in self._own | self.right.free_symbols]
        if closed is None:
            estimates.require_defined(self.whole.generator.original.expressions())

        def function(*arrays: Any) -> Estimate:
            shape = arrays[0].shape if arrays else ()
            pending = np.broadcast_to(is_outside(*arrays)[0] != 0, shape)
            for symbol, array in zip(symbols, arrays, strict=True):
                if symbol in self.whole.free_symbols:
                    is_start = (array == 0) & (symbol not in self._own)
                    pending = pending | ~(is_as_assumed(symbol, array) | is_start)
            found = estimates.UNKNOWN if quick is None else quick(*arrays)
            found = estimates.UNKNOWN.where(pending[..., None, None], found)
            value, error = (
                np.zeros(shape + self.shape, complex) + found.value,
                np.zeros(shape + self.shape) + found.error,
            )
            if not self.indices or not pending.any():
                return Estimate(value, error)
            ends = np.broadcast_to(time(*arrays)[0].value, shape)
            ends = np.where(ends.imag == 0, ends.real, np.nan)
            groups: dict[tuple[Any, ...], list[tuple[int, ...]]] = {}
            for index in map(tuple, np.argwhere(pending & np.isfinite([ends, *arrays]).all(axis=0))):
                groups.setdefault((*(arrays[k][index] for k in own), ends[index] < 0), []).append(index)
            left = out(*arrays).map(lambda x: np.broadcast_to(x, shape + seen.shape))

            def fill(group: list[tuple[int, ...]]) -> None:
                rows = left.map(lambda x: np.array([x[index] for index in group]))
                times = [float(ends[index]) for index in group]
                found = self._along(rows, times, lambda k: _point(symbols, arrays, group[k]))
                for k, index in enumerate(group):
                    value[index], error[index] = found.value[k], found.error[k]

            for group in groups.values():
                with suppress(OutOfReach):  # too many steps; the closed form at each point may still do
                    fill(sorted(group, key=lambda index: abs(ends[index])))
            return Estimate(value, error)

        return function


def _point(symbols: Sequence[sp.Symbol], arrays: Sequence[Any], index: tuple[int, ...]) -> Point:
    return {symbol: read_float(array[index]) for symbol, array in zip(symbols, arrays, strict=True)}
