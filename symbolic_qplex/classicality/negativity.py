"""The least negativity of a generator over a family of frames."""

from __future__ import annotations

from dataclasses import replace

import mpmath
import numpy as np
import sympy as sp

from ..errors import QplexError
from ..exact.algebra.matrices import to_floats
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.numerics.precision import isolated
from ..frames import catalogue
from ..frames.frame import Frame
from ..representation.generator import Generator
from . import witnesses
from .certificate import membership
from .drive_and_noise import (
    FAMILIES,
    as_generator,
    in_coordinates,
    require_family,
    require_generator,
    require_numbers,
    require_settings,
)
from .proved.bounds import negativity_bound
from .search import multistart, optimise
from .search.families import Constant, Family, General, RankOne, family_named
from .search.optimise import Array, Program, inverse
from .search_results import LeastNegativity


class _Shortfalls(multistart.Problem):
    """The least negativity as a smooth program, with one slack variable for each rate.

    The variables are the family's parameters, and then how far each rate falls short of `margin`. The cost is
    the sum of those shortfalls.
    """

    def __init__(self, matrix: Matrix, family: Family, margin: float = 0.0) -> None:
        self.generator, self.family, self.margin = Constant(matrix), family, margin
        self.fixed_point = Constant(witnesses.fixed_point(matrix))
        self.off_diagonal = ~np.eye(matrix.shape[0], dtype=bool)
        self.program = Program(
            np.append(np.zeros(family.size), np.ones(self.off_diagonal.sum())), self._constraints
        )

    def _rates(self, parameters: Array) -> tuple[Array, Array]:
        """The off-diagonal entries, and what must be positive for the rows to give a frame."""
        rows = self.family.rows(parameters)
        duals = inverse(rows)
        weights = duals[..., 0, :]
        matrix = weights[..., :, None] * (rows @ self.generator.like(rows) @ duals) / weights[..., None, :]
        if isinstance(self.family, General):
            weights = (rows @ self.fixed_point.like(rows))[..., 0]
        return matrix[..., self.off_diagonal], weights

    def _constraints(self, x: Array) -> Array:
        (rates, weights), shortfalls = self._rates(x[..., : self.family.size]), x[..., self.family.size :]
        return np.concatenate([rates + shortfalls - self.margin, shortfalls, weights], axis=-1)

    def _completed(self, parameters: Array) -> Array:
        return np.append(parameters, np.maximum(0, self.margin - self._rates(parameters)[0]))

    def start(self, rng: np.random.Generator, seeded: bool) -> Array:
        return self._completed(
            self.family.near_sic(rng) if isinstance(self.family, RankOne) else self.family.random(rng)
        )

    def near(self, frame: Frame) -> Array | None:
        parameters = self.family.parameters(frame)
        return None if parameters is None else self._completed(parameters)

    def effects(self, x: Array, places: int) -> list[Matrix]:
        return self.family.exact(x[: self.family.size], places, self.generator.matrix)

    def condition(self, x: Array) -> float:
        parameters = x[: self.family.size]
        return max(
            multistart.condition_number(self.family.rows(parameters)),
            float(1 / (min(abs(self._rates(parameters)[1])) + 1e-300)),
        )


def _in_frame(matrix: Matrix, frame: Frame, family: str, digits: int) -> LeastNegativity:
    upper = as_generator(matrix, frame).negativity()
    value = mpmath.mpf(upper.evalf(digits + 10))
    return LeastNegativity(
        family,
        value,
        0 if upper else digits,
        negativity_bound(matrix),
        upper,
        frame,
        is_best_effort=frame.dim > 2 and upper != 0,
    )


def _least(matrix: Matrix, own: Frame, family: str, digits: int, seed: int) -> LeastNegativity:
    dim = own.dim
    frames = [own] if own.is_exact and not own.free_symbols and membership(own, family).holds else []
    frames.append(catalogue.sic(dim))
    if dim == 2:
        frames += witnesses.aligned_tetrahedra(matrix)
    if family != "sic":
        frames.append(_least(matrix, own, FAMILIES[FAMILIES.index(family) - 1], digits, seed).frame)
    best = min(
        (_in_frame(matrix, frame, family, digits) for frame in frames), key=lambda result: result.value
    )
    if best.upper == 0:
        return best
    unit = sp.Rational(f"{np.abs(to_floats.to_array(matrix)).max():.2e}")
    starts = multistart.STARTS[dim]
    for margin in (0.0, 1e-3, 1e-6, 1e-9):
        problem = _Shortfalls(matrix / unit, family_named(family, dim), margin)
        found = multistart.local_optima(problem, starts, seed, best.frame, 0.0)
        if not margin and found and found[0][0] < 1e-12:
            continue  # no rate need be negative, so seek a frame with room to round in
        for optimum in multistart.optima(
            problem, found[: 1 if margin else None], digits, refine=dim == 2 and not margin
        ):
            value = problem.program.cost @ optimum.x * unit.p / unit.q
            inside = optimise.interior_points(problem.program, optimum.x, 1e-7)
            for frame in problem.frames(optimum.x if margin else next(inside, optimum.x)):
                best = min(best, _in_frame(matrix, frame, family, digits), key=lambda result: result.value)
                if best.upper == 0:
                    return best
                if not margin and best.value - value < 1e-6 * float(unit):
                    converged = optimum.digits if value < best.value + 1e-15 else 0
                    return replace(
                        best, value=min(value, best.value), digits=converged, degenerates=optimum.degenerates
                    )
        if not margin:
            break
    return best


@isolated
def least_negativity(
    generator: Generator, family: str, digits: int = 30, *, seed: int = 0
) -> LeastNegativity:
    """The least `Generator.negativity` over the frames of a family, by a seeded search.

    Parameters
    ----------
    generator : Generator
        A physical generator without parameters, up to dimension 4.
    family : {"sic", "pmic", "mic"}
        The frames to choose from: SICs, MICs whose effects have rank one, or all MICs.
    digits : int, default 30
        The digits to aim for. The result says how many have converged.
    seed : int, default 0
        The seed of the search's starting points. The same seed gives the same result.

    Returns
    -------
    LeastNegativity
        Its `lower` is proved, and `upper` is the exact negativity in its `frame`.

    Raises
    ------
    QplexError
        If the generator has parameters, is not physical or is too large, or the family is unknown.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> dephasing = sq.Generator.from_gksl(None, [sp.diag(1, -1)])
    >>> sq.classicality.least_negativity(dephasing, "sic", digits=8).upper
    0
    """
    require_settings(digits, seed)
    matrix = in_coordinates(require_generator(generator))
    require_numbers(matrix, set())
    if (verdict := generator.is_physical()).holds is False:
        raise QplexError(f"the generator is not physical. {verdict.reason}")
    with multistart.searching(digits):
        return _least(matrix, generator.frame, require_family(family), digits, seed)
