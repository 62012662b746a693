"""Decide whether two matrices or expressions are equal, and say how they differ.

A difference whose normal form is zero proves equality. A ball that excludes zero, at a point where all roots
are real, disproves it. Anything else is undecided. After a disproof, the usual slips are looked for: a
constant factor, a transpose, or one term that is rescaled.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from ...display import Displayed, Phrase
from ...errors import QplexError
from ..algebra.matrices.inputs import Read
from ..algebra.matrices.matrix import Matrix, Rows, common_ring
from ..algebra.rings.scalar import Scalar
from ..algebra.simplify.shortening import with_normal_arguments
from ..numerics import floats
from .tolerance import Tolerance

MAX_LISTED = 6


class Difference(NamedTuple):
    """An entry that `compare` did not prove equal, as a named tuple.

    Attributes
    ----------
    row, column : int
        Its place, counted from 0.
    printed, derived : sympy.Expr
        The entry on each side.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.compare([[1, 2]], [[1, 3]]).differences
    (Difference(row=0, column=1, printed=2, derived=3),)
    """

    row: int
    column: int
    printed: sp.Expr
    derived: sp.Expr


@dataclass(frozen=True)
class Comparison(Displayed):
    """What `compare` returns. It can stand in an `if`, but raises a `QplexError` there if it is undecided.

    Attributes
    ----------
    equal : bool or None
        True if that is proved, False if a rigorous counterexample was found, and otherwise None.
    differences : tuple of Difference
        The entries that are proved to differ, or else those that are undecided.
    diagnosis : str
        How the two differ, such as by a factor or a transposition.
    is_exact : bool
        False if equality holds only within the tolerance for floats.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> x = sp.Symbol("x")
    >>> sq.compare(sp.sin(2 * x), sp.sin(x) * sp.cos(x)).diagnosis
    'The printed value is off by a constant factor: it is 2 times the derived one.'
    """

    equal: bool | None
    differences: tuple[Difference, ...]
    diagnosis: str
    is_exact: bool = True  # False if equality holds only within the tolerance for floats

    def __bool__(self) -> bool:
        if self.equal is None:
            raise QplexError(f"the comparison is neither true nor false. {self.diagnosis} Use .equal.")
        return self.equal

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return self.diagnosis, []

    def __repr__(self) -> str:
        return f"<Comparison equal={self.equal}: {self.diagnosis}>"


def compare_matrices(printed: Read, derived: Read) -> Comparison:
    """Prove by a normal form, or disprove in ball arithmetic at a point where all radicals are real."""
    (a, a_exact), (b, b_exact) = printed, derived
    a, b = common_ring(a, b)
    tolerance = Tolerance.of(a_exact and b_exact, a, b)
    if a.shape != b.shape:
        sizes = (
            f"The shapes differ: {a.shape[0]} x {a.shape[1]} printed, {b.shape[0]} x {b.shape[1]} derived."
        )
        return Comparison(False, (), " ".join([sizes, *_relations(a, b, tolerance)]))
    gap = tolerance.cleaned(a - b)
    if not gap or _is_respelling(gap):
        within = f"to within {floats.TOLERANCE:g} or rounding, term by term (floating-point input)"
        return Comparison(
            True, (), f"Equal {within}." if tolerance else "Equal: the normal forms coincide.", not tolerance
        )
    domain = sp.And(a.reality_condition(), b.reality_condition())
    proved = gap.entrywise(lambda poly: _differs(Scalar(gap.ring, poly, gap.denominator), domain, tolerance))
    places = sorted((i, j) for i, row in proved.items() for j in row)
    certain = [(i, j) for i, j in places if proved[i][j]]
    left, right = (matrix.to_sympy() for matrix in (a, b))
    if tolerance:
        left, right = left.evalf(), right.evalf()
    differences = tuple(Difference(i, j, left[i, j], right[i, j]) for i, j in certain or places)
    if not certain:
        return Comparison(
            None, differences, f"Undecided: no proof and no counterexample. {_listing(differences, a)}"
        )
    found = _relations(a, b, tolerance) or [*_by_terms(a, b, tolerance), _listing(differences, a)]
    return Comparison(False, differences, Phrase.joined(" ", found))


def _is_respelling(gap: Matrix) -> bool:
    """Whether it vanishes once the arguments of its functions are in their normal form too."""
    values = (gap.ring.variables[i].expr for i in gap.used())
    if not any(argument.has(sp.Function) for value in values if value.is_Function for argument in value.args):
        return False
    return not Matrix.of(gap.to_sympy().applyfunc(with_normal_arguments))


def _differs(gap: Scalar, domain: sp.Basic, tolerance: Tolerance) -> bool:
    """Whether the difference is proved not to be zero at a sample point, and exceeds the tolerance there.

    With floats, cos(0.3 t) and cos(0.30000000000000004 t) have different normal forms, but should count as
    equal.
    """
    for point, is_nonzero in gap.probes(domain):
        if is_nonzero and (not tolerance or abs(gap.ball(point)) > tolerance.at(point)):
            return True
    return False


def _ratio(a: Matrix, b: Matrix, tolerance: Tolerance) -> Scalar | None:
    """The scalar r with a = r b, unless there is none or it would say nothing."""
    cleaned = tolerance.cleaned(b)
    if a.shape != b.shape or not a or not cleaned:
        return None
    i, j, _ = min(cleaned.items(), key=lambda item: len(item[2]))
    ratio = a[i, j] / b[i, j]
    alone = len(list(cleaned.items())) == 1
    if not ratio or (alone and ratio.free_symbols) or tolerance.cleaned(a - b * ratio):
        return None
    if tolerance and not ratio.free_symbols:
        return Scalar.of(sp.Rational(str(sp.N(ratio.expr, 9))) if ratio.expr.is_real else ratio.expr)
    return ratio


def ratio_of(a: Matrix, b: Matrix) -> Scalar | None:
    """The scalar r with a = r b exactly, unless there is none or it would say nothing."""
    return _ratio(a, b, Tolerance.of(True, a, b))


def _off_by(subject: Any, ratio: Scalar) -> str:
    if ratio.expr == -1:
        return Phrase(subject, " has the opposite sign.")
    kind = "common" if ratio.free_symbols else "constant"
    return Phrase(subject, f" is off by a {kind} factor: it is ", ratio.expr, " times the derived one.")


def _relations(a: Matrix, b: Matrix, tolerance: Tolerance) -> list[str]:
    """Sentences that say if a is a multiple of b, or of its transpose."""
    direct = _ratio(a, b, tolerance)
    turned = _ratio(a, b.transpose(), tolerance) if a.shape != (1, 1) else None
    found = [] if direct is None else [_off_by("The printed value", direct)]
    if turned is not None and turned.expr == 1:
        found.append(f"The printed matrix is {'also ' * bool(found)}the transpose of the derived one.")
    elif turned is not None and direct is None:
        found.append(_off_by("The printed matrix is transposed, and its transpose", turned))
    return found


def _by_terms(a: Matrix, b: Matrix, tolerance: Tolerance) -> list[str]:
    """Compare the constant matrices that multiply each monomial, where one is merely rescaled."""
    ring = a.ring
    common = a.denominator * (b.denominator / a.denominator.gcd(b.denominator))
    layers: dict[tuple[int, ...], list[Rows]] = defaultdict(lambda: [{}, {}])
    for side, matrix in enumerate((a, b)):
        for i, j, poly in (matrix * Scalar(ring, common)).items():
            for exponents, coefficient in poly.terms():
                layers[exponents][side].setdefault(i, {})[j] = ring.one * coefficient
    if not 1 < len(layers) <= MAX_LISTED or a.shape == (1, 1):
        return []
    scaled, other = list[str](), list[str]()
    for exponents, rows in sorted(layers.items()):
        part_a, part_b = (Matrix(ring, a.shape, each) for each in rows)
        if tolerance.cleaned(part_a - part_b):
            name = Scalar(ring, ring.context.term(exp_vec=exponents), common).expr
            label = "The rational part" if name.is_Rational else Phrase("The part in ", name)
            ratio = _ratio(part_a, part_b, tolerance) if len(list(part_b.items())) > 1 else None
            if ratio is None:
                other.append(Phrase(label, " is a different matrix."))
            else:
                scaled.append(_off_by(label, ratio))
    return scaled + other if scaled else []


def _listing(differences: tuple[Difference, ...], matrix: Matrix) -> str:
    first = differences[0]
    values = Phrase("printed ", first.printed, ", derived ", first.derived, ".")
    if matrix.shape == (1, 1):
        return Phrase("The values are: ", values)
    places = [f"({d.row + 1}, {d.column + 1})" for d in differences]
    if len(places) == 1:
        return Phrase(f"Of the entries, only {places[0]} is in question, counting from 1: ", values)
    listed = ", ".join(places[:MAX_LISTED]) + (" and more" if len(places) > MAX_LISTED else "")
    return Phrase(f"{len(places)} entries are in question, counting from 1: {listed}. The first: ", values)
