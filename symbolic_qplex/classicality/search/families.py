"""Families of frames as smooth functions of real parameters, for the search.

`rows` gives a matrix N whose row k holds effect k in the coordinates, up to a factor per row. A
generator G has the matrix N G N^-1 there, up to a similarity that changes no sign.
"""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from typing import Any

import mpmath
import numpy as np
import scipy
import sympy as sp

from ...exact.algebra.matrices import linalg, to_floats
from ...exact.algebra.matrices.matrix import Matrix, stack, total
from ...exact.numerics import balls
from ...frames import catalogue
from ...frames.frame import Frame
from ...frames.internal import exact_effects
from ...frames.operators import orthogonal_basis, projector
from .. import witnesses
from ..drive_and_noise import rows_of
from . import seeds
from .optimise import Array, inverse


class Constant:
    """An exact real matrix, as floats or as mpmath numbers, whichever it is multiplied with."""

    def __init__(self, matrix: Matrix, shape: tuple[int, ...] | None = None) -> None:
        self.matrix, self.shape = matrix, shape or matrix.shape
        self.floats = to_floats.to_array(matrix).real.reshape(self.shape)
        self._precise: dict[int, Array] = {}

    def like(self, x: Array) -> Array:
        """The constant in the number type of `x`."""
        if x.dtype != object:
            return self.floats
        if (digits := mpmath.mp.dps) not in self._precise:
            entries = balls.converge(lambda: self.matrix.ball().entries(), digits)
            self._precise[digits] = np.array(entries, dtype=object).reshape(self.shape)
        return self._precise[digits]


@functools.cache
def _forms(dim: int) -> Constant:
    """Quadratic forms in a ket's real parts that give its projector's row."""
    forms = [
        linalg.embedded(operator / (operator @ operator).trace()).reshape(1)
        for operator in orthogonal_basis(dim)
    ]
    return Constant(stack(forms).transpose())


def _projector_rows(kets: Array) -> Array:
    outer = (kets[..., :, None] * kets[..., None, :]).reshape(*kets.shape[:-1], -1)
    rows = outer @ _forms(dim := kets.shape[-1] // 2).like(kets)
    return rows / (dim * rows[..., :1])


def rationals(x: Array, places: int) -> Any:
    """The numbers rounded to decimal places, as nested lists."""
    return np.vectorize(lambda v: sp.Rational(int(mpmath.nint(v * 10**places)), 10**places), otypes=[object])(
        x
    ).tolist()


def _flat(kets: Array) -> Array:
    return np.hstack([kets.real, kets.imag]).ravel()


def _leading_kets(frame: Frame) -> Array:
    """The leading eigenvector of each effect."""
    return np.linalg.eigh([to_floats.to_array(effect) for effect in exact_effects(frame)])[1][..., -1]


class Family(ABC):
    """A parametrised family in one dimension."""

    size: int

    def __init__(self, dim: int) -> None:
        self.dim = dim

    def random(self, rng: np.random.Generator) -> Array:
        """A starting point."""
        return rng.normal(size=self.size)

    def seeded(self, generator: Array, rng: np.random.Generator) -> Array | None:
        """For a qubit, a starting point that suits a generator."""
        return None

    def of_vectors(self, vectors: Array) -> Array:
        """The parameters of a qubit's frame of rank one, from its Bloch vectors."""
        raise TypeError("the family has effects of higher rank")

    @abstractmethod
    def rows(self, x: Array) -> Array:
        """N, for parameters along the last axis."""

    @abstractmethod
    def exact(self, x: Array, places: int, generator: Matrix) -> list[Matrix]:
        """Exact effects near those of the parameters, in which `generator` has nearly the same matrix."""

    def parameters(self, frame: Frame) -> Array | None:
        """The parameters of a frame from a smaller family."""
        return None


class Symmetric(Family):
    """The catalogue's SIC, turned by the Cayley transform of a traceless Hermitian operator.

    The Cayley transform (1 - i H) / (1 + i H) is rational in H, so rounded parameters give an exact unitary.
    """

    def __init__(self, dim: int) -> None:
        super().__init__(dim)
        self.size, self.effects = dim * dim - 1, exact_effects(catalogue.sic(dim))
        self.turns = Constant(
            stack([linalg.embedded(operator * sp.I).reshape(1) for operator in orthogonal_basis(dim)[1:]])
        )
        columns = (linalg.embedded(effect).transpose().extract([min(effect.rows)]) for effect in self.effects)
        self.kets = Constant(stack(list(columns)))

    def rows(self, x: Array) -> Array:
        one = np.eye(2 * self.dim)
        skew = (x @ self.turns.like(x)).reshape(*x.shape[:-1], *one.shape)
        return _projector_rows(self.kets.like(x) @ ((one - skew) @ inverse(one + skew)).swapaxes(-1, -2))

    def seeded(self, generator: Array, rng: np.random.Generator) -> Array | None:
        vectors = seeds.pyramid(generator, rng)
        return None if vectors is None else self.of_vectors(vectors)

    def of_vectors(self, vectors: Array) -> Array:
        own = 2 * self.rows(np.zeros(3))[:, 1:]
        vectors = (
            vectors if np.linalg.det(vectors[:3]) * np.linalg.det(own[:3]) > 0 else vectors[[1, 0, 2, 3]]
        )
        turn = scipy.spatial.transform.Rotation.align_vectors(vectors, own)[0].as_rotvec()
        return turn * np.tan(np.linalg.norm(turn) / 4) / (np.linalg.norm(turn) + 1e-300)

    def exact(self, x: Array, places: int, generator: Matrix) -> list[Matrix]:
        one = Matrix.identity(self.dim)
        skew = total(
            [
                operator * (sp.I * c)
                for operator, c in zip(orthogonal_basis(self.dim)[1:], rationals(x, places), strict=True)
            ]
        )
        denominator = linalg.inverse(one + skew)
        assert denominator is not None
        unitary = (one - skew) @ denominator
        return [unitary @ effect @ unitary.adjoint() for effect in self.effects]


class RankOne(Family):
    """Frames of rank one. The parameters are d² kets, each with its real parts before its imaginary parts."""

    def __init__(self, dim: int) -> None:
        super().__init__(dim)
        self.size = 2 * dim**3

    @staticmethod
    def kets_of(rows: Array) -> Array:
        """For a qubit, the parameters of effects of rank one, at the precision of their rows."""
        kets = [[w + c, a, 0, b] if c > 0 else [a, w - c, -b, 0] for w, a, b, c in rows]
        return np.array(kets, dtype=object).ravel()

    def _kets(self, x: Array) -> Array:
        return x.reshape(*x.shape[:-1], self.dim**2, 2 * self.dim)

    def rows(self, x: Array) -> Array:
        return _projector_rows(self._kets(x))

    def seeded(self, generator: Array, rng: np.random.Generator) -> Array | None:
        vectors = (seeds.square if rng.random() < 0.8 else seeds.pyramid)(generator, rng)
        return None if vectors is None else self.of_vectors(vectors)

    def of_vectors(self, vectors: Array) -> Array:
        polar, azimuth = (
            np.arccos(np.clip(vectors[:, 2], -1, 1)) / 2,
            np.arctan2(vectors[:, 1], vectors[:, 0]),
        )
        return _flat(np.stack([np.cos(polar), np.exp(1j * azimuth) * np.sin(polar)], axis=1))

    def exact(self, x: Array, places: int, generator: Matrix) -> list[Matrix]:
        kets = (rationals(ket / max(map(abs, ket)), places) for ket in self._kets(x))
        projectors = [
            projector(Matrix.of([[a + sp.I * b] for a, b in zip(k[: self.dim], k[self.dim :], strict=True)]))
            for k in kets
        ]
        return witnesses.completed(projectors)

    def parameters(self, frame: Frame) -> Array | None:
        return _flat(_leading_kets(frame))

    def near_sic(self, rng: np.random.Generator) -> Array:
        """A start whose effects have positive weights, which most random kets lack."""
        turn = np.linalg.qr(rng.normal(size=(self.dim, self.dim, 2)) @ [1, 1j])[0]
        return _flat(_leading_kets(catalogue.sic(self.dim)) @ turn) + 0.15 * self.random(rng)


class General(Family):
    """Any rows that sum to the identity. They become positive when `witnesses.enlarged` is applied."""

    def __init__(self, dim: int) -> None:
        super().__init__(dim)
        self.size = dim**4 - dim**2

    def random(self, rng: np.random.Generator) -> Array:
        rows = rng.normal(size=(self.dim**2,) * 2) / self.dim**3
        rows -= rows.mean(axis=0)
        rows[:, 0] = 1 / self.dim**2
        return rows[:-1].ravel()

    def rows(self, x: Array) -> Array:
        first = x.reshape(*x.shape[:-1], self.dim**2 - 1, self.dim**2)
        return np.concatenate([first, np.eye(self.dim**2)[0] - first.sum(axis=-2, keepdims=True)], axis=-2)

    def exact(self, x: Array, places: int, generator: Matrix) -> list[Matrix]:
        rows = witnesses.enlarged(
            Matrix.of(rationals(self.rows(x), places + 20)), generator.rounded(), self.dim
        )
        return witnesses.rounded_effects(rows, self.dim, places)

    def parameters(self, frame: Frame) -> Array | None:
        return to_floats.to_array(rows_of(frame)).real[:-1].ravel()


def family_named(name: str, dim: int) -> Family:
    """The parametrisation of "sic", "pmic" or "mic"."""
    return Symmetric(dim) if name == "sic" else RankOne(dim) if name == "pmic" else General(dim)
