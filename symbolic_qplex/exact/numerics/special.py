"""Any function of SymPy's at numbers, through mpmath. These values carry no bound on their error."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import mpmath
import sympy as sp
from flint import acb

from ...errors import brief
from . import balls

Special = Callable[[Sequence[acb], int], acb | None]

_SAME_IN_MPMATH = frozenset(
    "besselj besseli bessely besselk zeta loggamma LambertW Ei Ci Shi Chi li erfinv "
    "elliptic_k elliptic_e hyper polylog factorial".split()
)


def is_name(expr: sp.Basic) -> bool:
    """Whether it only names a number, as an entry of a symbolic array or a physical unit does."""
    return type(expr).__name__ in ("Indexed", "MatrixElement", "Quantity", "PhysicalConstant")


def _operands(expr: sp.Basic) -> Iterator[sp.Expr]:
    """The arguments that hold symbols, also those inside lists of parameters."""
    for argument in expr.args:
        if not isinstance(argument, sp.Expr) or isinstance(argument, sp.Tuple):
            yield from _operands(argument)
        elif argument.free_symbols:
            yield argument


def _by_evalf(template: sp.Expr, slots: Sequence[sp.Symbol], *numbers: Any) -> Any:
    exact = (sp.Integer(int(x)) if mpmath.isint(x) else sp.sympify(x, strict=True) for x in numbers)
    found = template.xreplace(dict(zip(slots, exact, strict=True))).evalf(mpmath.mp.dps)
    if found.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
        return mpmath.nan
    if not all(part.is_Number for part in found.as_real_imag()):
        raise balls.NotEvaluable(f"{brief(template.func)} has no numerical value.")
    return mpmath.mpc(*found.as_real_imag())


@functools.lru_cache(maxsize=256)
def compiled(expr: sp.Expr) -> tuple[list[sp.Expr], Special]:
    """The operands of the outermost function, and a function of their values and of the bits that are wanted.

    That gives None where it has no finite value. No name that the user chose reaches generated code.
    """
    operands = list(dict.fromkeys(_operands(expr)))
    slots = [sp.Dummy() for _ in operands]
    template = expr.xreplace(dict(zip(operands, slots, strict=True)))
    function = functools.partial(_by_evalf, template, slots)
    name = type(template).__name__
    if getattr(sp, name, None) is type(template) and name in _SAME_IN_MPMATH:
        function = sp.lambdify(slots, template, "mpmath")  # ten times as quick

    def at(numbers: Sequence[acb], bits: int) -> acb | None:
        with mpmath.workprec(bits):
            parts = ([balls.to_mpf(part, 4 * bits) for part in (x.real, x.imag)] for x in numbers)
            try:
                found = mpmath.mpc(function(*(mpmath.mpc(a, b) if b else a for a, b in parts)))
            except balls.NotEvaluable:
                raise
            except (ArithmeticError, TypeError, ValueError, NotImplementedError, mpmath.libmp.NoConvergence):
                return None
        return acb(found) if mpmath.isfinite(found) else None

    return operands, at
