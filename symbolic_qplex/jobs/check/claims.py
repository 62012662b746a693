"""Prove or refute a claim about a formula of a manuscript."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ...budget import DEFAULT_BUDGET, OutOfReach, time_budget
from ...errors import QplexError, brief, suggestion
from ...exact.algebra.matrices.matrix import Matrix
from ...names import plain
from ...output.records import Checked
from ...progress import progress
from ...readers.anchors import Anchor
from ...readers.claims import Claim
from ...readers.latex.formulas import Reader
from ...readers.latex.manuscript import Manuscript, Printed, as_matrix
from ...readers.latex.meanings import Findings, Setting
from ...readers.latex.statements import Statement
from ...readers.latex.syntax import parsed
from ...readers.model import operators_of
from ...representation.comparing import compare
from . import differences, forms, systems

SECONDS_FOR_CONVENTIONS = 10.0

_INCOMPLETE = "The sum of K†K is not the identity."


class _Undecided(QplexError):
    """The reason why a claim cannot be judged."""


def _setting(claim: Claim, **options: Any) -> Setting:
    """Of a model's definitions the scalars count. Its matrices may be other ones than the manuscript's."""
    own = {
        plain(name): value.func if isinstance(value, AppliedUndef) else value
        for name, value in claim.names.items()
        if not isinstance(value, Matrix)
    }
    return Setting(own | claim.where, **options)


def _require_known(matrices: Iterable[Matrix], claim: Claim, more: Iterable[sp.Symbol] = ()) -> None:
    own = [value for value in claim.names.values() if not isinstance(value, Matrix)]
    for matrix in matrices:
        calls = {
            call for call in matrix.to_sympy().atoms(AppliedUndef) if call.func not in {x.func for x in own}
        }
        if foreign := sorted(map(str, (matrix.free_symbols - {*own, *more}) | calls)):
            key = f'"{foreign[0]}"' if "(" in foreign[0] else "G"
            hint = f'Say what each stands for in the claim, as in where = {{ {key} = "1/tau" }}.'
            known = claim.model.parameters if claim.model else claim.names
            hint = f"{suggestion(foreign[0], known)} {hint}".strip()
            raise _Undecided(
                f"The {'model' if claim.model else 'claim'} has no parameter {', '.join(foreign)}. {hint}"
            )


def _doubt(findings: Iterable[Findings]) -> str:
    """A warning that a verdict would rest on. A bracket that is closed at the end of its entry is none."""
    found = (
        remark
        for each in findings
        for remark in each.warnings
        if "an unclosed parenthesis" not in remark.message and "as blocks" not in remark.message
    )
    return next((f"It rests on a doubtful reading: {remark.message}" for remark in found), "")


def _other_convention(others: Iterator[forms.Form]) -> str:
    with contextlib.suppress(QplexError), time_budget(SECONDS_FOR_CONVENTIONS):
        for form in others:
            shape = getattr(getattr(form.derived, "matrix", form.derived), "shape", (1, 1))
            if shape == form.printed.shape and compare(form.printed.to_sympy(), form.derived).equal:
                return f"It is right {form.words}."
    return ""


def _kraus_fault(operators: list[Matrix], claim: Claim) -> tuple[str, Any]:
    """The first operator that is not the model's own, where it has as many."""
    own = operators_of(claim.model, "kraus") if claim.model else []
    pairs = zip(operators, own, strict=True) if len(own) == len(operators) else ()
    odd = [
        (k, found, b)
        for k, (a, b) in enumerate(pairs, 1)
        if (found := compare(a.to_sympy(), b)).equal is False
    ]
    gap = sum((a.adjoint() @ a for a in operators[1:]), operators[0].adjoint() @ operators[0])
    words = "The operators give another channel." if not gap - Matrix.identity(gap.shape[0]) else _INCOMPLETE
    return (
        (f"{words} Operator {odd[0][0]} is not the model's: {odd[0][1].diagnosis}", odd[0][2])
        if len(odd) == 1
        else (words, None)
    )


def _formula(claim: Claim, printed: list[Printed], value: Any) -> Checked:
    is_scalar = isinstance(value, sp.Expr) and not value.is_Matrix
    size = value.frame.dim if hasattr(value, "frame") else 2 if is_scalar else value.shape[0]
    setting = _setting(
        claim, expects_matrix=not is_scalar and claim.quantity != "observable" and not claim.observable
    )
    try:
        matrices, findings = zip(*(each.read(setting, size=size) for each in printed), strict=True)
        if any(s not in setting.given.values() for matrix in matrices for s in matrix.free_symbols):
            setting = dataclasses.replace(setting, near_scalars=True)
            matrices, findings = zip(*(each.read(setting, size=size) for each in printed), strict=True)
    except QplexError as error:
        raise _Undecided(f"The matrix could not be read: {error}") from None
    _require_known(matrices, claim)
    options = forms.forms(list(matrices), value, claim)
    form, place = next(options), printed[0].start.place
    comparison, doubt = compare(form.printed.to_sympy(), form.derived), _doubt(findings)
    if comparison.equal is None or (comparison.equal and doubt):
        raise _Undecided(f"{comparison.diagnosis} {doubt}".strip())
    if comparison.equal:
        return Checked(claim.name, "proved", place, str(comparison.diagnosis), remark=form.remark)
    if words := _other_convention(options):
        raise _Undecided(words)
    diagnosis, corrected = str(comparison.diagnosis), form.corrected
    if claim.quantity == "kraus" and form.printed.shape != matrices[0].shape:
        diagnosis, corrected = _kraus_fault(list(matrices), claim)
        if "index" in claim.table.data:
            doubt = "A single Kraus operator is not determined by the channel: leave out the index."
    elif form.printed.shape != matrices[0].shape:
        diagnosis = f"As a density matrix: {diagnosis}"
    places = max(each.decimals for each in findings)
    derived = getattr(form.derived, "matrix", form.derived)
    derived = Matrix.of(derived if derived.is_Matrix else [[derived]])
    if (
        places > 1
        and derived.shape == form.printed.shape
        and not (form.printed.free_symbols | derived.free_symbols)
        and differences.agrees_when_rounded(form.printed, derived, places)
    ):
        doubt = "It agrees to about the digits that are printed, but not exactly."
    if doubt:
        raise _Undecided(f"{doubt} {diagnosis}")
    return Checked(claim.name, "refuted", place, diagnosis, corrected)


def _kraus_set(claim: Claim, anchor: Anchor, printed: list[Printed], channel: Any) -> Checked:
    """The operators may be spread over several formulas. A set is refuted only if it is surely whole."""
    whole = anchor.rest_of_set(printed)
    if len(whole) > len(printed) and (len(printed) > 1 or not printed[0].statement.is_inline):
        with contextlib.suppress(_Undecided):
            if (verdict := _formula(claim, printed, channel)).status == "proved":
                return verdict
    verdict = _formula(claim, whole, channel)
    own = operators_of(claim.model, "kraus") if claim.model else []
    if verdict.status == "proved" or len(whole) == len(own):
        return verdict
    taken = f"The operators at {', '.join(each.start.place for each in whole)} were taken"
    advice = "Print the whole set in one display."
    if len(whole) > len(printed):
        raise _Undecided(f"{taken}, and may not be one set. {advice} {verdict.diagnosis}")
    if verdict.diagnosis.startswith(_INCOMPLETE) and (other := anchor.beside(whole)):
        raise _Undecided(f"{taken}, and another may be at {other.start.place}. {advice} {verdict.diagnosis}")
    return verdict


def _require_unknowns(statement: Statement, unknowns: systems.Unknowns, reader: Reader) -> None:
    """What is differentiated, and each entry of the state, must be the mean value of some operator."""
    left, right = (parsed(side).names for side in (statement.sides[0], statement.sides[-1]))
    names = {name for name in left | right if re.match(r"dot.|(hat|tilde)?(var)?rho[_^]", name)}
    if not names & left and all(unknowns.resolve(name) is None for name in left):
        names |= left - {"t"}
    used = {each.name for each in reader.findings.definitions}
    foreign = {
        name.removeprefix("dot")
        for name in names - used
        if unknowns.resolve(name) is None and plain(name) not in reader.names.setting.given
    }
    if foreign:
        first = min(foreign, key=lambda name: (name not in left and f"dot{name}" not in left, name))
        key = first if re.fullmatch(r"\w+", first, re.ASCII) else f'"{first}"'
        raise _Undecided(
            f"It is not known what {', '.join(sorted(foreign))} stands for. Give the operator whose mean "
            f'value each is, as in where = {{ {key} = "|1><1|" }}. '
            "The entry rho_jk is the mean value of |k><j|."
        )


def _equation(
    statement: Statement, unknowns: systems.Unknowns, claim: Claim, manuscript: Manuscript
) -> tuple[Matrix, Matrix, Findings]:
    setting = _setting(claim, resolve=unknowns.resolve, rates=unknowns.rates)
    reader = Reader(manuscript.definitions, statement, setting)
    try:
        left, right = (
            as_matrix(x, unknowns.dim) for x in reader.read(statement.sides[0], statement.sides[-1])
        )
    except QplexError as error:
        raise _Undecided(f"The equation could not be read: {error}") from None
    _require_unknowns(statement, unknowns, reader)
    _require_known([left, right], claim, unknowns.rates)
    return left, right if right else Matrix.zeros(*left.shape), reader.findings


def _system(claim: Claim, equations: list[Statement], generator: Any, manuscript: Manuscript) -> Checked:
    try:
        names = {
            name
            for each in equations
            for side in (each.sides[0], each.sides[-1])
            for name in parsed(side).names
        }
    except QplexError as error:
        raise _Undecided(f"The equation could not be read: {error}") from None
    fault, place = None, equations[0].tokens[0].place
    for words, unknowns in systems.readings(generator, claim, names):
        try:
            sides = [_equation(each, unknowns, claim, manuscript) for each in equations]
        except _Undecided:
            if not words:
                raise
            continue
        results = [compare(right.to_sympy(), left.to_sympy()).equal for left, right, _ in sides]
        doubt = _doubt(findings for *_, findings in sides)
        if all(results) and (words or doubt):
            raise _Undecided(f"It is right {words}." if words else doubt)
        if all(results):
            return Checked(
                claim.name, "proved", place, f"All {len(equations)} equations follow from the generator."
            )
        if fault is None and (doubt or False not in results):
            raise _Undecided(doubt or "Undecided: no proof and no counterexample.")
        if fault is None:
            k, count = results.index(False), results.count(False)
            right = unknowns.in_unknowns(sides[k][0])
            right = right[0] if right is not None and right.shape == (1, 1) else right
            should = (
                "needs further unknowns"
                if right is None
                else f"should be {brief(right.tolist() if right.is_Matrix else right, 300)}"
            )
            others = f" {count - 1} more of the {len(equations)} equations are wrong." * (count > 1)
            fault = Checked(
                claim.name,
                "refuted",
                equations[k].tokens[0].place,
                f"The right side of equation {k + 1} {should}.{others}",
                right,
            )
    assert fault is not None
    return fault


def checked(claim: Claim, manuscript: Manuscript) -> Checked:
    """Prove or refute one claim."""
    progress.info("checking %s", claim.name)
    place = ""
    try:
        anchor = Anchor(claim, manuscript)
        equations = anchor.system()
        printed = [] if equations else anchor.chosen()
        place = equations[0].tokens[0].place if equations else printed[0].start.place
        with claim.table.about("quantity"), time_budget(2 * DEFAULT_BUDGET):
            try:
                value = forms.derived(claim)
                if equations:
                    return _system(claim, equations, value, manuscript)
                if claim.quantity == "kraus" and "index" not in claim.table.data:
                    return _kraus_set(claim, anchor, printed, value)
                return _formula(claim, printed, value)
            except (_Undecided, OutOfReach) as error:
                return Checked(claim.name, "undecided", place, str(error))
    except QplexError as error:
        return Checked(
            claim.name,
            "undecided" if isinstance(error.__context__, OutOfReach) else "invalid",
            place,
            str(error),
        )
