"""Arrange a polynomial in few operations: factored, collected by a variable, or with a square completed.

This is a memoised search over multivariate Horner schemes, with factoring at every level. The cost imitates
SymPy's `count_ops`. The search runs on FLINT polynomials and light trees, and only the winner is built in
SymPy. It is bounded by counts and not by time, so the form does not depend on the machine.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from ....budget import checkpoint
from ..rings.ring import to_sympy
from ..rings.tower import Poly

MAX_THOROUGH_STEPS = 80  # polynomials for which every variable is tried; the rest try the commonest
MAX_RESCALED_TERMS = 6
TIE = 1 / 1024  # the cost of each mention of a variable, which only breaks ties


class Product(NamedTuple):
    """number * monomial * powers of sums. The cost ignores the sign, as a - b costs no more than a + b."""

    cost: float
    number: fmpq
    exponents: tuple[int, ...]
    sums: tuple[tuple[Sum, int], ...] = ()


class Sum(NamedTuple):
    """A sum of products, and its cost in operations."""

    cost: float
    terms: tuple[Product, ...]


def _sum(terms: Sequence[Product]) -> Sum:
    all_negative = all(term.number < 0 for term in terms)
    return Sum(sum(term.cost for term in terms) + len(terms) - 1 + all_negative, tuple(terms))


def _cost(option: Product | Sum) -> float:
    return option.cost


def with_usual_sign(poly: Poly) -> Poly:
    """The polynomial or its negative, by a fixed rule, so that a factor looks the same wherever it stands.

    The constant term is made positive, as in 1 - x, or else the leading term, as in a - b.
    """
    has_constant = not any(poly.monomial(len(poly) - 1))
    return poly if poly.coefficient(len(poly) - 1 if has_constant else 0) > 0 else -poly


class Arranger:
    """For polynomials whose variables stand for `values`. `merge` writes a product of exponentials as one."""

    def __init__(self, values: Sequence[sp.Expr], merge: Callable[[sp.Expr], sp.Expr]) -> None:
        self.values, self.merge = values, merge
        self.is_below = [bool(value.is_Pow and value.exp.is_negative) for value in values]
        self.weights = [sp.count_ops(x) - below for x, below in zip(values, self.is_below, strict=True)]
        self.none = (0,) * len(values)
        self._products: dict[str, Product] = {}
        self._sums: dict[str, Sum] = {}

    def _product(
        self, number: fmpq, exponents: Sequence[int], sums: Sequence[tuple[Sum, int]] = ()
    ) -> Product:
        used = [k for k, e in enumerate(exponents) if e]
        above = sum(not self.is_below[k] for k in used) + len(sums)
        count = len(used) + len(sums) + (abs(number.p) != 1 or not above) + (number.q != 1)
        powers = sum(exponents[k] > 1 and not isinstance(self.values[k], sp.exp) for k in used)
        inside = sum(self.weights[k] + TIE for k in used) + sum(part.cost + (n > 1) for part, n in sums)
        return Product(count - 1 + powers + inside, number, tuple(map(int, exponents)), tuple(sums))

    def product(self, poly: Poly) -> Product:
        """The best way to write the polynomial as one term."""
        if len(poly) == 1:
            return self._product(poly.coefficient(0), poly.monomial(0))
        if (key := str(poly)) not in self._products:
            checkpoint()
            monomial = poly.term_content()
            rest = poly / monomial
            factors = [(with_usual_sign(factor), int(n)) for factor, n in rest.factor()[1]]
            options = (
                [factors]
                if len(factors) == 1 and factors[0][1] == 1
                else [[(with_usual_sign(rest), 1)], factors]
            )
            self._products[key] = min(
                (found for option in options for found in self._scalings(rest, monomial.monomial(0), option)),
                key=_cost,
            )
        return self._products[key]

    def _scalings(
        self, whole: Poly, exponents: Sequence[int], factors: list[tuple[Poly, int]]
    ) -> Iterator[Product]:
        """The product of the factors, with a few choices of the number that is pulled out of the longest.

        That factor stays as it is, or is scaled so that its commonest or its last coefficient is ±1.
        """
        *others, (last, power) = sorted(factors, key=lambda pair: len(pair[0]))
        sizes = Counter(abs(c) for c in last.coeffs())
        scales = [fmpq(1), sizes.most_common(1)[0][0], abs(last.coefficient(len(last) - 1))]
        for scale in dict.fromkeys(scales if len(last) <= MAX_RESCALED_TERMS else scales[:1]):
            parts, number = [*others, (last / scale, power)], whole.leading_coefficient()
            for factor, n in parts:
                number /= factor.leading_coefficient() ** n
            yield self._product(number, exponents, [(self.sum(factor), n) for factor, n in parts])

    def _terms(self, poly: Poly) -> tuple[Product, ...]:
        """The polynomial as part of a sum."""
        whole = self.product(poly)
        spread = self.sum(poly) if len(poly) > 1 and not any(whole.exponents) else None
        return spread.terms if spread is not None and spread.cost <= whole.cost else (whole,)

    def sum(self, poly: Poly) -> Sum:
        """The best way to write a polynomial of several terms as a sum."""
        if (key := str(poly)) not in self._sums:
            self._sums[key] = _sum([self._product(c, exponents) for exponents, c in poly.terms()])
            if len(poly) > 2:
                self._sums[key] = min([self._sums[key], *self._splits(poly)], key=_cost)
        return self._sums[key]

    def _splits(self, poly: Poly) -> Iterator[Sum]:
        """The polynomial as various sums: collected by each variable, or with a square completed in it."""
        terms, context = list(poly.terms()), poly.context()
        counts = Counter(k for exponents, _ in terms for k, e in enumerate(exponents) if e)
        useful = [k for k in counts if len({exponents[k] for exponents, _ in terms}) > 1]
        useful.sort(key=lambda k: -(counts[k] - 1) * (1 + self.weights[k]))
        is_thorough = len(self._sums) < MAX_THOROUGH_STEPS
        for k in useful if is_thorough else useful[:1]:
            groups: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
            for exponents, c in terms:
                groups[int(exponents[k])][exponents] = c
            parts = {power: context.from_dict(group) for power, group in sorted(groups.items())}
            yield _sum([term for part in parts.values() for term in self._terms(part)])
            if len(parts) > 2 and 0 in parts and is_thorough:
                yield _sum([*self._terms(parts[0]), self.product(poly - parts[0])])
            top = max(parts)
            if top % 2 == 0 and parts.keys() == {0, top // 2, top} and parts[top].total_degree() == top:
                power, lead = context.gen(k) ** (top // 2), parts[top].leading_coefficient()
                square = (power + parts[top // 2] / power / (2 * lead)) ** 2 * lead
                if 0 < len(rest := poly - square) < len(parts[0]):
                    yield _sum([self.product(square), *self._terms(rest)])

    def factors(self, found: Product) -> list[sp.Expr]:
        """All but the number, in SymPy."""
        powers = [value**e for value, e in zip(self.values, found.exponents, strict=True) if e]
        growth = sp.Add(*(x.exp for x in powers if isinstance(x, sp.exp)))
        sums = [sp.Add(*map(self.built, part.terms)) ** n for part, n in found.sums]
        return [*(x for x in powers if not isinstance(x, sp.exp)), self.merge(growth), *sums]

    def built(self, found: Product) -> sp.Expr:
        """The term in SymPy."""
        return sp.Mul(to_sympy(found.number), *self.factors(found))
