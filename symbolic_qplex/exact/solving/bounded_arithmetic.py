"""Arithmetic on what a grammar has read: scalars and matrices, within limits that keep each step quick."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeAlias

import flint
import sympy as sp

from ...errors import QplexError, brief
from ..algebra.expressions.atoms import MAX_POWER
from ..algebra.matrices.matrix import Matrix, total
from ..algebra.rings.scalar import Scalar
from ..numerics import balls
from .exponential import complex_exponential

MAX_BITS = 3400  # of a number: about a thousand digits
MAX_EXPONENT = 1000
MAX_NODES = 20_000
MAX_DEPTH = 60
MAX_SIDE = 256

Value: TypeAlias = sp.Expr | Matrix

FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    name: getattr(sp, name) for name in "sqrt exp log sin cos tan cot sinh cosh tanh asin acos atan".split()
} | {"ln": sp.log, "abs": sp.Abs, "arcsin": sp.asin, "arccos": sp.acos, "arctan": sp.atan}


def number(text: str) -> sp.Rational:
    """A decimal numeral as the rational that it denotes."""
    digits, _, exponent = text.lower().partition("e")
    if len(digits) > 1000 or len(exponent) > 5 or abs(int(exponent or 0)) > 1000:
        raise QplexError(f"the number {brief(text, 30)} is beyond the limit of 1000 digits.")
    whole, _, fraction = digits.partition(".")
    shift = int(exponent or 0) - len(fraction)
    top, bottom = int(whole + fraction) * 10 ** max(shift, 0), 10 ** max(-shift, 0)
    return (
        sp.Rational.from_coprime_ints(top // (common := math.gcd(top, bottom)), bottom // common)
        if top % bottom
        else sp.Integer(top // bottom)
    )


@lru_cache(maxsize=1 << 16)
def _extent(expr: sp.Basic) -> tuple[int, int]:
    """The number of nodes and the depth; refuses what is too large."""
    if expr.is_Rational and max(expr.p.bit_length(), expr.q.bit_length()) > 2 * MAX_BITS:
        raise QplexError("a number has grown beyond the limit of 2000 digits.")
    if expr in (sp.zoo, sp.nan, sp.oo, -sp.oo) or isinstance(expr, sp.AccumBounds):
        raise QplexError("a value is infinite or undefined, as after a division by zero.")
    if expr.is_Pow and expr.exp.is_Rational and max(abs(expr.exp.p), expr.exp.q) > MAX_POWER:
        raise QplexError(f"an exponent has grown beyond the limit of {MAX_POWER}.")
    parts = [_extent(argument) for argument in expr.args]
    nodes, depth = 1 + sum(n for n, _ in parts), 1 + max((d for _, d in parts), default=0)
    check_parts(nodes, depth)
    return nodes, depth


def check_parts(nodes: int, depth: int = 0) -> None:
    """Refuse an expression of this size."""
    if nodes > MAX_NODES or depth > MAX_DEPTH:
        raise QplexError(
            f"the expression is too large: the limits are {MAX_NODES:,} parts and a depth of {MAX_DEPTH}."
        )


def checked(value: Value) -> Value:
    """The value, if it is finite and within the limits."""
    if not isinstance(value, Matrix):
        _extent(value)
        return value
    if max(value.shape) > MAX_SIDE:
        raise QplexError(f"a {size(value)} matrix is beyond the limit of {MAX_SIDE} x {MAX_SIDE}.")
    polys = [*value.distinct.values(), value.denominator]
    if sum(map(len, polys)) > 10 * MAX_NODES or any(p.total_degree() > MAX_POWER for p in polys):
        raise QplexError("the entries of a matrix have grown too long.")
    if any(c.height_bits() > 2 * MAX_BITS for poly in polys for c in poly.coeffs()):
        raise QplexError("a number has grown beyond the limit of 2000 digits.")
    return value


def _magnitude(expr: sp.Expr) -> flint.arb:
    """An upper bound on the modulus of the expression's constant part, or 1."""
    constants = [term.as_independent(*expr.free_symbols, as_Add=False)[0] for term in sp.Add.make_args(expr)]
    try:
        return max(abs(balls.evaluate(constant)).upper() for constant in constants)
    except balls.NotEvaluable:
        return flint.arb(1)


def size(matrix: Matrix) -> str:
    """The shape, for a message."""
    return "{} x {}".format(*matrix.shape)


def _collapsed(matrix: Matrix) -> Value:
    """The matrix, or its one entry if it is 1 x 1."""
    return checked(matrix[0, 0].expr if matrix.shape == (1, 1) else matrix)


def add(terms: Sequence[Value]) -> Value:
    """The sum."""
    matrices = [term for term in terms if isinstance(term, Matrix)]
    if not matrices:
        return checked(sp.Add(*terms))
    if any(not isinstance(term, Matrix) and term != 0 for term in terms):
        raise QplexError("a scalar cannot be added to a matrix. Multiply it by the identity.")
    for matrix in matrices:
        if matrix.shape != matrices[0].shape:
            raise QplexError(f"a {size(matrices[0])} matrix and a {size(matrix)} matrix cannot be added.")
    return checked(total(matrices))


def multiply(a: Value, b: Value) -> Value:
    """The product; of matrices, the matrix product."""
    if isinstance(a, Matrix) and isinstance(b, Matrix):
        if a.shape[1] != b.shape[0]:
            raise QplexError(f"a {size(a)} matrix cannot be multiplied by a {size(b)} matrix.")
        return _collapsed(a @ b)
    return checked(b * a if isinstance(b, Matrix) else a * b)


def divide(a: Value, b: Value) -> Value:
    """The quotient by a scalar."""
    if isinstance(b, Matrix):
        raise QplexError("nothing can be divided by a matrix.")
    if b == 0 or (not b.is_Atom and not Scalar.of(b)):
        raise QplexError("a division by zero.")
    return multiply(a, 1 / b)


def kron(a: Value, b: Value) -> Value:
    """The Kronecker product."""
    if not (isinstance(a, Matrix) and isinstance(b, Matrix)):
        raise QplexError("a tensor product needs a matrix on each side.")
    if max(a.shape[0] * b.shape[0], a.shape[1] * b.shape[1]) > MAX_SIDE:
        raise QplexError(f"the tensor product is beyond the limit of {MAX_SIDE} x {MAX_SIDE}.")
    return checked(a.kron(b))


def power(base: Value, exponent: Value) -> Value:
    """The power."""
    if isinstance(exponent, Matrix):
        if base is not sp.E:
            raise QplexError("an exponent cannot be a matrix. Use exp().")
        return call("exp", exponent)
    if not _magnitude(exponent) <= MAX_EXPONENT or (exponent.is_Rational and exponent.q > MAX_EXPONENT):
        raise QplexError(
            f"the exponent {brief(exponent, 20)} is beyond the limit of {MAX_EXPONENT} (or 1/{MAX_EXPONENT})."
        )
    if isinstance(base, Matrix):
        if base.shape[0] != base.shape[1] or not (exponent.is_Integer and exponent >= 0):
            raise QplexError("only a square matrix has powers, and only whole, non-negative ones.")
        result, terms = Matrix.identity(base.shape[0]), 0
        for _ in range(exponent):
            checked(result := result @ base)
            terms += sum(map(len, result.distinct.values()))
            if terms > 10 * MAX_NODES:
                raise QplexError("the entries of a matrix have grown too long.")
        return _collapsed(result)
    bits = max((max(x.p.bit_length(), x.q.bit_length()) for x in base.atoms(sp.Rational)), default=0)
    if (
        exponent.is_number
        and not max(bits, _magnitude(base).log().upper() * 1.5) * _magnitude(exponent) <= 2 * MAX_BITS
    ):
        raise QplexError("the power is beyond the limit of 2000 digits.")
    if base.is_Rational and not exponent.is_Integer and bits > 400:
        raise QplexError("a root of a number with more than 120 digits is beyond the limit.")
    return checked(base**exponent)


def binary(a: Value, operator: str, b: Value) -> Value:
    """One of + - * / ^ and their other spellings."""
    if operator in "+-":
        return add([a, -b if operator == "-" else b])
    return {"/": divide, "^": power, "⊗": kron}.get(operator, multiply)(a, b)


def call(name: str, argument: Value) -> Value:
    """One of `FUNCTIONS`; of a matrix, only exp."""
    if isinstance(argument, Matrix):
        if name != "exp" or argument.shape[0] != argument.shape[1]:
            raise QplexError(f"{name}() of a {size(argument)} matrix is not defined here.")
        return checked(_matrix_exponential(argument))
    if name == "sqrt":
        return power(argument, sp.S.Half)
    if name in ("exp", "sinh", "cosh", "tanh") or argument.has(sp.I):
        constant = sp.Add(*(term for term in sp.Add.make_args(argument) if term.is_number))
        coefficients = [term.as_coeff_Mul()[0] for term in sp.Add.make_args(argument) if term.has(sp.log)]
        if not _magnitude(constant) <= MAX_BITS or any(abs(c) > MAX_EXPONENT for c in coefficients):
            raise QplexError(f"the argument of {name}() is beyond the limit of {MAX_BITS}.")
    return checked(FUNCTIONS[name](argument))


def _matrix_exponential(matrix: Matrix) -> Matrix:
    if (found := complex_exponential(matrix, sp.S.One)) is None:
        raise QplexError(
            "exp() of this matrix has no elementary closed form. Give it as a hamiltonian instead."
        )
    return found


def from_rows(rows: Sequence[Sequence[Value | Scalar]]) -> Matrix:
    """A matrix from rows of scalars."""
    for k, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise QplexError(
                f"row {k + 1} of the matrix has {len(row)} entries, but row 1 has {len(rows[0])}."
            )
        if any(isinstance(entry, Matrix) for entry in row):
            raise QplexError(
                "an entry of a matrix is itself a matrix. (The imaginary unit is i; I is the identity.)"
            )
    if max(len(rows), len(rows[0])) > MAX_SIDE:
        raise QplexError(f"the matrix is beyond the limit of {MAX_SIDE} x {MAX_SIDE}.")
    return Matrix.of(rows)


def check_nesting(text: str) -> None:
    """Refuse brackets that nest too deeply, before any parser sees them."""
    depth = 0
    for bracket in re.findall(r"[][(){}]", text):
        depth += 1 if bracket in "([{" else -1
        if depth > MAX_DEPTH:
            raise QplexError(f"brackets are nested deeper than the limit of {MAX_DEPTH}.")
