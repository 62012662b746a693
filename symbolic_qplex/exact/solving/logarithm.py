"""The principal logarithm of a real matrix, factor by factor of its characteristic polynomial.

The method is that of `exponential.py`. On the subspace of a factor q, the Jordan-Chevalley decomposition A =
S + N gives log A = log S + log(1 + N / S). The second series ends, as N is nilpotent. By Sylvester's formula,
log S is the sum of H_k(S) times the weight: the sum of z**k log(z) / q'(z) over the roots of q.

It is the only real logarithm if all eigenvalues are positive and simple (Culver, "On the existence and
uniqueness of the real logarithm of a matrix", 1966).
"""

from __future__ import annotations

from typing import NamedTuple

import mpmath
import sympy as sp

from ...errors import QplexError, brief
from ..algebra.matrices import linalg, polynomials
from ..algebra.matrices.matrix import Matrix, total
from ..algebra.matrices.polynomials import Polynomial, horner_matrices
from ..algebra.rings.scalar import Scalar
from ..deciding.regions import Constraint, is_nonnegative, region
from ..numerics import balls, floats
from .exponential import components, semisimple_part
from .waves import square_root

DIGITS = 120  # of the roots, which may lie as close together as the rounding errors of floats


class NoLogarithm(QplexError):
    """An eigenvalue is zero or negative."""


class Logarithm(NamedTuple):
    """The principal logarithm; `is_unique` if it is proved to be the only real one."""

    matrix: Matrix
    is_exact: bool
    is_unique: bool
    edges: list[Scalar]  # at whose zeros two eigenvalues meet on the negative axis


def logarithm(matrix: Matrix, is_exact: bool) -> Logarithm:
    """Exact for factors of degree one and two. Others need numbers, and are solved with mpmath."""
    terms, seen, is_unique, stays_exact = [], set(), is_exact and not matrix.free_symbols, is_exact
    edges: list[Scalar] = []
    for indices in linalg.blocks(matrix):
        block = matrix.extract(indices, indices)
        for factor, repeated, projector in components(block):
            simple = semisimple_part(block, factor, projector) if repeated else block
            key = tuple(c.expr for c in factor)
            if len(factor) <= 3 and (is_exact or sp.Tuple(*key).free_symbols):
                weights, is_real = _exact_weights(factor, edges)
            else:
                (weights, is_real), stays_exact = _numerical_weights(factor, is_exact), False
            is_unique = is_unique and is_real and not repeated and key not in seen
            seen.add(key)
            parts = [part * weights[order] for order, part in horner_matrices(factor, simple, projector)]
            parts += _nilpotent_terms(block, simple, factor, projector)
            terms.append(total(parts).placed(matrix.shape, indices, indices))
    return Logarithm(total(terms), stays_exact, is_unique, edges)


def _log(value: Scalar) -> Scalar:
    if region([Constraint(value, ">")]) is sp.false:
        raise NoLogarithm(
            f"there is no principal logarithm: the eigenvalue {brief(value.expr)} is not positive."
        )
    return Scalar.of(sp.log(value.expr))


def _exact_weights(factor: Polynomial, edges: list[Scalar]) -> tuple[list[Scalar], bool]:
    """The sums of z**k log(z) / q'(z) over the roots, and whether the roots are real."""
    if len(factor) == 2:
        return [_log(-factor[0])], True
    centre = -factor[1] / 2
    square = factor[0] - centre**2
    is_real = is_nonnegative(-square)
    if not is_real and not is_nonnegative(square):
        unit = Scalar.of(square_root(factor[0]))
        unit = unit if unit.reality_condition() is sp.true and is_nonnegative(unit) else Scalar.of(1)
        real, norm = centre / unit, factor[0] / unit**2
        slope = Scalar.of(_angle_over_gap(real.expr, norm.expr)) / unit
        edges.append(square if norm - 1 else real + 1)
        return [slope, _log(factor[0]) / 2 + centre * slope], False
    gap = Scalar.of(square_root(-square if is_real else square))
    if is_real:
        upper, lower = _log(centre + gap), _log(centre - gap)
        mean, slope = (upper + lower) / 2, (upper - lower) / (gap * 2)
    else:
        mean, slope = _log(factor[0]) / 2, Scalar.of(_argument(centre, gap)) / gap
    return [slope, mean + centre * slope], is_real


def _angle_over_gap(real: sp.Expr, norm: sp.Expr) -> sp.Expr:
    """The argument of a root over its imaginary part, on either side of critical damping."""
    square = sp.expand(norm - real**2)
    return sp.Piecewise(
        (sp.atan2(sp.sqrt(square), real) / sp.sqrt(square), square > 0),
        (
            sp.asinh(sp.sqrt(-square) / sp.sqrt(norm)) / sp.sqrt(-square),
            (square < 0) & (norm > 0) & (real > 0),
        ),
        (1 / real, sp.Eq(square, 0) & (real > 0)),
    )


def _argument(real: Scalar, imaginary: Scalar) -> sp.Expr:
    """atan2, without a positive factor that both parts share, and as a multiple of pi where it is one."""
    modulus = Scalar.of(square_root(real**2 + imaginary**2))
    if is_nonnegative(modulus) and (real.free_symbols or imaginary.free_symbols):
        real, imaginary = real / modulus, imaginary / modulus
    angle = sp.atan2(imaginary.expr, real.expr)
    if angle.is_number:
        guess = floats.recognise(float(angle.evalf(20)))
        if guess is not None and not Scalar.of(sp.sin(guess)) * real - Scalar.of(sp.cos(guess)) * imaginary:
            return guess
    return angle


def _numerical_weights(factor: Polynomial, is_exact: bool) -> tuple[list[Scalar], bool]:
    """`_exact_weights` for a factor of any degree without parameters, to `DIGITS` digits."""
    if any(c.free_symbols for c in factor):
        raise QplexError(
            f"the eigenvalues are roots of a polynomial of degree {len(factor) - 1}, so the logarithm has no "
            "closed form here. Give the parameters values with .subs(), and mpmath will compute it."
        )
    with mpmath.workdps(DIGITS):
        coefficients = balls.converge(lambda: [c.ball() for c in reversed(factor)], DIGITS)
        roots = mpmath.polyroots(coefficients, maxsteps=5000, extraprec=8 * DIGITS)
        noise = 0 if is_exact else floats.TOLERANCE
        for root in roots:
            if abs(root.imag) <= noise and root.real <= noise:
                raise NoLogarithm(
                    f"there is no principal logarithm: the eigenvalue {float(root.real):.6g} is not positive."
                )
        values = [mpmath.log(z) / mpmath.polyval(coefficients, z, derivative=True)[1] for z in roots]
        sums = [
            mpmath.fsum(z**k * value for z, value in zip(roots, values, strict=True))
            for k in range(len(roots))
        ]
        return [Scalar.of(sp.Rational(sp.Float(x.real, DIGITS))) for x in sums], not any(
            z.imag for z in roots
        )


def _nilpotent_terms(block: Matrix, simple: Matrix, factor: Polynomial, projector: Matrix) -> list[Matrix]:
    """The series of log(1 + N / S), which ends."""
    if simple is block:
        return []
    reciprocal = polynomials.inverse_modulo([factor[0] * 0, factor[-1]], factor)
    step = polynomials.at_matrix(reciprocal, simple, (simple - block) @ projector)
    terms: list[Matrix] = []
    power = step
    while power:
        terms.append(power / -(len(terms) + 1))
        power = power @ step
    return terms
