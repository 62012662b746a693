"""Prove or refute each = that has a matrix on both sides. What may be no misprint is undecided.

Whether a step is listed depends on what its sides are, and never on whether they agree.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...budget import time_budget
from ...errors import QplexError
from ...exact.algebra.matrices.inputs import Read
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.deciding.equality import compare_matrices
from ...names import plain
from ...output.records import Step
from ...progress import progress
from ...readers.latex import sites, spelling, values
from ...readers.latex.definitions import call_key, head, is_near, starred
from ...readers.latex.formulas import Reader
from ...readers.latex.manuscript import Manuscript, Printed, as_matrix
from ...readers.latex.meanings import Findings, Setting
from ...readers.latex.statements import Side, Statement
from ...readers.latex.syntax import parsed
from ...readers.latex.tokens import BRA, KET, Schematic
from . import differences
from .excuses import Excuses, Sides
from .sieve import Sieve, is_numeral

SECONDS = 2.0  # for one formula

Judgement = tuple[str, str]  # the status and the diagnosis


def _holds(sides: Sides | None) -> bool:
    return sides is not None and sides.gap is not None and not sides.gap and not sides.findings.warnings


def _uses_matrix(findings: Findings) -> bool:
    """Whether a usual matrix was read, or one that the text defines."""
    return bool(findings.usual) or any(map(values.is_operator, findings.definitions.values()))


def _operators(names: set[str]) -> set[str]:
    """Those that look like a matrix or a vector."""
    return {name for name in names if spelling.is_capital(name) or spelling.is_like_operator(name)}


def _basis(sides: Sides) -> str:
    """What a verdict rests on."""
    used = (each for each in sides.findings.definitions if each.statement.where is not sides.statement.where)
    parts = [f"{each.name} as at {each.place}" for each in used]
    parts += [f"{name} real" for name in sorted(sides.findings.real_names)]
    return f"With {', '.join(parts)}." if parts else ""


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

    def reader(self, **options: Any) -> Reader:
        setting = Setting(expects_matrix=True, sign=self.sign, **options)
        return Reader(self.definitions, self.statement, setting)

    def read(self, **options: Any) -> Sides | None:
        """None if a side is no matrix. A number is that multiple of the identity, and 0 has any shape."""
        reader = self.reader(**options)
        found = reader.read(*self.printed)
        shape = next((x.shape for x in found if isinstance(x, Matrix)), (1, 1) if self.is_literal else None)
        if shape is None:
            return None
        matrices = []
        for side, value in zip(self.printed, found, strict=True):
            if value == 0:
                matrices.append(Matrix.zeros(*shape))
            elif self.is_literal or values.is_operator(value):
                matrices.append(as_matrix(value, shape[0]))
            elif is_numeral(side):
                reader.findings.guess(side.tokens[0], "the number is that multiple of the identity.")
                matrices.append(Matrix.identity(shape[0]) * value)
            elif side.matrix or any(token.text.startswith((KET, BRA)) for token in side.tokens):
                reader.findings.warn(
                    side.tokens[0], "one side is read as a number, and the other as a matrix."
                )
                matrices.append(as_matrix(value))
            else:
                return None
        return Sides(self.statement, self.printed, matrices[0], matrices[1], reader.findings)

    def is_matrix(self, side: Side) -> bool | None:
        """Whether a side is a matrix, or fails in working with one. None if that cannot be told."""
        reader = self.reader()
        try:
            return values.is_operator(reader.read(side)[0])
        except QplexError as error:
            is_begun = _uses_matrix(reader.findings) and not isinstance(error, Schematic)
            return True if (side.matrix or is_begun) and not side.may_be_number else None

    def is_named(self, name: str) -> bool:
        """Whether it is the usual name of a matrix, or one that the text has given before."""
        keys = (plain(name), *(call_key(name, "_" * count) for count in (1, 2, 3)))
        is_defined = any(self.definitions.before(key, self.statement) for key in keys)
        return bool(is_defined or spelling.pauli_letter(name) or sites.parted(name))

    def has_unknown_operator(self, sides: Sides) -> bool:
        """Whether a name that looks like a matrix was read as a number."""
        formulas = map(parsed, self.printed)
        bare = {name for formula in formulas for name in formula.names - formula.scalars - formula.angles}
        return bool(_operators(bare & set.union(*sides.names)))

    def unread(self, error: QplexError) -> Judgement | None:
        """A step that cannot be read is one all the same, if it is known to be between matrices."""
        kinds = [self.is_literal or self.is_matrix(side) for side in self.printed if not is_numeral(side)]
        if any(side.matrix for side in self.printed):
            is_step = True in kinds and False not in kinds
        else:
            is_step = all(kinds) and all(
                self.is_named(name) for side in self.printed for name in _operators(parsed(side).names)
            )
        return ("undecided", f"A side is not read: {error}") if is_step else None

    def undefined(self) -> Judgement | None:
        """A side is no matrix, but would be one if a definition shortly before could be read."""
        names = sorted(name for side in self.printed if not side.matrix for name in parsed(side).names)
        for earlier in (self.definitions.before(plain(name), self.statement) for name in names):
            if earlier and earlier.side.matrix and is_near(earlier, self.statement):
                try:
                    Printed(earlier.statement, earlier.side, self.definitions).read(Setting(sign=1))
                except Schematic:
                    continue
                except QplexError as error:
                    return "undecided", f"It rests on {earlier.name}, which is not read: {error}"
        return None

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
            return self.unread(error)
        if sides is None:
            return self.undefined()
        if not any(side.matrix for side in self.printed) and (
            self.has_unknown_operator(sides) or not _uses_matrix(sides.findings)
        ):
            return self.undefined()
        if _holds(sides):
            return "proved", _basis(sides)
        if not sides.findings.warnings and (
            verdict := self.with_usual_names(sides) or self.with_scalars(sides)
        ):
            return verdict
        return self.unproved(sides)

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
        keys = (plain(each) for name in set.union(*sides.names) for each in (name, starred(name)))
        earlier = (self.definitions.before(key, self.statement) for key in keys)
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
    excuses, sieve, listed = Excuses(manuscript), Sieve(), None
    for statement in manuscript.document.statements:
        if statement.where is not listed:
            for each in statement.where:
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
                verdict = "undecided", f"It is not judged: {error}"
            if verdict is not None:
                excuses.faulty |= {statement} if verdict[0] == "refuted" else set()
                yield Step(relation.place, *verdict)
