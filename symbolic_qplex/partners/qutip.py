"""To and from QuTiP."""

from __future__ import annotations

from typing import Any, TypeAlias

from ..exact.algebra.matrices import to_floats
from ..exact.algebra.matrices.matrix import Matrix, check_size
from .common import Foreign, Unconvertible, comes_from, library, other_stacking

Qobj: TypeAlias = Any


def convert(value: Any) -> Foreign | None:
    """An object of QuTiP, by its type and by what it declares; None for anything else."""
    if not comes_from(value, "qutip"):
        return None
    qutip = library("qutip")
    if isinstance(value, qutip.QobjEvo):
        if not value.isconstant:
            raise Unconvertible(
                "Its coefficients are Python functions. Call it at one time, or pass Generator.from_gksl "
                "the list [H0, [H1, coefficient]] with a SymPy expression, and its symbol as time=."
            )
        value = value(0)
    value = qutip.Qobj(value) if isinstance(value, qutip.data.Data) else value
    if not isinstance(value, qutip.Qobj):
        raise Unconvertible("Pass a Qobj, such as one of its states or operators.")
    if value.issuper:
        if value.superrep not in ("super", "choi", "chi"):
            raise Unconvertible(
                f"Its superrep is {value.superrep!r}. Pass the superoperator that it was made from."
            )
        check_size(value.shape)
        whole = qutip.to_super(value)
        (out, out_again), (inp, inp_again) = whole.dims
        if (out, inp) != (out_again, inp_again):
            raise Unconvertible("It acts on rectangular operators. Pass a map between density matrices.")
        return Foreign("map", _array(whole), tuple(out), tuple(inp))
    if value.isbra or value.isoperbra:
        raise Unconvertible("It is a bra. Pass its .dag().")
    kind = "density" if value.isoperket else "ket" if value.isket else "operator"
    value = qutip.vector_to_operator(value) if value.isoperket else value
    return Foreign(kind, _array(value), tuple(value.dims[0]), tuple(value.dims[1]))


def _array(value: Qobj) -> Any:
    check_size(value.shape)
    return value.to("csr").data_as("csr_matrix")


def export_state(density: Matrix, dims: list[int]) -> Qobj:
    """A density matrix."""
    return library("qutip").Qobj(to_floats.to_array(density), dims=[dims, dims])


def export_map(matrix: Matrix, out: list[int], inp: list[int]) -> Qobj:
    """A Qobj of type "super"."""
    array = to_floats.to_array(other_stacking(matrix))
    return library("qutip").Qobj(array, dims=[[out] * 2, [inp] * 2], superrep="super")
