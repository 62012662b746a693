"""The public names, and the examples in the manual and the notebooks."""

import doctest
import inspect
import re
import shlex
import shutil

import nbformat
import pytest
import sympy as sp
from nbclient import NotebookClient
from support import LOWER, ROOT, X, t, tau

import symbolic_qplex as sq
from symbolic_qplex.cli import COMMANDS, main
from symbolic_qplex.readers.claims import read_claims

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_public_name_is_documented():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    names = set(sq.__all__)
    for value in (getattr(sq, name) for name in sq.__all__ if not name.startswith("Qplex")):
        own = [name for name in dir(value) if name[0] != "_"] if isinstance(value, type) else []
        names |= {*own, *getattr(value, "__all__", ())}
    assert [name for name in sorted(names) if not re.search(f"`{name}[`(]", page)] == []


def public_callables():
    """Each public class and function, and each constructor of a class."""
    named = [getattr(sq, name) for name in sq.__all__]
    named += [getattr(module, name) for module in named for name in getattr(module, "__all__", ())]
    named = list(dict.fromkeys(filter(callable, named)))
    constructors = [
        getattr(kind, name)
        for kind in named
        if inspect.isclass(kind)
        for name in vars(kind)
        if name[0] != "_"
    ]
    return named + [each for each in constructors if inspect.ismethod(each)]


def test_public_inputs_have_named_types():
    functions = [each for each in public_callables() if not inspect.isclass(each)]
    for kind in filter(inspect.isclass, public_callables()):
        functions += [
            f
            for name, f in inspect.getmembers(kind, inspect.isfunction)
            if name[0] != "_" or name == "__init__"
        ]
    vague = [
        f"{function.__qualname__}({name})"
        for function in functions
        for name, parameter in inspect.signature(function).parameters.items()
        if re.search(r"\bAny\b", str(parameter.annotation))
    ]
    assert vague == []


def test_every_public_object_shows_itself():
    generator = sq.Generator.from_gksl(X, [LOWER / sp.sqrt(tau)])
    circuit, model = sq.Circuit(1).h(0), sq.read_model(ROOT / "examples/driven_atom.toml")
    values = [generator, generator.frame, generator.is_physical(), generator.propagator(t).closed_form]
    values += [sq.compare(1, 2), circuit, circuit.probabilities(), next(circuit.steps()), model]
    for value in [*values, sq.critical_time(generator, tau, "mic")]:
        assert " object at " not in repr(value)
        assert value._repr_latex_().startswith("$")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed == 0
    for command in re.findall(r"^qplex (.*)", text, re.MULTILINE):
        assert main(shlex.split(command)) == 0, command
    for block in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        (tmp_path / "block.toml").write_text(block, encoding="utf-8")
        assert (read_claims if "[[claim]]" in block else sq.read_model)("block.toml")
    for link in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert f"qplex {command} " in capsys.readouterr().out.partition("example:")[2]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_are_saved_with_their_results(path, tmp_path):
    def typeset(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        return [output for output in outputs if "text/latex" in output.get("data", {})]

    notebook = nbformat.read(path, as_version=4)
    saved = typeset(notebook)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert len(typeset(notebook)) == len(saved) > 0
