"""Superoperators as matrices on row-wise vectorised operators, and their other forms."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra import linalg, numerical
from ..exact.algebra.inputs import Read
from ..exact.algebra.matrix import Matrix, check_size, stack, total
from ..exact.deciding import checks, positivity
from ..frames.operators import PAULI, coordinate_maps, spanning_states, vectorised
from ..partners.reading import read_operator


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


def dissipative_choi(generator: Matrix) -> Matrix:
    """The Choi matrix of a generator, projected off the maximally entangled state."""
    dim = dimensions(generator)[0]
    entangled = vectorised(Matrix.identity(dim))
    complement = Matrix.identity(dim * dim) - entangled @ entangled.transpose() / dim
    return complement @ to_choi(generator) @ complement


def hamiltonian_of(generator: Matrix) -> Matrix:
    """The traceless H in the GKSL form whose jump operators are traceless."""
    dim = dimensions(generator)[0]
    drift = (to_choi(generator) @ vectorised(Matrix.identity(dim))).reshape(dim).transpose()
    hamiltonian = (drift - drift.adjoint()) * sp.I / (2 * dim)
    return hamiltonian - Matrix.identity(dim) * hamiltonian.trace() / dim


def hamiltonian_part(generator: Matrix) -> Matrix:
    """The generator of `hamiltonian_of`."""
    return from_gksl(hamiltonian_of(generator), [])


def kraus_from_choi(choi: Matrix, inp: int, is_exact: bool) -> list[sp.ImmutableMatrix]:
    """As few operators K as can be with choi = sum of vec(K) vec(K)†; they are real where it is positive."""
    if not is_exact and not choi.free_symbols:
        import numpy as np

        weights, vectors = np.linalg.eigh(numerical.to_array(choi))
        kept = [k for k in reversed(range(len(weights))) if weights[k] > 1e-14 * weights[-1] > 0]
        return [sp.ImmutableMatrix((np.sqrt(weights[k]) * vectors[:, k]).reshape(inp, -1).T) for k in kept]
    found = []
    for weight, vector in positivity.decompose_positive(choi):
        if weight is None:
            raise QplexError("the map is not completely positive for generic values. Use .subs() first.")
        root = sp.sqrt(weight.expr if is_exact else numerical.with_floats(weight.expr))
        found.append(numerical.presented(vector.reshape(inp).transpose(), is_exact) * root)
    return found


def from_function(function: Callable[[sp.Matrix], Any], dim: int) -> Read:
    """The linear map that agrees with a function on density matrices."""
    if not callable(function):
        raise QplexError(
            f"function should be a function of a density matrix, but is {brief(repr(function))}."
        )
    check_size((dim * dim, dim * dim))
    states = spanning_states(dim)
    weights = [sp.Rational(k * k + 2, 1) for k in range(len(states))]
    mixture = total([state * weight for state, weight in zip(states, weights, strict=True)]) / sum(weights)
    images = []
    for state in (*states, mixture):
        try:
            image = function(state.to_sympy().as_mutable())
        except (sp.ShapeError, IndexError) as error:
            raise QplexError(
                f"function fails on a {dim} x {dim} density matrix ({error}). Give its input frame, or dim."
            ) from error
        images.append(read_operator(image, "the result of function", square=True))
    if len({image.matrix.shape for image in images}) > 1:
        raise QplexError("function should return matrices of one dimension, but their sizes vary.")
    *columns, mixed = (image.matrix.reshape(1) for image in images)
    inverse = linalg.inverse(stack([state.reshape(1) for state in states]))
    assert inverse is not None
    superoperator, is_exact = (inverse @ stack(columns)).transpose(), all(image.is_exact for image in images)
    linear = (superoperator @ vectorised(mixture)).reshape(images[0].matrix.shape[0])
    checks.require_equal(
        mixed.reshape(linear.shape[0]), linear, is_exact, "function is not linear", "its value on a mixture"
    )
    return Read(superoperator, is_exact)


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
