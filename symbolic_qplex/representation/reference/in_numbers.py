"""Maps in numbers, straight from the operators as they were given. It is what closed forms are compared with.

Nothing here rewrites an expression, or takes a derivative that the user did not write. A vector is a
dictionary of balls.
"""

from __future__ import annotations

import functools
import math
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

import flint
import sympy as sp
from flint import acb, acb_mat, arb
from sympy.core.function import AppliedUndef

from ...budget import OutOfReach, checkpoint
from ...errors import QplexError
from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.expressions.symbols import substituted
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.numerics import mesh, special
from ...exact.numerics.branches import Setting, Undecided, Values, symbols_of
from .as_given import Entries, Original

MAX_DENSE = 700  # unknowns in one call into FLINT, which no budget could interrupt
MAX_REACHED = 2000  # beyond it, what is seen is looked for first

Vector = dict[int, acb]
Columns = Callable[[int], Vector]
Terms = dict[sp.Expr, acb]  # functions of time, each with its coefficient

_SINGULAR = (sp.log, sp.tan, sp.cot, sp.sec, sp.csc, sp.coth, sp.csch, sp.gamma)


class Mismatch(QplexError):
    """A closed form and the numerical solution differ."""


class Numbers:
    """The values of expressions and matrices at one point, which gives undefined functions formulas too."""

    def __init__(self, setting: Setting, time: acb | None = None) -> None:
        self.setting, self.value, self.bits = setting, Values(setting, time), setting.bits
        self._settings: dict[sp.Symbol, Setting] = {}

    def at(self, clock: sp.Symbol, time: acb) -> Numbers:
        """The same point, with a value for a generator's time."""
        if clock not in self._settings:
            self._settings[clock] = self.setting if clock == self.setting.time else self.setting.of(clock, {})
        return Numbers(self._settings[clock], time)

    def columns(self, matrix: Matrix) -> Columns:
        """Each column is evaluated when it is first asked for."""
        variables, rows = matrix.ring.variables, matrix.transpose().rows
        monomials: dict[tuple[int, ...], acb] = {}
        known: dict[int, acb] = {}

        def value(poly: flint.fmpq_mpoly) -> acb:
            if id(poly) not in known:
                checkpoint()
                result = acb(0)
                for exponents, coefficient in poly.terms():
                    if exponents not in monomials:
                        powers = (self.value(variables[i].expr) ** e for i, e in enumerate(exponents) if e)
                        monomials[exponents] = math.prod(powers, start=acb(1))
                    result += monomials[exponents] * coefficient
                known[id(poly)] = result
            return known[id(poly)]

        if (below := value(matrix.denominator)).contains(0):
            raise Undecided
        return lambda j: {i: value(poly) / below for i, poly in rows.get(j, {}).items()}


@contextmanager
def numbers_at(
    point: Point, bits: int, time: sp.Symbol | None = None, *, is_trial: bool = False
) -> Iterator[Numbers]:
    """Work at a point, to about `bits` bits. In a trial, a name such as c[0] gets a made-up value."""
    calls = {key: value for key, value in point.items() if isinstance(key, AppliedUndef)}

    def concrete(expr: sp.Expr) -> sp.Expr:
        if is_trial and special.is_name(expr):
            return sp.Rational(zlib.crc32(str(expr).encode()) % 47 + 50, 97)
        for call, formula in calls.items():
            if expr.func == call.func:
                return formula.xreplace(dict(zip(call.args, expr.args, strict=True)))
        if isinstance(expr, sp.Derivative) and isinstance(expr.expr, AppliedUndef):
            formula = concrete(expr.expr)
            is_plain = all(x.is_Symbol and count.is_Integer for x, count in expr.variable_count)
            if (
                is_trial and is_plain and formula.is_polynomial(*expr.variables)
            ):  # a Poly asks no slow assumptions
                return sp.Poly(formula, *set(expr.variables)).diff(*expr.variables).as_expr()
            return formula.diff(*expr.variable_count)
        found = substituted(expr, calls)
        return found.doit(deep=False) if isinstance(found, sp.Derivative | sp.Subs) else found

    with flint.ctx.workprec(mesh.precision(bits)):
        yield Numbers(mesh.setting_of(time, point, bits, concrete))


def applied(columns: Columns, vector: Vector) -> Vector:
    """A matrix times a vector."""
    checkpoint()
    image: Vector = {}
    for j, weight in vector.items():
        for i, value in columns(j).items():
            image[i] = image[i] + value * weight if i in image else value * weight
    return image


def size_of(values: Iterable[acb]) -> arb:
    """The largest modulus."""
    return max((value.abs_upper() for value in values), default=arb(0))


class NumericalLiouvillian:
    """The entries of a generator, column by column, as functions of the setting's time with coefficients."""

    def __init__(self, original: Original, numbers: Numbers) -> None:
        self.dim, self.numbers = original.dim, numbers
        self.split = functools.cache(self._split)
        self.identity = {(k, k): {sp.S.One: acb(1)} for k in range(self.dim)}
        self.sandwiches = [(self._read(a, rate), self._read(b)) for rate, a, b in original.jumps]
        self.maps = [self._read(entries) for entries in original.maps]
        left: dict[tuple[int, int], Terms] = {}
        right: dict[tuple[int, int], Terms] = {}
        for a, b in self.sandwiches:
            rows = _by(0, a)
            for (i, k), first in b.items():
                for j, second in rows.get(k, ()):
                    for side in (left, right):
                        self._add(side.setdefault((i, j), {}), first, second, -0.5)
        for entries in original.hamiltonians:
            for place, terms in self._read(entries).items():
                for side, unit in ((left, -1j), (right, 1j)):
                    self._add(side.setdefault(place, {}), terms, {sp.S.One: acb(unit)})
        self.sandwiches += [(left, self.identity), (self.identity, right)]
        self.column = functools.cache(self._lines(1))

    def _split(self, expr: sp.Expr) -> Terms:
        """A sum is kept whole if its terms may have poles that cancel."""
        time = self.numbers.setting.time
        if time not in symbols_of(expr) or self.numbers.value.time is not None:
            return {sp.S.One: self.numbers.value(expr)}
        if (
            expr.is_Add
            and not expr.has(*_SINGULAR)
            and not any(p.exp.is_negative for p in expr.atoms(sp.Pow))
        ):
            found: Terms = {}
            for part in expr.args:
                self._add(found, self.split(part), {sp.S.One: acb(1)})
            return found
        if expr.is_Mul and (constants := [x for x in expr.args if time not in symbols_of(x)]):
            factor = math.prod(map(self.numbers.value, constants))
            rest = sp.Mul(*(x for x in expr.args if time in symbols_of(x)))
            return {function: factor * weight for function, weight in self.split(rest).items()}
        return {expr: acb(1)}

    def _read(self, entries: Entries, factor: sp.Expr = sp.S.One) -> dict[tuple[int, int], Terms]:
        scaled = {x: self._add({}, self.split(x), self.split(factor)) for x in set(entries.values())}
        return {place: scaled[x] for place, x in entries.items()}

    def _add(self, total: Terms, first: Terms, second: Terms, factor: float = 1) -> Terms:
        """Add a product."""
        for f, a in first.items():
            for g, b in second.items():
                if f is sp.S.One or g is sp.S.One:
                    parts = {g if f is sp.S.One else f: a * b}
                else:
                    parts = {h: a * b * c for h, c in self.split(f * g).items()}
                for function, weight in parts.items():
                    total[function] = total.get(function, 0) + weight * factor
        return total

    def _lines(self, side: int) -> Callable[[int], dict[int, Terms]]:
        """The columns for side 1, and the rows for side 0."""
        pairs = [(_by(side, a), _by(1 - side, b)) for a, b in self.sandwiches]
        maps = [_by(side, entries) for entries in self.maps]

        def line(index: int) -> dict[int, Terms]:
            checkpoint()
            (k, m), found = divmod(index, self.dim), dict[int, Terms]()
            for left, right in pairs:
                for i, first in left.get(k, ()):
                    for j, second in right.get(m, ()):
                        self._add(found.setdefault(i * self.dim + j, {}), first, second)
            for entries in maps:
                for i, terms in entries.get(index, ()):
                    self._add(found.setdefault(i, {}), terms, {sp.S.One: acb(1)})
            kept = {i: {f: x for f, x in terms.items() if not x.contains(0)} for i, terms in found.items()}
            return {i: terms for i, terms in kept.items() if terms}

        return line

    def functions(self) -> list[sp.Expr]:
        """The functions of time in it."""
        tables = (*self.sandwiches[-2], *self.maps)
        return list(dict.fromkeys(f for table in tables for terms in table.values() for f in terms))

    def constant(self, index: int) -> Vector:
        """A column of a generator that does not depend on the time."""
        return {i: terms[sp.S.One] for i, terms in self.column(index).items()}

    def between(self, sources: Collection[int], sinks: Collection[int] | None) -> list[int]:
        """The matrix units that the sources reach. If they are many, only those that lead on to a sink."""
        found = reach(sources, self.column, math.inf if sinks is None else MAX_REACHED)
        if found is None:
            assert sinks is not None
            seen = set(reach(sinks, self._lines(0)) or ())
            found = reach(seen.intersection(sources), lambda index: seen.intersection(self.column(index)))
        return found or []


def _by(side: int, entries: dict[tuple[int, int], Terms]) -> dict[int, list[tuple[int, Terms]]]:
    """The entries by their row (side 0) or column (side 1), each with its other index."""
    found: dict[int, list[tuple[int, Terms]]] = {}
    for place, terms in entries.items():
        found.setdefault(place[side], []).append((place[1 - side], terms))
    return found


def reach(
    starts: Iterable[int], after: Callable[[int], Iterable[int]], most: float = math.inf
) -> list[int] | None:
    """All that the starts lead to; None if that is more than `most`."""
    pending = list(found := set(starts))
    while pending and len(found) <= most:
        pending += (new := set(after(pending.pop())) - found)
        found |= new
    return None if pending else sorted(found)


def _dense(columns: Sequence[Vector], indices: Sequence[int]) -> acb_mat:
    place, matrix = {index: k for k, index in enumerate(indices)}, acb_mat(len(indices), len(columns))
    for j, column in enumerate(columns):
        for i in column.keys() & place.keys():
            matrix[place[i], j] = column[i]
    return matrix


def _square(columns: Columns, indices: Sequence[int]) -> acb_mat:
    if len(indices) > MAX_DENSE:
        raise OutOfReach(
            f"the numerical check needs {len(indices):,} unknowns, and its limit is {MAX_DENSE:,}"
        )
    return _dense([columns(j) for j in indices], indices)


def _vectors(matrix: acb_mat, indices: Sequence[int]) -> list[Vector]:
    if not all(x.is_finite() for x in matrix.entries()):
        raise Undecided
    rows = matrix.transpose().tolist()
    return [{i: x for i, x in zip(indices, row, strict=True) if not x.is_zero()} for row in rows]


def evolved(columns: Columns, indices: Sequence[int], time: acb, vectors: Sequence[Vector]) -> list[Vector]:
    """exp(matrix * time) on some vectors: by Arb's exponential, or by Taylor's series if quicker."""
    kept = set(indices)
    table = {j: {i: x for i, x in columns(j).items() if i in kept} for j in indices}
    area = float(size_of(sum(map(abs, column.values()), acb(0)) for column in table.values()) * abs(time))
    sparse_work = (area / 4 + 1) * flint.ctx.prec / 3 * sum(map(len, table.values())) * len(vectors)
    if len(indices) ** 3 * (12 + math.log2(area + 1)) / 4 < sparse_work and len(indices) <= MAX_DENSE:
        return _vectors(
            (_square(table.__getitem__, indices) * time).exp() * _dense(vectors, indices), indices
        )
    count, small = math.ceil(min(area, 1e18) / 4) + 1, arb(2) ** -(flint.ctx.prec // 2)
    found = []
    for vector in ({i: x for i, x in vector.items() if i in kept} for vector in vectors):
        doubt = size_of(acb(x.rad()) for x in vector.values()) + count * small * size_of(vector.values())
        for _ in range(count):
            term, order, scale = dict(vector), 0, size_of(vector.values())
            while order < 8 or size_of(term.values()) > small * scale:
                order, factor = order + 1, time.mid() / (count * (order + 1))
                term = {i: (x * factor).mid() for i, x in applied(table.__getitem__, term).items()}
                vector.update({i: vector.get(i, 0) + x for i, x in term.items()})
        doubt = doubt * 2**16 + time.rad() / abs(time).max(small) * area * size_of(vector.values())
        found.append({i: x + acb(arb(0, doubt), arb(0, doubt)) for i, x in vector.items()})
    return found


def resolvent(columns: Columns, indices: Sequence[int], z: acb, vector: Vector) -> Vector:
    """(z - matrix)**-1 on a vector."""
    if not indices:
        return {}
    matrix = -_square(columns, indices)
    for k in range(len(indices)):
        matrix[k, k] += z
    return _vectors(matrix.solve(_dense([vector], indices), nonstop=True), indices)[0]
