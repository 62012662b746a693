"""The same matrix, rewritten to suit the domain on which it is real.

A ring takes each radical, exponential, cosine and sine to be real, and that defines its domain. Two
corrections are made here.

- `real_form` widens the domain. cos(x) and sin(x)/x are real wherever x² is, also for imaginary x, as beyond
  critical damping. There they are not bounded by 1. So before signs are judged, these and their hyperbolic
  counterparts become opaque real values.
- `on_common_domain` uses the domain to find relations. Where sqrt(x) is real, |x| is x, and sqrt(x y) is
  sqrt(x) sqrt(y).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from ..expressions.atoms import factored
from ..expressions.realness import EvenFunction, holds_i, is_real_everywhere, known_sign, where_real
from ..rings.scalar import Scalar
from ..rings.tower import Poly
from .matrix import Matrix


def _may_turn_imaginary(angle: sp.Expr) -> bool:
    return bool(where_real(sp.expand_mul(angle**2)) != where_real(angle))


def _even_parts(angle: sp.Expr, unit: sp.Expr = sp.S.One) -> tuple[sp.Expr, sp.Expr]:
    """cos and sin of the angle; with the unit i, cosh and sinh."""
    square, positive = sp.expand_mul(angle**2), -angle if angle.could_extract_minus_sign() else angle
    return EvenFunction(sp.cos(unit * positive), square), angle * EvenFunction(
        sp.sinc(unit * positive), square
    )


def _evened(expr: sp.Expr) -> sp.Expr:
    """The expression with `_even_parts` for each cosine or sine whose angle may be imaginary."""
    if isinstance(expr, EvenFunction) or not expr.args or not expr.has(sp.cos, sp.sin, sp.cosh, sp.sinh):
        return expr
    if isinstance(expr, sp.cos | sp.sin | sp.cosh | sp.sinh) and _may_turn_imaginary(expr.args[0]):
        parts = _even_parts(expr.args[0], sp.S.One if isinstance(expr, sp.cos | sp.sin) else sp.I)
        return parts[isinstance(expr, sp.sin | sp.sinh)]
    return expr.func(*map(_evened, expr.args))


def rewritten(matrix: Matrix, values: Sequence[sp.Expr], growths: Sequence[int] = ()) -> Matrix:
    """The matrix at other values of the generators. The exponentials `growths` become cosh + sinh."""
    ring = matrix.ring
    spans = {i: [int(m[i]) for m in matrix.denominator.monoms()] for i in growths}
    centres = {i: sp.Rational(min(span) + max(span), 2) for i, span in spans.items()}

    def written(poly: Poly) -> sp.Expr:
        terms = []
        for exponents, coefficient in poly.terms():
            rest = ring.context.term(
                coefficient, tuple(0 if i in centres else e for i, e in enumerate(exponents))
            )
            angles = [(int(exponents[i]) - centre) * values[i].exp for i, centre in centres.items()]
            hyperbolic = (sum(_even_parts(angle, sp.I)) for angle in angles if angle)
            terms.append(sp.Mul(ring.plain_expression(rest, values), *hyperbolic))
        return sp.Add(*terms)

    bottom = written(matrix.denominator)
    entries = matrix.entrywise(lambda poly: written(poly) / bottom)
    return Matrix.from_entries(
        matrix.shape, {(i, j): x for i, row in entries.items() for j, x in row.items()}
    )


def real_form(matrix: Matrix) -> Matrix:
    """The same matrix, written in `EvenFunction`s of each angle that may be imaginary."""
    if matrix.reality_condition() is sp.true:
        return matrix
    old, used = [variable.expr for variable in matrix.ring.variables], matrix.used()
    values = [_evened(value) if i in used else value for i, value in enumerate(old)]
    plain = matrix if values == old else rewritten(matrix, values)
    if growths := [i for i in used if isinstance(values[i], sp.exp) and _may_turn_imaginary(values[i].exp)]:
        hyperbolic = rewritten(matrix, values, growths)
        if hyperbolic.reality_condition() != plain.reality_condition():
            return hyperbolic
    return plain


def real_scalar(value: Scalar) -> Scalar:
    """`real_form` of one value."""
    return value if value.reality_condition() is sp.true else real_form(Matrix.of([[value]]))[0, 0]


def in_plain_sympy(expr: sp.Basic) -> Any:
    """An expression or a condition with each `EvenFunction` replaced by its value."""
    while parts := expr.atoms(EvenFunction):
        with sp.evaluate(False):
            expr = expr.xreplace({part: part.args[0] for part in parts})
    return expr


def on_common_domain(matrices: Sequence[Matrix]) -> list[Matrix]:
    """The matrices, simplified on the domain where all their roots are real.

    A radicand is not negative there, so it can be taken out of other roots and of absolute values.
    """
    domain = sp.And(*(matrix.reality_condition() for matrix in matrices))
    radicands = {sp.expand(part.lhs) for part in sp.And.make_args(domain) if isinstance(part, sp.Ge | sp.Gt)}

    def sign_of(factor: sp.Expr) -> int:
        return next((sign for sign in (1, -1) if sp.expand(sign * factor) in radicands), 0)

    def split(base: sp.Expr, power: sp.Rational) -> sp.Expr:
        content, factors = factored(base)
        half = sp.Mul(*(f ** (n // 2) for f, n in factors if n % 2 == 0))
        factors = [(half, 2), *((f, n) for f, n in factors if n % 2)] if sign_of(half) else factors
        signed = [(sign * f, sign, n) for f, n in factors if (sign := sign_of(f))]
        if not signed or [n for f, n in factors if not known_sign(f)] == [1]:
            return base**power
        rest = sp.Mul(
            content,
            *(f**n for f, n in factors if not sign_of(f)),
            *(sp.Integer(s) ** n for _, s, n in signed),
        )
        return sp.Mul(rest**power, *(f ** (n * power) for f, _, n in signed))

    def resolved(expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, sp.Abs) and not holds_i(expr.args[0]):
            return split(resolved(expr.args[0]) ** 2, sp.S.Half) if is_real_everywhere(expr.args[0]) else expr
        if expr.is_Pow and expr.exp.is_Rational and not expr.exp.is_Integer and expr.free_symbols:
            return split(resolved(expr.base), expr.exp)
        is_plain = expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp | sp.cos | sp.sin)
        return expr.func(*map(resolved, expr.args)) if is_plain else expr

    found = []
    for matrix in matrices:
        old, used = [variable.expr for variable in matrix.ring.variables], matrix.used() if radicands else ()
        values = [resolved(value) if i in used else value for i, value in enumerate(old)]
        found.append(matrix if values == old else matrix.respelt(rewritten(matrix, values)))
    return found
