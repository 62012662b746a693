"""How large a result is, judged before any text is made of it. Each count stops soon after its limit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import mpmath
import sympy as sp

from ...exact.algebra.matrices.matrix import Matrix
from ...exact.deciding.verdict import Verdict
from ...exact.solving.wave_sums import Expansion
from ...frames.frame import Frame
from ...representation.base import Represented
from ...representation.internal import solution_of, stored

PARTS_PER_TERM = 6  # a coefficient, and a few symbols with their powers


def parts(value: Any, limit: int) -> int:
    """The nodes of an expression, or of all those in a matrix or a collection, as they would be printed."""
    count, waiting = 0, [value]
    while waiting and count <= limit:
        part = waiting.pop()
        count += 1
        if isinstance(part, sp.MatrixBase):
            waiting += part.todok().values()
        elif isinstance(part, mpmath.matrix):
            count += part.rows * part.cols
        elif isinstance(part, sp.Basic):
            waiting += part.args
        elif isinstance(part, dict | list | tuple):
            waiting += part
    return count


def is_longer(expr: sp.Basic, characters: int) -> bool:
    """Whether its text would be longer. No text has twice as many nodes as characters."""
    return parts(expr, 2 * characters) > 2 * characters or len(str(expr)) > characters


def distinct_terms(matrices: Iterable[Matrix]) -> int:
    """The terms of the entries, where entries that are one object count once."""
    return sum(len(poly) for matrix in matrices for poly in matrix.distinct.values())


def _terms_in(expansion: Expansion, is_constant: bool) -> int:
    """A constant result names its denominator once, and any other repeats it in each entry."""
    count = 0
    for matrix in expansion.terms.values():
        below = len(matrix.denominator) - 1
        count += sum(len(poly) + (0 if is_constant else below) for _, _, poly in matrix.items()) + below
    return count


def terms(value: Any, limit: int) -> int:
    """About how many terms an answer has when it is written out. An entry of a matrix counts at least one."""
    if isinstance(value, Frame):
        return sum(factor.dim**4 for factor in value.factors)
    if not isinstance(value, Represented):
        expression = value.condition if isinstance(value, Verdict) else value
        return parts(expression, (limit + 1) * PARTS_PER_TERM) // PARTS_PER_TERM
    if (entries := math.prod(stored(value).given.shape)) > limit:
        return entries
    form = solution_of(value)
    # An entry of a Kronecker product is written as a product, which repeats each entry of each factor.
    counts = (
        _terms_in(each, form.map.is_constant) * entries // math.prod(each.shape) for each in form.factors
    )
    return max(entries, sum(counts))
