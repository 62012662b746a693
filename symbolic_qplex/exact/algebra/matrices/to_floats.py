"""Exact matrices as floating-point ones."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from ....errors import QplexError
from ...numerics import balls
from ..rings.scalar import enclose
from .matrix import Matrix, sympy_matrix

if TYPE_CHECKING:
    from numpy.typing import NDArray


def with_floats(expr: sp.Expr, digits: int = 15) -> sp.Expr:
    """The expression with its numbers as floats, apart from small integers and exponents."""
    if expr.is_number:
        return expr if expr.is_Integer and abs(expr) < 10 else expr.evalf(digits)
    if expr.is_Pow and expr.exp.is_Rational:
        return with_floats(expr.base, digits) ** expr.exp
    if not expr.args or not isinstance(expr, sp.Expr | sp.Rel | sp.And | sp.Or):
        return expr
    return expr.func(*(with_floats(argument, digits) for argument in expr.args))


def presented(matrix: Matrix, is_exact: bool, digits: int = 15) -> sp.ImmutableMatrix:
    """The matrix in tidy form; in floats if it is not exact."""
    if is_exact:
        return matrix.to_sympy()
    rounded = matrix.rounded()
    ring = rounded.ring

    def entry(poly: Any) -> sp.Expr:
        top, bottom = ring.fraction(poly, rounded.denominator)
        return with_floats(ring.plain_expression(top), digits) / with_floats(
            ring.plain_expression(bottom), digits
        )

    return sympy_matrix(matrix.shape, rounded.entrywise(entry))


def to_array(matrix: Matrix) -> NDArray[Any]:
    """A matrix without parameters as a complex array, correctly rounded."""
    import numpy as np

    if matrix.free_symbols:
        names = ", ".join(sorted(map(str, matrix.free_symbols)))
        raise QplexError(f"numbers are needed here, but there is no value for {names}. Use .subs() first.")
    polys = [*matrix.distinct.values(), matrix.denominator]

    def entries() -> list[Any]:
        *tops, bottom = enclose(matrix.ring, polys, {})
        return [top / bottom for top in tops]

    values = dict(zip(matrix.distinct, balls.converge(entries, 17), strict=True))
    result = np.zeros(matrix.shape, dtype=complex)
    for i, j, poly in matrix.items():
        result[i, j] = values[id(poly)]
    return result


def from_array(array: NDArray[Any]) -> Matrix:
    """A two-dimensional array as its exact binary values."""
    import numpy as np

    places = zip(*np.nonzero(array), strict=True)
    entries = {(int(i), int(j)): complex(array[i, j]) for i, j in places}
    exact = {place: sp.Rational(x.real) + sp.I * sp.Rational(x.imag) for place, x in entries.items()}
    return Matrix.from_entries((array.shape[0], array.shape[1]), exact)
