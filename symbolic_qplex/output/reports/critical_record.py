"""The record of `qplex critical`, which fills point by point and family by family."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from ...classicality.search_results import NAMES, Sweep
from ...readers.witnesses import FORMAT
from ..records import FoundTime
from .critical import point_as_json


@dataclass
class Times:
    """`found` has the critical times at each point of the grid. `missing` says why others are not here."""

    name: str
    tau: sp.Symbol
    seed: int
    values: dict[sp.Symbol, sp.Expr]
    swept: sp.Symbol | None
    grid: list[sp.Expr]
    families: tuple[str, ...]
    found: list[dict[str, FoundTime]] = field(init=False)
    missing: dict[str, str] = field(default_factory=dict)
    _point: int = 0  # the one that is being printed
    _printed: int = 0  # of its families

    def __post_init__(self) -> None:
        self.found = [{} for _ in self.grid]

    def _title(self, k: int) -> str:
        return self.name if self.swept is None else f"{self.swept} = {self.grid[k]}"

    def close(self, cause: str) -> None:
        """Name what has not been found. Points are taken in order, so most of those stand at the end."""
        reached = 1 + max((k for k, found in enumerate(self.found) if found), default=0)
        for k, found in enumerate(self.found[:reached]):
            if rest := [NAMES[family] for family in self.families if family not in found]:
                self.missing[f"{self._title(k)}, over {' and '.join(rest)}"] = f"{cause}."
        if reached < len(self.grid):
            self.missing[f"{self._title(reached)}, and every later point"] = f"{cause}."

    def lines(self, *, is_last: bool) -> Iterator[str]:
        """Those that have not been printed yet. Until the last call, a point waits for those before it."""
        while self._point < len(self.grid):
            texts = [each.text for each in self.found[self._point].values()]
            if texts and not self._printed:
                yield self._title(self._point)
            yield from (f"  {text}" for text in texts[self._printed :])
            self._printed = len(texts)
            if len(texts) < len(self.families) and not is_last:
                return
            self._point, self._printed = self._point + 1, 0
        yield from (f"out of reach: {name}: {reason}" for name, reason in self.missing.items())

    def sweep(self, least: int) -> Sweep:
        """The points that have the times of at least so many families."""
        kept = [k for k, found in enumerate(self.found) if len(found) >= least]
        results = [{family: each.result for family, each in self.found[k].items()} for k in kept]
        return Sweep(self.swept, [self.grid[k] for k in kept], results)

    def as_json(self) -> dict[str, Any]:
        """The content of witnesses.json."""
        return {
            "format": FORMAT,
            "name": self.name,
            "tau": str(self.tau),
            "seed": self.seed,
            "values": {str(symbol): str(value) for symbol, value in self.values.items()},
            "points": [
                point_as_json(self.swept, value, {family: each.data for family, each in found.items()})
                for value, found in zip(self.grid, self.found, strict=True)
                if found
            ],
            "out_of_reach": self.missing,
        }
