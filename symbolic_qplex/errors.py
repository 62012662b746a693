"""The package's exception and its warning."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar


class QplexError(ValueError):
    """A refusal: it names the argument, what was expected, what came, and what to do.

    >>> import symbolic_qplex as sq
    >>> issubclass(sq.QplexError, ValueError)
    True
    """


class OutsideDomain(QplexError):
    """A result was asked for where it does not hold: beyond a pole in time, or where a solution grows."""


def brief(value: object, limit: int = 70) -> str:
    """The value as one short line, for a message."""
    text = " ".join(str(value).split())
    return text if len(text) <= limit else text[: limit - 3] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name closest to a misspelt one, or else lists them."""
    import difflib

    names = sorted(known)
    by_lower = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.66)
    if close:
        return f"Did you mean '{by_lower[close[0]]}'?"
    return f"Known: {brief(', '.join(names), 200)}." if names else ""


class QplexWarning(UserWarning):
    """A result rests on a reading that may not be the one meant, or holds only away from some points.

    >>> import warnings, symbolic_qplex as sq
    >>> with warnings.catch_warnings(action="ignore", category=sq.QplexWarning):
    ...     title = sq.latex.section("Кубит")
    """


WARNING_PLACE: ContextVar[Callable[[str], object]] = ContextVar("place", default=str)


def warn(message: str) -> None:
    """Warn at the line of the caller's own code."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(
        (__package__, "contextlib", "lark", "jinja2")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(WARNING_PLACE.get()(message)), QplexWarning, stacklevel=level)
