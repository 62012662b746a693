"""Refusals for matrices that should be equal, shared by all constructors."""

from __future__ import annotations

import sympy as sp

from ...errors import QplexError, brief, warn
from ..algebra.matrices.matrix import Matrix
from ..algebra.rings.scalar import Scalar
from . import positivity
from .regions import Requirement, constraints_of, judge
from .tolerance import Tolerance, magnitude

NOTICEABLE = 0.01  # beside a rate of 1


def require_equal(
    actual: Matrix, expected: Matrix, tolerance: Tolerance, fault: str, label: str, domain: sp.Basic = sp.true
) -> None:
    """Refuse, with `fault` and one offending entry of `label`, unless the two agree on the domain.

    What is neither proved nor disproved draws a warning if it holds at sample points, and else a refusal.
    """
    gap = tolerance.cleaned(actual - expected)
    domain = domain & actual.reality_condition() & expected.reality_condition()
    unproved = []
    for i, j, poly in sorted(gap.items(), key=lambda item: item[:2]):
        got, wanted = (m[i, j].expr.evalf(12) if tolerance else m[i, j].expr for m in (actual, expected))
        entry = f"entry [{i}, {j}] of {label} is {brief(got)}, and should be {brief(wanted)}"
        probed = False
        for _, is_nonzero in Scalar(gap.ring, poly).probes(domain):
            if is_nonzero:
                raise QplexError(f"{fault}: {entry}.")
            probed = True
        if not probed:
            raise QplexError(
                f"it is undecided whether {fault}: {entry}. No proof was found, and no point at which to "
                "compare them. Simplify the input, or give the parameters values."
            )
        unproved.append(entry)
    if unproved:
        warn(
            f"it is undecided whether {fault}: {unproved[0]}. They agree at sample points, which is no proof."
        )


def require_hermitian(matrix: Matrix, is_exact: bool, name: str) -> Matrix:
    """The matrix, which must be Hermitian; without its rounding noise if it is not exact."""
    require_equal(matrix, matrix.adjoint(), Tolerance.of(is_exact, matrix), f"{name} is not Hermitian", name)
    if is_exact:
        return matrix
    hermitian = positivity.hermitian_part(matrix)
    if (lost := magnitude(matrix - hermitian)) > NOTICEABLE:
        warn(
            f"{name} is Hermitian only to within {lost:.3g}, which beside its largest entry may be rounding, "
            "and is dropped. If it is a loss, give it as a jump operator."
        )
    return hermitian


def require_possible(requirements: list[Requirement]) -> None:
    """Refuse if the requirements are met for no parameter values at all."""
    verdict = judge(requirements, "")
    if verdict.holds is False:
        raise QplexError(verdict.reason.removeprefix("No: "))


def real_radicals(matrix: Matrix) -> Requirement:
    """The requirement that the radicals and logarithms in a matrix be real."""
    return Requirement("a root or a logarithm in it is not real", constraints_of(matrix.reality_condition()))
