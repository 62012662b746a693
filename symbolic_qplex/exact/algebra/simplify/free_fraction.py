"""An expression as a fraction of polynomials in its own parts, with no relation between them.

Each symbol, function call and root becomes an independent variable of a FLINT polynomial. Unlike a `Ring`,
this keeps the spelling: sin² stays sin². Whatever holds for independent variables holds for their values too,
so factoring and collecting here are always valid. Relations are used only on request, by the methods that
return other spellings.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import flint
import sympy as sp

from ..rings.ring import to_sympy
from ..rings.tower import Poly
from .arranging import Arranger, with_usual_sign

MAX_TERMS = 400

Fraction = tuple[Poly, Poly]


class TooLarge(Exception):
    """It has too many terms when multiplied out."""


def direction(growth: sp.Expr) -> tuple[sp.Rational, sp.Expr]:
    """An exponent as a rational multiple of one that has no minus sign."""
    number, rest = growth.as_content_primitive()
    return (-number, -rest) if rest.could_extract_minus_sign() else (number, rest)


class Formal:
    """An expression as `top` / `bottom`, which are polynomials whose variables stand for `values`.

    With `sign` 0, each reciprocal 1/x is a variable of its own, so terms keep their own denominators. With
    `sign` 1 or -1 there is one denominator, and exponentials whose exponents are rational multiples of each
    other become powers of one variable: exp(u) for 1, and exp(-u) for -1. `merge` writes an exponential,
    given its exponent.
    """

    def __init__(self, expr: sp.Expr, sign: int, merge: Callable[[sp.Expr], sp.Expr]) -> None:
        self.sign, parts = sign, dict.fromkeys(self._parts(expr, sign))
        multiples: dict[sp.Expr, list[sp.Rational]] = defaultdict(list)
        for number, rest in (direction(x.exp) for x in parts if sign and isinstance(x, sp.exp)):
            multiples[rest].append(number)
        self.units = {rest: sign * abs(functools.reduce(sp.gcd, each)) for rest, each in multiples.items()}
        self.values = sorted(
            (x for x in parts if not (sign and isinstance(x, sp.exp))), key=sp.default_sort_key
        )
        self.values += [sp.exp(unit * rest) for rest, unit in self.units.items()]
        self.context = flint.fmpq_mpoly_ctx.get(("v", len(self.values)), "lex")
        self.top, self.bottom = self._read(expr)
        self.arranger = Arranger(self.values, merge)

    @classmethod
    def _parts(cls, expr: sp.Expr, sign: int) -> Iterator[sp.Expr]:
        if expr.is_Add or expr.is_Mul:
            yield from (part for argument in expr.args for part in cls._parts(argument, sign))
        elif expr.is_Pow and expr.exp.is_Integer:
            yield from cls._parts(expr.base, sign) if sign or expr.exp > 0 else [1 / _divisor(expr.base)]
        elif not expr.is_Rational:
            yield 1 / expr if sign and expr.is_Pow and expr.exp.is_negative else expr

    def _read(self, expr: sp.Expr) -> Fraction:
        one = self.context.constant(1)
        if expr.is_Rational:
            return one * flint.fmpq(expr.p, expr.q), one
        if expr.is_Add or expr.is_Mul:
            top, bottom = one * int(expr.is_Mul), one
            for a, b in map(self._read, expr.args):
                top, bottom = top * a if expr.is_Mul else top * b + a * bottom, bottom * b
                if max(len(top), len(bottom)) > 4 * MAX_TERMS:
                    raise TooLarge
                top, bottom = top / (common := top.gcd(bottom)), bottom / common
            return top, bottom
        if self.sign and isinstance(expr, sp.exp):
            number, rest = direction(expr.exp)
            base, power = (self._variable(sp.exp(self.units[rest] * rest)), one), number / self.units[rest]
        elif expr.is_Pow and expr.exp.is_Integer and (self.sign or expr.exp > 0):
            base, power = self._read(expr.base), expr.exp
        elif expr.is_Pow and expr.exp.is_Integer:
            divisor = _divisor(expr.base)
            base, power = (self._variable(1 / divisor) * (1 if divisor == expr.base else -1), one), -expr.exp
        elif self.sign and expr.is_Pow and expr.exp.is_negative:
            return one, self._variable(1 / expr)
        else:
            return self._variable(expr), one
        if abs(power) > 64 or math.comb(max(map(len, base)) + abs(power) - 1, abs(power)) > 4 * MAX_TERMS:
            raise TooLarge
        top, bottom = base if power > 0 else base[::-1]
        return top ** abs(int(power)), bottom ** abs(int(power))

    def _variable(self, value: sp.Expr) -> Poly:
        return self.context.gen(self.values.index(value))

    def holds(self, value: sp.Expr) -> bool:
        """Whether one of the values is left after cancelling."""
        return any(poly.degrees()[self.values.index(value)] > 0 for poly in (self.top, self.bottom))

    def arranged(self) -> sp.Expr:
        """In the fewest operations that the search finds."""
        if max(len(self.top), len(self.bottom)) > MAX_TERMS:
            raise TooLarge
        if not self.top:
            return sp.S.Zero
        above, below = map(self.arranger.product, (self.top, self.bottom))
        number = to_sympy(above.number / below.number)
        factors = [*self.arranger.factors(above), *(1 / x for x in self.arranger.factors(below))]
        for k, factor in enumerate(factors):
            if number < 0 and factor.is_Add and any(term.could_extract_minus_sign() for term in factor.args):
                number, factors[k] = -number, -factor
        return sp.Mul(number, *factors)

    def plain(self, poly: Poly) -> sp.Expr:
        """A polynomial term by term."""
        return sp.Add(
            *(to_sympy(c) * sp.Mul(*map(sp.Pow, self.values, map(int, powers))) for powers, c in poly.terms())
        )

    def reduced(self, cos: sp.Expr, sin: sp.Expr, sign: int) -> Iterator[sp.Expr]:
        """Without cos², and without sin², by cos² - sign sin² = 1."""
        if cos in self.values and sin in self.values:
            c, s = self._variable(cos) ** 2, self._variable(sin) ** 2
            for square, value in ((c, 1 + sign * s), (s, sign * (c - 1))):

                def without(poly: Poly, square: Poly = square, value: Poly = value) -> Poly:
                    high, low = divmod(poly, square)
                    return low + value * without(high) if high else low

                if any(poly // square for poly in (self.top, self.bottom)):
                    yield self.plain(without(self.top)) / self.plain(without(self.bottom))

    def homogeneous(self, cos: sp.Expr, sin: sp.Expr, sign: int) -> sp.Expr:
        """The fraction made homogeneous in cos and sin, by factors of 1 = cos² - sign sin².

        A square such as (a cos + b sin)² can then be found by factoring.
        """
        if cos not in self.values or sin not in self.values:
            return self.plain(self.top) / self.plain(self.bottom)
        j, k = self.values.index(cos), self.values.index(sin)
        one = self.context.gen(j) ** 2 - sign * self.context.gen(k) ** 2
        others = [i for i, value in enumerate(self.values) if isinstance(value, sp.exp)]

        def raised(poly: Poly) -> sp.Expr:
            highest: dict[tuple[int, ...], int] = defaultdict(int)  # beside each exponential
            keys = [(*(e[i] for i in others), (e[j] + e[k]) % 2) for e in poly.monoms()]
            for key, e in zip(keys, poly.monoms(), strict=True):
                highest[key] = max(highest[key], e[j] + e[k])
            terms = (
                self.context.term(c, e) * one ** int((highest[key] - e[j] - e[k]) // 2)
                for key, (e, c) in zip(keys, poly.terms(), strict=True)
            )
            return self.plain(sum(terms, self.context.constant(0)))

        return raised(self.top) / raised(self.bottom)

    def hyperbolic(self, factor_by_factor: bool) -> sp.Expr:
        """The fraction with cosh and sinh for exponentials, as in 1 + exp(2 x) = 2 exp(x) cosh(x).

        This applies to a polynomial whose powers of one exponential lie symmetrically about their middle.
        """

        def centred(poly: Poly) -> sp.Expr:
            middles = {
                k: sp.Rational(int(poly.degrees()[k] + poly.term_content().degrees()[k]), 2)
                for k in range(len(self.values) - len(self.units), len(self.values))
            }
            k = next((k for k in middles if _is_balanced(poly, k, int(2 * middles[k]))), None)
            if k is None:
                return self.plain(poly)
            growth, terms = self.values[k].exp, []
            for powers, c in poly.terms():
                angle = (int(powers[k]) - middles[k]) * growth
                rest = self.context.term(c, tuple(e * (j != k) for j, e in enumerate(powers)))
                terms += [self.plain(rest) * wave(angle) for wave in (sp.cosh, sp.sinh)]
            return sp.exp(middles[k] * growth) * sp.Add(*terms)

        def side(poly: Poly) -> sp.Expr:
            number, factors = poly.factor() if factor_by_factor else (flint.fmpq(1), [(poly, 1)])
            return to_sympy(number) * sp.Mul(*(centred(factor) ** int(n) for factor, n in factors))

        return side(self.top) / side(self.bottom)


def _is_balanced(poly: Poly, k: int, twice: int) -> bool:
    """Whether the powers of variable k lie evenly about their middle."""
    powers = {int(exponents[k]) for exponents in poly.monoms()}
    return len(powers) > 1 and all(twice - power in powers for power in powers)


@functools.lru_cache(maxsize=1024)
def _divisor(base: sp.Expr) -> sp.Expr:
    """The base or its negative, by the rule of `with_usual_sign`."""
    if not base.is_Add:
        return base
    top = Formal(base, 0, sp.exp).top
    return base if not top or with_usual_sign(top) == top else -base
