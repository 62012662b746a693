"""Time functions in fresh processes, so that every cache is cold, and report ratios against targets."""

import contextlib
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 3
RELEASE = "5b5839f"


@contextlib.contextmanager
def release():
    """A folder that holds the package as it was released, for `measure`."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", RELEASE, "symbolic_qplex", "latex_templates"],
            cwd=Path(__file__).parents[1],
            check=True,
            stdout=subprocess.PIPE,
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        Path(folder, "latex_templates").rename(Path(folder, "symbolic_qplex", "latex_templates"))
        yield folder


def measure(script, name, *arguments, cutoff=None, repeats=REPEATS, package=None):
    """The median seconds, the peak megabytes and the result of a case; `cutoff` seconds if it is cut off."""
    runs = []
    for _ in range(repeats):
        command = [sys.executable, script, "--case", name, *map(str, arguments)]
        try:
            output = subprocess.run(
                command,
                check=True,
                stdout=subprocess.PIPE,
                timeout=cutoff and cutoff + 2,
                env=os.environ | ({"PYTHONPATH": package} if package else {}),
            )
        except subprocess.TimeoutExpired:
            return {"seconds": cutoff, "megabytes": None, "result": None, "cut_off": True}
        runs.append(json.loads(output.stdout))
    return {**runs[0], "seconds": statistics.median(run["seconds"] for run in runs), "cut_off": False}


def serve(cases):
    """In a child process: prepare a case, which returns the function to time, and time that."""
    if sys.argv[1:2] != ["--case"]:
        return
    timed = cases[sys.argv[2]](*sys.argv[3:])
    start = time.perf_counter()
    result = timed()
    seconds = time.perf_counter() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        json.dumps(
            {
                "seconds": seconds,
                "megabytes": megabytes,
                "result": result if isinstance(result, list | float) else None,
            }
        )
    )
    sys.exit(0)


def report(name, ours, baseline, speedup, megabytes=None):
    """Print a line, and say whether it is `speedup` times faster than the baseline, within `megabytes`."""
    ratio = baseline["seconds"] / ours["seconds"]
    met = ratio >= speedup and (megabytes is None or ours["megabytes"] <= megabytes)
    cut = " (cut off)" if baseline["cut_off"] else ""
    print(
        f"{'met ' if met else 'MISS'} {name}: {ours['seconds']:.3g} s, {ours['megabytes']:.0f} MB; "
        f"baseline {baseline['seconds']:.3g} s{cut}; ratio {ratio:.3g}, target {speedup:.3g}",
        flush=True,
    )
    return met
