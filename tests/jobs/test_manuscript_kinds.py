"""Ways of writing that manuscripts use, and that are easily passed over or misread."""

import json

import pytest
import sympy as sp
from support import ONE, X, Y, Z, kron, tex

import symbolic_qplex as sq

RIGHT, WRONG = tex(r"\[ [[0,1;1,0]]^2 = [[1,0;0,1]] \]"), tex(r"\[ [[0,1;1,0]]^2 = [[1,0;0,5]] \]")
ATOM = """
[models.atom]
hamiltonian = "Omega/2*X"
jumps = ["sqrt(g)*|0><1|"]
parameters = { Omega = "real", g = "positive" }
[[claim]]
label = "eq"
model = "atom"
"""
FLIPS = """
[models.flips]
kraus = ["sqrt(1-p)*I", "sqrt(p)*X"]
parameters = { p = "positive" }
[[claim]]
model = "flips"
quantity = "kraus"
"""
KEEP, FLIP = r"\sqrt{1-p}[[1,0;0,1]]", r"\sqrt{p}[[0,1;1,0]]"


def statuses(found, key="chains"):
    return [each["status"] for each in found[key]]


@pytest.mark.parametrize(
    "text",
    [
        "\\input first\n\n\\input second\n\n\\input first",
        r"\input first\input second\relax\input first.tex",
        "\\input first%\n{\\input second}\\input first and some more words",
        r'\def\name{second}\input "first" \input \name\input first',
    ],
)
def test_inputs_without_braces(reviewed, tmp_path, text):
    (tmp_path / "first.tex").write_text(RIGHT)
    (tmp_path / "second.tex").write_text(WRONG)
    found = reviewed(text)
    assert (statuses(found), found["problems"]) == (["proved", "refuted", "proved"], [])


@pytest.mark.parametrize(
    "preamble",
    [
        r"\renewcommand\small{\@setfontsize\small\@ixpt{11}\abovedisplayskip 8pt}\small",
        r"\newcommand{\HUGE}{\@setfontsize\HUGE{38}{47}}\HUGE",
        r"\def\Large{\@setsize\Large{18pt}\xivpt\@xivpt}\Large",
    ],
)
def test_sizes_of_a_class_file(reviewed, preamble):
    found = reviewed(preamble + RIGHT.replace("=", r"= \small"))
    assert (statuses(found), found["problems"]) == (["proved"], [])


@pytest.mark.parametrize(
    ("text", "anchor", "status"),
    [
        (rf"The set $K_0 = {KEEP}$, for no flip, and $K_1 = {FLIP}$.", 'after = "set"', "proved"),
        (rf"The set $A = {KEEP}$ and $B = {FLIP}$.", 'after = "set"', "proved"),
        (rf"The set $K_0 = {KEEP}$ and $K_1 = \sqrt p\sigma_x$.", 'after = "set"', "proved"),
        (rf"\[K_0 = {KEEP}\] and \[K_1 = {FLIP} \label{{k}}\]", 'label = "k"', "proved"),
        (f"$K_0 = {KEEP}$ and\n$K_1 = {FLIP}$. Others have $K_0 = {FLIP}$.", "line = 1", "proved"),
        (rf"The set \[K_0 = {KEEP}, K_1 = {FLIP}\] with $K_B = 1$.", 'after = "set"', "proved"),
        (rf"The set ${KEEP}$, ${FLIP}$.", 'after = "set"', "proved"),
        (r"The set $A = \sqrt{1-p} I$, and $B = \sqrt p X$.", 'after = "set"', "proved"),
        (rf"The set $K_0 = {KEEP}$ and $K_1 = 2{FLIP}$.", 'after = "set"', "refuted"),
        (rf"The set \[K_0 = {KEEP}\] is all.", 'after = "set"', "refuted"),
        (rf"The set $A = {KEEP}$, if nothing happens, or else $B = {FLIP}$.", 'after = "set"', "undecided"),
        (rf"The set $K_0 = {KEEP}$, $K_1 = {FLIP}$ and $K_2 = {FLIP}$.", 'after = "set"', "undecided"),
    ],
)
def test_a_kraus_set_in_several_formulas(reviewed, text, anchor, status):
    found = reviewed(tex(text), FLIPS + anchor)
    assert statuses(found, "claims") == [status], found["claims"]


@pytest.mark.parametrize(
    ("right", "status"),
    [
        (r"-g\rho_{11} + \left(\frac{i\Omega}{2}\rho_{10} + \text{c.c.}\right)", "proved"),
        (r"-g\rho_{11} - \frac{i\Omega}{2}(\rho_{01} - {\rm c.\,c.})", "proved"),
        (r"-g\rho_{11} + \frac{\Omega}{2}[i\rho_{10} + H.c.]", "proved"),
        (r"-g\rho_{11} + \frac{i\Omega}{2}(\rho_{01} - c.c.)", "refuted"),
        (r"-g\rho_{11} + \frac{i\Omega}{2}\rho_{10} + \mathrm{c.c.}", "undecided"),
        (r"-g\rho_{11} - \Omega\, Im(\rho_{10})", "proved"),
    ],
)
def test_conjugates_in_an_equation_of_motion(reviewed, right, status):
    found = reviewed(rf"\[ \dot\rho_{{11}} = {right} \label{{eq}} \]", ATOM)
    assert statuses(found, "claims") == [status], found["claims"]


@pytest.mark.parametrize(
    ("left", "name"),
    [(r"\dot\rho_{bb}", "rho_bb"), (r"\frac{d\rho_{bb}}{dt}", "rho_bb"), (r"\frac{dN}{dt}", "N")],
)
def test_advice_on_an_unknown_can_be_followed(reviewed, left, name):
    text = rf"\[ {left} = -g\rho_{{11}} + \frac{{i\Omega}}{{2}}(\rho_{{10}} - \rho_{{01}}) \label{{eq}} \]"
    [claim] = reviewed(text, ATOM)["claims"]
    advice = f'where = {{ {name} = "|1><1|" }}'
    assert (claim["status"], advice in claim["diagnosis"]) == ("undecided", True)
    assert statuses(reviewed(text, ATOM + advice), "claims") == ["proved"]


@pytest.mark.parametrize(("value", "status"), [("g/(g + h)", "proved"), ("g/(g + 2h)", "refuted")])
@pytest.mark.parametrize("name", [r"n^{\ast}", r"n^\star_0", "g^*"])
def test_a_star_that_marks_a_steady_value(reviewed, name, value, status):
    claims = ATOM.replace('hamiltonian = "Omega/2*X"', "").replace('|"]', '|", "sqrt(h)*|1><0|"]')
    claims = claims.replace('Omega = "real"', 'h = "positive"') + 'quantity = "steady_state"'
    text = rf"We find ${name} = {value}$. So \[ \rho = [[{name},0;0,1-{name}]] \label{{eq}} \]"
    assert statuses(reviewed(tex(text), claims), "claims") == [status]


z = sp.Symbol("z", complex=True)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"\hat\sigma^{(A)}_y \otimes \hat\sigma^{(B)}_x", kron(Y, X)),
        (r"\sigma^z_1 \otimes I + I \otimes \sigma_2^x", kron(Z, ONE) + kron(ONE, X)),
        (r"\sigma_x^A \otimes \sigma_z^B", kron(X, Z)),
        (r"X^{(0)} \otimes I^{(1)} \otimes (Y^{(2)} + Z^{(2)})", kron(X, ONE, Y + Z)),
        (r"\sigma_x \otimes \sigma_z^2", kron(X, ONE)),
        (r"[[Im[z], Re\left(z\right)]]", sp.Matrix([[sp.im(z), sp.re(z)]])),
        (r"[[\Re e(z), \mathcal{I}m\{z\}]]", sp.Matrix([[sp.re(z), sp.im(z)]])),
        (r"[[Re^{2}, 0]]", sp.Matrix([[sp.Symbol("R") * sp.exp(2), 0]])),
        (r"\begin{Bmatrix} 1 & 0 \\ 0 & -1 \end{Bmatrix}", Z),
    ],
)
def test_readings_without_a_warning(text, value):
    assert sq.read_latex(tex(text), [z]) == value


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"\left\{\begin{array}{ccc} 1 & 2 & 3 \\ 2 & 1 & 2 \end{array}\right\}", "6j"),
        (r"\begin{Bmatrix} a & b & c \\ d & f & g \\ h & j & k \end{Bmatrix}", "9j"),
        (r"[[l,1,l';-m,q,m']]", "3j"),
        (r"[[Re\,z, 0]]", "product of two letters"),
        (r"\sigma_x^{(1)} \sigma_z^{(2)}", "may be an operator"),
        (r"\sigma_x^{(1)} \otimes \sigma_z^{(3)}", "their labels"),
        (r"w [[1,0;0,-1]] + [[0,g;0,0]] + h.c.", "all terms before it"),
    ],
)
def test_readings_with_a_warning(text, words):
    with pytest.warns(sq.QplexWarning, match=words):
        sq.read_latex(tex(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"\sigma_x^{(1)} \otimes \sigma_x^{(2)} + \sigma_x^{(2)} \otimes \sigma_x^{(3)}", "tensor product"),
        (r"\sqrt{[[0,1;0,0]]}", "no square root"),
        (r"2 (c.c.)", "not"),
    ],
)
def test_refused_readings(text, words):
    with pytest.raises(sq.QplexError, match=words):
        sq.read_latex(tex(text))


def outcome(reviewed, text, claims):
    """The statuses, and all that is said of them."""
    found = reviewed(text, claims)
    assert not found["problems"]
    verdicts = found["claims" if claims else "chains"]
    return [each["status"] for each in verdicts], " ".join(each["diagnosis"] for each in verdicts)


def test_the_shared_cases(reviewed, shared, tmp_path):
    """What a case expects is in words: statuses, and perhaps a lesser outcome that will do."""
    for case in json.loads((shared / "manuscript-cases.json").read_text()):
        expected, claims = case["expected"].removeprefix("claim "), case.get("claims", "")
        if case.get("read"):
            notes = []
            value = sq.read_latex(case["tex"], notes=notes)
            is_warned = "warning" in expected and any(": warning: " in note for note in notes)
            assert is_warned or expected.replace(" ", "").startswith(str(value).replace(" ", "")), case
            continue
        for name, text in case.get("files", {}).items():
            (tmp_path / name).write_text(text)
        found, words = outcome(reviewed, case["tex"], claims)
        wanted = [
            x for x in expected.partition(" (")[0].split(", ") if x in ("proved", "refuted", "undecided")
        ]
        is_hinted = "hint that it " in expected and expected.partition("hint that it ")[2] in words
        assert found == wanted or (found == ["undecided"] and (is_hinted or "at least" in expected)), case
        if "advice to give" in expected:
            assert expected.partition("advice to give ")[2].partition(",")[0] in words
        if "control" in case:
            assert outcome(reviewed, case["control"], claims)[0] == ["proved"], case
