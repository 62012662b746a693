"""Operator algebra and positivity on probability vectors alone, as in Sections II and III of the paper.

The star product is the product of operators, written for their vectors. It gives the traces of powers, from
which the Newton-Girard identities give the characteristic polynomial. The Routh-Hurwitz criterion then says
whether an eigenvalue is negative. Channels and generators are tested through their Choi vectors.

A frame enters only through its structure tensors, which are kept factor by factor.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from ...errors import QplexError, brief
from ...exact.algebra.matrices.matrix import Matrix, check_size, stack, total
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding import positivity, refusals
from ...exact.deciding.regions import Constraint, Requirement
from ...exact.deciding.tolerance import Tolerance, product_envelope
from ...frames.factor import Factor
from ...frames.frame import Frame
from ...frames.internal import factors_of
from ...frames.operators import spanning_states, vectorised
from ..maps.composition import compose, tensor
from ..maps.framing import analysis
from ..maps.tree import Explicit

MAX_DIM = 32


def is_chosen(method: Any, dim: int) -> bool:
    """Whether `method` asks for this module's route, on probability vectors of this dimension."""
    if method not in ("fast", "paper"):
        raise QplexError(f"method should be 'fast' or 'paper', but is {brief(repr(method))}.")
    if method == "paper" and dim > MAX_DIM:
        raise QplexError("method='paper' reaches states on five qubits and maps on two. Use method='fast'.")
    return bool(method == "paper")


@functools.lru_cache(maxsize=32)
def _structure(factor: Factor, dual: bool) -> Explicit:
    """From a vector's index n to the index pair (k, m) of Tr(e_n e_m E_k), or of Tr(E_n E_m e_k)."""
    size, identity = factor.dim**2, Matrix.identity(factor.dim)
    check_size((size * size, size))
    basis = factor.effects() if dual else factor.duals()
    read, build = (
        (factor.synthesis.adjoint(), factor.analysis.adjoint())
        if dual
        else (factor.analysis, factor.synthesis)
    )
    columns = [(read @ operator.kron(identity) @ build).reshape(1) for operator in basis]
    return Explicit(stack(columns).transpose(), (size, size), (size, 1))


def multiplier(column: Matrix, frame: Frame, *, dual: bool = False) -> Matrix:
    """The matrix of x -> column * x; of the circled star product if `dual`."""
    size = frame.dim**2
    structure = tensor(*(_structure(factor, dual) for factor in factors_of(frame)))
    return compose(structure, Explicit(column, (size, 1), (1, 1))).dense.reshape(size)


def structure_tensor(frame: Frame, *, dual: bool = False) -> list[Matrix]:
    """For each k, the matrix over (n, m)."""
    size = frame.dim**2
    whole = tensor(*(_structure(factor, dual) for factor in factors_of(frame))).dense
    return [whole.extract(range(k * size, (k + 1) * size)).transpose() for k in range(size)]


def ones(size: int) -> Matrix:
    """The row that sums a column."""
    return Matrix.of([[1] * size])


def identity_vector(frame: Frame) -> Matrix:
    """Tr E_k: the vector of the identity operator."""
    return functools.reduce(Matrix.kron, (f.gram @ ones(f.dim**2).transpose() for f in factors_of(frame)))


def power_traces(column: Matrix, frame: Frame, *, dual: bool = False) -> list[Scalar]:
    """a_n = Tr X^n for n = 1 ... d."""
    times, found = multiplier(column, frame, dual=dual), []
    trace = identity_vector(frame).transpose() if dual else ones(frame.dim**2)
    for _ in range(frame.dim):
        found.append((trace @ column)[0, 0])
        column = times @ column
    return found


def newton_girard(traces: Sequence[Scalar]) -> list[Scalar]:
    """b_0 ... b_d, the elementary symmetric functions of the eigenvalues."""
    found = [Scalar.of(1)]
    for n in range(1, len(traces) + 1):
        terms = (found[n - i] * traces[i - 1] * (-1) ** (i - 1) for i in range(1, n + 1))
        found.append(functools.reduce(Scalar.__add__, terms) / n)
    return found


def hurwitz_minors(b: Sequence[Scalar]) -> list[Scalar]:
    """The leading minors of the Hurwitz matrix, zero roots removed, up to the first that vanishes."""
    kept = list(b)
    while not kept[-1]:
        kept.pop()
    zero, found = Scalar.of(0), [Scalar.of(1)]
    upper, lower = kept[0::2], kept[1::2]
    while len(found) < len(kept) and found[-1]:  # Routh's table: its first column holds ratios of minors
        found.append(found[-1] * lower[0])
        if lower[0]:
            ratio, padded = upper[0] / lower[0], [*lower[1:], zero]
            upper, lower = lower, [x - ratio * y for x, y in zip(upper[1:], padded, strict=False)]
    return found[1:]


def _positive(column: Matrix, frame: Frame, tolerance: Tolerance, *, dual: bool = False) -> list[Constraint]:
    """The constraints that make the operator of a vector positive.

    Numbers use the Routh-Hurwitz criterion. That needs the rank, which may vary with parameters. These
    therefore use b_n >= 0 (Descartes' rule of signs), which says the same at every rank.
    """
    column = (column + column.conjugate()) / 2
    if tolerance and not column.free_symbols:
        unit = ones(frame.dim**2).transpose() if dual else identity_vector(frame)
        column = (column + unit * tolerance.on_numbers).rounded()
    b = newton_girard(power_traces(column, frame, dual=dual))
    if any(value.free_symbols for value in b):
        if not tolerance:
            return [Constraint(value) for value in b]
        sizes = itertools.accumulate([column] * len(b), product_envelope)
        cleaned = [
            Tolerance((size,)).cleaned(Matrix.of([[x]]), for_signs=True)[0, 0]
            for size, x in zip(sizes, b[1:], strict=False)
        ]
        return [Constraint(value) for value in cleaned]
    return [Constraint(minor, ">") for minor in hurwitz_minors(b)]


def matrix_units(pure: Matrix, frame: Frame) -> tuple[list[Matrix], list[Scalar]]:
    """Vectors v_n of multiples of |psi_n><psi_1|, for orthonormal psi_n, with their squared norms.

    The products x * pure are a copy of the Hilbert space, and Gram-Schmidt picks a basis of it.
    """
    size = frame.dim**2
    ideal = multiplier(pure.conjugate(), frame).conjugate()
    vectors: list[Matrix] = []
    norms: list[Scalar] = []
    bras: list[Matrix] = []
    for vector in (pure, *(ideal.extract(range(size), [k]) for k in range(size))):
        for other, norm, bra in zip(vectors, norms, bras, strict=True):
            vector = vector - other * ((bra @ vector)[0, 0] / norm)
        if vector and len(vectors) < frame.dim:
            bras.append(ones(size) @ multiplier(vector.conjugate(), frame))
            vectors.append(vector)
            norms.append((bras[-1] @ vector)[0, 0])
    return vectors, norms


def maximally_entangled(frame: Frame, pure: Matrix | None = None) -> Matrix:
    """The sum of p^(nm) ⊗ p^(nm) over d, as a d² x d² array. The norms' square roots cancel in it."""
    if pure is None:
        pure = analysis(frame).dense @ vectorised(spanning_states(frame.dim)[0])
    vectors, norms = matrix_units(pure, frame)
    terms = []
    for vector, norm in zip(vectors, norms, strict=True):
        times = multiplier(vector, frame)
        for other, other_norm in zip(vectors, norms, strict=True):
            unit = times @ other.conjugate()
            terms.append(unit @ unit.transpose() / (norm * other_norm))
    return total(terms) / frame.dim


def column_sums(framed: Matrix, tolerance: Tolerance, expected: int) -> Requirement:
    """The requirement that each column sum to a number."""
    gap = ones(framed.shape[0]) @ framed - ones(framed.shape[1]) * expected
    failure = f"it does not preserve the trace: a column does not sum to {expected}"
    return Requirement(failure, positivity.vanishing(gap, tolerance))


def _form(framed: Matrix, tolerance: Tolerance, expected: int) -> Iterator[Requirement]:
    yield refusals.real_radicals(framed)
    yield Requirement("an entry is not real", positivity.vanishing(framed - framed.conjugate(), tolerance))
    yield column_sums(framed, tolerance, expected)


def state(column: Matrix, frame: Frame, is_exact: bool) -> Iterator[Requirement]:
    """The vector lies in the qplex."""
    tolerance = Tolerance.for_probabilities(is_exact, column)
    yield from _form(column, tolerance, 1)
    yield Requirement(
        "it is not positive: the Routh-Hurwitz criterion fails", _positive(column, frame, tolerance)
    )


def channel(framed: Matrix, out_frame: Frame, frame: Frame, is_exact: bool) -> Iterator[Requirement]:
    """The Choi vector lies in the qplex."""
    tolerance = Tolerance.for_probabilities(is_exact, framed)
    yield from _form(framed, tolerance, 1)
    choi = vectorised(maximally_entangled(frame) @ framed.transpose())
    failure = "it is not completely positive: the Choi vector is outside the qplex"
    yield Requirement(failure, _positive(choi, frame.tensor(out_frame), tolerance))


def measurement(framed: Matrix, frame: Frame, is_exact: bool) -> Iterator[Requirement]:
    """Each row is that of a positive operator."""
    tolerance = Tolerance.for_probabilities(is_exact, framed)
    yield from _form(framed, tolerance, 1)
    for k in range(framed.shape[0]):
        row = framed.extract([k]).transpose()
        yield Requirement(f"effects[{k}] is not positive", _positive(row, frame, tolerance, dual=True))


def generator(framed: Matrix, frame: Frame, is_exact: bool) -> Iterator[Requirement]:
    """The Choi vector, projected off the maximally entangled one, is positive."""
    tolerance, pair = Tolerance.of(is_exact, framed, Matrix.zeros(1, 1)), frame.tensor(frame)
    yield from _form(framed, tolerance, 0)
    entangled = maximally_entangled(frame)
    complement = multiplier(identity_vector(pair) - vectorised(entangled), pair)
    projected = complement.conjugate() @ (complement @ vectorised(entangled @ framed.transpose()))
    failure = "it is not conditionally completely positive: a jump rate is negative"
    yield Requirement(failure, _positive(projected, pair, tolerance))
