"""Exact matrices as floating-point ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from ...errors import QplexError, brief
from ..numerics import balls
from .matrix import Matrix, sympy_matrix
from .scalar import enclose

if TYPE_CHECKING:
    from numpy.typing import NDArray

SAFE_DEGREE = 8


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


def vectorise(exprs: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Callable[..., list[Any]]:
    """A NumPy function of the symbols. No name that the user chose reaches the generated code."""
    unknown = {call for expr in exprs for call in expr.atoms(sp.core.function.AppliedUndef)}
    if unknown:
        raise QplexError(f"{brief(unknown.pop())} is an undefined function and has no numerical value.")
    plain = {symbol: sp.Dummy(f"p{k}") for k, symbol in enumerate(symbols)}
    numbers = {root: root.evalf(17) for expr in exprs for root in expr.atoms(sp.CRootOf)}
    numbers |= {x: x.evalf(17) for expr in exprs for x in expr.atoms(sp.Rational) if max(abs(x.p), x.q) >> 62}
    return sp.lambdify(
        list(plain.values()), [expr.xreplace(plain | numbers) for expr in exprs], ["scipy", "numpy"]
    )


def rounding_error(matrix: Matrix, symbols: Sequence[sp.Symbol]) -> Callable[..., Any] | None:
    """A function of the largest entry and the symbols: about how far floats can miss an entry, as its terms
    cancel. None for polynomials of a low degree.
    """
    ring, polys = matrix.ring, list(matrix.distinct.values())
    if len(matrix.denominator) == 1 and max((p.total_degree() for p in polys), default=0) <= SAFE_DEGREE:
        return None
    largest: dict[tuple[int, ...], Any] = {}
    for exponents, coefficient in (term for poly in polys for term in poly.terms()):
        largest[exponents] = max(abs(coefficient), largest.get(exponents, 0))
    below = {exponents: abs(coefficient) for exponents, coefficient in matrix.denominator.terms()}
    names = [sp.Dummy() for _ in ring.variables]
    used = sorted(matrix.used())
    bounds = [ring.plain_expression(ring.context.from_dict(terms), names) for terms in (largest, below)]
    outer = vectorise([*bounds, ring.plain_expression(matrix.denominator, names)], [names[i] for i in used])
    inner = vectorise([ring.variables[i].expr for i in used], symbols)

    def error(size: Any, *arrays: Any) -> Any:
        values = inner(*arrays)
        top, bottom, _ = outer(*map(abs, values))
        return 2.0**-52 * (top + size * bottom) / abs(outer(*values)[2])

    return error
