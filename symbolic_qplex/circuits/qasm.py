"""OpenQASM 2, with the gates of qelib1.inc as Qiskit extends it. Decimals and multiples of pi stay exact."""

from __future__ import annotations

import functools
import itertools
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import sympy as sp

from ..errors import QplexError, brief, suggestion, warn
from ..source import cleaned, locating, read_text
from . import operations
from .gates import GATES
from .operations import MAX_BITS, MAX_OPERATIONS, MAX_QUBITS, MEASURE, RESET, Operation
from .qasm_syntax import Formula, Words, is_name, is_number

MAX_INCLUDES = 50

_DECLARATIONS = ("OPENQASM", "include", "qreg", "creg", "gate", "opaque", "barrier")
_TOO_MANY = f"the circuit expands to more than the limit of {MAX_OPERATIONS:,} gates."
_VERSION_2 = re.compile(r"0*2(\.0*)?")
_VERSION_3 = (
    "this is OpenQASM 3, and only version 2 is read. Load it with qiskit.qasm3.load and pass that to "
    "Circuit.from_qiskit, or save it again with qiskit.qasm2.dump."
)
_WORDS_OF_3 = frozenset(
    "qubit bit input output const def defcal for while let ctrl negctrl inv gphase".split()
)
_FILE_NAME = re.compile(r"[^;\n{}]*\.(?:qasm[23]?|inc|txt)", re.IGNORECASE)


class _Call(NamedTuple):
    """A gate inside a definition."""

    gate: _Definition
    source: Words
    at: int
    angles: list[Formula]
    qubits: list[int]


@dataclass(frozen=True, eq=False)
class _Definition:
    """A standard gate if `standard` names one, a user's gate if it has a body, and else opaque."""

    angles: tuple[str, ...]
    qubits: int
    standard: str = ""
    body: tuple[_Call, ...] | None = None
    cost: int = 1


def _standard(name: str) -> _Definition:
    return _Definition(("angle",) * GATES[name].angles, GATES[name].qubits, name)


def _action(name: str, angles: tuple[sp.Expr, ...]) -> operations.Action:
    if not any(angle.is_Float for angle in angles):
        return operations.gate(name, angles, True)
    return operations.gate(name, tuple(sp.Rational(x) if x.is_Float else x for x in angles), False)


def _is_unreal(angle: sp.Expr) -> bool:
    return not (angle.is_Rational or angle.as_coeff_Mul()[1] is sp.pi) and angle.is_real is False


def _included(name: str, holder: Path, main: Path) -> Path:
    """The file beside the one that names it; or, as in Qiskit, beside the main file or in this folder."""
    paths = (holder.parent / name, main.parent / name, Path(name))
    first, *others = [path for path in paths if os.path.isfile(path)] or paths[:1]
    if others and read_text(first, lenient=True) != read_text(others[-1], lenient=True):
        warn(f'"{name}" is read from {first}, and Qiskit would read {others[-1]}. Rename one of them.')
    return first


class _Reader:
    def __init__(self, source: Words) -> None:
        self.source, self.main = source, source.path
        self.gates = {"U": _standard("u"), "CX": _standard("cx")}
        self.defined = {"U", "CX"}
        self.registers: dict[str, tuple[bool, range]] = {}
        self.sizes = {True: 0, False: 0}  # by whether they are quantum
        self.operations: list[Operation] = []
        self.cost = self.includes = 0
        self._angles: dict[tuple[str, ...], sp.Expr] = {}
        self._inner: dict[Any, list[tuple[sp.Expr, ...]]] = {}

    def read(self) -> None:
        source = self.source
        self._count()
        while source.accept(";"):
            pass
        if source.accept("OPENQASM"):
            if not _VERSION_2.fullmatch(number := source.take(is_number)):
                other = f"this is OpenQASM {brief(number, 10)}, and only version 2.0 is read."
                raise source.error(source.at - 1, _VERSION_3 if number.partition(".")[0] == "3" else other)
            source.expect(";")
        declarations: dict[str, Callable[[], None]] = {
            "include": self._include,
            "qreg": functools.partial(self._register, True),
            "creg": functools.partial(self._register, False),
            "gate": self._definition,
            "opaque": self._opaque,
            "barrier": self._barrier,
            "if": self._conditional,
        }
        known: dict[tuple[str, ...], tuple[int, list[Operation]]] = {}  # statements that come again
        while word := source.words[source.at]:
            if source.accept(";"):
                continue
            if word in declarations:
                source.at += 1
                declarations[word]()
                known = known if word in ("barrier", "if") else {}
                continue
            text = tuple(source.words[source.at : source.words.index(";", source.at) + 1])
            if text in known and self.cost + known[text][0] <= MAX_OPERATIONS:
                source.at, self.cost = source.at + len(text), self.cost + known[text][0]
                self.operations += known[text][1]
            else:
                cost, count = self.cost, len(self.operations)
                self._operation()
                known[text] = self.cost - cost, self.operations[count:]

    def _count(self) -> None:
        """Refuse too many gates before any is read."""
        words, count, depth = self.source.words, 0, 0
        if self.source.text.count(";") > MAX_OPERATIONS:
            for index, (before, word) in enumerate(itertools.pairwise([";", *words[:-1]])):
                depth += (word == "{") - (word == "}")
                count += before in (";", "}") and not depth and word not in ("", "}", ";", *_DECLARATIONS)
                if count > MAX_OPERATIONS:
                    raise self.source.error(index, _TOO_MANY)

    def _include(self) -> None:
        source, at = self.source, self.source.at
        name = source.take(lambda word: len(word) > 1 and word[0] == '"')[1:-1]
        source.expect(";")
        self.includes += 1
        if name == "qelib1.inc":
            self.gates = {gate: _standard(gate) for gate in GATES} | {"delay": _standard("u0")} | self.gates
        elif name == "stdgates.inc" and not (source.path and (source.path.parent / name).exists()):
            raise source.error(at, _VERSION_3)
        elif source.path is None:
            raise source.error(
                at, f'cannot include "{name}": text that is not in a file can include only qelib1.inc.'
            )
        elif self.includes > MAX_INCLUDES:
            raise source.error(at, f'cannot include "{name}": there are more than {MAX_INCLUDES} includes.')
        else:
            with locating(functools.partial(source.error, at)):
                path = _included(name, source.path, self.main or source.path)
                self.source = Words(read_text(path, lenient=True), path)
            self.read()
            self.source = source

    def _register(self, is_quantum: bool) -> None:
        source, at = self.source, self.source.at
        name = source.take(is_name)
        source.expect("[")
        count = source.whole()
        source.expect("]")
        source.expect(";")
        start, limit = self.sizes[is_quantum], MAX_QUBITS if is_quantum else MAX_BITS
        if name in self.registers:
            raise source.error(at, f"the register '{name}' is declared twice.")
        if start + count > limit:
            raise source.error(
                at + 2,
                f"too many {'qubits' if is_quantum else 'classical bits'}: the limit is {limit} in all.",
            )
        self.registers[name], self.sizes[is_quantum] = (
            (is_quantum, range(start, start + count)),
            start + count,
        )

    def _declare(self) -> tuple[str, tuple[str, ...], list[str]]:
        source, at = self.source, self.source.at
        take = functools.partial(source.take, is_name)
        name, angles, qubits = take(), source.bracketed(take), source.listed(take)
        if name in self.defined:
            raise source.error(at, f"the gate '{name}' is defined twice.")
        if len({*angles, *qubits}) < len(angles) + len(qubits):
            raise source.error(at, f"the gate '{name}' has two arguments of one name.")
        self.defined.add(name)
        return name, tuple(angles), qubits

    def _opaque(self) -> None:
        name, angles, qubits = self._declare()
        self.source.expect(";")
        is_delay = (name, len(angles), len(qubits)) == ("delay", 1, 1)
        self.gates[name] = _standard("u0") if is_delay else _Definition(angles, len(qubits))

    def _definition(self) -> None:
        source, (name, angles, qubits) = self.source, self._declare()
        body, cost = [], 1

        def wire() -> int:
            if (word := source.take(is_name)) not in qubits or source.words[source.at] == "[":
                message = f"only the gate's own qubits ({', '.join(qubits)}) can be used here, unindexed."
                raise source.error(source.at - 1, message)
            return qubits.index(word)

        source.expect("{")
        while not source.accept("}"):
            if source.accept("barrier"):
                if not source.accept(";"):
                    source.listed(wire)
                    source.expect(";")
                continue
            at, gate = source.at, self._gate()
            formulas, wires = source.bracketed(source.formula), source.listed(wire)
            self._end_call(at, gate, len(formulas), len(wires))
            self._require_distinct(at, wires)
            for formula in formulas:
                formula.check_names(dict.fromkeys(angles))
            body.append(_Call(gate, source, at, formulas, wires))
            cost += gate.cost + (1 + sum(len(formula.steps) for formula in formulas)) // 10
        self.gates[name] = _Definition(angles, len(qubits), body=tuple(body), cost=cost)

    def _gate(self) -> _Definition:
        source, name = self.source, self.source.take(is_name)
        if name in self.gates:
            return self.gates[name]
        if name in _WORDS_OF_3:
            raise source.error(source.at - 1, _VERSION_3)
        hint = 'Add: include "qelib1.inc";' if name in GATES else suggestion(name, self.gates)
        raise source.error(source.at - 1, f"the gate '{name}' is not defined. {hint}")

    def _end_call(self, at: int, gate: _Definition, angles: int, qubits: int) -> None:
        self.source.expect(";")
        for what, expected, given in (("angles", len(gate.angles), angles), ("qubits", gate.qubits, qubits)):
            if expected != given:
                name = self.source.words[at]
                raise self.source.error(
                    at, f"the number of {what} of '{name}' should be {expected}, but is {given}."
                )

    def _require_distinct(self, at: int, qubits: Any) -> None:
        if len(set(qubits)) < len(qubits):
            raise self.source.error(at, f"'{self.source.words[at]}' is given the same qubit twice.")

    def _angle(self) -> sp.Expr:
        start, formula = self.source.at, self.source.formula()
        if (text := tuple(self.source.words[start : self.source.at])) not in self._angles:
            self._angles[text] = formula.value({})
        return self._angles[text]

    def _whole_register(self, is_quantum: bool) -> range:
        name = self.source.take(is_name)
        kind, indices = self.registers.get(name, (None, range(0)))
        if kind != is_quantum:
            raise self.source.error(
                self.source.at - 1,
                f"there is no {'quantum' if is_quantum else 'classical'} register '{name}'.",
            )
        return indices

    def _operand(self, is_quantum: bool = True) -> range | int:
        source, indices = self.source, self._whole_register(is_quantum)
        if not source.accept("["):
            return indices
        if (index := source.whole()) >= len(indices):
            raise source.error(
                source.at - 1,
                f"the index is beyond the {len(indices)} entries of '{source.words[source.at - 3]}'.",
            )
        source.expect("]")
        return indices[index]

    def _broadcast(self, at: int, operands: list[Any], cost: int) -> list[tuple[int, ...]]:
        sizes = {len(operand) for operand in operands if isinstance(operand, range)}
        if len(sizes) > 1:
            raise self.source.error(at, "the registers differ in size.")
        self.cost += cost * max(sizes, default=1)
        if self.cost > MAX_OPERATIONS:
            raise self.source.error(at, _TOO_MANY)
        if not sizes:
            return [tuple(operands)]
        return [tuple(x[k] if isinstance(x, range) else x for x in operands) for k in range(sizes.pop())]

    def _barrier(self) -> None:
        if not self.source.accept(";"):
            self.source.listed(self._operand)
            self.source.expect(";")

    def _conditional(self) -> None:
        source, before = self.source, len(self.operations)
        source.expect("(")
        bits = self._whole_register(False)
        source.expect("==")
        value = source.whole()
        source.expect(")")
        self._operation()
        when = tuple((bit, value >> k & 1) for k, bit in enumerate(bits))
        self.operations[before:] = (
            [] if value >> len(bits) else [each._replace(when=when) for each in self.operations[before:]]
        )

    def _operation(self) -> None:
        source, at = self.source, self.source.at
        if source.accept("measure"):
            qubits = self._operand()
            source.expect("->")
            bits = self._operand(False)
            source.expect(";")
            if isinstance(qubits, range) != isinstance(bits, range):
                raise source.error(at + 1, "a qubit is measured into a bit, and a register into a register.")
            pairs = self._broadcast(at + 1, [qubits, bits], 1)
            self.operations += [Operation(MEASURE, (qubit,), bit=bit) for qubit, bit in pairs]
        elif source.accept("reset"):
            self.operations += [
                Operation(RESET, each) for each in self._broadcast(at + 1, [self._operand()], 1)
            ]
            source.expect(";")
        else:
            gate, angles, operands = (
                self._gate(),
                tuple(source.bracketed(self._angle)),
                source.listed(self._operand),
            )
            self._end_call(at, gate, len(angles), len(operands))
            for targets in self._broadcast(at, operands, gate.cost):
                self._require_distinct(at, targets)
                self._expand(gate, at, angles, targets)

    def _expand(
        self, gate: _Definition, at: int, angles: tuple[sp.Expr, ...], qubits: tuple[int, ...]
    ) -> None:
        pending = [(gate, self.source, at, angles, qubits)]
        while pending:
            gate, source, at, angles, qubits = pending.pop()
            if any(map(_is_unreal, angles)):
                raise source.error(at, f"an angle of '{source.words[at]}' is not real.")
            if gate.standard:
                self.operations.append(Operation(_action(gate.standard, angles), qubits))
                continue
            if gate.body is None:
                raise source.error(at, f"the gate '{source.words[at]}' is opaque, so it cannot be simulated.")
            if (gate, angles) not in self._inner:
                bound = dict(zip(gate.angles, angles, strict=True))
                self._inner[gate, angles] = [tuple(x.value(bound) for x in call.angles) for call in gate.body]
            calls = zip(reversed(gate.body), reversed(self._inner[gate, angles]), strict=True)
            pending += [(*call[:3], own, tuple(qubits[k] for k in call.qubits)) for call, own in calls]


class Program(NamedTuple):
    """The sizes of a circuit, and its operations."""

    qubits: int
    bits: int
    operations: list[Operation]


def read_program(text: str | os.PathLike[str]) -> Program:
    """The program in OpenQASM 2 text, or in the file at a path."""
    if not isinstance(text, str | os.PathLike):
        raise QplexError(f"text should be OpenQASM 2 text or a Path, but is {brief(repr(text))}.")
    if (
        isinstance(text, str)
        and len(text) < 4096
        and (_FILE_NAME.fullmatch(text.strip()) or os.path.isfile(text))
    ):
        raise QplexError(
            f"{brief(text)!r} looks like a file name, but a string is read as OpenQASM text. "
            f"Pass pathlib.Path({brief(text)!r})."
        )
    path = None if isinstance(text, str) else Path(text)
    reader = _Reader(Words(cleaned(str(text)) if path is None else read_text(path, lenient=True), path))
    reader.read()
    if not reader.sizes[True]:
        raise QplexError(f"{path or 'text'}: no qubits are declared.")
    return Program(reader.sizes[True], reader.sizes[False], reader.operations)
