"""The ClosedForm class."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any

import sympy as sp

from ...display import Displayed
from ...exact.numerics.precision import isolated
from ..dynamics.evolution import within_budget
from .solution import Solution


@isolated
class ClosedForm(Displayed):
    """A result as a textbook would print it, which an object's `closed_form` gives.

    `matrix` is written in short names, and `definitions` says what they stand for, so
    `matrix.xreplace(definitions)` is the result in full. `singular` is where it does not hold.
    `latex.equation` typesets it with its definitions.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> a, b, t = sp.symbols("a b t", positive=True)
    >>> form = sq.Generator.from_gksl(sp.Matrix([[a, b], [b, -a]]) / 2).propagator(t).closed_form
    >>> sorted(form.matrix.free_symbols, key=str), form.definitions
    ([a, b, mu, t], {mu: sqrt(a**2 + b**2)})
    """

    def __init__(self, solution: Solution) -> None:
        self._solution = solution

    def _limits(self, method: str) -> AbstractContextManager[None]:
        return within_budget(self._solution.map)

    @property
    def matrix(self) -> sp.ImmutableMatrix:
        """The result in short names.

        Returns
        -------
        sympy.ImmutableMatrix
            The entries, in the parameters and the keys of `definitions`.

        Raises
        ------
        QplexError
            If no closed form is found within the budget.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
        >>> decay.steady_state().expectation(sp.diag(1, -1), readout=True).closed_form.matrix
        Matrix([[1]])
        """
        return self._solution.matrix

    @property
    def definitions(self) -> dict[sp.Symbol, sp.Expr]:
        """What each short name stands for.

        Returns
        -------
        dict
            {symbol: expression in the parameters}, for decay rates, frequencies, integrals and long
            denominators.

        Raises
        ------
        QplexError
            If no closed form is found within the budget.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> Omega, gamma, t = sp.symbols("Omega gamma t", positive=True)
        >>> lower = sp.Matrix([[0, 1], [0, 0]])
        >>> atom = sq.Generator.from_gksl(Omega / 2 * (lower + lower.T), [lower], rates=[gamma])
        >>> atom.evolve(sq.State.from_density([1, 0]), t).closed_form.definitions
        {mu: sqrt(Omega**2 - gamma**2/16)}
        """
        return self._solution.definitions

    @property
    def singular(self) -> sp.Basic:
        """Where the formula does not hold: the same as `singular` on the object that it came from.

        That is where a denominator vanishes or two roots meet, and what lies outside the result's domain,
        such as times beyond a pole. The object's own `subs`, `evalf` and `lambdify` are right there, or
        refuse.

        Returns
        -------
        sympy.Basic
            A condition on the parameters, which is False if there is no such place.

        Raises
        ------
        QplexError
            If no closed form is found within the budget.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> t = sp.Symbol("t", positive=True)
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]], rates=[1 / (1 - t)], time=t)
        >>> decay.propagator(t).closed_form.singular
        t >= 1
        """
        return self._solution.singular

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return "", [("", self)]

    def __repr__(self) -> str:
        lines = [f"{name} = {value}" for name, value in self.definitions.items()]
        small = self._solution.map.shape[0] * self._solution.map.shape[1] <= 16
        return (
            "\n  ".join(
                [
                    f"<ClosedForm {self.matrix if small else '{} x {}'.format(*self._solution.map.shape)}",
                    *lines,
                ]
            )
            + ">"
        )
