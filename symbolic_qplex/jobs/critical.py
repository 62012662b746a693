"""Find the critical times of a model, or prove saved witnesses again, as a worker does it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from ..budget import OutOfReach
from ..classicality import check_witness
from ..classicality.critical import by_family
from ..classicality.drive_and_noise import Dynamics, require_settings
from ..classicality.search_results import Sweep
from ..errors import QplexError
from ..frames import Frame
from ..names import plain
from ..output import plots
from ..output.records import CheckedWitness, FoundTime
from ..output.reports import critical
from ..output.typeset import latex
from ..output.typeset.rendering import Folder
from ..progress import progress
from ..readers.witnesses import Witness, read_witnesses
from ..representation.generator import Generator


@dataclass(frozen=True)
class Search:
    """The critical times at each value of the swept parameter; at one point if there is none."""

    generator: Generator
    tau: sp.Symbol
    swept: sp.Symbol | None
    grid: list[sp.Expr]
    families: tuple[str, ...]
    digits: int
    seed: int

    def _at(self, k: int) -> Generator:
        return self.generator if self.swept is None else self.generator.subs({self.swept: self.grid[k]})

    def validate(self) -> None:
        """Refuse before the work what shows at the two ends of the sweep."""
        require_settings(self.digits, self.seed)
        for k in {0, len(self.grid) - 1}:
            Dynamics.of(self._at(k), self.tau)

    def point(self, k: int) -> Iterator[FoundTime]:
        """Those at one point, family by family."""
        for result in by_family(self._at(k), self.tau, self.families, self.digits, self.seed):
            yield FoundTime(result, str(result), critical.result_as_json(result, witnesses=True))

    def table(self, sweep: Sweep, templates: Folder) -> Iterator[latex.Latex]:
        """The table of those that were found."""
        yield critical.table(sweep, "Critical times.", templates)

    def figure(self, sweep: Sweep, title: str) -> Iterator[bytes]:
        """Their plot."""
        yield plots.as_pdf(critical.figure({title: sweep}))


class Recheck:
    """The witnesses in a file, to be proved without a search."""

    def __init__(self, generator: Generator, path: str | os.PathLike[str]) -> None:
        self.generator, self.witnesses = generator, read_witnesses(path)
        if not self.witnesses:
            raise QplexError(f"{path}: there is no witness in it to check.")
        for point in map(_point, self.witnesses):
            if missing := {s for s in generator.free_symbols if plain(s.name) not in map(plain, point)}:
                raise QplexError(
                    f"{path}: it has values for {', '.join(map(repr, point))}, but none for the "
                    f"model's {', '.join(sorted(map(str, missing)))}."
                )

    def undecided(self, k: int, reason: str) -> CheckedWitness:
        """The record of one that is neither proved nor refuted."""
        return CheckedWitness(
            _place(self.witnesses[k]), self.witnesses[k].family, None, f"Undecided: {reason}"
        )

    def verdicts(self) -> Iterator[CheckedWitness]:
        """One for each witness, in the file's order."""
        for k, witness in enumerate(self.witnesses):
            named, place = {plain(name): value for name, value in _point(witness).items()}, _place(witness)
            own = {symbol: named[plain(symbol.name)] for symbol in self.generator.free_symbols}
            progress.info("checking %s", place)
            try:
                verdict = check_witness(self.generator.subs(own), Frame(witness.effects), witness.family)
                checked = CheckedWitness(place, witness.family, verdict.holds, str(verdict.reason))
            except OutOfReach as error:
                checked = self.undecided(k, str(error))
            except QplexError as error:
                checked = CheckedWitness(place, witness.family, False, f"No: {error}")
            yield checked


def _point(witness: Witness) -> dict[str, sp.Expr]:
    return witness.values | {witness.tau: witness.lower}


def _place(witness: Witness) -> str:
    return ", ".join(f"{name} = {value}" for name, value in _point(witness).items())
