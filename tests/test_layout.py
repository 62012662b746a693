"""The layers of docs/architecture.md. Imports inside functions, and those for type checkers, count too."""

import ast
import configparser
import graphlib
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT

LAYERS = (
    "cli testing paper jobs output readers classicality supervision circuits operators representation "
    "frames partners exact.solving exact.deciding exact.algebra exact.numerics"
).split()
ROOMS = {  # from the bottom up; a room is a folder or a file, and any other file stands above them all
    "representation": "reference maps dynamics time_dependent results physicality",
    "classicality": "drive_and_noise search_results witnesses certificate last_time proved search",
    "output": "files printing records typeset plots reports",
    "exact.algebra": "expressions rings matrices simplify",
}
PACKAGE = ROOT / "symbolic_qplex"
SOURCES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path.read_text(encoding="utf-8")
    for path in sorted(PACKAGE.rglob("*.py"))
}


def imports(sources):
    """For each module, the modules of the package that it imports anywhere."""
    graph = {}
    for name, text in sources.items():
        targets = set()
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "symbolic_qplex" not in ast.unparse(node), f"{name} should import by relative names"
            if isinstance(node, ast.ImportFrom) and node.level:
                base = name.split(".")[: -node.level] + (node.module.split(".") if node.module else [])
                for alias in node.names:
                    options = (
                        ".".join([*base, *rest])
                        for rest in ([alias.name], [alias.name, "__init__"], [], ["__init__"])
                    )
                    targets.add(next(option for option in options if option in sources))
        graph[name] = targets
    return graph


def upward(graph):
    def level(name):
        if name in ("__init__", "__main__"):
            return -1
        return next((k for k, layer in enumerate(LAYERS) if f"{name}.".startswith(f"{layer}.")), len(LAYERS))

    pairs = [
        (name, target) for name, targets in graph.items() for target in targets if level(target) < level(name)
    ]
    return [pair for pair in pairs if pair != ("cli.__init__", "__init__")]  # for the version


def test_imports_point_down():
    assert upward(imports(SOURCES)) == []


def upward_among_rooms(graph):
    def level(name, layer):
        rooms, room = ROOMS[layer].split(), name.removeprefix(f"{layer}.").partition(".")[0]
        return rooms.index(room) if room in rooms else len(rooms)

    return [
        (name, target)
        for layer in ROOMS
        for name, targets in graph.items()
        for target in targets
        if name.startswith(f"{layer}.")
        and target.startswith(f"{layer}.")
        and level(target, layer) > level(name, layer)
    ]


def test_imports_point_down_among_rooms():
    assert upward_among_rooms(imports(SOURCES)) == []
    assert upward_among_rooms({"output.printing.a": {"output.reports.b"}}) != []


def test_each_room_says_where_to_start():
    rooms = [f"{layer}.{room}" for layer, names in ROOMS.items() for room in names.split()]
    for folder in (name for name in (*ROOMS, *rooms) if name not in SOURCES):
        text = ast.get_docstring(ast.parse(SOURCES[f"{folder}.__init__"]))
        named = [f"{folder}.{path.replace('/', '.')}" for path in re.findall(r"([\w/]+)\.py", text)]
        assert "tart with" in " ".join(text.split()) and named and set(named) <= set(SOURCES), folder


def test_the_files_that_are_cited_exist():
    texts = [*SOURCES.values(), *(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))]
    folders = ("symbolic_qplex", "tests", "benchmarks", ".ci")
    paths = [
        f"/{path.relative_to(ROOT).as_posix()}" for name in folders for path in (ROOT / name).rglob("*.py")
    ]
    cited = {name for text in texts for name in re.findall(r"(?<![\w/.])(?:\w+/)*\w+\.py\b", text)}
    assert [name for name in cited if not any(path.endswith(f"/{name}") for path in paths)] == []


def test_no_files_import_each_other():
    assert len(list(graphlib.TopologicalSorter(imports(SOURCES)).static_order())) == len(SOURCES)


def test_a_circle_or_an_upward_import_in_a_function_is_seen():
    graph = imports(
        {"frames.a": "def f():\n    from ..output import b", "output.b": "from ..frames.a import f"}
    )
    assert upward(graph) == [("frames.a", "output.b")]
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(graph).prepare()


def test_only_known_files_import_by_name():
    found = {
        name for name, text in SOURCES.items() if re.search(r"import_module|resolve_name|__import__", text)
    }
    assert found == {"__init__", "cli.__init__", "display", "partners.common"}


def test_only_the_adapters_know_the_partners():
    pattern = r"""(import|from) (qutip|qiskit)[.\s]+(?!$)(import|\w)|["'](qutip|qiskit)[\w.]*["']"""
    outside = {
        name: re.sub(r"from \.+partners import .*", "", text)
        for name, text in SOURCES.items()
        if not name.startswith("partners")
    }
    assert [name for name, text in outside.items() if re.search(pattern, text)] == []


def test_private_members_stay_in_their_file():
    """Other files reach them through a layer's internal.py. Subclasses may use their own."""
    foreign = {
        "_replace",
        "_current_frames",
        "_getframe",
        "_exit",
        "_asdict",
        "_from_args",
        "_mpf_",
        "_prec",
        "_print",
        "_module_format",
    }
    leaks = []
    for name, text in SOURCES.items():
        for node in ast.walk(ast.parse(text)) if not name.endswith(".internal") else ():
            if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr) and node.attr not in foreign:
                is_own = ast.unparse(node.value) in ("self", "cls", "super()")
                if not is_own and not re.search(rf"(def |    |self\.){node.attr}(\(|:| =)", text):
                    leaks.append(f"{name}: {ast.unparse(node)}")
    assert leaks == []


def test_every_folder_is_installed():
    settings = configparser.ConfigParser()
    settings.read(ROOT / "setup.cfg")
    folders = {".".join(path.parent.relative_to(ROOT).parts) for path in PACKAGE.rglob("*.py")}
    assert folders <= set(settings["options"]["packages"].split())


def test_importing_loads_nothing_heavy():
    script = "import sys, symbolic_qplex; print({'numpy', 'scipy', 'jinja2', 'lark'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_a_python_started_in_a_checkout_finds_the_templates(tmp_path):
    for folder in ("symbolic_qplex", "latex_templates"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "latex_templates/section.tex").write_text("from the checkout")
    script = "import symbolic_qplex as sq; print(sq.latex.section('A'))"
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout == "from the checkout\n", run.stderr
