"""A generator, or the equations for some mean values, as a system of equations."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import sympy as sp

from ...errors import QplexError, brief
from ...exact.algebra.simplify.user_names import Names, with_names
from ...frames.frame import Frame
from ...operators.equations import Equations, rows_of
from ...operators.words import RAISE, SPIN, Word
from ...representation.generator import Generator
from ...representation.internal import stored
from ...representation.results import bases
from ..printing.printer import Printer, is_negative
from ..printing.text import Latex, symbol_name
from ..printing.widths import width

MAX_EQUATIONS = 256
LEFT_WIDTH = 50.0  # points


def outcome_labels(frame: Frame | None, count: int) -> list[str]:
    """Outcomes counted from 1, one number for each tensor factor; from 0 where there is no frame."""
    if frame is None:
        return [str(k) for k in range(count)]
    sizes = [factor.dim**2 for factor in frame.factors]
    return [
        ("" if max(sizes) < 10 else ",").join(map(str, pair))
        for pair in itertools.product(*(range(1, n + 1) for n in sizes))
    ]


def _unknowns(frame: Frame, basis: str | None) -> list[tuple[str, str]]:
    """Each unknown, and its derivative. The mean of the identity is 1, and is not written."""
    if basis == "pauli":
        means = [rf"\langle {label}\rangle" for label in bases.labels(basis, frame)]
        return [(mean * bool(k), rf"\frac{{d}}{{dt}}{mean}") for k, mean in enumerate(means)]
    names = [f"p_{{{k}}}" for k in outcome_labels(frame, 0)] if basis is None else bases.labels(basis, frame)
    return [(name, r"\dot{" + name.replace("_", "}_", 1)) for name in names]


def equations(
    generator: Generator, basis: str | None, line_width: float, own: Names = ()
) -> list[tuple[Latex, list[Latex]]]:
    """Each left side with the lines of its right side. Of rho_ij and its conjugate, one is given."""
    if not isinstance(generator, Generator):
        raise QplexError(
            "generator should be a Generator, or MasterEquation.equations(...), but is "
            f"{brief(repr(generator))}."
        )
    if basis == "chi" or (dim := generator.frame.dim) ** 2 > MAX_EQUATIONS:
        raise QplexError(f"a system has at most {MAX_EQUATIONS} equations, in a basis that states have too.")
    matrix = (
        generator.matrix if basis is None else bases.in_basis(stored(generator), basis).solution.in_full()
    )
    show, unknowns = Printer([*matrix.free_symbols, *dict(own)], [matrix]), _unknowns(generator.frame, basis)
    found = []
    for i, (_, left) in enumerate(unknowns):
        is_conjugate = {"rows": i // dim > i % dim, "columns": i // dim < i % dim}.get(basis or "", False)
        if is_conjugate or (basis == "pauli" and i == 0 and not any(matrix[0, :])):
            continue
        terms = zip((with_names(x, own) for x in matrix[i, :]), (x for x, _ in unknowns), strict=True)
        found.append((Latex(left), _lines(show, terms, line_width - LEFT_WIDTH)))
    return found


def for_means(means: Equations, line_width: float) -> list[tuple[Latex, list[Latex]]]:
    """Each left side with the lines of its right side."""
    rows = rows_of(means)
    if len(rows) > MAX_EQUATIONS:
        raise QplexError(f"a system has at most {MAX_EQUATIONS} equations, but this one has {len(rows)}.")
    weights = sp.Tuple(*(weight for _, terms in rows for weight, _ in terms))
    show, found = Printer.of(weights), []
    for word, terms in rows:
        left = rf"\frac{{{show.d}}}{{{show.d}t}}{_mean(word)}"
        right = [(weight, _mean(other)) for weight, other in terms]
        found.append((Latex(left), _lines(show, right, line_width - width(left) - 20)))
    return found


def _mean(word: Word) -> str:
    factors = []
    for (site, letter), run in itertools.groupby(word):
        count = len(list(run))
        if site.kind == SPIN:
            label = site.name if site.name.isdigit() else symbol_name(site.name)
            factors.append(rf"\sigma^{{{letter}}}_{{{label}}}" if site.name else rf"\sigma_{{{letter}}}")
        else:
            stem = f"{'c' if site.is_fermion else 'a'}_{site.name}" if site.name.isdigit() else site.name
            power = " ".join([r"\dagger"] * (letter == RAISE) + [str(count)] * (count > 1))
            name = symbol_name(stem)
            factors.append(
                f"{{{name}}}^{{{power}}}" if power and "'" in name else name + f"^{{{power}}}" * bool(power)
            )
    return rf"\langle {' '.join(factors)}\rangle" if word else ""


def _lines(show: Printer, terms: Iterable[tuple[sp.Expr, str]], room: float) -> list[Latex]:
    lines = [""]
    for term in (_term(show, weight, unknown) for weight, unknown in terms if weight != 0):
        lines += [""] * (bool(lines[-1]) and width(lines[-1] + term) > room)
        lines[-1] += term
    lines[0] = lines[0].removeprefix(" + ").strip() or "0"
    return [Latex(line) for line in lines]


def _term(show: Printer, weight: sp.Expr, unknown: str) -> str:
    sign, size = ("-", -weight) if is_negative(weight) else ("+", weight)
    factor = "" if size == 1 and unknown else show.factor(size)
    return f" {sign} " + r"\,".join(filter(None, (factor, unknown)))
