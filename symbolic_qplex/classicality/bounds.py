"""Proved upper bounds on the critical time. docs/classicality.md gives the proofs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from ..exact.algebra import linalg
from ..exact.algebra.matrix import Matrix
from ..exact.algebra.scalar import Scalar
from .dynamics import Dynamics


class Bound(NamedTuple):
    """No frame of the family is classical for any larger tau."""

    value: sp.Expr
    reason: str


def _largest_root(dynamics: Dynamics, states: int) -> sp.Expr:
    """The largest tau with Tr L² >= (Tr L)² / states. Tr H = 0 and Tr H² < 0, so there is one, or it is 0."""
    h, d = dynamics.drive, dynamics.noise
    a = -(h @ h).trace()
    centre, constant = (h @ d).trace() / a, ((d @ d).trace() - d.trace() ** 2 / states) / a
    square = centre**2 + constant
    if square.sign() == -1:
        return sp.S.Zero
    root = centre + sp.sqrt(square.expr)
    return sp.S.Zero if root.sign() == -1 else root.expr


def _qubit_bounds(dynamics: Dynamics, family: str) -> Iterator[Bound]:
    h, d = dynamics.drive, dynamics.noise
    if len(linalg.nullspace(h + d / dynamics.tau)) > 1:
        yield Bound(
            _largest_root(dynamics, 3), "the trace inequality on three states, as there are two steady states"
        )
    rate = -d.trace()
    if family != "sic" or not rate or d - d.transpose():
        return
    spread = (d @ d).trace() / rate**2
    if not spread - sp.Rational(1, 3):  # D is isotropic, and each of its rates is the same in every SIC
        limit = rate / 12 * sp.sqrt((Scalar.of(-8) / (h @ h).trace()).expr)
        yield Bound(limit.expr, "the least that the largest entry of H can be in a SIC")
    elif not d @ d + d * rate / 2 and h @ d - d @ h:  # D is pure dephasing about another axis than H's
        yield Bound(
            sp.S.Zero, "the Bhatia-Davis inequality: dephasing is classical only in SICs aligned with H"
        )


def upper_bound(dynamics: Dynamics, family: str) -> Bound:
    """The least of the bounds that apply. H must not vanish."""
    best = Bound(_largest_root(dynamics, dynamics.dim**2), "the trace inequality")
    for bound in _qubit_bounds(dynamics, family) if dynamics.dim == 2 else ():
        if Scalar.of(bound.value - best.value).sign() == -1:
            best = bound
    return best


def negativity_bound(matrix: Matrix) -> sp.Expr:
    """A lower bound N in every frame, from Tr L² >= (Tr L)² / n - 2 N (N - Tr L)."""
    trace = matrix.trace()
    gap = trace**2 / matrix.shape[0] - (matrix @ matrix).trace()
    return ((trace + sp.sqrt((trace**2 + gap * 2).expr)) / 2).expr if gap.sign() == 1 else sp.S.Zero
