"""Three-valued answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from ...display import Displayed, in_words
from ...errors import QplexError


@dataclass(frozen=True)
class Verdict(Displayed):
    """The answer to a yes-or-no question about something with parameters: yes, no, or it depends.

    A verdict can stand in an `if`, but raises a `QplexError` there if `holds` is None.

    Attributes
    ----------
    holds : bool or None
        True if the statement is proved for all allowed parameter values, False if it is proved to hold for
        none, and None otherwise. The allowed values follow from the symbols' assumptions.
    condition : sympy.Basic
        True exactly where the statement holds. A question that stays open appears in it as a symbol, such
        as `other_branch` or `beyond_domain`.
    reason : str
        The answer in words.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> p = sp.Symbol("p")
    >>> verdict = sq.State.from_density(sp.diag(p, 1 - p)).is_physical()
    >>> verdict.holds, verdict.condition
    (None, (p >= 0) & (p <= 1))
    """

    holds: bool | None
    condition: sp.Basic
    reason: str

    def __bool__(self) -> bool:
        if self.holds is None:
            raise QplexError(
                f"the verdict is neither true nor false: {self.reason} Use .holds or .condition."
            )
        return self.holds

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return in_words(self.reason, "the condition below holds"), [("", self.condition)]

    def __repr__(self) -> str:
        return f"<Verdict holds={self.holds}: {self.reason}>"


def decided(holds: bool, reason: str) -> Verdict:
    """A verdict that does not depend on parameters."""
    return Verdict(holds, sp.true if holds else sp.false, reason)
