"""How the two sides of an equation differ, and whether anything but a misprint could explain that."""

from __future__ import annotations

import contextlib
import math
import re
from typing import Any

import sympy as sp

from ...errors import QplexError, brief
from ...exact.algebra.matrices.matrix import Matrix, common_ring
from ...exact.algebra.rings.ring import Ring
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding.equality import Comparison, ratio_of
from ...readers.latex.values import as_written

MAX_FACTORED = 400  # terms
MAX_LETTERS = 12
_COUNTING = re.compile(r"[jklmndJKLMND](_.*)?")
_SMALL = re.compile(r"(var)?epsilon|delta|d$")


def _shown(expr: sp.Expr) -> str:
    return brief(as_written(expr), 90)


def ratio(left: Matrix, right: Matrix) -> Scalar | None:
    """The right side over the left, if that is one scalar."""
    return ratio_of(*common_ring(right, left))


def missing_line(left: Matrix, right: Matrix) -> str:
    """In words, the row or column that one side has more, if the rest agrees.

    One of zeros does not count, nor a last one of (0, ..., 0, 1): these embed a matrix in a larger space.
    """
    for word, pair in (("row", (left, right)), ("column", (left.transpose(), right.transpose()))):
        short, long = sorted(pair, key=lambda side: side.shape[0])
        if long.shape != (short.shape[0] + 1, short.shape[1]):
            continue
        rows = long.to_sympy().tolist()
        for k, row in enumerate(rows):
            is_filling = not any(row[:-1]) and (row[-1] == 0 or (row[-1] == 1 and k == len(rows) - 1))
            if not is_filling and not Matrix.of(rows[:k] + rows[k + 1 :]) - short:
                return f"They agree without {word} {k + 1} of the {'left' if long is pair[0] else 'right'}."
    return ""


def stray_letter(gap: Matrix, lonely: set[str], names: set[str]) -> tuple[sp.Symbol, sp.Expr] | None:
    """One of the `lonely` names, with another of the `names` or 1, in whose place the sides would agree."""
    if len(lonely) > 2 or len(names) > MAX_LETTERS:
        return None
    symbols = sorted(gap.free_symbols, key=lambda symbol: (-len(symbol.name), symbol.name))
    for stray in (symbol for symbol in symbols if symbol.name in lonely):
        for other in (*(symbol for symbol in symbols if symbol != stray), sp.S.One):
            with contextlib.suppress(QplexError):  # a pole
                if not gap.subs({stray: other}):
                    return stray, other
    return None


def are_roots_of_one(left: Matrix, right: Matrix) -> bool:
    """Whether they have one square, as B B or as B†B or B B†."""
    if left.shape[0] != left.shape[1]:
        return False
    squares = ((x @ x, x.adjoint() @ x, x @ x.adjoint()) for x in (left, right))
    return any(not a - b for a, b in zip(*squares, strict=True))


def described(left: Matrix, right: Matrix, comparison: Comparison) -> str:
    """In words: a factor, a global phase, a transposition, or the entries."""
    if left.shape != right.shape:
        sizes = "The left side is {} x {}, and the right side {} x {}.".format(*left.shape, *right.shape)
        return f"{sizes} {missing_line(left, right)}".strip()
    if (factor := ratio(left, right)) is not None and left.shape != (1, 1):
        kind = "factor" if factor * factor.conjugate() - 1 else "global phase"
        sign = " (a sign)" * (factor.expr == -1)
        return f"The sides differ by a {kind}{sign}: the right side is {_shown(factor.expr)} times the left."
    first, *rest = comparison.differences
    values = f"{_shown(first.printed)} on the left, {_shown(first.derived)} on the right."
    if not rest:
        return f"The sides differ in one entry, ({first.row + 1}, {first.column + 1}): {values}"
    turned = {"transpose": left.transpose(), "complex conjugate": left.conjugate(), "adjoint": left.adjoint()}
    for name, other in turned.items():
        if other.shape == right.shape and not other - right:
            return f"The right side is the {name} of the left."
    return f"The sides differ in {len(rest) + 1} entries. At ({first.row + 1}, {first.column + 1}): {values}"


def _variable(ring: Ring, index: int) -> tuple[Any, bool] | None:
    """What a generator of the ring is a function of, and whether it is that symbol itself."""
    atom = ring.atoms[index]
    key = atom.key[1] if atom.kind == "exp" else atom.key
    if not ring.variables[index].expr.free_symbols:
        return None
    if atom.kind == "root" and len(key.free_symbols) == 1:
        return next(iter(key.free_symbols)), False
    return key.as_independent(*key.free_symbols, as_Add=False)[1], atom.kind == "plain"


def _may_be_meant(ring: Ring, factor: Any, count: int) -> bool:
    """Whether an author may take this irreducible factor for zero, and still write its symbols."""
    used = {k: found for k in ring.used([factor]) if (found := _variable(ring, k))}
    variables = {variable for variable, _ in used.values()}
    is_polynomial = all(is_bare for _, is_bare in used.values())
    names = [symbol.name for variable in variables for symbol in variable.free_symbols]
    if not used:
        return False
    if not is_polynomial:
        is_expansion = any(is_bare for _, is_bare in used.values()) and any(
            ring.atoms[k].kind in ("exp", "cos", "sin") for k in used
        )
        return len(variables) > 1 or is_expansion or any(map(_COUNTING.fullmatch, names))
    if len(factor) == 1:  # a small term that is dropped
        return count > 1 and any(map(_SMALL.match, names))
    degrees = {sum(exponents[k] for k in used) for exponents, _ in factor.terms()}
    if len(variables) > 1:  # such as a norm; but no one prints both x and y where x = y
        return degrees != {1} or len(variables) > 2
    root = (
        sp.solve(Scalar(ring, factor).expr, *variables)
        if degrees <= {0, 1} and all(v.is_Symbol for v in variables)
        else [-1]
    )
    return root == [-1]  # a sign, or a root of unity


def _without_phases(entry: Scalar) -> Scalar:
    """With 0 for each symbol that only turns its phase, and so has no part in whether it vanishes."""
    if len(entry.top) ** 2 > 25 * MAX_FACTORED or not all(entry.parts()):
        return entry
    phases = entry.free_symbols - (entry * entry.conjugate()).free_symbols
    with contextlib.suppress(QplexError):  # a pole
        return Matrix.of([[entry]]).subs(dict.fromkeys(phases, sp.S.Zero))[0, 0] if phases else entry
    return entry


def may_need_a_condition(gap: Matrix) -> bool:
    """Whether a relation among the symbols, such as a norm, could make all entries zero."""
    ring = gap.ring
    for poly in gap.distinct.values():
        for part in _without_phases(Scalar(ring, poly)).parts():
            if part and len(part.top) <= MAX_FACTORED:
                factors = part.top.factor()[1]
                if not any(_may_be_meant(part.ring, factor, count) for factor, count in factors):
                    return False
    return True


def is_never_zero(gap: Matrix) -> bool:
    """Whether an entry is a number other than 0, so that no value of the symbols helps."""
    entries = (Scalar(gap.ring, poly, gap.denominator) for poly in gap.distinct.values())
    return any(not entry.free_symbols and entry.expr.is_number for entry in entries)


def is_generic_vector(side: Matrix) -> bool:
    """Whether it is a number times a column of different symbols, as in an equation for an eigenvector."""
    entries = (
        [entry.as_independent(*side.free_symbols, as_Add=False) for entry in side.to_sympy()]
        if 1 in side.shape
        else []
    )
    numbers, symbols = ({pair[k] for pair in entries} for k in (0, 1))
    return len(numbers) == 1 and len(symbols) == len(entries) and all(symbol.is_Symbol for symbol in symbols)


def is_rational(side: Matrix) -> bool:
    """Whether no symbol stands in a function or a root."""
    atoms = ((side.ring.atoms[k], side.ring.variables[k].expr) for k in side.used())
    return all(atom.kind == "plain" or expr.is_number for atom, expr in atoms)


def are_whole(*sides: Matrix) -> bool:
    """Whether there are only whole numbers and symbols in them, as in modular arithmetic."""
    atoms = (side.ring.atoms[k] for side in sides for k in side.used())
    has_fractions = any(c.q != 1 for side in sides for poly in side.distinct.values() for c in poly.coeffs())
    return all(atom.kind == "plain" for atom in atoms) and not has_fractions


def holds_modulo_two(left: Matrix, right: Matrix) -> bool:
    """Whether both are counts that agree modulo 2, and one has only bits."""
    sides = [list(side.to_sympy()) for side in (left, right)]
    if not all(x.is_Integer and x >= 0 for side in sides for x in side) or min(map(max, sides)) > 1:
        return False
    return agree_modulo(left, right, 2)


def agree_modulo(left: Matrix, right: Matrix, modulus: int) -> bool:
    """Whether both hold only fractions that exist modulo a number, and are the same there."""
    sides = [list(side.to_sympy()) for side in (left, right)]
    if not all(x.is_Rational and math.gcd(x.q, modulus) == 1 for side in sides for x in side):
        return False
    return all((a - b).p % modulus == 0 for a, b in zip(*sides, strict=True))


def is_wholesale(left: Matrix, right: Matrix) -> bool:
    """Whether more entries differ than a slip of the pen would explain."""
    return sum(1 for _ in (left - right).items()) > 4


def agrees_when_rounded(left: Matrix, right: Matrix, places: int) -> bool:
    """Whether decimals with so many places, and a few operations on them, explain the difference."""
    if left.free_symbols or right.free_symbols:
        return True
    pairs = [(complex(a), complex(b)) for a, b in zip(left.to_sympy(), right.to_sympy(), strict=True)]
    size = max(max(abs(a), abs(b)) for a, b in pairs)
    unit = 10.0**-places * max(1.0, size) * (1 if places == 1 else 2 * math.sqrt(max(left.shape)))
    return all(abs(a - b) < unit for a, b in pairs)
