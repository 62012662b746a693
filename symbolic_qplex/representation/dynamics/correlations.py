"""Two-time correlations by the regression theorem, and their Fourier transforms."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import acb, acb_mat, arb

from ...errors import OutsideDomain, QplexError, brief
from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.expressions.symbols import substituted
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding.regions import Requirement, settled
from ...exact.numerics import estimates
from ...exact.numerics.estimates import Estimate, Estimator
from ...exact.solving.wave_sums import Expansion
from ...frames.operators import functionals, vectorised
from ..maps.composition import compose
from ..maps.liouvillian import Liouvillian
from ..maps.tree import Explicit, Map, Problem, Solved, zero
from ..reference.in_numbers import Numbers, Vector, resolvent, size_of
from .reduced_response import ReducedResponse

_LAG = sp.Dummy("s", positive=True)


def correlation(
    later: Matrix, evolution: Map, earlier: Matrix, state: Map, *, on_the_left: bool = True
) -> Map:
    """Tr(later S(earlier rho)); or else Tr(later S(rho earlier))."""
    identity = Matrix.identity(later.shape[0])
    times = earlier.kron(identity) if on_the_left else identity.kron(earlier.transpose())
    return compose(
        Explicit(functionals([later]), (1, 1), later.shape),
        evolution,
        Explicit(times, later.shape, later.shape),
        state,
    )


@dataclass(eq=False, repr=False)
class Lagged(Map):
    """A correlation whose closed form is that of `forward`, for a lag from 0 on.

    The regression theorem gives a negative lag another formula, `backward`, and only in a steady state.
    """

    forward: Map
    backward: Map | None
    lag: sp.Expr

    target = source = (1, 1)

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.forward.free_symbols

    @property
    def outside(self) -> sp.Basic:
        return self.forward.outside | settled(self.lag < 0)

    @property
    def expansion(self) -> Expansion:
        return self.forward.expansion

    def leaves(self) -> Iterator[Map]:
        return self.forward.leaves()

    def evidence(self) -> Iterator[Requirement]:
        return self.forward.evidence()

    def images(
        self, vectors: Sequence[Vector], numbers: Numbers, seen: Collection[int] | None = None
    ) -> list[Vector]:
        return self.forward.images(vectors, numbers, seen)

    def _backward(self, lag: sp.Expr) -> Map:
        if self.backward is None:
            raise OutsideDomain(
                f"the lag should not be negative, but is {brief(lag)}: the regression theorem leads only "
                "forwards from a given state. Leave the state out for the steady one, which allows both "
                "signs."
            )
        return self.backward

    def subs(self, point: Point) -> Map:
        lag = substituted(self.lag, point)
        if _is_behind(lag):
            return self._backward(lag).subs(point)
        backward = self.backward.subs(point) if self.backward and lag.free_symbols else None
        return lagged(self.forward.subs(point), backward, lag)

    def ball(self, point: Point) -> acb_mat:
        lag = substituted(self.lag, point)
        return (self._backward(lag) if settled(lag < 0) is sp.true else self.forward).ball(point)

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        import numpy as np

        forward = self.forward.vectorised(symbols)
        backward = functools.cache(lambda map_: map_.vectorised(symbols))
        is_ahead = estimates.truths([sp.Ge(self.lag, 0, evaluate=False)], symbols)

        def function(*arrays: Any) -> Estimate:
            truth = np.asarray(is_ahead(*arrays)[0])[..., None, None]
            behind = estimates.UNKNOWN
            if np.any(truth == 0) and self.backward is not None:
                behind = backward(self.backward)(*arrays).where(truth == 0, behind)
            return forward(*arrays).where(truth == 1, behind)

        return function


def _is_behind(lag: sp.Expr) -> bool:
    return lag != 0 and settled(lag <= 0) is sp.true


def lagged(forward: Map, backward: Map | None, lag: sp.Expr) -> Map:
    """The correlation at a lag of either sign."""
    if backward is not None and _is_behind(lag):
        return Lagged(backward, forward, -lag) if lag.free_symbols else backward
    return Lagged(forward, backward, lag) if lag.free_symbols else forward


def _product(
    first: dict[tuple[int, int], acb], second: dict[tuple[int, int], acb]
) -> dict[tuple[int, int], acb]:
    found: dict[tuple[int, int], acb] = {}
    for (i, k), x in first.items():
        for (m, j), y in second.items():
            if k == m:
                found[i, j] = found.get((i, j), 0) + x * y
    return found


@dataclass(frozen=True)
class Spectrum(Problem):
    """The problem of a power spectrum. Its inputs are the generator, A, B, the steady state and omega."""

    def ends(self, *inputs: Any) -> list[tuple[Matrix, Matrix]]:
        """A row and a column for <A(s) B(0)> - <A><B> at s > 0, and for s < 0 as a function of -s."""
        first, second, steady = (each.dense for each in inputs[1:4])
        density = steady.reshape(inputs[0].dim)
        pairs = ((first, second @ density), (second, density @ first))
        return [(functionals([seen]), vectorised(start - density * start.trace())) for seen, start in pairs]

    def ends_in_numbers(self, numbers: Numbers, *inputs: Any) -> list[tuple[Vector, Vector]]:
        """`ends`, from the operators as they were given."""
        dim, found = inputs[0].dim, []
        first, second = (numbers.columns(each.dense) for each in inputs[1:3])
        a, b = ({(i, j): x for j in range(dim) for i, x in columns(j).items()} for columns in (first, second))
        rho = {divmod(k, dim): x for k, x in inputs[3].images([{0: acb(1)}], numbers)[0].items()}
        for seen, start in ((a, _product(b, rho)), (b, _product(rho, a))):
            mean = sum(x for (i, j), x in start.items() if i == j)
            vector = {
                i * dim + j: start.get((i, j), 0) - mean * rho.get((i, j), 0) for i, j in {*start, *rho}
            }
            found.append(({j * dim + i: x for (i, j), x in seen.items()}, vector))
        return found

    def is_symmetric(self, *inputs: Any) -> bool:
        """Whether A is the adjoint of B, so that one half is the conjugate of the other."""
        return not inputs[1].dense - inputs[2].dense.adjoint()

    def _halves(self, *inputs: Any) -> list[ReducedResponse]:
        return [ReducedResponse(seen, inputs[0], _LAG, start) for seen, start in self.ends(*inputs)]

    def solved(self, *inputs: Any) -> Matrix:
        """Each half is a Laplace transform on the imaginary axis."""
        z, (forward, backward) = inputs[4].dense[0, 0] * sp.I, self._halves(*inputs)
        half = forward.response.transform.at(z)
        is_symmetric = self.is_symmetric(*inputs) and half.reality_condition() is sp.true
        return half + (half.conjugate() if is_symmetric else backward.response.transform.at(-z))

    def at(self, point: Point, generic: Matrix, *inputs: Any) -> Matrix:
        """The formula wherever it is finite."""
        if point and inputs[3].outside is sp.true:
            raise OutsideDomain(
                f"at {brief(point)} the generator has solutions that grow, so the integral diverges."
            )
        try:
            return generic.subs(point)
        except QplexError:
            return self.solved(*inputs)

    def exceptions(self, *inputs: Any) -> list[Scalar]:
        """There are none."""
        return []

    def in_numbers(self, found: Vector, numbers: Numbers, *inputs: Any) -> Vector:
        """Each half is a resolvent, just to the right of the imaginary axis."""
        frequency, total = numbers.columns(inputs[4].dense)(0).get(0, acb(0)), acb(0)
        for (row, vector), side in zip(self.ends_in_numbers(numbers, *inputs), (1j, -1j), strict=True):
            columns, indices = inputs[0].in_numbers(numbers, vector, row)
            shift = size_of(x for j in indices for x in columns(j).values()) * arb(2) ** (-2 * numbers.bits)
            image = resolvent(columns, indices, frequency * side + shift, vector)
            total += sum(x * image.get(k, 0) for k, x in row.items())
            total += acb(*[arb(0, size_of(image.values()) * arb(2) ** -(numbers.bits + 8))] * 2)
        return {0: total}

    def evidence(self, found: Matrix, *inputs: Any) -> Iterator[Requirement]:
        """The state is steady, and the spectrum is the sum of two transforms that have the right moments."""
        yield from inputs[3].evidence()
        z, halves = inputs[4].dense[0, 0] * sp.I, self._halves(*inputs)
        for half in halves:
            yield from half.transform_evidence()
        whole = halves[0].response.transform.at(z) + halves[1].response.transform.at(-z)
        yield zero("the spectrum is not the sum of its halves", whole - found)


def power_spectrum(
    generator: Liouvillian, first: Matrix, second: Matrix, steady: Map, frequency: sp.Expr
) -> Map:
    """The integral of (<A(s) B(0)> - <A><B>) exp(-i frequency s) over all s."""
    a, b, omega = (
        Explicit(m, (m.shape[0], 1), (m.shape[1], 1)) for m in (first, second, Matrix.of([[frequency]]))
    )
    inputs = (generator, a, b, steady, omega)
    return Solved(Spectrum(), inputs, Explicit(Spectrum().solved(*inputs), (1, 1), (1, 1)))
