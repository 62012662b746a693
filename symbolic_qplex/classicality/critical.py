"""The largest tau at which some frame of a family makes H + D / tau a classical rate matrix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import flint
import mpmath
import sympy as sp

from ..exact.algebra.rings.scalar import Scalar
from ..exact.numerics import balls
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame
from ..progress import progress
from ..representation.generator import Generator
from . import witnesses
from .certificate import membership
from .drive_and_noise import FAMILIES, Dynamics, as_generator, require_family, require_settings
from .last_time import as_mpf, decimal, is_proved, last_time
from .proved import cycle_frames, qubit_spectra
from .proved.bounds import Bound, sic_bound, trace_bound
from .search_results import CriticalTime, conjecture

WITNESS_DIGITS = 12  # of the time at which a witness stands, where none is built at the critical time itself
FLOAT_DIGITS = 14


class _Solver:
    """The families of one generator, each of which starts from the result for the one before."""

    def __init__(self, dynamics: Dynamics, wanted: list[str], digits: int, seed: int) -> None:
        self.dynamics, self.wanted, self.digits, self.seed = dynamics, wanted, digits, seed
        self._found: dict[str, CriticalTime] = {}

    def result(self, family: str) -> CriticalTime:
        if family not in self._found:
            self._found[family] = self._solved(family)
        return self._found[family]

    @cached_property
    def _limit(self) -> qubit_spectra.Limit:
        return qubit_spectra.limit(self.dynamics)

    @cached_property
    def _general_bound(self) -> Bound:
        """The upper bound for every frame: by its spectrum for a qubit, and else the trace inequality."""
        if self.dynamics.dim > 2:
            return trace_bound(self.dynamics)
        root, edge, _ = self._limit
        with flint.ctx.workprec(qubit_spectra.BITS):
            if root is None or self.dynamics.is_exact:
                return Bound(root.expr if root else sp.S.Zero, edge)
            return Bound(sp.Rational(str(balls.to_rational(root.ball.upper()))), edge)

    def _bound(self, family: str) -> Bound:
        own = sic_bound(self.dynamics) if (self.dynamics.dim, family) == (2, "sic") else None
        bound = (
            own
            if own and (own.value == 0 or as_mpf(own.value, 30) < as_mpf(self._general_bound.value, 30))
            else self._general_bound
        )
        return (
            bound
            if self.dynamics.is_exact
            else bound._replace(value=decimal(bound.value, FLOAT_DIGITS, mpmath.ceil))
        )

    def _exact_frames(self, family: str, bound: Bound) -> Iterator[Frame]:
        """Candidate frames in which some rates vanish exactly, which no numerical search can hit."""
        dynamics, own = self.dynamics, self.dynamics.frame
        if (
            dynamics.dim == 2
            and family != "sic"
            and dynamics.is_exact
            and bound.reason == qubit_spectra.TRACE
        ):
            builder = cycle_frames.saturating_frame if family == "mic" else cycle_frames.square_frame
            yield from filter(None, [builder(dynamics.drive * bound.value + dynamics.noise)])
        if (dynamics.dim, family) == (2, "mic") and qubit_spectra.coefficients(dynamics.generator_times_tau)[
            2
        ]:
            return
        if own.is_exact and not own.free_symbols and membership(own, family).holds:
            yield own
        if (dynamics.dim, family) == (2, "pmic"):
            yield from filter(None, [self.result("sic").frame])
        elif dynamics.dim == 2:
            yield from witnesses.aligned_tetrahedra(dynamics.drive)

    def _with_exact_frames(self, result: CriticalTime, bound: Bound) -> CriticalTime:
        dynamics = self.dynamics
        for frame in self._exact_frames(result.family, bound):
            last = last_time(dynamics, frame, None if dynamics.is_exact else FLOAT_DIGITS)
            if last is not None and Scalar.of(last - result.lower).sign() == 1:
                lower = last if Scalar.of(last - bound.value) else bound.value
                candidate = replace(
                    result, status="found", value=as_mpf(lower, self.digits + 10), lower=lower, frame=frame
                )
                result = candidate if is_proved(dynamics, candidate) else result
                if result.lower == bound.value:
                    return replace(result, digits=self.digits)
        return result

    def _by_spectrum(self, result: CriticalTime) -> CriticalTime:
        """For a qubit over all MICs, where the bound is the critical time: a witness just below that."""
        dynamics, (root, edge, start) = self.dynamics, self._limit
        if root is None or start is None:
            return result
        digits = self.digits if dynamics.is_exact else min(self.digits, FLOAT_DIGITS - 1)
        value = as_mpf(result.upper, digits + 10) if digits > 40 else balls.to_mpf(root.ball)
        sharp = replace(result, value=value, digits=digits, is_sharp=dynamics.is_exact)
        if result.frame is not None:
            return sharp
        for places in range(WITNESS_DIGITS, 31, 6):
            lower = decimal(
                sp.Rational(str(balls.to_rational(root.ball))), places, lambda x: mpmath.ceil(x) - 2
            )
            if frame := cycle_frames.inner_frame(dynamics.drive * lower + dynamics.noise):
                degenerates = edge == qubit_spectra.THREE_CYCLE and qubit_spectra.is_mixed(
                    dynamics.generator_times_tau
                )
                return replace(sharp, status="found", lower=lower, frame=frame, degenerates=degenerates)
        return result

    def _solved(self, family: str) -> CriticalTime:
        dynamics, bound = self.dynamics, self._bound(family)
        result = CriticalTime(
            family, "none found", mpmath.mpf(0), 0, sp.S.Zero, *bound, is_best_effort=dynamics.dim > 2
        )
        if bound.value == 0:
            return replace(result, status="none exists", digits=self.digits)
        if (result := self._with_exact_frames(result, bound)).lower == bound.value:
            return result
        if (dynamics.dim, family) == (2, "mic"):
            return self._by_spectrum(result)
        from .search.strategy import searched

        smaller = self.result(FAMILIES[FAMILIES.index(family) - 1]) if family != "sic" else None
        progress.info("searching the family %s", family)
        result = searched(
            dynamics,
            result,
            smaller.frame if smaller else None,
            self.digits,
            self.seed,
            family in self.wanted,
        )
        if smaller is None or smaller.frame is None or smaller.value <= result.value:
            return result
        confirmed = result.digits if smaller.value - result.value < mpmath.mpf(10) ** -result.digits else 0
        return replace(
            smaller,
            family=family,
            upper=bound.value,
            bound=bound.reason,
            digits=min(smaller.digits, confirmed),
        )


def by_family(
    generator: Generator, tau: Any, families: tuple[str, ...], digits: int, seed: int
) -> Iterator[CriticalTime]:
    """`critical_time` for several families, the smallest first, each starting from the one before."""
    require_settings(digits, seed)
    wanted = sorted(set(map(require_family, families)), key=FAMILIES.index)
    working = 2 * max(digits, 20) + 40
    with mpmath.workdps(working):
        solver = _Solver(dynamics := Dynamics.of(generator, tau), wanted, digits, seed)
    for family in wanted:
        with mpmath.workdps(working):
            found = (
                solver.result(family) if dynamics.drive else _without_drive(dynamics, family, digits, seed)
            )
            found = replace(found, conjecture=conjecture(found))
        yield found


@isolated
def critical_times(
    generator: Generator, tau: Any, families: tuple[str, ...], digits: int, seed: int
) -> dict[str, CriticalTime]:
    """The same by name, in the order of `families`."""
    found = {result.family: result for result in by_family(generator, tau, families, digits, seed)}
    return {family: found[family] for family in families}


def _without_drive(dynamics: Dynamics, family: str, digits: int, seed: int) -> CriticalTime:
    """D / tau is classical for every tau or for none."""
    result = CriticalTime(
        family, "none found", mpmath.mpf(0), 0, sp.S.Zero, sp.oo, "nothing, as there is no Hamiltonian"
    )
    always = replace(result, status="always", value=mpmath.inf, digits=digits, lower=sp.oo)
    never = replace(result, status="none exists", digits=digits, upper=sp.S.Zero)
    over_mics = qubit_spectra.condition(dynamics.noise, dynamics.tau) if dynamics.dim == 2 else None
    if over_mics is sp.false:
        return replace(never, bound=qubit_spectra.REGION)
    is_inside = family == "mic" and over_mics is sp.true
    if is_inside and (frame := cycle_frames.inner_frame(dynamics.noise)):
        return replace(always, frame=frame)
    from .negativity import least_negativity

    least = least_negativity(as_generator(dynamics.noise, dynamics.frame), family, digits=15, seed=seed)
    if least.upper == 0 or is_inside:
        return replace(always, frame=least.frame if least.upper == 0 else None)
    if least.lower != 0:
        return replace(never, bound=qubit_spectra.TRACE)
    return replace(result, is_best_effort=dynamics.dim > 2)


def critical_time(
    generator: Generator, tau: sp.Symbol | str, family: str, digits: int = 30, *, seed: int = 0
) -> CriticalTime:
    """The largest tau at which L = H + D / tau has no negative rate in some frame of a family.

    In that frame, the dynamics is a classical Markov chain. H is a Hamiltonian generator, D a dissipator,
    and tau the decoherence time. For a qubit over all MICs the exact value follows from the spectrum.
    Otherwise the result is the best local optimum of a seeded search, between proved bounds, which for a
    qubit over SICs are within 1e-4. A qubit takes a second or two; dimensions 3 and 4 get a best-effort
    search.

    Parameters
    ----------
    generator : Generator
        Its Hamiltonian is constant, its rates are proportional to 1/tau, and it has no other parameter.
    tau : sympy.Symbol or str
        The symbol of the decoherence time, or its name.
    family : {"sic", "pmic", "mic"}
        The frames to choose from: SICs, MICs whose effects have rank one, or all MICs.
    digits : int, default 30
        The digits to aim for. The result says how many have converged.
    seed : int, default 0
        The seed of the search's starting points. The same seed gives the same result.

    Returns
    -------
    CriticalTime
        Its `lower` and `upper` are proved, and `closed_form` is the critical time where that is proved.

    Raises
    ------
    QplexError
        If the generator is not of that form, is not physical, has another parameter, depends on the time,
        or has a dimension above 4; or if the family is unknown.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> tau = sp.Symbol("tau", positive=True)
    >>> spin = sq.Generator.from_gksl(sp.diag(1, -1) / 2, [sp.diag(1, -1) / sp.sqrt(2 * tau)])
    >>> sq.critical_time(spin, tau, "sic").closed_form
    sqrt(3)/3
    """
    return critical_times(generator, tau, (family,), digits, seed)[family]
