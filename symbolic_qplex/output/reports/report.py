"""The report of `qplex derive`: the model, the answers and their plot first, and then the frame's matrices.

Each answer is typeset as it is found. The report only joins the pieces, which takes no time to speak of.
"""

from __future__ import annotations

import itertools
import re
from typing import Any

import sympy as sp

from ...exact.algebra.simplify.user_names import with_names
from ...exact.deciding.verdict import Verdict
from ...frames.frame import Frame
from ...operators.equations import Equations, rows_of
from ...readers.items import Item
from ...readers.model import Model, factor_names, sites_of
from ...readers.questions import Motion, Rate
from ...representation.base import Represented
from ...representation.generator import Generator
from ...representation.internal import solution_of
from ..printing import sizes
from ..printing.printer import width
from ..printing.text import Latex
from ..records import Curves, Derivation, Population, Rank, Typeset, abridged
from ..typeset import equations, latex, layout, systems
from ..typeset.rendering import Folder, as_text, filled, render
from .derivation import eigenvalues
from .statement import Statement

MAX_CHARACTERS = 60_000  # of a formula in the report itself
MAX_EIGENVALUE_CHARACTERS = 4000
MAX_EQUATIONS = 40
PAGE_HEIGHT = 600.0  # points
PAGES = {"answers": 0.3, "values": 0.3, "dynamics": 0.5}  # that a formula may fill in a section; else one
PLOT = "evolution.pdf"


class Setter:
    """Typesets the answers about one model."""

    def __init__(self, model: Model, templates: Folder) -> None:
        self.model, self.templates, self.own = model, templates, tuple(model.definitions.items())
        self.statement = Statement(model)

    def _part(self, part: str, **context: Any) -> Latex:
        return render("model_parts.tex", self.templates, part=part, model=self.model, Latex=Latex, **context)

    def stated(self, rank: Rank, truncation: str) -> Typeset:
        """The model as its file gives it."""
        sites = {"sites": sites_of(self.model), "factors": factor_names(self.model)}
        text = self._part("statement", statement=self.statement, truncation=truncation, **sites)
        return Typeset(rank, "model", self.model.name, text)

    def plot(self, rank: Rank, panels: list[Curves], start: str) -> Typeset:
        """Two plots to a row. `start` has words for the initial state, if the model gives none."""
        from .. import plots

        columns, rows = min(len(panels), 2), (len(panels) + 1) // 2
        figure = plots.new_figure(5.0 if columns == 1 else 7.5, 2.2 * rows)
        for k, panel in enumerate(panels, 1):
            ax = figure.add_subplot(rows, columns, k)
            plots.evolution(panel.lines, panel.variable, panel.span, panel.values, ax=ax).set_ylabel(
                panel.label
            )
        text = self._part("plot", file=Latex(PLOT), start=start)
        return Typeset(rank, "plot", "plot", text, picture=plots.as_pdf(figure))

    def _is_too_long(self, value: Any) -> bool:
        if isinstance(value, Represented):
            matrices = (m for expansion in solution_of(value).factors for m in expansion.terms.values())
            return sizes.distinct_terms(matrices) > 10 * layout.MAX_TERMS  # short names may save much
        return sizes.terms(value, layout.MAX_TERMS) > layout.MAX_TERMS

    def with_formula(self, piece: Typeset, value: Any, left: str, pages: float | None = None) -> Typeset:
        """The piece with left = value, which fits if it fills no more than so many pages."""
        piece.formula, piece.fits = None, False
        if self._is_too_long(value):
            return piece
        if isinstance(value, sp.Expr) and equations.is_scalar(value):
            value = with_names(value, self.own)
        try:
            formula = equations.formula(
                value, left, latex.PAGE_WIDTH, self.model.parameters.values(), own=self.own
            )
        except layout.TooLong:
            return piece
        text = render("equation.tex", self.templates, formula=formula, label=Latex())
        piece.formula = Latex(text + render("notes.tex", self.templates, notes=formula.notes))
        is_low = formula.height(latex.PAGE_WIDTH) <= (pages or PAGES.get(piece.section, 1.0)) * PAGE_HEIGHT
        piece.fits = is_low and len(piece.formula) <= MAX_CHARACTERS
        return piece

    def system(self, generator: Generator) -> Latex:
        """The equations of motion of a small system, if they are short: Bloch's, or those for rho_ij."""
        basis = "pauli" if generator.frame.dim == 2 else "rows"
        rows = systems.equations(generator, basis, latex.PAGE_WIDTH, self.own)
        if any(width(line) > latex.PAGE_WIDTH - systems.LEFT_WIDTH for _, lines in rows for line in lines):
            return Latex()
        return render("system.tex", self.templates, rows=rows, label=Latex())

    def _with_equations(self, piece: Typeset, means: Equations) -> Typeset:
        if (count := len(rows_of(means))) > MAX_EQUATIONS:
            piece.lead = Latex(f"{piece.lead} {self._part('many_equations', count=count)}")
        else:
            piece.formula = latex.system(means, width=latex.PAGE_WIDTH, templates=self.templates)
        return piece

    def _eigenvalues(self, spectrum: dict[sp.Expr, int]) -> Latex:
        if sizes.is_longer(sp.Tuple(*spectrum), MAX_EIGENVALUE_CHARACTERS):
            return self._part("eigenvalues", eigenvalues=[])
        named = [
            (x if is_polynomial else with_names(x, self.own), count, is_polynomial)
            for x, count, is_polynomial in eigenvalues(spectrum)
        ]
        return self._part("eigenvalues", eigenvalues=named)

    def _filled(self, template: str, item: Item, value: Any = None) -> Latex:
        symbols = {"key": item.key, "t": self.model.time, "omega": self.model.frequency}
        names = {name: latex.inline(sp.Symbol(str(x))) for name, x in symbols.items() if x}
        return filled(template, value=value, operators=self.statement.parts.get(item.source), **names)

    def answer(self, rank: Rank, item: Item, value: Any) -> Typeset | None:
        """One answer, unless there is nothing to say."""
        piece = Typeset(rank, item.section, item.name, self._filled(item.lead, item, value))
        if isinstance(value, Motion):
            piece.formula = self.system(value.generator)
            return piece if piece.formula else None
        if isinstance(value, Equations):
            return self._with_equations(piece, value)
        if isinstance(value, Represented | sp.MatrixBase | Rate):
            shown = value.rate if isinstance(value, Rate) else value
            return self.with_formula(piece, shown, self._filled(item.left, item))
        if isinstance(value, Frame):
            factors = list({str(factor): factor for factor in value.factors}.values())
            words = self._part("effects", frame=value, factors=factors, inline=latex.inline)
        elif isinstance(value, dict):
            words = self._eigenvalues(value)
        elif isinstance(value, Verdict):
            words = as_text(abridged(value.reason))
        elif isinstance(value, Population):
            words = self._part("population", population=value)
        elif isinstance(value, str):
            words = as_text(value)
        elif value is sp.false:
            return None
        else:
            words = as_text((*abridged(value), "."))
        piece.lead = Latex(f"{piece.lead} {words}")
        return piece

    def numbers(self, rank: Rank, item: Item, matrix: Any) -> Typeset:
        """An answer at the model's point."""
        piece = Typeset(rank, "values", f"value of the {item.name}", self._part("point"))
        value = matrix[0, 0] if matrix.rows * matrix.cols == 1 else matrix
        return self.with_formula(piece, value, self._filled(item.left, item))


class Pages:
    """Joins the pieces."""

    def __init__(self, found: Derivation, document_class: str, templates: Folder) -> None:
        self.found, self.document_class, self.templates = found, document_class, templates
        self.made: dict[str, str | bytes] = {}
        for piece in self.section("plot"):
            self.made[PLOT] = piece.picture

    def section(self, name: str) -> list[Typeset]:
        """The pieces of one section, in their order."""
        return [piece for _, piece in sorted(self.found.typeset.items()) if piece.section == name]

    def placed(self, piece: Typeset) -> Latex:
        """The formula, or a line that says where it is."""
        if piece.fits and piece.formula is not None:
            return piece.formula
        file, key = None, re.sub("<(.*)>", r"mean value \1", piece.name)
        if piece.formula is not None:
            stem = re.sub("[^a-z0-9]+", "-", key.lower()).strip("-")[:60]
            names = (f"{stem}{f'-{k}' * (k > 1)}.tex" for k in itertools.count(1))
            file = next(name for name in names if name not in self.made)
            self.made[file] = piece.formula
        return render("elsewhere.tex", self.templates, key=key, file=file)

    def files(self, template: str, **more: Any) -> dict[str, str | bytes]:
        """report.tex, the plot, and the formulas that are too long for the report."""
        context = {
            "title": self.section("model")[0].name,
            "document_class": self.document_class,
            "found": self.found,
            "section": self.section,
            "placed": self.placed,
            "Latex": Latex,
        }
        text = render(template, self.templates, **context | more)
        return self.made | {"report.tex": text}
