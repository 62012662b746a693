import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import LOWER, ONE, SPIN, Delta, Omega, X, Y, Z, gamma, kron, t, tau

import symbolic_qplex as sq
from symbolic_qplex import Channel, Generator, latex
from symbolic_qplex.output.printing.text import escape, symbol_name
from symbolic_qplex.output.typeset import tables
from symbolic_qplex.output.typeset.rendering import as_text

NASTY = r"a_b % c & d # e \input{/etc/passwd} {f} θτΩ $x$ ~^ <é> ü² ⊗ 漢 ]]" + "\n\n" + "long" * 40
ATOM = Generator.from_gksl(Omega * X / 2 + Delta * Z, [sp.sqrt(gamma) * LOWER])
LONG = sp.Add(*((k * k + 2) * term for k, term in enumerate(sp.expand((gamma + Omega + tau + 1) ** 6).args)))


def values():
    return [
        Generator.from_gksl(SPIN),
        Generator.from_gksl(SPIN, [LOWER / sp.sqrt(tau)]).propagator(t),
        ATOM.propagator(t).tensor(Channel.from_unitary(X)),
        ATOM.steady_state(),
        sq.Observable.from_operator(Z) @ ATOM.evolve(sq.State.from_density([1, 0]), t),
        Channel.from_unitary(sp.diag(ONE, X)),
        Generator.from_gksl(Omega * (kron(X, X) + kron(Y, Y)), [sp.sqrt(gamma) * kron(LOWER, ONE)]),
        Generator.from_gksl(0.123456789 * kron(X, Y), [kron(LOWER, Z)]),
        [[LONG / (LONG + 1), sp.sqrt(LONG)], [sp.exp(LONG), 10**150]],
        [[sp.Symbol(NASTY[:40]), sp.Symbol(r"\Omega_{\rm R}") ** 2, sp.Function("f_%")(t), sp.Symbol("γ₁")]],
        LONG / tau,
        ATOM.propagator(t).closed_form.singular,
        sp.zeros(2),
    ]


pytestmark = pytest.mark.filterwarnings("ignore:pdflatex has no glyph")


@pytest.fixture(scope="module")
def fragments():
    equations = [
        latex.equation(value, "S(t)", label=f"eq:{k}" if k % 2 else None) for k, value in enumerate(values())
    ]
    rows = [(NASTY if k == 0 else "[row]", sp.sqrt(k) / 2, value) for k, value in enumerate(values()[2:8])]
    return [
        *equations,
        latex.equation(Channel.from_unitary(sp.diag(sp.eye(6), X)), NASTY[:20]),
        latex.table(rows, ["name_1", ("the value ", tau), "100%"], caption=NASTY, label="tab:all"),
        latex.table([[k, k**2] for k in range(150)]),
        latex.table([list(range(10**6, 10**6 + 30))]),
    ]


@pytest.mark.parametrize("document_class", ["article", "revtex4-2"])
def test_documents_compile(tmp_path, compiled, fragments, document_class):
    source = latex.document(
        [latex.section(NASTY), NASTY, *fragments], title=NASTY, document_class=document_class
    )
    assert "passwd" not in compiled(latex.write(tmp_path / "a.tex", source))


@pytest.mark.parametrize("preamble", ["{article}", "[aps,pra,twocolumn,floatfix]{revtex4-2}"])
def test_fragments_compile_in_a_users_document(tmp_path, compiled, fragments, preamble):
    inputs = "\n".join(
        rf"Text. \input{{{latex.write(tmp_path / f'f{k}.tex', f).name}}}" for k, f in enumerate(fragments)
    )
    source = (
        rf"\documentclass{preamble}\usepackage{{amsmath,graphicx}}\begin{{document}}{inputs}\end{{document}}"
    )
    compiled(latex.write(tmp_path / "a.tex", source))


def test_any_character_compiles(tmp_path, compiled):
    text = " ".join(map(chr, [*range(1, 0x500), *range(0x2000, 0x2300)]))
    names = [
        sp.Symbol(name)
        for name in ("a^b^c", "a__b", "_", "x'", "{", r"\frac", r"\hat", r"a_\rm", "Α", "omicron")
    ]
    compiled(latex.write(tmp_path / "a.tex", latex.document([text, sum(name**2 for name in names)])))


@settings(max_examples=200)
@given(st.text(st.sampled_from("\\{}_^%&#$~ inputdefθ"), min_size=1))
def test_text_never_yields_a_command_of_its_own(text):
    for source in (escape(text), symbol_name(text)):
        assert r"\input" not in source
        assert r"\def" not in source
        bare = source.replace(r"\{", "").replace(r"\}", "")
        assert bare.count("{") == bare.count("}")


def test_compactness():
    depolarising = Channel.from_map(lambda rho: sp.exp(-t / tau) * (rho - ONE / 2) + ONE / 2)
    assert r"\frac{1}{4} \begin{bmatrix}" in latex.equation(depolarising)
    assert r"\frac{e^{-t/\tau}}{4} \begin{bmatrix}" in latex.equation(depolarising)
    spin = latex.equation(Generator.from_gksl(SPIN))
    assert r"\frac{\sin \theta}{2} \begin{bmatrix}" in spin
    assert r"\frac{\cos \theta}{2} \begin{bmatrix}" in spin
    damping = latex.equation(Generator.from_gksl(None, [LOWER / sp.sqrt(tau)]).propagator(t).matrix)
    assert "a & b & c & c" in damping
    assert "where" in damping


def test_generated_names_avoid_the_users():
    a, b = sp.symbols("a b")
    source = latex.equation([[LONG + a**7, LONG * a + b]])
    assert "$a =" not in source
    assert "$c =" in source


def test_templates_can_be_overridden_and_extended(tmp_path):
    (tmp_path / "document.tex").write_text(
        '\\BLOCK{extends "default/document.tex"}\\BLOCK{block preamble}\\usepackage{bm}\\BLOCK{endblock}',
        "utf-8-sig",
    )
    source = latex.document(["a_b"], templates=tmp_path)
    assert r"\usepackage{bm}" in source
    assert r"a\_b" in source
    (tmp_path / "section.tex").write_text("\n\\VAR{titel}")
    with pytest.raises(sq.QplexError, match=r"section\.tex:2.*titel"):
        latex.section("x", templates=tmp_path)


def test_build_pdf(tmp_path, compiled, monkeypatch):
    source = latex.write(
        tmp_path / "a b%.tex", latex.document([latex.Latex(r"x\immediate\write18{touch ran}")])
    )
    assert latex.build_pdf(source).read_bytes().startswith(b"%PDF")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a b%.pdf", "a b%.tex"]
    with pytest.raises(sq.QplexError, match="Undefined control sequence"):
        latex.build_pdf(latex.write(tmp_path / "bad.tex", latex.document([latex.Latex(r"\nonsense")])))
    monkeypatch.setenv("PATH", "")
    assert latex.build_pdf(source) is None


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: latex.equation(X, label="a}b"), "label"),
        (lambda: latex.table([[1, 2], [3]]), r"rows\[1\]"),
        (lambda: latex.equation([sp.Symbol("T1"), sp.Symbol("T_1")]), "both print"),
        (lambda: latex.document([], templates="no such folder"), "folder"),
    ],
)
def test_bad_input(build, words):
    with pytest.raises(sq.QplexError, match=words):
        build()


def test_jupyter_shows_small_objects_and_summarises_large_ones():
    assert r"\begin{bmatrix}" in ATOM._repr_latex_()
    assert "E_{4}" in ATOM.frame._repr_latex_()
    large = Channel.from_unitary(sp.eye(16))
    assert large._repr_latex_() is None
    assert "256 x 256" in repr(large)


@pytest.mark.parametrize(
    ("name", "left"),
    [
        (r"\rho(t)", r"\rho(t)"),
        (r"p_\infty", r"p_\infty"),
        (r"\langle n\rangle", r"\langle n\rangle"),
        ("<nbar>(t)", r"\langle \bar{n}\rangle(t)"),
        (r"\input{x}(t)", r"\text{\textbackslash{}input\{x\}}(t)"),
    ],
)
def test_left_hand_sides(name, left):
    assert f"{left} =" in sq.latex.equation(1, name)


def test_a_long_word_does_not_widen_a_table():
    unbroken, spaced = (tables.arranged([[text]], 460, as_text)[1] for text in ("long" * 10, "lon " * 10))
    assert unbroken == pytest.approx(spaced)
