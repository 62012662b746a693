"""dY/dt = A(t) Y in numbers, for any A: to many digits, or quickly with SciPy.

Both use one mesh. A step is accepted only where ball arithmetic shows that no formula switches within it, and
that A is analytic and small on a region four times as wide. So no pulse is stepped over, however short it is,
and every jump is hemmed in by steps too short to matter.
"""

from __future__ import annotations

import bisect
import functools
from collections.abc import Callable, Iterator
from typing import Any

import flint
import sympy as sp
from flint import acb, acb_mat, arb, arb_mat, fmpq

from ...budget import OutOfReach, checkpoint
from ...errors import QplexError, brief
from ..algebra import numerical
from ..algebra.matrix import Matrix
from ..algebra.realness import holds_i
from ..algebra.ring import to_sympy
from ..numerics import balls
from .ordering import layers
from .switches import resolved

MAX_STEPS = 20_000
WIDER = 4  # the region of analyticity, over the step; each node then gains almost three bits
MAX_AREA = 8.0  # a step times the largest norm of A on that region
LOST_BITS = 36

Step = tuple[fmpq, fmpq, list[sp.Expr] | None]


class _Switches(Exception):
    """A formula may change within the step."""


class Equation:
    """The equation for a real matrix whose only symbol is t, from 0 to `end`."""

    def __init__(self, matrix: Matrix, t: sp.Symbol, end: sp.Expr) -> None:
        found = layers(matrix, t)
        self.size, self.x = matrix.shape[0], sp.Dummy("x", real=True)
        formulas = (f.expr.replace(sp.exp, lambda power: sp.exp(sp.factor(power))) for f, _ in found)
        self.functions = [end * formula.xreplace({t: end * self.x}) for formula in formulas]
        self.matrices = [layer for _, layer in found]
        self.norms = [
            max(sum((abs(x) for x in row), arb(0)).upper() for row in m.ball().tolist())
            for m in self.matrices
        ]

    def _on(self, span: arb) -> list[sp.Expr]:
        def value(expr: sp.Expr) -> arb:
            return balls.evaluate(expr, {self.x: acb(span)}).real

        def sign_of(gap: sp.Expr) -> int:
            if holds_i(gap) or value(gap).contains(0):
                raise _Switches
            return 1 if value(gap) > 0 else -1

        def floor_of(expr: sp.Expr) -> sp.Expr:
            if (whole := value(expr).floor().unique_fmpz()) is None:
                raise _Switches
            return sp.Integer(int(whole))

        return [resolved(function, self.x, sign_of, floor_of) for function in self.functions]

    def _is_smooth(self, formulas: list[sp.Expr], centre: arb, half: arb) -> bool:
        known = {self.x: acb(centre + arb(0, half * WIDER), arb(0, half * WIDER))}
        size = sum(
            abs(balls.evaluate(f, known)).upper() * norm for f, norm in zip(formulas, self.norms, strict=True)
        )
        cuts = [
            x.args[0]
            for x in known
            if x.has(self.x) and (isinstance(x, sp.log) or (x.is_Pow and not x.exp.is_Integer))
        ]
        return bool(size * half * 2 < MAX_AREA) and all(known[base].real > 0 for base in cuts)

    def mesh(self, bits: int) -> Iterator[Step]:
        """Steps across [0, 1], in units of the end, each with its formulas; None on one too short to
        matter.
        """
        start, width, least = fmpq(0), fmpq(1), fmpq(1, 2**bits)
        for _ in range(4 * MAX_STEPS):
            checkpoint()
            width = min(width, 1 - start)
            with flint.ctx.workprec(bits + 64):
                centre, half = arb(start + width / 2), arb(width / 2)
                try:
                    formulas = self._on(centre + arb(0, half))
                    is_smooth = self._is_smooth(formulas, centre, half)
                except _Switches:
                    formulas, is_smooth = [], False
                if not is_smooth and width <= least:
                    self._require_bounded(start, width)
            if is_smooth or width <= least:
                yield start, start + width, formulas if is_smooth else None
                if (start := start + width) == 1:
                    return
            width = width * 2 if is_smooth or width <= least else width / 2
        raise OutOfReach(f"the numerical route needs more than {MAX_STEPS:,} steps", "Take a shorter time.")

    def _require_bounded(self, start: fmpq, width: fmpq) -> None:
        for function, norm in zip(self.functions, self.norms, strict=True):
            value = balls.evaluate(function.xreplace({self.x: to_sympy(start + width / 3)}))
            if not abs(value) * norm < 2**LOST_BITS // 64:
                raise QplexError(
                    f"the generator is infinite, or nearly so, at {float(start):.6g} of the way to the "
                    f"end: {brief(function)}."
                )

    def ball(self) -> acb_mat:
        """The solution at the end. The radii are estimates from the order of the method."""
        bits = flint.ctx.prec - 8
        count, tolerance = bits // 3 + 4, arb(2) ** (LOST_BITS - bits)
        steps = list(self.mesh(bits))
        with flint.ctx.workprec(bits + 3 * count):
            nodes, fit = _interpolation(count, flint.ctx.prec)
            matrices = [arb_mat([[x.real for x in row] for row in m.ball().tolist()]) for m in self.matrices]
            result = identity = arb_mat(self.size, self.size, 1)
            for start, end, formulas in steps:
                if formulas is not None:
                    checkpoint()
                    centre, half = arb((start + end) / 2), arb((end - start) / 2)
                    known = [{self.x: acb(centre + half * node)} for node in nodes]
                    values = arb_mat([[balls.evaluate(f, at).real * half for f in formulas] for at in known])
                    result = (
                        _taylor_step((fit * values).mid().tolist(), matrices, identity, bits) * result
                    ).mid()
            error = arb(0, (tolerance * max(abs(x).upper() for x in [*result.entries(), arb(1)])).upper())
        return acb_mat(self.size, self.size, [x + error if not x.is_zero() else x for x in result.entries()])

    def in_floats(self) -> Callable[[float], Any]:
        """The solution as a function of the fraction of the way to the end, from SciPy."""
        import numpy as np
        from scipy.integrate import solve_ivp

        matrices = np.array([numerical.to_array(matrix).real for matrix in self.matrices]).reshape(
            -1, self.size, self.size
        )
        compiled = functools.cache(lambda formulas: numerical.vectorise(formulas, [self.x]))
        starts, pieces, current = [], [], np.eye(self.size).ravel()
        for start, end, formulas in self.mesh(50):
            if formulas is not None and float(start) < float(end):
                weights = compiled(tuple(formulas))

                def slope(x: float, y: Any, weights: Any = weights) -> Any:
                    return (np.tensordot(np.real(weights(x)), matrices, 1) @ y.reshape(self.size, -1)).ravel()

                found = solve_ivp(
                    slope,
                    (float(start), float(end)),
                    current,
                    "DOP853",
                    dense_output=True,
                    rtol=1e-12,
                    atol=1e-14,
                )
                starts.append(float(start))
                pieces.append(found.sol)
                current = found.y[:, -1]
        return lambda x: pieces[max(bisect.bisect(starts, x) - 1, 0)](x).reshape(self.size, self.size)


@functools.lru_cache(maxsize=8)
def _interpolation(count: int, bits: int) -> tuple[list[arb], arb_mat]:
    """Chebyshev's nodes on [-1, 1], and the matrix from values there to a polynomial's coefficients."""
    nodes = [arb.cos_pi_fmpq(fmpq(2 * k + 1, 2 * count)).mid() for k in range(count)]
    return nodes, arb_mat([[node**j for j in range(count)] for node in nodes]).inv().mid()


def _taylor_step(
    coefficients: list[list[arb]], matrices: list[arb_mat], identity: arb_mat, bits: int
) -> arb_mat:
    """From x = -1 to 1, by the series about 0 for a polynomial A(x)."""
    small = arb(2) ** -bits
    powers = {
        j: sum((matrix * c for c, matrix in zip(row, matrices, strict=True)), identity * 0)
        for j, row in enumerate(coefficients)
        if any(abs(c) > small / 2**LOST_BITS for c in row)
    }
    terms, quiet = [identity], 0
    while quiet < 3 or len(terms) <= max(powers, default=0):
        n = len(terms)
        terms.append(
            (sum((a * terms[n - 1 - j] for j, a in powers.items() if j < n), identity * 0) / n).mid()
        )
        quiet = quiet + 1 if all(abs(x) < small for x in terms[-1].entries()) else 0
    even, odd = (sum(terms[k::2], identity * 0) for k in (0, 1))
    return (even + odd) * (even - odd).inv()
