"""NumPy arrays that carry an estimate of their own error (a running error analysis).

`lambdify` works in these, and goes to ball arithmetic at the points where the error is too large.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ...budget import checkpoint
from ...errors import QplexError, brief

EPSILON = 2.0**-52
TINY = 2.0**-1022  # what an underflow may hide
TAYLOR_TERMS = 18  # for a norm up to 1


class Estimate(NamedTuple):
    """Values, each with about the most by which it is off. NaN in either means that it is unknown."""

    value: Any
    error: Any

    def map(self, function: Callable[[Any], Any]) -> Estimate:
        """After a rearrangement of the entries."""
        return Estimate(function(self.value), function(self.error))

    def where(self, condition: Any, other: Estimate) -> Estimate:
        """These where the condition holds, and the other ones elsewhere."""
        import numpy as np

        return Estimate(*(np.where(condition, a, b) for a, b in zip(self, other, strict=True)))


UNKNOWN = Estimate(float("nan"), float("nan"))

Estimator = Callable[..., Estimate]


def times(a: Estimate, b: Estimate, multiply: Callable[[Any, Any], Any] = operator.mul) -> Estimate:
    """The product, by any bilinear operation that only multiplies and adds."""
    sizes = abs(a.value), abs(b.value)
    error = multiply(sizes[0], b.error + EPSILON * sizes[1]) + multiply(a.error, sizes[1] + b.error)
    return Estimate(multiply(a.value, b.value), error)


def matrix_product(a: Estimate, b: Estimate) -> Estimate:
    """Of two stacks of matrices."""
    return times(a, b, operator.matmul)


def _plus(a: Estimate, b: Estimate) -> Estimate:
    value = a.value + b.value
    return Estimate(value, a.error + b.error + EPSILON * abs(value))


def _scalar_product(a: Estimate, b: Estimate) -> Estimate:
    value, error = times(a, b)
    return Estimate(value, error + TINY * ((a.value != 0) & (b.value != 0)))


def _shaken(function: Callable[..., Any], arguments: Sequence[Estimate]) -> Estimate:
    """A function's value, whose error is how far it moves when one argument moves by its own error."""
    import numpy as np

    values = [np.asarray(argument.value) for argument in arguments]
    value = function(*values)
    error = 2 * EPSILON * abs(value) + TINY * (values[0] != 0)
    for k, argument in enumerate(arguments):
        if np.any(argument.error):
            shift = np.where(argument.error != 0, argument.error + EPSILON * abs(values[k]), 0)
            for way in (1, -1, 1j, -1j) if np.iscomplexobj(values[k]) else (1, -1):
                moved = function(*values[:k], values[k] + way * shift, *values[k + 1 :])
                error = error + abs(moved - value) / 2
    return Estimate(value, error)


@functools.lru_cache(maxsize=256)
def _compiled(template: sp.Expr, count: int) -> Callable[..., Any] | None:
    try:
        return sp.lambdify(_slots(count), template, ["scipy", "numpy"])
    except (NotImplementedError, TypeError, ValueError):
        return None


@functools.cache
def _slots(count: int) -> tuple[sp.Symbol, ...]:
    return sp.symbols(f"p:{count}", cls=sp.Dummy)


class _Evaluation:
    """Expressions at arrays of values. No name that the user chose reaches generated code."""

    def __init__(self, known: dict[sp.Basic, Estimate]) -> None:
        self.known = known

    def __call__(self, expr: sp.Basic) -> Estimate:
        if (found := self.known.get(expr)) is None:
            found = self.known[expr] = self._value(expr)
        return found

    def _value(self, expr: sp.Basic) -> Estimate:
        import numpy as np

        if (number := _number(expr)) is not None:
            return number
        if expr.is_Add or expr.is_Mul:
            return functools.reduce(_plus if expr.is_Add else _scalar_product, map(self, expr.args))
        if isinstance(expr, sp.Piecewise):
            result = UNKNOWN
            for value, condition in reversed(expr.args):
                truth = self.truth(condition)
                result = UNKNOWN.where(np.isnan(truth), self(value).where(truth == 1, result))
            return result
        if expr.is_Pow and expr.exp.is_Integer:
            return _shaken(
                lambda x: x ** float(expr.exp) if np.isrealobj(x) else x ** int(expr.exp), [self(expr.base)]
            )
        if isinstance(expr, sp.Integral | sp.Sum | sp.Product | sp.RootSum | sp.Derivative | sp.Subs):
            return UNKNOWN
        if not expr.args or not all(isinstance(argument, sp.Expr) for argument in expr.args):
            return UNKNOWN
        if (function := _function_of(expr)) is None:
            return UNKNOWN
        try:
            return _shaken(function, [self(argument) for argument in expr.args if not argument.is_Rational])
        except (NameError, TypeError, ValueError):  # NumPy and SciPy lack it, or lack it for these arguments
            return UNKNOWN

    def truth(self, condition: sp.Basic) -> Any:
        """1 or 0; NaN where rounding may decide it."""
        import numpy as np

        if condition is sp.true or condition is sp.false:
            return np.float64(bool(condition))
        if isinstance(condition, sp.And | sp.Or):
            decisive, truths = (
                float(isinstance(condition, sp.Or)),
                [self.truth(part) for part in condition.args],
            )
            is_decided = functools.reduce(operator.or_, (truth == decisive for truth in truths))
            return np.where(is_decided, decisive, sum(truths) * 0 + 1 - decisive)
        if not isinstance(condition, sp.Rel):
            return np.float64("nan")
        left, right = map(self, condition.args)
        gap, error = _plus(left, Estimate(-right.value, right.error))
        signs = {"<": [-1], "<=": [-1, 0], "==": [0], "!=": [-1, 1], ">=": [0, 1], ">": [1]}[condition.rel_op]
        is_clear = (abs(np.real(gap)) > 8 * error) | (error == 0)
        return np.where(is_clear, np.isin(np.sign(np.real(gap)), signs), np.nan)


@functools.lru_cache(maxsize=4096)
def _function_of(expr: sp.Expr) -> Callable[..., Any] | None:
    """The outermost function, of its arguments that are no rational numbers."""
    places = [k for k, argument in enumerate(expr.args) if not argument.is_Rational]
    slots = dict(zip(places, _slots(len(places)), strict=True))
    return _compiled(expr.func(*(slots.get(k, x) for k, x in enumerate(expr.args))), len(places))


@functools.lru_cache(maxsize=1 << 14)
def _number(expr: sp.Basic) -> Estimate | None:
    import numpy as np

    if not expr.is_number or expr.has(sp.Integral):
        return None
    try:
        value = complex(expr.evalf(20, maxn=1000))
    except (TypeError, OverflowError):
        return UNKNOWN
    is_exact = expr.is_Rational and np.isfinite(value) and sp.Rational(value.real) == expr
    return Estimate(
        np.array(value if value.imag else value.real), 0.0 if is_exact else EPSILON * abs(value) + TINY
    )


def require_defined(exprs: Iterable[sp.Basic]) -> None:
    """Refuse an undefined function."""
    if unknown := set(itertools.chain.from_iterable(expr.atoms(AppliedUndef) for expr in exprs)):
        raise QplexError(f"{brief(unknown.pop())} is an undefined function. Give it a formula with subs.")


def _evaluation(exprs: Sequence[sp.Basic], symbols: Sequence[sp.Symbol]) -> Callable[..., _Evaluation]:
    require_defined(exprs)
    return lambda *arrays: _Evaluation({s: Estimate(x, 0.0) for s, x in zip(symbols, arrays, strict=True)})


def estimator(exprs: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Callable[..., list[Estimate]]:
    """A function from an array for each symbol to the values of the expressions."""
    start = _evaluation(exprs, symbols)
    return lambda *arrays: list(map(start(*arrays), exprs))


def truths(conditions: Sequence[sp.Basic], symbols: Sequence[sp.Symbol]) -> Callable[..., list[Any]]:
    """The same for conditions. Each is 1 or 0, and NaN where floats cannot tell."""
    start = _evaluation(conditions, symbols)
    return lambda *arrays: list(map(start(*arrays).truth, conditions))


def _balancing(sizes: Any) -> Any:
    """Powers of two d that even out the rows and columns of a[i, j] d[j] / d[i] (Osborne's iteration).

    In SI units, a reduced matrix may hold a squared frequency beside a 1.
    """
    import numpy as np

    scales, others = np.ones(sizes.shape[:-1]), sizes * (1 - np.eye(sizes.shape[-1]))
    floor = np.einsum("...ii->...i", sizes).max(axis=-1, keepdims=True) + 1
    for _ in range(16):
        balanced = others * scales[..., None, :] / scales[..., :, None]
        factors = 2.0 ** np.trunc(
            np.log2((balanced.sum(axis=-1) + floor) / (balanced.sum(axis=-2) + floor)) / 3
        )
        if (factors == 1).all():
            break
        scales = scales * factors
    return scales[..., :, None] / scales[..., None, :]


def exponential(exponent: Estimate) -> Estimate:
    """exp of a stack of matrices, by scaling and squaring.

    Each entry's error is the smaller of a running bound, which is tight for a small entry, and of the usual
    estimate from the norm, which is tight for a fast rotation.
    """
    import numpy as np

    size = exponent.value.shape[-1]
    if not size:
        return exponent
    is_known = (np.isfinite(exponent.value) & (abs(exponent.value) < 1e150)).all(axis=(-2, -1), keepdims=True)
    exponent = exponent.where(is_known, Estimate(0.0, 0.0))
    if not exponent.value.imag.any():
        exponent = Estimate(exponent.value.real, exponent.error)
    scales = _balancing(abs(exponent.value))
    exponent = exponent.map(lambda x: x / scales)
    norm, doubt = (abs(x).sum(axis=-1, keepdims=True).max(axis=-2, keepdims=True) for x in exponent)
    is_known = is_known & (norm < 2.0**30) & (doubt < 1e-3)
    halvings = np.where(is_known, np.ceil(np.log2(np.maximum(norm, 1))), 0)
    small, identity = exponent.map(lambda x: x / 2**halvings), np.eye(size)
    value, bound, sizes = identity, identity, abs(small.value) + small.error
    for k in range(TAYLOR_TERMS, 0, -1):
        checkpoint()
        value, bound = identity + small.value @ value / k, identity + sizes @ bound / k
    omitted = np.linalg.matrix_power(sizes, TAYLOR_TERMS + 1) @ bound / math.factorial(TAYLOR_TERMS + 1)
    result = Estimate(value, bound @ small.error @ bound + 2 * EPSILON * bound + omitted)
    for k in range(int(halvings.max(initial=0))):
        checkpoint()
        result = matrix_product(result, result).where(halvings > k, result)
    usual = 4 * (EPSILON * (norm + 1) + doubt) * abs(result.value).max(axis=(-2, -1), keepdims=True)
    result = Estimate(result.value, np.fmin(result.error, usual) + TINY * (value != 0))
    return result.map(lambda x: x * scales).where(is_known, UNKNOWN)
