"""Claims files, which tie the formulas of a manuscript to models. docs/manuscripts.md gives the format."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import QplexError, suggestion
from ..exact.solving.bounded_arithmetic import Value
from ..frames.internal import subsystems
from ..names import plain
from ..representation.results import bases
from . import expressions
from .model import Model, has_matrices, names_of, needs_matrices
from .model_file import expression_from, model_from, read_model
from .toml_tables import Table

FORMAT = 1

ANCHORS = ("tag", "label", "after", "line")
GENERATORS = ("generator", "hamiltonian", "dissipator")
CHANNELS = ("propagator", "channel", "unitary", "kraus", "choi")
STATES = ("steady_state", "state")
QUANTITIES = (*GENERATORS, *CHANNELS, *STATES, "observable")
_KEYS = (*ANCHORS, *"index file name model quantity where equals basis observable".split())
_DECLARATIONS = ("parameters", "dims", "qubits")


@dataclass(frozen=True)
class Claim:
    """That a formula of the manuscript is a quantity of a model, or else `equals` a value.

    `names` are those of the model or of the claim's own parameters, and `where` translates the manuscript's.
    """

    name: str
    model: Model | None
    quantity: str
    basis: str | None
    observable: str | None
    equals: Value | None
    names: dict[str, Any]
    where: dict[str, Value]
    table: Table


def _model(table: Table, models: dict[str, Model], folder: Path) -> Model:
    name = table.get("model", str, "")
    if name not in models:
        if not name.endswith(".toml"):
            hint = suggestion(name, models) if name else 'Or give the value itself, as in equals = "X".'
            raise table.error("model", f"should name a table under [models] or a .toml file. {hint}")
        with table.about("model"):
            models[name] = read_model(folder / name)
    if not has_matrices(models[name]):
        raise table.error("model", str(needs_matrices(f"a claim about '{name}'")))
    return models[name]


def _choice(table: Table, key: str, known: Any, default: str | None = None) -> Any:
    value = table.get(key, str, default)
    if value is not None and value not in known:
        raise table.error(key, f"there is no {key} '{value}'. {suggestion(value, known)}")
    return value


def _claim(table: Table, number: int, models: dict[str, Model], folder: Path) -> Claim:
    has_value = "equals" in table.data
    table.allow([*_KEYS, *_DECLARATIONS])
    if sum(key in table.data for key in ANCHORS) != 1:
        raise table.error("anchor", f"give exactly one of {', '.join(ANCHORS)}.")
    for key in ("quantity", "basis", "observable") if has_value else _DECLARATIONS:
        if key in table.data:
            raise table.error(
                key,
                "goes with a model, and not with equals."
                if has_value
                else "goes with equals. A model declares its own.",
            )
    model = None if has_value and "model" not in table.data else _model(table, models, folder)
    equals, names = (
        expression_from(table, "equals", model) if model is None or has_value else (None, names_of(model))
    )
    observable = _choice(table, "observable", model.observables if model else ())
    default = "observable" if observable else "generator" if model and model.generator else "channel"
    quantity, where, section = _choice(table, "quantity", QUANTITIES, default), {}, table.table("where")
    if observable and quantity not in (*STATES, "observable"):
        raise table.error("observable", "goes with the quantities observable, state and steady_state.")
    dynamics = model and (model.generator or model.channel)
    dims = subsystems(dynamics.frame) if dynamics else None
    for key, text in section.data.items():
        with section.about(key):
            where[plain(key)] = expressions.evaluate(str(text), names, dims)
    name, basis = table.get("name", str, f"claim {number}"), _choice(table, "basis", bases.NAMES)
    return Claim(
        name, model, "equals" if has_value else quantity, basis, observable, equals, names, where, table
    )


def read_claims(path: str | os.PathLike[str]) -> list[Claim]:
    """The claims in a TOML file."""
    table = Table.read(path, FORMAT)
    table.allow(["format", "models", "claim"])
    section = table.table("models")
    models = {name: model_from(section.table(name), name) for name in section.data}
    if not (claims := table.tables("claim")):
        raise QplexError(f"{path}: there is no [[claim]] in it.")
    return [_claim(claim, k, models, Path(path).parent) for k, claim in enumerate(claims, 1)]
