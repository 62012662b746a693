"""Try a formula as printed, and if it fails, find a simple counterexample and prove the correction."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

from ...display import Phrase
from ...exact.algebra.expressions.symbols import by_name
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.algebra.rings.scalar import Scalar
from ...output.printing.text import Latex
from ...progress import progress
from ..findings import Finding, Status
from .setting import Setting, settings

Side: TypeAlias = Matrix | Scalar | sp.Expr | int
Sides = tuple[Side, Side]
Trial = Callable[[Setting], Sides]

# Where a formula is tried. "general" needs no frame: its dimensions are symbols.
SCOPES: dict[str, Callable[[Setting], bool]] = {
    "frames": lambda setting: True,
    "sics": lambda setting: setting.is_sic,
    "general": lambda setting: setting is settings()[0],
}


@dataclass(frozen=True)
class Formula:
    """`sides` gives the formula's value as printed and the true one. `corrected` does so for `correction`."""

    key: str
    statement: str
    sides: Trial
    scope: str = "frames"
    correction: str = ""
    corrected: Trial | None = None
    subject: str = ""  # what the first entry of the sides is, if they are a list of several things


def _as_matrix(side: Side) -> Matrix:
    return side if isinstance(side, Matrix) else Matrix.of([[side]])


def _failures(sides: Trial, scope: str) -> Iterator[tuple[Setting, Matrix, Matrix]]:
    for setting in filter(SCOPES[scope], settings()):
        printed, true = map(_as_matrix, sides(setting))
        if printed.shape != true.shape:
            raise AssertionError(f"the two sides have shapes {printed.shape} and {true.shape}")
        if printed - true:
            yield setting, printed, true


def _counterexample(setting: Setting, printed: Matrix, true: Matrix, formula: Formula) -> str | None:
    """The sides at the simplest point found where they differ, rigorously."""
    gap, point = printed - true, {}
    symbols = by_name(printed.free_symbols | true.free_symbols)
    for symbol in symbols:
        point[symbol] = next((x for x in setting.trial_values(symbol) if gap.subs({symbol: x})), None)
        if point[symbol] is None:
            return None
        gap = gap.subs({symbol: point[symbol]})
    i, j, _ = min(gap.items(), key=lambda item: item[:2])
    if gap[i, j].nonzero_at() is None:
        return None
    used = {
        name: operator for name, operator in setting.inputs.items() if operator.free_symbols & set(symbols)
    }
    inside = {
        symbol: setting.trial_values(symbol)[0]
        for operator in used.values()
        for symbol in operator.free_symbols
    }
    given = [Phrase(sp.Symbol(name), " = ", m.subs(inside | point).to_sympy()) for name, m in used.items()]
    given += [Phrase(symbol, " = ", value) for symbol, value in point.items() if symbol not in inside]
    where = [] if formula.scope == "general" else [f"in the frame {setting.frame}"]
    if given:
        where.append(Phrase("with ", Phrase.joined(", ", given)))
    where += [
        (formula.subject if (i, j) == (0, 0) else "")
        or ("the value" if gap.shape == (1, 1) else f"entry ({i + 1}, {j + 1})")
    ]
    wrong, right = (side.subs(point)[i, j].expr for side in (printed, true))
    return Phrase(
        "Counterexample: ", Phrase.joined(", ", where), " comes out as ", wrong, ", but is ", right, "."
    )


def audit(formula: Formula) -> Finding:
    """The finding on one formula."""
    progress.info("checking the formula %s", formula.key)
    statement, failure = Latex(formula.statement), next(_failures(formula.sides, formula.scope), None)
    if failure is None:
        return Finding(
            formula.key, statement, Status.PROVED if formula.scope == "general" else Status.PROVED_ON_FRAMES
        )
    counterexample = _counterexample(*failure, formula)
    if counterexample is None:
        return Finding(formula.key, statement, Status.UNDECIDED)
    if formula.corrected is None or next(_failures(formula.corrected, formula.scope), None):
        return Finding(formula.key, statement, Status.REFUTED, counterexample)
    return Finding(formula.key, statement, Status.MISPRINT, counterexample, Latex(formula.correction))
