"""Functions that change their formula at some times: steps, pulses, absolute values."""

from __future__ import annotations

import functools
from collections.abc import Callable

import sympy as sp

from ...errors import QplexError, brief
from ..algebra.realness import known_sign
from ..algebra.scalar import Scalar
from ..deciding.regions import is_nonnegative

_BY_SIGN = (sp.Heaviside, sp.sign, sp.Abs)


def resolved(
    expr: sp.Basic,
    t: sp.Symbol,
    sign_of: Callable[[sp.Expr], int],
    floor_of: Callable[[sp.Expr], sp.Expr] = sp.floor,
) -> sp.Expr:
    """The formula that holds on an interval of t, given the sign there of what each switch depends on."""
    if not expr.args or not expr.has(t):
        return expr
    inner = functools.partial(resolved, t=t, sign_of=sign_of, floor_of=floor_of)
    if isinstance(expr, sp.Piecewise):
        pieces = []
        for value, condition in expr.args:
            if (truth := inner(condition)) is not sp.false:
                pieces.append((inner(value), truth))
            if truth is sp.true:
                break
        return sp.Piecewise(*pieces) if pieces else sp.nan
    parts = [inner(argument) for argument in expr.args]
    if isinstance(expr, sp.Rel):
        return (
            expr.func(sign_of(parts[0] - parts[1]), 0) if (parts[0] - parts[1]).has(t) else expr.func(*parts)
        )
    if isinstance(expr, _BY_SIGN) and parts[0].has(t):
        return expr.func(sign := sign_of(parts[0])) * (parts[0] * sign if isinstance(expr, sp.Abs) else 1)
    if isinstance(expr, sp.Max | sp.Min):
        side = 1 if isinstance(expr, sp.Max) else -1
        return functools.reduce(
            lambda a, b: (a if sign_of(a - b) == side else b) if (a - b).has(t) else expr.func(a, b), parts
        )
    if isinstance(expr, sp.floor | sp.Mod):
        return floor_of(parts[0]) if len(parts) == 1 else parts[0] - parts[1] * floor_of(parts[0] / parts[1])
    return expr.func(*parts)


class NotLinear(Exception):
    """A switch does not happen at one time that can be named."""


def _root(gap: sp.Expr, t: sp.Symbol) -> tuple[sp.Expr, int]:
    slope = gap.diff(t)
    if slope.has(t) or not (sign := known_sign(slope)):
        raise NotLinear
    return Scalar.of(-gap.subs(t, 0) / slope).expr, sign


def _is_before(first: sp.Expr, second: sp.Expr) -> bool:
    if not (is_before := is_nonnegative(Scalar.of(second - first))) and not is_nonnegative(
        Scalar.of(first - second)
    ):
        raise QplexError(
            f"the generator switches at {brief(first)} and at {brief(second)}, and which comes first is "
            f"unknown. "
            "Write the later time as the earlier one plus a positive symbol."
        )
    return is_before


def intervals(exprs: list[sp.Expr], t: sp.Symbol) -> list[tuple[sp.Expr, list[sp.Expr]]]:
    """From t = 0 on: the start of each interval, with the formulas of the expressions on it."""
    found: list[tuple[sp.Expr, list[sp.Expr]]] = []
    start: sp.Expr | None = sp.S.Zero
    while start is not None:
        later: list[sp.Expr] = []

        def sign_of(gap: sp.Expr, start: sp.Expr = start, later: list[sp.Expr] = later) -> int:
            root, sign = _root(gap, t)
            if _is_before(root, start):
                return sign
            later.append(root)
            return -sign

        formulas = [resolved(expr, t, sign_of) for expr in exprs]
        found += [] if found and found[-1][1] == formulas else [(start, formulas)]
        start = functools.reduce(lambda a, b: a if _is_before(a, b) else b, later) if later else None
    return found
