"""Claims files, which tie the matrices of a manuscript to models. docs/manuscripts.md gives the format."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import sympy as sp

from ..errors import QplexError, suggestion
from ..exact.algebra.matrix import Matrix
from ..names import plain
from ..representation.base import Represented
from ..representation.generator import Generator
from . import expressions
from .latex.manuscript import Manuscript, PrintedMatrix
from .model import Model, model_from, read_model
from .tables import Table

FORMAT = 1

ANCHORS = ("tag", "label", "after", "line")


def _generator(model: Model) -> Generator:
    if model.generator is None:
        raise QplexError("the model is a channel, and has no generator.")
    return model.generator


def _state(model: Model) -> Represented:
    if model.initial is None:
        raise QplexError("the model has no initial state.")
    return (model.channel or _generator(model).propagator(model.time)) @ model.initial


QUANTITIES: dict[str, Callable[[Model], Represented]] = {
    "generator": _generator,
    "hamiltonian": lambda model: _generator(model).hamiltonian_part(),
    "dissipator": lambda model: _generator(model) - _generator(model).hamiltonian_part(),
    "propagator": lambda model: _generator(model).propagator(model.time),
    "channel": lambda model: model.channel or _generator(model).propagator(model.time),
    "steady_state": lambda model: _generator(model).steady_state(),
    "state": _state,
}


@dataclass(frozen=True)
class Claim:
    """That a matrix of the manuscript is a quantity of a model. `where` translates the manuscript's names."""

    name: str
    model: Model
    quantity: str
    where: dict[str, sp.Expr]
    table: Table

    def derive(self) -> Represented:
        """The quantity."""
        with self.table.about("quantity"):
            return QUANTITIES[self.quantity](self.model)

    def locate(self, manuscript: Manuscript) -> PrintedMatrix:
        """The matrix that the anchor points to."""
        table, key = self.table, next(key for key in ANCHORS if key in self.table.data)
        anchor = table.get(key, int if key == "line" else str)
        name = table.get("file", str)
        sources = [
            s
            for s in manuscript.sources
            if name is None or Path(s.name).as_posix().endswith((name, f"{name}.tex"))
        ]
        matrices = [matrix for matrix in manuscript.matrices if matrix.start.source in sources]
        if key == "line":
            found = [m for m in matrices if m.start.source is sources[0] and anchor in m.lines]
        elif key == "after":
            places = [
                (source, source.text.find(anchor))
                for source in sources
                for _ in range(source.text.count(anchor))
            ]
            if len(places) > 1:
                raise table.error(key, f"this text occurs {len(places)} times. Make it longer.")
            found = [
                m
                for m in matrices
                for source, offset in places
                if m.start.source is source and m.start.offset >= offset
            ]
        else:
            found = [m for m in matrices if anchor in getattr(m.statement, f"{key}s")]
        if not found and key == "label" and any(f"\\label{{{anchor}}}" in s.text for s in sources):
            raise table.error(
                key, "the equation with this label holds no matrix environment that can be read."
            )
        if not found:
            known = {each for m in matrices for each in getattr(m.statement, f"{key}s", ())}
            raise table.error(
                key, f"no matrix of the manuscript is found there. {suggestion(str(anchor), known)}".strip()
            )
        index = table.get("index", int, 1 if len(found) == 1 or key == "after" else 0)
        if not 1 <= index <= len(found):
            raise table.error(
                key, f"there are {len(found)} matrices there. Give an index from 1 to {len(found)}."
            )
        return found[index - 1]


def _claim(table: Table, number: int, models: dict[str, Model], folder: Path) -> Claim:
    table.allow([*ANCHORS, "index", "file", "name", "model", "quantity", "where"])
    if sum(key in table.data for key in ANCHORS) != 1:
        raise table.error("anchor", f"give exactly one of {', '.join(ANCHORS)}.")
    name = table.get("model", str, "")
    if name not in models:
        if not name.endswith(".toml"):
            raise table.error(
                "model", f"should name a table under [models] or a .toml file. {suggestion(name, models)}"
            )
        with table.about("model"):
            models[name] = read_model(folder / name)
    model = models[name]
    quantity = table.get("quantity", str, "generator" if model.generator else "channel")
    if quantity not in QUANTITIES:
        raise table.error(
            "quantity", f"there is no quantity '{quantity}'. {suggestion(quantity, QUANTITIES)}"
        )
    where, section = {}, table.table("where")
    for key, text in section.data.items():
        with section.about(key):
            value = expressions.evaluate(str(text), {model.time.name: model.time} | model.parameters)
            if isinstance(value, Matrix):
                raise QplexError("should be a scalar.")
            where[plain(key)] = value
    return Claim(table.get("name", str, f"claim {number}"), model, quantity, where, table)


def read_claims(path: str | os.PathLike[str]) -> list[Claim]:
    """The claims in a TOML file."""
    table = Table.read(path, FORMAT)
    table.allow(["format", "models", "claim"])
    section = table.table("models")
    models = {name: model_from(section.table(name), name) for name in section.data}
    if not (claims := table.tables("claim")):
        raise QplexError(f"{path}: there is no [[claim]] in it.")
    return [_claim(claim, k, models, Path(path).parent) for k, claim in enumerate(claims, 1)]
