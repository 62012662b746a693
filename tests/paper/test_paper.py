import dataclasses
import json

import pytest
import sympy as sp
from support import assert_equal

from symbolic_qplex.cli import main, paper
from symbolic_qplex.paper import matrices, printed, report, transition
from symbolic_qplex.paper.formulas import audit, channels, states

MISPRINTS = {
    *("generator.hamiltonian", "generator.dephasing", "generator.damping"),
    *("star", "zero-roots", "multi-index", "channel-from-matrix", "dual-channel", "channel-from-choi"),
    *(
        "matrix-from-choi",
        "orthonormal-vectors",
        "matrix-units",
        "sic-entangled-vector",
        "spectral-projectors",
    ),
    *("commutator-hermitian", "zero-diagonal"),
}


@pytest.mark.slow
@pytest.mark.parametrize("document_class", ["article", "revtex4-2"])
def test_the_main_job(tmp_path, capsys, compiled, document_class):
    assert (
        main(
            [
                "paper",
                "--out",
                str(tmp_path),
                "--json",
                "--no-pdf",
                "--document-class",
                document_class,
                "--angles",
                "3",
            ]
        )
        == 0
    )
    data = json.loads(capsys.readouterr().out)
    assert data == json.loads((tmp_path / "claims.json").read_text())
    assert {claim["key"] for claim in data["claims"] if claim["status"] == "misprint"} == MISPRINTS
    assert (tmp_path / "fragments/appendix-table.tex").read_text() in (tmp_path / "report.tex").read_text()
    assert all(claim["place"] for claim in data["claims"])
    assert [each["verdict"] for each in data["observations"]][-1] == "supported"
    first = (tmp_path / "report.tex").read_text().partition(r"\clearpage")[0]
    assert first.count(r"\parbox[t]{0.12") == len(MISPRINTS) + 1
    assert (tmp_path / "fragments/dephasing-curve.tex").read_text() in first
    assert (tmp_path / "fragments/critical-depolarisation.tex").read_text().count(r"\sqrt{6}") == 1
    compiled(tmp_path / "report.tex")


def test_the_command_knows_every_part():
    assert list(paper.PARTS) == list(report.PARTS)


def test_without_pdflatex_it_says_so(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert main(["paper", "--out", str(tmp_path), "--only", "computing"]) == 0
    assert "pdflatex is not on PATH" in capsys.readouterr().out
    assert (tmp_path / "report.tex").exists()


@pytest.mark.parametrize(
    ("table", "part", "name"),
    [("APPENDIX", "appendix", name) for name in ("damping", "y rotation")]
    + [("GENERATORS", "generators", name) for name in printed.GENERATORS],
)
def test_one_changed_entry_fails_the_run(tmp_path, capsys, monkeypatch, table, part, name):
    changed = getattr(printed, table)[name].as_mutable()
    changed[0, 1] += sp.cos(printed.theta) / 4
    monkeypatch.setitem(getattr(printed, table), name, changed)
    assert main(["paper", "--out", str(tmp_path), "--only", part, "--no-pdf"]) == 1
    assert "REFUTED" in capsys.readouterr().out


def test_a_wrong_sign_claim_fails(monkeypatch):
    monkeypatch.setitem(printed.HAS_NEGATIVE_ENTRIES, "SWAP", True)
    assert not report.verify(["appendix"]).passes


def test_a_misprint_needs_a_correction_that_is_proved():
    star = next(formula for formula in states.FORMULAS if formula.key == "star")
    assert "Counterexample" in audit.audit(star).detail
    assert audit.audit(dataclasses.replace(star, corrected=star.sides)).status == "refuted"
    assert audit.audit(dataclasses.replace(star, corrected=None)).status == "refuted"


def test_the_diagnoses():
    found = {finding.key: finding.detail for finding in matrices.generator_findings()}
    assert "sin(theta) is off by a constant factor: it is 1/2 times" in found["generator.hamiltonian"]
    assert "cos(theta) is a different matrix" in found["generator.hamiltonian"]
    assert "constant factor: it is 1/2 times" in found["generator.dephasing"]
    assert "sqrt(3)/tau has the opposite sign" in found["generator.damping"]


def test_known_sums_of_negative_entries():
    controlled = 4 + 32 * sp.sqrt(3) / 3
    expected = [2, 0, sp.sqrt(2), 2, controlled, controlled, 0, 40 * sp.sqrt(3) / 3]
    assert_equal([gate.negativity() for gate in matrices.gates().values()], expected)


def test_an_output_folder_that_is_a_file(tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert main(["paper", "--out", str(tmp_path / "taken")]) == 2
    assert "is a file" in capsys.readouterr().err


def test_the_dephasing_curve_has_the_known_values():
    curve = transition.dephasing_curve()
    assert (curve.holds, curve.top, curve.edge) == (True, 1 / sp.sqrt(2), sp.Rational(3, 4))
    for angle, time in ((sp.pi / 6, "0.617142215948107994"), (sp.pi / 4, "0.665201724309582727")):
        point = {printed.theta: angle, printed.tau: sp.Rational(time)}
        assert abs(curve.polynomial.subs(point)) < 1e-16 > abs(curve.square.subs(point) - sp.sin(angle) ** 2)


def test_counterexamples_have_no_vanishing_map():
    assert not any("V = [[0, 0], [0, 0]]" in audit.audit(f).detail for f in channels.FORMULAS if f.corrected)
