"""Cancel the common factors that a polynomial gcd misses, because they show only through a relation.

The normal form of (cos + sin)² is 1 + 2 cos sin, which cos + sin does not divide as a polynomial. So a
fraction can keep factors that are no poles. The least denominator is instead found by an ansatz: it is the
polynomial D of least degree for which D times each entry is a polynomial. That condition is linear in the
coefficients of D, which lie in the field of all the other generators.
"""

from __future__ import annotations

from ....budget import if_possible
from ..rings.numberfield import quadratic_conjugate
from ..rings.ring import Ring
from ..rings.scalar import Scalar
from ..rings.tower import Poly
from . import linalg, polynomials
from .matrix import Matrix
from .polynomials import Polynomial

MAX_DEGREE = 16
MAX_TERMS = 2000


def _in_powers(ring: Ring, poly: Poly, index: int) -> Polynomial:
    """The polynomial by powers of one generator."""
    found = []
    while poly:
        poly, low = divmod(poly, ring.gens[index])
        found.append(Scalar(ring, low))
    return found


def _in_one(matrix: Matrix, index: int, sine: int | None) -> Matrix:
    """The matrix over its least denominator in the generator `index`, and in the `sine` that goes with it.

    Multiplying by the conjugate (sin -> -sin) frees the denominator of the sine. D is then a combination of
    monomials whose products with all numerators leave no remainder by that norm.
    """
    ring, gen = matrix.ring, matrix.ring.gens[index]
    partner = ring.one if sine is None else quadratic_conjugate(ring, matrix.denominator, sine)
    partner = ring.one if partner == matrix.denominator else partner
    below = _in_powers(ring, ring.mul(matrix.denominator, partner), index)
    if not 1 < len(below) <= MAX_DEGREE + 1:
        return matrix
    norm, units = polynomials.monic(below), [ring.one] if sine is None else [ring.one, ring.gens[sine]]

    def divided(poly: Poly) -> list[tuple[Polynomial, Polynomial]]:
        parts = [poly] if sine is None else divmod(poly, ring.gens[sine])[::-1]
        return [polynomials.divide(_in_powers(ring, part, index), norm) for part in parts]

    tops = {str(top / top.leading_coefficient()): ring.mul(top, partner) for top in matrix.distinct.values()}
    basis, rows, entries = list[Poly](), dict[tuple[str, int, int], int](), dict[tuple[int, int], Scalar]()
    present = max(m[index] + (0 if sine is None else m[sine]) for m in matrix.denominator.monoms())
    for degree in range(present):
        for candidate in [unit * gen ** (degree - k) for k, unit in enumerate(units) if degree >= k]:
            for key, top in tops.items():
                for part, (_, rest) in enumerate(divided(ring.mul(top, candidate))):
                    entries |= {
                        (rows.setdefault((key, part, k), len(rows)), len(basis)): c
                        for k, c in enumerate(rest)
                    }
            basis.append(candidate)
        if solutions := linalg.nullspace(Matrix.from_entries((len(rows), len(basis)), entries)):
            weights = solutions[0].numerator().in_ring(ring)
            least = sum((ring.mul(poly, basis[k]) for k, _, poly in weights.items()), ring.zero)
            break
    else:
        return matrix

    def above(top: Poly) -> Scalar:
        quotients = (quotient for quotient, _ in divided(ring.mul(ring.mul(top, partner), least)))
        terms = (
            c * Scalar(ring, unit * gen**k)
            for unit, q in zip(units, quotients, strict=True)
            for k, c in enumerate(q)
        )
        return sum(terms, Scalar.of(0)) / below[-1]

    cells = {(i, j): x for i, row in matrix.entrywise(above).items() for j, x in row.items()}
    return Matrix.from_entries(matrix.shape, cells) / Scalar(ring, least)


def lowest_terms(matrix: Matrix) -> Matrix:
    """The matrix over a denominator of least degree in each cosine, sine and exponential."""
    if sum(map(len, matrix.distinct.values())) > MAX_TERMS:
        return matrix
    for atom in matrix.ring.atoms:
        ring, used = matrix.ring, matrix.ring.used([matrix.denominator], closed=True)
        has_relation = any(ring.variables[i].degree for i in matrix.used() if not ring.variables[i].is_number)
        if (
            atom in ring.atoms
            and (index := ring.atoms.index(atom)) in used
            and has_relation
            and atom.kind in ("cos", "exp")
        ):
            sine = ring.atoms.index(atom._replace(kind="sin")) if atom.kind == "cos" else None
            is_inner = any(
                index in ring.used([v.relation])
                for k in matrix.used()
                if (v := ring.variables[k]).relation is not None and k != sine
            )
            if not (is_inner or ring.variables[index].is_number):
                with if_possible():  # where a pivot is undecided, the fraction is as true as it was
                    matrix = _in_one(matrix, index, sine)
    return matrix
