"""Solve a model in closed form: observables, steady states, spectra, rates and the propagator.

MODEL is a TOML file such as

  hamiltonian = "Omega/2 * X"
  jumps = ["sqrt(gamma) * |0><1|"]
  [parameters]
  Omega = "positive"
  gamma = "positive"

The exit status is 1 if a result is out of reach or not proved. The others are written all the same.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from ..budget import DEFAULT_BUDGET
from ..errors import QplexError
from ..output import files
from ..progress import showing_progress
from ..readers.results import RESULTS
from . import common

EXAMPLE = "qplex derive examples/driven_atom.toml --out atom"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("model", metavar="MODEL", help="the model file")
    common.add_report_options(parser)
    parser.add_argument(
        "--budget",
        metavar="SECONDS",
        type=common.positive(float),
        default=DEFAULT_BUDGET,
        help="give up on each result after this long (default: %(default)g)",
    )
    parser.add_argument(
        "--only", nargs="+", choices=RESULTS, metavar="RESULT", help=f"some of: {', '.join(RESULTS)}"
    )
    parser.add_argument("--full", action="store_true", help="print every result, in SymPy's notation")
    parser.add_argument(
        "--numeric",
        action="store_true",
        help="seek no closed form: evaluate with mpmath at the file's [values]",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..jobs import curves, derive
    from ..output import derivation, report, summary
    from ..readers.model import read_model

    def write(folder: Path) -> None:
        plot = "evolution.pdf" if (panels := curves.curves(found)) else None
        if panels:
            report.write_plot(panels, folder / "evolution.pdf")
        report.write_report(found, folder, plot, arguments.document_class, arguments.templates)
        files.write(folder / "result.json", common.as_json(data))

    common.check_report_options(arguments)
    model = read_model(arguments.model)
    if arguments.numeric and not (model.values or model.time_range):
        raise QplexError(
            f"{arguments.model}: --numeric needs numbers for the parameters and the time, under [values]."
        )
    with showing_progress():
        found = derive.derive(model, arguments.budget, not arguments.numeric, arguments.only)
        data = derivation.as_json(found)
        note = common.write_report(arguments, write) if arguments.out else ""
    is_full = arguments.full or "utf" not in (sys.stdout.encoding or "utf").lower()
    common.finish(
        arguments, data, lambda: derivation.lines(found, data) if is_full else summary.lines(found), note
    )
    return 1 if found.missing or ("proof" in found.verdicts and not found.verdicts["proof"].holds) else 0
