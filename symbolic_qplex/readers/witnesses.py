"""Saved witnesses of critical times. docs/classicality.md gives the format."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrix import Matrix
from ..source import read_text
from . import expressions

FORMAT = 1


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


def _witnesses(data: Any) -> Iterator[Witness]:
    if type(data["format"]) is not int or data["format"] < 1:
        raise QplexError(f"format should be a whole number from 1, but is {brief(repr(data['format']))}.")
    if data["format"] > FORMAT:
        raise QplexError(f"this release reads formats up to {FORMAT}. Upgrade symbolic_qplex.")
    for point in data["points"]:
        values = {name: number(text) for name, text in (data["values"] | point["values"]).items()}
        for family, result in point["families"].items():
            if result["status"] in ("found", "always"):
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
        return list(_witnesses(json.loads(text)))
    except json.JSONDecodeError as error:
        raise QplexError(f"{path}:{error.lineno}: not valid JSON: {error.msg}.") from None
    except QplexError as error:
        raise QplexError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        fault = f"the key {error} is missing" if isinstance(error, KeyError) else "a value has the wrong form"
        raise QplexError(f"{path}: not a file of witnesses: {fault}.") from None
