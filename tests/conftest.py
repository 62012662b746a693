import os
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run on every core

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def warm():
    """`qplex derive` works in a fork, which would load and compile all this again for each test."""
    from symbolic_qplex.output import plots
    from symbolic_qplex.output.typeset import rendering
    from symbolic_qplex.readers.expressions import evaluate

    plots.load()
    evaluate("1", {})
    for template in rendering.BUILT_IN.glob("*.tex"):
        rendering._environment(None).get_template(template.name)


@pytest.fixture
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "paper.tex").exists():
        pytest.skip("the folder shared/, with the paper and the public circuits, is not beside the checkout")
    return folder


@pytest.fixture
def compiled():
    """Compiles a .tex file, insists that nothing overflows, and returns the log."""
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not on PATH")

    def run(path):
        command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", path.name]
        result = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, errors="replace")
        assert result.returncode == 0, result.stdout[-2000:]
        log = path.with_suffix(".log").read_text(errors="replace")
        faults = ("Overfull", "Float too large", "Missing character")
        assert not [line for line in log.splitlines() if any(fault in line for fault in faults)]
        return log

    return run
