"""From a channel back to a generator."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp

from ...errors import QplexError, brief
from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.matrices import linalg
from ...exact.algebra.matrices.inputs import read_scalar
from ...exact.algebra.matrices.least_denominator import lowest_terms
from ...exact.algebra.matrices.matrix import Matrix, product, total
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding.regions import Constraint, Requirement, judge
from ...exact.deciding.tolerance import Tolerance
from ...exact.deciding.verdict import Verdict, decided
from ...exact.solving import discontinuities
from ...exact.solving.logarithm import Logarithm, logarithm
from ..dynamics import denoising
from ..dynamics.evolution import Evolution, Exponential
from ..maps import superoperators
from ..maps.liouvillian import Liouvillian
from ..maps.tree import Explicit, Map, Problem, Solved
from ..reference.as_given import Timing
from ..results.stored import Stored
from .by_construction import is_made_of_channels
from .judging import is_channel, is_generator

OTHER_BRANCH = sp.Symbol("other_branch")


def _logarithm(channel: Matrix, is_exact: bool) -> Logarithm:
    """The principal logarithm of a superoperator."""
    if channel.shape[0] != channel.shape[1]:
        raise QplexError("a channel that changes the dimension has no generator.")
    back, real, forward = superoperators.in_real_basis(channel)
    if Tolerance.for_probabilities(is_exact, real).cleaned(real - real.conjugate()):
        raise QplexError("the map does not preserve Hermiticity, so it has no real logarithm.")
    real = (real + real.conjugate()) / 2
    real = Tolerance.for_probabilities(is_exact, real).cleaned(real, for_signs=True, negatives=False)
    found = logarithm(real, is_exact)
    matrix = product(back, found.matrix if found.is_exact else found.matrix.rounded(), forward)
    if not found.is_exact:  # the errors of floats grow with the inverse
        inverse = None if is_exact or real.free_symbols else linalg.inverse(real)
        matrix = denoising.denoised(matrix, True, inverse).whole
    return found._replace(matrix=matrix)


@dataclass(frozen=True)
class _Principal(Problem):
    """The problem of the principal logarithm. Its inputs are the channel and the time."""

    edges: tuple[sp.Expr, ...]

    def at(self, point: Point, generic: Matrix, *inputs: Any) -> Matrix:
        return _logarithm(inputs[0].dense, True).matrix / inputs[1].dense[0, 0]

    def exceptions(self, *inputs: Any) -> list[Scalar]:
        return [Scalar.of(edge) for edge in self.edges]

    def evidence(self, found: Matrix, *inputs: Any) -> Iterator[Requirement]:
        return iter(())


def principal_generator(channel: Stored, t: Any) -> Stored:
    """See `Channel.to_generator`."""
    time, is_exact = read_scalar(t, "t")
    if time == 0:
        raise QplexError("t should not be 0.")
    found, side = _logarithm(channel.dense(), channel.is_exact), channel.operator.source
    result: Map = Explicit(found.matrix / time, side, side)
    if found.is_exact and channel.operator.free_symbols:
        inputs = (channel.operator, Explicit(Matrix.of([[time]]), (1, 1), (1, 1)))
        result = Solved(
            _Principal(tuple(edge.expr for edge in found.edges)), inputs, Explicit(result.dense, side, side)
        )
    return Stored.of(result, channel.columns, channel.columns, found.is_exact and is_exact)


def time_local_generator(channel: Stored, t: Any) -> Stored:
    """See `Channel.time_local_generator`."""
    own = {str(symbol): symbol for symbol in channel.operator.free_symbols}
    if (clock := own.get(t) if isinstance(t, str) else t) not in own.values():
        raise QplexError(f"t should be a symbol that the channel depends on, but is {brief(repr(t))}.")
    if channel.frames[0].dim != channel.frames[1].dim:
        raise QplexError("a channel that changes the dimension has no generator.")
    whole = getattr(channel.operator, "whole", channel.operator)
    if isinstance(whole, Evolution) and whole.time == clock:
        bound = set() if isinstance(whole, Exponential) else {whole.generator.clock}
        if clock not in whole.generator.free_symbols - bound:
            liouvillian = whole.generator.renamed(clock) if bound else whole.generator.with_clock(clock)
            return Stored.of(liouvillian, channel.rows, channel.rows, channel.is_exact)
    back, real, forward = superoperators.in_real_basis(channel.dense())
    parts = []
    for indices in linalg.blocks(real):
        block = real.extract(indices, indices)
        if (inverse := linalg.inverse(block)) is None:
            raise QplexError("the channel is singular at all times, so it has no time-local generator.")
        slope = block.derivative(clock, discontinuities.slope_between)
        parts.append(lowest_terms(slope @ inverse).placed(real.shape, indices, indices))
    return Stored.of(
        Liouvillian(
            product(back, lowest_terms(total(parts)), forward),
            Timing(clock, discontinuities.breaks(real, clock)),
        ),
        channel.rows,
        channel.rows,
        channel.is_exact,
    )


def _determinant(matrix: Matrix) -> Scalar:
    result = Scalar.of(1)
    for indices in linalg.blocks(matrix):
        block = matrix.extract(indices, indices)
        constant = linalg.coefficients(linalg.characteristic_polynomial(block))[0]
        result = (
            result * Scalar(block.ring, constant) / Scalar(block.ring, -block.denominator) ** len(indices)
        )
    return result


def is_markovian(channel: Stored) -> Verdict:
    """See `Channel.is_markovian`."""
    leaves = list(channel.operator.leaves())
    side_by_side = math.prod(leaf.shape[0] for leaf in leaves) == channel.operator.shape[0]
    if (
        side_by_side
        and all(isinstance(leaf, Exponential) for leaf in leaves)
        and is_made_of_channels(channel.operator, channel.is_exact)
    ):
        return decided(True, "Yes: it is the exponential of a GKSL generator.")
    physical = is_channel(channel)
    if physical.holds is False:
        return physical
    if channel.frames[0].dim != channel.frames[1].dim:
        return decided(False, "No: the channel changes the dimension.")
    determinant = _determinant(superoperators.in_real_basis(channel.dense())[1]).parts()[0]
    failure = "its determinant is not positive, as that of an exponential is"
    invertible = judge([Requirement(failure, [Constraint(determinant, ">")])], "")
    if invertible.holds is False and channel.is_exact:
        return invertible
    necessary = physical.condition & (invertible.condition if channel.is_exact else sp.true)
    try:
        found = _logarithm(channel.dense(), channel.is_exact)
    except QplexError as error:
        return Verdict(None, necessary & OTHER_BRANCH, f"Undecided: {error} No other logarithm was tried.")
    generator, is_unique = (
        Stored.of(found.matrix, channel.columns, channel.columns, found.is_exact),
        found.is_unique,
    )
    verdict = is_generator(generator)
    note = "" if generator.is_exact else " The logarithm was computed numerically."
    if verdict.holds and necessary is sp.true:
        return decided(True, f"Yes: the principal logarithm has the GKSL form.{note}")
    if verdict.holds is False and is_unique:
        return decided(False, f"No: the only real logarithm is not physical. {verdict.reason[4:]}{note}")
    shown = (
        "is not physical" if verdict.holds is False else f"is physical where {brief(verdict.condition, 200)}"
    )
    condition = necessary & (verdict.condition | OTHER_BRANCH)
    return Verdict(None, condition, f"The principal logarithm {shown}. Other branches were not tried.{note}")
