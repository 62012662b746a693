"""Three-valued answers."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from ..errors import QplexError


@dataclass(frozen=True)
class Verdict:
    """The answer to a yes-or-no question about something with parameters.

    `holds` is True if the statement is proved for all allowed parameter values, False if it is proved
    for none, and None otherwise. `condition` is true exactly where the statement holds.
    """

    holds: bool | None
    condition: sp.Basic
    reason: str

    @classmethod
    def of(cls, holds: bool, reason: str) -> Verdict:
        """A verdict that does not depend on parameters."""
        return cls(holds, sp.true if holds else sp.false, reason)

    def __bool__(self) -> bool:
        if self.holds is None:
            raise QplexError(
                f"the verdict is neither true nor false: {self.reason} Use .holds or .condition."
            )
        return self.holds

    def __repr__(self) -> str:
        return f"<Verdict holds={self.holds}: {self.reason}>"
