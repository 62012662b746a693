"""The report of `qplex derive`: the model, the answers and their plot first, and then the frame's
matrices.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import sympy as sp

from ..exact.algebra.naming import with_names
from ..progress import progress
from . import formulas, latex, systems
from .layout import TooLong
from .printer import width
from .records import Curves, Derivation, abridged
from .rendering import Folder, render
from .statement import Statement
from .text import Latex, symbol_name

MAX_CHARACTERS = 60_000  # of a formula in the report itself
PAGE_HEIGHT = 600.0  # points
MAX_SYSTEM_DIM = 3


def write_plot(panels: list[Curves], path: Path) -> None:
    """Two plots to a row."""
    from . import plots

    progress.info("plotting")
    columns, rows = min(len(panels), 2), (len(panels) + 1) // 2
    figure = plots.new_figure(5.0 if columns == 1 else 7.5, 2.2 * rows)
    for k, panel in enumerate(panels, 1):
        ax = figure.add_subplot(rows, columns, k)
        plots.evolution(panel.lines, panel.variable, panel.span, panel.values, ax=ax).set_ylabel(panel.label)
    plots.save(figure, path)


class _Setter:
    """The functions that the template calls."""

    def __init__(self, found: Derivation, folder: Path, templates: Folder) -> None:
        self.found, self.folder, self.templates = found, folder, templates

    def _formula(self, value: Any, name: tuple[Any, ...]) -> tuple[Latex, float] | None:
        left = "".join(
            part if isinstance(part, Latex) else latex.inline(sp.Symbol(str(part))) for part in name
        )
        own = self.found.own
        value = with_names(value, own) if isinstance(value, sp.Expr) and formulas.is_scalar(value) else value
        try:
            formula = formulas.formula(
                value, left, latex.PAGE_WIDTH, self.found.model.parameters.values(), own=own
            )
        except TooLong:
            return None
        text = render("equation.tex", self.templates, formula=formula, label=Latex())
        text = Latex(text + render("notes.tex", self.templates, notes=formula.notes))
        return text, formula.height(latex.PAGE_WIDTH)

    def equation(self, value: Any, *name: Any) -> Latex | None:
        """name = value, or None if that is too long."""
        found = self._formula(value, name)
        return found[0] if found and len(found[0]) <= MAX_CHARACTERS else None

    def placed(self, key: str, value: Any, *name: Any, pages: float = 1.0) -> Latex:
        """The equation; or, if it would fill more than `pages`, a line that says where it is."""
        found, file = self._formula(value, name), None
        if found and found[1] <= pages * PAGE_HEIGHT and len(found[0]) <= MAX_CHARACTERS:
            return found[0]
        if found:
            stem = re.sub("[^a-z0-9]+", "-", key.lower()).strip("-")[:60]
            file = next(
                f
                for k in range(1, 10**6)
                if not (self.folder / (f := f"{stem}{f'-{k}' * (k > 1)}.tex")).exists()
            )
            latex.write(self.folder / file, found[0])
        return render("elsewhere.tex", self.templates, key=key, file=file)

    @staticmethod
    def label(name: str) -> Latex:
        """The left side for one of the values."""
        if mean := re.fullmatch("(steady )?<(.*)>", name, re.DOTALL):
            return Latex(rf"\langle {symbol_name(mean[2])}\rangle" + r"_\infty" * bool(mean[1]))
        letters = {
            "generator": "L",
            "channel": "S",
            "propagator": "S",
            "state": "p",
            "steady state": r"p_\infty",
        }
        return Latex(letters.get(name) or symbol_name(name))

    def system(self) -> Latex:
        """The equations of motion of a small system, if they are short: Bloch's, or those for rho_ij."""
        generator = self.found.model.generator
        if generator is None or generator.frame.dim > MAX_SYSTEM_DIM:
            return Latex()
        basis = "pauli" if generator.frame.dim == 2 else "rows"
        rows = systems.equations(generator, basis, latex.PAGE_WIDTH, self.found.own)
        if any(width(line) > latex.PAGE_WIDTH - systems.LEFT_WIDTH for _, lines in rows for line in lines):
            return Latex()
        return render("system.tex", self.templates, rows=rows, label=Latex())


def write_report(
    found: Derivation, folder: Path, plot: str | None, document_class: str, templates: Folder
) -> None:
    """Write report.tex, and the fragments that are too long for it."""
    progress.info("typesetting")
    setter = _Setter(found, folder, templates)
    text = render(
        "model_report.tex",
        templates,
        title=found.model.name,
        document_class=document_class,
        found=found,
        model=found.model,
        statement=Statement(found.model),
        factors=list({str(factor): factor for factor in found.frame.factors}.values()),
        plot=plot,
        Latex=Latex,
        abridged=abridged,
        inline=latex.inline,
        **{name: getattr(setter, name) for name in ("equation", "placed", "label", "system")},
    )
    latex.write(folder / "report.tex", text)
