"""Find a rotating frame: a constant Hamiltonian in whose interaction picture a generator is simpler."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from ...exact.algebra.matrices import linalg
from ...exact.algebra.matrices.matrix import Matrix, side_by_side, stack, total
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding.regions import Requirement
from ...exact.solving import analytic, zeros
from ...exact.solving.quadratures import layers
from ...frames.operators import orthogonal_basis
from ..dynamics.evolution import Exponential
from ..maps.liouvillian import SMALL_DIM, Lindbladian
from ..maps.tree import zero


class Rotating(NamedTuple):
    """S(t) = exp(-i [hamiltonian, .] t) times the evolution under `generator`."""

    hamiltonian: Matrix
    generator: Matrix

    def turn(self, time: sp.Expr, budget: float | None = None) -> Exponential:
        """From the rotating frame back to the laboratory."""
        return Exponential(Lindbladian(self.hamiltonian, []), time, budget)

    def leads_to(self, generator: Matrix, t: sp.Symbol) -> Requirement:
        """That it is the frame of the laboratory's generator."""
        turn = self.turn(t).dense
        gap = turn.derivative(t) + turn @ self.generator - generator @ turn
        return zero("the rotating frame does not lead to dS/dt = L S", gap)


def _solution(system: Matrix) -> list[Scalar] | None:
    """x with A x = b for the matrix [A | b], its free unknowns at 0; None if there is none."""
    count = system.shape[1] - 1
    reduced = linalg.echelon(system, count)
    found = [reduced.get(k, {}).get(count, Scalar.of(0)) for k in range(count)]
    return None if system @ Matrix.of([[x] for x in (*found, Scalar.of(-1))]) else found


def by_levels(generator: Matrix, t: sp.Symbol, dim: int) -> Rotating | None:
    """A diagonal Hamiltonian that takes the phase out of every entry. Envelopes may remain."""
    rows: dict[tuple[int, ...], dict[sp.Expr, None]] = {(1, *[0] * (dim - 1)): {sp.S.Zero: None}}
    speeds: dict[int, Scalar] = {}
    for i, j, poly in generator.items():
        weights = [0] * dim
        for level, sign in zip((*divmod(i, dim), *divmod(j, dim)), (-1, 1, 1, -1), strict=True):
            weights[level] += sign
        if any(weights):
            if id(poly) not in speeds:
                entry = generator[i, j]
                speeds[id(poly)] = (Matrix.of([[entry]]).derivative(t)[0, 0] / entry).parts()[1]
            if t in speeds[id(poly)].free_symbols:
                return None
            rows.setdefault(tuple(weights), {})[speeds[id(poly)].expr] = None
    levels = _solution(Matrix.of([[*weights, speed] for weights, found in rows.items() for speed in found]))
    if levels is None or not any(levels):
        return None
    found = Rotating(
        Matrix.from_entries((dim, dim), {(k, k): level for k, level in enumerate(levels)}), generator
    )
    turn = found.turn(t)
    return found._replace(generator=turn.dense.conjugate() @ generator @ turn.dense - turn.generator.matrix)


def about_any_axis(generator: Matrix, t: sp.Symbol, dim: int) -> Rotating | None:
    """For a small system: any Hamiltonian whose generator K obeys dL/dt = [K, L]. Then L(0) - K is left."""
    if dim > SMALL_DIM:
        return None
    basis = orthogonal_basis(dim)[1:]
    turns = [Lindbladian(operator, []).matrix for operator in basis]
    columns = [*(k @ generator - generator @ k for k in turns), generator.derivative(t)]
    system = side_by_side([column.reshape(dim**4) for column in columns])
    system = stack([layer.extract(sorted(layer.rows)) for _, layer in layers(system, t)])
    if (
        weights := _solution(stack([system + system.conjugate(), (system - system.conjugate()) * sp.I]))
    ) is None:
        return None
    hamiltonian = total([operator * weight for operator, weight in zip(basis, weights, strict=True)])
    return Rotating(hamiltonian, generator.subs({t: sp.S.Zero}) - Lindbladian(hamiltonian, []).matrix)


def constant_frames(generator: Matrix, t: sp.Symbol, dim: int) -> Iterator[Rotating]:
    """Frames in which the generator does not depend on t. It must be analytic at all times."""
    try:
        if any(zeros.reached(margin, t) is not sp.false for margin in analytic.margins_of(generator, t)):
            return iter(())
    except analytic.NotAnalytic:
        return iter(())
    found = (find(generator, t, dim) for find in (by_levels, about_any_axis))
    return (frame for frame in found if frame is not None and t not in frame.generator.free_symbols)
