"""A model of modes, fermions and spins as one of matrices, with each mode cut off."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrices.matrix import Matrix
from ..operators.product_states import ProductState
from ..operators.words import read_site
from ..representation.maps.liouvillian import MAX_DIM
from ..representation.reference.as_given import conjugate
from ..representation.state import State
from .matrix_model import observable_of
from .model import Model, operators_of
from .modes import Mode
from .sites import Sites


class Truncated:
    """Makes the matrices. `dims` are those of the sites, in the order of the tensor product."""

    def __init__(self, whole: Model, sites: Sites, levels: Mapping[sp.Expr, int]) -> None:
        assert whole.master_equation is not None
        self.whole, self.master, self.sites = whole, whole.master_equation, sites
        for site in sites.kinds:
            if site not in self.master.modes:
                raise QplexError(f"{sites.name_of(site)} is in no hamiltonian and no jump. Leave it out.")
        self.levels, self.dims = dict(levels), [levels.get(site, 2) for site in self.master.modes]
        if math.prod(self.dims) > MAX_DIM:
            raise QplexError(
                f"the matrices would have dimension {brief(math.prod(self.dims), 20)}, and the limit is "
                f"{MAX_DIM}. Keep fewer levels or sites, or leave this key out."
            )
        self.generator = self.master.truncate(self.levels, time=whole.time)

    def _matrix(self, operator: sp.Expr) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix(self.master.matrix_of(operator, self.levels))

    def _amplitudes(self, site: sp.Expr, given: Any) -> list[sp.Expr]:
        """By the number of quanta. What is left of a coherent state is normalised."""
        state = ProductState({site: given}).states[read_site(site, "a site")]
        count, name = self.levels.get(site, 2), self.sites.name_of(site)
        if state.alpha is not None:
            amplitudes = [state.alpha**n / sp.sqrt(math.factorial(n)) for n in range(count)]
            norm = sp.sqrt(sp.Add(*(sp.expand_mul(x * conjugate(x)) for x in amplitudes)))
            return [x / norm for x in amplitudes]
        if state.amplitudes is None:
            raise QplexError(f"a truncated model needs a number for the quanta of {name}.")
        if max(state.amplitudes) >= count:
            raise QplexError(f"{name} has {max(state.amplitudes)} quanta, but only {count} levels are kept.")
        return [state.amplitudes.get(n, sp.S.Zero) for n in range(count)]

    def state(self, initial: Mapping[sp.Expr, Any]) -> State:
        """The product state."""
        kets = []
        for site in self.master.modes:
            amplitudes = self._amplitudes(site, initial.get(site, 0))
            if site in self.sites.spins:
                amplitudes.reverse()  # up comes first
            kets.append(Matrix.of([[x] for x in amplitudes]))
        return State.from_density(functools.reduce(Matrix.kron, kets).to_sympy(), self.generator.frame)

    def model(self, initial: State | None) -> Model:
        """The model in matrices."""
        whole, frame = self.whole, self.generator.frame

        def pairs(table: dict[str, tuple[Any, Any]]) -> dict[str, tuple[Any, Any]]:
            return {name: (self._matrix(a), self._matrix(b)) for name, (a, b) in table.items()}

        return replace(
            whole,
            generator=self.generator,
            initial=initial,
            _empty=self.state({}),
            observables={
                name: observable_of(self._matrix(x), frame) for name, x in whole.observables.items()
            },
            correlations=pairs(whole.correlations),
            spectra=pairs(whole.spectra),
            _operators={
                key: [*map(self._matrix, operators_of(whole, key))] for key in ("hamiltonian", "jumps")
            },
            _modes=tuple(
                Mode(self.dims[k], math.prod(self.dims[k + 1 :]))
                for k, site in enumerate(self.master.modes)
                if site in self.levels
            ),
        )
