"""A dozen ordinary hard models through `qplex derive --total 10 --out`.

For each: the time to the first answer, a formula or a number (target 3 s), the overshoot of the total (5 s),
and the peak memory of the command with its workers and pdflatex (1 GB). Times count from the start of Python.
The memory is sampled from /proc, so this runs on Linux only. With --default, no --total is given, and the
target is to end within 75 s. Other arguments choose models by a part of their names.
"""

import re
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

TOTAL, FIRST_ANSWER, OVERSHOOT, MEGABYTES, DEFAULT_END = 10, 3, 5, 1000, 75

ANSWER = re.compile(r"(steady )?⟨.*⟩.*( = | at .*: )(?!\(too long)")
FOUND = re.compile(r"(steady )?⟨.*⟩")


def model(hamiltonian, jumps, observable, values, **keys):
    """A model file. The parameters are the keys of `values`, which are given only if there is a time."""
    lines = [f'hamiltonian = "{hamiltonian}"', f"jumps = {jumps}", f'observables = {{O = "{observable}"}}']
    lines += [f"{key} = {value}" for key, value in keys.items()]
    lines += ["[parameters]", *(f'{name} = "positive"' for name in values if name != "t")]
    if "t" in values:
        lines += ["[values]", *(f"{name} = {value}" for name, value in values.items())]
    return "\n".join(lines) + "\n"


def chain(n, letters):
    return " + ".join(f"{a}{k}*{a}{k + 1}" for k in range(n - 1) for a in letters)


def field(n, letter):
    return " + ".join(f"{letter}{k}" for k in range(n))


def ends(n):
    return ["sqrt(a)*on(sigma_-, 0)", f"sqrt(b)*on(sigma_+, {n - 1})"]


def each(n, rate, operator):
    return [f"sqrt({rate})*on({operator}, {k})" for k in range(n)]


def numbers(names, **more):
    return {name: (3 + 2 * k) / 10 for k, name in enumerate(names.split())} | more


LADDER = "-D*|1><1| + (A*|0><1| + B*|1><2| + C*|2><3| + h.c.)"
TRIPOD = "D*|3><3| + (A*|0><3| + B*|1><3| + C*|2><3| + h.c.)"
N_SCHEME = "D*|3><3| + (A*|0><2| + B*|1><2| + C*|1><3| + h.c.)"
KERR = "D*a†*a + K*a†*a†*a*a + F*(a + a†)"

MODELS = {
    "XXZ, 3 spins": model(
        f"{chain(3, 'XY')} + d*({chain(3, 'Z')})", ends(3), "Z1", numbers("a b d"), qubits=3
    ),
    "XXZ, 3 spins, from |100>": model(
        f"J*({chain(3, 'XY')}) + d*({chain(3, 'Z')})",
        ends(3),
        "Z1",
        numbers("a b d J", t=5),
        qubits=3,
        initial='"|100>"',
    ),
    "XXZ, 4 spins": model(
        f"{chain(4, 'XY')} + d*({chain(4, 'Z')})", ends(4), "Z1", numbers("a b d"), qubits=4
    ),
    "XX with dephasing, 4 spins": model(
        f"J*({chain(4, 'XY')})",
        ends(4) + each(4, "c", "Z"),
        "Z1",
        numbers("a b c J", t=5),
        qubits=4,
        initial='"|1000>"',
    ),
    "Ising, 3 spins": model(
        f"J*({chain(3, 'Z')}) + h*({field(3, 'X')})",
        each(3, "g", "sigma_-"),
        "Z1",
        numbers("J h g", t=5),
        qubits=3,
        initial='"|000>"',
    ),
    "Ising, 4 spins": model(
        f"J*({chain(4, 'Z')}) + h*({field(4, 'X')})",
        each(4, "g", "sigma_-"),
        "Z1",
        numbers("J h g", t=5),
        qubits=4,
        initial='"|0000>"',
    ),
    "ladder atom": model(
        LADDER,
        ["sqrt(g)*|0><1|", "sqrt(r)*|1><2|", "sqrt(r)*|2><3|"],
        "|3><3|",
        numbers("A B C D g r", t=5),
        dims=[4],
        initial='"|0>"',
    ),
    "tripod atom": model(
        TRIPOD,
        [f"sqrt(g)*|{k}><3|" for k in range(3)] + ["sqrt(r)*diag(1, -1, 0, 0)"],
        "|3><3|",
        numbers("A B C D g r"),
        dims=[4],
    ),
    "N-scheme atom": model(
        N_SCHEME,
        ["sqrt(g)*|0><2|", "sqrt(g)*|1><2|", "sqrt(g)*|1><3|"],
        "|2><2|",
        numbers("A B C D g", t=5),
        dims=[4],
        initial='"|0>"',
    ),
    "Kerr cavity, 4 levels": model(
        KERR, ["sqrt(k)*a"], "a†*a", numbers("D K F k"), dims=[4], definitions='{a = "destroy(4)"}'
    ),
    "Kerr cavity, 10 levels": model(
        KERR,
        ["sqrt(k)*a"],
        "a†*a",
        numbers("D K F k", t=5),
        dims=[10],
        initial='"|0>"',
        definitions='{a = "destroy(10)"}',
    ),
    "thermal Kerr cavity, 6 levels": model(
        KERR,
        ["sqrt(k*(N + 1))*a", "sqrt(k*N)*a†"],
        "a†*a",
        numbers("D K F k N", t=5),
        dims=[6],
        initial='"|0>"',
        definitions='{a = "destroy(6)"}',
    ),
}


def megabytes(pid):
    """Of a process and all below it. Pages that they share count once."""
    try:
        own = int(re.search(r"Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1]) / 1024
        return own + sum(map(megabytes, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))
    except (OSError, TypeError):  # it has just ended
        return 0


def run(text, options):
    """The seconds until an answer is printed, until one is at least called too long, and in all."""
    peak, times = [0], {}

    def sample():
        while process.returncode is None:
            peak[0] = max(peak[0], megabytes(process.pid))
            time.sleep(0.1)

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.toml").write_text(text, encoding="utf-8")
        command = [sys.executable, "-X", "utf8", "-m", "symbolic_qplex", "derive", f"{folder}/model.toml"]
        start = time.perf_counter()
        with subprocess.Popen(
            [*command, "--out", folder, *options], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            threading.Thread(target=sample, daemon=True).start()
            for line in process.stdout:
                now = time.perf_counter() - start
                for pattern in (ANSWER, FOUND):
                    if pattern.match(line.decode()):
                        times.setdefault(pattern, now)
        seconds = time.perf_counter() - start
        assert process.returncode in (0, 1) and Path(folder, "result.json").exists()
        return times.get(ANSWER), times.get(FOUND), seconds, peak[0], Path(folder, "report.pdf").exists()


if __name__ == "__main__":
    is_default = "--default" in sys.argv
    words = [word for word in sys.argv[1:] if word != "--default"]
    for name, text in MODELS.items():
        if words and not any(word in name for word in words):
            continue
        shown, found, seconds, peak, has_pdf = run(text, [] if is_default else ["--total", str(TOTAL)])
        end = DEFAULT_END if is_default else TOTAL + OVERSHOOT
        first = shown or found
        is_met = first is not None and first <= FIRST_ANSWER and seconds <= end and peak <= MEGABYTES
        beginning = "none" if first is None else f"{first:.1f} s" + " (too long to print)" * (shown is None)
        ending = f"ends after {seconds:.1f} s" if is_default else f"overshoot {seconds - TOTAL:+.1f} s"
        print(
            f"{'met ' if is_met else 'MISS'} {name}: first answer {beginning}, {ending}, {peak:.0f} MB"
            + ", no PDF" * (not has_pdf),
            flush=True,
        )
