"""Warn where a result populates the top level of an oscillator that `MasterEquation.truncate` has cut off."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from ...errors import warn
from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.numerics import balls
from ..dynamics.evolution import Evolution
from ..maps.composition import Chain, compose
from ..maps.liouvillian import Liouvillian
from ..maps.tree import Explicit, Map, Solved
from ..reference.as_given import Entries

THRESHOLD = 1e-4
SHARES = (0, sp.Rational(17, 71), sp.Rational(41, 71), 1)  # of an evolution's time; no simple period fits all


def _row(top: Entries, dim: int) -> Explicit:
    return Explicit(
        Matrix.from_entries((1, dim**2), {(0, k * (dim + 1)): 1 for k, _ in top}), (1, 1), (dim, dim)
    )


def _populations(map_: Map) -> Iterator[tuple[str, Map]]:
    """Each mode's name, with the population of its top level in some state that the map passes through."""
    factors = map_.factors if isinstance(map_, Chain) else [map_]
    for k, factor in enumerate(factors):
        if isinstance(factor, Evolution) and map_.source == (1, 1) and factor.generator.tops:
            for name, top in factor.generator.tops:
                for share in SHARES:
                    steps = [replace(factor, time=factor.time * share)] if share else []
                    yield name, compose(_row(top, factor.generator.dim), *steps, *factors[k + 1 :])
        elif isinstance(factor, Solved):
            for each in factor.inputs[1:]:
                yield from _populations(each)
            if isinstance(generator := factor.inputs[0], Liouvillian) and factor.target == generator.target:
                yield from ((name, compose(_row(top, generator.dim), factor)) for name, top in generator.tops)


def _may_be_populated(population: Map) -> bool:
    """Whether any path of non-zero entries leads from the state to the top level."""
    if population.is_constant:
        return bool(population.dense)
    assert isinstance(population, Chain)
    row, evolution, *rest = population.factors
    if not (isinstance(evolution, Evolution) and (start := compose(*rest)).is_constant):
        return True
    return bool(evolution.generator.action.between(set(start.dense.rows), set(row.dense.transpose().rows)))


def _warn(name: str, amount: str) -> None:
    warn(
        f"the top level of the truncated mode {name} {amount}. The result is that of the truncated model. To "
        "see whether it holds for the oscillator, truncate at more levels and compare."
    )


def _warn_of_numbers(found: Sequence[tuple[str, float]]) -> None:
    name, largest = max(found, key=lambda pair: pair[1], default=("", 0.0))
    if largest > THRESHOLD:
        _warn(name, f"reaches a population of {largest:.2g}")


def warn_if_populated(map_: Map, point: Point) -> None:
    """With symbols left, any population counts."""
    found = []
    for name, population in _populations(map_):
        if population.free_symbols <= point.keys():
            at_point = population.subs(point) if point else population
            value = balls.converge(lambda at_point=at_point: [at_point.ball({})[0, 0] + 1], 7)[0]  # type: ignore[misc]
            found.append((name, float(abs(value - 1))))
        elif _may_be_populated(population):
            _warn(name, "is populated, by an amount that depends on the parameters")
            return
    _warn_of_numbers(found)


def watcher(map_: Map, symbols: Sequence[sp.Symbol]) -> Callable[..., None]:
    """The same for arrays of values."""
    import numpy as np

    known = [pair for pair in _populations(map_) if pair[1].free_symbols <= set(symbols)]
    functions = [(name, population.vectorised(symbols)) for name, population in known]

    def watch(*arrays: Any) -> None:
        values = ((name, np.nan_to_num(abs(function(*arrays).value))) for name, function in functions)
        _warn_of_numbers([(name, float(np.max(value, initial=0))) for name, value in values])

    return watch
