"""Proved upper bounds on the critical time. docs/classicality.md gives the proofs."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from ...exact.algebra.matrices.matrix import Matrix
from ...exact.algebra.rings.scalar import Scalar
from ..drive_and_noise import Dynamics
from .qubit_spectra import TRACE


class Bound(NamedTuple):
    """No frame of the family is classical for any larger tau."""

    value: sp.Expr
    reason: str


def trace_bound(dynamics: Dynamics) -> Bound:
    """The largest tau with Tr L² >= (Tr L)² / d². Tr H = 0 and Tr H² < 0, so there is one, or it is 0."""
    h, d = dynamics.drive, dynamics.noise
    a = -(h @ h).trace()
    centre, constant = (h @ d).trace() / a, ((d @ d).trace() - d.trace() ** 2 / dynamics.dim**2) / a
    square = centre**2 + constant
    root = centre + sp.sqrt(square.expr) if square.sign() != -1 else None
    return Bound(sp.S.Zero if root is None or root.sign() == -1 else root.expr, TRACE)


def sic_bound(dynamics: Dynamics) -> Bound | None:
    """For a qubit whose noise is isotropic, or is pure dephasing about another axis than that of H."""
    h, d = dynamics.drive, dynamics.noise
    rate = -d.trace()
    if not rate or d - d.transpose():
        return None
    if not (d @ d).trace() / rate**2 - sp.Rational(1, 3):  # each rate of D is the same in every SIC
        limit = rate / 12 * sp.sqrt((Scalar.of(-8) / (h @ h).trace()).expr)
        return Bound(limit.expr, "the least that the largest entry of H can be in a SIC")
    if not d @ d + d * rate / 2 and h @ d - d @ h:
        return Bound(
            sp.S.Zero, "the Bhatia-Davis inequality: dephasing is classical only in SICs aligned with H"
        )
    return None


def negativity_bound(matrix: Matrix) -> sp.Expr:
    """A lower bound N in every frame, from Tr L² >= (Tr L)² / n - 2 N (N - Tr L)."""
    trace = matrix.trace()
    gap = trace**2 / matrix.shape[0] - (matrix @ matrix).trace()
    return ((trace + sp.sqrt((trace**2 + gap * 2).expr)) / 2).expr if gap.sign() == 1 else sp.S.Zero
