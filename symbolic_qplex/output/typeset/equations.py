"""Any value that can be typeset, as equations and a list of the names that they use."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from ...errors import QplexError
from ...exact.algebra.expressions.symbols import by_name
from ...exact.algebra.matrices.inputs import read_entries
from ...exact.algebra.matrices.matrix import Matrix, product
from ...exact.algebra.simplify.user_names import Names
from ...exact.solving.rootsum import ROOT, in_root
from ...frames.factor import Factor
from ...frames.frame import Frame
from ...frames.internal import factors_of, frame_of
from ...operators.equations import Equations
from ...partners.operands import as_array
from ...representation.base import Represented
from ...representation.internal import solution_of, stored
from ...representation.maps.framing import analysis, synthesis
from ...representation.maps.superoperators import hermitian_bases
from ...representation.results import bases
from ...representation.results.closed_form import ClosedForm
from ...representation.results.solution import Solution
from ..printing.digits import DIGITS, needed, needed_by
from ..printing.text import Latex
from ..printing.widths import width
from . import systems
from .layout import Equation, Layout, Piece

Terms = list[tuple[sp.Expr, Matrix]]

MIN_INK_FOR_BASIS = 40  # terms in the distinct entries
_MEANS = (
    r"the populations $\rho_{jj}$ and then, for each $j < k$, on $2\operatorname{Re}\rho_{jk}$ and "
    r"$-2\operatorname{Im}\rho_{jk}$",
    "the mean values of the Pauli operators, in the order $I$, $X$, $Y$, $Z$",
)
NARROW = 215.0  # points; what is estimated to be narrower surely fits one of REVTeX's two columns


@dataclass
class Formula:
    """What a template needs to set one value."""

    equations: list[Equation]
    where: list[tuple[Latex, Latex]]
    notes: Sequence[Latex] = ()

    @property
    def width(self) -> float:
        """The width of its widest line, in points."""
        return max(equation.width for equation in self.equations)

    @property
    def running_width(self) -> float:
        """The total width of what is set as running text."""
        return sum(width(e.flow) for e in self.equations) + sum(width(a + b) + 25 for a, b in self.where)

    @property
    def wide(self) -> bool:
        """Whether it might have to be shrunk to fit a line."""
        return self.width > NARROW

    def height(self, line_width: float) -> float:
        """About how high it is, in points."""
        lines = [
            max(piece.height for piece in line) + 6 for equation in self.equations for line in equation.lines
        ]
        return sum(lines) + 15 * (1.3 * self.running_width / line_width + bool(self.where))


def is_scalar(value: Any) -> bool:
    """Whether the value is one expression, condition or number."""
    if isinstance(value, sp.Basic):
        return not (getattr(value, "is_Matrix", False) or isinstance(value, sp.NDimArray))
    return isinstance(value, numbers.Number)


def formula(
    value: Any,
    left: str,
    line_width: float,
    reserved: Iterable[sp.Symbol] = (),
    *,
    basis: str | None = None,
    own: Names = (),
) -> Formula:
    """left = value, for an object of this package, a matrix or a scalar. No entry is named like
    `reserved`. `own` are the user's names.
    """
    if isinstance(value, Equations):
        lines = systems.for_means(value, line_width)
        pieces = [(a, [[Piece(Latex(), line, [])] for line in right]) for a, right in lines]
        return Formula([Equation(Latex(f"{a} ="), right) for a, right in pieces], [])
    if isinstance(value, Mapping):
        raise QplexError("value is a mapping, which latex.table sets.")
    if isinstance(value, list | tuple) and any(isinstance(x, sp.MatrixBase) and x.rows > 1 for x in value):
        raise QplexError("value is a list of matrices. Set them one by one, or pass it to latex.document.")
    if isinstance(value, sp.NDimArray) and value.rank() > 2:
        raise QplexError(f"value is an array with {value.rank()} indices. Set its matrices one by one.")
    if isinstance(value, sp.NDimArray) and not value.rank():
        value = value[()]
    reserved = [*reserved, *map(sp.Symbol, re.findall(r"^[a-z]\b", left.partition("_")[0]))]
    if basis is not None:
        if not isinstance(value, Represented):
            raise QplexError("with a basis, value should be a State, a Channel or a Generator.")
        form, frames = (
            bases.in_basis(stored(value), basis).solution,
            (stored(value).rows, stored(value).columns),
        )
        down, across = ([Latex(x) for x in bases.labels(basis, frame)] if frame else [] for frame in frames)
        return _closed_form(form.in_terms_of(own), left, line_width, reserved, (down, across))
    if isinstance(value, Represented | ClosedForm):
        return _closed_form(solution_of(value).in_terms_of(own), left, line_width, reserved)
    if is_scalar(value):
        expr = value if isinstance(value, sp.Basic) else sp.sympify(value, strict=True)
        layout = Layout(by_name(expr.free_symbols), line_width, parts=[expr], digits=needed(expr))
        return Formula([layout.scalar(left, expr)], [])
    shape, entries, is_exact = read_entries(as_array(value, "value"), "value")
    matrix = Matrix.from_entries(shape, entries)
    digits = DIGITS if is_exact else needed_by(matrix)
    layout = Layout(matrix.free_symbols, line_width, reserved, own, parts=_parts(matrix), digits=digits)
    return Formula(layout.equations(left, layout.pieces(matrix, is_exact)), layout.where)


def _parts(matrix: Matrix) -> list[sp.Expr]:
    """The symbols and functions that its entries are made of."""
    return [matrix.ring.variables[k].expr for k in matrix.used()]


def _closed_form(
    form: Solution,
    left: str,
    line_width: float,
    reserved: Iterable[sp.Symbol],
    labels: tuple[Sequence[Latex], Sequence[Latex]] = ((), ()),
) -> Formula:
    definitions, shape, factors = form.definitions, form.map.shape, form.terms()
    parts = [x for terms in factors for function, matrix in terms for x in (function, *_parts(matrix))]
    parts += [*definitions.values(), *(value for _, value in form.own)]
    symbols = form.map.free_symbols | definitions.keys()
    layout = Layout(symbols, line_width, reserved, form.own, parts=parts, digits=needed_by(form))
    layout.labels = labels
    if shape == (1, 1):
        equations = [layout.scalar(left, form.matrix[0])]
    elif len(factors) == 1:
        equations = _sum_of_terms(layout, form, factors[0], left, form.frame, "")
    else:
        names = [f"{{{left.partition('(')[0] or 'M'}}}^{{({k})}}" for k in range(len(factors))]
        equations = [_plain(left, r" \otimes ".join(names))]
        for k, (terms, frame) in enumerate(zip(factors, _factor_frames(form), strict=True)):
            equations += _sum_of_terms(layout, form, terms, names[k], frame, f"_{{{k}}}")
    constants = [(name, value) for name, value in definitions.items() if not isinstance(value, sp.RootSum)]
    where = [(Latex(layout.print(name)), Latex(layout.print(value))) for name, value in constants]
    return Formula(equations, where + _root_sums(layout, form) + layout.where, layout.notes)


def _plain(left: str, right: str) -> Equation:
    return Equation(Latex(f"{left} =" if left else ""), [[Piece(Latex(), Latex(right), [])]])


def _factor_frames(form: Solution) -> Iterator[Frame | None]:
    """The frame of each Kronecker factor of a channel."""
    remaining = list(factors_of(form.frame) if form.frame else ())
    for expansion in form.factors:
        own: list[Factor] = []
        while remaining and frame_of(*own).dim ** 2 < expansion.shape[0]:
            own.append(remaining.pop(0))
        yield frame_of(*own) if own and expansion.shape == (frame_of(*own).dim ** 2,) * 2 else None


def _ink(terms: Terms) -> int:
    return sum(
        len(poly) for _, matrix in terms for poly in {str(p): p for p in matrix.distinct.values()}.values()
    )


def _sum_of_terms(
    layout: Layout, form: Solution, terms: Terms, left: str, frame: Frame | None, index: str
) -> list[Equation]:
    """The sum; as V M V^-1, with M in an operator basis such as Pauli's, where that is far shorter."""

    def set_(name: str, terms: Terms) -> list[Equation]:
        return layout.equations(
            name, [piece for f, matrix in terms for piece in layout.pieces(matrix, form.is_exact, f)]
        )

    if frame is None or len(terms) < 2 or not form.is_exact or _ink(terms) < MIN_INK_FOR_BASIS:
        return set_(left, terms or [(sp.S.One, Matrix.zeros(*form.map.shape))])
    options = []
    for forward, back in hermitian_bases(frame.dim):
        outer, inverse = analysis(frame).dense @ back, forward @ synthesis(frame).dense
        options.append((outer, [(f, product(inverse, matrix, outer)) for f, matrix in terms]))
    outer, inner = min(options, key=lambda option: _ink(option[1]))
    if 2 * _ink(inner) > _ink(terms):
        return set_(left, terms)
    v, m = (rf"\mathsf{{{letter}}}{index}" for letter in "VM")
    layout.notes.append(
        Latex(f"${m}$ acts on {_MEANS[outer is not options[0][0]]}, and ${v}$ takes these to the frame.")
    )
    return [_plain(left, f"{v} {m} {v}^{{-1}}"), *set_(v, [(sp.S.One, outer)]), *set_(m, inner)]


def _root_sums(layout: Layout, form: Solution) -> list[tuple[Latex, Latex]]:
    """One definition for each family f_0, f_1, ..., and one for its polynomial."""
    show, z, k = layout.print, layout.print.root, layout.print.index
    families = [(name, key) for key, name in form.names.items() if len(key) > 2 and key[1] == 0]
    q_letter = show.unused("q", "Q", "chi", with_index=len(families) > 1)
    w_letter = show.unused("w", "W", "psi", with_index=True)
    found = []
    for number, (name, (polynomial, _, time, weights)) in enumerate(families, 1):
        q = q_letter if len(families) == 1 else f"{q_letter}_{{{number}}}"
        weight = form.rounded(sp.Mul(*map(in_root, weights)))
        is_named = weight != 1 and width(show(weight)) >= 40
        w = f"{w_letter}_{{{number}}}({z})" if is_named else "" if weight == 1 else show.factor(weight)
        total = rf"\sum_{{{q}({z}) = 0}} \frac{{{z}^{{{k}}} {show(sp.exp(ROOT * time))}}}{{{w}\,{q}'({z})}}"
        found += [
            (f"{show(name).partition('_')[0]}_{{{k}}}", total),
            (f"{q}({z})", show.polynomial([*map(form.rounded, polynomial)])),
        ]
        found += [(w, show(weight))] if is_named else []
    return [(Latex(name), Latex(value)) for name, value in found]
