"""The typeset form of the package's objects in Jupyter."""

from __future__ import annotations

from typing import Any

from ..errors import QplexError
from ..exact.budget import time_budget
from ..frames import Frame
from ..representation.base import Represented
from ..representation.closed_form import ClosedForm
from . import formulas
from .rendering import render

MAX_ENTRIES = 256
MAX_CHARACTERS = 12_000
SECONDS = 2.0
WIDTH = 520.0


def typeset(value: Any) -> str | None:
    """LaTeX for MathJax; None, so that the plain summary is shown, where it would be long or slow."""
    try:
        with time_budget(SECONDS):
            shown = [formulas.formula(part, left, WIDTH) for left, part in _parts(value)]
    except QplexError:
        return None
    latex = render("notebook.tex", None, formulas=shown)
    return str(latex) if shown and len(latex) <= MAX_CHARACTERS else None


def _parts(value: Any) -> list[tuple[str, Any]]:
    if not isinstance(value, Frame | Represented | ClosedForm):
        return []
    if isinstance(value, Frame):
        return [
            (f"E_{{{k + 1}}}", effect) for k, effect in enumerate(value.effects if value.dim <= 3 else ())
        ]
    rows, columns = (value._given if isinstance(value, Represented) else value._map).shape
    return [("", value)] if rows * columns <= MAX_ENTRIES else []
