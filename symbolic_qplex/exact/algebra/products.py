"""Products of matrices of polynomials, by whichever of two methods is cheaper.

Sparse or richly symbolic factors are multiplied entry by entry. Dense factors with few monomials are
split into one integer matrix per monomial, and FLINT multiplies those.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from flint import fmpz_mat

from ...budget import checkpoint
from .ring import Ring
from .tower import Poly, bounded_product

MAX_LAYERS = 64

Rows = dict[int, dict[int, Any]]
Shape = tuple[int, int]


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

    matrices: dict[tuple[int, ...], fmpz_mat]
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
                    sums[j].iadd(times(b))  # the sum is a product of this loop, which nothing shares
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
    texts = {key: str(poly) for key, poly in matrix.distinct.items()}  # far quicker to get than the terms
    different = {text: matrix.distinct[key] for key, text in texts.items()}
    terms = {text: list(poly.terms()) for text, poly in different.items()}
    scale = math.lcm(*{int(c.q) for entry in terms.values() for _, c in entry})
    height, width = matrix.shape
    flat: dict[tuple[int, ...], list[int]] = defaultdict(lambda: [0] * (height * width))
    slots = {text: [(flat[m], int(c * scale)) for m, c in entry] for text, entry in terms.items()}
    for i, row in matrix.rows.items():
        for j, poly in row.items():
            for layer, coefficient in slots[texts[id(poly)]]:
                layer[i * width + j] = coefficient
    return Layers({m: fmpz_mat(height, width, layer) for m, layer in flat.items()}, scale)


def _layered_product(ring: Ring, left: Layers, right: Layers) -> Layers:
    raw: dict[tuple[int, ...], fmpz_mat] = {}
    for m, a in left.matrices.items():
        checkpoint()
        for n, b in right.matrices.items():
            key = tuple(x + y for x, y in zip(m, n, strict=True))
            raw[key] = raw[key] + a * b if key in raw else a * b
    reduced = {key: list(ring.reduce(ring.context.term(exp_vec=key)).terms()) for key in raw}
    scale = math.lcm(*{int(c.q) for terms in reduced.values() for _, c in terms})
    result: dict[tuple[int, ...], fmpz_mat] = {}
    for key, matrix in raw.items():
        for m, c in reduced[key]:
            term = matrix * int(c * scale)
            result[m] = result[m] + term if m in result else term
    return Layers({m: matrix for m, matrix in result.items() if matrix}, left.scale * right.scale * scale)


def merged(ring: Ring, layers: Mapping[tuple[int, ...], Iterable[int]], scale: int, width: int) -> Rows:
    """Rows of polynomials, from each monomial's integer coefficients in row-major order."""
    monomials = list(layers)
    known: dict[tuple[int, ...], Poly] = {}
    rows: Rows = {}
    flat = zip(*layers.values(), strict=True)
    for position, coefficients in enumerate(flat):
        poly = known.get(coefficients)
        if poly is None:
            terms = {m: c for m, c in zip(monomials, coefficients, strict=True) if c}
            poly = known[coefficients] = ring.context.from_dict(terms) / scale
        if poly:
            rows.setdefault(position // width, {})[position % width] = poly
    return rows
