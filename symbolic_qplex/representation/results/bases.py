"""States, channels and generators in the bases that readers of a paper know.

"pauli" uses Pauli strings, or generalised Gell-Mann matrices, and gives the Pauli transfer matrix of a map.
"wigner" uses Wootters's phase-point operators (1987). "rows" and "columns" use matrix units. "chi" is the
process matrix, which is the reshuffled superoperator in the basis of "pauli".
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb_mat

from ...errors import QplexError, brief, suggestion
from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.matrices.matrix import Matrix, check_size
from ...exact.algebra.simplify.shortening import shortened
from ...exact.numerics.estimates import Estimator
from ...exact.solving.wave_sums import Expansion
from ...frames.frame import Frame
from ...frames.internal import subsystems
from ...frames.operators import PAULI, functionals, orthogonal_basis
from ...partners.operands import read_operator
from ..maps.composition import compose
from ..maps.framing import frame_for_size
from ..maps.tree import Explicit, Map
from .stored import Stored

NAMES = ("pauli", "wigner", "columns", "rows", "chi")
MAX_SHORTENED_ENTRIES = 16


def _require_name(name: Any, is_state: bool) -> None:
    if not isinstance(name, str) or name not in NAMES:
        raise QplexError(f"there is no basis {brief(repr(name))}. {suggestion(str(name), NAMES)}")
    if is_state and name == "chi":
        raise QplexError("a state has no chi matrix. Use the basis 'pauli'.")


def _parts(name: str, frame: Frame) -> list[int]:
    """The dimensions of the factors on which the basis is built: the subsystems, with qubits split off.

    A dimension that is a power of two becomes qubits. For "wigner", every dimension becomes qubits and an odd
    rest.
    """
    found = []
    for dim in subsystems(frame):
        qubits = (dim & -dim).bit_length() - 1
        is_split = name == "wigner" or dim == 2**qubits
        found += [2] * qubits + [dim >> qubits] * (dim > 2**qubits) if is_split else [dim]
    return found or [1]


@functools.cache
def _operators(name: str, dim: int) -> list[Matrix]:
    """The basis for one factor: Hermitian operators with Tr(P_m P_n) = d if m = n, and else 0."""
    if name != "wigner":
        return [x * sp.sqrt(dim / (x @ x).trace().expr) for x in orthogonal_basis(dim)]
    points = list(itertools.product(range(dim), repeat=2))
    if dim == 2:
        one, x, y, z = (Matrix.of(sigma) for sigma in PAULI.values())
        return [(one + z * (-1) ** q + x * (-1) ** p + y * (-1) ** (q + p)) / 2 for q, p in points]
    turns = [sp.exp(2 * sp.pi * sp.I * k / dim) for k in range(dim)]
    return [
        Matrix.from_entries(
            (dim, dim), {((2 * q - x) % dim, x): turns[2 * p * (q - x) % dim] for x in range(dim)}
        )
        for q, p in points
    ]


def _maps(name: str, frame: Frame) -> tuple[Matrix, Matrix]:
    """From a vectorised operator to its coordinates, and back."""
    dim = frame.dim
    check_size((dim**2, dim**2))
    if name in ("rows", "columns"):
        order = (0, 1, 2) if name == "rows" else (1, 0, 2)
        return (Matrix.identity(dim**2).regroup((dim, dim, dim**2), order, dim**2),) * 2
    words = itertools.product(*(_operators(name, part) for part in _parts(name, frame)))
    forward = functionals([functools.reduce(Matrix.kron, word) for word in words])
    return (forward / dim, forward.adjoint()) if name == "wigner" else (forward, forward.adjoint() / dim)


def functional(name: str, frame: Frame, index: int) -> Matrix:
    """The operator A for which one coordinate of a state is Tr(A rho)."""
    return _maps(name, frame)[0].extract([index], range(frame.dim**2)).reshape(frame.dim).transpose()


def labels(name: str, frame: Frame) -> list[str]:
    """Each coordinate's name, as mathematics in LaTeX."""
    if name in ("rows", "columns"):
        pairs = itertools.product(range(frame.dim), repeat=2)
        comma = "," * (frame.dim > 10)
        return [
            rf"\rho_{{{i}{comma}{j}}}" if name == "rows" else rf"\rho_{{{j}{comma}{i}}}" for i, j in pairs
        ]
    parts = _parts(name, frame)
    if name == "wigner":
        points = ([f"{q}{',' * (d > 10)}{p}" for q in range(d) for p in range(d)] for d in parts)
        return [f"W_{{{';'.join(word)}}}" for word in itertools.product(*points)]
    letters = ("IXYZ" if d == 2 else ["I", *(rf"\lambda_{{{k}}}" for k in range(1, d * d))] for d in parts)
    return ["".join(word) for word in itertools.product(*letters)]


def _reshuffled(matrix: Matrix) -> Matrix:
    """The realignment that takes the sum of A ⊗ conj(B) to that of vec(A) vec(B)†. It is its own inverse."""
    dim = math.isqrt(matrix.shape[0])
    return matrix.regroup((dim,) * 4, (0, 2, 1, 3), dim**2)


class _Reshuffled(Map):
    """`_reshuffled`, of a map that may depend on time."""

    def __init__(self, whole: Map) -> None:
        self.whole, self.target, self.source = whole, whole.target, whole.source

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.whole.free_symbols

    @property
    def outside(self) -> sp.Basic:
        return self.whole.outside

    @cached_property
    def expansion(self) -> Expansion:
        return Expansion(
            self.shape, ((mode, _reshuffled(m)) for mode, m in self.whole.expansion.terms.items())
        )

    def subs(self, point: Point) -> Map:
        return _Reshuffled(self.whole.subs(point))

    def ball(self, point: Point) -> acb_mat:
        entries, d = self.whole.ball(point), self.target[0]
        places = itertools.product(range(d), repeat=4)
        return acb_mat(*self.shape, [entries[a * d + b, c * d + e] for a, c, b, e in places])

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Estimator:
        inner, d = self.whole.vectorised(symbols), self.target[0]

        def reshuffled(stack: Any) -> Any:
            return stack.reshape(*stack.shape[:-2], d, d, d, d).swapaxes(-2, -3).reshape(stack.shape)

        return lambda *arrays: inner(*arrays).map(reshuffled)


def in_basis(held: Stored, name: str) -> Stored:
    """The coordinates of a state, or the matrix of a map, with no frame."""
    _require_name(name, held.columns is None)
    if held.rows is None:
        raise QplexError("only a state, a channel or a generator has a matrix in a basis.")
    whole, out = held.operator, held.rows.dim
    forward, back = _maps(name, held.rows)
    if name == "chi":
        if whole.source != whole.target:
            raise QplexError("a channel that changes the dimension has no chi matrix. Use to_choi.")
        side = whole.target
        whole = Explicit(_reshuffled(whole.dense), side, side) if whole.is_constant else _Reshuffled(whole)
        forward /= out
    elif held.columns is not None:
        back = _maps(name, held.columns)[1]
    right = [] if held.columns is None else [Explicit(back, whole.source, (back.shape[1], 1))]
    return Stored.of(
        compose(Explicit(forward, (out**2, 1), whole.target), whole, *right), None, None, held.is_exact
    )


def matrix_in(held: Stored, name: str) -> sp.ImmutableMatrix:
    """The entries of `in_basis` in SymPy. They are shortened if there are few."""
    whole = in_basis(held, name).solution.in_full()
    return whole.applyfunc(shortened) if len(whole) <= MAX_SHORTENED_ENTRIES else whole


def from_basis(
    given: Any, name: str, frame: Frame | None, is_state: bool
) -> tuple[Matrix, Frame, Frame, bool]:
    """The inverse of `in_basis`, for a user's matrix.

    It returns the vectorised operator or the superoperator, the frames of the output and the input, and
    whether the matrix was exact.
    """
    _require_name(name, is_state)
    matrix, is_exact, *_ = read_operator(given, "matrix")
    if is_state and 1 not in matrix.shape:
        raise QplexError("matrix should be a column of d² entries, but is {} x {}.".format(*matrix.shape))
    matrix = matrix.reshape(math.prod(matrix.shape)) if is_state else matrix
    is_square = is_state or matrix.shape[0] == matrix.shape[1]
    if name == "chi" and not is_square:
        raise QplexError("a chi matrix should be square, but is {} x {}.".format(*matrix.shape))
    out = frame_for_size(matrix.shape[0], frame if is_square else None, "frame", "rows")
    inp = out if is_square else frame_for_size(matrix.shape[1], frame, "frame", "columns")
    whole = _maps(name, out)[1] @ matrix
    if not is_state:
        whole = whole @ _maps(name, inp)[0]
    return _reshuffled(whole * out.dim) if name == "chi" else whole, out, inp, is_exact
