"""Rigorous numerical evaluation of SymPy expressions, in Arb's ball arithmetic."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import flint
import mpmath
import sympy as sp
from flint import acb, arb, fmpq

from ...budget import checkpoint
from ...errors import QplexError, brief

SIGN_PRECISIONS = (64, 256, 1024, 8192)
NEGLIGIBLE_BITS = 1100
MAX_INTEGRAL_BITS = 600

_ENTIRE = (sp.exp, sp.cos, sp.sin, sp.cosh, sp.sinh, sp.erf, sp.erfi)

_METHODS = {
    getattr(sp, name): name
    for name in (
        "exp",
        "log",
        "sin",
        "cos",
        "tan",
        "cot",
        "sec",
        "csc",
        "sinh",
        "cosh",
        "tanh",
        "coth",
        "sech",
        "csch",
    )
} | {
    sp.sinc: "sinc",
    sp.erf: "erf",
    sp.erfc: "erfc",
    sp.erfi: "erfi",
    sp.gamma: "gamma",
    sp.conjugate: "conjugate",
}

# Arb and SymPy take different sides of these functions' branch cuts; real results agree.
_REAL_METHODS = {getattr(sp, name): name for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")}


class NotEvaluable(QplexError):
    """The expression holds something that has no rigorous numerical value here."""


def evaluate(expr: sp.Expr, known: dict[sp.Expr, acb] | None = None) -> acb:
    """A ball around the value, at the working precision. `known` gives symbols, and gains subexpressions."""
    known = {} if known is None else known
    if expr not in known:
        known[expr] = _evaluate(expr, known)
    return known[expr]


def _evaluate(expr: sp.Expr, known: dict[sp.Expr, acb]) -> acb:
    if expr.is_Rational:
        return acb(fmpq(expr.p, expr.q))
    if expr.is_Float:
        return evaluate(sp.Rational(expr))
    if expr is sp.I:
        return acb(0, 1)
    if expr is sp.pi:
        return acb.pi()
    if expr is sp.E:
        return acb(1).exp()
    if isinstance(expr, sp.CRootOf) and expr.is_real:
        return acb(
            real_roots(flint.fmpz_poly([int(c) for c in reversed(expr.poly.all_coeffs())]))[expr.index]
        )
    if hasattr(expr, "as_ball"):
        return expr.as_ball()
    if isinstance(expr, sp.RootSum):
        return _root_sum(expr, known)
    if isinstance(expr, sp.Integral):
        return _integral(expr, known)
    if isinstance(expr, sp.Piecewise):
        for value, condition in expr.args:
            if (truth := holds(condition, known)) is not False:
                return evaluate(value, known) if truth else acb(arb.nan())
        return acb(arb.nan())
    if (real_value := getattr(expr, "real_value", None)) is not None:
        return acb(evaluate(real_value, known).real)
    if not expr.args or not all(isinstance(argument, sp.Expr) for argument in expr.args):
        raise NotEvaluable(f"{brief(expr)} has no numerical value.")
    values = [evaluate(argument, known) for argument in expr.args]
    result = values[0]
    if expr.is_Add:
        return sum(values[1:], result)
    if expr.is_Mul:
        for value in values[1:]:
            result = result * value
        return result
    if expr.is_Pow:
        return _power(result, expr.exp, values[1])
    if expr.func in _METHODS:
        return getattr(result, _METHODS[expr.func])()
    if expr.func in _REAL_METHODS and result.imag.is_zero():
        return acb(getattr(result.real, _REAL_METHODS[expr.func])())
    if isinstance(expr, sp.atan2) and all(value.imag.is_zero() for value in values):
        return acb(arb.atan2(result.real, values[1].real))
    if isinstance(expr, sp.re | sp.im | sp.Abs):
        return acb({sp.re: result.real, sp.im: result.imag, sp.Abs: abs(result)}[expr.func])
    if isinstance(expr, sp.Max | sp.Min) and all(value.imag.is_zero() for value in values):
        return acb(
            functools.reduce(arb.max if isinstance(expr, sp.Max) else arb.min, (x.real for x in values))
        )
    if isinstance(expr, sp.sign | sp.Heaviside) and result.imag.is_zero():
        return acb(result.real.sgn() if isinstance(expr, sp.sign) else (result.real.sgn() + 1) / 2)
    if isinstance(expr, sp.floor | sp.Mod) and all(value.imag.is_zero() for value in values):
        whole = acb((result / values[-1] if len(values) > 1 else result).real.floor())
        return result - whole * values[1] if len(values) > 1 else whole
    if isinstance(expr, sp.ceiling | sp.frac) and result.imag.is_zero():
        return acb(result.real.ceil() if isinstance(expr, sp.ceiling) else result.real - result.real.floor())
    if isinstance(expr, sp.besselj):
        return values[1].bessel_j(result)
    raise NotEvaluable(f"{brief(expr)} cannot be evaluated with a guaranteed error bound.")


def holds(condition: sp.Basic, known: dict[sp.Expr, acb]) -> bool | None:
    """Whether a condition is certainly true or certainly false; None where the balls cannot tell."""
    if condition in (sp.true, sp.false):
        return bool(condition)
    if isinstance(condition, sp.And | sp.Or):
        decisive, truths = isinstance(condition, sp.Or), [holds(part, known) for part in condition.args]
        return decisive if decisive in truths else None if None in truths else not decisive
    if not isinstance(condition, sp.Rel):
        raise NotEvaluable(f"{brief(condition)} has no truth value.")
    gap = evaluate(condition.lhs, known) - evaluate(condition.rhs, known)
    if gap.is_zero():
        return condition.rel_op in ("==", "<=", ">=")
    if not gap.is_finite() or not gap.imag.contains(0) or gap.real.contains(0):
        return None
    return condition.rel_op in (("!=", ">", ">=") if gap.real > 0 else ("!=", "<", "<="))


def _power(base: acb, exponent: sp.Expr, value: acb) -> acb:
    if exponent.is_Integer:
        return base ** int(exponent)
    if exponent.is_Rational and exponent.q == 2:
        return base.sqrt() ** exponent.p
    return base**value


def roots_of(coefficients: Sequence[acb]) -> list[acb] | None:
    """The roots of a polynomial, from its constant term up; None if they cannot be told apart yet."""
    try:
        return flint.acb_poly(coefficients).roots(
            tol=arb(2) ** (-flint.ctx.prec // 2), maxprec=4 * flint.ctx.prec
        )
    except ValueError:
        return None


def _root_sum(expr: sp.RootSum, known: dict[sp.Expr, acb]) -> acb:
    polynomial, function, variable = expr.args
    coefficients = [evaluate(c, known) for c in reversed(sp.Poly(polynomial, variable).all_coeffs())]
    if (roots := roots_of(coefficients)) is None:
        return acb(arb.nan())
    symbols = {key: value for key, value in known.items() if key.is_Symbol}
    return sum((evaluate(function.expr, {**symbols, function.variables[0]: root}) for root in roots), acb(0))


def _integral(expr: sp.Integral, known: dict[sp.Expr, acb]) -> acb:
    """Arb's bounds need an integrand without branch cuts."""
    function, (variable, *ends), *others = expr.args
    is_entire = all(isinstance(call, _ENTIRE) for call in function.atoms(sp.Function))
    is_entire = is_entire and all(power.exp.is_Integer or power.is_number for power in function.atoms(sp.Pow))
    if (
        others
        or len(ends) != 2
        or not is_entire
        or function.has(sp.Integral)
        or flint.ctx.prec > MAX_INTEGRAL_BITS
    ):
        raise NotEvaluable(f"{brief(expr)} cannot be evaluated with a guaranteed error bound.")
    symbols = {key: value for key, value in known.items() if key.is_Symbol}
    raised: list[BaseException] = []

    def called_by_arb(x: acb, _: bool) -> acb:
        """Nothing may be raised through Arb's C code, so budget.py never interrupts this function."""
        try:
            checkpoint()
            return acb(0) if raised else evaluate(function, {**symbols, variable: x})
        except BaseException as error:
            raised.append(error)
            return acb(0)

    result = acb.integral(called_by_arb, *(evaluate(end, known) for end in ends))
    if raised:
        raise raised[0]
    return result


def real_roots(polynomial: Any) -> list[arb]:
    """Disjoint balls around the distinct real roots of a rational polynomial, in ascending order."""
    roots = [root.real for root, _ in polynomial.complex_roots() if root.imag.is_zero()]
    return sorted(roots, key=lambda root: root.mid())


def sign_of(value: Callable[[], acb]) -> int | None:
    """The sign of a real number; None if it cannot be told from zero, or is not real."""
    for precision in SIGN_PRECISIONS:
        with flint.ctx.workprec(precision):
            try:
                ball = value()
            except NotEvaluable:
                return None
        if not ball.imag.contains(0):
            return None
        if ball.is_finite() and not ball.real.contains(0):
            return 1 if ball.real > 0 else -1
    return None


def sign(number: sp.Expr) -> int | None:
    """`sign_of` for a SymPy number."""
    return sign_of(lambda: evaluate(number))


def is_real(number: sp.Expr) -> bool:
    """Whether the number is certainly real."""
    try:
        return bool(number.is_extended_real) or evaluate(number).imag.is_zero()
    except NotEvaluable:
        return False


def to_mpf(value: arb, bits: int | None = None) -> mpmath.mpf:
    """The midpoint of a ball, rounded to some bits; by default, to mpmath's working precision."""
    mantissa, exponent = value.mid().man_exp()
    return mpmath.mpf((int(mantissa), int(exponent)), prec=bits or mpmath.mp.prec)


def to_rational(value: arb) -> fmpq:
    """The midpoint of a ball, exactly."""
    mantissa, exponent = value.mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def converge(compute: Callable[[], Iterable[acb]], digits: int, *, is_costly: bool = False) -> list[Any]:
    """The values as mpmath numbers, each good to `digits` significant digits.

    The precision rises until every ball is narrow. A part that still cannot be told from zero when its
    ball is narrower than 10**(-330 - digits) comes back as 0; or than 10**(-30 - digits), if it `is_costly`.
    """
    wanted = int(digits * 3.33) + 8
    floor = arb(2) ** -(wanted + (100 if is_costly else NEGLIGIBLE_BITS))
    for extra in (56, 120, 200, 400) if is_costly else (64, NEGLIGIBLE_BITS + 128, 1 << 12, 1 << 14):
        with flint.ctx.workprec(wanted + extra):
            values = list(compute())
        parts = [part for value in values for part in (value.real, value.imag)]
        if all(_settled(part, wanted, floor) for part in parts):
            return _as_mpmath(parts, wanted)
    raise NotEvaluable("the value is infinite or undefined at these parameter values.")


def _settled(part: arb, bits: int, floor: arb) -> bool:
    return part.is_finite() and (part.rad() < floor if part.contains(0) else part.rel_accuracy_bits() >= bits)


def _as_mpmath(parts: Sequence[arb], bits: int) -> list[Any]:
    numbers = [mpmath.mpf(0) if part.contains(0) else to_mpf(part, bits) for part in parts]
    return [
        mpmath.mp.make_mpc((re._mpf_, im._mpf_)) if im else re
        for re, im in zip(numbers[::2], numbers[1::2], strict=True)
    ]
