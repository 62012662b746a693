"""What was released stays: names, parameters, flags, and the files that users stored."""

import json
from pathlib import Path

import pytest
import snapshot
from snapshot import ADDED, STORED

from symbolic_qplex.cli import main

RELEASES = {
    commit: json.loads((Path(__file__).parent / f"{commit}.json").read_text(encoding="utf-8"))
    for commit in ("5b5839f", "268be05")
}


def pinned(part):
    """(commit, name) for each entry in one part of the snapshots."""
    return [(commit, name) for commit, release in RELEASES.items() for name in release.get(part, ())]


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


@pytest.mark.parametrize("commit", RELEASES)
def test_no_public_name_or_parameter_has_gone(commit):
    now = snapshot.surface()
    broken = [
        n
        for n, old in RELEASES[commit]["surface"].items()
        if n not in now or not accepts_the_same_calls(old, now[n])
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


@pytest.mark.parametrize("commit", RELEASES)
def test_no_flag_or_choice_has_gone(commit):
    now = snapshot.flags()
    for flag, (choices, _) in RELEASES[commit]["flags"].items():
        assert set(choices) <= set(now[flag][0]), flag
    required = [
        {flag for flag, (_, is_required) in flags.items() if is_required}
        for flags in (now, RELEASES[commit]["flags"])
    ]
    assert required[0] <= required[1]


@pytest.mark.parametrize(("commit", "name"), pinned("models"))
def test_stored_models_open_whole(commit, name):
    assert snapshot.meaning(STORED / name) == RELEASES[commit]["models"][name]


@pytest.mark.parametrize(("commit", "name"), pinned("questions"))
def test_stored_models_ask_the_same(commit, name):
    assert snapshot.questions(STORED / name) == RELEASES[commit]["questions"][name]


@pytest.mark.parametrize(("name", "count"), [("check", 4), ("check equations", 8)])
def test_stored_claims_open_whole(name, count):
    claims = snapshot.written(*snapshot.OUTPUTS[name])["claims"]
    assert [claim["status"] for claim in claims] == ["proved"] * count


@pytest.mark.parametrize(("folder", "points"), [(STORED, 2), (ADDED, 1)], ids=list(RELEASES))
def test_stored_witnesses_open_whole(folder, points, capsys):
    assert (
        main(["critical", str(STORED / "spin.toml"), "--check", str(folder / "witnesses.json"), "--json"])
        == 0
    )
    rows = json.loads(capsys.readouterr().out)["witnesses"]
    families = [("sic", True), ("pmic", True), ("mic", True)]
    assert [(row["family"], row["holds"]) for row in rows] == families * points


@pytest.mark.parametrize(("commit", "name"), pinned("keys"))
def test_results_lose_no_key(commit, name):
    now = snapshot.key_paths(snapshot.written(*snapshot.OUTPUTS[name]))
    assert set(RELEASES[commit]["keys"][name]) - set(now) == set()


@pytest.mark.parametrize("name", ["dark", "emitter", "memory", "rotating"])
def test_stored_results_keep_their_keys_and_numbers(name):
    old = json.loads((ADDED / f"{name}.json").read_text(encoding="utf-8"))
    new = snapshot.written("derive", ADDED / f"{name}.toml", "result.json")
    assert set(snapshot.key_paths(old)) - set(snapshot.key_paths(new)) == set()
    for key, verdict in old["verdicts"].items():
        assert new["verdicts"][key]["holds"] == verdict["holds"], key
    for key, rows in old["values"].items():
        assert numbers(new["values"][key]) == pytest.approx(numbers(rows), abs=1e-13), key


def numbers(rows):
    return [complex(entry.replace(" ", "")) for row in rows for entry in row]
