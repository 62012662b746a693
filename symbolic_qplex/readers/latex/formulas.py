"""Work out the value of a formula, reporting each reading that had to be chosen."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp
from lark import Tree

from ...budget import OutOfReach, time_budget
from ...errors import QplexError, brief
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.solving import bounded_arithmetic
from ...exact.solving.bounded_arithmetic import Value
from ...names import LETTER_COMMANDS
from ...source import Located
from . import matrix_root, spelling, values
from .definitions import Definitions
from .environments import DETERMINANT
from .juxtaposition import Products, is_euler
from .meanings import Findings, Names, Setting
from .statements import Side, Statement
from .syntax import Leaf, bare, core, kind, leaves, names_in, parsed, token_of
from .tokens import BRA, KET

SECONDS = 20.0
MAX_NESTING = 200

_CONSTANTS = {"e": sp.E, "i": sp.I, "pi": sp.pi}
_RECOUPLINGS = {(2, 3): "6j", (3, 3): "9j"}
_ANGULAR = re.compile(r"([jlJLF]|ell)($|[_'])")


def _is_like_3j(rows: Sequence[Any]) -> bool:
    """Whether three angular momenta stand above their projections."""
    if [len(row.children) for row in rows] != [3, 3]:
        return False
    above, below = (names_in(row) for row in rows)
    is_angular = any(map(_ANGULAR.match, above))
    return is_angular and all(re.match(r"([mMq]|mu)($|[_'])", name) for name in below)


def _text(node: Any) -> str:
    return "".join({"BRA": f"<{x}|", "KET": f"|{x}>"}.get(x.type, x) for x in leaves(node)).replace("||", "|")


class Reader:
    """Reads sides of one statement, so that a name means the same in all of them."""

    def __init__(self, definitions: Definitions, statement: Statement, setting: Setting) -> None:
        self.statement, self.names = statement, Names(definitions, setting, self._whole)
        self.products, self._nesting, self._dim = Products(self.names, self._value), 0, 2

    @property
    def findings(self) -> Findings:
        """What the last reading rests on."""
        return self.names.findings

    def read(self, *sides: Side, seconds: float = SECONDS) -> list[Value]:
        """Their values. An identity that nothing gives a size is a multiple of `values.IDENTITY`."""
        names = self.names
        try:
            with time_budget(seconds):
                names.has_operators = names.setting.expects_matrix or any(
                    parsed(s).has_operators for s in sides
                )
                try:
                    return self._settled(sides)
                except QplexError as error:
                    letters = names.findings.usual & set("XYZ")
                    if not letters or isinstance(error, OutOfReach):
                        raise
                    names.has_letters = False
                    try:
                        found = self._settled(sides)
                    except QplexError:
                        raise error from None
                    names.findings.warn(
                        sides[0].tokens[0],
                        f"{min(letters)} is read as a number, since the Pauli matrix does not fit.",
                    )
                    return found
        except OutOfReach as error:
            raise sides[0].tokens[0].error(str(error)) from None
        except RecursionError:
            raise sides[0].tokens[0].error("the formula and its definitions are nested too deeply.") from None

    def _settled(self, sides: Sequence[Side]) -> list[Value]:
        """Read again for as long as further names turn out to be complex."""
        labels = [t.text[len(KET) :] for t in self.statement.tokens if t.text.startswith((KET, BRA))]
        self._dim = 1 + max(
            (int(x) for label in labels for x in values.levels(label) if x.isdigit()), default=1
        )
        while True:
            self.names.restart()
            count, found = len(self.findings.complex_names), []
            for side in sides:
                with self.names.at(self.statement, side):
                    found.append(self._whole())
            if len(self.findings.complex_names) == count:
                return found

    def _whole(self) -> Value:
        outer = self.names.has_operators
        self.names.has_operators |= self.names.place.formula.has_operators
        try:
            return self._value(self.names.place.formula.tree)
        finally:
            self.names.has_operators = outer

    def _value(self, node: Any) -> Value:
        self._nesting += 1
        try:
            if self._nesting > MAX_NESTING:
                raise QplexError("the formula and its definitions are nested too deeply.")
            return getattr(self, f"_{node.data}")(node, *node.children)
        except (Located, OutOfReach):
            raise
        except QplexError as error:
            raise token_of(node).error(str(error)) from None
        finally:
            self._nesting -= 1

    def _sum(self, node: Any, *parts: Any) -> Value:
        if len(parts) == 1:
            return self._value(parts[0])
        pairs = zip(("+", *parts), parts, strict=False)
        terms: list[Value] = []
        for sign, term in pairs:
            if kind(bare(term)) == "mirror" and terms:
                terms.append(self._mirrored(terms, bare(term).children[0], self._sign(sign)))
            elif isinstance(term, Tree):
                terms.append(self._value(term) if self._sign(sign) > 0 else -self._value(term))
        if any(map(values.is_square, terms)) and (
            loose := [x for x in terms if not values.is_operator(x) and x != 0]
        ):
            names = sorted(str(s) for x in loose for s in x.free_symbols)
            is_doubtful = any(spelling.is_capital(name) or spelling.is_like_operator(name) for name in names)
            message = f"{brief(loose[0], 30)} is read as that multiple of the identity."
            self.findings.warn(token_of(node), message, "warning" if is_doubtful else "note")
        return values.add(terms)

    def _mirrored(self, terms: list[Value], mark: Leaf, sign: int) -> Value:
        """What ± c.c. or ± H.c. adds: the conjugates of the terms before it.

        Among several terms, one that this would only double is taken not to be meant, with a warning.
        """
        images = []
        for term in terms:
            image = self._conjugated(term, mark, False) * sign
            if isinstance(image, Matrix) and mark == "c.c.":
                self.findings.warn(mark.at, "c.c. of a matrix is read as its conjugate, with no transpose.")
            images.append(image.transpose() if isinstance(image, Matrix) and mark == "h.c." else image)
        if len(terms) == 1:
            return images[0]
        changed = [x for x, term in zip(images, terms, strict=True) if not values.are_same(x, term)]
        if len(changed) < len(terms):
            self.findings.warn(mark.at, f"{mark} is read as leaving out the terms that it would only double.")
        else:  # where symbols are only taken to be complex, a term may be meant as real
            report = self.findings.warn if self.findings.complex_names else self.findings.guess
            report(mark.at, f"{mark} is read as standing for all terms before it.")
        return values.add(changed) if changed else sp.S.Zero

    def _mirror(self, node: Any, mark: Leaf) -> Value:
        raise QplexError(f"{mark} should stand alone, after the terms of a sum.")

    def _sign(self, sign: Any) -> int:
        if sign in ("+", "-"):
            return int(sign + "1")
        if not self.names.setting.sign:
            raise sign.at.error(f"{sign} stands for two formulas at once.")
        return self.names.setting.sign * (1 if sign == r"\pm" else -1)

    def _term(self, node: Any, *children: Any) -> Value:
        return self.products.term(list(children))

    def _group(self, node: Any, inner: Any) -> Value:
        return self._value(inner)

    def _bracket(self, node: Any, opening: Leaf, *items: Any) -> Value:
        found = [self._value(item) for item in items]
        if len(found) == 1:
            name = _RECOUPLINGS.get(getattr(found[0], "shape", (1, 1)))
            if name and opening == r"\{" and kind(bare(items[0])) == "matrix":
                self.findings.warn(opening.at, f"this may be a {name} symbol, but is read as a matrix.")
            return found[0]
        if not any(map(values.is_operator, found)):
            if opening == r"\{" or (
                opening == "[" and len(found) == 2 and any(x.free_symbols for x in found)
            ):
                raise QplexError(
                    "this may be a set, an interval, or a commutator of operators that are not defined."
                )
            self.findings.guess(opening.at, "a list in brackets is read as a row.")
            return values.assembled([found])
        if len(found) > 2 or opening == "(" or not all(map(values.is_operator, found)):
            raise QplexError("a list of matrices has no one value.")
        if opening != "[":
            self.findings.guess(opening.at, "the braces are read as an anticommutator.")
        forth, back = values.multiply(*found), values.multiply(*found[::-1])
        return values.add([forth, -back if opening == "[" else back])

    def _joined(self, node: Any, opening: Leaf, *items: Any) -> Value:
        found = [self._value(item) for item in items]
        if not all(isinstance(each, Matrix) for each in found):
            raise QplexError("a bar between two things that are not matrices is not understood.")
        return values.assembled([found])

    def _number(self, node: Any, text: str) -> Value:
        if text.rstrip(".").count(".") > 1:
            raise QplexError(f"{brief(text, 20)} is not a number.")
        if places := len(text.rstrip(".").partition(".")[2]):
            self.findings.decimals = max(self.findings.decimals, places)
        return bounded_arithmetic.number(text.rstrip("."))

    def _constant(self, node: Any, name: str) -> Value:
        return _CONSTANTS[name]

    def _name(self, node: Any, name: Leaf) -> Value:
        formula = self.names.place.formula
        if name.startswith("bar") and name[3:] in formula.names and not self.names.is_known(name):
            self.findings.warn(name.at, f"the bar over {name[3:]} is read as its conjugate.")
            return self._conjugated(self.names.value(name.renamed(name[3:])), name, True)
        value = self.names.value(name)
        if (
            self.names.place.in_entry
            and isinstance(value, sp.Symbol)
            and re.match("hat|bf|sf|vec", value.name)
            and not self.names.is_known(name)
        ):
            self.findings.suspect(name.at, f"{name} may be an operator or a vector, but is read as a number.")
        return value

    def _call(self, node: Any, name: Leaf, *arguments: Any) -> Value:
        return self.names.call(name, [*map(_text, arguments)], [*map(self.products.inner, arguments)])

    def _ket(self, node: Any, label: Leaf) -> Value:
        if (defined := self.names.defined_ket(label)) is not None:
            return defined
        if not values.levels(label):
            raise self.names.undefined_ket(label)
        if self._dim > 2:
            self.findings.warn(label.at, f"the kets are read as having the levels 0 to {self._dim - 1}.")
        self.findings.usual.add("kets")
        return values.ket(
            label, max(self._dim, 2, *(int(x) + 1 for x in values.levels(label) if x.isdigit()))
        )

    def _bra(self, node: Any, label: Leaf) -> Value:
        return self._conjugated(self._ket(node, label), label, False).transpose()

    def _element(self, node: Any, *parts: Any) -> Value:
        self.findings.guess(token_of(node), f"{brief(_text(node), 40)} is read as the name of a number.")
        return self.names.symbol(_text(node))

    def _is_label(self, base: Any, exponent: Any) -> bool:
        """Whether a superscript such as that of r^{ee} is part of the name."""
        parts = list(leaves(exponent))
        is_letters = all(
            leaf.type == "NAME" and (len(leaf) == 1 or leaf in LETTER_COMMANDS) for leaf in parts
        )
        if kind(base) != "name" or not is_letters or (len(parts) == 1 and parts[0] not in ("e", "g")):
            return False
        return not any(map(self.names.is_known, parts)) and not values.is_operator(self._value(base))

    def _power(self, node: Any, base: Any, exponent: Any) -> Value:
        if is_euler(node, self.names):
            return bounded_arithmetic.call("exp", self.products.inner(exponent))
        if self._is_label(base, exponent):
            name = base.children[0].renamed(f"{base.children[0]}^{_text(exponent)}")
            if not self.names.is_known(name) and self.names.setting.resolve(name) is None:
                self.findings.warn(
                    name.at, f"the superscript of {name} is read as a label, and not as a power."
                )
            return self.names.value(name)
        value = self._value(base)
        if (
            [*leaves(exponent)] == ["T"]
            and not self.names.is_known("T")
            and not values.is_operator(value)
            and spelling.is_capital(_text(base))
        ):
            self.findings.warn(token_of(base), f"{_text(base)} is transposed, but is read as a number.")
            return value
        if [*leaves(exponent)] == ["T"] and values.is_operator(value):
            return value.transpose() if isinstance(value, Matrix) else value
        if isinstance(value, sp.Symbol) and _text(exponent) in ("0", "1"):
            written = f"{_text(base)}^{_text(exponent)}"
            self.findings.warn(token_of(base), f"{written} may be a component, but is read as a power.")
        return self._raised(value, self.products.inner(exponent), node)

    def _raised(self, base: Value, exponent: Value, node: Any) -> Value:
        if isinstance(base, Matrix) and isinstance(exponent, sp.Rational) and exponent.q == 2:
            root = matrix_root.square_root(base)
            if not matrix_root.has_usual_root(base):
                self.findings.guess(token_of(node), "the square root of the matrix is the principal one.")
            self.findings.has_root = True
            return values.power(root, 2 * exponent)
        return values.power(base, exponent)

    def _tensor_power(self, node: Any, base: Any, exponent: Any) -> Value:
        return values.tensor_power(self._value(base), self._value(exponent))

    def _conjugated(self, value: Value, node: Any, by_name: bool) -> Any:
        self.names.conjugating(value, token_of(node), by_name=by_name)
        return values.conjugate(value)

    def _marked(self, node: Any, base: Any, mark: str) -> Value:
        value = self._value(base)
        may_be_label = mark == "conj" and kind(base) == "name" and not values.is_operator(value)
        if may_be_label and (defined := self.names.with_star(base.children[0])) is not None:
            return defined
        value = value if mark == "T" else self._conjugated(value, base, kind(core(base)) in ("name", "call"))
        return value.transpose() if isinstance(value, Matrix) and mark != "conj" else value

    def _overline(self, node: Any, _: str, inner: Any) -> Value:
        if kind(bare(inner)) == "name" and self.names.is_known(barred := f"bar{_text(inner)}"):
            name = Leaf("NAME", barred)
            name.at = token_of(node)
            return self.names.value(name)
        return self._conjugated(self._value(inner), inner, kind(bare(inner)) == "name")

    def _modulus(self, node: Any, bar: Leaf, inner: Any) -> Value:
        value = self._value(inner)
        if values.is_square(value) and "ert" not in bar.replace("vert", "") and bar != r"\|":
            self.findings.guess(bar.at, "the bars are read as a determinant.")
            return values.determinant(value)
        self.names.conjugating(value, bar.at, by_name=False)
        return values.norm(value) if isinstance(value, Matrix) else bounded_arithmetic.call("abs", value)

    def _fraction(self, node: Any, _: str, top: Any, bottom: Any) -> Value:
        return bounded_arithmetic.divide(self._value(top), self._value(bottom))

    def _root(self, node: Any, _: str, inner: Any, index: Any) -> Value:
        return self._raised(self._value(inner), bounded_arithmetic.divide(sp.S.One, self._value(index)), node)

    def _matrix(self, node: Any, begin: Leaf, *rows: Any) -> Value:
        place = self.names.place
        outer = place.in_entry, place.in_block
        place.in_entry, place.in_block = True, id(node) in place.formula.blocks
        try:
            cells = [
                [self._value(cell.children[0]) if cell.children else None for cell in row.children]
                for row in rows
            ]
        finally:
            place.in_entry, place.in_block = outer
        if cells == [[None]]:
            raise QplexError("the matrix is empty.")
        if _is_like_3j(rows):
            self.findings.warn(begin.at, "this may be a 3j symbol, but is read as a matrix.")
        lengths = set(map(len, cells))
        if len(lengths) > 1 and max(lengths) == len(cells) and any(x is None for row in cells for x in row):
            self.findings.guess(begin.at, "short rows are filled with zeros.")
            cells = [row + [None] * (len(cells) - len(row)) for row in cells]
        if (
            len(cells) > 1
            and sum(x is None for row in cells for x in row)
            and all(x is None for i, row in enumerate(cells) for x in row[:i])
            != all(x is None for i, row in enumerate(cells) for x in row[i + 1 :])
        ):
            self.findings.guess(begin.at, "the blank triangle is read as zeros, and not as mirrored entries.")
        filled = [[sp.S.Zero if x is None else x for x in row] for row in cells]
        if any(values.is_operator(x) for row in filled for x in row):
            self.findings.warn(
                begin.at,
                "the entries are read as blocks.",
                "warning" if len(list(node.find_data("matrix"))) == 1 else "note",
            )
        matrix = values.assembled(filled)
        return values.determinant(matrix) if begin == DETERMINANT else matrix
