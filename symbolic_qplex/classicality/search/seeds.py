"""Starting frames for a qubit that are built on the generator's own eigenvectors.

Optima can be too narrow for random starts to hit. They lie near frames in which the generator is a cycle
through three or four states: a pyramid, or a nearly flat square, about the axis of rotation.
"""

from __future__ import annotations

import numpy as np

from .optimise import Array


def _modes(generator: Array) -> tuple[Array, Array] | None:
    """The left eigenvectors for the real eigenvalue and for a complex one; None if all are real.

    They are observables, as rows of coordinates: one decays without turning, and the other turns as it
    decays.
    """
    values, vectors = np.linalg.eig(generator[1:, 1:].T)
    order = np.argsort(values.imag)
    if values[order[2]].imag < 1e-9:
        return None
    shifts = generator[1:, 0] @ vectors / np.where(np.abs(values) > 1e-12, values, np.inf)
    rows = np.vstack([shifts, vectors])
    return rows[:, order[1]].real, rows[:, order[2]]


def real_mode(generator: Array) -> Array | None:
    """The unit vector along which the Bloch vector decays without turning, if the other two modes turn."""
    modes = _modes(generator)
    return None if modes is None else modes[0][1:] / np.linalg.norm(modes[0][1:])


def pyramid(generator: Array, rng: np.random.Generator) -> Array | None:
    """The Bloch vectors of a regular tetrahedron with a corner or a face towards the axis."""
    if (modes := _modes(generator)) is None:
        return None
    top = modes[0][1:] * rng.choice([-1, 1])
    first = np.cross(top, rng.normal(size=3))
    first /= np.linalg.norm(first)
    turns = 2 * np.pi * np.arange(3)[:, None] / 3
    return np.vstack(
        [top, np.sqrt(8) / 3 * (np.cos(turns) * first + np.sin(turns) * np.cross(top, first)) - top / 3]
    )


def square(generator: Array, rng: np.random.Generator) -> Array | None:
    """Unit Bloch vectors of four effects that the generator nearly permutes in a cycle."""
    if (modes := _modes(generator)) is None:
        return None
    k, height = np.arange(4)[:, None], 10 ** rng.uniform(-3, -0.3)
    turning = (np.exp(2j * np.pi * rng.random()) * 1j**k * modes[1]).real
    rows = turning / np.linalg.norm(turning[:, 1:], axis=1).mean() + height * (-1) ** k * modes[0]
    return rows[:, 1:] / np.linalg.norm(rows[:, 1:], axis=1, keepdims=True)


def _off_axis(drive: Array, noise: Array) -> tuple[float, Array]:
    """The sine of the angle between the drive and the noise's axis of symmetry, and a drive that widens it.

    The sine is 1 if the noise has no single such axis. The drive has the norm 1.
    """
    turns = np.zeros((3, 4, 4))
    turns[:, 1:, 1:] = np.cross(np.eye(3)[:, None, :], np.eye(3)[None, :, :]) / np.sqrt(2)
    axis, size = np.tensordot(turns, drive, 2), np.linalg.norm(drive)
    vectors, strengths, _ = np.linalg.svd((turns @ noise - noise @ turns).reshape(3, 16), full_matrices=False)
    across = axis - vectors[:, 2] * (vectors[:, 2] @ axis)
    angle = float(np.linalg.norm(across) / size)
    direction = np.tensordot(across / np.linalg.norm(across) if angle > 1e-12 else vectors[:, 0], turns, 1)
    return 1.0 if strengths[0] < 1e-9 or strengths[2] > 0.1 * strengths[0] else angle, direction


def angle_to_axis(drive: Array, noise: Array) -> float:
    """The angle between the drive and the noise's axis of symmetry, to first order."""
    return _off_axis(drive, noise)[0]


def tilts(drive: Array, noise: Array) -> list[Array]:
    """Ever smaller extra drives, if the drive is close to an axis of symmetry of the noise.

    Near such an axis the classical frames form thin slivers. Tilting the drive widens them, and the optimum
    can then be followed back.
    """
    angle, direction = _off_axis(drive, noise)
    if angle > 0.2:
        return []
    last = max(angle, 2e-3)
    angles = np.geomspace(0.35, last, 2 + int(np.log(0.35 / last) / 0.22))[:-1]
    return [np.linalg.norm(drive) * (total - angle) * direction for total in angles]
