"""Exact frames. Those without arguments to check are built directly; `Frame.prove` is their shared proof."""

from __future__ import annotations

import functools
import itertools
import operator
import random
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrices import linalg
from ..exact.algebra.matrices.inputs import ScalarLike, read_real
from ..exact.algebra.matrices.matrix import Matrix, product, total
from ..exact.numerics.precision import isolated
from ..partners.operands import OperatorLike, read_operator
from .factor import Factor, RationalFactor, checked_factor
from .frame import Frame
from .internal import factors_of, frame_of
from .operators import coordinates, functionals, projector, spanning_states

MAX_DIM = 256
MAX_ORTHOCROSS_DIM = 6
MAX_RANDOM_DIM = 8
SIC_DIMENSIONS = (2, 3, 4, 7, 8)


def _dimension(d: Any, largest: int = MAX_DIM, smallest: int = 2) -> int:
    try:
        dim = operator.index(d)
    except TypeError:
        dim = None
    if dim is None or not smallest <= dim <= largest:
        raise QplexError(
            f"the dimension d should be an integer from {smallest} to {largest}, but is {brief(repr(d))}."
        )
    return dim


def _frame(name: str, effects: Sequence[Matrix], gram: Matrix | None = None, is_exact: bool = True) -> Frame:
    return frame_of(Factor(functionals(effects), is_exact, name, gram))


def _sic_gram(d: int) -> Matrix:
    overlaps = {(n, m): 1 + d * (n == m) for n in range(d * d) for m in range(d * d)}
    return Matrix.from_entries((d * d, d * d), overlaps) / (d * d * (d + 1))


@cache
def tetrahedron() -> Frame:
    """The qubit SIC-POVM that is the default frame: E_k = (I + n_k . sigma) / 4.

    Its Bloch vectors n_k are (-1, 1, 1), (1, -1, 1), (1, 1, -1) and (-1, -1, -1), over sqrt(3).

    Returns
    -------
    Frame
        Four effects in dimension 2.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.frames.tetrahedron().gram[0, :]
    Matrix([[1/4, 1/12, 1/12, 1/12]])
    """
    corners = Matrix.of([[0, -1, 1, 1], [0, 1, -1, 1], [0, 1, 1, -1], [0, -1, -1, -1]])
    rows = corners * sp.sqrt(3) / 12 + Matrix.of([[1, 0, 0, 0]] * 4) / 4
    return frame_of(Factor(rows @ coordinates(2)[0], name="tetrahedron"))


@isolated
def rotated_tetrahedron(alpha: ScalarLike, beta: ScalarLike = 0, gamma: ScalarLike = 0) -> Frame:
    """The tetrahedron with its Bloch vectors turned by Rz(alpha) Ry(beta) Rz(gamma).

    Every qubit SIC is one of these, up to the order of its effects.

    Parameters
    ----------
    alpha, beta, gamma : ScalarLike
        The Euler angles in radians, as real numbers or symbols. The last two are 0 by default.

    Returns
    -------
    Frame
        Four effects in dimension 2.

    Raises
    ------
    QplexError
        If an angle is not real.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> sq.frames.rotated_tetrahedron(sp.Symbol("alpha")).free_symbols
    frozenset({alpha})
    """
    angles = [read_real(angle, name) for angle, name in ((alpha, "alpha"), (beta, "beta"), (gamma, "gamma"))]
    analysis = factors_of(tetrahedron())[0].analysis
    forward, back = coordinates(2)
    turns = []
    for (angle, _), (a, b) in zip(angles, ((1, 2), (3, 1), (1, 2)), strict=True):
        cos, sin = sp.cos(angle), sp.sin(angle)
        entries = {(k, k): 1 for k in range(4)} | {(a, a): cos, (b, b): cos, (a, b): -sin, (b, a): sin}
        turns.append(Matrix.from_entries((4, 4), entries))
    turned = product(analysis, back, product(*turns).transpose(), forward)
    return frame_of(Factor(turned, all(exact for _, exact in angles), "rotated tetrahedron", _sic_gram(2)))


def _displacements(d: int) -> list[Matrix]:
    """X^a Z^b, with a the most significant."""
    phases = [sp.exp(2 * sp.pi * sp.I * k / d) for k in range(d)]
    return [
        Matrix.from_entries((d, d), {((j + a) % d, j): phases[b * j % d] for j in range(d)})
        for a, b in itertools.product(range(d), repeat=2)
    ]


def _orbit(ket: Matrix, group: Sequence[Matrix]) -> list[Matrix]:
    seed = projector(ket) / ket.shape[0]
    return [product(element, seed, element.adjoint()) for element in group]


@isolated
def weyl_heisenberg(fiducial: OperatorLike) -> Frame:
    """The Weyl-Heisenberg orbit of a ket: the effects X^a Z^b |psi><psi| (X^a Z^b)† / d.

    X is the shift |j> -> |j + 1>, and Z the clock |j> -> exp(2 pi i j / d) |j>. The effect's index is a
    d + b.

    Parameters
    ----------
    fiducial : OperatorLike
        The ket psi: a column of 2 to 16 amplitudes, which need not be normalised.

    Returns
    -------
    Frame
        d² effects of rank one.

    Raises
    ------
    QplexError
        If the ket is orthogonal to one of its own displacements, since the effects are then dependent; or
        if it is no non-zero column.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.frames.weyl_heisenberg([0, 1, -1]) == sq.frames.sic(3)
    True
    """
    ket, is_exact, *_ = read_operator(fiducial, "fiducial")
    if ket.shape[1] != 1 or not ket:
        raise QplexError(f"fiducial should be a non-zero column, but is {brief(ket.to_sympy().tolist())}.")
    effects = _orbit(ket, _displacements(_dimension(ket.shape[0], MAX_RANDOM_DIM * 2)))
    try:
        return frame_of(checked_factor(effects, is_exact, f"Weyl-Heisenberg({ket.shape[0]})"))
    except QplexError as error:
        raise QplexError(f"fiducial: {error} It must overlap each of its own displacements.") from None


def _fiducial(d: int, phase: sp.Expr) -> list[sp.Expr]:
    if d == 3:
        return [sp.S.Zero, sp.S.One, -sp.exp(sp.I * phase)]
    if d == 4:  # with a common factor cos(pi/8) taken out
        tan, q = sp.sqrt(2) - 1, sp.sqrt(2 + sp.sqrt(5))
        u, v = 1 + sp.I * tan, 1 - sp.I * tan
        return [sp.Integer(2), sp.I * (v + q * u), 2 * sp.I * tan, sp.I * (v - q * u)]
    if d == 7:  # with the modulus of the last six entries taken out
        first = sp.sqrt(2 * (2 + 3 * sp.sqrt(2)) / (4 - sp.sqrt(2)))
        cos, sin = -sp.sqrt(1 + sp.sqrt(2)) / 2, sp.sqrt(3 - sp.sqrt(2)) / 2
        return [first] + [cos + sp.I * sin * (1 if k in (1, 2, 4) else -1) for k in range(1, 7)]
    return [-1 + 2 * sp.I] + [sp.S.One] * 7


@isolated
def sic(d: int, parameter: ScalarLike = 0) -> Frame:
    """A symmetric informationally complete POVM (SIC), with exact entries.

    Its effects have rank one, and Tr(E_n E_m) = 1 / (d² (d + 1)) for n and m that differ.

    Parameters
    ----------
    d : {2, 3, 4, 7, 8}
        The dimension. 2 gives the tetrahedron, and 8 Hoggar's SIC.
    parameter : ScalarLike, default 0
        For d = 3 only: any real number or symbol s in the fiducial (0, 1, -exp(i s)). 0 gives the Hesse
        SIC.

    Returns
    -------
    Frame
        d² effects.

    Raises
    ------
    QplexError
        For any other dimension, or for a parameter where d is not 3.

    References
    ----------
    J. M. Renes, R. Blume-Kohout, A. J. Scott and C. M. Caves, J. Math. Phys. 45, 2171 (2004).

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.frames.sic(3).gram[0, :3]
    Matrix([[1/9, 1/36, 1/36]])
    """
    dim, (phase, is_exact) = _dimension(d, 10**6), read_real(parameter, "parameter")
    if dim not in SIC_DIMENSIONS:
        raise QplexError(
            f"no exact SIC is available for d = {dim}, only for d = 2, 3, 4, 7 "
            f"and 8. Use rational_mic({dim}), "
            f"random_mic({dim}), or weyl_heisenberg() with a fiducial of your own."
        )
    if phase != 0 and dim != 3:
        raise QplexError(f"parameter is for d = 3 only, but d is {dim}.")
    return tetrahedron() if dim == 2 else _sic(dim, phase, is_exact)


@lru_cache(maxsize=32)
def _sic(d: int, phase: sp.Expr, is_exact: bool) -> Frame:
    if d == 8:
        group = [
            functools.reduce(Matrix.kron, word) for word in itertools.product(_displacements(2), repeat=3)
        ]
    else:
        group = _displacements(d)
    effects = _orbit(Matrix.of([[entry] for entry in _fiducial(d, phase)]), group)
    return _frame(f"SIC({d}, {phase})" if phase else f"SIC({d})", effects, _sic_gram(d), is_exact)


@isolated
def depolarised_sic(d: int, visibility: ScalarLike) -> Frame:
    """A SIC mixed with the identity: v E_k + (1 - v) I / d², for the effects E_k of `sic(d)`.

    Parameters
    ----------
    d : {2, 3, 4, 7, 8}
        The dimension.
    visibility : ScalarLike
        The number or symbol v. The effects are a frame for -1/(d - 1) <= v <= 1, except at 0.

    Returns
    -------
    Frame
        d² effects.

    Raises
    ------
    QplexError
        If `sic` lacks the dimension, or v lies outside that range.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> sq.frames.depolarised_sic(2, sp.Symbol("v")).prove().condition
    (v >= -1) & (v <= 1)
    """
    (sharp,), (v, is_exact) = factors_of(sic(d)), read_real(visibility, "visibility")
    noise = Matrix.identity(sharp.dim) * (1 - v) / sharp.dim**2
    effects = [effect * v + noise for effect in sharp.effects()]
    return frame_of(checked_factor(effects, is_exact, f"depolarised SIC({d}, {v})"))


@cache
def pauli4() -> Frame:
    """The Pauli-4 POVM: a third of the projectors onto |0>, |+> and |+i>, and the rest of the identity.

    Returns
    -------
    Frame
        Four effects in dimension 2, in that order.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.frames.pauli4().effects[0].tolist()
    [[1/3, 0], [0, 0]]
    """
    zero, _, plus, circular = (state / 3 for state in spanning_states(2))
    return _frame("Pauli-4", [zero, plus, circular, Matrix.identity(2) - total([zero, plus, circular])])


@isolated
def orthocross(d: int) -> Frame:
    """The orthocross MIC: W^(-1/2) P W^(-1/2), for d² projectors P whose sum is W.

    They project onto |j>, and for j < k onto |j> + |k> and |j> + i|k>.

    Parameters
    ----------
    d : int
        The dimension, from 2 to 6. From 4 on, the entries are long radicals.

    Returns
    -------
    Frame
        d² effects of rank one.

    Raises
    ------
    QplexError
        For any other dimension.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.frames.orthocross(3)
    <Frame orthocross(3): 9 effects in dimension 3>
    """
    return _orthocross(_dimension(d, MAX_ORTHOCROSS_DIM))


@cache
def _orthocross(d: int) -> Frame:
    states = spanning_states(d)
    whole = total(states)
    terms = []
    for m in range(d):  # W is circulant up to a twist, so its eigenvectors are twisted Fourier modes
        step = sp.pi * (4 * m + 1) / (2 * d)
        mode = projector(Matrix.of([[sp.exp(sp.I * step * j)] for j in range(d)]))
        terms.append(mode * sp.sqrt((mode @ whole).trace().expr) / (mode @ whole).trace())
    root, inverse = total(terms), linalg.inverse(whole)
    assert inverse is not None
    tilted = [inverse @ state for state in states]
    gram = functionals(tilted) @ functionals([x.transpose() for x in tilted]).transpose()
    return _frame(f"orthocross({d})", [product(root, state, root) for state in states], gram)


def rational_mic(d: int) -> Frame:
    """A sparse frame whose entries have rational real and imaginary parts.

    For j < k, two effects are multiples of the projectors onto |j> + |k> and |j> + i|k>. The effect of
    level j holds what cancels their off-diagonal entries, and what is left of |j><j|.

    Parameters
    ----------
    d : int
        The dimension, from 1 to 256.

    Returns
    -------
    Frame
        d² effects.

    Raises
    ------
    QplexError
        For any other dimension.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.frames.rational_mic(2).effects[2].tolist()
    [[1/8, 1/8], [1/8, 1/8]]
    """
    return _rational_mic(_dimension(d, smallest=1))


@cache
def _rational_mic(d: int) -> Frame:
    return frame_of(RationalFactor(d))


@isolated
def random_mic(d: int, seed: int = 0) -> Frame:
    """A frame with no symmetry, whose entries have rational real and imaginary parts.

    It serves to test that a result does not depend on the frame. It follows no standard distribution.

    Parameters
    ----------
    d : int
        The dimension, from 2 to 8.
    seed : int, default 0
        The same seed always gives the same frame.

    Returns
    -------
    Frame
        d² effects.

    Raises
    ------
    QplexError
        For any other dimension.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.frames.random_mic(2, seed=1).prove().holds
    True
    """
    dim, rng = _dimension(d, MAX_RANDOM_DIM), random.Random(seed)

    def small() -> sp.Expr:
        return int(7 * rng.random()) - 3 + sp.I * (int(7 * rng.random()) - 3)

    while True:
        kets = [Matrix.of([[small()] for _ in range(dim)]) for _ in range(dim**2)]
        raw = [ket @ ket.adjoint() for ket in kets]
        whole = total(raw)
        rows = [sum(abs(c) for poly in row.values() for c in poly.coeffs()) for row in whole.rows.values()]
        bound = int(max(rows, default=1))  # no eigenvalue exceeds it
        share = (Matrix.identity(dim) * bound - whole) / dim**2
        factor = Factor(
            functionals([(each + share) / bound for each in raw]), name=f"random MIC({dim}, {seed})"
        )
        if linalg.inverse(factor.gram) is not None:
            return frame_of(factor)


def default(d: int) -> Frame:
    """The frame that is used where none is given.

    Parameters
    ----------
    d : int
        The dimension: a power of two up to 2**20, or any other from 1 to 256.

    Returns
    -------
    Frame
        A tetrahedron for each qubit if d is a power of two, `sic(3)` for a qutrit, and else
        `rational_mic(d)`.

    Raises
    ------
    QplexError
        For any other dimension.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> print(sq.frames.default(4))
    tetrahedron ⊗ tetrahedron
    """
    dim = _dimension(d, 1 << 20, 1)
    if dim > 1 and dim & (dim - 1) == 0:
        return frame_of(*factors_of(tetrahedron()) * (dim.bit_length() - 1))
    return sic(3) if dim == 3 else rational_mic(dim)
