"""The numbers that are read from a state."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Self

import sympy as sp

from ..budget import time_budget
from ..errors import QplexError, brief
from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame
from .base import Represented
from .results import proofs


@isolated
class Readout(Represented):
    """Numbers that are read from a state: the probabilities of some outcomes, or one mean value.

    It comes from `measurement @ state`, `observable @ state`, and any call with `readout=True`. It is a
    column that can be indexed. Unlike a plain expression it knows its model: `singular` says where its
    formula does not hold, and `subs`, `evalf` and `lambdify` are right there, or refuse.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> Omega, gamma, t = sp.symbols("Omega gamma t", positive=True)
    >>> lower = sp.Matrix([[0, 1], [0, 0]])
    >>> atom = sq.Generator.from_gksl(Omega / 2 * (lower + lower.T), [lower], rates=[gamma])
    >>> excited = atom.evolve(sq.State.from_density([1, 0]), t).expectation(sp.diag(0, 1), readout=True)
    >>> excited.singular
    Eq(gamma, 4*Omega)
    >>> excited.subs({Omega: 1, gamma: 4, t: 1})[0].expand()
    1/18 - 2*exp(-3)/9
    """

    def __len__(self) -> int:
        """`len(readout)`: the number of entries.

        Returns
        -------
        int
            The number of outcomes, or 1 for a mean value.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> len(sq.Measurement(sp.eye(4)) @ sq.State.from_density([1, 0]))
        4
        """
        return self._stored.given.shape[0]

    def __getitem__(self, index: int | slice) -> sp.Expr | list[sp.Expr]:
        """`readout[index]`: entries of `.matrix`.

        Parameters
        ----------
        index : int or slice
            The outcome, counted from 0. A mean value has the index 0.

        Returns
        -------
        sympy.Expr or list of sympy.Expr
            The formula, or a list of them for a slice.

        Raises
        ------
        IndexError
            If there is no such entry.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> (sq.Observable.from_operator(sp.diag(1, -1)) @ sq.State.from_density([0.6, 0.8]))[0]
        -7/25
        """
        return self.matrix[index]

    def __repr__(self) -> str:
        with contextlib.suppress(QplexError), time_budget(1.0):
            if len(self) <= 16:
                return f"<Readout {brief(list(self.matrix), 400)}>"
        return super().__repr__()

    def __iter__(self) -> Iterator[sp.Expr]:
        return iter(self.matrix)

    def to_frame(self, frame: Frame) -> Self:
        """The readout itself: probabilities of outcomes and mean values are the same in every frame.

        Parameters
        ----------
        frame : Frame
            It is ignored.

        Returns
        -------
        Readout
            This object.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> mean = sq.State.from_density([1, 0]).expectation(sp.diag(1, -1), readout=True)
        >>> mean.to_frame(sq.frames.pauli4())
        <Readout [1]>
        """
        return self

    def prove(self) -> Verdict:
        """Check the formula against the full generator, as it was given.

        The formula in `.matrix` is checked exactly. It is also compared, at test points, with a numerical
        solution that starts from the operators themselves.

        Returns
        -------
        Verdict
            True if both checks pass, and `reason` then names any region in which the result is not claimed.
            False if one fails. None if there is no equation to check against, if a symbol that was held
            constant may be meant as the time, or if a check could not be finished.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> gamma, t = sp.symbols("gamma t", positive=True)
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]], rates=[gamma])
        >>> excited = decay.evolve(sq.State.from_density([0, 1]), t).expectation(sp.diag(0, 1), readout=True)
        >>> excited.prove().holds
        True
        """
        return proofs.prove(self._stored, vars(self), "the formula follows exactly from the full generator")
