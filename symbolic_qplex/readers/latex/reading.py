"""`read_latex`: one formula, with whatever names it defines."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from typing import Any, Protocol

import sympy as sp

from ...errors import QplexError, QplexWarning, brief
from ...exact.algebra.matrix import Matrix, check_size, total
from ...exact.numerics.precision import isolated
from ...source import cleaned
from . import statements
from .formulas import Reader
from .tokens import Expander, Source, joined

MAX_CHARACTERS = 5_000_000


class ReadingWarning(QplexWarning):
    """A formula could be read in more than one way, or had a fault. The message gives the reading taken."""


class HasSymbols(Protocol):
    """An object of this package, or a SymPy expression or matrix."""

    @property
    def free_symbols(self) -> Iterable[sp.Symbol]:
        """Its parameters."""


def _assembled(reader: Reader, found: list[statements.Statement]) -> Matrix | None:
    """A matrix that is printed block by block, each headed by its ranges of rows and columns."""
    spans = [
        re.search(r"_\{(\d{1,4}):(\d{1,4}),(?:\\,)?(\d{1,4}):(\d{1,4})\} ?$", joined(each.sides[0]))
        for each in found
    ]
    blocks: list[Any] = [
        (each, *map(int, span.groups())) for each, span in zip(found, spans, strict=True) if span
    ]
    if len(blocks) < 2:
        return None
    shape, placed = (max(block[2] for block in blocks), max(block[4] for block in blocks)), []
    check_size(shape)
    for statement, top, bottom, left, right in blocks:
        block = reader.read(statement.sides[-1] or statement.sides[0])
        if min(top, left) < 1 or getattr(block, "shape", None) != (bottom - top + 1, right - left + 1):
            raise statement.sides[0][0].error("the block does not have the size that its heading gives.")
        placed.append(block.placed(shape, range(top - 1, bottom), range(left - 1, right)))
    return total(placed)


@isolated
def read_latex(
    text: str, symbols: Iterable[sp.Symbol] | HasSymbols = (), *, notes: list[str] | None = None
) -> sp.Expr | sp.ImmutableMatrix:
    r"""The value of one formula: a SymPy matrix or expression.

    The text may have math delimiters, macro definitions, a left-hand side, and a "where" list. Its names
    become the `symbols` of the same name (or those of an object that has `free_symbols`), and otherwise
    plain symbols. A doubtful reading raises a `ReadingWarning`; with `notes`, every reading that was
    chosen is appended to that list instead.

    >>> import symbolic_qplex as sq
    >>> sq.read_latex(r"\frac12 \begin{pmatrix} 1 & \theta \end{pmatrix}")
    Matrix([[1/2, theta/2]])
    """
    if not isinstance(text, str) or len(text) > MAX_CHARACTERS:
        raise QplexError(
            f"text should be a string of at most {MAX_CHARACTERS:,} characters, but is {brief(repr(text))}."
        )
    known = getattr(symbols, "free_symbols", symbols)
    if not isinstance(known, Iterable) or not all(isinstance(symbol, sp.Symbol) for symbol in known):
        raise QplexError(f"symbols should be SymPy symbols, but is {brief(repr(symbols))}.")
    tokens = list(Expander().expand(Source("", cleaned(text))))
    start = next((k for k, token in enumerate(tokens) if statements.opens_math(token.text)), len(tokens))
    bare = start == len(tokens) or any(statements.is_matrix_start(token.text) for token in tokens[:start])
    found = statements.split(statements.with_words_as_commas(tokens)) if bare else statements.find(tokens)
    if not found:
        raise QplexError("text holds no formula.")
    main, *others = found
    if not bare:  # prose may go on to other things
        listed = {
            each
            for statement in found
            if statement is main or statement.matrix_sides()
            for each in statement.where
        }
        others = [other for other in others if other in listed]
    reader = Reader(others, known)
    side = (main.matrix_sides() or main.sides[-1:])[0]
    if not side:
        raise max(main.sides, key=len)[-1].error("the formula ends too early.")
    value = _assembled(reader, found)
    if value is None:
        value = reader.read(side)
        for other in others:
            if len(other.sides) == 1 or (
                other.matrix_sides() and any(other.sides[1] is rest for rest in reader.definitions.values())
            ):
                raise max(other.sides, key=len)[0].error(
                    "this is a second formula, and read_latex reads one."
                )
    for remark in reader.remarks:
        if notes is not None:
            notes.append(str(remark))
        elif remark.level == "warning":
            warnings.warn(f"{remark.token.place}: {remark.message}", ReadingWarning, stacklevel=2)
    return value.to_sympy() if isinstance(value, Matrix) else value
