"""A master equation in creation, annihilation and spin operators."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import sympy as sp

from ..budget import DEFAULT_BUDGET, allowing, read_budget
from ..display import Displayed
from ..errors import QplexError, brief, warn
from ..exact.algebra.expressions.symbols import by_name
from ..exact.algebra.matrices import to_floats
from ..exact.algebra.matrices.inputs import ScalarLike, read_real
from ..exact.numerics.precision import isolated
from ..partners.operands import OperatorLike
from ..representation.generator import Generator
from ..representation.gksl import read_rates
from ..representation.internal import build, stored
from ..representation.maps.tree import Map
from ..representation.readout import Readout
from ..representation.reference.as_given import entries_of
from . import sectors, words
from .equations import Equations, to_sympy
from .heisenberg import Heisenberg, NotClosed, Terms, in_normal_order
from .product_states import ProductState
from .routes import Routes
from .steady_moments import warn_of_instability
from .words import BOSON, LOWER, Site, Words, read_operator

Levels: TypeAlias = int | Mapping[sp.Expr, int]
"""The number of levels of every oscillator, or a dict from each one's lowering operator to its number."""


def _symbols(*operators: Mapping[Any, sp.Expr]) -> frozenset[sp.Symbol]:
    return frozenset().union(*(value.free_symbols for each in operators for value in each.values()))


@isolated
class MasterEquation(Displayed):
    """A Lindblad equation for oscillators, fermions and spins, written in their operators.

    The equation is drho/dt = -i [H, rho] + sum of r (L rho L† - {L† L, rho} / 2), with hbar = 1. No matrix is
    formed and no oscillator is cut off. A question is answered exactly if the equations for the mean values
    that it needs form a finite system, or if the state stays within finitely many basis states. Otherwise it
    is refused.

    Operators are polynomials in `BosonOp`, `FermionOp` and `SigmaX` ... `SigmaMinus` of
    `sympy.physics.quantum`, and their `Dagger`. Those with different labels commute, except that fermions
    anticommute. `SigmaMinus` lowers `SigmaZ`.

    Parameters
    ----------
    H : sympy.Expr or None
        The Hamiltonian, which must be Hermitian. None or 0 stands for none.
    jumps : iterable of sympy.Expr, optional
        The jump operators L.
    rates : OperatorLike, optional
        One rate r for each jump, or a Hermitian matrix of rates as in `Generator.from_gksl`. The default is
        1.

    Raises
    ------
    QplexError
        If an operator is no such polynomial, if H is not Hermitian, or if the rates do not fit the jumps.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> from sympy.physics.quantum import Dagger
    >>> from sympy.physics.quantum.boson import BosonOp
    >>> a, (omega, kappa, N, t) = BosonOp("a"), sp.symbols("omega kappa N t", positive=True)
    >>> cavity = sq.MasterEquation(omega * Dagger(a) * a, [a, Dagger(a)], rates=[kappa * (N + 1), kappa * N])
    >>> cavity.expectation(Dagger(a) * a, t, {a: 2})
    N + (2 - N)*exp(-kappa*t)
    """

    def __init__(
        self, H: sp.Expr | int | None, jumps: Iterable[sp.Expr] = (), *, rates: OperatorLike | None = None
    ) -> None:
        if not isinstance(jumps, Iterable) or isinstance(jumps, str | sp.MatrixBase | Mapping):
            raise QplexError(f"jumps should be a list of operators, but is {brief(repr(jumps))}.")
        with allowing(DEFAULT_BUDGET):
            read = [read_operator(0 if H is None else H, "H")]
            read += [read_operator(jump, f"jumps[{k}]") for k, jump in enumerate(jumps)]
            strengths = read_rates(rates, len(read) - 1)
            terms = Terms(read[0][0], tuple(jump for jump, _ in read[1:]), entries_of(strengths.matrix))
            self._is_exact = strengths.is_exact and all(is_exact for _, is_exact in read)
            by_name(_symbols(terms.hamiltonian, *terms.jumps, terms.rates))
            self._model = Heisenberg(terms, self._is_exact)

    @property
    def modes(self) -> tuple[sp.Expr, ...]:
        """The lowering operators, in the order of the tensor factors of `truncate`.

        Oscillators come first, then fermions, then spins. Each kind is sorted by its labels, with 10 after 9.

        Returns
        -------
        tuple of sympy.Expr
            One for each oscillator, fermion and spin in H and the jumps.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> from sympy.physics.quantum.boson import BosonOp
        >>> sq.MasterEquation(0, [BosonOp("b"), BosonOp("a")]).modes
        (a, b)
        """
        return tuple(words.operator_of(site, LOWER) for site in self._model.terms.sites)

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters.

        Returns
        -------
        frozenset of sympy.Symbol
            The symbols in the coefficients and the rates.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> from sympy.physics.quantum.boson import BosonOp
        >>> sq.MasterEquation(0, [BosonOp("a")], rates=[sp.Symbol("kappa")]).free_symbols
        frozenset({kappa})
        """
        return _symbols(self._model.terms.hamiltonian, *self._model.terms.jumps, self._model.terms.rates)

    def _read(self, **operators: Any) -> tuple[list[Words], bool]:
        """The operators of a question, and whether they and the model are exact."""
        read = {name: read_operator(value, name) for name, value in operators.items()}
        by_name(self.free_symbols | _symbols(*(operator for operator, _ in read.values())))
        for name, (operator, _) in read.items():
            self._require_own(words.sites_of(operator), name)
        return [operator for operator, _ in read.values()], self._is_exact and all(
            x for _, x in read.values()
        )

    def _require_own(self, sites: Iterable[Site], name: str) -> None:
        if others := sorted(set(sites).difference(self._model.terms.sites)):
            raise QplexError(
                f"{name} holds {others[0].title}, which is not in the model. That has "
                f"{brief(', '.join(site.title for site in self._model.terms.sites) or 'no operators', 200)}."
            )

    def _answer(
        self,
        ask: Callable[[Routes], Map],
        clock: sp.Expr,
        is_exact: bool,
        budget: float | None,
        readout: bool,
    ) -> sp.Expr | Readout:
        """`clock` is the question's time or frequency, which the model must not hold."""
        by_name(self.free_symbols | clock.free_symbols)
        if clock in self.free_symbols:
            raise QplexError(
                f"the model holds {clock}, but its coefficients must be constant. For a model that depends "
                "on the time t, use truncate(levels, time=t)."
            )
        if any(symbol.name == "t" for symbol in self.free_symbols):
            warn(
                "the model holds a symbol t, which is taken to be a constant. If it is the time, use "
                "truncate(levels, time=t)."
            )
        with allowing(budget):
            result = build(
                Readout, ask(Routes(self._model, is_exact, read_budget(budget))), None, None, is_exact
            )
            if not readout:
                warn_of_instability(stored(result).given)
            return result if readout else result.matrix[0]

    def derivative(self, A: sp.Expr) -> sp.Expr:
        """The operator whose mean value is d<A>/dt.

        It is i [H, A] + sum of r (L† A L - {L† L, A} / 2), the adjoint master equation.

        Parameters
        ----------
        A : sympy.Expr
            A polynomial in the model's operators.

        Returns
        -------
        sympy.Expr
            A polynomial in normal order: creation operators first, and spins last as σ+, σ- or σz.

        Raises
        ------
        QplexError
            If A is no such polynomial.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> from sympy.physics.quantum import Dagger
        >>> from sympy.physics.quantum.boson import BosonOp
        >>> a = BosonOp("a")
        >>> sq.MasterEquation(Dagger(a) ** 2 * a**2).derivative(a)
        -2*I*Dagger(a)*a**2
        """
        (operator,), is_exact = self._read(A=A)
        with allowing(DEFAULT_BUDGET):
            return to_sympy(self._model.derivative(in_normal_order(operator)), is_exact)

    def equations(self, *operators: sp.Expr) -> Equations:
        """The closed set of equations for the mean values of some operators.

        Parameters
        ----------
        *operators : sympy.Expr
            Polynomials in the model's operators. Each of their terms gets an equation, and so does each term
            that those lead to.

        Returns
        -------
        Equations
            A mapping from each operator to its `derivative`. It prints as equations, and `sq.latex.system`
            typesets it.

        Raises
        ------
        QplexError
            If the equations do not close. The message shows the first of them.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> from sympy.physics.quantum import Dagger
        >>> from sympy.physics.quantum.boson import BosonOp
        >>> a = BosonOp("a")
        >>> print(sq.MasterEquation(a + Dagger(a), [a], rates=[2]).equations(Dagger(a) * a))
        d⟨a† a⟩/dt = -2 ⟨a† a⟩ + I ⟨a⟩ - I ⟨a†⟩
        d⟨a⟩/dt = -⟨a⟩ - I
        """
        if len(operators) == 1 and isinstance(operators[0], list | tuple):
            operators = tuple(operators[0])
        if not operators:
            raise QplexError("give at least one operator, whose mean value the equations are for.")
        read, is_exact = self._read(**{f"operators[{k}]": value for k, value in enumerate(operators)})
        with allowing(DEFAULT_BUDGET):
            try:
                closed = self._model.closure(monomial for each in read for monomial in in_normal_order(each))
            except NotClosed as error:
                raise Routes(self._model, is_exact, None).refusal(error, False) from None
        return Equations(self._model, closed[1:], is_exact)

    def expectation(
        self,
        A: sp.Expr,
        t: ScalarLike,
        initial: Mapping[sp.Expr, ScalarLike | Sequence[ScalarLike]] | None = None,
        *,
        budget: float | None = DEFAULT_BUDGET,
        readout: bool = False,
    ) -> sp.Expr | Readout:
        """The mean value <A> at the time t.

        Parameters
        ----------
        A : sympy.Expr
            A polynomial in the model's operators, Hermitian or not.
        t : ScalarLike
            The time.
        initial : dict, optional
            The state at time 0, as a dict from lowering operators to their states. A state is a number of
            quanta, which may be a symbol; a `BosonCoherentKet(alpha)`; or a list of the amplitudes of 0, 1,
            ... quanta. A spin with one quantum is up. Whatever is not listed is empty: in its vacuum, or
            down.
        budget : float or None, default 60
            The seconds after which the call gives up. None sets no limit.
        readout : bool, default False
            Whether to return a `Readout` in place of an expression. It has `closed_form`, `singular` and
            `prove`, and its `subs`, `evalf` and `lambdify` are right at singular points, or refuse.

        Returns
        -------
        sympy.Expr or Readout
            The mean value, for generic values of the parameters.

        Raises
        ------
        QplexError
            If the question does not close, if the model holds the symbol t, or if the budget runs out.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> from sympy.physics.quantum.boson import BosonCoherentKet, BosonOp
        >>> a, t = BosonOp("a"), sp.Symbol("t", positive=True)
        >>> sq.MasterEquation(0, [a]).expectation(a, t, {a: BosonCoherentKet(3)})
        3*exp(-t/2)
        """
        ((operator,), is_exact), (time, is_simple) = self._read(A=A), read_real(t, "t")
        state = ProductState(initial)
        self._require_own(state.states, "initial")
        is_exact = is_exact and is_simple and state.is_exact
        return self._answer(
            lambda ask: ask.expectation(operator, time, state), time, is_exact, budget, readout
        )

    def steady_expectation(
        self, A: sp.Expr, *, budget: float | None = DEFAULT_BUDGET, readout: bool = False
    ) -> sp.Expr | Readout:
        """The value that <A> approaches at long times, whatever the initial state.

        An oscillator can be amplified without end, so the value may exist only for some values of the
        parameters. A readout has the others in `singular`, found by the Routh-Hurwitz criterion, and refuses
        them in `subs`, `evalf` and `lambdify`. A plain expression comes with a warning that names them.

        Parameters
        ----------
        A : sympy.Expr
            A polynomial in the model's operators, Hermitian or not.
        budget : float or None, default 60
            The seconds after which the call gives up. None sets no limit.
        readout : bool, default False
            Whether to return a `Readout` in place of an expression.

        Returns
        -------
        sympy.Expr or Readout
            The steady value.

        Raises
        ------
        QplexError
            If the mean values grow, oscillate or remember the initial state; if the question does not close;
            or if the budget runs out.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> from sympy.physics.quantum import Dagger
        >>> from sympy.physics.quantum.boson import BosonOp
        >>> a, (loss, gain) = BosonOp("a"), sp.symbols("kappa G", positive=True)
        >>> amplifier = sq.MasterEquation(0, [a, Dagger(a)], rates=[loss, gain])
        >>> photons = amplifier.steady_expectation(Dagger(a) * a, readout=True)
        >>> photons[0], photons.singular
        (G/(-G + kappa), G >= kappa)
        """
        (operator,), is_exact = self._read(A=A)
        return self._answer(
            lambda ask: ask.steady_expectation(operator), sp.S.Zero, is_exact, budget, readout
        )

    def correlation(
        self,
        A: sp.Expr,
        B: sp.Expr,
        t: ScalarLike,
        *,
        budget: float | None = DEFAULT_BUDGET,
        readout: bool = False,
    ) -> sp.Expr | Readout:
        """The two-time correlation <A(t) B(0)> in the steady state, by the quantum regression theorem.

        The product <A><B> is not subtracted.

        Parameters
        ----------
        A, B : sympy.Expr
            Polynomials in the model's operators. B acts at time 0, and A at time t.
        t : ScalarLike
            The lag. For a symbol of unknown sign, the formula is that for t >= 0, as in
            `Generator.correlation`.
        budget : float or None, default 60
            The seconds after which the call gives up. None sets no limit.
        readout : bool, default False
            Whether to return a `Readout` in place of an expression.

        Returns
        -------
        sympy.Expr or Readout
            The correlation, which is complex in general.

        Raises
        ------
        QplexError
            As `steady_expectation` does, and if the model holds the symbol t.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> from sympy.physics.quantum import Dagger
        >>> from sympy.physics.quantum.boson import BosonOp
        >>> a, t = BosonOp("a"), sp.Symbol("t", positive=True)
        >>> sq.MasterEquation(0, [a]).correlation(a, Dagger(a), t)
        exp(-t/2)
        """
        (pair, is_exact), (lag, is_simple) = self._read(A=A, B=B), read_real(t, "t")
        return self._answer(
            lambda ask: ask.correlation(pair[0], pair[1], lag), lag, is_exact and is_simple, budget, readout
        )

    def power_spectrum(
        self,
        A: sp.Expr,
        B: sp.Expr,
        omega: ScalarLike,
        *,
        budget: float | None = DEFAULT_BUDGET,
        readout: bool = False,
    ) -> sp.Expr | Readout:
        """The integral of (<A(t) B(0)> - <A><B>) exp(-i omega t) over all t, in the steady state.

        This is the convention of `Generator.power_spectrum`, and of QuTiP's `spectrum`.

        Parameters
        ----------
        A, B : sympy.Expr
            Polynomials in the model's operators. The emission spectrum of a mode has A = a† and B = a.
        omega : ScalarLike
            The angular frequency.
        budget : float or None, default 60
            The seconds after which the call gives up. None sets no limit.
        readout : bool, default False
            Whether to return a `Readout` in place of an expression.

        Returns
        -------
        sympy.Expr or Readout
            A rational function of omega.

        Raises
        ------
        QplexError
            As `steady_expectation` does.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> from sympy.physics.quantum import Dagger
        >>> from sympy.physics.quantum.boson import BosonOp
        >>> a = BosonOp("a")
        >>> sq.MasterEquation(0, [a], rates=[2]).power_spectrum(a, Dagger(a), sp.Symbol("omega"))
        2/(omega**2 + 1)
        """
        (pair, is_exact), (frequency, is_simple) = self._read(A=A, B=B), read_real(omega, "omega")
        by_name(self.free_symbols | frequency.free_symbols)
        return self._answer(
            lambda ask: ask.power_spectrum(pair[0], pair[1], frequency),
            sp.S.Zero,
            is_exact and is_simple,
            budget,
            readout,
        )

    def _levels(self, levels: Any) -> dict[Site, int]:
        modes = [site for site in self._model.terms.sites if site.kind == BOSON]
        counts = dict.fromkeys(modes, levels)
        if isinstance(levels, Mapping):
            counts = {words.read_site(key, "a key of levels"): count for key, count in levels.items()}
            self._require_own(counts, "levels")
            if missing := [site.name for site in modes if site not in counts]:
                raise QplexError(f"levels has no number for {', '.join(missing)}.")
        for site, count in counts.items():
            if not isinstance(count, Integral) or count < 2 or (site.kind != BOSON and count != 2):
                allowed = "a whole number from 2 on" if site.kind == BOSON else "2"
                raise QplexError(
                    f"the levels of {site.title} should be {allowed}, but are {brief(repr(count))}."
                )
        return {site: int(counts[site]) for site in modes}

    def truncate(self, levels: Levels = 2, *, time: sp.Symbol | None = None) -> Generator:
        """The model as a `Generator`, with each oscillator cut off after its lowest levels.

        The tensor factors are in the order of `modes`. An oscillator or a fermion has its vacuum first, and a
        spin has up first, as in QuTiP. Fermions get their signs by the Jordan-Wigner transformation. H and
        each jump are projected on the levels that are kept. States and mean values from the generator warn if
        a top level is populated: by more than 1e-4, or at all if they still hold symbols.

        Parameters
        ----------
        levels : int or dict, default 2
            The number of levels of every oscillator, or a dict from each one's lowering operator to its
            number.
        time : sympy.Symbol, optional
            The symbol that is the time, as in `Generator.from_gksl`.

        Returns
        -------
        Generator
            In the default frame. `matrix_of` gives the operators that go with it.

        Raises
        ------
        QplexError
            If an oscillator has fewer than 2 levels, or the dimension exceeds 256.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> from sympy.physics.quantum.boson import BosonOp
        >>> sq.MasterEquation(0, [BosonOp("a")], rates=[2]).truncate(3).matrix.shape
        (9, 9)
        """
        counts, terms = self._levels(levels), self._model.terms
        if not terms.sites:
            raise QplexError("the model has no operators, so its dimension is unknown.")
        with allowing(DEFAULT_BUDGET):
            space = sectors.truncated(terms.sites, counts)
            return sectors.with_top_levels(terms, space.generator(terms, self._is_exact, time), space, counts)

    def matrix_of(self, A: sp.Expr, levels: Levels = 2) -> sp.ImmutableMatrix:
        """An operator as a matrix, on the space of `truncate(levels)`.

        Parameters
        ----------
        A : sympy.Expr
            A polynomial in the model's operators.
        levels : int or dict, default 2
            As in `truncate`.

        Returns
        -------
        sympy.ImmutableMatrix
            Its entries between the levels that are kept.

        Raises
        ------
        QplexError
            As `truncate` does, and if A is no such polynomial.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> from sympy.physics.quantum.boson import BosonOp
        >>> a = BosonOp("a")
        >>> sq.MasterEquation(0, [a]).matrix_of(a, 3).tolist()
        [[0, 1, 0], [0, 0, sqrt(2)], [0, 0, 0]]
        """
        self._read(A=A)
        operator, is_exact = read_operator(A, "A")
        found = sectors.truncated(self._model.terms.sites, self._levels(levels)).matrix(operator)
        return sp.ImmutableMatrix(found if is_exact else found.applyfunc(to_floats.with_floats))

    def __repr__(self) -> str:
        terms, symbols = self._model.terms, ", ".join(map(str, by_name(self.free_symbols)))
        sites = brief(", ".join(site.title for site in terms.sites), 100)
        parts = [
            f"MasterEquation of {sites or 'no operators'}",
            f"{len(terms.jumps)} jump{'s' * (len(terms.jumps) != 1)}",
        ]
        parts += [f"parameters {brief(symbols, 100)}"] * bool(symbols) + ["not exact"] * (not self._is_exact)
        return f"<{'; '.join(parts)}>"
