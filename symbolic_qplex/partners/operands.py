"""Users' operators and maps, from whichever library they come."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from ..errors import QplexError
from ..exact.algebra.matrices.inputs import converting, read_matrix
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.algebra.matrices.real_form import on_common_domain
from . import qiskit, qutip
from .common import Foreign, Unconvertible, comes_from, other_stacking

OperatorLike: TypeAlias = sp.MatrixBase | Sequence[Any] | qutip.Qobj
"""A matrix from SymPy, NumPy, SciPy, mpmath, QuTiP or Qiskit, or nested lists. A flat list is a column."""

MapLike: TypeAlias = Callable[[sp.Matrix], OperatorLike] | qutip.Qobj | qiskit.SuperOp
"""A function of a density matrix, a QuTiP superoperator, or a Qiskit channel."""


class Given(NamedTuple):
    """A matrix that has been read. A map acts on stacked rows.

    `kind` is "matrix" unless a partner declared it, and then `out` and `inp` are its subsystems.
    """

    matrix: Matrix
    is_exact: bool
    kind: str = "matrix"
    out: tuple[int, ...] = ()
    inp: tuple[int, ...] = ()


def _foreign(value: Any, name: str) -> Foreign | None:
    with converting(value, name):
        try:
            return qutip.convert(value) or qiskit.convert(value)
        except Unconvertible as error:
            raise QplexError(
                f"{name} is a {type(value).__name__}, which has no matrix here. {error}"
            ) from None


def is_foreign(value: Any) -> bool:
    """Whether the value is an object of a partner library."""
    return any(comes_from(value, package) for package in ("qutip", "qiskit", "qiskit_aer"))


def as_array(value: Any, name: str) -> Any:
    """The array of a partner's object, in its own conventions, and anything else as it is."""
    foreign = _foreign(value, name)
    return value if foreign is None else foreign.array


def read_any(value: OperatorLike, name: str) -> Given:
    """A user's matrix, or a partner's object of any kind, over a ring."""
    if (foreign := _foreign(value, name)) is None:
        return Given(*read_matrix(value, name))
    matrix, is_exact = read_matrix(foreign.array, name)
    power = 2 if foreign.kind == "map" else 1
    out, inp = (
        tuple(map(int, dims)) if math.prod(dims) ** power == size else ()  # they differ in a truncated space
        for dims, size in zip((foreign.out, foreign.inp), matrix.shape, strict=True)
    )
    return Given(
        other_stacking(matrix) if foreign.kind == "map" else matrix, is_exact, foreign.kind, out, inp
    )


def as_operator(given: Given, name: str, *, square: bool = False) -> Given:
    """What was read, after refusing a superoperator, and with `square` a matrix that is not square."""
    if given.kind == "map":
        raise QplexError(
            f"{name} should be an operator, but is a superoperator or a channel. Pass it to Channel(...) or "
            "Generator(...)."
        )
    if square and given.matrix.shape[0] != given.matrix.shape[1]:
        remedy = " Pass its projector." * (given.kind == "ket")
        raise QplexError(
            "{} should be a square matrix, but is {} x {}.{}".format(name, *given.matrix.shape, remedy)
        )
    return given


def read_operator(value: OperatorLike, name: str, *, square: bool = False) -> Given:
    """A user's operator or ket over a ring."""
    return as_operator(read_any(value, name), name, square=square)


def read_list(values: Any, name: str, read: Callable[[Any, str], Given] = read_any) -> list[Given]:
    """A list of operators or maps, simplified on the domain where the roots in all of them are real."""
    is_single = (
        getattr(values, "ndim", 3) == 2 or isinstance(values, sp.MatrixBase | str) or is_foreign(values)
    )
    if not qiskit.is_list(values) and (is_single or not isinstance(values, Iterable)):
        raise QplexError(
            f"{name} should be a list of matrices, but is a {type(values).__name__}. Put one in [ ]."
        )
    found = [read(value, f"{name}[{k}]") for k, value in enumerate(values)]
    matrices = on_common_domain([given.matrix for given in found])
    return [given._replace(matrix=matrix) for given, matrix in zip(found, matrices, strict=True)]


def read_operators(values: Any, name: str, *, square: bool = False) -> list[Given]:
    """A list of operators of one shape."""
    found = [
        as_operator(given, f"{name}[{k}]", square=square) for k, given in enumerate(read_list(values, name))
    ]
    for k, given in enumerate(found):
        if given.matrix.shape != found[0].matrix.shape:
            sizes = [" x ".join(map(str, each.matrix.shape)) for each in (found[0], given)]
            raise QplexError(
                f"{name} differ in dimension: {name}[0] is {sizes[0]}, and {name}[{k}] is {sizes[1]}."
            )
    return found


def declared_dims(candidates: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    """The finest of the subsystems that some operators declare."""
    return max(candidates, key=len, default=())
