"""Check a manuscript: the form of its matrices, its chains of equations, and the claims made about it."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from ...budget import time_budget
from ...errors import QplexError
from ...exact.algebra.matrices.matrix import Matrix
from ...output.records import Checked, Listed, Review, Step
from ...progress import progress
from ...readers.claims import Claim
from ...readers.latex.manuscript import Manuscript, Printed
from ...readers.latex.meanings import Setting
from ...readers.latex.tokens import Schematic
from ...representation.physicality.vector_criteria import ones
from .chains import SECONDS, chains
from .claims import checked

ROUNDING = sp.Rational(1, 50)


def _form(matrix: Matrix, has_decimals: bool) -> str:
    """The column sums, where they suggest a stochastic matrix or a generator."""
    (height, width), sums = matrix.shape, ones(matrix.shape[0]) @ matrix
    if height == 1:
        return ""
    gaps = {value: sums - ones(width) * value for value in (1, 0)}
    if found := next((f"columns sum to {value}" for value, gap in gaps.items() if not gap), ""):
        return found
    is_monomial = len(list(matrix.items())) <= width
    for value, gap in gaps.items():
        odd = [j for _, j, _ in gap.items()]
        if has_decimals and not gap.free_symbols and all(abs(gap[0, j].expr) <= ROUNDING for j in odd):
            return f"columns sum to nearly {value}"
        if (
            len(odd) == 1
            and width > 2
            and not is_monomial
            and any(j != odd[0] and i != j for i, j, _ in matrix.items())
        ):
            return f"columns sum to {value}, except column {odd[0] + 1}"
    if height == width and not is_monomial:
        for value in (1, 0):
            if not matrix @ ones(width).transpose() - ones(height).transpose() * value:
                return f"rows sum to {value}, but columns do not"
    return ""


def listed(printed: Printed) -> Listed:
    """The form and the faults of one matrix."""
    result = Listed(printed.start.source.name, printed.start.line)
    progress.info("reading %s", printed.start.place)
    try:
        readings = [printed.read(Setting(sign=sign), SECONDS) for sign in printed.side.signs]
        matrix, findings = readings[0]
        with time_budget(SECONDS):
            forms = {_form(each, bool(findings.decimals)) for each, _ in readings}
        result.shape, result.form = matrix.shape, forms.pop() if len(forms) == 1 else ""
        result.remarks = list(dict.fromkeys(map(str, findings.remarks)))
    except QplexError as error:
        result.error, result.is_schematic = str(error), isinstance(error, Schematic)
    return result


def findings(manuscript: Manuscript, claims: list[Claim]) -> Iterator[Checked | Listed | Step]:
    """The status of every claim, the form of every matrix, and the status of every step, one by one."""
    yield from (checked(claim, manuscript) for claim in claims)
    yield from map(listed, manuscript.matrices)
    yield from chains(manuscript)


def review(manuscript: Manuscript, claims: list[Claim]) -> Review:
    """All findings."""
    found = Review(manuscript.problems)
    for finding in findings(manuscript, claims):
        found.add(finding)
    return found
