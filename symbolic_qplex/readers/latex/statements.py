"""Find the math in a stream of tokens, and cut it into statements such as `name = formula`."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from .tokens import TAG, Stream, Token, joined

_DISPLAYS = (
    "equation align gather multline eqnarray displaymath math flalign alignat IEEEeqnarray dmath".split()
)
_CLOSING = {"$": "$", "$$": "$$", r"\[": r"\]", r"\(": r"\)"}
_CLOSING |= {rf"\begin{{{name}{star}}}": rf"\end{{{name}{star}}}" for name in _DISPLAYS for star in ("", "*")}
_LAYOUT = re.compile(r"\\(begin|end)\{(aligned|split|gathered|multlined)\}")
_MATRIX = re.compile(r"\\(begin|end)\{([pbBvV]?(small)?matrix\*?|array|[pbBvV]?NiceMatrix)\}")
_FLOAT = re.compile(r"\\(begin|end)\{(table|figure|subequations|longtable)\*?\}")

_EQUALS = ("=", r"\equiv", r"\coloneqq", "≡")
_OPERATORS = ("+", "-", r"\times", r"\cdot", r"\otimes", *_EQUALS)
_TEXT = (r"\text", r"\textrm", r"\mbox", r"\mathrm", r"\textit", r"\intertext")
_CONNECTIVE = re.compile(r"([\s,.;:~]|\\\s|\b(where|with|and|here)\b)+", re.IGNORECASE)
_FORMATTING = re.compile(r"\\[a-zA-Z]+(=?\d+pt)?|\\.|[{}&,.;:~]|\b(and|where|with)\b")


def opens_math(text: str) -> bool:
    """Whether the token begins a piece of math."""
    return text in _CLOSING


def with_words_as_commas(tokens: list[Token]) -> list[Token]:
    """For bare math: the words "where", "with" and "and", standing alone, as commas."""
    letters = "".join(token.text if len(token.text) == 1 else "\0" for token in tokens)
    found = list(tokens)
    for match in reversed(list(re.finditer(r"(?<![\w{])(where|with|and)(?![\w}])", letters))):
        found[match.start() : match.end()] = [tokens[match.start()]._replace(text=",")]
    return found


def is_matrix_start(text: str) -> bool:
    """Whether the token begins a matrix."""
    return text.startswith(r"\begin") and bool(_MATRIX.fullmatch(text))


def is_matrix_end(text: str) -> bool:
    """Whether the token ends a matrix."""
    return text.startswith(r"\end") and bool(_MATRIX.fullmatch(text))


@dataclass(eq=False)
class Statement:
    """The `sides` of one chain of equations, and the statements that may define names in it."""

    sides: list[list[Token]]
    labels: set[str] = field(default_factory=set)
    tags: set[str] = field(default_factory=set)
    where: list[Statement] = field(default_factory=list)

    def matrix_sides(self) -> list[list[Token]]:
        """The sides that hold a matrix."""
        return [side for side in self.sides if any(is_matrix_start(token.text) for token in side)]


def _significant(tokens: list[Token], start: int, step: int) -> str:
    """The nearest token from `start` on that is more than layout."""
    idle = (
        " ",
        "&",
        "{",
        "}",
        "$",
        r"\displaystyle",
        r"\nonumber",
        r"\notag",
        r"\quad",
        r"\qquad",
        r"\,",
        r"\\",
    )
    while 0 <= start < len(tokens) and tokens[start].text in idle:
        start += step
    return tokens[start].text if 0 <= start < len(tokens) else ""


def _without_markup(tokens: list[Token]) -> list[Token]:
    """Labels become single tokens, and words such as "where" commas."""
    stream, found = Stream(tokens), list[Token]()
    while stream:
        token = stream.take()
        if token.text in (r"\label", r"\tag"):
            name = joined(stream.argument()).strip()
            found += [token._replace(text=f"%label:{name}")] if token.text == r"\label" else []
        elif token.text in _TEXT and stream.peek() == "{":
            brace, inner = stream.rest[-1], stream.argument()
            found += (
                [token._replace(text=",")]
                if _CONNECTIVE.fullmatch(joined(inner))
                else [token, brace, *inner, brace._replace(text="}")]
            )
        elif token.text == r"\\" and re.match(
            r"\*? ?\[ ?-?[\d.]+ ?[a-z\\]+ ?\]", joined(stream.rest[:-16:-1])
        ):
            stream.until("]")
            found.append(token)
        elif not _LAYOUT.fullmatch(token.text) and token.text not in ("$", r"\nonumber", r"\notag"):
            found.append(token)
    return found


def split(tokens: list[Token]) -> list[Statement]:
    """The statements in one piece of math. A label belongs to those on its line, or else to all."""
    tokens, found, row_start = _without_markup(tokens), [Statement([[]])], 0
    braces = matrices = brackets = 0
    for k, token in enumerate(tokens):
        text, current = token.text, found[-1]
        braces += (text == "{") - (text == "}")
        matrices += is_matrix_start(text) - is_matrix_end(text)
        brackets += (text in "([") - (text in ")]") if not matrices else 0
        outside = braces <= 0 and matrices <= 0
        if text.startswith("%label:"):
            for statement in found[
                min(row_start, len(found) - 1 - (len(found) > 1 and not any(current.sides[0]))) :
            ]:
                statement.labels.add(text.removeprefix("%label:"))
        elif text.startswith(TAG):
            current.tags.add(text.removeprefix(TAG))
        elif not outside or text not in (*_EQUALS, ",", ";", "&", r"\\", r"\quad", r"\qquad"):
            current.sides[-1] += [token] if text != " " or current.sides[-1] else []
        elif text in _EQUALS:
            current.sides.append([])
            brackets = 0
        elif text != "&" and _ends_statement(tokens, k, brackets > 0, current):
            found.append(Statement([[]]))
            row_start, brackets = len(found) - 1 if text == r"\\" else row_start, 0
        elif text in ",;":
            current.sides[-1].append(token)
    for statement, following in itertools.pairwise(found):
        following.tags |= set() if any(statement.sides) else statement.tags
    return [statement for statement in found if any(statement.sides)]


def _ends_statement(tokens: list[Token], k: int, in_brackets: bool, current: Statement) -> bool:
    text, following = tokens[k].text, _significant(tokens, k + 1, 1)
    if text in ",;":
        return not in_brackets or (
            any(t.text in _EQUALS for t in tokens[k + 1 : k + 12]) and len(current.sides) > 1
        )
    if not any(current.sides):
        return text == r"\\"
    if following in _OPERATORS or _significant(tokens, k - 1, -1) in _OPERATORS:
        return False
    return text == r"\\" or (
        len(current.sides) > 1 and any(t.text in _EQUALS for t in tokens[k + 1 : k + 40])
    )


def _segments(tokens: Iterable[Token]) -> Iterator[tuple[list[Token], list[Token]]]:
    """Each piece of math, after the text that leads up to it."""
    text: list[Token] = []
    math: list[Token] = []
    closing, depth = "", 0
    for token in tokens:
        if not closing:
            closing, depth = _CLOSING.get(token.text, ""), 0
            text += [] if closing else [token]
        elif (token.text == closing or token.text == closing * 2) and (depth <= 0 or closing != "$"):
            yield text, math
            text, math, closing = [], [], "$" if token.text != closing else ""
        else:
            depth += (token.text == "{") - (token.text == "}")
            math.append(token)
    yield text, math


def _merged(tokens: Iterable[Token]) -> list[tuple[list[Token], list[Token]]]:
    """The segments, with any that begins with {}+ or {}- joined to the one before."""
    found: list[tuple[list[Token], list[Token]]] = []
    for text, math in _segments(tokens):
        if found and joined(math[:3]) in ("{}+", "{}-") and not _FORMATTING.sub("", joined(text)).strip():
            found[-1][1].extend(math)
        else:
            found.append((text, math))
    return found


def find(tokens: Iterable[Token]) -> list[Statement]:
    """All statements of a document, each with the "where" list that follows it, and its anchors."""
    found: list[Statement] = []
    where: list[Statement] = []
    tags: set[str] = set()
    floats: list[tuple[int, set[str]]] = []
    in_list = False
    for text, math in _merged(tokens):
        stream = Stream(text)
        while stream:
            token = stream.take()
            if token.text.startswith(TAG):
                last = next((s for s in found[:-20:-1] if s.matrix_sides()), None)
                ended = last.matrix_sides()[-1][-1] if last else None
                same_line = last and ended and (ended.source, ended.line) == (token.source, token.line)
                (last.tags if last and same_line else tags).add(token.text.removeprefix(TAG))
            elif token.text == r"\label" and floats:
                floats[-1][1].add(joined(stream.argument()).strip())
            elif _FLOAT.fullmatch(token.text) and token.text.startswith(r"\begin"):
                floats.append((len(found), set()))
            elif _FLOAT.fullmatch(token.text) and floats:
                start, labels = floats.pop()
                for statement in found[start:]:
                    statement.labels |= labels
        gap, statements = joined(text), split(math)
        words = _FORMATTING.sub(" ", gap).split()
        opens_list = len(words) <= 6 and bool(re.search(r"\b(where|with|here)\b", gap, re.IGNORECASE))
        has_matrix = any(statement.matrix_sides() for statement in statements)
        in_list = not has_matrix and (opens_list or (in_list and not words))
        where = where if in_list else []
        where += statements
        for statement in statements:
            statement.where = where
            if statement.matrix_sides():
                statement.tags, tags = statement.tags | tags, set()
        found += statements
    return found
