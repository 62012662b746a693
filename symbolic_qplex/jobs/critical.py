"""Find the critical times of a model, or prove saved witnesses again."""

from __future__ import annotations

import os

import sympy as sp

from ..classicality import check_witness
from ..classicality.results import Sweep
from ..classicality.sweeps import run_all
from ..errors import QplexError
from ..frames import Frame
from ..names import plain
from ..output.records import CheckedWitness
from ..progress import progress
from ..readers.witnesses import read_witnesses
from ..representation.generator import Generator


def swept_times(
    generator: Generator,
    tau: sp.Symbol,
    swept: sp.Symbol | None,
    grid: list[sp.Expr],
    families: tuple[str, ...],
    digits: int,
    seed: int,
) -> Sweep:
    """The critical times at each value of the swept parameter; at one point if there is none."""
    generators = [generator if swept is None else generator.subs({swept: value}) for value in grid]
    return Sweep(swept, grid, run_all(generators, tau, families, digits, seed, None))


def checked_witnesses(generator: Generator, path: str | os.PathLike[str]) -> list[CheckedWitness]:
    """Prove each witness in a file, without a search."""
    found = []
    for witness in read_witnesses(path):
        point = witness.values | {witness.tau: witness.lower}
        if missing := {s for s in generator.free_symbols if plain(s.name) not in map(plain, point)}:
            raise QplexError(
                f"{path}: it has values for {', '.join(map(repr, point))}, but none for the "
                f"model's {', '.join(sorted(map(str, missing)))}."
            )
        named = {plain(name): value for name, value in point.items()}
        own = {symbol: named[plain(symbol.name)] for symbol in generator.free_symbols}
        place = ", ".join(f"{name} = {value}" for name, value in point.items())
        progress.info("checking %s", place)
        try:
            verdict = check_witness(generator.subs(own), Frame(witness.effects), witness.family)
            found.append(CheckedWitness(place, witness.family, verdict.holds, verdict.reason))
        except QplexError as error:
            found.append(CheckedWitness(place, witness.family, False, f"No: {error}"))
    if not found:
        raise QplexError(f"{path}: there is no witness in it to check.")
    return found
