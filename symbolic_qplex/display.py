"""How objects show themselves in a notebook or a report."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterable
from typing import Any

from .errors import brief

# Jupyter asks the object for its LaTeX, which only the output layer can write. This is the one call upwards.
TYPESETTER = "symbolic_qplex.output.typeset.notebook:typeset"


class Phrase(str):
    """A message that remembers the expressions in it, so that a report can typeset them."""

    parts: tuple[Any, ...]

    def __new__(cls, *parts: Any) -> Phrase:
        plain = (part.tolist() if hasattr(part, "tolist") else part for part in parts)
        shown = (part if isinstance(part, str) else brief(part, 300) for part in plain)
        phrase = super().__new__(cls, "".join(shown))
        phrase.parts = parts
        return phrase

    @classmethod
    def joined(cls, separator: str, items: Iterable[Any]) -> Phrase:
        """The items with a separator between them."""
        return cls(*[part for item in items for part in (separator, item)][1:])


def in_words(text: Any, stand_in: str) -> str:
    """A message with `stand_in` for each of its expressions."""
    if isinstance(text, Phrase):
        return "".join(in_words(part, stand_in) for part in text.parts)
    return text if isinstance(text, str) else stand_in


class Displayed:
    """Gives an object a typeset form in Jupyter."""

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        """Some words, and values to typeset, each after a left-hand side in LaTeX."""
        return str(self).removeprefix("<").removesuffix(">"), []

    def _repr_latex_(self) -> str | None:
        return pkgutil.resolve_name(TYPESETTER)(self._displayed)
