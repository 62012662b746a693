"""The expression language of model files: scalars, matrices, kets and Pauli strings."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import lark
import sympy as sp
from lark.visitors import Transformer_NonRecursive
from sympy.core.function import AppliedUndef

from ..budget import time_budget
from ..errors import QplexError, brief, suggestion, warn
from ..exact.algebra.expressions.realness import holds_i
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.solving import bounded_arithmetic
from ..exact.solving.bounded_arithmetic import Value
from ..frames.operators import PAULI
from ..names import in_ascii
from ..source import cleaned
from .modes import Mode, Modes

MAX_LENGTH = 100_000
SECONDS = 10.0

_GRAMMAR = r"""
?sum: product (SIGN (product | CONJUGATE))*
?product: unary (PRODUCT unary)*
?unary: SIGN unary -> signed
      | power
?power: postfix (POWER unary)?
?postfix: atom | postfix _DAGGER -> adjoint
?atom: NUMBER -> number
     | NAME -> name
     | LADDER -> name
     | NAME "(" (sum ("," sum)*)? ")" -> call
     | "√" atom -> root
     | (KET | BRA | BRACKET)+ -> dirac
     | "(" sum ")"
     | "[" sum ("," sum)* ","? "]" -> listed

SIGN: "+" | "-"
PRODUCT: /\*(?!\*)/ | "/" | "@" | "⊗"
POWER: "^" | "**"
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?([ij](?!\w))?/
NAME: /[^\W\d]\w*/
LADDER.2: /(sigma|σ)(_[-+]|_\{[-+]\}|_?[₋₊])(?!\s*[\w(.|\[<√])/
CONJUGATE.2: /[hH]\.\s?[cC](\.|(?!\w))/
_DAGGER.2: /\^?†|\^\{†\}|\^?\\dagger(?!\w)|\^\{\\dagger\}|\.dag\(\)/
BRACKET.2: /<[0-9+,-]+\|[0-9+,-]+>/
KET: /\|[0-9+,-]+>/
BRA: /<[0-9+,-]+\|/
%ignore /\s+/
"""
# What a model with modes, fermions or spins may write besides: an index, and a remainder for rings of sites.
_FOR_SITES = r"""
%extend postfix: postfix "[" sum "]" -> site
%extend PRODUCT: "%"
%override LADDER.2: /(sigma|σ)(_[-+]|_\{[-+]\}|_?[₋₊])(?!\s*[\w(.|<√])/
"""

_TYPOGRAPHY = str.maketrans(
    {"–": "-", "·": "*", "×": "*", "⋅": "*", "⟩": ">", "⟨": "<", "〉": ">", "〈": "<", "²": "^2", "³": "^3"}
)
CONSTANTS = {"pi": sp.pi, "i": sp.I}
OPERATOR_NAMES = {
    f"sigma{gap}{suffix}": meaning
    for meaning, suffixes in {
        "X": "x",
        "Y": "y",
        "Z": "z",
        "-": "- {-} ₋ m minus",
        "+": "+ {+} ₊ p plus",
    }.items()
    for suffix in suffixes.split()
    for gap in ("", "_")
}
_LOWERING = sp.ImmutableMatrix([[0, 1], [0, 0]])
_OPERATIONS = ("kron", "dag", "conj", "eye", "destroy", "create", "num", "diag", "on", "step")
_INSTEAD = {
    spelling: remedy
    for spellings, remedy in {
        "sm sminus s_minus lower": "sigma_-",
        "sp splus s_plus": "sigma_+",
        "adag a_dag adagger dagger Dagger adjoint": "a† or dag(a)",
        "tensor TensorProduct": "kron(A, B) or A ⊗ B",
        "qeye identity Id": "eye(n)",
        "basis fock ket Ket": "|0>, |1>, and so on",
        "Matrix array Qobj": "[[a, b], [c, d]]",
        "e E": "e^x or exp(x)",
        "hc HC": "+ h.c.",
        "Heaviside heaviside Piecewise": "step(t - T)",
        "j": "i",
    }.items()
    for spelling in spellings.split()
}
_PUNCTUATION = {
    "\\": " Write names without a backslash, as in gamma and sqrt(x), and a fraction as a/b.",
    "{": " Write round brackets, as in e^(i*x).",
    ".": " Write a function without its module, as in sqrt(x), and an adjoint as a†.",
    "'": " An adjoint is a† or dag(a).",
}
_NOT_IMAGINARY = "I is the identity matrix, and does nothing here. The imaginary unit is i."


@functools.cache
def _parser(has_sites: bool) -> lark.Lark:
    return lark.Lark(_GRAMMAR + _FOR_SITES * has_sites, start="sum", parser="lalr", propagate_positions=True)


def _remedy(name: str, known: list[str]) -> str:
    return f"Write {_INSTEAD[name]}." if name in _INSTEAD else suggestion(name, known)


def _whole_number(value: Value, what: str, low: int, high: int) -> int:
    if isinstance(value, Matrix) or not (value.is_Integer and low <= value <= high):
        raise QplexError(f"{what} should be a whole number from {low} to {high}.")
    return int(value)


def _matrix(value: Value, function: str) -> Matrix:
    if not isinstance(value, Matrix):
        raise QplexError(f"{function} needs a matrix, but {brief(value)} is a scalar.")
    return value


class Evaluator(Transformer_NonRecursive[lark.Token, Value]):
    """Works out an expression. `sigmas` collects what the names such as sigma_z and sigma_- in it mean."""

    def __init__(self, names: Mapping[str, Value], dims: Sequence[int] | None, modes: Modes) -> None:
        super().__init__(visit_tokens=False)
        self.names, self.dims, self.modes = names, dims, modes
        self.suspects: list[Value] = []  # I and its multiples, which may have been meant as i
        self.sigmas: set[str] = set()

    def read(self, text: str) -> Value:
        """The value of a text."""
        return worked_out(text, lambda plain: self.transform(self._tree(plain)))

    def _tree(self, text: str) -> lark.Tree[lark.Token]:
        return checked_tree(parsed(text, self.names))

    def _call_userfunc(self, tree: Any, new_children: Any = None) -> Any:
        """Lark applies each rule through this. A value acts on the oscillators that its parts act on."""
        value = super()._call_userfunc(tree, new_children)
        self.modes.inherit(value, new_children)
        if tree.data in ("listed", "sum"):
            self.modes.recognise(value)
        return value

    def _kron(self, a: Value, b: Value) -> Value:
        return self.modes.tensored(bounded_arithmetic.kron(a, b), a, b)

    def number(self, parts: list[str]) -> Value:
        return bounded_arithmetic.number(parts[0].rstrip("ij")) * (sp.I if parts[0][-1] in "ij" else 1)

    def name(self, parts: list[str]) -> Value:
        name = in_ascii(parts[0])
        if name in self.names or name in CONSTANTS:
            return self.names.get(name, CONSTANTS.get(name))
        word = OPERATOR_NAMES.get(name, name)
        if name in OPERATOR_NAMES:
            self.sigmas.add(word)
        if word in ("-", "+"):
            return Matrix.of(_LOWERING if word == "-" else _LOWERING.T)
        if word == "I":
            self.suspects.append(Matrix.of(PAULI["I"]))
            return self.suspects[-1]
        if re.fullmatch("[IXYZ]+", word):
            return functools.reduce(bounded_arithmetic.kron, (Matrix.of(PAULI[letter]) for letter in word))
        if match := re.fullmatch(r"([XYZ])_?([0-9]{1,3})", name):
            return self._on(Matrix.of(PAULI[match[1]]), sp.Integer(int(match[2])))
        if name in bounded_arithmetic.FUNCTIONS or name in _OPERATIONS:
            raise QplexError(f"'{name}' is a function: write {name}(...).")
        hint = _remedy(name, [*self.names, *CONSTANTS, *PAULI])
        raise QplexError(
            f"the name '{parts[0]}' is not declared. {hint} Parameters are declared under [parameters]."
        )

    def _is_suspect(self, value: Value) -> bool:
        return any(value is suspect for suspect in self.suspects)

    def _on(self, operator: Matrix, position: Value) -> Matrix:
        if self.dims is None:
            raise QplexError("an operator on one subsystem needs the key 'qubits' or 'dims'.")
        k = _whole_number(position, "the subsystem, counted from 0,", 0, len(self.dims) - 1)
        if operator.shape != (self.dims[k],) * 2:
            raise QplexError(
                f"subsystem {k} has dimension {self.dims[k]}, but the operator is "
                f"{bounded_arithmetic.size(operator)}."
            )
        before, after = (Matrix.identity(math.prod(part)) for part in (self.dims[:k], self.dims[k + 1 :]))
        return self.modes.tensored(before.kron(operator).kron(after), operator, after)

    def call(self, parts: list[Any]) -> Value:
        name, *arguments = parts
        if not arguments and name in OPERATOR_NAMES and name not in self.names:
            return self.name(parts)
        if isinstance(function := self.names.get(in_ascii(name)), AppliedUndef):
            if len(arguments) != 1 or isinstance(arguments[0], Matrix):
                raise QplexError(f"{name}() takes one scalar.")
            return function.func(arguments[0])
        if name in self.names and name not in (*bounded_arithmetic.FUNCTIONS, *_OPERATIONS):
            raise QplexError(f"'{name}' is not a function. For a product, write {name}*(...).")
        if name not in (*bounded_arithmetic.FUNCTIONS, *_OPERATIONS):
            raise QplexError(
                f"there is no function '{name}'. "
                f"{_remedy(name, [*bounded_arithmetic.FUNCTIONS, *_OPERATIONS])}"
            )
        if not arguments:
            raise QplexError(f"{name}() needs an argument.")
        if name == "kron":
            return functools.reduce(self._kron, arguments)
        if name == "diag":
            return bounded_arithmetic.from_rows(
                [
                    [x if j == k else sp.S.Zero for j in range(len(arguments))]
                    for k, x in enumerate(arguments[: bounded_arithmetic.MAX_SIDE + 1])
                ]
            )
        if len(arguments) != (count := 2 if name == "on" else 1):
            raise QplexError(f"{name}() takes {count} argument{'s' * (count - 1)}, but has {len(arguments)}.")
        value = arguments[0]
        if name == "on":
            return self._on(_matrix(value, "on()"), arguments[1])
        if name == "step":
            if isinstance(value, Matrix) or holds_i(value):
                raise QplexError("step() needs a real scalar.")
            return sp.Heaviside(value, 1)
        if name in ("dag", "conj"):
            return self.adjoint([value]) if name == "dag" else value.conjugate()
        if name in ("eye", "destroy", "create", "num"):
            n = _whole_number(value, f"the argument of {name}()", 1, bounded_arithmetic.MAX_SIDE)
            if name == "eye":
                return Matrix.identity(n)
            a = Matrix.from_entries((n, n), {(k - 1, k): sp.sqrt(k) for k in range(1, n)})
            operator = {"destroy": a, "create": a.adjoint(), "num": a.adjoint() @ a}[name]
            self.modes.mark(operator, [Mode(n)] if n > 1 else [])
            return operator
        if self._is_suspect(value):
            warn(_NOT_IMAGINARY)
        return bounded_arithmetic.call(name, value)

    def adjoint(self, parts: list[Value]) -> Value:
        return parts[0].adjoint() if isinstance(parts[0], Matrix) else parts[0].conjugate()

    def root(self, parts: list[Value]) -> Value:
        return self.call(["sqrt", *parts])

    def _ket(self, label: str) -> Matrix:
        labels = (
            label.split(",")
            if "," in label
            else [label]
            if self.dims and len(self.dims) == 1
            else list(label)
        )
        if self.dims and len(labels) == len(self.dims):
            dims = list(self.dims)
        elif not self.dims or len(set(self.dims)) == 1:
            dims = [self.dims[0] if self.dims else 2] * len(labels)
        else:
            raise QplexError(
                f"the ket |{label}> should have one label for each of the {len(self.dims)} subsystems."
            )
        kets = []
        for level, dim in zip(labels, dims, strict=True):
            if level in ("+", "-") and dim == 2:
                kets.append(Matrix.of([[1], [int(level + "1")]]) / sp.sqrt(2))
            elif level.isdigit() and len(level) < 4 and int(level) < dim:
                kets.append(Matrix.from_entries((dim, 1), {(int(level), 0): 1}))
            else:
                raise QplexError(
                    f"there is no level '{level}' in dimension {dim}. For a qudit, "
                    "give 'dims', as in dims = [3]."
                )
        return _matrix(functools.reduce(bounded_arithmetic.kron, kets), "a ket")

    def dirac(self, parts: list[str]) -> Value:
        result: Value = sp.S.One
        previous = ""
        for token in (piece for part in parts for piece in re.findall(r"<[^|]+\||(?<=\|)[^|<>]+>", part)):
            value = self._ket(token[1:-1]).adjoint() if token[0] == "<" else self._ket(token[:-1])
            same = previous and (previous[0] == "<") == (token[0] == "<") and isinstance(result, Matrix)
            result, previous = (
                (bounded_arithmetic.kron if same else bounded_arithmetic.multiply)(result, value),
                token,
            )
        return result

    def listed(self, parts: list[Value]) -> Value:
        """[a, b] is a column, and a list of such lists is a matrix with them as rows."""
        if all(isinstance(part, Matrix) and part.shape[1] == 1 for part in parts):
            return bounded_arithmetic.from_rows(
                [[part[k, 0] for k in range(part.shape[0])] for part in parts]
            )
        return bounded_arithmetic.from_rows([[part] for part in parts])

    def signed(self, parts: list[Any]) -> Value:
        result = -parts[1] if parts[0] == "-" else parts[1]
        self.suspects += [result] * self._is_suspect(parts[1])
        return result

    def power(self, parts: list[Any]) -> Value:
        if self._is_suspect(parts[2]):
            warn(_NOT_IMAGINARY)
        return bounded_arithmetic.power(parts[0], parts[2])

    def sum(self, parts: list[Any]) -> Value:
        terms, start = [parts[0]], 0
        for sign, term in zip(parts[1::2], parts[2::2], strict=True):
            is_conjugate = isinstance(term, lark.Token)
            terms.append(self.signed([sign, self._conjugate(terms[start:]) if is_conjugate else term]))
            start = len(terms) if is_conjugate else start
        return bounded_arithmetic.add(terms)

    def _differ(self, first: Value, second: Value) -> bool:
        return bool(first - second)

    def _conjugate(self, terms: list[Value]) -> Value:
        """What h.c. stands for after these terms."""
        if not terms:
            raise QplexError("h.c. has no term before it.")
        adjoints = [self.adjoint([term]) for term in terms]
        if any(isinstance(a, Matrix) and a.shape != a.shape[::-1] for a in terms):
            raise QplexError("h.c. needs square matrices.")
        others = [b for a, b in zip(terms, adjoints, strict=True) if self._differ(a, b)]
        if others and len(others) < len(terms):
            warn(
                "h.c. is taken to leave out the Hermitian terms before it. To say which terms it is for, "
                "write brackets, as in A + (B + h.c.)."
            )
        return bounded_arithmetic.add(others or adjoints)

    def product(self, parts: list[Any]) -> Value:
        result = parts[0]
        for operator, value in zip(parts[1::2], parts[2::2], strict=True):
            factors = (result, value)
            result = (
                self._kron(*factors)
                if operator == "⊗"
                else bounded_arithmetic.binary(result, operator, value)
            )
            self.modes.inherit(result, factors)
            if operator != "⊗" and any(map(self._is_suspect, factors)):
                if all(isinstance(factor, Matrix) for factor in factors):
                    warn(_NOT_IMAGINARY)
                else:
                    self.suspects.append(result)
        return result


def parsed(text: str, names: Collection[str], has_sites: bool = False) -> lark.Tree[lark.Token]:
    """The syntax tree. Unless e is one of the names, e^x is exp(x). a†[k] is a[k]†."""
    tree = _parser(has_sites).parse(cleaned(text).translate(_TYPOGRAPHY))
    for node in list(tree.find_data("site")) if has_sites else ():
        if isinstance(inner := node.children[0], lark.Tree) and inner.data == "adjoint":
            inner.data, inner.children = "site", [inner.children[0], node.children[1]]
            node.data, node.children = "adjoint", [inner]
    if "e" in names:
        return tree
    for node in list(tree.find_data("power")):
        if node.children[0] == lark.Tree("name", ["e"]):
            node.data, node.children = "call", [lark.Token("NAME", "exp"), node.children[2]]
    return tree


def checked_tree(tree: lark.Tree[lark.Token]) -> lark.Tree[lark.Token]:
    """Refuse too many parts before any is worked out. The entries of a matrix count one by one."""
    sizes: dict[int, int] = {}
    for node in tree.iter_subtrees():
        below = [sizes[id(child)] for child in node.children if isinstance(child, lark.Tree)]
        sizes[id(node)] = max(below) if node.data == "listed" else 1 + sum(below)
    bounded_arithmetic.check_parts(sizes[id(tree)])
    return tree


def evaluate(text: str, names: Mapping[str, Value], dims: Sequence[int] | None = None) -> Value:
    """The value of an expression. `names` are the parameters and definitions; `dims` the subsystems."""
    return Evaluator(names, dims, Modes(dims)).read(text)


def worked_out(text: str, work: Callable[[str], Any]) -> Any:
    """What `work` makes of a text within the limits. A refusal says where in the text its cause is."""
    if len(text) > MAX_LENGTH:
        raise QplexError(f"the expression is longer than the limit of {MAX_LENGTH:,} characters.")
    text = cleaned(text).translate(_TYPOGRAPHY)
    bounded_arithmetic.check_nesting(text)
    try:
        with time_budget(SECONDS):
            return work(text)
    except lark.exceptions.VisitError as error:
        cause: Any = error
        while isinstance(cause.orig_exc, lark.exceptions.VisitError):  # from inside a sum over sites
            cause = cause.orig_exc
        if not isinstance(cause.orig_exc, QplexError):
            raise cause.orig_exc from None
        raise QplexError(f"{_near(text, cause.obj.meta.start_pos)}: {cause.orig_exc}") from None
    except lark.UnexpectedInput as error:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            raise QplexError(
                f"the expression {brief(text)!r} ends too early. Is a bracket or an operand missing?"
            ) from None
        offset = error.pos_in_stream or 0
        juxtaposed = token is not None and token.type in ("NAME", "NUMBER", "LPAR", "LSQB", "KET", "BRA")
        hint = " A product needs *." if juxtaposed else _PUNCTUATION.get(text[offset], "")
        raise QplexError(
            f"{_near(text, offset)}: {brief(token or text[offset], 20)!r} is not expected here.{hint}"
        ) from None


def _near(text: str, offset: int) -> str:
    return f"at character {offset + 1} ({brief(text[offset:], 24)!r})"
