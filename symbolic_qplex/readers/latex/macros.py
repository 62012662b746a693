"""The macros that a manuscript defines."""

from __future__ import annotations

import re
from typing import NamedTuple

from .environments import is_known
from .spelling import TYPE_SIZES
from .tokens import Stream, Token, commands, joined

MAX_DEPTH = 40
MAX_EXPANSION = 50_000  # tokens from one use of a macro

BUILT_IN = "%built-in:"  # what \let copied before the name was given another meaning

_PLAIN = commands("def gdef edef xdef")
_PROVIDING = commands("providecommand provide@command ProvideDocumentCommand")
_DOCUMENT = commands("NewDocumentCommand RenewDocumentCommand DeclareDocumentCommand ProvideDocumentCommand")
_PAIRED = commands("DeclarePairedDelimiter DeclarePairedDelimiterX")
_ENVIRONMENTS = commands("newenvironment renewenvironment")
DEFINING = (
    commands("newcommand renewcommand DeclareRobustCommand newrobustcmd new@command renew@command")
    | commands("DeclareMathOperator let")
    | _PLAIN
    | _PROVIDING
    | _DOCUMENT
    | _PAIRED
    | _ENVIRONMENTS
)
# However a document defines these, they keep their part in its structure.
_STRUCTURE = TYPE_SIZES | commands(
    "[ ] ( ) \\ par label tag chapter section subsection input include frac sqrt begin end left right"
)


class Macro(NamedTuple):
    """`default` is the first argument's value, if that one is optional. A paired delimiter `is_sized`: it
    may have a star or a size.
    """

    arity: int
    body: list[str]
    default: list[Token] | None = None
    is_sized: bool = False

    def expansion(self, token: Token, stream: Stream) -> list[Token]:
        """What one use stands for. The arguments are taken from the stream."""
        if self.is_sized and not stream.skip("*"):
            stream.option()
        arguments = {}
        for k in range(self.arity):
            given = stream.argument() if k or self.default is None else stream.option()
            arguments[f"#{k + 1}"] = self.default or [] if given is None else given
        body: list[Token] = []
        for text in self.body:
            parts = arguments[text] if text in arguments else [token.reading(text)]
            body += (Token(part.text, part.source, part.offset, token.depth + 1) for part in parts)
            if len(body) > MAX_EXPANSION:
                return [token._replace(depth=MAX_DEPTH)]
        return body


def _texts(tokens: list[Token]) -> list[str]:
    return [token.text for token in tokens]


def _signature(command: str, stream: Stream) -> tuple[int, list[Token] | None]:
    """The number of arguments, or -1 if they are of a kind that is not followed; and the default."""
    if command in _PLAIN:
        pattern = []
        while stream.peek() not in ("{", ""):
            pattern.append(stream.take().text)
        return len(pattern) if all(text[0] == "#" for text in pattern) else -1, None
    if command in _DOCUMENT:
        kinds = Stream(stream.argument())
        default = kinds.argument() if kinds.skip("O") else None
        rest = joined(kinds.rest).replace(" ", "")
        return len(rest) + (default is not None) if set(rest) <= {"m"} else -1, default
    digits = joined(stream.option() or []).strip()
    return int(digits) if re.fullmatch("[0-9]", digits) else 0, stream.option()


class Macros(dict[str, Macro]):
    """By name. An environment is two macros. What is redefined in an environment is restored at its end."""

    def __init__(self) -> None:
        super().__init__({r"\qplexfit": Macro(2, ["#2"], [])})
        self._saved: list[tuple[str, dict[str, Macro]]] = []

    def enter(self, text: str) -> None:
        r"""Note a \begin or an \end."""
        if text.startswith(r"\begin{"):
            self._saved.append((text.removeprefix(r"\begin"), {}))
        elif self._saved and self._saved[-1][0] == text.removeprefix(r"\end"):
            self.update(self._saved.pop()[1])

    def define(self, command: str, stream: Stream) -> None:
        """Read the definition that follows one of `DEFINING`."""
        stream.skip("*")
        name = joined(stream.argument()).strip()
        if command == r"\let":
            stream.skip("=")
            other = stream.take().text if stream.peek() else ""
            found = {name: self.get(other, Macro(0, [BUILT_IN + other]))} if other else {}
        else:
            found = self._read(command, name, stream)
        for key, macro in found.items():
            is_kept = key in _STRUCTURE or is_known(key) or (command in _PROVIDING and key in self)
            if macro.arity >= 0 and not is_kept:
                if self._saved and key in self and command not in (r"\gdef", r"\xdef"):
                    self._saved[-1][1].setdefault(key, self[key])
                self[key] = macro

    def _read(self, command: str, name: str, stream: Stream) -> dict[str, Macro]:
        count, default = _signature(command, stream)
        body = _texts(stream.argument())
        if command in _ENVIRONMENTS:
            closing = Macro(0, _texts(stream.argument()))
            return {rf"\begin{{{name}}}": Macro(count, body, default), rf"\end{{{name}}}": closing}
        if command in _PAIRED:
            right = _texts(stream.argument())
            inner = _texts(stream.argument()) if command.endswith("X") else ["#1"]
            return {name: Macro(max(count, 1), [r"\left", *body, *inner, r"\right", *right], None, True)}
        if command == r"\DeclareMathOperator":
            body = [r"\operatorname", "{", *body, "}"]
        return {name: Macro(count, body, default)}
