"""From a normal form back to a short SymPy expression.

A polynomial has several spellings: expanded or factored, through cosines or sines, in powers or in
multiple angles. The one with the fewest symbols is chosen before any SymPy object is built.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import sympy as sp
from flint import fmpq

from ....budget import checkpoint
from .ring import Ring, to_sympy
from .tower import Poly

MAX_RESPELT_TERMS = 300

Wave = tuple[str, tuple[tuple[int, int], ...]]  # "cos" or "sin" of a sum of multiples of generators' angles
Term = tuple[tuple[int, ...], tuple[Wave, ...]]
Terms = dict[Term, fmpq]

_canonical_order = functools.cmp_to_key(sp.Basic.compare)


def expression(ring: Ring, top: Poly, bottom: Poly) -> sp.Expr:
    """The fraction as a SymPy expression in tidy form."""
    checkpoint()
    if not top:
        return sp.S.Zero
    top, bottom = ring.fraction(top, bottom)
    if bottom.is_one() and ring.is_number(top):
        return _build(ring, _best_terms(ring, top))
    top, bottom = _best_squares(ring, top), _best_squares(ring, bottom)
    (content, above), (lead, below) = _factors(top), _factors(bottom)
    factors = above + [(factor, -count) for factor, count in below]
    spelt = [(_best_terms(ring, factor), count) for factor, count in factors]
    if len(bottom) == 1:
        expanded = _best_terms(ring, top / lead, shift=bottom.monomial(0))
        if _cost(expanded) <= sum(_cost(terms) - (len(terms) == 1) for terms, _ in spelt) + 1:
            return _build(ring, expanded)
    return _build_product(ring, content / lead, spelt)


def expressions(ring: Ring, tops: Sequence[Poly], bottom: Poly) -> list[sp.Expr]:
    """`expression` for many numerators over one denominator. Equal results share one object.

    Sums of square roots of integers, which fill the matrices of most frames, take a quicker route: each
    different term is built once, and the sums are written down in SymPy's canonical order.
    """
    surds = all(atom.kind == "i" or (atom.kind == "root" and atom.key.is_prime) for atom in ring.atoms[1:])
    if not (surds and bottom.is_one()):
        known: dict[str, Poly] = {}
        keys = [id(known.setdefault(str(top), top)) for top in tops]
        values = {id(top): expression(ring, top, bottom) for top in known.values()}
        return [values[key] for key in keys]
    texts = [str(top).replace(" - ", " + -") for top in tops]  # far quicker to get than the terms
    terms: dict[str, sp.Expr] = {}
    for top, text in zip(tops, texts, strict=True):
        if not top:
            continue
        for k, part in enumerate(text.split(" + ")):
            if part not in terms:
                monomial = _monomial(ring, (tuple(map(int, top.monomial(k))), ()))
                terms[part] = _term(to_sympy(top.coefficient(k)), monomial)
    ranked = sorted(terms, key=lambda part: (not terms[part].is_Rational, _canonical_order(terms[part])))
    rank, sums = {part: k for k, part in enumerate(ranked)}, {"0": sp.S.Zero}
    for text in texts:
        if text not in sums:
            parts = sorted(text.split(" + "), key=rank.__getitem__)
            sums[text] = sp.Add._from_args([terms[part] for part in parts], True)
    return [sums[text] for text in texts]


def _term(coefficient: sp.Rational, monomial: sp.Expr) -> sp.Expr:
    if coefficient is sp.S.One or monomial is sp.S.One:
        return coefficient if monomial is sp.S.One else monomial
    return sp.Mul._from_args((coefficient, *sp.Mul.make_args(monomial)), True)


def _factors(poly: Poly) -> tuple[fmpq, list[tuple[Poly, int]]]:
    if len(poly) <= MAX_RESPELT_TERMS and poly.total_degree() <= 100:
        content, factors = poly.factor()
        return content, [(factor, int(count)) for factor, count in factors]
    monomial = poly.term_content()
    return fmpq(1), [(monomial, 1), (poly / monomial, 1)]


def _angles(ring: Ring, poly: Poly) -> list[tuple[int, int]]:
    """The indices of cos and sin, for each angle that occurs."""
    atoms = {
        ring.atoms[i]._replace(kind="cos") for i in ring.used([poly]) if ring.atoms[i].kind in ("cos", "sin")
    }
    return sorted((ring.atoms.index(atom), ring.atoms.index(atom._replace(kind="sin"))) for atom in atoms)


def _best_squares(ring: Ring, poly: Poly) -> Poly:
    """Trade cos² for sin², angle by angle, where that saves terms. The result is not in normal form."""
    for cos, sin in _angles(ring, poly):
        if poly.degrees()[cos] >= 2 and not ring.variables[cos].is_number:
            square, other, rest, power = ring.gens[cos] ** 2, ring.zero, poly, ring.one
            while rest:
                rest, low = divmod(rest, square)
                other, power = other + low * power, power * (1 - ring.gens[sin] ** 2)
            poly = other if len(other) < len(poly) else poly
    return poly


def _cost(terms: Terms) -> float:
    return sum(
        1 + sum(1 if e in (1, -1) else 1.25 for e in exponents if e) + sum(len(angle) for _, angle in waves)
        for exponents, waves in terms
    )


def _best_terms(ring: Ring, poly: Poly, shift: tuple[int, ...] | None = None) -> Terms:
    """The cheapest spelling of a polynomial over the monomial `shift`: in powers, or in multiple angles."""
    shift = shift or (0,) * len(ring.gens)
    terms: Terms = {
        (tuple(int(e - s) for e, s in zip(exponents, shift, strict=True)), ()): c
        for exponents, c in poly.terms()
    }
    if len(terms) > MAX_RESPELT_TERMS or not any(atom.kind == "cos" for atom in ring.atoms):
        return terms
    angles = [pair for pair in _angles(ring, poly) if not (shift[pair[0]] or shift[pair[1]])]
    best = merged = terms
    for cos, sin in angles:
        best = min(best, _in_multiple_angles(best, cos, sin), key=_cost)
    if 1 < len(angles) <= 4 and poly.total_degree() <= 12:
        for cos, sin in angles:
            merged = _in_multiple_angles(merged, cos, sin)
        best = min(best, _collected(_as_single_waves(term, c) for term, c in merged.items()), key=_cost)
    return best


def _collected(groups: Iterable[Iterable[tuple[Term, fmpq]]]) -> Terms:
    total: Terms = defaultdict(fmpq)
    for group in groups:
        for term, coefficient in group:
            total[term] += coefficient
    return {term: coefficient for term, coefficient in total.items() if coefficient}


@functools.lru_cache(maxsize=1024)
def _harmonics(cosines: int, sines: int) -> dict[int, fmpq]:
    """Power reduction: cos^a sin^b as coefficients of cos(n x) for even b, or of sin(n x) for odd b."""
    found: dict[int, fmpq] = defaultdict(fmpq)
    scale = fmpq((-1) ** (sines // 2), 2 ** (cosines + sines))
    for j in range(cosines + 1):
        for k in range(sines + 1):
            n = cosines + sines - 2 * (j + k)
            if n >= 0:
                found[n] += scale * (-1) ** k * math.comb(cosines, j) * math.comb(sines, k) * (2 if n else 1)
    return found


def _in_multiple_angles(terms: Terms, cos: int, sin: int) -> Terms:
    def expand(term: Term, coefficient: fmpq) -> Iterable[tuple[Term, fmpq]]:
        exponents, waves = term
        rest = tuple(0 if i in (cos, sin) else e for i, e in enumerate(exponents))
        kind = "sin" if exponents[sin] % 2 else "cos"
        for n, weight in _harmonics(exponents[cos], exponents[sin]).items():
            yield (rest, (*waves, (kind, ((cos, n),))) if n else waves), coefficient * weight

    return _collected(expand(term, coefficient) for term, coefficient in terms.items())


def _as_single_waves(term: Term, coefficient: fmpq) -> list[tuple[Term, fmpq]]:
    """A product of waves in different angles as a sum of single waves, by the product-to-sum formulas."""
    exponents, waves = term
    if len(waves) < 2:
        return [(term, coefficient)]
    (first, angle), (second, ((index, n),)), *rest = waves
    kind = "cos" if first == second else "sin"
    signs = (-1, 1) if first == second == "sin" else (1, -1) if second == "sin" else (1, 1)
    return [
        pair
        for side, sign in zip((1, -1), signs, strict=True)
        for pair in _as_single_waves(
            (exponents, ((kind, (*angle, (index, side * n))), *rest)), sign * coefficient / 2
        )
    ]


def _monomial(ring: Ring, term: Term) -> sp.Expr:
    if term not in ring.monomials:
        exponents, waves = term
        factors, growth = [], []
        for variable, power in zip(ring.variables, exponents, strict=True):
            if power and variable.atom.kind == "exp" and variable.atom.key[0] is sp.E:
                growth.append(power * variable.atom.multiple * variable.atom.key[1])
            elif power:
                factors.append(variable.expr**power)
        if growth:
            factors.append(sp.exp(sp.factor_terms(sp.Add(*growth))))
        for kind, angle in waves:
            parts = (n * ring.atoms[i].multiple * ring.atoms[i].key for i, n in angle)
            factors.append(getattr(sp, kind)(sp.factor_terms(sp.Add(*parts))))
        ring.monomials[term] = sp.Mul(*factors)
    return ring.monomials[term]


def _build(ring: Ring, terms: Terms) -> sp.Expr:
    """The sum of the terms. Where none can merge, SymPy's canonical form is written down directly."""
    pairs = [(to_sympy(coefficient), _monomial(ring, term)) for term, coefficient in terms.items()]
    monomials = {monomial for _, monomial in pairs}
    if len(monomials) < len(pairs) or any(m.is_Add or m.as_coeff_Mul()[0] is not sp.S.One for m in monomials):
        return sp.Add(*(coefficient * monomial for coefficient, monomial in pairs))
    numbers = [coefficient for coefficient, monomial in pairs if monomial is sp.S.One]
    products = [_term(coefficient, monomial) for coefficient, monomial in pairs if monomial is not sp.S.One]
    return sp.Add._from_args((*numbers, *sorted(products, key=_canonical_order)), True)


def _build_product(ring: Ring, content: fmpq, factors: list[tuple[Terms, int]]) -> sp.Expr:
    """content * product of powers, with 1 - x preferred to -(x - 1)."""
    exponents = [0] * len(ring.gens)
    built = []
    for terms, count in factors:
        ((powers, waves), weight), *others = terms.items()
        if not others and not waves:
            exponents = [e + count * power for e, power in zip(exponents, powers, strict=True)]
            content *= weight**count
            continue
        mixed = len({coefficient > 0 for coefficient in terms.values()}) == 2
        if mixed and (content < 0 if count % 2 else list(terms.values())[-1] < 0):
            terms, content = {term: -c for term, c in terms.items()}, content * (-1) ** abs(count)
        built.append(_build(ring, terms) ** count)
    return sp.Mul(to_sympy(content), _monomial(ring, (tuple(exponents), ())), *built)
