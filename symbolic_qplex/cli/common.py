"""What the commands share: options for reports, the clock, and printing."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..budget import OutOfReach, time_budget
from ..errors import QplexError
from ..output import files
from ..output.files import json_text as as_json
from ..progress import progress, showing_progress
from ..supervision import Clock

# A command ends within five seconds of its total. These are the shares of that time, in seconds.
READING = 1.5  # for its input, without which there is nothing to tell
TYPESETTING = 2.0
PDF_OVERTIME = 3.8
PDF_RESERVE = 2.0  # before the total, at most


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


def add_total_option(parser: argparse.ArgumentParser, default: str = "none") -> None:
    """--total."""
    parser.add_argument(
        "--total",
        metavar="SECONDS",
        type=positive(float),
        help=f"end after this long, with what has been found and the rest named (default: {default})",
    )


def clock(arguments: argparse.Namespace, default: float | None = None) -> Clock:
    """The command's clock, on which the work leaves some time for pdflatex."""
    total = arguments.total or default
    has_pdf = getattr(arguments, "out", None) is not None and not arguments.no_pdf
    return Clock(total, arguments.start, min(PDF_RESERVE, total / 10) if total and has_pdf else 0.0)


@contextmanager
def reading(clock: Clock) -> Iterator[None]:
    """For input that is read in this process."""
    try:
        with time_budget(None if clock.total is None else clock.until(READING).left()):
            yield
    except QplexError:
        if clock.until(READING).left() > 0:
            raise
        raise OutOfReach(f"{clock.cause} while the input was read", "Raise --total.") from None


def say(arguments: argparse.Namespace, lines: Iterable[str]) -> None:
    """Print at once. If the reader, such as head, has seen enough, the files are still to be written."""
    try:
        print("".join(line + "\n" for line in lines), end="", flush=True)
    except BrokenPipeError:
        if getattr(arguments, "out", None) is None:
            raise
        silence()


def silence() -> None:
    """Send standard output nowhere."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def closing(close: Callable[[], None], has_found: Callable[[], bool] = lambda: True) -> Iterator[None]:
    """Print what has been found, at the end of the block or at Ctrl-C."""
    try:
        yield
    except KeyboardInterrupt:
        if has_found():
            close()
        raise
    close()


def finish(arguments: argparse.Namespace, data: Any, lines: Callable[[], Iterable[str]]) -> None:
    """Print the result, as JSON or for a reader."""
    say(arguments, [as_json(data).removesuffix("\n")] if arguments.json else lines())


def tell(arguments: argparse.Namespace, note: str) -> None:
    """Print a remark, where it does not spoil the JSON."""
    if arguments.json:
        print(note, file=sys.stderr)
    else:
        say(arguments, [note])


def stand_in(arguments: argparse.Namespace, reason: str) -> str:
    """A report.tex in the place of one that there was no time to make."""
    from ..output.typeset import latex

    parts = [f"The results are in the JSON file beside this one. {reason[0].upper()}{reason[1:]}"]
    return latex.document(parts, document_class=arguments.document_class, templates=arguments.templates)


def write_report(arguments: argparse.Namespace, contents: Mapping[str, str | bytes], clock: Clock) -> bool:
    """Put files into --out, all together, and build the PDF. False if time ran out."""
    with files.staged(arguments.out) as scratch:
        files.fill(scratch, contents)
    note, is_whole = build_report(arguments, clock)
    tell(arguments, note)
    return is_whole


def build_report(arguments: argparse.Namespace, clock: Clock) -> tuple[str, bool]:
    """Build the PDF in --out. Returns what to tell, and whether there was the time."""
    source = arguments.out / "report.tex"
    stale = " The report.pdf there is from an earlier run." if source.with_suffix(".pdf").exists() else ""
    if arguments.no_pdf:
        return f"Wrote {source}.{stale}", True
    try:
        with showing_progress():
            progress.info("running pdflatex")
            pdf = files.run_pdflatex(source, clock.until(PDF_OVERTIME).left())
    except OutOfReach:
        return f"Wrote {source}. No PDF was built, since {clock.cause}.{stale}", False
    if pdf is None:
        return f"Wrote {source}. pdflatex is not on PATH, so no PDF was built.{stale}", True
    return f"Wrote {source} and {pdf}.", True
