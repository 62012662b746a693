"""Prove or refute each = that has a matrix on both sides. What may be no misprint is undecided."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...budget import time_budget
from ...errors import QplexError
from ...exact.algebra.inputs import Read
from ...exact.algebra.matrix import Matrix
from ...exact.deciding.equality import compare_matrices
from ...names import plain
from ...output.records import Step
from ...progress import progress
from ...readers.latex import spelling, values
from ...readers.latex.definitions import defined_by, head, is_near
from ...readers.latex.formulas import Reader
from ...readers.latex.manuscript import Manuscript, as_matrix
from ...readers.latex.names import Setting
from ...readers.latex.spelling import ACCENTS, FONTS
from ...readers.latex.statements import Side, Statement
from ...readers.latex.tokens import BRA, KET, commands, joined
from . import differences
from .excuses import Excuses, Sides

SECONDS = 2.0  # for one formula

Judgement = tuple[str, str]  # the status and the diagnosis


def _holds(sides: Sides | None) -> bool:
    return sides is not None and sides.gap is not None and not sides.gap and not sides.findings.warnings


def _basis(sides: Sides) -> str:
    """What a verdict rests on."""
    used = (each for each in sides.findings.definitions if each.statement.where is not sides.statement.where)
    parts = [f"{each.name} as at {each.place}" for each in used]
    parts += [f"{name} real" for name in sorted(sides.findings.real_names)]
    return f"With {', '.join(parts)}." if parts else ""


class _Sieve:
    """A quick look at the letters of a step, since most equations are about no matrix that is known."""

    def __init__(self) -> None:
        self.known = {*"XYZI", *commands("sigma diag mathbb mathbbm mathds mathbf")}

    @staticmethod
    def _letters(side: Side) -> set[str]:
        return {token.text.replace(BRA, KET) for token in side.tokens}

    def _is_known(self, text: str) -> bool:
        return text in self.known or (text.startswith(KET) and bool(values.levels(text.removeprefix(KET))))

    def _may_be_matrix(self, side: Side) -> bool:
        return bool(side.matrix) or any(map(self._is_known, self._letters(side)))

    def learn(self, statement: Statement) -> None:
        """Note the letters of the matrices that a statement may define."""
        if not any(map(self._may_be_matrix, statement.sides)):
            return
        for definition in defined_by(statement):
            name = definition.name
            is_usual = (
                name[0] == "|"
                or spelling.is_capital(name)
                or spelling.is_like_operator(name)
                or not name.islower()
            )
            if definition.side.matrix or (is_usual and self.passes([definition.side])):
                letters = self._letters(statement.sides[0]) | self._letters(statement.sides[-1])
                own = {x for x in letters if x.lstrip("\\") in name.partition("_")[0] and x[-1].isalpha()}
                own = {
                    x
                    for x in own
                    if len(x) > 1 or x.isupper() or len(name.partition("_")[0]) == 1 or x == name[-1]
                }
                self.known |= {KET + name[1:-1]} if name[0] == "|" else own - FONTS.keys() - ACCENTS.keys()

    def passes(self, sides: list[Side]) -> bool:
        if not all(self._may_be_matrix(side) or joined(side.tokens) == "0" for side in sides):
            return False
        operators = (
            x
            for side in sides
            for x in self._letters(side)
            if x.startswith(KET) or (len(x) == 1 and x.isupper() and x != "T")
        )
        return any(side.matrix for side in sides) or all(map(self._is_known, operators))


class _Step:
    def __init__(self, excuses: Excuses, statement: Statement, k: int) -> None:
        self.excuses, self.definitions, self.statement = excuses, excuses.manuscript.definitions, statement
        self.printed: list[Side] = statement.sides[k : k + 2]
        self.is_literal = all(side.matrix for side in self.printed)
        self.sign = 0
        self.names_left = k == 0 and head(self.printed[0])

    def is_definition(self) -> bool:
        """Whether a name on the left gets a value that is not to be compared with an earlier one."""
        earlier = self.names_left and self.definitions.before(self.names_left[1], self.statement)
        return bool(self.names_left and (self.printed[1].matrix or not (earlier and earlier.side.matrix)))

    def read(self, **options: Any) -> Sides | None:
        """None if a side is no matrix."""
        reader = Reader(
            self.definitions, self.statement, Setting(expects_matrix=True, sign=self.sign, **options)
        )
        found = reader.read(*self.printed)
        shape = next((x.shape for x in found if isinstance(x, Matrix)), (1, 1) if self.is_literal else None)
        if shape is None or not (self.is_literal or all(values.is_operator(x) or x == 0 for x in found)):
            return None
        left, right = (Matrix.zeros(*shape) if x == 0 else as_matrix(x, shape[0]) for x in found)
        return Sides(self.statement, self.printed, left, right, reader.findings)

    def reread(self, **options: bool) -> Sides | None:
        try:
            return self.read(**options)
        except QplexError:
            return None

    def judged(self) -> Judgement | None:
        """None if this is no step between matrices. With ±, both signs must hold."""
        verdicts = []
        for sign in max((side.signs for side in self.printed), key=len):
            self.sign = sign
            verdicts.append(self.with_one_sign())
        odd = next((each for each in verdicts if each is None or each[0] != "proved"), verdicts[0])
        if odd and self.sign and odd[0] == "refuted":
            return "undecided", f"The signs ± may be meant to pair otherwise. {odd[1]}"
        return odd

    def with_one_sign(self) -> Judgement | None:
        try:
            sides = self.read()
        except QplexError as error:
            return ("undecided", f"A side is not read: {error}") if self.is_literal else None
        if sides is None:
            return None
        if _holds(sides):
            return "proved", _basis(sides)
        if self.names_left or not (self.is_literal or self.is_known(sides)):
            return None
        if not sides.findings.warnings and (
            verdict := self.with_usual_names(sides) or self.with_scalars(sides)
        ):
            return verdict
        return self.unproved(sides)

    def is_known(self, sides: Sides) -> bool:
        """Whether a side that prints no matrix still has one as its value, and is not being defined."""
        unknown = {
            name
            for side, names in zip(self.printed, sides.names, strict=True)
            if not side.matrix
            for name in names
        }
        far = [each for each in sides.findings.definitions if not is_near(each, self.statement)]
        if not all(self.excuses.is_lasting(each, sides.findings.definitions[each]) for each in far):
            return False
        name = head(self.printed[1])
        if name and not spelling.pauli_letter(name[0]) and not self.printed[0].matrix:
            return False
        if not any(side.matrix for side in self.printed) and (
            sides.findings.warnings or sides.findings.guesses or sides.names[0] != sides.names[1]
        ):
            return False
        return sides.gap is not None and not any(
            spelling.is_capital(x) or spelling.is_like_operator(x) for x in unknown
        )

    def with_usual_names(self, sides: Sides) -> Judgement | None:
        """Real symbols, or the usual Pauli matrices, may make it true."""
        findings = sides.findings
        if findings.complex_names and _holds(real := self.reread(all_real=True)) and real:
            names = sorted(findings.complex_names - real.findings.complex_names)
            return "undecided", f"It holds if {', '.join(names)} {'are' if len(names) > 1 else 'is'} real."
        odd = [each for each, value in findings.definitions.items() if values.is_unusual(each.name, value)]
        if not odd or not _holds(self.reread(usual_first=True)):
            return None
        words = f"the usual {odd[0].name}, and not with that of {odd[0].place}."
        is_current = any(is_near(each, self.statement) or spelling.is_surely_pauli(each.name) for each in odd)
        return ("undecided", f"It holds with {words}") if is_current else ("proved", f"With {words}")

    def with_scalars(self, sides: Sides) -> Judgement | None:
        """Those that the text has defined shortly before."""
        earlier = (self.definitions.before(plain(name), self.statement) for name in set.union(*sides.names))
        if not any(each and is_near(each, self.statement) for each in earlier):
            return None
        if (near := self.reread(near_scalars=True)) is None or near.findings.warnings:
            return None
        scalars = {
            each: x for each, x in near.findings.definitions.items() if each not in sides.findings.definitions
        }
        special = [
            each
            for each, x in scalars.items()
            if each.name in set.intersection(*sides.names)
            and not isinstance(x, Matrix)
            and x.is_number
            and x.is_real
        ]
        if _holds(near) and special:
            return "undecided", f"It holds only with the value of {special[0].name} at {special[0].place}."
        if _holds(near):
            return "proved", _basis(near)
        rivals = (other for each in scalars for other in self.definitions.of(each.key) if other is not each)
        is_settled = not special and not any(is_near(other, self.statement) for other in rivals)
        return self.unproved(near) if scalars and is_settled else None

    def unproved(self, sides: Sides) -> Judgement:
        if sides.gap is not None and not sides.gap:
            return (
                "undecided",
                f"It holds, but under a doubtful reading: {sides.findings.warnings[0].message}",
            )
        excuse = next(self.excuses.of(sides), "")
        if excuse and sides.names[0] != sides.names[1]:
            return "undecided", excuse
        comparison = compare_matrices(Read(sides.left, True), Read(sides.right, True))
        if comparison.equal and not sides.findings.warnings:
            return "proved", _basis(sides)
        if comparison.equal is not False:
            return "undecided", excuse or "There is no proof and no counterexample."
        how = differences.described(sides.left, sides.right, comparison)
        return ("undecided", f"{excuse} {how}") if excuse else ("refuted", f"{how} {_basis(sides)}".strip())


def chains(manuscript: Manuscript) -> Iterator[Step]:
    """The steps in reading order."""
    excuses, sieve, listed = Excuses(manuscript), _Sieve(), None
    for statement in manuscript.document.statements:
        for each in statement.where if statement.where is not listed else ():
            sieve.learn(each)
        listed = statement.where
        for k, relation in enumerate(statement.relations):
            if relation.text != "=" or not sieve.passes(statement.sides[k : k + 2]):
                continue
            if (step := _Step(excuses, statement, k)).is_definition():
                continue
            progress.info("checking %s", relation.place)
            try:
                with time_budget(SECONDS):
                    verdict = step.judged()
            except QplexError as error:
                verdict = ("undecided", f"It is not judged: {error}") if step.is_literal else None
            if verdict is not None:
                excuses.faulty |= {statement} if verdict[0] == "refuted" else set()
                yield Step(relation.place, *verdict)
