"""A generator H + D / tau in real coordinates, the first of which is the trace."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from ..errors import QplexError, brief, suggestion
from ..exact.algebra.expressions.symbols import by_name
from ..exact.algebra.matrices.matrix import Matrix, product
from ..exact.deciding.tolerance import Tolerance
from ..frames.frame import Frame
from ..frames.internal import exact_effects
from ..frames.operators import coordinates, functionals, operators_of
from ..representation.generator import Generator
from ..representation.internal import build, stored

FAMILIES = ("sic", "pmic", "mic")
MAX_DIM = 4
MAX_DIGITS = 1000


def require_family(family: Any) -> str:
    """The name of a family of frames: SICs, rank-one MICs, or all MICs."""
    if family not in FAMILIES:
        raise QplexError(f"family should be 'sic', 'pmic' (rank one) or 'mic', but is {brief(repr(family))}.")
    return str(family)


def require_settings(digits: Any, seed: Any) -> None:
    """Refuse bad values for the two options that every search has."""
    if not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
        raise QplexError(f"digits should be an integer from 1 to {MAX_DIGITS}, but is {brief(repr(digits))}.")
    if not isinstance(seed, int) or seed < 0:
        raise QplexError(f"seed should be a non-negative integer, but is {brief(repr(seed))}.")


def require_generator(generator: Any) -> Generator:
    """The value, which must be a generator."""
    if not isinstance(generator, Generator):
        raise QplexError(f"generator should be a Generator, but is {brief(repr(generator))}.")
    return generator


def effects_of(rows: Matrix, dim: int) -> list[Matrix]:
    """The effects whose probabilities are rows @ coordinates."""
    return operators_of(rows @ coordinates(dim)[0], dim)


def rows_of(frame: Frame) -> Matrix:
    """The inverse of `effects_of`."""
    return functionals(exact_effects(frame)) @ coordinates(frame.dim)[1]


def in_coordinates(generator: Generator) -> Matrix:
    """The generator's matrix. Floats count as their binary values, made to keep the trace exactly."""
    if generator.frame.dim > MAX_DIM:
        raise QplexError(
            f"the search over frames reaches dimension {MAX_DIM}, but the "
            f"generator has {generator.frame.dim}."
        )
    if (clock := stored(generator).as_given.clock) in generator.free_symbols:
        raise QplexError(
            f"the search over frames needs a generator that is constant in time, but it depends on {clock}."
        )
    forward, back = coordinates(generator.frame.dim)
    matrix = product(forward, stored(generator).dense(), back)
    if generator.is_exact:
        return matrix
    real, size = (matrix + matrix.conjugate()) / 2, matrix.shape[0]
    conserving = real.extract(range(1, size)).placed(real.shape, range(1, size), range(size))
    return (
        Tolerance((real,)).cleaned(conserving, for_signs=True) if real.free_symbols else conserving.rounded()
    )


def as_generator(matrix: Matrix, frame: Frame) -> Generator:
    """The exact generator with this matrix in the coordinates."""
    forward, back = coordinates(frame.dim)
    return build(Generator, product(back, matrix, forward), frame, frame, True)


def parameter(generator: Generator, tau: Any) -> sp.Symbol:
    """The generator's own symbol for `tau`, which may be given by name."""
    own = {str(symbol): symbol for symbol in generator.free_symbols}
    if isinstance(tau, str):
        if tau not in own:
            raise QplexError(
                f"tau is '{tau}', which is no parameter of the generator. {suggestion(tau, own)}"
            )
        return own[tau]
    if not isinstance(tau, sp.Symbol):
        raise QplexError(f"tau should be a symbol, but is {brief(repr(tau))}.")
    by_name([tau, *own.values()])
    return tau


def split(matrix: Matrix, tau: sp.Symbol) -> tuple[Matrix, Matrix]:
    """H and D with matrix = H + D / tau."""
    try:
        first, second = (matrix.subs({tau: sp.Integer(value)}) for value in (1, 2))
        noise = (first - second) * 2
        drive = first - noise
        if not matrix - drive - noise / tau:
            return drive, noise
    except QplexError:  # a pole in tau, which the form rules out
        pass
    raise QplexError(
        f"the generator is not of the form H + D/{tau}. Each jump operator should be "
        f"proportional to 1/sqrt({tau}), "
        f"and the Hamiltonian constant. For a rate, use .subs({{gamma: 1/{tau}}})."
    )


def require_numbers(matrix: Matrix, allowed: set[sp.Symbol]) -> None:
    """Refuse any other parameter."""
    if others := by_name(matrix.free_symbols - allowed):
        raise QplexError(
            f"the generator needs a value for {', '.join(map(str, others))}. Use "
            ".subs(), or sweep() for many values."
        )


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The constant matrices H and D, in the coordinates."""

    drive: Matrix
    noise: Matrix
    tau: sp.Symbol
    frame: Frame
    is_exact: bool

    @classmethod
    def of(cls, generator: Generator, tau: Any) -> Dynamics:
        """From a generator whose constant part is Hamiltonian, and whose part in 1 / tau is physical."""
        symbol, matrix = parameter(require_generator(generator), tau), in_coordinates(generator)
        require_numbers(matrix, {symbol})
        frame = generator.frame
        drive, noise = split(matrix, symbol)
        constant, decaying = (
            build(Generator, stored(as_generator(m, frame)).operator, frame, frame, generator.is_exact)
            for m in (drive, noise)
        )
        if not constant.is_hamiltonian().holds:
            raise QplexError(
                f"the generator is not of the form H + D/{symbol}: its part without "
                f"{symbol} is not Hamiltonian."
            )
        if (verdict := decaying.is_physical()).holds is False:
            raise QplexError(f"the generator's part in 1/{symbol} is not physical. {verdict.reason}")
        return cls(drive, noise, symbol, frame, generator.is_exact)

    @property
    def dim(self) -> int:
        """The dimension of the Hilbert space."""
        return self.frame.dim

    @property
    def generator_times_tau(self) -> Matrix:
        """tau H + D, which has the same signs."""
        return self.drive * self.tau + self.noise

    @property
    def generator(self) -> Generator:
        """H + D / tau, as an exact generator."""
        return as_generator(self.drive + self.noise / self.tau, self.frame)
