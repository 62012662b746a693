"""The one routine that shortens a result, for Python, the terminal and LaTeX alike.

It is a greedy search. Each round applies one identity from `identities.py`, arranges every outcome by
`free_fraction.py` and `arranging.py`, and keeps the form with the fewest operations. No step brings a new
pole. The search is heuristic, but its result is used only if the ring proves it equal to the original.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator

import sympy as sp

from ....budget import if_possible
from ..matrices.matrix import Matrix
from ..rings.scalar import Scalar
from . import complex_factors
from .free_fraction import Formal, TooLarge
from .identities import MAX_ANGLES, WAVES, has_root, respellings

MAX_PARTS = 2500  # a longer expression is left as it is
MAX_RESPELT_PARTS = 400  # and one beyond this is only arranged
MAX_SHORT_PARTS = 100

_OPAQUE = (sp.RootSum, sp.Integral, sp.Piecewise, sp.Derivative)
_RATIOS = ((sp.sin, sp.cos, sp.tan), (sp.sinh, sp.cosh, sp.tanh), (sp.cosh, sp.sinh, sp.coth))


def _exceeds(expr: sp.Expr, count: int) -> bool:
    return next(itertools.islice(sp.preorder_traversal(expr), count, None), None) is not None


def _length(expr: sp.Expr) -> float:
    """The number of operations, with a discount for repeated angles.

    Ties go to a squared sine or cosine, as in Rabi's formula, then to cosh and sinh, then to fewer symbols.
    """
    squares = sum(isinstance(power.base, sp.sin | sp.cos) and power.exp == 2 for power in expr.atoms(sp.Pow))
    atoms = sum(part.is_Atom + part.is_Symbol for part in sp.preorder_traversal(expr))
    ties = 0.4 * bool(squares) + 0.2 * expr.has(sp.cosh, sp.sinh) - atoms / 2000
    return float(sp.count_ops(expr) - _repeated(expr) / 4 - ties)


def _repeated(expr: sp.Expr) -> int:
    """The operations in repeats of an angle that holds a root, which a reader takes in at a glance."""
    angles = [x.args[0] for x in sp.preorder_traversal(expr) if isinstance(x, WAVES)]
    return sum((n - 1) * sp.count_ops(x) for x, n in Counter(angles).items() if n > 1 and has_root(x))


def _exponential(growth: sp.Expr) -> sp.Expr:
    return sp.exp(_shortest(growth) if growth.is_Add else growth)


def _with_ratios(expr: sp.Expr) -> sp.Expr:
    """With tan, tanh and coth for the quotients that they stand for."""

    def ratio(product: sp.Expr) -> sp.Expr:
        for above, below, whole in _RATIOS:
            powers = product.as_powers_dict()
            for base, n in powers.items():
                if isinstance(base, above) and n.is_positive and powers.get(below(*base.args)) == -n:
                    product *= (whole(*base.args) * below(*base.args) / base) ** n
        return product

    return expr.replace(lambda x: x.is_Mul and x.has(sp.sin, sp.sinh), ratio)


def _with_squares(expr: sp.Expr) -> sp.Expr:
    """(1 - cos x)(1 + cos x) as sin² x, and then sin x cos x as a double angle, where that is shorter."""

    def merged(product: sp.Expr) -> sp.Expr:
        for call in sorted(product.atoms(sp.cos), key=sp.default_sort_key):
            (x,), best = call.args, product
            for sign in (1, -1):
                if (
                    product.as_powers_dict().get(sign * (1 - call))
                    == product.as_powers_dict().get(1 + call)
                    == 1
                ):
                    product = sp.Mul(
                        sign,
                        sp.sin(x) ** 2,
                        *(f for f in product.args if f not in (sign * (1 - call), 1 + call)),
                    )
            powers, options = product.as_powers_dict(), [product]
            if (n := powers.get(call)) and n == powers.get(sp.sin(x)):
                options.append(product * (sp.sin(2 * x) / (2 * call * sp.sin(x))) ** n)
            product = min(best, *options, key=_length)
        return product

    return expr.replace(lambda x: x.is_Mul and x.has(sp.cos), merged)


def _arrangements(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The expression arranged with its divisors where they stand, and perhaps over one denominator.

    One denominator is tried if the expression is short, or has several divisors and no waves. Exponentials
    are then tried both as decays and as growths.
    """
    divisors = {power.base for power in expr.atoms(sp.Pow) if power.exp.is_negative}
    is_short, has_growth = not _exceeds(expr, MAX_SHORT_PARTS), expr.has(sp.exp)
    is_joined = (is_short and bool(divisors or has_growth)) or (len(divisors) > 1 and not expr.has(*WAVES))
    for sign in (0, -1, 1)[: 1 + is_joined * (1 + has_growth)]:
        with contextlib.suppress(TooLarge):
            yield Formal(expr, sign, _exponential).arranged()


def _terms(expr: sp.Expr) -> float:
    """The number of terms when multiplied out. An identity that raises it is not worth arranging."""
    try:
        formal = Formal(expr, 1, sp.exp)
    except TooLarge:
        return math.inf
    return len(formal.top) + len(formal.bottom)


def _differ(a: sp.Expr, b: sp.Expr) -> bool:
    """Whether the two differ as polynomials in their parts, so that arranging could give something new."""
    try:
        return bool(Formal(sp.Add(a, -b, evaluate=False), 0, sp.exp).top)
    except TooLarge:
        return False


def _best(expr: sp.Expr) -> sp.Expr:
    return min([expr, *_arrangements(expr)], key=_length)


def _inside_out(expr: sp.Expr) -> sp.Expr:
    """With the arguments of functions, and long divisors, shortened."""
    if isinstance(expr, WAVES):
        return expr.func(_shortest(expr.args[0]))
    if expr.is_Pow and expr.exp.is_Integer and expr.exp < 0:
        return _shortest(expr.base) ** expr.exp
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        parts = tuple(map(_inside_out, expr.args))
        return expr if parts == expr.args else expr.func(*parts)
    return expr


@functools.lru_cache(maxsize=2048)
def _shortest(expr: sp.Expr) -> sp.Expr:
    if expr.is_Atom or not expr.free_symbols or (expr.is_Mul and all(part.is_Atom for part in expr.args)):
        return expr
    best = _best(_inside_out(expr))
    rounds = 0 if _exceeds(expr, MAX_RESPELT_PARTS) else MAX_ANGLES
    for _ in range(rounds):
        most = _terms(best)
        respelt = respellings(best, _exponential)
        options = [_with_ratios(_best(x)) for x in respelt if _terms(x) <= most and _differ(x, best)]
        if (better := min([best, *options], key=_length)) is best:
            break
        best = better
    return min(expr, best, _with_ratios(best), _with_squares(best), key=_length)


def with_normal_arguments(expr: sp.Expr) -> sp.Expr:
    """The expression with the arguments of its waves in normal form.

    The ring takes cos(a) and cos(b) to be unrelated if a and b are spelt differently, even where they are
    equal.
    """
    if not (calls := [call for call in expr.atoms(*WAVES) if _is_involved(call.args[0])]):
        return expr
    arguments = Matrix.of([[call.args[0] for call in calls]])  # in one ring, so that equal ones look the same
    parts = (arguments[0, k].parts() for k in range(len(calls)))  # so that each has its own denominator
    normal = (real.expr + sp.I * imaginary.expr for real, imaginary in parts)
    return expr.xreplace({call: call.func(argument) for call, argument in zip(calls, normal, strict=True)})


def _is_involved(argument: sp.Expr) -> bool:
    has_fraction = any(power.exp.is_negative and power.base.is_Add for power in argument.atoms(sp.Pow))
    return bool(has_fraction or argument.has(sp.Function)) and not argument.has(*_OPAQUE)


def is_same(new: sp.Expr, old: sp.Expr) -> bool:
    """Whether the ring proves them equal."""
    with if_possible():
        return not Scalar.of(new - old) or not Scalar.of(with_normal_arguments(new - old))
    return False


def shortened(expr: sp.Expr) -> sp.Expr:
    """The same value in fewer operations, if a way is found."""
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((shortened(value), condition) for value, condition in expr.args))
    if not is_within_reach(expr):
        return expr
    parts = sorted(expr.atoms(*_OPAQUE), key=sp.default_sort_key)
    hidden = {part: sp.Symbol(f"part {k}", real=True) for k, part in enumerate(parts)}
    old = expr.xreplace(hidden)
    new = _shortest(old)
    new = min([new, *map(_best, complex_factors.cancelled(new))], key=_length)
    if any(new.has(call**2) and new.has(sp.sin(*call.args) ** 2) for call in new.atoms(sp.cos)):
        with if_possible():
            new = min(new, _shortest(Scalar.of(new).expr), key=_length)  # the ring uses cos² + sin² = 1
    if new == old or sp.count_ops(new) > sp.count_ops(old) or not is_same(new, old):
        return expr
    return new.xreplace({name: part for part, name in hidden.items()})


def is_within_reach(expr: sp.Expr) -> bool:
    """Whether it is an exact formula that is short enough to be worked on."""
    return not (expr.is_Atom or _exceeds(expr, MAX_PARTS) or expr.has(sp.Float) or not expr.free_symbols)
