"""TeX's tokens as the terminals of the formula grammar: names, numerals, brackets and operators."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...errors import brief, suggestion
from ...exact.solving.arithmetic import FUNCTIONS, MAX_DEPTH
from ...names import GREEK, LETTER_COMMANDS
from .statements import is_matrix_end, is_matrix_start
from .tokens import FAULT, Stream, Token, joined

Warn = Callable[[Token, str], None]


def _commands(names: str) -> set[str]:
    return {"\\" + name for name in names.split()}


_SIZES = _commands("left right middle") | {
    f"\\{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")
}
_IGNORED = {" ", "~", r"\ ", "\\\n", "\\\t"} | _commands(
    ", ; : ! > quad qquad enspace thinspace hfill hline toprule midrule bottomrule "
    "hdashline displaystyle textstyle "
    "scriptstyle allowbreak nobreak limits nolimits strut mathstrut relax small "
    "footnotesize scriptsize tiny rm bf it cal"
)
_IGNORED_WITH_ARGUMENT = _commands("phantom hphantom vphantom hspace vspace mspace cline noalign color")
_FONTS = _commands(
    "mathrm mathit mathbf mathsf mathcal mathbb mathscr boldsymbol bm text "
    "textrm textbf textit mbox operatorname"
)
_ACCENTS = _commands("hat tilde bar dot widetilde widehat vec")
_FRACTIONS = _commands("frac tfrac dfrac cfrac nicefrac sfrac")
_FUNCTIONS = (set(FUNCTIONS) - {"sqrt", "abs"}) | {"Re", "Im"}
_SIMPLE = {
    **dict.fromkeys(("(", "[", r"\{", r"\lbrack"), "_OPEN"),
    **dict.fromkeys((")", "]", r"\}", r"\rbrack"), "_CLOSE"),
    **dict.fromkeys(("*", "/", r"\cdot", r"\times", r"\otimes", "·", "×", "⊗"), "OPERATOR"),
    **{
        "+": "SIGN",
        "-": "SIGN",
        "–": "SIGN",
        "{": "_LEFT",
        "}": "_RIGHT",
        "&": "_AND",
        r"\\": "_ROW",
        r"\cr": "_ROW",
    },
    **{r"\lvert": "_BAR", r"\rvert": "_UNBAR"},
}
_MARKS = {
    r"\top": "T",
    r"\intercal": "T",
    r"\dagger": "dagger",
    r"\dag": "dagger",
    "*": "conj",
    r"\ast": "conj",
}


class Terminal(NamedTuple):
    """A terminal of the grammar."""

    kind: str
    value: str
    token: Token


def _spelt(tokens: list[Token]) -> str:
    """A subscript or a word, without its fonts and spacing."""
    skipped = _IGNORED | _FONTS | {"{", "}"}
    return "".join(
        GREEK.get(t.text, t.text.lstrip("\\").replace(",", "_")) for t in tokens if t.text not in skipped
    )


def _group(opening: Token, inner: list[Token]) -> list[Token]:
    return [opening._replace(text="{"), *inner, opening._replace(text="}")]


def _name(token: Token, word: str, stream: Stream, warn: Warn) -> Terminal:
    """A name with its subscript and primes, which may stand behind a superscript."""
    raised: list[Token] = []
    while (mark := stream.peek()) in ("_", "'") or (mark == "^" and not raised):
        script = stream.take()
        braced, argument = stream.peek() == "{", [] if mark == "'" else stream.argument()
        if mark == "_" and len(argument) == 1 and argument[0].text in _FONTS:
            argument = stream.argument()
        if (
            not braced
            and argument
            and joined(argument).isdigit()
            and stream
            and stream.rest[-1].text.isdigit()
        ):
            warn(script, f"{mark} takes one digit, as in TeX, so the next one is read as a factor.")
        if mark == "^" and joined(argument) == r"\prime":
            word += "'"
        elif mark == "^" and re.fullmatch(r"\((\d|[a-z])\)", joined(argument)):
            word += f"^{joined(argument)}"
        elif mark == "^":
            raised = [script, *_group(script, argument)]
        else:
            word += mark + _spelt(argument)
    stream.put_back(raised)
    return Terminal("NAME", word, token)


def _number(token: Token, stream: Stream) -> Terminal:
    text = token.text
    while stream.peek() in (*"0123456789.", r"\allowbreak", r"\,"):
        text += stream.take().text
    return Terminal("NUMBER", re.sub(r"\\allowbreak|\\,", "", text), token)


def _terminals(stream: Stream, warn: Warn) -> Iterator[Terminal]:
    while stream:
        token = stream.take()
        text = token.text
        if text in _IGNORED:
            continue
        if text in _IGNORED_WITH_ARGUMENT or text == r"\textcolor":
            stream.argument()
        elif text in _SIZES:
            if stream.peek() in (".", "|") and (delimiter := stream.take()).text == "|":
                stream.put_back(
                    [
                        delimiter._replace(
                            text=r"\rvert" if text == r"\right" or text[-1] == "r" else r"\lvert"
                        )
                    ]
                )
        elif text in "0123456789" or (text == "." and stream.peek().isdigit()):
            yield _number(token, stream)
        elif text in _FONTS or text in _ACCENTS:
            inner = stream.argument()
            word = _spelt(inner)
            if text in _ACCENTS:
                yield _name(token, f"{text[1:]}{word}", stream, warn)
            elif word in _FUNCTIONS:
                yield Terminal("FUNCTION", word, token)
            elif word in ("e", "i") and text in (r"\mathrm", r"\text", r"\textrm") and stream.peek() != "_":
                yield Terminal("CONSTANT", word, token)
            elif re.fullmatch(r"[^\W\d_]+", word) and text != r"\operatorname":
                yield _name(token, word, stream, warn)
            elif text == r"\operatorname":
                raise token.error(f"the operator {word} is not known.")
            else:
                stream.put_back(_group(token, inner))
        elif text[1:] in _FUNCTIONS:
            yield Terminal("FUNCTION", text[1:], token)
        elif text in (r"\pi", "π", r"\imath") and stream.peek() != "_":
            yield Terminal("CONSTANT", "i" if text == r"\imath" else "pi", token)
        elif text.isalpha() or (text[0] == "\\" and text[1:] in LETTER_COMMANDS):
            yield _name(token, GREEK.get(text, text.lstrip("\\")), stream, warn)
        elif text in _FRACTIONS or text in (r"\sqrt", r"\overline"):
            index = stream.option() if text == r"\sqrt" else None
            parts = [stream.argument() for _ in range(1 + (text in _FRACTIONS))]
            parts += [index or [token._replace(text="2")]] if text == r"\sqrt" else []
            stream.put_back([each for part in parts for each in _group(token, part)])
            yield Terminal({r"\sqrt": "ROOT", r"\overline": "OVERLINE"}.get(text, "FRACTION"), text, token)
        elif text == "^":
            braced, exponent = stream.peek() == "{", stream.argument()
            if not braced and joined(exponent).isdigit() and stream and stream.rest[-1].text.isdigit():
                warn(token, "^ takes one digit, as in TeX, so the next one is read as a factor.")
            if (mark := joined(exponent).strip()) in _MARKS:
                yield Terminal("MARK", _MARKS[mark], token)
            else:
                stream.put_back(_group(token, exponent))
                yield Terminal("_POWER", text, token)
        elif is_matrix_start(text):
            if text[7] in "vV":
                raise token.error("a determinant or a norm is not a matrix.")
            if text.endswith(("*}", "array}")):
                stream.option()
            if "array" in text:
                stream.argument()
            yield Terminal("BEGIN", text, token)
        elif is_matrix_end(text) or text in _SIMPLE:
            yield Terminal(_SIMPLE.get(text, "_END"), text, token)
        elif text in ".,;:" and not any(t.text not in _IGNORED | set(".,;:}") for t in stream.rest):
            continue
        else:
            raise token.error(_complaint(text))


def _complaint(text: str) -> str:
    if text.startswith(FAULT):
        return text.removeprefix(FAULT)
    if text in _commands("ldots cdots vdots ddots dots"):
        return f"{text} leaves entries out, so the matrix is not explicit."
    if text in (r"\pm", r"\mp", "±"):
        return f"{text} stands for two formulas at once."
    known = _FRACTIONS | {f"\\{name}" for name in (*LETTER_COMMANDS, *_FUNCTIONS, "sqrt")}
    hint = suggestion(text, known) if text[0] == "\\" else ""
    return f"{brief(text, 30)} is not understood here." + f" {hint}" * hint.startswith("Did")


def terminals(tokens: list[Token], warn: Warn) -> list[Terminal]:
    """The terminals, with a lone dot in a matrix as 0, and any open parenthesis closed where its entry
    ends.
    """
    found: list[Terminal] = []
    opened: list[Terminal] = []
    for terminal in (*_terminals(Stream(tokens), warn), Terminal("$END", "", tokens[-1])):
        kind = terminal.kind
        while kind in ("_AND", "_ROW", "_END", "_RIGHT", "$END") and opened and opened[-1].kind == "_OPEN":
            unclosed = opened.pop()
            end = {"_RIGHT": "its group", "$END": "the formula"}.get(kind, "its entry")
            warn(
                unclosed.token, f"an unclosed parenthesis '{unclosed.value}' was closed at the end of {end}."
            )
            found.append(unclosed._replace(kind="_CLOSE"))
        lone = (
            len(found) > 1
            and found[-1].value in (r"\cdot", "·")
            and found[-2].kind in ("BEGIN", "_AND", "_ROW")
        )
        if lone and kind in ("_AND", "_ROW", "_END"):
            found[-1] = found[-1]._replace(kind="NUMBER", value="0")
        if kind in ("_OPEN", "_LEFT", "BEGIN", "_BAR"):
            opened.append(terminal)
        elif kind in ("_CLOSE", "_RIGHT", "_END", "_UNBAR") and opened:
            partner = opened.pop()
            if (
                kind == "_CLOSE"
                and partner.kind == "_OPEN"
                and partner.value + terminal.value in ("(]", "[)")
            ):
                warn(terminal.token, f"'{terminal.value}' was taken to close '{partner.value}'.")
        if len(opened) > MAX_DEPTH:
            raise terminal.token.error(f"brackets are nested deeper than the limit of {MAX_DEPTH}.")
        if (
            kind == "_RIGHT"
            and found
            and found[-1].kind == "_LEFT"
            and (len(found) < 2 or found[-2].kind not in ("FRACTION", "ROOT", "_POWER"))
        ):
            found.pop()
        else:
            found.append(terminal)
    return found[:-1]
