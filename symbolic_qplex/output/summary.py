"""What `qplex derive` shows first: the answers, in one screen of Unicode."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, cast

import sympy as sp

from ..display import Phrase
from ..exact.algebra.naming import with_names
from ..representation.base import Represented
from ..representation.internal import solution_of
from ..representation.state import State
from . import terminal, unicode
from .derivation import strings
from .records import Derivation, abridged
from .statement import Statement

WIDTH = 100
MAX_CHARACTERS = 6 * WIDTH  # of one formula
MAX_ROWS = 9
TOO_LONG = "too long for the screen; see --out or --json"


def _text(value: Any) -> str:
    if isinstance(value, Phrase):
        return "".join(map(_text, value.parts))
    if not isinstance(value, sp.Basic):
        return str(value)
    text = unicode.written(value) if len(str(value)) < 5 * MAX_CHARACTERS else None
    return text if text is not None and len(text) <= MAX_CHARACTERS else f"({TOO_LONG})"


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, WIDTH, initial_indent=indent, subsequent_indent=indent + "    ", break_on_hyphens=False
    )


def as_operator(matrix: sp.ImmutableMatrix, dims: Sequence[int]) -> str:
    """A sum of kets and bras, which name the level of each subsystem."""
    comma = "," * (max(dims) > 10)
    kets = [comma.join(map(str, levels)) for levels in itertools.product(*map(range, dims))]
    terms = (
        {1: "", -1: "−"}.get(x, f"({_text(x)})" if x.is_Add else _text(x) + " ") + f"|{kets[i]}⟩⟨{kets[j]}|"
        for (i, j), x in sorted(matrix.todok().items())
    )
    return " + ".join(terms).replace("+ −", "− ") or "0"


class _Summary:
    def __init__(self, found: Derivation) -> None:
        self.found, self.dims = found, [factor.dim for factor in found.frame.factors]

    def short(self, expr: sp.Expr) -> str:
        return _text(with_names(expr, self.found.own))

    def grid(self, title: str, matrix: sp.ImmutableMatrix) -> Iterator[str]:
        cells = [[self.short(x) for x in row] for row in matrix.tolist()] if matrix.rows <= MAX_ROWS else []
        lines = terminal.aligned(cells, "    ")
        if cells and max(map(len, lines)) > WIDTH:
            entries = ((i, j, x) for i, row in enumerate(cells) for j, x in enumerate(row) if x != "0")
            lines = [line for i, j, x in entries for line in _wrapped(f"[{i}, {j}]  {x}", "    ")]
        is_short = 0 < len(lines) <= MAX_ROWS and not any(TOO_LONG[:8] in line for line in lines)
        yield from [f"{title} =", *lines] if is_short else [f"{title}: {TOO_LONG}"]

    def result(self, title: str, result: Represented) -> Iterator[str]:
        form = solution_of(result).in_terms_of(self.found.own)
        is_scalar = form.map.shape == (1, 1)
        lines = (
            _wrapped(f"{title} = {_text(form.matrix[0])}") if is_scalar else [*self.grid(title, form.matrix)]
        )
        yield from lines
        if TOO_LONG[:8] not in lines[0] and (names := form.definitions):
            families = {str(name)[0]: x for name, x in reversed(names.items()) if isinstance(x, sp.RootSum)}
            parts = [
                f"{_text(name)} = {_text(x)}" for name, x in names.items() if not isinstance(x, sp.RootSum)
            ]
            parts += [
                f"{f}_k are sums over the roots of {_text(x.poly.as_expr())} (see --full)"
                for f, x in families.items()
            ]
            yield from _wrapped("where " + ", ".join(parts), "    ")

    def answers(self) -> Iterator[str]:
        found, model = self.found, self.found.model
        time, row = (
            f"({_text(model.time)})" * (model.generator is not None),
            " as a row" * (model.initial is None),
        )
        titles = (
            (found.means, "⟨{}⟩" + time + row),
            (found.steady_means, "steady ⟨{}⟩"),
            (found.correlations, "{}" + time),
            (found.spectra, f"{{}}({_text(model.frequency)})"),
        )
        for table, title in titles:
            for name, result in table.items():
                yield from self.result(title.format(name), result)
        if not any(table for table, _ in titles):
            for name in [name for name in ("state", "channel", "generator") if name in found.results][:1]:
                yield from self.result(f"the {name} in the frame", found.results[name])

    def steady(self) -> Iterator[str]:
        states = [x for name, x in self.found.results.items() if name.startswith("steady")]
        if len(states) == 1:
            kind = "steady" if self.found.rotating is None else "periodic"
            density = cast("State", states[0]).to_density()
            if len(density.todok()) <= 2:
                named = density.applyfunc(lambda x: with_names(x, self.found.own))
                yield from _wrapped(f"{kind} ρ = {as_operator(named, self.dims)}")
            else:
                yield from self.grid(f"{kind} ρ", density)
        elif states:
            yield f"there are {len(states)} independent steady states (see --full)"

    def rates(self) -> Iterator[str]:
        found = self.found
        if found.spectrum:
            rates = [
                (f"minus the roots of {_text(x)}" if is_polynomial else self.short(-x)) + f" (×{n})" * (n > 1)
                for x, n, is_polynomial in found.eigenvalues()
            ]
            lines = _wrapped("rates (minus the eigenvalues): " + ";  ".join(rates))
            yield from lines if len(lines) <= MAX_ROWS else [f"rates: {TOO_LONG}"]
        if found.rotating is not None:
            rotating = as_operator(found.rotating, self.dims)
            yield from _wrapped(f"solved in the frame that rotates with F = {rotating}")
        for jump, rate in found.signed_rates[:MAX_ROWS]:
            yield from _wrapped(f"rate of the jump {as_operator(jump, self.dims)}: {self.short(rate)}")
        if found.no_inverse is not sp.false:
            yield from _wrapped(f"the channel has no inverse where {_text(found.no_inverse)}")

    def numbers(self) -> Iterator[str]:
        values, point = self.found.values, self.found.model.values
        scalars = {name: x for name, x in values.items() if x.rows == x.cols == 1}
        at = ", ".join(f"{_text(symbol)} = {_text(x)}" for symbol, x in point.items())
        for name, matrix in scalars.items() or ([] if "proof" in self.found.verdicts else values.items()):
            yield from terminal.numbers(
                f"{name.replace('<', '⟨').replace('>', '⟩')} at {at}", strings(matrix)
            )[:-1]

    def verdicts(self) -> Iterator[str]:
        found = self.found
        for name, verdict in found.verdicts.items():
            yield from _wrapped(f"{name}: {_text(Phrase(*abridged(verdict.reason)))}")
        if found.singular is not sp.false:
            yield from _wrapped(f"the closed form is singular where {_text(*abridged(found.singular))}")
        for name, reason in found.missing.items():
            yield f"out of reach: the {name}: {reason}"


def lines(found: Derivation) -> Iterator[str]:
    """The text for a terminal."""
    summary = _Summary(found)
    yield f"{found.model.name}, in the frame {found.frame}"
    if "ladder" in Statement(found.model).uses:
        yield "σ₋ is |0⟩⟨1|, and σ₊ is |1⟩⟨0|"
    for part in (summary.answers, summary.steady, summary.rates, summary.numbers, summary.verdicts):
        yield from ["", *block] if (block := list(part())) else []
    yield from ("", "--full prints every result in SymPy's notation.")
