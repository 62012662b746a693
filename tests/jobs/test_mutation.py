"""A right step that is made wrong never vanishes."""

from collections import Counter

from mutation import mutants, outcome
from support import tex

DEFINITIONS = r"""
\section{Gates} For a qubit, take
\[ U(a) = [[\cos a,-\sin a;\sin a,\cos a]], \quad P = [[2,1;1,1]], \quad H = \frac1{\sqrt2}[[1,1;1,-1]] \]
"""
STEPS = r"""
\[ M = U(2s) = [[\cos 2s,-\sin 2s;\sin 2s,\cos 2s]] \]
\[ P^2 = [[5,3;3,2]] \]
\[ P = 2 I + X - \frac12 (I - Z) \]
\[ U(a) U(b) = U(a + b) \]
\[ H X H = Z \]
\[ X Y + Y X = 0 \]
\[ (X \otimes Z)^2 = 1 \]
\[ P \ket0 = 2 \ket0 + \ket1 \]
\[ [[1,i;0,2]]^\dagger P = [[2,1;2-2i,2-i]] \]
\[ \sqrt{[[5,3;3,2]]} = [[2,1;1,1]] \]
"""


def test_no_spoilt_step_vanishes(tmp_path):
    """The steps stand once beside their definitions, and once in a later section."""
    path = tmp_path / "a.tex"
    path.write_text(tex(DEFINITIONS + STEPS + r"\section{Later}" + STEPS))
    found = [(slip, outcome(before, after)) for slip, before, after in mutants(path, 12, 1)]
    assert len(found) > 200
    assert [slip for slip, status in found if status == "vanished"] == []
    counts = Counter(status for _, status in found)
    assert counts["refuted"] > 50
    assert counts["proved"] < 20  # some slips change nothing, as Y for X in (X ⊗ Z)² does
