"""Plots of states, channels and evolutions. Each takes an `ax`, draws on it, and returns it."""

from __future__ import annotations

import io
import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from ..circuits.circuit import Circuit, Probabilities, in_floats, touched
from ..errors import QplexError, brief
from ..exact.algebra.matrices.inputs import Values
from ..exact.numerics.precision import isolated
from ..representation.base import Represented
from ..representation.dynamics.evolution import within_budget
from ..representation.internal import stored, wrap
from ..representation.results import bases
from .files import staged
from .printing.text import symbol_name
from .typeset.systems import outcome_labels

if TYPE_CHECKING:  # Matplotlib takes long to load
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["evolution", "heatmap", "probabilities", "save", "walk"]

# Okabe and Ito's palette, and a diverging scale; both stay distinct under the common colour blindnesses.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DIVERGING = "RdBu"
LINE_STYLES = ("-", "--", "-.", ":")
MAX_LABELS = 16


def new_figure(width: float = 5.0, height: float = 3.4, *, is_laid_out: bool = True) -> Figure:
    """A figure that needs no window. Laying it out costs as much as drawing it."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained" if is_laid_out else None)


@contextmanager
def in_serif() -> Iterator[None]:
    """For figures that stand in a report. This font is also quicker to embed than the default."""
    import matplotlib

    with matplotlib.rc_context({"font.family": "STIXGeneral", "mathtext.fontset": "stix", "font.size": 11}):
        yield


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(5.0, 3.4), layout="constrained")[1]


def plain(text: str) -> str:
    """Users' text, kept from Matplotlib's math parser, without characters that its font lacks."""
    from matplotlib import font_manager

    known = font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap()
    shown = "".join(c if ord(c) in known else " " if c.isspace() else "?" for c in text)
    return shown.replace("$", r"\$").replace("_", "\u200b_", shown.startswith("_"))


def symbol(value: object) -> str:
    """A parameter's name as an axis label."""
    name = symbol_name(str(value))
    return plain(str(value)) if "\\text" in name or not name.isascii() else f"${name}$"


def _numbers(value: Any, values: Values | None) -> Any:
    if not isinstance(value, Represented):
        raise QplexError(
            f"value should be a State, Channel, Measurement or Generator, but is {brief(repr(value))}."
        )
    entries = np.array(value.evalf(values).tolist(), dtype=complex)
    if entries.imag.any():
        raise QplexError("value has complex entries, which cannot be plotted.")
    return entries.real


def _labelled(value: Any, values: Values | None, basis: str | None) -> tuple[Any, list[list[str]]]:
    """Real numbers, and the labels of their rows and columns."""
    if basis is None or not isinstance(value, Represented):
        entries, held = _numbers(value, values), stored(value)
        return entries, [*map(outcome_labels, (held.rows, held.columns), entries.shape)]
    held = stored(value)
    entries = np.array(wrap(Represented, bases.in_basis(held, basis)).evalf(values).tolist(), dtype=complex)
    down, across = (
        [f"${x}$" for x in bases.labels(basis, f)] if f else [""] for f in (held.rows, held.columns)
    )
    if not entries.imag.any():
        return entries.real, [down, across]
    return np.hstack([entries.real, entries.imag]), [
        down,
        [f"{part} {x}" for part in ("Re", "Im") for x in across],
    ]


def _with_values(circuit: Circuit, values: Values | None) -> Circuit:
    circuit = circuit.subs(values or {})
    if circuit.free_symbols:
        raise QplexError(f"values has no number for {', '.join(sorted(map(str, circuit.free_symbols)))}.")
    return circuit


def _ticks(axis: Any, labels: Sequence[str], most: int = MAX_LABELS) -> None:
    step = max(1, len(labels) // most)
    crowded = min(len(labels), most) > 8 and len(labels[0]) > 1
    axis.set_ticks(range(0, len(labels), step), labels[::step], fontsize=6 if crowded else 9)
    if crowded and axis.axis_name == "x":
        axis.set_tick_params(labelrotation=90)


@isolated
def probabilities(
    state: Represented | Circuit | Probabilities, values: Values | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw probabilities as bars.

    Parameters
    ----------
    state : State, Readout, Circuit or Probabilities
        A state's probability vector, or the outcomes of a measurement or a circuit. `Probabilities` must
        hold numbers already.
    values : dict, optional
        A number for each parameter, by symbol or by name.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    QplexError
        If a parameter has no number, or the object is a matrix or has complex entries.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> from matplotlib.figure import Figure
    >>> len(sq.plots.probabilities(sq.Circuit(2).h(0), ax=Figure().subplots()).patches)
    4
    """
    state = _with_values(state, values).probabilities() if isinstance(state, Circuit) else state
    name = "outcome"
    if isinstance(state, Probabilities):
        width = len(next(iter(state)))
        labels = [f"{k:0{width}b}" for k in range(2**width)] if width <= 4 else list(state)
        if not all(getattr(value, "is_number", True) for value in state.values()):
            raise QplexError("the probabilities hold symbols. Give the circuit numbers with subs first.")
        heights = [float(state.get(label, 0)) for label in labels]
        if width > MAX_LABELS:
            varying = [k for k in range(width) if any(label[k] != labels[0][k] for label in labels)] or [0]
            labels = [brief("".join(label[k] for k in varying), 24) for label in labels]
            name = (
                f"bits {brief(', '.join(map(str, varying)), 40)}; the others are fixed"
                if len(varying) < width
                else name
            )
    elif (numbers := _numbers(state, values)).shape[1] == 1:
        heights, labels = numbers[:, 0], outcome_labels(stored(state).rows, len(numbers))
    else:
        raise QplexError("state should be a State or outcome probabilities. For a matrix, use heatmap().")
    ax = _axes(ax)
    ax.bar(range(len(heights)), heights, color=COLOURS[0])
    _ticks(ax.xaxis, labels)
    ax.set(xlabel=name, ylabel="probability")
    return ax


@isolated
def heatmap(
    value: Represented | Circuit,
    values: Values | None = None,
    *,
    ax: Axes | None = None,
    limit: float | None = None,
    colorbar: bool = True,
    basis: str | None = None,
) -> Axes:
    """Draw a matrix on a scale from -limit (red) through zero (white) to limit (blue).

    Parameters
    ----------
    value : State, Channel, Measurement, Generator or Circuit
        The object. A circuit stands for its `channel()`.
    values : dict, optional
        A number for each parameter, by symbol or by name.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    limit : float, optional
        The end of the scale. The default is the largest modulus of an entry.
    colorbar : bool, default True
        Whether to draw the scale.
    basis : str, optional
        A basis of `in_basis`, such as "pauli". Where that matrix is complex, its imaginary part stands on
        the right.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    QplexError
        If a parameter has no number, the basis is unknown, or the matrix in the frame has complex entries.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> from matplotlib.figure import Figure
    >>> sq.plots.heatmap(sq.Circuit(1).h(0), ax=Figure().subplots(), limit=1).collections[0].get_clim()
    (-1.0, 1.0)
    """
    value = _with_values(value, values).channel() if isinstance(value, Circuit) else value
    entries, (down, across) = _labelled(value, values, basis)
    ax = _axes(ax)
    is_cramped = not basis and entries.shape == (16, 16) and ax.bbox.width < 2 * ax.figure.dpi
    most = 4 if is_cramped else MAX_LABELS
    limit = limit or float(np.abs(entries).max()) or 1.0
    rows, columns = (np.arange(n + 1) - 0.5 for n in entries.shape)
    mesh = ax.pcolormesh(
        columns, rows, entries, cmap=DIVERGING, vmin=-limit, vmax=limit, edgecolors="face", linewidth=0.1
    )
    ax.set(aspect="equal", ylim=(rows[-1], rows[0]))
    _ticks(ax.xaxis, across, most)
    _ticks(ax.yaxis, down, most)
    if colorbar:
        add_colorbar(mesh, ax)
    return ax


def add_colorbar(mesh: Any, ax: Any) -> None:
    """A colour bar that stays a vector graphic."""
    bar = mesh.figure.colorbar(mesh, ax=ax, shrink=0.85)
    bar.solids.set(rasterized=False, edgecolor="face")


@isolated
def walk(circuit: Circuit, values: Values | None = None, *, ax: Axes | None = None, limit: int = 100) -> Axes:
    """Draw a circuit's probability vector after each step; beyond three qubits, each qubit's own.

    Parameters
    ----------
    circuit : Circuit
        The circuit, which is run in floats.
    values : dict, optional
        A number for each parameter, by symbol or by name.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    limit : int, default 100
        The most operations to show.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    QplexError
        If `circuit` is no circuit, or a parameter has no number.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> from matplotlib.figure import Figure
    >>> ax = sq.plots.walk(sq.Circuit(1).h(0), ax=Figure().subplots())
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['start', 'h on 0']
    """
    if not isinstance(circuit, Circuit):
        raise QplexError(f"circuit should be a Circuit, but is {brief(repr(circuit))}.")
    qubits = list(range(circuit.qubits)) if circuit.qubits <= MAX_LABELS else touched(circuit)
    groups = [qubits] if circuit.qubits <= 3 else [[qubit] for qubit in qubits]
    rows, names = [], []
    for step in itertools.islice(in_floats(_with_values(circuit, values)).steps(), limit + 1):
        states = [step.marginal(group) for group in groups]
        rows.append(np.concatenate([_numbers(state, None)[:, 0] for state in states]))
        names.append(plain(brief(step.label, 24)))
    ax = _axes(ax)
    edges = (np.arange(n + 1) - 0.5 for n in (len(rows[0]), len(rows)))
    add_colorbar(
        ax.pcolormesh(*edges, np.array(rows), cmap="Blues", vmin=0, edgecolors="face", linewidth=0.1), ax
    )
    own = outcome_labels(states[0].frame, 0)
    _ticks(ax.xaxis, own if len(groups) == 1 else [f"q{qubit}:{k}" for qubit in qubits for k in own])
    every = 1 + len(names) // 30
    ax.set_yticks(range(0, len(names), every), names[::every], fontsize=7)
    ax.set(xlabel="outcome", ylim=(len(rows) - 0.5, -0.5))
    return ax


@isolated
def evolution(
    curves: Represented | Mapping[str, Represented],
    time: sp.Symbol | str,
    span: tuple[float, float],
    values: Values | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the entries of a state, or some mean values, against the time.

    Parameters
    ----------
    curves : State, Readout or dict
        A state that depends on the time, or {name: Readout} for mean values. A complex one gets two lines.
    time : sympy.Symbol or str
        The symbol of the horizontal axis, or its name.
    span : tuple of float
        Its first and last value.
    values : dict, optional
        A number for each other parameter, by symbol or by name.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    QplexError
        If a parameter has no number, or a curve is no column. For a mean value, use `readout=True`.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> from matplotlib.figure import Figure
    >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
    >>> state = decay.evolve(sq.State.from_density([0, 1]), sp.Symbol("t"))
    >>> len(sq.plots.evolution(state, "t", (0, 5), ax=Figure().subplots()).lines)
    4
    """
    times, ax = np.linspace(float(span[0]), float(span[1]), 601), _axes(ax)
    lines: list[tuple[str, Any]] = []
    for name, curve in curves.items() if isinstance(curves, Mapping) else [(None, curves)]:
        if not isinstance(curve, Represented) or stored(curve).given.shape[1] != 1:
            raise QplexError(
                f"curves should be a State or a dict of mean values, but holds {brief(repr(curve))}."
            )
        with within_budget(stored(curve).given):
            samples = curve.subs(values or {}).lambdify(time)(times)[..., 0].T
        indices = outcome_labels(stored(curve).rows, len(samples))
        if name is None:
            labels = [f"$p_{{{k}}}$" for k in indices]
        else:
            is_math = re.fullmatch(r"[A-Za-z]_[A-Za-z0-9]+", str(name))
            labels = [
                (symbol if is_math else plain)(str(name)) + f" {k}" * (len(samples) > 1) for k in indices
            ]
        for label, line in zip(labels, samples, strict=True):
            lines += (
                [(f"Re {label}", line.real), (f"Im {label}", line.imag)]
                if np.iscomplexobj(line)
                else [(label, line)]
            )
    for k, (label, line) in enumerate(lines):
        ax.plot(
            times,
            line,
            label=label,
            color=COLOURS[k % len(COLOURS)],
            linestyle=LINE_STYLES[k % len(LINE_STYLES)],
        )
    ax.set(
        xlabel=symbol(time),
        ylabel="mean value" if isinstance(curves, Mapping) else "probability",
        xlim=(times[0], times[-1]),
    )
    if len(lines) <= MAX_LABELS:
        ax.legend(
            loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False, ncols=1 + len(lines) // 10
        )
    return ax


def save(drawn: Axes | Figure, path: str | os.PathLike[str]) -> Path:
    """Save a plot atomically.

    Parameters
    ----------
    drawn : matplotlib.axes.Axes or matplotlib.figure.Figure
        The whole figure that it belongs to is saved.
    path : str or path
        The file. Its ending gives the format: .pdf and .svg are vector graphics, and .png is not.

    Returns
    -------
    pathlib.Path
        The file's path.

    Raises
    ------
    QplexError
        If Matplotlib does not know the ending, or the folder cannot be written to.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> from matplotlib.figure import Figure
    >>> sq.plots.save(sq.plots.heatmap(sq.Circuit(1).h(0), ax=Figure().subplots()), "h.pdf").exists()
    True
    """
    target, figure = Path(path), drawn.get_figure(root=True)
    assert figure is not None
    if target.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise QplexError(f"path should end in .pdf, .png or .svg, but is {target.name!r}.")
    with staged(target.parent) as scratch:
        _write(figure, scratch / target.name, target.suffix[1:].lower())
    return target


def _write(figure: Figure, file: Any, kind: str) -> None:
    import matplotlib

    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(file, format=kind, dpi=160, metadata={"CreationDate": None} if kind == "pdf" else None)


def as_pdf(figure: Figure) -> bytes:
    """The content of a PDF file."""
    _write(figure, content := io.BytesIO(), "pdf")
    return content.getvalue()


def load() -> None:
    """Import what drawing needs, which takes about a second and should not count against a plot's budget."""
    import matplotlib.backends.backend_pdf
    import matplotlib.figure  # noqa: F401
    import scipy.linalg  # noqa: F401
