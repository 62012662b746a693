"""Verdicts on an object, the signs of its entries, and its equality with another."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

import sympy as sp

from ...display import Phrase
from ...errors import QplexError
from ...exact.algebra.matrices import to_floats
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.algebra.matrices.real_form import in_plain_sympy, real_form
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding import positivity, refusals
from ...exact.deciding.regions import Constraint, Requirement, judge
from ...exact.deciding.signs import constant_sign
from ...exact.deciding.tolerance import Tolerance
from ...exact.deciding.verdict import Verdict
from ...exact.numerics import floats
from ..dynamics.evolution import within_budget
from ..maps import operator_criteria, superoperators
from ..maps.liouvillian import Lindbladian, Liouvillian
from ..results.stored import Stored
from . import vector_criteria
from .by_construction import is_made_of_channels

BEYOND = sp.Symbol("beyond_domain")  # the open question in a condition, as `other_branch` is


def _within(verdict: Verdict, outside: sp.Basic) -> Verdict:
    """A verdict on a formula says nothing where the formula does not hold."""
    if outside is sp.false:
        return verdict
    if outside is sp.true:
        reason = "Undecided: the generator may be infinite on the way. With numbers, evalf tells where."
        return Verdict(None, BEYOND, reason)
    reason = Phrase("Undecided where ", outside, ". Elsewhere: ", verdict.reason)
    return Verdict(None, (verdict.condition & ~outside) | (outside & BEYOND), reason)


def judged(held: Stored, requirements: Iterable[Requirement], success: str) -> Verdict:
    """The verdict that all requirements hold, under the object's budget and tolerance, and within its domain.

    An empty list says that the statement holds by the way in which the object was made.
    """
    with within_budget(held.given):
        breaks = held.given.timing.breaks if isinstance(held.given, Liouvillian) else ()
        failure = "the channel may jump, and then has no generator"
        jumps = Requirement(failure, [Constraint(Scalar.of(value), "!=") for value in breaks])
        verdict = judge(itertools.chain(requirements, [jumps]), success)
        if not held.given.is_constant:
            is_manifest = requirements == []
            leaves = held.given.leaves()
            verdict = _within(
                verdict,
                sp.Or(*(x.beyond_poles if is_manifest else x.outside for x in leaves if not x.is_constant)),
            )
    if verdict.holds is None:
        remark = "" if held.given.is_constant else " Where closed_form.singular holds, use subs first."
        verdict = Verdict(None, in_plain_sympy(verdict.condition), Phrase(verdict.reason, remark))
    if held.is_exact:
        return verdict
    reason = Phrase(
        verdict.reason, f" Judged numerically, each term to within its rounding or {floats.TOLERANCE:g}."
    )
    return Verdict(verdict.holds, to_floats.with_floats(verdict.condition), reason)


def _dissipator(held: Stored) -> Matrix:
    return held.denoised.matrix - superoperators.hamiltonian_part(held.denoised.matrix)


def _signed_entries(held: Stored, *, diagonal: bool) -> dict[Scalar, int]:
    """The distinct entries, each with the number of times that it occurs."""
    matrix = held.real(framed=True)
    tolerance = Tolerance.for_probabilities(held.is_exact, matrix)
    if (
        not held.is_exact and not diagonal
    ):  # a rate is judged beside the other rates, and not beside a frequency
        whole, dissipator = (
            Stored.of(m, *held.frames, False).real(framed=True)
            for m in (held.denoised.matrix, _dissipator(held))
        )
        matrix, tolerance = whole, Tolerance((dissipator,))
    if Tolerance.of(held.is_exact, matrix).cleaned(matrix - matrix.conjugate()):
        raise QplexError("the object has complex entries, which are neither positive nor negative.")
    matrix = tolerance.cleaned((matrix + matrix.conjugate()) / 2, for_signs=True) if tolerance else matrix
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
    return result if held.is_exact else to_floats.with_floats(result)


def _no_negative_entry(held: Stored, *, diagonal: bool) -> Requirement:
    failure = "an entry is negative" if diagonal else "an off-diagonal entry is negative"
    return Requirement(failure, [Constraint(entry) for entry in _signed_entries(held, diagonal=diagonal)])


def is_stochastic(held: Stored, *, as_generator: bool) -> Verdict:
    """Whether it is a stochastic matrix or, `as_generator`, a classical rate matrix."""
    framed = held.real(framed=True)
    total, entry = (0, "off-diagonal entry") if as_generator else (1, "entry")
    sums = vector_criteria.column_sums(framed, Tolerance.of(held.is_exact, framed), total)
    requirements = [refusals.real_radicals(framed), sums, _no_negative_entry(held, diagonal=not as_generator)]
    success = f"no {entry} is negative, and each column sums to {total}"
    return judged(held, requirements, success)


def is_channel(held: Stored, method: str = "fast") -> Verdict:
    """Whether the map is completely positive and preserves the trace."""
    success = "the map is completely positive and preserves the trace"
    if vector_criteria.is_chosen(method, held.frames[0].dim * held.frames[1].dim):
        return judged(
            held, vector_criteria.channel(held.real(framed=True), *held.frames, held.is_exact), success
        )
    if is_made_of_channels(held.operator, held.is_exact):
        return judged(held, [], success)
    return judged(held, operator_criteria.channel(held.real(), held.is_exact), success)


def is_generator(held: Stored, method: str = "fast") -> Verdict:
    """Whether it has the GKSL form."""
    success = "the generator has the GKSL form"
    if vector_criteria.is_chosen(method, held.frames[0].dim ** 2):
        rest = held if held.is_exact else Stored.of(_dissipator(held), *held.frames, False)
        return judged(
            held, vector_criteria.generator(rest.real(framed=True), held.frames[0], held.is_exact), success
        )
    if held.as_given.is_manifestly_physical:
        return judged(held, [], success)
    return judged(held, operator_criteria.generator(real_form(held.denoised.matrix), held.is_exact), success)


def is_hamiltonian(held: Stored) -> Verdict:
    """Whether a generator is that of unitary evolution."""
    generator = real_form(held.denoised.matrix)
    rest = positivity.vanishing(generator - superoperators.hamiltonian_part(generator))
    requirements = [
        *operator_criteria.conservative(generator),
        Requirement("it has a dissipative part", rest),
    ]
    return judged(held, requirements, "the generator is that of a Hamiltonian")


def are_equal(first: Stored, second: Stored) -> bool:
    """Whether equality is proved."""
    if first.given.shape != second.given.shape or (first.rows, first.columns) != (
        second.rows,
        second.columns,
    ):
        return False
    mine, theirs = first.dense(), second.dense()
    is_exact = first.is_exact and second.is_exact
    return not Tolerance.of(is_exact, mine, theirs).cleaned(mine - theirs) and (
        is_exact or not differ_in_rates(first, second)
    )


def differ_in_rates(first: Stored, second: Stored) -> bool:
    """Whether two generators were given with different jumps, however large their Hamiltonians are."""
    if (
        not all(isinstance(held.given, Lindbladian) for held in (first, second))
        or first.given.shape != second.given.shape
    ):
        return False
    if first.free_symbols != second.free_symbols:
        return False
    mine, theirs = (superoperators.dissipative_choi(held.dense()) for held in (first, second))
    gap = Tolerance((mine, theirs)).cleaned(mine - theirs)
    return any(gap[i, j].nonzero_at(gap.reality_condition()) is not None for i, j, _ in gap.items())
