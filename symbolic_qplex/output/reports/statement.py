"""A model as its file states it, typeset from the syntax trees of its expressions."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import lark
from lark.visitors import Transformer_NonRecursive

from ...names import in_ascii
from ...readers.expressions import OPERATOR_NAMES
from ...readers.model import Model, sites_of, statements
from ...readers.operator_expressions import LOOPS
from ..printing.printer import MAX_RIGID_WIDTH, width
from ..printing.text import Latex, symbol_name

MAX_CHARACTERS = 4000
MAX_SIDE = 10

SUM, PRODUCT, POWER, ATOM = range(4)

_HEADS = {name: "\\" + name for name in "sin cos tan cot sinh cosh tanh coth log".split()} | {
    "step": r"\Theta"
}
_BOSONS = {"eye": "I", "destroy": r"\hat{a}", "create": r"\hat{a}^{\dagger}", "num": r"\hat{n}"}
_TITLES = {"hamiltonian": "H", "unitary": "U", "jumps": "A", "kraus": "K", "rates": "r", "initial": ""}


class _Set(NamedTuple):
    """LaTeX, with how tightly it binds; and the entries, if it is a list."""

    text: str
    level: int = ATOM
    entries: tuple[str, ...] = ()

    def at(self, level: int) -> str:
        if self.level >= level:
            return self.text
        is_tall = ("frac" in self.text or "matrix" in self.text) and width(self.text) < 2 * MAX_RIGID_WIDTH
        return rf"\left({self.text}\right)" if is_tall else f"({self.text})"


class _Typesetter(Transformer_NonRecursive[lark.Token, _Set]):
    def __init__(self, declared: Collection[str]) -> None:
        super().__init__(visit_tokens=False)
        self.declared, self.uses = declared, set[str]()

    def number(self, parts: list[str]) -> _Set:
        text = re.sub(r"[eE]\+?(-?\d+)", r" \\times 10^{\1}", parts[0].replace("j", "i"))
        return _Set(text, ATOM if text.replace(".", "").isdigit() else PRODUCT)

    def name(self, parts: list[str]) -> _Set:
        name = in_ascii(parts[0])
        if name in OPERATOR_NAMES and name not in self.declared:
            self.uses.add("ladder" if OPERATOR_NAMES[name] in "+-" else "")
            return _Set(rf"\sigma_{{{OPERATOR_NAMES[name].lower()}}}")
        return _Set(name if re.fullmatch("[IXYZ]+", name) else r"\pi" if name == "pi" else symbol_name(name))

    def call(self, parts: list[Any]) -> _Set:
        name, *given = parts
        self.uses.add("boson" if name in _BOSONS and name != "eye" else str(name))
        if not given:
            return self.name(parts)
        if name in _BOSONS:
            return _Set(f"{_BOSONS[name]}_{{[{given[0].text}]}}", POWER)
        if name == "kron":
            return _Set(r" \otimes ".join(part.at(POWER) for part in given), PRODUCT)
        if name == "on" and len(given) == 2:
            return _Set(f"{{{given[0].at(POWER)}}}^{{({given[1].text})}}", POWER)
        special = {
            "sqrt": self.root,
            "dag": self.adjoint,
            "exp": lambda x: self.power([_Set("e"), "^", x[0]]),
        }
        if name in special:
            return special[name](given)
        return _Set(f"{_HEADS.get(name) or symbol_name(name)}({', '.join(x.text for x in given)})", POWER)

    def root(self, parts: list[_Set]) -> _Set:
        return _Set(rf"\sqrt{{{parts[0].text}}}", POWER)

    def adjoint(self, parts: list[_Set]) -> _Set:
        return _Set(rf"{parts[0].at(ATOM)}^{{\dagger}}", POWER)

    def dirac(self, parts: list[str]) -> _Set:
        text = re.sub(r"[-+]", r"{\g<0>}", "".join(parts))
        return _Set(text.replace("<", r"\langle ").replace(">", r"\rangle "), POWER)

    def listed(self, parts: list[_Set]) -> _Set:
        rows = [part.entries or (part.text,) for part in parts]
        if max(len(rows), *map(len, rows)) > MAX_SIDE:
            text = rf"[\text{{{len(rows)} rows}}]"
        else:
            text = r"\begin{bmatrix}" + r" \\ ".join(" & ".join(row) for row in rows) + r"\end{bmatrix}"
        return _Set(text, ATOM, tuple(part.text for part in parts))

    def signed(self, parts: list[Any]) -> _Set:
        return _Set(parts[0] + parts[1].at(PRODUCT), SUM if parts[1].text[0] in "+-" else PRODUCT)

    def power(self, parts: list[Any]) -> _Set:
        exponent = re.sub(r"\\frac\{([\w\\]+)\}\{([\w\\]+)\}$", r"\1/\2", parts[2].text)
        return _Set(f"{parts[0].at(ATOM)}^{{{exponent}}}", POWER)

    def sum(self, parts: list[Any]) -> _Set:
        terms = (r"\text{h.c.}" if isinstance(x, lark.Token) else _enclosed(x) for x in parts[2::2])
        return _Set(
            parts[0].text + "".join(f" {a} {b}" for a, b in zip(parts[1::2], terms, strict=True)), SUM
        )

    def product(self, parts: list[Any]) -> _Set:
        result = parts[0]
        for operator, factor in zip(parts[1::2], parts[2::2], strict=True):
            if operator == "/" and width(result.text) < MAX_RIGID_WIDTH and "matrix" not in result.text:
                result = _Set(rf"\frac{{{result.text}}}{{{factor.text}}}", PRODUCT)
            else:
                right = factor.at(POWER) if operator in "/⊗" else _enclosed(factor)
                gap = {"/": "/", "⊗": r" \otimes "}.get(operator, r" \cdot " if right[0].isdigit() else r"\,")
                result = _Set(result.at(PRODUCT) + gap + right, PRODUCT)
        return result


class _SiteTypesetter(_Typesetter):
    """For a model of modes, fermions and spins."""

    def name(self, parts: list[str]) -> _Set:
        found = super().name(parts)
        self.uses.discard("ladder")  # which stands for the convention of matrices
        return found

    def site(self, parts: list[_Set]) -> _Set:
        name, index = parts[0].text, parts[1].text
        if match := re.fullmatch(r"\\sigma_\{([-+xyz])\}", name):
            return _Set(rf"\sigma^{{{match[1]}}}_{{{index}}}", POWER)
        return _Set(f"{{{name}}}_{{{index}}}" if "_" in name else f"{name}_{{{index}}}")

    def call(self, parts: list[Any]) -> _Set:
        name, *given = parts
        if name == "num":
            return self.product([self.adjoint(given), "*", given[0]])
        if name not in LOOPS:
            return super().call(parts)
        index, first, last = (part.text for part in given[:3])
        if name == "sum":
            return _Set(rf"\sum_{{{index} = {first}}}^{{{last}}} {_enclosed(given[3])}", PRODUCT)
        return _Set(rf"{given[3].text}\ \text{{for }} {index} = {first}, \dots, {last}", SUM)

    def product(self, parts: list[Any]) -> _Set:
        if "%" not in parts[1::2]:
            return super().product(parts)
        k = max(k for k in range(1, len(parts), 2) if parts[k] == "%")
        remainder = _Set(rf"{self.product(parts[:k]).at(POWER)} \bmod {parts[k + 1].at(POWER)}", SUM)
        return super().product([remainder, *parts[k + 2 :]])

    def state(self, key: str, tree: lark.Tree[lark.Token], is_row: bool) -> str:
        """What [initial] says of one site, or of a row of them."""
        site = symbol_name(re.sub(r"\s*\[\s*(\d+)\s*\]", r"_\1", in_ascii(key)))
        if tree.data == "listed" and not is_row:
            return f"{self.transform(tree).text}_{{{site}}}"
        entries: list[Any] = tree.children if tree.data == "listed" else [tree]
        every = r",\dots" * (is_row and tree.data != "listed")
        return rf"|{','.join(map(self._label, entries))}{every}\rangle_{{{site}}}"

    def _label(self, tree: Any) -> str:
        if tree.data == "call" and tree.children[0] == "coherent":
            return rf"\text{{coherent }} {self.transform(tree.children[1]).text}"
        if tree.data == "name" and tree.children[0] in {"up", "down"}.difference(self.declared):
            return rf"{{\{tree.children[0]}arrow}}"
        return self.transform(tree).text


def _enclosed(part: _Set) -> str:
    """After another term or factor."""
    return part._replace(level=SUM).at(PRODUCT) if part.text[0] in "+-" else part.at(PRODUCT)


class Statement:
    """`parts` has the expressions by key, as LaTeX. `uses` names the notations that a report must explain."""

    def __init__(self, model: Model) -> None:
        trees = statements(model)
        declared = {*model.parameters, *(key.removeprefix("definitions.") for key in trees)}
        typesetter, texts = _Typesetter(declared), dict[str, list[str]]()
        if (sites := sites_of(model)) is not None:
            typesetter = _SiteTypesetter({*declared, *sites.operators})
            for key in [key for key in trees if key.startswith("initial.")]:
                name = key.removeprefix("initial.")
                state = typesetter.state(name, trees.pop(key)[0], len(sites.rows.get(name, ())) > 1)
                texts["initial"] = [r"\,\allowbreak ".join([*texts.get("initial", []), state])]
        texts |= {key: [typesetter.transform(tree).text for tree in each] for key, each in trees.items()}
        self.parts = {
            key: [Latex(x if len(x) <= MAX_CHARACTERS else r"\text{(see the model file)}") for x in each]
            for key, each in texts.items()
        }
        self.uses = typesetter.uses

    def equations(self, *keys: str) -> Iterator[tuple[Latex, Latex]]:
        """Left and right sides, for keys such as "jumps" and sections such as "definitions"."""
        for key, texts in self.parts.items():
            section, _, name = key.partition(".")
            if section in keys:
                for k, text in enumerate(texts, 1):
                    left = symbol_name(name) if name else _TITLES[key] + f"_{{{k}}}" * (len(texts) > 1)
                    yield Latex(left), text
