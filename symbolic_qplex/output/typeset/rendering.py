"""The Jinja environment. A template writes \\VAR{x} and \\BLOCK{...}, and all plain strings are escaped."""

from __future__ import annotations

import os
import traceback
from functools import lru_cache
from pathlib import Path
from typing import Any

import jinja2
import sympy as sp
from jinja2.sandbox import SandboxedEnvironment

from ...display import Phrase
from ...errors import QplexError, QplexWarning
from ...exact.algebra.matrices.inputs import read_matrix
from ..printing.printer import Printer
from ..printing.text import Latex, escape

Folder = str | os.PathLike[str] | None

# The templates are installed inside the package, and stand beside it in a checkout.
_INSTALLED, _IN_CHECKOUT = (Path(__file__).parents[k] / "latex_templates" for k in (2, 3))
BUILT_IN = _INSTALLED if (_INSTALLED / "document.tex").exists() else _IN_CHECKOUT


def as_text(value: Any) -> Latex:
    """Text, `Latex`, a SymPy expression, or a tuple of these, for use in running text."""
    if isinstance(value, Latex):
        return value
    if isinstance(value, tuple | Phrase):
        return Latex("".join(map(as_text, getattr(value, "parts", value))))
    if isinstance(value, sp.NDimArray):
        value = read_matrix(value, "value").matrix.to_sympy()
    if isinstance(value, sp.MatrixBase):
        printer = Printer.of(value)
        rows = [[Latex(printer(entry, True)) for entry in row] for row in value.tolist()]
        return Latex(render("small_matrix.tex", None, rows=rows).strip())
    if isinstance(value, sp.Basic):
        return Latex(f"${Printer.of(value)(value, True)}$")
    return escape("" if value is None else str(value))


class _Environment(SandboxedEnvironment):
    """What a macro or a block returns is LaTeX already."""

    concat = staticmethod(lambda parts: Latex("".join(parts)))

    def call(self, context: Any, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        result = super().call(context, function, *args, **kwargs)
        return Latex(result) if isinstance(function, jinja2.runtime.Macro) else result


@lru_cache(maxsize=8)
def _environment(folder: str | None) -> jinja2.Environment:
    built_in = jinja2.FileSystemLoader(BUILT_IN)
    own = [] if folder is None else [jinja2.FileSystemLoader(folder, encoding="utf-8-sig")]
    return _Environment(
        loader=jinja2.ChoiceLoader([*own, built_in, jinja2.PrefixLoader({"default": built_in})]),
        block_start_string=r"\BLOCK{",
        block_end_string="}",
        variable_start_string=r"\VAR{",
        variable_end_string="}",
        comment_start_string=r"\NOTE{",
        comment_end_string="}",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
        finalize=as_text,
        cache_size=0 if folder else 400,
    )


def render(template: str, folder: Folder, **context: Any) -> Latex:
    """A template filled in, from the user's folder if it is there."""
    if folder is not None and not Path(folder).is_dir():
        raise QplexError(f"templates should be a folder, but {folder} is not one.")
    try:
        return Latex(
            _environment(None if folder is None else str(folder)).get_template(template).render(context)
        )
    except (QplexError, QplexWarning):
        raise
    except Exception as error:  # whatever a user's template does wrong
        frames = [
            frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.endswith(".tex")
        ]
        place = f"{frames[-1].filename}:{frames[-1].lineno}" if frames else template
        raise QplexError(f"{place}: the template fails: {type(error).__name__}: {error}") from error


@lru_cache(maxsize=64)
def _compiled(source: str) -> jinja2.Template:
    return _environment(None).from_string(source)


def filled(source: str, **context: Any) -> Latex:
    """A line of template from the package's own code, filled in."""
    return Latex(_compiled(source).render(context))
