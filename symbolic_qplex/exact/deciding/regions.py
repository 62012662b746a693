"""The region of parameter space where some equations and inequalities hold, solved where it can be.

Each constraint is factored, and the factors that `signs.py` proves to keep one sign are taken out.
Constraints in a single variable are then solved together by a sign table: the real roots cut the line into
points and intervals, and one exact test decides each. What is left stays as a condition, which is still
exact.

Poles are not allowed parameter values: they never make a statement fail.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp

from ...display import Phrase
from ..algebra.matrices.real_form import in_plain_sympy, real_scalar
from ..algebra.rings.ring import Ring, join
from ..algebra.rings.scalar import Scalar
from ..algebra.rings.tower import MAX_FACTORED_TERMS, Poly, Variable
from .cylindrical import Space, TooHard
from .signs import constant_sign, sign_at
from .verdict import Verdict, decided

_ACCEPTED = {">=": (0, 1), ">": (1,), "==": (0,), "!=": (-1, 1)}


class Constraint(NamedTuple):
    """A real value compared with zero by ">=", ">", "==" or "!="."""

    value: Scalar
    relation: str = ">="


class Requirement(NamedTuple):
    """Constraints that belong together, and what to say if they fail."""

    failure: str
    constraints: Sequence[Constraint]


NEVER = (Constraint(Scalar.of(-1)),)


def constraints_of(condition: sp.Basic) -> list[Constraint]:
    """A conjunction of relations as constraints."""
    found: list[Constraint] = []
    for part in sp.And.make_args(condition):
        if part in (sp.true, sp.false):
            if not part:
                found += NEVER
        else:
            part = part.reversed if part.rel_op in ("<", "<=") else part
            found.append(Constraint(Scalar.of(part.lhs) - part.rhs, part.rel_op))
    return found


def judge(requirements: Iterable[Requirement], success: str) -> Verdict:
    """The verdict that all requirements hold. Later ones are not looked at once one fails everywhere."""
    open_ones, pending = [], []
    for requirement in requirements:
        condition, remaining = _region(requirement.constraints)
        if condition is sp.false:
            return decided(False, f"No: {requirement.failure}.")
        if condition is not sp.true:
            open_ones.append(requirement.failure)
            pending += remaining
    if not open_ones:
        return decided(True, f"Yes: {success}.")
    condition, failures = region(pending), ", or ".join(open_ones[:3]) + ", and so on" * (len(open_ones) > 3)
    if condition is sp.false:
        return decided(False, f"No: for all parameter values, {failures}.")
    return Verdict(None, condition, Phrase("Exactly where ", condition, f"; elsewhere {failures}."))


def region(constraints: Iterable[Constraint]) -> sp.Basic:
    """A condition that is true exactly where all constraints hold: `true` or `false` only if proved."""
    return in_plain_sympy(_region(constraints)[0])


def settled(condition: sp.Basic) -> sp.Basic:
    """The condition, with each inequality that is proved or disproved replaced by its truth."""
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*map(settled, condition.args))
    if isinstance(condition, sp.Rel) and (truth := region(constraints_of(condition))) in (sp.true, sp.false):
        return truth
    return condition


def _region(constraints: Iterable[Constraint]) -> tuple[sp.Basic, list[Constraint]]:
    """The condition, and those constraints that are not always met."""
    seen, pending = set(), {}
    for given in constraints:
        constraint = _without_logarithms(given._replace(value=real_scalar(given.value)))
        value = constraint.value
        lead = abs(value.top.leading_coefficient()) or 1
        key = (value.ring, str(value.top / lead), str(value.bottom), constraint.relation)
        if key not in seen:
            seen.add(key)
            condition = _condition(constraint)
            if condition is sp.false:
                return sp.false, []
            if condition is not sp.true:
                pending[constraint] = condition
    groups: dict[frozenset[sp.Symbol], list[Constraint]] = {}
    for constraint in pending:
        groups.setdefault(constraint.value.free_symbols, []).append(constraint)
    solved = []
    for group in groups.values():
        condition = _solved(group)
        solved.append(
            sp.And(*(pending[constraint] for constraint in group)) if condition is None else condition
        )
    return sp.And(*solved), list(pending)


def _without_logarithms(constraint: Constraint) -> Constraint:
    """A factor log(x) has the sign of x - 1."""
    value = constraint.value
    for index in value.ring.used([value.top.term_content()]):
        expr = constraint.value.ring.variables[index].expr
        if isinstance(expr, sp.log) and expr.free_symbols:
            value = value / expr * (expr.args[0] - 1)
    return constraint._replace(value=value)


def _condition(constraint: Constraint) -> sp.Basic:
    """One constraint, with every factor of known sign taken out."""
    value, relation = constraint
    ring = value.ring
    if not value or not value.free_symbols:
        known = value.sign()
        if known is None:
            return sp.Rel(value.expr, 0, relation, evaluate=False)
        return sp.true if known in _ACCEPTED[relation] else sp.false
    sign, mixed, poles, zeros = 1, list[Poly](), list[Poly](), list[Poly]()
    for poly, is_top in ((value.top, True), (value.bottom, False)):
        content, factors = poly.factor() if len(poly) <= MAX_FACTORED_TERMS else (1, [(poly, 1)])
        sign *= 1 if content > 0 else -1
        for factor, count in factors:
            proved = constant_sign(ring, factor)
            sign *= proved.value ** int(count) if proved else 1
            if not proved and count % 2 and relation in (">", ">="):
                (mixed if is_top else poles).append(factor)
            elif is_top and not (proved and proved.strict):
                zeros.append(factor)
    vanishes = sp.Or(*(_relation(ring, factor, "==") for factor in zeros))
    if relation in ("==", "!="):
        return vanishes if relation == "==" else ~vanishes
    core = ring.reduce(math.prod(mixed + poles, start=ring.one * sign))
    if not mixed and not poles:
        positive = sp.true if sign > 0 else sp.false
    elif (
        len(mixed + poles) > 1
        and relation == ">="
        and (proved := constant_sign(ring, core))
        and proved.value > 0
    ):
        positive = sp.true
    elif not mixed or relation == ">":
        positive = _relation(ring, core, ">")
    else:
        positive = sp.And(_relation(ring, core, ">="), *(_relation(ring, pole, "!=") for pole in poles))
    return positive | vanishes if relation == ">=" else positive & ~vanishes


def _relation(ring: Ring, poly: Poly, relation: str) -> sp.Basic:
    """poly `relation` 0, with negative terms moved across where the polynomial does not factor."""
    whole = Scalar(ring, poly).expr
    if whole.is_Add:
        negative = sp.Add(*(-term for term in whole.args if term.could_extract_minus_sign()))
        return sp.Rel(whole + negative, negative, relation, evaluate=False).canonical
    return sp.Rel(whole.as_content_primitive()[1], 0, relation, evaluate=False).canonical


def _solved(constraints: Sequence[Constraint]) -> sp.Basic | None:
    """The constraints as a union of intervals, if they depend on one real variable."""
    ring = join(*(constraint.value.ring for constraint in constraints))
    values = [constraint.value.in_ring(ring) for constraint in constraints]
    space = Space(ring, [poly for value in values for poly in (value.top, value.bottom) if poly])
    if len(space.free) != 1 or not ring.variables[space.free[0]].expr.free_symbols:
        return None
    with contextlib.suppress(TooHard):
        pieces, variable = space.line(), space.values[space.free[0]]
        radicands = [space.function(radicand) for radicand in space.radicands]
        tests = [
            (space.function(value.top), space.function(value.bottom), constraint.relation)
            for value, constraint in zip(values, constraints, strict=True)
        ]

        def truth(point: dict[sp.Expr, sp.Expr]) -> bool | None:
            if any(sign_at(radicand, point) < 0 for radicand in radicands):
                return False
            below = [sign_at(bottom, point) for _, bottom, _ in tests]
            if not all(below):
                return None
            return all(
                sign_at(top, point) * s in _ACCEPTED[rel]
                for (top, _, rel), s in zip(tests, below, strict=True)
            )

        tables = {tuple(truth({variable: x, **branch}) for x, _ in pieces) for branch in space.branches()}
        seen = {value for table in tables for value in table}
        if not {True, False} <= seen:
            return sp.true if True in seen else sp.false
        if len(tables) == 1:
            return _intervals(ring.variables[space.free[0]], pieces, tables.pop())
    return None


def _intervals(
    variable: Variable, pieces: Sequence[tuple[sp.Expr, bool]], table: Sequence[bool | None]
) -> sp.Basic:
    """The condition on a variable for the `pieces` of its line at which the truth `table` holds."""

    def bound(k: int, relation: str) -> sp.Basic:
        atom, point = variable.atom, pieces[k][0]
        if atom.kind == "exp" and atom.key[0] is sp.E:  # a decay: the inequality turns round
            return sp.Rel(sp.log(1 / point) / -atom.multiple, atom.key[1], relation, evaluate=False).canonical
        return sp.Rel(variable.expr, point, relation, evaluate=False)

    parts = []
    for holds, run in itertools.groupby(range(len(pieces)), key=lambda k: bool(table[k])):
        indices = list(run)
        first, last = indices[0], indices[-1]
        if holds and first == last and pieces[first][1]:
            parts.append(bound(first, "=="))
        elif holds:
            low = [] if first == 0 else [bound(first, ">=") if pieces[first][1] else bound(first - 1, ">")]
            at_end = last == len(pieces) - 1
            high = [] if at_end else [bound(last, "<=") if pieces[last][1] else bound(last + 1, "<")]
            parts.append(sp.And(*low, *high))
    return sp.Or(*parts)


def are_never_all_positive(*values: Scalar) -> bool:
    """True if it is proved that no parameter values make all the values positive at once."""
    ring = join(*(value.ring for value in values))
    polys = [ring.mul(each.top, each.bottom) for each in (value.in_ring(ring) for value in values)]
    if not all(polys):
        return True
    with contextlib.suppress(TooHard):
        space = Space(ring, polys)
        return not space.radicands and bool(space.free) and not space.may_be_positive(polys)
    return False


def is_nonnegative(value: Scalar) -> bool:
    """Whether the value is proved never to be negative, on the domain of its `real_form`."""
    return region([Constraint(value)]) is sp.true
