"""How many digits the floats of a formula need, so that it gives the right numbers as it is printed.

Nearly equal rates bring large terms that cancel, and a narrow line a denominator that nearly vanishes. The
digits that are lost are those of the sum of the terms' sizes, over the size of their sum.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from ...exact.algebra.matrices.matrix import Matrix
from ...exact.algebra.matrices.to_floats import presented
from ...representation.results.solution import Solution

DIGITS = 6
WORKING = 90  # digits
MAX_SUMS, MAX_TERMS, MAX_DEGREE = 8, 200, 16

_WAVES = (sp.exp, sp.cos, sp.sin, sp.cosh, sp.sinh)


def _generic(symbols: set[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """A value near 1 for each."""
    ordered = sorted(symbols, key=sp.default_sort_key)
    return {symbol: sp.Float(1 + math.sqrt(k + 2) / 10, WORKING) for k, symbol in enumerate(ordered)}


def _value(expr: sp.Expr, point: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """0 where it has none."""
    try:
        value = expr.xreplace(point).evalf(WORKING, maxn=2 * WORKING)
    except (TypeError, ValueError):  # a condition or a step of something that is not real at this point
        return sp.S.Zero
    return value if value.is_number and value.is_finite else sp.S.Zero


def _lost(total: sp.Expr, points: list[dict[sp.Expr, sp.Expr]]) -> int:
    """The digits that cancel, against the largest value that the sum has at the points."""
    rows = [[_value(term, point) for term in total.args] for point in points]
    sizes = max(sum(abs(x).evalf() for x in row) for row in rows)
    largest = max(abs(sp.Add(*row)).evalf() for row in rows)
    return int(sp.log(sizes / largest) / math.log(10)) if largest.is_Float and largest else 0


def _lost_in_time(total: sp.Expr, point: dict[sp.Expr, sp.Expr]) -> int:
    """At the times that its own rates set. The time is the symbol that most of its waves hold."""
    arguments = {wave.args[0] for wave in total.atoms(*_WAVES) if wave.free_symbols}
    counts = Counter(symbol for argument in arguments for symbol in argument.free_symbols)
    if not counts:
        return 0
    time = max(counts, key=lambda symbol: (counts[symbol], symbol.name == "t", symbol.name))
    rates = sorted(filter(None, (abs(_value(argument, point)).evalf() for argument in arguments)))
    chosen = {rates[k] for k in (0, len(rates) // 2, -1)} if rates else {sp.S.One}
    times = [sp.Float(point[time] * k / rate, WORKING) for rate in chosen for k in (1, 3)]
    return _lost(total, [point | {time: each} for each in times])


def _lost_at_resonance(below: sp.Expr) -> int:
    """For a polynomial in one symbol, on the real axis beside each of its complex roots."""
    import numpy as np

    if len(below.free_symbols) != 1 or (polynomial := below.as_poly(*below.free_symbols)) is None:
        return 0
    coefficients = np.array([complex(c) for c in polynomial.all_coeffs()])
    if polynomial.degree() > MAX_DEGREE or not np.isfinite(coefficients).all():
        return 0
    centres = {root.real for root in np.roots(coefficients) if abs(root.imag) > 1e-9 * abs(root.real)}
    return max((_lost(below, [{polynomial.gen: sp.Float(x, WORKING)}]) for x in centres), default=0)


def _size(total: sp.Expr) -> sp.Expr:
    return max(abs(number) for number in total.atoms(sp.Float))


def needed(*values: sp.Basic) -> int:
    """The significant digits for the floats in some expressions or matrices."""
    whole = sp.Tuple(*values)
    sums = (
        [x for x in whole.atoms(sp.Add) if len(x.args) <= MAX_TERMS and x.has(sp.Float)]
        if whole.has(sp.Float)
        else []
    )
    divisors = {power.base for power in whole.atoms(sp.Pow) if power.exp.is_negative} if sums else set()
    sums = [total for total in sums if total in divisors or total.has(*_WAVES)]
    lost = 0
    for total in sorted(sums, key=lambda x: (-_size(x), sp.default_sort_key(x)))[:MAX_SUMS]:
        opaque = total.atoms(AppliedUndef, sp.Integral, sp.Sum, sp.Derivative, sp.Subs, sp.RootSum)
        known = total.xreplace({part: sp.Symbol(str(part)) for part in opaque})
        known = known.xreplace({x: sp.Float(x, WORKING) for x in known.atoms(sp.Float)})
        lost = max(lost, _lost_in_time(known, _generic(known.free_symbols)))
        lost = max(lost, _lost_at_resonance(known) if total in divisors else 0)
    return DIGITS + (lost + 1 if lost else 0)


def _largest_entries(form: Solution) -> Iterator[sp.Expr]:
    """Of each Kronecker factor, with its short names written out."""
    names = {name: value for name, value in form.definitions.items() if not isinstance(value, sp.RootSum)}
    for terms in form.terms():
        layers = [
            (function.xreplace(names), presented(matrix, False, WORKING).todok())
            for function, matrix in terms
        ]
        sizes: dict[tuple[int, int], sp.Expr] = {}
        for place, x in (item for _, entries in layers for item in entries.items()):
            sizes[place] = max([sizes.get(place, 0), *map(abs, x.atoms(sp.Number))])
        for place in sorted(sizes, key=lambda place: -sizes[place])[:2]:
            yield sp.Add(*(function * entries.get(place, 0) for function, entries in layers))


def needed_by(value: Solution | Matrix) -> int:
    """`needed`, for a closed form or for a matrix that is not exact."""
    if isinstance(value, Matrix):
        return needed(*set(presented(value, False, WORKING))) if value.free_symbols else DIGITS
    if value.is_exact or not value.map.free_symbols:
        return DIGITS
    if value.map.shape == (1, 1):
        return needed(value.in_full()[0])
    return needed(*_largest_entries(value))
