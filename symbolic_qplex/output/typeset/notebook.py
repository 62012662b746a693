"""The typeset form of the package's objects in Jupyter."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Callable
from typing import Any

import sympy as sp

from ...budget import time_budget
from ...errors import QplexError
from ...exact.numerics.precision import isolated
from ...representation.base import Represented
from ...representation.internal import solution_of
from ...representation.results.closed_form import ClosedForm
from ..printing.text import Latex
from . import equations
from .rendering import render

MAX_ENTRIES = 256
MAX_ITEMS = 16
MAX_CHARACTERS = 12_000
SECONDS = 2.0
WIDTH = 520.0

Parts = list[tuple[str, Any]]


def _size(value: Any) -> int:
    return math.prod(solution_of(value).map.shape) if isinstance(value, Represented | ClosedForm) else 1


@isolated
def typeset(displayed: Callable[[], tuple[str, Parts]]) -> str | None:
    """An object's words and values, for MathJax; None, for its plain summary, if that is long or slow."""
    try:
        with time_budget(SECONDS):
            words, parts = displayed()
            words += f" (first {MAX_ITEMS} of {len(parts)})" * (len(parts) > MAX_ITEMS)
            parts = parts[:MAX_ITEMS]
            if any(_size(part) > MAX_ENTRIES for _, part in parts):
                return None
            shown = [
                equations.formula(part, left, WIDTH)
                for left, part in parts
                if part is not sp.true and part is not sp.false
            ]
    except QplexError:
        return None
    lines = [Latex(line) for line in textwrap.wrap(re.sub(r"[\\{}$%#&]", " ", words), 100)]
    latex = render("notebook.tex", None, lines=lines, formulas=shown).replace(r"\allowbreak", "")
    return latex if len(latex) <= MAX_CHARACTERS else None
