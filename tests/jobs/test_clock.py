"""Every command ends on time, keeps what it found, names the rest, and leaves nothing running."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import ROOT

import symbolic_qplex as sq
from symbolic_qplex import supervision
from symbolic_qplex.cli import common, main
from symbolic_qplex.cli import derive as command
from symbolic_qplex.jobs import agenda, circuit, critical, derive
from symbolic_qplex.jobs.check import review
from symbolic_qplex.output import files, plots
from symbolic_qplex.output.reports import derivation
from symbolic_qplex.readers import questions
from symbolic_qplex.representation.propagator import Propagator
from symbolic_qplex.representation.readout import Readout

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="faults reach a worker only through a fork")

DECAY = """
jumps = ["sqrt(g) * sigma_-"]
initial = "|1>"
parameters = {g = "positive"}
observables = {n = "|1><1|"}
"""
SPIN = ROOT / "examples/damped_spin.toml"


def stuck(*_, **__):
    """Like a call into FLINT, it keeps the interpreter's lock, and nothing interrupts it."""
    while True:
        ctypes.PyDLL(None).sleep(600)


def stuck_till_the_end(*_, **__):
    Path("late").touch()
    stuck()


def spinning(*_, **__):
    while True:
        pass


def refusing(*_, **__):
    raise sq.QplexError("it has no value at the test point.")


def dying(*_, **__):
    os.kill(os.getpid(), signal.SIGKILL)


def children(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    return {int(child) for task in tasks for child in task.read_text().split()}


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.fixture
def run(tmp_path, capsys, monkeypatch, warm):
    """The status and the output of a command, which must leave no process behind."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(supervision, "PATIENCE", 0.45)
    Path("decay.toml").write_text(DECAY)

    def run(*arguments):
        before = children(os.getpid())
        status = main([*map(str, arguments)])
        assert children(os.getpid()) <= before or not supervision.CAN_FORK
        text = capsys.readouterr().out
        return status, json.loads(text) if "--json" in arguments else text

    return run


@pytest.fixture
def total(monkeypatch):
    """The option for a total that runs out as soon as the file "late" exists, however busy the machine is."""

    def left(clock):
        return -1 - clock.reserve if clock.total and Path("late").exists() else original(clock)

    original = supervision.Clock.left
    monkeypatch.setattr(supervision.Clock, "left", left)
    return ["--total", 600]


@pytest.fixture
def hurried(monkeypatch):
    """Gives the step of some name a budget of 0.1 s."""

    def hurry(name):
        original = agenda.Agenda._limit
        monkeypatch.setattr(
            agenda.Agenda, "_limit", lambda self, step: 0.1 if step.name == name else original(self, step)
        )

    return hurry


@pytest.mark.parametrize(
    ("fault", "words"),
    [(spinning, "budget of 0.1 s"), (stuck, "budget of 0.1 s"), (refusing, "test point"), (dying, "died")],
)
def test_one_proof_that_fails_makes_the_verdict_undecided(run, monkeypatch, hurried, fault, words):
    monkeypatch.setattr(sq.State, "prove", fault)
    if "budget" in words:
        hurried("proof of the state")
    only = ["--only", "observables", "state", "propagator"]
    status, data = run("derive", "decay.toml", *only, "--json", "--out", "out", "--no-pdf")
    proof = data["verdicts"]["proof"]
    assert (status, proof["holds"]) == (1, None)
    assert proof["reason"].startswith("Undecided. The state is not proved") and words in proof["reason"]
    assert proof["reason"].count("not proved") == 1 and "propagator" in data["results"]
    assert r"Is it proved?} Undecided. The state" in Path("out/report.tex").read_text()


def test_a_refutation_outranks_a_doubt(run, monkeypatch):
    monkeypatch.setattr(Readout, "prove", refusing)
    monkeypatch.setattr(Propagator, "prove", lambda _: sq.Verdict(False, False, "No: S(0) is not I."))
    status, text = run("derive", "decay.toml", "--only", "observables", "propagator")
    assert (
        status == 1 and "proof: No. The propagator is refuted: S(0) is not I. The <n> is not proved" in text
    )


def test_the_total_keeps_the_answers_and_names_the_rest(run, monkeypatch, total):
    monkeypatch.setattr(Readout, "prove", stuck_till_the_end)
    monkeypatch.setattr(agenda, "MOMENT", 20)
    status, text = run("derive", "decay.toml", *total, "--out", "out", "--no-pdf")
    data = json.loads(Path("out/result.json").read_text())
    assert status == 1 and "⟨n⟩(t) = e^(−gt)" in text and "proof: Undecided" in text
    assert data["observables"]["n"]["matrix"] == [["exp(-g*t)"]]
    assert "total time of 600 s" in data["out_of_reach"]["propagator"]
    assert data["verdicts"]["proof"]["reason"].count("not proved") == 2  # one of which was never tried


def test_a_slow_step_comes_back_after_the_quick_ones(run, monkeypatch):
    def slowly(self, **options):
        time.sleep(0.5)
        return original(self, **options)

    original = sq.Generator.steady_states
    monkeypatch.setattr(sq.Generator, "steady_states", slowly)
    monkeypatch.setattr(agenda, "MOMENT", 0.3)
    status, text = run("derive", "decay.toml", "--only", "steady_state", "observables")
    assert status == 0 and "steady ⟨n⟩ = 0" in text


@pytest.mark.slow
def test_what_is_not_asked_for_gets_a_short_time(run, monkeypatch):
    def slowly(self, **options):
        time.sleep(0.6)
        return {7: 1}

    monkeypatch.setattr(sq.Generator, "spectrum", slowly)
    monkeypatch.setattr(agenda, "SHORT", 0.4)
    assert "--only spectrum" in run("derive", "decay.toml", "--json")[1]["out_of_reach"]["spectrum"]
    assert run("derive", "decay.toml", "--json", "--only", "spectrum")[1]["spectrum"] == {"7": 1}


def test_what_is_large_is_named_unless_it_is_asked_for(run, monkeypatch):
    monkeypatch.setattr(derive, "MAX_UNASKED_TERMS", 3)
    Path("row.toml").write_text(DECAY.replace('initial = "|1>"', ""))
    status, data = run("derive", "row.toml", "--json")
    assert status == 0
    assert data["steady_observables"]["n"]["matrix"] == [["0"]] and not data["observables"]
    assert "--only observables" in data["out_of_reach"]["<n>"]
    data = run("derive", "row.toml", "--json", "--only", "observables")[1]
    assert len(data["observables"]["n"]["matrix"][0]) == 4 and data["verdicts"]["proof"]["holds"] is True


def test_no_json_is_made_for_the_screen(run, monkeypatch):
    monkeypatch.setattr(derivation, "as_data", refusing)
    assert run("derive", "decay.toml", "--only", "observables")[0] == 0
    assert run("derive", "decay.toml", "--only", "observables", "--json")[0] == 1


@pytest.mark.slow
def test_a_plot_has_a_budget(run, monkeypatch, hurried):
    hurried("plot")
    monkeypatch.setattr(plots, "evolution", spinning)
    Path("plot.toml").write_text(DECAY + "values = {g = 1}")
    options = ["--only", "observables", "--out", "out", "--no-pdf", "--json"]
    assert list(run("derive", "plot.toml", *options)[1]["out_of_reach"]) == ["plot"]
    assert sorted(os.listdir("out")) == ["report.tex", "result.json"]


@pytest.mark.slow
def test_pdflatex_is_on_the_clock(run, monkeypatch):
    Path("pdflatex").write_text("#!/bin/sh\nexec sleep 600\n")
    Path("pdflatex").chmod(0o755)
    monkeypatch.setenv("PATH", os.getcwd(), prepend=os.pathsep)
    monkeypatch.setattr(common, "PDF_OVERTIME", 0.0)
    status, text = run("derive", "decay.toml", "--only", "verdicts", "--total", 1, "--out", "out")
    assert status == 1 and "No PDF was built, since the total time of 1 s ran out" in text


def test_without_options_there_is_a_total(run, monkeypatch):
    monkeypatch.setattr(command, "DEFAULT_TOTAL", 0.5)
    monkeypatch.setattr(sq.Generator, "steady_states", spinning)
    assert "total time of 0.5 s" in run("derive", "decay.toml", "--json")[1]["out_of_reach"]["steady state"]


def test_a_new_question_is_one_entry(run, monkeypatch):
    def items(inquiry):
        yield questions.Item(
            "hamiltonian part",
            inquiry.generator.hamiltonian_part,
            ("parts", "H"),
            "the unitary part",
            section="answers",
            lead="Its unitary part is",
            left="L_H",
        )

    monkeypatch.setitem(
        questions.QUESTIONS, "parts", questions.Question(items, lambda _: False, {"parts": {}})
    )
    Path("new.toml").write_text('results = ["parts"]\nhamiltonian = "X"')
    assert "the unitary part =" in run("derive", "new.toml", "--out", "out", "--no-pdf")[1]
    assert len(json.loads(Path("out/result.json").read_text())["parts"]["H"]["matrix"]) == 4
    assert "Its unitary part is" in Path("out/report.tex").read_text()
    assert run("derive", "decay.toml", "--only", "verdicts", "--json")[1]["parts"] == {}


def test_a_users_template_gets_the_answers_themselves(run):
    Path("own").mkdir()
    Path("own/model_report.tex").write_text(
        r"\BLOCK{for name, mean in found.means.items()}\VAR{placed(name, mean, name)}\BLOCK{endfor}"
        r"\VAR{model.name}: \VAR{found.verdicts['proof'].holds} \end{document}"
    )
    Path("mode.toml").write_text(DECAY.replace("sigma_-", "destroy(2)"))
    options = ["--only", "observables", "--templates", "own", "--out", ".", "--no-pdf"]
    assert run("derive", "mode.toml", *options)[0] == 0
    text = Path("report.tex").read_text()
    assert "n = e^{-g t}" in text and "mode: True" in text and "truncated model" in text


@pytest.mark.slow
def test_critical_keeps_the_points_that_it_found(run, monkeypatch, total, compiled):
    def first_only(self, k):
        yield from stuck() if k else original(self, k)
        stuck_till_the_end()

    original = critical.Search.point
    monkeypatch.setattr(critical.Search, "point", first_only)
    options = ["--sweep", "theta=0:1:3", "--family", "mic", *total, "--out", "out", "--no-pdf"]
    status, text = run("critical", SPIN, *options)
    data = json.loads(Path("out/witnesses.json").read_text())
    assert status == 1 and "theta = 0\n  Over all MICs" in text and "out of reach: theta = 1/2" in text
    assert len(data["points"]) == 1 and list(data["out_of_reach"]) == ["theta = 1/2, and every later point"]
    compiled(Path("out/report.tex").absolute())
    assert run("critical", SPIN, "--check", "out/witnesses.json")[0] == 0

    Path("late").unlink()
    monkeypatch.setattr(critical, "check_witness", stuck_till_the_end)
    status, text = run("critical", SPIN, "--check", "out/witnesses.json", *total)
    assert status == 1 and text.startswith("UNDECIDED: mic at")
    data["points"].append({"values": {"theta": "1"}, "families": {"mic": {"status": "FOUND"}}})
    Path("out/witnesses.json").write_text(json.dumps(data))
    assert run("critical", SPIN, "--check", "out/witnesses.json") == (2, "")


@pytest.mark.parametrize("option", ["--budget", "--total"])
def test_a_slow_report_does_not_cost_the_probabilities(run, monkeypatch, total, option):
    monkeypatch.setattr(circuit.Run, "_figure", stuck_till_the_end)
    Path("a.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; h q;')
    status, text = run("circuit", "a.qasm", option, total[1], "--out", "out", "--no-pdf")
    assert status == 1 and "1  1/2" in text and "out of reach: the figure and the steps" in text
    assert json.loads(Path("out/result.json").read_text())["probabilities"] == {"0": "1/2", "1": "1/2"}
    assert "for lack of time" in Path("out/report.tex").read_text()


def test_a_check_that_is_cut_short_does_not_pass(run, monkeypatch, total):
    arguments = ["check", ROOT / "examples/manuscript.tex", "--json"]
    claims = ["--claims", ROOT / "examples/manuscript_claims.toml"]
    assert run(*arguments, *claims, *total) == run(*arguments, *claims)
    monkeypatch.setattr(review, "chains", stuck_till_the_end)
    status, data = run(*arguments, *total)
    assert status == 1 and data["matrices"] and list(data["out_of_reach"]) == ["equations"]
    Path("late").unlink()
    monkeypatch.setattr(review, "checked", stuck_till_the_end)
    assert {claim["status"] for claim in run(*arguments, *claims, *total)[1]["claims"]} == {"undecided"}


def test_a_scratch_folder_has_the_usual_permissions(tmp_path):
    """On Windows, the files that are moved out of it keep them."""
    (tmp_path / "usual").mkdir()
    with files.staged(tmp_path) as scratch:
        assert scratch.stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.slow
def test_a_worker_that_is_no_fork(run, monkeypatch):
    commands = [("derive", "decay.toml"), ("critical", SPIN, "--sweep", "theta=0:1:2", "--family", "mic")]
    forked = [run(*each, "--json") for each in commands]
    monkeypatch.setattr(supervision, "CAN_FORK", False)
    assert [run(*each, "--json") for each in commands] == forked


def ended(arguments, number, is_ready):
    """Start Python, send it a signal when it is ready, and see that its children end too."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", "cwd": ROOT}
    with subprocess.Popen([sys.executable, "-X", "utf8", *map(str, arguments)], **options) as process:
        try:
            while not is_ready(process):
                assert process.poll() is None, process.stderr.read()
            workers = children(process.pid)
            process.send_signal(number)
            text, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    for _ in range(100):
        time.sleep(0.05 * any(map(is_alive, workers)))
    assert workers and not any(map(is_alive, workers)) and "Traceback" not in errors
    return process.returncode, text


STUCK = """
import ctypes, pathlib, signal, sys
from symbolic_qplex import Generator, cli
signal.signal(signal.SIGINT, signal.default_int_handler)
def stuck(*_, **__):
    pathlib.Path(sys.argv[2]).with_name("stuck").touch()
    ctypes.PyDLL(None).sleep(600)
Generator.spectrum = stuck
sys.exit(cli.main(sys.argv[1:]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_during_a_call_into_flint(tmp_path, name):
    (model := tmp_path / "decay.toml").write_text(DECAY)
    arguments, number = ["-c", STUCK, "derive", model, "--out", tmp_path], getattr(signal, name)
    status, text = ended(arguments, number, lambda _: time.sleep(0.02) or (tmp_path / "stuck").exists())
    assert sorted(os.listdir(tmp_path)) == ["decay.toml", "stuck"]
    if name != "SIGKILL":
        assert status == 128 + number and "⟨n⟩(t) = e^(−gt)" in text
        assert "out of reach: the spectrum: the command was interrupted" in text


@pytest.mark.slow
@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="one core gets no worker")
def test_terminating_the_paper(tmp_path):
    arguments = ["-m", "symbolic_qplex", "paper", "--out", tmp_path]
    status, _ = ended(
        arguments, signal.SIGTERM, lambda process: time.sleep(0.2) or len(children(process.pid)) > 2
    )
    assert (status, os.listdir(tmp_path)) == (128 + signal.SIGTERM, [])
