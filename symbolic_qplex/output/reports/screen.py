"""Print answers as they come, and in their usual order where that costs no more than a moment."""

from __future__ import annotations

import time
from collections.abc import Callable

from ...readers.items import PARAGRAPHS
from ..records import Derivation, Rank

HOLD = 1.0  # seconds for which an answer may wait for one that belongs above it
FIRST = 2.4  # seconds after the start, from which the first answer waits for nothing

_JOINED = {PARAGRAPHS.index("means"): PARAGRAPHS.index("answers")}  # with no blank line between them


class Screen:
    """Hands the lines of a derivation to `say`, each once. Paragraphs stand apart if it `is_spaced`."""

    def __init__(
        self, found: Derivation, say: Callable[[list[str]], None], start: float, *, is_spaced: bool
    ) -> None:
        self.found, self.say, self.start, self.is_spaced = found, say, start, is_spaced
        self.since: dict[Rank, float] = {}
        self.printed: set[Rank] = set()
        self.paragraph = 0

    def update(self, awaited: Rank | None) -> None:
        """Print what stands above the first answer that is still `awaited`, or has waited long enough."""
        now, waiting = time.monotonic(), sorted(self.found.lines.keys() - self.printed)
        for rank in waiting:
            self.since.setdefault(rank, now)
        if now > self.start + FIRST and not any(rank[1:] for rank in self.printed):
            awaited = None
        due = [
            rank for rank in waiting if awaited is None or rank <= awaited or now > self.since[rank] + HOLD
        ]
        for rank in waiting:
            if due and rank <= due[-1]:
                self.show(PARAGRAPHS[rank[0]], self.found.lines[rank].lines)
                self.printed.add(rank)

    def show(self, paragraph: str, lines: list[str]) -> None:
        """Print some lines of a paragraph."""
        if lines:
            number = _JOINED.get(PARAGRAPHS.index(paragraph), PARAGRAPHS.index(paragraph))
            self.say([""] * (self.is_spaced and number != self.paragraph) + lines)
            self.paragraph = number
