"""The reasons why two sides that differ may still be what the author means."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from ...exact.algebra.matrices.matrix import Matrix
from ...exact.solving.bounded_arithmetic import Value
from ...names import LETTER_COMMANDS
from ...readers.latex import spelling
from ...readers.latex.definitions import Definition, head, is_near
from ...readers.latex.environments import BEGIN, DETERMINANT, END
from ...readers.latex.manuscript import Manuscript
from ...readers.latex.meanings import Findings
from ...readers.latex.statements import Side, Statement
from ...readers.latex.syntax import bare, kind, leaves, names_in, parsed
from ...readers.latex.tokens import joined
from . import differences

REACH = 10_000  # characters of prose, in which a word such as 'qubit' makes X a Pauli matrix

# Words near an equation, by the kind of difference that they would explain.
_CUES = {
    "any": r"not (true|hold|equal|correct)|contradict\w*|impossible|incorrect\w*|wrong\w*|false"
    r"|row[ -](reduc|op)\w*|echelon|new basis",
    "factor": r"up to|(ignor|neglect|drop|omit)\w*|unnormali[sz]ed|(global|overall) (phase|factor|sign)",
    "whole": r"modulo|\bmod\b|\\[pb]mod|\\mathbb\{[FZ]\}_|\bGF\(|\\[FZ]_",
    "symbols": r"approximat\w*|(first|second|leading|lowest)[ -]order"
    r"|(ignor|neglect|drop)\w*|\bsolv\w*|\brequir\w*",
}
_MODULUS = re.compile(
    r"(?:mod(?:ulo)?|\bGF|\\[FZ](?![a-zA-Z])|\\math(?:bb|bf)[ {]*[FZ]\}? ?[_/])[\s$~{}(_/\\,]*(\d{1,6})"
)
_BINARY = re.compile(
    r"binary|boolean|\bbits?\b|parity|Hamming|syndrome|stabili[sz]er|symplectic|\bXOR\b|\\oplus"
    r"|code ?word|\bcodes?\b|(check|generator) matri"
    r"|characteristic \$?(2|two)|finite field|two elements|mod(ulo)? two",
    re.IGNORECASE,
)
_GATES = {
    "H": sp.Matrix([[1, 1], [1, -1]]) / sp.sqrt(2),
    "S": sp.diag(1, sp.I),
    "T": sp.diag(1, sp.exp(sp.I * sp.pi / 4)),
}


def names_of(matrix: Matrix) -> set[str]:
    """Those of its symbols and its undefined functions."""
    parts = [matrix.ring.variables[k].expr for k in matrix.used()]
    return {each.name for part in parts for each in part.atoms(sp.Symbol, AppliedUndef)}


@dataclass
class Sides:
    """The two sides of a step, under one reading of their names."""

    statement: Statement
    printed: list[Side]
    left: Matrix
    right: Matrix
    findings: Findings

    @cached_property
    def gap(self) -> Matrix | None:
        """Their difference, if they have one shape."""
        return self.left - self.right if self.left.shape == self.right.shape else None

    @cached_property
    def names(self) -> tuple[set[str], set[str]]:
        """Those in each value."""
        return names_of(self.left), names_of(self.right)

    @property
    def sources(self) -> list[Side]:
        """The printed sides, and those of the definitions that they use."""
        return [*self.printed, *(each.side for each in self.findings.definitions)]

    @property
    def is_literal(self) -> bool:
        """Whether each side prints a matrix."""
        return all(side.matrix for side in self.printed)


def _literals(side: Side) -> set[str]:
    """The matrices in it that hold a name."""
    return {" ".join(leaves(node)) for node in parsed(side).tree.find_data("matrix") if names_in(node)}


def _in_entries(sides: Sides) -> set[str]:
    """The names in its value that stand bare in an entry, here or in a definition that it uses."""
    found = set().union(*(f.entries - f.scalars - f.angles for f in map(parsed, sides.sources)))
    return found & set.union(*sides.names)


def _on_either_hand(printed: list[Side]) -> set[str]:
    """The Greek capitals that come before the matrices of a side, and also after those of one."""
    before, after = set[str](), set[str]()
    for side in filter(lambda side: side.matrix, printed):
        texts = [token.text for token in side.tokens]
        before.update(itertools.takewhile(lambda text: text not in (BEGIN, DETERMINANT), texts))
        after.update(itertools.takewhile(lambda text: text != END, reversed(texts)))
    return {text[1:] for text in before & after if re.fullmatch(r"\\[A-Z][a-z]+", text)}


def _is_table_of_numbers(side: Side) -> bool:
    """Whether it is one matrix of whole numbers, or several side by side."""
    cells = re.sub(r"\\end\{matrix\}(\||\\mid)\\begin\{matrix\}", "&", "".join(t.text for t in side.tokens))
    return bool(
        re.fullmatch(r"[(\[]?\\begin\{matrix\}(-?\d++(&|\\\\|(?=\\end)))++\\end\{matrix\}[)\]]?", cells)
    )


def _is_one_matrix(side: Side) -> bool:
    """Whether there is nothing in it to compute."""
    node = bare(parsed(side).tree)
    while kind(node) == "bracket" and len(node.children) == 2:
        node = bare(node.children[1])
    return kind(node) in ("matrix", "name")


def _is_beyond_chance(gap: Matrix) -> bool:
    """Whether a table of bits is so large, or so often off by an even number, that no slip explains it."""
    return max(gap.shape) > 4 or len(list(gap.items())) > 2


def _is_multiple_of_name(side: Side, name: str) -> bool:
    rest = itertools.dropwhile(
        lambda token: re.fullmatch(r"[-./{}\d]+|\\frac|\\sqrt", token.text), side.tokens
    )
    return (found := head(Side(list(rest)))) is not None and found[0] == name


def of_names(sides: Sides) -> Iterator[str]:
    """A side that prints no matrix may be a name that is being defined, or hold one that is not known."""
    left, right = sides.printed
    if left is sides.statement.sides[0] and (name := head(left)):
        yield f"It may give {name[0]} a new value."
    if (name := head(right)) and not spelling.pauli_letter(name[0]) and not left.matrix:
        yield f"It may give {name[0]} a new value."
    for side, names in zip(sides.printed, sides.names, strict=True):
        if not side.matrix:
            for each in sorted(names):
                if spelling.is_capital(each) or spelling.is_like_operator(each):
                    yield f"{each} may be a matrix that is not defined."


def of_symbols(sides: Sides) -> Iterator[str]:
    """The step may be an equation for its symbols, or hold where they are related."""
    (left, right), gap = sides.names, sides.gap
    if gap is None or not left | right:
        return
    if any(spelling.is_capital(name) and "_" not in name for name in _in_entries(sides)):
        yield "Its entries may be blocks."
    if either := _on_either_hand(sides.sources) & (left | right):
        yield f"{min(either)} stands both before and after a matrix, and may be no number."
    in_entries = set().union(*(parsed(side).entries for side in sides.printed))
    if sides.is_literal and left ^ right <= in_entries and differences.is_never_zero(gap):
        return
    if left ^ right:
        words = f"be an equation for {', '.join(sorted(left ^ right)[:4])}, or rest on a side condition."
        if stray := differences.stray_letter(gap, left ^ right, left | right):
            yield f"It holds with {stray[1]} for {stray[0]}, so that may be a misprint. It may also {words}"
        yield f"It may {words}"
    is_unknown = any(map(differences.is_generic_vector, (sides.left, sides.right)))
    if sides.statement.is_premise or is_unknown or _literals(sides.printed[0]) & _literals(sides.printed[1]):
        yield "It may be an equation to be solved."
    if differences.is_rational(sides.left) != differences.is_rational(sides.right):
        yield "One side may be an expansion of the other."
    if differences.may_need_a_condition(gap):
        yield "It may rest on a side condition."


@dataclass
class Excuses:
    """`faulty` are the statements in which a step has been refuted."""

    manuscript: Manuscript
    faulty: set[Statement] = field(default_factory=set)

    def _surroundings(self, statement: Statement) -> str:
        at = statement.offset
        return self.manuscript.document.prose[max(at - REACH, 0) : at + REACH // 10]

    def _is_quantum(self, statement: Statement) -> bool:
        return bool(re.search(r"Pauli|[Qq]ubit|Hadamard|\bgates?\b", self._surroundings(statement)))

    def _speaks_of_bits(self, statement: Statement) -> bool:
        """Whether the last pages do, or any part of the text computes modulo 2."""
        document = self.manuscript.document
        if _BINARY.search(self._surroundings(statement)):
            return True
        displays = (each for each in document.statements if not each.is_inline)
        texts = [document.prose, *(joined(each.tokens) for each in displays)]
        return any("2" in _MODULUS.findall(text) for text in texts) or any(
            "mod" in each.qualifier for each in document.statements
        )

    def _of_subject(self, sides: Sides) -> Iterator[str]:
        """What the last pages are about."""
        text = self._surroundings(sides.statement)
        if sides.left.shape == (2, 3) and re.search(r"\b3[-$ ]*j\b|Clebsch|Wigner", text):
            yield "These may be 3j symbols, of which the text speaks."
        for modulus in sorted(set(map(int, _MODULUS.findall(text))) - {0, 1}):
            if differences.agree_modulo(sides.left, sides.right, modulus):
                yield f"It holds modulo {modulus}, of which the text speaks."
        if "sigma" in _in_entries(sides) and re.search("Pauli|Dirac|[Ss]pinor", text):
            yield "Its entries may be blocks, with the Pauli matrices numbered by superscripts."

    @staticmethod
    def is_lasting(definition: Definition, value: Value) -> bool:
        """Whether the name is one that a text keeps, as CNOT is and A is not."""
        name = definition.name
        if name in _GATES and isinstance(value, Matrix) and value.shape == (2, 2):
            return not value - Matrix.of(_GATES[name])
        is_word = re.fullmatch("[A-Za-z]{2,}", name) and name not in LETTER_COMMANDS and not name.islower()
        return bool(
            spelling.pauli_letter(name) or (is_word and not re.match("hat|bf|sf|cal|tilde|vec|bar", name))
        )

    def _of_definition(self, definition: Definition, value: Value, sides: Sides) -> Iterator[str]:
        name, place, own = definition.name, definition.place, definition.statement
        if own in self.faulty or own.qualifier or own.is_aside:
            yield f"It rests on {name} as at {place}, which is in doubt."
        if (
            own.number > sides.statement.number
            and own.display is sides.statement.display
            and not sides.is_literal
        ):
            yield f"{name} gets its value only afterwards, at {place}."
        if _is_multiple_of_name(sides.printed[0], name) and not self.is_lasting(definition, value):
            yield f"It may give {name} a new value."
        texts = {joined(each.side.tokens) for each in self.manuscript.definitions.of(definition.key)}
        is_fixed = (
            len(texts) == 1
            if len(name) > 1 and not spelling.pauli_letter(name)
            else self._is_quantum(sides.statement)
        )
        if not (is_near(definition, sides.statement) or (is_fixed and self.is_lasting(definition, value))):
            yield f"{name} may no longer be that of {place}."

    def _of_text(self, sides: Sides) -> Iterator[str]:
        gap = sides.gap
        if sides.statement.qualifier:
            yield f"It may not be meant as it stands: {sides.statement.qualifier}."
        applies = {
            "any": True,
            "factor": gap is not None and differences.ratio(sides.left, sides.right) is not None,
            "whole": differences.are_whole(sides.left, sides.right),
            "symbols": gap is not None and bool(gap.free_symbols),
        }
        pattern = "|".join(words for sort, words in _CUES.items() if applies[sort])
        if cue := re.search(pattern, self.manuscript.context(sides.statement), re.IGNORECASE):
            yield f"It may not be meant as it stands: the text near it has '{cue[0]}'."

    def of(self, sides: Sides) -> Iterator[str]:
        """All of them, the plainest first."""
        findings = sides.findings
        yield from (f"The reading is doubtful: {remark.message}" for remark in findings.warnings)
        yield from of_names(sides)
        if sides.gap is None and (
            all(map(_is_one_matrix, sides.printed)) or not differences.missing_line(sides.left, sides.right)
        ):
            yield "One matrix may stand for the other in another sense."
        yield from of_symbols(sides)
        yield from (f"It rests on a reading: {guess}" for guess in findings.guesses)
        yield from self._of_text(sides)
        yield from self._of_subject(sides) if sides.gap is not None else ()
        for definition, value in findings.definitions.items():
            yield from self._of_definition(definition, value, sides)
        unsure = [
            name
            for name in sorted(findings.usual)
            if not spelling.is_surely_pauli(name) and spelling.pauli_letter(name) != "I"
        ]
        if unsure and not self._is_quantum(sides.statement):
            yield f"The text does not define {unsure[0]}, and does not speak of qubits."
        if sides.statement.is_inline and not any(side.matrix for side in sides.printed):
            yield "It stands in the text, and may be a supposition."
        if not any(side.matrix for side in sides.printed) and sides.names[0] != sides.names[1]:
            yield "It prints no matrix, and may be about others."
        if sides.gap is None:
            return
        if findings.has_root and differences.are_roots_of_one(sides.left, sides.right):
            yield "The sides are different square roots of one matrix."
        if all(map(_is_table_of_numbers, sides.printed)) and differences.is_wholesale(
            sides.left, sides.right
        ):
            yield "With nothing to compute, one table of numbers may be a transformation of the other."
        if differences.holds_modulo_two(sides.left, sides.right) and (
            _is_beyond_chance(sides.gap) or self._speaks_of_bits(sides.statement)
        ):
            yield "It holds modulo 2."
        if findings.decimals and differences.agrees_when_rounded(sides.left, sides.right, findings.decimals):
            yield "It may hold to the digits that are printed."
