"""Angles that are beyond exact arithmetic, such as 2^0.1234, in real balls."""

from __future__ import annotations

import operator
from collections.abc import Callable

import flint
import sympy as sp
from flint import arb

from ..exact.numerics import balls

BITS = 2048  # twice the exponent of any double
SURE_BITS = 1024  # after the binary point, which an angle keeps

_OPERATORS: dict[str, Callable[[arb, arb], arb]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}


def _ball(number: arb | sp.Expr) -> arb:
    if isinstance(number, arb):
        return number
    ball = balls.evaluate(number).real
    return ball + arb(0, (1, -SURE_BITS)) if number.is_Float else ball


def binary(a: arb | sp.Expr, symbol: str, b: arb | sp.Expr) -> arb:
    """One of + - * / ^."""
    return _OPERATORS[symbol](_ball(a), _ball(b))


def call(name: str, argument: arb | sp.Expr) -> arb:
    """A function of OpenQASM."""
    return getattr(_ball(argument), "log" if name == "ln" else name)()


def value(compute: Callable[[], arb | sp.Expr]) -> sp.Float | None:
    """What is computed, as a long float; None if it is not a real number that is known closely enough."""
    with flint.ctx.workprec(BITS):
        ball = _ball(compute())
        if not (ball.rad() < 2.0**-100 and abs(ball) < arb(2) ** (BITS - SURE_BITS)):
            return None
        whole = (ball.mid() * 2**SURE_BITS).floor().unique_fmpz()
    return sp.Float(sp.Rational(int(whole), 2**SURE_BITS), precision=BITS)
