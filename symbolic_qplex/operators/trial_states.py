"""Check identities between operators on two seeded product states, with no reordering.

Each site's letters act on a short vector of integers: in the basis (a†)**n |0>, a† shifts and a multiplies by
n, so nothing is truncated. A fermion carries its Jordan-Wigner string. Two different polynomials differ
between almost all such states.
"""

from __future__ import annotations

import functools
import random
from collections.abc import Iterable

from flint import acb, fmpq

from ..representation.reference.in_numbers import Mismatch, Numbers
from .heisenberg import Terms
from .words import BOSON, LOWER, RAISE, Site, Word, Words, Z, adjoint, multiplied

LEVELS = 24  # of a boson's trial vector, so that no monomial of a modest degree annihilates it

_STRING = "s"
Numeric = list[tuple[Word, acb]]


@functools.lru_cache(maxsize=1 << 14)
def _on_site(site: Site, letters: tuple[str, ...]) -> fmpq:
    """<u| letters |v> / <u|v>, for this site's own u and v."""
    rng, top = random.Random(site.order), LEVELS if site.kind == BOSON else 2
    vector = {n: rng.randrange(1, 99) for n in range(top)}
    bra = [rng.randrange(1, 99) for _ in range(top + 4 * len(letters))]
    norm = sum(bra[n] * x for n, x in vector.items())
    for letter in reversed(letters):
        if letter == RAISE:
            vector = {n + 1: x for n, x in vector.items() if site.kind == BOSON or not n}
        elif letter == LOWER:
            vector = {n - 1: x * n for n, x in vector.items() if n}
        else:
            vector = {n: x if (n == 1) == (letter == Z) else -x for n, x in vector.items()}
    return fmpq(sum(bra[n] * x for n, x in vector.items()), norm)


def element(word: Word, fermions: Iterable[Site]) -> fmpq:
    """The word between the two states. `fermions` are all those that there are."""
    letters: dict[Site, list[str]] = {}
    for site, letter in word:
        letters.setdefault(site, []).append(letter)
        if site.is_fermion:
            for earlier in fermions:
                if earlier < site:
                    letters.setdefault(earlier, []).append(_STRING)
    value = fmpq(1)
    for site, own in letters.items():
        value *= _on_site(site, tuple(own))
    return value


def in_numbers(words: Words, numbers: Numbers) -> Numeric:
    """The words with the values of their coefficients."""
    return [(word, numbers.value(coefficient)) for word, coefficient in words.items()]


def sandwiches(terms: Terms, numbers: Numbers) -> list[list[tuple[Word, Word, acb]]]:
    """The adjoint master equation as a sum of left A right, in groups that vanish where they miss A."""
    groups = [
        [(h, (), acb(0, 1) * x), ((), h, acb(0, -1) * x)] for h, x in in_numbers(terms.hamiltonian, numbers)
    ]
    for (m, n), rate in terms.rates.items():
        for a, x in adjoint(terms.jumps[n]).items():
            for b, y in terms.jumps[m].items():
                ((both, weight),) = in_numbers(multiplied({a: x * rate}, {b: y}), numbers)
                groups.append([(a, b, weight), (both, (), -weight / 2), ((), both, -weight / 2)])
    return groups


def require_zero(terms: Numeric, fermions: Iterable[Site], tolerance: float) -> None:
    """Refuse unless the sum vanishes between the two states, relative to the size of its terms."""
    values = [weight * element(word, fermions) for word, weight in terms]
    if sum(values, acb(0)).abs_lower() > tolerance * sum(value.abs_upper() for value in values):
        raise Mismatch("an equation in normal order differs from the operators as they were written.")
