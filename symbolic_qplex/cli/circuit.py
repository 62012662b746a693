"""Run an OpenQASM 2 circuit exactly, and print the probability of each outcome.

Classical bits stand in order of declaration, the first leftmost, which is the reverse of Qiskit's order.
With --out, a report follows the probability vector step by step.
"""

from __future__ import annotations

import argparse
import functools
import itertools
from collections.abc import Iterator
from pathlib import Path

from ..budget import advising, time_budget
from ..output import files
from ..progress import showing_progress
from . import common

EXAMPLE = "qplex circuit examples/teleport.qasm --out teleport"

FORMAT = 1
MAX_CHARACTERS = 300  # of an exact probability in the report
MAX_REPORTED_STEPS = 100
MAX_EXACT_QUBITS, MAX_STEPPED_QUBITS = 8, 16  # beyond which a report's steps are in floats, and left out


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
    from ..circuits.circuit import Circuit, in_floats, operations_of, touched

    def write(folder: Path) -> None:
        from ..output import latex, plots
        from ..output.rendering import render

        width = len(touched(circuit))
        shown = MAX_REPORTED_STEPS if width <= MAX_STEPPED_QUBITS else 0
        steps = (circuit if width <= MAX_EXACT_QUBITS else in_floats(circuit)).steps()
        figure = plots.new_figure(7.0, 6.5 if shown else 2.5)
        axes = figure.subplots(2, height_ratios=(1, 2)) if shown else [figure.subplots()]
        plots.probabilities(found, ax=axes[0])
        if shown:
            plots.walk(circuit, ax=axes[1], limit=shown)
        plots.save(figure, folder / "walk.pdf")
        is_long = any(len(spelt(value)[0]) > MAX_CHARACTERS for value in found.values())
        columns = {"bits": [*found]} | ({} if is_long else {"probability": [*found.values()]})
        if is_long or (found.is_exact and not all(value.is_Rational for value in found.values())):
            columns["value"] = [spelt(value)[1] for value in found.values()]
        text = render(
            "circuit_report.tex",
            arguments.templates,
            title=arguments.file.name,
            document_class=arguments.document_class,
            circuit=circuit,
            probabilities=found,
            outcomes=latex.table(
                [*zip(*columns.values(), strict=True)], [*columns], templates=arguments.templates
            ),
            is_long=is_long,
            steps=itertools.islice(steps, shown and shown + 1),
            has_steps=bool(shown),
            left_out=max(len(operations_of(circuit)) - shown, 0),
            row=lambda state: latex.equation(
                state.matrix.reshape(len(state.matrix) // 4, 4), templates=arguments.templates
            ),
            Latex=latex.Latex,
        )
        files.write(folder / "report.tex", text)
        files.write(folder / "result.json", common.as_json(data))

    spelt = functools.cache(
        lambda value: (str(value), value if value.is_Float else value.evalf(20))
    )  # many outcomes share a value

    decimal = functools.cache(lambda value: "" if value.is_Integer else f"  = {spelt(value)[1].evalf(10)}")

    def lines() -> Iterator[str]:
        for bits, value in found.items():
            yield f"{bits}  {spelt(value)[0]}{decimal(value) if found.is_exact else ''}"
        yield from filter(None, [found.note])

    common.check_report_options(arguments)
    with advising("", "Give it a larger budget."), showing_progress(), time_budget(arguments.budget):
        circuit = Circuit.from_qasm(arguments.file)
        found = circuit.probabilities()
        data = {"format": FORMAT, "is_exact": found.is_exact, "note": found.note}
        data |= {
            "probabilities": {bits: spelt(p)[0] for bits, p in found.items()},
            "values": {bits: float(spelt(p)[1]) for bits, p in found.items()},
        }
        printed = [] if arguments.json else list(lines())
        note = common.write_report(arguments, write) if arguments.out else ""
    common.finish(arguments, data, lambda: iter(printed), note)
    return 0
