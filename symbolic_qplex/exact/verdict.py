"""Three-valued answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from ..display import Displayed
from ..errors import QplexError


@dataclass(frozen=True)
class Verdict(Displayed):
    """The answer to a yes-or-no question about something with parameters.

    `holds` is True if the statement is proved for all allowed parameter values, False if it is proved
    for none, and None otherwise. `condition` is true exactly where the statement holds.
    """

    holds: bool | None
    condition: sp.Basic
    reason: str

    @classmethod
    def _of(cls, holds: bool, reason: str) -> Verdict:
        """A verdict that does not depend on parameters."""
        return cls(holds, sp.true if holds else sp.false, reason)

    def __bool__(self) -> bool:
        if self.holds is None:
            raise QplexError(
                f"the verdict is neither true nor false: {self.reason} Use .holds or .condition."
            )
        return self.holds

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return self.reason, [("", self.condition)]

    def __repr__(self) -> str:
        return f"<Verdict holds={self.holds}: {self.reason}>"
