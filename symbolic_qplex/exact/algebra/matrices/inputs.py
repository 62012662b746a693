"""The one place where users' matrices, numbers and parameter values are read and checked."""

from __future__ import annotations

import math
import numbers
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from ....errors import QplexError, brief
from ...numerics import floats
from ..expressions.realness import holds_i
from ..expressions.sampling import Point, contradicted_assumption
from ..expressions.symbols import apart_from, by_name, is_complex_symbol
from ..rings.scalar import Scalar
from .matrix import Matrix, Shape, check_size
from .real_form import on_common_domain

ScalarLike: TypeAlias = sp.Expr | complex | Fraction | Decimal | str
"""A number, a SymPy expression, or a numeral in text such as "1/3"."""

Values: TypeAlias = Mapping[sp.Expr | str, ScalarLike]
"""Values of parameters, by symbol or by name; and of undefined functions, by a call such as f(t)."""

_NUMBER_TEXT = re.compile(
    r"[+-]?(\d{1,400}/0*[1-9]\d{0,400}|(\d{1,400}\.?\d{0,400}|\.\d{1,400})([eE][+-]?\d{1,3})?)"
)


class Read(NamedTuple):
    """A matrix that has been read, and whether it was exact."""

    matrix: Matrix
    is_exact: bool


class Entered(Matrix):
    """A matrix that remembers its entries as they were written."""

    def __init__(self, matrix: Matrix, entries: Mapping[tuple[int, int], sp.Expr]) -> None:
        super().__init__(matrix.ring, matrix.shape, matrix.rows, matrix.denominator)
        self.entries = {place: entry for place, entry in entries.items() if entry != 0}

    def respelt(self, other: Matrix) -> Matrix:
        return Entered(other, self.entries)


def _float(value: Any, scale: float, recognise: bool) -> tuple[sp.Expr, bool]:
    """A float as the simple number that it stands for, or else as its own binary value."""
    if isinstance(value, sp.Float):
        binary = sp.Rational(value)
        if value._prec > 53 or not math.isfinite(float(value)) or (binary and not float(value)):
            return binary, binary.q <= 1 << 20
    found = floats.recognise(float(value), scale) if recognise else None
    return (sp.Rational(float(value)), False) if found is None else (found, True)


def _scalar(value: Any, place: str, recognise: bool = True) -> tuple[sp.Expr, bool]:
    if isinstance(value, mpmath.mpf | mpmath.mpc):
        value = _from_mpmath(value)
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        return _expression(value, place, recognise)
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator)), True
    if isinstance(value, Decimal) and value.is_finite():
        return sp.Rational(*value.as_integer_ratio()), True
    if isinstance(value, str):
        text = value.strip().replace("−", "-")
        if _NUMBER_TEXT.fullmatch(text):
            return sp.Rational(text), True
        raise QplexError(
            f"{place} is the text {brief(value)!r}, and text is never evaluated. Pass a SymPy expression."
        )
    if not isinstance(value, numbers.Complex | Decimal):
        raise QplexError(f"{place} should be a number or a SymPy expression, but is {brief(repr(value))}.")
    number = complex(value)
    if not (math.isfinite(number.real) and math.isfinite(number.imag)):
        raise QplexError(f"{place} is {_not_finite(number != number)}. Every entry must be finite.")
    (real, ok), (imaginary, also) = (
        _float(part, min(abs(number), floats.LARGEST_PHASE), recognise) for part in (number.real, number.imag)
    )
    return (real + sp.I * imaginary if imaginary else real), ok and also


def _from_mpmath(value: Any) -> sp.Expr:
    def part(x: Any) -> sp.Expr:
        return sp.Float(x, precision=max(53, x._mpf_[3])) if mpmath.isfinite(x) else sp.nan

    return part(value.real) + sp.I * part(value.imag) if value.imag else part(value.real)


def _not_finite(is_nan: bool) -> str:
    return "NaN" if is_nan else "infinite"


def _expression(value: sp.Expr, place: str, recognise: bool) -> tuple[sp.Expr, bool]:
    if value.is_Rational:
        return value, True
    leaves = value.atoms()
    if leaves & {sp.nan, sp.zoo, sp.oo, -sp.oo}:
        raise QplexError(
            f"{place} is {_not_finite(sp.nan in leaves)} ({brief(value)}). Every entry must be finite."
        )
    if not value.is_commutative:
        raise QplexError(f"{place} holds a non-commutative symbol ({brief(value)}). Entries must be scalars.")
    found = {leaf: _float(leaf, 0.0, recognise) for leaf in leaves if leaf.is_Float}
    exact = value.xreplace({leaf: number for leaf, (number, _) in found.items()})
    exact = exact.xreplace(
        {x: apart_from(x, exact.free_symbols) for x in exact.atoms(sp.Integral, sp.Sum, sp.Product)}
    )
    return exact, all(ok for _, ok in found.values())


def read_scalar(value: Any, name: str) -> tuple[sp.Expr, bool]:
    """A number or expression as an exact expression, and whether it was exact."""
    return _scalar(value, name)


def read_float(value: complex) -> sp.Expr:
    """A finite float as `read_scalar` reads it: as the simple number that it stands for, if there is one."""
    return _scalar(complex(value), "a value")[0]


def read_real(value: Any, name: str) -> tuple[sp.Expr, bool]:
    """`read_scalar`, for a value that must be real."""
    expr, is_exact = read_scalar(value, name)
    if holds_i(expr) and Scalar.of(expr).parts()[1]:
        raise QplexError(f"{name} should be real, but is {brief(expr)}.")
    return expr, is_exact


def _unwrapped(value: Any) -> Any:
    """The entries of an mpmath matrix or a SymPy matrix expression."""
    if isinstance(value, sp.MatrixExpr) and not isinstance(value, sp.MatrixBase):
        check_size((int(value.rows), int(value.cols)))
        return value.as_explicit()
    return value.tolist() if isinstance(value, mpmath.matrix) else value


@contextmanager
def converting(value: Any, name: str) -> Iterator[None]:
    """Another library's refusal to give a matrix becomes ours."""
    try:
        yield
    except QplexError:
        raise
    except Exception as error:
        raise QplexError(
            f"{name} is a {type(value).__name__} that has no matrix: {brief(error, 200)}"
        ) from error


def _cells(value: Any, name: str) -> tuple[Shape, dict[tuple[int, int], Any]]:
    """The shape of a matrix of any kind, and its unread entries by position. Zeros may be left out."""
    with converting(value, name):
        value = _unwrapped(value)
    if isinstance(value, sp.MatrixBase) and 0 not in value.shape:
        check_size(value.shape)
        return value.shape, value.todok()
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(value) and value.ndim == 2:
        check_size(value.shape)
        return value.shape, {(int(i), int(j)): x.item() for (i, j), x in value.todok().items()}
    if hasattr(value, "tolist"):
        sizes: Any = (*getattr(value, "shape", ()), 1, 1)
        check_size(sizes[:2])
        value = value.tolist()
    if not isinstance(value, list | tuple) or not value:
        raise QplexError(
            f"{name} should be a matrix (SymPy, NumPy, QuTiP, Qiskit or nested "
            f"lists), but is {brief(repr(value))}."
        )
    rows = [row.tolist() if hasattr(row, "__len__") and hasattr(row, "tolist") else row for row in value]
    rows = [row if isinstance(row, list | tuple) else [row] for row in rows]
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]) or not row:
            raise QplexError(
                f"{name} is ragged: row 0 has {len(rows[0])} entries, and row {i} has {len(row)}."
            )
    check_size((len(rows), len(rows[0])))
    return (len(rows), len(rows[0])), {
        (i, j): x
        for i, row in enumerate(rows)
        for j, x in enumerate(row)
        if type(x) not in (int, float, complex) or x
    }


def read_entries(value: Any, name: str) -> tuple[Shape, dict[tuple[int, int], sp.Expr], bool]:
    """The shape, the entries as exact expressions, and whether all were exact. A flat list is a column."""
    shape, cells = _cells(value, name)
    for recognise in (True, False):
        entries = {}
        known: dict[Any, tuple[sp.Expr, bool]] = {}
        for (i, j), cell in cells.items():
            key = (type(cell), cell) if isinstance(cell, numbers.Number | sp.Expr) else id(cell)
            if key not in known:
                known[key] = _scalar(cell, f"{name}[{i}, {j}]", recognise)
            if recognise and not known[key][1]:
                break
            entries[i, j] = known[key][0]
        else:
            break
    return shape, entries, recognise


def read_matrix(value: Any, name: str) -> Read:
    """A user's matrix over a ring. Radicals of real expressions are taken to be real."""
    shape, entries, is_exact = read_entries(value, name)
    try:
        plain = {entry: _with_real_radicals(entry) for entry in set(entries.values())}
        matrix = Matrix.from_entries(shape, {position: plain[entry] for position, entry in entries.items()})
    except QplexError as error:
        raise QplexError(f"{name}: {error}") from None
    if matrix.reality_condition() is not sp.true:
        (matrix,) = on_common_domain([matrix])
    return Read(Entered(matrix, entries), is_exact)


def _with_real_radicals(expr: sp.Expr) -> sp.Expr:
    """Each conjugate taken on the domain where the roots under it are real."""
    if not expr.has(sp.conjugate, sp.adjoint):
        return expr
    if isinstance(expr, sp.conjugate | sp.adjoint):
        value = Scalar.of(_with_real_radicals(expr.args[0]))
        return sp.conjugate(expr.args[0]) if value.reality_condition() is sp.true else value.conjugate().expr
    return expr.func(*map(_with_real_radicals, expr.args))


def read_values(values: Any, symbols: Iterable[sp.Symbol]) -> tuple[Point, bool]:
    """Parameter values, keyed by symbol or by name, for those of `symbols` that they mention.

    A value may lie on the boundary of its symbol's assumptions (0 for a positive one), not beyond.
    """
    if not isinstance(values, Mapping):
        raise QplexError(f"values should be a dict such as {{t: 1}}, but is {brief(repr(values))}.")
    own = {str(symbol): symbol for symbol in by_name(symbols)} | {symbol: symbol for symbol in symbols}
    point, is_exact = {}, True
    for key, raw in values.items():
        if isinstance(key, AppliedUndef) and all(argument.is_Symbol for argument in key.args):
            point[key], exact = _scalar(raw, f"the value of {key}")
            _check_value(key, point[key])
            is_exact = is_exact and exact
            continue
        if not isinstance(key, str | sp.Symbol):
            raise QplexError(
                f"values: a key should be a symbol, its name or a call such as f(t), but is "
                f"{brief(repr(key))}."
            )
        if not isinstance(key, str):
            by_name([key, *own.values()])
        if key in own:
            symbol = own[key]
            value, exact = _scalar(raw, f"the value of {symbol}")
            _check_value(symbol, value)
            point[symbol], is_exact = value, is_exact and exact
    return point, is_exact


def _check_value(key: sp.Expr, value: sp.Expr) -> None:
    """Refuse a value that breaks the assumptions of its symbol or undefined function."""
    noun = "symbol" if key.is_Symbol else "function"
    if not is_complex_symbol(key) and holds_i(value) and Scalar.of(value).parts()[1]:
        kind = type(key).__name__ if key.is_Symbol else "Function"
        raise QplexError(
            f"the value of {key} should be real, as the {noun} is, but is {brief(value)}. For a complex one, "
            f'declare {kind}("{key.name}", complex=True).'
        )
    declared = key if key.is_Symbol else sp.Dummy(**key.func.default_assumptions)
    if value != 0 and (broken := contradicted_assumption(declared, value)):
        raise QplexError(f"the value of {key} should be {broken}, as the {noun} is, but is {brief(value)}.")
