"""Choose the shortest way to set a matrix: with a common factor, as a sum, or with named entries."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from ...errors import QplexError
from ...exact.algebra.matrices import to_floats
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.algebra.rings.scalar import Scalar
from ...exact.algebra.simplify.shortening import shortened
from ...exact.algebra.simplify.user_names import Names, with_names
from ...names import plain
from ..printing.digits import DIGITS
from ..printing.printer import Printer, is_negative
from ..printing.text import Latex
from ..printing.widths import width

MAX_LARGE_SIDE = 8  # a larger matrix is set in small type
MAX_TILE = 32
MAX_SUMMANDS = 6
MAX_SHORTENED_ENTRIES = 16
MAX_PLAIN_ENTRY = 26.0  # points; a shorter entry is never named
MAX_PLAIN_FACTOR = 120.0
MAX_TERMS = 40_000  # in all the distinct entries of a formula

Cells = list[list[sp.Expr]]


class TooLong(QplexError):
    """The formula would fill too many pages."""


@dataclass
class Piece:
    """`operator`, then `factor` times a matrix of `rows` (if there are any)."""

    operator: Latex
    factor: Latex
    rows: list[list[Latex]]
    labels: tuple[Sequence[Latex], Sequence[Latex]] = ((), ())  # of the rows and of the columns

    @property
    def small(self) -> bool:
        """Whether the matrix is set in small type."""
        return (
            bool(self.rows) and not self.labels[0] and max(len(self.rows), len(self.rows[0])) > MAX_LARGE_SIDE
        )

    @property
    def tall(self) -> bool:
        """Whether an entry holds a fraction, so that rows need more room."""
        return any(r"\frac" in cell for row in self.rows for cell in row)

    @functools.cached_property
    def width(self) -> float:
        """About how many points wide it is."""
        header = [self.labels[1]] if self.labels[1] else []
        columns = [max(map(width, set(column))) for column in zip(*header, *self.rows, strict=True)]
        columns += [max(map(width, self.labels[0]))] if self.labels[0] else []
        body = sum(0.72 * w + 3 if self.small else w + 10 for w in columns)
        return 13 + width(self.factor) + body + 5 * bool(columns)

    @property
    def height(self) -> float:
        """About how many points high it is."""
        return max(len(self.rows) * (7.5 if self.small else 12) * (1.3 if self.tall else 1), 24)


@dataclass
class Equation:
    """`left` followed by pieces, broken into lines. A long scalar is `flow` instead, and TeX breaks it."""

    left: Latex
    lines: list[list[Piece]]
    flow: Latex = field(default_factory=Latex)

    @property
    def width(self) -> float:
        """The width of its widest line."""
        widths = [sum(piece.width for piece in line) for line in self.lines] or [0.0]
        return max(widths[0] + width(self.left), *widths)


def _content(values: Iterable[sp.Expr]) -> sp.Rational:
    """The greatest rational that divides all the terms."""
    terms = [term.as_coeff_Mul()[0] for value in values if value != 0 for term in sp.Add.make_args(value)]
    if not terms or not all(term.is_Rational for term in terms):
        return sp.S.One
    return sp.Rational(math.gcd(*(term.p for term in terms)), math.lcm(*(term.q for term in terms)))


class Layout:
    """Sets the matrices of one formula, and collects the names that it gives in `where`."""

    def __init__(
        self,
        symbols: Iterable[sp.Symbol],
        line_width: float,
        reserved: Iterable[sp.Symbol] = (),
        own: Names = (),
        *,
        parts: Sequence[sp.Basic] = (),
        digits: int = DIGITS,
    ) -> None:
        """`parts` hold the formula's undefined functions and bound variables."""
        self.print, self.line_width, self.own = (
            Printer([*symbols, *dict(own)], parts, digits),
            line_width,
            own,
        )
        self.where: list[tuple[Latex, Latex]] = []
        self._names: dict[sp.Expr, sp.Symbol] = {}
        self._terms_left = MAX_TERMS
        self.notes: list[Latex] = []
        self.labels: tuple[Sequence[Latex], Sequence[Latex]] = (), ()
        self._text = functools.cache(lambda expr: Latex(self.print(expr)))
        whole = sp.Tuple(*parts, *reserved)
        in_use = [*self.print.names, *whole.atoms(sp.Symbol, AppliedUndef)]
        taken = {plain(part.name.partition("_")[0]).rstrip("0123456789") for part in in_use}
        taken |= {"d"} if whole.has(sp.Integral, sp.Derivative) else set()
        taken |= {self.print.index, "w"} if whole.has(sp.RootSum) else set()
        letters = [letter for letter in "abcdfghkmnruvwxy" if letter not in taken] or ["A"]
        numbered = (f"{letters[0]}_{k}" for k in itertools.count(1))
        numbered = (name for name in numbered if plain(name) not in self.print.taken)
        self._fresh = map(sp.Symbol, itertools.chain(letters[1:] and letters, numbered))

    def name(self, expr: sp.Expr) -> sp.Expr:
        """A short name for the expression or its negative, defined in `where`."""
        if expr not in self._names and -expr in self._names:
            return -self._names[-expr]
        if is_negative(expr):
            return -self.name(-expr)
        if expr not in self._names:
            self._names[expr] = next(self._fresh)
            self.where.append((self._text(self._names[expr]), self._text(expr)))
        return self._names[expr]

    def _piece(self, factor: sp.Expr, cells: Cells) -> Piece:
        negative = is_negative(factor)
        factor = -factor if negative else factor
        text = "" if factor == 1 else self.print.factor(factor, is_last=True)
        return Piece(
            Latex("-" if negative else "+"),
            Latex(text),
            [[self._text(x) for x in row] for row in cells],
            self.labels,
        )

    def _short_factor(self, factor: sp.Expr) -> sp.Expr:
        if width(self._text(factor)) <= MAX_PLAIN_FACTOR and "allowbreak" not in self._text(factor):
            return factor
        parts = [part.as_base_exp() for part in sp.Mul.make_args(factor)]
        long = [(base, n) for base, n in parts if base.is_Add and n.is_Integer]
        top, bottom = (
            sp.Mul(*(base ** abs(n) for base, n in long if (n > 0) == side)) for side in (True, False)
        )
        short = [self.name(x) if width(self._text(x)) > MAX_PLAIN_FACTOR / 2 else x for x in (top, bottom)]
        rest = sp.Mul(*(base**n for base, n in parts if (base, n) not in long))
        return rest * short[0] / short[1]

    def pieces(self, matrix: Matrix, is_exact: bool, function: sp.Expr = sp.S.One) -> list[Piece]:
        """function * matrix, in the shortest form that fits the line, or else the one with least ink."""
        self._terms_left -= sum(map(len, {str(p): p for p in matrix.distinct.values()}.values()))
        if self._terms_left < 0:
            raise TooLong(f"the formula has more than {MAX_TERMS:,} terms, which is too long to print.")
        is_short = is_exact and len({str(p) for p in matrix.distinct.values()}) <= MAX_SHORTENED_ENTRIES
        if is_short and self.own:
            matrix = Matrix.of(matrix.to_sympy().applyfunc(lambda x: with_names(x, self.own)))
        factor, cells = factored(matrix, is_exact, self.print.digits)
        options = [[(factor, cells)], *(_as_sum(factor, cells) if is_exact and function == 1 else ())]
        if is_short:
            factor, cells = shortened(factor), [[shortened(x) for x in row] for row in cells]
            options = [[(factor, cells)], *([(shortened(f), c) for f, c in option] for option in options[1:])]
        set_ = [[self._piece(f * function, c) for f, c in option] for option in options]
        widths = [sum(piece.width for piece in pieces) for pieces in set_]
        best = min(
            range(len(options)), key=lambda k: widths[k] * (0.85 if k and widths[k] <= self.line_width else 1)
        )
        distinct = dict.fromkeys(cell for row in cells for cell in row)
        long = [cell for cell in distinct if width(self._text(cell).lstrip("-")) > MAX_PLAIN_ENTRY]
        if widths[best] > self.line_width and long:
            named = self._piece(
                factor * function, [[sp.Symbol("a") if x in long else x for x in row] for row in cells]
            )
            ink = named.width * named.height + 12 * sum(width(self._text(cell)) + 25 for cell in long)
            if (
                ink < widths[best] * named.height
                or max(piece.width for piece in set_[best]) > self.line_width
            ):
                names = {cell: self.name(cell) for cell in long}
                options[best] = [(factor, [[names.get(x, x) for x in row] for row in cells])]
        return [self._piece(self._short_factor(f * function), c) for f, c in options[best]]

    def equations(self, left: str, pieces: list[Piece]) -> list[Equation]:
        """left = the sum of the pieces; block by block if the matrix is too large for a page."""
        height, breadth = len(pieces[0].rows), len(pieces[0].rows[0])
        if max(height, breadth) <= MAX_TILE:
            return [self._broken(left, pieces)]
        found = []
        for i, j in itertools.product(range(0, height, MAX_TILE), range(0, breadth, MAX_TILE)):
            spans = f"{i + 1}:{min(i + MAX_TILE, height)},\\,{j + 1}:{min(j + MAX_TILE, breadth)}"
            tiles = [
                Piece(
                    p.operator,
                    p.factor,
                    [row[j : j + MAX_TILE] for row in p.rows[i : i + MAX_TILE]],
                    (p.labels[0][i : i + MAX_TILE], p.labels[1][j : j + MAX_TILE]),
                )
                for p in pieces
            ]
            found.append(self._broken(f"({left or 'M'})_{{{spans}}}", tiles))
        return found

    def _broken(self, left: str, pieces: list[Piece]) -> Equation:
        first = pieces[0]
        pieces = [replace(first, operator=Latex(first.operator.replace("+", ""))), *pieces[1:]]
        lines: list[list[Piece]] = [[]]
        used = width(left)
        for piece in pieces:
            if lines[-1] and used + piece.width > self.line_width:
                lines.append([])
                used = 0.0
            lines[-1].append(piece)
            used += piece.width
        return Equation(Latex(f"{left} =" if left else ""), lines)

    def scalar(self, left: str, expr: sp.Basic) -> Equation:
        """left = expr."""
        text, start = self._text(expr), Latex(f"{left} =" if left else "")
        if len(text) > 20 * MAX_TERMS:
            raise TooLong("the formula is too long to print.")
        if isinstance(expr, sp.Mul) and "/" in text and not expr.has(sp.Function):
            above, below = (self.print(side, True) for side in sp.fraction(expr))
            if below != "1" and width(start) + max(width(above), width(below)) < self.line_width:
                text = Latex(rf"\frac{{{above}}}{{{below}}}")
        if width(start + text) > self.line_width:
            return Equation(start, [], text)
        return Equation(start, [[Piece(Latex(), text, [])]])


def factored(matrix: Matrix, is_exact: bool, digits: int = DIGITS) -> tuple[sp.Expr, Cells]:
    """A common factor, and what is left of the entries. Floats have at least so many digits."""
    if not is_exact or not matrix:
        return sp.S.One, to_floats.presented(matrix, is_exact, max(digits, 15)).tolist()
    ring = matrix.ring
    common = functools.reduce(lambda a, b: a.gcd(b), matrix.distinct.values())
    factor = Scalar(ring, common, matrix.denominator)
    inner = Matrix(ring, matrix.shape, matrix.entrywise(lambda poly: poly / common)).to_sympy()
    whole = (
        matrix.to_sympy() if len(matrix.denominator) > 1 and matrix.shape[0] * matrix.shape[1] <= 81 else None
    )
    if whole is not None and sp.count_ops(whole) < sp.count_ops(
        inner
    ):  # the entries have no denominator in common
        return sp.S.One, whole.tolist()
    values = set(inner)
    content = _content(values) * (-1 if all(is_negative(x) or x == 0 for x in values) else 1)
    scaled = {value: value / content for value in values}
    return sp.factor_terms((factor * content).expr), [[scaled[x] for x in row] for row in inner.tolist()]


def _as_sum(factor: sp.Expr, cells: Cells) -> Iterator[list[tuple[sp.Expr, Cells]]]:
    """The matrix as a sum of functions times constant matrices: rational ones, or any numbers."""
    values = {x for row in cells for x in row}
    if sum(sp.count_ops(x) for x in values) > 3000:
        return
    expanded = {x: sp.Add.make_args(sp.expand_mul(sp.expand_multinomial(x))) for x in values}
    for split in (
        lambda term: term.as_coeff_Mul(),
        lambda term: term.as_independent(*term.free_symbols, as_Add=False),
    ):
        layers: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = {}
        for value, terms in expanded.items():
            for number, monomial in (split(term) for term in terms if term != 0):
                layer = layers.setdefault(monomial, {})
                layer[value] = layer.get(value, 0) + number
        merged: dict[tuple[tuple[sp.Expr, ...], ...], sp.Expr] = {}
        for monomial in sorted(layers, key=lambda m: (not m.is_number, m.sort_key())):
            content = _content(layers[monomial].values())
            scaled = {value: number / content for value, number in layers[monomial].items()}
            rows, opposite = (
                tuple(tuple(sign * scaled.get(x, sp.S.Zero) for x in row) for row in cells)
                for sign in (1, -1)
            )
            key, sign = (opposite, -1) if opposite in merged else (rows, 1)
            merged[key] = merged.get(key, 0) + sign * content * monomial
        if 1 < len(merged) <= MAX_SUMMANDS:
            yield [
                (sp.factor_terms(factor * weight), [list(row) for row in rows])
                for rows, weight in merged.items()
            ]
