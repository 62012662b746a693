"""About a minute of differential.py."""

import differential
import pytest
from support import cases

import symbolic_qplex as sq


@pytest.mark.parametrize("seed", cases(range(24), [2, *range(5, 24)]))
def test_no_wrong_value_and_no_foreign_exception(seed):
    counts, faults = differential.run(seed)
    assert faults == []
    assert counts["compared"] > 5


def test_a_wrong_value_is_noticed(monkeypatch):
    monkeypatch.setattr(sq.Generator, "negativity", lambda self: -1)
    assert "negativity" in differential.run(1)[1][0]


@pytest.mark.parametrize("seed", cases([*range(6, 10), *range(20, 32)], range(20, 32)))
def test_envelopes_agree_with_an_ode_solver(seed):
    counts, faults = differential.run_in_time(seed)
    assert (faults, counts["models without numbers"]) == ([], 0)


def test_a_drive_that_stays_on_is_noticed(monkeypatch):
    original = sq.Generator.from_gksl
    monkeypatch.setattr(sq.Generator, "from_gksl", lambda h, jumps, **k: original(h * 2, jumps, **k))
    assert "evalf" in differential.run_in_time(3)[1][0]
