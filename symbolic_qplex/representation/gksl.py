"""Read the Hamiltonian, the jumps and the rates of a master equation."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.expressions.symbols import by_name
from ..exact.algebra.matrices.inputs import Entered
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.algebra.matrices.real_form import on_common_domain, real_form
from ..exact.deciding import refusals
from ..exact.deciding.regions import constraints_of, region
from ..frames.frame import Frame
from ..partners.operands import Given, as_operator, declared_dims, read_list, read_operator
from ..partners.terms import read_jump, read_terms
from .maps.framing import frame_for
from .maps.liouvillian import MAX_DIM, Jump, Lindbladian, Liouvillian
from .reference.as_given import Entries, Original, Timing, adjoint, entries_of
from .results.stored import Stored


def _dimension(given: Given, name: str) -> int:
    if given.kind != "map":
        return as_operator(given, name, square=True).matrix.shape[0]
    if given.matrix.shape[0] != given.matrix.shape[1]:
        raise QplexError(f"{name} is a superoperator that changes the dimension.")
    return math.isqrt(given.matrix.shape[0])


def read_rates(rates: Any, count: int) -> Given:
    """The rates of `count` jumps, as a Hermitian matrix."""
    if rates is None or (not count and isinstance(rates, list | tuple) and not rates):
        return Given(Matrix.identity(count), True)
    if not isinstance(rates, Iterable | sp.MatrixBase) or isinstance(rates, str):
        raise QplexError(f"rates should be a list with one rate for each jump, but is {brief(repr(rates))}.")
    matrix, is_exact, *_ = read_operator(rates, "rates")
    if matrix.shape in ((count, 1), (1, count)):
        written = {(i + j, i + j): rate for (i, j), rate in entries_of(matrix).items()}
        matrix = matrix.reshape(count)
        matrix = Entered(
            Matrix.from_entries((count, count), {(k, k): matrix[k, 0] for k in range(count)}), written
        )
    if matrix.shape != (count, count):
        raise QplexError(
            f"rates should be {count} rates or a {count} x {count} matrix, as there are {count} jumps, "
            f"but is "
            f"{matrix.shape[0]} x {matrix.shape[1]}."
        )
    hermitian = refusals.require_hermitian(matrix, is_exact, "rates")
    return Given(matrix.respelt(hermitian) if is_exact else hermitian, is_exact)


def _require_real_somewhere(matrices: list[Matrix]) -> None:
    domain = sp.And(*(real_form(matrix).reality_condition() for matrix in matrices))
    if region(constraints_of(domain)) is sp.false:
        raise QplexError(
            f"roots in operators are taken to be real, but {brief(domain)} holds for no values. For a "
            "negative rate, use rates=."
        )


def read_gksl(hamiltonian: Any, jumps: Any, frame: Frame | None, rates: Any, time: Any) -> Stored:
    """See `Generator.from_gksl`."""
    if not isinstance(time, sp.Symbol | None):
        raise QplexError(f"time should be a SymPy symbol, but is {brief(repr(time))}.")
    parts = {f"jumps[{k}]": given for k, given in enumerate(read_list(jumps, "jumps", read_jump))}
    strengths = read_rates(rates, len(parts))
    if not (hamiltonian is None or (isinstance(hamiltonian, int | sp.Integer) and hamiltonian == 0)):
        parts = {"hamiltonian": read_terms(hamiltonian, "hamiltonian")} | parts
    if not parts and not isinstance(frame, Frame):
        raise QplexError("the dimension is unknown: give a hamiltonian, a jump operator or a frame.")
    dims = {name: _dimension(given, name) for name, given in parts.items()} or {
        "frame": frame.dim if frame else 0
    }
    (first, dim), *others = dims.items()
    for name, size in others:
        if size != dim:
            raise QplexError(f"mismatched dimensions: {first} has dimension {dim}, but {name} has {size}.")
    if dim > MAX_DIM:
        raise QplexError(
            f"{first} has dimension {dim}, which is too large: a generator's limit is {MAX_DIM}."
        )
    frame = frame_for(dim, frame, "frame", first, declared_dims(given.out for given in parts.values()))
    *matrices, weights = on_common_domain([*(given.matrix for given in parts.values()), strengths.matrix])
    _require_real_somewhere([*matrices, weights])
    parts = {
        name: given._replace(matrix=matrix)
        for (name, given), matrix in zip(parts.items(), matrices, strict=True)
    }
    energy = parts.pop("hamiltonian", Given(Matrix.zeros(dim, dim), True))
    operators, timing = list(parts.values()), Timing(time)
    hamiltonian = Matrix.zeros(dim, dim)
    if energy.kind != "map":
        hamiltonian = refusals.require_hermitian(energy.matrix, energy.is_exact, "hamiltonian")
    as_written = Original(
        dim,
        (entries_of(energy.matrix if energy.is_exact and energy.kind != "map" else hamiltonian),),
        tuple(_written_jumps(operators, strengths.matrix)),
    )
    result: Liouvillian = Lindbladian(hamiltonian, _jumps(operators, weights), timing, as_written)
    if energy.kind == "map":
        result = result.plus(Liouvillian(energy.matrix))
    for k, given in enumerate(operators):
        result = result.plus(Liouvillian(given.matrix * weights[k, k])) if given.kind == "map" else result
    held = Stored.of(
        result, frame, frame, all(given.is_exact for given in (energy, strengths, *parts.values()))
    )
    by_name([*held.free_symbols, *filter(None, [time])])
    return held


def _jumps(operators: list[Given], rates: Matrix) -> list[Jump]:
    found = []
    for m, n in sorted(item[:2] for item in rates.items()):
        if "map" not in (operators[m].kind, operators[n].kind):
            found.append(Jump(rates[m, n].expr, operators[m].matrix, operators[n].matrix.adjoint()))
        elif m != n:
            raise QplexError("a matrix of rates needs operators as jumps, but one is a superoperator.")
    return found


def _written_jumps(operators: list[Given], rates: Matrix) -> Iterator[tuple[sp.Expr, Entries, Entries]]:
    for (m, n), rate in entries_of(rates).items():
        if "map" not in (operators[m].kind, operators[n].kind):
            yield rate, entries_of(operators[m].matrix), adjoint(entries_of(operators[n].matrix))
