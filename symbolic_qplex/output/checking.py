"""The record of `qplex check` as terminal text and JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from . import latex
from .layout import TooLong
from .records import Checked, Review

FORMAT = 1


def _corrected(claim: Checked) -> str:
    try:
        return "" if claim.corrected is None else " ".join(latex.inline(claim.corrected).split())
    except TooLong:
        return ""


def as_json(review: Review) -> dict[str, Any]:
    """The review as plain data."""
    return {
        "format": FORMAT,
        "problems": review.problems,
        "matrices": [vars(matrix) for matrix in review.matrices],
        "claims": [vars(claim) | {"corrected": _corrected(claim)} for claim in review.claims],
    }


def lines(review: Review) -> Iterator[str]:
    """The text for a terminal."""
    yield from review.problems
    for matrix in review.matrices:
        place = f"{matrix.file}:{matrix.line}"
        if matrix.shape is None:
            yield f"{place}: a matrix that cannot be read: {matrix.error.removeprefix(f'{place}: ')}"
        else:
            yield f"{place}: a {matrix.shape[0]} x {matrix.shape[1]} matrix: {matrix.form}"
            yield from matrix.remarks
    for claim in review.claims:
        if claim.status == "invalid":
            yield claim.diagnosis
            continue
        yield f"{claim.place}: {claim.status}: {claim.name}." + f" {claim.diagnosis}" * (
            claim.status != "proved"
        )
        if corrected := _corrected(claim):
            yield f"{claim.place}: corrected: {corrected}"
    unread = sum(matrix.shape is None for matrix in review.matrices)
    counts = Counter(claim.status for claim in review.claims)
    yield "; ".join(
        [
            f"{len(review.matrices)} matrices, {unread} not read",
            *(f"{n} {status}" for status, n in counts.items()),
        ]
    )
