"""Cut one piece of math into statements such as `name = formula = formula`."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from .environments import BEGIN, DETERMINANT, END, ROW
from .notation import GAP, IMPLICATION, RELATIONS, plain_notation
from .spelling import SPACES
from .tokens import ASIDE, BRA, KET, LABEL, PROSE, TAG, Remark, Token, commands, joined

_OPERATORS = {"+", "-", "/", "*"} | commands("times cdot otimes oplus pm mp")
_OPENING = {")": "(", "]": "[", r"\}": r"\{"}
_CONNECTIVE = re.compile(
    r"([\s,.;:]|\b(where|with|and|here|or|so|thus|hence|then|let|but)\b)*", re.IGNORECASE
)
_LIKE_OPERATOR = re.compile(r"[A-Z]|\\(sigma|rho|[Pp]si|hat|vec|math(bf|bb|bbm|ds|sf|cal)|boldsymbol|bm)")
_CONTRACTING = {DETERMINANT, "|", r"\|"} | commands("det Tr tr lvert lVert int")
_TRAILING = re.compile(r"\(?\\math..\{[^{}]+\}\)?|\([0-9.*]+[a-z]?\)")


@dataclass(eq=False)
class Side:
    """One formula, with the doubts about where it begins and ends. `guesses` are the slighter ones."""

    tokens: list[Token] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)

    @property
    def signs(self) -> tuple[int, ...]:
        """What ± may stand for in it: 0 if there is none."""
        return (1, -1) if any(token.text in (r"\pm", r"\mp") for token in self.tokens) else (0,)

    @property
    def may_be_number(self) -> bool:
        """Whether something in it makes a number of a matrix, as a trace, a norm or a bra does."""
        return any(token.text in _CONTRACTING for token in self.tokens) or self._opens_with_bra

    @property
    def _opens_with_bra(self) -> bool:
        return next((t.text.startswith(BRA) for t in self.tokens if t.text.startswith((KET, BRA))), False)

    @property
    def matrix(self) -> Token | None:
        """Where its first matrix begins."""
        return next((token for token in self.tokens if token.text in (BEGIN, DETERMINANT)), None)


@dataclass(eq=False)
class Statement:
    """The `sides` of one chain, with the `relations` between them.

    `where` holds the statements that may define names in it, and `display` those of its piece of math.
    A `qualifier` says why it may not be meant as it stands. One that `is_aside` follows words, as a
    condition does.
    """

    sides: list[Side] = field(default_factory=lambda: [Side()])
    relations: list[Token] = field(default_factory=list)
    labels: set[str] = field(default_factory=set)
    tags: set[str] = field(default_factory=set)
    qualifier: str = ""
    is_aside: bool = False
    is_premise: bool = False  # an arrow draws a conclusion from it
    where: list[Statement] = field(default_factory=list)
    display: list[Statement] = field(default_factory=list)
    is_inline: bool = False
    number: int = 0
    section: int = 0
    offset: int = 0  # in the prose of its document
    lead: str = ""  # the words between its piece of math and the one before

    @property
    def tokens(self) -> list[Token]:
        """Those of all its sides."""
        return [token for side in self.sides for token in side.tokens]

    def matrix_sides(self) -> list[Side]:
        """The sides that hold a matrix."""
        return [side for side in self.sides if side.matrix]


class _Piece(NamedTuple):
    """A "formula", a "relation", a "gap", or a "stop" such as a comma."""

    kind: str
    tokens: list[Token]

    def has(self, *texts: str) -> bool:
        return any(token.text in texts for token in self.tokens)


def _enclosed(tokens: list[Token]) -> tuple[list[bool], set[int]]:
    """For each token, whether it is inside a pair of brackets; and the brackets that only hold a list."""
    steps, stack, lists, depth = [0] * (len(tokens) + 1), list[int](), set[int](), 0
    last = dict.fromkeys((BEGIN, ",", "="), -1)
    for k, token in enumerate(tokens):
        text = token.text
        if text in last and not depth:
            last[text] = k
        if text in ("{", BEGIN, DETERMINANT, "}", END):
            step = -min(depth, 1) if text in ("}", END) else 1
            steps[k + (step > 0)] += step
            depth += step
        elif depth:
            continue
        elif text in _OPENING.values():
            stack.append(k)
        elif text == "=" and k and tokens[k - 1].text in ("&", ROW):
            lists.update(at for at in stack if tokens[at].text == r"\{")
            stack = []
        elif text in _OPENING and stack:
            start, is_compared = stack.pop(), joined(tokens[k + 1 : k + 3]).lstrip("&").startswith("=")
            is_set = text == r"\}" and last[","] > start and not is_compared
            if tokens[start + 1].text in RELATIONS or (last[BEGIN] > start and (is_set or last["="] > start)):
                lists |= {start, k}
            else:
                steps[start + 1] += 1
                steps[k] -= 1
    lists.update(at for at in stack if tokens[at].text == r"\{" and last["="] > at)
    inside: list[bool] = []
    for step in steps[:-1]:
        depth = step + (depth if inside else 0)
        inside.append(depth > 0)
    return inside, lists


def _pieces(tokens: list[Token]) -> list[_Piece]:
    """The tokens in runs of one kind. Whatever is inside brackets is part of a formula."""
    inside, lists = _enclosed(tokens)
    found: list[_Piece] = []
    for k, token in enumerate(tokens):
        text = token.text
        is_point = text == "." and not (k + 1 < len(tokens) and tokens[k + 1].text.isdigit())
        if text.startswith((LABEL, TAG, ASIDE)):
            kind = "mark"
        elif inside[k]:
            kind = "formula"
        elif k in lists or text in (",", ";", ":", IMPLICATION) or text.startswith(PROSE) or is_point:
            kind = "stop"
        else:
            kind = (
                "relation"
                if text in RELATIONS
                else "gap"
                if text in ("&", ROW, GAP) or text in SPACES
                else "formula"
            )
        if found and found[-1].kind == kind and kind in ("formula", "gap"):
            found[-1].tokens.append(token)
        else:
            found.append(_Piece(kind, [token]))
    return found


def _is_wide(gap: list[Token]) -> bool:
    return any(token.text == GAP for token in gap) or sum(t.text in (r"\ ", r"\;", "~") for t in gap) > 2


def _is_factor(side: Side) -> bool:
    """Whether it holds nothing that looks like an operator, and is not 0 or 1, which stand for matrices."""
    depth = 0
    for token in side.tokens:
        depth += (token.text == "{") - (token.text == "}")
        if token.text.startswith((KET, BRA)) or (not depth and _LIKE_OPERATOR.fullmatch(token.text)):
            return False
    return not side.matrix and joined(side.tokens) not in ("0", "1", "-1")


def _is_surely_matrix(side: Side) -> bool:
    """Whether it prints a matrix, and nothing in it could make a number of that."""
    texts = [token.text for token in side.tokens]
    if BEGIN not in texts or END not in texts or side.may_be_number:
        return False
    first = texts[texts.index(BEGIN) : texts.index(END)]
    return ROW in first and ("&" in first or texts.count(BEGIN) == 1)


class _Splitter:
    def __init__(self, tokens: list[Token]) -> None:
        self.pieces, self.found = _pieces(tokens), [Statement()]
        self.gap: list[Token] = []
        self.labels: set[str] = set()  # which open a line
        self.row_start = 0  # the first statement on this line
        self.is_crowded = False  # whether the last line had several

    @property
    def side(self) -> Side:
        return self.found[-1].sides[-1]

    def stop(self) -> None:
        if self.side.tokens or self.found[-1].relations:
            self.found.append(Statement(is_aside=self.found[-1].is_aside))

    def ahead(self, k: int) -> tuple[bool, bool]:
        """Whether a relation follows this formula on its line, and whether an & stands before that."""
        is_aligned = False
        for piece in self.pieces[k + 1 : k + 40]:
            if piece.kind in ("relation", "stop") or (piece.kind == "gap" and piece.has(ROW)):
                return piece.kind == "relation", is_aligned
            is_aligned = piece.kind == "gap" and piece.has("&")
        return False, False

    def run(self) -> list[Statement]:
        for k, piece in enumerate(self.pieces):
            token, current = piece.tokens[0], self.found[-1]
            if piece.kind == "gap":
                self.gap += piece.tokens
                continue
            if piece.kind == "mark":
                self.mark(token.text)
                continue
            is_new_row = any(each.text == ROW for each in self.gap)
            self.is_crowded = is_new_row and sum(bool(s.relations) for s in self.found[self.row_start :]) > 1
            if piece.kind == "formula":
                self.formula(k)
            elif piece.kind == "relation":
                self.relation(token)
            else:
                self.words(token.text)
            self.found[-1].labels |= self.labels
            if is_new_row:
                self.labels = set()
                self.row_start = len(self.found) - 1
                self.found[-1].is_aside &= self.found[-1] is current and len(current.tokens) > len(
                    piece.tokens
                )
            self.gap = []
        self.found[-1].labels |= self.labels
        for statement, following in itertools.pairwise(self.found):
            if not statement.tokens:
                following.tags |= statement.tags
        return [statement for statement in self.found if statement.tokens]

    def mark(self, text: str) -> None:
        """A label belongs to the statements on its line, or else to the next."""
        if text.startswith(ASIDE):
            self.found[-1].qualifier = text.removeprefix(ASIDE)
        elif text.startswith(TAG):
            self.found[-1].tags.add(text.removeprefix(TAG))
        elif any(token.text == ROW for token in self.gap):
            self.labels.add(text.removeprefix(LABEL))
        else:
            for statement in self.found[self.row_start :]:
                statement.labels.add(text.removeprefix(LABEL))

    def words(self, text: str) -> None:
        """End the statement at punctuation or words. Words other than connectives qualify both neighbours."""
        words = text.removeprefix(PROSE)
        is_qualifier = text.startswith(PROSE) and not _CONNECTIVE.fullmatch(words)
        self.found[-1].is_premise = text == IMPLICATION
        self.stop()
        if is_qualifier:
            for statement in self.found[-2:]:
                statement.qualifier = f"the words '{words}' go with it"
        self.found[-1].is_aside = is_qualifier and len(self.found) > 1

    def relation(self, token: Token) -> None:
        is_empty = not (self.side.tokens or self.found[-1].relations or self.found[-1].labels)
        if is_empty and len(self.found) > 1 and any(each.text in (ROW, "&") for each in self.gap):
            self.found.pop()  # the chain goes on after a comma or a remark
            self.row_start = min(self.row_start, len(self.found) - 1)
        if self.is_crowded:
            self.found[-1].qualifier = "the line before it has several equations, and it may continue another"
        if self.side.tokens or not self.found[-1].relations:
            self.found[-1].relations.append(token)
            self.found[-1].sides.append(Side())

    def formula(self, k: int) -> None:
        tokens, before = self.pieces[k].tokens, self.side
        if before.tokens and before.tokens[-1].text not in _OPERATORS:
            is_last = not self.ahead(k)[0]
            if (
                is_last
                and (_is_wide(self.gap) or before.matrix)
                and _TRAILING.fullmatch(joined(tokens))
                and self.gap
            ):
                self.words(PROSE + re.sub(r"\\math..|[{}()0-9.*]", "", joined(tokens)))
                return
            is_new, doubt = self.parting(k)
            if is_new:
                self.stop()
            if doubt:
                for side in {before, self.side}:
                    side.remarks.append(Remark("warning", tokens[0], doubt))
        elif (
            before.tokens
            and before.tokens[-1].text == tokens[0].text
            and any(t.text == ROW for t in self.gap)
        ):
            tokens = tokens[1:]  # an operator is repeated on the next line
        self.side.tokens += [token for token in self.gap if token.text == r"\,"] * bool(
            self.side.tokens
        ) + tokens

    def parting(self, k: int) -> tuple[bool, str]:
        """Whether a new statement begins after the gap, and what doubt there is."""
        piece, gap = self.pieces[k], [token.text for token in self.gap]
        (is_related, is_aligned), is_complete = self.ahead(k), bool(self.found[-1].relations)
        is_wide, start = _is_wide(self.gap), piece.tokens[0].text
        if not (is_wide or ROW in gap or "&" in gap):
            return False, ""
        if start in _OPERATORS:
            is_indented = ROW in gap and ("&" in gap or is_wide)
            if start != "-" or not is_related or is_indented or not (is_complete or is_aligned):
                return False, ""
            return True, "" if is_aligned else "this is read as a new equation, and not as a further term."
        if ROW in gap and is_complete and not is_aligned and piece.has(BEGIN) and _is_factor(self.side):
            is_due = any(map(_is_surely_matrix, self.found[-1].sides))  # so this side needs a matrix too
            if is_due and not is_related:
                return False, ""
            if "&" in gap and (is_due or not is_related):
                self.side.guesses.append(
                    "the factor at the end of the line goes with the matrix on the next."
                )
                return False, ""
        if is_related and is_complete and not (piece.has(BEGIN) and not is_aligned and ROW not in gap):
            return True, ""
        if ROW in gap:
            is_plain = is_aligned or not (is_complete or is_related or "&" in gap)
            return (
                True,
                "" if is_plain else "this line is read as a new formula, and not as a further factor.",
            )
        if not is_complete and not is_related and piece.has(BEGIN) and self.side.matrix:
            return True, ""
        return False, "what follows the space is read as a factor." if is_wide or self.side.matrix else ""


def split(tokens: list[Token]) -> list[Statement]:
    """The statements in one piece of math."""
    found = _Splitter(plain_notation(tokens)).run()
    for statement in found:
        statement.display = found
    return found
