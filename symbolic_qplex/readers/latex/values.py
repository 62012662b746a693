"""What manuscripts do with matrices beyond `arithmetic`: identities of any size, blocks, kets and traces."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Sequence

import sympy as sp

from ...errors import QplexError
from ...exact.algebra.matrices import linalg
from ...exact.algebra.matrices.matrix import Matrix, total
from ...exact.algebra.rings.scalar import Scalar
from ...exact.solving import bounded_arithmetic
from ...exact.solving.bounded_arithmetic import Value
from ...frames.operators import PAULI
from .spelling import pauli_letter

IDENTITY = sp.Dummy("I", positive=True)  # until a matrix beside it gives it a size
MAX_DETERMINANT = 16
MAX_REWRITTEN = 120  # operations


def is_operator(value: Value) -> bool:
    """Whether it is a matrix, or a multiple of the identity."""
    return isinstance(value, Matrix) or value.has(IDENTITY)


def plain(value: Value) -> Value:
    """With the identity as 1."""
    return value if isinstance(value, Matrix) else value.xreplace({IDENTITY: sp.S.One})


def sized(value: Value, size: int) -> Value:
    """A multiple of the identity as a matrix; anything else as it is."""
    return (
        Matrix.identity(size) * plain(value)
        if is_operator(value) and not isinstance(value, Matrix)
        else value
    )


def is_square(value: Value) -> bool:
    """Whether it is a square matrix."""
    return isinstance(value, Matrix) and value.shape[0] == value.shape[1]


def is_unusual(name: str, value: Value) -> bool:
    """Whether the name is that of a Pauli matrix or the identity, and the value is something else."""
    if (letter := pauli_letter(name)) is None or not isinstance(value, Matrix):
        return False
    usual = Matrix.identity(value.shape[0]) if letter == "I" else Matrix.of(PAULI[letter])
    return value.shape != usual.shape or bool(value - usual)


def add(terms: Sequence[Value]) -> Value:
    """A scalar beside a square matrix is that multiple of the identity."""
    size = next((term.shape[0] for term in terms if is_square(term)), None)
    if size is None:
        return bounded_arithmetic.add(terms)
    return bounded_arithmetic.add(
        [x if isinstance(x, Matrix) else Matrix.identity(size) * plain(x) for x in terms]
    )


def are_same(a: Value, b: Value) -> bool:
    """Whether two values of one shape are proved equal."""
    gap = add([a, -b])
    return not (gap if isinstance(gap, Matrix) else Scalar.of(gap))


def multiply(a: Value, b: Value) -> Value:
    """The product."""
    if isinstance(a, Matrix) or isinstance(b, Matrix):
        a, b = plain(a), plain(b)
    return bounded_arithmetic.multiply(a, b)


def conjugate(value: Value) -> Value:
    """Symbols that are not declared complex are real, and so are the roots among them."""
    return value.conjugate() if isinstance(value, Matrix) else as_written(Scalar.of(value).conjugate().expr)


def as_written(expr: sp.Expr) -> sp.Expr:
    """With z, its conjugate and its modulus for the real and imaginary parts, where that is no longer."""
    wholes = {part.args[0] for part in expr.atoms(sp.re, sp.im) if not part.args[0].is_Add}
    if (
        not wholes
        or sp.count_ops(expr) > MAX_REWRITTEN
        or any(p.exp.is_Integer and p.exp > 4 for p in expr.atoms(sp.Pow))
    ):
        return expr
    mirrors = {z: (sp.Dummy(), sp.Dummy()) for z in wholes}
    parts = {sp.re(z): (a + b) / 2 for z, (a, b) in mirrors.items()}
    parts |= {sp.im(z): (a - b) / (2 * sp.I) for z, (a, b) in mirrors.items()}
    other = sp.expand(expr.xreplace(parts), power_exp=False, power_base=False, log=False)
    for z, (a, b) in mirrors.items():
        other = other.subs(a * b, sp.Abs(z) ** 2).xreplace({a: z, b: sp.conjugate(z)})
    return min(other, expr, key=sp.count_ops)


def power(base: Value, exponent: Value) -> Value:
    """Of a matrix, any whole power."""
    if is_square(base) and not isinstance(exponent, Matrix) and exponent.is_Integer and exponent < 0:
        if (inverse := linalg.inverse(base)) is None:
            raise QplexError("the matrix has no inverse.")
        base, exponent = inverse, -exponent
    return bounded_arithmetic.power(base, exponent)


def tensor_power(base: Value, exponent: Value) -> Value:
    """The tensor product of some copies."""
    if isinstance(exponent, Matrix) or not (exponent.is_Integer and 0 < exponent <= 8):
        raise QplexError("a tensor power needs a whole number from 1 to 8.")
    return functools.reduce(bounded_arithmetic.kron, [sized(base, 2)] * int(exponent))


def trace(value: Value) -> Value:
    """Of a square matrix."""
    if not is_square(value):
        raise QplexError("a trace needs a square matrix.")
    return value.trace().expr


def determinant(value: Value) -> Value:
    """Of a square matrix."""
    if not is_square(value) or value.shape[0] > MAX_DETERMINANT:
        raise QplexError(f"a determinant needs a square matrix, of at most {MAX_DETERMINANT} rows.")
    return bounded_arithmetic.checked(Scalar.of(value.to_sympy().det(method="berkowitz")).expr)


def norm(value: Matrix) -> Value:
    """Of a row or a column."""
    if 1 not in value.shape:
        raise QplexError("a matrix has several norms.")
    return bounded_arithmetic.call("sqrt", (value.adjoint() @ value).trace().expr)


def assembled(rows: Sequence[Sequence[Value]]) -> Matrix:
    """A matrix of scalars or of blocks. Beside blocks, 0 fills its place and a scalar is a multiple of the
    identity.
    """
    if not any(is_operator(entry) for row in rows for entry in row) or len(set(map(len, rows))) > 1:
        return bounded_arithmetic.from_rows([[plain(entry) for entry in row] for row in rows])
    shapes = {
        (i, j): x.shape for i, row in enumerate(rows) for j, x in enumerate(row) if isinstance(x, Matrix)
    }
    known = [{place[axis]: shape[axis] for place, shape in shapes.items()} for axis in (0, 1)]
    sizes = [
        [
            known[axis].get(k, known[1 - axis].get(k, 2 if any(map(is_operator, line)) else 1))
            for k, line in enumerate(lines)
        ]
        for axis, lines in enumerate((rows, list(zip(*rows, strict=True))))
    ]
    tops, lefts = ([0, *itertools.accumulate(each)] for each in sizes)
    if max(tops[-1], lefts[-1]) > bounded_arithmetic.MAX_SIDE:
        raise QplexError(
            f"the matrix is beyond the limit of {bounded_arithmetic.MAX_SIDE} x "
            f"{bounded_arithmetic.MAX_SIDE}."
        )
    parts = [Matrix.zeros(tops[-1], lefts[-1])]
    for i, j in itertools.product(range(len(rows)), range(len(rows[0]))):
        if isinstance(entry := rows[i][j], Matrix) or entry != 0:
            block = entry if isinstance(entry, Matrix) else Matrix.identity(sizes[0][i]) * plain(entry)
            if block.shape != (sizes[0][i], sizes[1][j]):
                raise QplexError(f"the block in row {i + 1} and column {j + 1} does not fit its place.")
            parts.append(block.placed(parts[0].shape, range(*tops[i : i + 2]), range(*lefts[j : j + 2])))
    return total(parts)


def diagonal(entries: Sequence[Value]) -> Matrix:
    """Of scalars or of blocks."""
    entries = entries[: bounded_arithmetic.MAX_SIDE + 1]
    return assembled(
        [[x if i == j else sp.S.Zero for j in range(len(entries))] for i, x in enumerate(entries)]
    )


def levels(label: str) -> list[str]:
    """Those of a ket such as |01> or |+,0>; none if the label is a name."""
    return list(label.replace("_", "")) if re.fullmatch(r"[0-9+-](_?[0-9+-]){0,7}", label) else []


def ket(label: str, dim: int) -> Matrix:
    """Each of its levels in this dimension."""
    factors = []
    for level in levels(label):
        if level in "+-" and dim != 2:
            raise QplexError(f"|{level}> is a state of a qubit, but other kets here are not.")
        factors.append(
            Matrix.of([[1], [int(level + "1")]]) / sp.sqrt(2)
            if level in "+-"
            else Matrix.from_entries((dim, 1), {(int(level), 0): 1})
        )
    return functools.reduce(bounded_arithmetic.kron, factors)
