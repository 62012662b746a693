"""The check of a manuscript, finding by finding, so that one that is cut short can name what it left out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ..output.records import Checked, Review
from ..output.reports import checking
from ..readers.claims import read_claims
from ..readers.latex.manuscript import Manuscript
from .check.review import findings


class Contents(NamedTuple):
    """What there is to check: the names of the claims, and the places of the matrices."""

    claims: list[str]
    matrices: list[str]


class Reviewer:
    """The worker's side."""

    def __init__(self, path: str, claims: str | None) -> None:
        self.manuscript = Manuscript.read(path)
        self.claims = read_claims(claims) if claims else []

    def findings(self) -> Iterator[Any]:
        """The contents, the problems and the findings, all as plain data; and None at the end."""
        manuscript = self.manuscript
        yield Contents(
            [each.name for each in self.claims], [each.start.place for each in manuscript.matrices]
        )
        yield from (problems := list(manuscript.problems))
        for finding in findings(manuscript, self.claims):
            yield (
                replace(finding, corrected=checking.corrected(finding))
                if isinstance(finding, Checked)
                else finding
            )
        yield from manuscript.problems[len(problems) :]
        yield None


class Tally:
    """The command's side, which fills in a `review`."""

    def __init__(self) -> None:
        self.review, self.is_whole = Review(), False
        self.contents: Contents | None = None

    def add(self, finding: Any) -> None:
        """Keep what a `Reviewer` has yielded."""
        if finding is None:
            self.is_whole = True
        elif isinstance(finding, Contents):
            self.contents = finding
        else:
            self.review.add(finding)

    def close(self, cause: str) -> None:
        """Name all that was not reached, if anything is."""
        review, reason = self.review, f"{cause}."
        if self.is_whole:
            return
        if self.contents is None:
            review.missing["whole manuscript"] = reason
            return
        for name in self.contents.claims[len(review.claims) :]:
            review.add(Checked(name, "undecided", diagnosis=f"It was not checked: {reason}"))
        if rest := self.contents.matrices[len(review.matrices) :]:
            review.missing[f"matrices from {rest[0]} on, {len(rest)} in all"] = reason
        review.missing[f"equations after {review.chains[-1].place}" if review.chains else "equations"] = (
            reason
        )
