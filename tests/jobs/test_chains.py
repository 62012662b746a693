import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import tex

from symbolic_qplex.cli import main

FLIP, SIGN, ONE = "[[0,1;1,0]]", "[[1,0;0,-1]]", "[[1,0;0,1]]"
ROTATION = r"[[\cos\theta,-\sin\theta;\sin\theta,\cos\theta]]"


def steps(reviewed, text):
    return reviewed(tex(text if "$" in text or r"\[" in text else rf"\begin{{align}}{text}\end{{align}}"))[
        "chains"
    ]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (f"{FLIP}{FLIP} = {ONE} = I", 2),
        (rf"A &= {FLIP}{SIGN} \\ &= [[0,-1;1,0]] \\ &= -iY", 2),
        (rf"{ROTATION}^2 = [[\cos 2\theta,-\sin 2\theta;\sin 2\theta,\cos 2\theta]]", 1),
        (rf"{ROTATION}^\dagger {ROTATION} = \mathbb{{1}}", 1),
        (r"[[z;1]] [[z^*,1]] = [[|z|^2,z;\overline{z},1]]", 1),
        (rf"$H = \frac1{{\sqrt2}}[[1,1;1,-1]]$, so \[ H {FLIP} H = {SIGN}, \quad H\ket0 = \ket+ \]", 2),
        (rf"\[ R(\theta) = {ROTATION} \] Then \[ R(\pi/2) = [[0,-1;1,0]], \quad R(a) R(b) = R(a+b) \]", 2),
        (r"e^{-i\theta\sigma_z/2} = [[e^{-i\theta/2},0;0,e^{i\theta/2}]]", 1),
        (r"[[c,s]] [[c;s]] [[1,0]] = [[1,0]], \text{ where } c = \cos x, s = \sin x", 1),
        (r"Let $\omega = e^{2\pi i/3}$. Then \[ [[\omega,0;0,1]]^3 = [[1,0;0,1]] \]", 1),
        (rf"{FLIP} [[1;\pm 1]] = \pm [[1;\pm 1]]", 1),
        (rf"[{FLIP}, {SIGN}] = -2i\sigma_y, \qquad \{{X, Z\}} = 0", 2),
        (rf"P &= {FLIP} & Q &= {SIGN} \\ -P &= [[0,-1;-1,0]] & PQ &= [[0,-1;1,0]]", 2),
        (rf"\frac{{d}}{{d\theta}} {ROTATION} = [[0,-1;1,0]] {ROTATION}", 1),
        (rf"2 \begin{{array}}{{cc}} & {FLIP} \\ - & {SIGN} \end{{array}} = [[-2,2;2,2]]", 1),
        (r"\noindent \begin{pmatrix} 1, & 2,\; & 3 \end{pmatrix} \marginnote{so} = [[1,1+1,3]]", 1),
        (r"[[\omega^0,\omega^1]] = [[1,i]], \text{ where } \omega = i", 1),
        (rf"{FLIP}^2 = 1", 1),
        (rf"2{FLIP}{SIGN} &= \frac12 \\ & [[0,-4;4,0]] \\ &= [[0,-2;2,0]]", 2),
        (rf"i{FLIP} &= -i \\ & [[0,-1;-1,0]] = [[0,i;i,0]]", 2),
        (r"[[4,0;0,9]]^{-1/2} = \frac16 [[3,0;0,2]], \quad \sqrt{[[1,2;0,1]]} = [[1,1;0,1]]", 2),
        (rf"\sqrt{{{FLIP}}} = \frac12 [[1+i,1-i;1-i,1+i]]", 1),
        (r"\sqrt{[[p,0;0,1-p]]} = [[\sqrt p,0;0,\sqrt{1-p}]]", 1),
        (r"[[0,z;0,0]] + \text{H.c.} = [[0,z;z^*,0]]", 1),
        (r"Let $q^\star = 1/3$. Then \[ [[q^\star,1-q^\star]] = \frac13 [[1,2]] \]", 1),
        (r"Let $z^* = a - ib$. Then \[ [[z;1]]^\dagger = [[z^*,1]] \]", 1),
        (rf"{FLIP} \oplus [[1,0;0,1]] = [[{FLIP},0;0,{ONE}]]", 1),
    ],
)
def test_true_steps_are_proved(reviewed, text, count):
    assert [step["status"] for step in steps(reviewed, text)] == ["proved"] * count


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{FLIP}{FLIP} = [[2,0;0,2]]", "a factor: the right side is 2 times"),
        (f"{FLIP}{SIGN} = [[0,-i;i,0]]", "a global phase: the right side is I times"),
        (f"{SIGN}{FLIP}{SIGN} = {FLIP}", "a sign"),
        ("[[1,2;3,4]]^2 = [[7,10;15,23]]", "one entry, (2, 2): 22 on the left, 23 on the right"),
        (f"{ONE}[[1,2;3,4]] = [[1,3;2,4]]", "transpose"),
        (rf"{ROTATION}^2 = [[\cos 2\theta,-\sin\theta;\sin 2\theta,\cos 2\theta]]", "one entry, (1, 2)"),
        (f"{SIGN}[[a,b;c,d]]{SIGN} = [[a,-b;c,d]]", "one entry, (2, 1)"),
        (f"[[a,b;c,d]]{FLIP} = [[b,a;c,d]]", "2 entries"),
        (r"[[z;1]] [[z^*,1]] = [[|z|^2,z;z,1]]", "one entry, (2, 1)"),
        (r"$A = [[1,1;0,1]]$ and \[ A^3 = [[1,4;0,1]] \]", "With A as at a.tex:1"),
        (r"For a qubit, \[ XY = -iZ \]", "a sign"),
        (r"\frac1{\sqrt2}[[1;1]] = [[0.717;0.607]]", "2 entries"),
        (r"[[1-p,0;0,p]]^2 = [[1-2p,0;0,p^2]]", "one entry"),
        (r"Work in $\mathbb{Z}/5$.\par Now \[ [[2,0;0,1]]^{-1} = [[4,0;0,1]] \]", "one entry"),
        ("[[1,1,0;0,1,1;1,0,1]] = [[1,1,0;0,1,1;1,0,4]]", "one entry"),
        (rf"[[1,1;0,1]]^2 = {ONE}", "2 on the left, 0 on the right"),
        (r"e^{-i\phi}[[\cos x + ik\sin x,0]] = e^{-i\phi}[[\cos 2x + ik\sin 2x,0]]", "one entry"),
        (rf"{FLIP}[[1,2,3;4,5,6]] = [[4,6;1,3]]", "without column 2 of the left"),
        (r"[[2,1;1,2]]^{1/2} = [[2,1;1,1]]", "entries"),
        (r"\sigma_z^1 \otimes \sigma_z^2 = \mathrm{diag}(1,1,-1,-1)", "2 entries"),
        (rf"\Omega {FLIP}{FLIP} = \Omega {SIGN}", "one entry"),
        (r"A variance: \[ [[\sigma^2,0;0,1]]^2 = [[\sigma^4,0;0,2]] \]", "one entry"),
    ],
)
def test_misprints_are_refuted(reviewed, text, words):
    [step] = steps(reviewed, text)
    assert (step["status"], words in step["diagnosis"]) == ("refuted", True), step


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[[1,2;3,4]][[x;y]] = [[5;6]]", "an equation for x, y"),
        (f"{SIGN}[[a;b]] = [[a;b]]", "to be solved"),
        ("[[a;-b]] = -[[a;b]]", "to be solved"),
        (f"{SIGN}[[a,b;c,d]] = [[a,b;c,d]]{SIGN}", "to be solved"),
        (rf"[[a,b;-b^*,a^*]][[a^*,-b;b^*,a]] = {ONE}", "side condition"),
        (r"[[x,y;y,-x]]^3 = [[x,y;y,-x]]^{-1}", "to be solved"),
        (r"[[1-z^2;x]] = [[x^2+y^2;x]] + y z [[0;0]]", "side condition"),
        (r"[[\omega^4,0;0,1]] = [[\omega,0;0,1]]", "side condition"),
        (r"[[e^{2\pi i n},\cos n]] = [[1,\cos n]]", "side condition"),
        ("[[1,1;1,1]]^2 = [[0,0;0,0]]", "modulo 2"),
        (r"\ket0 \cdot \ket+ = \ket{0+}", "one side is read as a number"),
        (rf"For the parity checks, \[ [[1,1;0,1]]^2 = {ONE} \]", "modulo 2"),
        (rf"\[ x \in \mathbb{{F}}_2 \] \par \[ [[1,1;0,1]]^2 = {ONE} \]", "modulo 2"),
        (rf"$A = {FLIP}$ \section{{Next}} \[ A^2 = {SIGN} \]", "may no longer be that"),
        (rf"$A = {FLIP}$, and for a qubit \[ A = ZXZ \]", "a new value"),
        (rf"$A = {FLIP}$ and \[ B A = {SIGN} \]", "B may be a matrix that is not defined"),
        (rf"$A = {FLIP}$ and \[ A [[1;2;3]] = A^2 \ket0 \]", "not read"),
        (rf"$A = [[0,1;1]]$ and \[ A^2 = {ONE} \]", "rests on A, which is not read"),
        (r"For a qubit, \[ XZ + ZX = 2 \]", "multiple of the identity"),
        (r"[[a,b;c,d]][[1;0]] = [[a;c']]", "holds with c for c'"),
        (r"[[2x,0;0,y]]^T = [[2x,0;0,y q]]", "holds with 1 for q"),
        (rf"{SIGN}[[x;y]] = [[x;-y;1]]", "another sense"),
        ("[[1,2;2,4;3,5]] = [[1,2;3,5]]", "another sense"),
        (r"\sqrt{[[5,4;4,5]]} = [[1,2;2,1]]", "different square roots"),
        (rf"\sqrt{{{SIGN}}} = [[1,0;0,2i]]", "principal"),
        (r"[[j_1,j_2,j_3;m_1,m_2,m_3]] = [[j_2,j_3,j_1;m_2,m_3,m_1]]", "3j symbol"),
        (r"The 3-$j$ symbols obey \[ [[1,2,3;0,1,-1]] = [[1,2,3;0,-1,1]] \]", "3j symbols"),
        (r"\sigma_x^{(1)} \otimes \sigma_z^{(2)} = \sigma_z^{(2)} \otimes \sigma_x^{(1)}", "their labels"),
        (r"[[2,1;1,2]]^2 = [[2,1;1,2]] \pmod 3", "pmod"),
        (r"Over $\mathbb{F}_3$, \[ [[2,1;1,2]]^2 = [[2,1;1,2]] \]", "the text near it"),
        (rf"Up to a phase, \[ {FLIP}{SIGN} = [[0,-i;i,0]] \]", "Up to"),
        (rf"{FLIP}{SIGN} = [[0,-i;i,0]] \text{{ projectively}}", "projectively"),
        (rf"{FLIP}{SIGN} \overset{{?}}{{=}} {SIGN}{FLIP}", "marked with '?'"),
        ("[[A,0;0,1]][[B,0;0,1]] = [[BA,0;0,1]]", "may be operators"),
        ("[[0,X;X,0]]^2 = [[I,0;0,I]]", "blocks"),
        (r"[[\sin x/2,0]] = [[\sin\frac x2,0]]", "doubtful"),
        (r"\frac1{\sqrt2}[[1;1]] = [[0.707;0.707]]", "digits"),
        (r"[[1,\epsilon;\epsilon,1]]^2 = [[1,2\epsilon;2\epsilon,1]]", "side condition"),
        (rf"{ROTATION} = [[1,-\theta;\theta,1]]", "expansion"),
        (r"[[x,y;y,-x]]^\dagger = [[x,y;y,-x]]", "if x, y are real"),
        (r"S\left([[1;0]]\right) = [[5;7]]", "an equation for S"),
        (f"[[1,2;3,4]] X = {ONE}", "does not speak of qubits"),
        (rf"{FLIP}{FLIP} = {FLIP} \\ & {FLIP}", "further factor"),
        (f"{FLIP} = [[1,0,0;0,0,1;0,1,0]]", "another sense"),
        (r"[[1,\dots]] = [[1,2]]", "not read"),
        (rf"\gamma^0 {FLIP} = {SIGN}", "may be a component"),
        ("[[1,1,0;0,1,1;1,0,1]] = [[1,0,1;0,1,1;0,2,-2]]", "a transformation"),
        (r"Work in $\mathbb{Z}/5$.\par Now \[ [[2,0;0,1]]^{-1} = [[3,0;0,1]] \]", "modulo 5"),
        (r"Take $\mathrm{GF}(3)$.\par Now \[ [[2,1;1,2]]^2 = [[2,1;1,2]] \]", "modulo 3"),
        (rf"\Lambda {FLIP} = {SIGN} \Lambda", "may be no number"),
        (rf"\Gamma {FLIP} \Gamma = \Gamma {FLIP}", "may be no number"),
        (rf"{FLIP}[[a;b]] = [[a;b]] \Rightarrow a = b", "to be solved"),
        (r"$A = [[1,1;0,1]]$. In the other case \[ -A = [[1,1;0,1]] \]", "a new value"),
        (r"$W = [[1,2;0,1]]$. Now set \[ \frac1{\sqrt2} W = [[0,1;1,0]] \]", "a new value"),
        (r"For Dirac spinors, $C = [[0,\sigma^2;\sigma^2,0]]$ and \[ C^T = -C \]", "blocks"),
        (
            r"With $x = 0$ we saw this. In general \[ [[\sin x,1]] = [[-\sin x,1]] \]",
            "only with the value of x",
        ),
    ],
)
def test_what_may_be_meant_is_undecided(reviewed, text, words):
    [step] = steps(reviewed, text)
    assert (step["status"], words in step["diagnosis"]) == ("undecided", True), step


@pytest.mark.parametrize(
    "text",
    [
        rf"A = {FLIP}, \quad A = {SIGN}",
        rf"{FLIP} \ne {SIGN}, {FLIP} \approx {SIGN}, {FLIP} \to {SIGN}",
        rf"{FLIP} \not= {SIGN}, {FLIP} \sim {SIGN}",
        rf"U V = {FLIP}",
        r"Z = X + iY",
        r"\mathbf{u} \cdot \mathbf{n} = 0, \quad (\mathbf{v}, A\mathbf{w}) = (A\mathbf{v}, \mathbf{w})",
        rf"A = {FLIP}, \quad \det(A - [[1,2,3]]) = 0",
        rf"\det {FLIP} = 5",
    ],
)
def test_what_is_no_step_between_known_matrices(reviewed, text):
    assert steps(reviewed, text) == []


def test_two_columns_of_chains_are_not_mixed_up(reviewed):
    text = rf"A &= {FLIP}^3 & B &= {SIGN}^3 \\ &= {FLIP} & &= {SIGN}"
    assert {step["status"] for step in steps(reviewed, text)} == {"undecided"}


def test_only_strict_changes_the_status_and_the_refuted_comes_first(reviewed, capsys):
    text = tex(f"$[[1/2,1;1/2,0]] [[x;y]] = [[1;0]]$\n\n${FLIP}^2 = {FLIP}$ $[[\\dots]]$ ${FLIP}^2 = I$")
    assert [reviewed(text, "", *options)["status"] for options in ([], ["--strict"])] == [0, 1]
    assert set(reviewed(text)["chains"][0]) == {"place", "status", "diagnosis"}
    main(["check", "a.tex"])
    lines = capsys.readouterr().out.splitlines()
    assert [line.split(": ")[1][:9] for line in lines[:3]] == ["refuted", "undecided", "a matrix "]
    assert lines[-1] == "6 matrices, 1 not read (1 schematic); equations: 1 proved, 1 refuted, 1 undecided"


def test_a_slow_formula_stalls_nothing_else(reviewed):
    names = [f"a_{{{k}}}" for k in range(64)]
    large = "[[" + ";".join(",".join(names[k : k + 8]) for k in range(0, 64, 8)) + "]]"
    found = steps(reviewed, rf"{large}^{{-1}} = {large}, \quad {FLIP}^2 = {ONE}")
    assert [step["status"] for step in found] == ["undecided", "proved"]


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 10**6), st.booleans())
def test_products_agree_with_numpy(reviewed, seed, is_spoilt):
    rng = np.random.default_rng(seed)
    a, b = rng.integers(-4, 5, (2, 2, 2)) + 1j * rng.integers(-2, 3, (2, 2, 2))
    form, result = [
        ("{} {}", a @ b),
        (r"{} \otimes {}", np.kron(a, b)),
        (r"{}^\dagger {}^T", a.conj().T @ b.T),
        ("[{}, {}]", a @ b - b @ a),
    ][seed % 4]
    result[tuple(rng.integers(0, 2, 2))] += is_spoilt * 1j

    def printed(matrix):
        return tex("[[" + ";".join(",".join(f"{x.real:g}{x.imag:+g}i" for x in row) for row in matrix) + "]]")

    [step] = steps(reviewed, f"${form.format(printed(a), printed(b))} = {printed(result)}$")
    assert step["status"] == ("refuted" if is_spoilt else "proved")
