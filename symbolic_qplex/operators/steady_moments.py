"""Steady mean values, the condition under which they are approached, and spectra about them.

The moments x obey dx/dt = M x + b. They approach the solution of M x + b = 0 from every initial state exactly
if all eigenvalues of M have negative real parts. For a linear model those eigenvalues are sums of the first
moments' own, so the far smaller matrix of the first moments decides.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import acb

from ..budget import OutOfReach, time_budget
from ..errors import OutsideDomain, brief, warn
from ..exact.algebra.expressions.sampling import Point
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.algebra.rings.scalar import Scalar
from ..exact.deciding.regions import Constraint, Requirement, region
from ..exact.solving.kernels import kernel
from ..representation.dynamics.correlations import Spectrum
from ..representation.maps.tree import Explicit, Map, Problem, Solved, zero
from ..representation.reference.in_numbers import Mismatch, Numbers, Vector, applied, size_of
from . import settling
from .heisenberg import Heisenberg, degree
from .moments import Moments
from .words import BOSON

MAX_ALWAYS_FACTORED = 4  # unknowns
SECONDS = 2.0  # for the condition in a warning


def _homogeneous(system: Moments) -> Matrix:
    """M, in real coordinates."""
    return system.action.in_real_coordinates(range(1, len(system.basis)))[1]


def _gains(system: Moments) -> list[Scalar] | None:
    """The diagonal of M + M†, if that is diagonal. The norm of x can then grow only through these."""
    inner = range(1, len(system.basis))
    symmetric = (matrix := system.matrix.extract(inner, inner)) + matrix.adjoint()
    return None if any(i != j for i, j, _ in symmetric.items()) else [symmetric[k - 1, k - 1] for k in inner]


def _never_grows(system: Moments) -> sp.Basic | None:
    """If only a negative rate can make anything grow, the condition that one is negative."""
    rates = system.terms.rates
    if any(m != n for m, n in rates):
        return None
    negative = sp.Or(*(region([Constraint(-Scalar.of(rate), ">")]) for rate in rates.values()))
    if not any(map(degree, system.basis)):  # spins and fermions are bounded
        return None if negative is sp.true else negative
    if (gains := _gains(system)) is None:
        return None
    growing = {region([Constraint(gain, ">")]) for gain in gains}
    return sp.Or(*growing) if growing <= {sp.false, *sp.Or.make_args(negative)} - {sp.true} else None


def _always_decays(system: Moments) -> bool:
    gains = _gains(system)
    return gains is not None and all(region([Constraint(gain, ">=")]) is sp.false for gain in gains)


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
        """Refuse unless it may be stable for some values of the symbols that are left."""
        matrix, place = _homogeneous(watched), f" at {brief(point)}" * bool(point)
        if settling.decays_somewhere(matrix, watched.is_exact):
            return
        if matrix.free_symbols:
            try:
                if settling.failure(matrix) is not sp.true:
                    return
            except OutOfReach as error:
                if error.is_timeout:
                    raise
                place += " at any of the values that were tried for the symbols"
        raise OutsideDomain(
            f"there is no steady value{place}: the mean values grow, oscillate for ever, or keep a memory of "
            "the initial state. Use expectation."
        )

    def at(self, point: Point, generic: Matrix, *inputs: Any) -> Matrix:
        """Where the equations are stable they are regular, so the formula is finite and right."""
        if point:
            self.require_stable(inputs[1], point)
        return generic.subs(point)

    def exceptions(self, *inputs: Any) -> list[Scalar]:
        """Where a quantity is conserved, if `outside` leaves that out and the system is small enough."""
        matrix = _homogeneous(inputs[1])
        if MAX_ALWAYS_FACTORED < matrix.shape[0] <= settling.MAX_FACTORED and not _always_decays(inputs[1]):
            return [factor[0] for factor in settling.factors_of(matrix) if factor[0].free_symbols]
        return []

    def outside(self, *inputs: Any) -> sp.Basic:
        """Where the moments do not decay; for a large system that never grows, where a rate is negative."""
        matrix = _homogeneous(inputs[1])
        if not matrix.free_symbols:
            return sp.false if settling.decays(matrix, inputs[1].is_exact) else sp.true
        if _always_decays(inputs[1]):
            return sp.false
        if matrix.shape[0] > MAX_ALWAYS_FACTORED and (negative := _never_grows(inputs[1])) is not None:
            return negative
        return settling.failure(matrix)

    def guard(self, symbols: Sequence[sp.Symbol], *inputs: Any) -> Callable[..., Any] | None:
        matrix = _homogeneous(inputs[1])
        return settling.guard(matrix, matrix.free_symbols, symbols)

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
    problem = SteadyMoments()
    problem.require_stable(watched)
    return Solved(problem, (system, watched), Explicit(problem.solved(system), system.target, (1, 1)))


def _is_evident(condition: sp.Basic, rates: Iterable[sp.Expr]) -> bool:
    """Whether it holds only at special points, or where a symbol in a rate has the wrong sign."""
    if condition is sp.false or isinstance(condition, sp.Eq):
        return True
    if not isinstance(condition, sp.Rel):
        return False
    positive = {s: sp.Dummy(positive=True) for rate in rates for s in rate.free_symbols}
    gap = (condition.gts - condition.lts).xreplace(positive)
    return bool(gap.is_negative)


def warn_of_instability(answer: Map) -> None:
    """A plain expression cannot say where it holds."""
    solved = (x for x in answer.parts() if isinstance(x, Solved) and isinstance(x.problem, SteadyMoments))
    if (part := next(solved, None)) is None:
        return
    system = part.inputs[0]
    assert isinstance(system, Moments)
    under_roots = [
        x.base
        for jump in system.terms.jumps
        for c in jump.values()
        for x in c.atoms(sp.Pow)
        if x.exp == sp.S.Half
    ]
    rates = [*(rate for (m, n), rate in system.terms.rates.items() if m == n), *under_roots]
    try:
        with time_budget(SECONDS):
            where = sp.Or(*(x for x in sp.Or.make_args(part.outside) if not _is_evident(x, rates)))
    except OutOfReach:
        warn(
            "the formula assumes a steady state, which may not exist for all values. With readout=True, "
            "each set of values is checked when you put it in."
        )
        return
    if where is not sp.false:
        warn(
            f"the formula assumes a steady state, which is not approached where {brief(where, 300)}. With "
            "readout=True the whole condition is in .singular, and such values are refused."
        )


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
