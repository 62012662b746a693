"""The propagators of propagators.py beside Maxima's `matrixexp` and Giac's `exp`, where those are installed.

Debian's packages are maxima, maxima-share and xcas.

A peer gets the generator in the frame and in the Pauli basis, and its better time counts. It times itself,
so its start-up does not count. It is cut off at 10 s, and an error counts as that.
The target is to be no slower.
"""

import re
import shutil
import subprocess
import sys
import tempfile

import propagators
import sympy as sp
from harness import measure, report

import symbolic_qplex as sq

CUTOFF = 10
PEERS = {  # the command, and a script that prints a time and then the size of the result
    "maxima": (
        ["maxima", "--very-quiet"],
        "load(linearalgebra)$ start: elapsed_real_time()$ result: matrixexp(matrix({}), t)$ "
        'print("// Time", elapsed_real_time() - start)$ print("rows", length(result[1]))$\n',
    ),
    "giac": (["giac"], 'result := exp(t*[{}]):;\n"rows " + size(result[0]);\n'),
}


def peer(name, matrix):
    command, script = PEERS[name]
    plain = {s: sp.Symbol(f"p{k}") for k, s in enumerate(sorted(matrix.free_symbols, key=str))}
    rows = str(matrix.xreplace(plain).tolist())[1:-1].replace("**", "^")
    with tempfile.TemporaryDirectory() as folder:
        try:
            output = subprocess.run(
                command,
                input=script.format(rows),
                cwd=folder,
                text=True,
                timeout=CUTOFF + 1,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            ).stdout
        except subprocess.TimeoutExpired:
            output = ""
    if f"rows {matrix.rows}" not in output or re.search("error|undef", output, re.IGNORECASE):
        return {"seconds": CUTOFF, "cut_off": True}
    return {"seconds": max(float(re.search(r"// Time ([\d.e-]+)", output)[1]), 0.01), "cut_off": False}


if __name__ == "__main__":
    for name in filter(shutil.which, PEERS):
        assert not peer(name, sp.diag(*sp.symbols("a b c")))["cut_off"], f"{name} fails on a diagonal matrix"
    for model in sys.argv[1:] or propagators.MODELS:
        ours = measure(propagators.__file__, "ours", model)
        generator = sq.Generator.from_gksl(*propagators.MODELS[model][1:])
        for name in filter(shutil.which, PEERS):
            runs = (peer(name, matrix) for matrix in (generator.matrix, generator.in_basis("pauli")))
            report(f"{model}, {name}", ours, min(runs, key=lambda run: run["seconds"]), 1)
