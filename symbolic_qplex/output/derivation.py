"""Everything that can be derived from a model, as LaTeX, JSON and plots."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mpmath
import sympy as sp

from ..exact.verdict import Verdict
from ..progress import progress
from ..representation.base import Represented
from ..representation.channel import Channel
from ..representation.state import State
from . import formulas, latex
from .layout import TooLong
from .rendering import Folder, render
from .text import Latex

if TYPE_CHECKING:
    from ..readers.model import Model

FORMAT = 1
MAX_PRINTED_CHARACTERS = 60_000
DIGITS = 15


@dataclass
class Derivation:
    """`results` are matrices and `means` single values, by name. `values` are the numbers asked for."""

    model: Model
    results: dict[str, Represented] = field(default_factory=dict)
    means: dict[str, Represented] = field(default_factory=dict)
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    spectrum: dict[sp.Expr, int] = field(default_factory=dict)
    singular: sp.Basic = sp.false
    values: dict[str, mpmath.matrix] = field(default_factory=dict)


def derive(model: Model, budget: float | None, closed_form: bool = True) -> Derivation:
    """The generator's propagator, spectrum and steady states, or the channel; and what they do to the
    state.
    """
    found, generator = Derivation(model), model.generator
    channel: Channel
    if generator is not None:
        channel = propagator = generator.propagator(model.time, budget=budget, closed_form=closed_form)
        found.results |= {"generator": generator, "propagator": channel}
        found.verdicts |= {"physical": generator.is_physical(), "stochastic": generator.is_stochastic()}
        if closed_form:
            progress.info("proving the closed form")
            found.verdicts["proof"], found.singular = propagator.prove(), channel.closed_form.singular
            progress.info("finding the spectrum and the steady states")
            found.spectrum, steady = generator.spectrum(budget=budget), generator.steady_states(budget=budget)
            found.results |= {
                "steady state" + f" {k}" * (len(steady) > 1): s for k, s in enumerate(steady, 1)
            }
    else:
        assert model.channel is not None
        channel = model.channel
        found.results["channel"] = channel
        found.verdicts |= {"physical": channel.is_physical(), "stochastic": channel.is_stochastic()}
    state = None if model.initial is None else channel @ model.initial
    if state is not None:
        found.results["state"] = state
    found.means = {
        name: observable @ (channel if state is None else state)
        for name, observable in model.observables.items()
    }
    for name, result in (found.results | {f"<{name}>": mean for name, mean in found.means.items()}).items():
        if model.values and result.free_symbols and result.free_symbols <= model.values.keys():
            progress.info("evaluating the %s", name)
            found.values[name] = result.evalf(model.values, DIGITS)
    if not closed_form:
        found.means = {}
        found.results = {name: result for name, result in found.results.items() if result._given.is_explicit}
    return found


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
        "frame": str(next(iter(found.results.values())).frame),
        "parameters": list(model.parameters),
        "time": str(model.time),
        "results": {name: _result_as_json(result) for name, result in found.results.items()},
        "observables": {name: _result_as_json(mean) for name, mean in found.means.items()},
        "spectrum": {str(value): count for value, count in found.spectrum.items()},
        "singular": str(found.singular),
        "verdicts": {name: verdict_as_json(verdict) for name, verdict in found.verdicts.items()},
        "point": {str(symbol): str(value) for symbol, value in model.values.items()},
        "values": {name: strings(matrix) for name, matrix in found.values.items()},
    }


def time_span(model: Model) -> tuple[float, float]:
    """The model's range of times; or up to its one time; or long enough to see it settle or oscillate."""
    import numpy as np

    if model.time_range or model.values.get(model.time):
        start, end = model.time_range or (0, model.values[model.time])
        return float(start), float(end)
    assert model.generator is not None
    eigenvalues = np.linalg.eigvals(np.array(model.generator.evalf(model.values).tolist(), dtype=float))
    scale = np.abs(eigenvalues).max() or 1.0
    decays = [-x.real for x in eigenvalues if -x.real > 1e-9 * scale]
    return 0.0, float(min(5 / min(decays), 100 / scale) if decays else 4 * np.pi / scale)


def write_plot(model: Model, path: Path) -> bool:
    """Plot p(t) and the observables, if the model gives a state and numbers for all its parameters."""
    from . import plots

    numbers = {symbol: value for symbol, value in model.values.items() if symbol != model.time}
    evolution = model.channel or (
        model.generator and model.generator.propagator(model.time, closed_form=False)
    )
    if not evolution or model.time not in evolution.free_symbols or not (model.values or model.time_range):
        return False
    dim = evolution.frame.dim
    state = evolution @ (model.initial or State.from_density([1] + [0] * (dim - 1), evolution.frame))
    means = {name: observable @ state for name, observable in model.observables.items()}
    if any(curve.free_symbols - {model.time, *numbers} for curve in (state, *means.values())):
        return False
    if model.generator is None and not (model.time_range or model.values.get(model.time)):
        return False
    progress.info("plotting")
    figure = plots.new_figure(6.0, 2.8 * (1 + bool(means)))
    for ax, curves in zip(
        figure.subplots(1 + bool(means), squeeze=False)[:, 0], (state, means), strict=False
    ):
        plots.evolution(curves, model.time, time_span(model), numbers, ax=ax)
    plots.save(figure, path)
    return True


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
