"""Operators that frames and representations share. An operator is vectorised row by row."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cache

import sympy as sp

from ..exact.algebra.matrices.matrix import Matrix, stack, total
from ..exact.deciding import positivity, refusals
from ..exact.deciding.regions import Requirement
from ..exact.deciding.tolerance import Tolerance

PAULI = {
    "I": sp.ImmutableMatrix([[1, 0], [0, 1]]),
    "X": sp.ImmutableMatrix([[0, 1], [1, 0]]),
    "Y": sp.ImmutableMatrix([[0, -sp.I], [sp.I, 0]]),
    "Z": sp.ImmutableMatrix([[1, 0], [0, -1]]),
}


def vectorised(operator: Matrix) -> Matrix:
    """The operator as a column."""
    return operator.reshape(operator.shape[0] * operator.shape[1])


def functionals(operators: Sequence[Matrix]) -> Matrix:
    """Row k maps a vectorised operator X to Tr(operators[k] X)."""
    return stack([operator.transpose().reshape(1) for operator in operators])


def operators_of(rows: Matrix, dim: int) -> list[Matrix]:
    """The inverse of `functionals`."""
    return [rows.extract([k]).reshape(dim).transpose() for k in range(rows.shape[0])]


def coordinate_maps(basis: Sequence[Matrix]) -> tuple[Matrix, Matrix]:
    """The map from a vectorised operator to its mean values in an orthogonal Hermitian basis, and back."""
    forward = functionals(basis)
    norms = {(k, k): (operator @ operator).trace() ** -1 for k, operator in enumerate(basis)}
    return forward, forward.adjoint() @ Matrix.from_entries(forward.shape, norms)


def projector(ket: Matrix) -> Matrix:
    """The projector onto a column of any length."""
    outer = ket @ ket.adjoint()
    return outer / outer.trace()


def each_spanning_state(dim: int) -> Iterator[Matrix]:
    """d² pure states that span all operators: |j>, then |j> + |k>, then |j> + i|k> for j < k."""
    pairs = list(itertools.combinations(range(dim), 2))
    kets = [{(j, 0): 1} for j in range(dim)]
    kets += [{(j, 0): 1, (k, 0): phase} for phase in (1, sp.I) for j, k in pairs]
    return (projector(Matrix.from_entries((dim, 1), ket)) for ket in kets)


@cache
def spanning_states(dim: int) -> tuple[Matrix, ...]:
    """All of `each_spanning_state`."""
    return tuple(each_spanning_state(dim))


@cache
def orthogonal_basis(dim: int) -> list[Matrix]:
    """The identity, then orthogonal traceless operators with entries in Z[i]; for a qubit, X, Y and Z."""
    found = [Matrix.identity(dim)]
    for k in range(1, dim):
        for j, (upper, lower) in itertools.product(range(k), ((1, 1), (-sp.I, sp.I))):
            found.append(Matrix.from_entries((dim, dim), {(j, k): upper, (k, j): lower}))
        found.append(Matrix.from_entries((dim, dim), {(j, j): 1 for j in range(k)} | {(k, k): -k}))
    return found


@cache
def coordinates(dim: int) -> tuple[Matrix, Matrix]:
    """The `coordinate_maps` of `orthogonal_basis`; for a qubit, to the mean values of I, X, Y and Z."""
    return coordinate_maps(orthogonal_basis(dim))


def effect_requirements(
    effects: Sequence[Matrix], is_exact: bool, name: str = "effects"
) -> list[Requirement]:
    """That each effect be Hermitian and positive, and that they sum to the identity."""
    identity = Matrix.identity(effects[0].shape[0])
    tolerance = Tolerance.for_probabilities(is_exact, stack(effects))
    found = [refusals.real_radicals(stack(effects))]
    for k, effect in enumerate(effects):
        skew = positivity.vanishing(effect - effect.adjoint(), tolerance)
        found.append(Requirement(f"{name}[{k}] is not Hermitian", skew))
        negative = f"{name}[{k}] is not positive: it has a negative eigenvalue"
        found.append(Requirement(negative, positivity.semidefinite(effect, tolerance)))
    incomplete = positivity.vanishing(total(effects) - identity, tolerance)
    return [*found, Requirement(f"the {name} are not complete: they do not sum to the identity", incomplete)]


def require_povm(effects: Sequence[Matrix], is_exact: bool) -> list[Matrix]:
    """The effects, which must be Hermitian and complete, and positive for some parameter values at least."""
    effects = [
        refusals.require_hermitian(effect, is_exact, f"effects[{k}]") for k, effect in enumerate(effects)
    ]
    refusals.require_possible(effect_requirements(effects, is_exact)[:-1])
    identity = Matrix.identity(effects[0].shape[0])
    fault = "the effects are not complete, as they do not sum to the identity"
    refusals.require_equal(
        total(effects), identity, Tolerance.for_probabilities(is_exact, *effects), fault, "their sum"
    )
    return effects
