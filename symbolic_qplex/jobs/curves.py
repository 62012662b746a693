"""Choose what to plot for a model, and over which spans."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from ..budget import time_budget
from ..errors import QplexError
from ..exact.algebra import numerical
from ..output.records import Curves, Derivation
from ..readers.model import Model
from ..representation.base import Represented
from ..representation.internal import stored
from ..representation.products import Chain
from ..representation.state import State

MAX_DRAWN_DIM = 3  # beyond it a probability vector has too many lines, and is drawn only if nothing else is
SECONDS = 20.0


def _rates(curves: list[Represented], numbers: dict[sp.Symbol, sp.Expr]) -> Any:
    """The eigenvalues that the curves are made of."""
    found = [0j]
    for curve in curves:
        operator = stored(curve.subs(numbers)).operator
        for step in operator.plan(False) if isinstance(operator, Chain) else [operator]:
            for leaf in step.leaves():
                if (matrix := getattr(leaf, "exponent", None)) is not None and not matrix.free_symbols:
                    found += list(np.linalg.eigvals(numerical.to_array(matrix)))
    return np.array(found)


def _time_span(model: Model, eigenvalues: Any) -> tuple[float, float]:
    """The model's range of times; or up to its one time; or long enough to see it settle or oscillate."""
    if model.time_range or model.values.get(model.time):
        start, end = model.time_range or (0, model.values[model.time])
        return float(start), float(end)
    scale = np.abs(eigenvalues).max() or 1.0
    decays = [-x.real for x in eigenvalues if -x.real > 1e-9 * scale]
    return 0.0, float(min(5 / min(decays), 100 / scale) if decays else 4 * np.pi / scale)


def _frequency_span(model: Model, eigenvalues: Any) -> tuple[float, float]:
    """The model's range; or one that holds every line with its wings."""
    if model.frequency_range:
        return float(model.frequency_range[0]), float(model.frequency_range[1])
    reach = float((abs(eigenvalues.imag) + 3 * abs(eigenvalues.real)).max()) or 1.0
    return -reach, reach


def _panels(found: Derivation) -> Iterator[Curves]:
    model, generator = found.model, found.model.generator
    numbers = {s: x for s, x in model.values.items() if s not in (model.time, model.frequency)}

    def are_known(curves: list[Represented]) -> bool:
        return bool(curves) and all(
            curve.free_symbols <= {model.time, model.frequency, *numbers} for curve in curves
        )

    evolution = model.channel or (generator and generator.propagator(model.time, closed_form=False))
    has_span = generator is not None or model.time_range or model.values.get(model.time)
    if evolution and model.time in evolution.free_symbols and has_span and (found.means or not found.spectra):
        dim = evolution.frame.dim
        state = evolution @ (model.initial or State.from_density([1] + [0] * (dim - 1), evolution.frame))
        means: dict[str, Represented] = {
            name: observable @ state for name, observable in model.observables.items()
        }
        if are_known(curves := [*means.values()] or [state]):
            span = _time_span(model, _rates(curves, numbers))
            yield from [Curves(means, model.time, span, numbers, "mean value")] if means else []
            if are_known([state]) and dim <= (MAX_DRAWN_DIM if means else 16):
                yield Curves(state, model.time, span, numbers, "probability")
    if (
        generator is not None
        and generator.free_symbols <= numbers.keys()
        and (model.correlations or model.spectra)
    ):
        at_point = generator.subs(numbers)
        for pairs, is_spectrum in ((model.correlations, False), (model.spectra, True)):
            pairs = {name: tuple(x.xreplace(numbers) for x in pair) for name, pair in pairs.items()}
            lines = {
                name: at_point.correlation(a, b, model.time, readout=True) for name, (a, b) in pairs.items()
            }
            if are_known([*lines.values()]):
                eigenvalues = _rates([*lines.values()], {})
                if not is_spectrum:
                    yield Curves(lines, model.time, _time_span(model, eigenvalues), {}, "correlation")
                    continue
                lines = {
                    name: at_point.power_spectrum(a, b, model.frequency, readout=True)
                    for name, (a, b) in pairs.items()
                }
                yield Curves(
                    lines, model.frequency, _frequency_span(model, eigenvalues), {}, "power spectrum"
                )


def curves(found: Derivation) -> list[Curves]:
    """The panels of the plot, if the model gives numbers for all its parameters."""
    panels: list[Curves] = []
    if found.model.values or found.model.time_range or found.model.frequency_range:
        with contextlib.suppress(QplexError), time_budget(SECONDS):  # what is out of reach has been named
            panels.extend(_panels(found))
    return panels
