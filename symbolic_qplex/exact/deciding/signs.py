"""Prove that a polynomial keeps one sign over all allowed parameter values.

Three sufficient tests are used: whether all terms have one sign, interval arithmetic on the ranges of the
generators, and, only if those leave it open, the cylindrical decomposition of `cylindrical.py`.
"""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import sympy as sp
from flint import arb

from ..algebra.rings.ring import Ring
from ..algebra.rings.scalar import Scalar
from ..algebra.rings.tower import Poly
from .cylindrical import Range, Space, TooHard, range_of


class Sign(NamedTuple):
    """`value` times the polynomial is never negative; if `strict`, never zero either."""

    value: int
    strict: bool


def constant_sign(ring: Ring, poly: Poly) -> Sign | None:
    """The sign of a real polynomial, if it can be proved to have just one."""
    scalar = Scalar(ring, poly)
    if not scalar.free_symbols:
        value = scalar.sign()
        return Sign(value, True) if value else None
    ranges = {i: range_of(ring.variables[i]) for i in ring.used([poly])}
    quick = _by_terms(ring, poly, ranges)
    if found := _by_intervals(poly, ranges) or (quick if quick and quick.strict else None):
        return found
    with contextlib.suppress(TooHard):
        space = Space(ring, [poly])
        signs = {quick.value} if quick else space.open_signs(poly)
        if len(signs) == 1:
            quick = Sign(signs.pop(), False)
            if len(space.free) == 1 and not _vanishes_on_line(space, poly):
                return Sign(quick.value, True)
    return quick


def sign_at(function: sp.Expr, point: dict[sp.Expr, sp.Expr]) -> int:
    """The exact sign of an algebraic function at an algebraic point."""
    value = function.xreplace(point)
    sign = None if value.has(sp.zoo, sp.nan) else Scalar.of(value).sign()
    if sign is None:
        raise TooHard
    return sign


def _vanishes_on_line(space: Space, poly: Poly) -> bool:
    function, variable = space.function(poly), space.values[space.free[0]]
    walls = [point for point, is_wall in space.line() if is_wall]
    return any(
        not sign_at(function, {variable: point, **branch}) for point in walls for branch in space.branches()
    )


def _by_intervals(poly: Poly, ranges: dict[int, Range]) -> Sign | None:
    """The sign by interval arithmetic, if every generator is bounded."""
    if any(None in limits[:2] for limits in ranges.values()):
        return None
    boxes = {i: arb(limits.low).union(arb(limits.high)) for i, limits in ranges.items()}
    total = arb(0)
    for exponents, coefficient in poly.terms():
        term = arb(coefficient)
        for i, box in boxes.items():
            for _ in range(int(exponents[i])):
                term *= box
        total += term
    return None if total.contains(0) else Sign(1 if total > 0 else -1, True)


def _by_terms(ring: Ring, poly: Poly, ranges: dict[int, Range]) -> Sign | None:
    """The sign that all terms share, if they do.

    A generator u between 0 and 1, such as a decay, is first replaced by 1 / (1 + w) with w > 0, and the
    denominator is cleared. That shows the sign of 1 - u, for instance.
    """
    ranges = dict(ranges)
    for i, limits in ranges.items():
        gen = ring.gens[i]
        if limits == Range(0, 1) and len(poly) < 1000:  # u = 1 / (1 + w)
            mapped, rest = ring.zero, poly
            for _ in range(int(poly.degrees()[i]) + 1):
                rest, low = divmod(rest, gen)
                mapped = mapped * (1 + gen) + low
            poly, ranges[i] = mapped, Range(0)
    signs, strict = set(), False
    for exponents, coefficient in poly.terms():
        sign, nonzero = 1 if coefficient > 0 else -1, True
        for i, limits in ranges.items():
            if exponents[i]:
                side = 1 if limits.low is not None and limits.low >= 0 else 0
                side = -1 if limits.high is not None and limits.high <= 0 else side
                if not side and (exponents[i] % 2 or ring.atoms[i].kind == "root"):
                    return None
                sign *= side if exponents[i] % 2 else 1
                nonzero = nonzero and bool(side) and 0 not in limits.ends
        signs.add(sign)
        strict = strict or nonzero
    return Sign(signs.pop(), strict) if len(signs) == 1 else None
