"""The operator algebra of a frame, on probability vectors."""

from __future__ import annotations

import functools
import itertools
from typing import Any

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix, total
from ..exact.algebra.scalar import Scalar
from ..exact.deciding import checks
from ..exact.numerics.precision import isolated
from ..frames import catalogue
from ..frames.frame import Frame, require_frame
from ..frames.internal import factors_of
from ..frames.operators import functionals, orthogonal_basis, vectorised
from ..partners.reading import OperatorLike, read_operator
from . import qplex, spectral, superoperators
from .base import Represented
from .channel import Channel
from .framing import frame_for
from .generator import Generator
from .internal import build, stored
from .measurement import Measurement, Observable
from .state import State

__all__ = [
    "circled_star",
    "circled_star_tensor",
    "dissipator",
    "hamiltonian_basis",
    "hilbert_schmidt",
    "hurwitz_minors",
    "matrix_units",
    "maximally_entangled",
    "newton_girard",
    "spectral_measurement",
    "star",
    "star_tensor",
    "stochastic_parts",
]


def _framed(kind: type[Represented], **arguments: Any) -> tuple[list[Matrix], Frame, bool]:
    """The matrices of some objects of one kind, which must share a frame."""
    for name, value in arguments.items():
        if not isinstance(value, kind):
            raise QplexError(f"{name} should be a {kind.__name__}, but is {brief(repr(value))}.")
    first, *others = arguments.values()
    if any(other.frame != first.frame for other in others):
        raise QplexError(
            f"mismatched frames: {first.frame} and {others[0].frame}. Convert one with .to_frame()."
        )
    values = arguments.values()
    return (
        [stored(value).dense(framed=True) for value in values],
        first.frame,
        all(value.is_exact for value in values),
    )


def _shown(values: list[Scalar], is_exact: bool) -> list[sp.Expr]:
    return list(numerical.presented(Matrix.of([values]), is_exact)) if values else []


@isolated
def star(s: State, p: State) -> State:
    """(s * p)_k = s^T Λ^(k) p: the vector of the operator product, which need not be real or normalised.

    >>> import symbolic_qplex as sq
    >>> up = sq.State.from_density([1, 0])
    >>> sq.algebra.star(up, up) == up
    True
    """
    (left, right), frame, is_exact = _framed(State, s=s, p=p)
    return build(State, qplex.multiplier(left, frame) @ right, frame, None, is_exact, True)


@isolated
def hilbert_schmidt(s: State, p: State) -> sp.Expr:
    """Tr(sigma rho) = s^T T^-1 p.

    >>> import symbolic_qplex as sq
    >>> up = sq.State.from_density([1, 0])
    >>> sq.algebra.hilbert_schmidt(up, sq.State.from_density([0.6, 0.8]))
    9/25
    """
    _, _, is_exact = _framed(State, s=s, p=p)
    return _shown(
        [(stored(s).dense().reshape(s.frame.dim).transpose().reshape(1) @ stored(p).dense())[0, 0]], is_exact
    )[0]


@isolated
def circled_star(a: Observable, b: Observable) -> Observable:
    """The row of the operator product A B, from the rows of A and B.

    >>> import sympy as sp, symbolic_qplex as sq
    >>> z = sq.Observable.from_operator(sp.diag(1, -1))
    >>> sq.algebra.circled_star(z, z).matrix
    Matrix([[1, 1, 1, 1]])
    """
    (left, right), frame, is_exact = _framed(Observable, a=a, b=b)
    row = (qplex.multiplier(left.transpose(), frame, dual=True) @ right.transpose()).transpose()
    return build(Observable, row, None, frame, is_exact, True)


@isolated
def star_tensor(frame: Frame) -> list[sp.ImmutableMatrix]:
    """The matrices Λ^(k), with entries Tr(e_n e_m E_k).

    >>> import symbolic_qplex as sq
    >>> sq.algebra.star_tensor(sq.frames.tetrahedron())[0][0, 0]
    2
    """
    return [
        numerical.presented(m, frame.is_exact) for m in qplex.structure_tensor(require_frame(frame, "frame"))
    ]


@isolated
def circled_star_tensor(frame: Frame) -> list[sp.ImmutableMatrix]:
    """The matrices with entries Tr(E_n E_m e_k), one for each k.

    >>> import symbolic_qplex as sq
    >>> sq.algebra.circled_star_tensor(sq.frames.tetrahedron())[0][0, 0]
    1/2
    """
    matrices = qplex.structure_tensor(require_frame(frame, "frame"), dual=True)
    return [numerical.presented(matrix, frame.is_exact) for matrix in matrices]


@isolated
def newton_girard(p: State) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """(a_1 ... a_d, b_0 ... b_d): the traces of powers, and the characteristic polynomial's coefficients.

    >>> import symbolic_qplex as sq
    >>> sq.algebra.newton_girard(sq.State(["1/4"] * 4))
    ([1, 1/2], [1, 1, 1/4])
    """
    (column,), frame, is_exact = _framed(State, p=p)
    traces = qplex.power_traces(column, frame)
    return _shown(traces, is_exact), _shown(qplex.newton_girard(traces), is_exact)


@isolated
def hurwitz_minors(p: State) -> list[sp.Expr]:
    """The Routh-Hurwitz minors, zero roots removed, up to the first that is 0. All are positive for a
    state.

    >>> import symbolic_qplex as sq
    >>> sq.algebra.hurwitz_minors(sq.State(["1/4"] * 4))
    [1, 1/4]
    """
    (column,), frame, is_exact = _framed(State, p=p)
    return _shown(qplex.hurwitz_minors(qplex.newton_girard(qplex.power_traces(column, frame))), is_exact)


def _pure_column(pure: State) -> Matrix:
    (column,), _, is_exact = _framed(State, pure=pure)
    if not is_exact or not pure.is_pure().holds:
        raise QplexError(f"pure should be an exact pure state. {pure.is_pure().reason}")
    return column


@isolated
def matrix_units(pure: State) -> list[list[State]]:
    """p^(nm), the vectors of |psi_n><psi_m| for an orthonormal basis that begins with a given pure state.

    >>> import symbolic_qplex as sq
    >>> up = sq.State.from_density([1, 0])
    >>> sq.algebra.matrix_units(up)[1][1].to_density().tolist()
    [[0, 0], [0, 1]]
    """
    vectors, norms = qplex.matrix_units(_pure_column(pure), frame := pure.frame)
    kets = [vector / sp.sqrt(norm.expr) for vector, norm in zip(vectors, norms, strict=True)]
    times = [qplex.multiplier(ket, frame) for ket in kets]
    return [[build(State, left @ ket.conjugate(), frame, None, True, True) for ket in kets] for left in times]


@isolated
def maximally_entangled(pure: State) -> State:
    """The sum of p^(nm) ⊗ p^(nm) over d, for the `matrix_units` of a pure state, by star products alone.

    It equals the Choi vector of the identity channel up to a local unitary.

    >>> import symbolic_qplex as sq
    >>> up = sq.State.from_density([1, 0])
    >>> sq.algebra.maximally_entangled(up).partial_trace(0).matrix.T
    Matrix([[1/4, 1/4, 1/4, 1/4]])
    """
    column = _pure_column(pure)
    array = qplex.maximally_entangled(pure.frame, column)
    return build(State, vectorised(array), pure.frame.tensor(pure.frame), None, True, True)


def gell_mann(dim: int) -> list[Matrix]:
    """Traceless Hermitian operators with Tr(s_i s_j) = 2 for i = j and 0 otherwise; Pauli's for dim 2."""
    return [each * sp.sqrt(2 / (each @ each).trace().expr) for each in orthogonal_basis(dim)[1:]]


@isolated
def hamiltonian_basis(frame: Frame) -> list[Generator]:
    """H^(i), the generators of the Gell-Mann matrices. `Generator.hamiltonian_part` projects onto their
    span.

    >>> import symbolic_qplex as sq
    >>> [h.is_hamiltonian().holds for h in sq.algebra.hamiltonian_basis(sq.frames.tetrahedron())]
    [True, True, True]
    """
    operators = gell_mann(require_frame(frame, "frame").dim)
    return [build(Generator, superoperators.from_gksl(sigma, []), frame, frame, True) for sigma in operators]


@isolated
def dissipator(psi: Channel) -> Generator:
    """Ψ - {Ψ*(I), .} / 2, from the matrix of a completely positive map Ψ, which need not preserve the
    trace.

    >>> import symbolic_qplex as sq
    >>> flip = sq.Channel.from_unitary([[0, 1], [1, 0]])
    >>> sq.algebra.dissipator(flip).spectrum()
    {0: 2, -2: 2}
    """
    (framed,), frame, is_exact = _framed(Channel, psi=psi)
    if psi.out_frame != frame:
        raise QplexError("psi should have the same frame for its input and its output.")
    loss = qplex.multiplier((qplex.ones(frame.dim**2) @ framed).transpose(), frame, dual=True).transpose()
    return build(Generator, framed - (loss + loss.conjugate()) / 2, frame, frame, is_exact, True)


@isolated
def stochastic_parts(value: Channel | Measurement) -> list[tuple[int, Channel | Measurement]]:
    """Weights that sum to 1 and stochastic matrices, whose combination is a channel or measurement on qubits.

    Part k acts on the tetrahedron's own states with k of the n qubits replaced by noise, and has the weight
    C(n, k) 3^(n-k) (-2)^k. That gives 3s - 2J, 9s_I - 12s_II + 4J and 3m - 2J.

    >>> import symbolic_qplex as sq
    >>> flip = sq.Channel.from_unitary([[0, 1], [1, 0]])
    >>> [weight for weight, part in sq.algebra.stochastic_parts(flip)]
    [3, -2]
    """
    qubits = value.frame.dim.bit_length() - 1 if isinstance(value, Channel | Measurement) else 0
    if not qubits or value.frame != catalogue.default(2**qubits):
        raise QplexError("value should be a Channel or a Measurement on qubits, each in the tetrahedron.")
    sharp, flat = factors_of(catalogue.tetrahedron())[0].gram * 2, Matrix.of([[1] * 4] * 4) / 4
    found = []
    for k in range(qubits + 1):
        subsets = list(itertools.combinations(range(qubits), k))
        terms = [
            functools.reduce(Matrix.kron, (flat if q in noisy else sharp for q in range(qubits)))
            for noisy in subsets
        ]
        prepared = build(Channel, total(terms) / len(subsets), value.frame, value.frame, True, True)
        found.append((len(subsets) * 3 ** (qubits - k) * (-2) ** k, value @ prepared))
    return found


@isolated
def spectral_measurement(
    operator: OperatorLike, frame: Frame | None = None
) -> tuple[list[sp.Expr], Measurement]:
    """A Hermitian operator's distinct eigenvalues, and the measurement of their projectors.

    It is exact where the characteristic polynomial splits into factors of degree one and two.

    >>> import symbolic_qplex as sq
    >>> sq.algebra.spectral_measurement([[1, 1], [1, -1]])[0]
    [sqrt(2), -sqrt(2)]
    """
    matrix, is_exact, *_ = read_operator(operator, "operator", square=True)
    matrix, dim = checks.require_hermitian(matrix, is_exact, "operator"), matrix.shape[0]
    frame = frame_for(dim, frame, "frame", "operator")
    found = spectral.exact_projectors(matrix) if is_exact or matrix.free_symbols else None
    if found is None:
        found, is_exact = spectral.numerical_projectors(matrix), False
    values = sorted(found, key=lambda x: x.sort_key() if matrix.free_symbols else -x.evalf(30))
    measurement = build(
        Measurement, functionals([total(found[value]) for value in values]), None, frame, is_exact
    )
    return values if is_exact else [numerical.with_floats(value) for value in values], measurement
