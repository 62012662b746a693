"""Users' operators and maps, from whichever library they come."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import sympy as sp

from ..errors import QplexError
from ..exact.algebra.inputs import Read, converting, read_matrix
from . import qiskit, qutip
from .common import other_stacking

OperatorLike: TypeAlias = sp.MatrixBase | Sequence[Any] | qutip.Qobj
"""A matrix from SymPy, NumPy, SciPy, mpmath, QuTiP or Qiskit, or nested lists. A flat list is a column."""

MapLike: TypeAlias = Callable[[sp.Matrix], OperatorLike] | qutip.Qobj | qiskit.SuperOp
"""A function of a density matrix, a QuTiP superoperator, or a Qiskit channel."""

_ADAPTERS = (qutip, qiskit)


def as_array(value: Any, name: str) -> Any:
    """The array of a partner's object, and anything else as it is."""
    with converting(value, name):
        arrays = (adapter.operator(value) for adapter in _ADAPTERS)
        return next((array for array in arrays if array is not None), value)


def read_operator(value: OperatorLike, name: str, *, square: bool = False) -> Read:
    """A user's matrix over a ring."""
    return read_matrix(as_array(value, name), name, square=square)


def read_operators(values: Any, name: str, *, square: bool = False) -> list[Read]:
    """A list of matrices of one shape."""
    if (
        getattr(values, "ndim", 3) == 2
        or isinstance(values, sp.MatrixBase | str)
        or not isinstance(values, Iterable)
    ):
        raise QplexError(
            f"{name} should be a list of matrices, but is a {type(values).__name__}. Put one in [ ]."
        )
    found = [read_operator(value, f"{name}[{k}]", square=square) for k, value in enumerate(values)]
    for k, read in enumerate(found):
        if read.matrix.shape != found[0].matrix.shape:
            sizes = [" x ".join(map(str, each.matrix.shape)) for each in (found[0], read)]
            raise QplexError(
                f"{name} differ in dimension: {name}[0] is {sizes[0]}, and {name}[{k}] is {sizes[1]}."
            )
    return found


def read_superoperator(value: Any, name: str) -> Read | None:
    """A QuTiP superoperator or a Qiskit channel, in any of their representations; None for anything else."""
    for adapter in _ADAPTERS:
        if (array := adapter.superoperator(value)) is not None:
            matrix, is_exact = read_matrix(array, name)
            return Read(other_stacking(matrix), is_exact)
    return None
