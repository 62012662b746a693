r"""Pauli matrices that carry the label of their site, as in \sigma_x^{(1)} \otimes \sigma_z^{(2)}.

A label can be left out only where the tensor products say the same, by giving each site one place.
"""

from __future__ import annotations

import re
from typing import Any

from lark import Token, Tree

from .spelling import is_surely_pauli, pauli_letter

# Each spelling gives the stem, the axis if there is one, and the site.
_SPELLINGS = (
    r"(?P<stem>[^_^]+)(?P<axis>[_^]\w)?\^\((?P<site>\w)\)",
    r"(?P<stem>[^_^]+)\^\((?P<site>\w)\)(?P<axis>_\w)",
    r"(?P<stem>\w*sigma)(?P<axis>\^[xyz])_(?P<site>\w)",
    r"(?P<stem>\w*sigma)_(?P<site>\w)(?P<axis>\^[xyz])",
)


def parted(name: str) -> tuple[str, str] | None:
    """The name of a Pauli matrix or the identity, and the site that it is labelled with."""
    for spelling in _SPELLINGS:
        if (match := re.fullmatch(spelling, name)) and pauli_letter(
            own := match["stem"] + (match["axis"] or "")
        ):
            return own, match["site"]
    return None


def _factors(term: Tree[Token]) -> list[Tree[Token]]:
    found: list[Tree[Token]] = [Tree("factor", [])]
    for child in term.children:
        if child == r"\otimes":
            found.append(Tree("factor", []))
        else:
            found[-1].children.append(child)
    return found


def _superscript(node: Any) -> str:
    """The one digit or capital that a Pauli matrix is raised to."""
    base, exponent = node.children
    text = "".join(exponent.scan_values(lambda leaf: True))
    is_pauli = base.data == "name" and (is_surely_pauli(base.children[0]) or base.children[0] == "I")
    return text if is_pauli and re.fullmatch("[0-9A-F]", text) else ""


def label_superscripts(tree: Tree[Token]) -> None:
    r"""Rewrite the bare superscripts of \sigma_x^1 \otimes \sigma_z^2, which count the factors, as labels."""
    products = [_factors(term) for term in tree.find_data("term") if r"\otimes" in term.children]
    found: list[tuple[Any, int, str]] = [
        (node, k, site)
        for factors in products
        for k, factor in enumerate(factors)
        for node in factor.find_data("power")
        if (site := _superscript(node))
    ]
    is_counted = all(site in (str(k + 1), chr(ord("A") + k)) for _, k, site in found)
    if not is_counted or all(site in "23456789" for *_, site in found):
        return
    for node, _, site in found:
        old = node.children[0].children[0]
        new = type(old)("NAME", f"{old}^({site})")
        new.at = old.at
        node.data, node.children = "name", [new]


def _labelled(node: Tree[Token]) -> dict[int, str]:
    """The site of each labelled name in it, by the id of the leaf."""
    names: list[Any] = [each.children[0] for each in node.find_data("name")]
    return {id(name): found[1] for name in names if (found := parted(name))}


def places(tree: Tree[Token]) -> dict[str, int]:
    """The tensor factor in which each site stands.

    It is empty unless every label is inside a tensor product, and sites and factors correspond one to one.
    """
    outside, pairs = set(_labelled(tree)), set[tuple[str, int]]()
    if not outside:
        return {}
    for term in tree.find_data("term"):
        if r"\otimes" not in term.children:
            continue
        for k, factor in enumerate(_factors(term)):
            sites = _labelled(factor)
            pairs |= {(site, k) for site in sites.values()}
            outside -= sites.keys()
    found = dict(pairs)
    return found if not outside and len(pairs) == len(found) == len(set(found.values())) else {}


def are_in_order(sites: dict[str, int]) -> bool:
    """Whether the labels count up as the places do."""
    return len({ord(site) - place for site, place in sites.items()}) == 1
