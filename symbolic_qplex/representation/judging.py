"""Verdicts on an object, the signs of its entries, and its equality with another."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sympy as sp

from ..errors import QplexError
from ..exact.algebra import numerical
from ..exact.algebra.real_form import in_plain_sympy
from ..exact.algebra.scalar import Scalar
from ..exact.deciding import checks, positivity
from ..exact.deciding.regions import Constraint, Requirement, judge
from ..exact.deciding.signs import constant_sign
from ..exact.deciding.verdict import Verdict
from ..exact.numerics import floats
from . import physical, qplex
from .evolution import within_budget
from .stored import Stored


def judged(held: Stored, requirements: Iterable[Requirement], success: str) -> Verdict:
    """The verdict that all requirements hold, under the object's budget and tolerance."""
    with within_budget(held.given):
        verdict = judge(requirements, success)
    if verdict.holds is None:
        remark = "" if held.given.is_explicit else " Where closed_form.singular holds, use subs first."
        verdict = Verdict(None, in_plain_sympy(verdict.condition), verdict.reason + remark)
    if held.is_exact:
        return verdict
    reason = f"{verdict.reason} Judged numerically, with a tolerance of {floats.TOLERANCE:g}."
    return Verdict(verdict.holds, numerical.with_floats(verdict.condition), reason)


def _signed_entries(held: Stored, *, diagonal: bool) -> dict[Scalar, int]:
    """The distinct entries, each with the number of times that it occurs."""
    matrix = held.real(framed=True)
    matrix = positivity.cleaned(matrix, held.tolerance(matrix))
    if matrix - matrix.conjugate():
        raise QplexError("the object has complex entries, which are neither positive nor negative.")
    groups: dict[str, list[Any]] = {}
    for i, j, poly in matrix.items():
        if diagonal or i != j:
            groups.setdefault(str(poly), []).append(poly)
    return {Scalar(matrix.ring, group[0], matrix.denominator): len(group) for group in groups.values()}


def negativity(held: Stored, *, diagonal: bool) -> sp.Expr:
    """Minus the sum of the negative entries."""
    known, open_ones = Scalar.of(0), []
    for entry, count in _signed_entries(held, diagonal=diagonal).items():
        top, bottom = (constant_sign(entry.ring, poly) for poly in (entry.top, entry.bottom))
        if top is None or bottom is None:
            open_ones.append(count * sp.Max(0, (-entry).expr, evaluate=False))
        elif top.value != bottom.value:
            known = known - entry * count
    result = sp.Add(*map(in_plain_sympy, (known.expr, *open_ones)))
    return result if held.is_exact else numerical.with_floats(result)


def _no_negative_entry(held: Stored, *, diagonal: bool) -> Requirement:
    failure = "an entry is negative" if diagonal else "an off-diagonal entry is negative"
    return Requirement(failure, [Constraint(entry) for entry in _signed_entries(held, diagonal=diagonal)])


def is_stochastic(held: Stored, *, rates: bool) -> Verdict:
    """Whether it is a stochastic matrix or, with `rates`, a classical rate matrix."""
    framed = held.real(framed=True)
    sums = qplex.column_sums(framed, held.tolerance(framed), int(not rates))
    requirements = [checks.real_radicals(framed), sums, _no_negative_entry(held, diagonal=not rates)]
    success = f"no {'off-diagonal ' * rates}entry is negative, and each column sums to {int(not rates)}"
    return judged(held, requirements, success)


def is_channel(held: Stored, method: str = "fast") -> Verdict:
    """Whether the map is completely positive and preserves the trace."""
    success = "the map is completely positive and preserves the trace"
    if qplex.is_chosen(method):
        return judged(held, qplex.channel(held.real(framed=True), *held.frames, held.is_exact), success)
    if physical.is_made_of_channels(held.operator, held.is_exact):
        return judged(held, [], success)
    return judged(held, physical.channel(held.real(), held.is_exact), success)


def is_generator(held: Stored, method: str = "fast") -> Verdict:
    """Whether it has the GKSL form."""
    success = "the generator has the GKSL form"
    if qplex.is_chosen(method):
        return judged(held, qplex.generator(held.real(framed=True), held.frames[0], held.is_exact), success)
    return judged(held, physical.generator(held.real(), held.is_exact), success)


def are_equal(first: Stored, second: Stored) -> bool:
    """Whether equality is proved."""
    if first.given.shape != second.given.shape or (first.rows, first.columns) != (
        second.rows,
        second.columns,
    ):
        return False
    mine, theirs = first.dense(), second.dense()
    return not positivity.cleaned(mine - theirs, positivity.slack(mine, first.is_exact and second.is_exact))
