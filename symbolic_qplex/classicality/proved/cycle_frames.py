"""Frames in which a qubit generator is an extremal cycle, or such a cycle with a little resetting.

This is the constructive half of the theorem in docs/spectra.md. A rate matrix Q with the generator's spectrum
is written down. Two matrices with the same simple eigenvalues are similar, and the similarity is the quotient
of their Krylov matrices. Its rows are operators in which the generator has the matrix Q. `witnesses.enlarged`
makes them positive without changing Q.
"""

from __future__ import annotations

from typing import Any

import flint
import sympy as sp
from flint import arb, arb_mat, fmpq, fmpq_mat

from ...errors import QplexError
from ...exact.algebra.matrices import linalg
from ...exact.algebra.matrices.matrix import Matrix, stack
from ...exact.algebra.rings.scalar import Scalar
from ...exact.numerics import balls
from ...frames.frame import Frame
from .. import witnesses
from ..drive_and_noise import effects_of
from .qubit_spectra import BITS, Edges, coefficients

HALVINGS = 130
# Start vectors for Krylov matrices. They are arbitrary, so as to lie in no invariant subspace of a model.
SOURCE, IMAGE = ("1", "1/3", "2/7", "-3/5"), ("7/11", "3/11", "0", "1/11")


def _chain(rates: list[Any], short_cut: Any) -> list[list[Any]]:
    """A cycle through four states, whose third leads back to the first with some probability."""
    a, b, c, d = rates
    back = short_cut * c
    return [[-a, 0, back, d], [a, -b, 0, 0], [0, b, -c, 0], [0, 0, -back + c, -d]]


def cycle_weight(generator: Matrix) -> tuple[Scalar, Scalar]:
    """(g, q) where Tr L² = (Tr L)² / 4, so that I + L / g has the polynomial x⁴ - q x - (1 - q)."""
    rate = generator.trace() / -4
    shifted = generator / rate + Matrix.identity(4)
    return rate, (shifted @ shifted @ shifted).trace() / 3


def _intertwiner(rates: Matrix, generator: Matrix) -> Matrix:
    """Rows R that sum to the identity, with R G = Q R, for matrices with the same simple eigenvalues.

    R takes G**k @ SOURCE to Q**k @ IMAGE, for each k.
    """

    def krylov(matrix: Matrix, start: tuple[str, ...]) -> Matrix:
        columns = [Matrix.of([[*map(sp.Rational, start)]])]
        for _ in start[1:]:
            columns.append(columns[-1] @ matrix.transpose())
        return stack(columns).transpose()

    return krylov(rates, IMAGE) @ witnesses.inverted(krylov(generator, SOURCE))


def saturating_frame(generator: Matrix) -> Frame | None:
    """A frame for a generator that meets the trace inequality, if there is one with 0 <= q <= 1."""
    rate, q = cycle_weight(generator)
    if q.sign() not in (0, 1) or (q - 1).sign() not in (-1, 0):
        return None
    rates = Matrix.of(_chain([1] * 4, q))
    if not q - 1:  # the last state would be left out, so two triangles share an edge instead
        rates = Matrix.of([[-2, 0, 2, 2], [2, -2, 0, 0], [0, 1, -2, 0], [0, 1, 0, -2]]) / 2
    try:
        rows = witnesses.enlarged(_intertwiner(rates * rate, generator), generator, 2)
    except QplexError:
        return None
    return witnesses.frame_of(effects_of(rows, 2))


def _shifted(c: list[arb], shift: arb) -> list[arb]:
    """The coefficients once each decay rate is less by `shift`."""
    c1, c2, c3 = c
    return [c1 - 3 * shift, c2 - shift * (2 * c1 - 3 * shift), c3 - shift * (c2 - shift * (c1 - shift))]


def _extremal(c: list[arb]) -> list[list[Any]]:
    """A rate matrix with these `coefficients`, which lie on the edge of the region of possible spectra.

    There is one candidate for each part of that edge, and the one that fits best is taken.
    """
    c1, c2, c3 = c
    root = max(Edges.of(*c).trace.mid(), arb(0)).sqrt()
    fast, slow = (c1 + root) / 4, (c1 - root) / 4
    # A 3-cycle beside a state that is never left has c₃ = 0.
    spread = max((c1 * c1 - 3 * c2).mid(), arb(0)).sqrt()
    side = (c1 - spread) / 3
    options = [
        _chain([slow] * 3 + [c1 - 3 * slow], 0),
        _chain([fast] * 3 + [c1 - 3 * fast], 1),
        _chain([c1 / 4] * 4, min(max((4 - 64 * c3 / c1**3).mid(), arb(0)), arb(1))),
        _chain([side, side, c1 - 2 * side, arb(0)], 1),
    ]

    def error(rates: list[list[Any]]) -> arb:
        found = arb_mat(rates).charpoly().coeffs()
        shortfall = max(-arb(rates[i][j]).mid() for i in range(4) for j in range(4) if i != j)
        return (abs(found[2] - c2) / c1**2 + abs(found[1] - c3) / c1**3 + shortfall / c1).mid()

    return min(options, key=error)


def _rate_matrix(c: list[arb]) -> arb_mat:
    """A rate matrix with these `coefficients` and no zero rate.

    Resetting to the uniform distribution at the rate s adds s to every decay rate. Bisection finds the s
    whose removal takes the spectrum to the edge of the region, where `_extremal` applies.
    """
    low, high = arb(0), c[0] / 3
    for _ in range(HALVINGS):
        middle = ((low + high) / 2).mid()
        shifted = _shifted(c, middle)
        low, high = (
            (middle, high)
            if min(x.mid() for x in shifted) > 0 and Edges.of(*shifted).may_hold()
            else (low, middle)
        )
    reset = arb_mat([[fmpq(1, 4) - (i == j) for j in range(4)] for i in range(4)])
    return arb_mat(_extremal(_shifted(c, low))) + reset * low


def _krylov(matrix: arb_mat, start: tuple[str, ...]) -> arb_mat:
    columns = [arb_mat(4, 1, [*map(fmpq, start)])]
    for _ in start[1:]:
        columns.append(matrix * columns[-1])
    return arb_mat([column.entries() for column in columns]).transpose()


def _enlarged(rows: arb_mat, generator: arb_mat) -> list[list[arb]]:
    """As `witnesses.enlarged`, in balls."""
    inner = arb_mat([row[1:] for row in generator.tolist()[1:]])
    fixed = [arb(1), *(-inner.solve(arb_mat([row[:1] for row in generator.tolist()[1:]]))).entries()]
    weights = (rows * arb_mat(4, 1, fixed)).entries()
    reach = [
        weight - row[0] + sum((x * x for x in row[1:]), arb(0)).sqrt()
        for weight, row in zip(weights, rows.tolist(), strict=True)
    ]
    sharpness = min((weight / each / 2).mid() for weight, each in zip(weights, reach, strict=True))
    return [
        [sharpness * row[0] + (1 - sharpness) * weight, *(sharpness * x for x in row[1:])]
        for weight, row in zip(weights, rows.tolist(), strict=True)
    ]


def inner_frame(generator: Matrix) -> Frame | None:
    """A rational frame with no zero rate, if the eigenvalues are simple and strictly inside the region.

    That its rates are positive is proved in ball arithmetic.
    """
    with flint.ctx.workprec(BITS):
        matrix = generator.ball().real
        rates = _rate_matrix([each.ball().real for each in coefficients(generator)])
        try:
            rows = _enlarged(_krylov(rates, IMAGE) * _krylov(matrix, SOURCE).inv(), matrix)
        except ZeroDivisionError:
            return None
        if not all(x.is_finite() for row in rows for x in row):
            return None
        for places in range(12, 61, 6):
            kept = [
                [fmpq(balls.to_rational(x * 10**places).floor(), 10**places) for x in row] for row in rows[1:]
            ]
            exact = fmpq_mat([[int(j == 0) - sum(row[j] for row in kept) for j in range(4)], *kept])
            found = (arb_mat(exact) * matrix * arb_mat(exact.inv())).tolist() if exact.det() else None
            if found and all(found[i][j] > 0 for i in range(4) for j in range(4) if i != j):
                return witnesses.frame_of(effects_of(linalg.of_rationals(exact, Matrix.identity(1).ring), 2))
    return None


def square_frame(generator: Matrix) -> Frame | None:
    """A rank-one frame that a qubit generator permutes in a cycle, if it is unital and symmetric enough.

    Such an optimum can be isolated, with no classical frame nearby at any smaller tau.
    """
    rate, q = cycle_weight(generator)
    if q or generator.extract([1, 2, 3], [0]):
        return None
    one = Matrix.identity(3)
    step = (generator / rate).extract([1, 2, 3], [1, 2, 3]).transpose() + one
    (axis,), (start, _) = linalg.nullspace(step + one), linalg.nullspace(step @ step + one)

    def dot(a: Matrix, b: Matrix) -> Scalar:
        return (a.transpose() @ b)[0, 0]

    if dot(axis, start) or dot(axis, step @ start):
        return None
    excess, overlap = dot(start, start) - dot(step @ start, step @ start), dot(start, step @ start) * 2
    if excess:  # mix in the next vector, so that both have one length
        start = start + step @ start * ((overlap + sp.sqrt((overlap**2 + excess**2).expr)) / excess)
    up, side = (v * sp.Rational(k, 5) / sp.sqrt(dot(v, v).expr) for v, k in ((axis, 3), (start, 4)))
    vectors = [side + up, step @ side - up, up - side, -up - step @ side]
    return witnesses.frame_of(
        effects_of(stack([stack([Matrix.identity(1), v]).transpose() for v in vectors]) / 4, 2)
    )
