"""Kraus and jump operators from a positive Choi matrix, with as few poles as can be found.

By Choi's theorem, each way to write the matrix as a sum of vec(K) vec(K)† gives Kraus operators K. For floats
they come from its eigenvectors. Exact matrices use the LDL† (Cholesky) factorisation, which needs no roots of
polynomials, but divides by pivots that may vanish. So it is tried in matrix units and in Pauli strings. A
result without poles is preferred, and then the shorter one.

The canonical jump operators of a generator are the eigenvectors of its Kossakowski matrix, and the rates are
the eigenvalues (Hall, Cresser, Li and Andersson, Phys. Rev. A 89, 042120, 2014).
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import sympy as sp

from ...budget import OutOfReach
from ...errors import QplexError, brief, warn
from ...exact.algebra.expressions.sampling import sample_points
from ...exact.algebra.matrices import linalg, to_floats
from ...exact.algebra.matrices.matrix import Matrix, stack, total
from ...exact.algebra.matrices.real_form import real_scalar
from ...exact.algebra.rings.scalar import Scalar
from ...exact.algebra.simplify.shortening import shortened
from ...exact.deciding import positivity
from ...exact.deciding.regions import Constraint, is_nonnegative, region
from ...exact.deciding.tolerance import Tolerance, magnitude, product_envelope
from ...exact.numerics import floats
from ...exact.solving import invertibility
from ...exact.solving.exponential import complex_exponential
from ..dynamics import eigenvalues
from ..dynamics.evolution import Exponential
from ..maps import superoperators
from ..maps.composition import pieces
from ..maps.tree import Map, Sandwiches

MAX_TERMS_FOR_SECOND_TRY = 2000
MAX_COUNTED_TERMS = 200
MAX_FACTORED_TERMS = 300
MAX_JUDGED_TERMS = 12  # a longer denominator is announced without asking whether it can vanish


class Weighted(NamedTuple):
    """The operator sqrt(weight) * matrix."""

    weight: Scalar
    matrix: Matrix


def known_operators(map_: Map) -> list[Matrix] | None:
    """Independent Kraus operators that need no elimination: those given, and those of closed systems."""
    found = []
    for piece in pieces(map_):
        if isinstance(piece, Sandwiches):
            found.append(list(piece.operators))
        elif isinstance(piece, Exponential) and not superoperators.dissipative_choi(piece.generator.matrix):
            hamiltonian = superoperators.hamiltonian_of(piece.generator.matrix)
            if superoperators.from_hamiltonian(hamiltonian) - piece.generator.matrix:
                return None
            if (unitary := complex_exponential(hamiltonian * -sp.I, piece.time)) is None:
                return None
            found.append([unitary])
        else:
            return None
    operators = functools.reduce(lambda left, right: [a.kron(b) for a in left for b in right], found)
    rank = len(linalg.echelon(stack([operator.reshape(1) for operator in operators])))
    return operators if rank == len(operators) else None


def _numerical(choi: Matrix, inp: int, smallest: float) -> Iterator[sp.ImmutableMatrix]:
    """The operators from eigenvectors, block by block, so that a slow rate is not lost beside a fast one."""
    import numpy as np

    found = []
    for indices in linalg.blocks(choi):
        weights, vectors = np.linalg.eigh(to_floats.to_array(choi.extract(indices, indices)))
        for weight, vector in zip(weights, vectors.T, strict=True):
            if weight > max(smallest, floats.ROUNDING * weights[-1], 0):
                whole = np.zeros(choi.shape[0], complex)
                whole[indices] = np.sqrt(weight) * vector
                found.append((weight, whole.reshape(inp, -1).T))
    return (sp.ImmutableMatrix(operator) for _, operator in sorted(found, key=lambda pair: -pair[0]))


def _with_squares_outside(weight: Scalar, vector: Matrix) -> Weighted:
    """The same operator up to a sign, with the square factors of the weight moved into the matrix.

    There they may cancel a pole.
    """
    ring, outside = weight.ring, Scalar.of(1)
    for poly, side in ((weight.top, 1), (weight.bottom, -1)):
        if len(poly) >= MAX_FACTORED_TERMS:
            continue
        for factor, count in poly.factor()[1]:
            if count > 1 and real_scalar(Scalar(ring, factor)).reality_condition() is sp.true:
                outside = outside * Scalar(ring, factor) ** (side * int(count // 2))
    i, j, _ = min((vector * outside).items(), key=lambda item: item[:2])
    if (size := abs((vector[i, j] * outside).expr) if not vector.free_symbols else sp.S.One).is_Rational:
        outside = outside / size
    return Weighted(weight / outside**2, vector * outside)


def _mostly_positive(term: Weighted) -> Weighted:
    """With the sign that makes the largest entry positive at a sample point."""
    values = invertibility.sampled(
        term.matrix.ring, [*term.matrix.distinct.values(), term.matrix.denominator]
    )
    if values and values[-1] and (max(values[:-1], key=abs) / values[-1]).real < 0:
        return term._replace(matrix=-term.matrix)
    return term


def _eliminated(choi: Matrix, basis: Matrix, is_exact: bool) -> list[Weighted]:
    """Cholesky's elimination, in the basis of operators that are the columns of `basis`."""
    inverse, found = linalg.inverse(basis), []
    assert inverse is not None
    turned = inverse @ choi @ inverse.adjoint()
    clean = (
        None
        if is_exact
        else lambda rest, part: Tolerance((turned, product_envelope(*part))).cleaned(
            rest, for_signs=True, negatives=False
        )
    )
    for weight, vector in positivity.decompose_positive(turned, clean):
        if weight is None:
            raise QplexError("it is not completely positive for generic values. Use .subs() first.")
        found.append(_with_squares_outside(linalg.require_nonzero(weight), basis @ vector))
    return found


def _poles(terms: Sequence[Weighted], allowed: sp.Basic) -> sp.Basic:
    """Where a denominator vanishes, if that may happen while no weight is negative."""
    signs = [Constraint(term.weight) for term in terms]
    bottoms = [Scalar(w.ring, w.bottom) for w, _ in terms] + [Scalar(m.ring, m.denominator) for _, m in terms]
    factors = {
        (pole := Scalar(bottom.ring, factor)).expr: pole
        for bottom in bottoms
        for factor, _ in bottom.top.factor()[1]
    }
    places = []
    for pole in factors.values():
        place = sp.Eq(pole.expr, 0, evaluate=False)
        if len(pole.top) <= MAX_JUDGED_TERMS:
            place = region([Constraint(pole, "==")])
            short = [sign for sign in signs if len(sign.value.top) <= MAX_JUDGED_TERMS]
            if not _is_possible(place, allowed) or region([Constraint(pole, "=="), *short]) is sp.false:
                continue
        places.append(place)
    return sp.Or(*places)


def _announce(poles: sp.Basic, is_exact: bool) -> None:
    if poles is not sp.false:
        shown = poles if is_exact else to_floats.with_floats(poles)
        warn(f"these operators are singular where {brief(shown, 300)}. There, use .subs() first.")


def _is_possible(place: sp.Basic, allowed: sp.Basic) -> bool:
    """False if `place` fixes a symbol at a value that the condition `allowed` excludes."""
    if isinstance(place, sp.Eq) and place.lhs.is_Symbol and place.rhs.is_number:
        try:
            return allowed.xreplace({place.lhs: place.rhs}) is not sp.false
        except TypeError:  # a pole of the object itself
            return False
    return True


def _length(terms: Sequence[Weighted]) -> int:
    """The operations in print, where each operator is a root times a matrix."""
    return sum(sp.count_ops([weight.expr, *set(matrix.to_sympy())]) for weight, matrix in terms)


def operators_of(
    choi: Matrix, inp: int, is_exact: bool, allowed: sp.Basic, smallest: float = 0.0
) -> list[sp.ImmutableMatrix]:
    """The fewest operators K with choi = the sum of vec(K) vec(K)†, where the condition `allowed` holds.

    It warns of any place where they are singular although the matrix is not.
    """
    if not is_exact and not choi.free_symbols:
        return list(_numerical(choi, inp, smallest))
    if Tolerance.of(is_exact, choi).cleaned(choi - choi.adjoint()):
        raise QplexError("it preserves Hermiticity for special values only. Use .subs() first.")
    choi = positivity.hermitian_part(choi)
    own = Scalar(choi.ring, choi.denominator)
    allowed &= ~region([Constraint(own, "==")])
    bases = [Matrix.identity(choi.shape[0])]
    if choi.shape[0] == inp * inp and choi.free_symbols:
        bases += [back.conjugate() for _, back in superoperators.hermitian_bases(inp)[1:]]
    options: list[tuple[bool, int, sp.Basic, list[Weighted]]] = []
    for basis in bases:
        try:
            terms = _eliminated(choi, basis, is_exact)
        except OutOfReach:
            if options:
                break
            raise
        _require_positive_somewhere([term.weight for term in terms])
        poles = _poles(terms, allowed)
        options.append(
            (poles is not sp.false, sum(len(p) for _, m in terms for _, _, p in m.items()), poles, terms)
        )
        if options[-1][1] > MAX_TERMS_FOR_SECOND_TRY:
            break
    *_, poles, terms = min(
        options, key=lambda o: (o[0], _length(o[3]) if o[1] < MAX_COUNTED_TERMS else o[1] ** 2)
    )
    _announce(poles, is_exact)
    return [
        to_floats.presented(matrix.reshape(inp).transpose(), is_exact)
        * sp.sqrt(shortened(weight.expr) if is_exact else to_floats.with_floats(weight.expr))
        for weight, matrix in sorted(terms, key=lambda term: not term.matrix.reshape(inp).trace())
    ]


def _require_positive_somewhere(weights: Sequence[Scalar]) -> None:
    """Refuse unless all weights are positive at some point. The root of a negative one gives another map."""
    unknown = [
        weight for weight in weights if len(weight.top) > MAX_JUDGED_TERMS or not is_nonnegative(weight)
    ]
    everywhere = sp.And(*(sp.Gt(weight.expr, 0, evaluate=False) for weight in unknown))
    if unknown and next(sample_points([], everywhere), None) is None:
        raise QplexError(
            f"no parameter values were found at which the weight {brief(unknown[0].expr)} and all others are "
            "positive, so their roots would make another map. If it is physical at special values, "
            "use .subs() first."
        )


@contextmanager
def refusing(subject: str) -> Iterator[None]:
    """Put a subject before a refusal of `operators_of`."""
    try:
        yield
    except OutOfReach:
        raise
    except QplexError as error:
        raise QplexError(f"{subject} that hold for all parameter values: {error}") from None


def canonical(generator: Matrix, is_exact: bool) -> tuple[list[sp.ImmutableMatrix], list[sp.Expr]]:
    """The eigenvectors and the non-zero eigenvalues of a generator's Kossakowski matrix."""
    dim, kossakowski = superoperators.dimensions(generator)[0], superoperators.dissipative_choi(generator)
    if generator - superoperators.assembled(
        superoperators.hamiltonian_of(generator), positivity.hermitian_part(kossakowski)
    ):
        raise QplexError(
            "the generator has no canonical form, as it does not preserve the trace and Hermiticity."
        )
    projectors = eigenvalues.exact_projectors(kossakowski) if is_exact or kossakowski.free_symbols else None
    if projectors is None and kossakowski.free_symbols:
        raise QplexError("the rates are roots of a polynomial of degree three or more. Use .subs() first.")
    jumps, values = [], []
    if projectors is None:
        for sign in (1, -1):
            for jump in _numerical(kossakowski * sign, dim, floats.ROUNDING * magnitude(kossakowski)):
                jumps.append(jump / jump.norm())
                values.append(sign * jump.norm() ** 2)
    allowed, poles = ~region([Constraint(Scalar(kossakowski.ring, kossakowski.denominator), "==")]), sp.false
    for value, parts in (projectors or {}).items():
        if value == 0:
            continue
        for weight, vector in positivity.decompose_positive(total(parts)):
            assert weight is not None  # as a projector is positive
            term = Weighted(weight, vector)
            if vector.free_symbols and _poles([term], allowed) is not sp.false:
                term = _mostly_positive(_with_squares_outside(weight, vector))
                poles |= _poles([term], allowed)
            jump = term.matrix.reshape(dim).transpose() * sp.sqrt(term.weight.expr)
            shown = to_floats.presented(jump, is_exact)
            jumps.append(shown.applyfunc(shortened) if is_exact and jump.free_symbols else shown)
            values.append(shortened(value) if is_exact else to_floats.with_floats(value))
    _announce(poles, is_exact)
    return jumps, values
