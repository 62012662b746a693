"""Check a witness exactly. This module shares nothing with the search: it sees a generator and effects."""

from __future__ import annotations

import itertools

import sympy as sp

from ..errors import QplexError, brief
from ..exact import positivity
from ..exact.matrix import Matrix
from ..exact.regions import Requirement, judge
from ..exact.verdict import Verdict
from ..frames.frame import Frame, require_frame
from ..representation.generator import Generator


def membership(frame: Frame, family: str) -> Verdict:
    """Whether a frame belongs to a family."""
    if family not in ("sic", "pmic", "mic"):
        raise QplexError(f"family should be 'sic', 'pmic' or 'mic', but is {brief(repr(family))}.")
    effects, d, requirements = frame._effects(), frame.dim, []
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


def check_witness(generator: Generator, frame: Frame, family: str = "mic") -> Verdict:
    """Whether `frame` is an exact frame of the family, and the generator has no negative rate in it.

    To check a critical time, pass `generator.subs({tau: result.lower})` and `result.frame`.
    """
    if not isinstance(generator, Generator):
        raise QplexError(f"generator should be a Generator, but is {brief(repr(generator))}.")
    if not require_frame(frame, "frame").is_exact:
        return Verdict._of(False, "No: the frame is not exact.")
    for verdict in (frame.prove(), membership(frame, family)):
        if not verdict.holds:
            return verdict
    return generator.to_frame(frame).is_stochastic()
