"""Choose what to plot for a model, and over which spans."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp

from ..budget import if_possible
from ..errors import QplexError
from ..exact.algebra.matrices import to_floats
from ..output.records import Curves
from ..readers.model import Model, empty_state_of, sites_of
from ..readers.operator_questions import evolving, mean_of
from ..readers.questions import Inquiry
from ..representation.base import Represented
from ..representation.internal import stored
from ..representation.maps.composition import Chain
from ..representation.state import State

MAX_DRAWN_DIM = 3  # beyond it a probability vector has too many lines, and is drawn only if nothing else is


def _rates(curves: list[Represented], numbers: dict[sp.Symbol, sp.Expr]) -> Any:
    """The eigenvalues that the curves are made of."""
    import numpy as np

    found = [0j]
    for curve in curves:
        operator = stored(curve.subs(numbers)).operator
        operator = getattr(operator, "forward", operator)  # of a correlation
        for step in operator.plan(False) if isinstance(operator, Chain) else [operator]:
            for leaf in step.leaves():
                if (matrix := getattr(leaf, "exponent", None)) is not None and not matrix.free_symbols:
                    found += list(np.linalg.eigvals(to_floats.to_array(matrix)))
    return np.array(found)


def _time_span(model: Model, eigenvalues: Any) -> tuple[float, float]:
    """The model's range of times; or up to its one time; or long enough to see it settle or oscillate."""
    if model.time_range or model.values.get(model.time):
        start, end = model.time_range or (0, model.values[model.time])
        return float(start), float(end)
    scale = abs(eigenvalues).max() or 1.0
    decays = [-x.real for x in eigenvalues if -x.real > 1e-9 * scale]
    return 0.0, float(min(5 / min(decays), 100 / scale) if decays else 4 * math.pi / scale)


def _frequency_span(model: Model, eigenvalues: Any) -> tuple[float, float]:
    """The model's range; or one that holds every line with its wings."""
    if model.frequency_range:
        return float(model.frequency_range[0]), float(model.frequency_range[1])
    reach = float((abs(eigenvalues.imag) + 3 * abs(eigenvalues.real)).max()) or 1.0
    return -reach, reach


def fixed_values(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The model's [values], without those of the time and the frequency."""
    return {s: x for s, x in model.values.items() if s not in (model.time, model.frequency)}


def has_times(model: Model) -> bool:
    """Whether there is a span of time: the file's own, or one that the generator's rates suggest."""
    return bool(model.channel is None or model.time_range or model.values.get(model.time))


def span_of(model: Model, curves: list[Represented]) -> tuple[float, float]:
    """The times over which these are drawn."""
    is_given = model.time_range or model.values.get(model.time)
    return _time_span(model, None if is_given else _rates(curves, fixed_values(model)))


def default_start(model: Model) -> str:
    """Words for where an evolution starts if the model has no initial state."""
    return "level 0" if sites_of(model) is None else "the empty state"


def initial_state(inquiry: Inquiry) -> State:
    """The model's own, or else that which `default_start` names."""
    given = inquiry.model.initial or empty_state_of(inquiry.model)
    return given or State.from_density([1] + [0] * (inquiry.frame.dim - 1), inquiry.frame)


def has_plot(model: Model) -> bool:
    """Whether the file gives any numbers to draw with."""
    return bool(model.values or model.time_range or model.frequency_range)


def draws_evolution(inquiry: Inquiry) -> bool:
    """Whether the plot shows the evolution, and not spectra alone."""
    model, wanted = inquiry.model, inquiry.wanted
    if not inquiry.has_matrices:
        return bool(evolving(inquiry))
    return bool(model.observables and "observables" in wanted) or not (model.spectra and "spectra" in wanted)


def _are_known(model: Model, curves: Iterable[Represented]) -> bool:
    """Whether there are any, and the model has numbers for their parameters."""
    symbols = [curve.free_symbols for curve in curves]
    known = {model.time, model.frequency, *fixed_values(model)}
    return bool(symbols) and all(each <= known for each in symbols)


def _evolution_in_frame(inquiry: Inquiry) -> Iterator[Curves]:
    model, numbers = inquiry.model, fixed_values(inquiry.model)
    if model.time in inquiry.evolution.free_symbols and has_times(model) and draws_evolution(inquiry):
        dim, state = inquiry.frame.dim, inquiry.evolution @ initial_state(inquiry)
        means: dict[str, Represented] = {
            name: observable @ state for name, observable in model.observables.items()
        }
        if _are_known(model, curves := [*means.values()] or [state]):
            span = span_of(model, curves)
            yield from [Curves(means, model.time, span, numbers, "mean value")] if means else []
            if _are_known(model, [state]) and dim <= (MAX_DRAWN_DIM if means else 16):
                yield Curves(state, model.time, span, numbers, "probability")


def _evolution_of_operators(inquiry: Inquiry) -> Iterator[Curves]:
    model, means = inquiry.model, dict[str, Represented]()
    for name, operator in evolving(inquiry).items():
        with if_possible():  # one that does not close has been named
            means[name] = mean_of(inquiry, operator)
    if _are_known(model, means.values()):
        yield Curves(means, model.time, span_of(model, [*means.values()]), fixed_values(model), "mean value")


def _of_pairs(inquiry: Inquiry) -> Iterator[Curves]:
    """The correlations and the spectra."""
    model, numbers = inquiry.model, fixed_values(inquiry.model)
    if not ((model.correlations or model.spectra) and inquiry.dynamics.free_symbols <= numbers.keys()):
        return
    dynamics = inquiry.dynamics.subs(numbers) if inquiry.has_matrices else inquiry.dynamics

    def lines(pairs: dict[str, Any], ask: Any, variable: sp.Symbol | None) -> dict[str, Represented]:
        at_point = {name: [x.xreplace(numbers) for x in pair] for name, pair in pairs.items()}
        return {name: ask(a, b, variable, readout=True).subs(numbers) for name, (a, b) in at_point.items()}

    found = lines(model.correlations, dynamics.correlation, model.time)
    if _are_known(model, found.values()):
        yield Curves(found, model.time, _time_span(model, _rates([*found.values()], {})), {}, "correlation")
    found = lines(model.spectra, dynamics.correlation, model.time)
    if _are_known(model, found.values()):
        span = _frequency_span(model, _rates([*found.values()], {}))
        found = lines(model.spectra, dynamics.power_spectrum, model.frequency)
        yield Curves(found, model.frequency, span, {}, "power spectrum")


def curves(inquiry: Inquiry) -> list[Curves]:
    """The panels of the plot, if the model gives numbers for all its parameters."""
    panels: list[Curves] = []
    with contextlib.suppress(QplexError):  # an answer that is refused has been named
        panels.extend((_evolution_in_frame if inquiry.has_matrices else _evolution_of_operators)(inquiry))
        panels.extend(_of_pairs(inquiry))
    return panels
