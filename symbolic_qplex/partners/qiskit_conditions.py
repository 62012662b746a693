"""Qiskit's classical conditions in disjunctive normal form, with cases that exclude each other.

A case gives some bits their values. A general expression is turned into cases by its truth table.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Mapping
from typing import Any

from ..errors import QplexError
from .common import library

MAX_BITS = 10  # in an expression other than `register == number`

Cases = list[dict[int, int]]

_OPERATORS: dict[str, Callable[..., Any]] = {
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.not_,
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": lambda a, b: a << min(b, 4096),
    "SHIFT_RIGHT": operator.rshift,
}
_UNKNOWN = "a condition may only compare and combine classical bits and registers."


def both(first: Cases, second: Cases) -> Cases:
    """The conjunction of two conditions."""
    return [
        a | b for a in first for b in second if all(a.get(bit, value) == value for bit, value in b.items())
    ]


def _bits(target: Any, wires: Mapping[Any, int]) -> list[int]:
    """The indices of a bit, or of the bits of a register with the least significant first."""
    bits = list(target) if isinstance(target, library("qiskit.circuit").ClassicalRegister) else [target]
    if not all(bit in wires for bit in bits):
        raise QplexError(_UNKNOWN)
    return [wires[bit] for bit in bits]


def _value(node: Any, case: dict[int, int], wires: Mapping[Any, int]) -> int:
    expr, types = library("qiskit.circuit.classical.expr"), library("qiskit.circuit.classical.types")
    if isinstance(node, expr.Var):
        found = sum(case[bit] << k for k, bit in enumerate(_bits(node.var, wires)))
    elif isinstance(node, expr.Value):
        found = node.value
    elif isinstance(node, expr.Cast):
        found = _value(node.operand, case, wires)
    elif isinstance(node, expr.Index):
        found = _value(node.target, case, wires) >> _value(node.index, case, wires) & 1
    elif (
        isinstance(node, expr.Unary | expr.Binary) and (name := str(node.op).rpartition(".")[2]) in _OPERATORS
    ):
        operands = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
        found = _OPERATORS[name](*(_value(operand, case, wires) for operand in operands))
        if name == "BIT_NOT" and node.type.kind is types.Bool:
            found &= 1
    else:
        raise QplexError(_UNKNOWN)
    if node.type.kind not in (types.Bool, types.Uint):
        raise QplexError(_UNKNOWN)
    return int(bool(found) if node.type.kind is types.Bool else found % 2**node.type.width)


def _by_value(target: Any, wires: Mapping[Any, int]) -> list[tuple[int, dict[int, int]]]:
    """Each case of the bits in an expression, with the expression's value."""
    expr = library("qiskit.circuit.classical.expr")
    node = expr.lift(target)
    bits = sorted({bit for each in expr.iter_vars(node) for bit in _bits(each.var, wires)})
    if len(bits) > MAX_BITS:
        raise QplexError(
            f"the condition reads more than the limit of {MAX_BITS} bits. Write it as (register, value)."
        )
    cases = [dict(zip(bits, values, strict=True)) for values in itertools.product((0, 1), repeat=len(bits))]
    return [(_value(node, case, wires), case) for case in cases]


def arms(operation: Any, wires: Mapping[Any, int]) -> list[tuple[Cases, Any]]:
    """Each block of an if or a switch, as a pair of the cases in which it runs and its circuit."""
    if operation.name == "switch_case":
        left, found = _by_value(operation.target, wires), []
        for labels, body in operation.cases_specifier():
            is_default = any(label is library("qiskit.circuit").CASE_DEFAULT for label in labels)
            found.append(([case for value, case in left if is_default or value in labels], body))
            left = [(value, case) for value, case in left if not (is_default or value in labels)]
        return found
    if isinstance(operation.condition, tuple):
        bits, value = _bits(operation.condition[0], wires), int(operation.condition[1])
        wanted = [(bit, value >> k & 1) for k, bit in enumerate(bits)]
        others = [dict([*wanted[:k], (bit, 1 - own)]) for k, (bit, own) in enumerate(wanted)]
        cases: list[Cases] = [[], [{}]] if value >> len(bits) else [[dict(wanted)], others]
    else:
        table = _by_value(operation.condition, wires)
        cases = [[case for value, case in table if bool(value) == side] for side in (True, False)]
    return list(zip(cases, operation.blocks, strict=False))
