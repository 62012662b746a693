"""The environments that hold math, lay it out, or make a matrix."""

from __future__ import annotations

import re

from .tokens import Stream, Token, joined

DISPLAYS = {
    rf"\begin{{{name}{star}}}": rf"\end{{{name}{star}}}"
    for name in (
        "equation align gather multline eqnarray displaymath math flalign alignat xalignat IEEEeqnarray "
        "dmath empheq"
    ).split()
    for star in ("", "*")
}
BEGIN, DETERMINANT, END, ROW = r"\begin{matrix}", r"\begin{vmatrix}", r"\end{matrix}", r"\\"

LAYOUT = re.compile(
    r"\\(begin|end)\{(aligned(at)?|split|[lr]?gathered|multlined|subequations|small|[dr]?cases\*?)\}"
)
_MATRIX = re.compile(r"\\(begin|end)\{([pbBvV]?(small)?matrix\*?|array|[pbBvV]?Nice(Matrix|Array))\}")
_ROWS = (ROW, r"\cr", r"\crcr", r"\tabularnewline")

Cells = list[list[list[Token]]]


def is_matrix_start(text: str) -> bool:
    """Whether the token begins a matrix."""
    return text.startswith(r"\begin{") and bool(_MATRIX.fullmatch(text))


def is_display(text: str) -> bool:
    """Whether the token begins or ends displayed math."""
    return text.replace(r"\end", r"\begin", 1) in DISPLAYS


def is_known(text: str) -> bool:
    """Whether the token begins or ends an environment that is read as it is."""
    return is_display(text) or bool(_MATRIX.fullmatch(text) or LAYOUT.fullmatch(text))


def body(token: Token, stream: Stream) -> list[Token]:
    r"""What stands between a \begin, which has been taken, and its \end."""
    stream.put_back([token])
    return stream.until(token.text.replace(r"\begin", r"\end", 1), token.text)


def skip_row_space(stream: Stream) -> None:
    r"""Take the [2pt] after a \\."""
    if re.match(r"\*? ?\[ ?-?([\d.]+ ?[a-z\\]|\\[a-z]+(skip|amount|jot))[a-z ]*\]", stream.ahead(24)):
        stream.until("]")


def cells(tokens: list[Token]) -> Cells:
    """The rows of an alignment."""
    stream, rows, depth = Stream(tokens), Cells([[[]]]), 0
    while stream:
        token = stream.take()
        text = token.text
        depth += (text == "{" or text.startswith(r"\begin{")) - (text == "}" or text.startswith(r"\end{"))
        if depth <= 0 and text in _ROWS:
            skip_row_space(stream)
            rows.append([[]])
        elif depth <= 0 and text == "&":
            rows[-1].append([])
        else:
            rows[-1][-1].append(token)
    return rows


def options(name: str, stream: Stream) -> str:
    """Take the options and the column specification of a matrix, and return them."""
    is_column_list = stream.peek() == "[" and re.match(r"\[([lcr|]{2,}|r|1\.\d+)\]", stream.ahead(30))
    has_options = name.endswith(("*}", "rray}")) or "Nice" in name or is_column_list
    found = stream.option() or [] if has_options else []
    if name.endswith("rray}"):
        found += stream.argument()
        if "Nice" in name:
            found += stream.option() or []
    return joined(found).replace(" ", "")


def without_labels(rows: Cells, given: str) -> Cells:
    """The entries, without a row or a column that names them."""
    is_ruled = re.fullmatch(r"[lcr]\|(\*\{\d+\}\{[lcr]\}|[lcr]+)", given)
    is_headed = bool(is_ruled) and len(rows[0]) > 1 and not rows[0][0] and all(rows[0][1:])
    rows = rows[is_headed or "first-row" in given : len(rows) - ("last-row" in given)]
    start = is_headed or "first-col" in given or given == "c|*{1}{c}"
    width = max(map(len, rows), default=0) - ("last-col" in given)
    return [row[start:width] for row in rows]
