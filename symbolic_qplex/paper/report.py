"""Check every claim, and write the report."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import sympy as sp

from ..classicality.workers import sharing
from ..output import plots
from ..output.printing.text import Latex
from ..output.reports import critical
from ..output.typeset import latex
from ..output.typeset.rendering import Folder, render
from ..progress import progress
from . import computing, matrices, places, transition
from .figure import ANGLES, Curves, searches
from .findings import Finding, Status
from .formulas import channels, dynamics, measurements, states
from .formulas.audit import audit
from .formulas.setting import settings

FORMAT = 1

PARTS: dict[str, Callable[[], Iterable[Finding]]] = {
    "appendix": matrices.appendix_findings,
    "generators": matrices.generator_findings,
    "transition": transition.findings,
    "computing": computing.findings,
    "representation": lambda: map(audit, states.FORMULAS + channels.FORMULAS + measurements.FORMULAS),
    "dynamics": lambda: map(audit, dynamics.FORMULAS),
}
TYPESET = ("appendix", "generators", "transition", "computing")


@dataclass(frozen=True)
class Report:
    """The findings, part by part."""

    parts: dict[str, list[Finding]]
    curves: Curves | None = None
    fragments: dict[str, Latex] = field(default_factory=dict)

    @property
    def findings(self) -> list[Finding]:
        """All findings."""
        return [finding for part in self.parts.values() for finding in part]

    @property
    def passes(self) -> bool:
        """Whether every claim is proved or is a documented misprint."""
        return all(finding.passes for finding in self.findings)

    def counts(self) -> dict[str, int]:
        """How many findings have each status."""
        found = Counter(finding.status for finding in self.findings)
        return {str(status): found[status] for status in Status}

    def as_json(self) -> dict[str, Any]:
        """The findings as plain data."""
        claims = [
            {
                "part": part,
                "key": f.key,
                "place": f.place,
                "status": f.status,
                "statement": f.statement,
                "detail": f.detail,
                "correction": f.correction,
            }
            for part, findings in self.parts.items()
            for f in findings
        ]
        data = {"format": FORMAT, "passes": self.passes, "counts": self.counts(), "claims": claims}
        return data | (self.curves.as_json() if self.curves else {})


def verify(
    parts: Iterable[str] = PARTS, angles: int = ANGLES, folder: Path | None = None, templates: Folder = None
) -> Report:
    """Check the claims of some parts. The critical times are sought at `angles` angles from 0 to pi.

    Other cores begin with those searches. With a `folder`, figures go there, and formulas are typeset.
    """
    parts, found, curves = list(parts), {}, None
    points = searches(angles) if "transition" in parts else {}
    tasks: list[Callable[[], Any]] = list(points.values())
    tasks += [functools.partial(_fragments, part, templates) for part in TYPESET if folder and part in parts]
    with sharing(tasks, "critical times and formulas", is_worthwhile=bool(points)) as finish:
        for part in (part for part in parts if part != "transition"):
            progress.info("checking the %s", part)
            found[part] = list(PARTS[part]())
        if folder and "computing" in parts:
            computing.save_figures(folder)
        if points:
            found["transition"] = list(transition.findings(finish(1)[0]))
            curves = Curves.of(angles, dict(zip(points, finish(len(points)), strict=True)))
            if folder:
                with plots.in_serif():
                    plots.save(critical.figure(curves.sweeps, curves.closed()), folder / "critical_times.pdf")
        fragments = {name: text for each in finish(len(tasks))[len(points) :] for name, text in each.items()}
    return Report({part: found[part] for part in parts}, curves, fragments)


def _fragments(part: str, templates: Folder) -> dict[str, Latex]:
    """Each table and formula of a part that needs no search, by the name of its file."""

    def equation(value: Any, name: str) -> Latex:
        return latex.equation(value, Latex(name), width=latex.PAGE_WIDTH, templates=templates)

    found = {}
    if part == "appendix":
        rows = [
            (name[0].upper() + name[1:] if " " not in name else name, channel)
            for name, channel in matrices.channels().items()
        ]
        caption = "Qubit channels in the tetrahedron."
        found["appendix-table"] = latex.table(
            rows,
            ["Channel", "Pseudostochastic matrix"],
            caption=caption,
            label="tab:channels",
            templates=templates,
        )
        found |= {
            f"gate-{name}": equation(gate, rf"\mathbf{{S}}(\mathrm{{{name}}})")
            for name, gate in matrices.gates().items()
        }
    if part == "generators":
        for name, generator in matrices.generators().items():
            symbol = (
                r"\mathbf{H}_\theta"
                if name == "hamiltonian"
                else rf"\mathbf{{D}}^{{\mathrm{{{name[: 5 if name[3] == 'o' else 4]}}}}}"
            )
            found[f"generator-{name}"] = equation(generator, symbol)
        found |= {
            f"propagator-{name}": equation(s, r"\mathbf{S}(t)") for name, s in matrices.propagators().items()
        }
    if part == "transition":
        curve = transition.dephasing_curve()
        found["dephasing-polynomial"] = equation(curve.polynomial, r"P(\tau)")
        found["dephasing-curve"] = equation(curve.square, r"\sin^2\theta")
    if part == "computing":
        found["initial-state"] = equation(matrices.initial_state(), "p^{(0)}")
        found["read-out"] = equation(matrices.readout(), r"\mathbf{M}_{\mathrm{pr}}")
    return found


def write(report: Report, folder: Path, document_class: str = "article", templates: Folder = None) -> None:
    """Write report.tex, and each table and formula under fragments/, into the folder that `verify` had."""
    progress.info("typesetting")
    fragments = dict(report.fragments)
    if report.curves:
        fragments |= {
            f"critical-{noise}": critical.table(sweep, f"Critical times with {noise}.", templates)
            for noise, sweep in report.curves.sweeps.items()
        }
    for name, fragment in fragments.items():
        latex.write(folder / "fragments" / f"{name}.tex", fragment)

    def exhibit(value: sp.Matrix, name: str) -> Latex:
        return latex.equation(value, Latex(rf"\text{{{name}}}"), width=latex.PAGE_WIDTH, templates=templates)

    text = render(
        "paper_report.tex",
        templates,
        document_class=document_class,
        title="An exact audit of arXiv:2006.13727",
        report=report,
        fragments=fragments,
        exhibit=exhibit,
        misprints=sorted(
            (f for f in report.findings if f.status == Status.MISPRINT), key=lambda f: places.order(f.key)
        ),
        curve=transition.dephasing_curve() if report.curves else None,
        isotropic=report.curves.isotropic if report.curves else None,
        Latex=Latex,
        frames=[str(setting.frame) for setting in settings()]
        if {"representation", "dynamics"} & report.parts.keys()
        else [],
    )
    latex.write(folder / "report.tex", text)
