"""The scalar functions of time that a matrix exponential is made of, and sums of them times matrices.

A factor of the characteristic polynomial gives an exponential if it is linear, a damped cosine and sine if it
is quadratic, and else a sum over its roots. The span of these waves, with powers of the time, is closed under
differentiation. So a closed form can be proved by comparing the matrix in front of each wave.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from ...budget import OutOfReach
from ..algebra.expressions.atoms import MAX_POWER
from ..algebra.matrices.matrix import Matrix, total
from ..algebra.matrices.polynomials import Polynomial
from ..algebra.rings.ring import to_sympy
from ..algebra.rings.scalar import Scalar
from ..deciding.regions import is_nonnegative
from .rootsum import Coefficients, exponential_sum

_FUNCTIONS = {"cos": sp.cos, "sin": sp.sin, "cosh": sp.cosh, "sinh": sp.sinh}


@dataclass(frozen=True)
class Wave:
    """time**power * exp(-rate * time) * f, where f is, by `kind`:

    exp          1
    cos, cosh    that function of frequency * time
    sin, sinh    the same, divided by the frequency if that is a radical of parameters
    roots        `exponential_sum(polynomial, order, time, weights)`
    case         1 where `time`, which is then a condition, holds, and else 0; it is case number `order`
                 of some that cover the condition `extent`
    """

    time: sp.Expr
    kind: str = "exp"
    rate: sp.Expr = sp.S.Zero
    frequency: sp.Expr = sp.S.Zero
    divided: bool = False
    polynomial: Coefficients = ()
    weights: tuple[Coefficients, ...] = ()
    order: int = 0
    power: int = 0
    extent: sp.Basic = sp.true

    def written(self, rate: sp.Expr, frequency: sp.Expr, roots: sp.Expr | None = None) -> sp.Expr:
        """The function, with its constants or its sum over roots spelt as given."""
        if self.kind == "case":
            return sp.Piecewise((1, self.time), (0, True))
        if self.time.has(sp.log):
            _require_moderate_powers(rate * self.time)
        envelope = self.time**self.power * sp.exp(-(rate * self.time))
        if self.kind == "roots":
            return envelope * (roots or exponential_sum(self.polynomial, self.order, self.time, self.weights))
        if self.kind == "exp":
            return envelope
        return envelope * _FUNCTIONS[self.kind](frequency * self.time) / (frequency if self.divided else 1)

    @cached_property
    def expr(self) -> sp.Expr:
        """The function as plain SymPy."""
        return self.written(self.rate, self.frequency)

    def derivative(self) -> list[tuple[sp.Expr, Wave]]:
        """The time derivative, as a combination of waves."""
        terms = [(-self.rate, self)]
        if self.power:
            terms.append((sp.Integer(self.power), replace(self, power=self.power - 1)))
        if self.kind == "roots" and self.order < len(self.polynomial) - 2:
            terms.append((sp.S.One, replace(self, order=self.order + 1)))
        elif self.kind == "roots":
            terms += [(-c, replace(self, order=k)) for k, c in enumerate(self.polynomial[:-1])]
        elif self.kind in ("sin", "sinh"):
            cosine = replace(self, kind=self.kind.replace("sin", "cos"), divided=False)
            terms.append((sp.S.One if self.divided else self.frequency, cosine))
        elif self.kind != "exp":
            divided = is_radical(self.frequency)
            sine = replace(self, kind=self.kind.replace("cos", "sin"), divided=divided)
            terms.append(((-1 if self.kind == "cos" else 1) * self.frequency ** (1 + divided), sine))
        return terms

    def mismatch(self) -> Matrix:
        """SymPy's derivative of the printed function, less `derivative`. The time must be a symbol."""
        parts = (weight * part.expr for weight, part in self.derivative())
        return Matrix.of([[self.expr.diff(self.time) - sp.Add(*parts)]])


def collected(terms: Iterable[tuple[Wave, Matrix]]) -> dict[Wave, Matrix]:
    """A sum of wave * matrix, with the matrices of equal waves added up."""
    groups: dict[Wave, list[Matrix]] = {}
    for wave, matrix in terms:
        groups.setdefault(wave, []).append(matrix)
    return {wave: total(parts) for wave, parts in groups.items()}


def derivative_terms(terms: dict[Wave, Matrix]) -> Iterator[tuple[Wave, Matrix]]:
    """The terms of the time derivative of a sum of wave * matrix. A wave may come more than once."""
    for wave, matrix in terms.items():
        for weight, part in wave.derivative():
            yield part, matrix * weight


def _require_moderate_powers(exponent: sp.Expr) -> None:
    """SymPy turns exp(n log 2) into the integer 2**n, in one step that no budget can interrupt."""
    for term in sp.Add.make_args(sp.expand_mul(exponent)):
        count, rest = term.as_coeff_Mul()
        if isinstance(rest, sp.log) and abs(count) > MAX_POWER:
            raise OutOfReach(f"the closed form holds a power above {MAX_POWER:,}", "Use evalf or lambdify.")


def is_radical(frequency: sp.Expr) -> bool:
    """Whether the frequency is the square root of something with parameters."""
    return bool(frequency.is_Pow and frequency.exp == sp.S.Half and frequency.free_symbols)


def oscillation(quadratic: Polynomial, time: sp.Expr) -> tuple[Wave, Wave]:
    """The cosine and sine waves of a monic quadratic; hyperbolic if its roots are proved real."""
    rate = quadratic[1] / 2
    square = quadratic[0] - rate**2
    hyperbolic = is_nonnegative(-square)
    frequency = square_root(-square if hyperbolic else square)
    cos, sin = ("cosh", "sinh") if hyperbolic else ("cos", "sin")
    return Wave(time, cos, rate.expr, frequency), Wave(time, sin, rate.expr, frequency, is_radical(frequency))


def oscillating_terms(
    quadratic: Polynomial, time: sp.Expr, value: Matrix, slope: Matrix
) -> list[tuple[Wave, Matrix]]:
    """exp(-r t) (value cos(w t) + slope sin(w t) / w), for the monic quadratic (z + r)² + w²."""
    cos, sin = oscillation(quadratic, time)
    return [(cos, value), (sin, slope if sin.divided else slope / Scalar.of(sin.frequency))]


def root_sum_wave(factor: Polynomial, time: sp.Expr, weights: Sequence[Polynomial]) -> Wave:
    """The sum of exp(z t) / (w(z) q'(z)) over the roots of the factor q; w is the product of `weights`."""
    polynomial, *divisors = (tuple(c.expr for c in each) for each in (factor, *weights))
    return Wave(time, "roots", polynomial=polynomial, weights=tuple(divisors))


def split_quartic(factor: Polynomial) -> list[Polynomial]:
    """A quartic as two real quadratics, if it is biquadratic about the mean of its roots; else as it is.

    With y = z + shift it is y⁴ + middle y² + constant. It is split only where the square roots that this
    takes are proved real.
    """
    if len(factor) != 5:
        return [factor]
    shift = factor[3] / 4
    middle = factor[2] - shift**2 * 6
    constant = factor[0] - middle * shift**2 - shift**4
    square = middle**2 / 4 - constant
    if factor[1] - middle * shift * 2 - shift**3 * 4:
        return [factor]
    if not square.free_symbols and square.sign() == -1:  # y² is not real, so the roots are y = ±a ± i b
        norm = Scalar.of(square_root(constant))
        width = Scalar.of(square_root(norm * 2 - middle))
        return [[shift**2 + shift * w + norm, shift * 2 + w, factor[4]] for w in (width, -width)]
    if not is_nonnegative(square):
        return [factor]
    root = Scalar.of(square_root(square))
    return [[shift**2 + middle / 2 + root * sign, shift * 2, factor[4]] for sign in (-1, 1)]


def square_root(value: Scalar) -> sp.Expr:
    """One of the two square roots: without a radical of parameters where the value is a square."""
    ring = value.ring
    if not value.free_symbols:
        return (
            sp.sqrt(value.expr)
            if value.expr.is_Rational
            else sp.expand_mul(sp.sqrtdenest(sp.sqrt(value.expr)))
        )
    top = value.top * value.bottom
    for index in (
        None,
        *(i for i, variable in enumerate(ring.variables) if variable.degree == 2 and not variable.is_number),
    ):
        gen = ring.one if index is None else ring.gens[index]
        content, factors = (top * ring.reduce(gen**2)).factor()
        if all(count % 2 == 0 or ring.is_number(factor) for factor, count in factors):
            root, rest = Scalar(ring, ring.one, gen * value.bottom), Scalar.of(to_sympy(content))
            for factor, count in factors:
                root, rest = (
                    root * Scalar(ring, factor) ** int(count // 2),
                    rest * Scalar(ring, factor) ** int(count % 2),
                )
            if rest.sign() == 1:
                found = (root * square_root(rest)).expr
                return -found if found.could_extract_minus_sign() else found
    whole = sp.expand_mul(value.expr) if len(value.bottom) == 1 and len(value.top) > 1 else value.expr
    return sp.Pow(whole, sp.S.Half, evaluate=whole.is_Add)
