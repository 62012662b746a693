"""The propagators of propagators.py beside Maxima's `matrixexp` and Giac's `exp`, where those are installed.

A peer gets the generator in the Pauli basis, which is far shorter than in the frame, and its start-up time is
taken off. It is cut off at 20 s. The target is to be no slower.
"""

import re
import shutil
import subprocess
import sys
import time

import propagators
import sympy as sp
from harness import measure, report

import symbolic_qplex as sq

CUTOFF = 20
PEERS = {
    "maxima": (
        ["maxima", "--very-quiet"],
        "display2d: false$ load(linearalgebra)$",
        "matrixexp(matrix({}), t);",
    ),
    "giac": (["giac"], "", "exp(t*[{}]);"),
}


def seconds(command, script):
    """How long the program takes, and what it prints; the cut-off if it does not end."""
    start = time.perf_counter()
    try:
        output = subprocess.run(command, input=script, capture_output=True, text=True, timeout=CUTOFF).stdout
    except subprocess.TimeoutExpired:
        return CUTOFF, ""
    return time.perf_counter() - start, output


def peer(name, matrix):
    command, preamble, call = PEERS[name]
    plain = {s: sp.Symbol(f"p{k}") for k, s in enumerate(sorted(matrix.free_symbols, key=str))}
    rows = str(matrix.xreplace(plain).tolist())[1:-1].replace("**", "^")
    total, output = seconds(command, f"{preamble}\n{call.format(rows)}\n")
    is_answer = output.count("%e^") + output.count("exp(") > 2 and not re.search(
        "error|unable", output, re.IGNORECASE
    )
    spent = max(total - seconds(command, preamble + "\n")[0], 1e-3)
    return {"seconds": spent if is_answer else CUTOFF, "cut_off": not is_answer}


if __name__ == "__main__":
    for model in sys.argv[1:] or propagators.MODELS:
        ours = measure(propagators.__file__, "ours", model)
        matrix = sq.Generator.from_gksl(*propagators.MODELS[model][1:]).in_basis("pauli")
        for name in filter(shutil.which, PEERS):
            report(f"{model}, {name}", ours, peer(name, matrix), 1)
