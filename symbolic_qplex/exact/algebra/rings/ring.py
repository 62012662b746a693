"""Polynomial rings over the rationals whose generators stand for atoms, with their relations.

The generators form a tower: each algebraic one has a monic relation over those below it. In
lexicographic order these relations are a Gröbner basis, so a remainder is a normal form, and a zero
remainder proves an identity. For algebraic numbers the relations are irreducible, and the converse
holds too. Every generator but i is treated as real: see `realness`.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import flint
import sympy as sp
from flint import fmpq

from ....budget import checkpoint
from ....errors import QplexError
from ..expressions.atoms import (
    IMAGINARY_UNIT,
    MAX_CYCLOTOMIC_ORDER,
    Atom,
    Operation,
    Tree,
    atoms_of,
    decompose,
    value_of,
)
from ..expressions.symbols import by_name
from . import numberfield
from .tower import Poly, Tower, Variable

Fraction = tuple[Poly, Poly]

MAX_MULTIPLE = 48  # cos(n x) is written through cos(x) and sin(x) up to this n

INDETERMINATE = Atom("plain", sp.Dummy("x", real=True, dummy_index=2006_13728))


def _is_cyclotomic(atom: Atom) -> bool:
    """Whether the atom is a cosine or sine of a multiple of π / n, for an n within the limit."""
    order = sp.pi / atom.key if atom.kind in ("cos", "sin") and atom.key.has(sp.pi) else sp.S.Zero
    return bool(order.is_Integer and 1 < order <= MAX_CYCLOTOMIC_ORDER)


@lru_cache(maxsize=4096)
def _level(atom: Atom) -> tuple[bool, int]:
    """Whether the atom is not an algebraic number, and its height in the tower."""
    if atom.kind == "root" and atom.key.is_Integer:
        return False, 1 if atom.key < 1 << 32 else 4
    if atom.kind == "root":
        below = [_level(inner) for inner in atoms_of(decompose(atom.key))]
        return any(free for free, _ in below), max([4] + [height for _, height in below]) + 1
    if atom.kind in ("cos", "sin"):
        return not _is_cyclotomic(atom), 2 if atom.kind == "cos" else 3
    return {
        "i": (False, 0),
        "algebraic": (False, 4),
        "plain": (True, 0),
        "exp": (True, 1),
        "parity": (True, 1),
    }[atom.kind]


def _combination(multiple: sp.Rational, units: Sequence[sp.Rational], kind: str) -> dict[int, int] | None:
    """The multiple as a small integer combination of units, by their positions; of one sign for "exp"."""
    single = [(abs(n), k, int(n)) for k, unit in enumerate(units) if (n := multiple / unit).is_Integer]
    if single and min(single)[0] <= MAX_MULTIPLE:
        return {min(single)[1]: min(single)[2]}
    counts, rest = {}, multiple
    for k in sorted(range(len(units)), key=lambda k: -abs(units[k])):
        counts[k] = int(rest / units[k]) if kind == "exp" else int(sp.floor(rest / units[k] + sp.S.Half))
        rest -= counts[k] * units[k]
    if not rest and sum(map(abs, counts.values())) <= MAX_MULTIPLE:
        return {k: count for k, count in counts.items() if count}
    return None


def _units(multiples: Iterable[sp.Rational], kind: str) -> list[sp.Rational]:
    """Few rationals such that each multiple is a small integer combination of them."""
    units: list[sp.Rational] = []
    largest: list[sp.Rational] = []
    values = sorted({abs(multiple) for multiple in multiples}, key=lambda m: (m.q, m.p))
    for value in values:
        for k, unit in enumerate(units):
            common = sp.Rational(math.gcd(unit.p, value.p), math.lcm(unit.q, value.q))
            if max(largest[k], value) <= MAX_MULTIPLE * common:
                units[k], largest[k] = common, max(largest[k], value)
                break
        else:
            if _combination(value, units, kind) is None:
                units.append(value)
                largest.append(value)
    while missed := [value for value in values if _combination(value, units, kind) is None]:
        units.append(missed[0])
    return units


def _generators(atoms: Iterable[Atom]) -> tuple[Atom, ...]:
    """Atoms that generate the given ones, from the top of the tower down."""
    families: dict[tuple[str, Any], set[sp.Rational]] = defaultdict(set)
    pending = [IMAGINARY_UNIT, *atoms]
    while pending:
        atom = pending.pop()
        if atom.kind == "root" and ("root", atom.key) not in families:
            pending += atoms_of(decompose(atom.key))
        families["cos" if atom.kind == "sin" else atom.kind, atom.key].add(atom.multiple)
    found = set()
    fields = [key for kind, key in families if _is_cyclotomic(Atom(kind, key))]
    for (kind, key), multiples in families.items():
        if (
            kind == "cos"
            and key in fields
            and any(other != key and (key / other).is_Integer for other in fields)
        ):
            continue  # a multiple of a smaller angle
        if kind == "root":
            units = [sp.Rational(1, math.lcm(*(multiple.q for multiple in multiples)))]
        elif kind == "exp":  # as a decay, which keeps exp(-t) out of denominators
            units = [-unit if key[0] is sp.E else unit for unit in _units(multiples, kind)]
        else:
            units = [sp.S.One] if _is_cyclotomic(Atom(kind, key)) else _units(multiples, kind)
        found |= {Atom(k, key, unit) for unit in units for k in ((kind, "sin") if kind == "cos" else (kind,))}
    found.discard(INDETERMINATE)
    ordered = sorted(found, key=lambda atom: (_level(atom), sp.default_sort_key(atom.key), atom.multiple))
    return (INDETERMINATE, *reversed(ordered))


class Ring(Tower):
    """Polynomials in `variables`. Variable 0 is a spare indeterminate, and the last one is i."""

    def __init__(self, atoms: tuple[Atom, ...]) -> None:
        super().__init__([Variable(atom, value_of(atom), not _level(atom)[0]) for atom in atoms])
        self.atoms = atoms
        by_name(symbol for variable in self.variables for symbol in variable.expr.free_symbols)
        self.monomials: dict[Any, sp.Expr] = {}
        self._values: dict[Atom | Operation, Fraction] = {}
        for index in reversed(range(len(atoms))):
            self._relate(index)

    def __reduce__(self) -> tuple[Any, ...]:
        return _ring, (self.atoms,)

    def _relate(self, index: int) -> None:
        """Give a generator its relation, if it has one. Those below it have theirs already."""
        variable, gen = self.variables[index], self.gens[index]
        atom = variable.atom
        if atom.kind == "i":
            relation = gen**2 + 1
        elif atom.kind == "parity":
            relation = gen**2 - 1
        elif atom.kind == "sin":
            relation = self.reduce(gen**2 + self.gens[self.atoms.index(atom._replace(kind="cos"))] ** 2 - 1)
        elif atom.kind == "cos" and variable.is_number:
            minimal = flint.fmpz_poly.cos_minpoly(2 * int(sp.pi / atom.key))
            relation = sum((c * (2 * gen) ** k for k, c in enumerate(minimal.coeffs())), self.zero)
        elif atom.kind == "algebraic":
            relation = sum((int(c) * gen**k for (k,), c in atom.key.poly.terms()), self.zero)
        elif atom.kind == "root":
            top, bottom = self.evaluate(decompose(atom.key))
            relation = gen**atom.multiple.q - self.mul(top, self.power(bottom, atom.multiple.q - 1))
            if not bottom.is_one():
                variable.scale = bottom
                variable.expr *= self.plain_expression(bottom)
        else:
            return
        relation = relation / relation.leading_coefficient()
        if variable.is_number and _level(atom)[1] > 1:
            relation = numberfield.irreducible_relation(self, index, relation)
        variable.relation, variable.degree = relation, int(relation.degrees()[index])
        self.relations.insert(0, relation)

    def plain_expression(self, poly: Poly, values: Sequence[sp.Expr] | None = None) -> sp.Expr:
        """The polynomial term by term, at the generators' own values or at others."""
        values = values or [variable.expr for variable in self.variables]
        return sp.Add(
            *(
                sp.Mul(to_sympy(c), *(values[i] ** int(e) for i, e in enumerate(exponents) if e))
                for exponents, c in poly.terms()
            )
        )

    def cancel(self, numerators: Sequence[Poly], denominator: Poly) -> tuple[list[Poly], Poly]:
        """Fractions over one denominator, in lowest terms, with the denominator real and monic."""
        if not denominator:
            raise QplexError("a division by zero: a denominator vanishes identically.")
        tops, bottom = _without_common_factor(list(numerators), denominator)
        for index, variable in enumerate(self.variables):
            if bottom.is_constant():
                break
            if self.is_number(bottom):
                factor = numberfield.inverse(self, bottom)
                return [self.mul(top, factor) for top in tops], self.one
            if variable.degree == 2 and bottom.degrees()[index] > 0:
                tops, bottom = self._rationalised(tops, bottom, index)
        lead = bottom.leading_coefficient()
        return (tops, bottom) if lead == 1 else ([top / lead for top in tops], bottom / lead)

    def _rationalised(self, tops: list[Poly], bottom: Poly, index: int) -> tuple[list[Poly], Poly]:
        """Free the denominator of a quadratic generator, unless that would add poles that are not there."""
        factor = numberfield.quadratic_conjugate(self, bottom, index)
        norm = self.mul(bottom, factor)
        if not norm:
            return tops, bottom
        new_tops, new_bottom = _without_common_factor([self.mul(top, factor) for top in tops], norm)
        gain = self._parametric_degree(bottom) - self._parametric_degree(new_bottom)
        if gain > 0 or (gain == 0 and self.variables[index].is_number) or index == len(self.gens) - 1:
            return new_tops, new_bottom
        return tops, bottom

    def _parametric_degree(self, poly: Poly) -> int:
        free = [i for i, variable in enumerate(self.variables) if not variable.is_number]
        return max(sum(int(exponents[i]) for i in free) for exponents in poly.monoms())

    def fraction(self, top: Poly, bottom: Poly) -> Fraction:
        """One fraction in lowest terms."""
        if bottom.is_one():
            return top, bottom
        (top,), bottom = self.cancel([top], bottom)
        return top, bottom

    def add_fractions(self, a: Fraction, b: Fraction) -> Fraction:
        """The sum, over the least common denominator."""
        if a[1] == b[1]:
            return a[0] + b[0], a[1]
        common = a[1].gcd(b[1])
        rest_a, rest_b = a[1] / common, b[1] / common
        return self.mul(a[0], rest_b) + self.mul(b[0], rest_a), self.mul(a[1], rest_b)

    def evaluate(self, tree: Tree) -> Fraction:
        """A tree over this ring's atoms as a fraction in lowest terms."""
        return self.fraction(*self._evaluate(tree))

    def _evaluate(self, tree: Tree) -> Fraction:
        if isinstance(tree, Atom):
            if tree not in self._values:
                self._values[tree] = self._atom_value(tree)
            return self._values[tree]
        if not isinstance(tree, Operation):
            return self.context.constant(fmpq(tree.p, tree.q)), self.one
        if tree.operator == "^" and isinstance(tree.operands[0], Atom) and tree in self._values:
            return self._values[tree]
        operands = [self._evaluate(operand) for operand in tree.operands]
        if tree.operator == "conj":
            return self.conjugate(operands[0][0]), self.conjugate(operands[0][1])
        if tree.operator == "^":
            top, bottom = operands[0] if tree.exponent >= 0 else self.fraction(*reversed(operands[0]))
            power = self.power(top, abs(tree.exponent)), self.power(bottom, abs(tree.exponent))
            return self._values.setdefault(tree, power) if isinstance(tree.operands[0], Atom) else power
        if tree.operator == "*":
            tops, bottoms = zip(*operands, strict=True) if operands else ((), ())
            return self._product(tops), self._product([bottom for bottom in bottoms if not bottom.is_one()])
        while len(operands) > 1:  # in pairs, so that a long sum is not copied for each term
            operands = [
                *map(self.add_fractions, operands[::2], operands[1::2]),
                *operands[len(operands) & ~1 :],
            ]
        return operands[0] if operands else (self.zero, self.one)

    def _product(self, polys: Sequence[Poly]) -> Poly:
        if len(polys) <= 1:
            return polys[0] if polys else self.one
        if all(len(poly) == 1 for poly in polys):
            return self.reduce(math.prod(polys[1:], start=polys[0]))
        return functools.reduce(self.mul, polys)

    def _atom_value(self, atom: Atom) -> Fraction:
        """An atom in the generators. Multiple angles are powers of cos + i sin, by de Moivre's formula."""
        kind = "cos" if atom.kind == "sin" else atom.kind
        if _is_cyclotomic(atom):
            key = next(
                own.key for own in self.atoms if _is_cyclotomic(own) and (atom.key / own.key).is_Integer
            )
            atom = Atom(atom.kind, key, atom.multiple * atom.key / key)
        family = [i for i, own in enumerate(self.atoms) if own[:2] == (kind, atom.key)]
        units = [self.atoms[i].multiple for i in family]
        is_small = kind == "exp" or (kind == "cos" and not _is_cyclotomic(atom))
        counts = _combination(atom.multiple, units, kind) if is_small else {0: int(atom.multiple / units[0])}
        assert counts is not None
        top = bottom = self.one
        for k, count in counts.items():
            index = family[k]
            gen, scale = self.reduce(self.gens[index]), self.variables[index].scale or self.one
            if kind == "cos":
                sine = self.gens[self.atoms.index(self.atoms[index]._replace(kind="sin"))]
                gen = self.reduce(gen + (1 if count > 0 else -1) * self.gens[-1] * sine)
            above, below = (gen, scale) if count > 0 or kind == "cos" else (scale, gen)
            top, bottom = (
                self.mul(top, self.power(above, abs(count))),
                self.mul(bottom, self.power(below, abs(count))),
            )
        if kind == "cos":
            imaginary, real = divmod(top, self.gens[-1])
            return (real if atom.kind == "cos" else imaginary), self.one
        return top, bottom

    def embed(self, polys: Sequence[Poly], source: Ring) -> list[Poly]:
        """Polynomials of a smaller ring, in this one."""
        if source is self:
            return list(polys)
        if (places := _places(source, self)) is not None:
            renamed = [
                self.one if poly.is_one() else poly.project_to_context(self.context, places) for poly in polys
            ]
            return [*map(self.reduce, renamed)] if _gains_relations(source, self) else renamed
        images = _images(source, self)
        return [self.reduce(poly.compose(*images, ctx=self.context)) for poly in polys]


def to_sympy(number: fmpq) -> sp.Rational:
    """A FLINT rational as a SymPy one."""
    return sp.Rational.from_coprime_ints(int(number.p), int(number.q))


def _without_common_factor(tops: list[Poly], bottom: Poly) -> tuple[list[Poly], Poly]:
    common = bottom
    for top in sorted(tops, key=len):
        if common.is_constant():
            return tops, bottom
        checkpoint()
        common = common.gcd(top)
    return [top / common for top in tops], bottom / common


@lru_cache(maxsize=512)
def _ring(atoms: tuple[Atom, ...]) -> Ring:
    return Ring(atoms)


@lru_cache(maxsize=2048)
def ring_of(atoms: frozenset[Atom]) -> Ring:
    """A ring that holds all the atoms."""
    return _ring(_generators(atoms))


def join(*rings: Ring) -> Ring:
    """A ring that holds all the given ones."""
    different = frozenset(rings)
    return rings[0] if len(different) == 1 else _joined(different)


@lru_cache(maxsize=1024)
def _joined(rings: frozenset[Ring]) -> Ring:
    return ring_of(frozenset(atom for ring in rings for atom in ring.atoms))


@lru_cache(maxsize=1024)
def _places(source: Ring, target: Ring) -> dict[int, int] | None:
    """Where each generator goes, if all become different generators. Renaming is quicker than composing."""
    known = {str(gen): k for k, gen in enumerate(target.gens)}
    places = {k: known[str(image)] for k, image in enumerate(_images(source, target)) if str(image) in known}
    return places if len(set(places.values())) == len(source.gens) else None


@lru_cache(maxsize=1024)
def _gains_relations(source: Ring, target: Ring) -> bool:
    """Whether a normal form may cease to be one when its generators are renamed."""
    places = _places(source, target) or {}
    return any(source.variables[k].degree != target.variables[place].degree for k, place in places.items())


@lru_cache(maxsize=1024)
def _images(source: Ring, target: Ring) -> list[Poly]:
    """The generators of `source` as polynomials of `target`."""
    images = [target.zero] * len(source.atoms)
    for index, variable in reversed(list(enumerate(source.variables))):
        top, bottom = target.evaluate(variable.atom)
        if variable.scale is not None:
            scale = target.reduce(variable.scale.compose(*images, ctx=target.context))
            top, bottom = target.fraction(target.mul(top, scale), bottom)
        if not bottom.is_one():
            raise QplexError(f"{variable.expr} is too intricate to combine with the other expressions.")
        images[index] = top
    return images
