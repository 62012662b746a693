"""The channel that a generator leads to."""

from __future__ import annotations

from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from .channel import Channel
from .results import proofs


@isolated
class Propagator(Channel):
    """The channel exp(L t), or its time-ordered form, as `Generator.propagator` returns it.

    It is a `Channel` that knows its generator, and so has `prove`.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> gamma, t = sp.symbols("gamma t", positive=True)
    >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]], rates=[gamma])
    >>> decay.propagator(t).in_basis("pauli").diagonal()
    Matrix([[1, exp(-gamma*t/2), exp(-gamma*t/2), exp(-gamma*t)]])
    """

    def prove(self) -> Verdict:
        """Check that `.matrix` obeys S(0) = I and dS/dt = L S, for the generator as it was given.

        The formula is checked exactly. It is also compared, at test points, with a numerical solution that
        starts from the operators themselves.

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
        >>> decay.propagator(t).prove().holds
        True
        """
        return proofs.prove(self._stored, vars(self), "S(0) = I and dS/dt = L S hold exactly")
