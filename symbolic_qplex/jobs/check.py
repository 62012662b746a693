"""Check the matrices of a manuscript: their form, their typography, and the claims made about them."""

from __future__ import annotations

from typing import Any

import sympy as sp

from ..budget import OutOfReach
from ..errors import QplexError, suggestion
from ..exact.algebra.matrix import Matrix
from ..names import plain
from ..output.records import Checked, Listed, Review
from ..progress import progress
from ..readers.claims import Claim
from ..readers.latex.manuscript import Manuscript, PrintedMatrix
from ..representation.comparing import compare
from ..representation.qplex import ones
from ..representation.state import State


def _form(matrix: Matrix) -> str:
    def sums_to(value: int, of: Matrix) -> bool:
        return not ones(of.shape[0]) @ of - ones(of.shape[1]) * value

    for value in (1, 0):
        if sums_to(value, matrix):
            return f"columns sum to {value}"
    turned = [f" (but rows sum to {value})" for value in (1, 0) if sums_to(value, matrix.transpose())]
    return "columns sum to neither 1 nor 0" + "".join(turned)


def listed(printed: PrintedMatrix) -> Listed:
    """The form and the faults of one matrix."""
    result = Listed(printed.start.source.name, printed.start.line)
    progress.info("reading %s", printed.start.place)
    try:
        matrix, remarks = printed.read()
        result.shape, result.form = matrix.shape, _form(matrix)
        result.remarks = list(dict.fromkeys(map(str, remarks)))
    except QplexError as error:
        result.error = str(error)
    return result


def _like(printed: Matrix, derived: Any, claim: Claim) -> Any:
    """The quantity as an operator, if that is how it is printed. A Hamiltonian takes the printed trace."""
    dim = derived.frame.dim
    if printed.shape != (dim, dim):
        return derived
    if claim.quantity == "hamiltonian":
        return derived.to_gksl()[0] + sp.eye(dim) * (printed.trace() / dim).expr
    return derived.to_density() if isinstance(derived, State) else derived


def checked(claim: Claim, manuscript: Manuscript) -> Checked:
    """Prove or refute one claim."""
    progress.info("checking %s", claim.name)
    try:
        printed = claim.locate(manuscript)
    except QplexError as error:
        return Checked(claim.name, "invalid", diagnosis=str(error))
    place, model = printed.start.place, claim.model
    try:
        derived: Any = claim.derive()
    except QplexError as error:
        out_of_reach = isinstance(error.__context__, OutOfReach)
        return Checked(claim.name, "undecided" if out_of_reach else "invalid", place, str(error))
    try:
        own = {model.time, *model.parameters.values()}
        matrix = printed.read(symbol for symbol in own if plain(symbol.name) not in claim.where)[0]
        matrix = matrix.subs(
            {s: claim.where[plain(s.name)] for s in matrix.free_symbols if plain(s.name) in claim.where}
        )
        if foreign := sorted(map(str, matrix.free_symbols - own)):
            hint = 'Say what each stands for in the claim, as in where = { G = "1/tau" }.'
            hint = f"{suggestion(foreign[0], model.parameters)} {hint}".strip()
            return Checked(
                claim.name, "undecided", place, f"The model has no parameter {', '.join(foreign)}. {hint}"
            )
        derived = _like(matrix, derived, claim)
        comparison = compare(matrix.to_sympy(), derived)
    except QplexError as error:
        return Checked(claim.name, "undecided", place, f"The matrix could not be read: {error}")
    if comparison.equal is not False:
        return Checked(
            claim.name, "proved" if comparison.equal else "undecided", place, str(comparison.diagnosis)
        )
    return Checked(claim.name, "refuted", place, str(comparison.diagnosis), derived)


def review(manuscript: Manuscript, claims: list[Claim]) -> Review:
    """The form of every matrix, and the status of every claim."""
    matrices = [listed(matrix) for matrix in manuscript.matrices]
    return Review(manuscript.problems, matrices, [checked(claim, manuscript) for claim in claims])
