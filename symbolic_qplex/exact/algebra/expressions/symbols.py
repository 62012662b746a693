"""What the user's symbols may stand for: a symbol without assumptions is a real parameter."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import AppliedUndef

from ....errors import QplexError


def is_complex_symbol(symbol: sp.Symbol) -> bool:
    """Whether the symbol was declared complex or imaginary."""
    return bool(symbol.is_complex and not symbol.is_real) or symbol.is_real is False


@lru_cache(maxsize=4096)
def _real_twin(parameter: sp.Expr) -> sp.Expr:
    if parameter.is_real or is_complex_symbol(parameter):
        return parameter
    return sp.Dummy(**{**getattr(parameter, "assumptions0", {}), "real": True})


def _is_plain(expr: sp.Expr) -> bool:
    """Whether it is the derivative or the integral of a real undefined function."""
    return isinstance(expr.args[0], AppliedUndef) and not is_complex_symbol(expr.args[0])


def as_real(expr: sp.Expr) -> sp.Expr:
    """The expression with plain symbols and undefined functions declared real, to ask SymPy about."""
    parameters = expr.atoms(AppliedUndef) | expr.free_symbols
    unknown = {
        part: sp.Dummy(real=True) for part in expr.atoms(sp.Derivative, sp.Integral) if _is_plain(part)
    }
    return expr.xreplace({parameter: _real_twin(parameter) for parameter in parameters} | unknown)


def apart_from(expr: ExprWithLimits, symbols: Collection[sp.Expr]) -> sp.Expr:
    """An integral or a sum whose variable is none of the symbols."""
    (variable, *ends), *others = expr.limits
    if others or not ends or variable not in symbols:
        return expr
    taken = {str(x) for x in (*symbols, *expr.atoms(sp.Symbol))}
    name = next(name for k in itertools.count(1) if (name := variable.name + "'" * k) not in taken)
    fresh = sp.Symbol(name, **variable.assumptions0)
    return expr.func(expr.function.subs(variable, fresh), (fresh, *ends))


def substituted(expr: sp.Basic, point: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """Symbols replaced all at once. A key such as f(t) replaces the function f, wherever it is called."""
    if not expr.has(AppliedUndef, ExprWithLimits):
        return expr.xreplace(point)
    expr = expr.xreplace({x: apart_from(x, point) for x in expr.atoms(ExprWithLimits)})
    for call, value in point.items():
        if isinstance(call, AppliedUndef):
            expr = expr.replace(call.func, sp.Lambda(call.args, value))
            expr = expr.replace(
                lambda part: isinstance(part, sp.Derivative | sp.Subs), lambda part: part.doit(deep=False)
            )
    symbols = {key: value for key, value in point.items() if not isinstance(key, AppliedUndef)}
    return expr.subs(symbols, simultaneous=True) if expr.has(sp.Derivative) else expr.xreplace(symbols)


def by_name(symbols: Iterable[sp.Symbol]) -> tuple[sp.Symbol, ...]:
    """The symbols in a fixed order. Two different symbols of one name are refused."""
    ordered = tuple(sorted(set(symbols), key=lambda symbol: symbol.sort_key()))
    seen: dict[str, sp.Symbol] = {}
    for symbol in ordered:
        if not symbol.is_Dummy and seen.setdefault(str(symbol), symbol) != symbol:
            raise QplexError(
                f"two different symbols are named '{symbol}': {sp.srepr(seen[str(symbol)])} and "
                f"{sp.srepr(symbol)}. Create the symbol once and use that object everywhere."
            )
    return ordered
