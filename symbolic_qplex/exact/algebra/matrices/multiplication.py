"""Products of matrices of polynomials, by whichever of two methods is cheaper.

Sparse or richly symbolic factors are multiplied entry by entry. Dense factors with few monomials are
split into one integer matrix per monomial, and FLINT multiplies those.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from flint import fmpq, fmpz, fmpz_mat

from ....budget import checkpoint
from ..rings.ring import Ring
from ..rings.tower import Poly, bounded_product

MAX_LAYERS = 64
FEW_LAYERS = 8  # up to here, adding terms that recur is quicker than building each entry anew

Rows = dict[int, dict[int, Any]]
Shape = tuple[int, int]
ByMonomial = dict[tuple[int, ...], fmpz_mat]


class Operand(Protocol):
    """What a product needs to know of a matrix."""

    ring: Ring
    shape: Shape
    rows: Rows

    @property
    def distinct(self) -> dict[int, Poly]:
        """The entry objects, by identity."""


class Layers(NamedTuple):
    """The sum of monomial * matrix, over `scale`."""

    matrices: ByMonomial
    scale: int


def without_zeros(rows: Rows) -> Rows:
    """The rows with zero entries and empty rows left out."""
    kept = {i: {j: poly for j, poly in row.items() if poly} for i, row in rows.items()}
    return {i: row for i, row in kept.items() if row}


def multiply(factors: Sequence[Operand]) -> Rows:
    """The numerator of the product of matrices over one ring."""
    ring = factors[0].ring
    if _layers_are_cheaper(factors):
        layers = _split(factors[0])
        for factor in factors[1:]:
            layers = _layered_product(ring, layers, _split(factor))
        flat = {m: map(int, matrix.entries()) for m, matrix in layers.matrices.items()}
        return merged(ring, flat, layers.scale, factors[-1].shape[1])
    rows = factors[0].rows
    for factor in factors[1:]:
        rows = _sparse_product(ring, rows, factor.rows)
    return rows


def _sparse_product(ring: Ring, left: Rows, right: Rows) -> Rows:
    rows: Rows = {}
    for i, row in left.items():
        checkpoint()
        sums: dict[int, Poly] = {}
        for k, a in row.items():
            times = a.__mul__ if len(a) < 50 else lambda b, a=a: bounded_product(a, b)
            for j, b in right.get(k, {}).items():
                if j in sums:
                    sums[j].iadd(times(b))  # safe in place: this loop made the object
                else:
                    sums[j] = times(b)
        rows[i] = {j: ring.reduce(poly) for j, poly in sums.items()}
    return without_zeros(rows)


def _layers_are_cheaper(factors: Sequence[Operand]) -> bool:
    """Compare rough costs in microseconds."""
    height = factors[0].shape[0]
    filled, sparse = float(sum(map(len, factors[0].rows.values()))), 0.0
    for factor in factors[1:]:
        pairs = filled * sum(map(len, factor.rows.values())) / max(factor.shape[0], 1)
        filled = min(pairs, height * factor.shape[1])
        sparse += 2.5 * pairs + 4 * filled
    if sparse < 500:
        return False
    layered, depth = 0.0, 0
    for factor in factors:
        monomials: set[tuple[int, ...]] = set()
        for poly in factor.distinct.values():
            if len(poly) > MAX_LAYERS or len(monomials) > MAX_LAYERS:
                return False
            monomials.update(poly.monoms())
        cells = factor.shape[0] * factor.shape[1]
        layered += len(monomials) * (0.15 * cells + depth * (10 + height * cells / 1500))
        depth = min(max(depth, 1) * len(monomials), 4 * MAX_LAYERS)
    return layered + 0.1 * depth * height * factors[-1].shape[1] < sparse


def _split(matrix: Operand) -> Layers:
    """The matrix as one integer matrix for each monomial, over a common integer denominator."""
    texts = {key: str(poly) for key, poly in matrix.distinct.items()}  # far quicker to get than the terms
    different = {text: matrix.distinct[key] for key, text in texts.items()}
    terms = [[], *(list(poly.terms()) for poly in different.values())]  # by value; value 0 is zero
    scale = math.lcm(*{int(c.q) for entry in terms for _, c in entry})
    by_value: dict[tuple[int, ...], list[fmpz]] = defaultdict(lambda: [fmpz(0)] * len(terms))
    for value, entry in enumerate(terms):
        for m, c in entry:
            by_value[m][value] = (c * scale).p
    numbers = {text: value for value, text in enumerate(different, 1)}
    values = {key: numbers[text] for key, text in texts.items()}
    height, width = matrix.shape
    cells = [0] * (height * width)
    for i, row in matrix.rows.items():
        start = i * width
        for j, poly in row.items():
            cells[start + j] = values[id(poly)]
    return Layers({m: fmpz_mat(height, width, [own[k] for k in cells]) for m, own in by_value.items()}, scale)


def _halves(matrices: ByMonomial, index: int) -> tuple[ByMonomial, ByMonomial] | None:
    """A and B with the same monomials, if the whole is A + g B for the generator g of this index."""
    low, high = (
        {(*m[:index], 0, *m[index + 1 :]): x for m, x in matrices.items() if m[index] == power}
        for power in (0, 1)
    )
    return (low, high) if low.keys() == high.keys() and 2 * len(low) == len(matrices) else None


def _unreduced_product(left: ByMonomial, right: ByMonomial) -> ByMonomial:
    """The product of two polynomials with matrix coefficients, before the ring's relations are applied.

    Where both are A + g B in a generator g such as i, Karatsuba's method takes three products instead of
    four.
    """
    raw: ByMonomial = {}
    for index in range(len(next(iter(left), ()))):
        if (first := _halves(left, index)) and right and (second := _halves(right, index)):
            low, high = map(_unreduced_product, first, second)
            both = _unreduced_product(*({m: a[m] + b[m] for m in a} for a, b in (first, second)))
            for m in both:
                for power, x in enumerate((low[m], both[m] - low[m] - high[m], high[m])):
                    raw[(*m[:index], power, *m[index + 1 :])] = x
            return raw
    for m, a in left.items():
        checkpoint()
        for n, b in right.items():
            key = tuple(x + y for x, y in zip(m, n, strict=True))
            raw[key] = raw[key] + a * b if key in raw else a * b
    return raw


def _layered_product(ring: Ring, left: Layers, right: Layers) -> Layers:
    """The product in normal form: each monomial is reduced once, and its matrix is shared out accordingly."""
    raw = _unreduced_product(left.matrices, right.matrices)
    reduced = {key: list(ring.reduce(ring.context.term(exp_vec=key)).terms()) for key in raw}
    scale = math.lcm(*{int(c.q) for terms in reduced.values() for _, c in terms})
    result: ByMonomial = {}
    for key, matrix in raw.items():
        for m, c in reduced[key]:
            term = matrix * int(c * scale)
            result[m] = result[m] + term if m in result else term
    return Layers({m: matrix for m, matrix in result.items() if matrix}, left.scale * right.scale * scale)


def merged(ring: Ring, layers: Mapping[tuple[int, ...], Iterable[int]], scale: int, width: int) -> Rows:
    """Rows of polynomials, from each monomial's integer coefficients in row-major order."""
    polynomial = _from_coefficients(ring, list(layers), scale)
    known: dict[tuple[int, ...], Poly | None] = {(0,) * len(layers): None}
    rows: Rows = {}
    cells = zip(*layers.values(), strict=True)
    for i in itertools.count():
        if not (line := list(itertools.islice(cells, width))):
            break
        for coefficients in set(line).difference(known):
            known[coefficients] = polynomial(coefficients)
        if row := {j: poly for j, poly in enumerate(map(known.get, line)) if poly is not None}:
            rows[i] = row
    return rows


def _from_coefficients(
    ring: Ring, monomials: list[tuple[int, ...]], scale: int
) -> Callable[[tuple[int, ...]], Poly]:
    """A function from the integers of these monomials to their sum over `scale`."""

    def at_once(coefficients: tuple[int, ...]) -> Poly:
        terms = {m: c for m, c in zip(monomials, coefficients, strict=True) if c}
        return ring.context.from_dict(terms) / scale

    @functools.cache
    def term(layer: int, coefficient: int) -> Poly:
        return ring.context.term(fmpq(coefficient, scale), monomials[layer])

    def by_terms(coefficients: tuple[int, ...]) -> Poly:
        total = ring.zero + term(0, coefficients[0])  # a new object, which nothing shares
        for layer in range(1, len(coefficients)):
            total.iadd(term(layer, coefficients[layer]))
        return total

    return by_terms if len(monomials) <= FEW_LAYERS else at_once
