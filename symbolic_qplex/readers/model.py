"""Model files: a generator or a channel with its parameters, in TOML. docs/models.md gives the format."""

from __future__ import annotations

import functools
import math
import os
import re
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import sympy as sp

from ..display import Displayed
from ..errors import QplexError, brief, suggestion
from ..exact.algebra.inputs import read_values
from ..exact.algebra.matrix import Matrix
from ..exact.numerics.precision import isolated
from ..exact.solving import arithmetic
from ..exact.solving.arithmetic import Value
from ..frames import Frame, catalogue
from ..frames.internal import with_subsystems
from ..names import in_ascii, plain
from ..representation.channel import Channel
from ..representation.generator import Generator
from ..representation.internal import stored
from ..representation.measurement import Observable
from ..representation.state import State
from . import expressions
from .tables import Table

FORMAT = 1
MAX_DIM = 32

KEYS = (
    "format name hamiltonian jumps kraus unitary frame qubits dims time initial "
    "parameters definitions observables values"
).split()
ASSUMPTIONS = ("real", "positive", "nonnegative", "negative", "nonpositive", "integer", "complex")

_FRAMES = {
    "default": catalogue.default,
    "sic": catalogue.sic,
    "tetrahedron": lambda d: catalogue.tetrahedron(),
    "pauli4": lambda d: catalogue.pauli4(),
    "orthocross": catalogue.orthocross,
    "rational_mic": catalogue.rational_mic,
}


@dataclass(frozen=True)
class Model(Displayed):
    """What a model file describes: a `generator` or a `channel`, and whatever else it gives."""

    name: str
    parameters: dict[str, sp.Symbol]
    time: sp.Symbol
    generator: Generator | None = None
    channel: Channel | None = None
    initial: State | None = None
    observables: dict[str, Observable] = field(default_factory=dict)
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    time_range: tuple[sp.Expr, sp.Expr] | None = None

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return self.name, [("L", self.generator) if self.generator else ("S", self.channel)]

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {brief(repr(self.generator or self.channel), 120)}>"


@isolated
def read_model(path: str | os.PathLike[str]) -> Model:
    """The model in a TOML file.

    >>> import symbolic_qplex as sq
    >>> path = sq.latex.write("decay.toml", 'jumps = ["|0><1|"]')
    >>> sq.read_model(path).generator.spectrum()
    {0: 1, -1: 1, -1/2: 2}
    """
    return model_from(Table.read(path, FORMAT), Path(path).stem)


def model_from(table: Table, default_name: str) -> Model:
    """The model in a TOML table."""
    table.allow(KEYS)
    return _Reader(table).model(table.get("name", str) or default_name)


def _as_text(value: Any) -> str:
    """An expression that was written as a TOML number or array."""
    if isinstance(value, list):
        return f"[{', '.join(map(_as_text, value))}]"
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise QplexError(f"should be an expression in quotes, but is {brief(repr(value))}.")
    if isinstance(value, Decimal) and not value.is_finite():
        raise QplexError(f"is {value}, but must be finite.")
    if isinstance(value, int) and value.bit_length() > arithmetic.MAX_BITS:
        raise QplexError("the number is beyond the limit of 1000 digits.")
    return str(value)


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table, self.names = table, dict[str, Value]()
        self.dims = self._dims()
        self.parameters = self._parameters()
        time = in_ascii(table.get("time", str, "t"))
        if not re.fullmatch(r"[A-Za-z]\w*", time):
            raise table.error(
                "time", "should be the name of the time variable. Its values go under [values]."
            )
        self.time = self.parameters.get(time, sp.Symbol(time, nonnegative=True))
        definitions = self._section("definitions")
        for key in definitions.data:
            self.names[self._new_name(definitions, key)] = self._value(definitions, key)

    def _section(self, key: str) -> Table:
        section = self.table.table(key)
        for stray in {
            "hamiltonian",
            "jumps",
            "kraus",
            "unitary",
            "frame",
            "qubits",
            "dims",
            "initial",
        } & section.data.keys():
            raise section.error(stray, f"this key belongs at the top of the file, above [{key}].")
        return section

    def _dims(self) -> list[int] | None:
        table, qubits = self.table, self.table.get("qubits", int)
        if qubits is not None and "dims" in table.data:
            raise table.error("dims", "give either qubits or dims.")
        dims = table.get("dims", list | int) if qubits is None else [2] * max(0, min(qubits, MAX_DIM))
        dims = [dims] if isinstance(dims, int) else dims
        if dims is not None and not (
            dims and all(type(d) is int and d > 1 for d in dims) and math.prod(dims) <= MAX_DIM
        ):
            limit = (
                "the subsystems should each have dimension 2 or more, and together "
                f"at most {MAX_DIM} (5 qubits)."
            )
            raise table.error("dims" if qubits is None else "qubits", limit)
        return dims

    def _new_name(self, section: Table, key: str) -> str:
        name = in_ascii(key)
        if not re.fullmatch(r"[^\W\d]\w*", name) or len(name) > 60:
            raise section.error(key, "a name is made of letters, digits and _, and begins with a letter.")
        if name in ("pi", "i"):
            raise section.error(key, "this name is taken by a constant. Choose another.")
        if (twin := next((other for other in self.names if plain(other) == plain(name)), None)) is not None:
            raise section.error(key, f"this name is already in use, as '{twin}'.")
        return name

    def _parameters(self) -> dict[str, sp.Symbol]:
        section = self._section("parameters")
        for key, kind in section.data.items():
            name = self._new_name(section, key)
            if kind not in ASSUMPTIONS:
                hint = (
                    suggestion(kind, ASSUMPTIONS)
                    if isinstance(kind, str)
                    else 'Write "real" here, and the number under [values].'
                )
                raise section.error(key, f"'{brief(kind)}' is not a kind of parameter. {hint}")
            self.names[name] = sp.Symbol(name, **{kind: True})
        return dict(self.names)

    def _value(self, table: Table, key: str, raw: Any = None) -> Value:
        with table.about(key):
            text = _as_text(table.data[key] if raw is None else raw)
            return expressions.evaluate(text, {self.time.name: self.time} | self.names, self.dims)

    def _operator(self, table: Table, key: str, raw: Any = None) -> sp.ImmutableMatrix:
        value = self._value(table, key, raw)
        if not isinstance(value, Matrix):
            raise table.error(key, f"should be a matrix, but is the scalar {brief(value)}.")
        expected = math.prod(self.dims or [value.shape[1]])
        if value.shape[1] not in (1, expected) or max(value.shape) > MAX_DIM:
            raise table.error(
                key,
                f"is {arithmetic.size(value)}, but the dimension should be "
                f"{expected if self.dims else f'at most {MAX_DIM}'}.",
            )
        return value.to_sympy()

    def _operators(self, table: Table, key: str) -> list[sp.ImmutableMatrix]:
        items = table.get(key, list | str, [])
        return [
            self._operator(table, f"{key}[{k}]", raw)
            for k, raw in enumerate([items] if isinstance(items, str) else items)
        ]

    def _frame(self, dim: int) -> Frame:
        table, given = self.table, self.table.get("frame", str | list | dict, "default")
        with table.about("frame"):
            if isinstance(given, dict):
                table.table("frame").allow(["effects"])
                return Frame(self._operators(table.table("frame"), "effects"))
            on_qubits = given in ("tetrahedron", "pauli4") or isinstance(given, list)
            dims = self.dims or ([2] * (dim.bit_length() - 1) if on_qubits and dim > 1 else [dim])
            names = given if isinstance(given, list) else [given] * len(dims)
            if len(names) != len(dims):
                raise QplexError(f"lists {len(names)} frames, but there are {len(dims)} subsystems.")
            for name in names:
                if not isinstance(name, str) or name not in _FRAMES:
                    raise QplexError(
                        f"there is no frame {brief(repr(name))}. {suggestion(str(name), _FRAMES)}"
                    )
            frame = functools.reduce(
                Frame.tensor, (_FRAMES[name](d) for name, d in zip(names, dims, strict=True))
            )
            if frame.dim != dim:
                raise QplexError(f"has dimension {frame.dim}, but the operators have dimension {dim}.")
            return with_subsystems(frame, self.dims or ())

    def _dynamics(self) -> Generator | Channel:
        table = self.table
        given = [
            key
            for key in ("hamiltonian", "jumps", "kraus", "unitary")
            if table.data.get(key) not in (None, [], 0, "0")
        ]
        if not given:
            raise QplexError(
                f"{table.place('name')}: the model needs a hamiltonian, jumps, kraus or a unitary."
            )
        if len(given) > 1 and given[-1] in ("kraus", "unitary"):
            raise table.error(
                given[-1], f"cannot stand beside {given[0]}: a model is one generator or one channel."
            )
        first = (
            [self._operator(table, given[0])]
            if given[0] in ("hamiltonian", "unitary")
            else self._operators(table, given[0])
        )
        frame = self._frame(first[0].cols if first[0].cols > 1 else first[0].rows)
        with table.about(given[0]):
            if given[0] in ("kraus", "unitary"):
                return (
                    Channel.from_kraus(first, frame)
                    if given[0] == "kraus"
                    else Channel.from_unitary(first[0], frame)
                )
            generator = Generator.from_gksl(first[0] if given[0] == "hamiltonian" else None, frame=frame)
        with table.about("jumps"):
            generator += Generator.from_gksl(
                None, first if given[0] == "jumps" else self._operators(table, "jumps"), frame
            )
        if self.time in generator.free_symbols:
            raise table.error(
                given[0],
                f"the generator depends on the time {self.time}, but must be constant. If {self.time} "
                "is a parameter, name the time with the key 'time'.",
            )
        return generator

    def _values(self) -> tuple[dict[sp.Symbol, sp.Expr], tuple[sp.Expr, sp.Expr] | None]:
        section, symbols = self._section("values"), {self.time.name: self.time} | self.parameters
        values, time_range = {}, None
        for key, raw in section.data.items():
            if (symbol := symbols.get(in_ascii(key))) is None:
                raise section.error(key, f"is not a declared parameter. {suggestion(in_ascii(key), symbols)}")
            is_range = symbol == self.time and isinstance(raw, list) and len(raw) == 2
            numbers: list[Any] = [self._value(section, key, each) for each in (raw if is_range else [raw])]
            if any(isinstance(x, Matrix) or not x.is_number for x in numbers):
                raise section.error(key, f"should be a number{' or [start, end]' * (symbol == self.time)}.")
            with section.about(key):
                numbers = [read_values({symbol: x}, [symbol])[0][symbol] for x in numbers]
            if is_range and not numbers[0] < numbers[1]:
                raise section.error(key, "the range should be [start, end], with start < end.")
            if is_range:
                time_range = (numbers[0], numbers[1])
            else:
                values[symbol] = numbers[0]
        return values, time_range

    def model(self, name: str) -> Model:
        table, dynamics, initial = self.table, self._dynamics(), None
        if "initial" in table.data:
            with table.about("initial"):
                initial = State.from_density(self._operator(table, "initial"), dynamics.frame)
                if (verdict := initial.is_physical()).holds is False:
                    raise QplexError(verdict.reason.removeprefix("No: "))
        section, observables = self._section("observables"), {}
        for key in section.data:
            with section.about(key):
                observables[key] = Observable.from_operator(
                    self._operator(section, key), stored(dynamics).rows
                )
        generator, channel = (dynamics, None) if isinstance(dynamics, Generator) else (None, dynamics)
        return Model(
            name, self.parameters, self.time, generator, channel, initial, observables, *self._values()
        )
