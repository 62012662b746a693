"""OpenQASM 2, with the gates of qelib1.inc as Qiskit extends it. Decimals and multiples of pi stay exact."""

from __future__ import annotations

import functools
import itertools
import os
import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import lark
import sympy as sp
from lark import Token, Tree

from ..errors import QplexError, brief, suggestion
from ..exact.solving import arithmetic
from ..source import Located, cleaned, locating, position, read_text
from .gates import GATES
from .operations import MAX_BITS, MAX_QUBITS

MAX_OPERATIONS = 200_000  # calls of gates, at every level of definition
MAX_INCLUDES = 50

_GRAMMAR = r"""
start: version? _statement*
version: "OPENQASM" NUMBER ";"
_statement: include | register | definition | opaque | barrier | conditional | _operation
include: "include" STRING ";"
register: (QREG | CREG) NAME "[" NUMBER "]" ";"
definition: "gate" NAME formals names "{" (call | barrier)* "}"
opaque: "opaque" NAME formals names ";"
formals: ("(" (NAME ("," NAME)*)? ")")?
names: NAME ("," NAME)*
barrier: "barrier" arguments? ";"
conditional: "if" "(" NAME "==" NUMBER ")" _operation
_operation: call | measure | reset
call: NAME angles arguments ";"
angles: ("(" (sum ("," sum)*)? ")")?
measure: "measure" argument "->" argument ";"
reset: "reset" argument ";"
arguments: argument ("," argument)*
argument: NAME ("[" NUMBER "]")?

?sum: product | sum SIGN product -> binary
?product: unary | product TIMES unary -> binary
?unary: power | SIGN unary -> signed
?power: atom | atom POWER unary -> binary
?atom: NUMBER -> number | NAME -> name | NAME "(" sum ")" -> function | "(" sum ")"

QREG: "qreg"
CREG: "creg"
SIGN: "+" | /-(?!>)/
TIMES: "*" | /\/(?!\/)/
POWER: "^"
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
NAME: /[^\W\d]\w*/
STRING: /"[^"\n]*"/
%ignore /\s+|\/\/[^\n]*/
"""

_STATEMENT = re.compile(r"//.*|\{[^}]*\}|(\w+)[^;{]*;?")
_DECLARATIONS = ("OPENQASM", "include", "qreg", "creg", "gate", "opaque", "barrier")
_TOO_MANY = f"the circuit expands to more than the limit of {MAX_OPERATIONS:,} gates."
_FUNCTIONS = ("sin", "cos", "tan", "exp", "ln", "sqrt", "asin", "acos", "atan")


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr", lexer="basic")


@dataclass(frozen=True)
class _Definition:
    """A standard gate if `standard` names one, a user's gate if it has a body, and else opaque."""

    angles: tuple[str, ...]
    qubits: tuple[str, ...]
    standard: str = ""
    body: tuple[tuple[_Definition, Token, list[Any], list[str]], ...] | None = None
    cost: int = 1


def _standard(name: str) -> _Definition:
    return _Definition(("angle",) * GATES[name].angles, ("qubit",) * GATES[name].qubits, name)


class _Register(NamedTuple):
    is_quantum: bool
    indices: range


class _Reader:
    def __init__(self) -> None:
        self.gates = {"U": _standard("u"), "CX": _standard("cx")}
        self.defined = {"U", "CX"}
        self.registers: dict[str, _Register] = {}
        self.planned: list[tuple[str, tuple[Any, ...], dict[int, int]]] = []
        self.cost = self.includes = 0
        self.path: Path | None = None

    def error(self, token: Any, message: str) -> Located:
        line, column = token.line or 1, token.column or 1
        return Located(
            f"{self.path}:{line}:{column}: {message}"
            if self.path
            else f"line {line}, column {column}: {message}"
        )

    def about(self, token: Token) -> AbstractContextManager[None]:
        return locating(functools.partial(self.error, token))

    def size(self, is_quantum: bool) -> int:
        return sum(
            len(register.indices) for register in self.registers.values() if register.is_quantum == is_quantum
        )

    def read(self, text: str, path: Path | None) -> None:
        outer, self.path = self.path, path
        self._count(text)
        try:
            tree = _parser().parse(text)
        except lark.UnexpectedInput as error:
            raise self._syntax_error(text, error) from None
        statement: Any
        for statement in tree.children:
            getattr(self, f"_{statement.data}")(*statement.children)
        self.path = outer

    def _count(self, text: str) -> None:
        """Refuse too many gates before the text is parsed."""
        if text.count(";") > MAX_OPERATIONS:
            operations = (
                match for match in _STATEMENT.finditer(text) if match[1] and match[1] not in _DECLARATIONS
            )
            if (first := next(itertools.islice(operations, MAX_OPERATIONS, None), None)) is not None:
                line, column = position(text, first.start())
                raise self.error(Token("", "", line=line, column=column), _TOO_MANY)

    def _syntax_error(self, text: str, error: Any) -> Located:
        token = getattr(error, "token", None)
        if text.lstrip().startswith("OPENQASM 3") or "\nOPENQASM 3" in text:
            return self.error(error, "this is OpenQASM 3, and only version 2 is read.")
        found = (
            "the end of the file"
            if token is not None and token.type == "$END"
            else repr(brief(token or text[error.pos_in_stream], 20))
        )
        if token is not None and "SEMICOLON" in (error.accepts or ()):
            return self.error(error, f"a ';' is missing before {found}.")
        return self.error(error, f"{found} is not expected here.")

    def _version(self, number: Token) -> None:
        if number not in ("2", "2.0"):
            raise self.error(number, f"this is OpenQASM {brief(number, 10)}, and only version 2.0 is read.")

    def _include(self, name: Token) -> None:
        self.includes += 1
        if name[1:-1] == "qelib1.inc":
            self.gates = {gate: _standard(gate) for gate in GATES} | {"delay": _standard("u0")} | self.gates
        elif self.path is None or self.includes > MAX_INCLUDES:
            why = (
                "text that is not in a file can include only qelib1.inc"
                if self.path is None
                else f"there are more than {MAX_INCLUDES} includes"
            )
            raise self.error(name, f"cannot include {name}: {why}.")
        else:
            with self.about(name):
                text = read_text(self.path.parent / name[1:-1], lenient=True)
            self.read(text, self.path.parent / name[1:-1])

    def _whole(self, token: Token) -> int:
        if not token.isdecimal() or len(token) > 1300:
            raise self.error(token, f"{brief(token, 20)} should be a whole number of at most 1300 digits.")
        return int(token)

    def _register(self, kind: Token, name: Token, count: Token) -> None:
        is_quantum = kind == "qreg"
        start, limit = self.size(is_quantum), MAX_QUBITS if is_quantum else MAX_BITS
        if name in self.registers:
            raise self.error(name, f"the register '{name}' is declared twice.")
        if start + self._whole(count) > limit:
            raise self.error(
                count,
                f"too many {'qubits' if is_quantum else 'classical bits'}: the limit is {limit} in all.",
            )
        self.registers[name] = _Register(is_quantum, range(start, start + int(count)))

    def _declare(
        self, name: Token, formals: Tree[Token], names: Tree[Token]
    ) -> tuple[tuple[str, ...], tuple[str, ...]]:
        listed = [*formals.children, *names.children]
        if name in self.defined:
            raise self.error(name, f"the gate '{name}' is defined twice.")
        if len(set(listed)) < len(listed):
            raise self.error(name, f"the gate '{name}' has two arguments of one name.")
        self.defined.add(name)
        return tuple(map(str, formals.children)), tuple(map(str, names.children))

    def _opaque(self, name: Token, formals: Tree[Token], names: Tree[Token]) -> None:
        declared = _Definition(*self._declare(name, formals, names))
        is_delay = (name, len(declared.angles), len(declared.qubits)) == ("delay", 1, 1)
        self.gates[name] = _standard("u0") if is_delay else declared

    def _definition(self, name: Token, formals: Tree[Token], names: Tree[Token], *statements: Any) -> None:
        angles, qubits = self._declare(name, formals, names)
        body, cost = [], 1
        for statement in statements:
            arguments = statement.children[-1].children if statement.children else []
            for argument, *index in (each.children for each in arguments):
                if index or argument not in qubits:
                    raise self.error(
                        argument,
                        f"only the gate's own qubits ({', '.join(qubits)}) can be "
                        "used here, without an index.",
                    )
            if statement.data == "call":
                callee, expressions, _ = statement.children
                definition, targets = (
                    self._gate(callee, expressions, arguments),
                    [str(each.children[0]) for each in arguments],
                )
                if len(set(targets)) < len(targets):
                    raise self.error(callee, f"'{callee}' is given the same qubit twice.")
                for token in (node.children[0] for node in expressions.find_data("name")):
                    self._named(token, dict.fromkeys(angles, sp.S.One))
                body.append((definition, callee, expressions.children, targets))
                cost += definition.cost + len(list(expressions.iter_subtrees())) // 10
        self.gates[name] = _Definition(angles, qubits, body=tuple(body), cost=cost)

    def _gate(self, name: Token, angles: Tree[Token], arguments: list[Any]) -> _Definition:
        if name not in self.gates:
            hint = 'Add: include "qelib1.inc";' if name in GATES else suggestion(name, self.gates)
            raise self.error(name, f"the gate '{name}' is not defined. {hint}")
        gate = self.gates[name]
        for what, expected, given in (
            ("angles", gate.angles, angles.children),
            ("qubits", gate.qubits, arguments),
        ):
            if len(expected) != len(given):
                raise self.error(
                    name, f"the number of {what} of '{name}' should be {len(expected)}, but is {len(given)}."
                )
        return gate

    def _named(self, token: Token, angles: Mapping[str, sp.Expr]) -> sp.Expr:
        if token not in angles and token not in ("pi", "π"):
            raise self.error(token, f"the name '{token}' is not defined.")
        return angles.get(token, sp.pi)

    def _angle(self, expression: Any, angles: Mapping[str, sp.Expr]) -> sp.Expr:
        values: dict[int, Any] = {}
        for node in expression.iter_subtrees():
            first, *rest = (
                values.get(id(child), child) if isinstance(child, Tree) else child for child in node.children
            )
            with self.about(next(child for child in node.children if isinstance(child, Token))):
                if node.data == "function" and first not in _FUNCTIONS:
                    raise QplexError(f"there is no function '{first}'. {suggestion(first, _FUNCTIONS)}")
                if node.data == "binary":
                    value = arithmetic.binary(first, *rest)
                elif node.data in ("signed", "function"):
                    value = (
                        arithmetic.call(first, rest[0])
                        if node.data == "function"
                        else rest[0] * int(first + "1")
                    )
                else:
                    value = arithmetic.number(first) if node.data == "number" else self._named(first, angles)
            values[id(node)] = value
        return values[id(expression)]

    def _indices(self, argument: Tree[Token], is_quantum: bool) -> range | int:
        name, *index = argument.children
        assert isinstance(name, Token)
        register = self.registers.get(name)
        if register is None or register.is_quantum != is_quantum:
            raise self.error(
                name, f"there is no {'quantum' if is_quantum else 'classical'} register '{name}'."
            )
        if index and self._whole(given := index[0]) >= len(register.indices):  # type: ignore[arg-type]
            raise self.error(given, f"the index is beyond the {len(register.indices)} entries of '{name}'.")
        return register.indices[int(str(index[0]))] if index else register.indices

    def _broadcast(self, token: Any, operands: list[range | int], cost: int) -> list[tuple[int, ...]]:
        sizes = {len(operand) for operand in operands if isinstance(operand, range)}
        if len(sizes) > 1:
            raise self.error(token, "the registers differ in size.")
        count = sizes.pop() if sizes else 1
        self.cost += cost * count
        if self.cost > MAX_OPERATIONS:
            raise self.error(token, _TOO_MANY)
        return [tuple(x[k] if isinstance(x, range) else x for x in operands) for k in range(count)]

    def _barrier(self, arguments: Any = None) -> None:
        for argument in arguments.children if arguments else ():
            self._indices(argument, True)

    def _conditional(self, name: Token, number: Token, operation: Any) -> None:
        bits, value = self._indices(Tree("argument", [name]), False), self._whole(number)
        assert isinstance(bits, range)
        before = len(self.planned)
        getattr(self, f"_{operation.data}")(*operation.children)
        when = {bit: value >> k & 1 for k, bit in enumerate(bits)}
        self.planned[before:] = (
            []
            if value >> len(bits)
            else [(kind, arguments, when) for kind, arguments, _ in self.planned[before:]]
        )

    def _measure(self, source: Any, target: Any) -> None:
        operands = [self._indices(source, True), self._indices(target, False)]
        if isinstance(operands[0], range) != isinstance(operands[1], range):
            raise self.error(
                source.children[0], "a qubit is measured into a bit, and a register into a register."
            )
        self.planned += [("measure", pair, {}) for pair in self._broadcast(source.children[0], operands, 1)]

    def _reset(self, argument: Any) -> None:
        self.planned += [
            ("reset", q, {})
            for q in self._broadcast(argument.children[0], [self._indices(argument, True)], 1)
        ]

    def _call(self, name: Token, expressions: Any, arguments: Any) -> None:
        gate = self._gate(name, expressions, arguments.children)
        values = [self._angle(expression, {}) for expression in expressions.children]
        for targets in self._broadcast(
            name, [self._indices(each, True) for each in arguments.children], gate.cost
        ):
            if len(set(targets)) < len(targets):
                raise self.error(name, f"'{name}' is given the same qubit twice.")
            pending = [(gate, name, values, targets)]
            while pending:
                current, token, angles, qubits = pending.pop()
                if any(angle.is_real is False for angle in angles):
                    raise self.error(token, f"an angle of '{token}' is not real.")
                if current.standard:
                    self.planned.append(("gate", (current.standard, *angles, *qubits), {}))
                elif current.body is None:
                    raise self.error(token, f"the gate '{token}' is opaque, so it cannot be simulated.")
                else:
                    bound, wires = (
                        dict(zip(current.angles, angles, strict=True)),
                        dict(zip(current.qubits, qubits, strict=True)),
                    )
                    pending += [
                        (
                            inner,
                            callee,
                            [self._angle(e, bound) for e in inner_angles],
                            tuple(wires[q] for q in inner_qubits),
                        )
                        for inner, callee, inner_angles, inner_qubits in reversed(current.body)
                    ]


class Program(NamedTuple):
    """The sizes of a circuit, and its calls: the name of a `Circuit` method, its arguments, its condition."""

    qubits: int
    bits: int
    calls: list[tuple[str, tuple[Any, ...], dict[int, int]]]


def read_program(text: str | os.PathLike[str]) -> Program:
    """The program in OpenQASM 2 text, or in the file at a path."""
    if not isinstance(text, str | os.PathLike):
        raise QplexError(f"text should be OpenQASM 2 text or a Path, but is {brief(repr(text))}.")
    reader, path = _Reader(), None if isinstance(text, str) else Path(text)
    reader.read(cleaned(str(text)) if path is None else read_text(path, lenient=True), path)
    if not reader.size(True):
        raise QplexError(f"{path or 'text'}: no qubits are declared.")
    return Program(reader.size(True), reader.size(False), reader.planned)
