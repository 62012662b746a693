"""Sizes are judged before the work, budgets end it, and files go where they were asked to."""

import shutil

import pytest
import sympy as sp
from support import ROOT

import symbolic_qplex as sq
from symbolic_qplex import Channel, State
from symbolic_qplex.budget import time_budget
from symbolic_qplex.cli import main
from symbolic_qplex.readers.expressions import evaluate

needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: sq.Circuit.from_qasm(
                'OPENQASM 2.0;include "qelib1.inc";qreg q[1];' + "h q[0];" * 200_001
            ),
            "200,000",
        ),
        (lambda: evaluate("+".join(["1"] * 20_001), {}), "20,000"),
        (lambda: Channel.from_unitary(sp.eye(8)).is_physical(method="paper"), "paper"),
        (lambda: State.from_density([1] + [0] * (2**12 - 1)), "limit|large"),
    ],
)
def test_a_size_is_refused_by_name(call, words):
    with pytest.raises(sq.QplexError, match=words):
        call()


def test_a_budget_ends_work_that_never_looks_at_the_clock():
    with pytest.raises(sq.QplexError, match="budget"), time_budget(0.1):
        while True:
            sp.sqrt(2)


@needs_pdflatex
@pytest.mark.parametrize("folder", ["g=1,w=2", "12:30"])
def test_any_folder_gets_a_pdf(tmp_path, folder):
    model = ROOT / "examples/cavity.toml"
    assert main(["derive", str(model), "--only", "observables", "--out", str(tmp_path / folder)]) == 0
    assert (tmp_path / folder / "report.pdf").stat().st_size


@needs_pdflatex
def test_an_input_from_the_folder_above(tmp_path):
    sq.latex.write(tmp_path / "x.tex", "Text.")
    (tmp_path / "inner").mkdir()
    source = sq.latex.write(tmp_path / "inner/main.tex", sq.latex.document([sq.latex.Latex(r"\input{../x}")]))
    assert sq.latex.build_pdf(source).stat().st_size


def test_a_link_stays_a_link(tmp_path):
    (target := tmp_path / "target.tex").write_text("old")
    target.chmod(0o640)
    (link := tmp_path / "link.tex").symlink_to(target)
    sq.latex.write(link, "new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_letters_without_a_glyph_warn():
    with pytest.warns(sq.QplexWarning, match="no glyph"):
        assert "U+041A" in sq.latex.section("Кубит")
