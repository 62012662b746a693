"""Time budgets for long computations.

Loops call `checkpoint`, and no single step in FLINT is allowed to be large. SymPy has no checkpoints, so a
thread that is still running shortly after its deadline is interrupted, as Ctrl-C would interrupt it.
"""

from __future__ import annotations

import ctypes
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import Any

from .errors import QplexError, brief

DEFAULT_BUDGET = 60.0
GRACE = 0.3  # seconds after a deadline in which a checkpoint may still end the work
POLL = 0.1

_deadline: ContextVar[tuple[float, float] | None] = ContextVar("deadline", default=None)


class OutOfReach(QplexError):
    """A computation ran past its time budget or a size limit. `cause` says which."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(cause, advice)
        self.cause, self.advice = cause, advice

    @property
    def is_timeout(self) -> bool:
        """Whether a larger budget might help."""
        return self.cause.startswith("the time budget")

    def __str__(self) -> str:
        return f"the result is out of reach: {self.cause}. {self.advice}".strip()


class _Overrun(BaseException):
    """The interruption. It is no `Exception`, so that no library on the way swallows it."""


class _Watchdog:
    """A thread that lives while any deadline is set."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock, self.deadlines, self.is_running = threading.Lock(), dict[int, float](), False

    def set(self, deadline: tuple[float, float] | None) -> None:
        with self.lock:
            if deadline is None:
                self.deadlines.pop(threading.get_ident(), None)
                return
            self.deadlines[threading.get_ident()] = deadline[0] + GRACE
            if not self.is_running:
                self.is_running = True
                threading.Thread(target=self._watch, name="qplex budget", daemon=True).start()

    def _watch(self) -> None:
        while True:
            time.sleep(POLL)
            with self.lock:
                if not self.deadlines:
                    self.is_running = False
                    return
                for thread, deadline in self.deadlines.items():
                    if time.monotonic() > deadline and _may_be_interrupted(sys._current_frames().get(thread)):
                        ctypes.pythonapi.PyThreadState_SetAsyncExc(
                            ctypes.c_ulong(thread), ctypes.py_object(_Overrun)
                        )


def _may_be_interrupted(frame: Any) -> bool:
    """Not in the middle of an import, nor of entering or leaving a context."""
    is_running = frame is not None
    while frame is not None:
        code = frame.f_code
        if "importlib" in code.co_filename or code.co_name in ("__enter__", "__exit__", "__del__"):
            return False
        frame = frame.f_back
    return is_running


_WATCHDOG = _Watchdog()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_WATCHDOG.reset)


def read_budget(budget: Any) -> float | None:
    """A user's budget, which must be a positive number of seconds or None."""
    if budget is not None and not (isinstance(budget, Real) and float(budget) > 0):
        raise QplexError(
            f"budget should be a positive number of seconds, or None, but is {brief(repr(budget))}."
        )
    return None if budget is None else float(budget)


def _spent(seconds: float) -> OutOfReach:
    return OutOfReach(f"the time budget of {seconds:g} s ran out")


@contextmanager
def time_budget(seconds: float | None) -> Iterator[None]:
    """Raise `OutOfReach` after `seconds`. An enclosing budget that ends sooner stays in force."""
    outer = _deadline.get()
    if seconds is None or (outer is not None and outer[0] <= time.monotonic() + seconds):
        yield
        return
    deadline = (time.monotonic() + seconds, seconds)
    _deadline.set(deadline)
    _WATCHDOG.set(deadline)
    try:
        yield
    except _Overrun:
        raise _spent(seconds) from None
    finally:
        _WATCHDOG.set(outer)
        _deadline.set(outer)


@contextmanager
def advising(on_size: str, on_time: str = "") -> Iterator[None]:
    """Add advice to an `OutOfReach` that has none. `on_time` comes first where more time might help."""
    try:
        yield
    except OutOfReach as error:
        if error.advice:
            raise
        raise OutOfReach(error.cause, f"{on_time if error.is_timeout else ''} {on_size}".strip()) from None


@contextmanager
def if_possible() -> Iterator[None]:
    """Leave the block if it is refused, but not if a budget or a limit is reached."""
    try:
        yield
    except OutOfReach:
        raise
    except QplexError:
        pass


def checkpoint() -> None:
    """Raise `OutOfReach` if the time budget is spent."""
    deadline = _deadline.get()
    if deadline is not None and time.monotonic() > deadline[0]:
        raise _spent(deadline[1])
