"""List the matrices in a LaTeX manuscript, and prove or refute the claims made about them.

Without claims, it reports each matrix's form and typographical faults. The exit status is 0 if every
claim is proved, 1 if one is refuted or undecided, and 2 for bad input.
"""

from __future__ import annotations

import argparse

from ..progress import showing_progress
from . import common

EXAMPLE = "qplex check examples/manuscript.tex --claims examples/manuscript_claims.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("manuscript", metavar="MANUSCRIPT", help="the main .tex file")
    parser.add_argument("--claims", metavar="FILE", help="a TOML file that ties matrices to models")


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..jobs import check
    from ..output import checking
    from ..readers.claims import read_claims
    from ..readers.latex.manuscript import Manuscript

    manuscript = Manuscript.read(arguments.manuscript)
    claims = read_claims(arguments.claims) if arguments.claims else []
    with showing_progress():
        review = check.review(manuscript, claims)
    common.finish(arguments, checking.as_json(review), lambda: checking.lines(review))
    statuses = {claim.status for claim in review.claims}
    return 2 if "invalid" in statuses else 1 if statuses - {"proved"} else 0
