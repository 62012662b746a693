import json
import re

import pytest
from support import ROOT, assert_equal, tex

import symbolic_qplex as sq
from symbolic_qplex.cli import main
from symbolic_qplex.paper import matrices, printed
from symbolic_qplex.readers.anchors import Anchor
from symbolic_qplex.readers.claims import read_claims
from symbolic_qplex.readers.latex.manuscript import Manuscript

TEXT = (ROOT / "examples/manuscript.tex").read_text()
CLAIMS = (ROOT / "examples/manuscript_claims.toml").read_text()
PAPER_CLAIMS = ROOT / "examples/paper_claims.toml"


@pytest.fixture
def check(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text=TEXT, claims=CLAIMS, encoding="utf-8"):
        (tmp_path / "a.tex").write_bytes(text.encode(encoding))
        (tmp_path / "c.toml").write_text(claims or "")
        status = main(["check", "a.tex", *(["--claims", "c.toml"] if claims else [])])
        return status, "".join(capsys.readouterr())

    return run


def test_the_real_paper(shared, capsys):
    assert main(["check", str(shared / "paper.tex"), "--claims", str(PAPER_CLAIMS), "--json"]) == 1
    data = json.loads(capsys.readouterr().out)
    assert [claim["status"] for claim in data["claims"]] == ["refuted", "proved", "refuted", "refuted"] + [
        "proved"
    ] * 7
    remarks = [remark for matrix in data["matrices"] for remark in matrix["remarks"] if "warning" in remark]
    assert [int(re.search(r":(\d+): ", r)[1]) for r in remarks] == [
        1304,
        *range(1313, 1317),
        *range(1324, 1328),
    ]
    assert all("closed at the end of its entry" in remark for remark in remarks)
    for claim, derived in zip(data["claims"], matrices.generators().values(), strict=False):
        if claim["corrected"]:
            assert_equal(sq.read_latex(claim["corrected"]), derived)


def test_the_printed_values_are_transcribed_faithfully(shared):
    manuscript = Manuscript.read(shared / "paper.tex")
    located = [Anchor(claim, manuscript).chosen()[0] for claim in read_claims(PAPER_CLAIMS)]
    located += [next(m for m in manuscript.matrices if line in m.lines) for line in (1084, 1152)]
    values = [
        *printed.GENERATORS.values(),
        *printed.APPENDIX.values(),
        printed.INITIAL_STATE,
        printed.READOUT_PART,
    ]
    for matrix, value in zip(located, values, strict=True):
        assert_equal(matrix.read()[0].to_sympy(), value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_anchors_survive_edits_and_encodings(check, encoding):
    extra = (
        "Schrödinger: $\\begin{bmatrix} 1 & \\dots \\end{bmatrix}$ % $\n\\verb|$| 50\\% \\iffalse $ \\fi\n"
    )
    status, output = check(
        TEXT.replace("A qubit", extra + "A qubit").replace("\n", "\r\n"), encoding=encoding
    )
    assert status == 0
    assert "a.tex:5: a matrix that cannot be read" in output
    assert "a.tex:9: a 4 x 4 matrix: columns sum to 0" in output
    assert "a.tex:16: proved" in output


def test_a_refutation_has_a_diagnosis_and_a_correction(check):
    status, output = check(TEXT.replace(r"\frac\gamma2", r"\gamma"))
    assert status == 1
    assert "a.tex:7: refuted: claim 1. The printed value is off by a constant factor: it is 2 times" in output
    assert r"a.tex:7: corrected: \frac{\gamma}{2} \begin{bmatrix} -1 & 1" in output


def test_foreign_names_leave_a_claim_undecided_until_they_are_explained(check):
    text = TEXT.replace(r"\frac\gamma2", r"\frac1{2T_2}")
    status, output = check(text)
    assert (status, "undecided: claim 1. The model has no parameter T_2" in output) == (1, True)
    assert (
        check(text, CLAIMS.replace('label = "eq:generator"', 'line = 8\nwhere = { T2 = "1/gamma" }'))[0] == 0
    )


def test_inputs_are_followed_and_a_runaway_macro_stops_nothing_else(check, tmp_path):
    (tmp_path / "part.tex").write_text(TEXT.split("\n", 4)[4].replace(r"\end{document}", r"\input{part}"))
    head = (
        "\n".join(TEXT.split("\n")[:4])
        + r"\def\x{\x\x} $\begin{bmatrix}\x\end{bmatrix}$ \input missing \input{part}"
    )
    status, output = check(head)
    assert status == 0
    assert all(
        words in output for words in ("part.tex:3: proved", "expands beyond", "inputs itself", "missing.tex")
    )


def test_without_claims_it_lists(check):
    status, output = check(claims=None)
    assert (status, output.splitlines()[1]) == (0, "a.tex:14: a 4 x 4 matrix: columns sum to 1")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("eq:generator", "eq:generatr", "c.toml:6: claim 1: label: no matrix .* Did you mean 'eq:generator'"),
        ('"propagator"\nmodel', '"propagator"\nline = 3\nmodel', "exactly one"),
        ('quantity = "generator"', 'quantity = "generater"', "c.toml:8: .*Did you mean 'generator'"),
        ('quantity = "generator"', 'quantity = "steady_state"', "not unique"),
        ('label = "eq:generator"', 'after = "the"', "occurs 3 times"),
        ('model = "dephasing"', 'model = "absent.toml"', "cannot be read"),
        ("sqrt(gamma/2)", "sqrt(gama/2)", "c.toml:2: .*Did you mean 'gamma'"),
    ],
)
def test_bad_claims(check, old, new, words):
    status, output = check(claims=CLAIMS.replace(old, new))
    assert status == 2
    assert re.search(words, output), output


THERMAL = """
[models.atom]
hamiltonian = "omega * |1><1|"
jumps = ["sqrt(nbar + 1) * |0><1|", "sqrt(nbar) * |1><0|"]
parameters = { omega = "positive", nbar = "positive" }
[[claim]]
model = "atom"
label = "it"
quantity = "%s"
"""


@pytest.mark.parametrize(
    ("quantity", "formula", "expected"),
    [
        ("steady_state", r"\frac{1}{2\bar n+1}\begin{pmatrix}\bar n+1&0\\0&\bar n\end{pmatrix}", "proved"),
        (
            "steady_state",
            r"\frac{1}{2\bar n+1}\begin{pmatrix}\bar n&0\\0&\bar n+1\end{pmatrix}",
            "opposite order",
        ),
        ("steady_state", r"\frac{1}{2\bar n+1}\begin{pmatrix}\bar n&0\\0&\bar n\end{pmatrix}", r"\bar{n}"),
        ("hamiltonian", r"\begin{pmatrix}0&0\\0&\omega\end{pmatrix}", "proved"),
        ("hamiltonian", r"\begin{pmatrix}0&0\\0&2\omega\end{pmatrix}", "refuted"),
        ("hamiltonian", r"\begin{pmatrix}0&0\\0&\omega_0\end{pmatrix}", "Did you mean 'omega'"),
        ("hamiltonian", r"-\omega \sigma_z / 2", "proved"),
    ],
)
def test_operators_are_claimed_as_they_are_printed(check, quantity, formula, expected):
    status, output = check(
        rf"\begin{{equation}}\label{{it}} A = {formula}\end{{equation}}", THERMAL % quantity
    )
    assert expected in output.splitlines()[0] + output.splitlines()[1]
    assert (status == 0) == (expected == "proved")


def test_imports_packages_and_unknown_inputs(reviewed, tmp_path):
    (tmp_path / "parts/deep").mkdir(parents=True)
    (tmp_path / "own.sty").write_text(
        r"\RequirePackage{own}\newcommand\flip{\begin{pmatrix}0&1\\1&0\end{pmatrix}}"
    )
    (tmp_path / "parts/one.tex").write_text(r"\input{two} \subimport{deep/}{three}")
    (tmp_path / "parts/two.tex").write_text(r"$\flip$")
    (tmp_path / "parts/deep/three.tex").write_text(r"\flip")
    found = reviewed(
        r"\usepackage{amsmath, own}\def\d{parts}\import{\d/}{one} \loadchapter{four.tex} \myinput{five}"
    )
    assert [(m["file"], m["shape"], len(m["remarks"])) for m in found["matrices"]] == [
        ("parts/two.tex", [2, 2], 0),
        ("parts/deep/three.tex", [2, 2], 1),
    ]
    assert [problem.split()[2] for problem in found["problems"]] == [r"\loadchapter", r"\myinput"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.rst",
            "100% $ :math:`A = [[0,1;1,0]]`\n\n.. math::\n   :label: x\n\n   A^2 = [[1,0;0,1]]\n\nText",
        ),
        ("a.md", "100% `$` $A = [[0,1;1,0]]$\n\n\n\n```math\nA^2 = [[1,0;0,1]]\n```\n"),
        ("a.tex", "It costs $5.\n\n$A = [[0,1;1,0]]$\n\n\n\\[A^2 = [[1,0;0,1]]\\]"),
    ],
)
def test_other_markup_and_a_stray_dollar(reviewed, name, text):
    [step] = reviewed(tex(text), name=name)["chains"]
    assert (step["place"], step["status"]) == (f"{name}:6", "proved")


@pytest.mark.parametrize(
    ("matrix", "form"),
    [
        ("[[p,0;1-p,1]]", "columns sum to 1"),
        ("[[0.33,0.5;0.66,0.5]]", "columns sum to nearly 1"),
        ("[[-a,b,0;a,-b,c;0,0,c]]", "columns sum to 0, except column 3"),
        ("[[p,1-p;0,1]]", "rows sum to 1, but columns do not"),
        ("[[1,2;3,4]]", ""),
        ("[[1,0,0;0,1,0;0,0,-1]]", ""),
    ],
)
def test_column_sums_are_reported_where_they_mean_something(reviewed, matrix, form):
    assert reviewed(tex(f"${matrix}$"))["matrices"][0]["form"] == form
