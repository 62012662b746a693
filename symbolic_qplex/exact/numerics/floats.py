"""Recognise the floats that are simple exact numbers in disguise.

The candidates are few enough that an arbitrary float matches one about once in a million times.
"""

from __future__ import annotations

import bisect
import math
import sys
from fractions import Fraction
from functools import cache, lru_cache

import sympy as sp

ULPS = 4
LARGEST_PHASE = 16.0  # beyond this modulus, a small part of a complex number is a rate beside a frequency
ROUNDING = 2.0**-44  # the error that a computed float may carry, relative to the numbers that it came from
TOLERANCE = 1e-10  # the error allowed on a probability, which may come from a solver or from print

MAX_DECIMAL_DIGITS = 5
MAX_FRACTION_SIZE = 10**7  # numerator times denominator
ANGLE_DENOMINATORS = (5, 7, 8, 9, 10, 12, 16, 32)


def is_short_decimal(value: float) -> bool:
    """Whether it has so few digits that it was typed, and is no rounding error."""
    return float(f"{value:.{MAX_DECIMAL_DIGITS - 1}e}") == value


def recognise(value: float, scale: float = 0.0) -> sp.Expr | None:
    """The simple number within a few ulp of `value`, or None.

    `scale` is the modulus of the complex number that the value is a part of.
    """
    slack = ULPS * sys.float_info.epsilon * max(abs(value), scale)
    if abs(value) <= slack:
        return sp.Rational(repr(value)) if is_short_decimal(value) else sp.S.Zero
    if (
        abs(value) >= 2**32 or abs(value) < 2**30 * slack
    ):  # the last digits may be a detuning, or all be noise
        return sp.Rational(repr(value)) if is_short_decimal(value) else None
    found = _recognise_positive(abs(value), slack)
    return -found if found is not None and value < 0 else found


@lru_cache(maxsize=4096)
def _recognise_positive(x: float, slack: float) -> sp.Expr | None:
    decimal = f"{x:.{MAX_DECIMAL_DIGITS - 1}e}"
    if abs(float(decimal) - x) <= slack:
        return sp.Rational(decimal)
    if x.is_integer():
        return sp.Integer(int(x))
    if not 1e-7 < x < 1e7:
        return None
    if (rational := _fraction(x, slack, MAX_FRACTION_SIZE)) is not None:
        return rational
    if (square := _fraction(x * x, 2 * x * slack, MAX_FRACTION_SIZE // 10)) is not None:
        return sp.sqrt(square)
    if (turns := _fraction(x / math.pi, slack / math.pi, 10**4)) is not None:
        return turns * sp.pi
    return _cosine(x, slack) or _quadratic(x, slack)


def _fraction(x: float, slack: float, size: int) -> sp.Rational | None:
    near = Fraction(x).limit_denominator(max(1, min(size, math.isqrt(int(size / x)))))
    return sp.Rational(near.numerator, near.denominator) if near and abs(near - x) <= slack else None


def _cosine(x: float, slack: float) -> sp.Expr | None:
    """cos(k pi / 2n), perhaps divided by the root of 2, 3, 4 or 8."""
    for divisor in (1, 2, 3, 4, 8):
        scaled = x * math.sqrt(divisor)
        if scaled < 1:
            for n in ANGLE_DENOMINATORS:
                k = round(math.acos(scaled) / math.pi * 2 * n)
                if abs(math.sin((n - k) * math.pi / (2 * n)) / math.sqrt(divisor) - x) <= slack:
                    return sp.cos(k * sp.pi / (2 * n)) / sp.sqrt(divisor)
    return None


@cache
def _surds() -> list[tuple[float, int, int]]:
    return sorted((b * math.sqrt(n) % 1, b, n) for n in (2, 3, 5, 6) for b in range(-12, 13) if b)


def _quadratic(x: float, slack: float) -> sp.Expr | None:
    """(a + b sqrt(n)) / c with small integers."""
    table = _surds()
    for c in range(1, 49):
        place = bisect.bisect(table, (c * x % 1,))
        for _, b, n in table[max(place - 1, 0) : place + 1]:
            a = round(c * x - b * math.sqrt(n))
            if abs(a) <= 100 and abs((a + b * math.sqrt(n)) / c - x) <= slack:
                return (a + b * sp.sqrt(n)) / c
    return None
