"""The record of `qplex derive` as terminal text, JSON, LaTeX and plots."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import mpmath
import sympy as sp

from ..errors import brief
from ..exact.deciding.verdict import Verdict
from ..progress import progress
from ..representation.base import Represented
from ..representation.internal import solution_of
from ..representation.state import State
from . import formulas, latex, terminal
from .layout import TooLong
from .records import DIGITS, Curves, Derivation
from .rendering import Folder, render
from .text import Latex

FORMAT = 1
MAX_PRINTED_CHARACTERS = 60_000


def strings(matrix: Any) -> list[list[str]]:
    """A matrix as nested lists of text."""
    text = {
        x: mpmath.nstr(x, DIGITS) if isinstance(x, mpmath.mpf | mpmath.mpc) else str(x)
        for row in matrix.tolist()
        for x in row
    }
    return [[text[x] for x in row] for row in matrix.tolist()]


def verdict_as_json(verdict: Verdict) -> dict[str, Any]:
    """A verdict as plain data."""
    return {"holds": verdict.holds, "condition": str(verdict.condition), "reason": verdict.reason}


def _result_as_json(result: Represented) -> dict[str, Any]:
    form = result.closed_form
    definitions = {str(name): str(value) for name, value in form.definitions.items()}
    return {"matrix": strings(form.matrix), "definitions": definitions}


def as_json(found: Derivation) -> dict[str, Any]:
    """The derivation as plain data, with expressions in SymPy's notation."""
    model = found.model
    progress.info("writing out the formulas")
    return {
        "format": FORMAT,
        "name": model.name,
        "frame": str(found.frame),
        "parameters": list(model.parameters),
        "time": str(model.time),
        "results": {name: _result_as_json(result) for name, result in found.results.items()},
        "observables": {name: _result_as_json(mean) for name, mean in found.means.items()},
        **{
            key: {name: _result_as_json(result) for name, result in table.items()}
            for key, table in (
                ("steady_observables", found.steady_means),
                ("correlations", found.correlations),
                ("spectra", found.spectra),
            )
        },
        "frequency": model.frequency and str(model.frequency),
        "out_of_reach": found.missing,
        "spectrum": {str(value): count for value, count in found.spectrum.items()},
        "singular": str(found.singular),
        "verdicts": {name: verdict_as_json(verdict) for name, verdict in found.verdicts.items()},
        "point": {str(symbol): str(value) for symbol, value in model.values.items()},
        "values": {name: strings(matrix) for name, matrix in found.values.items()},
    }


def write_plot(panels: list[Curves], path: Path) -> None:
    """One plot above the other."""
    from . import plots

    progress.info("plotting")
    figure = plots.new_figure(6.0, 2.4 * len(panels))
    for ax, panel in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
        plots.evolution(panel.lines, panel.variable, panel.span, panel.values, ax=ax).set_ylabel(panel.label)
    plots.save(figure, path)


def write_report(
    found: Derivation, folder: Path, plot: str | None, document_class: str, templates: Folder
) -> None:
    """Write report.tex."""
    progress.info("typesetting")

    def equation(value: Any, *name: Any) -> Latex | None:
        try:
            left = Latex(
                "".join(
                    part if isinstance(part, Latex) else latex.inline(sp.Symbol(str(part))) for part in name
                )
            )
            formula = formulas.formula(value, left, latex.PAGE_WIDTH, found.model.parameters.values())
            text = render("equation.tex", templates, formula=formula, label=Latex())
        except TooLong:
            return None
        return text if len(text) <= MAX_PRINTED_CHARACTERS else None

    context = {
        "title": found.model.name,
        "document_class": document_class,
        "found": found,
        "model": found.model,
    }
    latex.write(
        folder / "report.tex",
        render("model_report.tex", templates, equation=equation, plot=plot, Latex=Latex, **context),
    )


def lines(found: Derivation, data: dict[str, Any]) -> Iterator[str]:
    """The text for a terminal. `data` is the JSON form."""
    yield from (f"{data['name']}, in the frame {data['frame']}", "")
    scalars = (
        ("<{}>", found.means),
        ("steady <{}>", found.steady_means),
        ("correlation {}", found.correlations),
        ("spectrum {}", found.spectra),
    )
    for name, result in (
        found.results | {title.format(k): x for title, table in scalars for k, x in table.items()}
    ).items():
        yield from terminal.closed_form(name, solution_of(result))
    if steady := found.results.get("steady state"):
        density = cast("State", steady).to_density()
        yield from terminal.numbers("steady density matrix", strings(density))
    point = ", ".join(f"{name} = {value}" for name, value in data["point"].items())
    for name, rows in data["values"].items():
        yield from terminal.numbers(f"{name} at {point}", rows)
    if data["spectrum"]:
        yield "spectrum: " + brief(
            "; ".join(x + f" ({n} times)" * (n > 1) for x, n in data["spectrum"].items()), 600
        )
    if data["singular"] != "False":
        yield f"the closed form is singular where: {brief(data['singular'], 300)}"
    yield from (f"{name}: {verdict['reason']}" for name, verdict in data["verdicts"].items())
    yield from (f"out of reach: the {name}: {reason}" for name, reason in found.missing.items())
