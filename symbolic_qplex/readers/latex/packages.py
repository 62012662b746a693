"""What the commands of physics, braket and plain TeX stand for, where a manuscript does not define them."""

from __future__ import annotations

import re

from .macros import Macro
from .tokens import FAULT, Source, Stream, Token, commands, joined, lexed

MAX_SIDE = 64

_MEANINGS = {
    "ket Ket": r"\lvert #1\rangle",
    "bra Bra": r"\langle #1\rvert",
    "mel matrixel matrixelement": r"\langle #1|#2|#3\rangle",
    "abs absolutevalue vqty": r"\lvert #1\rvert",
    "norm": r"\lVert #1\rVert",
    "pqty": "(#1)",
    "bqty": "[#1]",
    "Bqty": r"\{#1\}",
    "comm commutator": "[#1,#2]",
    "acomm anticommutator": r"\{#1,#2\}",
    "flatfrac": "(#1)/(#2)",
    "pmatrix pmqty Pmqty bmqty spmqty sPmqty sbmqty matrix": r"\begin{matrix}#1\end{matrix}",
    "bordermatrix kbordermatrix": r"\begin{NiceMatrix}[first-row,first-col]#1\end{NiceMatrix}",
    "vmqty svmqty mdet smdet": r"\begin{vmatrix}#1\end{vmatrix}",
    "qq qqtext": r"\text{ #1 }",
    "qand qwhere": ",",
    "qc qcomma": r",\quad",
    "dd differential": r"\mathrm{d}",
    "openone id Id": r"\mathbb{1}",
    "va vectorarrow": r"\vec{#1}",
    "vu vectorunit": r"\hat{#1}",
    "order": "O(#1)",
    "trace": r"\Tr",
    "vdot": r"\cdot",
    # With one argument, and with two.
    "braket Braket": (r"\langle #1\rangle", r"\langle #1|#2\rangle"),
    "ip innerproduct": (r"\langle #1|#1\rangle", r"\langle #1|#2\rangle"),
    "ketbra dyad op outerproduct": (r"\lvert #1\rangle\langle #1\rvert", r"\lvert #1\rangle\langle #2\rvert"),
    "ev expval expectationvalue": (r"\langle #1\rangle", r"\langle #2|#1|#2\rangle"),
    "dv derivative pdv partialderivative": (r"\frac{d}{d#1}", r"\frac{d#1}{d#2}"),
}
_QUANTITIES = commands("mqty smqty matrixquantity")
_FILLINGS = commands("imat zmat pmat dmat admat")
_CLOSING = {"(": ")", "[": "]", "|": "|"}
_PAULI = {"0": r"1&0\\0&1", "x": r"0&1\\1&0", "y": r"0&-i\\i&0", "z": r"1&0\\0&-1"}
_PAULI |= {str(k): _PAULI[axis] for k, axis in enumerate("xyz", 1)}


def _macro(text: str) -> Macro:
    body = [token.text for token in lexed(Source("", text))]
    return Macro(max((int(part[1]) for part in body if part[0] == "#"), default=0), body)


_MACROS = {
    name: [_macro(text) for text in ([meaning] if isinstance(meaning, str) else meaning)]
    for names, meaning in _MEANINGS.items()
    for name in commands(names)
}
NAMES = _MACROS.keys() | _QUANTITIES | commands("qty quantity")


def rewritten(token: Token, stream: Stream) -> list[Token]:
    """One of `NAMES` with its arguments, in plainer notation."""
    macros = _MACROS.get(token.text)
    if macros is None or macros[0].arity:
        stream.skip("*")
    if macros is not None:
        if len(macros) > 1:
            first = stream.argument()
            has_second = stream.peek() == "{"
            stream.put_back(token.around(first))
            macros = macros[has_second:]
        return macros[0].expansion(token._replace(depth=0), stream)
    opening = stream.peek()
    if token.text not in _QUANTITIES:
        return token.around(stream.argument(), "(", ")") if opening == "{" else []
    closing = _CLOSING.get(opening)
    inner = stream.until(closing, "{" if opening == "|" else opening) if closing else stream.argument()
    kind = "vmatrix" if opening == "|" else "matrix"
    return token.around(inner, rf"\begin{{{kind}}}", rf"\end{{{kind}}}")


def filled(tokens: list[Token]) -> list[Token]:
    r"""The entries of a matrix, with \imat and its like written out."""
    stream = Stream(tokens)
    if stream.peek() not in _FILLINGS:
        return tokens
    token = stream.take()
    blank = joined(stream.option() or [])
    first = stream.argument()
    if token.text in (r"\dmat", r"\admat") and not re.search(r"&|\\\\", joined(first)):
        return _diagonal(token, first, blank) + stream.rest[::-1]
    sizes = [joined(first).strip(), joined(stream.argument() if token.text == r"\zmat" else first).strip()]
    if token.text == r"\pmat":
        text = _PAULI.get(sizes[0], "")
    elif all(re.fullmatch("[0-9]{1,2}", size) and int(size) <= MAX_SIDE for size in sizes):
        rows, columns = (range(int(size)) for size in sizes)
        text = r"\\".join("&".join("01"[i == j and token.text == r"\imat"] for j in columns) for i in rows)
    else:
        text = ""
    words = _macro(text).body or [f"{FAULT}this use of {token.text} is not understood."]
    return [*map(token.reading, words), *stream.rest[::-1]]


def _diagonal(token: Token, listed: list[Token], blank: str) -> list[Token]:
    stream, entries = Stream([token, *listed]), list[list[Token]]()
    while stream and len(entries) <= MAX_SIDE:
        entries.append(stream.until(","))
        stream.put_back([token] if stream else [])
    if stream or blank.strip() not in ("", "0"):
        return [token.reading(f"{FAULT}this use of {token.text} is not understood.")]
    found = []
    for k, entry in enumerate(entries):
        before, after = (k, len(entries) - 1 - k)[:: 1 if token.text == r"\dmat" else -1]
        found += [*[token.reading("&")] * before, *entry, *[token.reading("&")] * after, token.reading(r"\\")]
    return found
