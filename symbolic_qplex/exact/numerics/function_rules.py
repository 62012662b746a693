"""How each of SymPy's functions is evaluated on a ball of times, for `branches.Values`.

A rule asks `Values` for the branch of any switch, and raises `Undecided` where the ball may meet a cut. A
function without a rule is taken from mpmath, and its ball is then an estimate from samples.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import flint
import sympy as sp
from flint import acb, arb
from sympy.core.function import AppliedUndef

from ...budget import checkpoint
from ...errors import brief
from . import balls, special
from .balls import NotEvaluable
from .branches import Setting, Undecided, Values, symbols_of

MAX_TERMS = 10_000  # of a Sum or a Product

Rule = Callable[[Values, Any], acb]
_RULES: dict[type, Rule] = {}


def _for(*kinds: type) -> Callable[[Rule], Rule]:
    def register(rule: Rule) -> Rule:
        _RULES.update(dict.fromkeys(kinds, rule))
        return rule

    return register


@functools.cache
def rule_for(kind: type) -> Rule:
    """The rule for a class of expressions."""
    return next((_RULES[parent] for parent in kind.__mro__ if parent in _RULES), _sampled)


@_for(sp.Rational, sp.Float, type(sp.I), type(sp.pi), type(sp.E))
def _number(values: Values, expr: sp.Expr) -> acb:
    return balls.evaluate(expr)


@_for(sp.Symbol)
def _symbol(values: Values, expr: sp.Symbol) -> acb:
    if expr not in values.setting.fixed:
        raise NotEvaluable(f"{expr} has no numerical value.")
    return values(values.setting.point[expr])


@_for(sp.Add)
def _sum(values: Values, expr: sp.Expr) -> acb:
    """On a wide ball a polynomial is taken about the centre, so that it stays tight at a double zero."""
    time, plain = values.time, functools.reduce(operator.add, map(values, expr.args))
    if time is None or not plain.contains(0) or not _is_wide(time):
        return plain
    if (coefficients := _coefficients(expr, values.setting.time)) is None:
        return plain
    shifted = flint.acb_poly([values(c) for c in coefficients])(flint.acb_poly([time.mid(), 1]))
    return shifted(time - time.mid())


@functools.lru_cache(maxsize=1024)
def _coefficients(expr: sp.Expr, t: sp.Symbol) -> list[sp.Expr] | None:
    """From the constant term up, if it is a sum of several powers of t."""
    terms = [term.as_independent(t, as_Add=False) for term in expr.args]
    orders = [rest.as_coeff_exponent(t) for _, rest in terms]
    if (
        not all(unit == 1 and n.is_Integer and 0 <= n < 100 for unit, n in orders)
        or max(n for _, n in orders) < 2
    ):
        return None
    found = [sp.S.Zero] * (max(int(n) for _, n in orders) + 1)
    for (constant, _), (_, n) in zip(terms, orders, strict=True):
        found[n] += constant
    return found


@_for(sp.Mul)
def _product(values: Values, expr: sp.Expr) -> acb:
    """A factor that is switched off hides whatever the others do, as in Heaviside(t - 1) * sqrt(t - 1)."""
    result, trouble = acb(1), None
    for factor in expr.args:
        try:
            if (value := values(factor)).is_zero():
                return value
            result *= value
        except (Undecided, NotEvaluable) as error:
            trouble = error
    if trouble is not None:
        raise trouble
    return result


def _turned(values: Values, owner: sp.Expr, value: acb) -> tuple[acb, acb]:
    """The value, turned by right angles away from the cut of the logarithm; and that angle over pi."""

    def find() -> int:
        if not value.imag.contains(0):
            return 1 if value.imag > 0 else -1
        if value.real > 0 or (value.real < 0 and value.imag.is_zero()):
            return 0 if value.real > 0 else 2
        raise Undecided

    turns = values.branch((owner, "turns"), find)
    turned = value * acb(0, -1) ** (turns % 4) if turns else value
    if not turned.real > 0 and turned.imag.contains(0):
        raise Undecided
    return turned, acb(turns) / 2


@_for(sp.Pow)
def _power(values: Values, expr: sp.Pow) -> acb:
    base = values(expr.base)
    if expr.exp.is_Integer:
        return base**expr.exp.p if expr.exp.p > 0 else (1 / base) ** -expr.exp.p
    exponent = values(expr.exp)
    if base.is_zero() or (exponent.is_exact() and exponent.imag.is_zero() and exponent.real.is_integer()):
        return base**exponent
    if expr.base.is_Pow and expr.base.exp.is_even and expr.base.exp.is_Integer:
        inner = expr.base.base
        if values.branch((inner, "real"), lambda: values(inner).imag.is_zero()):
            base, exponent = values(inner) * values.sign(inner), exponent * expr.base.exp.p
            if exponent.is_exact() and exponent.imag.is_zero() and exponent.real.is_integer():
                return base**exponent
    base, angle = _turned(values, expr, base)
    return base**exponent * (exponent * angle).exp_pi_i()


@_for(sp.log)
def _log(values: Values, expr: sp.Expr) -> acb:
    value, angle = _turned(values, expr, values(expr.args[0]))
    return value.log() + angle * acb(0, arb.pi())


@_for(sp.arg, sp.atan2)
def _angle(values: Values, expr: sp.Expr) -> acb:
    value = values(expr.args[-1]) + (values(expr.args[0]) * acb(0, 1) if len(expr.args) == 2 else 0)
    value, angle = _turned(values, expr, value)
    return values.part(value.log(), True) + angle * arb.pi()


_SLOPES = {"sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh"}


@_for(sp.sin, sp.cos, sp.sinh, sp.cosh)
def _wave(values: Values, expr: sp.Expr) -> acb:
    """The mean value theorem keeps the ball tight at an extremum, where 1 + cos(t) touches zero."""
    name, argument = type(expr).__name__, values(expr.args[0])
    if not _is_wide(argument) or not argument.rad() < 0.25:
        return getattr(argument, name)()
    centre = argument.mid()
    return getattr(centre, name)() + getattr(argument, _SLOPES[name])() * (argument - centre)


@_for(sp.exp)
def _exponential(values: Values, expr: sp.Expr) -> acb:
    """Far out on a Gaussian the exponent's ball is huge, and Arb's own bound useless."""
    exponent = values(expr.args[0])
    if exponent.rad() < 1:
        return exponent.exp()
    bound = arb(0, exponent.real.upper().max(arb(-(2**20))).upper().exp())
    return acb(bound, 0 if exponent.imag.is_zero() else bound)


_MEROMORPHIC = {
    getattr(sp, name): name
    for name in "tan cot sec csc tanh coth sech csch sinc erf erfc erfi gamma conjugate".split()
} | {
    sp.airyai: "airy_ai",
    sp.airybi: "airy_bi",
    sp.Si: "si",
    sp.fresnels: "fresnel_s",
    sp.fresnelc: "fresnel_c",
}


@_for(*_MEROMORPHIC)
def _meromorphic(values: Values, expr: sp.Expr) -> acb:
    return getattr(values(expr.args[0]), _MEROMORPHIC[expr.func])()


@_for(sp.besselj, sp.besseli)
def _bessel(values: Values, expr: sp.Expr) -> acb:
    """Of a whole order. Arb's balls are loose here, so Bessel's integral bounds the slope instead."""
    if not expr.args[0].is_Integer:
        return _sampled(values, expr)
    argument, is_j = values(expr.args[1]), isinstance(expr, sp.besselj)
    centre = argument.mid()
    value = (centre.bessel_j if is_j else centre.bessel_i)(int(expr.args[0]))
    slope = abs(argument.imag if is_j else argument.real).exp()
    spread = arb(0, (slope * argument.rad()).upper())
    return value + acb(spread, 0 if argument.imag.is_zero() else spread)


@_for(sp.re, sp.im)
def _component(values: Values, expr: sp.Expr) -> acb:
    return values.part(values(expr.args[0]), isinstance(expr, sp.im))


_OF_RECIPROCAL = {
    sp.acot: sp.atan,
    sp.asec: sp.acos,
    sp.acsc: sp.asin,
    sp.acoth: sp.atanh,
    sp.asech: sp.acosh,
    sp.acsch: sp.asinh,
}
_FOLDED = {(sp.asin, sp.sin), (sp.acos, sp.cos), (sp.atan, sp.tan)}


@_for(sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh, *_OF_RECIPROCAL)
def _inverse(values: Values, expr: sp.Expr) -> acb:
    kind, (argument,) = _OF_RECIPROCAL.get(expr.func, expr.func), expr.args
    if (expr.func, argument.func) in _FOLDED:  # a triangle or a sawtooth wave
        angle = values(argument.args[0])
        turns = values.floor(argument.args[0] / sp.pi + (0 if kind is sp.acos else sp.S.Half))
        rest = angle - arb.pi() * turns
        if kind is sp.atan or not turns % 2:
            return rest
        return -rest if kind is sp.asin else arb.pi() - rest
    value = values(argument) if kind is expr.func else 1 / values(argument)
    along, across = (value.imag, value.real) if kind in (sp.atan, sp.asinh) else (value.real, value.imag)
    is_inside = along > 1 if kind is sp.acosh else abs(along) < 1
    if not is_inside and across.contains(0) and not (value.is_exact() and abs(along) == 1):
        if along < 1 if kind is sp.acosh else abs(along) > 1:
            raise NotEvaluable(f"{brief(expr)} is not real.")
        raise Undecided
    return getattr(value, kind.__name__)()


@_for(sp.Abs, sp.sign)
def _modulus(values: Values, expr: sp.Expr) -> acb:
    (argument,), value = expr.args, values(expr.args[0])
    if values.branch((argument, "real"), value.imag.is_zero):
        return values.sign(argument) * (value if isinstance(expr, sp.Abs) else acb(1))
    square = values.part(value * value.conjugate(), False)
    if not square.real > 0:
        raise Undecided
    return square.sqrt() if isinstance(expr, sp.Abs) else value / square.sqrt()


@_for(sp.Heaviside)
def _step(values: Values, expr: sp.Expr) -> acb:
    sign = values.sign(expr.args[0])
    return acb(int(sign > 0)) if sign else values(expr.args[1])


@_for(sp.KroneckerDelta)
def _delta(values: Values, expr: sp.Expr) -> acb:
    return acb(int(not values.sign(*expr.args[:2])))


@_for(sp.DiracDelta)
def _kick(values: Values, expr: sp.Expr) -> acb:
    raise NotEvaluable(
        "a DiracDelta is no rate. Compose the propagators before and after it with its channel."
    )


@_for(sp.SingularityFunction)
def _ramp(values: Values, expr: sp.Expr) -> acb:
    return values(expr.rewrite(sp.Heaviside))


@_for(sp.Max, sp.Min)
def _extreme(values: Values, expr: sp.Expr) -> acb:
    return values(values.extreme(expr))


@_for(sp.floor, sp.ceiling, sp.frac)
def _whole(values: Values, expr: sp.Expr) -> acb:
    if isinstance(expr, sp.ceiling):
        return acb(-values.floor(-expr.args[0]))
    whole = values.floor(expr.args[0])
    return acb(whole) if isinstance(expr, sp.floor) else values(expr.args[0]) - whole


@_for(sp.Mod, sp.Rem)
def _remainder(values: Values, expr: sp.Expr) -> acb:
    ratio = _ratio(*expr.args)
    whole = values.floor(ratio)
    if isinstance(expr, sp.Rem) and values.sign(ratio) < 0:
        whole = -values.floor(-ratio)
    return values(expr.args[0]) - values(expr.args[1]) * whole


_ratio = functools.lru_cache(maxsize=256)(operator.truediv)


@_for(sp.Piecewise)
def _cases(values: Values, expr: sp.Piecewise) -> acb:
    for value, condition in expr.args:
        if values.holds(condition):
            return values(value)
    raise NotEvaluable(f"{brief(expr)} is not defined there. End it with a piece such as (0, True).")


@_for(AppliedUndef, sp.Derivative, sp.Subs)
def _undefined(values: Values, expr: sp.Expr) -> acb:
    if (concrete := values.setting.concrete(expr)) == expr or concrete.has(AppliedUndef):
        call = next(iter(expr.atoms(AppliedUndef)), None)
        raise NotEvaluable(
            f"{brief(expr)} has no numerical value."
            if call is None
            else f"{brief(call)} is an undefined function. Give it a formula with subs."
        )
    return values(concrete)


@_for(sp.Sum, sp.Product)
def _series(values: Values, expr: sp.Expr) -> acb:
    first, last = map(values.floor, expr.limits[-1][1:])
    if not -1 <= last - first < MAX_TERMS:
        raise NotEvaluable(f"{brief(expr)} should have from 0 to {MAX_TERMS:,} terms.")
    return values(_written_out(expr, first, last))


@functools.lru_cache(maxsize=256)
def _written_out(expr: sp.Expr, first: int, last: int) -> sp.Expr:
    inner = expr.func(expr.function, *expr.limits[:-1]) if expr.limits[:-1] else expr.function
    terms = (inner.xreplace({expr.limits[-1][0]: sp.Integer(k)}) for k in range(first, last + 1))
    return (sp.Add if isinstance(expr, sp.Sum) else sp.Mul)(*terms)


@_for(sp.RootSum)
def _root_sum(values: Values, expr: sp.RootSum) -> acb:
    polynomial, function, variable = expr.args
    roots = values.setting.roots.get(polynomial)
    if roots is None:
        coefficients = [values(c) for c in reversed(sp.Poly(polynomial, variable).all_coeffs())]
        if (roots := balls.roots_of(coefficients)) is None:
            raise Undecided
        if symbols_of(polynomial) - {variable} <= values.setting.fixed:
            values.setting.roots[polynomial] = roots
    result = acb(0)
    for root in roots:
        at_root = Values(values.setting, values.time, values.branches)
        at_root.known[function.variables[0]] = root
        result += at_root(function.expr)
    return result


@_for(sp.Integral)
def _integral(values: Values, expr: sp.Integral) -> acb:
    setting, (variable, *limits) = values.setting, expr.limits[-1]
    if len(limits) != 2:
        raise NotEvaluable(f"{brief(expr)} has no limits.")
    integrand = expr.func(expr.function, *expr.limits[:-1]) if expr.limits[:-1] else expr.function
    ends, time = [values(limit) for limit in limits], values.time
    if time is not None and setting.time in symbols_of(integrand) - {variable}:
        return _from_samples(
            time, [time], lambda times: _integral_at(setting, expr, integrand, times[0].real)
        )
    result = setting.integral(setting, integrand, variable, *(end.real.mid() for end in ends))
    for k, end in enumerate(ends):
        if _is_wide(end):  # it moves by at most the distance times the integrand
            given = values.branches.get((expr, k))
            inner = Values(setting.of(variable, {}), end, given)
            result += inner(integrand) * (end - end.real.mid())
            if given is None and not values.is_given:
                values.branches[expr, k] = inner.branches
    return result


def _integral_at(setting: Setting, expr: sp.Integral, integrand: sp.Expr, time: arb) -> acb:
    """An integral whose integrand holds the time, as a memory kernel does."""
    variable, *limits = expr.limits[-1]
    fixed = setting.of(variable, {setting.time: sp.Rational(str(balls.to_rational(time)))})
    ends = (Values(setting, acb(time))(limit).real.mid() for limit in limits)
    return setting.integral(fixed, integrand, variable, *ends)


def _is_wide(value: acb) -> bool:
    """Whether its radius is more than rounding."""
    return not value.is_exact() and value.rel_accuracy_bits() < flint.ctx.prec - 64


def _from_samples(time: acb | None, arguments: list[acb], function: Callable[[list[acb]], acb]) -> acb:
    """The value at the centre, with twice its largest change towards the edges as the radius."""
    centres = [argument.mid() for argument in arguments]
    result = function(centres)
    if time is None or not _is_wide(time):
        return result
    directions = (1, -1) if time.imag.is_zero() else (1, -1, 1j, -1j)
    edges = [
        function(
            [centre + argument.rad() * acb(way) for centre, argument in zip(centres, arguments, strict=True)]
        )
        for way in directions
    ]
    spread = arb(0, 2 * max(abs(edge - result).upper() for edge in edges))
    is_real = time.imag.is_zero() and all(value.imag.is_zero() for value in (result, *edges))
    return result + acb(spread, 0 if is_real else spread)


def _sampled(values: Values, expr: sp.Expr) -> acb:
    """Any other function that SymPy evaluates with mpmath."""
    if hasattr(expr, "as_ball") or (isinstance(expr, sp.CRootOf) and expr.is_real):
        return balls.evaluate(expr)
    if not isinstance(expr, sp.Function) and special.is_name(expr):
        return _undefined(values, expr)
    operands, function = special.compiled(expr)
    arguments, bits = [values(operand) for operand in operands], values.setting.bits + 32
    if not all(argument.rad() <= (0.25 if values.is_real else 2) for argument in arguments):
        raise Undecided

    def value_at(numbers: list[acb]) -> acb:
        checkpoint()
        if (
            found := function(numbers, bits)
        ) is None and not values.is_real:  # it may take real arguments only
            found = function([acb(number.real) for number in numbers], bits)
        if found is None:
            raise Undecided
        return found

    time = None if symbols_of(expr) <= values.setting.fixed else values.time
    return _from_samples(time, arguments, value_at) * arb(1, arb(2) ** (8 - bits))
