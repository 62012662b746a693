"""The algebra of normally ordered monomials in bosons, fermions and spins.

A monomial lists (site, p, q) in the order of the sites, for the product of the factors a†**p a**q. On a spin,
(1, 0) is σ+, (0, 1) is σ-, and (1, 1) is σz. The monomials are a basis of the operators, so equal operators
have equal coefficients. Different sites commute, but for two fermions, which anticommute.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping

from flint import fmpq

from .words import FERMION, LOWER, RAISE, SPIN, Site, Word, Z

Powers = tuple[int, int]
Monomial = tuple[tuple[Site, int, int], ...]
Combination = dict[Monomial, fmpq]

_POWERS = {RAISE: (1, 0), LOWER: (0, 1), Z: (1, 1)}
_UP, _DOWN, _SIGMA_Z, _ONE = (1, 0), (0, 1), (1, 1), (0, 0)
_HALF = fmpq(1, 2)
_SPIN_PRODUCTS: dict[tuple[Powers, Powers], dict[Powers, fmpq | int]] = {
    (_UP, _DOWN): {_ONE: _HALF, _SIGMA_Z: _HALF},
    (_DOWN, _UP): {_ONE: _HALF, _SIGMA_Z: -_HALF},
    (_SIGMA_Z, _UP): {_UP: 1},
    (_UP, _SIGMA_Z): {_UP: -1},
    (_SIGMA_Z, _DOWN): {_DOWN: -1},
    (_DOWN, _SIGMA_Z): {_DOWN: 1},
    (_SIGMA_Z, _SIGMA_Z): {_ONE: 1},
}


@functools.cache
def _on_one_site(kind: int, first: Powers, second: Powers) -> dict[Powers, fmpq | int]:
    """By Wick's theorem: a sum over the number k of pairs of a with a† that are contracted."""
    if kind == SPIN:
        return _SPIN_PRODUCTS.get((first, second), {})
    (p, q), (r, s) = first, second
    terms = {
        (p + r - k, q + s - k): math.comb(q, k) * math.comb(r, k) * math.factorial(k)
        for k in range(min(q, r) + 1)
    }
    if kind == FERMION:
        return {(a, b): x * (-1) ** (q * r - (p + r - a)) for (a, b), x in terms.items() if a < 2 and b < 2}
    return dict(terms)


def odd_sites(monomial: Monomial) -> list[Site]:
    """Those on which it has a single fermion operator."""
    return [site for site, p, q in monomial if p != q and site.kind == FERMION]


def simplest_first(monomial: Monomial) -> tuple[int, int, list[tuple[Site, int, int]]]:
    """A key for sorting, by which a comes before a†, and a† b before b† a."""
    return len(monomial), sum(p for _, p, _ in monomial), [(site, q, p) for site, p, q in monomial]


def product(first: Monomial, second: Monomial) -> Combination:
    """The product of two monomials."""
    exchanges = sum(a > b for a in odd_sites(first) for b in odd_sites(second))
    factors = {site: (p, q) for site, p, q in first}
    shared = []
    for site, p, q in second:
        if site in factors:
            shared.append([(site, *x) for x in _on_one_site(site.kind, factors[site], (p, q)).items()])
        factors[site] = (p, q)
    found: Combination = {}
    order = sorted(factors)
    for choice in itertools.product(*shared):
        factors.update((site, powers) for site, powers, _ in choice)
        monomial = tuple((site, *factors[site]) for site in order if factors[site] != _ONE)
        found[monomial] = math.prod((x for _, _, x in choice), start=fmpq((-1) ** exchanges))
    return found


def times(first: Mapping[Monomial, fmpq], second: Mapping[Monomial, fmpq]) -> Combination:
    """The product of two combinations."""
    found: Combination = {}
    for (a, x), (b, y) in itertools.product(first.items(), second.items()):
        for monomial, weight in product(a, b).items():
            found[monomial] = found.get(monomial, 0) + x * y * weight
    return {monomial: weight for monomial, weight in found.items() if weight}


def commutator(first: Monomial, second: Monomial) -> Combination:
    """The commutator of two monomials."""
    found = product(first, second)
    for monomial, weight in product(second, first).items():
        found[monomial] = found.get(monomial, 0) - weight
    return {monomial: weight for monomial, weight in found.items() if weight}


def of_word(word: Word) -> Combination:
    """A word in normal order."""
    letters: list[Combination] = [{((site, *_POWERS[letter]),): fmpq(1)} for site, letter in word]
    return functools.reduce(times, letters, {(): fmpq(1)})


def adjoint(monomial: Monomial) -> tuple[Monomial, int]:
    """The Hermitian conjugate, as a monomial and a sign."""
    return tuple((site, q, p) for site, p, q in monomial), (-1) ** math.comb(len(odd_sites(monomial)), 2)


def as_word(monomial: Monomial) -> Word:
    """Its letters, site by site."""
    letters: list[tuple[Site, str]] = []
    for site, p, q in monomial:
        is_z = site.kind == SPIN and p == q
        letters += [(site, Z)] if is_z else [(site, RAISE)] * p + [(site, LOWER)] * q
    return tuple(letters)


def as_printed(monomial: Monomial) -> tuple[Word, int]:
    """The word with creation operators first and spins last, and the sign that makes it the monomial."""
    word = tuple(
        sorted(as_word(monomial), key=lambda x: (x[0].kind == SPIN, x[0].kind != SPIN and x[1] == LOWER))
    )
    return word, int(of_word(word)[monomial])
