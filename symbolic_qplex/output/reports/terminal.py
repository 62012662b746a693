"""Results as plain text that fits a screen."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import mpmath
import sympy as sp

from ...representation.results.solution import Solution
from ..printing import sizes
from ..printing.digits import needed_by
from ..records import DIGITS
from ..typeset.layout import factored

SCREEN_WIDTH = 118
MAX_CHARACTERS = 8000
MAX_LINES = 70
MAX_TERMS = 1500
TOO_LONG = "too long for the screen; see --out or --json"


def aligned(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    """Rows of text in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def _grid(rows: Sequence[Sequence[str]]) -> list[str]:
    """In columns, or else entry by entry."""
    lines = aligned(rows, "    ")
    if max(map(len, lines)) <= SCREEN_WIDTH or len(rows[0]) == 1:
        return lines
    return [f"    [{i},{j}] {x}" for i, row in enumerate(rows, 1) for j, x in enumerate(row, 1) if x != "0"]


def _block(title: str, lines: list[str] | None) -> list[str]:
    if lines is None or len(lines) > MAX_LINES or sum(map(len, lines)) > MAX_CHARACTERS:
        lines = [f"{title}: {TOO_LONG}"]
    return [*lines, ""]


def strings(matrix: Any) -> list[list[str]]:
    """A matrix of SymPy or mpmath as nested lists of text."""

    @functools.lru_cache(maxsize=None, typed=True)
    def written(x: Any) -> str:
        return mpmath.nstr(x, DIGITS) if isinstance(x, mpmath.mpf | mpmath.mpc) else str(x)

    return [[written(x) for x in row] for row in matrix.tolist()]


def numbers(title: str, matrix: Any) -> list[str]:
    """A matrix of SymPy or mpmath, entry by entry."""
    if matrix.rows > MAX_LINES or sizes.parts(matrix, MAX_CHARACTERS) > MAX_CHARACTERS:
        return _block(title, None)
    rows = strings(matrix)
    return _block(
        title, [f"{title}: {rows[0][0]}"] if len(rows) == len(rows[0]) == 1 else [f"{title}:", *_grid(rows)]
    )


def closed_form(title: str, form: Solution) -> list[str]:
    """A result as a sum of functions times matrices, followed by the short names that it uses."""
    matrices = [matrix for expansion in form.factors for matrix in expansion.terms.values()]
    if (
        sum(matrix.shape[0] for matrix in matrices) > MAX_TERMS
        or sizes.distinct_terms(matrices) > 10 * MAX_TERMS
    ):
        return _block(title, None)
    factors = form.terms()
    if sizes.distinct_terms(matrix for terms in factors for _, matrix in terms) > MAX_TERMS:
        return _block(title, None)

    def lines() -> Iterator[str]:
        if form.map.shape == (1, 1):
            yield f"{title} = {form.matrix[0]}"
            return
        yield f"{title} ="
        digits = needed_by(form)
        for number, terms in enumerate(factors):
            yield from [f"  tensor factor {number}:"] if len(factors) > 1 else []
            yield from [] if terms else ["  0"]
            for k, (function, matrix) in enumerate(terms):
                factor, cells = factored(matrix, form.is_exact, digits)
                weight = sp.Mul(factor, function)
                if k or weight != 1:
                    yield f"  {'+ ' * bool(k)}{f'({weight})' if weight.is_Add else weight} *"
                yield from _grid([[str(x) for x in row] for row in cells])

    return _block(
        title, [*lines(), *(f"  where {name} = {value}" for name, value in form.definitions.items())]
    )
