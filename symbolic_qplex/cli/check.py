"""Prove or refute the matrix equations in a LaTeX manuscript, and the claims made about its formulas.

Each = with a matrix on both sides is checked, with or without claims. The exit status is 0 if every claim
is proved, 1 if one is refuted or undecided or --total cuts the check short, and 2 for bad input.
"""

from __future__ import annotations

import argparse
import functools

from ..budget import OutOfReach
from ..progress import showing_progress
from ..supervision import INTERRUPTED, TimedOut, Worker
from . import common

EXAMPLE = "qplex check examples/manuscript.tex --claims examples/manuscript_claims.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("manuscript", metavar="MANUSCRIPT", help="the main .tex file, or a .rst or .md file")
    parser.add_argument("--claims", metavar="FILE", help="a TOML file that ties formulas to models")
    parser.add_argument("--strict", action="store_true", help="exit with 1 if an equation is refuted, too")
    common.add_total_option(parser)


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..jobs.reviewing import Reviewer, Tally
    from ..output.reports import checking

    def close() -> None:
        tally.close(cause)
        common.finish(arguments, checking.as_json(review), lambda: checking.lines(review))

    clock, tally, cause = common.clock(arguments), Tally(), INTERRUPTED
    job, review = functools.partial(Reviewer, arguments.manuscript, arguments.claims), tally.review
    with common.closing(close), showing_progress(), Worker(job, is_separate=bool(clock.total)) as worker:
        try:
            for finding in worker.ask("findings", clock=clock):
                tally.add(finding)
        except OutOfReach as error:
            if not isinstance(error, TimedOut) and tally.contents is None:
                raise
            cause = error.cause
    statuses = {claim.status for claim in review.claims}
    statuses |= {"refuted"} & {step.status for step in review.chains if arguments.strict}
    return 2 if "invalid" in statuses else 1 if statuses - {"proved"} or review.missing else 0
