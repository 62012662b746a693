"""`qplex paper` as a whole command, and a qubit's critical time over all MICs, beside the release."""

import subprocess
import sys
import tempfile

import sympy as sp
from harness import measure, release, report, serve

import symbolic_qplex as sq

tau = sp.Symbol("tau", positive=True)
X, Z, LOWER = sp.Matrix([[0, 1], [1, 0]]), sp.diag(1, -1), sp.Matrix([[0, 1], [0, 0]])
NOISES = {"dephasing": [Z / sp.sqrt(2)], "damping": [LOWER], "both": [LOWER / 2, Z]}
POINTS = [
    ("dephasing", "pi/6"),
    ("dephasing", "pi/4"),
    ("dephasing", "1"),
    ("both", "1/2"),
    ("damping", "pi/4"),
]


def command():
    def timed():
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(
                [sys.executable, "-m", "symbolic_qplex", "paper"], cwd=folder, check=True, capture_output=True
            )

    return timed


def over_mics(noise, angle):
    theta, critical_time = sp.sympify(angle), sq.critical_time
    _ = tau + 1  # SymPy imports more of itself at its first sum, on either side
    jumps = [jump / sp.sqrt(tau) for jump in NOISES[noise]]
    generator = sq.Generator.from_gksl((sp.sin(theta) * X + sp.cos(theta) * Z) / 2, jumps)
    return lambda: float(critical_time(generator, tau, "mic").value)


if __name__ == "__main__":
    serve({"command": command, "over_mics": over_mics})
    with release() as old:
        for point in POINTS:
            ours, baseline = (
                measure(__file__, "over_mics", *point, package=package) for package in (None, old)
            )
            assert abs(ours["result"] - baseline["result"]) < 1e-6
            report("{} at {}, over all MICs".format(*point), ours, baseline, 30)
        report("qplex paper", measure(__file__, "command"), measure(__file__, "command", package=old), 3)
