"""What the commands share: options for reports, progress, and printing."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..errors import QplexError
from ..output import files
from ..progress import progress


def add_report_options(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """--out, and the options that shape a LaTeX report."""
    where = f"default: {default}" if default else "without it, nothing is written"
    parser.add_argument(
        "--out", metavar="DIR", type=Path, default=default, help=f"the folder for the report ({where})"
    )
    parser.add_argument(
        "--templates", metavar="DIR", help="a folder of templates that override the built-in ones"
    )
    parser.add_argument(
        "--document-class", choices=("article", "revtex4-2"), default="article", help="default: article"
    )
    parser.add_argument("--no-pdf", action="store_true", help="do not run pdflatex")


def positive(kind: type) -> Callable[[str], Any]:
    """An argument type that refuses all but positive numbers."""

    def convert(text: str) -> Any:
        try:
            if 0 < (value := kind(text)) < float("inf"):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(
            f"should be a positive {'whole ' * (kind is int)}number, but is {text!r}"
        )

    return convert


def check_report_options(arguments: argparse.Namespace) -> None:
    """Refuse a bad folder before the work rather than after it."""
    if arguments.templates is not None and not Path(arguments.templates).is_dir():
        raise QplexError(f"--templates should be a folder, but {arguments.templates} is not one.")
    if arguments.out is not None:
        existing = next(path for path in (arguments.out, *arguments.out.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise QplexError(f"--out should be a folder, but {existing} is a file.")


def as_json(data: Any) -> str:
    """JSON text."""
    return json.dumps(data, indent=1) + "\n"


def write_report(arguments: argparse.Namespace, write: Callable[[Path], None]) -> str:
    """Have `write` fill a scratch folder, move it all into --out, and build the PDF. Returns what to tell."""
    with files.staged(arguments.out) as scratch:
        write(scratch)
    source = arguments.out / "report.tex"
    stale = " The report.pdf there is from an earlier run." if source.with_suffix(".pdf").exists() else ""
    if arguments.no_pdf:
        return f"Wrote {source}.{stale}"
    progress.info("running pdflatex")
    if (pdf := files.build_pdf(source)) is None:
        return f"Wrote {source}. pdflatex is not on PATH, so no PDF was built.{stale}"
    return f"Wrote {source} and {pdf}."


def finish(
    arguments: argparse.Namespace, data: Any, lines: Callable[[], Iterator[str]], note: str = ""
) -> None:
    """Print the result, as JSON or for a reader."""
    if arguments.json:
        print(as_json(data), end="")
    else:
        print("\n".join(lines()))
    if note:
        print(note, file=sys.stderr if arguments.json else sys.stdout)
