"""List the matrices in a LaTeX manuscript, and prove or refute the claims made about them.

Without claims, it reports each matrix's form and typographical faults. The exit status is 0 if every
claim is proved, 1 if one is refuted or undecided, and 2 for bad input.
"""

from __future__ import annotations

import argparse
import dataclasses
from collections import Counter
from collections.abc import Iterator

from ..progress import showing_progress
from . import common

EXAMPLE = "qplex check examples/manuscript.tex --claims examples/manuscript_claims.toml"

FORMAT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("manuscript", metavar="MANUSCRIPT", help="the main .tex file")
    parser.add_argument("--claims", metavar="FILE", help="a TOML file that ties matrices to models")


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..output import checking
    from ..readers.claims import read_claims
    from ..readers.latex.manuscript import Manuscript

    def lines() -> Iterator[str]:
        yield from manuscript.problems
        for matrix in matrices:
            place = f"{matrix.file}:{matrix.line}"
            if matrix.shape is None:
                yield f"{place}: a matrix that cannot be read: {matrix.error.removeprefix(f'{place}: ')}"
            else:
                yield from (
                    f"{place}: a {matrix.shape[0]} x {matrix.shape[1]} matrix: {matrix.form}",
                    *matrix.remarks,
                )
        for claim in results:
            if claim.status == "invalid":
                yield claim.diagnosis
                continue
            yield f"{claim.place}: {claim.status}: {claim.name}." + f" {claim.diagnosis}" * (
                claim.status != "proved"
            )
            yield from [f"{claim.place}: corrected: {claim.corrected}"] if claim.corrected else []
        unread = sum(matrix.shape is None for matrix in matrices)
        yield "; ".join(
            [
                f"{len(matrices)} matrices, {unread} not read",
                *(f"{n} {status}" for status, n in counts.items()),
            ]
        )

    manuscript, claims = (
        Manuscript.read(arguments.manuscript),
        read_claims(arguments.claims) if arguments.claims else [],
    )
    with showing_progress():
        matrices = [checking.listed(matrix) for matrix in manuscript.matrices]
        results = [checking.checked(claim, manuscript) for claim in claims]
    counts = Counter(result.status for result in results)
    data = {"format": FORMAT, "problems": manuscript.problems}
    data |= {
        name: [dataclasses.asdict(item) for item in items]
        for name, items in (("matrices", matrices), ("claims", results))
    }
    common.finish(arguments, data, lines)
    return 2 if counts["invalid"] else 1 if counts["refuted"] or counts["undecided"] else 0
