"""What the searches return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import mpmath
import sympy as sp

from ..display import Displayed
from ..errors import brief
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame

NAMES = {"sic": "SICs", "pmic": "rank-one MICs", "mic": "all MICs"}


@isolated
@dataclass(frozen=True)
class CriticalTime(Displayed):
    """What `critical_time` returns. The critical time lies between `lower` and `upper`, which are proved.

    Attributes
    ----------
    family : str
        "sic", "pmic" or "mic".
    status : str
        "found"; "always" (classical for every tau); "none exists" (proved); or "none found" (not proved).
    value : mpmath.mpf
        The best optimum found.
    digits : int
        How many digits of `value` have converged.
    lower, upper : sympy.Expr
        The proved bounds.
    bound : str
        What proves `upper`.
    frame : Frame or None
        The witness: an exact frame of the family in which the generator is classical at tau = `lower`.
    degenerates : bool
        Whether `value` is only approached, by frames that cease to be frames.
    is_best_effort : bool
        Whether it comes from the weaker search of dimensions 3 and 4.
    conjecture : sympy.Expr or None
        A closed form that was only recognised from the digits.
    is_sharp : bool
        Whether `upper` is proved to be the critical time, though the witness stands below it.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> tau = sp.Symbol("tau", positive=True)
    >>> spin = sq.Generator.from_gksl(sp.diag(1, -1) / 2, [sp.diag(1, -1) / sp.sqrt(2 * tau)])
    >>> result = sq.critical_time(spin, tau, "sic")
    >>> result.status, result.lower, result.upper
    ('found', sqrt(3)/3, sqrt(3)/3)
    """

    family: str
    status: str
    value: mpmath.mpf
    digits: int
    lower: sp.Expr
    upper: sp.Expr
    bound: str
    frame: Frame | None = None
    degenerates: bool = False
    is_best_effort: bool = False
    conjecture: sp.Expr | None = None
    is_sharp: bool = False

    @property
    def closed_form(self) -> sp.Expr | None:
        """The critical time, where it is proved.

        Returns
        -------
        sympy.Expr or None
            `upper` if it meets `lower` or is sharp, and otherwise None.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> tau = sp.Symbol("tau", positive=True)
        >>> spin = sq.Generator.from_gksl(sp.diag(1, -1) / 2, [sp.diag(1, -1) / sp.sqrt(2 * tau)])
        >>> sq.critical_time(spin, tau, "sic").closed_form
        sqrt(3)/3
        """
        return self.upper if self.is_sharp or self.lower == self.upper else None

    def numeral(self, most: int | None = None) -> str:
        """The value as text, with only the digits that have converged.

        Parameters
        ----------
        most : int, optional
            The most significant digits to show.

        Returns
        -------
        str
            If no digit has converged, ">= " and the proved lower bound, rounded down.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> tau = sp.Symbol("tau", positive=True)
        >>> spin = sq.Generator.from_gksl(sp.diag(1, -1) / 2, [sp.diag(1, -1) / sp.sqrt(2 * tau)])
        >>> sq.critical_time(spin, tau, "sic").numeral(5)
        '0.57735'
        """
        if self.digits or self.status != "found":
            return str(
                mpmath.nstr(self.value, max(1, min(self.digits, most or self.digits)), strip_zeros=False)
            )
        scale = sp.Integer(10) ** (5 - int(mpmath.floor(mpmath.log10(self.value))))
        return f">= {float(sp.floor(self.lower * scale) / scale):.6g}"

    def __str__(self) -> str:
        scope = f"Over {NAMES[self.family]}"
        if self.status == "always":
            return f"{scope}: classical for every tau, proved."
        if self.status == "none exists":
            return f"{scope}: classical for no tau > 0, proved by {self.bound}."
        if self.closed_form is not None:
            limit = " It is approached by frames that degenerate." * self.degenerates
            return f"{scope}: {brief(self.closed_form, 120)} = {self.numeral()}, proved.{limit}"
        limit = f"at most {float(self.upper):.10g} by {self.bound}"
        notes = " This was a best-effort search." * self.is_best_effort
        if self.status == "none found":
            return (
                f"{scope}: no classical frame was found, which does not prove that "
                f"there is none; {limit}.{notes}"
            )
        notes += " The frame degenerates, or nearly so, as the optimum is approached." * self.degenerates
        notes += f" Conjecture: {self.conjecture}." * (self.conjecture is not None)
        return (
            f"{scope}: {self.numeral()}; proved to be at least {float(self.lower):.10g}, and {limit}.{notes}"
        )

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return str(self), [
            (r"\tau_{\mathrm{crit}}", self.closed_form)
        ] if self.status == "found" and self.closed_form else []

    def __repr__(self) -> str:
        return f"<CriticalTime {self}>"


@dataclass(frozen=True)
class Sweep:
    """Critical times by family, at each value of a parameter; at one point if there is no parameter."""

    parameter: sp.Symbol | None
    values: list[sp.Expr]
    results: list[dict[str, CriticalTime]]


@dataclass(frozen=True)
class LeastNegativity(Displayed):
    """What `least_negativity` returns. The least negativity lies between `lower` and `upper`.

    Attributes
    ----------
    family : str
        "sic", "pmic" or "mic".
    value : mpmath.mpf
        The best optimum found.
    digits : int
        How many digits of `value` have converged.
    lower : sympy.Expr
        A proved lower bound.
    upper : sympy.Expr
        The exact negativity in `frame`.
    frame : Frame
        The best frame found, with exact effects.
    degenerates : bool
        Whether `value` is only approached, by frames that cease to be frames.
    is_best_effort : bool
        Whether it comes from the weaker search of dimensions 3 and 4.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> dephasing = sq.Generator.from_gksl(None, [sp.diag(1, -1)])
    >>> least = sq.classicality.least_negativity(dephasing, "sic", digits=8)
    >>> dephasing.to_frame(least.frame).negativity() == least.upper
    True
    """

    family: str
    value: mpmath.mpf
    digits: int
    lower: sp.Expr
    upper: sp.Expr
    frame: Frame
    degenerates: bool = False
    is_best_effort: bool = False

    def __repr__(self) -> str:
        numeral = mpmath.nstr(self.value, self.digits) if self.digits else "no digit converged"
        notes = (
            ", approached by a degenerating frame" * self.degenerates + ", best effort" * self.is_best_effort
        )
        bounds = f"proved to lie in [{float(self.lower):.10g}, {float(self.upper):.10g}]"
        return f"<LeastNegativity over {NAMES[self.family]}: {numeral}, {bounds}{notes}>"


def conjecture(result: CriticalTime) -> sp.Expr | None:
    """The upper bound, or the root of a quadratic surd, if it matches many more digits than it has."""
    if result.status != "found" or result.closed_form is not None or result.digits < 7:
        return None
    tolerance = mpmath.mpf(10) ** (1 - min(result.digits, 30))
    candidates = [result.upper]
    square = mpmath.mpf(result.value) ** 2
    if result.digits >= 8 and 1e-3 < square < 1e3:
        for degree in (1, 2):  # an integer relation among the powers of the square, by PSLQ
            largest = min(int(10 ** ((min(result.digits, 30) - 5) / (degree + 1))), 200)
            relation = mpmath.findpoly(square, degree, maxcoeff=largest, tol=tolerance, maxsteps=5000)
            roots = sp.roots(sp.Poly(relation, sp.Dummy())) if relation else {}
            candidates += [sp.sqrt(root) for root in roots if root.is_positive]
    return next((c for c in candidates if abs(mpmath.mpf(c.evalf(50)) / result.value - 1) < tolerance), None)
