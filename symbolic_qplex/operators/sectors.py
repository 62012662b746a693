"""Operators as matrices on some basis states: on all that an initial state reaches, or on a truncated space.

A basis state is its numbers of quanta. Where no term raises them without end, the states that H, each jump L
and each L†L lead to span a space that the density matrix never leaves. The model on that sector is exact.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp

from ..budget import checkpoint
from ..errors import QplexError
from ..frames.internal import with_subsystems
from ..representation.generator import Generator
from ..representation.internal import build, stored
from ..representation.maps.liouvillian import MAX_DIM, Lindbladian
from ..representation.reference.as_given import Entries
from . import words
from .heisenberg import Terms
from .words import BOSON, LOWER, RAISE, SPIN, Site, Word, Words

Ket = tuple[int, ...]


class Space:
    """The span of some basis states of some sites."""

    def __init__(self, sites: Sequence[Site], kets: Iterable[Ket] = ()) -> None:
        self.sites, self.place = list(sites), {site: k for k, site in enumerate(sites)}
        self.kets = {ket: k for k, ket in enumerate(kets)}

    @property
    def dim(self) -> int:
        """At least 2, as a generator needs. A second state is then never reached."""
        return max(len(self.kets), 2)

    def _applied(self, word: Word, ket: Ket) -> tuple[Ket, int, int] | None:
        """The image, its sign and the square of its amplitude; None if the word annihilates the state."""
        quanta, sign, square = list(ket), 1, 1
        for site, letter in reversed(word):
            n = quanta[k := self.place[site]]
            if letter not in (RAISE, LOWER):
                sign *= 2 * n - 1
                continue
            if (letter == LOWER and not n) or (letter == RAISE and n and site.kind != BOSON):
                return None
            quanta[k] += 1 if letter == RAISE else -1
            square *= max(n, quanta[k])
            if site.is_fermion:
                sign *= (-1) ** sum(
                    x for x, other in zip(quanta[:k], self.sites, strict=False) if other.is_fermion
                )
        return tuple(quanta), sign, square

    def image(self, operator: Words, ket: Ket) -> dict[Ket, sp.Expr]:
        """The operator on one basis state, with no cut-off."""
        checkpoint()
        terms: dict[Ket, list[sp.Expr]] = {}
        for word, coefficient in operator.items():
            if (found := self._applied(word, ket)) is not None:
                terms.setdefault(found[0], []).append(coefficient * (found[1] * sp.sqrt(found[2])))
        sums = {other: sp.Add(*values) for other, values in terms.items()}
        return {other: value for other, value in sums.items() if value != 0}

    def matrix(self, operator: Words) -> sp.ImmutableSparseMatrix:
        """The operator's entries between these states."""
        entries = {
            (self.kets[other], j): value
            for ket, j in self.kets.items()
            for other, value in self.image(operator, ket).items()
            if other in self.kets
        }
        return sp.ImmutableSparseMatrix(self.dim, self.dim, entries)

    def generator(self, terms: Terms, is_exact: bool, time: sp.Symbol | None = None) -> Generator:
        """The master equation on these states."""
        count = len(terms.jumps)
        rates = sp.ImmutableSparseMatrix(count, count, terms.rates) if count else None
        jumps = [self.matrix(jump) for jump in terms.jumps]
        hamiltonian = self.matrix(terms.hamiltonian)
        if not is_exact:
            hamiltonian = (hamiltonian + self.matrix(words.adjoint(terms.hamiltonian))) / 2
        found = Generator.from_gksl(hamiltonian, jumps, rates=rates, time=time)
        return build(Generator, stored(found).given, found.frame, found.frame, is_exact)


def reached(terms: Terms, sites: Sequence[Site], starts: Iterable[Ket]) -> Space | None:
    """The sector of some states; None if it has more than a generator can hold."""
    space = Space(sites)
    adjoints = [words.adjoint(jump) for jump in terms.jumps]

    def successors(ket: Ket) -> Iterator[Ket]:
        yield from space.image(terms.hamiltonian, ket)
        for m, n in terms.rates:
            for other in space.image(terms.jumps[m], ket):
                yield other
                yield from space.image(adjoints[n], other)

    found = list(seen := dict.fromkeys(starts))
    for ket in found:  # the list grows meanwhile
        found += (new := [other for other in dict.fromkeys(successors(ket)) if other not in seen])
        seen.update(dict.fromkeys(new))
        if len(found) > MAX_DIM:
            return None
    return Space(sites, sorted(found, key=lambda ket: (sum(ket), ket)))


def truncated(sites: Sequence[Site], levels: Mapping[Site, int]) -> Space:
    """The tensor product of the sites. A spin is up first, as in SymPy and QuTiP."""
    if (dim := math.prod(levels.get(site, 2) for site in sites)) > MAX_DIM:
        raise QplexError(f"the truncated model has dimension {dim:,}, and a generator's limit is {MAX_DIM}.")
    ranges = [(1, 0) if site.kind == SPIN else range(levels.get(site, 2)) for site in sites]
    return Space(sites, itertools.product(*ranges))


def with_top_levels(
    terms: Terms, generator: Generator, space: Space, levels: Mapping[Site, int]
) -> Generator:
    """The generator, which now knows each mode's top level, and any from which a term leads beyond that."""
    images = {
        ket: [other for operator in (terms.hamiltonian, *terms.jumps) for other in space.image(operator, ket)]
        for ket in space.kets
    }

    def top(place: int, count: int) -> Entries:
        kets = (x for x in space.kets if x[place] == count - 1 or any(y[place] >= count for y in images[x]))
        return {(k, k): sp.S.One for k in (space.kets[ket] for ket in kets)}

    tops = tuple((site.name, top(space.place[site], count)) for site, count in levels.items())
    old = stored(generator).given
    assert isinstance(old, Lindbladian)
    new = Lindbladian(old.hamiltonian, old.jumps, old.timing, old.original._replace(tops=tops))
    frame = with_subsystems(generator.frame, [levels.get(site, 2) for site in space.sites])
    return build(Generator, new, frame, frame, generator.is_exact)
