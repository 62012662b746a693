"""Closed forms with short names for their rates, frequencies and sums over roots."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ...exact.algebra.matrices import to_floats
from ...exact.algebra.matrices.matrix import Matrix, check_size, sympy_matrix
from ...exact.algebra.rings.scalar import Scalar
from ...exact.algebra.simplify.shortening import shortened
from ...exact.algebra.simplify.user_names import Names, with_names
from ...exact.deciding.regions import Constraint, region
from ...exact.deciding.tolerance import magnitude
from ...exact.solving.rootsum import exponential_sum
from ...exact.solving.wave_sums import Expansion
from ...exact.solving.waves import Wave
from ...frames.frame import Frame
from ...names import plain
from ..dynamics.evolution import within_budget
from ..maps.composition import Chain, compose, pieces
from ..maps.tree import Explicit, Map, Solved
from ..reference.in_numbers import Mismatch
from ..time_dependent import second_opinion
from ..time_dependent.time_ordered import TimeOrdered
from . import top_levels

MAX_UNNAMED_OPERATIONS = 3
MAX_UNNAMED_TERMS = 4  # of a denominator


def kronecker(a: sp.ImmutableMatrix, b: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """The Kronecker product, with each entry a plain product."""
    times = functools.cache(sp.Mul)
    rows: dict[int, dict[int, sp.Expr]] = {}
    for ((i, j), x), ((k, m), y) in itertools.product(a.todok().items(), b.todok().items()):
        rows.setdefault(i * b.rows + k, {})[j * b.cols + m] = times(x, y)
    return sympy_matrix((a.rows * b.rows, a.cols * b.cols), rows)


class Solution:
    """A map as a sum of functions of time and constant matrices. `ClosedForm` is its public face."""

    def __init__(
        self,
        framed: Map,
        is_exact: bool,
        frame: Frame | None = None,
        own: Names = (),
        source: Map | None = None,
    ) -> None:
        self.map, self.is_exact = framed, is_exact
        self.source = source or framed  # the same map, as the user built it
        self.own = own  # the user's names, for the form in short names
        self.frame = frame  # of both rows and columns, where they share one

    def in_terms_of(self, own: Names) -> Solution:
        """The same result, which may use the user's names."""
        return Solution(self.map, self.is_exact, self.frame, own, self.source) if own else self

    @property
    def pieces(self) -> tuple[Map, ...]:
        """The maps whose Kronecker product the result is."""
        return (self.map,) if self.map.is_constant else pieces(self.map)

    @cached_property
    def _shared(self) -> tuple[Scalar, list[Scalar]] | None:
        """Of a constant result: a long denominator that its entries share. Of a steady state also the long
        parts of the density matrix above it, which every probability repeats.
        """
        if not self.map.is_constant or not self.is_exact or self.map.shape == (1, 1):
            return None
        matrix = self._inner.dense
        if len(matrix.denominator) <= MAX_UNNAMED_TERMS or sum(map(len, matrix.rows.values())) < 2:
            return None
        parts = [part for _, _, poly in matrix.items() for part in Scalar(matrix.ring, poly).parts()]
        long = {
            str(p.top / p.top.leading_coefficient()): p for p in parts if len(p.top) > 3 * MAX_UNNAMED_TERMS
        }
        return Scalar(matrix.ring, matrix.denominator), list(
            long.values()
        ) if self._inner is not self.map else []

    @property
    def _inner(self) -> Map:
        """The operator that was solved for, before its frame."""
        last = self.map.factors[-1] if isinstance(self.map, Chain) else self.map
        return last if isinstance(last, Solved) and last.shape[1] == 1 else self.map

    def _over_shared(self) -> tuple[sp.Expr, Matrix]:
        """One over the shared denominator, and the numerators, in short names."""
        assert self._shared is not None
        (below, long), inner = self._shared, self._inner
        names = {
            str(part.top / part.top.leading_coefficient()): (part, self.names["part", part.expr])
            for part in long
        }

        def named(part: Scalar) -> Scalar:
            found = names.get(str(part.top / part.top.leading_coefficient())) if part else None
            return part if found is None else part / found[0] * found[1]

        matrix = inner.dense.numerator()
        if long:
            assert isinstance(self.map, Chain)
            pairs = {(i, j): map(named, matrix[i, j].parts()) for i, j, _ in matrix.items()}
            matrix = Matrix.from_entries(
                matrix.shape, {place: a + b * sp.I for place, (a, b) in pairs.items()}
            )
        if isinstance(self.map, Chain) and inner is not self.map:
            matrix = compose(*self.map.factors[:-1], Explicit(matrix, inner.target, inner.source)).dense
        return 1 / self.names["part", below.expr], matrix

    @cached_property
    def factors(self) -> list[Expansion]:
        """The expansions whose Kronecker product the result is."""
        with within_budget(self.map):
            found = [piece.expansion for piece in self.pieces]
            return found if self.is_exact else [expansion.with_numerical_roots() for expansion in found]

    @cached_property
    def _integrals(self) -> list[sp.Expr]:
        """The outermost integrals that have no closed form."""
        matrices = [matrix for expansion in self.factors for matrix in expansion.terms.values()]
        values = [m.ring.variables[i].expr for m in matrices if m.ring.atoms[1:-1] for i in m.used()]
        found, walk = (
            dict[sp.Expr, None](),
            sp.preorder_traversal(sp.Tuple(*(w.time for w in self._waves()), *values)),
        )
        if not self.map.is_explicit:
            for part in walk:
                if isinstance(part, sp.Integral):
                    found[part] = None
                    walk.skip()
        return list(found)

    @property
    def _for_integrals(self) -> dict[sp.Expr, sp.Expr]:
        return {integral: self.names["part", integral] for integral in self._integrals}

    def _waves(self) -> Iterator[Wave]:
        return (wave for expansion in self.factors for wave in expansion.waves())

    def _written(self, spell: Callable[[Wave], sp.Expr]) -> sp.ImmutableMatrix:
        check_size(self.map.shape)
        with within_budget(self.map):
            if self.map.is_constant:
                return to_floats.presented(self.map.dense, self.is_exact)
            whole = functools.reduce(kronecker, (expansion.to_sympy(spell) for expansion in self.factors))
            return whole.applyfunc(self.rounded) if not self.is_exact else whole

    @cached_property
    def _digits(self) -> int:
        """Nearly equal eigenvalues bring large coefficients that cancel, and so need more digits."""
        matrices = (matrix for expansion in self.factors for matrix in expansion.terms.values())
        sizes = (magnitude(matrix) for matrix in matrices if not matrix.free_symbols)
        return 14 + len(str(int(max(sizes, default=1))))

    def rounded(self, expr: sp.Expr) -> sp.Expr:
        """The expression, in floats if the result is not exact."""
        return expr if self.is_exact else to_floats.with_floats(expr, self._digits)

    def in_full(self) -> sp.ImmutableMatrix:
        """The result without short names."""
        top_levels.warn_if_populated(self.source, {})
        whole = self._written(lambda wave: wave.expr)
        return self._confirmed(whole.applyfunc(shortened) if whole.shape == (1, 1) else whole, dict)

    def _confirmed(
        self, printed: sp.ImmutableMatrix, names: Callable[[], dict[sp.Symbol, sp.Expr]]
    ) -> sp.ImmutableMatrix:
        """Where the generator depends on the time, a formula must agree with numbers to be handed over."""
        if any(isinstance(leaf, TimeOrdered) for leaf in self.source.leaves()):
            with within_budget(self.map):
                if second_opinion.agrees(printed, self.source, self.is_exact, names()) is False:
                    raise Mismatch(
                        "the printed formula differs from a numerical solution of the equation, and is not "
                        "handed over. Take the numerical route: .evalf or .lambdify."
                    )
        return printed

    @cached_property
    def names(self) -> dict[tuple[Any, ...], sp.Symbol]:
        """The short name of each long rate, frequency and sum over roots."""
        matrices = [matrix for expansion in self.factors for matrix in expansion.terms.values()]
        given = sp.Tuple(
            *self.map.free_symbols,
            *itertools.chain(*self.own),
            *(m.ring.variables[i].expr for m in matrices if m.ring.atoms[1:-1] for i in m.used()),
            *{x for w in self._waves() for x in (w.time, w.rate, w.frequency, *w.polynomial)},
        )
        taken = {plain(part.name) for part in given.atoms(sp.Symbol, AppliedUndef)}
        if given.has(sp.gamma, sp.uppergamma):
            taken.add("Gamma")

        def fresh(stems: tuple[str, ...], suffixes: list[str]) -> list[sp.Symbol]:
            candidates = itertools.chain(stems, (stems[0] + "x" * k for k in itertools.count(1)))
            in_use = {name.rstrip("0123456789") for name in taken} if "_0" in suffixes else taken
            stem = next(s for s in candidates if not in_use & {s, *(plain(s + x) for x in suffixes)})
            taken.add(stem)
            return [sp.Symbol(stem + suffix) for suffix in suffixes]

        names: dict[tuple[Any, ...], sp.Symbol] = {}
        for field, stems in (("rate", ("Gamma", "kappa", "eta")), ("frequency", ("mu", "nu", "xi"))):
            values = [
                v for v in dict.fromkeys(getattr(w, field) for w in self._waves()) if self._needs_name(v)
            ]
            values.sort(key=lambda value: sorted(map(str, value.free_symbols), reverse=True))
            suffixes = [""] if len(values) == 1 else [f"_{k + 1}" for k in range(len(values))]
            names |= {
                (field, value): name for value, name in zip(values, fresh(stems, suffixes), strict=True)
            }
        for polynomial, time, weights in dict.fromkeys(
            (w.polynomial, w.time, w.weights) for w in self._waves() if w.polynomial
        ):
            orders = range(len(polynomial) - 1)
            symbols = fresh(tuple("fghuvw"), [f"_{k}" for k in orders])
            names |= {(polynomial, k, time, weights): symbols[k] for k in orders}
        integrals = self._integrals
        suffixes = [""] if len(integrals) == 1 else [f"_{k + 1}" for k in range(len(integrals))]
        names |= {
            ("part", x): name for x, name in zip(integrals, fresh(("F", "G", "K"), suffixes), strict=True)
        }
        if self._shared is not None:
            below, long = self._shared
            above = fresh(("n", "m", "r"), [f"_{k + 1}" for k in range(len(long))])
            names |= {("part", below.expr): fresh(("D", "N", "Q"), [""])[0]}
            names |= {
                ("part", part.expr): name
                for part, name in zip(long, above, strict=True)
                if part.expr != below.expr
            }
        return names

    def _named(self, wave: Wave) -> sp.Expr:
        rate, frequency = (
            self.names.get(key) or self._short(key[1])
            for key in (("rate", wave.rate), ("frequency", wave.frequency))
        )
        return wave.written(
            rate, frequency, self.names.get((wave.polynomial, wave.order, wave.time, wave.weights))
        )

    def _meanings(self) -> dict[sp.Symbol, sp.Expr]:
        orders = {(w.polynomial, w.order, w.time, w.weights) for w in self._waves() if w.polynomial}
        return {
            name: self.rounded(self._short(key[1]) if len(key) == 2 else exponential_sum(*key))
            for key, name in self.names.items()
            if len(key) == 2 or key in orders
        }

    @property
    def definitions(self) -> dict[sp.Symbol, sp.Expr]:
        """What each short name stands for."""
        found = self._meanings()
        if self.map.shape == (1, 1):
            found = {name: value for name, value in found.items() if self.matrix.has(name)}
        return found

    def _short(self, expr: sp.Expr) -> sp.Expr:
        return with_names(expr, self.own) if self.is_exact else expr

    def _needs_name(self, value: sp.Expr) -> bool:
        short = self._short(value)
        return bool(
            short.has(sp.Add) or (short.free_symbols and sp.count_ops(short) > MAX_UNNAMED_OPERATIONS)
        )

    @cached_property
    def matrix(self) -> sp.ImmutableMatrix:
        """The result in short names."""
        top_levels.warn_if_populated(self.source, {})
        if self._shared is not None:
            function, numerator = self._over_shared()
            return numerator.to_sympy() * function
        whole = self._written(self._named).xreplace(self._for_integrals)
        whole = whole.applyfunc(self._short) if whole.shape == (1, 1) else whole
        return self._confirmed(whole, lambda: dict(self.own) | self._meanings())

    def terms(self) -> list[list[tuple[sp.Expr, Matrix]]]:
        """For each Kronecker factor: its functions of time in short names, each with a constant matrix."""
        if self._shared is not None:
            return [[self._over_shared()]]
        return [
            [
                (
                    self.rounded(sp.Mul(*map(self._named, mode)).xreplace(self._for_integrals)),
                    matrix.subs(self._for_integrals),
                )
                for mode, matrix in expansion.terms.items()
            ]
            for expansion in self.factors
        ]

    @cached_property
    def singular(self) -> sp.Basic:
        """Where a denominator vanishes or two roots meet, and what lies outside the formula's domain."""
        with within_budget(self.map):
            poles = [Scalar(pole.ring, pole.top) for expansion in self.factors for pole in expansion.poles()]
            poles += [
                Scalar(x.ring, x.top)
                for leaf in self.map.leaves()
                if isinstance(leaf, Solved)
                for x in leaf.exceptions
            ]
            places = {x for pole in poles for x in sp.Or.make_args(region([Constraint(pole, "==")]))}
            outside = self.source.outside
            edges = {sp.Eq(*x.args) for x in sp.Or.make_args(outside) if isinstance(x, sp.Ge | sp.Le)}
            return self.rounded(sp.Or(outside, *(places - edges)))
