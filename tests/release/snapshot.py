"""Describe the public surface, and what the stored files mean, as plain data.

Each COMMIT.json is this script's output for the package of that release, on the files that it could read:
`PYTHONPATH=CHECKOUT python tests/release/snapshot.py`. Never write one again from later code.

format1/ has the files of 5b5839f, and format1/268be05/ those with the keys that 268be05 added. The JSON files
there are what that release wrote: `qplex derive NAME.toml` gave NAME.json, and `qplex critical ../spin.toml`
gave witnesses.json.
"""

import argparse
import contextlib
import dataclasses
import functools
import inspect
import io
import json
import tempfile
from pathlib import Path

import mpmath
import sympy as sp

import symbolic_qplex as sq
from symbolic_qplex import cli

STORED = Path(__file__).parent / "format1"
ADDED = STORED / "268be05"
OPERATORS = [
    "__matmul__",
    "__add__",
    "__sub__",
    "__mul__",
    "__rmul__",
    "__truediv__",
    "__getitem__",
    "__len__",
]


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def members(name, kind):
    names = [
        n
        for n in dir(kind)
        if (n[0] != "_" or n in OPERATORS) and not hasattr(dict, n) and not hasattr(str, n)
    ]
    names += [n for n in OPERATORS if hasattr(kind, n) and not issubclass(kind, str)]
    names += (
        [f.name for f in dataclasses.fields(kind) if f.name[0] != "_"]
        if dataclasses.is_dataclass(kind)
        else []
    )
    values = {n: getattr(kind, n, None) for n in names if not hasattr(Exception, n)}
    return {
        f"{name}.{n}": parameters(v) if inspect.isfunction(v) or inspect.ismethod(v) else None
        for n, v in values.items()
    }


def results():
    """One object of each class that is returned but has no public name."""
    tau = sp.Symbol("tau", positive=True)
    generator = sq.Generator.from_gksl(None, [sp.diag(1, -1) / sp.sqrt(tau)])
    circuit, comparison = sq.Circuit(1), sq.compare(1, 2)
    return {
        "propagator": generator.propagator(1),
        "closed_form": generator.closed_form,
        "readout": sq.Observable([1] * 4) @ sq.State([1, 0, 0, 0]),
        "comparison": comparison,
        "difference": comparison.differences[0],
        "model": sq.read_model(STORED / "spin.toml"),
        "probabilities": circuit.probabilities(),
        "step": next(circuit.steps()),
        "critical_time": sq.critical_time(generator, tau, "sic", 8),
        "least_negativity": sq.classicality.least_negativity(generator.subs({tau: 1}), "sic", 8),
    }


def surface():
    """Each public name, with its parameters if it has any."""
    named = {name: getattr(sq, name) for name in sq.__all__}
    for name, module in list(named.items()):
        named |= {f"{name}.{n}": getattr(module, n) for n in getattr(module, "__all__", ())}
    found = {}
    for name, value in named.items():
        is_class = inspect.isclass(value)
        has_parameters = callable(value) and not (is_class and issubclass(value, str | Exception))
        found[name] = parameters(value) if has_parameters else None
        found |= members(name, value) if is_class else {}
    for name, value in results().items():
        found |= members(f"<{name}>", type(value))
    circuit = sq.Circuit(1)
    return found | {f"Circuit().{n}": None for n in dir(circuit) if n[0] != "_" and hasattr(circuit, n)}


def flags():
    """Each argument of each command, with its choices and whether it is required."""
    commands = next(a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction)).choices
    return {
        f"{command} {flag}": [list(action.choices or ()), action.required]
        for command, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


def meaning(path):
    """All that a model file says, with each object as a few weighted sums of its entries."""
    model = sq.read_model(path)
    point = dict.fromkeys([model.time, *model.parameters.values()], 1) | model.values
    point[sp.Function("f", real=True)(model.time)] = 3  # the unspecified function, if there is one

    def sums(value):
        entries = list(value.evalf(point))
        return [mpmath.nstr(mpmath.fsum(x / (k + n) for k, x in enumerate(entries)), 10) for n in (1, 2)]

    objects = {"dynamics": model.generator or model.channel, "initial": model.initial} | model.observables
    objects = {name: value for name, value in objects.items() if value is not None}
    return {
        "name": model.name,
        "symbols": [sp.srepr(symbol) for symbol in (model.time, *model.parameters.values())],
        "values": [str(model.values), str(model.time_range)],
        "objects": {
            name: [type(value).__name__, str(value.frame), *sums(value)] for name, value in objects.items()
        },
    }


def questions(path):
    """What a model file asks, by the keys that 268be05 added."""
    model = sq.read_model(path)
    return {
        "frequency": [sp.srepr(model.frequency), str(model.frequency_range)],
        "results": model.results and list(model.results),
        "correlations": {name: str([x.tolist() for x in pair]) for name, pair in model.correlations.items()},
        "spectra": {name: str([x.tolist() for x in pair]) for name, pair in model.spectra.items()},
        "definitions": sorted(map(str, model.definitions)),
    }


def key_paths(data, prefix=""):
    """Every key of some JSON, with the keys above it."""
    if isinstance(data, list):
        return sorted({path for item in data for path in key_paths(item, prefix)})
    items = data.items() if isinstance(data, dict) else ()
    nested = (
        path
        for key, value in items
        if key not in ("spectrum", "definitions")
        for path in key_paths(value, f"{prefix}{key}/")
    )
    return sorted([*(prefix + key for key, _ in items), *nested])


@functools.cache
def written(command, source, name, *options):
    """The JSON of a file that a command writes, or of what it prints."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as printed:
        assert (
            cli.main(
                [command, str(source), "--json", *options, *(["--out", folder, "--no-pdf"] if name else [])]
            )
            == 0
        )
        return json.loads(Path(folder, name).read_text() if name else printed.getvalue())


OUTPUTS = {
    "derive a generator": ("derive", STORED / "spin.toml", "result.json"),
    "derive a channel": ("derive", STORED / "kraus.toml", "result.json"),
    "derive numerically": ("derive", STORED / "spin.toml", "result.json", "--numeric"),
    "critical": ("critical", STORED / "spin.toml", "witnesses.json", "--family", "mic"),
    "circuit": ("circuit", STORED / "bell.qasm", "result.json"),
    "check": ("check", STORED / "manuscript.tex", "", "--claims", str(STORED / "claims.toml")),
    "check equations": (
        "check",
        ADDED / "manuscript.tex",
        "",
        "--claims",
        str(ADDED / "claims.toml"),
        "--strict",
    ),
}
MODELS = ["generator.toml", "kraus.toml", "unitary.toml", "spin.toml"]
ADDED_MODELS = [f"268be05/{name}.toml" for name in ("dark", "emitter", "memory", "pulsed", "rotating")]

if __name__ == "__main__":
    parts = {
        "surface": surface(),
        "flags": flags(),
        "models": {name: meaning(STORED / name) for name in MODELS + ADDED_MODELS},
        "questions": {name: questions(STORED / name) for name in ADDED_MODELS},
        "keys": {name: key_paths(written(*call)) for name, call in OUTPUTS.items()},
    }
    lines = {
        part: [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in data.items()] for part, data in parts.items()
    }
    print(
        "{\n"
        + ",\n".join(f' "{part}": {{\n' + ",\n".join(rows) + "\n }" for part, rows in lines.items())
        + "\n}"
    )
