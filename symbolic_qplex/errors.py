"""The package's one exception type."""

from __future__ import annotations

from collections.abc import Iterable


class QplexError(ValueError):
    """A refusal: it names the argument, what was expected, what came, and what to do.

    >>> import symbolic_qplex as sq
    >>> issubclass(sq.QplexError, ValueError)
    True
    """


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
