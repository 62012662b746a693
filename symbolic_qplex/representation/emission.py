"""Two-time correlations by the regression theorem, and their Fourier transforms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp

from ..errors import QplexError
from ..exact.algebra.matrix import Matrix
from ..exact.algebra.sampling import Point
from ..exact.algebra.scalar import Scalar
from ..exact.deciding.regions import Requirement
from ..frames.operators import functionals, vectorised
from .lindbladian import Rates
from .maps import Explicit, Map, Solved, zero
from .products import compose
from .question import Question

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


def _halves(generator: Rates, first: Matrix, second: Matrix, steady: Matrix) -> list[Question]:
    """<A(s) B(0)> - <A><B> for s > 0, and for s < 0 as a function of -s."""
    density = steady.reshape(generator.dim)
    pairs = ((first, second @ density), (second, density @ first))
    return [
        Question(functionals([seen]), generator, _LAG, vectorised(start - density * start.trace()))
        for seen, start in pairs
    ]


@dataclass(frozen=True)
class Spectrum:
    """The problem of a power spectrum. Its inputs are the generator, A, B, the steady state and omega."""

    def solved(self, *inputs: Any) -> Matrix:
        """Each half is a Laplace transform on the imaginary axis."""
        first, second, steady, frequency = (each.dense for each in inputs[1:])
        z = frequency[0, 0] * sp.I
        forward, backward = _halves(inputs[0], first, second, steady)
        half = forward.response.transform.at(z)
        is_symmetric = not first - second.adjoint() and half.reality_condition() is sp.true
        return half + (half.conjugate() if is_symmetric else backward.response.transform.at(-z))

    def at(self, point: Point, generic: Matrix, *inputs: Any) -> Matrix:
        """The formula wherever it is finite."""
        try:
            return generic.subs(point)
        except QplexError:
            return self.solved(*inputs)

    def exceptions(self, *inputs: Any) -> list[Scalar]:
        """There are none."""
        return []

    def evidence(self, found: Matrix, *inputs: Any) -> Iterator[Requirement]:
        """The state is steady, and the spectrum is the sum of two transforms that have the right moments."""
        yield from inputs[3].evidence()
        first, second, steady, frequency = (each.dense for each in inputs[1:])
        z, halves = frequency[0, 0] * sp.I, _halves(inputs[0], first, second, steady)
        for half in halves:
            yield from half.transform_evidence()
        whole = halves[0].response.transform.at(z) + halves[1].response.transform.at(-z)
        yield zero("the spectrum is not the sum of its halves", whole - found)


def power_spectrum(generator: Rates, first: Matrix, second: Matrix, steady: Map, frequency: sp.Expr) -> Map:
    """The integral of (<A(s) B(0)> - <A><B>) exp(-i frequency s) over all s."""
    a, b, omega = (
        Explicit(m, (m.shape[0], 1), (m.shape[1], 1)) for m in (first, second, Matrix.of([[frequency]]))
    )
    inputs = (generator, a, b, steady, omega)
    return Solved(Spectrum(), inputs, Explicit(Spectrum().solved(*inputs), (1, 1), (1, 1)))
