"""The math of reStructuredText and Markdown, as LaTeX with every offset kept."""

from __future__ import annotations

import re

from .tokens import Source

_DIRECTIVE = r"^(?P<indent>[ \t]*)\.\. math::(?P<block>.*(?:\n(?:[ \t]*$|(?P=indent)[ \t].*))*)"
_RST = re.compile(
    rf"{_DIRECTIVE}|:math:`(?P<inline>[^`]*)`|(?P<rule>^[=~^-]{{10,}}$)|[%$\\{{}}]", re.MULTILINE
)
_MARKDOWN = re.compile(
    r"^```math\n(?P<block>[\s\S]*?)^```|^```[\s\S]*?^```|`[^`\n]*`|(?P<rule>^#+ .{8,})|(?<!\\)%(?! *qplex:)",
    re.MULTILINE,
)


def _rewritten(match: re.Match[str]) -> str:
    kind, size = match.lastgroup, len(match[0])
    if kind in ("block", "inline"):
        body = re.sub(r"^[ \t]*:\w+:.*", lambda option: " " * len(option[0]), match[kind], flags=re.MULTILINE)
        opening, closing = (r"\[", r"\]") if kind == "block" else ("$", "$")
        return (opening + body + closing).rjust(size)
    return r"\section".ljust(size) if kind == "rule" else " " * size


def as_latex(source: Source) -> str:
    """The text of a source, by the ending of its name."""
    pattern = {"rst": _RST, "md": _MARKDOWN}.get(source.name.rpartition(".")[2].lower())
    return pattern.sub(_rewritten, source.text) if pattern else source.text
