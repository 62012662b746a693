"""left @ exp(L t) @ right, at the cost of the part of L that `right` reaches and `left` sees.

`sparse_action.py` keeps the matrix units on the paths from `right` to `left`, in real coordinates. The
resulting `Response` is cut down further by Kalman's reduction, and solved by its Laplace transform. The proof
goes back to the generator as the user gave it.

Where no jump feeds the part that is seen, a pure state evolves there under the effective non-Hermitian
Hamiltonian alone. `Amplitudes` then solves for the ket, and gives the mean value as a sum of squares, which
is far shorter.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from flint import acb_mat

from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.matrices import graphs, linalg
from ...exact.algebra.matrices.matrix import Matrix, check_size, stack, total
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding import positivity
from ...exact.deciding.regions import Requirement
from ...exact.numerics.estimates import Estimator, matrix_product
from ...exact.solving import numerical_exponential
from ...exact.solving.response import Response
from ...exact.solving.wave_sums import Expansion, Squares
from ...exact.solving.waves import split_quartic
from ..maps import superoperators
from ..maps.liouvillian import Lindbladian, Liouvillian
from ..maps.tree import Explicit, Map, zero

MAX_SQUARES = 2


def _reduction(response: Response, applied: Callable[[Matrix], Matrix]) -> Requirement:
    """The requirement that the reduced system has the response of the matrix that `applied` multiplies by."""
    return zero("the reduced generator is not the part that matters", *response.reduction_residuals(applied))


def _solution(response: Response, moments: Iterator[Matrix]) -> Requirement:
    """The requirement that the closed form is the response with these derivatives at time 0."""
    return zero(
        "the closed form does not solve the equation of motion", *response.solution_residuals(moments)
    )


def _powers(step: Callable[[Matrix], Matrix], start: Matrix) -> Iterator[Matrix]:
    """start, step(start), step(step(start)) and so on: a Krylov sequence."""
    while True:
        yield start
        start = step(start)


class ReducedResponse(Map):
    """The map left @ exp(L t) @ right.

    Without `left`, it gives the coordinates in a basis of the reachable subspace, which is `carrier`.
    """

    def __init__(self, left: Matrix | None, generator: Liouvillian, time: sp.Expr, right: Matrix) -> None:
        self.left, self.generator, self.time, self.right = left, generator, time, right
        self.indices = generator.action.between(
            set(right.rows), None if left is None else set(left.transpose().rows)
        )
        self.back, real, self.forward = generator.action.in_real_coordinates(self.indices)
        self.response = Response(None if left is None else left @ self.back, real, self.forward @ right, time)
        height = self.response.small.matrix.shape[0] if left is None else left.shape[0]
        self.target, self.source = (height, 1), (right.shape[1], 1)

    @property
    def exponent(self) -> Matrix:
        """The matrix whose eigenvalues are its rates and frequencies."""
        return self.response.small.matrix

    @property
    def carrier(self) -> Matrix:
        """The operators that the coordinates belong to."""
        return self.back @ self.response.small.span

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(self.time.free_symbols).union(
            *(part.free_symbols for part in self.response.small[:3])
        )

    @cached_property
    def amplitudes(self) -> Amplitudes | None:
        """The same question for a ket, where that is enough and has an elementary answer."""
        if self.left is None or self.shape != (1, 1) or not isinstance(self.generator, Lindbladian):
            return None
        return Amplitudes.of(self.left, self.generator, self.time, self.right, self.indices)

    @cached_property
    def expansion(self) -> Expansion:
        if self.amplitudes is not None:
            return self.amplitudes.expansion
        return Expansion(self.shape, (((wave,), matrix) for wave, matrix in self.response.terms.items()))

    def subs(self, point: Point) -> Map:
        """Substitute into the closed form.

        A user's values do not come here. They go into the `Chain` that made this map, which then makes a new
        one.
        """
        return Explicit(self.dense.subs(point), self.target, self.source)

    def ball(self, point: Point) -> acb_mat:
        out, matrix, start = self.response.small[:3]
        if not matrix.shape[0]:
            return acb_mat(*self.shape)
        check_size(matrix.shape)
        return out.ball(point) * numerical_exponential.ball(matrix, self.time, point) * start.ball(point)

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        out, matrix, start = (
            Explicit(m, (m.shape[0], 1), (m.shape[1], 1)).vectorised(symbols) for m in self.response.small[:3]
        )
        exponential = numerical_exponential.vectorised(matrix, self.time, symbols)
        return lambda *arrays: matrix_product(
            out(*arrays), matrix_product(exponential(*arrays), start(*arrays))
        )

    def evidence(self) -> Iterator[Requirement]:
        if self.amplitudes is not None:
            yield from self.amplitudes.evidence()
            return
        applied, images = self.generator.applied, _powers(self.generator.applied, self.right)
        if self.left is None:
            moments = (self.response.coordinates(self.forward @ x) for x in images)
            yield zero(
                "the state leaves the part that was kept",
                applied(self.carrier) - self.carrier @ self.response.small.inner,
            )
        else:
            moments = (self.left @ x for x in images)
        yield _reduction(self.response, lambda x: self.forward @ applied(self.back @ x))
        yield _solution(self.response, moments)

    def transform_evidence(self) -> Iterator[Requirement]:
        """`evidence` for the Laplace transform, whose series in 1 / z has the coefficients left L^k right."""
        left, applied = self.left, self.generator.applied
        assert left is not None
        yield _reduction(self.response, lambda x: self.forward @ applied(self.back @ x))
        pairs = zip(self.response.transform.moments(), _powers(applied, self.right), strict=False)
        yield zero(
            "the transform does not solve the equation of motion", *(own - left @ x for own, x in pairs)
        )


@dataclass(eq=False)
class Amplitudes:
    """A mean value as `constant` plus weighted squares of the real and imaginary parts of <u| exp(G t) |v>.

    G = -i H - sum of A†A / 2 is the evolution without jumps, |v> is the initial state, and the <u| come from
    the LDL† factorisation of the observable. This holds where no jump feeds the entries that the observable
    sees.
    """

    constant: Scalar
    weights: list[Scalar]
    response: Response
    seen: Matrix  # the observable less the constant, as a row
    generator: Lindbladian
    right: Matrix
    kept: list[int]

    @classmethod
    def of(
        cls, left: Matrix, generator: Lindbladian, time: sp.Expr, right: Matrix, indices: list[int]
    ) -> Amplitudes | None:
        """None unless the state is pure, the observable has a low rank, and the result is elementary.

        If the system decays into a state that it never leaves, the observable's value there is taken out as a
        constant. The jumps into that state are then no longer seen.
        """
        action, dim, sources = generator.action, generator.dim, set(right.rows)
        density = right.reshape(dim)
        final = [k for k in indices if not k % (dim + 1) and not action.column(k)]
        offset = left[0, final[0]] if final else Scalar.of(0)
        seen = left - superoperators.trace_row(dim) * offset
        sinks = set(seen.transpose().rows)
        kept = sorted({*action.between(sources, sinks), *generator.without_feeding.between(sources, sinks)})
        if (
            action.restricted(kept) - generator.without_feeding.restricted(kept)
            or density - density.adjoint()
        ):
            return None
        drift = generator.drifts[0]
        levels = sorted(
            graphs.reached(density.rows, lambda k: drift.transpose().rows.get(k, ()))
            & {k // dim for k in kept}
        )
        observable = seen.reshape(dim).transpose().extract(levels, levels)
        if len(levels) < 2 or observable - observable.adjoint():
            return None
        kets, bras = (
            list(itertools.islice(positivity.decompose_positive(m), MAX_SQUARES + 1))
            for m in (density.extract(levels, levels), observable)
        )
        weights = [a * b for a, _ in kets if a is not None for b, _ in bras if b is not None]
        if (
            len(kets) != 1
            or not 0 < len(weights) == len(bras) <= MAX_SQUARES
            or any(v.free_symbols and not v.denominator.is_one() for _, v in kets + bras)
        ):
            return None
        drift = drift.extract(levels, levels)
        # The mean energy is a global phase, which no square sees.
        drift -= Matrix.identity(len(levels)) * (drift.trace().parts()[1] * sp.I / len(levels))
        out = linalg.embedded(stack([bra.adjoint() for _, bra in bras]))
        start = linalg.embedded(kets[0][1]).extract(range(2 * len(levels)), [0])
        response = Response(out, linalg.embedded(drift), start, time)
        if any(len(part) > 3 for factor, _ in response.transform.factors for part in split_quartic(factor)):
            return None
        return cls(offset * density.trace(), weights * 2, response, seen, generator, right, kept)

    @cached_property
    def expansion(self) -> Expansion:
        """The closed form."""
        terms = self.response.terms.items()
        parts = [
            Expansion((1, 1), (((wave,), m.extract([k])) for wave, m in terms))
            for k in range(len(self.weights))
        ]
        return Squares(
            self.constant, [pair for pair in zip(self.weights, parts, strict=True) if pair[1].terms]
        )

    def evidence(self) -> Iterator[Requirement]:
        """What must hold for the sum of squares to be the mean value.

        The amplitudes solve their own equation, and no jump feeds the entries that are kept. Also the first
        derivatives of the squares at 0, by Leibniz's rule, are those that the full generator gives.
        """
        response, size, out = self.response, self.generator.dim**2, self.response.out
        assert out is not None
        yield _reduction(response, response.matrix.__matmul__)
        yield _solution(response, (out @ x for x in _powers(response.matrix.__matmul__, response.start)))
        units = Matrix.identity(len(self.kept)).placed(
            (size, len(self.kept)), self.kept, range(len(self.kept))
        )
        fed = self.generator.applied(units).extract(self.kept) - self.generator.without_feeding.restricted(
            self.kept
        )
        yield zero("a jump feeds the amplitudes", fed)
        count = 2 * response.small.matrix.shape[0]
        own = [out @ x for x in itertools.islice(_powers(response.matrix.__matmul__, response.start), count)]
        weights = Matrix.from_entries(
            (len(self.weights),) * 2, {(k, k): w for k, w in enumerate(self.weights)}
        )
        for n, image in enumerate(itertools.islice(_powers(self.generator.applied, self.right), count)):
            squares = total(
                [own[k].transpose() @ weights @ own[n - k] * math.comb(n, k) for k in range(n + 1)]
            )
            yield zero("the squares do not solve the equation of motion", self.seen @ image - squares)
