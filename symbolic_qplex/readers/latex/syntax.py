"""The syntax tree of one formula, by an LALR parser, and what the positions of its names say about them."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import lark
from lark import Tree

from . import sites
from .spelling import is_surely_pauli, pauli_letter
from .statements import Side
from .terminals import terminals
from .tokens import Remark, Token

_GRAMMAR = r"""
sum: SIGN? term (SIGN term)*
term: _factor (_factor | OPERATOR SIGN? _factor)*
_factor: _value | function | derivative
_value: _atom | power | marked | tensor_power
power: _value _POWER group
tensor_power: _value _TENSOR group
marked: _value MARK
function: FUNCTION base? (_POWER group)?
base: _BASE group
derivative: DERIVATIVE
_atom: name | number | constant | ket | bra | group | bracket | joined | modulus | fraction | root | overline
     | matrix | mirror
name: NAME
number: NUMBER
constant: CONSTANT
mirror: MIRROR
ket: KET
bra: BRA
group: _LEFT sum _RIGHT
bracket: OPEN sum (_COMMA sum)* _CLOSE
joined: OPEN sum (_BESIDE sum)+ _CLOSE
modulus: BAR sum _UNBAR
fraction: FRACTION group group
root: ROOT group group
overline: OVERLINE group
matrix: BEGIN row (_ROW row)* _END
row: cell (_AND cell)*
cell: sum?
%declare SIGN OPERATOR MARK FUNCTION DERIVATIVE NAME NUMBER CONSTANT KET BRA FRACTION ROOT OVERLINE BEGIN OPEN
%declare MIRROR BAR _POWER _TENSOR _BASE _LEFT _RIGHT _CLOSE _UNBAR _COMMA _BESIDE _ROW _END _AND
"""
POSTFIX = ("power", "marked", "tensor_power")
_OF_SCALARS = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "Re", "Im")


class Leaf(lark.Token):
    """A terminal that knows its token."""

    at: Token

    def renamed(self, name: str) -> Leaf:
        """Another name at this place."""
        other = Leaf("NAME", name)
        other.at = self.at
        return other


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, start="sum", parser="lalr", lexer="basic")


def leaves(node: Any) -> Iterator[Leaf]:
    """From left to right."""
    pending = [node]
    while pending:
        if isinstance(top := pending.pop(), Tree):
            pending += reversed(top.children)
        else:
            yield top


def names_in(node: Any) -> set[str]:
    """The names in it, but for e and i."""
    return {str(leaf) for leaf in leaves(node) if leaf.type == "NAME"} - {"e", "i"}


def token_of(node: Any) -> Token:
    """Where it begins."""
    return next(leaves(node)).at


def bare(node: Any) -> Any:
    """Without the groups, and the sums and products of one part, around it."""
    while isinstance(node, Tree) and node.data in ("group", "sum", "term") and len(node.children) == 1:
        node = node.children[0]
    return node


def is_one_name(node: Any) -> bool:
    """Whether it is one name or numeral, as the argument of f(t) or r(0) is."""
    return kind(bare(node)) in ("name", "number", "constant") and [*leaves(node)] != ["i"]


def core(node: Any) -> Any:
    """Without its powers and marks."""
    while isinstance(node, Tree) and node.data in POSTFIX:
        node = node.children[0]
    return node


def kind(node: Any) -> str:
    """The rule of a tree; "" for a leaf."""
    return str(node.data) if isinstance(node, Tree) else ""


@dataclass
class Formula:
    """A syntax tree, with what `survey` finds in it.

    - `scalars` are the names that stand where no matrix can, as in a denominator.
    - `angles` are those in a root, an exponent or the argument of a function.
    - `entries` are those in the entries of a matrix, and `called` those before one name in brackets.
    - `blocks` are the matrices, by id, whose entries are all made of Pauli matrices.
    - `sites` gives the tensor factor of each site's label.
    """

    tree: Tree[lark.Token]
    remarks: list[Remark]
    names: set[str] = field(default_factory=set)
    scalars: set[str] = field(default_factory=set)
    angles: set[str] = field(default_factory=set)
    entries: set[str] = field(default_factory=set)
    called: set[str] = field(default_factory=set)
    blocks: set[int] = field(default_factory=set)
    sites: dict[str, int] = field(default_factory=dict)
    has_operators: bool = False

    def survey(self) -> None:
        """Fill in the rest."""
        if any(leaf == r"\otimes" for leaf in leaves(self.tree)):
            sites.label_superscripts(self.tree)
            self.sites = sites.places(self.tree)
        self.names = names_in(self.tree)
        for node in self.tree.iter_subtrees():
            if node.data == "fraction":
                self.scalars |= names_in(node.children[2])
            elif node.data in ("root", "power"):
                self.angles |= names_in(node.children[1])
            elif node.data == "matrix":
                self._matrix(node)
            elif node.data == "term":
                for before, after in itertools.pairwise(node.children):
                    self._neighbours(before, after)
        letters = {pauli_letter(name) for name in self.names - self.scalars - self.entries if len(name) == 1}
        self.has_operators = (
            any(map(is_surely_pauli, self.names - self.entries))
            or len(letters - {None}) > 1
            or any(
                leaf.type in ("BEGIN", "KET", "BRA") or leaf in (r"\otimes", "Tr", "tr", "diag", "det")
                for leaf in leaves(self.tree)
            )
        )

    def _neighbours(self, before: Any, after: Any) -> None:
        function = before.children[0] if kind(before) == "function" else ""
        if before == "/" or function in _OF_SCALARS:
            self.scalars |= names_in(after)
        if function not in ("", "Re", "Im", "Tr", "tr", "det", "diag"):
            self.angles |= names_in(after)
        if (kind(before), kind(after)) == ("name", "bracket") and is_one_name(after.children[1]):
            self.called.add(before.children[0])

    def _matrix(self, node: Any) -> None:
        rows = node.children[1:]
        cells = [cell for row in rows for cell in row.children if [*leaves(cell)] not in ([], ["0"])]
        is_square = len(rows) > 1 and all(len(row.children) == len(rows) for row in rows)
        is_squared = any(
            any(map(pauli_letter, names_in(part.children[0]))) for part in node.find_data("power")
        )
        if (
            is_square
            and cells
            and not is_squared
            and all(any(map(pauli_letter, names_in(cell))) for cell in cells)
        ):
            self.blocks.add(id(node))
        else:
            self.entries |= names_in(node)


@functools.lru_cache(maxsize=256)
def parsed(side: Side) -> Formula:
    """The formula on one side of a statement."""
    found, remarks = terminals(side.tokens)
    parser = _parser().parse_interactive("")
    for terminal in found:
        leaf = Leaf(terminal.kind, terminal.value)
        leaf.at = terminal.token
        try:
            parser.feed_token(leaf)
        except lark.UnexpectedToken:
            raise terminal.token.error(f"'{terminal.value}' is not expected here.") from None
    try:
        formula = Formula(parser.feed_eof(), remarks)
    except lark.UnexpectedToken:
        raise side.tokens[-1].error("the formula ends too early.") from None
    formula.survey()
    return formula
