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

import lark
import sympy as sp

from ..budget import if_possible
from ..display import Displayed
from ..errors import QplexError, brief, suggestion
from ..exact.algebra.expressions.realness import holds_i
from ..exact.algebra.matrices.inputs import read_values
from ..exact.algebra.matrices.matrix import Matrix, total
from ..exact.numerics.precision import isolated
from ..exact.solving import bounded_arithmetic
from ..exact.solving.bounded_arithmetic import Value
from ..frames import Frame, catalogue
from ..frames.internal import with_subsystems
from ..frames.operators import functionals
from ..names import in_ascii, plain
from ..representation.channel import Channel
from ..representation.generator import Generator
from ..representation.internal import build, stored
from ..representation.maps.framing import frame_for
from ..representation.maps.liouvillian import MAX_DIM
from ..representation.measurement import Observable
from ..representation.state import State
from . import expressions
from .modes import Mode, Modes
from .questions import QUESTIONS
from .toml_tables import Table

FORMAT = 1

KEYS = (
    "format name hamiltonian jumps kraus unitary frame qubits dims time initial "
    "frequency results rates parameters definitions observables correlations spectra values"
).split()
ASSUMPTIONS = ("real", "positive", "nonnegative", "negative", "nonpositive", "integer", "complex", "function")

_LISTS = ("jumps", "kraus", "correlations", "spectra")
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
    """What `read_model` returns: a `generator` or a `channel`, and whatever else the file gives.

    Attributes
    ----------
    name : str
        The title, or else the file's name without its ending.
    parameters : dict
        {name: sympy.Symbol}, with the assumptions that the file declares.
    time : sympy.Symbol
        The time, t by default.
    generator : Generator or None
        The master equation, if the file has a Hamiltonian or jumps.
    channel : Channel or None
        The channel, if the file has Kraus operators or a unitary.
    initial : State or None
        The initial state.
    observables : dict
        {name: Observable}.
    values : dict
        {symbol: value}, from the table [values].
    time_range, frequency_range : tuple or None
        The first and the last value that [values] gives them.
    correlations, spectra : dict
        {name: (A, B)}: the operators for `Generator.correlation` and `Generator.power_spectrum`.
    frequency : sympy.Symbol or None
        The variable of the spectra, omega by default. It is None if the file asks for no spectrum.
    results : tuple of str or None
        The results that the file asks `qplex derive` for, if it names any.
    definitions : dict
        {symbol: expression}, for the scalars in [definitions] whose names answers may use.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> model = sq.read_model(sq.latex.write("flip.toml", 'unitary = "X"'))
    >>> model.name, model.generator, model.channel.is_physical().holds
    ('flip', None, True)
    """

    name: str
    parameters: dict[str, sp.Symbol]
    time: sp.Symbol
    generator: Generator | None = None
    channel: Channel | None = None
    initial: State | None = None
    observables: dict[str, Observable] = field(default_factory=dict)
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    time_range: tuple[sp.Expr, sp.Expr] | None = None
    correlations: dict[str, tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]] = field(default_factory=dict)
    spectra: dict[str, tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]] = field(default_factory=dict)
    frequency: sp.Symbol | None = None
    frequency_range: tuple[sp.Expr, sp.Expr] | None = None
    results: tuple[str, ...] | None = None
    definitions: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    _texts: dict[str, list[str]] = field(default_factory=dict, compare=False)
    _names: dict[str, Any] = field(default_factory=dict, compare=False)
    _operators: dict[str, list[sp.ImmutableMatrix]] = field(default_factory=dict, compare=False)
    _modes: tuple[Mode, ...] = field(default=(), compare=False)

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return self.name, [("L", self.generator) if self.generator else ("S", self.channel)]

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {brief(repr(self.generator or self.channel), 120)}>"


def statements(model: Model) -> dict[str, list[lark.Tree[lark.Token]]]:
    """The syntax trees of what the file says, for a report. Not for users."""
    names = {*model.parameters, *(key.removeprefix("definitions.") for key in model._texts)}
    return {key: [expressions.parsed(text, names) for text in texts] for key, texts in model._texts.items()}


@isolated
def read_model(path: str | os.PathLike[str]) -> Model:
    """The model in a TOML file, as `qplex derive` reads it. Its expressions are parsed, never evaluated.

    Parameters
    ----------
    path : str or path
        The file. It has `hamiltonian` and `jumps`, or `kraus`, or `unitary`, and declares its symbols under
        `[parameters]`. The manual's page "Model files" lists all keys.

    Returns
    -------
    Model
        It has a `generator` or a `channel`, and `initial`, `observables`, `parameters`, `values` and more.

    Raises
    ------
    QplexError
        If the file cannot be read, has an unknown key or name, or describes no valid model. The message
        gives the place.

    Examples
    --------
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


def expression_from(table: Table, key: str, model: Model | None = None) -> tuple[Value, dict[str, Any]]:
    """The value of one key of a table that may declare parameters and dimensions; and the names in force."""
    reader = _Reader(table)
    reader.names = (names_of(model) if model else {reader.time.name: reader.time}) | reader.names
    return reader._value(table, key), reader.names


def names_of(model: Model) -> dict[str, Any]:
    """Its time, parameters, functions and definitions. Not for users."""
    return {model.time.name: model.time} | model._names


def operators_of(model: Model, key: str) -> list[sp.ImmutableMatrix]:
    """Those given under "hamiltonian", "jumps", "kraus" or "unitary". Not for users."""
    return model._operators.get(key, [])


def modes_of(model: Model) -> tuple[Mode, ...]:
    """Its truncated oscillators, the leftmost first. Not for users."""
    return model._modes


def _as_text(value: Any) -> str:
    """An expression that was written as a TOML number or array."""
    if isinstance(value, list):
        return f"[{', '.join(map(_as_text, value))}]"
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise QplexError(f"should be an expression in quotes, but is {brief(repr(value))}.")
    if isinstance(value, Decimal) and not value.is_finite():
        raise QplexError(f"is {value}, but must be finite.")
    if isinstance(value, int) and value.bit_length() > bounded_arithmetic.MAX_BITS:
        raise QplexError("the number is beyond the limit of 1000 digits.")
    return str(value)


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table, self.names = table, dict[str, Any]()
        self.dims = self._dims()
        self.modes = Modes(self.dims)
        self.used: list[Matrix] = []  # the operators that the model is made of
        self.parameters = self._parameters()
        self.time = self._variable("time", "t", nonnegative=True)
        self.names |= {
            name: self.names[name](self.time) for name in self.names.keys() - self.parameters.keys()
        }
        self.operators: dict[str, list[sp.ImmutableMatrix]] = {}
        taken = {plain(name) for name in (*self.parameters, self.time.name)}
        unused = next((name for name in ("omega", "nu") if name not in taken), "omega_s")
        self.frequency = self._variable("frequency", unused, real=True) if "spectra" in table.data else None
        definitions = self._section("definitions")
        self.defined = {in_ascii(key): raw for key, raw in definitions.data.items()}
        for key in definitions.data:
            self.names[self._new_name(definitions, key)] = self._value(definitions, key)

    def _variable(self, key: str, default: str, **assumptions: bool) -> sp.Symbol:
        name = in_ascii(self.table.get(key, str, default))
        if not re.fullmatch(r"[A-Za-z]\w*", name):
            raise self.table.error(
                key, f"should be the name of the {key} variable. Its values go under [values]."
            )
        return self.parameters.get(name, sp.Symbol(name, **assumptions))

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
        dims = table.get("dims", list | int) if qubits is None else [2] * max(0, min(qubits, 64))
        dims = [dims] if isinstance(dims, int) else dims
        if dims is not None and not (
            dims and all(type(d) is int and d > 1 for d in dims) and math.prod(dims) <= MAX_DIM
        ):
            limit = (
                "the subsystems should each have dimension 2 or more, and together "
                f"at most {MAX_DIM} (8 qubits)."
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
            self.names[name] = (
                sp.Function(name, real=True) if kind == "function" else sp.Symbol(name, **{kind: True})
            )
        return {name: value for name, value in self.names.items() if isinstance(value, sp.Symbol)}

    def _value(self, table: Table, key: str, raw: Any = None) -> Value:
        with table.about(key):
            text = _as_text(table.data[key] if raw is None else raw)
            return expressions.evaluate(text, {self.time.name: self.time} | self.names, self.dims, self.modes)

    def _operator(self, table: Table, key: str, raw: Any = None) -> sp.ImmutableMatrix:
        value = self._value(table, key, raw)
        if not isinstance(value, Matrix):
            raise table.error(key, f"should be a matrix, but is the scalar {brief(value)}.")
        expected = math.prod(self.dims or [value.shape[1]])
        if value.shape[1] not in (1, expected) or max(value.shape) > MAX_DIM:
            raise table.error(
                key,
                f"is {bounded_arithmetic.size(value)}, but the dimension should be "
                f"{expected if self.dims else f'at most {MAX_DIM}'}.",
            )
        self.used.append(value)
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
        self.operators = {
            key: [self._operator(table, key)]
            if key in ("hamiltonian", "unitary")
            else self._operators(table, key)
            for key in given
        }
        first = self.operators[given[0]]
        frame = self._frame(first[0].cols if first[0].cols > 1 else first[0].rows)
        with table.about(given[0]):
            if given[0] in ("kraus", "unitary"):
                return (
                    Channel.from_kraus(first, frame)
                    if given[0] == "kraus"
                    else Channel.from_unitary(first[0], frame)
                )
            generator = Generator.from_gksl(
                first[0] if given[0] == "hamiltonian" else None, frame=frame, time=self.time
            )
        rates = self._rates()
        with table.about("jumps" if rates is None else "rates"):
            generator += Generator.from_gksl(
                None, self.operators.get("jumps", ()), frame, rates=rates, time=self.time
            )
        self._find_ladder_in_jumps(rates)
        return generator

    def _find_ladder_in_jumps(self, rates: sp.ImmutableMatrix | None) -> None:
        """An oscillator's ladder may be given as one jump for each step."""
        jumps = self.operators.get("jumps", [])
        if len(jumps) < 2 or not self.modes.places(jumps[0].rows):
            return
        weights = [1] * len(jumps) if rates is None else rates.diagonal() if rates.is_square else rates
        with if_possible():
            terms = [Matrix.of(jump) * sp.sqrt(rate) for jump, rate in zip(jumps, weights, strict=False)]
            self.used.append(total(terms))
            self.modes.recognise(self.used[-1])

    def _rates(self) -> sp.ImmutableMatrix | None:
        if "rates" not in self.table.data:
            return None
        value = self._value(self.table, "rates")
        return value.to_sympy() if isinstance(value, Matrix) else sp.ImmutableMatrix([value])

    def _texts(self) -> dict[str, list[str]]:
        """The expressions as they were written, by their keys: "jumps", "observables.x", "definitions.s"."""
        data = self.table.data
        given = {key: data[key] for key in (*self.operators, "rates", "initial") if key in data}
        given |= {f"definitions.{name}": raw for name, raw in self.defined.items()}
        for section in ("observables", "correlations", "spectra"):
            given |= {f"{section}.{name}": raw for name, raw in data.get(section, {}).items()}
        return {
            key: [*map(_as_text, raw if isinstance(raw, list) and key.partition(".")[0] in _LISTS else [raw])]
            for key, raw in given.items()
        }

    def _values(self) -> tuple[dict[sp.Symbol, sp.Expr], dict[sp.Symbol | None, tuple[sp.Expr, sp.Expr]]]:
        """Numbers, and the ranges of the time and the frequency."""
        variables = [symbol for symbol in (self.time, self.frequency) if symbol is not None]
        section, symbols = (
            self._section("values"),
            {symbol.name: symbol for symbol in variables} | self.parameters,
        )
        values, ranges = {}, dict[sp.Symbol | None, tuple[sp.Expr, sp.Expr]]()
        for key, raw in section.data.items():
            if (symbol := symbols.get(in_ascii(key))) is None:
                raise section.error(key, f"is not a declared parameter. {suggestion(in_ascii(key), symbols)}")
            is_range = symbol in variables and isinstance(raw, list) and len(raw) == 2
            numbers: list[Any] = [self._value(section, key, each) for each in (raw if is_range else [raw])]
            if any(isinstance(x, Matrix) or not x.is_number for x in numbers):
                raise section.error(key, f"should be a number{' or [start, end]' * (symbol in variables)}.")
            with section.about(key):
                numbers = [read_values({symbol: x}, [symbol])[0][symbol] for x in numbers]
            if is_range and not numbers[0] < numbers[1]:
                raise section.error(key, "the range should be [start, end], with start < end.")
            if is_range:
                ranges[symbol] = (numbers[0], numbers[1])
            else:
                values[symbol] = numbers[0]
        return values, ranges

    def _square(self, section: Table, key: str, frame: Frame | None, raw: Any = None) -> sp.ImmutableMatrix:
        operator = self._operator(section, key, raw)
        with section.about(key):
            if not operator.is_square:
                raise QplexError(f"should be a square matrix, but is {operator.rows} x {operator.cols}.")
            frame_for(operator.rows, frame, "the model", "the operator")
        return operator

    def _pairs(
        self, key: str, generator: Generator | None
    ) -> dict[str, tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]]:
        section, found = self._section(key), {}
        for name, raw in section.data.items():
            if generator is None:
                raise section.error(name, "needs a generator: give a hamiltonian and jumps.")
            if not isinstance(raw, list) or len(raw) != 2:
                raise section.error(name, 'should be the two operators of <A(t) B(0)>, as in ["a†", "a"].')
            found[name] = (
                self._square(section, name, generator.frame, raw[0]),
                self._square(section, name, generator.frame, raw[1]),
            )
        return found

    def _results(self) -> tuple[str, ...] | None:
        wanted = self.table.get("results", list)
        for name in wanted or ():
            if name not in QUESTIONS:
                raise self.table.error(
                    "results", f"there is no result {brief(repr(name))}. {suggestion(str(name), QUESTIONS)}"
                )
        return tuple(wanted) if wanted else None

    def model(self, name: str) -> Model:
        table, dynamics, initial = self.table, self._dynamics(), None
        if "initial" in table.data:
            given = self._operator(table, "initial")
            with table.about("initial"):
                initial = State.from_density(given, dynamics.frame)
                if given.cols > 1 and (verdict := initial.is_physical()).holds is False:
                    raise QplexError(verdict.reason.removeprefix("No: "))
        section, frame, observables = self._section("observables"), stored(dynamics).rows, {}
        for key in section.data:
            observables[key] = build(
                Observable, functionals([Matrix.of(self._square(section, key, frame))]), None, frame, True
            )
        generator, channel = (dynamics, None) if isinstance(dynamics, Generator) else (None, dynamics)
        values, ranges = self._values()
        assert frame is not None
        return Model(
            *(
                name,
                self.parameters,
                self.time,
                generator,
                channel,
                initial,
                observables,
                values,
                ranges.get(self.time),
            ),
            correlations=self._pairs("correlations", generator),
            spectra=self._pairs("spectra", generator),
            frequency=self.frequency,
            frequency_range=ranges.get(self.frequency),
            results=self._results(),
            definitions={
                sp.Symbol(name, real=True): value
                for name, value in self.names.items()
                if name in self.defined
                and isinstance(value, sp.Expr)
                and value.free_symbols
                and not holds_i(value)
            },
            _texts=self._texts(),
            _names=self.names,
            _operators=self.operators,
            _modes=self.modes.among(self.used, frame.dim),
        )
