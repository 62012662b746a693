"""Find the math in a stream of tokens, with the words and the anchors around it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from . import environments, packages
from .environments import DISPLAYS, is_matrix_start
from .statements import Statement, split
from .tokens import FAULT, TAG, Remark, Stream, Token, commands, joined, letters

_CLOSING = {"$": "$", "$$": "$$", r"\[": r"\]", r"\(": r"\)"} | DISPLAYS
_WITH_ARGUMENT = re.compile("alignat|IEEEeqnarray|empheq")
_FLOAT = re.compile(r"\\(begin|end)\{(table|figure|subequations|longtable)\*?\}")
_SECTIONS = commands("part chapter section subsection subsubsection question problem exercise") | {
    rf"\begin{{{name}}}" for name in ("exercise", "problem", "example", "question", "frame")
}
_FORMATTING = re.compile(r"\\[a-zA-Z]+(=?\d+pt)?|\\.|[{}&,.;:~]|\b(and|where|with)\b")
_STRAY = "this matrix is in no math environment that is known, so it is read without what stands around it."


class _Segment(NamedTuple):
    """A piece of math after the text that leads up to it. `opening` is empty for a matrix in the text."""

    text: list[Token]
    math: list[Token]
    opening: str


def is_bare(tokens: list[Token]) -> bool:
    """Whether the tokens are math with no delimiters around it."""
    depth = 0
    for token in tokens:
        if is_matrix_start(token.text) or token.text in packages.NAMES:
            return True
        if token.text in _CLOSING and depth <= 0:
            return False
        depth += (token.text == "{") - (token.text == "}")
    return not any(token.text in DISPLAYS for token in tokens) and r"\begin{tabular}" not in joined(tokens)


def _with_words_as_commas(tokens: list[Token]) -> list[Token]:
    """For bare math: the words "where", "with" and "and", standing alone, as commas."""
    found = [letter for token in tokens for letter in letters(token)]
    text = "".join(token.text if len(token.text) == 1 else "\0" for token in found)
    for match in reversed(list(re.finditer(r"(?<![\w{])(?<!\{ )(where|with|and)(?! ?\})(?!\w)", text))):
        found[match.start() : match.end()] = [found[match.start()].reading(",")]
    return found


def _math(opening: Token, stream: Stream) -> list[Token]:
    """Up to the closing delimiter. One that is missing costs no more than a paragraph."""
    closing, rest, found, depth = _CLOSING[opening.text], stream.rest, [], 0
    if _WITH_ARGUMENT.search(opening.text):
        _ = stream.option(), stream.argument()
    while rest:
        token = rest.pop()
        text = token.text
        if text == closing and (depth <= 0 or closing != "$"):
            break
        if closing == "$" and depth <= 0 and text in ("$$", r"\par"):
            if text == "$$":  # this closes one piece of math, and opens the next
                rest.append(token.reading("$"))
            break
        if text in _SECTIONS or (text in DISPLAYS and closing == "$"):
            rest.append(token)
            break
        depth += (text == "{" or text.startswith(r"\begin{")) - (text == "}" or text.startswith(r"\end{"))
        if not environments.is_display(text):
            found.append(token)
    return found


def _segments(tokens: Iterable[Token]) -> Iterator[_Segment]:
    stream, text = Stream(list(tokens)), list[Token]()
    while stream:
        token = stream.take()
        if token.text in _CLOSING:
            yield _Segment(text, _math(token, stream), token.text)
        elif token.text == r"\ensuremath":
            yield _Segment(text, stream.argument(), "$")
        elif is_matrix_start(token.text):
            yield _Segment(
                text,
                token.around(
                    environments.body(token, stream), token.text, token.text.replace("begin", "end", 1)
                ),
                "",
            )
        else:
            text.append(token)
            continue
        text = []
    yield _Segment(text, [], "$")


def _merged(tokens: Iterable[Token]) -> list[_Segment]:
    """The segments, with any that begins with {}+, {}- or = joined to the one before."""
    found: list[_Segment] = []
    for segment in _segments(tokens):
        goes_on = re.match(r"\{\}[-+]|[ &]*=", joined(segment.math[:5]))
        if found and goes_on and not re.sub(r"\\.[a-z]*(=?\d+pt)?|[{}\s]", "", joined(segment.text)):
            found[-1].math.extend(segment.math)
        else:
            found.append(segment)
    return found


@dataclass
class Document:
    """What was found in a manuscript.

    `statements` are in reading order. `prose` holds the words and the inline math. `after_tag` gives the
    statements of the first formula after each tag, and `problems` are warnings for the user.
    """

    statements: list[Statement] = field(default_factory=list)
    prose: str = ""
    after_tag: dict[str, list[Statement]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


class _Finder:
    def __init__(self) -> None:
        self.document, self.section = Document(), 0
        self.tags: set[str] = set()  # which wait for a matrix
        self.floats: list[tuple[int, set[str]]] = []

    def read_text(self, text: list[Token]) -> None:
        found, stream = self.document.statements, Stream(text)
        while stream:
            token = stream.take()
            if token.text[0] not in "\\%":
                continue
            self.section += token.text in _SECTIONS
            if token.text.startswith(TAG):
                self.tag(token)
            elif token.text.startswith(FAULT):
                self.document.problems.append(str(Remark("warning", token, token.text.removeprefix(FAULT))))
            elif token.text == r"\label" and self.floats:
                self.floats[-1][1].add(joined(stream.argument()).strip())
            elif _FLOAT.fullmatch(token.text) and token.text.startswith(r"\begin"):
                self.floats.append((len(found), set()))
            elif _FLOAT.fullmatch(token.text) and self.floats:
                start, labels = self.floats.pop()
                for statement in found[start:]:
                    statement.labels |= labels

    def tag(self, token: Token) -> None:
        """Give a tag to the formula that ends on its line, or else keep it for the next one."""
        recent = [s for s in self.document.statements[:-20:-1] if s.matrix_sides() or not s.is_inline]
        on_line = [
            s for s in recent if (s.tokens[-1].source, s.tokens[-1].line) == (token.source, token.line)
        ]
        last = next((s for s in on_line if s.matrix_sides()), on_line[-1] if on_line else None)
        (last.tags if last else self.tags).add(token.text.removeprefix(TAG))

    def add(self, statement: Statement) -> None:
        statement.number, statement.section = len(self.document.statements), self.section
        self.document.statements.append(statement)
        if statement.relations or not statement.is_inline:
            for tag in self.tags:
                self.document.after_tag.setdefault(tag, statement.display)
        if statement.matrix_sides():
            statement.tags, self.tags = statement.tags | self.tags, set()

    def run(self, tokens: Iterable[Token]) -> Document:
        prose, length, in_list, where = list[str](), 0, False, list[Statement]()
        for text, math, opening in _merged(tokens):
            self.read_text(text)
            gap, is_inline = (
                "".join(t.text + " " * (t.text == r"\par") for t in text),
                opening in ("$", r"\(", ""),
            )
            statements = split(math)
            prose.append(gap + (joined(math) if is_inline else " "))
            length += len(prose[-1])
            words = _FORMATTING.sub(" ", gap[:400]).split()
            opens_list = len(words) <= 6 and bool(
                re.search(r"\b(where|with|here)\b", gap[:400], re.IGNORECASE)
            )
            has_matrix = any(statement.matrix_sides() for statement in statements)
            # A display of names alone, such as S = V M V^-1, is explained by the matrices that follow it.
            is_open = bool(where) and not (where[0].is_inline or where[0].matrix_sides()) and not is_inline
            in_list = (
                (opens_list or not words) and is_open if has_matrix else opens_list or (in_list and not words)
            )
            where = where if in_list else []
            where += statements
            for statement in statements:
                statement.where, statement.offset, statement.is_inline = where, length, is_inline
                statement.lead = gap
                if not opening:
                    statement.sides[0].remarks.append(Remark("warning", math[0], _STRAY))
                self.add(statement)
        self.document.prose = "".join(prose)
        return self.document


def of_math(tokens: list[Token]) -> Document:
    """The statements of bare math."""
    statements = split(_with_words_as_commas(tokens))
    for number, statement in enumerate(statements):
        statement.where, statement.number = statements, number
    return Document(statements)


def find(tokens: Iterable[Token]) -> Document:
    """All statements of a document, each with the "where" list that follows it, and its anchors."""
    return _Finder().run(tokens)
