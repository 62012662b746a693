"""Polynomials modulo a tower of monic relations: the arithmetic under rings and number fields.

The relations are a triangular set: each is monic in its own generator, and holds no higher one. So dividing
by each in turn, from the top down, gives the normal form.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import flint
import sympy as sp

from ....budget import OutOfReach, checkpoint
from ..expressions.atoms import Atom

Poly = Any  # flint.fmpq_mpoly

PRODUCT_WORK_PER_STEP = 10**7  # pairs of terms multiplied between two looks at the clock
MAX_TERMS = 100_000
MAX_FACTORED_TERMS = 30_000


@dataclass
class Variable:
    """A generator: `expr` is its value, and `relation`, if any, is monic of degree `degree` in it."""

    atom: Atom
    expr: sp.Expr
    is_number: bool
    relation: Poly = None
    degree: int = 0
    scale: Poly = None  # the generator is the atom times this, which makes its relation monic


class Tower:
    """Polynomials in `variables`, the last of which is i, modulo `relations`."""

    def __init__(self, variables: list[Variable]) -> None:
        self.variables = variables
        self.context = flint.fmpq_mpoly_ctx.get(("g", len(variables)), "lex")
        self.gens = self.context.gens()
        self.zero, self.one = self.context.constant(0), self.context.constant(1)
        self.relations: list[Poly] = []

    def used(self, polys: Iterable[Poly], *, closed: bool = False) -> list[int]:
        """The generators that occur; if `closed`, also those in their relations."""
        found = {i for poly in polys for i, degree in enumerate(poly.degrees()) if degree > 0}
        if closed:
            for index, variable in enumerate(self.variables):
                if index in found and variable.relation is not None:
                    found.update(self.used([variable.relation]))
        return sorted(found)

    def is_number(self, poly: Poly) -> bool:
        """Whether the polynomial holds algebraic numbers only."""
        return poly.is_constant() or all(self.variables[i].is_number for i in self.used([poly]))

    def reduce(self, poly: Poly) -> Poly:
        """The normal form."""
        for relation in self.relations:
            poly = poly % relation
        return poly

    def mul(self, a: Poly, b: Poly) -> Poly:
        """The product in normal form."""
        return self.reduce(bounded_product(a, b))

    def power(self, base: Poly, exponent: int) -> Poly:
        """A non-negative power in normal form."""
        if exponent <= 1:
            return base if exponent else self.one
        half = self.power(base, exponent // 2)
        square = self.mul(half, half)
        return self.mul(square, base) if exponent % 2 else square

    def conjugate(self, poly: Poly) -> Poly:
        """The image under i -> -i."""
        return 2 * (poly % self.gens[-1]) - poly


def bounded_product(a: Poly, b: Poly) -> Poly:
    """The product without reduction, in steps short enough for a time budget."""
    work = len(a) * len(b)
    if work <= 10_000:
        return a * b
    checkpoint()
    step = max(1, PRODUCT_WORK_PER_STEP // len(b))
    result = a * b if step >= len(a) else a.context().constant(0)
    terms = list(a.terms()) if step < len(a) else []
    for start in range(0, len(terms), step):
        checkpoint()
        result += a.context().from_dict(dict(terms[start : start + step])) * b
        if len(result) > MAX_TERMS:
            break
    if len(result) > MAX_TERMS:
        raise OutOfReach(f"a polynomial has grown past the limit of {MAX_TERMS:,} terms")
    return result


def bounded_factors(poly: Poly) -> list[tuple[Poly, int]]:
    """The irreducible factors, unless finding them could outlast any budget."""
    checkpoint()
    if len(poly) > MAX_FACTORED_TERMS:
        raise OutOfReach(f"a polynomial to be factored has more than {MAX_FACTORED_TERMS:,} terms")
    return [(factor, int(count)) for factor, count in poly.factor()[1]]
