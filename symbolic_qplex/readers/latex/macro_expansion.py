"""A manuscript as one stream of tokens: macros are expanded, and inputs and local packages are read."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import QplexError, brief
from ...source import read_text
from . import macros, markup
from .macros import BUILT_IN, DEFINING, Macros
from .tokens import FAULT, Source, Stream, Token, commands, joined, letters, lexed

MAX_TOKENS = 5_000_000
MAX_INPUT_DEPTH = 20

_INPUTS = commands("input include subfile subfileinclude includestandalone InputIfFileExists")
_IMPORTS = commands("import inputfrom includefrom")
_SUBIMPORTS = commands("subimport subinputfrom subincludefrom subimportlevel")
_PACKAGES = {
    r"\usepackage": ".sty",
    r"\RequirePackage": ".sty",
    r"\documentclass": ".cls",
    r"\LoadClass": ".cls",
}
_FILES = _INPUTS | _IMPORTS | _SUBIMPORTS | _PACKAGES.keys()
_LIKE_INPUT = re.compile("input|include|import(?!an)|subfile", re.IGNORECASE)
_NO_TEX = re.compile(
    "graphic|pdf|svg|only|list|minted|verbatim|encoding|exclude|comment|@|^.texttt|^.path|^.url"
)
# These take a macro as one argument, before it is expanded.
_ARITIES = dict.fromkeys(commands("frac tfrac dfrac"), 2) | dict.fromkeys(
    commands("sqrt ket bra overline hat tilde bar dot vec"), 1
)

# With these a class file defines a size. The first argument is the macro that is being defined.
_SETTING_SIZE = {r"\@setfontsize": 3, r"\@setsize": 4}


class _Inside(NamedTuple):
    r"""The files that are open, and the folder of the last \import."""

    files: tuple[Path, ...]
    folder: Path


class Expander:
    """Reads the files that are input only if there is a `folder` to find them in."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder, self.produced, self.macros = folder, 0, Macros()
        self.sources: list[Source] = []
        self.problems: list[str] = []
        self._packages: set[Path] = set()

    def expand(self, source: Source) -> Iterator[Token]:
        """The tokens of the main source."""
        return self._source(source, _Inside((Path(source.name).resolve(),), self.folder or Path()))

    def _source(self, source: Source, inside: _Inside) -> Iterator[Token]:
        self.sources.append(source)
        return self._expanded(Stream(lexed(source, markup.as_latex(source))), inside)

    def _expanded(self, stream: Stream, inside: _Inside) -> Iterator[Token]:
        rest, spent = stream.rest, 0
        self.produced += len(rest)
        while rest:
            token = rest.pop()
            text = token.text
            spent = spent if token.depth else 0
            if text[0] != "\\":
                yield token.reading(text.removeprefix(BUILT_IN)) if text[0] == "%" else token
            elif self.produced > MAX_TOKENS:
                raise token.error(f"the manuscript expands to more than the limit of {MAX_TOKENS:,} tokens.")
            elif text in self.macros and (token.depth >= macros.MAX_DEPTH or spent > macros.MAX_EXPANSION):
                while rest and rest[-1].depth:
                    rest.pop()
                limits = f"a depth of {macros.MAX_DEPTH} or {macros.MAX_EXPANSION:,} tokens"
                yield token.reading(f"{FAULT}the macro {text} expands beyond the limit of {limits}.")
            elif text in self.macros:
                body = self.macros[text].expansion(token, stream)
                spent, self.produced = spent + len(body), self.produced + len(body)
                stream.put_back(body)
            elif text in DEFINING:
                self.macros.define(text, stream)
            elif text in _SETTING_SIZE:
                for _ in range(_SETTING_SIZE[text]):
                    stream.argument()
            elif text == r"\iffalse":
                _skip_conditional(stream)
            elif text == r"\end{document}":
                return
            elif text in _FILES and self.folder is not None:
                yield from self._file(token, stream, inside)
            else:
                self._look_at(token, stream)
                yield token

    def _look_at(self, token: Token, stream: Stream) -> None:
        text = token.text
        if text[-1] == "}":
            self.macros.enter(text)
        elif text in _ARITIES and stream.peek() != "[":
            arguments = [stream.argument() for _ in range(_ARITIES[text])]
            stream.put_back([each for argument in arguments for each in token.around(argument)])
        elif self.folder is not None and stream and stream.rest[-1].text in "{[" and len(text) > 2:
            is_tex = re.match(r"(\[[^]]*\])?(\{[^{} ]*\})?\{[^{} ]+\.tex\}", stream.ahead(80))
            if (is_tex or _LIKE_INPUT.search(text)) and not _NO_TEX.search(text.lower()):
                self.problems.append(
                    f"{token.place}: warning: {text} seems to include a file, but the command is not known, "
                    "so the file is passed over."
                )

    def _name(self, stream: Stream, inside: _Inside) -> str:
        if stream.peek() == "{":
            return joined(self._expanded(Stream(stream.argument()[:500]), inside._replace(files=()))).strip()
        if stream.peek() == '"':
            return joined(stream.until('"'))
        name: list[Token] = []  # as in plain TeX, up to a space or a command that is no macro
        while stream and len(name) < 500:
            stream.put_back(letters(stream.take()))
            text = stream.rest[-1].text
            if text in (" ", "}", "$") or (text[0] in "\\%" and text not in self.macros):
                break
            name.append(stream.take())
        return joined(self._expanded(Stream(name), inside._replace(files=()))).strip()

    def _file(self, token: Token, stream: Stream, inside: _Inside) -> Iterator[Token]:
        assert self.folder is not None
        if not inside.files:  # in the name of a file
            return
        stream.skip("*")
        stream.option()
        name, folders = self._name(stream, inside), [inside.folder, self.folder]
        if token.text in _PACKAGES:
            for package in name.split(","):
                self._package(token, package.strip() + _PACKAGES[token.text], inside)
            return
        if token.text not in _INPUTS:
            folders = [(self.folder if token.text in _IMPORTS else inside.folder) / name]
            name, inside = self._name(stream, inside), inside._replace(folder=folders[0])
        names = [name] if name.endswith(".tex") else [f"{name}.tex", name]
        options = [folder / each for folder in folders for each in names]
        path = next(filter(_is_file, options), options[0])
        if token.text.startswith(r"\subfile"):
            inside = inside._replace(folder=path.parent)
        if _is_file(path) or token.text != r"\InputIfFileExists":
            yield from self._read(token, path, inside)

    def _package(self, token: Token, name: str, inside: _Inside) -> None:
        """Only its definitions count. A package that is not beside the manuscript is TeX's own."""
        path = next(
            filter(_is_file, (folder / name for folder in (inside.folder, self.folder) if folder)), None
        )
        if path is not None and path.resolve() not in self._packages:
            self._packages.add(path.resolve())
            count = len(self.sources)
            list(self._read(token, path, inside))
            del self.sources[count:]

    def _read(self, token: Token, path: Path, inside: _Inside) -> Iterator[Token]:
        try:
            if path.resolve() in inside.files or len(inside.files) >= MAX_INPUT_DEPTH:
                raise QplexError(
                    f"{path} inputs itself, or inputs are nested more than {MAX_INPUT_DEPTH} deep."
                )
            if path.exists() and not path.is_file():
                raise QplexError(f"{path} is not a file.")
            source = Source(str(path), read_text(path, lenient=True))
        except (OSError, ValueError) as error:
            self.problems.append(f"{token.place}: warning: the input is passed over: {brief(error, 300)}")
            return
        yield from self._source(source, inside._replace(files=(*inside.files, path.resolve())))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name that is too long
        return False


def _skip_conditional(stream: Stream) -> None:
    depth = 1
    while stream and depth:
        text = stream.take().text
        opens = text.startswith(r"\if") and text not in (r"\iff", r"\ifthenelse")
        depth += opens - (text == r"\fi" or (text == r"\else" and depth == 1))
