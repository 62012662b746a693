"""`qplex check` beside pdflatex, and on ten copies of a manuscript beside one. Usage: manuscripts.py FILE.tex

Both commands are timed whole, start-up included; pdflatex for one pass in a copy of the folder, with figures
as drafts. With --rate, it counts how many formulas are read in all main files under some folders instead.
"""

import pathlib
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter

from harness import measure, report, serve

from symbolic_qplex.jobs.check.review import review
from symbolic_qplex.readers.latex.manuscript import Manuscript


def copies(path, count):
    body = pathlib.Path(path).read_text().replace(r"\end{document}", "")

    def timed():
        with tempfile.TemporaryDirectory() as folder:
            pathlib.Path(folder, "a.tex").write_text(body * int(count))
            return [
                matrix.form for matrix in review(Manuscript.read(pathlib.Path(folder, "a.tex")), []).matrices
            ]

    return timed


def ours(path):
    command = [sys.executable, "-m", "symbolic_qplex", "check", path]
    return lambda: subprocess.run(command, capture_output=True, check=True)


def pdflatex(path):
    source, scratch = pathlib.Path(path), tempfile.TemporaryDirectory()
    shutil.copytree(source.parent, scratch.name, dirs_exist_ok=True)
    text = rf"\PassOptionsToPackage{{draft}}{{graphicx}}\input{{{source.name}}}"

    def timed():
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", text]
        log = subprocess.run(command, cwd=scratch.name, capture_output=True).stdout.replace(b"\n", b"")
        if not (pages := re.search(rb"\((\d+) pages?", log)):
            sys.exit(f"pdflatex writes no page of {path}, so there is no baseline.")
        return float(pages[1])

    return timed


def rate(paths):
    """A formula that several main files input counts once."""
    for path in map(pathlib.Path, paths):
        files = sorted(path.rglob("*.tex")) if path.is_dir() else []
        mains = [f for f in files if re.search(rb"(?m)^[^%\n]*\\documentclass", f.read_bytes())] or [path]
        found = {}
        for main in mains:
            result, seen = review(Manuscript.read(main), []), Counter()
            kinds = [
                (f"{m.file}:{m.line}", "read" if m.shape else "schematic" if m.is_schematic else "unread")
                for m in result.matrices
            ]
            for place, kind in kinds + [(step.place, step.status) for step in result.chains]:
                seen[place, kind] += 1
                found[pathlib.Path(place).resolve(), kind, seen[place, kind]] = kind
        print(path, dict(Counter(found.values())))


if __name__ == "__main__":
    serve({"copies": copies, "ours": ours, "pdflatex": pdflatex})
    if sys.argv[1] == "--rate":
        sys.exit(rate(sys.argv[2:]))
    baseline = measure(__file__, "pdflatex", sys.argv[1])
    report(
        f"{baseline['result']:.0f} pages, against pdflatex",
        measure(__file__, "ours", sys.argv[1]),
        baseline,
        1,
    )
    once, tenfold = (measure(__file__, "copies", sys.argv[1], count) for count in (1, 10))
    if once["result"]:
        assert tenfold["result"] == 10 * once["result"]
        report("ten copies, against one", tenfold, once, 1 / 12)
