"""Other spellings of an expression, among which `shortening.py` chooses.

Each comes from one identity: hyperbolic functions for exponentials, half angles, the addition theorems, or
products of roots. None has a pole that the original lacks.
"""

from __future__ import annotations

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator

import sympy as sp

from ....budget import if_possible
from ..rings.scalar import Scalar
from .free_fraction import Formal, TooLarge, direction

MAX_ANGLES = 3
MAX_CANCELLED_TERMS = 12

WAVES = (sp.exp, sp.cos, sp.sin, sp.cosh, sp.sinh)

Merge = Callable[[sp.Expr], sp.Expr]


def respellings(expr: sp.Expr, merge: Merge) -> Iterator[sp.Expr]:
    """The expression after one identity. `merge` writes an exponential, given its exponent."""
    for whole in dict.fromkeys((expr, _by_single_rates(expr))):
        for option in _hyperbolic(whole, merge):
            yield option
            yield from _without_hidden_factor(option)
    yield from _without_hidden_factor(expr)
    yield from _by_half_angles(expr)
    yield from _by_single_angles(expr)
    yield from _by_radicals(expr)


def _by_single_rates(expr: sp.Expr) -> sp.Expr:
    """With exp(a + b) as a product, if a few exponentials have a term of their exponents in common."""
    calls = expr.atoms(sp.exp)
    terms = {x: sp.Add.make_args(sp.expand_mul(x.exp)) for x in calls if len(calls) <= 2 * MAX_ANGLES}
    directions = [direction(term)[1] for each in terms.values() for term in each]
    has_sums, has_repeats = len(directions) > len(calls), len(directions) > len(set(directions))
    if not (has_sums and has_repeats) or len(set(directions)) > MAX_ANGLES:
        return expr
    return expr.xreplace({call: sp.Mul(*map(sp.exp, each)) for call, each in terms.items()})


def _hyperbolic(expr: sp.Expr, merge: Merge) -> Iterator[sp.Expr]:
    if not expr.has(sp.exp):
        return
    with contextlib.suppress(TooLarge):
        formal = Formal(expr, 1, merge)
        for option in dict.fromkeys(map(formal.hyperbolic, (False, True))):
            left = Formal(option, 1, sp.exp)  # exp(-t) cosh(t) is no way to write a decay
            angles = {direction(call.args[0])[1] for call in option.atoms(sp.cosh, sp.sinh)}
            if angles and not any(left.holds(sp.exp(left.units[x] * x)) for x in angles & left.units.keys()):
                yield option


def _without_hidden_factor(expr: sp.Expr) -> Iterator[sp.Expr]:
    """A ratio of waves, divided above and below by a coefficient that holds a root.

    Factoring does not see such a common factor, which shows only once the root is squared.
    """
    divisors = [x.base for x in expr.atoms(sp.Pow) if x.exp.is_negative and x.base.is_Add]
    if not any(x.has(*WAVES) and has_root(x) for x in divisors):
        return
    with if_possible(), contextlib.suppress(TooLarge):
        formal = Formal(expr, 1, sp.exp)
        if len(formal.top) + len(formal.bottom) > MAX_CANCELLED_TERMS:
            return
        sides = [_by_waves(formal.plain(poly)) for poly in (formal.top, formal.bottom)]
        for factor in [x for x in sides[1].values() if x.is_Add and has_root(x)]:
            ratios = [{wave: Scalar.of(x / factor).expr for wave, x in side.items()} for side in sides]
            if all(sp.denom(sp.together(x)).is_nonzero for side in ratios for x in side.values()):
                top, bottom = (sp.Add(*(wave * x for wave, x in side.items())) for side in ratios)
                yield top / bottom


def has_root(expr: sp.Expr) -> bool:
    """Whether it holds a square root."""
    return any(power.exp == sp.S.Half for power in expr.atoms(sp.Pow))


def _by_waves(polynomial: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each product of waves in an expanded sum."""
    coefficients: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(polynomial):
        coefficient, wave = term.as_independent(*WAVES, as_Add=False)
        coefficients[wave] += coefficient
    return coefficients


def _by_half_angles(expr: sp.Expr) -> Iterator[sp.Expr]:
    """Spellings by the half-angle formulas, by cos² + sin² = 1, by their hyperbolic forms, and by Euler's."""
    for cos, sin, sign in ((sp.cos, sp.sin, -1), (sp.cosh, sp.sinh, 1)):
        calls = sorted(expr.atoms(cos), key=sp.default_sort_key)
        if len(calls) > MAX_ANGLES:
            continue
        for call in calls:
            half, other = call.args[0] / 2, sin(call.args[0])
            if not expr.has(other):
                yield expr.xreplace({call: 1 + 2 * sign * sin(half) ** 2})
                yield expr.xreplace({call: 2 * cos(half) ** 2 - 1})
                continue
            if sign < 0 and expr.has(sp.I):
                turn = sp.Dummy()
                whole = expr.xreplace({call: (turn + 1 / turn) / 2, other: sp.I * (1 / turn - turn) / 2})
                divisors = {x: sp.Dummy() for x in expr.atoms(sp.Pow) if x.exp.is_negative and x.base.is_Add}
                back = {name: x for x, name in divisors.items()} | {turn: sp.exp(sp.I * call.args[0])}
                yield sp.expand_mul(whole.xreplace(divisors)).xreplace(back)
            with contextlib.suppress(TooLarge):
                formal = Formal(expr, -1, sp.exp)
                yield from formal.reduced(call, other, sign)
                yield formal.homogeneous(call, other, sign)
                halves = {call: 2 * cos(half) ** 2 - 1, other: 2 * sin(half) * cos(half)}
                yield Formal(expr.xreplace(halves), -1, sp.exp).homogeneous(cos(half), sin(half), sign)


def _by_single_angles(expr: sp.Expr) -> Iterator[sp.Expr]:
    """Waves of a + b and of a - b, as products of those of a and of b."""
    for x, y, a, b in _sums_and_differences(expr.atoms(sp.cos, sp.sin)):
        products = {}
        for angle, sign in ((x, 1), (y, -1)):
            products[sp.cos(angle)] = sp.cos(a) * sp.cos(b) - sign * sp.sin(a) * sp.sin(b)
            products[sp.sin(angle)] = sp.sin(a) * sp.cos(b) + sign * sp.cos(a) * sp.sin(b)
        yield expr.xreplace(products)


def _sums_and_differences(calls: set[sp.Expr]) -> Iterator[tuple[sp.Expr, ...]]:
    """Arguments x and y, with a and b that have fewer terms, and of which they are the sum and difference."""
    angles = sorted({call.args[0] for call in calls}, key=sp.default_sort_key)
    if not 1 < len(angles) <= 2 * MAX_ANGLES:
        return
    widths = {x: _width(sp.expand_mul(x)) for x in angles}
    for x, y in itertools.combinations([x for x, width in widths.items() if width > 1], 2):
        a, b = sp.expand_mul((x + y) / 2), sp.expand_mul((x - y) / 2)
        if max(_width(a), _width(b)) < min(widths[x], widths[y]) and 0 not in (a, b):
            yield x, y, a, b


def _width(expr: sp.Expr) -> int:
    return len(sp.Add.make_args(expr))


def _by_radicals(expr: sp.Expr) -> Iterator[sp.Expr]:
    """Spellings with rational factors taken out of sums, and with sqrt(b) as sqrt(a b) / sqrt(a)."""
    radicals = {power.base for power in expr.atoms(sp.Pow) if power.exp == sp.S.Half}
    bases = {x.base for x in expr.atoms(sp.Pow) if x.base.is_Add and x.exp.is_Rational}
    if contents := {base: base.primitive() for base in bases if base.primitive()[0] != 1}:
        yield expr.replace(
            lambda x: x.is_Pow and x.base in contents,
            lambda x: contents[x.base][0] ** x.exp * contents[x.base][1] ** x.exp,
        )
    for a, b in itertools.permutations(sorted(radicals, key=sp.default_sort_key)[:4], 2):
        if a.is_positive and (whole := sp.expand(a * b)) in radicals:
            yield expr.xreplace({sp.sqrt(whole): sp.sqrt(whole), sp.sqrt(b): sp.sqrt(whole) / sp.sqrt(a)})
