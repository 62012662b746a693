"""The adjoint master equation on monomials: dA/dt = i [H, A] + sum r (L† [A, L] + [L†, A] L) / 2."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from ..budget import checkpoint
from ..errors import QplexError
from ..exact.algebra.matrices.inputs import read_matrix
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.algebra.rings.scalar import Scalar
from ..exact.algebra.rings.tower import Poly
from ..exact.deciding import refusals
from ..exact.deciding.tolerance import Tolerance
from . import normal_order
from .normal_order import Combination, Monomial
from .words import BOSON, Site, Words, sites_of

MAX_MOMENTS = 1800
MAX_DEGREE = 8  # in the bosons, beyond twice that of the operators that were asked for

Polynomial = dict[Monomial, Scalar]


class Terms(NamedTuple):
    """A master equation as the user wrote it. `rates` has the entries of the Kossakowski matrix."""

    hamiltonian: Words
    jumps: tuple[Words, ...]
    rates: dict[tuple[int, int], sp.Expr]

    def coefficients(self) -> list[sp.Expr]:
        """All of them, and the rates."""
        return [*(x for each in (self.hamiltonian, *self.jumps) for x in each.values()), *self.rates.values()]

    @property
    def sites(self) -> list[Site]:
        """In tensor order."""
        return sites_of(self.hamiltonian, *self.jumps)


class NotClosed(QplexError):
    """The equations for some mean values lead to ever more of them. `first` are the earliest monomials."""

    def __init__(self, reason: str, first: Sequence[Monomial] = ()) -> None:
        super().__init__(reason)
        self.first = first


def scalars(values: Iterable[sp.Expr]) -> dict[sp.Expr, Scalar]:
    """Some coefficients over one ring, with the roots in all of them real together."""
    distinct = list(dict.fromkeys(values))
    row = read_matrix([distinct], "a coefficient").matrix if distinct else Matrix.zeros(1, 0)
    return {value: row[0, k] for k, value in enumerate(distinct)}


def _summed(terms: Iterable[tuple[Monomial, Scalar]]) -> Polynomial:
    found: Polynomial = {}
    for monomial, value in terms:
        found[monomial] = found[monomial] + value if monomial in found else value
    return {monomial: value for monomial, value in found.items() if value}


def _scaled(value: Scalar, factor: fmpq | int) -> Scalar:
    return value if factor == 1 else Scalar(value.ring, value.top * factor, value.bottom)


def in_normal_order(words: Words, known: dict[sp.Expr, Scalar] | None = None) -> Polynomial:
    """An operator, with its coefficients over a ring."""
    known = scalars(words.values()) if known is None else known
    ordered = ((normal_order.of_word(word), known[value]) for word, value in words.items())
    return _summed((m, _scaled(value, weight)) for terms, value in ordered for m, weight in terms.items())


def _adjoint(operator: Polynomial) -> Polynomial:
    turned = ((*normal_order.adjoint(monomial), value) for monomial, value in operator.items())
    return {monomial: _scaled(value.conjugate(), sign) for monomial, sign, value in turned}


def degree(monomial: Monomial) -> int:
    """The number of its boson operators."""
    return sum(p + q for site, p, q in monomial if site.kind == BOSON)


class Heisenberg:
    """The derivative of each monomial, with numerators over one denominator."""

    def __init__(self, terms: Terms, is_exact: bool) -> None:
        self.terms, known = terms, scalars(terms.coefficients())
        self.hamiltonian = _hermitian(in_normal_order(terms.hamiltonian, known), is_exact)
        self.jumps = [in_normal_order(jump, known) for jump in terms.jumps]
        self.rates = {place: known[rate] for place, rate in terms.rates.items()}
        self._rows: dict[Monomial, dict[Monomial, Poly]] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Heisenberg, (self.terms, False)

    @cached_property
    def _parts(self) -> list[tuple[Monomial | None, Monomial, Scalar]]:
        """(None, h, c) stands for c [h, A], and (a, b, c) for c (a [A, b] + [a, A] b)."""
        pairs: dict[tuple[Monomial, Monomial], Scalar] = {}
        for (m, n), rate in self.rates.items():
            for (a, x), (b, y) in itertools.product(_adjoint(self.jumps[n]).items(), self.jumps[m].items()):
                value = _scaled(rate * x * y, fmpq(1, 2))
                pairs[a, b] = pairs[a, b] + value if (a, b) in pairs else value
        unit = Scalar.of(sp.I)
        return [
            *((None, monomial, value * unit) for monomial, value in self.hamiltonian.items()),
            *((a, b, value) for (a, b), value in pairs.items() if value),
        ]

    @cached_property
    def weights(self) -> Matrix:
        """The coefficients of the parts, as a row that has the ring and denominator of every derivative."""
        return Matrix.from_entries((1, len(self._parts)), {(0, k): x[2] for k, x in enumerate(self._parts)})

    @cached_property
    def _touching(self) -> dict[Site | None, set[int]]:
        """The parts that act on each site. Those under None hold a factor that is odd in the fermions."""
        found: dict[Site | None, set[int]] = {}
        for k, (a, b, _) in enumerate(self._parts):
            for monomial in (a or (), b):
                is_odd = len(normal_order.odd_sites(monomial)) % 2
                for key in [site for site, _, _ in monomial] + [None] * is_odd:
                    found.setdefault(key, set()).add(k)
        return found

    def _images(self, monomial: Monomial) -> Iterator[tuple[int, Combination]]:
        keys: list[Site | None] = [site for site, _, _ in monomial]
        if len(normal_order.odd_sites(monomial)) % 2:
            keys.append(None)
        for k in sorted(set().union(*(self._touching.get(key, ()) for key in keys))):
            a, b, _ = self._parts[k]
            if a is None:
                yield k, normal_order.commutator(b, monomial)
            else:
                yield k, normal_order.times({a: fmpq(1)}, normal_order.commutator(monomial, b))
                yield k, normal_order.times(normal_order.commutator(a, monomial), {b: fmpq(1)})

    def row(self, monomial: Monomial) -> dict[Monomial, Poly]:
        """The numerators of the derivative."""
        if monomial not in self._rows:
            checkpoint()
            found, polys = dict[Monomial, Poly](), self.weights.rows.get(0, {})
            for k, image in self._images(monomial):
                for other, weight in image.items():
                    found[other] = found.get(other, 0) + polys[k] * weight
            self._rows[monomial] = {other: poly for other, poly in found.items() if poly}
        return self._rows[monomial]

    def derivative(self, operator: Polynomial) -> Polynomial:
        """The operator whose mean is the derivative of this one's."""
        ring, below = self.weights.ring, self.weights.denominator
        return _summed(
            (other, value * Scalar(ring, poly, below))
            for monomial, value in operator.items()
            for other, poly in self.row(monomial).items()
        )

    def closure(self, seeds: Iterable[Monomial], most: int = MAX_MOMENTS) -> list[Monomial]:
        """The identity, the seeds, and all that their derivatives lead to, in the order of discovery."""
        found = list(seen := dict.fromkeys([(), *seeds]))
        highest = 2 * max(map(degree, found)) + MAX_DEGREE
        for monomial in found:  # the list grows meanwhile
            new = sorted((x for x in self.row(monomial) if x not in seen), key=normal_order.simplest_first)
            seen.update(dict.fromkeys(new))
            found += new
            if any(degree(other) > highest for other in new):
                raise NotClosed(f"they have passed the degree {highest} in the modes", found[1:])
            if len(found) > most:
                raise NotClosed(f"they have passed {most:,} mean values", found[1:])
        return found

    @property
    def is_linear(self) -> bool:
        """Whether it has only bosons, a quadratic Hamiltonian and linear jumps."""
        return (
            all(site.kind == BOSON for site in self.terms.sites)
            and all(degree(monomial) <= 2 for monomial in self.hamiltonian)
            and all(degree(monomial) <= 1 for jump in self.jumps for monomial in jump)
        )


def _hermitian(hamiltonian: Polynomial, is_exact: bool) -> Polynomial:
    """The Hamiltonian, which must be Hermitian; without its rounding noise if it is not exact."""
    turned = _adjoint(hamiltonian)
    monomials = list(dict.fromkeys([*hamiltonian, *turned]))
    if not any(hamiltonian.get(m, Scalar.of(0)) - turned.get(m, Scalar.of(0)) for m in monomials):
        return hamiltonian
    own, other = (Matrix.of([[each.get(m, 0) for m in monomials]]) for each in (hamiltonian, turned))
    fault = "H is not Hermitian, perhaps for want of a Dagger term"
    refusals.require_equal(own, other, Tolerance.of(is_exact, own), fault, "its coefficients in normal order")
    return _summed((m, _scaled(x, fmpq(1, 2))) for each in (hamiltonian, turned) for m, x in each.items())
