"""Superoperators as matrices on row-wise vectorised operators, and their other forms.

In this convention X -> A X B is the matrix A ⊗ B^T, and the Choi matrix is a reshuffling of its entries. A
generator that preserves the trace and Hermiticity is determined by a traceless Hamiltonian and its
Kossakowski matrix (Gorini, Kossakowski and Sudarshan, 1976). Both are read off its Choi matrix.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import sympy as sp

from ...exact.algebra.matrices import linalg
from ...exact.algebra.matrices.matrix import Matrix, check_size, total
from ...frames.operators import PAULI, coordinate_maps, vectorised

_MINUS_I, _HALF_I, _MINUS_HALF_I = -sp.I, sp.I / 2, -sp.I / 2  # built once, as SymPy is slow at it


def dimensions(superoperator: Matrix) -> tuple[int, int]:
    """The output and the input dimension."""
    return math.isqrt(superoperator.shape[0]), math.isqrt(superoperator.shape[1])


def sandwich(left: Matrix, right: Matrix) -> Matrix:
    """X -> left X right."""
    check_size((left.shape[0] * right.shape[1], left.shape[1] * right.shape[0]))
    return left.kron(right.transpose())


def from_kraus(operators: Sequence[Matrix]) -> Matrix:
    """X -> the sum of K X K†."""
    return total([sandwich(operator, operator.adjoint()) for operator in operators])


def _from_drift(drift: Matrix) -> list[Matrix]:
    """The two terms of X -> G X + X G†."""
    identity = Matrix.identity(drift.shape[0])
    return [sandwich(drift, identity), sandwich(identity, drift.adjoint())]


def from_hamiltonian(hamiltonian: Matrix) -> Matrix:
    """X -> -i [H, X]."""
    return total(_from_drift(hamiltonian * -sp.I))


def trace_row(dim: int) -> Matrix:
    """X -> Tr X."""
    return Matrix.identity(dim).reshape(1)


def to_choi(superoperator: Matrix) -> Matrix:
    """The sum of |i><j| ⊗ Φ(|i><j|), whose trace is the input dimension for a channel."""
    out, inp = dimensions(superoperator)
    return superoperator.regroup((out, out, inp, inp), (2, 0, 3, 1), inp * out)


def from_choi(choi: Matrix, inp: int) -> Matrix:
    """The inverse of `to_choi`."""
    out = choi.shape[0] // inp
    return choi.regroup((inp, out, inp, out), (1, 3, 0, 2), out * out)


def off_entangled(dim: int) -> Matrix:
    """The projector off the maximally entangled state."""
    entangled = vectorised(Matrix.identity(dim))
    return Matrix.identity(dim * dim) - entangled @ entangled.transpose() / dim


def dissipative_choi(generator: Matrix) -> Matrix:
    """The Kossakowski matrix: a generator's Choi matrix, projected off the maximally entangled state.

    It is written in matrix units, so it is d² x d², with the identity in its kernel.
    """
    complement = off_entangled(dimensions(generator)[0])
    return complement @ to_choi(generator) @ complement


def assembled(hamiltonian: Matrix, kossakowski: Matrix) -> Matrix:
    """The generator with this `hamiltonian_of` and `dissipative_choi`."""
    dim = hamiltonian.shape[0]
    gain = from_choi(kossakowski, dim)
    drift = hamiltonian * -sp.I - (trace_row(dim) @ gain).reshape(dim).transpose() / 2
    return total([gain, *_from_drift(drift)])


def hamiltonian_of(generator: Matrix) -> Matrix:
    """The traceless H in the GKSL form whose jump operators are traceless."""
    dim = dimensions(generator)[0]
    drift = (to_choi(generator) @ vectorised(Matrix.identity(dim))).reshape(dim).transpose()
    hamiltonian = (drift - drift.adjoint()) * sp.I / (2 * dim)
    return hamiltonian - Matrix.identity(dim) * hamiltonian.trace() / dim


def hamiltonian_part(generator: Matrix) -> Matrix:
    """The generator of `hamiltonian_of`."""
    return from_hamiltonian(hamiltonian_of(generator))


def transposed_index(index: int, dim: int) -> int:
    """The index of the matrix unit |j><i|, from the index i * dim + j of |i><j|."""
    return index % dim * dim + index // dim


def real_coordinates(indices: Sequence[int], dim: int) -> tuple[Matrix, Matrix]:
    """The map from some entries of an operator X to coordinates that are real if X is Hermitian, and back.

    A population X_jj stays. The coherences X_jk and X_kj, for j < k, become X_jk + X_kj and i (X_jk - X_kj),
    which are the mean values of Pauli's X and Y on those two levels. The indices must be ascending, and must
    hold the transpose of each.
    """
    place, size = {index: k for k, index in enumerate(indices)}, len(indices)
    forward: dict[tuple[int, int], sp.Expr | int] = {}
    back: dict[tuple[int, int], sp.Expr | int] = {}
    for index, k in place.items():
        if (m := place[transposed_index(index, dim)]) == k:
            forward[k, k] = back[k, k] = 1
        elif k < m:
            forward |= {(k, k): 1, (k, m): 1, (m, k): sp.I, (m, m): _MINUS_I}
            back |= {(k, k): sp.S.Half, (m, k): sp.S.Half, (k, m): _MINUS_HALF_I, (m, m): _HALF_I}
    return Matrix.from_entries((size, size), forward), Matrix.from_entries((size, size), back)


@functools.cache
def hermitian_bases(dim: int) -> list[tuple[Matrix, Matrix]]:
    """Maps to real coordinates and back: `real_coordinates`, populations first; for qubits, Pauli strings."""
    order = [j * dim + j for j in range(dim)]
    for j, k in itertools.combinations(range(dim), 2):
        order += [j * dim + k, k * dim + j]
    forward, back = real_coordinates(range(dim**2), dim)
    bases = [(forward.extract(order), back.extract(range(dim**2), order))]
    if dim > 1 and dim & (dim - 1) == 0:
        words = itertools.product([Matrix.of(sigma) for sigma in PAULI.values()], repeat=dim.bit_length() - 1)
        bases.append(coordinate_maps([functools.reduce(Matrix.kron, word) for word in words]))
    return bases


def in_real_basis(superoperator: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """(back, real, forward) with superoperator = back @ real @ forward.

    Of the `hermitian_bases`, it takes the one in which `real` falls into the smallest blocks.
    """

    def cost(real: Matrix) -> tuple[int, int]:
        return sum(len(block) ** 3 for block in linalg.blocks(real)), len(list(real.items()))

    bases = hermitian_bases(dimensions(superoperator)[0])
    options = [(back, forward @ superoperator @ back, forward) for forward, back in bases]
    return min(options, key=lambda option: cost(option[1]))
