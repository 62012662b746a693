"""Seeded exact points inside a domain, at which to look for counterexamples.

This is rejection sampling. Rational points are drawn at several scales, and later near the constants of the
expressions, where a narrow domain is likely to lie. A point is kept only if ball arithmetic proves that it is
inside.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from typing import Any

import flint
import sympy as sp
from sympy.core.function import AppliedUndef

from ....budget import checkpoint
from ...numerics import balls
from .symbols import by_name, is_complex_symbol, substituted

Point = dict[sp.Expr, sp.Expr]

ORDINARY = 24  # attempts with values near 1; later ones stay near the constants of the expressions
ATTEMPTS = 600
MOST_POINTS = 40


def contradicted_assumption(symbol: sp.Symbol, value: sp.Expr) -> str | None:
    """An assumption of the symbol that the number breaks."""
    declared = sorted(symbol.assumptions0.items(), key=lambda item: (not item[1], len(item[0])))
    for name, truth in declared:
        if getattr(value, f"is_{name}") is (not truth):
            return name if truth else f"not {name}"
    return None


def is_as_assumed(symbol: sp.Symbol, array: Any) -> Any:
    """Where a NumPy array has values that the symbol may have."""
    allowed = (array.imag == 0) | is_complex_symbol(symbol)
    if symbol.is_nonnegative or symbol.is_nonpositive:
        allowed = allowed & (array.real >= 0 if symbol.is_nonnegative else array.real <= 0)
    allowed = allowed & (array != 0) if symbol.is_nonzero else allowed
    return allowed & (array.real % 1 == 0) if symbol.is_integer else allowed


def sample_points(exprs: Sequence[sp.Expr], domain: sp.Basic = sp.true) -> Iterator[Point]:
    """Points that obey the symbols' assumptions and are certainly in the domain. There may be none.

    An undefined function becomes a parabola: see `substituted`.
    """
    whole = sp.Tuple(*exprs, domain)
    symbols, functions = by_name(whole.free_symbols), sorted(whole.atoms(AppliedUndef), key=str)
    rng, found, unknown = random.Random(0), 0, 0
    landmarks = sorted({abs(x) for x in whole.atoms(sp.Rational) if x} | {sp.S.One})
    for attempt in range(ATTEMPTS if symbols or functions else 1):
        checkpoint()
        marks = landmarks if attempt >= ORDINARY else []
        point = {symbol: _sample(symbol, rng, attempt, marks) for symbol in symbols}
        is_allowed = not any(contradicted_assumption(*item) for item in point.items())
        for call in {call.func: call for call in functions}.values():
            variables = sp.symbols(f"x:{len(call.args)}", real=True, cls=sp.Dummy)
            shape = 1 + (sp.Add(*variables) - sp.Rational(rng.randrange(1, 7), 5)) ** 2 / 9
            point[call.func(*variables)] = _sample(call, rng, attempt, marks) * (
                1 if call.is_integer else shape
            )
        is_inside = is_allowed and _is_inside(domain, point)
        if is_inside is None and (unknown := unknown + 1) == ORDINARY and not found:
            return
        if is_inside:
            yield point
            if (found := found + 1) == MOST_POINTS:
                return


def _is_inside(domain: sp.Basic, point: Point) -> bool | None:
    """None if the domain holds a function that has no ball."""
    try:
        with flint.ctx.workprec(128):
            calls = {key: value for key, value in point.items() if not key.is_Symbol}
            known = {key: balls.evaluate(value) for key, value in point.items() if key.is_Symbol}
            return bool(balls.holds(substituted(domain, calls), known))
    except balls.NotEvaluable:
        return None
    except TypeError:  # SymPy refuses to order complex numbers
        return False


def _near(landmarks: Sequence[sp.Rational], rng: random.Random) -> sp.Rational:
    """A random value near a constant, its root, its reciprocal or a ratio of two; or between two."""
    first, second = rng.choice(landmarks), rng.choice(landmarks)
    share = sp.Rational(rng.randrange(1, 19), 19)
    root = sp.Rational(sp.integer_nthroot(first.p * first.q, 2)[0], first.q)
    centre = rng.choice((first, first, first / second, 1 / first, root))
    return rng.choice(
        (first + (second - first) * share, centre * (1 + share), centre * share, centre + share)
    )


def _sample(symbol: sp.Expr, rng: random.Random, attempt: int, landmarks: Sequence[sp.Rational]) -> sp.Expr:
    size = (1, 1, 1, 10, sp.Rational(1, 10), 100)[attempt % 6]
    value = sp.Rational(rng.randrange(1, 11), rng.choice((11, 13, 17))) * size
    value = _near(landmarks, rng) if landmarks and rng.random() < 0.7 else value
    if symbol.is_integer:
        half = min(int(value / 2), 500) + rng.randrange(2) if landmarks else rng.randrange(1, 6)
        value = sp.Integer(2 * half + (rng.randrange(2) if symbol.is_odd is None else symbol.is_odd))
    if symbol.is_nonpositive or (not symbol.is_nonnegative and attempt >= 6 and rng.random() < 0.4):
        value = -value
    if is_complex_symbol(symbol):
        return value * sp.I + (0 if symbol.is_imaginary else sp.Rational(rng.randrange(-9, 10), 19))
    return value
