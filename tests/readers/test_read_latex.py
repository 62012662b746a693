import json

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import LOWER, Omega, R, X, Y, Z, assert_equal, gamma, t, tau, tex, theta
from sympy import I, cos, exp, pi, sin, sqrt

import symbolic_qplex as sq
from symbolic_qplex import latex, testing
from symbolic_qplex.readers.latex.reading import ReadingWarning

a, b, p, x, omega, gamma_1 = sp.symbols("a b p x omega gamma_1")
M = sp.Matrix


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\frac12 + \frac 1 3 + \tfrac{1}{6}x", R(5, 6) + x / 6),
        (r"\frac123", R(3, 2)),
        (r"\sqrt3x + \sqrt[3]{8}", sqrt(3) * x + 2),
        (r"e^{-t/2\tau} + \mathrm{e}^{i\pi} + {\rm e}^{\imath x}", exp(-t / 2 / tau) - 1 + exp(I * x)),
        (r"2\cos^2(\omega t/2) \cos\frac{\pi}{8}", 2 * cos(omega * t / 2) ** 2 * cos(pi / 8)),
        (r"\gamma(1-p) + e^{-t}\cos(t) + \sin t\cos t", gamma * (1 - p) + exp(-t) * cos(t) + sin(t) * cos(t)),
        (r"\sin 2\theta \, e^{x} + \cos\omega t", sin(2 * theta) * exp(x) + cos(omega * t)),
        (r"\gamma_1^2 + \gamma^2_{1} − θ", 2 * gamma_1**2 - theta),
        (r"0.1 \times 10^{-2} \cdot \left| -3 \right|.", R(3, 1000)),
        (r"\exp\left[-\Bigl(x\Bigr)\right] % a comment", exp(-x)),
        (r"\def\half#1{\frac{#1}{2}}\newcommand\g[2][3]{#1#2} \half{\g x} + \g[5]{x}", 13 * x / 2),
        (
            r"$$ S = \begin{pmatrix*}[r] 1 & \phantom{-}2 \\[2pt] \hline \cdot & \\ \end{pmatrix*}, $$",
            M([[1, 2], [0, 0]]),
        ),
        (r"\left(\begin{array}{c|c} 1 & -1 \\ i & x \end{array}\right)", M([[1, -1], [I, x]])),
        (r"\bigl(\begin{smallmatrix} 1 & 2 \end{smallmatrix}\bigr)^T / 2", M([R(1, 2), 1])),
        (r"\begin{bsmallmatrix} 1 & 2 \end{bsmallmatrix}^\top", M([1, 2])),
        (
            r"\cos x \begin{bmatrix} 1 \\ 0 \end{bmatrix} - \\ & 1/2 \begin{bmatrix} 0 \\ 1 \end{bmatrix}",
            M([cos(x), -R(1, 2)]),
        ),
        (
            r"\begin{bmatrix} a & e \end{bmatrix}, \quad\text{where } a = 2e, \quad e = e^{x}",
            M([[2 * exp(x), exp(x)]]),
        ),
        (r"\begin{bmatrix} a & b \end{bmatrix} where a = 1 and b = a + 1", M([[1, 2]])),
        (r"\[\begin{bmatrix} a & b \end{bmatrix}\] with $a = x$ and $b = 2$. Later $x = 3$.", M([[x, 2]])),
    ],
)
def test_formulas(text, expected):
    assert_equal(sq.read_latex(text), expected)


z = sp.Symbol("z", complex=True)
f, g = sp.symbols("f g", cls=sp.Function)
S = sp.Symbol


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"[[z, z^{\ast}; |z|^2, \Re z]]", M([[z, z.conjugate()], [abs(z) ** 2, sp.re(z)]])),
        (r"[[e^{ix}, z]]^\dagger", M([exp(-I * x), z.conjugate()])),
        (r"[[f(t), f(t-x), g(0)^2, \gamma(1-p)]]", M([[f(t), f(t - x), g(0) ** 2, gamma * (1 - p)]])),
        (
            r"\mathbf{a} + {\cal E} + \mathrm{b} + a^{\rm in} + a^+",
            S("bfa") + S("calE") + b + S("a^in") + S("a^+"),
        ),
        (r"{a \over b} + \left(1 \over x\right) + [[1 \over 2]] [[2]]", a / b + 1 / x + 1),
        (r"\sin\theta\, X + \cos\theta \hat\sigma^z", sin(theta) * X + cos(theta) * Z),
        (
            r"\tfrac12 (\mathbb{1} + x \sigma_2) \otimes I",
            sp.kronecker_product((sp.eye(2) + x * Y) / 2, sp.eye(2)),
        ),
        (r"\frac1Z [[1,0;0,x]]", sp.diag(1, x) / S("Z")),
        (r"\left|0\right>\left<1\right| + \dyad{1}{0} + |+><+| \braket{0|1}", X),
        (r"\ket{0}\ket{1} - |1,0\rangle", M([0, 1, -1, 0])),
        (
            r"\mel{0}{\sigma_y}{1} + \det\mqty(\pmat{x}) + \tr(\mqty[\dmat{a,b}] \mqty(\imat{2}))",
            a + b - 1 - I,
        ),
        (r"\begin{vmatrix} a & b \\ p & x \end{vmatrix} + \left\| [[3;4]] \right\|", a * x - b * p + 5),
        (r"\mathrm{diag}\{1, x\}^{\otimes 2}", sp.diag(1, x, x, x**2)),
        (r"\frac12 (1, x)^T", M([1, x]) / 2),
        (r"\bordermatrix{& a & b \cr a & 0 & 1 \cr b & 1 & 0}", X),
        (
            r"\begin{bNiceMatrix}[first-col] x & 0 & 1 \\ p & 1 & 0 "
            r"\CodeAfter \line{1-1}{2-2}\end{bNiceMatrix}",
            X,
        ),
        (r"A = [[0,1;1,0]] \qquad (3)", X),
        (r"A \simeq [[0,1;1,0]] \text{ for } x > 0", X),
        (r"\begin{align} A &= [[0,1;1,0]] \\ -B &= [[1,0;0,1]] \end{align}", X),
        (r"\underbrace{[[0,1;1,0]]}_{x} \boxed{\textcolor{red}{2}}", 2 * X),
        (
            r"\let\old\left \renewcommand{\left}{\mathopen{}\old} "
            r"\DeclarePairedDelimiter\size{|}{|} \size*{-3}",
            3,
        ),
        (
            r"\newenvironment{m}{\begin{pmatrix}}{\end{pmatrix}} "
            r"\def\two{2x} \frac\two4 \begin{m}0&1\\1&0\end{m}",
            x * X / 2,
        ),
        (r"\frac{d}{dt} [[\sin t; a t]]", M([cos(t), a])),
        (r"\frac{d}{dt} [[f; g]]", M([f(t).diff(t), g(t).diff(t)])),
    ],
)
def test_what_authors_write(text, expected):
    assert_equal(sq.read_latex(tex(text)), expected)


def test_the_shared_cases(shared):
    for case in json.loads((shared / "latex-cases.json").read_text()):
        notes = []
        value = sq.read_latex(case["latex"], notes=notes)
        assert_equal(value, sp.sympify(case["expected"], {"g": g, "r": sp.Function("r")}))
        assert case.get("a_warning_will_do") or not any("warning" in note for note in notes), case


def test_a_conjugated_name_is_complex():
    assert sq.read_latex(tex("[[z, z^*]]")) == M([[z, z.conjugate()]])
    with pytest.warns(ReadingWarning, match="given as a real symbol"):
        sq.read_latex("x^*", [x])


def test_names_match_the_derivations_symbols():
    T1, e = sp.Symbol("T1", positive=True), sp.Symbol("e", positive=True)
    assert sq.read_latex(r"\gamma/T_1 + e^2", [gamma, T1, e]) == gamma / T1 + e**2
    assert_equal(sq.read_latex(r"\sqrt{T_{1}^2}"), T1)


@pytest.mark.parametrize(
    ("text", "expected", "words"),
    [
        ("a/bx", a / (b * x), r"column 2: .*b\*x"),
        (r"1/2\cos x", cos(x) / 2, "read as 2"),
        (r"\sin x/2", sin(x) / 2, "not on its argument"),
        (r"\sin a b", sin(a * b), "without brackets"),
        (tex("[[AB - BA, 1]]"), M([[0, 1]]), "may be operators"),
        (tex(r"U [[0,1;1,0]] U^\dagger"), abs(S("U", complex=True)) ** 2 * X, "follows a matrix"),
        (tex(r"[[z, \bar z]]"), M([[z, z.conjugate()]]), "as its conjugate"),
        (r"f(2x)", f(2 * x), "value of a function"),
        (r"\gamma(t - x)", gamma * (t - x), "as a product"),
        (r"\cos\frac\pi2 x", cos(pi * x / 2), "without brackets"),
        ("{a + b} x", (a + b) * x, "braces"),
        (r"\ket2", M([0, 0, 1]), "levels 0 to 2"),
        ("x^23", 3 * x**2, "one digit"),
        ("x^0 + a", 1 + a, "may be a component"),
        ("a^{1}", a, "may be a component"),
        (r"3\frac12", R(3, 2), "mixed number"),
        (
            "\\begin{bmatrix} 1 \\\\\n \\cos(x/2 \\end{bmatrix}",
            M([1, cos(x / 2)]),
            "line 2, column 6: an unclosed",
        ),
    ],
)
def test_it_never_guesses_silently(text, expected, words):
    with pytest.warns(ReadingWarning, match=words):
        assert_equal(sq.read_latex(text), expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x -", "ends too early"),
        (r"x + \thetta", r"column 5: .*Did you mean '\\theta'"),
        ("x)", "not expected"),
        (r"1 \pm x", "two formulas"),
        (r"\sin^{-1} x", "inverse"),
        (r"\begin{bmatrix} 1 & 2 \\ 3 \end{bmatrix}", "row 2"),
        (r"\begin{bmatrix} 1 & \cdots \end{bmatrix}", "not explicit"),
        (r"\begin{bmatrix} 1 \end{bmatrix}, \begin{bmatrix} 2 \end{bmatrix}", "second formula"),
        (r"a, \text{ where } a = b, b = a", "through itself"),
        (r"\def\a{\a\a} \a", "limit"),
        ("9^{9^{9}}", "limit"),
        ("{" * 5000 + "1" + "}" * 5000, "nested"),
        (r"\ket\psi", r"ket \|psi> is not defined"),
        ("0{,}5", "decimal point"),
        (r"\begin{cases} 1 & x > 0 \\ 0 & x < 0 \end{cases}", "cases"),
        (tex(r"\operatorname{vec}([[1]])"), "map vec is not defined"),
        ("", "no formula"),
    ],
)
def test_bad_formulas(text, words):
    with pytest.raises(sq.QplexError, match=words):
        sq.read_latex(text)


WORDS = (
    r"x e i 1 2 . + - / ^ _ { } ( ) [ ] & \\ , = $ ' \frac \sqrt \sin \cdot \left "
    r"\right \mathrm \text \def \a #1 "
    r"\begin{bmatrix} \end{bmatrix} \begin{array} \quad \label where \top \newcommand \lvert \rvert \otimes "
    r"| \ket \bra \langle \rangle < > X I \Tr \det \diag \over \mqty \dagger * \pm \let \dmat \log d "
    r"\partial "
    r"\overline \hat \{ \} \begin{cases} \end{cases} \begin{vmatrix} \oplus \rm \braket \hspace \kern \mid"
).split()


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(WORDS), max_size=10))
def test_only_our_error_comes_out(words):
    try:
        assert isinstance(sq.read_latex(" ".join(words), notes=[]), sp.Expr | sp.MatrixBase)
    except sq.QplexError as error:
        assert str(error)


NAMES = [
    t,
    tau,
    theta,
    sp.Symbol("T1", positive=True),
    sp.Symbol("e", real=True),
    sp.Symbol("rate_up"),
    sp.Symbol("a"),
]
FACTORS = st.sampled_from(
    [
        *NAMES,
        R(1, 2),
        R(-3),
        10**30,
        sqrt(3),
        I,
        pi,
        cos(pi / 8),
        exp(-t / tau),
        exp(-t / 2 / tau),
        sin(theta),
        cos(theta / 2),
        1 / tau,
        1 / (1 + t),
        sqrt(1 + t * tau),
        sp.log(t),
    ]
).map(sp.sympify)
ENTRIES = st.lists(st.lists(FACTORS, max_size=4).map(sp.prod), max_size=4).map(sum)


@pytest.mark.slow
@settings(max_examples=120)
@given(st.integers(1, 3), st.integers(1, 3), st.data(), st.sampled_from([120, 460]))
def test_our_own_output_reads_back(rows, columns, data, width):
    matrix = M(rows, columns, lambda *_: data.draw(ENTRIES))
    for text in (latex.equation(matrix, "S(t)", label="eq:a", width=width), latex.inline(matrix)):
        assert_equal(sq.read_latex(text, matrix), matrix)


def test_large_and_factored_output_reads_back():
    toffoli = sq.Channel.from_unitary(sp.diag(sp.eye(6), X))
    propagator = sq.Generator.from_gksl(Omega * X / 2, [sqrt(gamma) * LOWER]).propagator(t)
    for value in (toffoli, propagator):
        testing.assert_matches_latex(value, latex.equation(value, "S"))


def test_assertions():
    state = sq.State.from_density(sp.diag(p, 1 - p))
    testing.assert_exactly_equal([sin(x) ** 2], [1 - cos(x) ** 2])
    testing.assert_physical(state.subs({p: R(1, 2)}))
    for check, words in [
        (
            lambda: testing.assert_exactly_equal([1, 2], [1, 3]),
            r"(?s)not equal.*\(2, 1\): printed 2, derived 3",
        ),
        (lambda: testing.assert_exactly_equal(sp.atan(t) + sp.atan(1 / t), pi / 2), "undecided"),
        (lambda: testing.assert_exactly_equal(0.123456789012, 0.123456789012), "undecided"),
        (lambda: testing.assert_physical(state), "undecided.*p >= 0"),
        (lambda: testing.assert_physical(state.subs({p: 2})), "not physical"),
        (lambda: testing.assert_matches_latex(2 * gamma, r"-2\gamma"), "opposite sign"),
        (lambda: testing.assert_matches_latex(sin(x) / 2, r"\sin x/2"), "doubtful"),
    ]:
        with pytest.raises(AssertionError, match=words):
            check()


@pytest.mark.parametrize("cells", [r"1&-&1\\-&1&-\\1&-&1", r"+\\0\\-\\0", r"10&+&-1.5", r"a&-&b"])
def test_a_table_of_signs_is_no_sum(cells):
    with pytest.raises(sq.QplexError):
        sq.read_latex(rf"\left(\begin{{array}}{{ccc}}{cells}\end{{array}}\right)")
