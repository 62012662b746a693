"""A matrix that may jump in time: its derivative between the jumps, and the times at which they may lie."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import sympy as sp

from ...errors import QplexError, brief, warn
from ..algebra.expressions.realness import holds_i
from ..algebra.matrices.matrix import Matrix
from ..algebra.matrices.real_form import rewritten
from . import analytic, switches, zeros

_STEPS = (sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.KroneckerDelta)
_SWITCHES = (*_STEPS, sp.Mod, sp.frac, sp.Abs, sp.Max, sp.Min, sp.Piecewise)


def slope_between(expr: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """The derivative at the times at which nothing switches."""
    if not expr.has(*_SWITCHES) or t not in expr.free_symbols:
        return expr.diff(t)
    expr = switches.written_out(expr)
    if isinstance(expr, _STEPS) and not holds_i(expr.args[0]):
        return sp.S.Zero
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((slope_between(value, t), condition) for value, condition in expr.args))
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Max | sp.Min):
        raise QplexError(f"the switches inside {brief(expr)} cannot be found. Write the channel without it.")
    slopes = [slope_between(argument, t) for argument in expr.args]
    if isinstance(expr, sp.Mod | sp.frac):
        return slopes[0] - (slopes[1] * sp.floor(expr.args[0] / expr.args[1]) if slopes[1:] else 0)
    if isinstance(expr, sp.Abs) and not holds_i(expr.args[0]):
        return sp.sign(expr.args[0]) * slopes[0]
    if isinstance(expr, sp.Max | sp.Min):
        beats = sp.Ge if isinstance(expr, sp.Max) else sp.Le
        wins = [sp.And(*(beats(x, y) for y in expr.args[k + 1 :])) for k, x in enumerate(expr.args)]
        return sp.Piecewise(*zip(slopes, wins, strict=True))
    slots = {sp.Dummy(real=not holds_i(x) or None): x for x in expr.args}
    whole = expr.func(*(slot if t in x.free_symbols else x for slot, x in slots.items()))
    return sp.Add(
        *(whole.diff(slot).xreplace(slots) * slope for slot, slope in zip(slots, slopes, strict=True))
    )


def _possible_jumps(expr: sp.Basic, t: sp.Symbol) -> Iterator[sp.Expr]:
    """Functions that vanish wherever the expression may jump."""
    if t not in expr.free_symbols or expr == t:
        return
    expr = switches.written_out(expr)
    if isinstance(expr, sp.Rel):
        yield expr.lhs - expr.rhs
    elif isinstance(expr, sp.Heaviside | sp.sign):
        yield expr.args[0]
    elif isinstance(expr, sp.floor | sp.ceiling | sp.frac | sp.Mod):
        yield sp.sin(sp.pi * (expr.args[0] / expr.args[1] if isinstance(expr, sp.Mod) else expr.args[0]))
    elif isinstance(expr, sp.Function | sp.Pow) and not isinstance(expr, sp.Piecewise):
        try:
            yield from (value for value, is_pole in analytic.own_margins(expr, t) if is_pole)
        except analytic.NotAnalytic:
            if isinstance(expr, sp.acot | sp.atan2):
                yield expr.args[0]
            elif not isinstance(expr, sp.Abs | sp.KroneckerDelta):
                warn(f"{brief(expr)} is not known to be continuous, and is taken to have no jump.")
    for argument in expr.args:
        yield from _possible_jumps(argument, t)


def _is_continuous(before: Matrix, after: Matrix, t: sp.Symbol, time: sp.Expr) -> bool:
    try:
        return not (before - after).subs({t: time})
    except QplexError:
        return False


def breaks(matrix: Matrix, t: sp.Symbol) -> tuple[sp.Expr, ...]:
    """Functions that vanish at every jump after t = 0; and only there, if the switches can be located."""
    values, found = analytic.generators_of(matrix), []
    try:
        intervals = [piece[:2] for piece in switches.intervals(values, t)]
    except (zeros.NotLocated, zeros.UnknownOrder):
        intervals = [(sp.S.Zero, values)]
    pieces = [(start, matrix if x == values else rewritten(matrix, x)) for start, x in intervals]
    for (_, before), (start, after) in itertools.pairwise(pieces):
        if not _is_continuous(before, after, t, start):
            found.append(t - start)
    for _, piece in pieces:
        below = piece.ring.plain_expression(piece.denominator)
        for value in (*analytic.generators_of(piece), sp.Pow(below, -1, evaluate=False)):
            candidates = _possible_jumps(value, t)
            found += [x for x in candidates if zeros.reached(analytic.Margin(x, True), t) is not sp.false]
    return tuple(dict.fromkeys(found))
