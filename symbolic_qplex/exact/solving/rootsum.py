"""SymPy objects for the roots of a polynomial q whose coefficients hold parameters, and for sums over them.

At the roots, any rational function equals r(z) / q'(z) for one polynomial r of lower degree than q. So the
sums of z**k exp(z t) / q'(z) are a basis, in which such expressions have a normal form. Without the
exponential, the Euler-Jacobi formula applies: for a monic q of degree n, the sum of z**k / q'(z) is 1 for k =
n - 1, and 0 for smaller k.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp

from ..algebra.matrices import linalg, polynomials
from ..algebra.rings.ring import INDETERMINATE
from ..algebra.rings.scalar import Scalar
from ..numerics import balls

Coefficients = tuple[sp.Expr, ...]

ROOT = sp.Dummy("z", dummy_index=2006_13727)  # a fixed index keeps results equal across processes


class SumOverRoots(sp.RootSum):
    """SymPy's RootSum, for a squarefree polynomial with parameters.

    The parent factors its polynomial on every substitution, ignores that the roots move when it
    differentiates by a parameter, and evaluates without an error bound. This class does not.
    """

    __slots__ = ()

    def __new__(cls, polynomial: sp.Expr, function: sp.Lambda, variable: sp.Symbol = ROOT) -> sp.Expr:
        body = function(variable)
        if body.is_rational_function(variable) and not sp.Tuple(polynomial, body).has(sp.Float):
            _, coefficients = _reduced(polynomial, body, variable)
            return coefficients[-1]  # by the Euler-Jacobi formula
        return sp.Expr.__new__(cls, polynomial, function, variable)

    args = property(lambda self: self._args)
    expr = property(lambda self: self._args[0])
    fun = property(lambda self: self._args[1])
    poly = property(lambda self: sp.PurePoly(self._args[0], self._args[2]))
    auto = property(lambda self: False)

    def _hashable_content(self) -> tuple[Any, ...]:
        return self._args

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return (self.expr.free_symbols | self.fun.free_symbols) - {self._args[2]}

    def doit(self, **hints: Any) -> sp.Expr:
        return self

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        polynomial, function, z = self._args
        body = function(z)
        change = body.diff(symbol) - body.diff(z) * polynomial.diff(symbol) / polynomial.diff(z)
        factor, rest = change.as_independent(z, as_Add=False)
        return factor * SumOverRoots(polynomial, sp.Lambda(z, rest), z) if factor else sp.S.Zero

    def in_basis(self) -> list[tuple[sp.Expr, sp.Expr]] | None:
        """The sum as a combination of `exponential_sum`s without weights, which serves as a normal form."""
        polynomial, function, z = self._args
        body = function(z)
        growth = {part for part in body.atoms(sp.exp) if part.has(z)}
        if len(growth) != 1 or (time := next(iter(growth)).exp.diff(z)).has(z):
            return None
        (exponential,), mark = growth, sp.Dummy()
        rational, rest = body.xreplace({exponential: mark}).as_independent(mark, as_Add=False)
        if rest != mark or not rational.is_rational_function(z):
            return None
        rational *= sp.exp(exponential.exp.xreplace({z: 0}))
        monic, coefficients = _reduced(polynomial, rational, z)
        return [(c, exponential_sum(monic, k, time)) for k, c in enumerate(coefficients) if c != 0]

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return None if self.free_symbols else _value(self, prec)

    def _code(self, printer: Any, roots: str, options: str = "") -> str:
        polynomial, function, z = self._args
        listed = ", ".join(printer._print(c) for c in sp.Poly(polynomial, z).all_coeffs())
        body = printer._print(function(sp.Symbol("root_")))
        return f"sum([{body} for root_ in {printer._module_format(roots)}([{listed}]{options})])"

    def _mpmathcode(self, printer: Any) -> str:
        return self._code(printer, "mpmath.polyroots", ", maxsteps=500, extraprec=500").replace(
            "sum(", "fsum(", 1
        )

    def _numpycode(self, printer: Any) -> str:
        return self._code(printer, "numpy.roots").replace("sum([", "builtins.sum([", 1) + ".real"


def _reduced(polynomial: sp.Expr, body: sp.Expr, z: sp.Symbol) -> tuple[tuple[sp.Expr, ...], list[sp.Expr]]:
    """The coefficients of the monic q, and those of r, of lower degree, with body = r / q' at its roots."""

    def fraction(expr: sp.Expr) -> list[polynomials.Polynomial]:
        value = Scalar.of(expr.xreplace({z: INDETERMINATE.key}))
        return [
            [Scalar(value.ring, c) for c in linalg.coefficients(part)] for part in (value.top, value.bottom)
        ]

    monic = polynomials.monic(fraction(polynomial)[0])
    lead = sp.Poly(polynomial, z).LC()
    top, bottom = fraction(body * polynomial.diff(z) / lead)
    rest = polynomials.divide(polynomials.multiply(top, polynomials.inverse_modulo(bottom, monic)), monic)[1]
    return tuple(c.expr for c in monic), [c.expr for c in rest] + [sp.S.Zero] * (len(monic) - 1 - len(rest))


class PolynomialRoot(sp.Expr):
    """Root number `index` of a polynomial in `ROOT`, by descending real part, then imaginary part."""

    is_commutative = True

    def __new__(cls, polynomial: sp.Expr, index: int) -> sp.Expr:
        return sp.Expr.__new__(cls, polynomial, sp.Integer(index))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.args[0].free_symbols - {ROOT}

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        digits = int(prec / 3.32) + 2
        polynomial = sp.Poly(self.args[0].xreplace({f: sp.Rational(f) for f in self.atoms(sp.Float)}), ROOT)
        found = [(part.nroots(digits + 10, maxsteps=1000), count) for part, count in polynomial.sqf_list()[1]]
        roots = [root for part, count in found for root in part * count]
        return sorted(roots, key=lambda z: (-sp.re(z).round(digits), -sp.im(z)))[self.args[1]].evalf(digits)

    def _latex(self, printer: Any) -> str:
        return rf"\operatorname{{root}}_{{{self.args[1]}}}\left({printer._print(self.args[0])}\right)"


class Resultant(sp.Function):
    """The resultant of two polynomials, given by their coefficients from the constant term up.

    It stays unevaluated while they hold symbols.
    """

    is_real = True

    @classmethod
    def eval(cls, first: sp.Tuple, second: sp.Tuple) -> sp.Expr | None:
        if first.free_symbols or second.free_symbols:
            return None
        return sp.expand(sp.resultant(in_root(tuple(first)), in_root(tuple(second)), ROOT))


@lru_cache(maxsize=1024)
def _value(expr: SumOverRoots, prec: int) -> sp.Expr | None:
    digits = int(prec / 3.32) + 2
    try:
        (value,) = balls.converge(lambda: [balls.evaluate(expr)], digits)
    except balls.NotEvaluable:
        return None
    real, imaginary = (
        sp.Float(part, precision=prec) if part else sp.S.Zero for part in (value.real, value.imag)
    )
    return real + sp.I * imaginary


def in_root(coefficients: Coefficients) -> sp.Expr:
    """A polynomial in `ROOT`, from its constant term up."""
    return sp.Add(*(c * ROOT**k for k, c in enumerate(coefficients)))


def exponential_sum(
    q: Coefficients, order: int, time: sp.Expr, weights: tuple[Coefficients, ...] = ()
) -> sp.Expr:
    """The sum of z**order exp(z time) / (w(z) q'(z)) over the roots of q; w is the product of `weights`."""
    below = sp.Mul(in_root(q).diff(ROOT), *map(in_root, weights))
    return SumOverRoots(in_root(q), sp.Lambda(ROOT, ROOT**order * sp.exp(ROOT * time) / below))
