"""Probabilities that are sums of cosines, as `phases` gives them, and their SymPy form.

SymPy's own constructors would cost more than the whole run, so its canonical forms are written down directly.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable

import sympy as sp

from ..budget import checkpoint
from .phases import Lattice

Cosines = tuple[tuple[int, int], ...]  # the key of a cosine, and its integer


def added(a: Cosines, b: Cosines) -> Cosines:
    """The sum."""
    total = dict(a)
    for key, c in b:
        total[key] = total.get(key, 0) + c
    return tuple((key, c) for key, c in sorted(total.items()) if c)


def _times(number: sp.Rational, factor: sp.Expr) -> sp.Expr:
    if number is sp.S.One or factor is sp.S.One:
        return factor if number is sp.S.One else number
    return sp.Mul._from_args((number, factor), True)


def _twice_cosine(t: sp.Rational, r: sp.Rational) -> tuple[int, sp.Expr]:
    """2 cos(π t + r) as an integer times a factor, for r > 0 or t < 1/2."""
    if not r and t.q <= 8:
        root = sp.Pow(2, sp.S.Half, evaluate=False)
        inside = (
            sp.Add._from_args((sp.Integer(2), _times(sp.Integer(2 - t.p), root)), True)
            if t.q == 8
            else sp.Integer(2)
        )
        return (1, sp.Pow(inside, sp.S.Half, evaluate=False)) if t else (2, sp.S.One)
    is_sine = 2 * t.p >= t.q
    t -= sp.S.Half * int(is_sine)
    angle = sp.Add._from_args([r] * bool(r) + [_times(t, sp.pi)] * bool(t), True)
    return (-2, sp.sin(angle, evaluate=False)) if is_sine else (2, sp.cos(angle, evaluate=False))


def _ranks(values: Iterable[sp.Expr]) -> dict[sp.Expr, int]:
    return {
        value: k for k, value in enumerate(sorted(set(values), key=functools.cmp_to_key(sp.Basic.compare)))
    }


def expressions(values: set[Cosines], lattice: Lattice, roots: int) -> dict[Cosines, sp.Expr]:
    """Each sum over 2 ** roots."""
    pairs = {pair for value in values for pair in value}
    factors = {key: _twice_cosine(*lattice.angle(key)) for key in {key for key, _ in pairs}}
    numbers = {c: sp.Rational(c, 2 << roots) for c in {c * factors[key][0] for key, c in pairs}}
    by_number, by_factor = _ranks(numbers.values()), _ranks(factor for _, factor in factors.values())
    terms = {}
    for key, c in pairs:
        number, factor = numbers[c * factors[key][0]], factors[key][1]
        terms[key, c] = (factor is not sp.S.One, by_number[number], by_factor[factor], _times(number, factor))
    found = {}
    for value in values:
        checkpoint()
        found[value] = sp.Add._from_args([term for *_, term in sorted(terms[pair] for pair in value)], True)
    return found
