"""Prove the formula that the user receives, against the operators that the user gave."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import flint
import sympy as sp
from sympy.core.function import AppliedUndef

from ..budget import OutOfReach
from ..errors import QplexError
from ..exact.algebra.matrix import Matrix, total
from ..exact.algebra.sampling import sample_points
from ..exact.algebra.shortening import with_normal_arguments
from ..exact.deciding.regions import NEVER, Requirement, judge
from ..exact.deciding.verdict import Verdict
from ..exact.numerics import balls
from ..exact.solving.expansion import Expansion
from .evolution import Evolution, Split, within_budget
from .maps import Map, Solved, zero
from .ordered import Ordered
from .solution import kronecker
from .stored import Stored

MAX_PRINTED = 256**2  # a larger product of subsystems is proved factor by factor, unless it has been printed
ALTERED = "the printed matrix is not the solution"
UNPROVED = sp.Symbol("unproved")


def _gap(printed: sp.ImmutableMatrix, expansion: Expansion) -> Matrix:
    """The printed entries read back, less the solution. Sums over roots are opaque on both sides alike."""
    modes = {mode: sp.Mul(*(wave.expr for wave in mode)) for mode in expansion.terms}
    sums = {part: sp.Dummy(real=True) for mode in modes.values() for part in mode.atoms(sp.RootSum)}
    read = Matrix.from_entries(
        printed.shape, {place: x.xreplace(sums) for place, x in printed.todok().items()}
    )
    gap = total([-read, *(matrix * modes[mode].xreplace(sums) for mode, matrix in expansion.terms.items())])
    if not gap or printed.shape != (1, 1):
        return gap
    parts = (matrix[0, 0].expr * modes[mode] for mode, matrix in expansion.terms.items())
    return Matrix.of([[with_normal_arguments((sp.Add(*parts) - printed[0]).xreplace(sums))]])


def _gaps(printed: sp.ImmutableMatrix, expansion: Expansion) -> Iterator[Matrix]:
    """Case by case. Within one, each relation in the printed conditions is as it is at any point of it."""
    if list(cases := expansion.cases()) in ([], [sp.true]):
        yield _gap(printed, expansion)
        return
    relations = {part for condition in cases for part in condition.atoms(sp.Rel)}
    relations |= {
        part
        for piece in printed.atoms(sp.Piecewise)
        for _, condition in piece.args
        for part in condition.atoms(sp.Rel)
    }
    for condition, part in cases.items():
        point = next(sample_points([sp.Tuple(*relations)], condition), {})
        yield _gap(printed.xreplace({relation: relation.xreplace(point) for relation in relations}), part)


def _printed(
    held: Stored, matrix: sp.ImmutableMatrix | None, named: sp.ImmutableMatrix | None
) -> Iterator[Requirement]:
    factors = held.solution.factors
    checked = [matrix] if len(factors) == 1 else [expansion.to_sympy() for expansion in factors]
    for printed, expansion in zip(checked, factors, strict=True):
        yield zero(ALTERED, *_gaps(printed, expansion))
    whole = None if matrix is None else functools.reduce(kronecker, checked)
    if named is not None and held.framed.is_constant:
        yield zero(ALTERED, Matrix.of(named).subs(held.solution.definitions) - held.framed.dense)
        named = None
    for printed in (matrix, None if named is None else named.xreplace(held.solution.definitions)):
        if printed is not None and whole is not None and printed != whole:
            pairs = {(a, b) for a, b in zip(printed, whole, strict=True) if a != b}
            sums = {part: sp.Dummy(real=True) for _, b in pairs for part in b.atoms(sp.RootSum)}
            yield zero(
                ALTERED, Matrix.of([[with_normal_arguments((a - b).xreplace(sums)) for a, b in pairs]])
            )


def _agrees_in_numbers(held: Stored, matrix: sp.ImmutableMatrix) -> Requirement:
    """The printed matrix against the numerical route at one point. This can only refute."""
    framed, tolerance = held.framed, 1e-20 if held.is_exact else 1e-6
    domain = sp.And(*(leaf.outline.reality_condition() for leaf in framed.leaves()))
    for point in () if matrix.has(AppliedUndef) else sample_points([sp.Tuple(*held.free_symbols)], domain):
        point = {
            symbol: x if symbol.is_integer or held.is_exact else x / _scale(matrix, symbol)
            for symbol, x in point.items()
        }
        try:
            with flint.ctx.workprec(160):
                known = {symbol: balls.evaluate(value) for symbol, value in point.items()}
                expected = framed.ball(point)
                rows = sorted({0, matrix.rows // 2, matrix.rows - 1})
                pairs = [
                    (balls.evaluate(matrix[i, j], known), expected[i, j])
                    for i in rows
                    for j in range(matrix.cols)
                ]
                size = max(abs(x).upper() for _, x in pairs) + (not held.is_exact)
                return Requirement(
                    ALTERED, NEVER if any(abs(a - b) > tolerance * size for a, b in pairs) else ()
                )
        except OutOfReach:
            raise
        except QplexError:  # it has no value there
            break
    return Requirement(ALTERED, ())


def _scale(matrix: sp.ImmutableMatrix, symbol: sp.Symbol) -> sp.Integer:
    """How far a symbol must be scaled down for the printed floats to fix the phases that it enters."""
    arguments = (call.args[0] for call in matrix.atoms(sp.cos, sp.sin) if call.has(symbol))
    return sp.Integer(
        1 + int(max((abs(x) for argument in arguments for x in argument.atoms(sp.Float)), default=0))
    )


def _may_be_clocks(leaf: Evolution) -> Iterator[sp.Symbol]:
    """Symbols of both the generator and its time, where both could start from their value at 0."""
    for symbol in (
        leaf.time.free_symbols & leaf.generator.free_symbols if leaf.generator.clock is None else ()
    ):
        try:
            for matrix in (leaf.outline, Matrix.of([[leaf.time]])):
                matrix.subs({symbol: sp.S.Zero})
        except QplexError:
            continue
        yield symbol


def _splits(map_: Map) -> Iterator[Split]:
    """The splits into subsystems, which a change of frame takes apart."""
    yield from [map_] if isinstance(map_, Split) else []
    yield from (split for factor in getattr(map_, "factors", ()) for split in _splits(factor))


def prove(held: Stored, cache: dict[str, Any], success: str) -> Verdict:
    """`cache` is the object's own dictionary, where `.matrix` stands once it has been handed over."""
    leaves = list(held.given.leaves())
    if not any(isinstance(leaf, Evolution | Solved) for leaf in leaves):
        return Verdict(
            None, UNPROVED, "Undecided: it came as a matrix, with no equation that it should solve."
        )
    if clocks := [
        symbol for leaf in leaves if isinstance(leaf, Evolution) for symbol in _may_be_clocks(leaf)
    ]:
        return Verdict(
            None,
            UNPROVED,
            f"Undecided: {clocks[0]} is in both the generator and the time, and was taken to be a constant. "
            "Declare the time with from_gksl(..., time=).",
        )

    def requirements() -> Iterator[Requirement]:
        yield from held.framed.evidence()
        yield from (split.recombined() for split in _splits(held.given))
        yield from (each for leaf in leaves if isinstance(leaf, Ordered) for each in leaf.ordering.evidence())
        rows, columns = held.given.shape
        if "matrix" not in cache and (rows * columns <= MAX_PRINTED or len(held.solution.factors) == 1):
            cache["matrix"] = held.solution.in_full()
        matrix = cache.get("matrix")
        if matrix is not None and getattr(matrix, "shape", None) != (rows, columns):
            yield Requirement(ALTERED, NEVER)
        if held.is_exact:
            yield from _printed(held, matrix, vars(held.solution).get("matrix"))
        if matrix is not None:
            yield _agrees_in_numbers(held, matrix)

    remark = (
        "" if held.is_exact else ", for the floats' binary values; the printed floats agree at a test point"
    )
    try:
        with within_budget(held.given):
            return judge(requirements(), success + remark)
    except OutOfReach as error:
        return Verdict(None, UNPROVED, f"Undecided: {error}")
