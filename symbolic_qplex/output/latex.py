"""Matrices, tables and whole documents as LaTeX.

Fragments need amsmath. With graphicx loaded too, what is wider than the line is shrunk to fit.
Every function takes `templates`, a folder whose files override the built-in templates of the same name.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp

from ..errors import QplexError, brief
from . import formulas, tables
from .files import build_pdf, write
from .printer import Printer
from .rendering import Folder, as_text, render
from .text import Latex, symbol_name

__all__ = ["Latex", "build_pdf", "document", "equation", "inline", "section", "table", "write"]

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
        return Printer(name.free_symbols)(name)
    text = str(name)
    if mean := re.fullmatch(r"(?:\\langle\s*|[<⟨])([^<>⟨⟩]+?)\s*(?:\\rangle|[>⟩])(\([^()]+\))?", text):
        return rf"\langle {symbol_name(mean[1])}\rangle" + _arguments(mean[2] or "")
    if call := re.fullmatch(r"([^\s()]+)(\([^\s(),]+(?:, ?[^\s(),]+)*\))", text):
        return symbol_name(call[1]) + _arguments(call[2])
    return symbol_name(text)


def _arguments(bracket: str) -> str:
    return bracket and f"({', '.join(symbol_name(part.strip()) for part in bracket[1:-1].split(','))})"


def equation(
    value: Any,
    name: Any = None,
    *,
    label: str | None = None,
    width: float = COLUMN_WIDTH,
    templates: Folder = None,
) -> Latex:
    """A display of a state, channel, generator, closed form, matrix or scalar, as a fragment to \\input.

    `name`, such as "S(t)", is the left-hand side; anything but a plain name needs `Latex`. With a `label`
    the equation is numbered. The layout is chosen for a line of `width` points: 246 is a column of REVTeX.
    """
    formula = formulas.formula(value, _left_side(name), width)
    return render("equation.tex", templates, formula=formula, label=_label(label))


def inline(value: Any, *, templates: Folder = None) -> Latex:
    """The value as math without delimiters, on one line, followed by any names that it uses."""
    return Latex(render("inline.tex", templates, formula=formulas.formula(value, "", 1e9)).strip())


def table(
    rows: Iterable[Sequence[Any]],
    header: Sequence[Any] | None = None,
    *,
    caption: Any = None,
    label: str | None = None,
    width: float = PAGE_WIDTH,
    templates: Folder = None,
) -> Latex:
    """A table, as a fragment to \\input. A long one continues in further floats.

    A cell is text, `Latex`, a tuple of text and expressions, or anything that `equation` takes.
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
        wide=total > formulas.NARROW,
    )


def section(title: Any, *, templates: Folder = None) -> Latex:
    """A heading for `document`."""
    return render("section.tex", templates, title=title)


def document(
    parts: Iterable[Any], *, title: Any = None, document_class: str = "article", templates: Folder = None
) -> Latex:
    """A whole document. A part is a fragment, a paragraph of text, or anything that `equation` takes."""
    if document_class not in DOCUMENT_CLASSES:
        raise QplexError(f"document_class should be article or revtex4-2, but is {brief(document_class)!r}.")
    listed = parts if isinstance(parts, Iterable) and not isinstance(parts, str | sp.MatrixBase) else [parts]
    body = [part if isinstance(part, str | tuple) else equation(part, templates=templates) for part in listed]
    return render("document.tex", templates, parts=body, title=title, document_class=document_class)
