"""Signs of polynomials over the whole range of their generators, by cylindrical algebraic decomposition.

The method is Collins's (1975), for open cells only. Variables are projected out one at a time, by
discriminants and resultants. Sample points are then lifted back, one between each two real roots. A
polynomial has one sign on each cell, so the samples show every sign that it takes on an open set. The zeros
that bound the cells are called walls here.

The transcendental generators (symbols, exponentials, cosines) are taken as independent real variables, each
on an interval. That can only add points, so what is proved for all of them holds in truth. Algebraic
generators are eliminated by norms: a polynomial vanishes only where its norm does.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import flint
import sympy as sp
from flint import acb, arb, fmpq, fmpq_poly

from ...budget import checkpoint
from ..algebra.expressions.symbols import as_real
from ..algebra.rings.ring import Ring, to_sympy
from ..algebra.rings.tower import Poly, Variable
from ..numerics import balls

MAX_VARIABLES = 5
MAX_POLYNOMIALS = 60
MAX_ELIMINATION_WORK = 3000  # product of the sizes of two polynomials whose resultant is taken
MAX_DEGREE = 48
MAX_CELLS = 3000


class TooHard(Exception):
    """The decomposition is too large, or degenerate."""


class Range(NamedTuple):
    """An interval; None is an infinite end. `ends` lists the end points that belong to it."""

    low: fmpq | None = None
    high: fmpq | None = None
    ends: tuple[int, ...] = ()

    def holds_inside(self, value: arb | fmpq) -> bool:
        """Whether the value is certainly in the interior."""
        return (self.low is None or value > self.low) and (self.high is None or value < self.high)


def range_of(variable: Variable) -> Range:
    """An interval that holds every value of a generator."""
    atom = variable.atom
    if variable.expr.is_number:
        try:
            with flint.ctx.workprec(80):
                value = balls.evaluate(variable.expr).real
                wide = value + arb(0, abs(value).upper() * 2.0**-60)
                return Range(balls.to_rational(wide.lower()), balls.to_rational(wide.upper()))
        except (balls.NotEvaluable, ValueError):
            return Range()
    if atom.kind in ("cos", "sin", "parity"):
        return Range(fmpq(-1), fmpq(1), (-1, 1))
    if atom.kind == "exp" and atom.key[0].is_positive:
        growth = as_real(atom.multiple * atom.key[1] * sp.log(atom.key[0]))
        ends = () if growth.is_nonzero else (1,)
        if growth.is_nonpositive:
            return Range(fmpq(0), fmpq(1), ends)
        return Range(fmpq(1), None, ends) if growth.is_nonnegative else Range(fmpq(0))
    real = as_real(variable.expr)
    ends = () if real.is_nonzero else (0,)
    if real.is_nonnegative:
        return Range(fmpq(0), None, ends)
    return Range(None, fmpq(0), ends) if real.is_nonpositive else Range()


class Space:
    """The real variables behind some polynomials."""

    def __init__(self, ring: Ring, polys: Sequence[Poly]) -> None:
        self.ring = ring
        used = ring.used(polys, closed=True)
        self.free = [i for i in used if ring.variables[i].relation is None]
        self.ranges = {i: range_of(ring.variables[i]) for i in self.free}
        self.values = [variable.expr for variable in ring.variables]
        self.sine_signs: dict[sp.Dummy, tuple[int, ...]] = {}
        self.radicands: list[Poly] = []
        self._critical = list(polys)
        for i in reversed(used):
            variable = ring.variables[i]
            if i in self.free:
                self.values[i] = sp.Dummy(real=True)
            elif not variable.is_number:
                self.values[i] = self._radical(i)

    def _radical(self, index: int) -> sp.Expr:
        """An algebraic generator in the free variables. A sine or a parity gets a symbol for its sign."""
        variable = self.ring.variables[index]
        radicand = self.ring.gens[index] ** variable.degree - variable.relation
        scale = variable.scale or self.ring.one
        root = (self.function(radicand) / self.function(scale) ** variable.degree) ** sp.Rational(
            1, variable.degree
        )
        if variable.atom.kind in ("sin", "parity"):
            sign, known = sp.Dummy(real=True), variable.expr.is_number and balls.sign(variable.expr)
            self.sine_signs[sign] = (known,) if known else (1, -1)
            return sign * root
        self.radicands.append(self.ring.mul(radicand, self.ring.power(scale, variable.degree % 2)))
        self._critical.append(radicand)
        return self.function(scale) * root

    def function(self, poly: Poly) -> sp.Expr:
        """The polynomial as a function of the free variables and the signs of the sines."""
        return self.ring.plain_expression(poly, self.values)

    def branches(self) -> list[dict[sp.Expr, sp.Expr]]:
        """Each choice of signs for the sines."""
        choices = itertools.product(*self.sine_signs.values())
        return [dict(zip(self.sine_signs, map(sp.Integer, signs), strict=True)) for signs in choices]

    def walls(self) -> list[Poly]:
        """Irreducible rational polynomials in the free variables, off whose zeros no sign changes."""
        ring = self.ring
        polys = _irreducible(self._critical)
        for index, variable in enumerate(ring.variables):
            if variable.relation is not None:
                norms = (
                    _resultant(p, variable.relation, index) if p.degrees()[index] > 0 else p for p in polys
                )
                polys = _irreducible([ring.reduce(norm) for norm in norms])
        ends = [(i, end) for i, limits in self.ranges.items() for end in limits[:2] if end is not None]
        return _irreducible(polys + [ring.gens[i] - end for i, end in ends])

    def samples(self) -> Iterator[dict[sp.Expr, fmpq]]:
        """One point in each open cell, on each branch."""
        if len(self.free) > MAX_VARIABLES:
            raise TooHard
        polys, levels = self.walls(), []
        for index in sorted(self.free, key=lambda i: max((p.degrees()[i] for p in polys), default=0)):
            level = [p for p in polys if p.degrees()[index] > 0]
            levels.append((index, level))
            if len(levels) < len(self.free):
                polys = _irreducible([p for p in polys if p not in level] + _projection(level, index))
        points: list[dict[int, fmpq]] = [{}]
        for index, level in reversed(levels):
            points = [
                {**point, index: value}
                for point in points
                for value in gaps(_product([_univariate(p.subs(point), index) for p in level]))[1]
                if self.ranges[index].holds_inside(value)
            ]
            if len(points) > MAX_CELLS:
                raise TooHard
        for point, branch in itertools.product(points, self.branches()):
            yield {self.values[i]: value for i, value in point.items()} | {
                s: int(v) for s, v in branch.items()
            }

    def open_signs(self, poly: Poly) -> set[int]:
        """The signs that the polynomial takes on open sets."""
        function, radicands = self.function(poly), [self.function(radicand) for radicand in self.radicands]
        found = set()
        for point in self.samples():
            *inner, sign = (_sign_at(expr, point) for expr in (*radicands, function))
            if sign is None or any(value != 1 for value in inner):
                raise TooHard
            found.add(sign)
            if len(found) == 2:
                break
        return found

    def may_be_positive(self, polys: Sequence[Poly]) -> bool:
        """False only if the polynomials are nowhere all positive."""
        functions = [self.function(poly) for poly in polys]
        return any(all(_sign_at(each, point) != -1 for each in functions) for point in self.samples())

    def line(self) -> list[tuple[sp.Expr, bool]]:
        """With one free variable: its range cut at the walls, as (a point, whether it is a wall) in order."""
        (index,), pieces = self.free, []
        limits, walls = self.ranges[index], [_univariate(p, index) for p in self.walls()]
        roots, between = gaps(_product(walls))
        for k, value in enumerate(between):
            if limits.holds_inside(value):
                pieces.append((to_sympy(value), False))
            if k < len(roots):
                low, high = value, between[k + 1]
                exact = _exact_root(next(w for w in walls if w(low) * w(high) < 0), high)
                if (limits.holds_inside(low) and limits.holds_inside(high)) or exact in limits.ends:
                    pieces.append((exact, True))
        return pieces


def _sign_at(expr: sp.Expr, point: dict[sp.Expr, fmpq]) -> int | None:
    checkpoint()
    return balls.sign_of(lambda: balls.evaluate(expr, {key: acb(value) for key, value in point.items()}))


def _irreducible(polys: Sequence[Poly]) -> list[Poly]:
    if any(
        not poly or len(poly) > MAX_ELIMINATION_WORK or poly.total_degree() > 4 * MAX_DEGREE for poly in polys
    ):
        raise TooHard
    found = {str(factor): factor for poly in polys for factor, _ in poly.factor()[1]}
    if len(found) > MAX_POLYNOMIALS:
        raise TooHard
    return list(found.values())


def _resultant(a: Poly, b: Poly, index: int) -> Poly:
    checkpoint()
    degree = a.degrees()[index] * b.total_degree() + b.degrees()[index] * a.total_degree()
    variables = sum(x > 0 or y > 0 for x, y in zip(a.degrees(), b.degrees(), strict=True)) - 1
    if len(a) * len(b) > MAX_ELIMINATION_WORK or (
        len(a) * len(b) > 100 and math.comb(int(degree) + variables, variables) > 10**6
    ):
        raise TooHard
    return a.resultant(b, index)


def _projection(polys: Sequence[Poly], index: int) -> list[Poly]:
    """The projection operator for open cells: leading coefficients, discriminants and pairwise resultants."""
    own = [_resultant(p, p.derivative(index), index) for p in polys]  # leading coefficient times discriminant
    return own + [_resultant(a, b, index) for a, b in itertools.combinations(polys, 2)]


def _univariate(poly: Poly, index: int) -> fmpq_poly:
    terms = {int(exponents[index]): c for exponents, c in poly.terms()}
    return fmpq_poly([terms.get(k, 0) for k in range(max(terms, default=0) + 1)])


def _product(polys: Sequence[fmpq_poly]) -> fmpq_poly:
    result = math.prod(polys, start=fmpq_poly([1]))
    if not result or result.degree() > 10 * MAX_DEGREE:
        raise TooHard
    return result


def gaps(poly: fmpq_poly) -> tuple[list[arb], list[fmpq]]:
    """The real roots, and a short rational before, between and after them."""
    checkpoint()
    squarefree = poly // poly.gcd(poly.derivative())
    roots = balls.real_roots(squarefree) if squarefree.degree() > 0 else []
    if not roots:
        return roots, [fmpq(0)]
    bounds = [
        (balls.to_rational(r) - balls.to_rational(r.rad()), balls.to_rational(r) + balls.to_rational(r.rad()))
        for r in roots
    ]
    inner = [_short_between(left[1], right[0]) for left, right in itertools.pairwise(bounds)]
    return roots, [fmpq(bounds[0][0].floor() - 1), *inner, fmpq(bounds[-1][1].ceil() + 1)]


def _short_between(low: fmpq, high: fmpq) -> fmpq:
    """A rational strictly between two others, with a small power of 4 as its denominator."""
    if low >= high:
        raise TooHard
    scale = 1
    while (value := fmpq((low * scale).floor() + 1, scale)) >= high:
        scale *= 4
    return value


def _exact_root(poly: fmpq_poly, above: fmpq) -> sp.Expr:
    """The largest root of an irreducible polynomial that lies below a rational."""
    position = len(_below(poly, above)) - 1
    if poly.degree() > 2:
        return sp.CRootOf(sp.Poly([to_sympy(c) for c in reversed(poly.coeffs())], sp.Symbol("x")), position)
    c, b, *a = (to_sympy(c / poly.leading_coefficient()) for c in poly.coeffs())
    return -b / 2 + (2 * position - 1) * sp.sqrt(b**2 / 4 - c) if a else -c


def _below(poly: fmpq_poly, bound: fmpq) -> list[arb]:
    for precision in balls.SIGN_PRECISIONS:
        with flint.ctx.workprec(precision):
            roots = balls.real_roots(poly)
            if all(root < bound or root > bound for root in roots):
                return [root for root in roots if root < bound]
    raise TooHard
