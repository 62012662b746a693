"""A claim of the paper, and what became of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from ..exact.deciding.verdict import Verdict
from ..representation.comparing import compare
from . import places


class Status(StrEnum):
    """The first three pass. A misprint is a documented error whose correction is proved."""

    PROVED = "proved"
    PROVED_ON_FRAMES = "proved on frames"
    MISPRINT = "misprint"
    REFUTED = "refuted"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Finding:
    """`statement` may be LaTeX. `exhibits` are the matrices that a reader should see beside the verdict."""

    key: str
    statement: str
    status: Status
    detail: str = ""
    correction: str = ""
    exhibits: dict[str, Any] = field(default_factory=dict)
    as_printed: str = ""  # the wrong part of a misprint, if the statement does not show it

    @property
    def place(self) -> str:
        """In the paper."""
        return places.place(self.key)

    @property
    def passes(self) -> bool:
        """Whether the claim is proved, or is a documented misprint."""
        return self.status not in (Status.REFUTED, Status.UNDECIDED)


@dataclass(frozen=True)
class Misprint:
    """What a printed value is known to be instead, what it should be, and why. Both must be proved."""

    belongs_to: Any
    corrected: Any
    explanation: str
    as_printed: str


def status_of(*answers: bool | None) -> Status:
    """The status of a claim that needs all of these answers to be True."""
    if any(answer is False for answer in answers):
        return Status.REFUTED
    return Status.PROVED if all(answers) else Status.UNDECIDED


def from_verdict(key: str, statement: str, verdict: Verdict) -> Finding:
    """The claim that a verdict holds."""
    return Finding(key, statement, status_of(verdict.holds), "" if verdict.holds else verdict.reason)


def equality(
    key: str, statement: str, printed: Any, derived: Any, misprint: Misprint | None = None
) -> Finding:
    """The claim that a printed value equals the derived one."""
    comparison = compare(printed, derived)
    if comparison.equal:
        return Finding(key, statement, Status.PROVED)
    exhibits = {"printed": printed, "derived": derived}
    if comparison.equal is False and misprint is not None:
        checks = compare(printed, misprint.belongs_to), compare(misprint.corrected, derived)
        if all(check.equal for check in checks):
            return Finding(
                key,
                statement,
                Status.MISPRINT,
                comparison.diagnosis,
                misprint.explanation,
                exhibits,
                misprint.as_printed,
            )
        detail = f"{comparison.diagnosis} This is not the documented misprint."
        return Finding(key, statement, Status.REFUTED, detail, exhibits=exhibits)
    return Finding(key, statement, status_of(comparison.equal), comparison.diagnosis, exhibits=exhibits)
