"""Initial states that are a product over the sites: their moments, and their amplitudes on basis states."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrices.inputs import read_real, read_scalar
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.deciding import refusals
from ..exact.deciding.tolerance import Tolerance
from ..representation.reference.as_given import conjugate
from .normal_order import Monomial
from .sectors import Ket
from .words import BOSON, FERMION, SPIN, Site, read_site

_KETS = {"BosonFockKet": BOSON, "BosonCoherentKet": BOSON, "FermionFockKet": FERMION, "SigmaZKet": SPIN}


class SiteState(NamedTuple):
    """Amplitudes by the number of quanta; or a symbolic number of `quanta`; or a coherent state's `alpha`."""

    amplitudes: dict[int, sp.Expr] | None = None
    quanta: sp.Expr | None = None
    alpha: sp.Expr | None = None

    def moment(self, kind: int, p: int, q: int) -> sp.Expr:
        """The mean of a†**p a**q, or of σz."""
        if kind == SPIN and p == q:
            return 2 * self.moment(FERMION, 1, 1) - 1
        if self.alpha is not None:
            return conjugate(self.alpha) ** p * self.alpha**q
        if self.amplitudes is None:
            assert self.quanta is not None
            return sp.Mul(*(self.quanta - k for k in range(q))) if p == q else sp.S.Zero
        terms = (
            conjugate(self.amplitudes.get(n - q + p, sp.S.Zero))
            * x
            * sp.sqrt(math.perm(n, q) * math.perm(n - q + p, p))
            for n, x in self.amplitudes.items()
            if n >= q
        )
        return sp.Add(*terms)


_EMPTY = SiteState({0: sp.S.One})


def _superposition(site: Site, values: Sequence[Any], name: str) -> tuple[SiteState, bool]:
    read = [read_scalar(value, name) for value in values]
    amplitudes, is_exact = {n: x for n, (x, _) in enumerate(read) if x != 0}, all(ok for _, ok in read)
    if (site.kind != BOSON and len(read) != 2) or (site.is_fermion and len(amplitudes) > 1):
        raise QplexError(
            f"{name} should list two amplitudes, for 0 and 1 quanta; for a fermion one of them is 0."
        )
    norm = Matrix.of([[sp.Add(*(x * conjugate(x) for x in amplitudes.values()))]])
    tolerance = Tolerance.for_probabilities(is_exact)
    refusals.require_equal(
        norm, Matrix.identity(1), tolerance, f"{name} is not normalised", "its squared norm"
    )
    return SiteState(amplitudes), is_exact


def _site_state(site: Site, value: Any, name: str) -> tuple[SiteState, bool]:
    if isinstance(value, list | tuple):
        return _superposition(site, value, name)
    if (kind := type(value).__name__) in _KETS:
        if _KETS[kind] != site.kind:
            raise QplexError(f"{name} is a {kind}, which is a state of another kind of site.")
        if kind == "BosonCoherentKet":
            alpha, is_exact = read_scalar(value.alpha, name)
            return (SiteState(alpha=alpha) if alpha != 0 else _EMPTY), is_exact
        value = 1 - value.n if kind == "SigmaZKet" else value.n
    quanta, is_exact = read_real(value, name)
    is_probability = site.kind != BOSON and quanta.is_number and bool(0 < quanta < 1)
    if is_probability or (not quanta.is_number and not quanta.is_negative):
        return SiteState(quanta=quanta), is_exact
    if not quanta.is_Integer or quanta < 0 or (site.kind != BOSON and quanta > 1):
        allowed = (
            "a whole number of quanta or a BosonCoherentKet"
            if site.kind == BOSON
            else "0 or 1 quanta, or the probability of 1"
        )
        raise QplexError(f"{name} should be {allowed}, or a list of amplitudes, but is {brief(value)}.")
    return SiteState({int(quanta): sp.S.One}), is_exact


class ProductState:
    """A state for some sites. All others are empty: in their vacuum, or with their spin down."""

    def __init__(self, initial: Any) -> None:
        if not isinstance(initial, Mapping | None):
            raise QplexError(
                f"initial should be a dict from lowering operators to their states, such as {{a: 1}}, but is "
                f"{brief(repr(initial))}."
            )
        self.states: dict[Site, SiteState] = {}
        self.is_exact = True
        for key, value in (initial or {}).items():
            site = read_site(key, "a key of initial")
            self.states[site], is_exact = _site_state(
                site, value, f"the initial state of {site.name or 'the spin'}"
            )
            self.is_exact &= is_exact

    def moment(self, monomial: Monomial) -> sp.Expr:
        """The mean of a monomial."""
        return sp.Mul(*(self.states.get(site, _EMPTY).moment(site.kind, p, q) for site, p, q in monomial))

    def amplitudes(self, sites: Sequence[Site], most: int) -> dict[Ket, sp.Expr] | None:
        """On the basis states; None unless it is a sum of at most `most` of them."""
        tables = [self.states.get(site, _EMPTY).amplitudes for site in sites]
        known = [table for table in tables if table is not None]
        if len(known) < len(tables) or math.prod(map(len, known)) > most:
            return None
        choices = itertools.product(*(table.items() for table in known))
        return {tuple(n for n, _ in choice): sp.Mul(*(x for _, x in choice)) for choice in choices}
