"""Arrays with one axis of length 4 per qubit, on which small matrices act locally.

An exact array is a sum of monomials, each with an integer array, over one denominator. The integers are
machine words while a tracked bound proves that they fit, and Python's own beyond that.
"""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import flint
import numpy as np

from ..budget import checkpoint
from ..exact.algebra import numerical
from ..exact.algebra.inputs import read_matrix
from ..exact.algebra.matrix import Matrix
from ..exact.algebra.products import merged
from ..exact.algebra.ring import Ring, join, ring_of
from ..exact.algebra.scalar import Scalar
from ..exact.algebra.tower import Poly

Array = Any
Monomial = tuple[int, ...]
Entries = list[tuple[int, int, int]]  # row, column, integer

WORD = 2**62
MAX_CELLS = 2**27  # over all monomials and branches: 1 GB of machine words


class TooManyTerms(Exception):
    """An exact array would outgrow its limits."""


@functools.lru_cache(maxsize=1 << 14)
def _acting(
    matrix: Matrix, ring: Ring, source: Ring, monomial: Monomial
) -> tuple[dict[Monomial, Entries], int]:
    """The numerator of matrix * monomial, as integer matrices by monomial, over an integer."""
    (factor,) = ring.embed([source.context.term(exp_vec=monomial)], source)
    terms = [
        (i, j, m, c) for i, j, poly in matrix.in_ring(ring).items() for m, c in ring.mul(poly, factor).terms()
    ]
    scale = math.lcm(*(int(c.q) for *_, c in terms))
    found: dict[Monomial, Entries] = {}
    for i, j, m, c in terms:
        found.setdefault(tuple(map(int, m)), []).append((i, j, int(c * scale)))
    return found, scale


@functools.cache
def _slices(axes: tuple[int, ...], dimensions: int) -> list[tuple[Any, ...]]:
    """For each local index, the part of an array that has it."""
    found = []
    for digits in np.ndindex(*[4] * len(axes)):
        fixed = dict(zip(axes, digits, strict=True))
        found.append((*(fixed.get(axis, slice(None)) for axis in range(dimensions)), ...))
    return found


@dataclass(frozen=True, eq=False)
class Exact:
    """The sum of monomial * layers[monomial], over scale * denominator. No integer exceeds `bound`."""

    ring: Ring
    shape: tuple[int, ...]
    layers: dict[Monomial, Array]
    scale: int = 1
    denominator: Poly = None
    bound: int = 1

    @classmethod
    def of(cls, integers: Array) -> Exact:
        """From an array of zeros and ones."""
        ring = ring_of(frozenset())
        return cls(ring, integers.shape, {(0,) * len(ring.gens): integers}, 1, ring.one)

    def __bool__(self) -> bool:
        return any(layer.any() for layer in self.layers.values())

    @property
    def cells(self) -> int:
        """Roughly how many machine words it takes."""
        return (
            len(self.layers)
            * math.prod(self.shape)
            * (1 if self.bound < WORD else 5 + self.bound.bit_length() // 60)
        )

    @functools.cached_property
    def content(self) -> Hashable | None:
        """Equal for equal arrays of machine words."""
        if any(layer.dtype == object for layer in self.layers.values()):
            return None
        layers = tuple((m, hashlib.blake2b(layer.tobytes()).digest()) for m, layer in self.layers.items())
        return self.ring, self.scale, str(self.denominator), layers

    def _reduced(self) -> Exact:
        """In lowest terms, with the true bound."""
        common = math.gcd(
            self.scale, *(int(np.gcd.reduce(layer, axis=None)) for layer in self.layers.values())
        )
        layers = {m: np.asarray(layer // common) for m, layer in self.layers.items() if layer.any()}
        bound = max((max(int(layer.max()), -int(layer.min())) for layer in layers.values()), default=1)
        return Exact(self.ring, self.shape, layers, self.scale // common, self.denominator, bound)

    def apply(self, matrix: Matrix, axes: Sequence[int], most_layers: int = 4096) -> Exact:
        """The matrix applied to some axes."""
        checkpoint()
        ring = join(self.ring, matrix.ring)
        plans = {m: _acting(matrix, ring, self.ring, m) for m in self.layers}
        scale = math.lcm(*(own for _, own in plans.values()))
        sums: dict[tuple[Monomial, int], list[tuple[Monomial, int, int]]] = {}
        for source, (plan, own) in plans.items():
            for target, entries in plan.items():
                for i, j, c in entries:
                    sums.setdefault((target, i), []).append((source, j, c * (scale // own)))
        growth = max((sum(abs(c) for *_, c in terms) for terms in sums.values()), default=1)
        state = self._reduced() if self.bound * growth >= WORD else self
        targets, bound = {target for target, _ in sums}, state.bound * growth
        if len(targets) > most_layers or len(targets) * state.cells > MAX_CELLS * max(len(state.layers), 1):
            raise TooManyTerms
        kind = np.int64 if bound < WORD else object
        sources = {m: layer.astype(kind, copy=False) for m, layer in state.layers.items()}
        layers, parts = (
            {m: np.zeros(self.shape, kind) for m in targets},
            _slices(tuple(axes), len(self.shape)),
        )
        for (target, i), terms in sums.items():
            out = layers[target][parts[i]]
            for source, j, c in terms:
                if source in sources:
                    part = sources[source][parts[j]]
                    (np.subtract if c == -1 else np.add)(out, part if abs(c) == 1 else part * c, out=out)
        kept = {m: layer for m, layer in layers.items() if len(layers) <= 2 or layer.any()}
        denominator = ring.mul(ring.embed([self.denominator], self.ring)[0], matrix.in_ring(ring).denominator)
        return Exact(ring, self.shape, kept, state.scale * scale, denominator, bound)

    def __add__(self, other: Exact) -> Exact:
        """Both are brought to one ring and denominator by acting with multiples of the identity."""
        ring = join(self.ring, other.ring)
        below = [Scalar(x.ring, x.denominator * x.scale).in_ring(ring).top for x in (self, other)]
        common = below[0].gcd(below[1]) * math.gcd(self.scale, other.scale)
        a, b = (
            x.apply(Matrix(ring, (4, 4), {k: {k: factor} for k in range(4)}, factor), [0])
            for x, factor in ((self, below[1] / common), (other, below[0] / common))
        )
        ratio = (a.denominator * a.scale / (b.denominator * b.scale)).leading_coefficient()
        weights, layers = (int(ratio.q), int(ratio.p)), dict[Monomial, Array]()
        bound = a.bound * weights[0] + b.bound * abs(weights[1])
        for x, weight in zip((a, b), weights, strict=True):
            for m, layer in x.layers.items():
                layers[m] = layers.get(m, 0) + layer.astype(np.int64 if bound < WORD else object) * weight
        return Exact(ring, self.shape, layers, a.scale * weights[0], a.denominator, bound)

    def viewed(self, view: Callable[[Array], Array]) -> Exact:
        """The same selection or rearrangement of every layer."""
        layers = {m: view(layer) for m, layer in self.layers.items()}
        shape = view(np.broadcast_to(0, self.shape)).shape
        return Exact(self.ring, shape, layers, self.scale, self.denominator, self.bound)

    def to_matrix(self, height: int) -> Matrix:
        """The entries in row-major order, as `height` rows."""
        shape = (height, math.prod(self.shape) // height)
        flat = {m: np.ravel(layer).tolist() for m, layer in self.layers.items()}
        return Matrix(
            self.ring, shape, merged(self.ring, flat, self.scale, shape[1]), self.denominator
        ).cancelled()

    def to_floats(self) -> Floats:
        """For an array without parameters. Large integers may cancel, so those are summed exactly first."""
        if self.bound > self.scale * 1000 or self.bound >= WORD:
            return Floats(numerical.to_array(self.to_matrix(1)).real.reshape(self.shape))
        monomials = {
            0: {k: self.ring.context.term(flint.fmpq(1, self.scale), m) for k, m in enumerate(self.layers)}
        }
        weights = numerical.to_array(
            Matrix(self.ring, (1, len(self.layers)), monomials, self.denominator)
        ).real[0]
        return Floats(
            sum(
                (w * layer for w, layer in zip(weights, self.layers.values(), strict=True)),
                np.zeros(self.shape),
            )
        )


@dataclass(frozen=True, eq=False)
class Floats:
    """The same in floating point."""

    array: Array
    content = None

    def __bool__(self) -> bool:
        return bool(np.abs(self.array).max() > 1e-15)

    @property
    def cells(self) -> int:
        """How many machine words it takes."""
        return int(self.array.size)

    def apply(self, matrix: Matrix | Array, axes: Sequence[int]) -> Floats:
        """The matrix applied to some axes."""
        checkpoint()
        local = numerical.to_array(matrix).real if isinstance(matrix, Matrix) else matrix
        count = len(axes)
        moved = np.tensordot(local.reshape((4,) * 2 * count), self.array, (range(count, 2 * count), axes))
        return Floats(np.moveaxis(moved, range(count), axes))

    def __add__(self, other: Floats) -> Floats:
        return Floats(self.array + other.array)

    def viewed(self, view: Callable[[Array], Array]) -> Floats:
        """A selection or rearrangement."""
        return Floats(view(self.array))

    def to_matrix(self, height: int) -> Matrix:
        """The entries in row-major order, as `height` rows."""
        return read_matrix(np.reshape(self.array, (height, -1)), "the state").matrix
