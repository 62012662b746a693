"""The outcomes of a circuit and its report, as a worker makes them."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from pathlib import Path

import sympy as sp

from ..circuits.circuit import Circuit, Probabilities, in_floats, operations_of, touched
from ..output import plots
from ..output.files import json_text
from ..output.printing import sizes
from ..output.typeset import latex
from ..output.typeset.rendering import Folder, render

FORMAT = 1
MAX_CHARACTERS = 300  # of an exact probability in the report
FEW_STEPS, MAX_REPORTED_STEPS = 10, 100
MAX_EXACT_QUBITS, MAX_STEPPED_QUBITS = 8, 16  # beyond which a report's steps are in floats, and left out


def _decimal(value: sp.Expr) -> sp.Expr:
    return value if value.is_Float else value.evalf(20)


class Run:
    """One circuit from a file."""

    def __init__(self, path: Path, document_class: str, templates: Folder) -> None:
        self.path, self.document_class, self.templates = path, document_class, templates
        self.circuit = Circuit.from_qasm(path)
        self.text, self.decimal = functools.cache(str), functools.cache(_decimal)  # outcomes share values

    @functools.cached_property
    def found(self) -> Probabilities:
        return self.circuit.probabilities()

    def lines(self) -> Iterator[list[str]]:
        """The outcomes for a reader."""

        @functools.cache
        def written(value: sp.Expr) -> str:
            has_decimal = self.found.is_exact and not value.is_Integer
            return self.text(value) + (f"  = {self.decimal(value).evalf(10)}" if has_decimal else "")

        lines = [f"{bits}  {written(value)}" for bits, value in self.found.items()]
        yield [*lines, self.found.note] if self.found.note else lines

    def json(self) -> Iterator[str]:
        """The outcomes as JSON, which takes seconds for a million."""
        found = self.found
        data = {
            "format": FORMAT,
            "is_exact": found.is_exact,
            "note": found.note,
            "probabilities": {bits: self.text(p) for bits, p in found.items()},
            "values": {bits: float(self.decimal(p)) for bits, p in found.items()},
        }
        yield json_text(data)

    @functools.cached_property
    def _is_long(self) -> bool:
        return any(sizes.is_longer(value, MAX_CHARACTERS) for value in set(self.found.values()))

    @functools.cached_property
    def _table(self) -> latex.Latex:
        found = self.found
        columns = {"bits": [*found]} | ({} if self._is_long else {"probability": [*found.values()]})
        if self._is_long or (found.is_exact and not all(value.is_Rational for value in found.values())):
            columns["value"] = [*map(self.decimal, found.values())]
        return latex.table([*zip(*columns.values(), strict=True)], [*columns], templates=self.templates)

    def _figure(self, shown: int) -> bytes:
        figure = plots.new_figure(7.0, 6.5 if shown else 2.5)
        axes = figure.subplots(2, height_ratios=(1, 2)) if shown else [figure.subplots()]
        plots.probabilities(self.found, ax=axes[0])
        if shown:
            plots.walk(self.circuit, ax=axes[1], limit=shown)
        return plots.as_pdf(figure)

    def report(self, most: int | None) -> Iterator[dict[str, str | bytes]]:
        """The files of a report that follows at `most` so many steps. With None, it has no figure either."""
        circuit, width = self.circuit, len(touched(self.circuit))
        shown = (most or 0) if width <= MAX_STEPPED_QUBITS else 0
        steps = (circuit if width <= MAX_EXACT_QUBITS else in_floats(circuit)).steps() if shown else iter(())
        text = render(
            "circuit_report.tex",
            self.templates,
            title=self.path.name,
            document_class=self.document_class,
            circuit=circuit,
            probabilities=self.found,
            outcomes=self._table,
            is_long=self._is_long,
            steps=itertools.islice(steps, shown + 1),
            has_steps=bool(shown),
            has_figure=most is not None,
            left_out=max(len(operations_of(circuit)) - shown, 0),
            row=lambda state: latex.equation(
                state.matrix.reshape(len(state.matrix) // 4, 4), templates=self.templates
            ),
            Latex=latex.Latex,
        )
        yield {"report.tex": text} if most is None else {"report.tex": text, "walk.pdf": self._figure(shown)}

    def drafts(self) -> Iterator[int]:
        """The numbers of steps of ever fuller reports, so that one is there whenever time runs out."""
        if len(touched(self.circuit)) <= MAX_STEPPED_QUBITS and len(operations_of(self.circuit)) > FEW_STEPS:
            yield FEW_STEPS
        yield MAX_REPORTED_STEPS
