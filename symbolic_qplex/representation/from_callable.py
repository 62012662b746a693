"""The linear map behind a user's function of density matrices, by process tomography.

The function is called on d² states that span all operators, which determines a linear map. It is then called
on one mixture of them, and refused if the two disagree. That tests linearity, and does not prove it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrices import linalg
from ..exact.algebra.matrices.inputs import Read
from ..exact.algebra.matrices.matrix import Matrix, check_size, stack, total
from ..exact.algebra.matrices.real_form import on_common_domain
from ..exact.deciding import refusals
from ..exact.deciding.tolerance import Tolerance
from ..exact.numerics.precision import as_the_caller
from ..frames import catalogue
from ..frames.frame import Frame, require_frame
from ..frames.operators import spanning_states, vectorised
from ..partners.operands import Given, is_foreign, read_any, read_operator
from .maps.framing import frame_for
from .maps.superoperators import dimensions, trace_row


def from_function(function: Callable[[sp.Matrix], Any], dim: int, trace: int) -> Read:
    """The linear map that agrees with a function on density matrices, whose images should have this `trace`.

    A constant term is thus read as a multiple of Tr rho, which is sound only where the trace stays 1.
    """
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
            image = as_the_caller(function, state.to_sympy().as_mutable())
        except (sp.ShapeError, IndexError) as error:
            raise QplexError(
                f"function fails on a {dim} x {dim} density matrix ({error}). Give its input frame, or dim."
            ) from error
        images.append(read_operator(image, "the result of function", square=True))
    if len({image.matrix.shape for image in images}) > 1:
        raise QplexError("function should return matrices of one dimension, but their sizes vary.")
    *columns, mixed = on_common_domain([image.matrix.reshape(1) for image in images])
    inverse = linalg.inverse(stack([state.reshape(1) for state in states]))
    assert inverse is not None
    superoperator, is_exact = (inverse @ stack(columns)).transpose(), all(image.is_exact for image in images)
    linear = (superoperator @ vectorised(mixture)).reshape(images[0].matrix.shape[0])
    tolerance = Tolerance.of(is_exact, superoperator, mixed)
    refusals.require_equal(
        mixed.reshape(linear.shape[0]), linear, tolerance, "function is not linear", "its value on a mixture"
    )
    loss = trace_row(dimensions(superoperator)[0]) @ superoperator - trace_row(dim) * trace
    if tolerance.cleaned(loss) and not _scales(function, mixture, linear, tolerance):
        raise QplexError(
            "function does not preserve the trace, and has a term that is not proportional to rho. That can "
            "only be read as a multiple of Tr rho, which then changes. Write the factor rho.trace() if you "
            "mean it."
        )
    return Read(superoperator, is_exact)


def _scales(function: Callable[[sp.Matrix], Any], state: Matrix, image: Matrix, tolerance: Tolerance) -> bool:
    """Whether twice the state has twice the image."""
    try:
        doubled = read_operator(
            as_the_caller(function, (state * 2).to_sympy().as_mutable()), "the result of function"
        ).matrix
    except Exception:  # it insists on a density matrix
        return False
    return doubled.shape == image.shape and not tolerance.cleaned(
        total(on_common_domain([doubled, image * -2]))
    )


def read_map(function: Any, frame: Frame | None, dim: int | None, trace: int) -> Given:
    """The superoperator of a function of density matrices, or of a QuTiP or Qiskit object."""
    if is_foreign(function):
        if (given := read_any(function, "function")).kind != "map":
            raise QplexError(
                f"function should be a function or a superoperator, but is a plain {given.kind}. For a "
                "unitary, use Channel.from_unitary; for a Hamiltonian, Generator.from_gksl."
            )
        return given
    if dim is not None:
        frame = frame_for(catalogue.default(dim).dim, frame, "frame", "dim")
    return Given(*from_function(function, 2 if frame is None else require_frame(frame, "frame").dim, trace))
