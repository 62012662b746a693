"""Assertions for users' own tests. What is undecided fails too, and says so."""

from __future__ import annotations

from .errors import QplexError, brief
from .exact.deciding.equality import Comparison
from .exact.numerics.precision import isolated
from .readers.latex.reading import read_latex
from .representation.base import Represented
from .representation.comparing import Comparable, compare

__all__ = ["assert_exactly_equal", "assert_matches_latex", "assert_physical"]

MAX_SHOWN = 12


def _require_proved(comparison: Comparison, labels: tuple[str, str], notes: list[str]) -> None:
    __tracebackhide__ = True
    if comparison.equal and comparison.is_exact:
        return
    heading = "not equal" if comparison.equal is False else "undecided, so not proved equal"
    lines = [f"{heading}. {comparison.diagnosis}", *notes]
    for row, column, first, second in comparison.differences[:MAX_SHOWN]:
        lines.append(
            f"  ({row + 1}, {column + 1}): {labels[0]} {brief(first, 200)}, {labels[1]} {brief(second, 200)}"
        )
    if len(comparison.differences) > MAX_SHOWN:
        lines.append(f"  and {len(comparison.differences) - MAX_SHOWN} more entries")
    raise AssertionError("\n".join(lines))


@isolated
def assert_exactly_equal(printed: Comparable, derived: Comparable) -> None:
    """Fail unless two values are proved equal, as by `compare`.

    Parameters
    ----------
    printed, derived : Comparable
        Matrices, expressions, or objects of this package.

    Raises
    ------
    AssertionError
        If they differ, if that is undecided, or if they agree only within the tolerance for floats.
    QplexError
        If two objects are in different frames.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> sq.testing.assert_exactly_equal(sp.sqrt(3 + 2 * sp.sqrt(2)), 1 + sp.sqrt(2))
    """
    __tracebackhide__ = True
    _require_proved(compare(printed, derived), ("printed", "derived"), [])


@isolated
def assert_matches_latex(derived: Comparable, latex: str) -> None:
    r"""Fail unless a formula, as `read_latex` reads it, is proved equal to the derived value.

    Parameters
    ----------
    derived : Comparable
        A matrix, an expression, or an object of this package.
    latex : str
        One formula. Its names stand for the symbols of `derived`.

    Raises
    ------
    AssertionError
        If they differ, if that is undecided, or if they are equal only under a doubtful reading.
    QplexError
        If the formula cannot be read.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> sq.testing.assert_matches_latex(sp.cos(sp.pi / 4), r"\frac{1}{\sqrt{2}}")
    """
    __tracebackhide__ = True
    notes: list[str] = []
    printed = read_latex(latex, getattr(derived, "free_symbols", ()), notes=notes)
    _require_proved(compare(printed, derived), ("LaTeX", "derived"), notes)
    if doubts := [note for note in notes if ": warning: " in note]:
        raise AssertionError("\n".join(["equal only under a doubtful reading of the LaTeX:", *doubts]))


@isolated
def assert_physical(value: Represented) -> None:
    """Fail unless `is_physical` holds for all allowed parameter values.

    Parameters
    ----------
    value : State, Channel, Measurement or Generator
        The object to check.

    Raises
    ------
    AssertionError
        If it is not physical, is so for some values only, or that is undecided.
    QplexError
        If the value is of another kind.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.testing.assert_physical(sq.State.from_density([0.6, 0.8]))
    """
    __tracebackhide__ = True
    if not hasattr(value, "is_physical"):
        raise QplexError(
            f"value should be a State, Channel, Measurement or Generator, but is {brief(repr(value))}."
        )
    if not (verdict := value.is_physical()).holds:
        heading = (
            "not physical"
            if verdict.holds is False
            else "undecided, or physical for some parameter values only"
        )
        raise AssertionError(f"{heading}. {verdict.reason}")
