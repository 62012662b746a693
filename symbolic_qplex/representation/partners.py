"""Superoperators to and from QuTiP and Qiskit, which both stack columns where this package stacks rows."""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import Any

from ..errors import QplexError
from ..exact import numerical
from ..exact.inputs import Read, origins, read_matrix
from ..exact.matrix import Matrix
from ..frames.frame import Frame
from .superoperators import dimensions


def library(name: str) -> ModuleType:
    """An optional partner library."""
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise QplexError(f"{package} is not installed. Install it with: pip install {package}") from None


def _other_stacking(superoperator: Matrix) -> Matrix:
    out, inp = dimensions(superoperator)
    return superoperator.regroup((out, out, inp, inp), (1, 0, 3, 2), out * out)


def read_superoperator(value: Any, name: str) -> Read | None:
    """A QuTiP superoperator or a Qiskit channel, in any of their representations; None for anything else."""
    modules = origins(value)
    if any(module.startswith("qutip") for module in modules) and getattr(value, "issuper", False):
        array = library("qutip").to_super(value).full()
    elif any(module.startswith("qiskit.quantum_info.operators.channel") for module in modules):
        array = library("qiskit.quantum_info").SuperOp(value).data
    else:
        return None
    matrix, is_exact = read_matrix(array, name)
    return Read(_other_stacking(matrix), is_exact)


def subsystems(frame: Frame) -> list[int]:
    """The dimensions of the tensor factors, leftmost first."""
    return [factor.dim for factor in frame.factors]


def to_qutip(superoperator: Matrix, rows: Frame, columns: Frame) -> Any:
    """A Qobj of type "super"."""
    dims = [[subsystems(rows)] * 2, [subsystems(columns)] * 2]
    return library("qutip").Qobj(
        numerical.to_array(_other_stacking(superoperator)), dims=dims, superrep="super"
    )


def to_qiskit(superoperator: Matrix, rows: Frame, columns: Frame, reverse_qubits: bool) -> Any:
    """A SuperOp. Qiskit numbers subsystems from the right."""
    result = library("qiskit.quantum_info").SuperOp(
        numerical.to_array(_other_stacking(superoperator)),
        input_dims=tuple(reversed(subsystems(columns))),
        output_dims=tuple(reversed(subsystems(rows))),
    )
    if not reverse_qubits:
        return result
    kinds = library("qiskit.quantum_info")
    before, after = (_reversal(subsystems(frame), kinds) for frame in (columns, rows))
    return kinds.SuperOp(before.adjoint()).compose(result).compose(kinds.SuperOp(after))


def _reversal(dims: list[int], kinds: ModuleType) -> Any:
    import numpy as np

    size = int(np.prod(dims))
    order = np.arange(size).reshape(dims).transpose().ravel()
    return kinds.Operator(np.eye(size)[order], input_dims=tuple(reversed(dims)), output_dims=tuple(dims))
