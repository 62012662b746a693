"""The record of `qplex derive` in full, as JSON and as text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, cast

import mpmath

from ..errors import brief
from ..exact.deciding.verdict import Verdict
from ..progress import progress
from ..representation.base import Represented
from ..representation.internal import solution_of
from ..representation.state import State
from . import terminal
from .records import DIGITS, Derivation

FORMAT = 1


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
    return {"holds": verdict.holds, "condition": str(verdict.condition), "reason": str(verdict.reason)}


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
        "effects": {str(f): [*map(strings, f.effects)] for f in found.frame.factors} if found.results else {},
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
        "rotating_frame": None if found.rotating is None else strings(found.rotating),
        "signed_rates": [{"jump": strings(jump), "rate": str(rate)} for jump, rate in found.signed_rates],
        "no_inverse": str(found.no_inverse),
        "spectrum": {str(value): count for value, count in found.spectrum.items()},
        "singular": str(found.singular),
        "verdicts": {name: verdict_as_json(verdict) for name, verdict in found.verdicts.items()},
        "point": {str(symbol): str(value) for symbol, value in model.values.items()},
        "values": {name: strings(matrix) for name, matrix in found.values.items()},
    }


def lines(found: Derivation, data: dict[str, Any]) -> Iterator[str]:
    """All of it for a terminal, in SymPy's notation. `data` is the JSON form."""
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
    if data["rotating_frame"]:
        yield from terminal.numbers("the Hamiltonian of the rotating frame", data["rotating_frame"])
    yield from (f"rate {each['rate']} of the jump {each['jump']}" for each in data["signed_rates"])
    if data["no_inverse"] != "False":
        yield f"the channel has no inverse where: {brief(data['no_inverse'], 300)}"
    if data["singular"] != "False":
        yield f"the closed form is singular where: {brief(data['singular'], 300)}"
    yield from (f"{name}: {verdict['reason']}" for name, verdict in data["verdicts"].items())
    yield from (f"out of reach: the {name}: {reason}" for name, reason in found.missing.items())
