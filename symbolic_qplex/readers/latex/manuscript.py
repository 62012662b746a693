"""The formulas of a whole manuscript."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ...exact.algebra.matrices.matrix import Matrix
from ...exact.solving.bounded_arithmetic import Value
from ...source import read_text
from . import values
from .definitions import Definitions
from .document import Document, find
from .formulas import SECONDS, Reader
from .macro_expansion import Expander
from .meanings import Findings, Setting
from .statements import Side, Statement
from .tokens import Source, Token

BEFORE, AFTER = 300, 120  # the characters of prose that bear on a statement
_BREAK = re.compile(r"\\par |\\(?:sub)*section")


def as_matrix(value: Value, size: int = 2) -> Matrix:
    """A scalar as a matrix of one entry, and an identity in this size."""
    value = values.sized(value, size)
    return value if isinstance(value, Matrix) else Matrix.of([[value]])


@dataclass(frozen=True, eq=False)
class Printed:
    """One side of a statement."""

    statement: Statement
    side: Side
    definitions: Definitions

    @property
    def start(self) -> Token:
        """Where its first matrix begins, or else where it begins."""
        return self.side.matrix or self.side.tokens[0]

    @property
    def lines(self) -> range:
        """From its left-hand side to its end."""
        first = self.statement.tokens[0]
        return range(min(first.line, self.start.line), max(token.line for token in self.side.tokens) + 1)

    def read(
        self, setting: Setting | None = None, seconds: float = SECONDS, size: int = 2
    ) -> tuple[Matrix, Findings]:
        """Its value, and what that rests on."""
        reader = Reader(self.definitions, self.statement, setting or Setting())
        return as_matrix(reader.read(self.side, seconds=seconds)[0], size), reader.findings


@dataclass(frozen=True)
class Manuscript:
    """The statements, the files that they came from, and the inputs that could not be read."""

    document: Document
    sources: list[Source]
    problems: list[str]

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Manuscript:
        """A .tex file with all that it inputs."""
        expander, source = Expander(Path(path).parent), Source(str(path), read_text(path, lenient=True))
        document = find(expander.expand(source))
        return cls(document, expander.sources, list(dict.fromkeys(expander.problems + document.problems)))

    @cached_property
    def definitions(self) -> Definitions:
        """All that it defines."""
        return Definitions(self.document.statements)

    @cached_property
    def matrices(self) -> list[Printed]:
        """The sides that hold a matrix, in reading order."""
        statements = self.document.statements
        return [Printed(each, side, self.definitions) for each in statements for side in each.matrix_sides()]

    def context(self, statement: Statement) -> str:
        """The words and the inline math around a statement, within its paragraph."""
        prose, at = self.document.prose, statement.offset
        before = _BREAK.split(prose[max(at - BEFORE, 0) : at].rstrip().removesuffix(r"\par"))[-1]
        return before + " " + _BREAK.split(prose[at : at + AFTER])[0]
