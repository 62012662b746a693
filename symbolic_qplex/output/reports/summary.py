"""What `qplex derive` shows first: the answers, in one screen of Unicode."""

from __future__ import annotations

import itertools
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp

from ...display import Phrase
from ...exact.algebra.simplify.user_names import with_names
from ...exact.deciding.verdict import Verdict
from ...frames.frame import Frame
from ...operators.equations import Equations, rows_of
from ...operators.words import RAISE, SPIN, Word
from ...readers.items import Item
from ...readers.model import Model, factor_names, sites_of
from ...readers.questions import Rate
from ...representation.base import Represented
from ...representation.internal import solution_of
from ..printing import sizes, unicode
from ..printing.digits import DIGITS, needed_by
from ..printing.printer import Printer, is_negative
from ..records import Derivation, Population, abridged
from . import terminal
from .derivation import eigenvalues
from .terminal import TOO_LONG

WIDTH = 100
MAX_CHARACTERS = 6 * WIDTH  # of one formula
MAX_ROWS = 9
MAX_EQUATIONS = 12
MAX_GRID_PARTS = 2 * MAX_ROWS * WIDTH
MAX_TERMS, MAX_PARTS = 2_000, 5_000  # beyond which no shortening will bring a formula to the screen

_RAISED = str.maketrans("0123456789+-z", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ᶻ")


def _text(value: Any, digits: int = DIGITS) -> str:
    if isinstance(value, Phrase):
        return "".join(map(_text, value.parts))
    if not isinstance(value, sp.Basic):
        return str(value)
    text = None if sizes.is_longer(value, 5 * MAX_CHARACTERS) else unicode.written(value, digits)
    return text if text is not None and len(text) <= MAX_CHARACTERS else f"({TOO_LONG})"


def wrapped(text: str, indent: str = "") -> list[str]:
    """A text in lines that fit the screen."""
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


def _wrapped_if_short(title: str, text: str) -> list[str]:
    lines = wrapped(text)
    return lines if len(lines) <= MAX_ROWS else [f"{title}: {TOO_LONG}"]


def heading(model: Model, frame: Frame | None) -> list[str]:
    """The model's name, and what its matrices refer to."""
    if (sites := sites_of(model)) is None:
        return [f"{model.name}, in the frame {frame}"]
    if frame is None:
        return [f"{model.name}, with {sites.census()} and no cut-off"]
    order = f"kets list the levels of {', '.join(factor_names(model))}" + "; level 0 of a spin is up" * bool(
        sites.spins
    )
    return [f"{model.name}, in the frame {frame}", *wrapped(order)]


def _mean(word: Word) -> str:
    factors = []
    for (site, letter), run in itertools.groupby(word):
        power = "" if (count := len(list(run))) == 1 else str(count).translate(_RAISED)
        if site.kind == SPIN:
            factors.append(f"σ{letter.translate(_RAISED)}" + f"[{site.name}]" * bool(site.name))
        else:
            factors.append(_text(sp.Symbol(site.name)) + "†" * (letter == RAISE) + power)
    return f"⟨{' '.join(factors)}⟩" if word else ""


class Summary:
    """Writes the answers about one model."""

    def __init__(self, model: Model, frame: Frame | None) -> None:
        self.model, self.own = model, tuple(model.definitions.items())
        self.dims = [factor.dim for factor in frame.factors] if frame else []

    def _short(self, expr: sp.Expr, digits: int = DIGITS) -> str:
        if sizes.parts(expr, MAX_PARTS) > MAX_PARTS:
            return f"({TOO_LONG})"
        return _text(with_names(expr, self.own), digits)

    def _grid(self, title: str, matrix: sp.ImmutableMatrix, digits: int = DIGITS) -> list[str]:
        if matrix.rows > MAX_ROWS or sizes.parts(matrix, MAX_GRID_PARTS) > MAX_GRID_PARTS:
            return [f"{title}: {TOO_LONG}"]
        cells = [[self._short(x, digits) for x in row] for row in matrix.tolist()]
        lines = terminal.aligned(cells, "    ")
        if max(map(len, lines)) > WIDTH:
            entries = ((i, j, x) for i, row in enumerate(cells) for j, x in enumerate(row) if x != "0")
            lines = [line for i, j, x in entries for line in wrapped(f"[{i}, {j}]  {x}", "    ")]
        is_short = 0 < len(lines) <= MAX_ROWS and not any(TOO_LONG[:8] in line for line in lines)
        return [f"{title} =", *lines] if is_short else [f"{title}: {TOO_LONG}"]

    def _result(self, title: str, result: Represented) -> list[str]:
        form = solution_of(result).in_terms_of(self.own)
        if form.map.shape[0] > MAX_ROWS or sizes.terms(result, MAX_TERMS) > MAX_TERMS:
            return [f"{title}: {TOO_LONG}"]
        digits = needed_by(form)
        if form.map.shape == (1, 1):
            lines = wrapped(f"{title} = {_text(form.matrix[0], digits)}")
        else:
            lines = self._grid(title, form.matrix, digits)
        if TOO_LONG[:8] not in lines[0] and (names := form.definitions):
            families = {str(name)[0]: x for name, x in reversed(names.items()) if isinstance(x, sp.RootSum)}
            parts = [
                f"{_text(name)} = {_text(x, digits)}"
                for name, x in names.items()
                if not isinstance(x, sp.RootSum)
            ]
            index = Printer(form.map.free_symbols, names.values()).index
            parts += [
                f"{f}_{index} are sums over the roots of {_text(x.poly.as_expr())} (see --full)"
                for f, x in families.items()
            ]
            lines += wrapped("where " + ", ".join(parts), "    ")
        return lines

    def _operator(self, title: str, matrix: sp.ImmutableMatrix) -> list[str]:
        entries = matrix.todok()
        if len(entries) > 2 and (matrix.rows <= MAX_ROWS and any(i != j for i, j in entries)):
            return self._grid(title, matrix)
        if sizes.parts(matrix, MAX_PARTS) > MAX_PARTS:
            return [f"{title}: {TOO_LONG}"]
        named = matrix.applyfunc(lambda x: with_names(x, self.own))
        return _wrapped_if_short(title, f"{title} = {as_operator(named, self.dims)}")

    def _rates(self, title: str, spectrum: dict[sp.Expr, int]) -> list[str]:
        rates = [
            (f"minus the roots of {_text(x)}" if is_polynomial else self._short(-x)) + f" (×{n})" * (n > 1)
            for x, n, is_polynomial in eigenvalues(spectrum)
        ]
        return _wrapped_if_short(title, f"{title} (minus the eigenvalues): " + ";  ".join(rates))

    def _term(self, weight: sp.Expr, word: Word) -> str:
        sign, size = (" − ", -weight) if is_negative(weight) else (" + ", weight)
        factor = "" if size == 1 and word else self._short(size)
        if re.search("[/+−]", factor) and (word or size.is_Add):
            factor = f"({factor})"
        return sign + factor + _mean(word)

    def _equations(self, title: str, equations: Equations) -> list[str]:
        rows, lines = rows_of(equations), []
        if len(rows) > MAX_EQUATIONS:
            return [f"{title}: there are {len(rows)} (see --full)"]
        for word, terms in rows:
            right = "".join(itertools.starmap(self._term, terms)).removeprefix(" + ") or "0"
            lines += wrapped(f"d{_mean(word)}/dt = {re.sub('^ − ', '−', right)}")
        return lines

    def lines(self, item: Item, value: Any) -> list[str]:
        """One answer."""
        title = item.title.format(key=item.key, t=_text(self.model.time), omega=_text(self.model.frequency))
        if isinstance(value, Represented):
            return self._result(title, value)
        if isinstance(value, Equations):
            return self._equations(title, value)
        if isinstance(value, sp.MatrixBase):
            return self._operator(title, value)
        if isinstance(value, dict):
            return self._rates(title, value)
        if isinstance(value, Rate):
            jump = as_operator(value.jump, self.dims)
            return _wrapped_if_short(title, f"{title} {jump}: {self._short(value.rate)}")
        if isinstance(value, Verdict):
            return wrapped(f"{title}: {_text(Phrase(*abridged(value.reason)))}")
        if isinstance(value, Population):
            return wrapped(value.message)
        if isinstance(value, str):
            return wrapped(f"{title} {value}" if item.key else value)
        return [] if value is sp.false else wrapped(f"{title} {_text(value)}")

    def numbers(self, name: str, matrix: Any) -> list[str]:
        """An answer at the model's point."""
        at = ", ".join(f"{_text(symbol)} = {_text(x)}" for symbol, x in self.model.values.items())
        return terminal.numbers(f"{name.replace('<', '⟨').replace('>', '⟩')} at {at}", matrix)[:-1]


def closing(found: Derivation) -> Iterator[str]:
    """What is known only at the end: the proof, where the formulas do not hold, and what is missing."""
    if found.proof is not None:
        yield from wrapped(f"proof: {found.proof.reason}")
    if found.where_singular:
        yield from wrapped(f"the closed form does not hold where {''.join(map(_text, found.where_singular))}")
    for name, reason in found.missing.items():
        yield f"out of reach: the {name}: {reason}"
