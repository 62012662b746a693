"""A context of our own in mpmath, which no other thread sees.

mpmath keeps its precision in the one object `mpmath.mp`. SymPy reads and sets it there in the course of
`evalf`, `nroots` and many questions about signs, so a second `MPContext` would serve our own calls only.
Instead, while a public call runs, `mp` looks its settings up by thread: ours finds a fresh set, and every
other thread the caller's, which nothing here writes to. precision.py makes the switch, and undoes it.

This rests on where mpmath 1.3 keeps the settings, and setup.cfg pins that version.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import Any

import mpmath
from mpmath.ctx_mp import MPContext

DOUBLE, DOUBLE_DIGITS = 53, 15

CALLERS: dict[str, Any] = vars(mpmath.mp)


def fresh_settings() -> dict[str, Any]:
    """Those with which mpmath starts."""
    return {"_prec": DOUBLE, "_dps": DOUBLE_DIGITS, "_prec_rounding": [DOUBLE, "n"], "trap_complex": False}


class _InForce(threading.local):
    """This thread's settings. It unpacks as the precision and the rounding, which is how numbers ask."""

    settings = CALLERS

    def __iter__(self) -> Iterator[Any]:
        return iter(self.settings["_prec_rounding"])


IN_FORCE = _InForce()


class _Setting:
    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, context: Any, owner: Any = None) -> Any:
        return IN_FORCE.settings[self.name]

    def __set__(self, context: Any, value: Any) -> None:
        IN_FORCE.settings[self.name] = value


class ByThread(MPContext):
    """The class of `mpmath.mp` during a public call."""

    _prec, _dps, _prec_rounding, trap_complex = _Setting(), _Setting(), _Setting(), _Setting()

    def __new__(cls) -> Any:
        """`mp.clone()` gets an ordinary context."""
        return MPContext()


# The classes of real numbers, complex numbers and constants each keep [class, constructor, settings].
REAL, COMPLEX, CONSTANT = (
    vars(kind)["_ctxdata"] for kind in (mpmath.mp.mpf, mpmath.mp.mpc, mpmath.mp.constant)
)
