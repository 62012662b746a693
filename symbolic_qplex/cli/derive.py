"""Solve a model in closed form: propagator, spectrum, steady states, p(t) and observables.

MODEL is a TOML file such as

  hamiltonian = "Omega/2 * X"
  jumps = ["sqrt(gamma) * |0><1|"]
  [parameters]
  Omega = "positive"
  gamma = "positive"
"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..budget import DEFAULT_BUDGET, OutOfReach, time_budget
from ..errors import QplexError
from ..output import files
from ..progress import showing_progress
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
        help="give up on the closed form after this long (default: %(default)g)",
    )
    parser.add_argument(
        "--numeric",
        action="store_true",
        help="seek no closed form: evaluate with mpmath at the file's [values]",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..jobs import derive
    from ..output import derivation
    from ..readers.model import read_model

    def write(folder: Path) -> None:
        plot = "evolution.pdf" if (curves := derive.curves(model)) else None
        if curves:
            derivation.write_plot(curves, folder / "evolution.pdf")
        derivation.write_report(found, folder, plot, arguments.document_class, arguments.templates)
        files.write(folder / "result.json", common.as_json(data))

    common.check_report_options(arguments)
    model = read_model(arguments.model)
    if arguments.numeric and not (model.values or model.time_range):
        raise QplexError(
            f"{arguments.model}: --numeric needs numbers for the parameters and the time, under [values]."
        )
    with showing_progress():
        try:
            with time_budget(arguments.budget):
                found = derive.derive(model, arguments.budget, closed_form=not arguments.numeric)
                data = derivation.as_json(found)
        except OutOfReach as error:
            raise QplexError(
                f"{arguments.model}: the closed form is out of reach: {error.cause}. Raise --budget, or give "
                "[values] and pass --numeric for the mpmath route."
            ) from None
        note = common.write_report(arguments, write) if arguments.out else ""
    common.finish(arguments, data, lambda: derivation.lines(found, data), note)
    return 0 if "proof" not in found.verdicts or found.verdicts["proof"].holds else 1
