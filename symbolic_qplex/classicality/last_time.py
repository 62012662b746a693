"""The last time at which one frame is classical, and such times as decimals."""

from __future__ import annotations

import functools
from typing import Any

import mpmath
import sympy as sp

from ..exact.numerics import balls
from ..frames.frame import Frame
from ..representation.internal import stored
from .certificate import check_witness
from .drive_and_noise import Dynamics, as_generator
from .search_results import CriticalTime


def last_time(dynamics: Dynamics, frame: Frame, digits: int | None = None) -> sp.Expr | None:
    """The largest tau > 0 at which the generator is classical in a frame; None if there is none.

    Each rate of tau H + D is linear in tau, so this is the first zero of a rate that falls. With `digits` it
    is rounded down to a decimal.
    """
    drive, noise = (
        stored(as_generator(m, frame)).dense(framed=True) for m in (dynamics.drive, dynamics.noise)
    )
    size = drive.shape[0]
    pairs = [(drive[i, j], noise[i, j]) for i in range(size) for j in range(size) if i != j]
    ends = [-d / h for h, d in pairs if h.sign() == -1]
    last = functools.reduce(lambda a, b: b if (b - a).sign() == -1 else a, ends) if ends else None
    if last is None or last.sign() != 1:
        return None
    times = (
        [last.expr]
        if digits is None
        else (decimal(last.expr, digits + more, mpmath.floor) for more in (0, 5, 15))
    )
    return next((time for time in times if all((h * time + d).sign() in (0, 1) for h, d in pairs)), None)


def as_mpf(value: sp.Expr, digits: int) -> mpmath.mpf:
    """The value to some digits."""
    return balls.converge(lambda: [balls.evaluate(value)], digits + 5)[0]


def decimal(value: sp.Expr, digits: int, rounding: Any) -> sp.Rational:
    """The value to some significant digits, rounded up or down."""
    if value == 0:
        return value
    scale = sp.Integer(10) ** (digits - 1 - int(mpmath.floor(mpmath.log10(as_mpf(value, 10)))))
    return (
        sp.Integer(int(rounding(value * scale if (value * scale).is_Integer else as_mpf(value * scale, 60))))
        / scale
    )


def is_proved(dynamics: Dynamics, result: CriticalTime) -> bool:
    """Whether its witness passes the exact check."""
    at_lower = dynamics.generator.subs({dynamics.tau: result.lower})
    return result.frame is not None and bool(check_witness(at_lower, result.frame, result.family).holds)
