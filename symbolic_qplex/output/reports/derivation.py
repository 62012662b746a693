"""The answers of `qplex derive` in full, as JSON and as text in SymPy's notation."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

import sympy as sp

from ...errors import brief
from ...exact.deciding.verdict import Verdict
from ...exact.solving.rootsum import PolynomialRoot
from ...frames.frame import Frame
from ...operators.equations import Equations, rows_of
from ...operators.words import RAISE, SPIN, Word
from ...readers.items import Item
from ...readers.model import Model, factor_names
from ...readers.questions import QUESTIONS, Rate
from ...representation.base import Represented
from ...representation.internal import solution_of
from ..printing import sizes
from ..records import Derivation, Population
from . import terminal
from .terminal import strings

FORMAT = 1


def eigenvalues(spectrum: dict[sp.Expr, int]) -> Iterator[tuple[sp.Expr, int, bool]]:
    """Each with its multiplicity; or once, in the place of its roots, a polynomial, and then True."""
    for value, count in spectrum.items():
        if not isinstance(value, PolynomialRoot):
            yield value, count, False
        elif value.args[1] == 0:
            yield value.args[0], count, True


def _as_written(word: Word) -> str:
    """A product of operators, in the notation of model files."""
    factors = [
        f"sigma_{letter}" + f"[{site.name}]" * bool(site.name)
        if site.kind == SPIN
        else site.name + "†" * (letter == RAISE)
        for site, letter in word
    ]
    return " * ".join(factors) or "1"


def as_data(value: Any) -> Any:
    """One answer as plain data."""
    if isinstance(value, Equations):
        rows = rows_of(value)
        return {_as_written(word): {_as_written(other): str(x) for x, other in terms} for word, terms in rows}
    if isinstance(value, Represented):
        form = value.closed_form
        definitions = {str(name): str(x) for name, x in form.definitions.items()}
        return {"matrix": strings(form.matrix), "definitions": definitions}
    if isinstance(value, sp.MatrixBase):
        return strings(value)
    if isinstance(value, dict):
        return {str(eigenvalue): count for eigenvalue, count in value.items()}
    if isinstance(value, Rate):
        return {"jump": strings(value.jump), "rate": str(value.rate)}
    if isinstance(value, Verdict):
        return {"holds": value.holds, "condition": str(value.condition), "reason": str(value.reason)}
    if isinstance(value, Population):
        return value._asdict()
    if isinstance(value, Frame):
        return {str(factor): [*map(strings, factor.effects)] for factor in value.factors}
    return str(value)


def about(model: Model, frame: Frame | None) -> dict[str, Any]:
    """The keys that describe the model."""
    return {
        "name": model.name,
        "frame": None if frame is None else str(frame),
        "sites": factor_names(model),
        "parameters": list(model.parameters),
        "time": str(model.time),
        "frequency": model.frequency and str(model.frequency),
        "point": {str(symbol): str(value) for symbol, value in model.values.items()},
    }


def as_json(found: Derivation) -> dict[str, Any]:
    """All that has been found. A key with no answer is there all the same, and empty."""
    data: dict[str, Any] = {"format": FORMAT, "name": None, "values": {}, "truncation": None}
    for question in QUESTIONS.values():
        data |= copy.deepcopy(question.empty)
    for each in sorted(found.data.values(), key=lambda each: each.rank[1:]):
        *above, key = each.keys
        place: Any = data
        for step in above:
            place = place[step]
        if isinstance(key, int):
            place.append(each.value)
        else:  # later keys may lead into what describes the model, which is small
            place[key] = each.value if each.rank[0] else copy.deepcopy(each.value)
    if (proof := found.proof) is not None:
        data["verdicts"]["proof"] = {
            "holds": proof.holds,
            "condition": proof.condition,
            "reason": proof.reason,
        }
    return data | {"singular": str(found.singular), "out_of_reach": found.missing}


def _brief(value: Any, characters: int) -> str:
    is_long = sizes.parts(value, terminal.MAX_CHARACTERS) > terminal.MAX_CHARACTERS
    return terminal.TOO_LONG if is_long else brief(value, characters)


def _equation(operator: str, weights: dict[str, str]) -> str:
    """In ASCII."""
    terms = (f"({x})" + f"*<{other}>" * (other != "1") for other, x in weights.items())
    return f"d<{operator}>/dt = {' + '.join(terms) or 0}".replace("†", ".dag()")


def lines(item: Item, value: Any) -> list[str]:
    """One answer for a terminal."""
    if isinstance(value, Represented):
        return terminal.closed_form(item.name, solution_of(value))
    if isinstance(value, Equations):
        return [_equation(*pair) for pair in as_data(value).items()]
    if isinstance(value, sp.MatrixBase):
        return terminal.numbers(item.name, value)
    if isinstance(value, dict):
        shown = (_brief(x, 600) + f" ({n} times)" * (n > 1) for x, n in value.items())
        return [f"{item.name}: {brief('; '.join(shown), 600)}"]
    if isinstance(value, Rate):
        return [f"rate {value.rate} of the jump {strings(value.jump)}"]
    if isinstance(value, Verdict):
        return [f"{item.title}: {value.reason}"]
    if isinstance(value, Population):
        return [value.message]
    title = item.title.replace("⟨{key}⟩", f"<{item.key}>")
    if isinstance(value, str) and item.key:
        return [f"{title} {value}"]
    if isinstance(value, sp.Basic) and value is not sp.false:
        return [f"{title}: {_brief(value, 300)}"]
    return []


def closing(found: Derivation) -> Iterator[str]:
    """What is known only at the end: the proof, where the formulas do not hold, and what is missing."""
    if found.proof is not None:
        yield f"proof: {found.proof.reason}"
    if found.where_singular:
        yield f"the closed form does not hold where: {brief(found.singular, 300)}"
    yield from (f"out of reach: the {name}: {reason}" for name, reason in found.missing.items())
