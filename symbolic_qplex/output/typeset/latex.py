"""Matrices, tables and whole documents as LaTeX.

Fragments need amsmath. With graphicx loaded too, what is wider than the line is shrunk to fit.
Every function takes `templates`, a folder whose files override the built-in templates of the same name.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import sympy as sp

from ...errors import QplexError, brief
from ...exact.numerics.precision import isolated
from ...operators.equations import Equations
from ...partners.operands import OperatorLike
from ...representation.base import Represented
from ...representation.generator import Generator
from ...representation.results.closed_form import ClosedForm
from ..files import build_pdf, write
from ..printing.printer import Printer
from ..printing.text import Latex, symbol_name
from . import equations, systems, tables
from .rendering import Folder, as_text, render

__all__ = ["Latex", "build_pdf", "document", "equation", "inline", "section", "system", "table", "write"]

Typesettable: TypeAlias = Represented | ClosedForm | Equations | OperatorLike | sp.Basic | complex
"""An object of this package, a closed form, a matrix, or a scalar or condition."""

Text: TypeAlias = str | sp.Basic | tuple[str | sp.Basic, ...]
"""Plain text, `Latex`, an expression, or a tuple of these."""

Cell: TypeAlias = Text | Typesettable

COLUMN_WIDTH = 300.0  # points: between a REVTeX column and the text of an article
PAGE_WIDTH = 460.0
DOCUMENT_CLASSES = ("article", "revtex4-2")


def _label(label: str | None) -> Latex:
    if label is not None and not re.fullmatch(r"[A-Za-z0-9:._/+-]+", label):
        raise QplexError(f"label should hold only letters, digits and : . _ / + -, but is {brief(label)!r}.")
    return Latex(label or "")


def _left_side(name: Any) -> str:
    if name is None or isinstance(name, Latex):
        return name or ""
    if isinstance(name, sp.Basic):
        return Printer.of(name)(name)
    text = str(name)
    if mean := re.fullmatch(r"(?:\\langle\s*|[<⟨])([^<>⟨⟩]+?)\s*(?:\\rangle|[>⟩])(\([^()]+\))?", text):
        return rf"\langle {symbol_name(mean[1])}\rangle" + _arguments(mean[2] or "")
    if call := re.fullmatch(r"([^\s()]+)(\([^\s(),]+(?:, ?[^\s(),]+)*\))", text):
        return symbol_name(call[1]) + _arguments(call[2])
    return symbol_name(text)


def _arguments(bracket: str) -> str:
    return bracket and f"({', '.join(symbol_name(part.strip()) for part in bracket[1:-1].split(','))})"


@isolated
def equation(
    value: Typesettable,
    name: str | sp.Basic | None = None,
    *,
    label: str | None = None,
    width: float = COLUMN_WIDTH,
    templates: Folder = None,
    basis: str | None = None,
) -> Latex:
    r"""A displayed equation, as a fragment to \input.

    Parameters
    ----------
    value : Typesettable
        A state, channel, generator, readout, closed form, matrix or scalar.
    name : str or sympy.Basic, optional
        The left-hand side, such as "S(t)". Anything but a plain name needs `Latex`.
    label : str, optional
        The key for cross-references, made of letters, digits and : . _ / + -. With it, the display is
        numbered.
    width : float, default 300
        The width of the line in points, for which the layout is chosen. 246 is a column of REVTeX.
    templates : path, optional
        A folder whose files replace the built-in templates of the same name.
    basis : str, optional
        A basis of `in_basis`, such as "pauli". That matrix is then set, with its rows and columns labelled.

    Returns
    -------
    Latex
        The source, which needs amsmath.

    Raises
    ------
    QplexError
        If the value cannot be typeset, the label has other characters, or the basis is unknown.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> print(sq.latex.equation(sp.exp(-sp.Symbol("t")), "p(t)").strip())
    \begin{equation*}
    p(t) = e^{-t}
    \end{equation*}
    """
    if isinstance(value, Equations) and name is None:
        return system(value, basis, label=label, width=width, templates=templates)
    formula = equations.formula(value, _left_side(name), width, basis=basis)
    return render("equation.tex", templates, formula=formula, label=_label(label))


@isolated
def system(
    generator: Generator | Equations,
    basis: str | None = None,
    *,
    label: str | None = None,
    width: float = COLUMN_WIDTH,
    templates: Folder = None,
) -> Latex:
    r"""A generator's equations of motion, one on each line, as a fragment to \input.

    Parameters
    ----------
    generator : Generator or Equations
        The master equation, or the equations for mean values from `MasterEquation.equations`.
    basis : str, optional
        None gives the rate equations in the frame, "pauli" Bloch's equations, and "rows" those for rho_ij
        with i <= j.
    label : str, optional
        The key for cross-references, made of letters, digits and : . _ / + -. With it, the display is
        numbered.
    width : float, default 300
        The width of the line in points. 246 is a column of REVTeX.
    templates : path, optional
        A folder whose files replace the built-in templates of the same name.

    Returns
    -------
    Latex
        The source, which needs amsmath.

    Raises
    ------
    QplexError
        If `generator` is no generator, the label has other characters, or the basis is unknown.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> print(sq.latex.system(sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]]), "rows").splitlines()[1])
    \dot{\rho}_{00} &= \rho_{11} \\
    """
    if not isinstance(generator, Equations):
        rows = systems.equations(generator, basis, width)
    elif basis is None:
        rows = systems.for_means(generator, width)
    else:
        raise QplexError("the equations for mean values take no basis.")
    return render("system.tex", templates, rows=rows, label=_label(label))


@isolated
def inline(value: Typesettable, *, templates: Folder = None) -> Latex:
    r"""A value as math without delimiters, on one line, followed by any names that it uses.

    Parameters
    ----------
    value : Typesettable
        Anything that `equation` takes.
    templates : path, optional
        A folder whose files replace the built-in templates of the same name.

    Returns
    -------
    Latex
        The source, to be put between dollar signs.

    Raises
    ------
    QplexError
        If the value cannot be typeset.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> print(sq.latex.inline(sp.sqrt(sp.Symbol("gamma_1")) / 2))
    \frac{\sqrt{\gamma_{1}}}{2}
    """
    return Latex(render("inline.tex", templates, formula=equations.formula(value, "", 1e9)).strip())


@isolated
def table(
    rows: Iterable[Sequence[Cell]],
    header: Sequence[Text] | None = None,
    *,
    caption: Text | None = None,
    label: str | None = None,
    width: float = PAGE_WIDTH,
    templates: Folder = None,
) -> Latex:
    r"""A table, as a fragment to \input. A long one continues in further floats.

    Parameters
    ----------
    rows : iterable of sequences
        The cells, row by row. A cell is text, `Latex`, a tuple of text and expressions, or anything that
        `equation` takes.
    header : sequence, optional
        The title of each column.
    caption : str, Latex or tuple, optional
        The caption. A tuple mixes text and expressions.
    label : str, optional
        The key for cross-references, made of letters, digits and : . _ / + -.
    width : float, default 460
        The width of the page in points, for which the layout is chosen.
    templates : path, optional
        A folder whose files replace the built-in templates of the same name.

    Returns
    -------
    Latex
        The source, which needs amsmath.

    Raises
    ------
    QplexError
        If there is no row, the rows differ in length, or the label has other characters.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> r"100\%" in sq.latex.table([["damping", sp.pi]], ["Noise", "Angle"], caption="At 100%")
    True
    """
    body = list(rows.items() if isinstance(rows, dict) else rows)
    if not body or not all(isinstance(row, list | tuple) and row for row in body):
        raise QplexError("rows should be a list of rows, each a list of cells.")
    head = [] if header is None else [[(cell,) for cell in header]]
    for k, row in enumerate(body):
        if len(row) != len((head or body)[0]):
            raise QplexError(
                f"rows[{k}] has {len(row)} cells, but the table has {len((head or body)[0])} columns."
            )
    parts, total = tables.arranged(head + body, width, as_text)
    return render(
        "table.tex",
        templates,
        header=parts[0].pop(0) if head else None,
        parts=parts,
        caption=caption,
        label=_label(label),
        wide=total > equations.NARROW,
    )


@isolated
def section(title: Text, *, templates: Folder = None) -> Latex:
    r"""A heading for `document`.

    Parameters
    ----------
    title : str, Latex or tuple
        A plain string is escaped. A tuple mixes text and expressions.
    templates : path, optional
        A folder whose files replace the built-in templates of the same name.

    Returns
    -------
    Latex
        The source.

    Warns
    -----
    QplexWarning
        If pdflatex lacks a character, which is then printed as its code point.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> print(sq.latex.section("Rates & times").strip())
    \section{Rates \& times}
    """
    return render("section.tex", templates, title=title)


@isolated
def document(
    parts: Iterable[Cell],
    *,
    title: Text | None = None,
    document_class: str = "article",
    templates: Folder = None,
) -> Latex:
    r"""A whole document, for `write` and `build_pdf`.

    Parameters
    ----------
    parts : iterable
        Each is a fragment, a paragraph of text, or anything that `equation` takes.
    title : str, Latex or tuple, optional
        The title. A tuple mixes text and expressions.
    document_class : {"article", "revtex4-2"}, default "article"
        The LaTeX class.
    templates : path, optional
        A folder whose files replace the built-in templates of the same name.

    Returns
    -------
    Latex
        The source, with its preamble.

    Raises
    ------
    QplexError
        For any other class, or a part that cannot be typeset.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> r"\begin{document}" in sq.latex.document(["The identity:", sp.eye(2)], title="Notes")
    True
    """
    if document_class not in DOCUMENT_CLASSES:
        raise QplexError(f"document_class should be article or revtex4-2, but is {brief(document_class)!r}.")
    listed = (
        parts
        if isinstance(parts, Iterable) and not isinstance(parts, str | sp.MatrixBase | sp.NDimArray)
        else [parts]
    )
    body = [part if isinstance(part, str | tuple) else equation(part, templates=templates) for part in listed]
    return render("document.tex", templates, parts=body, title=title, document_class=document_class)
