"""The record of `qplex check` as terminal text and JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from ..records import Checked, Listed, Review, Step
from ..typeset import latex
from ..typeset.layout import TooLong

FORMAT = 1


def corrected(claim: Checked) -> latex.Latex:
    """The formula that the manuscript should have, on one line; empty if there is none to give."""
    if isinstance(claim.corrected, latex.Latex):
        return claim.corrected
    try:
        return latex.Latex("" if claim.corrected is None else " ".join(latex.inline(claim.corrected).split()))
    except TooLong:
        return latex.Latex()


def as_json(review: Review) -> dict[str, Any]:
    """The review as plain data."""
    return {
        "format": FORMAT,
        "problems": review.problems,
        "matrices": [vars(matrix) for matrix in review.matrices],
        "claims": [vars(claim) | {"corrected": corrected(claim)} for claim in review.claims],
        "chains": [vars(step) for step in review.chains],
        "out_of_reach": review.missing,
    }


def _verdicts(review: Review, status: str) -> Iterator[str]:
    for claim in (claim for claim in review.claims if claim.status == status):
        words = claim.remark if status == "proved" else claim.diagnosis
        yield words if status == "invalid" else f"{claim.place}: {status}: {claim.name}. {words}".strip()
        if formula := corrected(claim):
            yield f"{claim.place}: corrected: {formula}"
    if status != "proved":
        for step in review.chains:
            if step.status == status:
                yield f"{step.place}: {status}: {step.diagnosis}"


def _unread(matrices: list[Listed]) -> Iterator[str]:
    for matrix in matrices:
        if matrix.shape is None:
            place = f"{matrix.file}:{matrix.line}"
            kind = "that cannot be read" + ", as it is schematic" * matrix.is_schematic
            yield f"{place}: a matrix {kind}: {matrix.error.removeprefix(f'{place}: ')}"


def _counted(noun: str, verdicts: Sequence[Checked | Step]) -> list[str]:
    counts = Counter(each.status for each in verdicts)
    parts = [
        f"{counts[status]} {status}"
        for status in ("proved", "refuted", "undecided", "invalid")
        if counts[status]
    ]
    return [f"{noun}: {', '.join(parts)}"] if parts else []


def lines(review: Review) -> Iterator[str]:
    """What is refuted, what is undecided or unread, the warnings, what holds, and one line of counts."""
    for status in ("refuted", "invalid", "undecided"):
        yield from _verdicts(review, status)
    yield from _unread(review.matrices)
    yield from review.problems
    yield from dict.fromkeys(
        remark for matrix in review.matrices for remark in matrix.remarks if ": warning: " in remark
    )
    yield from _verdicts(review, "proved")
    for matrix in review.matrices:
        if matrix.shape and matrix.form:
            height, width = matrix.shape
            yield f"{matrix.file}:{matrix.line}: a {height} x {width} matrix: {matrix.form}"
    unread = [matrix for matrix in review.matrices if matrix.shape is None]
    schematic = sum(matrix.is_schematic for matrix in unread)
    read = f"{len(review.matrices)} matrices, {len(unread)} not read" + f" ({schematic} schematic)" * bool(
        schematic
    )
    yield from (f"out of reach: the {name}: {reason}" for name, reason in review.missing.items())
    counts = [read, *_counted("equations", review.chains), *_counted("claims", review.claims)]
    yield "; ".join(counts + ["the check is not complete"] * bool(review.missing))
