"""The operator algebra of a frame, on probability vectors."""

from __future__ import annotations

import functools
import itertools
from typing import Any

import sympy as sp

from ..errors import QplexError, brief, one_of
from ..exact.algebra.matrices import to_floats
from ..exact.algebra.matrices.matrix import Matrix, total
from ..exact.algebra.rings.scalar import Scalar
from ..exact.deciding import refusals
from ..exact.numerics.precision import isolated
from ..frames import catalogue
from ..frames.frame import Frame, require_frame
from ..frames.internal import factors_of
from ..frames.operators import functionals, orthogonal_basis, vectorised
from ..partners.operands import OperatorLike, read_operator
from .base import Represented
from .channel import Channel
from .dynamics import eigenvalues
from .generator import Generator
from .internal import build, stored
from .maps import superoperators
from .maps.framing import frame_for
from .measurement import Measurement, Observable
from .physicality import vector_criteria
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
            raise QplexError(f"{name} should be {one_of(kind)}, but is {brief(repr(value))}.")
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
    return list(to_floats.presented(Matrix.of([values]), is_exact)) if values else []


@isolated
def star(s: State, p: State) -> State:
    """The star product: the probability vector of the operator product sigma rho.

    It is (s * p)_k = s^T Λ^(k) p, with the matrices Λ of `star_tensor`.

    Parameters
    ----------
    s, p : State
        The vectors of sigma and rho, in one frame.

    Returns
    -------
    State
        The vector Tr(sigma rho E_k), which need not be real or normalised.

    Raises
    ------
    QplexError
        If the arguments are not states in one frame.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> up = sq.State.from_density([1, 0])
    >>> sq.algebra.star(up, up) == up
    True
    """
    (left, right), frame, is_exact = _framed(State, s=s, p=p)
    return build(State, vector_criteria.multiplier(left, frame) @ right, frame, None, is_exact, True)


@isolated
def hilbert_schmidt(s: State, p: State) -> sp.Expr:
    """The Hilbert-Schmidt product Tr(sigma rho) = s^T T^-1 p, where T is the frame's Gram matrix.

    Parameters
    ----------
    s, p : State
        The vectors of sigma and rho, in one frame.

    Returns
    -------
    sympy.Expr
        The overlap. For s = p it is the purity.

    Raises
    ------
    QplexError
        If the arguments are not states in one frame.

    Examples
    --------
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

    Parameters
    ----------
    a, b : Observable
        The rows of A and B, in one frame.

    Returns
    -------
    Observable
        The row Tr(A B e_k), which is complex unless A and B commute.

    Raises
    ------
    QplexError
        If the arguments are not observables in one frame.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> z = sq.Observable.from_operator(sp.diag(1, -1))
    >>> sq.algebra.circled_star(z, z).matrix
    Matrix([[1, 1, 1, 1]])
    """
    (left, right), frame, is_exact = _framed(Observable, a=a, b=b)
    row = (vector_criteria.multiplier(left.transpose(), frame, dual=True) @ right.transpose()).transpose()
    return build(Observable, row, None, frame, is_exact, True)


@isolated
def star_tensor(frame: Frame) -> list[sp.ImmutableMatrix]:
    """The structure constants of `star`: Λ^(k)_nm = Tr(e_n e_m E_k).

    Parameters
    ----------
    frame : Frame
        The frame, with the effects E and the duals e.

    Returns
    -------
    list of sympy.ImmutableMatrix
        One d² x d² matrix for each k.

    Raises
    ------
    QplexError
        If the frame is too large.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.algebra.star_tensor(sq.frames.tetrahedron())[0][0, 0]
    2
    """
    return [
        to_floats.presented(m, frame.is_exact)
        for m in vector_criteria.structure_tensor(require_frame(frame, "frame"))
    ]


@isolated
def circled_star_tensor(frame: Frame) -> list[sp.ImmutableMatrix]:
    """The structure constants of `circled_star`: Tr(E_n E_m e_k).

    Parameters
    ----------
    frame : Frame
        The frame, with the effects E and the duals e.

    Returns
    -------
    list of sympy.ImmutableMatrix
        One d² x d² matrix for each k, with the indices n and m.

    Raises
    ------
    QplexError
        If the frame is too large.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.algebra.circled_star_tensor(sq.frames.tetrahedron())[0][0, 0]
    1/2
    """
    matrices = vector_criteria.structure_tensor(require_frame(frame, "frame"), dual=True)
    return [to_floats.presented(matrix, frame.is_exact) for matrix in matrices]


@isolated
def newton_girard(p: State) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The characteristic polynomial of rho from the traces of its powers, by the Newton-Girard identities.

    Parameters
    ----------
    p : State
        The vector of rho.

    Returns
    -------
    a : list of sympy.Expr
        a_n = Tr rho^n, for n from 1 to d.
    b : list of sympy.Expr
        b_0 to b_d, the elementary symmetric polynomials of the eigenvalues: det(z + rho) = sum_n b_n
        z^(d-n).

    Raises
    ------
    QplexError
        If p is no `State`.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.algebra.newton_girard(sq.State(["1/4"] * 4))
    ([1, 1/2], [1, 1, 1/4])
    """
    (column,), frame, is_exact = _framed(State, p=p)
    traces = vector_criteria.power_traces(column, frame)
    return _shown(traces, is_exact), _shown(vector_criteria.newton_girard(traces), is_exact)


@isolated
def hurwitz_minors(p: State) -> list[sp.Expr]:
    """The Routh-Hurwitz minors of det(z + rho), with its zero roots removed.

    All are positive if and only if rho has no negative eigenvalue.

    Parameters
    ----------
    p : State
        The vector of rho.

    Returns
    -------
    list of sympy.Expr
        The leading principal minors of the Hurwitz matrix, up to the first that is 0.

    Raises
    ------
    QplexError
        If p is no `State`.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.algebra.hurwitz_minors(sq.State(["1/4"] * 4))
    [1, 1/4]
    """
    (column,), frame, is_exact = _framed(State, p=p)
    return _shown(
        vector_criteria.hurwitz_minors(
            vector_criteria.newton_girard(vector_criteria.power_traces(column, frame))
        ),
        is_exact,
    )


def _pure_column(pure: State) -> Matrix:
    (column,), _, is_exact = _framed(State, pure=pure)
    if not is_exact or not pure.is_pure().holds:
        raise QplexError(f"pure should be an exact pure state. {pure.is_pure().reason}")
    return column


@isolated
def matrix_units(pure: State) -> list[list[State]]:
    """The vectors p^(nm) of |psi_n><psi_m|, for an orthonormal basis that begins with a given state.

    Parameters
    ----------
    pure : State
        The first basis state. The others come from the Gram-Schmidt process, and are not unique.

    Returns
    -------
    list of list of State
        p^(nm) at the index [n][m]. Those with n and m that differ are not physical states.

    Raises
    ------
    QplexError
        If the state is not exact, or not proved to be pure.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> up = sq.State.from_density([1, 0])
    >>> sq.algebra.matrix_units(up)[1][1].to_density().tolist()
    [[0, 0], [0, 1]]
    """
    vectors, norms = vector_criteria.matrix_units(_pure_column(pure), frame := pure.frame)
    kets = [vector / sp.sqrt(norm.expr) for vector, norm in zip(vectors, norms, strict=True)]
    times = [vector_criteria.multiplier(ket, frame) for ket in kets]
    return [[build(State, left @ ket.conjugate(), frame, None, True, True) for ket in kets] for left in times]


@isolated
def maximally_entangled(pure: State) -> State:
    """The maximally entangled state sum_nm p^(nm) ⊗ p^(nm) / d, by star products alone.

    It equals the Choi vector of the identity channel up to a local unitary.

    Parameters
    ----------
    pure : State
        The state whose `matrix_units` are the p^(nm).

    Returns
    -------
    State
        In the product of its frame with itself.

    Raises
    ------
    QplexError
        If the state is not exact, or not proved to be pure.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> up = sq.State.from_density([1, 0])
    >>> sq.algebra.maximally_entangled(up).partial_trace(0).matrix.T
    Matrix([[1/4, 1/4, 1/4, 1/4]])
    """
    column = _pure_column(pure)
    array = vector_criteria.maximally_entangled(pure.frame, column)
    return build(State, vectorised(array), pure.frame.tensor(pure.frame), None, True, True)


def gell_mann(dim: int) -> list[Matrix]:
    """Traceless Hermitian operators with Tr(s_i s_j) = 2 for i = j and 0 otherwise; Pauli's for dim 2."""
    return [each * sp.sqrt(2 / (each @ each).trace().expr) for each in orthogonal_basis(dim)[1:]]


@isolated
def hamiltonian_basis(frame: Frame) -> list[Generator]:
    """The generators rho -> -i [s_i, rho] of the generalised Gell-Mann matrices s_i.

    These have Tr s_i² = 2, and are X, Y and Z for a qubit. `Generator.hamiltonian_part` projects onto their
    span.

    Parameters
    ----------
    frame : Frame
        The frame of the results.

    Returns
    -------
    list of Generator
        d² - 1 generators.

    Raises
    ------
    QplexError
        If `frame` is no frame.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> [h.is_hamiltonian().holds for h in sq.algebra.hamiltonian_basis(sq.frames.tetrahedron())]
    [True, True, True]
    """
    operators = gell_mann(require_frame(frame, "frame").dim)
    return [
        build(Generator, superoperators.from_hamiltonian(sigma), frame, frame, True) for sigma in operators
    ]


@isolated
def dissipator(psi: Channel) -> Generator:
    """The dissipator rho -> Ψ(rho) - {Ψ*(I), rho} / 2 of a completely positive map Ψ.

    Parameters
    ----------
    psi : Channel
        The map Ψ, which need not preserve the trace. It is not checked to be completely positive.

    Returns
    -------
    Generator
        The one whose jumps are the Kraus operators of Ψ.

    Raises
    ------
    QplexError
        If `psi` is no channel with one frame for its input and its output.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> flip = sq.Channel.from_unitary([[0, 1], [1, 0]])
    >>> sq.algebra.dissipator(flip).spectrum()
    {0: 2, -2: 2}
    """
    (framed,), frame, is_exact = _framed(Channel, psi=psi)
    if psi.out_frame != frame:
        raise QplexError("psi should have the same frame for its input and its output.")
    loss = vector_criteria.multiplier(
        (vector_criteria.ones(frame.dim**2) @ framed).transpose(), frame, dual=True
    ).transpose()
    return build(Generator, framed - (loss + loss.conjugate()) / 2, frame, frame, is_exact, True)


@isolated
def stochastic_parts(value: Channel | Measurement) -> list[tuple[int, Channel | Measurement]]:
    """A channel or a measurement on qubits as a quasiprobability mixture of stochastic matrices.

    Part k acts on the tetrahedron's own states with k of the n qubits replaced by noise, and has the weight
    C(n, k) 3^(n-k) (-2)^k. That gives the paper's 3s - 2J, 9s_I - 12s_II + 4J and 3m - 2J.

    Parameters
    ----------
    value : Channel or Measurement
        It must act on qubits that are each in the tetrahedron. The parts are stochastic if it is physical.

    Returns
    -------
    list of tuple
        The n + 1 pairs (weight, part). The weights sum to 1, and the weighted parts to `value`.

    Raises
    ------
    QplexError
        For any other object or frame.

    Examples
    --------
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
    """The projective measurement of a Hermitian operator, by its spectral decomposition.

    It is exact where the characteristic polynomial splits into factors of degree one and two, and else in
    floats.

    Parameters
    ----------
    operator : OperatorLike
        The Hermitian d x d matrix.
    frame : Frame, optional
        The frame of the result. The default is `frames.default(d)`.

    Returns
    -------
    values : list of sympy.Expr
        The distinct eigenvalues. Without parameters, the largest comes first.
    measurement : Measurement
        The projectors onto their eigenspaces, in the same order.

    Raises
    ------
    QplexError
        If the operator is not Hermitian, or has parameters and a factor of higher degree.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.algebra.spectral_measurement([[1, 1], [1, -1]])[0]
    [sqrt(2), -sqrt(2)]
    """
    matrix, is_exact, *_ = read_operator(operator, "operator", square=True)
    matrix, dim = refusals.require_hermitian(matrix, is_exact, "operator"), matrix.shape[0]
    frame = frame_for(dim, frame, "frame", "operator")
    found = eigenvalues.exact_projectors(matrix) if is_exact or matrix.free_symbols else None
    if found is None:
        found, is_exact = eigenvalues.numerical_projectors(matrix), False
    values = sorted(found, key=lambda x: x.sort_key() if matrix.free_symbols else -x.evalf(30))
    measurement = build(
        Measurement, functionals([total(found[value]) for value in values]), None, frame, is_exact
    )
    return values if is_exact else [to_floats.with_floats(value) for value in values], measurement
