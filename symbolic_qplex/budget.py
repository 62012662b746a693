"""Time budgets for long computations.

Budgets are cooperative: loops call `checkpoint`, and no single step is allowed to be large
(see `Ring.mul`), so a deadline is overrun by a second or two at most.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .errors import QplexError

_deadline: ContextVar[tuple[float, float] | None] = ContextVar("deadline", default=None)


class OutOfReach(QplexError):
    """A computation ran past its time budget or a size limit. `cause` says which."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(cause, advice)
        self.cause, self.advice = cause, advice

    def __str__(self) -> str:
        return f"the result is out of reach: {self.cause}. {self.advice}".strip()


@contextmanager
def time_budget(seconds: float | None) -> Iterator[None]:
    """Make `checkpoint` raise after `seconds`. An enclosing budget that ends sooner stays in force."""
    limits = [_deadline.get(), None if seconds is None else (time.monotonic() + seconds, seconds)]
    token = _deadline.set(min((limit for limit in limits if limit), default=None))
    try:
        yield
    finally:
        _deadline.reset(token)


def checkpoint() -> None:
    """Raise `OutOfReach` if the time budget is spent."""
    deadline = _deadline.get()
    if deadline is not None and time.monotonic() > deadline[0]:
        raise OutOfReach(f"the time budget of {deadline[1]:g} s ran out")
