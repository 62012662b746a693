"""A generator's operators as the user wrote them, before any rewriting, and what is known about its time."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy as sp

from ...errors import QplexError
from ...exact.algebra.expressions.realness import holds_i, where_real
from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.expressions.symbols import substituted
from ...exact.algebra.matrices.inputs import Entered
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.algebra.rings.scalar import Scalar

Entries = dict[tuple[int, int], sp.Expr]


def entries_of(matrix: Matrix) -> Entries:
    """The entries as they were entered, if the matrix remembers that; or else term by term."""
    if isinstance(matrix, Entered):
        return matrix.entries
    below = matrix.ring.plain_expression(matrix.denominator)

    def entry(poly: object) -> sp.Expr:
        if matrix.denominator.is_one():
            return matrix.ring.plain_expression(poly) / below
        top, bottom = matrix.ring.fraction(poly, matrix.denominator)
        return matrix.ring.plain_expression(top) / matrix.ring.plain_expression(bottom)

    return {(i, j): x for i, row in matrix.entrywise(entry).items() for j, x in row.items()}


@functools.lru_cache(maxsize=4096)
def conjugate(expr: sp.Expr) -> sp.Expr:
    """With the package's convention that plain symbols and roots are real."""
    if not holds_i(expr):
        return expr
    if expr.is_Add or expr.is_Mul or isinstance(expr, sp.exp) or (expr.is_Pow and expr.exp.is_Integer):
        return expr.func(*map(conjugate, expr.args))
    return -expr if expr is sp.I else sp.conjugate(expr, evaluate=False)


def adjoint(entries: Entries) -> Entries:
    """The conjugate transpose."""
    return {(j, i): conjugate(x) for (i, j), x in entries.items()}


class Original(NamedTuple):
    """A sum of superoperators, each with its entries in SymPy.

    They are X -> -i [H, X] for each of `hamiltonians`, rate (A X B - {B A, X} / 2) for each (rate, A, B) of
    `jumps`, and each of `maps`, which act on stacked rows. `tops` has, for each oscillator that was cut off,
    its name and the projector on its top level.
    """

    dim: int
    hamiltonians: tuple[Entries, ...] = ()
    jumps: tuple[tuple[sp.Expr, Entries, Entries], ...] = ()
    maps: tuple[Entries, ...] = ()
    tops: tuple[tuple[str, Entries], ...] = ()

    def expressions(self) -> Iterator[sp.Expr]:
        """The distinct entries and rates."""
        operators = (*self.hamiltonians, *(x for _, *pair in self.jumps for x in pair), *self.maps)
        values = [x for entries in operators for x in entries.values()]
        return iter(dict.fromkeys([*values, *(rate for rate, _, _ in self.jumps)]))

    def radicands(self) -> Iterator[sp.Expr]:
        """The squares of the amplitudes of jumps, such as the rate under a root, that may fail to be real."""
        for entry in dict.fromkeys(x for _, entries, _ in self.jumps for x in entries.values()):
            amplitude = sp.Mul(*(factor for factor in sp.Mul.make_args(entry) if not holds_i(factor)))
            if amplitude.has(sp.Pow) and where_real(amplitude) is not sp.true:
                yield amplitude**2

    def conjugated(self) -> Iterator[sp.Expr]:
        """The squares of roots whose conjugates were written. The ring takes those roots to be real."""
        for call in {x for entry in self.expressions() for x in entry.atoms(sp.conjugate, sp.adjoint)}:
            if not holds_i(call.args[0]) and where_real(call.args[0]) is not sp.true:
                yield call.args[0] ** 2

    def _each(self, operator: Callable[[Entries], Entries], map_: Callable[[Entries], Entries]) -> Original:
        jumps = tuple((rate, operator(a), operator(b)) for rate, a, b in self.jumps)
        hamiltonians, maps = tuple(map(operator, self.hamiltonians)), tuple(map(map_, self.maps))
        return Original(self.dim, hamiltonians, jumps, maps, self.tops)

    def subs(self, point: Point) -> Original | None:
        """None where an entry has a value only once it is simplified."""
        try:
            values = {x: substituted(x, point) for x in self.expressions()}
        except (TypeError, ValueError, ZeroDivisionError):
            return None
        if any(x.has(sp.nan, sp.zoo) for x in values.values()):
            return None

        def replaced(entries: Entries) -> Entries:
            return {place: values[x] for place, x in entries.items()}

        moved = self._each(replaced, replaced)
        return moved._replace(jumps=tuple((values[rate], a, b) for rate, a, b in moved.jumps))

    def scaled(self, factor: sp.Expr) -> Original:
        """The generator times a number or an expression."""

        def times(entries: Entries) -> Entries:
            return {place: factor * x for place, x in entries.items()}

        jumps = tuple((factor * rate, a, b) for rate, a, b in self.jumps)
        return self._each(times, times)._replace(jumps=jumps)

    def plus(self, other: Original) -> Original:
        """The sum."""
        hamiltonians, jumps = self.hamiltonians + other.hamiltonians, self.jumps + other.jumps
        return Original(self.dim, hamiltonians, jumps, self.maps + other.maps, self.tops + other.tops)

    def _within(self, place: Callable[[int, int], int], others: int) -> Original:
        """On a larger space, whose level `place(i, k)` is level i of this one and level k of the rest."""
        dim, whole, rest = self.dim, self.dim * others, range(others)

        def operator(entries: Entries) -> Entries:
            return {(place(i, k), place(j, k)): x for (i, j), x in entries.items() for k in rest}

        def unit(index: int, k: int, m: int) -> int:
            return place(index // dim, k) * whole + place(index % dim, m)

        def map_(entries: Entries) -> Entries:
            return {
                (unit(i, k, m), unit(j, k, m)): x for (i, j), x in entries.items() for k in rest for m in rest
            }

        tops = tuple((name, operator(top)) for name, top in self.tops)
        return self._each(operator, map_)._replace(dim=whole, tops=tops)

    def beside(self, other: Original) -> Original:
        """The generator of two systems that evolve independently."""
        first = self._within(lambda i, k: i * other.dim + k, other.dim)
        return first.plus(other._within(lambda i, k: k * other.dim + i, self.dim))


class Timing(NamedTuple):
    """`clock` is the symbol that was declared to be the time, if any.

    `breaks` vanish at the times at which the channel that the generator came from may jump. `former` is the
    time's old symbol if `subs` has put a new one in its place, which may also have been meant as a constant.
    """

    clock: sp.Symbol | None = None
    breaks: tuple[sp.Expr, ...] = ()
    former: sp.Symbol | None = None

    def joined(self, other: Timing) -> Timing:
        """That of a sum of generators."""
        return Timing(self.clock or other.clock, self.breaks + other.breaks, self.former or other.former)

    def subs(self, point: Point, symbols: frozenset[sp.Symbol]) -> Timing:
        """For a generator that holds `symbols`. A parameter in the place of the time stays a parameter."""
        breaks = [substituted(value, point) for value in self.breaks]
        if not all(Scalar.of(value) for value in breaks):
            raise QplexError("the channel jumps at that time, so it has no generator there.")
        kept = self._replace(breaks=tuple(value for value in breaks if value.free_symbols))
        if self.clock is None or self.clock in (moved := point.get(self.clock, self.clock)).free_symbols:
            return kept
        parameters = {s for symbol in symbols - {self.clock} for s in point.get(symbol, symbol).free_symbols}
        if moved.is_Symbol and moved not in parameters:
            return Timing(moved, kept.breaks, self.former or self.clock)
        return Timing(None, kept.breaks)
