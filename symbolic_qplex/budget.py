"""Time budgets for long computations.

Loops call `checkpoint`, and no single step in FLINT is allowed to be large. SymPy has no checkpoints, so a
thread that is still running shortly after its deadline is interrupted, as Ctrl-C would interrupt it.

Either way, the interruption becomes an `OutOfReach` only as it leaves a `time_budget` block. Code inside
the block that catches a refusal, and concludes that there is a pole or no closed form, never sees it. So
running out of time cannot be remembered as a fact about the model.
"""

from __future__ import annotations

import _thread
import contextlib
import ctypes
import inspect
import os
import sys
import threading
import time
from collections.abc import Iterator
from numbers import Real
from types import CodeType, FrameType
from typing import Any

from .errors import QplexError, brief

DEFAULT_BUDGET = 60.0
GRACE = 0.3  # seconds after a deadline in which a checkpoint may still end the work
POLL = 0.1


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
    """The interruption. It is no `Exception`, so that nothing on the way takes it for a refusal."""


class _Deadline:
    """A moment, which binds only while the function that set it is running.

    So one that Ctrl-C has left behind, between two steps of setting or lifting it, does no harm.
    """

    def __init__(self, seconds: float, holder: FrameType | None) -> None:
        self.seconds, self.end = seconds, time.monotonic() + seconds
        self.holder, self.thread, self.outer = holder, threading.get_ident(), _in_force()

    def calls(self, frame: FrameType | None) -> list[CodeType] | None:
        """What the holder has called on the way to a frame, or None if the holder is not running."""
        found: list[CodeType] = []
        while frame is not None:
            if frame is self.holder:
                return found
            found.append(frame.f_code)
            frame = frame.f_back
        return None


class _Thread(threading.local):
    deadline: _Deadline | None = None


_THREAD = _Thread()


def _in_force() -> _Deadline | None:
    while _THREAD.deadline is not None and _THREAD.deadline.calls(sys._getframe()) is None:
        _THREAD.deadline = _THREAD.deadline.outer
    return _THREAD.deadline


def _is_delicate(code: CodeType) -> bool:
    """Whether it is an import, enters or leaves a context, or is a function that Arb's C code calls."""
    names = ("__enter__", "__exit__", "__del__", "called_by_arb")
    return "importlib" in code.co_filename or code.co_name in names


class _Watchdog:
    """A thread that lives while any deadline is set."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock, self.deadlines, self.is_running = threading.Lock(), set[_Deadline](), False

    def add(self, deadline: _Deadline) -> None:
        with self.lock:
            self.deadlines.add(deadline)
            if not self.is_running:
                self.is_running = True
                _thread.start_new_thread(self._watch, ())  # one step, where Thread.start takes many

    def remove(self, deadline: _Deadline) -> None:
        with self.lock:
            self.deadlines.discard(deadline)

    def _watch(self) -> None:
        while True:
            time.sleep(POLL)
            with self.lock:
                if not self.deadlines:
                    self.is_running = False
                    return
                for deadline in list(self.deadlines):
                    self._enforce(deadline)

    def _enforce(self, deadline: _Deadline) -> None:
        if time.monotonic() < deadline.end + GRACE:
            return
        calls = deadline.calls(sys._current_frames().get(deadline.thread))
        if calls is None:
            self.deadlines.discard(deadline)
        elif not any(map(_is_delicate, calls)):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(deadline.thread), ctypes.py_object(_Overrun)
            )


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


def spent(seconds: float) -> OutOfReach:
    """The refusal at the end of a budget."""
    return OutOfReach(f"the time budget of {seconds:g} s ran out")


def _holder(frame: FrameType | None) -> FrameType | None:
    """The function whose `with` block it is, which may have come here through context managers."""
    while frame is not None and frame.f_back is not None:
        is_manager = frame.f_code.co_flags & inspect.CO_GENERATOR and frame.f_back.f_globals is vars(
            contextlib
        )
        if not is_manager and frame.f_globals is not vars(contextlib):
            break
        frame = frame.f_back
    return frame


class time_budget:
    """Raise `OutOfReach` after `seconds`. An enclosing budget that ends sooner stays in force."""

    def __init__(self, seconds: float | None) -> None:
        self.seconds = seconds
        self.own: _Deadline | None = None

    def __enter__(self) -> None:
        if self.seconds is None:
            return
        deadline = _Deadline(self.seconds, _holder(sys._getframe(1)))
        if deadline.outer is not None and deadline.outer.end <= deadline.end:
            return
        try:
            self.own = _THREAD.deadline = deadline
            _WATCHDOG.add(deadline)
        except BaseException:
            self._lift()
            raise

    def _lift(self) -> None:
        if self.own is not None:
            self.own.holder, _THREAD.deadline = None, self.own.outer
            _WATCHDOG.remove(self.own)

    def __exit__(self, kind: type[BaseException] | None, *_: Any) -> None:
        try:
            self._lift()
        except _Overrun:  # it was on its way as the block ended
            kind = kind or _Overrun
        if kind is _Overrun and (deadline := self.own or _THREAD.deadline) is not None:
            raise spent(deadline.seconds) from None


@contextlib.contextmanager
def advising(on_size: str, on_time: str = "") -> Iterator[None]:
    """Add advice to an `OutOfReach` that has none. `on_time` comes first where more time might help."""
    try:
        yield
    except OutOfReach as error:
        if error.advice:
            raise
        raise OutOfReach(error.cause, f"{on_time if error.is_timeout else ''} {on_size}".strip()) from None


@contextlib.contextmanager
def allowing(budget: float | None) -> Iterator[None]:
    """Run under a user's budget, with the usual advice."""
    with (
        advising("Give some parameters values first, with subs.", "A larger budget may help."),
        time_budget(read_budget(budget)),
    ):
        yield


@contextlib.contextmanager
def if_possible() -> Iterator[None]:
    """Leave the block if it is refused, but not if a budget or a limit is reached."""
    try:
        yield
    except OutOfReach:
        raise
    except QplexError:
        pass


def checkpoint() -> None:
    """Leave the innermost `time_budget` block, which raises `OutOfReach`, if the time is spent."""
    deadline = _THREAD.deadline
    if deadline is not None and time.monotonic() > deadline.end:
        if _in_force() is deadline:
            raise _Overrun
        checkpoint()
