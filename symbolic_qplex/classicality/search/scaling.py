"""A generator in units in which its critical time is near 1."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy as sp

from ...exact.algebra.matrices.matrix import Matrix
from ..drive_and_noise import Dynamics
from .families import Constant
from .optimise import Array, Program


class Scaled:
    """G(u) = tau H + D over a rate, with tau = u * `unit`, so that the bound is near u = 1."""

    def __init__(self, dynamics: Dynamics, upper: sp.Expr) -> None:
        self.dynamics, self.unit = dynamics, sp.Rational(str(upper.evalf(6)))
        self.limit = float(upper / self.unit)
        rate = sp.Rational(
            str(max(abs(dynamics.noise.trace().expr.evalf(3)) / (dynamics.dim**2 - 1), 0) or 1)
        )
        self.drive, self.noise = Constant(dynamics.drive * self.unit / rate), Constant(dynamics.noise / rate)
        self.has_drift = bool(self.noise.floats[:, 0].any())
        self.off_diagonal = ~np.eye(dynamics.dim**2, dtype=bool)

    def at(self, x: Array) -> Array:
        return x[..., :1, None] * self.drive.like(x) + self.noise.like(x)

    def exact(self, u: Any) -> Matrix:
        return self.drive.matrix * sp.Rational(sp.Float(u, 40)) + self.noise.matrix

    def program(self, size: int, constraints: Any, equalities: int = 0) -> Program:
        return Program(-np.eye(size + 1)[0], constraints, equalities, (0, 1.001 * self.limit))
