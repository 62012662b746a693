"""A closed set of equations for mean values, as a linear system for the solvers of representation/.

Its vector holds the means of some monomials, the first of which is the identity. The adjoint of each is among
them, so real and imaginary parts give the real coordinates that the solvers work in.
"""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from ..exact.algebra.expressions.sampling import Point
from ..exact.algebra.expressions.symbols import substituted
from ..exact.algebra.matrices.matrix import Matrix
from ..representation.maps.liouvillian import UNTIMED, Liouvillian
from ..representation.maps.sparse_action import Action, Tabulated
from ..representation.maps.tree import Explicit
from ..representation.reference.as_given import Original
from ..representation.reference.in_numbers import Columns, Numbers, Vector, reach
from . import normal_order, trial_states
from .heisenberg import MAX_MOMENTS, Heisenberg, Terms, in_normal_order, scalars
from .normal_order import Monomial, as_word
from .words import Site, Word, Words, sites_of


def _substituted(words: dict[Any, sp.Expr], point: Point) -> dict[Any, sp.Expr]:
    values = {word: substituted(value, point) for word, value in words.items()}
    return {word: value for word, value in values.items() if value != 0}


def _fermions(*operators: Words) -> list[Site]:
    return [site for site in sites_of(*operators) if site.is_fermion]


class _OnMoments(Tabulated):
    """The entries of the equations. The adjoint of a monomial takes the place of a transposed matrix unit."""

    def __init__(self, matrix: Matrix, basis: Sequence[Monomial]) -> None:
        super().__init__(matrix)
        place = {monomial: k for k, monomial in enumerate(basis)}
        self.adjoints = [(place[monomial], sign) for monomial, sign in map(normal_order.adjoint, basis)]

    @property
    def size(self) -> int:
        return len(self.adjoints)

    def transposed(self, index: int) -> int:
        return self.adjoints[index][0]

    def real_coordinates(self, indices: Sequence[int]) -> tuple[Matrix, Matrix]:
        place = {index: k for k, index in enumerate(indices)}
        forward, back, half = dict[tuple[int, int], Any](), dict[tuple[int, int], Any](), sp.S.Half
        for index, k in place.items():
            m, sign = place[self.transposed(index)], self.adjoints[index][1]
            if m == k:
                forward[k, k] = back[k, k] = 1
            elif k < m:
                forward |= {(k, k): 1, (k, m): sign, (m, k): sp.I, (m, m): -sign * sp.I}
                back |= {(k, k): half, (k, m): -sp.I / 2, (m, k): sign * half, (m, m): sign * sp.I / 2}
        return Matrix.from_entries((len(place),) * 2, forward), Matrix.from_entries((len(place),) * 2, back)


class Moments(Liouvillian):
    """d/dt of the means of `basis` is `matrix` times those means. `terms` is the model as it was written."""

    def __init__(self, matrix: Matrix, basis: Sequence[Monomial], terms: Terms, is_exact: bool) -> None:
        self.matrix, self.basis, self.terms, self.is_exact = matrix, list(basis), terms, is_exact
        self.target = self.source = (len(basis), 1)
        self.timing, self.given = UNTIMED, None

    def __reduce__(self) -> tuple[Any, ...]:
        return Moments, (self.matrix, self.basis, self.terms, self.is_exact)

    @classmethod
    def of(
        cls, model: Heisenberg, seeds: Iterable[Monomial], is_exact: bool, most: int = MAX_MOMENTS
    ) -> Moments:
        """The closed system that holds the seeds. It raises `NotClosed` if there is none."""
        seeds = list(seeds)
        basis = model.closure([*seeds, *(normal_order.adjoint(monomial)[0] for monomial in seeds)], most)
        place, weights = {monomial: k for k, monomial in enumerate(basis)}, model.weights
        rows = {
            k: {place[m]: poly for m, poly in model.row(monomial).items()} for monomial, k in place.items()
        }
        matrix = Matrix(
            weights.ring, (len(basis),) * 2, {k: x for k, x in rows.items() if x}, weights.denominator
        )
        return cls(matrix.cancelled(), basis, model.terms, is_exact)

    @cached_property
    def action(self) -> Action:
        return _OnMoments(self.matrix, self.basis)

    @cached_property
    def original(self) -> Original:
        """Only the coefficients, which is what seeded points are chosen for."""
        return Original(1, maps=({(0, k): x for k, x in enumerate(self.terms.coefficients())},))

    def subs(self, point: Point) -> Moments:
        hamiltonian, jumps, rates = self.terms
        terms = Terms(
            _substituted(hamiltonian, point),
            tuple(_substituted(x, point) for x in jumps),
            _substituted(rates, point),
        )
        return Moments(self.matrix.subs(point), self.basis, terms, self.is_exact)

    def tolerance(self, numbers: Numbers) -> float:
        """For a comparison in numbers."""
        return 2.0 ** -min(numbers.bits, 200) if self.is_exact else 1e-9

    def in_numbers(
        self, numbers: Numbers, sources: Collection[int], sinks: Collection[int] | None = None
    ) -> tuple[Columns, list[int]]:
        """Each equation is first checked against the model as it was written."""
        rows, words = numbers.columns(self.matrix.transpose()), [as_word(monomial) for monomial in self.basis]
        groups = trial_states.sandwiches(self.terms, numbers)
        touched = [{site for left, right, _ in group for site, _ in left + right} for group in groups]
        fermions = _fermions(self.terms.hamiltonian, *self.terms.jumps, dict.fromkeys(words, sp.S.One))
        for k, word in enumerate(words):
            own, is_odd = {site for site, _ in word}, len(normal_order.odd_sites(self.basis[k])) % 2
            terms = [(words[j], -value) for j, value in rows(k).items()]
            for group, sites in zip(groups, touched, strict=True):
                if is_odd or own & sites:
                    terms += [(left + word + right, weight) for left, right, weight in group]
            trial_states.require_zero(terms, fermions, self.tolerance(numbers))
        columns = functools.cache(numbers.columns(self.matrix))
        return columns, reach(sources, columns) or []

    def means(self, operators: dict[int, Words], height: int) -> Means:
        """The map from the moments to the means of some operators, each in its own row."""
        place = {monomial: k for k, monomial in enumerate(self.basis)}
        known = scalars(value for words in operators.values() for value in words.values())
        entries = {
            (i, place[monomial]): value
            for i, words in operators.items()
            for monomial, value in in_normal_order(words, known).items()
        }
        return Means(
            Matrix.from_entries((height, len(place)), entries), operators, list(map(as_word, self.basis))
        )


class Means(Explicit):
    """Row i of the matrix writes `operators[i]` in the words `basis`."""

    def __init__(self, matrix: Matrix, operators: dict[int, Words], basis: list[Word]) -> None:
        super().__init__(matrix, (matrix.shape[0], 1), (matrix.shape[1], 1))
        self.operators, self.basis = operators, basis

    def __reduce__(self) -> tuple[Any, ...]:
        return Means, (self.matrix, self.operators, self.basis)

    def subs(self, point: Point) -> Means:
        operators = {i: _substituted(words, point) for i, words in self.operators.items()}
        return Means(self.matrix.subs(point), operators, self.basis)

    def images(
        self, vectors: Sequence[Vector], numbers: Numbers, seen: Collection[int] | None = None
    ) -> list[Vector]:
        """Each row is first checked against its operator as that was written."""
        rows = numbers.columns(self.matrix.transpose())
        fermions = _fermions(*self.operators.values(), dict.fromkeys(self.basis, sp.S.One))
        for i, words in self.operators.items():
            if all(value.free_symbols <= numbers.setting.fixed for value in words.values()):
                terms = [(self.basis[j], -value) for j, value in rows(i).items()]
                trial_states.require_zero(terms + trial_states.in_numbers(words, numbers), fermions, 2.0**-30)
        return super().images(vectors, numbers, seen)
