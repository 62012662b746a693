"""dY/dt = A(t) Y in numbers, for any real A that is a sum of functions of time times constant matrices.

On each step of `mesh.py` the functions are polynomials, so the Taylor coefficients of Y follow from a
recursion. Cauchy's estimate says how many are needed. A long step on which A is constant is one matrix
exponential.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import flint
import sympy as sp
from flint import acb, arb, arb_mat, fmpq

from ...budget import checkpoint
from ...errors import brief
from ..algebra.expressions.realness import holds_i
from ..algebra.matrices import graphs
from ..numerics.balls import NotEvaluable
from ..numerics.branches import Setting
from ..numerics.mesh import Mesh, Step

MAX_AREA = 8.0  # a step's length times the bound on the norm of A around it
GUARD_BITS = 48

Entries = dict[tuple[int, int], acb]


class Equation:
    """A(t) is the real part of the sum of function * matrix over `terms`, at the setting's precision."""

    def __init__(self, setting: Setting, terms: Mapping[sp.Expr, Entries], size: int, depth: int = 0) -> None:
        terms = terms or {sp.S.One: {}}
        self.size, self.bits, self.functions = size, setting.bits, list(terms)
        self.real_ones = [k for k, function in enumerate(self.functions) if not holds_i(function)]
        self.layers: list[tuple[int, bool, dict[tuple[int, int], arb]]] = []  # function, imaginary?, matrix
        for k, entries in enumerate(terms.values()):
            for is_imaginary in (False,) if k in self.real_ones else (False, True):
                parts = {place: -x.imag if is_imaginary else x.real for place, x in entries.items()}
                if kept := {place: x.mid() for place, x in parts.items() if not x.contains(0)}:
                    self.layers.append((k, is_imaginary, kept))
        self.norms = [_norm(matrix) for _, _, matrix in self.layers]
        weights = [_norm(entries) for entries in terms.values()]
        self.mesh = Mesh(setting, self.functions, weights, depth)

    def _coefficients(self, step: Step) -> list[list[arb]]:
        """Of each layer's function, times the length of the step, from the constant term up."""
        real, imaginary = ((m * (step.end - step.start)).transpose().tolist() for m in step[2:4])
        for k in self.real_ones:
            if any(not x.is_zero() for x in imaginary[k]):
                raise NotEvaluable(
                    f"near the time {float(arb(step.start)):.6g}, {brief(self.functions[k])} is not real. "
                    "Roots and logarithms in operators are taken to be real."
                )
        return [(imaginary if is_imaginary else real)[k] for k, is_imaginary, _ in self.layers]

    def _order(self, coefficients: Sequence[Sequence[arb]]) -> int:
        """How many terms it takes: on a circle of radius r, Y grows by at most exp of the integral of |A|."""
        sizes = [
            float(sum(abs(c) * norm for c, norm in zip(column, self.norms, strict=True)))
            for column in zip(*coefficients, strict=True)
        ]
        counts = []
        for log_radius in (1, 2, 3, 4, 6, 9, 14):
            if log_radius * len(sizes) < 900:
                growth = sum(size * 2.0 ** (log_radius * (j + 1)) / (j + 1) for j, size in enumerate(sizes))
                excess = growth / math.log(2) if growth > 1 else math.log2(2 * growth + 1e-300)
                counts.append(max(self.bits + 4 + excess, 0) / log_radius)
        return math.ceil(min(counts, default=self.bits + 2 * sum(sizes))) + 1

    @cached_property
    def _side_by_side(self) -> list[tuple[int, int, arb]]:
        """The entries of all the matrices, next to each other."""
        return [
            (i, k * self.size + j, x) for k, layer in enumerate(self.layers) for (i, j), x in layer[2].items()
        ]

    @cached_property
    def _dense(self) -> arb_mat | None:
        """The same as one matrix, unless it is so sparse that Python is the quicker."""
        if 12 * len(self._side_by_side) < self.size**2 * len(self.layers):
            return None
        matrices = arb_mat(self.size, self.size * len(self.layers))
        for i, j, value in self._side_by_side:
            matrices[i, j] = value
        return matrices

    def _applied(self, entries: list[arb], width: int) -> arb_mat:
        """The matrices side by side, times a matrix that is given row by row."""
        if self._dense is not None:
            return self._dense * arb_mat(len(entries) // width, width, entries)
        result = [arb(0)] * (self.size * width)
        for column in range(width):
            for i, j, value in self._side_by_side:
                result[i * width + column] += value * entries[j * width + column]
        return arb_mat(self.size, width, result)

    def _exponent(self, coefficients: Sequence[Sequence[arb]]) -> arb_mat:
        exponent = arb_mat(self.size, self.size)
        for (weight,), (_, _, matrix) in zip(coefficients, self.layers, strict=True):
            for place, value in matrix.items():
                exponent[place] += weight * value
        return exponent

    def advanced(self, step: Step, columns: arb_mat, shares: Sequence[fmpq] = (fmpq(1),)) -> list[arb_mat]:
        """The columns after some shares of a step."""
        coefficients, width = self._coefficients(step), columns.ncols()
        if not self.layers:
            return [columns] * len(shares)
        if step.area > MAX_AREA:
            with flint.ctx.workprec(self.bits + GUARD_BITS + 2 * int(math.log2(min(step.area, 1e300)))):
                exponent = self._exponent(coefficients)
                return [((exponent * share).exp() * columns).mid() for share in shares]
        count = self._order(coefficients)
        padded = [[0] * count + row[::-1] + [0] * count for row in coefficients]
        first = count + len(coefficients[0]) - 1
        with flint.ctx.workprec(self.bits + GUARD_BITS):
            series, term = arb_mat(count, self.size * width), columns
            for n in range(count):
                checkpoint()
                for k, value in enumerate(term.entries()):
                    series[n, k] = value
                window = itertools.chain.from_iterable(row[first - n : first - n + count] for row in padded)
                weighted = (arb_mat(len(padded), count, list(window)) * series).entries()
                term = self._applied(weighted, width) / (n + 1)
            powers = arb_mat([[arb(share) ** n for n in range(count)] for share in shares])
            return [arb_mat(self.size, width, row) for row in (powers * series).mid().tolist()]

    def _stations(self, times: Sequence[fmpq]) -> Iterator[tuple[Step | None, list[fmpq]]]:
        """Each step from 0 to the last time, with the shares of it at which times lie.

        Times between the steps come with None.
        """
        pending = list(reversed(times))
        for step in self.mesh.across(fmpq(0), times[-1], MAX_AREA):
            while pending and abs(pending[-1]) <= abs(step.start):
                yield None, [pending.pop()]
            shares = []
            while pending and abs(pending[-1]) <= abs(step.end):
                shares.append((pending.pop() - step.start) / (step.end - step.start))
            yield step, shares
        yield None, pending

    def _inexact(self, columns: Sequence[Sequence[Any]]) -> list[list[bool]]:
        """Which entries carry an error at later times. One that nothing leads to stays exactly 0."""
        fed: dict[int, set[int]] = {}
        for _, _, matrix in self.layers:
            for i, j in matrix:
                fed.setdefault(j, set()).add(i)
        starts = ([i for i, x in enumerate(column) if x != 0] for column in zip(*columns, strict=True))
        reached = [graphs.reached(start, lambda j: fed.get(j, ())) for start in starts]
        return [[i in each for each in reached] for i in range(self.size)]

    def solution(self, columns: arb_mat, times: Sequence[fmpq]) -> list[arb_mat]:
        """Y from Y(0) = columns, at times of one sign that grow in size. The radii are estimates."""
        found, largest, count, inexact = [], _largest(columns), 1, self._inexact(columns.tolist())
        for step, shares in self._stations(times):
            if step is None:
                found += [columns] * len(shares)
                continue
            *within, columns = self.advanced(step, columns, [*shares, fmpq(1)])
            found += within
            largest, count = largest.max(_largest(columns)), count + 1
        error = arb(0, largest * 64 * count * arb(2) ** -self.bits)
        errors = arb_mat([[error if flag else 0 for flag in row] for row in inexact])
        return [each + errors if time else each for each, time in zip(found, times, strict=True)]

    def in_floats(self, columns: Any, times: Sequence[fmpq]) -> tuple[Any, Any]:
        """`solution` with NumPy: the values, and their errors."""
        import numpy as np

        matrices: Any = np.zeros((self.size, len(self.layers), self.size))
        for k, (_, _, matrix) in enumerate(self.layers):
            for (i, j), value in matrix.items():
                matrices[i, k, j] = float(value / self.norms[k])
        matrices, width = matrices.reshape(self.size, -1), columns.shape[1]
        found, largest, inexact = [], abs(columns).max(initial=0), np.array(self._inexact(columns.tolist()))
        noise = largest * 64 * 2.0**-self.bits
        for step, shares in self._stations(times):
            if step is None or not self.layers:
                found += [columns] * len(shares)
                continue
            if step.area > MAX_AREA:
                moved = self.advanced(step, arb_mat(columns.tolist()), [*shares, fmpq(1)])
                *within, columns = (np.array(each.tolist(), float) for each in moved)
            else:
                exact = self._coefficients(step)
                weights = np.array(
                    [[c * norm for c in row] for row, norm in zip(exact, self.norms, strict=True)], float
                )
                series = np.zeros((self._order(exact), columns.size))
                series[0] = columns.ravel()
                for n in range(1, len(series)):
                    weighted = weights[:, :n] @ series[n - 1 :: -1][: weights.shape[1]]
                    series[n] = (matrices @ weighted.reshape(-1, width)).ravel() / n
                powers = np.array([*map(float, map(arb, shares)), 1.0])[:, None] ** np.arange(len(series))
                *within, columns = (powers @ series).reshape(-1, self.size, width)
                noise += abs(series).max() * 2.0**-51
            found += within
            largest = max(largest, abs(columns).max(initial=0))
            noise += largest * 16 * 2.0**-self.bits
        return np.array(found), noise * inexact * np.array([time != 0 for time in times])[:, None, None]


def _norm(matrix: Mapping[tuple[int, int], Any]) -> arb:
    """The largest sum of the moduli in a row."""
    sums: dict[int, arb] = {}
    for (i, _), value in matrix.items():
        sums[i] = sums.get(i, 0) + abs(value)
    return _upper(sums.values())


def _largest(matrix: arb_mat) -> arb:
    return _upper(map(abs, matrix.entries()))


def _upper(values: Iterable[arb]) -> arb:
    return max((value.upper() for value in values), default=arb(0))
