"""Share a table's width among its columns, and cut it into parts that fit a page."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..printing.printer import MAX_RIGID_WIDTH
from ..printing.text import WORD_BREAK, Latex
from ..printing.widths import width
from .equations import Formula, formula, is_scalar

PAGE_HEIGHT = 545.0  # points, with room left for a caption
COLUMN_GAP = 12.0
CHARACTER_WIDTH = 5.4


@dataclass
class Cell:
    """Text or a formula, in a box `width` points wide, or at its natural width if that is 0."""

    text: Latex
    formula: Formula | None = None
    width: float = 0.0


def _text_width(text: str) -> float:
    pieces = text.replace(WORD_BREAK, "").split("$")
    printed = re.sub(r"\\[a-zA-Z]+|\\\W", "m", " ".join(pieces[::2])).replace("{", "").replace("}", "")
    return CHARACTER_WIDTH * len(printed) + sum(map(width, pieces[1::2]))


def _widths(cell: Cell) -> tuple[float, float]:
    """The least width that the cell can do with, and its natural one."""
    if cell.formula is not None:
        running = cell.formula.running_width
        least = max(cell.formula.width, min(running, 1.5 * MAX_RIGID_WIDTH))
        return least, max(least, running / 3)
    words = re.findall(r"(?:\$[^$]*\$|[^\s$])+", cell.text.replace(WORD_BREAK, " ")) or [""]
    return 1.4 * max(map(_text_width, words)) + 2, _text_width(cell.text) + 2


def _height(cell: Cell) -> float:
    if cell.formula is not None:
        return cell.formula.height(cell.width or 1e9)
    return 13 * (1.3 * _text_width(cell.text) // cell.width + 1 if cell.width else 1) + 6


def arranged(
    rows: Sequence[Sequence[Any]], line_width: float, as_text: Callable[[Any], Latex]
) -> tuple[list[list[list[Cell]]], float]:
    """The rows of cells, cut into parts, and the table's width."""

    def is_text(value: Any) -> bool:
        return value is None or isinstance(value, str | tuple)

    count = len(rows[0])
    rich = [j for j in range(count) if not all(is_text(row[j]) or is_scalar(row[j]) for row in rows)]
    room = line_width - COLUMN_GAP * count
    share = max((room - 75 * (count - len(rich))) / max(len(rich), 1), 150)
    cells = [
        [Cell(as_text(x)) if is_text(x) else Cell(Latex(), formula(x, "", share)) for x in row]
        for row in rows
    ]
    columns = [[_widths(cell) for cell in column] for column in zip(*cells, strict=True)]
    least = [max(low for low, _ in column) for column in columns]
    natural = [max(high for _, high in column) for column in columns]
    wanted = [max(high - low, 0) for low, high in zip(least, natural, strict=True)]
    stretch = min(
        1.0, max(room - sum(least), 0.2 * sum(wanted) if sum(wanted) < 400 else 80) / (sum(wanted) or 1)
    )
    widths = [low + stretch * more for low, more in zip(least, wanted, strict=True)]
    parts: list[list[list[Cell]]] = [[]]
    used = 0.0
    for row in cells:
        for cell, room_for_it in zip(row, widths, strict=True):
            wraps = (
                cell.formula.running_width or sum(len(e.lines) for e in cell.formula.equations) > 1
                if cell.formula
                else _widths(cell)[1] > room_for_it + 1
            )
            cell.width = round(room_for_it) if wraps else 0
        height = max(map(_height, row)) + 4
        if len(parts[-1]) > 1 and used + height > PAGE_HEIGHT:
            parts.append([])
            used = 0.0
        parts[-1].append(row)
        used += height
    return parts, sum(widths) + COLUMN_GAP * count
