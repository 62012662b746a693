"""Tell that a product is physical from its parts alone, which needs no closed form."""

from __future__ import annotations

import sympy as sp

from ...exact.algebra.matrices.real_form import real_form
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding.regions import Constraint, judge, region
from ..dynamics.evolution import Evolution
from ..maps import superoperators
from ..maps.operator_criteria import channel, generator
from ..maps.tree import Map


def is_made_of_channels(map_: Map, is_exact: bool) -> bool:
    """Whether a product is physical because each part is: a state, a channel, or GKSL evolution forwards."""
    leaves = list(map_.leaves())
    if len(leaves) == 1 and map_.is_constant:
        return False
    for leaf in leaves:
        if leaf.target[0] != leaf.target[1] or leaf.source[0] != leaf.source[1]:
            return False
        if isinstance(leaf, Evolution):
            liouvillian, forwards = leaf.generator, region([Constraint(Scalar.of(leaf.time))]) is sp.true
            if not (
                liouvillian.is_manifestly_physical
                or judge(generator(real_form(liouvillian.matrix), is_exact), "").holds
            ):
                return False
            if not forwards and superoperators.dissipative_choi(liouvillian.matrix):
                return False
        elif not judge(channel(leaf.dense, is_exact), "").holds:
            return False
    return True
