"""From a channel back to a generator."""

from __future__ import annotations

import math
from typing import Any

import sympy as sp

from ..budget import time_budget
from ..errors import QplexError, brief
from ..exact.algebra import linalg
from ..exact.algebra.inputs import read_scalar
from ..exact.algebra.matrix import Matrix, product
from ..exact.algebra.scalar import Scalar
from ..exact.deciding.regions import Constraint, Requirement, judge
from ..exact.deciding.verdict import Verdict, decided
from ..exact.solving.logarithm import NoLogarithm, logarithm
from . import superoperators
from .evolution import DEFAULT_BUDGET, Exponential
from .judging import is_channel, is_generator
from .physical import is_made_of_channels
from .stored import Stored

OTHER_BRANCH = sp.Symbol("other_branch")


def _logarithm(channel: Stored) -> tuple[Stored, bool]:
    """The principal logarithm, and whether it is the only real one."""
    if channel.frames[0].dim != channel.frames[1].dim:
        raise QplexError("a channel that changes the dimension has no generator.")
    back, real, forward = superoperators.in_real_basis(channel.dense())
    if not channel.is_exact:
        real = ((real + real.conjugate()) / 2).rounded(chop=1e-14)
    elif real - real.conjugate():
        raise QplexError("the map does not preserve Hermiticity, so it has no real logarithm.")
    with time_budget(DEFAULT_BUDGET):
        found = logarithm(real, channel.is_exact)
    matrix = found.matrix if found.is_exact else found.matrix.rounded(chop=1e-28)
    return Stored.of(
        product(back, matrix, forward), channel.columns, channel.columns, found.is_exact
    ), found.is_unique


def principal_generator(channel: Stored, t: Any) -> Stored:
    """See `Channel.to_generator`."""
    time, is_exact = read_scalar(t, "t")
    if time == 0:
        raise QplexError("t should not be 0.")
    found = _logarithm(channel)[0]
    return Stored.of(found.dense() / time, *found.frames, found.is_exact and is_exact)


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
        generator, is_unique = _logarithm(channel)
    except NoLogarithm as error:
        return Verdict(None, necessary & OTHER_BRANCH, f"Undecided: {error} Other logarithms were not tried.")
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
