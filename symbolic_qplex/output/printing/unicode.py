"""The printer's LaTeX as one line of Unicode, so that the terminal and the report show the same formula."""

from __future__ import annotations

import re
from collections.abc import Iterator

import sympy as sp

from ...exact.solving.real_roots import IsolatedRoot
from ...exact.solving.rootsum import PolynomialRoot
from ...names import GREEK
from .digits import DIGITS
from .printer import Printer

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|[a-zA-Z]|\s+|.")
_SIGNS = {f"\\{name}": letter for letter, name in reversed(GREEK.items())} | {
    "-": "−",
    r"\Omega": "Ω",
    r"\mu": "μ",
}
_SIGNS |= {
    f"\\{pair[1:]}": pair[0]
    for pair in "×times ·cdot ≠ne ≤le ≥ge ∫int ∑sum |lvert |rvert ∞infty ⟨langle ⟩rangle †dagger".split()
}
_SIGNS |= dict.fromkeys((r"\left", r"\right", r"\Bigl", r"\Bigr", r"\big", r"\allowbreak", r"\limits"), "")
_SIGNS |= {r"\lfloor": "⌊", r"\rfloor": "⌋", r"\lceil": "⌈", r"\rceil": "⌉", r"\prod": "∏"}
_SIGNS |= {r"\,": " ", "\\ ": " ", r"\_": "_"}
_WORDS = (r"\mathrm", r"\text", r"\operatorname", r"\ensuremath")
_ACCENTS = {r"\bar": "\u0304", r"\hat": "\u0302", r"\tilde": "\u0303", r"\dot": "\u0307"}
_SCRIPTS = {"^": str.maketrans("0123456789−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"), "_": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")}
_IN_A_LINE: tuple[type, ...] = (
    sp.Add,
    sp.Mul,
    sp.Pow,
    sp.Function,
    sp.Max,
    sp.Min,
    sp.Rel,
    sp.logic.boolalg.BooleanFunction,
)
_IN_A_LINE += (sp.Tuple, sp.Integral, sp.Sum, sp.Product, sp.CRootOf, PolynomialRoot, IsolatedRoot)
_WORD = "\0"  # on both sides of a word, beside which a space is kept


def _enclosed(text: str) -> str:
    return text if re.fullmatch(r"\w|\d+|\0\w+\0", text) else f"({text})"


def _group(tokens: Iterator[str], single: bool = False) -> str:
    text = ""
    for token in tokens:
        if token == "}":
            break
        if token == "{":
            text += _group(tokens)
        elif token in _SCRIPTS:
            script = _group(tokens, True)
            is_small = re.fullmatch(r"−?\d+" if token == "^" else r"\d+", script)
            text += script.translate(_SCRIPTS[token]) if is_small else token + _enclosed(script) + _WORD
        elif token == r"\frac":
            text += "/".join(_enclosed(_group(tokens, True)) for _ in range(2))
        elif token == r"\sqrt":
            text += "√" + _enclosed(_group(tokens, True)) + _WORD
        elif token == r"\overline":
            text += _enclosed(_group(tokens, True)) + "*"
        elif token in _ACCENTS:
            text += _group(tokens, True) + _ACCENTS[token]
        elif token in _WORDS or (token[0] == "\\" and token not in _SIGNS):
            text += _WORD + (_group(tokens, True) if token in _WORDS else token[1:]) + _WORD
        else:
            text += _SIGNS.get(token, token)
        if single:
            break
    return text


def from_latex(latex: str) -> str:
    """Mathematics on one line. Single letters stand close together."""
    latex = re.sub(r" (?=\\r(?:vert|floor|ceil))", "", latex)
    latex = re.sub(r"(\\l(?:vert|floor|ceil)) ", r"\1{}", latex).replace(r"\bmod", r"\mathrm{mod}")
    text = re.sub(r" +", " ", _group(iter(_TOKEN.findall(latex)))).replace("/ ", "/")
    text = re.sub("\0([⁰¹²³⁴-⁹₀-₉]+)", "\\1\0", text)
    text = re.sub(r"(?<=[\w)(/]) (?=[^\W\d]|[(√])", "", text)
    text = re.sub(r"(?<=[\w)])\0(?=\0?[^\W\d])|(?<=[\w)])(?=\0[a-z]{2})", " ", text.replace("/\0", "/"))
    return re.sub(r" +", " ", text.replace(_WORD, "")).replace("( ", "(").strip()


def _fits_a_line(expr: sp.Basic) -> bool:
    """Whether its LaTeX is known to keep its meaning in one line of Unicode."""
    if isinstance(expr, sp.Piecewise | sp.binomial | sp.logic.boolalg.BooleanAtom):
        return False
    return expr.is_Atom or (all(map(_fits_a_line, expr.args)) and isinstance(expr, _IN_A_LINE))


def written(expr: sp.Basic, digits: int = DIGITS) -> str:
    """An expression or a condition, with at least so many digits. What has no such form is in SymPy's."""
    if isinstance(expr, sp.Piecewise):
        return "; ".join(
            f"{written(x, digits)} " + ("else" if c is sp.true else f"for {written(c)}") for x, c in expr.args
        )
    if not _fits_a_line(expr):
        return str(expr)
    show = Printer.of(expr)
    show.digits = max(show.digits, digits)
    return from_latex(show(expr, True))
