"""`qplex derive`: what it leads with, what people type, and models that depend on time."""

import json
import subprocess

import pytest
import sympy as sp
from support import LOWER, ROOT, X, assert_equal

import symbolic_qplex as sq
from symbolic_qplex.cli import main
from symbolic_qplex.output.printing import unicode
from symbolic_qplex.readers.expressions import evaluate

g, x = sp.symbols("g x", positive=True)


@pytest.fixture
def derive(tmp_path, capsys, warm):
    def run(model, *options, status=0):
        path = ROOT / f"examples/{model}.toml"
        if "=" in model:
            (path := tmp_path / "model.toml").write_text(model, encoding="utf-8")
        assert main(["derive", str(path), *map(str, options)]) == status
        text = capsys.readouterr().out
        return json.loads(text) if "--json" in options else text

    return run


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("driven_atom", "⟨excited⟩(t) = Ω²(1 − e^(−3γt/4) (cos(μt) + 3γ sin(μt)/(4μ)))/(2Ω² + γ²)"),
        ("thermal", "⟨excited⟩(t) = (N + (1 + N)e^(−Γt))/(1 + 2N)"),
        ("cavity", "⟨atom⟩(t) = e^(−κt/2) (cos(μt) + κ sin(μt)/(4μ))²"),
        ("exchange_pair", "⟨n_0⟩(t) = e^(−γt) cos²(Jt)"),
        ("memory", "⟨excited⟩ = G²"),
    ],
)
def test_the_answer_comes_first(derive, name, answer):
    lines = derive(name).splitlines()
    assert answer in lines[:4]
    assert len(lines) <= 50


def test_the_first_page_has_the_model_the_answer_and_the_plot(derive, tmp_path, compiled):
    derive("thermal", "--out", tmp_path, "--no-pdf")
    source = (tmp_path / "report.tex").read_text()
    assert r"\sigma_- = |0\rangle\langle 1|" in source
    marks = [r"\sqrt{\gamma\,N}", r"\langle \mathrm{excited}\rangle(t) =", "evolution.pdf", "In the frame"]
    assert sorted(marks, key=source.index) == marks
    (tmp_path / "report.tex").write_text(source.replace(r"\end{minipage}", r"\label{plot}\end{minipage}"))
    compiled(tmp_path / "report.tex")
    subprocess.run(
        ["pdflatex", "-interaction=batchmode", "report"], cwd=tmp_path, check=True, capture_output=True
    )
    assert r"\newlabel{plot}{{2}{1}" in (tmp_path / "report.aux").read_text()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((name, LOWER) for name in ("sigma_-", "σ₋", "sigmam()", "sigma_minus", "sigma_+†", "create(2)^†")),
        ("sigma_+*sigma_- - num(2) + sigmax()", X),
        ("destroy(2).dag()", LOWER.T),
        (
            "e^(i*x) * √g * sigma_- + h.c.",
            sp.sqrt(g) * (sp.exp(sp.I * x) * LOWER + sp.exp(-sp.I * x) * LOWER.T),
        ),
        ("x*Z + (√(2*g) * sigma_- + H.c.)", x * sp.diag(1, -1) + sp.sqrt(2 * g) * X),
        ("i*(sigma_- - h.c.)", sp.I * (LOWER - LOWER.T)),
    ],
)
def test_what_people_type(text, expected):
    assert_equal(evaluate(text, {"g": g, "x": x}).to_sympy(), expected)


def test_a_reading_that_had_to_be_chosen_is_reported():
    with pytest.warns(sq.QplexWarning, match="leave out the Hermitian terms"):
        assert evaluate("Z + sigma_- + h.c.", {}).to_sympy() == X + sp.diag(1, -1)
    assert evaluate("e^2 + sigma_-1", {"e": g, "sigma_": x}) == g**2 + x - 1


def test_a_windows_byte_is_harmless_in_a_comment_only(tmp_path):
    (path := tmp_path / "m.toml").write_bytes('# Schrödinger, 5 µs\njumps = ["X"]  # ±\n'.encode("cp1252"))
    assert sq.read_model(path).generator == sq.Generator.from_gksl(None, [X])
    path.write_bytes('jumps = ["X"]\nname = "Schrödinger"'.encode("cp1252"))
    with pytest.raises(sq.QplexError, match=":2: the byte 0xF6"):
        sq.read_model(path)


def test_only_what_is_wanted(derive):
    data = derive("driven_atom", "--only", "steady_state", "--json")
    assert (list(data["results"]), data["observables"]) == (["steady state"], {})
    assert data["steady_observables"]["excited"]["matrix"] == [["Omega**2/(2*Omega**2 + gamma**2)"]]


def test_the_rotating_frame_and_the_time_local_rate_are_reported(derive):
    assert derive("lab_frame", "--json")["rotating_frame"] == [["0", "0"], ["0", "w"]]
    data = derive('kraus = ["diag(1, cos(t))", "sin(t) * sigma_-"]', "--json")
    assert (data["signed_rates"][0]["rate"], data["no_inverse"]) == ("2*tan(t)", "Eq(cos(t), 0)")


VARYING = 'initial = "|1>"\nobservables = {n = "|1><1|"}\n'


@pytest.mark.parametrize(
    ("model", "answer"),
    [
        ('jumps = ["sigma_-"]\nrates = ["f(t)"]\nparameters = {f = "function"}', "e^(−F)"),
        ('hamiltonian = "step(T - t) * X"\nparameters = {T = "positive"}', "cos² t for T > t"),
        ('jumps = ["sigma_-", "sigma_+"]\nrates = ["t", "1/2"]', "erfi"),
    ],
)
def test_models_that_depend_on_time(derive, tmp_path, compiled, model, answer):
    assert answer in derive(VARYING + model, "--out", tmp_path / "out", "--no-pdf")
    compiled(tmp_path / "out/report.tex")


def test_what_has_no_closed_form_gets_numbers(derive):
    model = VARYING + 'hamiltonian = "t*Z + X"\nvalues = {t = 2}'
    data = derive(model, "--json", status=1)
    assert "numerical route" in data["out_of_reach"]["<n>"]
    assert 0 < float(data["values"]["<n>"][0][0]) < 1


def test_unicode_keeps_the_brackets():
    a, b, nbar = sp.symbols("a b_1 nbar")
    assert unicode.written(a / (2 * b) + sp.sqrt(a) * nbar) == "√a n̄ + a/(2b₁)"
    assert unicode.written(sp.exp(a) * sp.sin(b) ** 2 / (a + 1)) == "(e^a sin² b₁)/(1 + a)"


PAIR = """
qubits = 2
jumps = ["on(sigma_-, 0)", "on(sigma_-, 1)"]
rates = [["a", "b"], ["b", "a"]]
parameters = { a = "positive", b = "real" }
values = { a = 2, b = %d }
"""


def test_a_dark_state_at_the_values_is_reported(derive):
    assert "|00⟩⟨00|" in (text := derive(PAIR % 1, "--only", "steady_state"))
    assert "does not hold there: there are 4 independent" in derive(PAIR % 2, "--only", "steady_state")
    assert "[values]" not in text


def test_a_steady_value_says_where_nothing_relaxes_to_it(derive):
    """The populations relax at the rate 1 + r, and the coherence at half of that."""
    model = 'jumps = ["sigma_-", "sigma_+"]\nrates = ["1", "r"]\nparameters = {r = "real"}\n'
    data = derive(model + VARYING, "--only", "steady_state", "--json")
    assert data["singular"] == "r < -1"
