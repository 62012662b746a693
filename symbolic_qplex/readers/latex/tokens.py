"""TeX's tokens, each with its place, after comments are dropped, macros expanded and inputs followed."""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ...errors import QplexError
from ...source import Located, read_text

MAX_MACRO_DEPTH = 40
MAX_EXPANSION = 50_000  # tokens from one use of a macro
MAX_TOKENS = 5_000_000
MAX_INPUT_DEPTH = 20

TAG, FAULT = "%tag:", "%fault:"  # prefixes of tokens that TeX does not have

_TOKEN = re.compile(
    r"\\begin\{(verbatim\*?|comment|lstlisting|minted)\}[\s\S]*?(?:\\end\{\1\}|\Z)|\\verb\*?([^a-zA-Z\s]).*?(?:\2|$)"
    r"|%[ \t]*qplex:[ \t]*(?P<tag>\S+).*|%.*"
    r"|(?P<token>\\(?:begin|end)\s*\{[a-zA-Z*]+\}|\\[a-zA-Z@]+|\\[\s\S]|\$\$?|#\d|\s+|.)",
    re.MULTILINE,
)
_DEFINING = (
    r"\newcommand",
    r"\renewcommand",
    r"\providecommand",
    r"\DeclareRobustCommand",
    r"\def",
    r"\gdef",
)


@dataclass(eq=False)
class Source:
    """A file, or text if `name` is empty."""

    name: str
    text: str

    @cached_property
    def starts(self) -> list[int]:
        """The offset of each line."""
        return [0, *(match.end() for match in re.finditer("\n", self.text))]


class Token(NamedTuple):
    """A token from a macro stands where the macro was used."""

    text: str
    source: Source
    offset: int
    depth: int = 0

    @property
    def line(self) -> int:
        """From 1."""
        return bisect.bisect(self.source.starts, self.offset)

    @property
    def place(self) -> str:
        """file:line; for text, the line and the column."""
        column = self.offset - self.source.starts[self.line - 1] + 1
        return f"{self.source.name}:{self.line}" if self.source.name else f"line {self.line}, column {column}"

    def error(self, message: str) -> Located:
        """An error at this token."""
        return Located(f"{self.place}: {message}")


class Macro(NamedTuple):
    """`default` is the first argument's value, if that one is optional."""

    arity: int
    body: list[str]
    default: list[Token] | None = None


def _lexed(source: Source) -> list[Token]:
    found = []
    for match in _TOKEN.finditer(source.text):
        if text := match["token"]:
            found.append(
                Token(
                    " " if text.isspace() else re.sub(r"\s*\{", "{", text) if len(text) > 6 else text,
                    source,
                    match.start(),
                )
            )
        elif match["tag"]:
            found.append(Token(TAG + match["tag"], source, match.start()))
    return found


class Stream:
    """Tokens that can be taken from the front and put back."""

    def __init__(self, tokens: list[Token]) -> None:
        self.rest = tokens[::-1]

    def __bool__(self) -> bool:
        return bool(self.rest)

    def peek(self) -> str:
        """The next token that is no space, which is left in place; "" at the end."""
        while self.rest and self.rest[-1].text == " ":
            self.rest.pop()
        return self.rest[-1].text if self.rest else ""

    def take(self) -> Token:
        """The next token."""
        return self.rest.pop()

    def put_back(self, tokens: list[Token]) -> None:
        """So that the first of them is next."""
        self.rest += reversed(tokens)

    def until(self, closing: str) -> list[Token]:
        """The tokens after an opening one, up to its partner or the end; neither is returned."""
        found, depth = [], 0
        self.take()
        while self.rest and ((token := self.take()).text != closing or depth):
            depth += (token.text == "{") - (token.text == "}")
            found.append(token)
        return found

    def argument(self) -> list[Token]:
        """A braced group or one token."""
        return [] if not self.peek() else self.until("}") if self.peek() == "{" else [self.take()]

    def option(self) -> list[Token] | None:
        """An argument in square brackets, if one is next."""
        return self.until("]") if self.peek() == "[" else None


def joined(tokens: list[Token]) -> str:
    """The tokens as text."""
    return "".join(token.text for token in tokens)


class Expander:
    """Expands simple macros, and reads the files that are input if there is a `folder` to find them in."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder, self.produced = folder, 0
        self.macros = {r"\qplexfit": Macro(2, ["#2"], [])}
        self.sources: list[Source] = []
        self.problems: list[str] = []

    def expand(self, source: Source, parents: tuple[Path, ...] = ()) -> Iterator[Token]:
        """The tokens of a source."""
        self.sources.append(source)
        stream, spent = Stream(_lexed(source)), 0
        while stream:
            token = stream.take()
            spent = spent if token.depth else 0
            self.produced += 1
            if self.produced > MAX_TOKENS:
                raise token.error(f"the manuscript expands to more than the limit of {MAX_TOKENS:,} tokens.")
            if token.text[0] != "\\":
                yield token
            elif token.text in self.macros and (token.depth >= MAX_MACRO_DEPTH or spent > MAX_EXPANSION):
                while stream and stream.rest[-1].depth:
                    stream.take()
                limits = f"a depth of {MAX_MACRO_DEPTH} or {MAX_EXPANSION:,} tokens"
                yield token._replace(
                    text=f"{FAULT}the macro {token.text} expands beyond the limit of {limits}."
                )
            elif token.text in self.macros:
                body = self._expansion(token, stream)
                spent += len(body)
                stream.put_back(body)
            elif token.text in (*_DEFINING, r"\DeclareMathOperator"):
                self._define(token.text, stream)
            elif token.text == r"\iffalse":
                _skip_conditional(stream)
            elif token.text in (r"\input", r"\include", r"\subfile") and self.folder is not None:
                yield from self._input(token, stream, parents)
            elif token.text == r"\end{document}":
                return
            else:
                yield token

    def _expansion(self, token: Token, stream: Stream) -> list[Token]:
        macro, arguments = self.macros[token.text], {}
        for k in range(macro.arity):
            given = stream.argument() if k or macro.default is None else stream.option()
            arguments[f"#{k + 1}"] = macro.default or [] if given is None else given
        body: list[Token] = []
        for text in macro.body:
            body += (
                t._replace(depth=token.depth + 1) for t in arguments.get(text, [token._replace(text=text)])
            )
            if len(body) > MAX_EXPANSION:
                return [token._replace(depth=MAX_MACRO_DEPTH)]
        return body

    def _define(self, command: str, stream: Stream) -> None:
        if stream.peek() == "*":
            stream.take()
        name, default = joined(stream.argument()).strip(), None
        if command.endswith("def"):
            pattern = []
            while stream.peek() not in ("{", ""):
                pattern.append(stream.take().text)
            count = len(pattern) if all(text[0] == "#" for text in pattern) else -1
        else:
            digits = joined(stream.option() or []).strip()
            count, default = int(digits) if re.fullmatch("[0-9]", digits) else 0, stream.option()
        body = [token.text for token in stream.argument()]
        body = [r"\operatorname", "{", *body, "}"] if command == r"\DeclareMathOperator" else body
        if count >= 0 and not (command == r"\providecommand" and name in self.macros):
            self.macros[name] = Macro(count, body, default)

    def _input(self, token: Token, stream: Stream, parents: tuple[Path, ...]) -> Iterator[Token]:
        assert self.folder is not None
        name = joined(
            stream.until("}")
            if stream.peek() == "{"
            else [stream.rest[-1], *stream.until(" ")]
            if stream
            else []
        ).strip()
        path = self.folder / (name if name.endswith(".tex") else f"{name}.tex")
        try:
            path = path if path.is_file() or not (self.folder / name).is_file() else self.folder / name
            if path.resolve() in parents or len(parents) >= MAX_INPUT_DEPTH:
                raise QplexError(
                    f"{path} inputs itself, or inputs are nested more than {MAX_INPUT_DEPTH} deep."
                )
            source = Source(str(path), read_text(path, lenient=True))
        except (OSError, ValueError) as error:
            self.problems.append(f"{token.place}: warning: the input is passed over: {error}")
            return
        yield from self.expand(source, (*parents, path.resolve()))


def _skip_conditional(stream: Stream) -> None:
    depth = 1
    while stream and depth:
        text = stream.take().text
        opens = text.startswith(r"\if") and text not in (r"\iff", r"\ifthenelse")
        depth += opens - (text == r"\fi" or (text == r"\else" and depth == 1))
