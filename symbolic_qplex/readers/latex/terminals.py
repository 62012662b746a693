"""Math in plain notation as the terminals of the formula grammar: names, numerals, brackets and operators."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import QplexError, brief, suggestion
from ...exact.solving.bounded_arithmetic import MAX_DEPTH
from ...names import GREEK, LETTER_COMMANDS
from .environments import BEGIN, DETERMINANT, END, ROW
from .notation import GAP, NAMED_FUNCTIONS
from .spelling import ACCENTS, FONTS, SPACES, spelt
from .tokens import (
    BRA,
    FAULT,
    KET,
    MEAN,
    MIRRORS,
    PROSE,
    SKETCH,
    Remark,
    Schematic,
    Stream,
    Token,
    commands,
    joined,
)

_SIMPLE = {
    **dict.fromkeys(("(", "[", r"\{"), "OPEN"),
    **dict.fromkeys((")", "]", r"\}"), "_CLOSE"),
    **dict.fromkeys(("*", "/", r"\cdot", r"\times", r"\otimes", r"\oplus"), "OPERATOR"),
    **dict.fromkeys((r"\lvert", r"\lVert"), "BAR"),
    **dict.fromkeys((r"\rvert", r"\rVert"), "_UNBAR"),
    **dict.fromkeys(("|", r"\|"), "_EITHER"),
    **dict.fromkeys((BEGIN, DETERMINANT), "BEGIN"),
    **{"+": "SIGN", "-": "SIGN", "{": "_LEFT", "}": "_RIGHT", "&": "_AND", ROW: "_ROW", END: "_END"},
    **{",": "_COMMA", r"\mid": "_BESIDE", r"\pm": "SIGN", r"\mp": "SIGN"},
}
_MARKS = {"top": "T", "intercal": "T", "dagger": "dagger", "*": "conj", "ast": "conj", "star": "conj"}
_UPRIGHT_MARKS = {"T": "T", "t": "T", "H": "dagger"}
_SUPERSCRIPT_LABEL = re.compile(r"\(\w\)|[-+]+|(pm|mp|uparrow|downarrow|perp|parallel)+")
_BARE_FUNCTION = re.compile(r"(arc)?(sin|cos|tan)h?|exp|log|ln|det|diag|([Tt]r|Re|Im)(?=[(\[]|\\\{)")
_ENDS = ("NAME", "NUMBER", "CONSTANT", "KET", "BRA", "MARK", "_CLOSE", "_RIGHT", "_END", "_UNBAR")
_SKETCHES = {
    **dict.fromkeys(
        commands("ldots cdots vdots ddots dots dotsc dotsb dotsm iddots hdots Cdots Vdots Ddots Ldots")
        | {"…", "⋯"},
        "{} leaves entries out, so the matrix is not explicit.",
    ),
    **dict.fromkeys(commands("sum prod bigoplus bigotimes"), "{} stands for terms that are not written out."),
    **dict.fromkeys(commands("Qcircuit includegraphics xymatrix tikz"), "{} is a picture."),
}


class Terminal(NamedTuple):
    """A terminal of the grammar."""

    kind: str
    value: str
    token: Token


def _differential(tokens: list[Token]) -> tuple[list[Token], int] | None:
    """What follows a leading d, or d^n, and the order."""
    stream = Stream([token for token in tokens if token.text not in SPACES])
    is_d = (
        stream.skip("d")
        or stream.skip(r"\partial")
        or (stream.skip(r"\mathrm") and spelt(stream.argument()) == "d")
    )
    order = spelt(stream.argument()) if is_d and stream.skip("^") else "1"
    return (stream.rest[::-1], int(order)) if is_d and order in ("1", "2", "3", "4") else None


class _Scanner:
    def __init__(self, tokens: list[Token]) -> None:
        self.stream, self.remarks = Stream(tokens), list[Remark]()

    def warn(self, token: Token, message: str, level: str = "warning") -> None:
        self.remarks.append(Remark(level, token, message))

    def script(self, mark: Token) -> list[Token]:
        if self.stream.peek() != "{":
            self.warn(mark, f"{mark.text} takes one digit, as in TeX, so the next one is read as a factor.")
        return self.stream.argument()

    def name(self, token: Token, word: str) -> Terminal:
        """A name with its subscript, labels and primes, which may stand behind a power."""
        stream, raised = self.stream, list[Token]()
        while (mark := stream.peek()) in ("_", "'") or (mark == "^" and not raised):
            script = stream.take()
            argument = [] if mark == "'" else self.script(script)
            text = spelt(argument)
            is_word = (
                bool(argument) and argument[0].text in FONTS and argument[-1].text == "}" and word != "e"
            )
            is_label = (
                _SUPERSCRIPT_LABEL.fullmatch(text)
                or (
                    is_word
                    and text.isalnum()
                    and text not in (*_UPRIGHT_MARKS, "i")
                    and len(argument) == len(text) + 3
                )
                or (re.search(r"sigma(_\w)?$", word) and text in ("x", "y", "z"))
            )
            if mark == "^" and re.fullmatch("(prime)+", text):
                word += "'" * text.count("prime")
            elif mark == "^" and not is_label:
                raised = [script, *script.around(argument)]
            else:
                word += mark + text
        stream.put_back(raised)
        return Terminal("NAME", word, token)

    def number(self, token: Token) -> Terminal:
        text = token.text
        while self.stream.peek() in (*"0123456789.", r"\allowbreak", r"\,"):
            text += self.stream.take().text
        if ".." in text:
            raise token.error("the dots leave entries out, so the matrix is not explicit.", Schematic)
        return Terminal("NUMBER", re.sub(r"\\allowbreak|\\,", "", text), token)

    def dressed(self, token: Token) -> Terminal:
        """A name in a font or under an accent."""
        text, inner = token.text, self.stream.argument()
        word = spelt(inner)
        if text in ACCENTS:
            return self.name(token, ACCENTS[text] + word)
        if part := re.match(r"(Re|Im)([(\[]|\\\{)", word + self.stream.ahead(2)):
            self.stream.take()
            return Terminal("FUNCTION", part[1], token)
        if word in ("e", "i") and not FONTS[text] and self.stream.peek() != "_":
            return Terminal("CONSTANT", word, token)
        is_word = text in (r"\mathsf", r"\mathtt") and len(inner) > 1 and joined(inner).isalnum()
        return self.name(token, ("" if is_word else FONTS[text]) + word)

    def function(self, token: Token, name: str) -> Iterator[Terminal]:
        yield Terminal("FUNCTION", name, token)
        if name in ("Re", "Im") and self.stream.ahead(2) in (
            name[1] + bracket for bracket in ("(", "[", r"\{")
        ):
            self.stream.take()  # as in \Re e(z)
        if name == "log" and self.stream.peek() == "_":
            self.stream.put_back(token.around(self.script(self.stream.take())))
            yield Terminal("_BASE", "_", token)

    def power(self, token: Token) -> Terminal:
        exponent = self.script(token)
        text, is_upright = spelt(exponent), bool(exponent) and exponent[0].text in FONTS
        if text in _MARKS or (is_upright and text in _UPRIGHT_MARKS):
            return Terminal("MARK", (_MARKS | _UPRIGHT_MARKS)[text], token)
        is_tensor = bool(exponent) and exponent[0].text == r"\otimes"
        self.stream.put_back(token.around(exponent[is_tensor:]))
        return Terminal("_TENSOR" if is_tensor else "_POWER", "^", token)

    def fraction(self, token: Token) -> Iterator[Terminal]:
        parts = [self.stream.argument(), self.stream.argument()]
        top, bottom = map(_differential, parts)
        variable = re.fullmatch(r"([^\W\d]\w*)(\^[2-4])?", spelt(bottom[0])) if top and bottom else None
        if (
            top
            and variable
            and (len(variable[1]) == 1 or "_" in variable[1] or variable[1] in LETTER_COMMANDS)
        ):
            yield from [Terminal("_LEFT", "{", token)] * bool(top[0])
            yield from [Terminal("DERIVATIVE", variable[1], token)] * top[1]
            if top[0]:
                self.stream.put_back([*top[0], token.reading("}")])
        else:
            self.stream.put_back([each for part in parts for each in token.around(part)])
            yield Terminal("FRACTION", token.text, token)

    def subscript(self, token: Token, before: Terminal | None) -> None:
        """Drop a subscript on a matrix or a ket, which names a subsystem, a basis or a size.

        Any other subscript that follows no name is refused.
        """
        label = spelt(self.script(token))
        if before is None or before.kind not in ("_END", "KET", "BRA") + ("_CLOSE",) * ("times" in label):
            raise token.error(f"the subscript {brief(label, 20)} follows no name.")
        if "times" not in label:
            self.warn(token, f"the subscript {brief(label, 20)} is read as a label, and left out.")

    def goes_on(self) -> bool:
        """Whether more than punctuation is left of the formula or the matrix."""
        rest = (each.text for each in reversed(self.stream.rest) if each.text not in SPACES | set(".,;:}"))
        return next(rest, END) != END

    def scan(self, token: Token) -> Iterator[Terminal]:
        stream, text = self.stream, token.text
        kind, colon, rest = text.partition(":")
        if text in _SIMPLE and (text != "," or self.goes_on()):
            yield Terminal(_SIMPLE[text], text, token)
        elif text in MIRRORS:
            yield Terminal("MIRROR", text[1:], token)
        elif text in "0123456789" or (text == "." and stream.peek().isdigit()):
            yield self.number(token)
        elif text in FONTS or text in ACCENTS:
            yield self.dressed(token)
        elif text[1:] in NAMED_FUNCTIONS:
            yield from self.function(token, text[1:])
        elif (
            text in "acdelsTtRI"
            and (word := _BARE_FUNCTION.match(text + stream.ahead(7)))
            and word[0] in NAMED_FUNCTIONS
        ):
            del stream.rest[1 - len(word[0]) :]
            self.warn(token, f"the letters {word[0]} are read as that function.", "note")
            yield from self.function(token, word[0])
        elif text in (r"\pi", "π", r"\imath") and stream.peek() != "_":
            yield Terminal("CONSTANT", "i" if text == r"\imath" else "pi", token)
        elif text.isalpha() or (text[0] == "\\" and text[1:] in LETTER_COMMANDS):
            if re.match(r"(Re|Im)(?![_^'])", pair := text + stream.ahead(2)):
                self.warn(token, f"{pair[:2]} is read as a product of two letters, and not as a function.")
            yield self.name(token, GREEK.get(text, text.lstrip("\\")))
        elif kind + colon in (KET, BRA):
            yield Terminal(kind[1:].upper(), rest, token)
        elif kind + colon == MEAN:
            yield self.name(token, f"<{rest}>")
        elif text == r"\frac":
            yield from self.fraction(token)
        elif text == r"\partial" and stream.peek() == "_":
            yield Terminal("DERIVATIVE", spelt(self.script(stream.take())), token)
        elif text in (r"\sqrt", r"\overline"):
            inner = stream.argument()
            if text != r"\sqrt" and stream.peek() == "_":
                inner += [stream.take(), *token.around(stream.argument())]
            stream.put_back(token.around(inner))
            yield Terminal("ROOT" if text == r"\sqrt" else "OVERLINE", text, token)
        elif text == "^":
            yield self.power(token)
        elif text == "." and stream.peek() == ".":
            self.number(token)
        elif text == "?":
            raise token.error("? leaves an entry out, so the matrix is not explicit.", Schematic)
        elif text not in ".,;:" or self.goes_on():
            raise _complaint(token)


def _complaint(token: Token) -> QplexError:
    text = token.text
    if text.startswith(FAULT):
        return token.error(text.removeprefix(FAULT))
    if text.startswith(PROSE):
        return token.error(f"the words '{brief(text.removeprefix(PROSE), 30)}' have no value.", Schematic)
    if text.startswith(SKETCH):
        return token.error(text.removeprefix(SKETCH), Schematic)
    known = {f"\\{name}" for name in (*LETTER_COMMANDS, *NAMED_FUNCTIONS, "sqrt", "frac")}
    hint = suggestion(text, known) if text[0] == "\\" else ""
    return token.error(f"{brief(text, 30)} is not understood here." + f" {hint}" * hint.startswith("Did"))


def _refuse_sketches(tokens: list[Token]) -> None:
    """Refuse a formula with dots, sums or cases first, so that no lesser fault is reported in its place."""
    for k, token in enumerate(tokens):
        if token.text in _SKETCHES:
            raise token.error(_SKETCHES[token.text].format(token.text), Schematic)
        if token.text.startswith(SKETCH):
            raise _complaint(token)
        if token.text == BEGIN and k and tokens[k - 1].text == r"\{" and all(t.text != r"\}" for t in tokens):
            raise token.error("it distinguishes cases.", Schematic)


def _bar(terminal: Terminal, found: list[Terminal], opened: list[Terminal]) -> Terminal:
    """A plain bar closes if one is open and a value stands before it. Between two matrices it joins them."""
    is_after_value = bool(found) and found[-1].kind in _ENDS
    if is_after_value and opened and opened[-1].kind == "BAR":
        return terminal._replace(kind="_UNBAR")
    is_between = is_after_value and found[-1].kind == "_END" and bool(opened) and opened[-1].kind == "OPEN"
    return terminal._replace(kind="_BESIDE" if is_between else "BAR")


def terminals(tokens: list[Token]) -> tuple[list[Terminal], list[Remark]]:
    """The terminals of a formula, and the remarks on them.

    A lone dot in a matrix is read as 0, and a parenthesis that is left open is closed where its entry ends.
    """
    _refuse_sketches(tokens)
    scanner, found, opened = _Scanner(tokens), list[Terminal](), list[Terminal]()

    def scanned() -> Iterator[Terminal]:
        while scanner.stream:
            token = scanner.stream.take()
            if token.text == "_":
                scanner.subscript(token, found[-1] if found else None)
            elif (
                token.text not in SPACES
                and token.text != GAP
                and not (token.text in ("&", ROW) and not opened_matrix())
            ):
                yield from scanner.scan(token)
        yield Terminal("$END", "", tokens[-1])

    def opened_matrix() -> bool:
        return any(each.kind == "BEGIN" for each in opened)

    for terminal in scanned():
        terminal = _bar(terminal, found, opened) if terminal.kind == "_EITHER" else terminal
        kind = terminal.kind
        while kind in ("_AND", "_ROW", "_END", "_RIGHT", "$END") and opened and opened[-1].kind == "OPEN":
            unclosed = opened.pop()
            end = {"_RIGHT": "its group", "$END": "the formula"}.get(kind, "its entry")
            scanner.warn(
                unclosed.token, f"an unclosed parenthesis '{unclosed.value}' was closed at the end of {end}."
            )
            found.append(unclosed._replace(kind="_CLOSE"))
        if (
            kind in ("_AND", "_ROW", "_END")
            and len(found) > 1
            and found[-2].kind in ("BEGIN", "_AND", "_ROW")
        ):
            if found[-1].value == "*":
                raise terminal.token.error("* leaves an entry out, so the matrix is not explicit.", Schematic)
            found[-1] = (
                found[-1]._replace(kind="NUMBER", value="0") if found[-1].value == r"\cdot" else found[-1]
            )
        if kind in ("OPEN", "_LEFT", "BEGIN", "BAR"):
            opened.append(terminal)
        elif kind in ("_CLOSE", "_RIGHT", "_END", "_UNBAR") and opened:
            partner = opened.pop()
            if partner.value + terminal.value in ("(]", "[)"):
                scanner.warn(terminal.token, f"'{terminal.value}' was taken to close '{partner.value}'.")
        if len(opened) > MAX_DEPTH:
            raise terminal.token.error(f"brackets are nested deeper than the limit of {MAX_DEPTH}.")
        if found and {terminal.value, found[-1].value} <= {"+", "-"} and kind == found[-1].kind == "SIGN":
            found[-1] = terminal._replace(value="+" if found[-1].value == terminal.value else "-")
        elif kind == "_RIGHT" and [each.kind for each in found[-2:]] == ["_POWER", "_LEFT"]:
            del found[-2:]
        else:
            found.append(terminal)
    return found[:-1], scanner.remarks
