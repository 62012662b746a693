"""out @ exp(A t) @ start, by partial fractions of its Laplace transform out @ (z - A)^-1 @ start.

By the Cayley-Hamilton theorem the transform is a matrix of polynomials over the characteristic polynomial p,
and Horner's rule gives that numerator from products of A with `start` alone. Factors of p that the numerator
shares are cancelled first. So a mode that `start` does not excite, or that `out` does not see, costs nothing
further and never appears.

The partial fraction at a factor q**m has as its numerator the whole numerator, times the inverses of the
other factors, modulo q**m. Its inverse transform is an exponential, a damped oscillation, or a sum of
residues over the roots of q.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from ...progress import progress
from ..algebra.matrices import linalg, polynomials
from ..algebra.matrices.matrix import Matrix, Shape, stack, total
from ..algebra.matrices.polynomials import Polynomial
from ..algebra.rings.scalar import Scalar
from .exponential import exponential
from .waves import Wave, collected, derivative_terms, oscillating_terms, root_sum_wave, split_quartic

Factors = list[tuple[Polynomial, int]]


class Transform(NamedTuple):
    """A matrix of this `shape`, as `numerator` over the product of `factors`.

    Row k of `numerator` is the flattened coefficient of z**k. `annihilator` is the characteristic polynomial,
    which is the denominator before any cancelling.
    """

    shape: Shape
    numerator: Matrix
    factors: Factors
    annihilator: Polynomial

    def moments(self) -> Iterator[Matrix]:
        """The Markov parameters out @ A**k @ start, as the coefficients of its series in 1 / z.

        There are as many as the degree of `annihilator`, which is enough to determine the transform.
        """
        below, found = _expanded(self.factors), list[Matrix]()
        for k in range(len(self.annihilator) - 1):
            degree = len(below) - 1
            terms = [self.numerator.extract([degree - 1 - k])] + [
                found[k - j] * -below[degree - j] for j in range(1, min(k, degree) + 1)
            ]
            found.append(total(terms))
            yield found[-1].reshape(self.shape[0])

    def at(self, z: Scalar) -> Matrix:
        """The value at a point that is no pole."""
        if not self.factors:
            return Matrix.zeros(*self.shape)
        powers = Matrix.of([[z**k for k in range(self.numerator.shape[0])]])
        value = (powers @ self.numerator).reshape(self.shape[0])
        for factor, count in self.factors:
            value = value / linalg.require_nonzero(polynomials.value(factor, z)) ** count
        return value


def _expanded(factors: Factors) -> Polynomial:
    """The product of the factors, with their multiplicities."""
    return functools.reduce(
        polynomials.multiply, (q for q, count in factors for _ in range(count)), [Scalar.of(1)]
    )


def _mapped(function: Callable[[Polynomial], Polynomial], numerator: Matrix, height: int) -> Matrix:
    """A linear function of polynomials, applied to each column of coefficients."""
    zero, one = Scalar.of(0), Scalar.of(1)
    images = {k: function([zero] * k + [one]) for k in numerator.rows}
    entries = {(i, k): c for k, image in images.items() for i, c in enumerate(image)}
    return Matrix.from_entries((height, numerator.shape[0]), entries) @ numerator


def _divided(numerator: Matrix, divisor: Polynomial) -> tuple[Matrix, Matrix]:
    """Quotient and remainder of each column, by a monic polynomial."""
    rest, quotient = [numerator.extract([k]) for k in range(numerator.shape[0])], []
    while len(rest) >= len(divisor):
        quotient.append(lead := rest.pop())
        for k, c in enumerate(divisor[:-1], len(rest) - len(divisor) + 1):
            rest[k] = rest[k] - lead * c if lead and c else rest[k]
    nothing = Matrix.zeros(0, numerator.shape[1])
    return stack([nothing, *reversed(quotient)]), stack([nothing, *rest])


def transform(out: Matrix, matrix: Matrix, start: Matrix) -> Transform:
    """out @ (z - A)^-1 @ start, for a real A."""
    shape = (out.shape[0], start.shape[1])
    progress.info(
        "factoring the characteristic polynomial of the part that matters, of size %d", matrix.shape[0]
    )
    factors = polynomials.spectrum_factors(matrix)
    whole = _expanded(factors)
    rows = [(out @ x).reshape(1) for _, x in polynomials.horner_matrices(whole, matrix, start)]
    numerator = stack([Matrix.zeros(0, shape[0] * shape[1]), *reversed(rows)])
    kept = []
    for factor, count in factors:
        while count and not (parts := _divided(numerator, factor))[1]:
            numerator, count = parts[0], count - 1
        if count:
            kept.append((factor, count))
    return Transform(shape, numerator, kept, whole)


def inverse(found: Transform, time: sp.Expr) -> dict[Wave, Matrix]:
    """The inverse transform for generic parameters, as {wave: M} for the sum of wave(t) * M."""
    factors = [(part, count) for factor, count in found.factors for part in split_quartic(factor)]
    terms = []
    for k, (factor, count) in enumerate(factors):
        progress.info("taking the residue at factor %d of %d", k + 1, len(factors))
        for wave, row in _residue(found.numerator, factor, count, factors[:k] + factors[k + 1 :], time):
            if row:
                linalg.require_nonzero(Scalar(row.ring, row.denominator))
                terms.append((wave, row.reshape(found.shape[0])))
    return collected(terms)


def _residue(
    numerator: Matrix, factor: Polynomial, count: int, others: Factors, time: sp.Expr
) -> Iterator[tuple[Wave, Matrix]]:
    """The inverse transform of the partial fraction at factor**count, as waves with flattened matrices."""
    power = _expanded([(factor, count)])
    rest, degree = _divided(numerator, power)[1], len(power) - 1
    is_sum = len(factor) > 3 and count == 1
    weights: list[Polynomial] = []
    if is_sum and any(c.free_symbols for q, _ in [(factor, 1), *others] for c in q):
        # With parameters, the other factors are far shorter as a divisor under the sum than as an inverse.
        weights = [other for other, repeats in others for _ in range(repeats)]
    else:
        for other, repeats in others:
            reciprocal = polynomials.inverse_modulo(other, power)
            for _ in range(repeats):
                rest = _mapped(functools.partial(_times_modulo, reciprocal, power), rest, degree)
    rows: Sequence[Matrix] = [rest.extract([k]) for k in range(degree)]
    if is_sum:
        wave = root_sum_wave(factor, time, weights)
        yield from ((replace(wave, order=k), row) for k, row in enumerate(rows))
    elif len(factor) == 2:
        wave = Wave(time, rate=factor[0].expr)
        for order in range(count):  # the Taylor coefficients about the root, from the constant one up
            rest, value = _divided(rest, factor)
            yield replace(wave, power=count - 1 - order), value / sp.factorial(count - 1 - order)
    elif count == 1:
        yield from oscillating_terms(factor, time, rows[1], rows[0] - rows[1] * (factor[1] / 2))
    else:
        # A repeated factor of degree two or more. Entry k of the last column of exp(C t), for the companion
        # matrix C of `power`, is the inverse transform of z**k / power.
        entries = {(k, k + 1): 1 for k in range(degree - 1)} | {
            (degree - 1, k): -c for k, c in enumerate(power[:-1])
        }
        for wave, matrix in exponential(Matrix.from_entries((degree, degree), entries), time).items():
            yield wave, matrix.transpose().extract([degree - 1]) @ rest


def _times_modulo(first: Polynomial, modulus: Polynomial, second: Polynomial) -> Polynomial:
    return polynomials.divide(polynomials.multiply(first, second), modulus)[1]


def residuals(
    terms: dict[Wave, Matrix], annihilator: Polynomial, moments: Iterator[Matrix]
) -> Iterator[Matrix]:
    """What must vanish for the sum of waves to solve p(d/dt) f = 0 with the derivatives `moments` at 0.

    Here p is the `annihilator`. Each wave's derivative is also compared with SymPy's, of the printed
    function.
    """
    time = sp.Dummy("t", real=True)
    terms = {replace(wave, time=time): matrix for wave, matrix in terms.items()}
    weighted: list[tuple[Wave, Matrix]] = []
    starts = functools.cache(lambda wave: Scalar.of(wave.expr.xreplace({time: 0})))
    for order, coefficient in enumerate(annihilator):
        weighted += [(wave, matrix * coefficient) for wave, matrix in terms.items()]
        if order < len(annihilator) - 1:
            yield total([-next(moments), *(matrix * starts(wave) for wave, matrix in terms.items())])
            terms = collected(derivative_terms(terms))
    sums = collected(weighted)
    yield from sums.values()
    yield from (wave.mismatch() for wave in sums)
