"""What every kind of model file has: parameters, definitions, values and the names of results."""

from __future__ import annotations

import abc
import functools
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

import sympy as sp

from ..errors import QplexError, brief, suggestion
from ..exact.algebra.expressions.realness import holds_i
from ..exact.algebra.matrices.inputs import read_values
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.solving import bounded_arithmetic
from ..frames import Frame, catalogue
from ..frames.internal import with_subsystems
from ..names import in_ascii, plain
from .model import Model
from .questions import QUESTIONS
from .toml_tables import Table

ASSUMPTIONS = ("real", "positive", "nonnegative", "negative", "nonpositive", "integer", "complex", "function")

_LISTS = ("jumps", "kraus", "correlations", "spectra")
_TOP_KEYS = "hamiltonian jumps kraus unitary frame qubits dims initial".split()
_FRAMES = {
    "default": catalogue.default,
    "sic": catalogue.sic,
    "tetrahedron": lambda d: catalogue.tetrahedron(),
    "pauli4": lambda d: catalogue.pauli4(),
    "orthocross": catalogue.orthocross,
    "rational_mic": catalogue.rational_mic,
}


def as_text(value: Any) -> str:
    """An expression that was written as a TOML number or array."""
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise QplexError(f"should be an expression in quotes, but is {brief(repr(value))}.")
    if isinstance(value, Decimal) and not value.is_finite():
        raise QplexError(f"is {value}, but must be finite.")
    if isinstance(value, int) and value.bit_length() > bounded_arithmetic.MAX_BITS:
        raise QplexError("the number is beyond the limit of 1000 digits.")
    return str(value)


class Reader(abc.ABC):
    """Reads one table. A subclass says what an expression means."""

    def __init__(self, table: Table) -> None:
        self.table, self.names = table, dict[str, Any]()
        self.parameters = self._parameters()
        self.time = self._variable("time", "t", nonnegative=True)
        self.names |= {
            name: self.names[name](self.time) for name in self.names.keys() - self.parameters.keys()
        }
        taken = {plain(name) for name in (*self.parameters, self.time.name)}
        unused = next((name for name in ("omega", "nu") if name not in taken), "omega_s")
        self.frequency = self._variable("frequency", unused, real=True) if "spectra" in table.data else None
        self.defined = {in_ascii(key): raw for key, raw in self._section("definitions").data.items()}

    def _define(self) -> None:
        definitions = self._section("definitions")
        for key in definitions.data:
            self.names[self._new_name(definitions, key)] = self.value(definitions, key)

    @abc.abstractmethod
    def _evaluate(self, text: str, names: dict[str, Any]) -> Any:
        """The value of an expression."""

    def value(self, table: Table, key: str, raw: Any = None) -> Any:
        """The value under a key, or that of `raw`, which is a part of it."""
        with table.about(key):
            text = as_text(table.data[key] if raw is None else raw)
            return self._evaluate(text, {self.time.name: self.time} | self.names)

    def _variable(self, key: str, default: str, **assumptions: bool) -> sp.Symbol:
        name = in_ascii(self.table.get(key, str, default))
        if not re.fullmatch(r"[A-Za-z]\w*", name):
            raise self.table.error(
                key, f"should be the name of the {key} variable. Its values go under [values]."
            )
        return self.parameters.get(name, sp.Symbol(name, **assumptions))

    def _section(self, key: str) -> Table:
        section = self.table.table(key)
        for stray in section.data.keys() & _TOP_KEYS:
            raise section.error(stray, f"this key belongs at the top of the file, above [{key}].")
        return section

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

    def _frame(self, dim: int, subsystems: list[int] | None) -> Frame:
        table, given = self.table, self.table.get("frame", str | list | dict, "default")
        with table.about("frame"):
            if isinstance(given, dict):
                table.table("frame").allow(["effects"])
                return Frame(self._effects(table.table("frame")))
            on_qubits = given in ("tetrahedron", "pauli4") or isinstance(given, list)
            dims = subsystems or ([2] * (dim.bit_length() - 1) if on_qubits and dim > 1 else [dim])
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
            return with_subsystems(frame, subsystems or ())

    @abc.abstractmethod
    def _effects(self, frame: Table) -> list[sp.ImmutableMatrix]:
        """Those of a frame that the file spells out."""

    def _texts(self, keys: Iterable[str]) -> dict[str, list[str]]:
        """The expressions as they were written, by their keys: "jumps", "observables.x", "definitions.s"."""
        data = self.table.data
        given = {key: data[key] for key in keys if key in data}
        given |= {f"definitions.{name}": raw for name, raw in self.defined.items()}
        for section in ("observables", "correlations", "spectra"):
            given |= {f"{section}.{name}": raw for name, raw in data.get(section, {}).items()}
        return {
            key: [*map(as_text, raw if isinstance(raw, list) and key.partition(".")[0] in _LISTS else [raw])]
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
            numbers: list[Any] = [self.value(section, key, each) for each in (raw if is_range else [raw])]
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

    def _pairs(self, key: str, read: Callable[[Table, str, Any], Any]) -> dict[str, tuple[Any, Any]]:
        section, found = self._section(key), {}
        for name, raw in section.data.items():
            if not isinstance(raw, list) or len(raw) != 2:
                raise section.error(name, 'should be the two operators of <A(t) B(0)>, as in ["a†", "a"].')
            found[name] = (read(section, name, raw[0]), read(section, name, raw[1]))
        return found

    def _results(self) -> tuple[str, ...] | None:
        wanted = self.table.get("results", list)
        for name in wanted or ():
            if name not in QUESTIONS:
                raise self.table.error(
                    "results", f"there is no result {brief(repr(name))}. {suggestion(str(name), QUESTIONS)}"
                )
        return tuple(wanted) if wanted else None

    def _model(self, name: str, read: Callable[[Table, str, Any], Any], **fields: Any) -> Model:
        """The model with these fields. `read` gives an operator of a correlation or a spectrum."""
        values, ranges = self._values()
        return Model(
            name,
            self.parameters,
            self.time,
            values=values,
            time_range=ranges.get(self.time),
            correlations=self._pairs("correlations", read),
            spectra=self._pairs("spectra", read),
            frequency=self.frequency,
            frequency_range=ranges.get(self.frequency),
            results=self._results(),
            definitions={
                sp.Symbol(name, real=True): value
                for name, value in self.names.items()
                if name in self.defined
                and isinstance(value, sp.Expr)
                and value.is_commutative
                and value.free_symbols
                and not holds_i(value)
            },
            _names=self.names,
            **fields,
        )
