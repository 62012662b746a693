"""Names as text: their letters, fonts and accents, and the matrices that have a usual name."""

from __future__ import annotations

import re

from ...names import GREEK
from .tokens import BRA, KET, MEAN, PROSE, Token, commands

# Each font with what it puts before a name. Upright and italic letters are the plain ones.
FONTS = {
    f"\\{font}": prefix
    for prefix, fonts in {
        "": "mathrm mathit mathnormal operatorname",
        "bf": "mathbf boldsymbol bm pmb mathbfit vb",
        "cal": "mathcal",
        "scr": "mathscr",
        "bb": "mathbb mathbbm mathds mathbbold Bbb",
        "sf": "mathsf",
        "tt": "mathtt",
        "frak": "mathfrak",
    }.items()
    for font in fonts.split()
}
ACCENTS = {
    accent: accent[1:].removeprefix("wide")
    for accent in commands("hat tilde bar dot ddot vec check breve widehat widetilde underline")
}
SPACES = {" ", "~", r"\ ", "\\\n", "\\\t"} | commands(
    ", ; : ! > enspace thinspace medspace thickspace allowbreak"
)
TYPE_SIZES = commands("tiny scriptsize footnotesize small normalsize large Large LARGE huge Huge")

_SILENT = SPACES | FONTS.keys() | {"{", "}", r"\quad"}
_MARKED = {KET: "|{}>", BRA: "<{}|", MEAN: "<{}>", PROSE: "{}"}
_DRESS = "(?:hat|bf|sf|tt)*"
_PAULI = re.compile(rf"{_DRESS}(?:([XYZ])|sigma[_^]([xyzXYZ123]))")
_IDENTITY = re.compile(
    rf"(?:{_DRESS}(?:I|bb[1I]|[Ii]d|sigma[_^]0)|(?:hat|bf)+1)(?:_(?:([2-9]|[1-9]\d)(?:times\1)?|[dnNAB]))?"
)


def spelt(tokens: list[Token]) -> str:
    """A subscript, a label or a word, without its fonts and spacing."""
    parts = []
    for token in tokens:
        kind, colon, rest = token.text.partition(":")
        if kind + colon in _MARKED:
            parts.append(_MARKED[kind + colon].format(rest.replace(" ", "")))
        elif token.text not in _SILENT:
            parts.append(GREEK.get(token.text, token.text.lstrip("\\").replace(",", "_")))
    return "".join(parts)


def unstyled(name: str) -> str:
    """The name without its font."""
    return re.sub("^(bf|cal|scr|bb|sf|tt|frak)(?=.)", "", name)


def pauli_letter(name: str) -> str | None:
    """I, X, Y or Z, if the name is a usual one for that matrix."""
    if match := _PAULI.fullmatch(name):
        return (match[1] or match[2]).upper().translate(str.maketrans("123", "XYZ"))
    return "I" if _IDENTITY.fullmatch(name) else None


def identity_size(name: str) -> int | None:
    """The size that the subscript of an identity gives."""
    match = _IDENTITY.fullmatch(name)
    return int(match[1]) if match and match[1] else None


def is_surely_pauli(name: str) -> bool:
    r"""As \sigma_x is. X and \sigma_1 are often numbers."""
    return bool(pauli_letter(name) and re.match(r"(hat|bf|sf|tt|bb)|sigma[_^][xyzXYZ]|[Ii]d", name))


def is_like_operator(name: str) -> bool:
    """Whether its accent, font or letter marks a matrix or a vector."""
    return bool(re.match(r"(hat|bf|sf|bb|vec)[^_^]|(sigma[_^][-+xyz]|rho|[Pp]si)($|[(^])", name))


def is_capital(name: str) -> bool:
    """Whether it is a Latin capital, as operators are, and not the entry of one, such as U_01."""
    return bool(re.match(r"(cal|tilde)?[A-Z]([A-Z]+|$|['^(]|_(?!\d_?\d$|[i-n]{2}$))", name))
