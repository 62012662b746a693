"""Run an OpenQASM 2 circuit exactly, and print the probability of each outcome.

Classical bits stand in order of declaration, the first leftmost, which is the reverse of Qiskit's order.
With --out, a report follows the probability vector step by step. The exit status is 1 if time ran out
for a part of it.
"""

from __future__ import annotations

import argparse
import functools
from pathlib import Path

from ..budget import OutOfReach
from ..progress import progress, showing_progress
from ..supervision import Clock, TimedOut, Worker
from . import common

EXAMPLE = "qplex circuit examples/teleport.qasm --out teleport"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("file", metavar="FILE", type=Path, help="the OpenQASM 2 file")
    common.add_report_options(parser)
    parser.add_argument(
        "--budget",
        metavar="SECONDS",
        type=common.positive(float),
        help="give up after this long (default: never)",
    )
    common.add_total_option(parser)


def _report(worker: Worker, clock: Clock) -> tuple[dict[str, str | bytes], str]:
    """The files of the fullest report that there is time for, and what it lacks."""
    from ..jobs.circuit import MAX_REPORTED_STEPS

    made: dict[str, str | bytes] = {}
    lacking = "the report"
    try:
        drafts = [MAX_REPORTED_STEPS]
        if clock.total is not None:
            (made,) = worker.ask("report", None, clock=clock.until(common.TYPESETTING))
            lacking = "the figure and the steps of the report"
            drafts = list(worker.ask("drafts", clock=clock))
        for most in drafts:
            progress.info("typesetting up to %d steps", most)
            (made,) = worker.ask("report", most, clock=clock)
            lacking = f"the steps of the report after the first {most}"
    except TimedOut as error:
        return made, f"out of reach: {lacking}: {error.cause}."
    except OutOfReach as error:
        return made, f"out of reach: {lacking}: {error.cause}. {error.advice}".strip()
    return made, ""


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..jobs.circuit import FORMAT, Run

    common.check_report_options(arguments)
    clock = common.clock(arguments)
    if is_budget := arguments.budget is not None and arguments.budget < clock.left():
        clock = Clock(arguments.budget, name="time budget")
    job = functools.partial(Run, arguments.file, arguments.document_class, arguments.templates)
    with showing_progress(), Worker(job, is_separate=clock.total is not None) as worker:
        try:
            (printed,) = worker.ask("json" if arguments.json else "lines", clock=clock.until(0))
        except TimedOut as error:
            if is_budget:
                raise OutOfReach(error.cause, "Give it a larger budget.") from None
            missing = {"probabilities": f"{error.cause}. Raise --total."}
            lines = [f"out of reach: the probabilities: {missing['probabilities']}"]
            common.finish(arguments, {"format": FORMAT, "out_of_reach": missing}, lambda: lines)
            return 1
        common.say(arguments, [printed.removesuffix("\n")] if arguments.json else printed)
        if arguments.out is None:
            return 0
        try:
            (data,) = (
                [printed] if arguments.json else worker.ask("json", clock=clock.until(common.TYPESETTING))
            )
        except TimedOut as error:
            common.tell(arguments, f"out of reach: the files in {arguments.out}: {error.cause}.")
            return 1
        made, lacking = _report(worker, clock)
    if lacking:
        common.tell(arguments, lacking)
    made = made or {"report.tex": common.stand_in(arguments, lacking)}
    return 0 if common.write_report(arguments, made | {"result.json": data}, clock) and not lacking else 1
