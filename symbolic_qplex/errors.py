"""The package's exception and its warning."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar


class QplexError(ValueError):
    """A refusal: it names the argument, what was expected, what came, and what to do.

    It is a `ValueError`. Besides the causes that each function lists, any call raises it for an argument of
    the wrong kind, for a problem beyond the limits on size, and when its time budget runs out.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> try:
    ...     sq.State([1, 0, 0])
    ... except sq.QplexError as error:
    ...     print(error)
    the number of entries should be d² for a dimension d (4, 9, 16, ...), but is 3.
    """


class OutsideDomain(QplexError):
    """A result was asked for where it does not hold: beyond a pole in time, or where a solution grows."""


def brief(value: object, limit: int = 70) -> str:
    """The value as one short line, for a message."""
    text = " ".join(str(value).split())
    return text if len(text) <= limit else text[: limit - 3] + "..."


def one_of(kind: type) -> str:
    """The name of a class with its article, for a message."""
    return f"a{'n' * (kind.__name__[0] in 'AEIOU')} {kind.__name__}"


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

    It is a `UserWarning`, so the `warnings` module can silence it or turn it into an error.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     rates = sq.Generator.from_gksl(sp.Symbol("t") * sp.diag(1, -1)).spectrum()
    >>> caught[0].category.__name__  # was t meant as the time?
    'QplexWarning'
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
