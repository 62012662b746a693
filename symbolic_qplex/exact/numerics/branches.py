"""The values of a function of time, as it was written, on one smooth branch at a time.

A function such as `Abs`, `floor` or `Piecewise` follows one analytic formula, its branch, between two
switches. On a real interval of time, `Values` finds each branch in ball arithmetic, and raises `Undecided` if
a switch, a pole or a branch point may lie in the interval. Given the branches, it bounds the continued
formula on a complex region around the interval, which is how `mesh.py` knows that a polynomial can stand in
for the function.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import flint
import sympy as sp
from flint import acb, arb

from ...errors import brief
from .balls import NotEvaluable

Branches = dict[Any, Any]


class Undecided(Exception):
    """A switch, a pole or a branch point may lie in the ball of times."""


@dataclass
class Setting:
    """What many evaluations at one precision share: the time, the parameters' values, and the constants.

    `rule` gives the function that evaluates a kind of expression; see function_rules.py. `integral(setting,
    integrand, variable, start, end)` gives an integral between two numbers. `concrete` gives an expression
    without undefined functions. Values that are not enclosed are good to about `bits` bits.
    """

    time: sp.Symbol | None
    point: Mapping[sp.Expr, sp.Expr]
    bits: int
    rule: Callable[[type], Callable[[Values, Any], acb]]
    integral: Callable[[Setting, sp.Expr, sp.Symbol, arb, arb], acb]
    concrete: Callable[[sp.Expr], sp.Expr]
    primitives: dict[Any, Any] = field(default_factory=dict)  # the integrals so far

    def __post_init__(self) -> None:
        self.fixed = {symbol for symbol in self.point if symbol.is_Symbol and symbol != self.time}
        self.constants: dict[sp.Basic, acb] = {}
        self.roots: dict[sp.Expr, list[acb]] = {}

    def of(self, time: sp.Symbol, more: Mapping[sp.Expr, sp.Expr]) -> Setting:
        """The setting for another time, with values for some more symbols."""
        return replace(
            self, time=time, point={**self.point, **more}, primitives={} if more else self.primitives
        )


@functools.lru_cache(maxsize=1 << 16)
def symbols_of(expr: sp.Basic) -> frozenset[sp.Symbol]:
    """`free_symbols`, which SymPy would find afresh for every part."""
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return frozenset().union(*map(symbols_of, expr.args))
    return frozenset(expr.free_symbols)


class Values:
    """The values of expressions on one ball of times. It finds the `branches` unless they are given."""

    def __init__(self, setting: Setting, time: acb | None = None, branches: Branches | None = None) -> None:
        self.setting, self.time = setting, time
        self.is_given, self.branches = branches is not None, {} if branches is None else branches
        self.is_real = time is None or time.imag.is_zero()
        self.known: dict[sp.Basic, acb] = {} if time is None else {setting.time: time}

    def __call__(self, expr: sp.Expr) -> acb:
        if (value := self.known.get(expr)) is not None:
            return value
        if (value := self.setting.constants.get(expr)) is not None:
            return value
        value = self.setting.rule(type(expr))(self, expr)
        if not value.is_finite():
            raise Undecided
        is_constant = symbols_of(expr) <= self.setting.fixed
        (self.setting.constants if is_constant else self.known)[expr] = value
        return value

    def branch(self, key: Any, find: Callable[[], Any]) -> Any:
        """The branch of a switch: as it was given, or else as `find` finds it on the real interval."""
        if key not in self.branches:
            if not self.is_real:
                raise Undecided
            if self.is_given:
                return find()
            self.branches[key] = find()
        return self.branches[key]

    def sign(self, first: sp.Expr, second: sp.Expr = sp.S.Zero) -> int:
        """The sign of the difference of two real values."""

        def find() -> int:
            gap = _real(self(first) - self(second), first)
            if gap.is_zero() or gap > 0 or gap < 0:
                return (gap > 0) - (gap < 0)
            if _is_rounding(gap, self(first)) and self._exactly(first - second) == 0:
                return 0
            raise Undecided

        return self.branch((first, second, "sign"), find)

    def floor(self, expr: sp.Expr) -> int:
        """The whole part of a real value."""

        def find() -> int:
            value = _real(self(expr), expr)
            if (whole := value.floor().unique_fmpz()) is not None:
                return int(whole)
            if _is_rounding(value, value) and (number := self._exactly(expr)).is_Integer:
                return int(number)
            raise Undecided

        return self.branch((expr, "floor"), find)

    def _exactly(self, expr: sp.Expr) -> sp.Expr:
        """The formula on the present branches. It settles a tie such as 1/10 - 1/10, which balls cannot."""
        if expr in self.setting.fixed:
            return self.setting.point[expr]
        if isinstance(expr, sp.Piecewise):
            return self._exactly(next(value for value, condition in expr.args if self.holds(condition)))
        if isinstance(expr, sp.Max | sp.Min):
            return self._exactly(self.extreme(expr))
        if isinstance(expr, sp.Abs) and self(expr.args[0]).imag.is_zero():
            return self.sign(expr.args[0]) * self._exactly(expr.args[0])
        if isinstance(expr, sp.Heaviside | sp.sign | sp.floor | sp.ceiling | sp.KroneckerDelta):
            whole = self(expr).unique_fmpz()
            return expr if whole is None else sp.Integer(int(whole))
        if expr.is_Mul and self(expr).is_zero():
            return sp.S.Zero
        if isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Function):
            return expr.func(*map(self._exactly, expr.args))
        return expr

    def extreme(self, expr: sp.Max | sp.Min) -> sp.Expr:
        """The argument that is the greatest, or the least."""
        side = 1 if isinstance(expr, sp.Max) else -1
        return functools.reduce(lambda a, b: a if self.sign(a, b) == side else b, expr.args)

    def holds(self, condition: sp.Basic) -> bool:
        """The truth of a condition. An undecided part does not matter if another one settles it."""
        if condition is sp.true or condition is sp.false:
            return bool(condition)
        if isinstance(condition, sp.Rel):
            return _COMPARISONS[condition.rel_op](self.sign(*condition.args), 0)
        if isinstance(condition, sp.And | sp.Or):
            decisive, trouble = isinstance(condition, sp.Or), None
            for part in condition.args:
                try:
                    if self.holds(part) == decisive:
                        return decisive
                except (Undecided, NotEvaluable) as error:
                    trouble = error
            if trouble is not None:
                raise trouble
            return not decisive
        if isinstance(condition, sp.Contains) and hasattr(condition.args[1], "as_relational"):
            return self.holds(condition.args[1].as_relational(condition.args[0]))
        if isinstance(condition, sp.logic.boolalg.BooleanFunction):
            return bool(condition.func(*map(self.holds, condition.args)))
        raise NotEvaluable(f"{brief(condition)} has no truth value.")

    def part(self, value: acb, is_imaginary: bool) -> acb:
        """The real or imaginary part, continued off the real axis as (f(t) ± conj f(conj t)) / 2."""
        if self.is_real:
            return acb(value.imag if is_imaginary else value.real)
        return (value - value.conjugate()) / acb(0, 2) if is_imaginary else (value + value.conjugate()) / 2


_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def _real(value: acb, owner: sp.Basic) -> arb:
    if not value.imag.contains(0):
        raise NotEvaluable(f"{brief(owner)} should be real, but is not.")
    return value.real


def _is_rounding(value: arb, scale: arb | acb) -> bool:
    """Whether the ball is no wider than rounding makes it."""
    return bool(value.rad() <= (abs(scale).upper() + 1) * arb(2) ** (32 - flint.ctx.prec))
