"""Sparse matrices over a ring, with one denominator for all entries.

Sums and products thus work on polynomials alone, and cancel once for the whole matrix. Equal entries usually
share one object, and entrywise work is done once per object (`Matrix.distinct`). Multiplication is in
`multiplication.py`, and elimination in `linalg.py`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from operator import methodcaller
from typing import Any, TypeVar

import flint
import sympy as sp
from flint import acb_mat, fmpq
from sympy.core.function import AppliedUndef
from sympy.polys.matrices import DomainMatrix

from ....errors import QplexError
from ...numerics import balls
from ..expressions.atoms import atoms_of, decompose
from ..expressions.sampling import Point
from ..expressions.symbols import substituted
from ..rings import to_sympy
from ..rings.ring import Ring, join, ring_of
from ..rings.scalar import Scalar, domain_of, enclose, symbols_in
from ..rings.tower import Poly
from . import multiplication
from .multiplication import Rows, Shape

MAX_ENTRIES = 1 << 20
MAX_UNSHARED = 1500  # in a Kronecker product with fewer entries, equal ones are not worth looking for
ROUNDED_BITS = 128

T = TypeVar("T")


def check_size(shape: Shape, advice: str = "Work with the tensor factors one at a time.") -> None:
    """Refuse a matrix that is too large to write out."""
    if shape[0] * shape[1] > MAX_ENTRIES:
        raise QplexError(
            f"a dense {shape[0]} x {shape[1]} matrix is too large to build: the limit is {MAX_ENTRIES:,} "
            f"entries (1024 x 1024, a channel on five qubits). {advice}"
        )


def sympy_matrix(shape: Shape, rows: Rows) -> sp.ImmutableMatrix:
    """A SymPy matrix from its non-zero entries, without a second look at each."""
    return DomainMatrix(rows, shape, sp.EXRAW).to_Matrix().as_immutable()


class Matrix:
    """rows[i][j] / denominator, zero entries left out. Instances are never changed."""

    def __init__(self, ring: Ring, shape: Shape, rows: Rows, denominator: Poly = None) -> None:
        self.ring, self.shape, self.rows = ring, shape, rows
        self.denominator = ring.one if denominator is None else denominator

    @classmethod
    def from_entries(cls, shape: Shape, entries: Mapping[tuple[int, int], sp.Expr | Scalar | int]) -> Matrix:
        """A matrix from exact expressions or scalars, by position."""
        values: dict[Any, Any] = {
            value: sp.Integer(value) if isinstance(value, int) else value for value in entries.values()
        }
        trees = {key: decompose(value) for key, value in values.items() if not isinstance(value, Scalar)}
        own = ring_of(frozenset(atom for tree in trees.values() for atom in atoms_of(tree)))
        scalars = {key: Scalar(own, *own.evaluate(trees[key])) if key in trees else key for key in values}
        ring = join(own, *(scalar.ring for scalar in scalars.values()))
        scalars = {key: scalar.in_ring(ring) for key, scalar in scalars.items() if scalar}
        common = ring.one
        for scalar in scalars.values():
            common = (
                common if scalar.bottom.is_one() else common * (scalar.bottom / common.gcd(scalar.bottom))
            )
        tops = {key: ring.mul(scalar.top, common / scalar.bottom) for key, scalar in scalars.items()}
        rows: Rows = {}
        for (i, j), value in entries.items():
            if tops.get(value):
                rows.setdefault(i, {})[j] = tops[value]
        return cls(ring, shape, rows, ring.reduce(common))

    @classmethod
    def of(cls, rows: Any) -> Matrix:
        """A matrix from a SymPy matrix or nested lists whose entries are exact already."""
        if isinstance(rows, sp.MatrixBase):
            return cls.from_entries(rows.shape, rows.todok())
        entries = {(i, j): value for i, row in enumerate(rows) for j, value in enumerate(row)}
        return cls.from_entries((len(rows), len(rows[0])), entries)

    @classmethod
    def zeros(cls, rows: int, columns: int) -> Matrix:
        """The zero matrix."""
        return cls(ring_of(frozenset()), (rows, columns), {})

    @classmethod
    def identity(cls, size: int, ring: Ring | None = None) -> Matrix:
        """The identity matrix."""
        ring = ring or ring_of(frozenset())
        return cls(ring, (size, size), {i: {i: ring.one} for i in range(size)})

    def __reduce__(self) -> tuple[Any, ...]:
        def terms(poly: Poly) -> list[Any]:
            return [(tuple(map(int, m)), int(c.p), int(c.q)) for m, c in poly.terms()]

        return _restore, (self.ring, self.shape, self.entrywise(terms), terms(self.denominator))

    @cached_property
    def distinct(self) -> dict[int, Poly]:
        """The entry objects, by identity."""
        return {id(poly): poly for row in self.rows.values() for poly in row.values()}

    def _replaced(self, values: Iterable[Any]) -> Rows:
        """The rows with new values for the `distinct` entries, in order. Zero polynomials are left out."""
        new = dict(zip(self.distinct, values, strict=True))
        kept = {key for key, value in new.items() if not isinstance(value, flint.fmpq_mpoly) or value}
        if len(kept) == len(new):
            return {i: {j: new[id(p)] for j, p in row.items()} for i, row in self.rows.items() if row}
        rows = {
            i: {j: new[k] for j, p in row.items() if (k := id(p)) in kept} for i, row in self.rows.items()
        }
        return {i: row for i, row in rows.items() if row}

    def entrywise(self, function: Callable[[Poly], T]) -> dict[int, dict[int, T]]:
        """The function of each non-zero numerator; zero polynomials are left out."""
        return self._replaced(map(function, self.distinct.values()))

    def items(self) -> Iterator[tuple[int, int, Poly]]:
        """Row, column and numerator of each non-zero entry."""
        return ((i, j, poly) for i, row in self.rows.items() for j, poly in row.items())

    def __getitem__(self, position: tuple[int, int]) -> Scalar:
        i, j = position
        return Scalar(self.ring, self.rows.get(i, {}).get(j, self.ring.zero), self.denominator)

    def __bool__(self) -> bool:
        return bool(self.rows)

    def in_ring(self, ring: Ring) -> Matrix:
        """The same matrix over a wider ring."""
        if ring is self.ring:
            return self
        *tops, bottom = ring.embed([*self.distinct.values(), self.denominator], self.ring)
        return Matrix(ring, self.shape, self._replaced(tops), bottom)

    def respelt(self, other: Matrix) -> Matrix:
        """`other`, which is this matrix written differently. A subclass carries its own data over to it."""
        return other

    def cancelled(self) -> Matrix:
        """The same matrix with the least denominator."""
        if self.denominator.is_one():
            return self
        tops, bottom = self.ring.cancel(list(self.distinct.values()), self.denominator)
        return Matrix(self.ring, self.shape, self._replaced(tops), bottom)

    def numerator(self) -> Matrix:
        """The matrix times its denominator."""
        return Matrix(self.ring, self.shape, self.rows)

    def _times(self, factor: Poly) -> Rows:
        return self.rows if factor.is_one() else self.entrywise(lambda poly: self.ring.mul(poly, factor))

    def __add__(self, other: Matrix) -> Matrix:
        return total([self, other])

    def __neg__(self) -> Matrix:
        return Matrix(self.ring, self.shape, self.entrywise(lambda poly: -poly), self.denominator)

    def __sub__(self, other: Matrix) -> Matrix:
        return total([self, -other])

    def __mul__(self, factor: Scalar | sp.Expr | int) -> Matrix:
        scalar = Scalar.of(factor)
        ring = join(self.ring, scalar.ring)
        matrix, scalar = self.in_ring(ring), scalar.in_ring(ring)
        bottom = ring.mul(matrix.denominator, scalar.bottom)
        return Matrix(ring, self.shape, matrix._times(scalar.top), bottom).cancelled()

    def __truediv__(self, divisor: Scalar | sp.Expr | int) -> Matrix:
        return self * Scalar.of(divisor) ** -1

    def __matmul__(self, other: Matrix) -> Matrix:
        return product(self, other)

    def _shared(self) -> Matrix:
        """The same matrix, with one object for equal entries."""
        known: dict[str, Poly] = {}
        rows = self.entrywise(lambda poly: known.setdefault(str(poly), poly))
        return Matrix(self.ring, self.shape, rows, self.denominator)

    def kron(self, other: Matrix) -> Matrix:
        """The Kronecker product."""
        (a, b), (height, width) = common_ring(self, other), other.shape
        ring, is_large = a.ring, math.prod(self.shape + other.shape) > MAX_UNSHARED
        if is_large:  # the factors may be small, and so not shared yet
            a, b = a._shared(), b._shared()
        shared: dict[str, Poly] = {}
        table: dict[int, list[Any]] = {}
        for key, poly in a.distinct.items():
            scaled = (ring.mul(p, poly) for p in b.distinct.values())
            table[key] = list(
                b._replaced(shared.setdefault(str(p), p) if is_large else p for p in scaled).items()
            )
        rows: Rows = {}
        for i, j, poly in a.items():
            for k, row in table[id(poly)]:
                rows.setdefault(i * height + k, {}).update({j * width + m: p for m, p in row.items()})
        shape = (self.shape[0] * height, self.shape[1] * width)
        return Matrix(ring, shape, rows, ring.mul(a.denominator, b.denominator))

    def regroup(self, dims: Sequence[int], axes: Sequence[int], height: int) -> Matrix:
        """View the entries as a tensor of shape `dims`, permute its axes, and read it as `height` rows."""
        strides = {axis: math.prod(dims[a] for a in axes[k + 1 :]) for k, axis in enumerate(axes)}

        def offset(flat: int) -> int:
            moved = 0
            for axis in reversed(range(len(dims))):
                flat, digit = divmod(flat, dims[axis])
                moved += digit * strides[axis]
            return moved

        width = self.shape[0] * self.shape[1] // max(height, 1)
        across = {j: offset(j) for j in {j for row in self.rows.values() for j in row}}
        rows: Rows = {}
        for i, row in self.rows.items():
            start = offset(i * self.shape[1])
            for j, poly in row.items():
                k, m = divmod(start + across[j], width)
                rows.setdefault(k, {})[m] = poly
        return Matrix(self.ring, (height, width), rows, self.denominator)

    def reshape(self, height: int) -> Matrix:
        """The entries in row-major order, as `height` rows."""
        width = self.shape[0] * self.shape[1] // max(height, 1)
        rows: Rows = {}
        for i, j, poly in self.items():
            k, m = divmod(i * self.shape[1] + j, width)
            rows.setdefault(k, {})[m] = poly
        return Matrix(self.ring, (height, width), rows, self.denominator)

    def transpose(self) -> Matrix:
        """The transpose."""
        rows: Rows = {}
        for i, j, poly in self.items():
            rows.setdefault(j, {})[i] = poly
        return Matrix(self.ring, self.shape[::-1], rows, self.denominator)

    def conjugate(self) -> Matrix:
        """The entrywise complex conjugate."""
        ring = self.ring
        return Matrix(ring, self.shape, self.entrywise(ring.conjugate), ring.conjugate(self.denominator))

    def adjoint(self) -> Matrix:
        """The conjugate transpose."""
        return self.conjugate().transpose()

    def trace(self) -> Scalar:
        """The sum of the diagonal."""
        diagonal = (row[i] for i, row in self.rows.items() if i in row)
        return Scalar(self.ring, sum(diagonal, self.ring.zero), self.denominator)

    def extract(self, rows: Sequence[int], columns: Sequence[int] | None = None) -> Matrix:
        """The submatrix on some rows and columns (all columns by default)."""
        place = {j: m for m, j in enumerate(range(self.shape[1]) if columns is None else columns)}
        picked = {
            k: {place[j]: p for j, p in self.rows.get(i, {}).items() if j in place}
            for k, i in enumerate(rows)
        }
        shape = (len(rows), len(place))
        return Matrix(
            self.ring, shape, {k: row for k, row in picked.items() if row}, self.denominator
        ).cancelled()

    def placed(self, shape: Shape, rows: Sequence[int], columns: Sequence[int]) -> Matrix:
        """A larger matrix that holds this one on some rows and columns, and zeros elsewhere."""
        moved = {rows[i]: {columns[j]: poly for j, poly in row.items()} for i, row in self.rows.items()}
        return Matrix(self.ring, shape, moved, self.denominator)

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The symbols that the entries depend on."""
        return symbols_in(self.ring, [*self.distinct.values(), self.denominator])

    def used(self, *, closed: bool = False) -> list[int]:
        """The generators that occur; if `closed`, also those in their relations."""
        return self.ring.used([*self.distinct.values(), self.denominator], closed=closed)

    def reality_condition(self) -> sp.Basic:
        """Where every generator in use is real, as `conjugate` takes it to be."""
        return domain_of(self.ring, [*self.distinct.values(), self.denominator])

    def depends_on(self, values: Point) -> bool:
        """Whether it holds any of the symbols, or of the calls of undefined functions, that have values."""
        calls = [key.func if isinstance(key, AppliedUndef) else key for key in values if not key.is_Symbol]
        if self.free_symbols & values.keys():
            return True
        return bool(calls) and any(self.ring.variables[i].expr.has(*calls) for i in self.used())

    def subs(self, values: Point) -> Matrix:
        """The matrix with symbols replaced by exact expressions."""
        if not self.depends_on(values):
            return self
        used = self.used()
        images = Matrix.of([[substituted(self.ring.variables[i].expr, values) for i in used]])
        polys = [*self.distinct.values(), self.denominator]
        powers: dict[tuple[int, int], Scalar] = {}
        monomials: dict[tuple[int, int], Scalar] = {}
        column = {m: k for k, m in enumerate({m for poly in polys for m in poly.monoms()})}
        for exponents, k in column.items():
            monomials[0, k] = Scalar(images.ring, images.ring.one)
            for position, power in ((n, int(exponents[i])) for n, i in enumerate(used) if exponents[i]):
                if (position, power) not in powers:
                    powers[position, power] = images[0, position] ** power
                monomials[0, k] *= powers[position, power]
        table = Matrix.from_entries((1, len(column)), monomials)
        ring, row = table.ring, table.rows.get(0, {})
        *tops, bottom = (
            sum((c * row.get(column[m], ring.zero) for m, c in p.terms()), ring.zero) for p in polys
        )
        if not bottom:
            pole = to_sympy.expression(self.ring, self.denominator, self.ring.one)
            raise QplexError(f"a division by zero: the denominator {pole} vanishes at these values.")
        return Matrix(ring, self.shape, self._replaced(tops), bottom).cancelled()

    def derivative(self, symbol: sp.Symbol, rule: Callable[..., sp.Expr] | None = None) -> Matrix:
        """The derivative of each entry, by the chain rule. `rule` takes the place of SymPy's `diff`."""
        ring, below = self.ring, Matrix(self.ring, (1, 1), {0: {0: self.denominator}})
        slopes = {
            i: rule(ring.variables[i].expr, symbol) if rule else ring.variables[i].expr.diff(symbol)
            for i in self.used()
            if symbol in ring.variables[i].expr.free_symbols
        }

        def of(matrix: Matrix) -> Matrix:
            parts = (
                Matrix(ring, matrix.shape, matrix.entrywise(methodcaller("derivative", i))) * x
                for i, x in slopes.items()
            )
            return total([Matrix.zeros(*matrix.shape), *parts])

        return (of(self) - self * of(below)[0, 0]) / below[0, 0]

    def ball(self, point: Point | None = None) -> acb_mat:
        """Balls around the entries, at the working precision."""
        *tops, bottom = enclose(self.ring, [*self.distinct.values(), self.denominator], point or {})
        result = acb_mat(*self.shape)
        for i, row in self._replaced(top / bottom for top in tops).items():
            for j, value in row.items():
                result[i, j] = value
        return result

    def rounded(self) -> Matrix:
        """Numbers replaced by binary fractions, far longer than floats."""
        ring = self.ring
        constants = [
            i for i in self.used() if not ring.variables[i].expr.free_symbols and i < len(ring.gens) - 1
        ]
        with flint.ctx.workprec(ROUNDED_BITS + 64):
            values = {i: balls.to_rational(balls.evaluate(ring.variables[i].expr).real) for i in constants}
        polys = [
            poly.subs(values) if values else poly for poly in (*self.distinct.values(), self.denominator)
        ]
        with flint.ctx.workprec(ROUNDED_BITS):
            tops = [
                ring.context.from_dict({m: balls.to_rational(flint.arb(c)) for m, c in poly.terms()})
                for poly in polys[:-1]
            ]
        return Matrix(ring, self.shape, self._replaced(tops), polys[-1]).cancelled()

    def expressions(self) -> dict[int, dict[int, sp.Expr]]:
        """The non-zero entries in tidy form."""
        return self._replaced(to_sympy.expressions(self.ring, list(self.distinct.values()), self.denominator))

    def to_sympy(self) -> sp.ImmutableMatrix:
        """The matrix in tidy form."""
        return sympy_matrix(self.shape, self.expressions())


def _restore(ring: Ring, shape: Shape, rows: Rows, denominator: list[Any]) -> Matrix:
    def poly(terms: list[Any]) -> Poly:
        return ring.context.from_dict({exponents: fmpq(p, q) for exponents, p, q in terms})

    return Matrix(ring, shape, Matrix(ring, shape, rows).entrywise(poly), poly(denominator))


def common_ring(*matrices: Matrix) -> list[Matrix]:
    """The matrices over one ring."""
    ring = join(*(matrix.ring for matrix in matrices))
    return [matrix.in_ring(ring) for matrix in matrices]


def total(matrices: Sequence[Matrix]) -> Matrix:
    """The sum of one or more matrices."""
    terms = common_ring(*matrices)
    ring, common = terms[0].ring, terms[0].denominator
    for term in terms[1:]:
        common = common * (term.denominator / common.gcd(term.denominator))
    rows: Rows = {}
    for term in terms:
        for i, row in term._times(common / term.denominator).items():
            target = rows.setdefault(i, {})
            for j, poly in row.items():
                target[j] = target[j] + poly if j in target else poly
    return Matrix(ring, terms[0].shape, multiplication.without_zeros(rows), ring.reduce(common)).cancelled()


def product(*matrices: Matrix) -> Matrix:
    """The matrix product of one or more factors."""
    factors = common_ring(*matrices)
    ring, bottom = factors[0].ring, factors[0].denominator
    for factor in factors[1:]:
        bottom = ring.mul(bottom, factor.denominator)
    shape = (factors[0].shape[0], factors[-1].shape[1])
    return Matrix(ring, shape, multiplication.multiply(factors), bottom).cancelled()


def side_by_side(matrices: Sequence[Matrix]) -> Matrix:
    """The matrices next to each other."""
    return stack([matrix.transpose() for matrix in matrices]).transpose()


def stack(matrices: Sequence[Matrix]) -> Matrix:
    """The matrices one below the other."""
    shape, start, placed = (sum(m.shape[0] for m in matrices), matrices[0].shape[1]), 0, []
    for matrix in matrices:
        placed.append(matrix.placed(shape, range(start, start + matrix.shape[0]), range(shape[1])))
        start += matrix.shape[0]
    return total(placed)
