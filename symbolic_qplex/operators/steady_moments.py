"""Steady mean values, the condition under which they are approached, and spectra about them.

The moments x obey dx/dt = M x + b. They approach the solution of M x + b = 0 from every initial state exactly
if all eigenvalues of M have negative real parts. For a linear model those eigenvalues are sums of the first
moments' own, so the far smaller matrix of the first moments decides.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import flint
import sympy as sp
from flint import acb

from ..budget import OutOfReach
from ..errors import OutsideDomain, QplexError, brief, warn
from ..exact.algebra.expressions.sampling import Point, sample_points
from ..exact.algebra.matrices import polynomials, to_floats
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.algebra.rings.scalar import Scalar
from ..exact.deciding.regions import Constraint, Requirement, region
from ..exact.solving.kernels import kernel
from ..representation.dynamics.correlations import Spectrum
from ..representation.dynamics.stability import hurwitz_failures
from ..representation.maps.tree import Explicit, Map, Problem, Solved, zero
from ..representation.reference.in_numbers import Mismatch, Numbers, Vector, applied, size_of
from .heisenberg import Heisenberg, degree
from .moments import Moments
from .words import BOSON

MAX_IN_BALLS = 40  # unknowns whose eigenvalues are found to many digits
MAX_FACTORED = 16  # unknowns whose condition of stability is worked out with symbols
MAX_ALWAYS_FACTORED = 4
SAMPLES = 12


def _homogeneous(system: Moments) -> Matrix:
    """M, in real coordinates."""
    return system.action.in_real_coordinates(range(1, len(system.basis)))[1]


def _decays(matrix: Matrix, is_exact: bool) -> bool:
    """Whether all eigenvalues of a matrix of numbers have real parts that are clearly negative."""
    if not matrix.shape[0]:
        return True
    if matrix.shape[0] > MAX_IN_BALLS:
        import numpy as np

        array = to_floats.to_array(matrix).real
        return bool(np.linalg.eigvals(array).real.max() < -1e-12 * abs(array).max())
    with flint.ctx.workprec(512):
        values = matrix.ball().eig(algorithm="approx")
        margin = max(abs(x).upper() for x in values) * (2.0**-100 if is_exact else 2.0**-80)
        return all(x.real.mid() < -margin for x in values)


def _decays_somewhere(system: Moments) -> bool:
    matrix = _homogeneous(system)
    exprs = [matrix.ring.variables[i].expr for i in matrix.used()]
    for point in itertools.islice(sample_points(exprs, matrix.reality_condition()), SAMPLES):
        try:
            if _decays(matrix.subs(point), system.is_exact):
                return True
        except QplexError:  # it has no value there
            continue
    return False


def _gains(system: Moments) -> list[Scalar] | None:
    """Values of which one must be positive for anything to grow; None if no such list is known.

    Spins and fermions are bounded, unless a rate is negative. Otherwise, if M + M† is diagonal, the norm of x
    can grow only through that diagonal.
    """
    rates = system.terms.rates
    if not any(map(degree, system.basis)) and all(m == n for m, n in rates):
        return [-Scalar.of(rate) for rate in rates.values()]
    inner = range(1, len(system.basis))
    symmetric = (matrix := system.matrix.extract(inner, inner)) + matrix.adjoint()
    if all(i == j for i, j, _ in symmetric.items()):
        return [symmetric[i, i] for i in symmetric.rows]
    return None


@dataclass(frozen=True)
class SteadyMoments(Problem):
    """Its inputs are the system of the moments, and the system that decides their stability."""

    def solved(self, system: Moments) -> Matrix:
        """The column of the steady moments."""
        back, real, _ = system.action.in_real_coordinates(range(len(system.basis)))
        vectors = [back @ vector for vector in kernel(real)]
        if len(vectors) != 1 or not vectors[0][0, 0]:
            raise OutsideDomain(
                "there is no steady value: the mean values grow, or depend on the initial state through a "
                "quantity that is conserved. Use expectation."
            )
        return vectors[0] / vectors[0][0, 0]

    def require_stable(self, watched: Moments, point: Point | None = None) -> None:
        """Refuse if it is stable for no values of the symbols that are left."""
        if _decays_somewhere(watched):
            return
        if watched.free_symbols and self.outside(watched, watched) is not sp.true:
            return
        raise OutsideDomain(
            f"there is no steady value{f' at {brief(point)}' * bool(point)}: the mean values grow, "
            "oscillate for ever, or keep a memory of the initial state. Use expectation."
        )

    def at(self, point: Point, generic: Matrix, *inputs: Any) -> Matrix:
        """Where the equations are stable they are regular, so the formula is finite and right."""
        if point:
            self.require_stable(inputs[1], point)
        return generic.subs(point)

    def exceptions(self, *inputs: Any) -> list[Scalar]:
        return []

    def outside(self, *inputs: Any) -> sp.Basic:
        """Where the moments do not decay. A large system shows only where they may grow."""
        system, size = inputs[1], len(inputs[1].basis) - 1
        if not system.free_symbols:
            return sp.false if _decays_somewhere(system) else sp.true
        if size > MAX_ALWAYS_FACTORED and (gains := _gains(system)) is not None:
            if not _decays_somewhere(system):
                return sp.true
            return sp.Or(*(region([Constraint(gain, ">")]) for gain in gains))
        if size > MAX_FACTORED:
            raise OutOfReach(
                f"the condition of stability has {size} unknowns, and the limit is {MAX_FACTORED}"
            )
        factors = polynomials.spectrum_factors(_homogeneous(system))
        return sp.Or(*(x for factor, _ in factors for x in hurwitz_failures(factor)))

    def doubts(self, *inputs: Any) -> sp.Basic:
        """Also where a moment is not damped, which `outside` leaves out for a large system."""
        system = inputs[1]
        try:
            outside = self.outside(*inputs)
        except OutOfReach as error:
            if error.is_timeout:
                raise
            return sp.true
        losses = {system.matrix[k, k].parts()[0].expr for k in range(len(system.basis))}
        return sp.Or(outside, *(sp.Ge(x, 0, evaluate=False) for x in losses if x.free_symbols))

    def evidence(self, found: Matrix, *inputs: Any) -> Iterator[Requirement]:
        yield zero("the moments are not steady", inputs[0].matrix @ found.numerator())
        yield zero("the trace is not 1", found.extract([0]) - Matrix.identity(1))

    def in_numbers(self, found: Vector, numbers: Numbers, *inputs: Any) -> Vector:
        """They are put into the equations, which have been checked against the model."""
        columns, indices = inputs[0].in_numbers(numbers, found)
        scale = size_of(x for j in indices for x in columns(j).values()) * size_of(found.values())
        if any(
            x.abs_lower() > inputs[0].tolerance(numbers) * scale for x in applied(columns, found).values()
        ):
            raise Mismatch("the moments are not steady under the operators as they were given.")
        return found


def steady(model: Heisenberg, system: Moments) -> Solved:
    """The steady moments. It refuses where there are none."""
    watched = system
    if model.is_linear:
        modes = sorted({site for monomial in system.basis for site, _, _ in monomial if site.kind == BOSON})
        watched = Moments.of(model, [((site, 0, 1),) for site in modes], system.is_exact)
        if any(site.kind != BOSON for monomial in system.basis for site, _, _ in monomial):
            watched = system
    problem = SteadyMoments()
    problem.require_stable(watched)
    return Solved(problem, (system, watched), Explicit(problem.solved(system), system.target, (1, 1)))


def warn_of_instability(answer: Map) -> None:
    """A plain expression cannot say where it holds."""
    for part in answer.parts():
        if isinstance(part, Solved) and isinstance(part.problem, SteadyMoments):
            try:
                where = "" if part.outside is sp.false else f"where {brief(part.outside, 300)}"
            except OutOfReach as error:
                if error.is_timeout:
                    raise
                where = f"for all values, perhaps: {error.cause}"
            if where:
                warn(
                    f"the formula assumes a steady state, which is not approached {where}. With readout=True "
                    "the whole condition is in .singular, and such values are refused."
                )
            return


@dataclass(frozen=True)
class MomentSpectrum(Spectrum):
    """A spectrum from moments.

    Its inputs are the system, the rows of <A> and <B>, the steady moments, omega, and the maps to <m B> and
    to <A m> for the monomials m.
    """

    are_adjoint: bool = False

    def is_symmetric(self, *inputs: Any) -> bool:
        return self.are_adjoint

    def ends(self, *inputs: Any) -> list[tuple[Matrix, Matrix]]:
        a, b, moments, _, after, before = (each.dense for each in inputs[1:])
        return [
            (seen, products @ moments - moments * (other @ moments)[0, 0])
            for seen, other, products in ((a, b, after), (b, a, before))
        ]

    def ends_in_numbers(self, numbers: Numbers, *inputs: Any) -> list[tuple[Vector, Vector]]:
        (moments,), found = inputs[3].images([{0: acb(1)}], numbers), []
        for seen, other, products in ((inputs[1], inputs[2], inputs[5]), (inputs[2], inputs[1], inputs[6])):
            mean, start = (
                other.images([moments], numbers)[0].get(0, 0),
                products.images([moments], numbers)[0],
            )
            vector = {k: start.get(k, 0) - mean * moments.get(k, 0) for k in {*start, *moments}}
            found.append((numbers.columns(seen.dense.transpose())(0), vector))
        return found
