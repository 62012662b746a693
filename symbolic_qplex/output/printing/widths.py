"""An estimate of how wide LaTeX is set."""

from __future__ import annotations

import re

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S")
_CASES = re.compile(r"\\begin\{cases\}((?:(?!\\begin\{cases\}).)*?)\\end\{cases\}")
OPERATORS = "ln arcsin arccos arctan max min sin cos tan cot sec csc sinh cosh tanh coth".split()
_WIDTHS = {"+": 12.0, "-": 12.0, "=": 13.5, "(": 3.9, ")": 3.9, r"\,": 1.7, r"\sqrt": 8.5, ",": 4.5, "t": 3.7}
_WIDTHS |= dict.fromkeys(
    (
        r"\left",
        r"\right",
        r"\Bigl",
        r"\Bigr",
        r"\mathrm",
        r"\mathbf",
        r"\text",
        r"\allowbreak",
        r"\ensuremath",
    ),
    0.0,
)
_WIDTHS |= {"\\" + name: 4.8 * len(name) + 2 for name in OPERATORS}


def width(latex: str) -> float:
    """About how many points wide some math is, in a 10 pt font."""
    while r"\begin{cases}" in latex and _CASES.search(latex):
        latex = _CASES.sub(lambda match: "(" + max(match[1].split(r"\\"), key=len), latex)
    tokens = iter(_TOKEN.findall(latex))

    def group(script: bool, single: bool = False) -> float:
        total = 0.0
        for token in tokens:
            if token == "}":
                break
            if token == "{":
                total += group(script)
            elif token in "^_":
                total += 0.75 * group(True, True)
            elif token == r"\frac":
                total += max(group(script, True), group(script, True)) + 2.5
            elif token in "+-" and (script or not total):
                total += 7.8
            else:
                total += _WIDTHS.get(token, 7.4 if token.lstrip("\\")[:1].isupper() else 5.3)
            if single:
                break
        return total

    return group(False)
