"""Equations of motion, each for a mean value or an entry of the state, against a generator."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import sympy as sp

from ...errors import QplexError
from ...exact.algebra.matrices import linalg
from ...exact.algebra.matrices.matrix import Matrix, side_by_side
from ...exact.solving.bounded_arithmetic import Value
from ...frames.internal import exact_effects, subsystems
from ...names import plain
from ...output.typeset.systems import outcome_labels
from ...readers import expressions
from ...readers.claims import Claim
from ...representation.generator import Generator
from ...representation.results import bases

MAX_DIM = 16

_AXES = (
    {"u": "X", "v": "Y", "w": "Z"}
    | {axis: axis.upper() for axis in "xyz"}
    | dict(zip("123", "XYZ", strict=True))
)
_LEVELS = {"g": 0, "e": 1}


class Unknowns:
    """Each unknown is Tr(A rho) for an operator A, in a state whose entries are symbols.

    `first` is the number of the lowest level. With `is_flipped`, a qubit's Y and Z have the opposite sign.
    """

    def __init__(self, generator: Generator, claim: Claim, first: int = 0, is_flipped: bool = False) -> None:
        self.generator, self.claim, self.first, self.is_flipped = generator, claim, first, is_flipped
        self.dim = dim = generator.frame.dim
        if dim > MAX_DIM:
            raise QplexError(f"a system of equations is checked up to dimension {MAX_DIM}.")
        self.parts = {
            (i, j): sp.Symbol(f"rho[{i},{j}]", real=True) for i in range(dim) for j in range(dim) if i or j
        }
        entries = {(0, 0): 1 - sum(self.parts[k, k] for k in range(1, dim))}
        for (i, j), part in self.parts.items():
            entries[i, j] = (
                part
                if i == j
                else part + sp.I * self.parts[j, i]
                if i < j
                else self.parts[j, i] - sp.I * part
            )
        self.state = Matrix.from_entries((dim, dim), entries)
        self.change = (Matrix.of(generator.in_basis("rows")) @ self.state.reshape(dim * dim)).reshape(dim)
        self.used: dict[str, Matrix] = {}

    @cached_property
    def rates(self) -> dict[sp.Symbol, sp.Expr]:
        """The time derivative of each symbol of the state."""
        return {
            part: self.change[min(i, j), max(i, j)].parts()[i > j].expr for (i, j), part in self.parts.items()
        }

    def _level(self, text: str) -> int:
        return _LEVELS[text] if text in _LEVELS else int(text) - self.first

    def _entry(self, row: int, column: int) -> Matrix | None:
        if self.is_flipped:
            row, column = self.dim - 1 - row, self.dim - 1 - column
        is_inside = 0 <= row < self.dim and 0 <= column < self.dim
        return Matrix.from_entries((self.dim, self.dim), {(column, row): 1}) if is_inside else None

    def _mean(self, text: str) -> Matrix | None:
        frame = self.generator.frame
        text = re.sub(r"hat|(?<=sigma)\^", lambda match: "_" * (match[0] == "^"), text)
        labels = [plain(label) for label in bases.labels("pauli", frame)]
        if plain(text) in labels:
            found: Any = bases.functional("pauli", frame, labels.index(plain(text)))
        else:
            try:
                found = expressions.evaluate(text, self.claim.names, subsystems(frame))
            except QplexError:
                return None
        if not isinstance(found, Matrix) or found.shape != (self.dim, self.dim):
            return None
        flip = Matrix.of(sp.eye(self.dim)[::-1, :])
        return flip @ found @ flip if self.is_flipped else found

    def _operator(self, name: str) -> Matrix | None:
        frame, basis = self.generator.frame, self.claim.basis
        if plain(name) in self.claim.where or plain(name) in map(plain, self.claim.names):
            given = self.claim.where.get(plain(name))
            return given if isinstance(given, Matrix) else None
        if match := re.fullmatch(r"(?:hat|tilde)?(?:var)?rho[_^](?:([0-9ge])([0-9ge])|(\d+)_(\d+))", name):
            return self._entry(*map(self._level, filter(None, match.groups())))
        if match := re.fullmatch("<(.*)>", name):
            return self._mean(match[1])
        if self.dim == 2 and (match := re.fullmatch(r"([uvwxyz])|[rsSRMmnbB]_([xyz123])", name)):
            return self._mean(_AXES[match[1] or match[2]])
        if basis == "wigner" and plain(name) in (labels := [*map(plain, bases.labels(basis, frame))]):
            return bases.functional(basis, frame, labels.index(plain(name)))
        if match := re.fullmatch(r"[pPnN]_([0-9_]+|[ge])", name):
            if basis in ("rows", "columns") or match[1] in _LEVELS:
                return self._entry(*[self._level(match[1])] * 2) if "_" not in match[1] else None
            labels = [label.replace(",", "_") for label in outcome_labels(frame, 0)]
            label = re.sub(
                r"\d+" if "_" in labels[0] else r"\d", lambda k: str(int(k[0]) + 1 - self.first), match[1]
            )
            return exact_effects(frame)[labels.index(label)] if label in labels else None
        return None

    def resolve(self, name: str) -> Value | None:
        """The value of an unknown, or of its derivative, or of the whole state."""
        is_rate = name.startswith("dot")
        name, state = (name[3:], self.change) if is_rate else (name, self.state)
        if re.fullmatch("(hat)?(var)?rho", name):
            return state
        if (operator := self._operator(name)) is None:
            return None
        self.used[name] = operator
        return (operator @ state).trace().expr

    def in_unknowns(self, value: Matrix) -> sp.ImmutableMatrix | None:
        """An expression in the state, in terms of the unknowns that are printed, if they suffice."""
        symbols, zero = list(self.parts.values()), dict.fromkeys(self.parts.values(), sp.S.Zero)

        def column(expr: sp.Expr) -> Matrix:
            return Matrix.of([[expr.diff(symbol)] for symbol in symbols] + [[expr.xreplace(zero)]])

        known = [*((operator @ self.state).trace().expr for operator in self.used.values()), sp.S.One]
        names = [*(sp.Symbol(name) for name in self.used), sp.S.One]
        found = []
        for entry in value.to_sympy():
            rows = linalg.echelon(side_by_side([column(sp.expand(each)) for each in (*known, entry)]))
            if len(known) in rows:
                return None
            terms = (row[len(known)].expr * names[k] for k, row in rows.items() if len(known) in row)
            found.append(sp.Add(*terms))
        return sp.ImmutableMatrix(*value.shape, found)


def readings(generator: Generator, claim: Claim, names: set[str]) -> Iterator[tuple[str, Unknowns]]:
    """The one that is claimed, and then other conventions, each with its words."""
    digits = {
        digit
        for name in names
        if (match := re.search(r"(?:rho|^(?:dot)?[pPnN])[_^]([\d_]+)$", name))
        for digit in match[1]
    }
    first = int(
        bool(digits)
        and "0" not in digits
        and (str(generator.frame.dim) in digits or not any("rho" in name for name in names))
    )
    yield "", Unknowns(generator, claim, first)
    yield (
        "with the levels in the opposite order, the excited one first",
        Unknowns(generator, claim, first, True),
    )
    if claim.basis is None:
        populations = dataclasses.replace(claim, basis="rows")
        yield 'for the populations: write basis = "rows"', Unknowns(generator, populations, first)
