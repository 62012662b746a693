"""Solve a model in closed form: observables, steady states, spectra, rates and the propagator.

MODEL is a TOML file such as

  hamiltonian = "Omega/2 * X"
  jumps = ["sqrt(gamma) * |0><1|"]
  [parameters]
  Omega = "positive"
  gamma = "positive"

Answers are printed as they are found. The exit status is 1 if a result is out of reach or not proved. The
others are written all the same. A large result that was not asked for is only named, and is no failure.
"""

from __future__ import annotations

import argparse
import functools
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..budget import DEFAULT_BUDGET, OutOfReach
from ..progress import showing_progress
from ..readers.questions import QUESTIONS
from ..supervision import Clock, Worker
from . import common

if TYPE_CHECKING:
    from ..output.records import Derivation
    from ..output.reports.screen import Screen

EXAMPLE = "qplex derive examples/driven_atom.toml --out atom"

DEFAULT_TOTAL = 70.0
TEMPLATE = "model_report.tex"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("model", metavar="MODEL", help="the model file")
    common.add_report_options(parser)
    parser.add_argument(
        "--budget",
        metavar="SECONDS",
        type=common.positive(float),
        help=f"give up on each result after this long (default: {DEFAULT_BUDGET:g})",
    )
    common.add_total_option(parser, f"{DEFAULT_TOTAL:g}, or none with --budget")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=tuple(QUESTIONS),
        metavar="RESULT",
        help=f"some of: {', '.join(QUESTIONS)}",
    )
    parser.add_argument("--full", action="store_true", help="print every result, in SymPy's notation")
    parser.add_argument(
        "--numeric",
        action="store_true",
        help="seek no closed form: evaluate with mpmath at the file's [values]",
    )


def _close(arguments: argparse.Namespace, found: Derivation, screen: Screen) -> None:
    """Print what has not been printed yet."""
    from ..output.reports import derivation, summary

    screen.update(None)
    if arguments.json:
        common.finish(arguments, data := derivation.as_json(found), list)
        if data["truncation"]:
            for top in data["truncation"]["top_level"]:
                if not top["is_negligible"]:
                    common.tell(arguments, f"qplex derive: {top['message']}")
    elif screen.is_spaced:
        screen.show("verdicts", list(summary.closing(found)))
        screen.show("notes", ["--full prints every result in SymPy's notation."])
    else:
        screen.show("verdicts", list(derivation.closing(found)))


def _report(arguments: argparse.Namespace, found: Derivation, worker: Worker, clock: Clock) -> bool:
    """Write the files. False if time ran out for a part of that."""
    from ..output.reports import derivation
    from ..output.reports.report import Pages

    made: dict[str, str | bytes] = {}
    pages = Pages(found, arguments.document_class, arguments.templates)
    is_own = arguments.templates is not None and Path(arguments.templates, TEMPLATE).exists()
    if is_own:
        try:
            (made,) = worker.ask("report", pages, clock=clock.until(common.TYPESETTING))
        except OutOfReach as error:
            common.tell(
                arguments, f"out of reach: your {TEMPLATE}: {error.cause}. The built-in one was used."
            )
    worker.stop()
    is_whole = bool(made) or not is_own
    made = made or pages.files(f"default/{TEMPLATE}")
    made["result.json"] = common.as_json(derivation.as_json(found))
    return common.write_report(arguments, made, clock) and is_whole


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..jobs.agenda import Agenda
    from ..jobs.derive import Job
    from ..output.records import Derivation, Forms
    from ..output.reports.screen import Screen
    from ..readers.model_file import FORMAT
    from ..readers.toml_tables import Table

    common.check_report_options(arguments)
    table, found = Table.read(arguments.model, FORMAT), Derivation()
    is_full = arguments.full or "utf" not in (sys.stdout.encoding or "utf").lower()
    style = "" if arguments.json else "full" if is_full else "summary"
    has_report = arguments.out is not None
    forms = Forms(style, arguments.json or has_report, has_report, arguments.templates)
    budget = arguments.budget or DEFAULT_BUDGET
    clock = common.clock(arguments, None if arguments.budget else DEFAULT_TOTAL)
    screen = Screen(found, functools.partial(common.say, arguments), clock.start, is_spaced=not is_full)
    options = (budget, not arguments.numeric, arguments.only, forms)
    with Worker(functools.partial(Job, table, Path(arguments.model).stem, *options)) as worker:
        close = functools.partial(_close, arguments, found, screen)
        with common.closing(close, lambda: bool(found.data)), showing_progress():
            Agenda(worker, found, clock, budget, screen.update).run(clock.until(common.READING))
        is_written = _report(arguments, found, worker, clock) if has_report else True
    return 0 if is_written and found.is_complete else 1
