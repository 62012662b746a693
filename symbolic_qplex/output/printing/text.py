"""Users' text and symbol names as LaTeX that can only ever print them."""

from __future__ import annotations

import re
import unicodedata

from ...errors import brief, warn
from ...names import GREEK, LATIN_TWINS, LETTER_COMMANDS, in_ascii

MAX_UNBROKEN = 14  # characters of a long word between two places where a line may break
WORD_BREAK = r"\hspace{0pt plus 2pt}"


class Latex(str):
    r"""LaTeX source that is inserted as it stands. Any other string is treated as text, and escaped.

    It is a `str`, made as `Latex(source)`. The functions that typeset return it too.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> print(sq.latex.section(sq.latex.Latex(r"$T_1$")).strip())
    \section{$T_1$}
    """

    __slots__ = ()


_TEXT = {character: "\\" + character for character in "_%&#{}$"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    '"': "''",
    "`": "{`}",
    "–": "--",
    "—": "---",
    "‘": "{`}",
    "’": "'",
    "“": "``",
    "”": "''",
    "…": r"\ldots{}",
    "\xa0": "~",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "œ": r"\oe{}",
    "ı": r"\i{}",
    "§": r"\S{}",
}
_SIGNS = (
    r"−- ×\times ·\cdot ±\pm ≤\le ≥\ge ≠\ne ≈\approx →\to ↔\leftrightarrow ∞\infty ⊗\otimes ⊕\oplus √\surd "
    r"⟨\langle ⟩\rangle †\dagger ∑\Sigma ∂\partial ∈\in ∗\ast °^\circ ′' ½\frac12 ↑\uparrow ↓\downarrow"
)
_MATH = {sign[0]: sign[1:] for sign in _SIGNS.split()} | {"⊛": r"(\ast)"}
_MATH |= {letter: LATIN_TWINS.get(name, "\\" + name) for letter, name in GREEK.items()}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)

# Names that are already LaTeX, such as \Omega_{\rm R} or \tilde{g}, are kept if they have this shape.
_COMMANDS = sorted(
    LETTER_COMMANDS | {"pm", "perp", "parallel", "uparrow", "downarrow", "prime", "infty", "dagger"}
)
_LETTER = rf"(?:\\(?:{'|'.join(_COMMANDS)})(?![a-zA-Z])|[a-zA-Z0-9])"
_WORD = r"\\(?:mathrm|mathit|mathbf|text)\{[a-zA-Z0-9 ]+\}"
_ACCENTED = rf"\\(?:hat|tilde|bar|dot|mathcal)\{{{_LETTER}\}}"
_SCRIPT = rf"(?:{_LETTER}|{_WORD}|\{{(?:\\rm )?(?:{_LETTER}|{_WORD}|[ ,+-])+\}})"
_LATEX_NAME = re.compile(rf"(?:{_LETTER}|{_WORD}|{_ACCENTED})(?:_{_SCRIPT})?(?:\^{_SCRIPT}|'*)")


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character.isascii():
        return character if character.isprintable() else " "
    if character in _MATH:
        return rf"\ensuremath{{{_MATH[character]}}}"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if marks and base in _MATH:
        return _character(base)
    if len(marks) == 1 and base.isascii() and base.isalpha() and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    kind, folded = (
        unicodedata.decomposition(character).partition(" ")[0],
        unicodedata.normalize("NFKC", character),
    )
    if kind in ("<super>", "<sub>"):
        return rf"\text{'super' if kind == '<super>' else 'sub'}script{{{_escaped(folded)}}}"
    return _escaped(folded) if folded != character else f"{{[}}U+{ord(character):04X}{{]}}"


def _escaped(text: str) -> str:
    return "".join(map(_character, text))


def escape(text: str) -> Latex:
    """The text as LaTeX. A character that pdflatex lacks prints as its code point, with a warning."""
    words = []
    for word in re.split(r"([ \t\r\n]+)", unicodedata.normalize("NFC", text)):
        pieces = [_character(character) for character in word]
        step = MAX_UNBROKEN if len(pieces) > 1.5 * MAX_UNBROKEN else len(pieces) or 1
        chunks = ("".join(pieces[k : k + step]) for k in range(0, len(pieces), step))
        words.append(" " if word.isspace() else WORD_BREAK.join(chunks))
    result = "".join(words)
    if "{[}U+" in result and (missing := [c for c in dict.fromkeys(text) if "{[}U+" in _character(c)]):
        warn(
            f"pdflatex has no glyph for {brief(''.join(missing), 30)!r} in {brief(text, 40)!r}, so their "
            "code points are printed. Load a font for them in a template, and pass the text as Latex(...)."
        )
    return Latex(result)


def _word(word: str) -> str:
    word = word.replace("amda", "ambda") if word in ("lamda", "Lamda") else word
    if word in LETTER_COMMANDS:
        return "\\" + word
    accented = re.fullmatch("(.+)(bar|hat|tilde|dot)", word)
    if accented and (len(accented[1]) == 1 or accented[1] in LETTER_COMMANDS):
        return rf"\{accented[2]}{{{_word(accented[1])}}}"
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


def symbol_name(name: str) -> str:
    """A symbol's name in math mode: gamma_1 and γ1 as \\gamma_{1}, and anything unusual as text."""
    if match := re.fullmatch(r"([a-zA-Z]+)(\d+|(?:_[a-zA-Z0-9]+)*)('*)", in_ascii(name)):
        stem, lowered, primes = match.groups()
        parts = [_word(part) for part in lowered.split("_") if part]
        base = r"\mathrm{pi}" if name == "pi" else _word(stem)
        return base + (f"_{{{','.join(parts)}}}" if parts else "") + primes
    if _LATEX_NAME.fullmatch(name):
        return f"{{{name}}}" if "^" in name else name
    return rf"\text{{{escape(name)}}}"
