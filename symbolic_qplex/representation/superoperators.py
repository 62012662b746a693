"""Superoperators as matrices on row-wise vectorised operators, and their other forms."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import sympy as sp

from ..exact.algebra import linalg
from ..exact.algebra.matrix import Matrix, check_size, total
from ..frames.operators import PAULI, coordinate_maps, vectorised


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


def from_gksl(hamiltonian: Matrix, jumps: Sequence[Matrix]) -> Matrix:
    """X -> -i [H, X] + the sum of A X A† - {A†A, X} / 2."""
    identity = Matrix.identity(hamiltonian.shape[0])
    drift = total([hamiltonian * -sp.I, *(jump.adjoint() @ jump / -2 for jump in jumps)])
    parts = [sandwich(drift, identity), sandwich(identity, drift.adjoint())]
    return total([*parts, from_kraus(jumps)] if jumps else parts)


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
    """The matrix of rates: a generator's Choi matrix, projected off the maximally entangled state."""
    complement = off_entangled(dimensions(generator)[0])
    return complement @ to_choi(generator) @ complement


def assembled(hamiltonian: Matrix, rates: Matrix) -> Matrix:
    """The generator with this `hamiltonian_of` and `dissipative_choi`."""
    dim = hamiltonian.shape[0]
    gain, identity = from_choi(rates, dim), Matrix.identity(dim)
    drift = hamiltonian * -sp.I - (trace_row(dim) @ gain).reshape(dim).transpose() / 2
    return total([gain, sandwich(drift, identity), sandwich(identity, drift.adjoint())])


def hamiltonian_of(generator: Matrix) -> Matrix:
    """The traceless H in the GKSL form whose jump operators are traceless."""
    dim = dimensions(generator)[0]
    drift = (to_choi(generator) @ vectorised(Matrix.identity(dim))).reshape(dim).transpose()
    hamiltonian = (drift - drift.adjoint()) * sp.I / (2 * dim)
    return hamiltonian - Matrix.identity(dim) * hamiltonian.trace() / dim


def hamiltonian_part(generator: Matrix) -> Matrix:
    """The generator of `hamiltonian_of`."""
    return from_gksl(hamiltonian_of(generator), [])


@functools.cache
def hermitian_bases(dim: int) -> list[tuple[Matrix, Matrix]]:
    """Maps to real coordinates and back: for matrix units, and for Pauli strings where there are any."""

    def unit(entries: dict[tuple[int, int], Any]) -> Matrix:
        return Matrix.from_entries((dim, dim), entries)

    units = [unit({(j, j): 1}) for j in range(dim)]
    for j, k in itertools.combinations(range(dim), 2):
        units += [unit({(j, k): 1, (k, j): 1}), unit({(j, k): -sp.I, (k, j): sp.I})]
    bases = [units]
    if dim > 1 and dim & (dim - 1) == 0:
        words = itertools.product([Matrix.of(sigma) for sigma in PAULI.values()], repeat=dim.bit_length() - 1)
        bases.append([functools.reduce(Matrix.kron, word) for word in words])
    return [coordinate_maps(basis) for basis in bases]


def in_real_basis(superoperator: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """(back, real, forward) with superoperator = back @ real @ forward, in the basis that shows most
    blocks.
    """

    def cost(real: Matrix) -> tuple[int, int]:
        return sum(len(block) ** 3 for block in linalg.blocks(real)), len(list(real.items()))

    bases = hermitian_bases(dimensions(superoperator)[0])
    options = [(back, forward @ superoperator @ back, forward) for forward, back in bases]
    return min(options, key=lambda option: cost(option[1]))
