"""The typeset form of the package's objects in Jupyter."""

from __future__ import annotations

import re
import textwrap
from typing import Any

import sympy as sp

from ..errors import QplexError
from ..exact.budget import time_budget
from ..frames import Frame
from ..representation.base import Represented
from ..representation.closed_form import ClosedForm
from . import formulas
from .rendering import render
from .text import Latex

MAX_ENTRIES = 256
MAX_ITEMS = 16
MAX_CHARACTERS = 12_000
SECONDS = 2.0
WIDTH = 520.0

Parts = list[tuple[str, Any]]


def _size(value: Any) -> int:
    if not isinstance(value, Represented | ClosedForm):
        return 1
    rows, columns = (value._given if isinstance(value, Represented) else value._map).shape
    return rows * columns


def _parts(value: Any) -> tuple[str, Parts]:
    """Words to show, and values with their left-hand sides."""
    if isinstance(value, Represented | ClosedForm):
        return "", [("", value)]
    if isinstance(value, Frame):
        effects = enumerate(value.effects if value.dim <= 3 else (), 1)
        return repr(value)[1:-1], [(f"E_{{{k}}}", effect) for k, effect in effects]
    words, parts = value._displayed()
    return words + f" (first {MAX_ITEMS} of {len(parts)})" * (len(parts) > MAX_ITEMS), parts[:MAX_ITEMS]


def typeset(value: Any) -> str | None:
    """LaTeX for MathJax; None, so that the plain summary is shown, where it would be long or slow."""
    try:
        with time_budget(SECONDS):
            words, parts = _parts(value)
            if any(_size(part) > MAX_ENTRIES for _, part in parts):
                return None
            shown = [
                formulas.formula(part, left, WIDTH)
                for left, part in parts
                if part is not sp.true and part is not sp.false
            ]
    except QplexError:
        return None
    lines = [Latex(line) for line in textwrap.wrap(re.sub(r"[\\{}$%#&]", " ", words), 100)]
    latex = render("notebook.tex", None, lines=lines, formulas=shown).replace(r"\allowbreak", "")
    return latex if len(latex) <= MAX_CHARACTERS else None
