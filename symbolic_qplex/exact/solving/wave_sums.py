"""The closed form of a matrix that depends on time: a sum of scalar functions times constant matrices.

Each function is a mode, which is a product of `Wave`s. Products of maps multiply modes and matrices apart, so
the functions of time never enter a ring, and keep the form in which they are printed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import flint
import sympy as sp

from ...budget import checkpoint
from ..algebra.matrices import polynomials
from ..algebra.matrices.matrix import Matrix, Rows, Shape, product, sympy_matrix, total
from ..algebra.rings.ring import to_sympy
from ..algebra.rings.scalar import Scalar
from ..numerics import balls
from .rootsum import Resultant
from .waves import Wave

MAX_RESULTANT_SIZE = 120  # terms times degree; a longer discriminant is left unexpanded

Mode = tuple[Wave, ...]  # a product of waves; the empty one is 1


def _product(waves: Iterable[Wave]) -> Mode:
    """The waves in a fixed order, with all decays over the same time merged into one."""
    kept = []
    decays: dict[sp.Expr, tuple[sp.Expr, int]] = {}
    for wave in waves:
        rate, power = decays.get(wave.time, (sp.S.Zero, 0))
        decays[wave.time] = (Scalar.of(rate + wave.rate).expr if rate else wave.rate, power + wave.power)
        if wave.kind != "exp":
            kept.append(replace(wave, rate=sp.S.Zero, power=0))
    envelopes = [
        Wave(time, rate=rate, power=power) for time, (rate, power) in decays.items() if rate or power
    ]
    return tuple(sorted(envelopes + kept, key=_order))


def _order(wave: Wave) -> tuple[object, ...]:
    constants = sp.Tuple(wave.time, wave.rate, wave.frequency, *wave.polynomial)
    return wave.kind != "exp", len(wave.polynomial), constants.sort_key(), wave.kind, wave.order, wave.power


class Expansion:
    """The sum of mode * matrix over `terms`."""

    def __init__(self, shape: Shape, terms: Iterable[tuple[Iterable[Wave], Matrix]]) -> None:
        groups: dict[Mode, list[Matrix]] = {}
        for waves, matrix in terms:
            groups.setdefault(_product(waves), []).append(matrix)
        order = sorted(groups, key=lambda mode: [_order(wave) for wave in mode])
        sums = {mode: total(groups[mode]) if len(groups[mode]) > 1 else groups[mode][0] for mode in order}
        self.shape = shape
        self.terms = {mode: matrix for mode, matrix in sums.items() if matrix}

    def combined(
        self, other: Expansion, shape: Shape, operation: Callable[[Matrix, Matrix], Matrix]
    ) -> Expansion:
        """A bilinear operation, term by term."""
        pairs = ((m + n, operation(a, b)) for m, a in self.terms.items() for n, b in other.terms.items())
        return Expansion(shape, pairs)

    def transposed(self) -> Expansion:
        """The transpose."""
        return Expansion(
            self.shape[::-1], ((mode, matrix.transpose()) for mode, matrix in self.terms.items())
        )

    def to_matrix(self) -> Matrix:
        """The sum as one matrix over a ring."""
        terms = [matrix * sp.Mul(*(wave.expr for wave in mode)) for mode, matrix in self.terms.items()]
        return total([Matrix.zeros(*self.shape), *terms])

    def to_sympy(self, spell: Callable[[Wave], sp.Expr] = lambda wave: wave.expr) -> sp.ImmutableMatrix:
        """The sum in tidy form, with the terms of each entry grouped by their decay."""
        if any(wave.kind == "case" for wave in self.waves()):
            return self._piecewise(spell)
        groups: dict[tuple[int, int], dict[sp.Expr, list[tuple[sp.Expr, sp.Expr]]]] = {}
        for mode, matrix in self.terms.items():
            decay = sp.Mul(*(spell(replace(wave, power=0)) for wave in mode if wave.kind == "exp"))
            rest = sp.Mul(*(wave.time**wave.power if wave.kind == "exp" else spell(wave) for wave in mode))
            for i, row in matrix.expressions().items():
                for j, value in row.items():
                    groups.setdefault((i, j), {}).setdefault(decay, []).append((value, rest))
        rows: Rows = {}
        for (i, j), parts in groups.items():
            checkpoint()
            sums = (
                decay * sp.Add(*(value * rest for value, rest in terms)) for decay, terms in parts.items()
            )
            if (entry := sp.Add(*sums)) != 0:
                rows.setdefault(i, {})[j] = entry
        return sympy_matrix(self.shape, rows)

    def cases(self) -> dict[sp.Basic, Expansion]:
        """The sum under each condition, in the order of time. The conditions exclude each other."""
        cases: dict[sp.Basic, list[tuple[Iterable[Wave], Matrix]]] = {}
        for mode, matrix in sorted(
            self.terms.items(), key=lambda item: [w.order for w in item[0] if w.kind == "case"]
        ):
            condition = sp.And(*(wave.time for wave in mode if wave.kind == "case"))
            cases.setdefault(condition, []).append(([wave for wave in mode if wave.kind != "case"], matrix))
        return {condition: Expansion(self.shape, terms) for condition, terms in cases.items()}

    def _piecewise(self, spell: Callable[[Wave], sp.Expr]) -> sp.ImmutableMatrix:
        values = {condition: part.to_sympy(spell) for condition, part in self.cases().items()}
        extent = sp.And(*(wave.extent for wave in self.waves()))  # beyond it there is no value
        return sp.ImmutableMatrix(
            *self.shape, lambda i, j: sp.Piecewise(*((m[i, j], c) for c, m in values.items()), (0, extent))
        )

    def waves(self) -> Iterator[Wave]:
        """The waves that are printed."""
        return (wave for mode in self.terms for wave in mode)

    def poles(self) -> Iterator[Scalar]:
        """Values whose vanishing makes the formula singular: denominators, frequencies, discriminants."""
        for matrix in self.terms.values():
            yield Scalar(matrix.ring, matrix.denominator)
            yield from _inner_poles(matrix)
        waves = dict.fromkeys(self.waves())
        times = (Scalar.of(time) for time in dict.fromkeys(w.time for w in waves if w.kind != "case"))
        yield from (Scalar(time.ring, time.bottom) for time in times)
        yield from (Scalar.of(wave.frequency**2) for wave in waves if wave.divided)
        for coefficients, weights in dict.fromkeys((w.polynomial, w.weights) for w in waves if w.polynomial):
            q, *others = ([Scalar.of(c) for c in each] for each in (coefficients, *weights))
            for other in (polynomials.derivative(q), *others):
                if len(other) <= 2 or sum(len(c.top) for c in q) * len(other) <= MAX_RESULTANT_SIZE:
                    yield polynomials.resultant(q, other)
                else:
                    yield Scalar.of(Resultant(*(sp.Tuple(*(c.expr for c in each)) for each in (q, other))))

    def with_numerical_roots(self) -> Expansion:
        """Each sum over the roots of a polynomial without parameters written out numerically."""
        terms = []
        for mode, matrix in self.terms.items():
            choices: list[tuple[Mode, sp.Expr]] = [((), sp.S.One)]
            for wave in mode:
                constant = (
                    wave.polynomial and not wave.weights and not sp.Tuple(*wave.polynomial).free_symbols
                )
                parts = list(_root_by_root(wave)) if constant else [(wave, sp.S.One)]
                choices = [
                    ((*waves, part), weight * more) for waves, weight in choices for part, more in parts
                ]
            terms += [(waves, matrix * weight) for waves, weight in choices]
        return Expansion(self.shape, terms)


class Squares(Expansion):
    """A constant plus weighted squares of 1 x 1 expansions, as it is printed. `terms` multiplies it out."""

    def __init__(self, constant: Scalar, squares: Sequence[tuple[Scalar, Expansion]]) -> None:
        self.constant, self.squares = constant, squares
        terms = [
            (mode, matrix * weight)
            for weight, x in squares
            for mode, matrix in x.combined(x, (1, 1), product).terms.items()
        ]
        super().__init__((1, 1), [((), Matrix.of([[constant]])), *terms])

    def to_sympy(self, spell: Callable[[Wave], sp.Expr] = lambda wave: wave.expr) -> sp.ImmutableMatrix:
        terms = [weight.expr * x.to_sympy(spell)[0] ** 2 for weight, x in self.squares]
        return sp.ImmutableMatrix([sp.Add(self.constant.expr, *terms)])

    def waves(self) -> Iterator[Wave]:
        return (wave for _, x in self.squares for wave in x.waves())

    def poles(self) -> Iterator[Scalar]:
        yield from (
            Scalar(x.ring, x.bottom) for x in (self.constant, *(weight for weight, _ in self.squares))
        )
        yield from (pole for _, x in self.squares for pole in x.poles())

    def with_numerical_roots(self) -> Expansion:
        return self


def _inner_poles(matrix: Matrix) -> Iterator[Scalar]:
    """The denominators in the arguments of exponentials, cosines and sines."""
    for index in matrix.used():
        if matrix.ring.atoms[index].kind in ("exp", "cos", "sin"):
            below = sp.denom(matrix.ring.variables[index].expr.args[-1])
            if below.free_symbols:
                yield Scalar.of(below)


def _root_by_root(wave: Wave) -> Iterator[tuple[Wave, sp.Expr]]:
    """A sum over roots as plain waves with numerical weights: one for a real root, two for a complex pair."""

    def short(value: flint.arb) -> sp.Expr:
        with flint.ctx.workprec(300):
            return sp.S.Zero if value.contains(0) else to_sympy(balls.to_rational(+value))

    with flint.ctx.workprec(1024):
        polynomial = flint.acb_poly([balls.evaluate(c) for c in wave.polynomial])
        roots = polynomial.roots(tol=flint.arb(2) ** -400, maxprec=4096)
        weights = [root**wave.order / polynomial.derivative()(root) for root in roots]
    for root, weight in zip(roots, weights, strict=True):
        rate, frequency = -short(root.real), short(root.imag)
        if not frequency:
            yield Wave(wave.time, rate=rate), short(weight.real)
        elif frequency > 0:
            yield Wave(wave.time, "cos", rate, frequency), 2 * short(weight.real)
            yield Wave(wave.time, "sin", rate, frequency), -2 * short(weight.imag)
