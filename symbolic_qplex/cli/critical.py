"""Find how weak the noise may get before no frame makes a model look classical.

The model's generator must be H + D/tau. Its other parameters take their [values], and one may be swept.
With --out, the exact witness frames are saved in witnesses.json. --check proves them again without a
search, with exit status 1 if one fails.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sympy as sp

from ..errors import QplexError, suggestion
from ..names import in_ascii
from ..output import files
from ..progress import showing_progress
from . import common

if TYPE_CHECKING:
    from ..readers.model import Model
    from ..representation.generator import Generator

EXAMPLE = "qplex critical examples/damped_spin.toml --sweep theta=0:pi/2:4 --out spin"

FAMILIES = ("sic", "pmic", "mic")
MAX_POINTS = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("model", metavar="MODEL", help="the model file")
    common.add_report_options(parser)
    parser.add_argument(
        "--tau", default="tau", metavar="NAME", help="the decoherence time's name (default: tau)"
    )
    parser.add_argument(
        "--family", nargs="+", choices=FAMILIES, default=FAMILIES, help="SICs, rank-one MICs, all MICs"
    )
    parser.add_argument(
        "--sweep", metavar="NAME=START:END:COUNT", help="evenly spaced values of one parameter"
    )
    parser.add_argument("--digits", type=common.positive(int), default=15, help="default: 15")
    parser.add_argument("--seed", type=int, default=0, help="of the random starts (default: 0)")
    parser.add_argument("--check", metavar="FILE", help="check saved witnesses instead of searching")


def _symbol(model: Model, name: str, option: str) -> sp.Symbol:
    if in_ascii(name) not in model.parameters:
        raise QplexError(
            f"{option}: the model has no parameter '{name}'. {suggestion(name, model.parameters)}"
        )
    return model.parameters[in_ascii(name)]


def _grid(model: Model, text: str | None) -> tuple[sp.Symbol | None, list[sp.Expr]]:
    from ..readers.witnesses import number

    if text is None:
        return None, [sp.S.Zero]
    name, _, span = text.partition("=")
    parts = span.split(":")
    if len(parts) != 3 or not parts[2].strip().isdecimal() or not 2 <= int(parts[2][:9]) <= MAX_POINTS:
        raise QplexError(
            f"--sweep should look like theta=0:pi:13, with 2 to {MAX_POINTS} points, but is {text!r}."
        )
    start, end, count = number(parts[0]), number(parts[1]), int(parts[2])
    return _symbol(model, name.strip(), "--sweep"), [
        start + (end - start) * sp.Rational(k, count - 1) for k in range(count)
    ]


def _check(arguments: argparse.Namespace, generator: Generator) -> int:
    from ..jobs.critical import checked_witnesses

    rows = checked_witnesses(generator, arguments.check)
    lines = (
        f"{'proved' if row.holds else 'FAILED'}: {row.family} at {row.point}. {row.reason}" for row in rows
    )
    common.finish(arguments, {"witnesses": [vars(row) for row in rows]}, lambda: lines)
    return 0 if all(row.holds for row in rows) else 1


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..jobs.critical import swept_times
    from ..output import critical, latex
    from ..output.rendering import render
    from ..readers.model import read_model
    from ..readers.witnesses import FORMAT

    def write(folder: Path) -> None:
        if swept is not None:
            critical.save_figure({model.name: sweep}, folder / "critical_times.pdf")
        table = critical.table(sweep, "Critical times.", arguments.templates)
        context = {"title": model.name, "document_class": arguments.document_class, "Latex": latex.Latex}
        files.write(
            folder / "report.tex",
            render(
                "critical_report.tex", arguments.templates, sweep=sweep, table=table, values=fixed, **context
            ),
        )
        files.write(folder / "witnesses.json", common.as_json(data))

    def lines() -> Iterator[str]:
        for value, results in zip(grid, sweep.results, strict=True):
            yield model.name if swept is None else f"{swept} = {value}"
            yield from (f"  {result}" for result in results.values())

    common.check_report_options(arguments)
    model = read_model(arguments.model)
    if model.generator is None:
        raise QplexError(
            f"{arguments.model}: a critical time needs a generator: give a hamiltonian and jumps."
        )
    if arguments.check:
        return _check(arguments, model.generator)
    tau, (swept, grid) = _symbol(model, arguments.tau, "--tau"), _grid(model, arguments.sweep)
    fixed = {
        symbol: value for symbol, value in model.values.items() if symbol not in (tau, swept, model.time)
    }
    if missing := model.generator.free_symbols - {tau, swept, *fixed}:
        names = ", ".join(sorted(map(str, missing)))
        raise QplexError(f"{arguments.model}: {names} needs a number under [values], or --sweep.")
    if swept == tau:
        raise QplexError(f"--sweep: {tau} is the time that is sought. Sweep another parameter.")
    families = tuple(family for family in FAMILIES if family in arguments.family)
    with showing_progress():
        sweep = swept_times(
            model.generator.subs(fixed), tau, swept, grid, families, arguments.digits, arguments.seed
        )
        data: dict[str, Any] = {"format": FORMAT, "name": model.name, "tau": str(tau), "seed": arguments.seed}
        data |= {
            "values": {str(s): str(value) for s, value in fixed.items()},
            "points": critical.as_json(sweep, witnesses=True),
        }
        note = common.write_report(arguments, write) if arguments.out else ""
    common.finish(arguments, data, lines, note)
    return 0
