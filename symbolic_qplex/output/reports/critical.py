"""Critical times as tables, figures and JSON."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from typing import Any

import mpmath
import sympy as sp

from ...classicality.last_time import decimal
from ...classicality.search_results import NAMES, CriticalTime, Sweep
from ...exact.solving.real_roots import IsolatedRoot
from ...frames.internal import exact_effects
from .. import plots
from ..printing.text import Latex
from ..typeset import latex
from ..typeset.rendering import Folder

TABLE_DIGITS = 9
MARKERS = {"sic": "s", "pmic": "o", "mic": "^"}


def _cell(result: CriticalTime | None) -> Any:
    if result is None:
        return "not reached"
    if result.status != "found":
        return {"none exists": "0", "always": Latex(r"$\infty$")}.get(result.status, result.status)
    if (
        result.closed_form is not None
        and sp.count_ops(result.closed_form) < 8
        and not result.closed_form.has(sp.CRootOf, IsolatedRoot)
    ):
        return (result.closed_form,)
    numeral = re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", result.numeral(TABLE_DIGITS)).replace(">=", r"\ge")
    return Latex(f"${numeral}$" + r"$^\dagger$" * result.degenerates)


def _bound(results: Mapping[str, CriticalTime]) -> float:
    return max(float(result.upper) for result in results.values())


def _is_exact(sweep: Sweep, family: str) -> bool:
    """Whether each value of the family is proved."""
    return all(family in results and results[family].closed_form is not None for results in sweep.results)


def table(sweep: Sweep, caption: str, templates: Folder) -> Latex:
    """One row for each value of the parameter; or one for all, if they are equal."""
    families = [family for family in NAMES if any(family in results for results in sweep.results)]
    open_ones = [family for family in families if not _is_exact(sweep, family)]
    # The value over all MICs bounds the others. Only SICs have a bound of their own.
    bounded = [family for family in open_ones if family == "sic" or not _is_exact(sweep, "mic")]
    bounded = [family for family in bounded if family != "pmic" or "mic" not in bounded]
    rows = [
        [_cell(results.get(family)) for family in families]
        + [_rounded_up(results[family].upper) if family in results else "" for family in bounded]
        for results in sweep.results
    ]
    header: list[Any] = [
        *(NAMES[family] for family in families),
        *(f"bound, {NAMES[each]}" for each in bounded),
    ]
    if sweep.parameter is not None:
        is_level = len(rows) > 1 and all(row == rows[0] for row in rows)
        labels: list[Any] = ["each"] if is_level else [(value,) for value in sweep.values]
        header, rows = (
            [sweep.parameter, *header],
            [[label, *row] for label, row in zip(labels, rows, strict=False)],
        )
    proved = " So is each value over all MICs, which bounds the others." * _is_exact(sweep, "mic")
    key = Latex(
        rf" A closed form is proved.{proved} Any other decimal is the best optimum found; "
        r"$\dagger$ marks a degenerating frame."
    )
    return latex.table(rows, header, caption=(caption, key), templates=templates)


def _rounded_up(value: sp.Expr) -> Any:
    return Latex(r"$\infty$") if value is sp.oo else f"{float(decimal(value, TABLE_DIGITS, mpmath.ceil)):.9g}"


def _draw(ax: Any, sweep: Sweep, family: str, curve: tuple[Any, Any] | None, colour: str) -> None:
    """A closed curve, or else the points. Neighbours are joined only if they are of one kind."""
    results, x = [each[family] for each in sweep.results], [float(value) for value in sweep.values]
    style: dict[str, Any] = {"color": colour, "linewidth": 1.1, "clip_on": False}
    if curve is not None:
        ax.plot(*curve, **style)
        return
    y = [float("nan") if result.status == "none found" else float(result.value) for result in results]
    for _, run in itertools.groupby(range(len(x)), key=lambda k: results[k].status):
        indices = list(run)
        ax.plot([x[k] for k in indices], [y[k] for k in indices], **style | {"linewidth": 0.6})
    ax.plot(x, y, marker=MARKERS[family], markersize=4, fillstyle="none", **style | {"linewidth": 0})


def figure(sweeps: Mapping[str, Sweep], closed: Mapping[str, Mapping[str, Any]] | None = None) -> Any:
    """One panel for each sweep. `closed` holds the x and y of curves that are known, by panel and family."""
    width = 2.2 + 2.3 * len(sweeps)
    drawn = plots.new_figure(width, 3.2, is_laid_out=False)
    margins = {"left": 0.85 / width, "right": 1 - 0.2 / width, "bottom": 0.25, "top": 0.9, "wspace": 0.08}
    axes = drawn.subplots(1, len(sweeps), sharey=True, squeeze=False, gridspec_kw=margins)[0]
    colours, first = dict(zip(MARKERS, plots.COLOURS, strict=False)), next(iter(sweeps.values()))
    for ax, (title, sweep) in zip(axes, sweeps.items(), strict=True):
        for family in sweep.results[0]:
            _draw(ax, sweep, family, (closed or {}).get(title, {}).get(family), colours[family])
        if not _is_exact(sweep, "mic"):
            x = [float(value) for value in sweep.values]
            ax.plot(x, [*map(_bound, sweep.results)], "k--", linewidth=0.8, label="upper bound")
        ax.set(title=plots.plain(title), xlabel=plots.symbol(sweep.parameter))
    for family in first.results[0]:
        marker = "" if closed and all(family in each for each in closed.values()) else MARKERS[family]
        axes[-1].plot(
            [],
            [],
            color=colours[family],
            marker=marker,
            markersize=4,
            fillstyle="none",
            linewidth=1,
            label=NAMES[family],
        )
    axes[0].set(ylabel=r"$\tau_{\rm crit}$", ylim=(0, 1.05 * axes[0].get_ylim()[1]))
    drawn.legend(
        *axes[-1].get_legend_handles_labels(), loc="lower center", ncols=4, frameon=False, fontsize=8
    )
    return drawn


def result_as_json(result: CriticalTime, *, witnesses: bool) -> dict[str, Any]:
    """An entry of a witness's effect is its real and its imaginary part."""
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


def point_as_json(parameter: sp.Symbol | None, value: sp.Expr, families: dict[str, Any]) -> dict[str, Any]:
    """One point of a sweep, from the data of its families."""
    return {"values": {} if parameter is None else {str(parameter): str(value)}, "families": families}


def as_json(sweep: Sweep) -> list[dict[str, Any]]:
    """One item for each point, without witnesses."""
    return [
        point_as_json(
            sweep.parameter,
            value,
            {family: result_as_json(x, witnesses=False) for family, x in results.items()},
        )
        for value, results in zip(sweep.values, sweep.results, strict=True)
    ]
