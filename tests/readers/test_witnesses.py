"""`qplex critical --check` passes over nothing in a file of witnesses."""

import json

import pytest
from support import ROOT

from symbolic_qplex.cli import main

STORED = next((ROOT / "tests/release").rglob("witnesses.json"))


def checked(tmp_path, capsys, change):
    """The stored point twice, with the text of the second one changed."""
    data = json.loads(STORED.read_text())
    point = json.dumps(data["points"][0])
    text = json.dumps(data | {"points": "POINTS"}).replace(
        '"POINTS"', f"[{point}, {point.replace(*change, 1)}]"
    )
    (tmp_path / "w.json").write_text(text)
    status = main(["critical", str(STORED.with_name("spin.toml")), "--check", str(tmp_path / "w.json")])
    return status, capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (('"found"', '"FOUND"'), "no status 'FOUND'. Did you mean 'found'"),
        (('"found"', '"found "'), "no status"),
        (('"found"', "null"), "no status None"),
        (('"found"', '["found"]'), "no status"),
        (('"found"', '"none found"'), "has effects"),
        (('"sic"', '"SIC"'), "no family 'SIC'"),
        (('"upper"', '"Lower"'), "no key of a family 'Lower'"),
        (('"upper"', '"lower"'), "given twice"),
        (('"families"', '"families": {}, "Families"'), "no key of a point"),
        (('"theta"', '"θ": "0", "theta"'), "given twice"),
        (('"theta"', '"tau": "9", "theta"'), "given twice"),
    ],
)
def test_what_is_not_understood_is_refused(tmp_path, capsys, change, words):
    status, message = checked(tmp_path, capsys, change)
    assert (status, words in message) == (2, True), message


def test_a_result_without_a_witness_is_no_fault(tmp_path, capsys):
    point = '{"values": {}, "families": {"mic": {"status": "none found"}}}'
    assert checked(tmp_path, capsys, ("{", point + ", {")) == (0, "")
