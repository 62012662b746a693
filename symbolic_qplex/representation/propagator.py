"""The channel that a generator leads to."""

from __future__ import annotations

from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from . import proofs
from .channel import Channel


@isolated
class Propagator(Channel):
    """The channel exp(L t), as `Generator.propagator` returns it."""

    def prove(self) -> Verdict:
        """Check exactly that `.matrix` obeys S(0) = I and dS/dt = L S, for the generator as it was given."""
        return proofs.prove(self._stored, vars(self), "S(0) = I and dS/dt = L S hold exactly")
