"""The matrix formulas of a whole manuscript."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import sympy as sp

from ...exact.algebra.matrix import Matrix
from ...source import read_text
from . import statements
from .formulas import Reader, Remark
from .statements import Statement
from .tokens import Expander, Source, Token


@dataclass(frozen=True, eq=False)
class PrintedMatrix:
    """One side of a statement that holds a matrix."""

    statement: Statement
    tokens: list[Token]

    @property
    def start(self) -> Token:
        """Where its first matrix begins."""
        return next(token for token in self.tokens if statements.is_matrix_start(token.text))

    @property
    def lines(self) -> range:
        """From its left-hand side to its end."""
        first = next(side for side in self.statement.sides if side)[0]
        return range(min(first.line, self.start.line), max(token.line for token in self.tokens) + 1)

    def read(self, symbols: Iterable[sp.Symbol] = ()) -> tuple[Matrix, list[Remark]]:
        """Its value, and the readings chosen on the way."""
        reader = Reader((other for other in self.statement.where if other is not self.statement), symbols)
        value = reader.read(self.tokens)
        return value if isinstance(value, Matrix) else Matrix.of([[value]]), reader.remarks


@dataclass(frozen=True)
class Manuscript:
    """The matrices in reading order, the files that they came from, and the inputs that could not be read."""

    matrices: list[PrintedMatrix]
    sources: list[Source]
    problems: list[str]

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Manuscript:
        """A .tex file with all that it inputs."""
        expander, source = Expander(Path(path).parent), Source(str(path), read_text(path, lenient=True))
        found = statements.find(expander.expand(source, (Path(path).resolve(),)))
        matrices = [
            PrintedMatrix(statement, side) for statement in found for side in statement.matrix_sides()
        ]
        return cls(matrices, expander.sources, expander.problems)
