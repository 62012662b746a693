"""`compare`: read two values of any kind, and match their symbols."""

from __future__ import annotations

from typing import Any, TypeAlias

import sympy as sp

from ..budget import DEFAULT_BUDGET, time_budget
from ..errors import QplexError
from ..exact.algebra.expressions.symbols import by_name
from ..exact.algebra.matrices.inputs import Read, ScalarLike, read_entries
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.deciding.equality import Comparison, compare_matrices
from ..exact.numerics.precision import isolated
from ..names import plain
from ..partners.operands import OperatorLike, as_array
from .base import Represented
from .internal import stored
from .physicality.judging import differ_in_rates

Comparable: TypeAlias = Represented | OperatorLike | ScalarLike
"""An object of this package, a matrix or a scalar."""


@isolated
def compare(printed: Comparable, derived: Comparable) -> Comparison:
    """Compare two matrices, expressions or objects of this package, for all values of their symbols.

    Equality is proved by a normal form, and disproved in ball arithmetic at a point where all radicals are
    real. Agreement at sample points proves nothing. If either side is not exact, a term may be off by its
    rounding error, or by 1e-10.

    Parameters
    ----------
    printed : Comparable
        The value to check, such as a formula from a paper. A symbol without assumptions, on either side,
        stands for the symbol of that name on the other.
    derived : Comparable
        The value to check it against.

    Returns
    -------
    Comparison
        `equal` is True, False, or None for undecided. `diagnosis` says how the two differ, and
        `differences` lists the entries.

    Raises
    ------
    QplexError
        If two objects are in different frames, or the comparison takes more than 60 seconds.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> x = sp.Symbol("x")
    >>> sq.compare(sp.sin(2 * x), 2 * sp.sin(x) * sp.cos(x)).equal
    True
    """
    for side in ("frame", "out_frame"):
        frames = [getattr(value, side, None) for value in (printed, derived)]
        if None not in frames and frames[0] != frames[1]:
            raise QplexError("printed and derived are in different frames. Convert one with .to_frame().")
    pair = _read_pair(printed, derived)
    with time_budget(DEFAULT_BUDGET):
        found = compare_matrices(*pair)
    if isinstance(printed, Represented) and isinstance(derived, Represented) and found.equal is not False:
        is_exact = printed.is_exact and derived.is_exact
        if not is_exact and differ_in_rates(stored(printed), stored(derived)):
            return Comparison(False, (), "They differ in a rate that the frame hides beside a frequency.")
    return found


def _read_pair(printed: Any, derived: Any) -> list[Read]:
    sides = []
    for value, name in ((printed, "printed"), (derived, "derived")):
        raw = as_array(getattr(value, "matrix", value), name)
        is_matrix = any(hasattr(raw, name) for name in ("__len__", "rows"))
        shape, entries, is_exact = read_entries(
            raw if is_matrix and not isinstance(raw, str) else [[raw]], name
        )
        symbols = by_name(symbol for entry in set(entries.values()) for symbol in entry.free_symbols)
        sides.append((shape, entries, is_exact and getattr(value, "is_exact", True), symbols))
    declared = {
        plain(s.name): s
        for *_, symbols in sides
        for s in symbols
        if type(s) is sp.Symbol and s != sp.Symbol(s.name)
    }
    spelt = {plain(s.name): s for s in sides[1][3] if type(s) is sp.Symbol} | declared
    renamed = [
        {s: spelt.get(plain(s.name), s) for s in symbols if s == sp.Symbol(s.name)}
        if len({plain(s.name) for s in symbols}) == len(symbols)
        else {}
        for *_, symbols in sides
    ]
    return [
        Read(
            Matrix.from_entries(shape, {place: entry.xreplace(names) for place, entry in entries.items()}),
            is_exact,
        )
        for (shape, entries, is_exact, _), names in zip(sides, renamed, strict=True)
    ]
