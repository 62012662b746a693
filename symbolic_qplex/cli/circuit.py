"""Run an OpenQASM 2 circuit exactly, and print the probability of each outcome.

Classical bits stand in order of declaration, the first leftmost, which is the reverse of Qiskit's order.
With --out, a report follows the probability vector step by step.
"""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Iterator
from pathlib import Path

from ..budget import advising, time_budget
from ..output import files
from ..progress import showing_progress
from . import common

EXAMPLE = "qplex circuit examples/teleport.qasm --out teleport"

FORMAT = 1
MAX_REPORTED_STEPS = 100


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


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..circuits.circuit import Circuit, operations_of

    def write(folder: Path) -> None:
        from ..output import latex, plots
        from ..output.rendering import render

        figure = plots.new_figure(7.0, 6.5)
        above, below = figure.subplots(2, height_ratios=(1, 2))
        plots.probabilities(found, ax=above)
        plots.walk(circuit, ax=below, limit=MAX_REPORTED_STEPS)
        plots.save(figure, folder / "walk.pdf")
        text = render(
            "circuit_report.tex",
            arguments.templates,
            title=arguments.file.name,
            document_class=arguments.document_class,
            circuit=circuit,
            probabilities=found,
            outcomes=latex.table(list(found.items()), ["bits", "probability"], templates=arguments.templates),
            steps=itertools.islice(circuit.steps(), MAX_REPORTED_STEPS + 1),
            left_out=max(len(operations_of(circuit)) - MAX_REPORTED_STEPS, 0),
            row=lambda state: latex.equation(
                state.matrix.reshape(len(state.matrix) // 4, 4), templates=arguments.templates
            ),
            Latex=latex.Latex,
        )
        files.write(folder / "report.tex", text)
        files.write(folder / "result.json", common.as_json(data))

    def lines() -> Iterator[str]:
        for bits, value in found.items():
            yield f"{bits}  {value}" + f"  = {value.evalf(10)}" * (found.is_exact and not value.is_Integer)
        yield from filter(None, [found.note])

    common.check_report_options(arguments)
    with advising("", "Give it a larger budget."), showing_progress(), time_budget(arguments.budget):
        circuit = Circuit.from_qasm(arguments.file)
        found = circuit.probabilities()
        data = {"format": FORMAT, "is_exact": found.is_exact, "note": found.note}
        data |= {
            "probabilities": {bits: str(p) for bits, p in found.items()},
            "values": {bits: float(p) for bits, p in found.items()},
        }
        note = common.write_report(arguments, write) if arguments.out else ""
    common.finish(arguments, data, lines, note)
    return 0
