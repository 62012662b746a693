"""What commit 5b5839f released stays: names, parameters, flags, and the files that users stored."""

import json
from pathlib import Path

import pytest
import snapshot
from snapshot import STORED

from symbolic_qplex.cli import main

RELEASED = json.loads((Path(__file__).parent / "5b5839f.json").read_text(encoding="utf-8"))


def accepts_the_same_calls(old, new):
    """Old parameters keep their names, places and defaults, and new ones are optional."""
    if old is None or new is None:
        return old is None
    places = {name: k for k, (name, _, _) in enumerate(new)}
    for k, (name, kind, default) in enumerate(old):
        if name not in places or (default is not None and new[places[name]][2] != default):
            return False
        if kind != "KEYWORD_ONLY" and (places[name], new[places[name]][1]) != (k, kind):
            return False
    known = {name for name, _, _ in old}
    return all(
        default is not None or kind.startswith("VAR") for name, kind, default in new if name not in known
    )


def test_no_public_name_or_parameter_has_gone():
    now = snapshot.surface()
    broken = [
        n for n, old in RELEASED["surface"].items() if n not in now or not accepts_the_same_calls(old, now[n])
    ]
    assert broken == []


@pytest.mark.parametrize(
    "changed",
    [lambda b, a=1: 0, lambda a, *, b=1: 0, lambda a, b=2: 0, lambda a, b: 0, lambda a, b=1, *, c: 0],
)
def test_a_changed_signature_is_noticed(changed):
    old = snapshot.parameters(lambda a, b=1: 0)
    assert accepts_the_same_calls(old, snapshot.parameters(lambda a, b=1, *, c=2: 0))
    assert not accepts_the_same_calls(old, snapshot.parameters(changed))


def test_no_flag_or_choice_has_gone():
    now = snapshot.flags()
    for flag, (choices, _) in RELEASED["flags"].items():
        assert set(choices) <= set(now[flag][0]), flag
    required = [
        {flag for flag, (_, is_required) in flags.items() if is_required}
        for flags in (now, RELEASED["flags"])
    ]
    assert required[0] <= required[1]


@pytest.mark.parametrize("name", RELEASED["models"])
def test_stored_models_open_whole(name):
    assert snapshot.meaning(STORED / name) == RELEASED["models"][name]


def test_stored_claims_open_whole(capsys):
    assert (
        main(["check", str(STORED / "manuscript.tex"), "--claims", str(STORED / "claims.toml"), "--json"])
        == 0
    )
    assert [claim["status"] for claim in json.loads(capsys.readouterr().out)["claims"]] == ["proved"] * 4


def test_stored_witnesses_open_whole(capsys):
    assert (
        main(["critical", str(STORED / "spin.toml"), "--check", str(STORED / "witnesses.json"), "--json"])
        == 0
    )
    rows = json.loads(capsys.readouterr().out)["witnesses"]
    assert [(row["family"], row["holds"]) for row in rows] == [
        ("sic", True),
        ("pmic", True),
        ("mic", True),
    ] * 2


@pytest.mark.parametrize("name", RELEASED["keys"])
def test_results_lose_no_key(name):
    assert set(RELEASED["keys"][name]) - set(snapshot.written_keys(*snapshot.OUTPUTS[name])) == set()
