"""Write a result in the user's own names, such as N for 1/(exp(x) - 1).

Plain substitution finds a name only where its value stands literally. But if the value is a Möbius
transformation (a u + b) / (c u + d) of a symbol or an exponential u, it can be inverted, and u replaced
everywhere: here exp(x) = (N + 1) / N. A form is kept only if it is shorter, has no new pole, and is proved
equal to the original.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator

import sympy as sp

from ....budget import if_possible
from ..matrices.least_denominator import lowest_terms
from ..matrices.matrix import Matrix
from ..rings.scalar import Scalar
from .free_fraction import Formal, TooLarge
from .shortening import is_same, is_within_reach, shortened

Names = tuple[tuple[sp.Symbol, sp.Expr], ...]  # each with its value

MAX_OPERATIONS = 300
SLACK = 2.0  # see `with_names`


@functools.lru_cache(maxsize=64)
def _fixed_parts(name: sp.Symbol, value: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Each part u of which the value is a Möbius transformation, with u written in terms of the name."""
    whole, value = (name**2, value.base) if value.is_Pow and value.exp == sp.S.Half else (name, value)
    formal, found = Formal(value, 1, sp.exp), []
    for k, part in enumerate(formal.values):
        degree = int(max(formal.top.degrees()[k], formal.bottom.degrees()[k]))
        (a, b), (c, d) = (
            divmod(poly, formal.context.gen(k) ** degree) for poly in (formal.top, formal.bottom)
        )
        is_alone = not any(other.has(part) for other in formal.values if other != part)
        if (
            degree
            and max(b.degrees()[k], d.degrees()[k]) <= 0
            and is_alone
            and isinstance(part, sp.Symbol | sp.exp)
        ):
            a, b, c, d = map(formal.plain, (a, b, c, d))
            found.append((part**degree, (b - whole * d) / (whole * c - a)))
    return found


def _replaced(expr: sp.Expr, part: sp.Expr, value: sp.Expr) -> sp.Expr:
    """The expression with a value for one part, in lowest terms, inside functions too."""
    calls = {call for call in expr.atoms(sp.exp, sp.cos, sp.sin) if call.args[0].has(sp.Function)}
    inner = {call: call.func(_replaced(call.args[0], part, value)) for call in calls}
    formal = Formal(expr.xreplace(inner).rewrite([sp.cosh, sp.sinh, sp.tanh, sp.coth], sp.exp), 1, sp.exp)
    top, bottom = (formal.plain(poly).subs(part, value) for poly in (formal.top, formal.bottom))
    return lowest_terms(Matrix.of([[top / bottom]]))[0, 0].expr


def _options(expr: sp.Expr, name: sp.Symbol, value: sp.Expr) -> Iterator[sp.Expr]:
    yield expr.subs(value, name)
    with contextlib.suppress(TooLarge):
        yield from (_replaced(expr, *pair) for pair in _fixed_parts(name, value))


def _divisors(expr: sp.Expr) -> list[sp.Expr]:
    return [power.base for power in expr.atoms(sp.Pow) if power.exp.is_negative]


def _has_no_new_pole(new: sp.Expr, old: sp.Expr, names: Names) -> bool:
    """Whether each factor of a divisor of `new`, written out, is never 0 or is a divisor in `old` too."""
    for divisor in _divisors(new):
        if not (written := divisor.xreplace(dict(names))).is_nonzero:
            both = Matrix.of([[written, sp.Mul(*_divisors(old))]])
            own, before = (both.ring.fraction(both[0, k].top, both.denominator)[0] for k in (0, 1))
            factors = (Scalar(both.ring, factor) for factor, _ in own.factor()[1] if before % factor)
            if not all(factor.expr.is_nonzero for factor in factors):
                return False
    return True


def with_names(expr: sp.Expr, names: Names) -> sp.Expr:
    """`shortened`, with each of the names that makes it shorter still.

    If a name removes all the parameters of its value from the formula, the formula may be up to `SLACK` times
    as long: a reader who defines N wants a result in N, and not in x.
    """
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((with_names(value, names), condition) for value, condition in expr.args))
    best = shortened(expr)
    if (
        not (names and is_within_reach(best))
        or sp.count_ops(best) > MAX_OPERATIONS
        or best.has(sp.RootSum, sp.Integral)
    ):
        return best
    for name, value in names:

        def length(option: sp.Expr, name: sp.Symbol = name, value: sp.Expr = value) -> float:
            is_replaced = option.has(name) and not value.free_symbols & option.free_symbols
            return float(sp.count_ops(option) + 1) / (SLACK if is_replaced else 1)

        with if_possible():  # the value may have no normal form
            if not value.free_symbols <= best.free_symbols:
                continue
            options = [shortened(x) for x in _options(best, name, value) if x.has(name)]
            for option in sorted(options, key=length):
                if length(option) < length(best) and _has_no_new_pole(option, expr, names):
                    best = option if is_same(option.xreplace(dict(names)), expr) else best
    return best
