"""Cancel complex factors, as in (x - i y) / (x² + y²) = 1 / (x + i y).

The ring keeps denominators real. A real factor f that is |h|² for a complex polynomial h can be split by the
formula for the roots of a quadratic, if it is quadratic in some variable.
"""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from flint.utils.flint_exceptions import DomainError

from ..rings.tower import Poly
from .free_fraction import Formal, TooLarge

Complex = tuple[Poly, Poly]  # the real and the imaginary part


def _times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _quotient(a: Complex, b: Complex) -> Complex | None:
    """None unless it is a polynomial."""
    (real, rest), (imaginary, more) = (divmod(x, b[0] ** 2 + b[1] ** 2) for x in _times(a, (b[0], -b[1])))
    return None if rest or more else (real, imaginary)


def _halves(norm: Poly) -> list[Complex]:
    """h and its conjugate, for an irreducible polynomial that is a number times |h|²; otherwise nothing."""
    if 2 not in (degrees := list(norm.degrees())):
        return []
    slope = norm.derivative(k := degrees.index(2))
    leading = slope.derivative(k) / 2
    try:
        root = (4 * leading * norm - slope**2).sqrt()
    except (DomainError, ValueError):
        return []
    found = slope / (common := slope.gcd(root)), root / common
    for factor, count in leading.factor()[1]:
        for half in _halves(factor) * count:
            found = _quotient(found, half) or found
    if (found[0] ** 2 + found[1] ** 2).total_degree() != norm.total_degree():
        return []
    first = max(found[0].monoms() + found[1].monoms())
    x, y = found[0][first], found[1][first]
    real, imaginary = _times(found, (x / (x**2 + y**2), -y / (x**2 + y**2)))
    return [(real, imaginary), (real, -imaginary)]


def cancelled(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The expression with complex factors cancelled, if any are found. It has no new pole."""
    if not expr.has(sp.I):
        return
    try:
        formal = Formal(expr, -1, sp.exp)
    except TooLarge:
        return
    k = formal.values.index(sp.I) if sp.I in formal.values else None
    if k is None or formal.bottom.degrees()[k]:
        return
    unit = formal.context.gen(k)
    imaginary, real = divmod(formal.top % (unit**2 + 1), unit)
    top, bottom, kept = (real, imaginary), formal.bottom, []
    for factor, count in formal.bottom.factor()[1]:
        for real, imaginary in _halves(factor) * count:
            if not bottom % factor and (smaller := _quotient(top, (real, imaginary))):
                top, bottom = smaller, bottom / (real**2 + imaginary**2)
                kept.append((real, -imaginary))
    if not kept:
        return
    for turn in ((1, 0), (0, 1)):
        above, *below = (
            formal.plain(x) + sp.I * formal.plain(y) for x, y in (_times(z, turn) for z in (top, kept[0]))
        )
        below += [formal.plain(x) + sp.I * formal.plain(y) for x, y in kept[1:]]
        yield above / sp.Mul(formal.plain(bottom), *below)
