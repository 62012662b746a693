"""Write files so that an interruption or a failure never leaves half of one."""

from __future__ import annotations

import json
import math
import os
import re
import secrets
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..budget import OutOfReach
from ..errors import QplexError

PDFLATEX_TIMEOUT = 300


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    """A folder for the length of the block.

    `tempfile` would make it private, and on Windows a file that is moved out of a private folder stays so.
    """
    folder = parent / f".qplex-{secrets.token_hex(8)}"
    try:
        folder.mkdir()
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def staged(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch folder whose files move into `folder`, each atomically, if the block ends without an
    error.
    """
    target = Path(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
        with _scratch(target) as scratch:
            yield scratch
            for file in sorted(path for path in scratch.rglob("*") if path.is_file()):
                destination = target / file.relative_to(scratch)
                destination.parent.mkdir(exist_ok=True)
                _replace(destination, file)
    except OSError as error:
        reason = "it is a file, not a folder" if target.is_file() else error.strerror or error
        raise QplexError(f"cannot write to {target}: {reason}.") from None


def _replace(destination: Path, file: Path) -> None:
    """Put a file in place of another, or of what a link points to, with that one's permissions."""
    target = destination.resolve()
    if target.exists():
        shutil.copymode(target, file)
    if not destination.is_symlink():
        file.replace(destination)
        return
    with _scratch(target.parent) as scratch:  # it may be another disk
        Path(shutil.copy(file, scratch)).replace(target)


def write(path: str | os.PathLike[str], text: str) -> Path:
    """Write a UTF-8 text file atomically, making its folder if need be.

    Parameters
    ----------
    path : str or path
        The file. One that exists is replaced.
    text : str
        Its content.

    Returns
    -------
    pathlib.Path
        The file's path.

    Raises
    ------
    QplexError
        If the folder cannot be made or written to.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.latex.write("half.tex", sq.latex.inline(0.5)).name
    'half.tex'
    """
    target = Path(path)
    with staged(target.parent) as scratch:
        (scratch / target.name).write_text(text, encoding="utf-8", newline="\n")
    return target


def fill(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """Write files by name into a scratch folder."""
    for name, content in contents.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def json_text(data: Any) -> str:
    """The content of a JSON file."""
    return json.dumps(data, indent=1) + "\n"


def build_pdf(path: str | os.PathLike[str]) -> Path | None:
    """Run pdflatex on a .tex file, without shell escape.

    Parameters
    ----------
    path : str or path
        A whole document, such as one from `document` and `write`.

    Returns
    -------
    pathlib.Path or None
        The PDF, which stands beside the source; or None if pdflatex is not on PATH.

    Raises
    ------
    QplexError
        If there is no such file, or pdflatex fails or does not finish.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> pdf = sq.latex.build_pdf(sq.latex.write("note.tex", sq.latex.document(["Some text."])))
    >>> pdf is None or pdf.exists()
    True
    """
    return run_pdflatex(path, math.inf)


def run_pdflatex(path: str | os.PathLike[str], seconds: float) -> Path | None:
    """`build_pdf`, which raises `OutOfReach` if all its passes take more than so many seconds."""
    end = time.monotonic() + seconds
    source, program = Path(path).absolute(), shutil.which("pdflatex")
    if not source.is_file():
        raise QplexError(f"cannot read {path}: there is no such file.")
    if program is None:
        return None
    with tempfile.TemporaryDirectory() as work:
        job = Path(shutil.copyfile(source, Path(work, "job.tex"))).as_posix()
        options = [
            "-no-shell-escape",
            "-interaction=nonstopmode",
            "-halt-on-error",
            f"-output-directory={work}",
            job,
        ]
        for passes in range(3):
            try:
                run = subprocess.run(
                    [program, *options],
                    cwd=source.parent,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    timeout=min(PDFLATEX_TIMEOUT, end - time.monotonic()),
                )
            except subprocess.TimeoutExpired:
                if time.monotonic() >= end:
                    raise OutOfReach(f"pdflatex did not finish {source.name} in time") from None
                raise QplexError(f"pdflatex did not finish {source.name} in {PDFLATEX_TIMEOUT} s.") from None
            log = run.stdout.decode(errors="replace")
            if run.returncode or not Path(work, "job.pdf").exists():
                complaint = (
                    " ".join(re.findall(r"^(?:!|l\.\d).*", log, re.MULTILINE)[:3]) or "no page was written"
                )
                raise QplexError(f"pdflatex failed on {source.name}: {complaint}")
            has_unused_labels_only = "undefined" not in log and log.count("Rerun") == log.count(
                "Label(s) may"
            )
            if "Rerun" not in log or (has_unused_labels_only and not passes):
                break
        with staged(source.parent) as scratch:
            shutil.copy(Path(work, "job.pdf"), scratch / source.with_suffix(".pdf").name)
    return Path(path).with_suffix(".pdf")
