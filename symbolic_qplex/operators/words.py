"""Operators of `sympy.physics.quantum` as sums of words, whose letters keep the order that they were given.

A letter raises or lowers one site, or is σz. Nothing is reordered here, so words can check the normal
ordering.
"""

from __future__ import annotations

import functools
import re
import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrices.inputs import read_scalar
from ..representation.reference.as_given import conjugate

MAX_TERMS = 20_000
MAX_LETTERS = 64

BOSON, FERMION, SPIN = range(3)
RAISE, LOWER, Z = "+", "-", "z"


class Site(NamedTuple):
    """A mode or a spin. Sites sort by their kind, and then by their labels, with 10 after 9."""

    kind: int
    order: str
    label: Any

    @property
    def is_fermion(self) -> bool:
        """Whether its operators anticommute with those of other such sites."""
        return self.kind == FERMION

    @property
    def name(self) -> str:
        """The label as text; empty for a spin that has none."""
        return "" if self.label is sp.false else str(self.label)

    @property
    def title(self) -> str:
        """For a message."""
        return f"{('mode', 'fermion', 'spin')[self.kind]} {self.name}".strip()


Letter = tuple[Site, str]
Word = tuple[Letter, ...]
Words = dict[Word, sp.Expr]  # each with its coefficient

_PAULI: dict[str, dict[str, sp.Expr]] = {
    "SigmaX": {RAISE: sp.S.One, LOWER: sp.S.One},
    "SigmaY": {RAISE: -sp.I, LOWER: sp.I},
    "SigmaZ": {Z: sp.S.One},
    "SigmaPlus": {RAISE: sp.S.One},
    "SigmaMinus": {LOWER: sp.S.One},
}


@functools.lru_cache(maxsize=4096)
def _site(kind: int, label: Any) -> Site:
    digits = re.sub(r"\d+", lambda match: match[0].zfill(12), str(label))
    return Site(kind, f"{digits} {sp.srepr(label)}", label)


def _class_name(expr: Any) -> str:
    """Of an object from `sympy.physics.quantum`, which is too slow to be imported just for this."""
    kinds = (kind for kind in type(expr).__mro__ if str(kind.__module__).startswith("sympy.physics.quantum"))
    return next((kind.__name__ for kind in kinds), "")


def operator_of(site: Site, letter: str) -> sp.Expr:
    """The SymPy operator of a letter."""
    from sympy.physics.quantum import boson, fermion, pauli

    if site.kind == SPIN:
        kind = {RAISE: pauli.SigmaPlus, LOWER: pauli.SigmaMinus, Z: pauli.SigmaZ}[letter]
        return kind(site.label) if site.name else kind()
    return (fermion.FermionOp if site.is_fermion else boson.BosonOp)(site.label, letter == LOWER)


def added(parts: Iterable[Words]) -> Words:
    """The sum."""
    terms: dict[Word, list[sp.Expr]] = {}
    for part in parts:
        for word, coefficient in part.items():
            terms.setdefault(word, []).append(coefficient)
    sums = {word: sp.Add(*values) if values[1:] else values[0] for word, values in terms.items()}
    return {word: value for word, value in sums.items() if value != 0}


def multiplied(first: Words, second: Words) -> Words:
    """The product."""
    longest = max(map(len, first), default=0) + max(map(len, second), default=0)
    if len(first) * len(second) > MAX_TERMS or longest > MAX_LETTERS:
        raise QplexError(
            f"multiplied out, it has more than {MAX_TERMS:,} terms, or a term with more than {MAX_LETTERS} "
            "operators."
        )
    return added({a + b: x * y} for a, x in first.items() for b, y in second.items())


def adjoint(words: Words) -> Words:
    """The Hermitian conjugate. Plain symbols and roots are real."""
    flipped = {RAISE: LOWER, LOWER: RAISE, Z: Z}
    return {
        tuple((site, flipped[letter]) for site, letter in reversed(word)): conjugate(coefficient)
        for word, coefficient in words.items()
    }


def sites_of(*operators: Words) -> list[Site]:
    """The sites that they act on, in order."""
    return sorted({site for words in operators for word in words for site, _ in word})


class _Reader:
    def __init__(self) -> None:
        self.is_exact = True

    def scalar(self, value: Any) -> Words:
        coefficient, is_exact = read_scalar(value, "a coefficient")
        self.is_exact &= is_exact
        return {(): coefficient} if coefficient != 0 else {}

    def __call__(self, expr: Any) -> Words:
        kind = _class_name(expr)
        is_array = not isinstance(expr, sp.Basic) and bool(getattr(expr, "shape", ()))
        if is_array or isinstance(expr, sp.MatrixBase | sp.MatrixExpr | list | tuple):
            raise QplexError("it is a matrix. For matrices, use Generator.from_gksl.")
        if not isinstance(expr, sp.Expr) or (expr.is_commutative and not _holds_operator(expr)):
            return self.scalar(expr)
        if kind in ("BosonOp", "FermionOp"):
            site = _site(BOSON if kind == "BosonOp" else FERMION, expr.name)
            return {((site, LOWER if expr.is_annihilation else RAISE),): sp.S.One}
        if kind in _PAULI:
            return {((_site(SPIN, sp.S(expr.name)), letter),): x for letter, x in _PAULI[kind].items()}
        if kind == "IdentityOperator":
            return {(): sp.S.One}
        if expr.is_Add:
            return added(map(self, expr.args))
        if expr.is_Mul:
            return functools.reduce(multiplied, map(self, expr.args))
        if expr.is_Pow and expr.exp.is_Integer and 0 <= expr.exp <= MAX_LETTERS:
            return functools.reduce(multiplied, [self(expr.base)] * int(expr.exp), {(): sp.S.One})
        if isinstance(expr, sp.adjoint):
            return adjoint(self(expr.args[0]))
        if kind in ("Commutator", "AntiCommutator"):
            a, b = map(self, expr.args)
            sign: Words = {(): sp.Integer(-1 if kind == "Commutator" else 1)}
            return added([multiplied(a, b), multiplied(sign, multiplied(b, a))])
        raise QplexError(
            f"{brief(expr)} is no polynomial in BosonOp, FermionOp and the Pauli operators of "
            "sympy.physics.quantum. Expand it to the order that you want, or give matrices to "
            "Generator.from_gksl."
        )


def _holds_operator(expr: sp.Expr) -> bool:
    """SymPy calls Abs(a) commutative, for instance."""
    quantum = sys.modules.get("sympy.physics.quantum.qexpr")
    return quantum is not None and bool(expr.args) and expr.has(quantum.QExpr)


def read_operator(value: Any, name: str) -> tuple[Words, bool]:
    """A user's operator, and whether its coefficients are exact."""
    reader = _Reader()
    try:
        return reader(value), reader.is_exact
    except QplexError as error:
        raise QplexError(f"{name}: {error}") from None


def read_site(value: Any, name: str) -> Site:
    """The site of a lowering operator."""
    words = list(read_operator(value, name)[0].items())
    if len(words) != 1 or words[0][1] != 1 or len(words[0][0]) != 1 or words[0][0][0][1] != LOWER:
        raise QplexError(
            f"{name} should be a lowering operator, such as BosonOp('a') or SigmaMinus(1), but is "
            f"{brief(value)}."
        )
    return words[0][0][0][0]
