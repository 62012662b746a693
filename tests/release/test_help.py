"""help() is enough: every public name has a docstring in NumPy's style, whose example runs."""

import dataclasses
import doctest
import functools
import inspect
import pydoc
import re

import pytest
import snapshot

import symbolic_qplex as sq

SECTIONS = [
    "Parameters",
    "Attributes",
    "Returns",
    "Yields",
    "Raises",
    "Warns",
    "Notes",
    "References",
    "Examples",
]


def sections(text):
    """{heading: body}, with the summary under the empty heading."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(text or ""), flags=re.MULTILINE)
    return dict(zip(["", *parts[1::2]], parts[::2], strict=True))


def described(body):
    """The names in lines such as `a, b : int` that have a description below them."""
    heads = re.findall(r"^(\S.*?) : .+\n    \S", body, re.MULTILINE)
    return [name.lstrip("*") for head in heads for name in head.split(", ")]


def parameters_of(value):
    """What a user passes. Records and errors, which users do not make, have none."""
    if inspect.isclass(value):
        is_made_by_users = value.__name__ in sq.__all__ and inspect.isfunction(value.__init__)
        if not is_made_by_users or dataclasses.is_dataclass(value):
            return []
    if not callable(value):
        return []
    return [name for name in inspect.signature(value).parameters if name not in ("self", "cls")]


def faults(value):
    """What the docstring of a function, class, method or property lacks."""
    parts, found = sections(value.__doc__), []
    if not parts[""].strip():
        found.append("no summary")
    if list(parts)[1:] != [heading for heading in SECTIONS if heading in parts]:
        found.append("unknown or misplaced sections")
    if not isinstance(value, functools.partial):  # a gate, whose arguments its example checks
        expected, listed = parameters_of(value), described(parts.get("Parameters", ""))
        found += [f"{name} is not described" for name in expected if name not in listed]
        found += [f"{name} is no parameter" for name in listed if name not in expected]
    annotation = getattr(value, "__annotations__", {}).get("return", "")
    has_result = not inspect.isclass(value) and str(annotation) not in ("None", "NoReturn")
    if has_result and not re.match(r"\S.*\n    \S", parts.get("Returns") or parts.get("Yields", "")):
        found.append("no Returns")
    if inspect.isfunction(value) and "Raises" not in parts:
        found += ["no Raises"] if re.search(r"^\s+raise ", inspect.getsource(value), re.MULTILINE) else []
    if parts.get("Examples", "").count(">>> ") < 2:  # the first is the import
        found.append("no example")
    return found


def failed_examples(value):
    example = doctest.DocTestParser().get_doctest(value.__doc__, {}, "example", None, 0)
    return doctest.DocTestRunner(verbose=False).run(example).failed


@functools.cache
def public():
    """What `surface()` lists, with the returned classes: {name: object}, and the data as (class, name)."""
    owners = {f"<{name}>": type(value) for name, value in snapshot.results().items()}
    objects, data = dict(owners), []
    for path in snapshot.surface():
        head, _, name = path.rpartition(".")
        if head == "Circuit()":
            if name in vars(sq.Circuit(1)):
                data.append((sq.Circuit, name))
            elif not hasattr(sq.Circuit, name):
                objects[path] = getattr(sq.Circuit(1), name)
            continue
        owner = owners.get(head) or functools.reduce(getattr, filter(None, head.split(".")), sq)
        value = getattr(owner, name, None)
        if name in getattr(owner, "__annotations__", ()) and inspect.isclass(owner):
            data.append((owner, name))
        elif not inspect.ismodule(value) and not hasattr(value, "__objclass__"):  # not dict's or tuple's own
            objects[path] = getattr(value, "__func__", value)
    first_names = {value: path for path, value in reversed(objects.items())}
    return {path: value for value, path in first_names.items()}, data


def test_every_public_name_has_a_whole_docstring():
    objects, _ = public()
    assert {"Generator.steady_state", "Channel.matrix", "<step>.state", "<model>", "Circuit().rz"} <= set(
        objects
    )
    assert {path: found for path, value in objects.items() if (found := faults(value))} == {}


def test_every_public_attribute_is_described():
    _, data = public()
    assert (sq.Verdict, "holds") in data
    missing = [
        f"{owner.__name__}.{name}"
        for owner, name in data
        if name not in described(sections(owner.__doc__).get("Attributes", ""))
    ]
    assert missing == []


def test_every_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [path for path, value in (public()[0] | {"sq": sq}).items() if failed_examples(value)] == []


def test_help_on_a_gate_shows_its_matrix():
    assert "exp(-i theta Z / 2), if the first qubit is 1" in pydoc.render_doc(sq.Circuit(2).crz)


def halved(x: int, *, up: bool = False) -> int:
    """Half of a number.

    Parameters
    ----------
    x : int
        The number.
    up : bool, default False
        Whether to round up.

    Returns
    -------
    int
        The half.

    Raises
    ------
    ValueError
        If x is negative.

    Examples
    --------
    >>> from test_help import halved
    >>> halved(5)
    2
    """
    if x < 0:
        raise ValueError(x)
    return (x + up) // 2


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("Half of a number.", "", "no summary"),
        ("up : bool", "down : bool", "up is not described"),
        ("up : bool", "down : bool", "down is no parameter"),
        ("        The number.\n", "", "x is not described"),
        ("        The half.\n", "", "no Returns"),
        ("Returns", "Result", "unknown or misplaced sections"),
        ("Raises", "Warns", "no Raises"),
        (">>> halved(5)", "", "no example"),
    ],
)
def test_a_gap_is_noticed(old, new, fault, monkeypatch):
    assert faults(halved) == []
    monkeypatch.setattr(halved, "__doc__", halved.__doc__.replace(old, new))
    assert fault in faults(halved)


def test_a_wrong_example_is_noticed(monkeypatch):
    assert failed_examples(halved) == 0
    monkeypatch.setattr(halved, "__doc__", halved.__doc__.replace("halved(5)", "halved(5, up=True)"))
    assert failed_examples(halved) == 1
