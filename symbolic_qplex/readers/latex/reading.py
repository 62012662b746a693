"""`read_latex`: one formula, with whatever names it defines."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from typing import Any, Protocol

import sympy as sp

from ...errors import QplexError, QplexWarning, brief
from ...exact.algebra.matrices.matrix import Matrix, check_size, total
from ...exact.numerics.precision import isolated
from ...exact.solving.bounded_arithmetic import Value
from ...names import plain
from ...source import cleaned
from . import document, values
from .definitions import Definitions, defined_by
from .formulas import Reader
from .macro_expansion import Expander
from .meanings import Setting
from .statements import Statement
from .tokens import Source, joined

MAX_CHARACTERS = 5_000_000


class ReadingWarning(QplexWarning):
    """A formula could be read in more than one way, or had a fault. The message gives the reading taken."""


class HasSymbols(Protocol):
    """An object of this package, or a SymPy expression or matrix."""

    @property
    def free_symbols(self) -> Iterable[sp.Symbol]:
        """Its parameters."""


def _assembled(reader: Reader, found: list[Statement]) -> Matrix | None:
    """A matrix that is printed block by block, each headed by its ranges of rows and columns."""
    spans = [
        re.search(r"_\{(\d{1,4}):(\d{1,4}),(?:\\,)?(\d{1,4}):(\d{1,4})\} ?$", joined(each.sides[0].tokens))
        for each in found
    ]
    blocks: list[Any] = [
        (each, *map(int, span.groups())) for each, span in zip(found, spans, strict=True) if span
    ]
    if len(blocks) < 2:
        return None
    reader.statement = blocks[-1][0]  # which the "where" list follows
    shape, placed = (max(block[2] for block in blocks), max(block[4] for block in blocks)), []
    check_size(shape)
    for statement, top, bottom, left, right in blocks:
        [block] = reader.read(next(side for side in reversed(statement.sides) if side.tokens))
        if min(top, left) < 1 or getattr(block, "shape", None) != (bottom - top + 1, right - left + 1):
            raise statement.tokens[0].error("the block does not have the size that its heading gives.")
        placed.append(block.placed(shape, range(top - 1, bottom), range(left - 1, right)))
    return total(placed)


def _refuse_second(others: list[Statement], reader: Reader) -> None:
    """Definitions and conditions may stand beside the formula, but no formula that is not used."""
    used = {definition.statement for definition in reader.findings.definitions}
    for other in others:
        if not (other.is_aside or other.relations):
            raise other.tokens[0].error("this is a second formula, and read_latex reads one.")
        if other.matrix_sides() and other not in used and any(defined_by(other)):
            reader.findings.warn(
                other.tokens[0], "this is a second formula, and only the first is read.", "note"
            )


def _value(text: str, known: Iterable[sp.Symbol]) -> tuple[Value, Reader]:
    tokens = list(Expander().expand(Source("", cleaned(text))))
    is_bare = document.is_bare(tokens)
    found = (document.of_math(tokens) if is_bare else document.find(tokens)).statements
    if not found:
        raise QplexError("text holds no formula.")
    main = found[0]
    side = (main.matrix_sides() or main.sides[-1:])[0]
    if not side.tokens:
        raise main.tokens[-1].error("the formula ends too early.")
    reader = Reader(Definitions(found), main, Setting({plain(symbol.name): symbol for symbol in known}))
    if (value := _assembled(reader, found)) is not None:
        return value, reader
    [value] = reader.read(side)
    _refuse_second([s for s in found[1:] if s.where is main.where or s.matrix_sides()], reader)
    if values.is_operator(value) and not isinstance(value, Matrix):
        reader.findings.warn(side.tokens[0], "the identity is taken to have two rows.", "note")
    return values.sized(value, 2), reader


@isolated
def read_latex(
    text: str, symbols: Iterable[sp.Symbol] | HasSymbols = (), *, notes: list[str] | None = None
) -> sp.Expr | sp.ImmutableMatrix:
    r"""The value of one formula in LaTeX. The text is parsed, never evaluated.

    Parameters
    ----------
    text : str
        The formula. It may have math delimiters, macro definitions, a left-hand side, and a "where" list.
    symbols : iterable of sympy.Symbol, or an object that has free_symbols, optional
        What the names in the text stand for. Any other name becomes a plain symbol.
    notes : list, optional
        If it is given, every reading that was chosen is appended to it, and nothing is warned of.

    Returns
    -------
    sympy.Expr or sympy.ImmutableMatrix
        The value.

    Raises
    ------
    QplexError
        If the text holds no formula, a second one, or one that cannot be read or is only schematic.

    Warns
    -----
    QplexWarning
        If a reading is doubtful, as for `x^23`. The message gives the reading taken.

    Examples
    --------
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
    value, reader = _value(text, known)
    for remark in dict.fromkeys(reader.findings.remarks):
        if notes is not None:
            notes.append(str(remark))
        elif remark.level == "warning":
            warnings.warn(f"{remark.token.place}: {remark.message}", ReadingWarning, stacklevel=2)
    return (
        value.to_sympy().applyfunc(values.as_written)
        if isinstance(value, Matrix)
        else values.as_written(value)
    )
