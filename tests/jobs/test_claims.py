"""Claims about what authors print. The formulas are those of textbooks."""

import pytest
from support import tex

import symbolic_qplex as sq

MODELS = """
[models.damping]
kraus = ["[[1, 0], [0, sqrt(1 - p)]]", "sqrt(p) * |0><1|"]
parameters = { p = "positive" }
initial = "|+>"
[models.turn]
hamiltonian = "omega / 2 * Z"
parameters = { omega = "real" }
initial = "|+>"
[models.cnot]
unitary = "[[1,0,0,0],[0,1,0,0],[0,0,0,1],[0,0,1,0]]"
[models.atom]
hamiltonian = "Omega / 2 * X"
jumps = ["sqrt(gamma) * |0><1|"]
parameters = { Omega = "positive", gamma = "positive" }
initial = "|0>"
observables = { excited = "|1><1|" }
[models.decay]
jumps = ["|0><1|"]
rates = "gamma"
parameters = { gamma = "function" }
[[claim]]
label = "it"
"""
ROOT = r"\sqrt{1-p}"
BLOCH = (
    r"\dot x &= -\frac\gamma2 x \\ \dot y &= -\frac\gamma2 y - \Omega z \\"
    r"\dot z &= \Omega y + \gamma (1 - z)"
)
ENTRIES = (
    r"\frac{d\rho_{ee}}{dt} &= -\gamma\rho_{ee} + \frac{i\Omega}{2}(\rho_{eg} - \rho_{eg}^*) \\"
    r"i\partial_t \rho_{eg}(t) &= -\frac{i\gamma}2 \rho_{eg} + \frac\Omega2 (\rho_{gg} - \rho_{ee})"
)
POPULATION = (
    r"P(t) = \frac{\Omega^2}{2\Omega^2+\gamma^2}\left[1 - e^{-3\gamma t/4}\left(\cos\mu t + "
    r"\frac{3\gamma}{4\mu}\sin\mu t\right)\right], \quad \mu = \sqrt{\Omega^2 - \gamma^2/16}"
)
# The keys, the formula, and a change that makes it wrong.
TRUE = [
    ('equals = "(X + Z) / sqrt(2)"', r"H = \frac1{\sqrt2}[[1,1;1,-1]]", ("-1", "1")),
    ('equals = "exp(-i*a*Y)"; parameters = { a = "real" }', r"[[\cos a,-\sin a;\sin a,\cos a]]", ("-", "")),
    ('equals = "sin(2*x)"; parameters = { x = "real" }', r"f = 2\sin x\cos x", ("2", "")),
    ('equals = "(|00> + |11>) / sqrt(2)"', r"\ket\psi = \frac{\ket{00} + \ket{11}}{\sqrt2}", ("+", "-")),
    (
        'equals = "[[1, x + i*y], [x - i*y, 0]]"; parameters = { x = "real", y = "real" }; '
        'where = { z = "x + i*y" }',
        r"[[1,z;z^*,0]]",
        ("^*", ""),
    ),
    (
        'equals = "[[0, z], [conj(z), 0]]"; parameters = { z = "complex" }',
        r"[[0,z;\overline z,0]]",
        (r"\overline", ""),
    ),
    ('model = "turn"; quantity = "unitary"', r"U = [[1,0;0,e^{i\omega t}]]", ("i\\", "2i\\")),
    (
        'model = "turn"; quantity = "state"',
        r"|\psi\rangle = (|0\rangle + e^{i\omega t}|1\rangle)/\sqrt2",
        ("{i", "{2i"),
    ),
    (
        'model = "turn"; quantity = "state"; basis = "pauli"',
        r"r = [[\cos\omega t;\sin\omega t;0]]",
        ("0", "1"),
    ),
    (
        'model = "damping"; quantity = "kraus"',
        rf"K_0 = [[1,0;0,{ROOT}]], \quad K_1 = [[0,\sqrt p;0,0]]",
        (r"\sqrt p", "p"),
    ),
    (
        'model = "damping"; quantity = "kraus"',
        rf"A &= \frac1{{\sqrt2}}[[1,\sqrt p;0,{ROOT}]] \\ B &= \frac1{{\sqrt2}}[[1,-\sqrt p;0,{ROOT}]]",
        (r"-\sqrt p", r"\sqrt p"),
    ),
    (
        'model = "damping"; quantity = "choi"',
        rf"\frac12[[1,0,0,{ROOT};0,0,0,0;0,0,p,0;{ROOT},0,0,1-p]]",
        (",p,", ",2p,"),
    ),
    (
        'model = "damping"; quantity = "choi"',
        rf"[[1,0,0,{ROOT};0,0,0,0;0,0,p,0;{ROOT},0,0,1-p]]",
        (f"{ROOT};", "1;"),
    ),
    (
        'model = "damping"; basis = "pauli"',
        rf"[[1,0,0,0;0,{ROOT},0,0;0,0,{ROOT},0;p,0,0,1-p]]",
        (";p,", ";0,"),
    ),
    ('model = "damping"; quantity = "state"', rf"\rho = \frac12[[1+p,{ROOT};{ROOT},1-p]]", ("1+p", "1")),
    ('model = "atom"; quantity = "observable"', POPULATION, ("{3\\gamma}", "{\\gamma}")),
    (
        'model = "atom"; quantity = "steady_state"; observable = "excited"',
        r"\frac{\Omega^2}{2\Omega^2+\gamma^2}",
        ("{2", "{"),
    ),
    ('model = "atom"; quantity = "hamiltonian"', r"H = \frac\Omega2\sigma_x", ("_x", "_y")),
    ('model = "atom"', BLOCH, (r"\gamma (1", r"2\gamma (1")),
    ('model = "atom"', ENTRIES, ("^*", "")),
    (
        'model = "atom"',
        r"\frac{d}{dt}[[u;v;w]] = [[-\gamma/2,0,0;0,-\gamma/2,-\Omega;0,\Omega,-\gamma]][[u;v;w]]"
        r" + [[0;0;\gamma]]",
        (r"0;\gamma", "0;0"),
    ),
    (
        'model = "atom"; where = { n = "|1><1|", c = "Y" }',
        r"\dot n &= -\gamma n - \Omega c/2 \\ \dot c &= -\frac\gamma2 c - \Omega (1 - 2n)",
        ("2n", "n"),
    ),
    ('model = "decay"', r"\dot\rho_{11} = -\gamma(t) \rho_{11}", ("-", "")),
]


def claimed(reviewed, keys, formula):
    text = tex(rf"\begin{{align}}\label{{it}} {formula} \end{{align}}")
    data = reviewed(text, MODELS + keys.replace("; ", "\n"))
    return data["claims"][0] if "claims" in data else {"status": "invalid", "diagnosis": data["error"]}


@pytest.mark.parametrize(("keys", "formula", "change"), TRUE)
def test_the_right_formula_is_proved_and_a_wrong_one_refuted(reviewed, keys, formula, change):
    assert (found := claimed(reviewed, keys, formula))["status"] == "proved", found
    assert (found := claimed(reviewed, keys, formula.replace(*change, 1)))["status"] == "refuted", found


@pytest.mark.parametrize(
    ("keys", "formula", "words"),
    [
        ('model = "damping"', rf"[[1,0,0,0;0,{ROOT},0,0;0,0,{ROOT},0;p,0,0,1-p]]", 'write basis = "pauli"'),
        (
            'model = "damping"; basis = "pauli"',
            rf"[[1,0,0,0;0,{ROOT},0,0;0,0,{ROOT},0;-p,0,0,1-p]]",
            "north pole",
        ),
        (
            'model = "damping"; basis = "pauli"',
            rf"[[1,0,0,p;0,{ROOT},0,0;0,0,{ROOT},0;0,0,0,1-p]]",
            "basis 'columns'",
        ),
        (
            'model = "damping"; quantity = "choi"',
            rf"[[1,0,0,{ROOT};0,p,0,0;0,0,0,0;{ROOT},0,0,1-p]]",
            "output first",
        ),
        ('model = "damping"; quantity = "state"', rf"\frac12[[1-p,{ROOT};{ROOT},1+p]]", "excited one first"),
        ('model = "cnot"; quantity = "unitary"', "[[1,0,0,0;0,0,0,1;0,0,1,0;0,1,0,0]]", "as in Qiskit"),
        ('model = "atom"; quantity = "observable"', r"\frac{\Omega^2}{2\Omega^2+\gamma^2}", "steady state"),
        ('model = "atom"', BLOCH.replace("(1 - z)", "(-1 - z)"), "excited one first"),
        (
            'model = "atom"; quantity = "hamiltonian"',
            r"\frac12[[0,\Omega(t);\Omega(t),0]]",
            "no parameter Omega(t)",
        ),
        ('equals = "[[sin(x)/2]]"; parameters = { x = "real" }', r"[[\sin x/2]]", "doubtful reading"),
        ('equals = "[1, 1]/sqrt(2)"', "[[0.7071;0.7071]]", "digits"),
    ],
)
def test_another_convention_or_a_doubt_is_named(reviewed, keys, formula, words):
    found = claimed(reviewed, keys, formula)
    assert (found["status"], words in found["diagnosis"], found["corrected"]) == ("undecided", True, ""), (
        found
    )


def test_a_wrong_equation_is_corrected_in_its_own_unknowns(reviewed):
    found = claimed(reviewed, 'model = "atom"', BLOCH.replace(r"\Omega y", r"2\Omega y"))
    assert "equation 3" in found["diagnosis"]
    assert sq.compare(sq.read_latex(found["corrected"]), sq.read_latex(r"\Omega y + \gamma - \gamma z")).equal


@pytest.mark.parametrize("basis", [None, "pauli", "rows", "wigner"])
@pytest.mark.parametrize("dim", [2, 3])
def test_our_own_systems_are_proved(reviewed, tmp_path, basis, dim):
    model = f'dims = [{dim}]\nhamiltonian = "g * (|0><1| + |1><0|)"\njumps = ["|0><1|"]\n'
    model += 'parameters = { g = "real" }'
    generator = sq.read_model(sq.latex.write(tmp_path / "m.toml", model)).generator
    text = "% qplex: it\n" + sq.latex.system(generator, basis=basis)
    claim = '[[claim]]\ntag = "it"\nmodel = "m.toml"\n' + (f'basis = "{basis}"' if basis else "")
    assert (found := reviewed(text, claim)["claims"][0])["status"] == "proved", found
    labelled = "% qplex: it\n" + sq.latex.equation(generator, "L", basis=basis)
    assert (found := reviewed(labelled, claim)["claims"][0])["status"] == "proved", found


@pytest.mark.parametrize("anchor", ['tag = "it"', 'after = "decays as"', "line = 3"])
def test_a_scalar_is_found_by_each_anchor(reviewed, anchor):
    text = tex("$A = [[1,0]]$ It decays as\n% qplex: it\n\\[ P = e^{-2t} \\]\n$B = [[1,0]]$")
    assert reviewed(text, f'[[claim]]\n{anchor}\nequals = "exp(-2*t)"')["claims"][0]["status"] == "proved"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('equals = "X"; quantity = "state"', "not with equals"),
        ('equals = "a * X"', "'a' is not declared"),
        ('model = "atom"; basis = "paul"', "Did you mean 'pauli'"),
        ('model = "atom"; observable = "exited"', "Did you mean 'excited'"),
        ('model = "atom"; parameters = { a = "real" }', "goes with equals"),
        ('model = "damping"; quantity = "unitary"', "not unitary"),
        ('model = "turn"; quantity = "observable"', "no [observables]"),
    ],
)
def test_bad_keys(reviewed, keys, words):
    found = claimed(reviewed, keys, "[[1,0;0,1]]")
    assert (found["status"], words in found["diagnosis"]) == ("invalid", True), found
