"""Saved witnesses of critical times. docs/classicality.md gives the format."""

from __future__ import annotations

import json
import os
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import sympy as sp

from ..classicality.search_results import NAMES
from ..errors import QplexError, brief, suggestion
from ..exact.algebra.matrices.matrix import Matrix
from ..names import plain
from ..source import read_text
from . import expressions

FORMAT = 1

_WITH_WITNESS, _WITHOUT_WITNESS = ("found", "always"), ("none exists", "none found")
_FILE_KEYS = "format name tau seed values points out_of_reach".split()
_RESULT_KEYS = (
    "status value digits lower upper closed_form conjecture bound degenerates is_best_effort is_sharp effects"
).split()


class Witness(NamedTuple):
    """The claim that at `values`, with the time named `tau` at `lower`, a generator is classical in a
    frame.
    """

    values: dict[str, sp.Expr]
    tau: str
    lower: sp.Expr
    family: str
    effects: list[list[list[sp.Expr]]]


def number(text: Any) -> sp.Expr:
    """A number written in the expression language, or as SymPy prints it."""
    value = expressions.evaluate(str(text).replace("Abs(", "abs("), {"E": sp.E})
    if isinstance(value, Matrix) or not value.is_number:
        raise QplexError(f"{brief(text)!r} should be a number.")
    return value


def _allow(found: Iterable[Any], known: Collection[str], kind: str) -> None:
    """Nothing is passed over, since it may be a witness that is spelt otherwise."""
    for each in found:
        if not isinstance(each, str) or each not in known:
            hint = suggestion(str(each).strip().lower(), known)
            raise QplexError(f"there is no {kind} {brief(repr(each))}. {hint}")


def _without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON reader would keep only the last value of a key."""
    found: dict[str, Any] = {}
    seen = set()
    for key, value in pairs:
        if plain(key) in seen:
            raise QplexError(f"{brief(repr(key))} is given twice. Keep one.")
        seen.add(plain(key))
        found[key] = value
    return found


def _witnesses(data: Any) -> Iterator[Witness]:
    if type(data["format"]) is not int or data["format"] < 1:
        raise QplexError(f"format should be a whole number from 1, but is {brief(repr(data['format']))}.")
    if data["format"] > FORMAT:
        raise QplexError(f"this release reads formats up to {FORMAT}. Upgrade symbolic_qplex.")
    _allow(data, _FILE_KEYS, "key")
    for point in data["points"]:
        _allow(point, ("values", "families"), "key of a point")
        _allow(point["families"], NAMES, "family")
        values = {name: number(text) for name, text in (data["values"] | point["values"]).items()}
        _without_repeats([*values.items(), (str(data["tau"]), None)])
        for family, result in point["families"].items():
            _allow(result, _RESULT_KEYS, "key of a family")
            _allow([result["status"]], _WITH_WITNESS + _WITHOUT_WITNESS, "status")
            if result["status"] in _WITHOUT_WITNESS and result.get("effects"):
                raise QplexError(
                    f"{family} has effects, but its status is '{result['status']}'. Make that 'found', or "
                    "take them out."
                )
            if result["status"] in _WITH_WITNESS:
                effects = [
                    [[number(re) + sp.I * number(im) for re, im in row] for row in e]
                    for e in result["effects"]
                ]
                lower = sp.S.One if result["status"] == "always" else number(result["lower"])
                yield Witness(values, str(data["tau"]), lower, family, effects)


def read_witnesses(path: str | os.PathLike[str]) -> list[Witness]:
    """All witnesses in a file that `qplex critical` wrote."""
    text = read_text(path)
    try:
        return list(_witnesses(json.loads(text, object_pairs_hook=_without_repeats)))
    except json.JSONDecodeError as error:
        raise QplexError(f"{path}:{error.lineno}: not valid JSON: {error.msg}.") from None
    except QplexError as error:
        raise QplexError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        fault = f"the key {error} is missing" if isinstance(error, KeyError) else "a value has the wrong form"
        raise QplexError(f"{path}: not a file of witnesses: {fault}.") from None
