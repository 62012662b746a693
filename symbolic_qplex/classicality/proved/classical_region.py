"""The times at which a generator is classical: in its own frame, or for a qubit in some MIC."""

from __future__ import annotations

import sympy as sp

from ...budget import DEFAULT_BUDGET, time_budget
from ...errors import QplexError
from ...exact.algebra.matrices import to_floats
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding.regions import Constraint, is_nonnegative, region
from ...exact.deciding.tolerance import Tolerance
from ...exact.numerics.precision import isolated
from ...representation.generator import Generator
from ...representation.internal import stored
from ..drive_and_noise import in_coordinates, parameter, require_family, require_generator, split
from . import qubit_spectra


def _over_mics(generator: Generator, tau: sp.Symbol | str, family: str) -> sp.Basic:
    if (generator.frame.dim, family) != (2, "mic"):
        raise QplexError(
            f"a condition is known for a qubit over all MICs, but this is dimension {generator.frame.dim} "
            f"with the family '{family}'. Give the parameters values, and use critical_time."
        )
    symbol, matrix = parameter(generator, tau), in_coordinates(generator)
    drive, noise = split(matrix, symbol)
    if (verdict := generator.is_physical()).holds is False:
        raise QplexError(f"the generator is not physical. {verdict.reason}")
    with time_budget(DEFAULT_BUDGET):
        condition = qubit_spectra.condition(drive * symbol + noise, symbol)
    condition &= verdict.condition.subs(symbol > 0, True).subs(symbol >= 0, True)
    return condition if generator.is_exact else to_floats.with_floats(condition)


@isolated
def classical_times(generator: Generator, tau: sp.Symbol | str, family: str | None = None) -> sp.Basic:
    """The condition on tau > 0, and on any other parameters, for H + D / tau to have no negative rate.

    Parameters
    ----------
    generator : Generator
        Its Hamiltonian is constant, and its rates are proportional to 1/tau. Other parameters may stay
        symbols.
    tau : sympy.Symbol or str
        The symbol of the decoherence time, or its name.
    family : {None, "mic"}, default None
        None asks about the generator's own frame. "mic" asks whether a qubit has no negative rate in some
        MIC.

    Returns
    -------
    sympy.Basic
        The condition. In the generator's own frame it is solved for tau as far as the signs in D are known,
        typically as `tau * Max(...) <= 1`.

    Raises
    ------
    QplexError
        If the generator is not of that form. With a family, unless it is "mic" and the generator is a
        physical one of a qubit.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> tau = sp.Symbol("tau", positive=True)
    >>> noise = sq.Generator.from_map(lambda rho: (sp.eye(2) / 2 - rho) / tau)
    >>> sq.classicality.classical_times(sq.Generator.from_gksl(sp.diag(1, -1) / 2) + noise, tau)
    tau <= 1/2
    >>> sq.classicality.classical_times(sq.Generator.from_gksl(sp.diag(1, -1) / 2) + noise, tau, "mic")
    tau <= sqrt(6)/4
    """
    if family is not None:
        return _over_mics(require_generator(generator), tau, require_family(family))
    symbol, framed = parameter(require_generator(generator), tau), stored(generator).dense(framed=True)
    drive, noise = split(Tolerance.of(generator.is_exact, framed).cleaned(framed, for_signs=True), symbol)
    pairs = [(i, j) for i in range(framed.shape[0]) for j in range(framed.shape[0]) if i != j]
    slopes: dict[sp.Expr, Scalar] = {}
    rest = []
    for h, d in ((drive[pair], noise[pair]) for pair in pairs):
        if region([Constraint(d, ">")]) is not sp.true:
            rest.append(Constraint(h * symbol + d if d else h))
        elif not is_nonnegative(h):
            slopes[(-h / d).expr] = -h / d
    for expr, slope in list(slopes.items()):
        if any(other is not slope and is_nonnegative(other - slope) for other in slopes.values()):
            del slopes[expr]
    moduli = {sp.Abs(expr) if -expr in slopes else expr for expr in slopes}
    steepest = sp.Max(*moduli, evaluate=False) if len(moduli) > 1 else next(iter(moduli), sp.S.Zero)
    solvable = any(modulus.is_nonnegative and modulus.is_nonzero for modulus in moduli)
    bound = (
        sp.true
        if not moduli
        else symbol <= 1 / steepest
        if solvable
        else sp.Le(symbol * steepest, 1, evaluate=False)
    )
    condition = bound & region(rest)
    return condition if generator.is_exact else to_floats.with_floats(condition)
