"""Check a witness exactly. This module shares nothing with the search: it sees a generator and effects."""

from __future__ import annotations

import itertools

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrices.matrix import Matrix
from ..exact.deciding import positivity
from ..exact.deciding.regions import Requirement, judge
from ..exact.deciding.verdict import Verdict, decided
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame, require_frame
from ..frames.internal import exact_effects
from ..representation.generator import Generator


def membership(frame: Frame, family: str) -> Verdict:
    """Whether a frame belongs to a family."""
    if family not in ("sic", "pmic", "mic"):
        raise QplexError(f"family should be 'sic', 'pmic' or 'mic', but is {brief(repr(family))}.")
    effects, d, requirements = exact_effects(frame), frame.dim, []
    if family != "mic":
        gaps = [
            c for effect in effects for c in positivity.vanishing(effect @ effect - effect * effect.trace())
        ]
        requirements.append(Requirement("an effect of the frame is not of rank one", gaps))
    if family == "sic":
        pairs = itertools.product(enumerate(effects), repeat=2)
        overlaps = [
            (a @ b).trace() - sp.Rational(1 + d * (j == k), d * d * (d + 1)) for (j, a), (k, b) in pairs
        ]
        requirements.append(
            Requirement("the frame is not symmetric", positivity.vanishing(Matrix.of([overlaps])))
        )
    return judge(requirements, "the frame is of that family")


@isolated
def check_witness(generator: Generator, frame: Frame, family: str = "mic") -> Verdict:
    """Whether a frame is an exact one of a family, and the generator has no negative rate in it.

    It needs no search. To check a critical time, pass `generator.subs({tau: result.lower})` and
    `result.frame`.

    Parameters
    ----------
    generator : Generator
        The generator, in any frame.
    frame : Frame
        The witness.
    family : {"sic", "pmic", "mic"}, default "mic"
        What the frame must be: a SIC, a MIC whose effects have rank one, or any MIC.

    Returns
    -------
    Verdict
        If it is False, `reason` names the part that fails.

    Raises
    ------
    QplexError
        If the dimensions differ, or the family is unknown.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> tau = sp.Symbol("tau", positive=True)
    >>> spin = sq.Generator.from_gksl(sp.diag(1, -1) / 2, [sp.diag(1, -1) / sp.sqrt(2 * tau)])
    >>> result = sq.critical_time(spin, tau, "sic")
    >>> sq.classicality.check_witness(spin.subs({tau: result.lower}), result.frame, "sic").holds
    True
    """
    if not isinstance(generator, Generator):
        raise QplexError(f"generator should be a Generator, but is {brief(repr(generator))}.")
    if not require_frame(frame, "frame").is_exact:
        return decided(False, "No: the frame is not exact.")
    for verdict in (frame.prove(), membership(frame, family)):
        if not verdict.holds:
            return verdict
    return generator.to_frame(frame).is_stochastic()
