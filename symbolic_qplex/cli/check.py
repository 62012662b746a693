"""Prove or refute the matrix equations in a LaTeX manuscript, and the claims made about its formulas.

Each = with a matrix on both sides is checked, with or without claims. The exit status is 0 if every claim
is proved, 1 if one is refuted or undecided, and 2 for bad input.
"""

from __future__ import annotations

import argparse

from ..progress import showing_progress
from . import common

EXAMPLE = "qplex check examples/manuscript.tex --claims examples/manuscript_claims.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("manuscript", metavar="MANUSCRIPT", help="the main .tex file, or a .rst or .md file")
    parser.add_argument("--claims", metavar="FILE", help="a TOML file that ties formulas to models")
    parser.add_argument("--strict", action="store_true", help="exit with 1 if an equation is refuted, too")


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..jobs.check.review import review as reviewed
    from ..output import checking
    from ..readers.claims import read_claims
    from ..readers.latex.manuscript import Manuscript

    manuscript = Manuscript.read(arguments.manuscript)
    claims = read_claims(arguments.claims) if arguments.claims else []
    with showing_progress():
        review = reviewed(manuscript, claims)
    common.finish(arguments, checking.as_json(review), lambda: checking.lines(review))
    statuses = {claim.status for claim in review.claims}
    statuses |= {"refuted"} & {step.status for step in review.chains if arguments.strict}
    return 2 if "invalid" in statuses else 1 if statuses - {"proved"} else 0
