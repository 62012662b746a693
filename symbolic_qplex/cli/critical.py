"""Find how weak the noise may get before no frame makes a model look classical.

The model's generator must be H + D/tau. Its other parameters take their [values], and one may be swept.
With --out, the exact witness frames are saved in witnesses.json. --check proves them again without a
search. The exit status is 1 if one fails, or if --total leaves something undone.
"""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from typing import TYPE_CHECKING

import sympy as sp

from ..budget import OutOfReach
from ..errors import QplexError, suggestion
from ..names import in_ascii
from ..progress import progress, showing_progress
from ..supervision import INTERRUPTED, Clock, TimedOut, Worker, side_by_side
from . import common

if TYPE_CHECKING:
    from ..exact.algebra.expressions.sampling import Point
    from ..jobs.critical import Recheck, Search
    from ..output.records import CheckedWitness
    from ..output.reports.critical_record import Times
    from ..readers.model import Model
    from ..representation.generator import Generator

EXAMPLE = "qplex critical examples/damped_spin.toml --sweep theta=0:pi/2:4 --out spin"

FAMILIES = ("sic", "pmic", "mic")
MAX_POINTS = 10_000
WORDS = {True: "proved", False: "FAILED", None: "UNDECIDED"}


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
    common.add_total_option(parser)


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


def _check(arguments: argparse.Namespace, job: Recheck, clock: Clock) -> int:
    def line(row: CheckedWitness) -> str:
        return f"{WORDS[row.holds]}: {row.family} at {row.point}. {row.reason}"

    def close() -> None:
        rest = [job.undecided(k, f"{cause}.") for k in range(len(rows), len(job.witnesses))]
        rows.extend(rest)
        common.finish(arguments, {"witnesses": [vars(row) for row in rows]}, lambda: map(line, rest))

    rows: list[CheckedWitness] = []
    cause = INTERRUPTED
    with common.closing(close), showing_progress(), Worker.of(job, is_separate=bool(clock.total)) as worker:
        try:
            for row in worker.ask("verdicts", clock=clock):
                rows.append(row)
                common.say(arguments, [] if arguments.json else [line(row)])
        except OutOfReach as error:
            cause = error.cause
    return 0 if all(row.holds for row in rows) else 1


def _search(arguments: argparse.Namespace, model: Model, generator: Generator) -> tuple[Search, Point]:
    """What is sought, and the values of the other parameters."""
    from ..jobs.critical import Search

    tau, (swept, grid) = _symbol(model, arguments.tau, "--tau"), _grid(model, arguments.sweep)
    fixed = {
        symbol: value for symbol, value in model.values.items() if symbol not in (tau, swept, model.time)
    }
    if missing := generator.free_symbols - {tau, swept, *fixed}:
        names = ", ".join(sorted(map(str, missing)))
        raise QplexError(f"{arguments.model}: {names} needs a number under [values], or --sweep.")
    if swept == tau:
        raise QplexError(f"--sweep: {tau} is the time that is sought. Sweep another parameter.")
    families = tuple(family for family in FAMILIES if family in arguments.family)
    search = Search(generator.subs(fixed), tau, swept, grid, families, arguments.digits, arguments.seed)
    search.validate()
    return search, fixed


def _find(arguments: argparse.Namespace, search: Search, times: Times, clock: Clock) -> None:
    """Fill in the times on all cores, and print them as they come."""
    import loky

    def close() -> None:
        times.close(cause)
        common.finish(arguments, times.as_json(), lambda: times.lines(is_last=True))

    count, cause = min(loky.cpu_count(), len(search.grid)), INTERRUPTED
    with common.closing(close), showing_progress(), ExitStack() as stack:
        is_separate = count > 1 or clock.total is not None
        workers = [stack.enter_context(Worker.of(search, is_separate=is_separate)) for _ in range(count)]
        try:
            for k, found in side_by_side(workers, "point", len(search.grid), clock):
                times.found[k][found.result.family] = found
                progress.info("critical times: point %d of %d", k + 1, len(search.grid))
                common.say(arguments, [] if arguments.json else times.lines(is_last=False))
        except TimedOut as error:
            cause = error.cause


def _report(arguments: argparse.Namespace, search: Search, times: Times, clock: Clock) -> bool:
    """Write the witnesses and the report. False if time ran out for a part of that."""
    from ..output.printing.text import Latex
    from ..output.typeset.rendering import render

    sweep, whole, table, picture = times.sweep(1), times.sweep(len(search.families)), Latex(), b""
    lacking, late = list[tuple[str, str]](), clock.until(common.TYPESETTING)
    with showing_progress(), Worker.of(search, is_separate=clock.total is not None) as worker:
        try:
            if sweep.results:
                (table,) = worker.ask("table", sweep, arguments.templates, clock=late)
            if whole.results and search.swept is not None:
                (picture,) = worker.ask("figure", whole, times.name, clock=late)
        except TimedOut as error:
            lacking.append(("the figure" if table else "the table", f"{error.cause}."))
            common.tell(arguments, "out of reach: {}: {}".format(*lacking[0]))
    text = render(
        "critical_report.tex",
        arguments.templates,
        title=times.name,
        document_class=arguments.document_class,
        sweep=sweep,
        table=table,
        values=times.values,
        is_best_effort=any(x.is_best_effort for results in sweep.results for x in results.values()),
        has_figure=bool(picture),
        missing=[*times.missing.items(), *lacking],
        Latex=Latex,
    )
    made: dict[str, str | bytes] = {"report.tex": text, "witnesses.json": common.as_json(times.as_json())}
    if picture:
        made["critical_times.pdf"] = picture
    return common.write_report(arguments, made, clock) and not lacking


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..jobs.critical import Recheck
    from ..output.reports.critical_record import Times
    from ..readers.model import has_matrices, needs_matrices
    from ..readers.model_file import read_model

    common.check_report_options(arguments)
    clock = common.clock(arguments)
    with common.reading(clock):
        model = read_model(arguments.model)
        if not has_matrices(model):
            raise needs_matrices(f"{arguments.model}: a critical time")
        if model.generator is None:
            raise QplexError(
                f"{arguments.model}: a critical time needs a generator: give a hamiltonian and jumps."
            )
        if arguments.check:
            recheck = Recheck(model.generator, arguments.check)
        else:
            search, fixed = _search(arguments, model, model.generator)
    if arguments.check:
        return _check(arguments, recheck, clock)
    times = Times(model.name, search.tau, search.seed, fixed, search.swept, search.grid, search.families)
    _find(arguments, search, times, clock)
    is_written = _report(arguments, search, times, clock) if arguments.out else True
    return 0 if is_written and not times.missing else 1
