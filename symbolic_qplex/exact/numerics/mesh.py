"""Functions of time as polynomials on a mesh of steps, and their integrals.

Bisection in ball arithmetic first cuts the interval into pieces without a switch, a pole or a branch point.
Each piece is then bisected until the functions are analytic and moderate on a complex region nine times as
wide as a step, so that interpolation at Chebyshev's nodes gains four bits a node. No pulse is stepped over,
however short it is. What lies between the pieces is left out once it is too short to matter.
"""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import flint
import sympy as sp
from flint import acb, arb, arb_mat, fmpq

from ...budget import OutOfReach, checkpoint
from ...errors import brief
from .balls import NotEvaluable, to_rational
from .branches import Branches, Setting, Undecided, Values, symbols_of
from .function_rules import rule_for

MAX_STEPS = 100_000
MAX_MERGED = 64  # cells in a piece, so that a long interval is looked at no further than it is needed
MAX_GAP = 256  # cells in a row that are left out
# The region of analyticity over the step, and the bits that each node then gains. The second region lets
# steps close in on a branch point by halves.
WIDE, NARROW = (9, 4.0), (2, 2.4)
DEEPEST = 4  # times the bits; it admits a singularity as strong as t**(-3/4)
DEEPEST_AT_ZERO = 24  # where the precision sets no limit


class Piece(NamedTuple):
    """An interval on which every function keeps to one analytic branch."""

    start: fmpq
    end: fmpq
    branches: Branches


class Step(NamedTuple):
    """Function k is the sum of (real[j, k] + i imaginary[j, k]) s**j, at the time start + s (end - start).

    `area` bounds the weighted sizes of the functions, times the length of the step.
    """

    start: fmpq
    end: fmpq
    real: arb_mat
    imaginary: arb_mat
    area: float


def setting_of(
    time: sp.Symbol | None,
    point: Mapping[sp.Expr, sp.Expr],
    bits: int,
    concrete: Callable[[sp.Expr], sp.Expr] = lambda expr: expr.doit(deep=False),
) -> Setting:
    """A setting whose integrals come from this module. Use it at the precision `precision(bits)`."""
    return Setting(time, point, bits, rule_for, _integral, functools.cache(concrete))


def precision(bits: int) -> int:
    """The working precision, which must tell times apart beside a double zero or a singularity."""
    return DEEPEST * bits + 96


def _ball(start: fmpq, end: fmpq, wider: int = 1) -> acb:
    radius = arb(0, abs(end - start) * wider / 2)
    return acb(radius + (start + end) / 2, radius if wider > 1 else 0)


class Mesh:
    """Functions of the time of a setting. `weights` say how much each matters: it may be off by about
    2**-bits / weight when integrated. Without them, each may be off by 2**-bits of its own size.
    """

    def __init__(
        self, setting: Setting, functions: Sequence[sp.Expr], weights: Sequence[arb] | None, depth: int = 0
    ) -> None:
        self.setting, self.functions, self.weights = setting, functions, weights
        self.bits, self.depth = setting.bits, min(max(depth, setting.bits), DEEPEST * setting.bits)
        self.small = arb(2) ** -self.bits
        # Without weights, the scale is the largest area so far: of any cell, and of a step.
        self.largest_cell, self.largest = arb(0), arb(0)

    def _values(self, time: acb, branches: Branches | None = None) -> tuple[list[acb], Branches]:
        values = Values(self.setting, time, branches)
        try:
            return [values(function) for function in self.functions], values.branches
        except NotEvaluable as error:
            raise NotEvaluable(f"near the time {float(time.real.mid()):.6g}, {error}") from None

    def _area(self, values: Sequence[acb], length: fmpq) -> arb:
        weights = self.weights or [arb(1)] * len(values)
        return (sum(x.abs_upper() * w for x, w in zip(values, weights, strict=True)) * abs(length)).upper()

    def _is_negligible(self, area: arb) -> bool:
        return bool(area <= self.small * (1 if self.weights else self.largest))

    def _infinite(self, time: fmpq) -> NotEvaluable:
        names = ", ".join(brief(f, 40) for f in self.functions if self.setting.time in symbols_of(f))
        return NotEvaluable(
            f"at the time {float(arb(time)):.6g} it is infinite or undefined ({brief(names)}), so the "
            "equation has no solution beyond that time."
        )

    def _require_depth(self, start: fmpq, end: fmpq, level: int) -> None:
        """Refuse a cell that has been halved so often that it must hold a pole."""
        is_at_zero = abs(start) <= 64 * abs(end - start)
        if level > (DEEPEST_AT_ZERO if is_at_zero else DEEPEST) * self.bits + 8:
            raise self._infinite(fmpq(0) if is_at_zero else start)

    def _may_be_left_out(self, start: fmpq, end: fmpq, level: int) -> bool:
        """Whether a cell that holds a switch or a singularity is too short to matter."""
        if level < self.depth and (self.weights or level % 4):
            return False
        self._require_depth(start, end, level)
        for share in (fmpq(1, 7), fmpq(5, 7)):
            try:
                values = self._values(acb(start + (end - start) * share))[0]
            except Undecided:
                return False
            except NotEvaluable:  # just beyond the edge of a root
                continue
            area = self._area(values, end - start)
            self.largest_cell = self.largest_cell.max(area)
            if not area <= 16 * self.small * (1 if self.weights else self.largest_cell):
                return False
        return level >= self.depth

    def pieces(self, start: fmpq, end: fmpq) -> Iterator[Piece]:
        """The pieces from `start` to `end`, in order. It refuses a pole after the pieces before it."""
        pending, current, merged, gap = [(start, end, 0)], None, 0, 0
        for _ in range(20 * MAX_STEPS):
            if not pending:
                break
            checkpoint()
            a, b, level = pending.pop()
            try:
                try:
                    branches = self._values(_ball(a, b))[1]
                except Undecided:
                    if not self._may_be_left_out(a, b, level):
                        pending += [((a + b) / 2, b, level + 1), (a, (a + b) / 2, level + 1)]
                    elif (gap := gap + 1) > MAX_GAP:
                        raise self._infinite(a) from None
                    continue
            except NotEvaluable:
                if current:
                    yield current
                raise
            gap = 0
            is_crowded = merged >= MAX_MERGED and level < 32
            if current and current.end == a and current.branches == branches and not is_crowded:
                current, merged = current._replace(end=b), merged + 1
            else:
                if current:
                    yield current
                current, merged = Piece(a, b, branches), 0
        else:
            raise _too_long()
        if current:
            yield current

    def steps(self, piece: Piece, most_area: float = math.inf) -> Iterator[Step]:
        """The steps across a piece. Where the functions are constant it is one step, whatever its area."""
        if (constant := self._constant(piece)) is not None:
            yield constant
            return
        pending = [(piece.start, piece.end, 0)]
        while pending:
            checkpoint()
            a, b, level = pending.pop()
            if (steps := self._covering(a, b, piece.branches, most_area)) is not None:
                yield from steps
            elif level < 16 or not self._is_too_short(a, b, piece.branches):
                self._require_depth(a, b, level)
                pending += [((a + b) / 2, b, level + 1), (a, (a + b) / 2, level + 1)]

    def _covering(self, start: fmpq, end: fmpq, branches: Branches, most_area: float) -> list[Step] | None:
        """The steps for one cell; None if it must be halved."""
        for wider, gain in (WIDE, NARROW):
            is_narrow = wider == NARROW[0]
            try:
                area = self._area(self._values(_ball(start, end, wider), branches)[0], end - start)
                if self._is_negligible(area):
                    return []
                step = self._fitted(start, end, branches, area, gain) if area <= most_area else None
            except (Undecided, NotEvaluable):
                continue
            if step is None:
                return None
            return _quarters(step) if is_narrow and self.weights else [step]
        return None

    def _is_too_short(self, start: fmpq, end: fmpq, branches: Branches) -> bool:
        try:
            area = self._area(self._values(_ball(start, end), branches)[0], end - start)
        except Undecided:
            return False
        return self._is_negligible(area / 16)

    def _constant(self, piece: Piece) -> Step | None:
        length = piece.end - piece.start
        try:
            values = self._values(_ball(piece.start, piece.end), piece.branches)[0]
        except (Undecided, NotEvaluable):
            return None
        if not self._is_negligible(self._area([acb(x.rad()) for x in values], length) * 2**16):
            return None
        real, imaginary = (
            arb_mat([[x.real.mid() for x in values]]),
            arb_mat([[_imaginary(x) for x in values]]),
        )
        return Step(piece.start, piece.end, real, imaginary, float(self._area(values, length)))

    def _fitted(self, start: fmpq, end: fmpq, branches: Branches, area: arb, gain: float) -> Step | None:
        """None unless the last of Chebyshev's coefficients are as small as they should be."""
        if not self.weights:
            own = self._area(self._values(acb(start + (end - start) * 3 / 7), branches)[0], end - start)
            self.largest = self.largest.max(own).max(self.largest_cell / 2**12)
            if not area <= 256 * self.largest:
                return None
        scale = arb(1) if self.weights else self.largest
        count = max(math.ceil((self.bits + float((area / scale).log()) / math.log(2)) / gain), 0) + 3
        nodes, to_powers, to_tail = _interpolation(count, flint.ctx.prec)
        length = arb(end - start)
        rows = [self._values(acb(length * node + start).mid(), branches)[0] for node in nodes]
        real = arb_mat([[x.real.mid() for x in row] for row in rows])
        imaginary = arb_mat([[_imaginary(x) for x in row] for row in rows])
        for tail in (*(to_tail * real).tolist(), *(to_tail * imaginary).tolist()):
            if not self._is_negligible(self._area(list(map(acb, tail)), end - start) / 16):
                return None
        return Step(start, end, (to_powers * real).mid(), (to_powers * imaginary).mid(), float(area))

    def _least_area(self, piece: Piece) -> arb:
        length = piece.end - piece.start
        try:
            samples = [self._values(acb(piece.start + length * k / 7), piece.branches)[0] for k in (1, 3, 6)]
        except Undecided:
            return arb(0)
        return min(self._area(values, length) for values in samples)

    def across(self, start: fmpq, end: fmpq, most_area: float = math.inf) -> Iterator[Step]:
        """All steps from `start` to `end`. It refuses a pole, or too long a way, before the first."""
        pieces = list(self.pieces(start, end)) if start != end else []
        if any(self._least_area(x) > most_area * MAX_STEPS and not self._constant(x) for x in pieces):
            raise _too_long()
        for count, step in enumerate(step for piece in pieces for step in self.steps(piece, most_area)):
            if count > MAX_STEPS:
                raise _too_long()
            yield step


def _quarters(step: Step) -> list[Step]:
    """The same polynomials on four shorter steps, on which a Taylor series converges quickly."""
    length = (step.end - step.start) / 4
    return [
        Step(
            step.start + k * length,
            step.start + (k + 1) * length,
            arb_mat(shift) * step.real,
            arb_mat(shift) * step.imaginary,
            step.area / 4,
        )
        for k, shift in enumerate(_shifts(step.real.nrows()))
    ]


@functools.lru_cache(maxsize=256)
def _shifts(count: int) -> list[flint.fmpq_mat]:
    """The matrices from a polynomial's coefficients in s to those in u, where s = (k + u) / 4."""
    orders = range(count)
    return [
        flint.fmpq_mat([[fmpq(math.comb(j, i) * k ** max(j - i, 0), 4**j) for j in orders] for i in orders])
        for k in range(4)
    ]


def _imaginary(value: acb) -> arb:
    return arb(0) if value.imag.contains(0) else value.imag.mid()


def _too_long() -> OutOfReach:
    return OutOfReach(f"the numerical route needs more than {MAX_STEPS:,} steps", "Take a shorter time.")


@functools.lru_cache(maxsize=256)
def _interpolation(count: int, bits: int) -> tuple[list[arb], arb_mat, arb_mat]:
    """Chebyshev's nodes on [0, 1], and two matrices that act on the values there.

    The first gives the coefficients of the interpolating polynomial, and the second only its last two
    coefficients in Chebyshev's basis.
    """
    cosines = [arb.cos_pi_fmpq(fmpq(k, 2 * count)) for k in range(4 * count)]
    rows = [[cosines[j * (2 * k + 1) % (4 * count)] for k in range(count)] for j in range(count)]
    shifted = [
        flint.fmpz_poly.chebyshev_t(j)(flint.fmpz_poly([-1, 2])) * (2 if j else 1) for j in range(count)
    ]
    powers = arb_mat([[polynomial[i] for polynomial in shifted] for i in range(count)])
    return [(x + 1) / 2 for x in rows[1]], powers * arb_mat(rows) / count, arb_mat(rows[-2:]) * 2 / count


class _Primitive:
    """The integral of a function from one time on, in one direction. It grows as far as it is asked."""

    def __init__(self, setting: Setting, integrand: sp.Expr, start: fmpq) -> None:
        self.mesh, self.start, self.reach = Mesh(setting, [integrand], None), start, start
        self.distances: list[fmpq] = []
        self.parts: list[tuple[Step, flint.acb_poly]] = []
        self.total = acb(0)

    def __call__(self, end: fmpq) -> acb:
        if abs(end - self.start) > abs(self.reach - self.start):
            for step in list(self.mesh.across(self.reach, end)):
                pairs = zip(step.real.entries(), step.imaginary.entries(), strict=True)
                polynomial = flint.acb_poly([acb(*pair) for pair in pairs]).integral() * (
                    step.end - step.start
                )
                self.distances.append(abs(step.start - self.start))
                self.parts.append((step, polynomial + self.total + arb(0, step.area * self.mesh.small)))
                self.total = self.parts[-1][1](acb(1))
            self.reach = end
        if (k := bisect.bisect_left(self.distances, abs(end - self.start)) - 1) < 0:
            return acb(0)
        step, polynomial = self.parts[k]
        return polynomial(acb(min((end - step.start) / (step.end - step.start), 1)))


def _integral(setting: Setting, integrand: sp.Expr, variable: sp.Symbol, start: arb, end: arb) -> acb:
    first, last = to_rational(start), to_rational(end)
    if (key := (integrand, variable, first, last < first)) not in setting.primitives:
        inner = setting.of(variable, {})
        inner.bits += 8
        setting.primitives[key] = _Primitive(inner, integrand, first)
    return setting.primitives[key](last)
