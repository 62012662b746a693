"""Model files with modes, fermions and spins."""

import json
import pickle

import numpy as np
import pytest
import sympy as sp
from support import ROOT, assert_equal
from sympy.physics.quantum import Dagger
from sympy.physics.quantum.boson import BosonOp
from sympy.physics.quantum.fermion import FermionOp
from sympy.physics.quantum.pauli import SigmaMinus, SigmaPlus, SigmaX, SigmaZ

import symbolic_qplex as sq
from symbolic_qplex.cli import main

a0, a1, a2 = (BosonOp(f"a_{k}") for k in range(3))
b, f = BosonOp("b"), FermionOp("f")
g_0, g_1, w = sp.symbols("g_0 g_1 w", positive=True)

SITES = """modes = ["a[3]", "b"]
fermions = ["f"]
spins = 3
jumps = ["b"]
[parameters]
g_0 = "positive"
g_1 = "positive"
w = "positive"
[definitions]
n = 3
[observables]
"""
KERR = """modes = ["a"]
hamiltonian = "a†^2 * a^2 + (a + a†)/4"
jumps = ["a"]
initial = {a = 0}
[observables]
n = "a† * a"
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "model.toml").write_text(text, encoding="utf-8")
        return str(path)

    return save


@pytest.fixture
def derive(saved, capsys, warm):
    def run(text, *options, status=0):
        assert main(["derive", saved(text), *map(str, options)]) == status
        out = capsys.readouterr().out
        return json.loads(out) if "--json" in options else out

    return run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a[0]† * a†[1] * a2 * a_0", Dagger(a0) * Dagger(a1) * a2 * a0),
        ("dag(i * w * b * f†)", -sp.I * w * f * Dagger(b)),
        ("num(b) + 1/2", Dagger(b) * b + sp.S.Half),
        ("sigma_-[0] + σ₊[n - 1] + s[1]", SigmaMinus("0") + SigmaPlus("2") + SigmaMinus("1")),
        ("X0 * sigma_z[1] * Z[s[2]]", SigmaX("0") * SigmaZ("1") * SigmaZ("2")),
        ("sum(k, 0, 1, g[k] * a[k])", g_0 * a0 + g_1 * a1),
        ("sum(k, 0, n - 1, k * a[(k + 1) % n])", a2 + 2 * a0),
        ("sum(i, 0, 2, sum(j, i + 1, 2, a[i] * a[j]))", a0 * a1 + a0 * a2 + a1 * a2),
        ("sum(k, 0, 0, i * a[k]† * b + h.c.)", sp.I * Dagger(a0) * b - sp.I * Dagger(b) * a0),
    ],
)
def test_expressions(saved, text, expected):
    assert sp.expand(sq.read_model(saved(f'{SITES}x = "{text}"')).observables["x"] - expected) == 0


def test_hermitian_terms_are_seen_in_any_order(saved):
    with pytest.warns(sq.QplexWarning, match="leave out the Hermitian terms"):
        model = sq.read_model(saved(SITES + 'x = "X[0]*X[1] + b + h.c."'))
    assert model.observables["x"] == SigmaX("0") * SigmaX("1") + b + Dagger(b)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sum(k, 0, 2, X[k]*X[k+1])", "character 19.*there is no spin 3"),
        ("a[-1]", r"no a\[-1\]"),
        ("a[w]", "whole number"),
        ("a", "Give an index"),
        ("a(0)", "square brackets"),
        ("Z", r"as in Z\[0\]"),
        ("Z[b]", "say which spin"),
        ("g[2] * b", "no parameter g_2"),
        ("(b + b)[0]", "only a name"),
        ("sum(w, 0, 2, b)", "has a meaning already"),
        ("sum(i, 0, 2, i * a[i])", "imaginary unit"),
        ("sum(k, 2, 0, b)", "runs upwards"),
        ("sum(k, 2, b)", "first, last"),
        ("sum(k, 0, 10^9, b)", "limit"),
        ("sum(k, 0, 2, a[k] + a[k]†)^20", "more than 20,000 terms"),
        ("2 * each(k, 0, 2, a[k])", "whole jump or observable"),
        ("exp(b)", "polynomial"),
        ("b^w", "whole exponent"),
        ("1/b", "divided by an operator"),
        ("I * b", "imaginary unit"),
        ("b ⊗ f", "no matrices"),
        ("|0><1|", "no matrices"),
        ("destroy(3)", "no matrices"),
        ("w", "is the scalar"),
        ("cos(t) * b", "truncate = 6"),
        ("__import__(b)", "not defined"),
    ],
)
def test_refused_expressions(saved, text, message):
    with pytest.raises(sq.QplexError, match=f"model.toml:12: observables.x: .*{message}"):
        sq.read_model(saved(f'{SITES}x = "{text}"'))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("spins = 1000000", "from 1 to 500"),
        ("modes = []", "should not be empty"),
        ("modes = [6]", "under the key truncate"),
        ('modes = ["a"]\nspins = ["a"]', "declared twice"),
        ('modes = ["t"]', "already in use"),
        ('spins = ["q1", "q2"]\njumps = ["Z[1]"]', r"as in Z\[q1\]"),
        ("spins = 1\nqubits = 1", "is for matrices"),
        ('truncate = 3\njumps = ["X"]', "is for modes that are declared"),
        ('modes = 1\nhamiltonian = "a"', "hamiltonian: .*Hermitian"),
        ('modes = 1\njumps = ["a"]\ninitial = "|1>"', "quanta of each site"),
        ('modes = 1\njumps = ["a"]\ninitial = {b = 1}', "no such site"),
        ('modes = 1\njumps = ["a"]\ninitial = {a = 0.5}', "whole number"),
        ('modes = 1\njumps = ["a"]\ninitial = {a = "up"}', "only a spin"),
        ('spins = 2\njumps = ["Z0"]\ninitial = {s = [1]}', "there are 2 sites"),
        ('spins = 2\njumps = ["Z0"]\ninitial = {s = 1, s0 = 0}', "given twice"),
        ('modes = 1\njumps = ["a"]\ninitial = {a = 3}\ntruncate = 3', "only 3 levels"),
        ('modes = ["a", "b"]\njumps = ["a", "b"]\ntruncate = {a = 3}', "no number of levels for b"),
        ('modes = 3\njumps = ["each(k, 0, 2, a[k])"]\ntruncate = 7', "dimension 343"),
        ('modes = 1\njumps = ["a"]\n[values]\ntruncate = 3', "top of the file"),
    ],
)
def test_refused_files(saved, text, message):
    with pytest.raises(sq.QplexError, match=message):
        sq.read_model(saved(text))


@pytest.mark.parametrize("more", ["", "truncate = 2\n"])
def test_the_lowering_operator_lowers_sigma_z(derive, more):
    text = 'spins = 1\njumps = ["sigma_-"]\ninitial = {s = "up"}\n[observables]\nz = "sigma_z"'
    data = derive(more + text, "--json")
    assert data["steady_observables"]["z"]["matrix"] == [["-1"]]
    assert_equal(sp.S(data["observables"]["z"]["matrix"][0][0]), sp.S("2*exp(-t) - 1"))


def test_each_gives_separate_jumps_and_observables(saved):
    text = """fermions = 2
jumps = ["each(k, 0, 1, c[k])", "c[0]†"]
rates = [2, 1]
initial = {c = [0, 1]}
observables = {n = "each(k, 0, 1, num(c[k]))"}
"""
    model = pickle.loads(pickle.dumps(sq.read_model(saved(text))))
    t, master = model.time, model.master_equation
    found = {name: master.expectation(x, t, model.initial) for name, x in model.observables.items()}
    assert_equal(found["n_0"], (1 - sp.exp(-3 * t)) / 3)
    assert_equal(found["n_1"], sp.exp(-2 * t))
    assert model.generator is None and "MasterEquation" in repr(model)


def test_a_truncated_model_against_qutip(derive):
    qutip = pytest.importorskip("qutip")
    text = """modes = ["a"]
spins = ["q"]
truncate = {a = 4}
hamiltonian = "a†^2 * a^2 + cos(t) * X[q] + (a† * q + h.c.)"
jumps = ["a"]
initial = {a = "coherent(i/2)", q = [0.6, 0.8]}
observables = {z = "Z[q]", x = "a + a†"}
values = {t = 1}
"""
    data = derive(text, "--json", "--numeric", "--only", "observables")
    a, q = qutip.destroy(4) & qutip.qeye(2), qutip.qeye(4) & qutip.sigmam()
    hamiltonian = [a.dag() ** 2 * a**2 + a.dag() * q + q.dag() * a, [q + q.dag(), lambda t: np.cos(t)]]
    start = qutip.coherent(4, 0.5j, method="analytic").unit() & qutip.Qobj([[0.8], [0.6]])
    state = qutip.mesolve(hamiltonian, start, [0, 1], [a], options={"atol": 1e-11, "rtol": 1e-10}).states[1]
    for name, operator in {"<z>": qutip.qeye(4) & qutip.sigmaz(), "<x>": a + a.dag()}.items():
        assert float(data["values"][name][0][0]) == pytest.approx(qutip.expect(operator, state), abs=1e-7)
    assert data["sites"] == ["a", "q"]
    assert "the mode a is cut off at 4 levels" in data["truncation"]["note"]
    assert data["truncation"]["top_level"][0]["is_negligible"] is False


def test_the_parametric_oscillator(derive):
    text = (ROOT / "examples/parametric_oscillator.toml").read_text(encoding="utf-8")
    lines = derive(text).splitlines()
    assert "steady ⟨squeezed⟩ = κ(1 + 2N)/(2ε + κ)" in lines
    assert "steady ⟨n⟩ may be unstable where κ ≤ 2ε" in lines
    assert "d⟨a⟩/dt = −(κ/2)⟨a⟩ + ε⟨a†⟩" in lines
    assert "d<a.dag() * a>/dt = (-kappa)*<a.dag() * a> + " in derive(text, "--full", "--only", "equations")
    data = derive(text.replace("0.3", "0.6"), "--json", "--only", "steady_state", "equations", status=1)
    assert data["equations"]["a * a"] == {"a * a": "-kappa", "a† * a": "2*epsilon", "1": "epsilon"}
    assert data["unstable"]["n"] == "kappa <= 2*epsilon"
    assert "no steady value" in data["out_of_reach"]["value of the steady <n>"]
    assert data["verdicts"]["proof"]["holds"] is True and data["frame"] is None


def test_the_chain_has_its_known_magnetisation(derive):
    data = derive((ROOT / "examples/spin_chain.toml").read_text(encoding="utf-8"), "--json")
    first, names = data["steady_observables"]["first"], {x: sp.Symbol(x) for x in ("Gamma", "gamma")}
    found = sp.S(first["matrix"][0][0], names).subs(
        {k: sp.S(x, names) for k, x in first["definitions"].items()}
    )
    Gamma, gamma = names.values()
    assert_equal(found, 1 - 16 / (Gamma**2 + 4 * 7 * Gamma * gamma + 16))
    assert data["observables"] == {}


def test_no_steady_value_is_an_answer_unless_it_is_named(derive):
    text = 'modes = 1\njumps = ["a†"]\ninitial = {a = 1}\n[observables]\nn = "num(a)"'
    data = derive(text, "--json")
    assert "grow" in data["no_steady_value"]["n"] and data["steady_observables"] == {}
    assert_equal(sp.S(data["observables"]["n"]["matrix"][0][0]), sp.S("2*exp(t) - 1"))
    assert "steady <n>" in derive(text, "--json", "--only", "steady_state", status=1)["out_of_reach"]


def test_several_steady_states_are_no_failure(derive):
    text = """modes = 1
spins = 2
hamiltonian = "sum(k, 0, 1, a† * s[k] + h.c.)"
jumps = ["a"]
initial = {a = 1}
observables = {n = "num(s[0])"}
"""
    assert "not unique" in derive(text, "--json")["no_steady_value"]["n"]


def test_an_open_hierarchy_is_named_with_its_remedy(derive, tmp_path, compiled):
    options = ("--only", "observables", "equations", "propagator", "--out", tmp_path / "out", "--no-pdf")
    missing = derive(KERR, "--json", *options, status=1)["out_of_reach"]
    assert "do not close" in missing["<n>"] and "do not close" in missing["equations"]
    assert len(missing) == 3 and all("truncate = 6" in reason for reason in missing.values())
    compiled(tmp_path / "out/report.tex")


def test_critical_and_claims_need_a_truncation(saved, tmp_path, capsys):
    (tmp_path / "a.tex").write_text(r"\begin{equation}\label{n} n = 0\end{equation}")
    claim = '[[claim]]\nlabel = "n"\nmodel = "model.toml"\nquantity = "steady_state"\nobservable = "n"'
    (tmp_path / "c.toml").write_text(claim)
    check = ["check", str(tmp_path / "a.tex"), "--claims", str(tmp_path / "c.toml")]
    text = (
        'spins = 1\njumps = ["s / sqrt(tau)"]\nparameters = {tau = "positive"}\nobservables = {n = "num(s)"}'
    )
    for arguments in (["critical", saved(text)], check):
        assert main(arguments) == 2
        assert "Give it the key truncate" in capsys.readouterr().err
    saved("truncate = 2\n" + text)
    assert main(check) == 0


def test_a_claim_about_the_unitary_of_a_truncated_model(saved, tmp_path):
    saved('spins = 1\ntruncate = 2\nhamiltonian = "sigma_+ * sigma_-"')
    (tmp_path / "c.toml").write_text('[[claim]]\nlabel = "u"\nmodel = "model.toml"\nquantity = "unitary"')
    matrix = r"\begin{pmatrix} e^{-it} & 0 \\ 0 & 1 \end{pmatrix}"
    (tmp_path / "a.tex").write_text(rf"\begin{{equation}}\label{{u}} U = {matrix}\end{{equation}}")
    assert main(["check", str(tmp_path / "a.tex"), "--claims", str(tmp_path / "c.toml")]) == 0
