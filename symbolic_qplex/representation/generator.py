"""Generators of dynamics as rate matrices, and their exponentials."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from ..errors import QplexError, brief
from ..exact import checks, numerical, positivity
from ..exact.budget import time_budget
from ..exact.inputs import read_matrices, read_matrix, read_real, read_scalar
from ..exact.matrix import Matrix
from ..exact.regions import Requirement, judge
from ..exact.symbols import by_name
from ..exact.verdict import Verdict
from ..frames.frame import Frame
from . import partners, physical, qplex, spectral, superoperators
from .base import Represented, frame_for, frame_for_size
from .channel import Channel, read_map
from .evolution import DEFAULT_BUDGET, Exponential, independent_parts, kronecker_sum, within_budget
from .maps import tensor
from .state import State


def _seconds(budget: Any) -> float | None:
    if budget is not None and not (isinstance(budget, int | float) and budget > 0):
        raise QplexError(
            f"budget should be a positive number of seconds, or None, but is {brief(repr(budget))}."
        )
    return budget


class Generator(Represented):
    """The matrix L in dp/dt = L p. Only its shape is checked."""

    def __init__(self, matrix: Any, frame: Frame | None = None) -> None:
        framed, is_exact = read_matrix(matrix, "matrix", square=True)
        frame = frame_for_size(framed.shape[0], frame, "frame", "rows")
        self._set_matrix(framed, frame, frame, is_exact)

    @classmethod
    def from_gksl(cls, hamiltonian: Any, jumps: Any = (), frame: Frame | None = None) -> Generator:
        """-i [H, rho] + the sum of A rho A† - {A†A, rho} / 2, with hbar = 1. H may be None or 0.

        A square root such as sqrt(gamma) is taken to be real.
        """
        reads = read_matrices(jumps, "jumps", square=True)
        if hamiltonian is None or (isinstance(hamiltonian, int | sp.Integer) and hamiltonian == 0):
            if not reads and not isinstance(frame, Frame):
                raise QplexError("the dimension is unknown: give a hamiltonian, a jump operator or a frame.")
            hamiltonian = sp.zeros(reads[0].matrix.shape[0] if reads or frame is None else frame.dim)
        energy, is_exact = read_matrix(hamiltonian, "hamiltonian", square=True)
        energy, dim = checks.require_hermitian(energy, is_exact, "hamiltonian"), energy.shape[0]
        if reads and reads[0].matrix.shape[0] != dim:
            raise QplexError(
                f"mismatched dimensions: hamiltonian has dimension {dim}, but jumps[0] "
                f"has {reads[0].matrix.shape[0]}."
            )
        frame = frame_for(dim, frame, "frame", "hamiltonian")
        superoperator = superoperators.from_gksl(energy, [read.matrix for read in reads])
        return cls._of(superoperator, frame, frame, is_exact and all(read.is_exact for read in reads))

    @classmethod
    def from_map(
        cls, function: Callable[[sp.Matrix], Any] | Any, frame: Frame | None = None, *, dim: int | None = None
    ) -> Generator:
        """The generator of a right-hand side rho -> d rho/dt, or of a QuTiP Liouvillian. See
        `Channel.from_map`.
        """
        superoperator, is_exact = read_map(function, frame, dim)
        out, inp = superoperators.dimensions(superoperator)
        if out != inp:
            raise QplexError(f"function should keep the dimension, but maps dimension {inp} to {out}.")
        frame = frame_for(inp, frame, "frame", "the map")
        return cls._of(superoperator, frame, frame, is_exact)

    def _with(self, superoperator: Matrix, is_exact: bool = True) -> Generator:
        return Generator._of(superoperator, self.frame, self.frame, self._is_exact and is_exact)

    def __add__(self, other: Generator) -> Generator:
        self._require_same_kind(other, Generator)
        if self.frame != other.frame:
            raise QplexError(
                f"mismatched frames: {self.frame} and {other.frame}. Convert one with .to_frame()."
            )
        return self._with(self._dense() + other._dense(), other._is_exact)

    def __mul__(self, factor: Any) -> Generator:
        value, is_exact = read_scalar(factor, "factor")
        return self._with(self._dense() * value, is_exact)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Generator:
        value, is_exact = read_scalar(divisor, "divisor")
        return self._with(self._dense() / value, is_exact)

    def __sub__(self, other: Generator) -> Generator:
        self._require_same_kind(other, Generator)
        return self + other * -1

    def tensor(self, other: Generator) -> Generator:
        """The generator of both systems evolving independently: L ⊗ I + I ⊗ L'."""
        self._require_same_kind(other, Generator)
        frame = self.frame.tensor(other.frame)
        return Generator._of(
            kronecker_sum(self._dense(), other._dense()), frame, frame, self._is_exact and other._is_exact
        )

    def propagator(
        self, t: Any, *, budget: float | None = DEFAULT_BUDGET, closed_form: bool = True
    ) -> Propagator:
        """exp(L t), exactly.

        Each step towards the closed form gives up after `budget` seconds. With `closed_form=False` none is
        sought until `.matrix` is asked for, and `evalf` and `lambdify` work on a model of any difficulty.
        """
        time, is_exact = read_real(t, "t")
        by_name(self.free_symbols | time.free_symbols)
        if time in self._operator.free_symbols:
            raise QplexError(f"the generator depends on the time {time}, but must be constant in time.")
        parts = independent_parts(self._dense(), partners.subsystems(self.frame))
        whole = tensor(*(Exponential(part, time, _seconds(budget)) for part in parts))
        result = Propagator._of(whole, self.frame, self.frame, self._is_exact and is_exact)
        if closed_form and result.is_exact:
            _ = result.closed_form._factors
        return result

    def evolve(self, state: State, t: Any, *, budget: float | None = DEFAULT_BUDGET) -> State:
        """p(t) = exp(L t) p. The closed form is sought when `.matrix` is asked for."""
        if not isinstance(state, State):
            raise QplexError(
                f"state should be a State, such as State.from_density(rho), but is {brief(repr(state))}."
            )
        return self.propagator(t, budget=budget, closed_form=False) @ state

    def spectrum(self, *, budget: float | None = DEFAULT_BUDGET) -> dict[sp.Expr, int]:
        """The eigenvalues with their multiplicities, for generic parameters.

        A root of a factor of degree three or more is a numbered `PolynomialRoot`, which can be evaluated.
        """
        with time_budget(_seconds(budget)):
            found = spectral.eigenvalues(self._dense())
        return {value if self._is_exact else numerical.with_floats(value): n for value, n in found.items()}

    def steady_states(self, *, budget: float | None = DEFAULT_BUDGET) -> list[State]:
        """Independent steady states, for generic parameters. Every other one is an affine combination of
        them.
        """
        with time_budget(_seconds(budget)):
            columns = spectral.steady_states(self._dense(), self._is_exact)
        return [State._of(column, self.frame, None, self._is_exact) for column in columns]

    def steady_state(self, initial: State | None = None, *, budget: float | None = DEFAULT_BUDGET) -> State:
        """The steady state. Where there are several: the one that `initial` tends to, on a time average."""
        if initial is not None:
            with time_budget(_seconds(budget)):
                limit = spectral.limit_map(self._dense(), self._is_exact)[0]
            return Channel._of(limit, self.frame, self.frame, self._is_exact) @ initial
        found = self.steady_states(budget=budget)
        if len(found) > 1:
            raise QplexError(
                f"the steady state is not unique: there are {len(found)} independent ones. "
                "Use steady_states() for all of them, or steady_state(initial) for one."
            )
        return found[0]

    def to_gksl(self) -> tuple[sp.ImmutableMatrix, list[sp.ImmutableMatrix]]:
        """A traceless Hamiltonian and a shortest list of traceless jump operators. The jumps are not
        unique.
        """
        if (verdict := self.is_physical()).holds is False:
            raise QplexError(f"the generator has no GKSL form. {verdict.reason}")
        generator = self._dense()
        rates = positivity.cleaned(
            superoperators.dissipative_choi(generator), self._tolerance(generator) / 1000
        )
        jumps = superoperators.kraus_from_choi(rates, self.frame.dim, self._is_exact)
        return self._presented(superoperators.hamiltonian_of(generator)), jumps

    def hamiltonian_part(self) -> Generator:
        """The projection onto the generators of unitary evolution."""
        return self._with(superoperators.hamiltonian_part(self._dense()))

    def negativity(self) -> sp.Expr:
        """Minus the sum of the negative entries off the diagonal."""
        return self._negativity(diagonal=False)

    def is_physical(self, *, method: str = "fast") -> Verdict:
        """Whether it has the GKSL form, so that exp(L t) is a channel for all t >= 0."""
        success = "the generator has the GKSL form"
        if qplex.is_chosen(method):
            return self._judge(qplex.generator(self._real(framed=True), self.frame, self._is_exact), success)
        return self._judge(physical.generator(self._real(), self._is_exact), success)

    def is_hamiltonian(self) -> Verdict:
        """Whether it generates unitary evolution."""
        generator = self._real()
        rest = positivity.vanishing(
            generator - superoperators.hamiltonian_part(generator), self._tolerance(generator)
        )
        requirements = [
            *physical.conservative(generator, self._is_exact),
            Requirement("it has a dissipative part", rest),
        ]
        return self._judge(requirements, "the generator is that of a Hamiltonian")

    def is_stochastic(self) -> Verdict:
        """Whether it is a classical rate matrix, so that exp(L t) is stochastic for all t >= 0."""
        framed = self._real(framed=True)
        sums = qplex.column_sums(framed, self._tolerance(framed), 0)
        requirements = [checks.real_radicals(framed), sums, self._no_negative_entry(diagonal=False)]
        return self._judge(requirements, "no off-diagonal entry is negative, and each column sums to 0")

    def to_qutip(self) -> Any:
        """A QuTiP Liouvillian."""
        return partners.to_qutip(self._dense(), self.frame, self.frame)

    def to_qiskit(self, *, reverse_qubits: bool = False) -> Any:
        """The Liouvillian as a Qiskit `SuperOp`. See `Channel.to_qiskit`."""
        return partners.to_qiskit(self._dense(), self.frame, self.frame, reverse_qubits)


class Propagator(Channel):
    """The channel exp(L t), as `Generator.propagator` returns it."""

    def prove(self) -> Verdict:
        """Check exactly that the closed form obeys S(0) = I and dS/dt = L S, which determine it."""
        with within_budget(self._given):
            found = [leaf.residuals() for leaf in self._given.leaves() if isinstance(leaf, Exponential)]
            starts = [c for start, _ in found for c in positivity.vanishing(start)]
            slopes = [c for _, gaps in found for gap in gaps for c in positivity.vanishing(gap)]
            requirements = [Requirement("S(0) is not I", starts), Requirement("dS/dt is not L S", slopes)]
            return judge(requirements, "S(0) = I and dS/dt = L S hold exactly")
