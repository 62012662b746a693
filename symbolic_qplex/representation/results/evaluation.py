"""Put values into an object: exactly, in ball arithmetic, or through NumPy."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from ...budget import OutOfReach
from ...errors import OutsideDomain, QplexError, brief
from ...exact.algebra.expressions.sampling import Point
from ...exact.algebra.expressions.symbols import by_name, substituted
from ...exact.algebra.matrices.inputs import Values, read_float, read_values
from ...exact.algebra.matrices.matrix import check_size
from ...exact.algebra.matrices.real_form import in_plain_sympy, real_form
from ...exact.algebra.rings.scalar import Scalar
from ...exact.deciding.regions import constraints_of, region
from ...exact.numerics import balls, estimates
from ...exact.numerics.precision import isolated
from ...frames.internal import frame_at
from ..dynamics.evolution import within_budget
from ..maps.liouvillian import Liouvillian
from ..maps.tree import MAX_RELATIVE_ERROR, Map, Solved
from ..time_dependent.time_ordered import TimeOrdered
from . import top_levels
from .stored import Stored

MAX_DIGITS = 10_000
UNDERFLOW = 1e-290  # an error so small that floats could hardly hold the value


def _with_functions(held: Stored, values: Values) -> tuple[Stored, Values]:
    """Undefined functions get their formulas first, since those may hold further parameters."""
    calls = (
        {key: x for key, x in values.items() if isinstance(key, AppliedUndef)}
        if isinstance(values, Mapping)
        else {}
    )
    if not calls:
        return held, values
    point, is_exact = read_values(calls, ())
    held = Stored.of(
        held.given.subs(point), held.rows, held.columns, held.is_exact and is_exact, held.is_framed
    )
    return held, {key: x for key, x in values.items() if key not in calls}


def _read_point(held: Stored, values: Values) -> tuple[Point, bool]:
    point, is_exact = read_values(values, held.parameters)
    for leaf in held.given.leaves():
        for constraint in constraints_of(real_form(leaf.outline).reality_condition()):
            own = {s: x for s, x in point.items() if not (isinstance(leaf, TimeOrdered) and s == leaf.clock)}
            value = substituted(in_plain_sympy(constraint.value.expr), own)
            is_finite = not value.has(sp.zoo, sp.nan)
            if is_finite and region([constraint._replace(value=Scalar.of(value).parts()[0])]) is sp.false:
                raise QplexError(
                    f"at {brief(point)} the object is not real: a root or logarithm needs "
                    f"{brief(constraint.value.expr)} {constraint.relation} 0."
                )
    return point, is_exact


def _reality_conditions(held: Stored) -> Iterator[sp.Basic]:
    """The inequalities that `_read_point` insists on, apart from those in a generator's own time."""
    for leaf in held.given.leaves():
        for part in sp.And.make_args(in_plain_sympy(real_form(leaf.outline).reality_condition())):
            if isinstance(part, sp.Ge | sp.Gt) and not (
                isinstance(leaf, TimeOrdered) and part.has(leaf.clock)
            ):
                yield sp.Ge(*part.args, evaluate=False)


def _entries(framed: Map, point: Point, digits: int) -> list[Any]:
    """What was solved for generic values is solved again at these."""
    if any(isinstance(leaf, Solved) for leaf in framed.leaves()):
        framed, point = framed.subs(point), {}
    check_size(framed.shape)
    is_costly = any(isinstance(leaf, TimeOrdered) for leaf in framed.leaves())
    return balls.converge(lambda: framed.ball(point).entries(), digits, is_costly=is_costly)


def subs(held: Stored, values: Values) -> Stored:
    """See `Represented.subs`."""
    held, values = _with_functions(held, values)
    point, is_exact = _read_point(held, values)
    rows, columns = (frame and frame_at(frame, point, is_exact) for frame in (held.rows, held.columns))
    return Stored.of(held.given.subs(point), rows, columns, held.is_exact and is_exact, held.is_framed)


def evalf(held: Stored, values: Values | None = None, digits: int = 15) -> mpmath.matrix:
    """See `Represented.evalf`."""
    if not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
        raise QplexError(f"digits should be an integer from 1 to {MAX_DIGITS}, but is {brief(repr(digits))}.")
    held, values = _with_functions(held, {} if values is None else values)
    point, is_exact = _read_point(held, values)
    framed = held.framed
    missing = framed.free_symbols - point.keys() | {s for value in point.values() for s in value.free_symbols}
    if missing:
        raise QplexError(f"values has no number for {', '.join(map(str, by_name(missing)))}.")
    for frame in filter(None, (held.rows, held.columns)):
        frame_at(frame, point, is_exact)
    if isinstance(held.given, Liouvillian):
        held.given.timing.subs(point, held.given.free_symbols)  # it refuses the time of a jump
    entries = _entries(framed, point, digits)
    top_levels.warn_if_populated(held.given, point)
    width = framed.shape[1]
    return mpmath.matrix([entries[k : k + width] for k in range(0, len(entries), width)])


def lambdify(held: Stored, *symbols: sp.Symbol | str) -> Callable[..., Any]:
    """See `Represented.lambdify`."""
    import numpy as np

    framed, own = held.framed, {str(symbol): symbol for symbol in by_name(held.free_symbols)}
    known = {str(symbol): symbol for symbol in held.parameters}
    if len(symbols) == 1 and isinstance(symbols[0], list | tuple):
        symbols = tuple(symbols[0])
    order = [known.get(s, sp.Symbol(s)) if isinstance(s, str) else s for s in symbols] or list(own.values())
    if not all(isinstance(symbol, sp.Symbol) for symbol in order) or len(set(order)) < len(order):
        raise QplexError(f"symbols should be distinct symbols or their names, but are {brief(symbols)}.")
    by_name([*order, *own.values()])
    if missing := framed.free_symbols - set(order):
        raise QplexError(f"symbols leaves out {', '.join(map(str, by_name(missing)))}.")
    function, watch = framed.vectorised(order), top_levels.watcher(held.given, order)
    doubts = [x for leaf in framed.leaves() if isinstance(leaf, Solved) for x in leaf.doubts]
    is_doubtful = estimates.truths([x for x in doubts if x.free_symbols <= set(order)], order)
    solved = (part for part in held.given.parts() if isinstance(part, Solved))
    guards = list(filter(None, (part.problem.guard(order, *part.inputs) for part in solved)))
    is_real = estimates.truths([x for x in _reality_conditions(held) if x.free_symbols <= set(order)], order)

    def exactly(values: list[Any], otherwise: Any) -> Any:
        try:
            entries = _entries(framed, dict(zip(order, map(read_float, values), strict=True)), 12)
        except (OutOfReach, OutsideDomain):
            raise
        except QplexError:  # a pole of the model itself
            return np.where(np.isfinite(otherwise), np.nan, otherwise)
        return np.array(entries, complex).reshape(framed.shape)

    @isolated
    def evaluate(*values: Any) -> Any:
        if len(values) != len(order):
            raise QplexError(f"expected values for {tuple(order)}, but {len(values)} came.")
        arrays = np.broadcast_arrays(
            *(np.asarray(x, complex if np.iscomplexobj(x) else float) for x in values)
        )
        shape = arrays[0].shape if arrays else ()
        with within_budget(held.given, False), np.errstate(all="ignore"):
            found = function(*arrays).map(lambda x: np.broadcast_to(x, shape + framed.shape))
            result = np.array(found.value, complex)
            size, error = (abs(x).max(axis=(-2, -1)) for x in found)
            is_right = np.isfinite(size) & (error <= np.maximum(MAX_RELATIVE_ERROR * size, UNDERFLOW))
            for truth in is_doubtful(*arrays):
                is_right = is_right & (truth == 0)
            for guard in guards:
                is_right = is_right & guard(*arrays)
            is_allowed = np.isfinite(arrays).all(axis=0) & np.ones(shape, bool)
            for truth in is_real(*arrays):
                is_allowed = is_allowed & (truth != 0)
            result[~is_allowed] = np.nan
            for index in map(tuple, np.argwhere(~is_right & is_allowed)):
                result[index] = exactly([array[index] for array in arrays], result[index])
            watch(*arrays)
            noise = MAX_RELATIVE_ERROR * abs(result).max(axis=(-2, -1), keepdims=True)
            return result if (abs(result.imag) > noise).any() else result.real.copy()

    return evaluate
