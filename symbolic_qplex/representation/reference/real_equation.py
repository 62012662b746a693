"""A master equation that depends on the time, set up for `stepping.py` from its own operators."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import acb, arb, arb_mat

from ...exact.solving.stepping import Entries, Equation
from .in_numbers import Columns, NumericalLiouvillian, Vector, applied


class Route:
    """The equation on some matrix units, in real coordinates: populations, and both parts of each coherence.

    A vector that is not Hermitian takes two real columns.
    """

    def __init__(self, liouvillian: NumericalLiouvillian, indices: Sequence[int], depth: int = 0) -> None:
        dim = liouvillian.dim
        self.indices = sorted({*indices, *(i % dim * dim + i // dim for i in indices)})
        place = {index: k for k, index in enumerate(self.indices)}
        self._forward: dict[int, Vector] = {}
        self.back: dict[int, Vector] = {}
        for index, k in place.items():
            if (m := place[twin := index % dim * dim + index // dim]) == k:
                self._forward[index], self.back[k] = {k: acb(1)}, {index: acb(1)}
            elif k < m:
                self._forward[index] = {k: acb(0.5), m: acb(0, -0.5)}
                self._forward[twin] = {k: acb(0.5), m: acb(0, 0.5)}
                self.back[k], self.back[m] = (
                    {index: acb(1), twin: acb(1)},
                    {index: acb(0, 1), twin: acb(0, -1)},
                )
        terms: dict[sp.Expr, Entries] = {}
        for j, operator in self.back.items():
            for index, weight in operator.items():
                for row, functions in liouvillian.column(index).items():
                    for i, share in self._forward.get(row, {}).items():
                        for function, value in functions.items():
                            entries = terms.setdefault(function, {})
                            entries[i, j] = entries.get((i, j), 0) + share * value * weight
        self.equation = Equation(liouvillian.numbers.setting, terms, len(place), depth)

    def real(self, vectors: Sequence[Vector]) -> arb_mat:
        """The real parts of the coordinates, and then the imaginary parts unless they all vanish."""
        images = [applied(lambda index: self._forward.get(index, {}), vector) for vector in vectors]
        is_real = all(x.imag.contains(0) for image in images for x in image.values())
        columns = arb_mat(len(self.indices), len(vectors) * (1 if is_real else 2))
        for j, image in enumerate(images):
            for i, x in image.items():
                columns[i, j] = _cleaned(x).real.mid()
                if not is_real:
                    columns[i, j + len(vectors)] = _cleaned(x).imag.mid()
        return columns

    def vectors(self, columns: arb_mat, count: int, left: Columns | None = None) -> list[Vector]:
        """The way back, for `count` vectors.

        A matrix `left` acts first on the basis, so that a real mean value comes out with no imaginary part at
        all.
        """
        basis = self.back
        if left is not None:
            images = {k: applied(left, operator) for k, operator in basis.items()}
            basis = {k: {i: _cleaned(x) for i, x in image.items()} for k, image in images.items()}

        rows = columns.transpose().tolist()
        imaginary = rows[count:] or [[arb(0)] * len(self.indices)] * count
        return [
            applied(
                basis.__getitem__,
                {k: acb(a, b) for k, (a, b) in enumerate(zip(*pair, strict=True))},
            )
            for pair in zip(rows[:count], imaginary, strict=True)
        ]


def _cleaned(value: acb) -> acb:
    return acb(*(arb(0) if part.contains(0) else part for part in (value.real, value.imag)))
