"""Arrays with an axis for each qubit, on which small matrices act locally.

An axis has length 2 for amplitudes, and 4 for the mean values of I, X, Y and Z. An exact array is a sum of
monomials, each with an integer array, over one denominator. The integers are machine words while a tracked
bound proves that they fit, and Python's own beyond that.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import flint
import numpy as np

from ..budget import checkpoint
from ..exact.algebra.matrices import to_floats
from ..exact.algebra.matrices.inputs import read_matrix
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.algebra.matrices.multiplication import merged
from ..exact.algebra.rings.ring import Ring, join, ring_of
from ..exact.algebra.rings.scalar import Scalar
from ..exact.algebra.rings.tower import Poly
from .storage import MAX_BYTES, Array, TooManyTerms, digest, integers, parts, require

Monomial = tuple[int, ...]
Entries = list[tuple[int, int, int]]  # row, column, integer

MAX_LAYERS = 4096
ROUNDING = {2: 1e-12, 4: 1e-15}  # by the length of an axis: floats below this are zero


def kind_for(bound: int) -> tuple[Array, int]:
    """The type for integers up to the bound, and the bytes that one takes."""
    return integers(bound.bit_length())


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
    def of(cls, array: Array) -> Exact:
        """From an array of zeros and ones."""
        ring = ring_of(frozenset())
        return cls(ring, array.shape, {(0,) * len(ring.gens): array.astype(np.int8, copy=False)}, 1, ring.one)

    def __bool__(self) -> bool:
        return any(layer.any() for layer in self.layers.values())

    @property
    def size(self) -> int:
        """How many bytes it takes."""
        return len(self.layers) * math.prod(self.shape) * kind_for(self.bound)[1]

    @functools.cached_property
    def content(self) -> Hashable | None:
        """A key that is equal for equal arrays; None if the integers are not machine words."""
        layers = tuple((m, digest(layer)) for m, layer in self.layers.items())
        return (self.ring, self.scale, str(self.denominator), layers) if all(d for _, d in layers) else None

    def _lowest_terms(self) -> tuple[int, int]:
        """The factor that the integers share with the scale, and their true bound without it."""
        common, largest = self.scale, 0
        for layer in self.layers.values():
            checkpoint()
            common = common if common == 1 else math.gcd(common, int(np.gcd.reduce(layer, axis=None)))
            largest = max(largest, int(layer.max()), -int(layer.min()))
        return (common, largest // common) if largest else (1, 1)

    def is_definite(self, axes: tuple[int, ...]) -> bool:
        """Whether these axes have only one value."""
        shape, slices = parts(axes, self.shape)
        return sum(any(x.reshape(shape)[each].any() for x in self.layers.values()) for each in slices) == 1

    def apply(
        self, matrix: Matrix, axes: Sequence[int], room: float = MAX_BYTES, most_layers: int = MAX_LAYERS
    ) -> Exact:
        """The matrix applied to some axes, within `room` bytes."""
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
        outgrows = kind_for(self.bound * growth) != kind_for(self.bound)
        common, bound = self._lowest_terms() if outgrows else (1, self.bound)
        targets, (kind, width) = {target for target, _ in sums}, kind_for(bound * growth)
        if len(targets) > most_layers:
            raise TooManyTerms
        require(math.prod(self.shape) * width * (len(targets) + outgrows * len(self.layers) + 1), room)
        shape, slices = parts(tuple(axes), self.shape)
        sources = {
            m: (layer if common == 1 else layer // common).astype(kind, copy=False).reshape(shape)
            for m, layer in self.layers.items()
        }
        layers = {m: np.zeros(shape, kind) for m in targets}
        for (target, i), terms in sums.items():
            checkpoint()
            out = layers[target][slices[i]]
            for source, j, c in terms:
                part = sources[source][slices[j]]
                (np.subtract if c == -1 else np.add)(out, part if abs(c) == 1 else part * c, out=out)
        kept = {
            m: layer.reshape(self.shape) for m, layer in layers.items() if len(layers) == 1 or layer.any()
        }
        denominator = ring.mul(ring.embed([self.denominator], self.ring)[0], matrix.in_ring(ring).denominator)
        return Exact(ring, self.shape, kept, self.scale // common * scale, denominator, bound * growth)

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
                layers[m] = layers.get(m, 0) + layer.astype(kind_for(bound)[0]) * weight
        return Exact(ring, self.shape, layers, a.scale * weights[0], a.denominator, bound)

    def viewed(self, view: Callable[[Array], Array]) -> Exact:
        """The same selection or rearrangement of every layer."""
        layers = {m: view(layer) for m, layer in self.layers.items()}
        shape = view(np.broadcast_to(np.int8(0), self.shape)).shape
        return Exact(self.ring, shape, layers, self.scale, self.denominator, self.bound)

    def to_matrix(self, height: int) -> Matrix:
        """The entries in row-major order, as `height` rows."""
        shape = (height, math.prod(self.shape) // height)
        flat = {m: np.ravel(layer).tolist() for m, layer in self.layers.items()}
        return Matrix(
            self.ring, shape, merged(self.ring, flat, self.scale, shape[1]), self.denominator
        ).cancelled()

    def to_floats(self, room: float) -> Floats:
        """For an array without parameters. Large integers may cancel, so those are summed exactly first."""
        is_real = self.shape[0] == 4
        require(math.prod(self.shape) * (16 if is_real else 32), room)
        if self.bound >> 62 or self.bound > self.scale * 1000:
            common, bound = self._lowest_terms()
            if bound >> 900 or bound * common > self.scale * 1000:
                require(math.prod(self.shape) * (300 + 100 * len(self.layers)), room)
                total = to_floats.to_array(self.to_matrix(1)).reshape(self.shape)
                return Floats(total.real if is_real else total)
        else:
            common = 1
        monomials = {
            k: self.ring.context.term(flint.fmpq(common, self.scale), m) for k, m in enumerate(self.layers)
        }
        weights = to_floats.to_array(
            Matrix(self.ring, (1, len(monomials)), {0: monomials}, self.denominator)
        )[0]
        total = np.zeros(self.shape, float if is_real else complex)
        for weight, layer in zip(weights.real if is_real else weights, self.layers.values(), strict=True):
            layer = layer if common == 1 else layer // common
            total += weight * (layer.astype(float) if layer.dtype == object else layer)
        return Floats(total)


@dataclass(frozen=True, eq=False)
class Floats:
    """The counterpart of `Exact` in floating point."""

    array: Array
    content = None

    def __bool__(self) -> bool:
        return bool(np.abs(self.array).max() > ROUNDING[self.shape[0]])

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the axes."""
        return tuple(self.array.shape)

    @property
    def size(self) -> int:
        """How many bytes it takes."""
        return int(self.array.nbytes)

    def apply(self, matrix: Matrix | Array, axes: Sequence[int], room: float = MAX_BYTES) -> Floats:
        """The matrix applied to some axes, within `room` bytes."""
        checkpoint()
        require(2 * self.size, room)
        local = to_floats.to_array(matrix).real if isinstance(matrix, Matrix) else matrix
        order = [*axes, *(k for k in range(self.array.ndim) if k not in axes)]
        product = local @ self.array.transpose(order).reshape(len(local), -1)
        return Floats(product.reshape(self.shape).transpose(sorted(range(len(order)), key=order.__getitem__)))

    def __add__(self, other: Floats) -> Floats:
        return Floats(self.array + other.array)

    def viewed(self, view: Callable[[Array], Array]) -> Floats:
        """A selection or rearrangement."""
        return Floats(view(self.array))

    def to_matrix(self, height: int) -> Matrix:
        """The entries in row-major order, as `height` rows."""
        return read_matrix(np.reshape(self.array, (height, -1)), "the state").matrix
