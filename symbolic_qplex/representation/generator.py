"""Generators of dynamics as rate matrices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import sympy as sp

from ..budget import DEFAULT_BUDGET, advising, read_budget, time_budget
from ..errors import QplexError, brief, warn
from ..exact.algebra import numerical
from ..exact.algebra.inputs import ScalarLike, read_real, read_scalar
from ..exact.algebra.matrix import Matrix
from ..exact.algebra.shortening import shortened
from ..exact.algebra.symbols import by_name
from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from ..frames.frame import Frame, require_frame
from ..frames.internal import declared_subsystems, factors_of, subsystems
from ..partners import qiskit, qutip
from ..partners.reading import Given, MapLike, OperatorLike, as_operator, read_any, read_operator
from . import bases, emission, judging, kraus, rotating, rounding, second_opinion, spectral, superoperators
from .base import Represented
from .evolution import Exponential, exponential_of
from .framing import frame_for, frame_for_size, in_frame
from .functions import read_map
from .gksl import read_gksl
from .internal import build, solution_of, stored, wrap
from .lindbladian import MAX_DENSE_DIM, Lindbladian, Rates
from .maps import Explicit, Map, Solved
from .ordered import Ordered
from .original import Timing
from .products import compose
from .propagator import Propagator
from .readout import Readout
from .state import State
from .steady import Steady
from .stored import Stored
from .varying import Ordering


def _on_operators(given: Given, frame: Frame | None, name: str) -> Stored:
    out, inp = superoperators.dimensions(given.matrix)
    if out != inp:
        raise QplexError(f"{name} should keep the dimension, but maps dimension {inp} to {out}.")
    frame = frame_for(inp, frame, "frame", "the map", given.inp)
    return Stored.of(Rates(given.matrix), frame, frame, given.is_exact)


def _require_state(value: object, name: str) -> State:
    if not isinstance(value, State):
        raise QplexError(
            f"{name} should be a State, such as State.from_density(rho), but is {brief(repr(value))}."
        )
    return value


@contextmanager
def _allowing(budget: float | None) -> Iterator[None]:
    with (
        advising("Give some parameters values first, with subs.", "A larger budget may help."),
        time_budget(read_budget(budget)),
    ):
        yield


@isolated
class Generator(Represented):
    """The matrix L in dp/dt = L p. Only its shape is checked. A QuTiP or Qiskit superoperator is converted.

    >>> import sympy as sp, symbolic_qplex as sq
    >>> sq.Generator(sp.ones(4) - 4 * sp.eye(4)).spectrum()
    {0: 1, -4: 3}
    """

    def __init__(self, matrix: OperatorLike, frame: Frame | None = None) -> None:
        given = read_any(matrix, "matrix")
        if given.kind == "map":
            vars(self)["_stored"] = _on_operators(given, frame, "matrix")
            return
        framed = in_frame(
            as_operator(given, "matrix", square=True), 0, "For a Hamiltonian, use Generator.from_gksl."
        )
        frame = frame_for_size(framed.shape[0], frame, "frame", "rows")
        self._set_matrix(framed, frame, frame, given.is_exact)

    @classmethod
    def from_gksl(
        cls,
        hamiltonian: OperatorLike | None,
        jumps: Iterable[OperatorLike] = (),
        frame: Frame | None = None,
        *,
        rates: Sequence[ScalarLike] | OperatorLike | None = None,
        time: sp.Symbol | None = None,
    ) -> Generator:
        """-i [H, rho] + the sum of A rho A† - {A†A, rho} / 2, with hbar = 1. H may be None or 0.

        A square root such as sqrt(gamma) is taken to be real. `rates` gives each jump's term a factor of
        either sign; a Hermitian matrix r gives the sum of r_mn (A_m rho A_n† - {A_n† A_m, rho} / 2). `time`
        is the symbol on which all these may depend.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> gamma = sp.Symbol("gamma", positive=True)
        >>> sq.Generator.from_gksl(None, [[[0, sp.sqrt(gamma)], [0, 0]]]).spectrum()
        {0: 1, -gamma: 1, -gamma/2: 2}
        """
        return wrap(cls, read_gksl(hamiltonian, jumps, frame, rates, time))

    @classmethod
    def from_map(cls, function: MapLike, frame: Frame | None = None, *, dim: int | None = None) -> Generator:
        """The generator of a right-hand side rho -> d rho/dt, or of a Liouvillian. See `Channel.from_map`.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_map(lambda rho: sp.eye(2) / 2 - rho).is_stochastic().holds
        True
        """
        return wrap(cls, _on_operators(read_map(function, frame, dim, 0), frame, "function"))

    @classmethod
    def from_basis(cls, matrix: OperatorLike, name: str, frame: Frame | None = None) -> Generator:
        """The inverse of `in_basis`. Only the shape is checked.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_basis(sp.diag(0, -1, -1, 0), "pauli").is_physical().holds
        True
        """
        whole, _, frame, is_exact = bases.from_basis(matrix, name, frame, False)
        return wrap(cls, _on_operators(Given(whole, is_exact), frame, "matrix"))

    def in_basis(self, name: str) -> sp.ImmutableMatrix:
        """The matrix that acts on `State.in_basis(name)`, such as that of Bloch's equations; or that of
        "chi".
        """
        return bases.matrix_in(self._stored, name)

    def _with(self, rates: Rates, is_exact: bool = True, frame: Frame | None = None) -> Generator:
        return build(Generator, rates, frame or self.frame, frame or self.frame, self.is_exact and is_exact)

    def _beside(self, other: Generator) -> tuple[Rates, Rates]:
        self._require_same_kind(other, Generator)
        mine, theirs = self._stored.rates, stored(other).rates
        if mine.clock and theirs.clock and mine.clock != theirs.clock:
            raise QplexError(
                f"one generator has the time {mine.clock}, and the other {theirs.clock}. Use one symbol."
            )
        return mine, theirs

    def to_frame(self, frame: Frame) -> Generator:
        """The same generator in another frame."""
        held, dims = self._stored, declared_subsystems(self.frame)
        frame = frame_for(self.frame.dim, require_frame(frame, "frame"), "frame", "the generator", dims)
        return build(Generator, held.operator if held.is_exact else held.rates, frame, frame, held.is_exact)

    def __add__(self, other: Generator) -> Generator:
        mine, theirs = self._beside(other)
        if self.frame != other.frame:
            raise QplexError(
                f"mismatched frames: {self.frame} and {other.frame}. Convert one with .to_frame()."
            )
        whole = mine.plus(theirs) if self.is_exact and other.is_exact else rounding.added(mine, theirs)
        return self._with(whole, other.is_exact, other.frame if declared_subsystems(other.frame) else None)

    def __mul__(self, factor: ScalarLike) -> Generator:
        value, is_exact = read_scalar(factor, "factor")
        return self._with(self._stored.rates.scaled(value), is_exact)

    __rmul__ = __mul__

    def __truediv__(self, divisor: ScalarLike) -> Generator:
        value, is_exact = read_scalar(divisor, "divisor")
        return self._with(self._stored.rates.scaled((Matrix.identity(1) / value)[0, 0].expr), is_exact)

    def __sub__(self, other: Generator) -> Generator:
        self._require_same_kind(other, Generator)
        return self + other * -1

    def tensor(self, other: Generator) -> Generator:
        """The generator of both systems evolving independently: L ⊗ I + I ⊗ L'."""
        mine, theirs = self._beside(other)
        return self._with(mine.beside(theirs), other.is_exact, self.frame.tensor(other.frame))

    def _constant(self, question: str) -> Rates:
        """The generator, for a question that takes it to be constant in time."""
        rates = self._stored.rates
        if rates.clock in rates.free_symbols:
            raise QplexError(
                f"{question} needs a generator that is constant in time, but it depends on {rates.clock}."
            )
        if rates.clock is None and any(symbol.name == "t" for symbol in rates.free_symbols):
            warn(
                "the generator holds a symbol t, which is taken to be a constant. If it is the time, pass "
                "time=t to from_gksl. If it is not, pass another symbol as time=."
            )
        return rates

    def _evolution(self, time: sp.Expr, budget: float | None) -> Map:
        by_name(self.free_symbols | time.free_symbols)
        rates = self._stored.rates
        if rates.clock is None and time in rates.free_symbols:
            warn(
                f"the generator holds {time}, which was not declared as its time. It is taken to be that, "
                f"so the generator varies while {time} runs from 0. To say so, pass time={time} to "
                "from_gksl. If it is a constant, such as the length of a collision, evolve for another "
                f"symbol and subs {time} for it."
            )
            rates = rates.with_clock(time)
        if rates.timing.former and rates.clock in rates.free_symbols - time.free_symbols:
            warn(
                f"subs has put {rates.clock} in the place of the time {rates.timing.former}, and it is "
                f"taken to be the new time. To freeze the generator at {rates.clock} instead, use "
                "Generator(generator.matrix, frame)."
            )
        if rates.clock in rates.free_symbols:
            return Ordered(rates, time, read_budget(budget))
        return self._exponential(self._constant("propagator"), time, budget)

    def _exponential(self, rates: Rates, time: sp.Expr, budget: float | None) -> Map:
        dims = [factor.dim for factor in factors_of(self.frame)]
        return exponential_of(rates, time, read_budget(budget), dims)

    def propagator(
        self, t: ScalarLike, *, budget: float | None = DEFAULT_BUDGET, closed_form: bool = True
    ) -> Propagator:
        """exp(L t), exactly; for a generator that depends on the time, the time-ordered exponential from 0 to
        t.

        The closed form is sought when it is needed, so `observable @ propagator @ state` solves only for that
        value. Each call on the result gives up after `budget` seconds. With a budget of your own it is sought
        at once, unless `closed_form=False`. `evalf` and `lambdify` need none.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]])
        >>> decay.propagator(sp.Symbol("t", positive=True)).dual(sp.diag(0, 1)).tolist()
        [[0, 0], [0, exp(-t)]]
        """
        time, is_exact = read_real(t, "t")
        result = build(
            Propagator, self._evolution(time, budget), self.frame, self.frame, self.is_exact and is_exact
        )
        if (
            closed_form
            and budget is not DEFAULT_BUDGET
            and result.is_exact
            and self.frame.dim <= MAX_DENSE_DIM
        ):
            _ = solution_of(result).factors
        return result

    def evolve(self, state: State, t: ScalarLike, *, budget: float | None = DEFAULT_BUDGET) -> State:
        """p(t). The closed form is sought when it is needed, on the part that the state reaches."""
        _require_state(state, "state")
        return self.propagator(t, budget=budget, closed_form=False) @ state

    def _uncertainty(self) -> rounding.Uncertainty | None:
        return None if self.is_exact else rounding.Uncertainty(self._stored.rates.floor)

    def spectrum(self, *, budget: float | None = DEFAULT_BUDGET) -> dict[sp.Expr, int]:
        """The eigenvalues with their multiplicities, for generic parameters.

        A root of a factor of degree three or more is a numbered `PolynomialRoot`, which can be evaluated.
        """
        with _allowing(budget):
            rates, uncertainty = self._constant("spectrum"), self._uncertainty()
            if uncertainty is not None and not rates.free_symbols:
                return spectral.rough_eigenvalues(rates, uncertainty)
            found = spectral.eigenvalues(rates.matrix)
            return {
                (shortened if self.is_exact else numerical.with_floats)(x): n
                for x, n in sorted(found.items(), key=lambda pair: pair[0] != 0)
            }

    def _steady(self, found: Matrix, *inputs: Map, is_exact: bool = True) -> State:
        solved = Solved(Steady(self._uncertainty()), inputs, Explicit(found, (self.frame.dim,) * 2, (1, 1)))
        return build(State, solved, self.frame, None, self.is_exact and is_exact)

    def rotating_frame(self) -> tuple[sp.ImmutableMatrix, Generator]:
        """A Hamiltonian F, and the constant generator of exp(i F t) rho exp(-i F t). It needs `time=`.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> w, t = sp.symbols("w t", positive=True)
        >>> drive = sp.Matrix([[0, sp.exp(sp.I * w * t)], [sp.exp(-sp.I * w * t), 0]])
        >>> sq.Generator.from_gksl(drive, time=t).rotating_frame()[0].tolist()
        [[0, 0], [0, w]]
        """
        frame, inner = self._rotating("rotating_frame")
        return numerical.presented(frame.hamiltonian, self.is_exact), inner

    def _rotating(self, question: str) -> tuple[rotating.Rotating, Generator]:
        rates = self._stored.rates
        if rates.clock not in rates.free_symbols:
            raise QplexError(
                "the generator does not depend on a time. Declare that with from_gksl(..., time=)."
            )
        frames = (
            iter(())
            if rates.timing.breaks
            else rotating.constant_frames(rates.matrix, rates.clock, rates.dim)
        )
        if (frame := next(frames, None)) is None:
            raise QplexError(
                f"{question} needs a generator that is constant in time, or in a rotating frame, but none "
                f"was "
                f"found that removes {rates.clock}. Use evolve."
            )
        inner, t = Rates(frame.generator, Timing(rates.clock)), rates.clock
        whole = Ordering(compose(frame.turn(t), Exponential(inner, t, None)), lambda: iter(()))
        second_opinion.check_ordering(whole, rates, range(rates.dim**2))
        return frame, self._with(inner)

    def _periodic(
        self, question: str, budget: float | None, initial: State | None = None
    ) -> list[State] | None:
        """The steady states of the rotating frame, as the laboratory sees them; None if nothing depends on
        time.
        """
        rates = self._stored.rates
        if rates.clock not in rates.free_symbols:
            return None
        frame, inner = self._rotating(question)
        turn = build(Propagator, frame.turn(rates.clock, budget), self.frame, self.frame, self.is_exact)
        if question == "steady_states":
            return [turn @ state for state in inner.steady_states(budget=budget)]
        return [turn @ inner.steady_state(initial, budget=budget)]

    def _steady_states(self, question: str) -> tuple[int, Iterator[State]]:
        rates, problem = self._constant(question), Steady(self._uncertainty())
        count, only = problem.count(rates)
        if not count:
            raise QplexError("the generator has no steady state, as it does not preserve the trace.")
        problem.require_stable(rates)
        if only is not None:
            return 1, iter([self._steady(only, rates)])
        limits = problem.states(rates, count)
        return count, (
            self._steady(limit, rates, Explicit(start, rates.source, (1, 1))) for start, limit in limits
        )

    def steady_states(self, *, budget: float | None = DEFAULT_BUDGET) -> list[State]:
        """Independent steady states, for generic parameters. Every other one is an affine combination."""
        with _allowing(budget):
            return self._periodic("steady_states", budget) or list(self._steady_states("steady_states")[1])

    def steady_state(self, initial: State | None = None, *, budget: float | None = DEFAULT_BUDGET) -> State:
        """The steady state. Where there are several: the one that `initial` tends to, on a time average.

        Under a drive that a rotating frame removes, it is the periodic state, which holds the time.
        """
        with _allowing(budget):
            if periodic := self._periodic("steady_state", budget, initial):
                return periodic[0]
            if initial is not None:
                self._require_fit(_require_state(initial, "initial"))
                rates, start = self._constant("steady_state"), stored(initial)
                problem = Steady(self._uncertainty())
                problem.require_stable(rates, start.operator)
                limit = problem.limit(rates, start.dense())
                return self._steady(limit, rates, start.operator, is_exact=start.is_exact)
            count, states = self._steady_states("steady_state")
            if count > 1:
                raise QplexError(
                    f"the steady state is not unique: there are {count} independent ones. "
                    "Use steady_states() for all of them, or steady_state(initial) for one."
                )
            return next(states)

    def _pair(self, first: OperatorLike, second: OperatorLike) -> tuple[Matrix, Matrix, bool]:
        reads = [read_operator(value, name, square=True) for value, name in ((first, "A"), (second, "B"))]
        for read, name in zip(reads, "AB", strict=True):
            frame_for(read.matrix.shape[0], self.frame, "the generator", name)
        return reads[0].matrix, reads[1].matrix, all(read.is_exact for read in reads)

    def correlation(
        self,
        A: OperatorLike,
        B: OperatorLike,
        t: ScalarLike,
        state: State | None = None,
        *,
        budget: float | None = DEFAULT_BUDGET,
        readout: bool = False,
    ) -> sp.Expr | Readout:
        """<A(t) B(0)> for t >= 0, by the regression theorem; in the steady state unless another is given.

        A steady state allows a negative time too. For `readout`, see `State.expectation`.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> lower, t = sp.Matrix([[0, 1], [0, 0]]), sp.Symbol("t", positive=True)
        >>> sq.Generator.from_gksl(None, [lower]).correlation(lower, lower.T, t)
        exp(-t/2)
        """
        (first, second, is_exact), (time, is_simple) = self._pair(A, B), read_real(t, "t")
        with _allowing(budget):
            rates, is_steady = self._constant("correlation"), state is None
            if time in rates.free_symbols or (time != 0 and time.is_nonpositive and not is_steady):
                raise QplexError(
                    f"t should be a time from 0 on that the generator does not hold, but is {time}."
                )
            state = self.steady_state(budget=budget) if state is None else _require_state(state, "state")
            self._require_fit(state)
            by_name(self.free_symbols | time.free_symbols)
            ahead, behind = (self._exponential(rates, lag, budget) for lag in (time, -time))
            start = stored(state).operator
            whole = emission.lagged(
                emission.correlation(first, ahead, second, start),
                emission.correlation(second, behind, first, start, on_the_left=False) if is_steady else None,
                time,
            )
            result = build(
                Readout, whole, None, None, self.is_exact and state.is_exact and is_exact and is_simple
            )
            return result if readout else result.matrix[0]

    def power_spectrum(
        self,
        A: OperatorLike,
        B: OperatorLike,
        omega: ScalarLike,
        *,
        budget: float | None = DEFAULT_BUDGET,
        readout: bool = False,
    ) -> sp.Expr | Readout:
        """The integral over all s of (<A(s) B(0)> - <A><B>) exp(-i omega s), in the steady state.

        For `readout`, see `State.expectation`.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> lower, omega = sp.Matrix([[0, 1], [0, 0]]), sp.Symbol("omega", real=True)
        >>> sq.Generator.from_gksl(None, [lower]).power_spectrum(lower, lower.T, omega)
        4/(4*omega**2 + 1)
        """
        (first, second, is_exact), (frequency, is_simple) = self._pair(A, B), read_real(omega, "omega")
        with _allowing(budget):
            rates = self._constant("power_spectrum")
            by_name(self.free_symbols | frequency.free_symbols)
            if rates.dim <= MAX_DENSE_DIM and (verdict := self.is_physical()).holds is False:
                raise QplexError(
                    f"the integral may diverge, as the generator is not physical. {verdict.reason}"
                )
            whole = emission.power_spectrum(
                rates, first, second, stored(self.steady_state(budget=budget)).operator, frequency
            )
            result = build(Readout, whole, None, None, self.is_exact and is_exact and is_simple)
            return result if readout else result.matrix[0]

    def to_gksl(self) -> tuple[sp.ImmutableMatrix, list[sp.ImmutableMatrix]]:
        """A traceless Hamiltonian and a shortest list of traceless jumps, valid where it is physical.

        The jumps are not unique. A warning names any place where they are singular.
        """
        if (verdict := self.is_physical()).holds is False:
            raise QplexError(f"the generator has no GKSL form. {verdict.reason}")
        generator = self._stored.denoised.matrix
        with kraus.refusing("the generator has no jump operators"):
            jumps = kraus.operators_of(
                superoperators.dissipative_choi(generator), self.frame.dim, self.is_exact, verdict.condition
            )
        return numerical.presented(superoperators.hamiltonian_of(generator), self.is_exact), jumps

    def canonical_form(self) -> tuple[sp.ImmutableMatrix, list[sp.ImmutableMatrix], list[sp.Expr]]:
        """A traceless Hamiltonian, orthonormal traceless jumps, and their rates, which may be negative.

        The rates are unique. `from_gksl(hamiltonian, jumps, rates=rates)` gives the generator back.

        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Generator.from_gksl(None, [[[0, 2], [0, 0]]], rates=[-1]).canonical_form()[2]
        [-4]
        """
        generator = self._stored.denoised.matrix
        jumps, rates = kraus.canonical(generator, self.is_exact)
        return numerical.presented(superoperators.hamiltonian_of(generator), self.is_exact), jumps, rates

    def hamiltonian_part(self) -> Generator:
        """The projection onto the generators of unitary evolution."""
        rates = self._stored.rates
        return self._with(Lindbladian(superoperators.hamiltonian_of(rates.matrix), [], rates.timing))

    def negativity(self) -> sp.Expr:
        """Minus the sum of the negative entries off the diagonal."""
        return judging.negativity(self._stored, diagonal=False)

    def is_physical(self, *, method: str = "fast") -> Verdict:
        """Whether it has the GKSL form, so that exp(L t) is a channel for all t >= 0."""
        return judging.is_generator(self._stored, method)

    def is_hamiltonian(self) -> Verdict:
        """Whether it generates unitary evolution."""
        return judging.is_hamiltonian(self._stored)

    def is_stochastic(self) -> Verdict:
        """Whether it is a classical rate matrix, so that exp(L t) is stochastic for all t >= 0."""
        return judging.is_stochastic(self._stored, rates=True)

    def to_qutip(self) -> qutip.Qobj:
        """A QuTiP Liouvillian."""
        return qutip.export_map(self._stored.dense(), subsystems(self.frame), subsystems(self.frame))

    def to_qiskit(self, *, reverse_qubits: bool = False) -> qiskit.SuperOp:
        """The Liouvillian as a Qiskit `SuperOp`. See `Channel.to_qiskit`."""
        dims = subsystems(self.frame)
        return qiskit.export_map(self._stored.dense(), dims, dims, reverse_qubits)
