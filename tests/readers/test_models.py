import json
import re
import signal
import subprocess
import sys

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import LOWER, ONE, ROOT, Omega, R, X, Y, Z, assert_equal, cases, gamma, kron, theta, unit

import symbolic_qplex as sq
from symbolic_qplex.cli import main
from symbolic_qplex.exact.algebra.matrices.matrix import Matrix
from symbolic_qplex.readers.expressions import evaluate

ATOM = """name = "Driven atom"
hamiltonian = "Omega/2 * X"
jumps = ["sqrt(gamma) * [[0, 1], [0, 0]]"]

[parameters]
Omega = "positive"
gamma = "positive"
"""
HARD = """qubits = 2
hamiltonian = "a*XX + b*YZ + c*ZI + d*IX + e*XY + f*ZZ + g*YI + h*IZ"
jumps = ["sqrt(k)*on(|0><1|, 0)"]
initial = "|01>"
[parameters]
""" + "".join(f'{name} = "positive"\n' for name in "abcdefghk")
NAMES = {
    "theta": theta,
    "gamma": gamma,
    "lambda": sp.Symbol("lambda"),
    "E": sp.Symbol("E"),
    "S": sp.Symbol("S"),
}


def saved(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "model.toml"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize(
    ("text", "dims", "expected"),
    [
        ("-θ^2 − 2**3**2 / 2^-1", None, -(theta**2) - 1024),
        ("0.1 + 3.141591 + 1e-3 + 2j", None, R(3242591, 10**6) + 2 * sp.I),
        ("lambda * E * S * γ * pi", None, sp.prod(sp.symbols("lambda E S")) * gamma * sp.pi),
        ("(X + i*Y)/2", None, LOWER),
        ("XZ + X ⊗ Z - kron(σ_x, Z)", None, kron(X, Z)),
        ("X0*Y_1", [2, 2], kron(X, Y)),
        ("on(destroy(3)†, 1)", [2, 3], kron(ONE, unit(1, 0) + sp.sqrt(2) * unit(2, 1))),
        ("|0><2| + |1⟩⟨1|", [3], unit(0, 2) + unit(1, 1)),
        ("|0>|+> * <0|+>", None, sp.Matrix([1, 1, 0, 0]) / 2),
        ("|1,2>", [2, 3], sp.eye(6)[:, 5]),
        ("exp(-i*theta*X/2)", None, sp.cos(theta / 2) * ONE - sp.I * sp.sin(theta / 2) * X),
        ("[[1, 2], [3, 4]]^2 - diag(7, 22)", None, sp.Matrix([[0, 10], [15, 0]])),
    ],
)
def test_expressions(text, dims, expected):
    value = evaluate(text, NAMES, dims)
    assert_equal(value.to_sympy() if isinstance(value, Matrix) else value, expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("9^9^9", "limit"),
        ("((9^999)^999)^999", "limit"),
        ("exp(exp(exp(9)))", "limit"),
        ("exp(10^9*log(9))", "limit"),
        ("1e999999999", "limit"),
        ("(" * 5000 + "1" + ")" * 5000, "nested"),
        ("2^" * 5000 + "2", "limit"),
        ("X" * 40, "limit"),
        ("__import__('os')", "not expected"),
        ("gama", "Did you mean 'gamma'"),
        ("sqr(2)", "Did you mean 'sqrt'"),
        ("2 gamma", r"needs \*"),
        ("gamma +", "ends too early"),
        ("1 + X", "identity"),
        ("[[0, -I], [I, 0]]", "imaginary unit is i"),
        ("1/(sin(theta)^2 + cos(theta)^2 - 1)", "division by zero"),
        ("log(0)", "infinite"),
        ("|2>", "dims"),
        ("X0", "qubits"),
    ],
)
def test_bad_expressions(text, words):
    with pytest.raises(sq.QplexError, match=words):
        evaluate(text, NAMES)


TOKENS = (
    "X Y XX i pi gamma 0 1 9 .5 + - * / ^ ( ) [ ] , |0> <1| † ⊗ sqrt( exp( log( kron( dag( eye( diag( on("
).split()


@settings(max_examples=400)
@given(st.lists(st.sampled_from(TOKENS), max_size=9))
def test_only_our_error_comes_out(tokens):
    try:
        assert isinstance(evaluate(" ".join(tokens), NAMES, [2]), sp.Expr | Matrix)
    except sq.QplexError as error:
        assert str(error)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_ordinary_files_read_like_clean_ones(tmp_path, encoding):
    text = ATOM.replace("gamma =", "γ =").replace("Omega/2", "−Ω/−2").replace("\n", "\r\n")
    model = sq.read_model(saved(tmp_path, text, encoding))
    assert model.generator == sq.Generator.from_gksl(Omega * X / 2, [sp.sqrt(gamma) * LOWER])


def test_frames_and_exact_values(tmp_path):
    text = 'dims = [2, 3]\nframe = ["pauli4", "sic"]\nunitary = "on(X, 0)"\n'
    text += '[parameters]\na = "real"\n[values]\na = 0.1234567891'
    model = sq.read_model(saved(tmp_path, text))
    assert model.channel.frame == sq.frames.pauli4().tensor(sq.frames.sic(3))
    assert list(model.values.values()) == [R(1234567891, 10**10)]
    effects = '["|0><0|/3", "|+><+|/3", "(I + Y)/6", "(3*I - X - Y - Z)/6"]'
    assert (
        sq.read_model(saved(tmp_path, f"{ATOM}[frame]\neffects = {effects}")).generator.frame
        == sq.frames.pauli4()
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ATOM.replace("jumps", "jump"), r"model\.toml:3: jump: .*Did you mean 'jumps'"),
        (ATOM.replace("sqrt(gamma)", "sqrt(gama)"), r":3: jumps\[0\]: .*Did you mean 'gamma'"),
        (ATOM.replace('a = "positive"\ng', 'a = "postive"\ng'), ":6: .*Did you mean 'positive'"),
        (ATOM.replace("* X", "* |0><1|"), ":2: hamiltonian: .*not Hermitian"),
        (ATOM.replace("* X", "* XX"), ":3: jumps: mismatched dimensions"),
        ("rates = [1, 2]\n" + ATOM, "rates: "),
        ('results = ["spectrm"]\n' + ATOM, "Did you mean 'spectrum'"),
        (ATOM + '[spectra]\nS = "X"', "two operators"),
        (ATOM.replace("* X", "* sm"), "Write sigma_-"),
        (ATOM.replace("* X", "* tensor(X, X)"), "Write kron"),
        (ATOM.replace("* X", "* e * X"), r"Write e\^x"),
        (ATOM.replace("sqrt(", "np.sqrt("), "without its module"),
        (ATOM.replace('"Driven atom"', "“Driven atom”"), ":1: .*straight quotes"),
        (ATOM + 'initial = "|0>"', "top of the file"),
        (ATOM + "[values]\ngamma = -1", ":9: values.gamma: .*should be"),
        (ATOM + "[values]\ngamma = nan", "finite"),
        (ATOM + "[values]\nt = [2, 1]", "start < end"),
        ('initial = "[[2, 0], [0, -1]]"\n' + ATOM, ":1: initial: .*not positive"),
        ('kraus = ["X"]\n' + ATOM, "one generator or one channel"),
        ("qubits = 40\n" + ATOM, "8 qubits"),
        ("format = 2\n" + ATOM, "Upgrade"),
        ("a = " + "[" * 5000, "nested"),
        ("", "needs a hamiltonian"),
    ],
)
def test_bad_models(tmp_path, capsys, text, words):
    with pytest.raises(sq.QplexError, match=words):
        sq.read_model(saved(tmp_path, text))
    assert main(["derive", str(tmp_path / "model.toml"), "--out", str(tmp_path / "out")]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert not (tmp_path / "out").exists()


def test_derive(tmp_path, capsys):
    assert main(["derive", str(saved(tmp_path, ATOM)), "--out", str(tmp_path / "out"), "--no-pdf"]) == 0
    assert "3γ/4 + i√(Ω² − γ²/16)" in capsys.readouterr().out
    assert main(["derive", str(tmp_path / "model.toml"), "--full"]) == 0
    assert "mu = sqrt(Omega**2 - gamma**2/16)" in capsys.readouterr().out
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["report.tex", "result.json"]
    assert json.loads((tmp_path / "out/result.json").read_text())["verdicts"]["proof"]["holds"] is True


@pytest.mark.parametrize(
    "path",
    cases(
        sorted(p for p in (ROOT / "examples").glob("*.toml") if "claims" not in p.name),
        [ROOT / f"examples/{name}.toml" for name in ("memory", "lab_frame", "thermal", "exchange_pair")],
    ),
    ids=lambda p: p.stem,
)
def test_examples(tmp_path, capsys, compiled, warm, path):
    assert main(["derive", str(path), "--out", str(tmp_path), "--json", "--no-pdf"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert (tmp_path / "evolution.pdf").exists() == bool(data["point"])
    compiled(tmp_path / "report.tex")
    if path.stem == "cascade":
        assert float(data["values"]["<middle>"][0][0]) == pytest.approx(float(2 * sp.exp(-2)), abs=1e-15)


def test_the_budget_and_the_numerical_route(tmp_path, capsys):
    path = saved(tmp_path, HARD + "[values]\nt = 1\n" + "".join(f"{name} = 0.5\n" for name in "abcdefghk"))
    assert main(["derive", str(path), "--budget", "0.3", "--json"]) == 1
    data = json.loads(capsys.readouterr().out)
    assert "--numeric for the mpmath route" in data["out_of_reach"]["propagator"]
    assert "generator" in data["results"]
    assert main(["derive", str(path), "--numeric", "--json"]) == 0
    assert sum(
        float(row[0]) for row in json.loads(capsys.readouterr().out)["values"]["state"]
    ) == pytest.approx(1)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_leaves_the_old_report_alone(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/report.tex").write_text("old")
    script = """
import os, signal, sys
from symbolic_qplex import cli
from symbolic_qplex.cli import common
signal.signal(signal.SIGINT, signal.default_int_handler)
common.as_json = lambda data: os.kill(os.getpid(), signal.SIGINT)
sys.exit(cli.main(sys.argv[1:]))
"""
    command = [sys.executable, "-c", script, "derive", saved(tmp_path, ATOM), "--out", tmp_path / "out"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 128 + signal.SIGINT
    assert "Traceback" not in result.stderr
    assert {path.name: path.read_text() for path in (tmp_path / "out").iterdir()} == {"report.tex": "old"}


def test_a_report_names_no_entry_like_a_parameter(tmp_path):
    letters, kind = "abcdfg", '"real"'
    (tmp_path / "m.toml").write_text(
        'hamiltonian = "a*XI + b*ZZ + c*IY + d*XY + f*ZI + g*YY"\n'
        f"parameters = {{ {', '.join(f'{x} = {kind}' for x in letters)} }}\n"
        f"values = {{ t = 1, {', '.join(f'{x} = {k}' for k, x in enumerate(letters, 1))} }}\n"
    )
    assert main(["derive", str(tmp_path / "m.toml"), "--numeric", "--out", str(tmp_path / "out")]) == 0
    report = (tmp_path / "out/value-of-the-propagator.tex").read_text()
    named = set(re.findall(r"\$([a-z]) = ", report))
    assert named and not named & set(letters)


@pytest.mark.parametrize(
    "text",
    [
        'hamiltonian = "sigma_z/2"\njumps = ["sigma_-"]',
        'jumps = ["σ₊"]\n[observables]\nz = "σ_z"',
        'jumps = ["s"]\n[definitions]\ns = "sigmam()"\n[spectra]\nS = ["sigmaz()", "X"]',
    ],
)
def test_the_sign_of_sigma_z_is_kept_with_a_warning(tmp_path, text):
    with pytest.warns(sq.QplexWarning, match="opposite sign") as caught:
        model = sq.read_model(saved(tmp_path, text))
    assert len(caught) == 1
    assert model.generator.steady_state().expectation(Z) == (-1 if "σ₊" in text else 1)


@pytest.mark.parametrize(
    "text",
    [
        'hamiltonian = "Z"\njumps = ["sigma_-"]',
        'hamiltonian = "sigma_z"\njumps = ["|0><1|"]',
        'hamiltonian = "sigma_z"\njumps = ["sigma_m"]\n[definitions]\nsigma_m = "|0><1|"',
    ],
)
def test_no_warning_where_the_file_spells_its_convention(tmp_path, text):
    assert sq.read_model(saved(tmp_path, text)).generator.steady_state().expectation(Z) == 1
