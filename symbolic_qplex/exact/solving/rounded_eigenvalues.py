"""Eigenvalues of a matrix of floats, where some differ only because of rounding.

The matrix is taken at its exact binary value, and each eigenvalue is found to many digits. First-order
perturbation theory then estimates how far it moves under some changes of the size of the rounding errors.
That says which eigenvalues are the same, and which are 0. The shifts are read off the characteristic
polynomial, so they need no eigenvectors, and exist for a defective matrix too. They are estimates, not
bounds.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import flint
from flint import acb, acb_poly, arb, arb_mat, fmpq, fmpq_mat

from ...budget import OutOfReach, checkpoint
from ...errors import QplexError
from ..algebra.matrices import linalg
from ..algebra.matrices.matrix import Matrix
from ..deciding.tolerance import magnitude
from ..numerics import balls

BITS = 400
STEP = fmpq(1, 2**60)  # a perturbation is scaled by this, so that only its first order counts
# The range of an eigenvalue's error, relative to the largest entry. The cap is for nearly defective matrices,
# whose eigenvalues move by a root of the perturbation, which is far less than the first order says.
LEAST, MOST = 2.0**-110, 2.0**-20
GAP = 1e3  # the least ratio of the other eigenvalues to those that count as 0


@dataclass
class Eigenvalue:
    """An eigenvalue of multiplicity `count`. `error` holds the errors of its real and its imaginary part."""

    value: complex
    count: int
    error: complex

    @property
    def snapped(self) -> complex:
        """The value, without a part that is within its error."""
        parts = (self.value.real, self.error.real), (self.value.imag, self.error.imag)
        return complex(*(part if abs(part) > error else 0.0 for part, error in parts))


def _rationals(matrix: Matrix) -> fmpq_mat:
    found = linalg.as_rationals(matrix)
    return linalg.as_rationals(matrix.rounded()) if found is None else found


def _mean_shift(polynomial: Any, change: Any, root: acb, count: int) -> complex:
    """The first-order shift of the mean of `count` equal roots, when `change` is added to the polynomial.

    It is minus the residue of change / polynomial at the root, over `count`.
    """
    above, below = (
        [*acb_poly(p.coeffs())(acb_poly([root, 1])).coeffs(), *[acb(0)] * count] for p in (change, polynomial)
    )
    series: list[acb] = []
    for k in range(count):
        series.append((above[k] - sum(series[j] * below[count + k - j] for j in range(k))) / below[count])
    return complex(-series[-1] / count / STEP)


def _of_block(block: Matrix, changes: Sequence[Matrix], most_real: float) -> Iterator[Eigenvalue]:
    if block.shape[0] > linalg.MAX_RATIONAL_SIZE:
        raise OutOfReach(
            f"{block.shape[0]} coupled entries hold floats whose rounding may matter",
            "Give the numbers exactly, as rationals.",
        )
    rational, size, moved = _rationals(block), magnitude(block), []
    polynomial = rational.charpoly()
    for change in changes:
        checkpoint()
        moved.append((rational + _rationals(change) * STEP).charpoly() - polynomial)
    with flint.ctx.workprec(BITS + 20 * block.shape[0]):
        for root, count in polynomial.complex_roots():
            shifts = [_mean_shift(polynomial, change, root, count) for change in moved]
            real, imaginary = (
                min(sum(abs(getattr(shift, part)) for shift in shifts), MOST * size)
                for part in ("real", "imag")
            )
            yield Eigenvalue(
                complex(root), count, complex(min(real, most_real), imaginary) + LEAST * size * (1 + 1j)
            )


def eigenvalues(matrix: Matrix, changes: Sequence[Matrix], most_real: float) -> list[Eigenvalue]:
    """The eigenvalues of a real matrix, with the errors that the perturbations `changes` would cause.

    The error of a real part is capped at `most_real`.
    """
    return [
        eigenvalue
        for indices in linalg.triangular_blocks(matrix)
        for eigenvalue in _of_block(
            matrix.extract(indices, indices), [c.extract(indices, indices) for c in changes], most_real
        )
    ]


def clustered(found: Sequence[Eigenvalue]) -> dict[complex, int]:
    """The eigenvalues with their multiplicities, those within each other's errors taken as one."""
    groups: list[list[Eigenvalue]] = []
    for new in found:
        gaps = [[(new.snapped - old.snapped, new.error + old.error) for old in group] for group in groups]
        near = [any(abs(g.real) <= e.real and abs(g.imag) <= e.imag for g, e in pairs) for pairs in gaps]
        merged = [old for group, is_near in zip(groups, near, strict=True) if is_near for old in group]
        groups = [group for group, is_near in zip(groups, near, strict=True) if not is_near] + [
            [*merged, new]
        ]
    result: dict[complex, int] = {}
    for group in groups:
        count = sum(each.count for each in group)
        mean = group[0].value + sum((each.value - group[0].value) * each.count for each in group) / count
        error = complex(max(each.error.real for each in group), max(each.error.imag for each in group))
        value = Eigenvalue(mean, count, error).snapped
        result[value] = result.get(value, 0) + count
    return result


def projector_at_zero(matrix: Matrix, found: Sequence[Eigenvalue]) -> Matrix:
    """The projector onto the eigenvalues that are 0 to within their errors, along the others.

    For a shift s between the two groups, s (s - A)^-1 is near that projector. The iteration P -> 3 P² - 2 P³
    (McWeeny's purification) converges to it.
    """
    noise = max(abs(each.value) for each in found if not each.snapped)
    least = min((abs(each.value) for each in found if each.snapped), default=None)
    if least is None:
        return Matrix.identity(matrix.shape[0])
    if least < GAP * noise:
        raise QplexError(
            f"a rate of {least:.3g} cannot be told from the rounding errors of the floats. Give the "
            f"numbers exactly."
        )
    with flint.ctx.workprec(BITS):
        shift, size = arb(least / GAP**0.5), matrix.shape[0]
        shifted = arb_mat(_rationals(Matrix.identity(size))) * shift - arb_mat(_rationals(matrix))
        projector = (shifted.inv() * shift).mid()
        for _ in range(7):  # each step squares the distance of an eigenvalue from 0 or 1
            square = projector * projector
            projector = (square * 3 - square * projector * 2).mid()
        entries = [balls.to_rational(x) if abs(x) > LEAST else 0 for x in projector.entries()]
    return linalg.of_rationals(fmpq_mat(size, size, entries), matrix.ring).rounded()
