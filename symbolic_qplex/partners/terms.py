"""Operators in QuTiP's list format: [H0, [H1, coefficient], ...] stands for H0 + coefficient * H1 + ...

Such a list holds a whole matrix as an item, where a matrix written as nested lists holds only rows of
scalars. So no input can be read in both ways.
"""

from __future__ import annotations

from typing import Any

import mpmath
import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrices.inputs import Entered, read_matrix, read_scalar
from .operands import Given, declared_dims, is_foreign, read_any

_REMEDY = "Write it as a SymPy expression, such as Omega*sympy.cos(w*t), and pass its t as time=t."


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _axes(value: Any) -> int:
    """Of an array. A scalar has none."""
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        return 0
    return len(getattr(value, "shape", ()))


def _is_whole_matrix(value: Any) -> bool:
    """Whether it is a matrix of some library. QuTiP's coefficients are its objects too, but have no shape."""
    if is_foreign(value):
        return hasattr(value, "shape") or not callable(value)
    return _axes(value) == 2 or isinstance(value, mpmath.matrix)


def _is_row(value: Any) -> bool:
    if _is_sequence(value):
        return not any(_is_sequence(entry) or _is_whole_matrix(entry) for entry in value)
    return _axes(value) == 1


def _is_matrix(value: Any) -> bool:
    if _is_sequence(value):
        return bool(value) and all(map(_is_row, value))
    return _is_whole_matrix(value)


def _is_pair(value: Any) -> bool:
    """Whether it is [operator, coefficient], of whatever kind the coefficient may be."""
    if not (_is_sequence(value) and len(value) == 2 and _is_matrix(value[0])):
        return False
    second = value[1]
    return not (_is_matrix(second) or (_is_sequence(second) and any(map(_is_matrix, second))))


def _coefficient(value: Any, name: str) -> tuple[sp.Expr, bool]:
    place = f"the coefficient in {name}"
    if isinstance(value, str):
        raise QplexError(f"{place} is the text {brief(value)!r}, and text is never evaluated. {_REMEDY}")
    if isinstance(value, sp.Lambda) or (callable(value) and not isinstance(value, sp.Expr)):
        raise QplexError(f"{place} is a function, and a formula is needed. {_REMEDY}")
    if _is_sequence(value) or _axes(value):
        raise QplexError(f"{place} is an array of samples, and a formula is needed. {_REMEDY}")
    return read_scalar(value, place)


def _term(value: Any, name: str) -> tuple[Given, sp.Expr]:
    if _is_pair(value):
        operator, (coefficient, is_exact) = read_any(value[0], f"{name}[0]"), _coefficient(value[1], name)
        return operator._replace(is_exact=operator.is_exact and is_exact), coefficient
    if not _is_matrix(value):
        raise QplexError(
            f"{name} should be an operator or a pair [operator, coefficient], but is {brief(repr(value))}."
        )
    return read_any(value, name), sp.S.One


def _total(terms: list[tuple[Given, sp.Expr]], name: str) -> Given:
    """The sum, whose entries are made of those that were written."""
    operators = [operator for operator, _ in terms]
    first, products = operators[0], dict[tuple[int, int], list[sp.Expr]]()
    for k, (operator, coefficient) in enumerate(terms):
        if (operator.kind == "map") != (first.kind == "map"):
            raise QplexError(f"{name} mixes operators and superoperators. Pass the latter among the jumps.")
        matrix = operator.matrix
        if matrix.shape != first.matrix.shape:
            sizes = [" x ".join(map(str, each.shape)) for each in (first.matrix, matrix)]
            raise QplexError(
                f"mismatched dimensions: {name}[0] is {sizes[0]}, but {name}[{k}] is {sizes[1]}."
            )
        entries = matrix.entries if isinstance(matrix, Entered) else matrix.to_sympy().todok()
        for position, entry in entries.items():
            products.setdefault(position, []).append(coefficient * entry)
    sums = {position: sp.Add(*parts) for position, parts in products.items()}
    return Given(
        read_matrix(sp.SparseMatrix(*first.matrix.shape, sums), name).matrix,
        all(operator.is_exact for operator in operators),
        first.kind,
        declared_dims(operator.out for operator in operators),
        declared_dims(operator.inp for operator in operators),
    )


def read_terms(value: Any, name: str) -> Given:
    """What `read_any` reads, or a sum in QuTiP's list format."""
    if _is_pair(value):
        return _total([_term(value, name)], name)
    if _is_sequence(value) and any(_is_matrix(item) or _is_pair(item) for item in value):
        return _total([_term(item, f"{name}[{k}]") for k, item in enumerate(value)], name)
    return read_any(value, name)


def read_jump(value: Any, name: str) -> Given:
    """`read_terms`, except for a plain list of operators, which may have been meant as several jumps."""
    if _is_sequence(value) and len(value) > 1 and all(map(_is_matrix, value)):
        raise QplexError(
            f"{name} is a list of {len(value)} operators. For separate jumps, leave out its brackets. For "
            "one jump, add them up."
        )
    return read_terms(value, name)
