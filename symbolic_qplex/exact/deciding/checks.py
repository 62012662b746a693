"""Refusals for matrices that should be equal, shared by all constructors."""

from __future__ import annotations

import sympy as sp

from ...errors import QplexError, brief
from ..algebra.matrix import Matrix
from ..algebra.scalar import Scalar
from . import positivity
from .regions import Requirement, constraints_of, judge


def require_equal(
    actual: Matrix, expected: Matrix, is_exact: bool, fault: str, label: str, domain: sp.Basic = sp.true
) -> None:
    """Refuse, with `fault` and one offending entry of `label`, if the two differ for some parameter
    values.
    """
    tolerance = max(positivity.slack(matrix, is_exact) for matrix in (actual, expected))
    gap = positivity.cleaned(actual - expected, tolerance)
    domain = domain & actual.reality_condition()
    for i, j, poly in sorted(gap.items(), key=lambda item: item[:2]):
        if Scalar(gap.ring, poly).nonzero_at(domain) is not None:
            got, wanted = (m[i, j].expr if is_exact else m[i, j].expr.evalf(12) for m in (actual, expected))
            raise QplexError(
                f"{fault}: entry [{i}, {j}] of {label} is {brief(got)}, and should be {brief(wanted)}."
            )


def require_hermitian(matrix: Matrix, is_exact: bool, name: str) -> Matrix:
    """The matrix, which must be Hermitian; without its rounding noise if it is not exact."""
    require_equal(matrix, matrix.adjoint(), is_exact, f"{name} is not Hermitian", name)
    return matrix if is_exact else positivity.hermitian_part(matrix)


def require_possible(requirements: list[Requirement]) -> None:
    """Refuse if the requirements are met for no parameter values at all."""
    verdict = judge(requirements, "")
    if verdict.holds is False:
        raise QplexError(verdict.reason.removeprefix("No: "))


def real_radicals(matrix: Matrix) -> Requirement:
    """The requirement that the radicals and logarithms in a matrix be real."""
    return Requirement("a root or a logarithm in it is not real", constraints_of(matrix.reality_condition()))
