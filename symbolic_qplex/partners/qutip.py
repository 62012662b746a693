"""To and from QuTiP."""

from __future__ import annotations

from typing import Any, TypeAlias

from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix, check_size
from .common import comes_from, library, other_stacking

Qobj: TypeAlias = Any


def operator(value: Any) -> Any:
    """The array of a Qobj; None for anything else."""
    if not (comes_from(value, "qutip") and hasattr(value, "full")):
        return None
    check_size(value.shape)
    return value.full()


def superoperator(value: Any) -> Any:
    """The array of a superoperator in any representation; None for anything else."""
    if comes_from(value, "qutip") and getattr(value, "issuper", False):
        return library("qutip").to_super(value).full()
    return None


def export_state(density: Matrix, dims: list[int]) -> Qobj:
    """A density matrix."""
    return library("qutip").Qobj(numerical.to_array(density), dims=[dims, dims])


def export_map(matrix: Matrix, out: list[int], inp: list[int]) -> Qobj:
    """A Qobj of type "super"."""
    array = numerical.to_array(other_stacking(matrix))
    return library("qutip").Qobj(array, dims=[[out] * 2, [inp] * 2], superrep="super")
