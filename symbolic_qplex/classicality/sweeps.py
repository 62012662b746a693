"""Critical times along a parameter, in parallel."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor

import sympy as sp

from ..errors import QplexError, brief
from ..exact.algebra.matrices.inputs import ScalarLike
from ..exact.numerics.precision import isolated
from ..progress import progress, showing_progress
from ..representation.generator import Generator
from .critical import critical_times
from .drive_and_noise import (
    FAMILIES,
    Dynamics,
    parameter,
    require_family,
    require_generator,
    require_settings,
)
from .search_results import CriticalTime
from .workers import sharing


def _run_all(
    generators: Sequence[Generator],
    tau: sp.Symbol,
    families: tuple[str, ...],
    digits: int,
    seed: int,
    executor: Executor | None,
) -> list[dict[str, CriticalTime]]:
    """`critical_times` for each generator. Without an executor, all cores share the work."""
    require_settings(digits, seed)
    for generator in generators:
        isolated(Dynamics.of)(generator, tau)
    tasks = [functools.partial(critical_times, each, tau, families, digits, seed) for each in generators]
    if executor is None:
        with sharing(tasks, "critical times") as finish:
            return finish(len(tasks))
    futures = [executor.submit(task) for task in tasks]
    try:
        for count, future in enumerate(futures, 1):
            future.result()
            progress.info("critical times: %d of %d", count, len(futures))
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def sweep(
    generator: Generator,
    tau: sp.Symbol | str,
    over: sp.Symbol | str,
    values: Iterable[ScalarLike],
    families: Sequence[str] = FAMILIES,
    *,
    digits: int = 15,
    seed: int = 0,
    executor: Executor | None = None,
    show_progress: bool = True,
) -> list[dict[str, CriticalTime]]:
    """`critical_time` in several families, at each value of one further parameter.

    Parameters
    ----------
    generator : Generator
        Of the form H + D / tau, with the parameters `tau` and `over` only.
    tau : sympy.Symbol or str
        The symbol of the decoherence time, or its name.
    over : sympy.Symbol or str
        The parameter to vary.
    values : iterable of ScalarLike
        Its values.
    families : sequence of str, optional
        Some of "sic", "pmic" and "mic". The default is all three.
    digits : int, default 15
        The digits to aim for.
    seed : int, default 0
        The seed of the search's starting points. The same seed gives the same result.
    executor : concurrent.futures.Executor, optional
        Who does the work. The default is all cores. The results do not depend on it.
    show_progress : bool, default True
        Whether to show progress on standard error.

    Returns
    -------
    list of dict
        For each value, {family: CriticalTime}.

    Raises
    ------
    QplexError
        If `over` is tau, or `critical_time` refuses the generator at one of the values.

    Examples
    --------
    >>> import sympy as sp, symbolic_qplex as sq
    >>> w, tau = sp.symbols("w tau", positive=True)
    >>> spin = sq.Generator.from_gksl(w * sp.diag(1, -1) / 2, [sp.diag(1, -1) / sp.sqrt(2 * tau)])
    >>> sq.classicality.sweep(spin, tau, w, [2], ["sic"], show_progress=False)[0]["sic"].closed_form
    sqrt(3)/6
    """
    symbol, swept = parameter(require_generator(generator), tau), parameter(generator, over)
    names = tuple(map(require_family, [families] if isinstance(families, str) else families))
    if not isinstance(values, Iterable) or swept == symbol:
        raise QplexError(
            f"values should be a list of values for a parameter other than tau, but is {brief(repr(values))}."
        )
    generators = [generator.subs({swept: value}) for value in values]
    with showing_progress() if show_progress else contextlib.nullcontext():
        return _run_all(generators, symbol, names, digits, seed, executor)
