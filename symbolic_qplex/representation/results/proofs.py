"""Prove the formula that the user receives, against the operators that the user gave."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import sympy as sp

from ...budget import OutOfReach
from ...display import Phrase
from ...errors import QplexError
from ...exact.algebra.expressions.sampling import Point, contradicted_assumption, sample_points
from ...exact.algebra.matrices.matrix import Matrix, total
from ...exact.algebra.simplify.shortening import with_normal_arguments
from ...exact.deciding.regions import NEVER, Requirement, judge
from ...exact.deciding.verdict import Verdict, decided
from ...exact.solving import zeros
from ...exact.solving.wave_sums import Expansion
from ..dynamics.evolution import Evolution, Split, within_budget
from ..maps.tree import Map, Solved, zero
from ..reference.in_numbers import Mismatch
from ..time_dependent import second_opinion
from ..time_dependent.time_ordered import TimeOrdered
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


def _point_in(condition: sp.Basic, relations: set[sp.Basic]) -> Point:
    """A narrow interval, which no sample would hit, is found from its two ends."""
    for symbol in sorted(condition.free_symbols, key=str):
        lines = [zeros.line(x.lhs - x.rhs, symbol) for x in condition.atoms(sp.Rel)]
        if len(lines) == 2 and None not in lines:
            point = next(sample_points([sp.Tuple(*relations)]), {})
            point[symbol] = sp.Add(*(-line[1] / line[0] for line in lines if line)).xreplace(point) / 2
            if condition.xreplace(point) is sp.true and not contradicted_assumption(symbol, point[symbol]):
                return point
    return next(sample_points([sp.Tuple(*relations)], condition), {})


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
        point = _point_in(condition, relations)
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


def _may_be_clocks(leaf: Evolution) -> Iterator[sp.Symbol]:
    """Symbols that are held constant, although they may be meant as the time.

    One is the declared time, where `subs` has brought it into a result. The others are in both an undeclared
    generator and its time, and could start from their value at 0.
    """
    generator = leaf.generator
    if generator.clock is not None:
        constants = generator.free_symbols - ({generator.clock} if isinstance(leaf, TimeOrdered) else set())
        yield from (symbol for symbol in constants if symbol.name == generator.clock.name)
        return
    for symbol in leaf.time.free_symbols & generator.free_symbols:
        try:
            for matrix in (leaf.outline, Matrix.of([[leaf.time]])):
                matrix.subs({symbol: sp.S.Zero})
        except QplexError:
            continue
        yield symbol


def _in_numbers(held: Stored, matrix: sp.ImmutableMatrix | None) -> bool | None:
    """Whether the printed result agrees with the operators as given. A large product goes by factors."""
    if matrix is not None:
        return second_opinion.agrees(matrix, held.as_entered, held.is_exact)
    pairs = zip(held.solution.factors, held.solution.pieces, strict=True)
    outcomes = {second_opinion.agrees(terms.to_sympy(), piece, held.is_exact) for terms, piece in pairs}
    return False if False in outcomes else None if None in outcomes else True


def _with_domain(verdict: Verdict, outside: sp.Basic) -> Verdict:
    if outside is sp.false:
        return verdict
    if outside is sp.true:
        remark = Phrase(" The state is stationary, but it is not approached: some solutions grow.")
    else:
        remark = Phrase(" The result is not claimed where ", outside, ".")
    return Verdict(verdict.holds, verdict.condition, Phrase(verdict.reason, remark))


def _splits(map_: Map) -> Iterator[Split]:
    """The splits into subsystems, which a change of frame takes apart."""
    if isinstance(map_, Split):
        yield map_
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
            f"Undecided: {clocks[0]} in the generator was taken to be a constant, but may be meant as the "
            "time. If it is, put it into the operators, declare it with from_gksl(..., time=), and evolve "
            "that generator.",
        )

    def requirements() -> Iterator[Requirement]:
        yield from held.framed.evidence()
        yield from (split.recombined() for split in _splits(held.given))
        yield from (
            each for leaf in leaves if isinstance(leaf, TimeOrdered) for each in leaf.ordering.evidence()
        )
        rows, columns = held.given.shape
        if "matrix" not in cache and (rows * columns <= MAX_PRINTED or len(held.solution.factors) == 1):
            cache["matrix"] = held.solution.in_full()
        matrix = cache.get("matrix")
        if matrix is not None and getattr(matrix, "shape", None) != (rows, columns):
            yield Requirement(ALTERED, NEVER)
        if held.is_exact:
            yield from _printed(held, matrix, vars(held.solution).get("matrix"))

    remark = (
        "" if held.is_exact else ", for the floats' binary values; the printed floats agree at a test point"
    )
    try:
        with within_budget(held.given):
            verdict = judge(requirements(), success + remark)
            if verdict.holds is False:
                return verdict
            if (agrees := _in_numbers(held, cache.get("matrix"))) is False:
                return decided(
                    False, "No: the printed result differs from a numerical solution of the equation."
                )
            if verdict.holds and agrees is None:
                reason = "no point was found at which to compare the formula with a numerical solution"
                return Verdict(None, UNPROVED, f"Undecided: {reason}.")
            return _with_domain(verdict, held.given.outside) if verdict.holds else verdict
    except Mismatch as error:
        return decided(False, f"No: {error}")
    except OutOfReach as error:
        return Verdict(None, UNPROVED, f"Undecided: {error}")
