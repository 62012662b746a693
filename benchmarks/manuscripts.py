"""Reading a manuscript ten times as long should take about ten times as long. Usage: manuscripts.py
FILE.tex
"""

import pathlib
import sys
import tempfile

from harness import measure, report, serve

from symbolic_qplex.jobs.check import listed
from symbolic_qplex.readers.latex.manuscript import Manuscript


def ours(path, copies):
    body = pathlib.Path(path).read_text().replace(r"\end{document}", "")

    def timed():
        with tempfile.TemporaryDirectory() as folder:
            pathlib.Path(folder, "a.tex").write_text(body * int(copies))
            return [listed(matrix).form for matrix in Manuscript.read(pathlib.Path(folder, "a.tex")).matrices]

    return timed


if __name__ == "__main__":
    serve({"ours": ours})
    once, tenfold = (measure(__file__, "ours", sys.argv[1], copies) for copies in (1, 10))
    assert tenfold["result"] == 10 * once["result"]
    report("ten copies, against one", tenfold, once, 1 / 12)
