"""A truncated oscillator says that it is one, however it is spelt."""

import json
import math

import pytest

import symbolic_qplex as sq
from symbolic_qplex.cli import main
from symbolic_qplex.readers.model import modes_of

A3 = "[[0, 1, 0], [0, 0, sqrt(2)], [0, 0, 0]]"
PARAMETERS = '\nparameters = {g = "positive", N = "positive"}\n'
THERMAL = """
jumps = ["sqrt(g*(N + 1)) * a", "sqrt(g*N) * a†"]
definitions = {a = "destroy(6)"}
observables = {n = "a† * a"}
"""


@pytest.fixture
def saved(tmp_path, warm):
    def save(text):
        (path := tmp_path / "model.toml").write_text(text + PARAMETERS, encoding="utf-8")
        return path

    return save


@pytest.fixture
def top_level(saved, capsys):
    def run(text, *options):
        main(["derive", str(saved(text)), "--json", *options])
        return json.loads(capsys.readouterr().out)["truncation"]["top_level"]

    return run


@pytest.mark.parametrize(
    ("text", "modes"),
    [
        ('jumps = ["create(4)†"]', [(4, 1)]),
        ('hamiltonian = "num(5)^2"', [(5, 1)]),
        ('unitary = "exp(i*g*num(3))"', [(3, 1)]),
        ('jumps = ["kron(I, destroy(3), I)"]', [(3, 2)]),
        ('hamiltonian = "g * destroy(4) ⊗ sigma_+ * XII + h.c."', [(4, 2)]),
        ('jumps = ["a ⊗ eye(3) + eye(3) ⊗ a"]\ndefinitions = {a = "destroy(3)"}', [(3, 3), (3, 1)]),
        ('dims = [3, 2, 2]\njumps = ["on(destroy(3), 0) * on(destroy(2), 2)"]', [(3, 4), (2, 1)]),
        ('dims = [6, 2]\njumps = ["on(destroy(3) ⊗ I, 0)"]', [(3, 4)]),
        (f'jumps = ["a†*a*a"]\ndefinitions = {{a = "{A3}"}}', [(3, 1)]),
        ("jumps = [[[0, 1, 0], [0, 0, 1.414], [0, 0, 0]]]", [(3, 1)]),
        ('dims = [3]\nhamiltonian = "g*|0><1| + sqrt(2)*g*|1><2| + h.c."', [(3, 1)]),
        ('dims = [2, 3]\njumps = ["|0,0><1,1| + sqrt(2)*|0,1><1,2|"]', [(3, 1)]),
        ('dims = [3]\njumps = ["sqrt(g)*|0><1|", "sqrt(2*g)*|1><2|"]', [(3, 1)]),
        ('dims = [3]\njumps = ["|0><1|", "|1><2|"]\nrates = ["g", "2*g"]', [(3, 1)]),
        ('dims = [4]\njumps = ["sqrt(2)*|0><2| + sqrt(6)*|1><3|"]', [(4, 1)]),
        (f'dims = [6]\njumps = ["{" + ".join(f"sqrt({k})*|{k - 1}><{k}|" for k in range(1, 6))}"]', [(6, 1)]),
        ('dims = [3]\njumps = ["|0><1| + |1><2|"]\nhamiltonian = "diag(0, 1, 2)"', []),
        ('dims = [3]\njumps = ["sqrt(g)*|0><1|", "sqrt(N)*|1><2|"]', []),
        ('jumps = ["sigma_- ⊗ eye(3)"]\ndefinitions = {unused = "destroy(6)"}', []),
    ],
)
def test_spellings(saved, text, modes):
    assert list(modes_of(sq.read_model(saved(text)))) == modes


def test_the_screen_the_json_and_the_report_say_so(saved, tmp_path, capsys):
    """Detailed balance gives the populations (2/3)^k. The rate g has no value, and needs none."""
    path = saved(THERMAL + 'values = {N = 2}\nresults = ["steady_state"]')
    assert main(["derive", str(path), "--out", str(tmp_path), "--no-pdf"]) == 0
    expected = (2 / 3) ** 5 / sum((2 / 3) ** k for k in range(6))
    data = json.loads((tmp_path / "result.json").read_text())["truncation"]
    assert data["oscillators"] == [{"levels": 6, "subsystem": 0}]
    assert data["top_level"][0]["value"] == pytest.approx(expected)
    for text in (capsys.readouterr().out, (tmp_path / "report.tex").read_text(), json.dumps(data)):
        assert "of the truncated model" in text and "arning" in text and f"{expected:.4g}" in text


def test_each_mode_of_a_product_has_its_own_population(top_level):
    text = 'jumps = ["a", "a†/sqrt(2)", "b", "b†/1000"]\nresults = ["steady_state"]\n'
    hot, cold = top_level(text + 'definitions = {a = "destroy(3) ⊗ eye(2)", b = "eye(3) ⊗ destroy(2)"}')
    assert (hot["value"], cold["value"]) == pytest.approx((1 / 7, 1e-6), rel=1e-5)
    assert (hot["is_negligible"], cold["is_negligible"]) == (False, True)


def test_a_top_level_that_has_emptied_again_still_counts(top_level):
    """Under a + a† on three levels, the top one has 2/9 (1 - cos(sqrt(3) t))^2."""
    text = 'hamiltonian = "destroy(3) + h.c."\ndims = [3]\ninitial = "|0>"\nvalues = {t = "2*pi/sqrt(3)"}'
    (top,) = top_level(text, "--numeric", "--only", "state")
    assert (top["when"], top["value"]) == ("in time", pytest.approx(8 / 9))


def test_a_channel_and_a_dark_space(top_level):
    (top,) = top_level('unitary = "exp(i*(destroy(2) + create(2)))"\ninitial = "|0>"', "--only", "state")
    assert top["value"] == pytest.approx(math.sin(1) ** 2)
    (top,) = top_level(
        'dims = [4]\njumps = ["destroy(4)^2", "create(4)^2"]\ninitial = "|1>"', "--only", "steady_state"
    )
    assert top["value"] == pytest.approx(1 / 2)


@pytest.mark.parametrize(
    ("sites", "idle"),
    [('modes = ["b"]', "0"), ('modes = ["a", "b"]', "num(a)"), ('modes = ["b"]\nspins = 1', "Z")],
)
def test_a_level_from_which_a_term_leads_out_counts_as_the_top(top_level, sites, idle):
    """Pairs of quanta never reach level 3, but leave from level 2."""
    model = f'{sites}\ntruncate = 4\nhamiltonian = "b†^2 + b^2 + {idle}"\ninitial = {{b = 0}}\n'
    found = top_level(model + 'observables = {n = "num(b)"}\nvalues = {t = 2}', "--only", "observables")
    assert [top["is_negligible"] for top in found] == [True] * (idle == "num(a)") + [False]
