"""Critical times as tables, figures and JSON."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import sympy as sp

from ..classicality.results import NAMES, CriticalTime, Sweep
from ..frames.internal import exact_effects
from . import latex, plots
from .rendering import Folder
from .text import Latex

TABLE_DIGITS = 9
MARKERS = {"sic": "s", "pmic": "o", "mic": "^"}


def _cell(result: CriticalTime) -> Any:
    if result.status != "found":
        return {"none exists": "0", "always": Latex(r"$\infty$")}.get(result.status, result.status)
    if result.closed_form is not None and sp.count_ops(result.closed_form) < 8:
        return (result.closed_form,)
    numeral = re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", result.numeral(TABLE_DIGITS)).replace(">=", r"\ge")
    return Latex(f"${numeral}$" + r"$^\dagger$" * result.degenerates)


def _bound(results: Mapping[str, CriticalTime]) -> sp.Expr:
    return max(result.upper for result in results.values())


def table(sweep: Sweep, caption: str, templates: Folder) -> Latex:
    """One row for each value of the parameter."""
    families = list(sweep.results[0])
    rows = [[*map(_cell, results.values()), f"{float(_bound(results)):.9g}"] for results in sweep.results]
    header: list[Any] = [*(NAMES[family] for family in families), "bound"]
    if sweep.parameter is not None:
        header, rows = (
            [sweep.parameter, *header],
            [[(value,), *row] for value, row in zip(sweep.values, rows, strict=True)],
        )
    key = Latex(
        r" A closed form is proved. A decimal is the best optimum found; "
        r"$\dagger$ marks a degenerating frame."
    )
    return latex.table(rows, header, caption=(caption, key), templates=templates)


def save_figure(sweeps: Mapping[str, Sweep], path: Path) -> None:
    """One panel for each sweep, with the upper bound drawn in."""
    figure = plots.new_figure(2.2 + 2.3 * len(sweeps), 3.2)
    axes = figure.subplots(1, len(sweeps), sharey=True, squeeze=False)[0]
    for ax, (title, sweep) in zip(axes, sweeps.items(), strict=True):
        x = [float(value) for value in sweep.values]
        for (family, marker), colour in zip(MARKERS.items(), plots.COLOURS, strict=False):
            if family in sweep.results[0]:
                y = [
                    float("nan") if r[family].status == "none found" else float(r[family].value)
                    for r in sweep.results
                ]
                jumps = any(r[family].status == "none exists" for r in sweep.results)
                ax.plot(
                    x,
                    y,
                    marker=marker,
                    markersize=4,
                    linewidth=0 if jumps else 1,
                    color=colour,
                    label=NAMES[family],
                    fillstyle="none",
                    clip_on=False,
                )
        ax.plot(
            x,
            [float(_bound(results)) for results in sweep.results],
            "k--",
            linewidth=0.8,
            label="upper bound",
        )
        ax.set(title=plots.plain(title), xlabel=plots.symbol(sweep.parameter))
    axes[0].set(ylabel=r"$\tau_{\rm crit}$", ylim=(0, 1.05 * axes[0].get_ylim()[1]))
    figure.legend(
        *axes[-1].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False, fontsize=8
    )
    plots.save(figure, path)


def _result_as_json(result: CriticalTime, witnesses: bool) -> dict[str, Any]:
    data: dict[str, Any] = {"status": result.status, "value": result.numeral(), "digits": result.digits}
    data |= {
        name: None if (x := getattr(result, name)) is None else str(x)
        for name in ("lower", "upper", "closed_form", "conjecture", "bound")
    }
    data |= {"degenerates": result.degenerates, "is_best_effort": result.is_best_effort}
    if witnesses and result.frame is not None:
        size = range(result.frame.dim)
        data["effects"] = [
            [[[str(part.expr) for part in e[i, j].parts()] for j in size] for i in size]
            for e in exact_effects(result.frame)
        ]
    return data


def as_json(sweep: Sweep, *, witnesses: bool) -> list[dict[str, Any]]:
    """One item for each point. An entry of a witness's effect is its real and its imaginary part."""
    return [
        {
            "values": {} if sweep.parameter is None else {str(sweep.parameter): str(value)},
            "families": {family: _result_as_json(result, witnesses) for family, result in results.items()},
        }
        for value, results in zip(sweep.values, sweep.results, strict=True)
    ]
