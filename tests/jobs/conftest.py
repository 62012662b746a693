import json

import pytest

from symbolic_qplex.cli import main


@pytest.fixture
def reviewed(tmp_path, capsys, monkeypatch):
    """The JSON of `qplex check` for a text, with the exit status under "status"."""
    monkeypatch.chdir(tmp_path)

    def run(text, claims="", *options, name="a.tex"):
        (tmp_path / name).write_text(text)
        (tmp_path / "c.toml").write_text(claims)
        status = main(["check", name, "--json", *options, *(["--claims", "c.toml"] if claims else [])])
        output = capsys.readouterr()
        return json.loads(output.out or "{}") | {"status": status, "error": output.err}

    return run
