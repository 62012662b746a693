"""From a channel back to a generator."""

from __future__ import annotations

import math
from typing import Any

import sympy as sp

from ..errors import QplexError, brief
from ..exact import linalg
from ..exact.budget import time_budget
from ..exact.inputs import read_scalar
from ..exact.logarithm import NoLogarithm, logarithm
from ..exact.matrix import Matrix, product
from ..exact.regions import Constraint, Requirement, judge
from ..exact.scalar import Scalar
from ..exact.verdict import Verdict
from . import superoperators
from .channel import Channel
from .evolution import DEFAULT_BUDGET, Exponential
from .generator import Generator
from .physical import is_made_of_channels

OTHER_BRANCH = sp.Symbol("other_branch")


def _logarithm(channel: Channel) -> tuple[Generator, bool]:
    """The principal logarithm, and whether it is the only real one."""
    if channel.frame.dim != channel.out_frame.dim:
        raise QplexError("a channel that changes the dimension has no generator.")
    back, real, forward = superoperators.in_real_basis(channel._dense())
    if not channel.is_exact:
        real = ((real + real.conjugate()) / 2).rounded(chop=1e-14)
    elif real - real.conjugate():
        raise QplexError("the map does not preserve Hermiticity, so it has no real logarithm.")
    with time_budget(DEFAULT_BUDGET):
        found = logarithm(real, channel.is_exact)
    matrix = found.matrix if found.is_exact else found.matrix.rounded(chop=1e-28)
    return Generator._of(
        product(back, matrix, forward), channel.frame, channel.frame, found.is_exact
    ), found.is_unique


def principal_generator(channel: Channel, t: Any) -> Generator:
    """See `Channel.to_generator`."""
    if read_scalar(t, "t")[0] == 0:
        raise QplexError("t should not be 0.")
    return _logarithm(channel)[0] / t


def _determinant(matrix: Matrix) -> Scalar:
    result = Scalar.of(1)
    for indices in linalg.blocks(matrix):
        block = matrix.extract(indices, indices)
        constant = linalg.coefficients(linalg.characteristic_polynomial(block))[0]
        result = (
            result * Scalar(block.ring, constant) / Scalar(block.ring, -block.denominator) ** len(indices)
        )
    return result


def is_markovian(channel: Channel) -> Verdict:
    """See `Channel.is_markovian`."""
    leaves = list(channel._operator.leaves())
    side_by_side = math.prod(leaf.shape[0] for leaf in leaves) == channel._operator.shape[0]
    if (
        side_by_side
        and all(isinstance(leaf, Exponential) for leaf in leaves)
        and is_made_of_channels(channel._operator, channel.is_exact)
    ):
        return Verdict._of(True, "Yes: it is the exponential of a GKSL generator.")
    physical = channel.is_physical()
    if physical.holds is False:
        return physical
    if channel.frame.dim != channel.out_frame.dim:
        return Verdict._of(False, "No: the channel changes the dimension.")
    determinant = _determinant(superoperators.in_real_basis(channel._dense())[1]).parts()[0]
    failure = "its determinant is not positive, as that of an exponential is"
    invertible = judge([Requirement(failure, [Constraint(determinant, ">")])], "")
    if invertible.holds is False and channel.is_exact:
        return invertible
    necessary = physical.condition & (invertible.condition if channel.is_exact else sp.true)
    try:
        generator, is_unique = _logarithm(channel)
    except NoLogarithm as error:
        return Verdict(None, necessary & OTHER_BRANCH, f"Undecided: {error} Other logarithms were not tried.")
    verdict = generator.is_physical()
    note = "" if generator.is_exact else " The logarithm was computed numerically."
    if verdict.holds and necessary is sp.true:
        return Verdict._of(True, f"Yes: the principal logarithm has the GKSL form.{note}")
    if verdict.holds is False and is_unique:
        return Verdict._of(False, f"No: the only real logarithm is not physical. {verdict.reason[4:]}{note}")
    shown = (
        "is not physical" if verdict.holds is False else f"is physical where {brief(verdict.condition, 200)}"
    )
    condition = necessary & (verdict.condition | OTHER_BRANCH)
    return Verdict(None, condition, f"The principal logarithm {shown}. Other branches were not tried.{note}")
