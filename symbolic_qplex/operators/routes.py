"""Answer a question about a master equation on whichever side closes: its moments, or a sector of states."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress

import sympy as sp

from ..errors import QplexError, warn
from ..exact.algebra.matrices.inputs import read_matrix
from ..exact.algebra.matrices.matrix import Matrix
from ..frames.operators import functionals
from ..representation import clocks
from ..representation.dynamics import correlations
from ..representation.dynamics.evolution import Exponential
from ..representation.internal import stored
from ..representation.maps.composition import compose
from ..representation.maps.liouvillian import MAX_DIM
from ..representation.maps.tree import Explicit, Map, Solved
from ..representation.results.stored import Stored
from ..representation.state import State
from . import normal_order, sectors, steady_sector, words
from .equations import Equations
from .heisenberg import MAX_MOMENTS, Heisenberg, NotClosed, in_normal_order
from .moments import Means, Moments
from .normal_order import Monomial
from .product_states import ProductState
from .steady_moments import MomentSpectrum, steady
from .words import Words

SHOWN = 3  # equations, where the hierarchy does not close


def _monomials(*operators: Words) -> list[Monomial]:
    return [monomial for operator in operators for monomial in in_normal_order(operator)]


def _products(monomials: Sequence[Monomial], factor: Words, *, is_after: bool) -> dict[Monomial, Words]:
    """Each monomial times the factor, which stands after it or before it."""
    pairs = {monomial: ({normal_order.as_word(monomial): sp.S.One}, factor) for monomial in monomials}
    return {
        monomial: words.multiplied(*(pair if is_after else pair[::-1])) for monomial, pair in pairs.items()
    }


class Routes:
    """The questions for one model. Each gives a map of one number."""

    def __init__(self, model: Heisenberg, is_exact: bool, budget: float | None) -> None:
        self.model, self.is_exact, self.budget = model, is_exact, budget

    def refusal(self, error: NotClosed, is_state_tried: bool) -> QplexError:
        """It shows the first equations, and names the remedy."""
        first = Equations(self.model, error.first[:SHOWN], self.is_exact)
        shown = "\n".join(
            line if len(line) < 200 else f"{line[:196]} ..." for line in repr(first).splitlines()
        )
        state = f", nor does the state stay within {MAX_DIM} basis states" * is_state_tried
        return QplexError(
            f"the equations for the mean values do not close within the limits: {error}{state}. "
            f"They begin\n{shown}\n"
            "Nothing is factorised or cut off for you. truncate(levels) gives a Generator on that many "
            "levels of each mode."
        )

    def _system(self, seeds: Iterable[Monomial], most: int = MAX_MOMENTS) -> Moments:
        return Moments.of(self.model, seeds, self.is_exact, most)

    def expectation(self, operator: Words, time: sp.Expr, initial: ProductState) -> Map:
        """The moments are taken unless the sector is smaller."""
        sites = self.model.terms.sites
        amplitudes = initial.amplitudes(sites, MAX_DIM)
        space = None if amplitudes is None else sectors.reached(self.model.terms, sites, amplitudes)
        try:
            most = MAX_MOMENTS if space is None else min(space.dim**2 // 2 + 2, MAX_MOMENTS)
            system = self._system(_monomials(operator), most)
        except NotClosed as error:
            if space is None or amplitudes is None:
                raise self.refusal(error, amplitudes is not None) from None
            ket = sp.ImmutableSparseMatrix(
                space.dim, 1, {(space.kets[x], 0): c for x, c in amplitudes.items()}
            )
            generator = space.generator(self.model.terms, self.is_exact, sp.Dummy("time"))
            start = State.from_density(ket if self.is_exact else ket.evalf(17), generator.frame)
            state = generator.evolve(start, time, budget=self.budget)
            return stored(state.expectation(space.matrix(operator), readout=True)).given
        column = Matrix.of([[initial.moment(monomial)] for monomial in system.basis])
        if len(system.basis) == 1:
            return compose(system.means({0: operator}, 1), Explicit(column, (1, 1), (1, 1)))
        evolution = Exponential(system, time, self.budget)
        return compose(system.means({0: operator}, 1), evolution, Explicit(column, system.target, (1, 1)))

    def _steady_sector(self, error: NotClosed, *operators: Words) -> tuple[Stored, Solved, list[Matrix]]:
        """The generator, the steady state and the operators, on the states that the empty one and each single
        quantum lead to. For a correlation, it adds those that its operators lead to.
        """
        terms, sites = self.model.terms, self.model.terms.sites

        def solved(starts: Iterable[sectors.Ket]) -> tuple[sectors.Space, Stored, Solved]:
            if (space := sectors.reached(terms, sites, starts)) is None:
                raise self.refusal(error, True) from None
            generator = stored(space.generator(terms, self.is_exact, sp.Dummy("time")))
            return space, generator, steady_sector.steady(generator)

        space, generator, state = solved(tuple(int(x == site) for x in sites) for site in (None, *sites))
        if len(operators) > 1:
            occupied = state.dense.reshape(space.dim).rows
            held = [ket for ket, k in space.kets.items() if k in occupied]
            kicks = (operators[1], words.adjoint(operators[0]))
            more = [other for kick in kicks for ket in held for other in space.image(kick, ket)]
            if not space.kets.keys() >= set(more):
                space, generator, state = solved([*space.kets, *more])
        steady_sector.warn_unless_reached_from_all(self.model, space)
        return generator, state, [read_matrix(space.matrix(x), "an operator").matrix for x in operators]

    def steady_expectation(self, operator: Words) -> Map:
        """The moments are tried first."""
        try:
            system = self._system(_monomials(operator))
        except NotClosed as error:
            _, state, (matrix,) = self._steady_sector(error, operator)
            return compose(Explicit(functionals([matrix]), (1, 1), matrix.shape), state)
        return compose(system.means({0: operator}, 1), steady(self.model, system))

    def _regression(self, first: Words, second: Words, sides: Sequence[bool]) -> tuple[Moments, list[Means]]:
        """One system for <A(t) B> if a side is True, and for <A B(t)> if one is False.

        With it come the maps from the steady moments to the start of each.
        """
        products = [
            _products(
                self.model.closure(_monomials(first if side else second)),
                second if side else first,
                is_after=side,
            )
            for side in sides
        ]
        seeds = [m for table in products for monomial, x in table.items() for m in (monomial, *_monomials(x))]
        system = self._system([*seeds, *_monomials(first, second)])
        place = {monomial: k for k, monomial in enumerate(system.basis)}
        return system, [
            system.means({place[m]: x for m, x in table.items()}, len(place)) for table in products
        ]

    def _warn_of_parity(self, first: Words) -> None:
        def is_odd(operator: Iterable[Monomial]) -> bool:
            return any(len(normal_order.odd_sites(monomial)) % 2 for monomial in operator)

        fermions = [site for site in self.model.terms.sites if site.is_fermion]
        is_mixed = any(len(jump) > 1 for jump in self.model.jumps) or any(m != n for m, n in self.model.rates)
        if (
            (len(fermions) > 1 or is_mixed)
            and is_odd(_monomials(first))
            and any(map(is_odd, self.model.jumps))
        ):
            warn(
                "A and some jumps are odd in the fermions. The Lindblad equation is used as it stands, as "
                "QuTiP uses it. A bath of fermions would change the sign of the term L rho L† in this "
                "correlation."
            )

    def correlation(self, first: Words, second: Words, lag: sp.Expr) -> Map:
        """By the regression theorem: <m(t) B> obeys the equations of <m(t)>."""
        self._warn_of_parity(first)
        found = None
        with suppress(NotClosed):
            found = self._regression(first, second, (True, False))
        try:
            system, starts = found or self._regression(first, second, (True,))
        except NotClosed as error:
            generator, state, (a, b) = self._steady_sector(error, first, second)
            ahead, behind = (clocks.exponential(generator, time, self.budget) for time in (lag, -lag))
            earlier = correlations.correlation(b, behind, a, state, on_the_left=False)
            return correlations.lagged(correlations.correlation(a, ahead, b, state), earlier, lag)
        moments = steady(self.model, system)
        if len(system.basis) == 1:
            return compose(system.means({0: first}, 1), starts[0], moments)
        forward, *backward = (
            compose(system.means({0: seen}, 1), Exponential(system, time, self.budget), start, moments)
            for seen, time, start in zip((first, second), (lag, -lag), starts, strict=False)
        )
        if not backward and lag != 0 and lag.is_nonpositive:
            raise QplexError(
                "the equations close only for a lag from 0 on. Swap A and B, and take the adjoints."
            )
        return correlations.lagged(forward, next(iter(backward), None), lag)

    def power_spectrum(self, first: Words, second: Words, frequency: sp.Expr) -> Map:
        """The two halves are Laplace transforms of the same equations."""
        self._warn_of_parity(first)
        try:
            system, starts = self._regression(first, second, (True, False))
        except NotClosed as error:
            generator, state, (a, b) = self._steady_sector(error, first, second)
            return correlations.power_spectrum(generator.liouvillian, a, b, state, frequency)
        gap = words.added([first, {word: -x for word, x in words.adjoint(second).items()}])
        problem = MomentSpectrum(are_adjoint=not in_normal_order(gap))
        rows = (system.means({0: operator}, 1) for operator in (first, second))
        omega = Explicit(Matrix.of([[frequency]]), (1, 1), (1, 1))
        inputs = (system, *rows, steady(self.model, system), omega, *starts)
        return Solved(problem, inputs, Explicit(problem.solved(*inputs), (1, 1), (1, 1)))
