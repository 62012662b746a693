"""Steady states, from the part of a generator that can hold one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import acb, arb

from ...errors import OutsideDomain, QplexError, brief, warn
from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.matrices import graphs, linalg, polynomials, to_floats
from ...exact.algebra.matrices.matrix import Matrix, side_by_side
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding.regions import Requirement
from ...exact.deciding.tolerance import Tolerance, magnitude
from ...exact.solving import invertibility, rounded_eigenvalues
from ...exact.solving.kalman import realised, without_surds
from ...exact.solving.kernels import kernel
from ...frames.operators import each_spanning_state, vectorised
from ...progress import progress
from ..maps import superoperators
from ..maps.liouvillian import SMALL_DIM, Lindbladian, Liouvillian
from ..maps.tree import Problem, zero
from ..reference.in_numbers import Mismatch, Numbers, Vector, applied, resolvent, size_of
from . import stability
from .denoising import Uncertainty

SUSPICIOUS = 2.0**40  # a condition number at which floats may hide a steady state
MAX_INVERTED = 100  # unknowns in the numerical check of a limit


@dataclass(frozen=True)
class Steady(Problem):
    """The problem L x = 0, for a generator that has an `uncertainty` if it holds floats.

    Its inputs are the generator, and the initial state if the result depends on that.
    """

    uncertainty: Uncertainty | None = None

    def _is_rough(self, generator: Liouvillian) -> bool:
        return self.uncertainty is not None and not generator.free_symbols

    def _support(self, generator: Liouvillian) -> tuple[list[int], float]:
        """All that is fed by the blocks not proved invertible, and the size of the largest entry."""
        import numpy as np

        action = generator.action
        columns = [action.column(index) for index in range(generator.dim**2)]
        polys = {id(poly): poly for column in columns for poly in column.values()}
        if (found := invertibility.sampled(action.ring, list(polys.values()))) is None:
            return list(range(len(columns))), 0.0
        values, scale, suspects = (
            dict(zip(polys, found, strict=True)),
            max(map(abs, found), default=0.0),
            set(),
        )
        for block in graphs.strong_components(range(len(columns)), columns.__getitem__):
            invertibility.require_size(len(block))
            place, array = {index: k for k, index in enumerate(block)}, np.zeros((len(block),) * 2, complex)
            for j, k in place.items():
                for i in columns[j].keys() & place.keys():
                    array[place[i], k] = values[id(columns[j][i])]
            norm = invertibility.inverse_norm(array)
            if norm is None or (self._is_rough(generator) and norm * scale > SUSPICIOUS):
                suspects.update(block)
        return action.between(suspects, None), scale

    def _rough_zeros(
        self, generator: Liouvillian, indices: list[int], scale: float
    ) -> list[rounded_eigenvalues.Eigenvalue]:
        """The eigenvalues on some indices, if more than one of them may be 0 but for rounding."""
        import numpy as np

        if not self._is_rough(generator):
            return []
        assert self.uncertainty is not None
        real = generator.action.in_real_coordinates(indices)[1]
        values = np.linalg.svd(invertibility.sampled_array(real), compute_uv=False)
        if (values * SUSPICIOUS <= max(scale, values.max(initial=0))).sum() <= 1:
            return []
        return self.uncertainty.eigenvalues(generator, indices)

    def count(self, generator: Liouvillian) -> tuple[int, Matrix | None]:
        """The number of independent steady states, and the state itself where that comes with it."""
        progress.info("finding where a steady state can be")
        indices, scale = self._support(generator)
        if not indices:
            return 0, None
        rough = sum(each.count for each in self._rough_zeros(generator, indices, scale) if not each.snapped)
        if rough > 1:
            return rough, None
        back, real, forward = generator.action.in_real_coordinates(indices)
        trace, array = superoperators.trace_row(generator.dim), invertibility.sampled_array(real)
        keeps_trace = bool(trace @ back) and generator.action.keeps_trace(indices)
        progress.info("solving for the steady state, among %d unknowns", len(indices))
        if keeps_trace and array is not None and invertibility.regular_minor(array):
            span, matrix = realised(None, real, forward @ trace.transpose())[:2]
        else:
            span, matrix, _ = without_surds(real)
        vectors = [back @ (span @ vector) for vector in kernel(matrix)]
        if len(vectors) == 1 and keeps_trace and (weight := (trace @ vectors[0])[0, 0]):
            return 1, vectors[0] / linalg.require_nonzero(weight)
        return len(vectors), None

    def limit(self, generator: Liouvillian, state: Matrix) -> Matrix:
        """exp(L t) @ state, averaged over long times."""
        indices = generator.action.between(set(state.rows), None)
        back, real, forward = generator.action.in_real_coordinates(indices)
        found = self._rough_zeros(
            generator, indices, magnitude(generator.outline) if self._is_rough(generator) else 0.0
        )
        if any(each.value and not each.snapped for each in found):
            return back @ (rounded_eigenvalues.projector_at_zero(real, found) @ (forward @ state))
        span, matrix, start = realised(None, real, forward @ state)[:3]
        if not (right := kernel(matrix)):
            return Matrix.zeros(*state.shape)
        trace = superoperators.trace_row(generator.dim) @ back @ span
        is_trace = len(right) == 1 and trace and not trace @ matrix
        conserved = trace if is_trace else side_by_side(kernel(matrix.transpose())).transpose()
        if (inverse := linalg.inverse(conserved @ side_by_side(right))) is None:
            raise QplexError("the generator is not physical: a solution grows linearly in time.")
        return back @ (span @ (side_by_side(right) @ (inverse @ (conserved @ start))))

    def states(self, generator: Liouvillian, count: int) -> Iterator[tuple[Matrix, Matrix]]:
        """Initial states with their limits, `count` independent ones."""
        found: list[Matrix] = []
        for state in map(vectorised, each_spanning_state(generator.dim)):
            if len(found) == count:
                return
            trial = side_by_side([*found, candidate := self.limit(generator, state)])
            trial = trial.extract(sorted(trial.rows))
            if (
                _rank(trial) > len(found)
                if self.uncertainty and not trial.free_symbols
                else not kernel(trial)
            ):
                found.append(candidate)
                yield state, candidate

    def at(self, point: Point, generic: Matrix, *inputs: Any) -> Matrix:
        """A unique state stays steady wherever it is finite. A limit may jump, so it is found afresh."""
        if point:
            self.require_stable(*inputs)
        if len(inputs) == 2:
            return self.limit(inputs[0], inputs[1].dense)
        if Matrix(generic.ring, (1, 1), {0: {0: generic.denominator}}).subs(point):
            return generic.subs(point)
        count, state = self.count(inputs[0])
        if state is None:
            raise QplexError(
                f"at {brief(point)} there are {count} independent steady states. Use steady_state(initial)."
            )
        return state

    def outside(self, *inputs: Any) -> sp.Basic:
        """Where solutions grow."""
        return stability.growth(inputs[0], inputs[1].dense if inputs[1:] else None, self.uncertainty is None)

    def doubts(self, *inputs: Any) -> sp.Basic:
        return stability.doubts(inputs[0], self.uncertainty is None)

    def require_stable(self, *inputs: Any) -> None:
        """Refuse a limit that does not exist. A stationary state that is not approached draws a warning."""
        generator = inputs[0]
        if (
            not inputs[1:]
            and not isinstance(generator, Lindbladian)
            and generator.dim > stability.MAX_JUDGED_DIM
        ):
            return  # it would cost more than the state; `singular` still tells
        if (generator.free_symbols and generator.dim > SMALL_DIM) or self.outside(*inputs) is not sp.true:
            return
        if inputs[1:]:
            raise OutsideDomain(
                "the solution from that state grows without bound, so it has no steady state: the "
                "generator has an eigenvalue with a positive real part. Check the signs of the rates, or "
                "use evolve."
            )
        warn("this state is stationary, but it is not approached: the generator has solutions that grow.")

    def in_numbers(self, found: Vector, numbers: Numbers, *inputs: Any) -> Vector:
        """A limit is z (z - L)**-1 on the initial state, for a tiny z.

        A state that is given by L x = 0 and its trace, or that would need a large system solved, is put into
        the equation instead.
        """
        generator, is_exact = inputs[0], self.uncertainty is None
        start = inputs[1].images([{0: acb(1)}], numbers)[0] if inputs[1:] else {}
        columns, indices = generator.in_numbers(numbers, {*found, *start})
        scale = size_of(x for j in indices for x in columns(j).values())
        if start and is_exact and len(indices) <= MAX_INVERTED and scale > 0:
            z = acb(scale * arb(2) ** (-2 * numbers.bits))
            error = arb(0, arb(2) ** -(numbers.bits + 8))
            return {i: x * z + acb(error, error) for i, x in resolvent(columns, indices, z, start).items()}
        tolerance = 2.0**-numbers.bits if is_exact else 1e-8
        trace = sum(x for i, x in found.items() if not i % (generator.dim + 1))
        gaps = [(x, scale) for x in applied(columns, found).values()] + ([] if start else [(trace - 1, 1)])
        if any(acb(gap).abs_lower() > tolerance * size * size_of(found.values()) for gap, size in gaps):
            raise Mismatch("the state is not steady under the operators as they were given.")
        return found

    def exceptions(self, *inputs: Any) -> list[Scalar]:
        """A limit jumps where a further eigenvalue that the state excites reaches 0."""
        if len(inputs) == 1:
            return []
        generator, state = inputs[0], inputs[1].dense
        _, real, forward = generator.action.in_real_coordinates(
            generator.action.between(set(state.rows), None)
        )
        factors = polynomials.spectrum_factors(realised(None, real, forward @ state).matrix)
        return [factor[0] for factor, _ in factors if factor[0]]

    def evidence(self, found: Matrix, *inputs: Any) -> Iterator[Requirement]:
        """It is steady; and it has trace 1, or differs from the initial state by what the generator can
        undo.
        """
        generator = inputs[0]
        tolerance = Tolerance.of(not self._is_rough(generator), generator.outline)
        yield zero("the state is not steady", tolerance.cleaned(generator.applied(found.numerator())))
        if len(inputs) == 1:
            yield zero(
                "the trace is not 1", superoperators.trace_row(generator.dim) @ found - Matrix.identity(1)
            )
            return
        indices = generator.action.between(set(inputs[1].dense.rows), None)
        units = Matrix.identity(len(indices)).placed(
            (generator.dim**2, len(indices)), indices, range(len(indices))
        )
        conserved = [
            vector.transpose() for vector in kernel(generator.applied(units).extract(indices).transpose())
        ]
        gaps = [row @ (found - inputs[1].dense).extract(indices) for row in conserved]
        yield zero(
            "a conserved quantity has changed",
            *map(Tolerance.for_probabilities(not tolerance, *conserved).cleaned, gaps),
        )


def _rank(matrix: Matrix) -> int:
    import numpy as np

    return int(np.linalg.matrix_rank(to_floats.to_array(matrix), tol=1e-6)) if matrix else 0
