"""Find the formulas of a manuscript that a claim points to."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from ..errors import suggestion
from ..exact.algebra.matrices.matrix import Matrix
from ..names import plain
from .claims import ANCHORS, GENERATORS, STATES, Claim
from .latex.definitions import NEAR, defined_by
from .latex.manuscript import Manuscript, Printed
from .latex.spelling import is_capital, is_like_operator, spelt
from .latex.statements import Statement
from .latex.tokens import KET, Source, joined

PASSAGE = 1500  # characters of prose and inline math, over which one set of operators may be spread

_AND = re.compile(r"([\s,;~]|\band\b|\\q?quad)*")
_DERIVATIVE = re.compile(r"\\dot\{|\\partial|\\frac\{(\\mathrm\{)?d.*\}\{(\\mathrm\{)?d\}?(\\,)?[a-z\\]")


def is_differential(statement: Statement) -> bool:
    """Whether its left side is a time derivative."""
    return bool(statement.relations and _DERIVATIVE.search(joined(statement.sides[0].tokens)))


def _is_system(display: list[Statement]) -> bool:
    equations = list(filter(is_differential, display))
    return len(equations) > 1 or any(statement.matrix_sides() for statement in equations)


def _results(statements: list[Statement]) -> list[Statement]:
    """The statements that state a result: no conditions, and none that only defines a name for the others."""
    texts = {statement: plain(spelt(statement.sides[-1].tokens)) for statement in statements}
    return [
        statement
        for statement in statements
        if not statement.is_aside
        and statement.sides[-1].tokens
        and not any(
            each.key in text
            for each in defined_by(statement)
            for other, text in texts.items()
            if other is not statement
        )
    ] or statements[:1]


class Anchor:
    """Where a claim points."""

    def __init__(self, claim: Claim, manuscript: Manuscript) -> None:
        self.claim, self.manuscript, self.table = claim, manuscript, claim.table
        self.key = next(key for key in ANCHORS if key in self.table.data)
        self.anchor = self.table.get(self.key, int if self.key == "line" else str)
        name = self.table.get("file", str)
        self.sources = [
            source
            for source in manuscript.sources
            if name is None or Path(source.name).as_posix().endswith((name, f"{name}.tex"))
        ]

    def _start(self) -> tuple[Source, int] | None:
        places = [
            (s, s.text.find(self.anchor)) for s in self.sources for _ in range(s.text.count(self.anchor))
        ]
        if len(places) > 1:
            raise self.table.error(self.key, f"this text occurs {len(places)} times. Make it longer.")
        return places[0] if places else None

    def _among(self, formulas: list[Printed]) -> list[Printed]:
        formulas = [each for each in formulas if each.start.source in self.sources]
        if self.key == "line":
            return [
                each
                for each in formulas
                if each.start.source is self.sources[0] and self.anchor in each.lines
            ]
        if self.key == "after":
            source, offset = self._start() or (None, 0)
            return [each for each in formulas if each.start.source is source and each.start.offset >= offset]
        return [each for each in formulas if self.anchor in getattr(each.statement, f"{self.key}s")]

    def _printed(self, statement: Statement) -> Printed:
        side = next(side for side in reversed(statement.matrix_sides() or statement.sides) if side.tokens)
        return Printed(statement, side, self.manuscript.definitions)

    def display(self) -> list[Statement]:
        """The statements of the first piece of math at the anchor, whether or not it holds a matrix."""
        document = self.manuscript.document
        if self.key == "tag" and self.anchor in document.after_tag:
            return document.after_tag[self.anchor]
        is_set = self.claim.quantity == "kraus"  # whose operators may be listed in the text without names
        shown = (
            s for s in document.statements if s.relations or not s.is_inline or (is_set and s.matrix_sides())
        )
        found = self._among([*map(self._printed, shown)])
        if self.key == "after":
            found = [each for each in found if not each.statement.is_inline or each.side.matrix][:1] or found[
                :1
            ]
        return list(dict.fromkeys(statement for each in found for statement in each.statement.display))

    def system(self) -> list[Statement]:
        """The equations of motion there, if the claim is about such."""
        display = self.display() if self.claim.quantity in GENERATORS else []
        is_alone = self.key in ("label", "line") and not any(s.matrix_sides() for s in display)
        if not (_is_system(display) or is_alone) or "index" in self.table.data:
            return []
        return list(filter(is_differential, display))

    def formulas(self) -> list[Printed]:
        """All at the anchor. Matrices come first, unless the claim is about a number or a ket."""
        claim, matrices, display = self.claim, self._among(self.manuscript.matrices), self.display()
        if claim.quantity == "kraus" and "index" not in self.table.data:
            return [self._printed(statement) for statement in _kraus_statements(display, matrices, self.key)]
        has_kets = any(token.text.startswith(KET) for s in display for token in s.sides[-1].tokens)
        is_free = (
            claim.observable
            or claim.quantity in ("equals", "observable", "unitary", "kraus", "choi")
            or claim.basis
            or (claim.quantity in STATES and has_kets)
        )
        is_scalar = claim.quantity == "equals" and not isinstance(claim.equals, Matrix)
        if (
            matrices
            and not is_scalar
            and not (is_free and display and not any(s.matrix_sides() for s in display))
        ):
            return matrices
        if self.key in ("label", "line"):
            own = {each.statement for each in self._among([*map(self._printed, display)])}
            display = [statement for statement in display if statement in own]
        return [*map(self._printed, _results(display))]

    def rest_of_set(self, chosen: list[Printed]) -> list[Printed]:
        """The chosen Kraus operators, with those in other pieces of math that belong to the same set.

        Such an operator has the same letter with another index, as K_1 has beside K_0. If that leaves a
        single one, the operators that follow it after "and" or a comma are taken.
        """
        statements, found = self.manuscript.document.statements, [each.statement for each in chosen]
        names = {_name(each) for each in found}
        stems = {_stem(name) for name in names} - {""}
        for step, start in ((1, found[-1]), (-1, found[0])):
            for other in _around(start, statements, step):
                if _stem(name := _name(other)) in stems and other not in found:
                    if name in names:  # another set
                        break
                    names.add(name)
                    found.append(other)
        if len(found) == 1:
            for other in _around(found[0], statements, 1):
                if not (_may_be_operator(other) and _AND.fullmatch(other.lead)):
                    break
                found.append(other)
        return [self._printed(each) for each in sorted(found, key=lambda each: each.number)]

    def beside(self, chosen: list[Printed]) -> Printed | None:
        """A formula in the same passage that may be a further operator of the set; None if there is none."""
        own, statements = [each.statement for each in chosen], self.manuscript.document.statements
        for other in (*_around(own[-1], statements, 1), *_around(own[0], statements, -1)):
            if other not in own and _may_be_operator(other):
                return self._printed(other)
        return None

    def error(self) -> Exception:
        """For an anchor that finds nothing."""
        known = {each for s in self.manuscript.document.statements for each in getattr(s, f"{self.key}s", ())}
        hint = suggestion(str(self.anchor), known - {self.anchor})
        return self.table.error(
            self.key, f"no matrix or other formula of the manuscript is found there. {hint}".strip()
        )

    def chosen(self) -> list[Printed]:
        """The one formula that is meant, or all operators of a Kraus set."""
        if not (found := self.formulas()):
            raise self.error()
        if self.claim.quantity == "kraus" and "index" not in self.table.data:
            return found
        index = self.table.get("index", int, 1 if len(found) == 1 or self.key == "after" else 0)
        if not 1 <= index <= len(found):
            raise self.table.error(
                self.key,
                f"there are {len(found)} matrices or formulas there. Give an index from 1 to {len(found)}.",
            )
        return [found[index - 1]]


def _name(statement: Statement) -> str:
    return next((each.name for each in defined_by(statement)), "")


def _stem(name: str) -> str:
    return re.split(r"[_^]", name)[0] if re.search(r"[_^]", name) else ""


def _may_be_operator(statement: Statement) -> bool:
    """Whether it prints a matrix, or gives a value to a name like an operator's."""
    name = _name(statement)
    return bool(statement.matrix_sides()) or is_capital(name) or is_like_operator(name)


def _around(statement: Statement, statements: list[Statement], step: int) -> Iterator[Statement]:
    """The statements after one (step 1) or before it (step -1), for as long as they are in its passage."""
    k = statement.number + step
    while 0 <= k < len(statements) and statements[k].section == statement.section:
        if abs(statements[k].offset - statement.offset) > PASSAGE or abs(k - statement.number) > NEAR:
            return
        yield statements[k]
        k += step


def _kraus_statements(display: list[Statement], matrices: list[Printed], key: str) -> list[Statement]:
    """Those of the display, and any further matrices at the anchor, as in a table."""
    more = [each.statement for each in matrices if key != "after"]
    found = list(dict.fromkeys([*display, *more]))
    return _results(found) if len(found) > 1 else found
