"""The time-ordered exponential of a generator that depends on the time, as a map."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb_mat
from sympy.core.function import AppliedUndef

from ..budget import time_budget
from ..errors import QplexError, brief
from ..exact.algebra import numerical
from ..exact.algebra.matrix import Matrix, check_size
from ..exact.algebra.sampling import Point
from ..exact.algebra.symbols import substituted
from ..exact.deciding.regions import Requirement
from ..exact.solving.expansion import Expansion
from ..exact.solving.stepping import Equation
from .evolution import Evolution, Exponential
from .maps import Asked, Explicit, Map, Vectorised
from .products import between
from .varying import Cases, Ordering, Solver

SECONDS = 5.0  # for a closed form that would only speed up the numbers


class Ordered(Evolution):
    """From 0 to `time`, in the generator's clock."""

    @property
    def clock(self) -> sp.Symbol:
        """The generator's own time, which is bound here."""
        assert self.generator.clock is not None
        return self.generator.clock

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.generator.free_symbols - {self.clock} | self.time.free_symbols

    @cached_property
    def ordering(self) -> Ordering:
        """The closed form, as a function of the clock."""
        taken = {str(symbol) for symbol in self.free_symbols}
        solver = Solver(self.generator.dim, self.clock, self.budget, taken)
        if (found := solver.solved(self.generator.matrix)) is None:
            raise QplexError(
                f"the generator depends on the time {self.clock}, and has no closed form here: it does "
                f"not commute "
                "with itself at other times, no rotating frame makes it so, and it is not triangular. "
                "Take the "
                "numerical route: propagator(t, closed_form=False), with .evalf (mpmath) or .lambdify "
                "(SciPy)."
            )
        return found

    @cached_property
    def solved(self) -> Map:
        """The closed form at the time."""
        return self.ordering.map.subs({self.clock: self.time})

    @cached_property
    def elementary(self) -> Map | None:
        """`solved`, if it is found quickly and holds no integral."""
        with contextlib.suppress(QplexError), time_budget(SECONDS):
            return None if _holds_integral(self.solved) else self.solved
        return None

    @cached_property
    def _in_numbers(self) -> Numerical:
        check_size(self.shape)
        identity = Matrix.identity(self.shape[0])
        return Numerical(identity, self, identity, list(range(self.shape[0])))

    @property
    def expansion(self) -> Expansion:
        return self.solved.expansion

    def asked(self, left: Matrix | None, right: Matrix | None, closed: bool) -> Asked:
        if closed:
            return between(left, self.solved, right)
        ends = (
            None if right is None else set(right.rows),
            None if left is None else set(left.transpose().rows),
        )
        indices = self.generator.action.between(*ends)
        units = Matrix.identity(len(indices)).placed(
            (self.shape[0], len(indices)), indices, range(len(indices))
        )
        step = Numerical(
            units.transpose() if left is None else left, self, units if right is None else right, indices
        )
        return units if left is None else None, step, units.transpose() if right is None else None

    def evidence(self) -> Iterator[Requirement]:
        return self.solved.evidence()

    def subs(self, point: Point) -> Map:
        generator, own = self.generator, {key: value for key, value in point.items() if key != self.clock}
        if any(key.is_Symbol and value.has(self.clock) for key, value in own.items()):
            generator = generator.subs({self.clock: sp.Dummy(self.clock.name, **self.clock.assumptions0)})
        symbols = {key: value for key, value in point.items() if key.is_Symbol}
        generator, time = generator.subs(own), substituted(self.time, symbols)
        kind = Ordered if generator.clock in generator.free_symbols else Exponential
        return kind(generator, time, self.budget)

    def ball(self, point: Point) -> acb_mat:
        return self._in_numbers.ball(point)

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Vectorised:
        return self._in_numbers.vectorised(symbols)


def _holds_integral(map_: Map) -> bool:
    if isinstance(map_, Cases):
        return any(_holds_integral(each) for _, each in map_.cases)
    if (leaves := list(map_.leaves())) != [map_]:
        return any(map(_holds_integral, leaves))
    values = (
        [map_.time]
        if isinstance(map_, Evolution)
        else [map_.dense.ring.variables[i].expr for i in map_.dense.used()]
    )
    return any(value.has(sp.Integral) for value in values)


class Numerical(Map):
    """left @ whole @ right in numbers, on the matrix units `indices`: by its closed form, or step by step."""

    def __init__(self, left: Matrix, whole: Ordered, right: Matrix, indices: list[int]) -> None:
        self.left, self.whole, self.right, self.indices = left, whole, right, indices
        self.target, self.source = (left.shape[0], 1), (right.shape[1], 1)
        self._special: dict[frozenset[Any], Map | None] = {}

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.whole.free_symbols | self.left.free_symbols | self.right.free_symbols

    @property
    def expansion(self) -> Expansion:
        return between(self.left, self.whole.solved, self.right)[1].expansion

    def subs(self, point: Point) -> Map:
        return between(self.left.subs(point), self.whole.subs(point), self.right.subs(point))[1]

    @cached_property
    def _parts(self) -> tuple[Matrix, Matrix, Matrix]:
        back, real, forward = self.whole.generator.action.in_real_coordinates(self.indices)
        check_size(real.shape)
        if calls := {call for i in real.used() for call in real.ring.variables[i].expr.atoms(AppliedUndef)}:
            raise QplexError(f"{brief(calls.pop())} is an undefined function. Give it a formula with subs.")
        return self.left @ back, real, forward @ self.right

    def _equation(self, point: Point, end: sp.Expr) -> Equation:
        own = {symbol: value for symbol, value in point.items() if symbol != self.whole.clock}
        return Equation(self._parts[1].subs(own), self.whole.clock, end)

    def ball(self, point: Point) -> acb_mat:
        if (key := frozenset(point.items())) not in self._special:
            special = self.whole.subs(point)
            self._special[key] = special.elementary if isinstance(special, Ordered) else special
        if (closed := self._special[key]) is not None:
            return between(self.left.subs(point), closed, self.right.subs(point))[1].ball({})
        out, _, start = self._parts
        if not self.indices:
            return acb_mat(*self.shape)
        return (
            out.ball(point)
            * self._equation(point, self.whole.time.xreplace(point)).ball()
            * start.ball(point)
        )

    def vectorised(self, symbols: Sequence[sp.Symbol]) -> Vectorised:
        import numpy as np

        if (closed := self.whole.elementary) is not None:
            return between(self.left, closed, self.right)[1].vectorised(symbols)
        out, start = (
            Explicit(m, (m.shape[0], 1), (m.shape[1], 1)).vectorised(symbols) for m in self._parts[::2]
        )
        time, size = numerical.vectorise([self.whole.time], symbols), len(self.indices)
        own = [k for k, s in enumerate(symbols) if s in self._parts[1].free_symbols - {self.whole.clock}]

        def function(*arrays: Any) -> Any:
            ends = np.broadcast_to(np.real(time(*arrays)[0]), arrays[0].shape if arrays else ())
            result = np.full((*ends.shape, size, size), np.nan)
            groups: dict[tuple[Any, ...], list[tuple[int, ...]]] = {}
            for index in np.ndindex(ends.shape):
                key = [complex(arrays[k][index]) for k in own]
                if np.isfinite([*key, complex(ends[index])]).all():
                    groups.setdefault((*key, bool(ends[index] < 0)), []).append(index)
            for values, indices in groups.items() if size else ():
                point = {
                    symbols[k]: sp.Rational(x.real) + sp.I * sp.Rational(x.imag)
                    for k, x in zip(own, values, strict=False)
                }
                last = max((float(ends[index]) for index in indices), key=abs)
                solution = self._equation(point, sp.Rational(last)).in_floats()
                for index in indices:
                    result[index] = solution(ends[index] / (last or 1))
            return out(*arrays) @ result @ start(*arrays)

        return function
