"""Generators that came as floats, without what can only be rounding error.

A frequency may be fifteen orders of magnitude above a rate, so no one tolerance fits. A generator is taken
apart into its Hamiltonian, its Kossakowski matrix and a rest that breaks the trace or Hermiticity.
Each number is judged against the entries that it came from. Rates that are exactly positive, as those of
`Generator.from_gksl` are, stay untouched.
"""

from __future__ import annotations

import random
from typing import Any, NamedTuple

import sympy as sp

from ...exact.algebra.matrices import linalg, to_floats
from ...exact.algebra.matrices.matrix import Matrix, total
from ...exact.deciding import positivity
from ...exact.deciding.tolerance import Tolerance, beyond, magnitude, moduli
from ...exact.numerics import floats
from ...exact.solving import rounded_eigenvalues
from ..maps import superoperators
from ..maps.liouvillian import MAX_DENSE_DIM, Jump, Lindbladian, Liouvillian


class Parts(NamedTuple):
    """A generator is `assembled(hamiltonian, kossakowski) + rest`. A rate may be off by `floor`."""

    hamiltonian: Matrix
    kossakowski: Matrix
    rest: Matrix
    floor: float

    @property
    def whole(self) -> Matrix:
        """The generator."""
        return superoperators.assembled(self.hamiltonian, self.kossakowski) + self.rest


def denoised(generator: Matrix, is_mixed: bool, beside: Matrix | None = None) -> Parts:
    """The parts of a generator, each without its rounding errors.

    `is_mixed` says that the entries went through a change of basis, such as to a frame, so that each may have
    the error of the largest. `beside` is a further matrix whose rounding errors the generator has inherited.
    """
    hamiltonian = superoperators.hamiltonian_of(generator)
    kossakowski = positivity.hermitian_part(superoperators.dissipative_choi(generator))
    rest = generator - superoperators.assembled(hamiltonian, kossakowski)
    choi, everything = superoperators.to_choi(generator), Tolerance((generator, beside or generator))
    is_mixed = is_mixed or bool(beyond(choi - choi.adjoint(), moduli(choi)))
    floor = floats.ROUNDING * max(map(magnitude, everything.references)) if is_mixed else 0.0
    rest = Tolerance((kossakowski,)).cleaned(
        everything.cleaned(rest, for_signs=True, negatives=False, by_parts=not is_mixed)
    )
    complement = moduli(superoperators.off_entangled(hamiltonian.shape[0]))
    errors = complement @ moduli(choi) @ complement
    kept = [Matrix.zeros(*kossakowski.shape)]
    for indices in linalg.blocks(kossakowski):
        block, error = (matrix.extract(indices, indices) for matrix in (kossakowski, errors))
        if is_mixed or block.free_symbols or not positivity.decide_numbers(block):
            if (quiet := beyond(block, error)).rounded() - block.rounded():
                block = quiet
            if is_mixed:
                block = everything.cleaned(block, for_signs=True, negatives=False)
            block = total([_clipped(block, error, inner, floor) for inner in linalg.blocks(block)])
        kept.append(block.placed(kossakowski.shape, indices, indices))
    return Parts(hamiltonian, total(kept), rest, floor)


def _clipped(kossakowski: Matrix, errors: Matrix, indices: list[int], floor: float) -> Matrix:
    """One block of the rates, without the eigenvalues that are within their errors."""
    block, error = (matrix.extract(indices, indices) for matrix in (kossakowski, errors))
    if len(indices) > 1 and not block.free_symbols:
        import numpy as np

        weights, vectors = np.linalg.eigh(to_floats.to_array(block))
        sizes = (
            0 * weights
            if error.free_symbols
            else np.diag(abs(vectors.T) @ abs(to_floats.to_array(error)) @ abs(vectors))
        )
        noise = floor + floats.ROUNDING * (sizes + abs(weights).max())
        is_noise = (weights <= noise) & (-weights <= noise + floats.TOLERANCE * abs(weights).max())
        if is_noise.any():
            basis = to_floats.from_array(vectors[:, ~is_noise])
            count = basis.shape[1]
            kept = {(k, k): sp.Rational(weight) for k, weight in enumerate(weights[~is_noise])}
            block = basis @ Matrix.from_entries((count, count), kept) @ basis.adjoint()
    return block.placed(kossakowski.shape, indices, indices)


def added(first: Liouvillian, second: Liouvillian) -> Liouvillian:
    """The sum of two generators, without what is left where floats cancel."""
    whole = first.plus(second)
    if isinstance(first, Lindbladian) and isinstance(second, Lindbladian) and whole.is_manifestly_physical:
        errors = moduli(first.hamiltonian) + moduli(second.hamiltonian)
        energy = first.hamiltonian + second.hamiltonian
        kept = beyond(energy, errors)
        return (
            Lindbladian(kept, first.jumps + second.jumps, whole.timing)
            if kept.rounded() - energy.rounded()
            else whole
        )
    if whole.dim <= MAX_DENSE_DIM:
        kept = beyond(whole.matrix, moduli(first.matrix) + moduli(second.matrix))
        return (
            Liouvillian(kept, whole.timing, whole.floor) if kept.rounded() - whole.matrix.rounded() else whole
        )
    return whole


class Uncertainty(NamedTuple):
    """The errors of a generator of floats: the rounding of its operators, and `floor` in each rate."""

    floor: float = 0.0

    def eigenvalues(self, generator: Liouvillian, indices: list[int]) -> list[rounded_eigenvalues.Eigenvalue]:
        """The eigenvalues on a closed set of matrix units, with their errors."""
        changes = [self._change(generator, random.Random(seed)) for seed in range(3)]
        real = [each.action.in_real_coordinates(indices)[1] for each in (generator, *changes)]
        if isinstance(generator, Lindbladian):
            loss = generator.drifts[0] + generator.drifts[1]
        else:
            loss = generator.matrix - superoperators.hamiltonian_part(generator.matrix)
        return rounded_eigenvalues.eigenvalues(real[0], real[1:], 1e-5 * magnitude(loss) + 4 * self.floor)

    def _change(self, generator: Liouvillian, rng: random.Random) -> Liouvillian:
        """A random perturbation of the size of those errors, which itself has the form of a generator."""
        if isinstance(generator, Lindbladian):
            jumps = []
            for rate, left, right in generator.jumps:
                change = _shaken(left, rng, _relative(left))
                jumps += [
                    Jump(rate, change, right),
                    Jump(sp.conjugate(rate), right.adjoint(), change.adjoint()),
                ]
            return Lindbladian(_shaken_levels(generator.hamiltonian, rng, 0.0), jumps)
        kossakowski = superoperators.dissipative_choi(generator.matrix)
        energies = _shaken_levels(superoperators.hamiltonian_of(generator.matrix), rng, self.floor / 8)
        change = positivity.hermitian_part(_shaken(kossakowski, rng, _relative(kossakowski) + self.floor / 8))
        return Liouvillian(superoperators.assembled(energies, change))


def _relative(matrix: Matrix) -> Any:
    return floats.ROUNDING / 4 * abs(to_floats.to_array(matrix))


def _shaken(matrix: Matrix, rng: random.Random, sizes: Any) -> Matrix:
    """A random matrix with entries of about these sizes. Equal diagonal entries get equal changes."""
    import numpy as np

    def draw() -> float:
        return rng.choice((-1, 1)) * rng.randrange(128, 256) / 256

    array, change, shared = (
        to_floats.to_array(matrix),
        np.zeros(matrix.shape, complex),
        dict[complex, float](),
    )
    for i, j in zip(*np.nonzero(sizes), strict=True):
        unit = (
            shared.setdefault(array[i, j], draw())
            if i == j
            else draw() + 1j * draw() * bool(array.imag.any())
        )
        change[i, j] = unit * 2.0 ** np.frexp(sizes[i, j])[1] / 2
    return to_floats.from_array(change)


def _shaken_levels(hamiltonian: Matrix, rng: random.Random, floor: float) -> Matrix:
    """A random Hermitian matrix of the size of a Hamiltonian's rounding errors.

    Each entry is uncertain in its last bit, which is all for energies that were typed in. Couplings may come
    from a change of basis, so each non-zero entry also gets the rounding error of the largest coupling. If
    some couplings are themselves mere rounding noise, there was such a change, and the largest entry counts
    instead.
    """
    import numpy as np

    array = to_floats.to_array(hamiltonian)
    sizes = abs(array)
    couplings = sizes - np.diag(np.diag(sizes))
    tiny = array[(couplings > 0) & (couplings < 2.0**-51 * sizes.max())]
    is_noisy = not all(floats.is_short_decimal(x.real) and floats.is_short_decimal(x.imag) for x in tiny)
    turned = floats.ROUNDING / 4 * (sizes if is_noisy else couplings).max()
    errors = 2.0**-52 * sizes + turned * (sizes > 0) + floor
    return positivity.hermitian_part(_shaken(hamiltonian, rng, errors))
