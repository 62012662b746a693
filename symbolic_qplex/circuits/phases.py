"""Exact amplitudes for gates whose angles are π t + r, with t and r rational, and no polynomial arithmetic.

An amplitude is a sum of integers times phases exp(i (π t + r)), with 0 <= t < 1, over a power of √2.
Multiplying by a phase only relabels the integers. If each t has a power of 2 as its denominator, the phases
are linearly independent over the rationals: for one r they are a basis of a cyclotomic field, and the
Lindemann–Weierstrass theorem separates different r. So a sum of those alone is a normal form.

The size of the integers is known beforehand. All phases are products of exp(i π / order) and exp(±i / steps).
A gate stays unitary if the first is replaced by an odd power of itself, and the second by any number on the
unit circle. Averaging the state's norm over these choices (Parseval's identity) shows that the squares of all
the integers add up to 2**roots, or less after a measurement. That bounds every integer and every sum of
products.
"""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from ..budget import checkpoint
from ..exact.algebra.expressions.atoms import MAX_CYCLOTOMIC_ORDER
from .gates import Gate
from .operations import Action, reduced_angle
from .storage import Array, TooManyTerms, any_along, digest, integers, parts, require
from .tensors import Floats

MAX_PHASES = 256
MAX_PRODUCTS = 2**31  # of two integers, to square the amplitudes

Plan = list[tuple[int, list[tuple[int, int, int]]]]  # by phase: row, column, integer


def _split(angle: sp.Expr) -> tuple[Fraction, Fraction] | None:
    """The angle as π t + r."""
    found = [Fraction(0), Fraction(0)]
    for term in sp.Add.make_args(angle):
        number, rest = term.as_coeff_Mul()
        if not number.is_Rational or not (rest is sp.S.One or rest is sp.pi):
            return None
        found[rest is sp.S.One] += Fraction(number.p, number.q)
    return found[0], found[1]


class Lattice:
    """The phases of one circuit. The key 2 * order * b + a stands for t = a / order and r = b / steps.

    If `is_for_rings`, all are algebraic numbers with relations, which a ring may hold in fewer terms.
    """

    def __init__(self, angles: dict[sp.Expr, Any]) -> None:
        self.order = math.lcm(4, *(2 * t.denominator for t, _ in angles.values()))
        self.steps = math.lcm(*(2 * r.denominator for _, r in angles.values()))
        self.is_for_rings = not self.is_dyadic(1) and all(
            not r and t.denominator <= MAX_CYCLOTOMIC_ORDER for t, r in angles.values()
        )
        self._angles, self._plans = angles, dict[Action, Plan]()

    @classmethod
    def of(cls, actions: Iterable[Action]) -> Lattice | None:
        """None if some angle is of another form."""
        angles = {angle: _split(angle) for angle in {angle for action in actions for angle in action.angles}}
        return None if None in angles.values() else cls(angles)

    def plan(self, action: Action, gate: Gate) -> Plan:
        """The gate's entries, by the key of their phase."""
        if action not in self._plans:
            plan = []
            for (eighths, *halves), part in gate.waves.items():
                a, b = eighths * self.order // 4, 0
                for n, angle in zip(halves, action.angles, strict=True):
                    t, r = self._angles[angle]
                    a += n * t.numerator * (self.order // 2 // t.denominator)
                    b += n * r.numerator * (self.steps // 2 // r.denominator)
                sign = -1 if a // self.order % 2 else 1
                entries = [
                    (i, j, sign * c) for i, row in enumerate(part.tolist()) for j, c in enumerate(row) if c
                ]
                plan.append((2 * self.order * b + a % self.order, entries))
            self._plans[action] = plan
        return self._plans[action]

    def angle(self, key: int) -> tuple[sp.Rational, sp.Rational]:
        """t and r."""
        b, a = divmod(key, 2 * self.order)
        return sp.Rational(a, self.order), sp.Rational(b, self.steps)

    def is_dyadic(self, key: int) -> bool:
        """Whether the denominator of t is a power of 2."""
        return key % (self.order // (self.order & -self.order)) == 0

    def phase(self, key: int) -> complex:
        """In floating point."""
        b, a = divmod(key, 2 * self.order)
        r = b / self.steps if abs(b) < 100 * self.steps else reduced_angle(sp.Rational(b, self.steps))
        return cmath.exp(1j * (math.pi * (a / self.order) + r))

    def cosines(self, first: int, others: Sequence[int]) -> Iterator[tuple[int, int]]:
        """The cosine of each difference, as a sign or zero times that of a key with r > 0 or t < 1/2."""
        order = self.order
        b0, a0 = divmod(first, 2 * order)
        for key in others:
            b, a = divmod(key, 2 * order)
            b, a = (b - b0, a - a0) if (b, a) >= (b0, a0) else (b0 - b, a0 - a)
            if b:
                yield 2 * order * b + a % order, -1 if a < 0 else 1
            else:
                yield min(a, order - a), (2 * a < order) - (2 * a > order)


def _kind(roots: int) -> tuple[Any, int]:
    return integers((roots + 1) // 2)


@dataclass(frozen=True, eq=False)
class Phases:
    """The sum of phase(keys[k]) * layers[k], over √2 ** roots."""

    lattice: Lattice
    shape: tuple[int, ...]
    keys: list[int]
    layers: Array
    roots: int = 0

    @classmethod
    def ground(cls, lattice: Lattice, qubits: int) -> Phases:
        """|0...0>."""
        layers = np.zeros((1, 2**qubits), np.int8)
        layers[0, 0] = 1
        return cls(lattice, (2,) * qubits, [0], layers)

    def __bool__(self) -> bool:
        return bool(self.keys)

    @property
    def size(self) -> int:
        """How many bytes it takes."""
        return self.layers.size * _kind(self.roots)[1]

    @functools.cached_property
    def content(self) -> Hashable | None:
        """A key that is equal for equal arrays; None if the integers are not machine words."""
        return (found := digest(self.layers)) and (tuple(self.keys), self.roots, found)

    def _halvings(self) -> int:
        """How often all the integers can be halved."""
        common = int(np.bitwise_or.reduce(self.layers, axis=None))
        return (common & -common).bit_length() - 1

    def act(self, action: Action, axes: tuple[int, ...], room: float) -> Phases:
        """A gate or a projector, applied to some axes."""
        gate, order = action.gate, self.lattice.order
        assert gate is not None
        plan, places = self.lattice.plan(action, gate), dict[int, int]()
        moves = {}
        for shift in sorted({shift for shift, _ in plan}, key=abs):
            turns = [(key + shift) // order & 1 for key in self.keys]
            shifted = (key + shift - turn * order for key, turn in zip(self.keys, turns, strict=True))
            moves[shift] = (
                [places.setdefault(key, len(places)) for key in shifted],
                [1 - 2 * turn for turn in turns],
            )
        grows = _kind(self.roots + gate.roots) != _kind(self.roots)
        halvings = self._halvings() if grows else 0
        roots = self.roots - 2 * halvings + gate.roots
        kind, width = _kind(roots)
        require(2 ** len(self.shape) * width * (len(places) + len(self.keys) * (2 if grows else 1)), room)
        merged, slices = parts(axes, self.shape)
        source = (self.layers >> halvings if halvings else self.layers).astype(kind, copy=False)
        source, out = source.reshape(-1, *merged), np.zeros((len(places), *merged), kind)
        for shift, entries in plan:
            rows, signs = moves[shift]
            is_plain = rows == list(range(len(rows))) and -1 not in signs
            weights = None if is_plain else np.array(signs, kind).reshape(-1, *[1] * (len(axes) + 1))
            for i, j, c in entries:
                checkpoint()
                part = source[:, *slices[j]]
                if weights is not None:
                    out[rows, *slices[i]] += part * (weights * c)
                else:
                    target = out[: len(rows), *slices[i]]
                    (np.subtract if c == -1 else np.add)(
                        target, part if abs(c) == 1 else part * c, out=target
                    )
        keys, out = list(places), out.reshape(len(places), -1)
        if (len(plan) > 1 or action.is_projector or gate.roots) and not (used := any_along(out, 1)).all():
            kept = np.flatnonzero(used).tolist()
            require(out.size * width * (1 + len(kept) / len(keys)), room)
            keys, out = [keys[k] for k in kept], out[kept]
        if len(keys) > MAX_PHASES:
            raise TooManyTerms
        return Phases(self.lattice, self.shape, keys, out, roots)

    def to_floats(self, room: float) -> Floats:
        """The same in floating point."""
        require(32 * 2 ** len(self.shape), room)
        dropped = max(0, self.roots // 2 - 100)
        total = np.zeros(self.layers.shape[1], complex)
        for key, layer in zip(self.keys, self.layers, strict=True):
            checkpoint()
            layer = (layer >> dropped).astype(float) if layer.dtype == object else layer
            total += layer * (self.lattice.phase(key) * 2 ** (dropped - self.roots / 2))
        return Floats(total.reshape(self.shape))

    def squares(self, axes: list[int], room: float, most: int) -> tuple[list[int], list[int], Array]:
        """The values of some qubits that occur; the keys of cosines; and their integers, by value and cosine.

        The probabilities are these sums over 2 ** roots. With more than `most` values, the rest is empty.
        """
        count, (kind, width) = len(self.keys), integers(max(self.roots + 1, 60))
        require(self.size + 2 ** len(axes), room)
        moved = np.moveaxis(
            self.layers.reshape(count, *self.shape), [k + 1 for k in axes], range(1, len(axes) + 1)
        )
        moved = moved.reshape(count, 2 ** len(axes), -1)
        if np.count_nonzero(occurs := any_along(moved, (0, 2))) > most:
            return [0] * (most + 1), [], None
        require(self.size * (1 + occurs.mean()), room)
        moved = moved[:, occurs]
        pairs = [list(self.lattice.cosines(key, self.keys[a:])) for a, key in enumerate(self.keys)]
        places = {key: k for k, key in enumerate(sorted({key for row in pairs for key, _ in row}))}
        require(self.size + width * moved.shape[1] * (len(places) + 2 * count), room)
        if count * moved.size > 2 * MAX_PRODUCTS:
            raise TooManyTerms
        if kind.hasobject:
            require(self.size + 2 * width * moved.size, room)
            moved = moved.astype(object)
        totals = np.zeros((len(places), moved.shape[1]), kind)
        for a, row in enumerate(pairs):
            checkpoint()
            weights = np.array([sign * (2 if b else 1) for b, (_, sign) in enumerate(row)], kind)
            products = np.einsum("or,bor->bo", moved[a], moved[a:], dtype=kind)
            np.add.at(totals, [places[key] for key, _ in row], products * weights[:, None])
        return np.flatnonzero(occurs).tolist(), list(places), totals.T
