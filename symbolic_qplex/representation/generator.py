"""Generators of dynamics as rate matrices, and their exponentials."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sympy as sp

from ..budget import time_budget
from ..errors import QplexError, brief
from ..exact.algebra import numerical
from ..exact.algebra.inputs import ScalarLike, read_real, read_scalar
from ..exact.algebra.matrix import Matrix
from ..exact.algebra.symbols import by_name
from ..exact.deciding import checks, positivity
from ..exact.deciding.regions import Requirement, judge
from ..exact.deciding.verdict import Verdict
from ..frames.frame import Frame
from ..frames.internal import subsystems
from ..partners import qiskit, qutip
from ..partners.reading import MapLike, OperatorLike, read_operator, read_operators
from . import judging, physical, spectral, superoperators
from .base import Represented
from .channel import Channel, read_map
from .evolution import DEFAULT_BUDGET, Exponential, independent_parts, kronecker_sum, within_budget
from .framing import frame_for, frame_for_size
from .internal import build, solution_of, stored
from .judging import judged
from .maps import tensor
from .state import State


def _seconds(budget: Any) -> float | None:
    if budget is not None and not (isinstance(budget, int | float) and budget > 0):
        raise QplexError(
            f"budget should be a positive number of seconds, or None, but is {brief(repr(budget))}."
        )
    return budget


class Generator(Represented):
    """The matrix L in dp/dt = L p. Only its shape is checked.

    >>> import sympy as sp, symbolic_qplex as sq
    >>> sq.Generator(sp.ones(4) - 4 * sp.eye(4)).spectrum()
    {0: 1, -4: 3}
    """

    def __init__(self, matrix: OperatorLike, frame: Frame | None = None) -> None:
        framed, is_exact = read_operator(matrix, "matrix", square=True)
        frame = frame_for_size(framed.shape[0], frame, "frame", "rows")
        self._set_matrix(framed, frame, frame, is_exact)

    @classmethod
    def from_gksl(
        cls, hamiltonian: OperatorLike | None, jumps: Iterable[OperatorLike] = (), frame: Frame | None = None
    ) -> Generator:
        """-i [H, rho] + the sum of A rho A† - {A†A, rho} / 2, with hbar = 1. H may be None or 0.

        A square root such as sqrt(gamma) is taken to be real.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> gamma = sp.Symbol("gamma", positive=True)
        >>> sq.Generator.from_gksl(None, [[[0, sp.sqrt(gamma)], [0, 0]]]).spectrum()
        {0: 1, -gamma: 1, -gamma/2: 2}
        """
        reads = read_operators(jumps, "jumps", square=True)
        if hamiltonian is None or (isinstance(hamiltonian, int | sp.Integer) and hamiltonian == 0):
            if not reads and not isinstance(frame, Frame):
                raise QplexError("the dimension is unknown: give a hamiltonian, a jump operator or a frame.")
            hamiltonian = sp.zeros(reads[0].matrix.shape[0] if reads or frame is None else frame.dim)
        energy, is_exact = read_operator(hamiltonian, "hamiltonian", square=True)
        energy, dim = checks.require_hermitian(energy, is_exact, "hamiltonian"), energy.shape[0]
        if reads and reads[0].matrix.shape[0] != dim:
            raise QplexError(
                f"mismatched dimensions: hamiltonian has dimension {dim}, but jumps[0] "
                f"has {reads[0].matrix.shape[0]}."
            )
        frame = frame_for(dim, frame, "frame", "hamiltonian")
        superoperator = superoperators.from_gksl(energy, [read.matrix for read in reads])
        return build(cls, superoperator, frame, frame, is_exact and all(read.is_exact for read in reads))

    @classmethod
    def from_map(cls, function: MapLike, frame: Frame | None = None, *, dim: int | None = None) -> Generator:
        """The generator of a right-hand side rho -> d rho/dt, or of a QuTiP Liouvillian. See
        `Channel.from_map`.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_map(lambda rho: sp.eye(2) / 2 - rho).is_stochastic().holds
        True
        """
        superoperator, is_exact = read_map(function, frame, dim)
        out, inp = superoperators.dimensions(superoperator)
        if out != inp:
            raise QplexError(f"function should keep the dimension, but maps dimension {inp} to {out}.")
        frame = frame_for(inp, frame, "frame", "the map")
        return build(cls, superoperator, frame, frame, is_exact)

    def _with(self, superoperator: Matrix, is_exact: bool = True) -> Generator:
        return build(Generator, superoperator, self.frame, self.frame, self.is_exact and is_exact)

    def __add__(self, other: Generator) -> Generator:
        self._require_same_kind(other, Generator)
        if self.frame != other.frame:
            raise QplexError(
                f"mismatched frames: {self.frame} and {other.frame}. Convert one with .to_frame()."
            )
        return self._with(self._stored.dense() + stored(other).dense(), other.is_exact)

    def __mul__(self, factor: ScalarLike) -> Generator:
        value, is_exact = read_scalar(factor, "factor")
        return self._with(self._stored.dense() * value, is_exact)

    __rmul__ = __mul__

    def __truediv__(self, divisor: ScalarLike) -> Generator:
        value, is_exact = read_scalar(divisor, "divisor")
        return self._with(self._stored.dense() / value, is_exact)

    def __sub__(self, other: Generator) -> Generator:
        self._require_same_kind(other, Generator)
        return self + other * -1

    def tensor(self, other: Generator) -> Generator:
        """The generator of both systems evolving independently: L ⊗ I + I ⊗ L'."""
        self._require_same_kind(other, Generator)
        frame = self.frame.tensor(other.frame)
        return build(
            Generator,
            kronecker_sum(self._stored.dense(), stored(other).dense()),
            frame,
            frame,
            self.is_exact and other.is_exact,
        )

    def propagator(
        self, t: ScalarLike, *, budget: float | None = DEFAULT_BUDGET, closed_form: bool = True
    ) -> Propagator:
        """exp(L t), exactly.

        Each step towards the closed form gives up after `budget` seconds. With `closed_form=False` none is
        sought until `.matrix` is asked for, and `evalf` and `lambdify` work on a model of any difficulty.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
        >>> decay.propagator(sp.Symbol("t", positive=True)).dual(sp.diag(0, 1)).tolist()
        [[0, 0], [0, exp(-t)]]
        """
        time, is_exact = read_real(t, "t")
        by_name(self.free_symbols | time.free_symbols)
        if time in self._stored.operator.free_symbols:
            raise QplexError(f"the generator depends on the time {time}, but must be constant in time.")
        parts = independent_parts(self._stored.dense(), subsystems(self.frame))
        whole = tensor(*(Exponential(part, time, _seconds(budget)) for part in parts))
        result = build(Propagator, whole, self.frame, self.frame, self.is_exact and is_exact)
        if closed_form and result.is_exact:
            _ = solution_of(result).factors
        return result

    def evolve(self, state: State, t: ScalarLike, *, budget: float | None = DEFAULT_BUDGET) -> State:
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
            found = spectral.eigenvalues(self._stored.dense())
        return {value if self.is_exact else numerical.with_floats(value): n for value, n in found.items()}

    def steady_states(self, *, budget: float | None = DEFAULT_BUDGET) -> list[State]:
        """Independent steady states, for generic parameters. Every other one is an affine combination of
        them.
        """
        with time_budget(_seconds(budget)):
            columns = spectral.steady_states(self._stored.dense(), self.is_exact)
        return [build(State, column, self.frame, None, self.is_exact) for column in columns]

    def steady_state(self, initial: State | None = None, *, budget: float | None = DEFAULT_BUDGET) -> State:
        """The steady state. Where there are several: the one that `initial` tends to, on a time average."""
        if initial is not None:
            with time_budget(_seconds(budget)):
                limit = spectral.limit_map(self._stored.dense(), self.is_exact)[0]
            return build(Channel, limit, self.frame, self.frame, self.is_exact) @ initial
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
        generator = self._stored.dense()
        rates = positivity.cleaned(
            superoperators.dissipative_choi(generator), self._stored.tolerance(generator) / 1000
        )
        jumps = superoperators.kraus_from_choi(rates, self.frame.dim, self.is_exact)
        return numerical.presented(superoperators.hamiltonian_of(generator), self.is_exact), jumps

    def hamiltonian_part(self) -> Generator:
        """The projection onto the generators of unitary evolution."""
        return self._with(superoperators.hamiltonian_part(self._stored.dense()))

    def negativity(self) -> sp.Expr:
        """Minus the sum of the negative entries off the diagonal."""
        return judging.negativity(self._stored, diagonal=False)

    def is_physical(self, *, method: str = "fast") -> Verdict:
        """Whether it has the GKSL form, so that exp(L t) is a channel for all t >= 0."""
        return judging.is_generator(self._stored, method)

    def is_hamiltonian(self) -> Verdict:
        """Whether it generates unitary evolution."""
        generator = self._stored.real()
        rest = positivity.vanishing(
            generator - superoperators.hamiltonian_part(generator), self._stored.tolerance(generator)
        )
        requirements = [
            *physical.conservative(generator, self.is_exact),
            Requirement("it has a dissipative part", rest),
        ]
        return judged(self._stored, requirements, "the generator is that of a Hamiltonian")

    def is_stochastic(self) -> Verdict:
        """Whether it is a classical rate matrix, so that exp(L t) is stochastic for all t >= 0."""
        return judging.is_stochastic(self._stored, rates=True)

    def to_qutip(self) -> qutip.Qobj:
        """A QuTiP Liouvillian."""
        return qutip.export_map(self._stored.dense(), subsystems(self.frame), subsystems(self.frame))

    def to_qiskit(self, *, reverse_qubits: bool = False) -> qiskit.SuperOp:
        """The Liouvillian as a Qiskit `SuperOp`. See `Channel.to_qiskit`."""
        return qiskit.export_map(
            self._stored.dense(), subsystems(self.frame), subsystems(self.frame), reverse_qubits
        )


class Propagator(Channel):
    """The channel exp(L t), as `Generator.propagator` returns it."""

    def prove(self) -> Verdict:
        """Check exactly that the closed form obeys S(0) = I and dS/dt = L S, which determine it."""
        with within_budget(self._stored.given):
            found = [
                leaf.residuals() for leaf in self._stored.given.leaves() if isinstance(leaf, Exponential)
            ]
            starts = [c for start, _ in found for c in positivity.vanishing(start)]
            slopes = [c for _, gaps in found for gap in gaps for c in positivity.vanishing(gap)]
            requirements = [Requirement("S(0) is not I", starts), Requirement("dS/dt is not L S", slopes)]
            return judge(requirements, "S(0) = I and dS/dt = L S hold exactly")
