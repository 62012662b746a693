"""Integrals from 0 to t: in closed form for the kinds that have a quick one, and else as `sympy.Integral`.

Which kind is tried depends on the integrand alone, so a result never depends on the speed of the machine.
Each closed form is continuous, and is differentiated again before it is used.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Collection, Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from ...errors import QplexError
from ...names import plain
from ..algebra.expressions.realness import holds_i, known_sign, where_real
from ..algebra.matrices.least_denominator import lowest_terms
from ..algebra.matrices.matrix import Matrix
from ..algebra.rings.scalar import Scalar

MAX_DEGREE = 4  # of a denominator

_WAVES = (sp.cos, sp.sin, sp.cosh, sp.sinh)


def _of_waves(term: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    """Powers of t times exponentials, cosines and sines of linear functions."""
    parts = []
    for part in sp.Add.make_args(sp.expand(term.rewrite(_WAVES, sp.exp))):
        constant, rest = part.as_independent(t, as_Add=False)
        growths = [x for x in sp.Mul.make_args(rest) if isinstance(x, sp.exp)]
        exponent, (unit, power) = (
            sp.Add(*(x.exp for x in growths)),
            (rest / sp.Mul(*growths)).as_coeff_exponent(t),
        )
        if unit != 1 or (rate := exponent.diff(t)).has(t) or not power.is_Rational or power <= -1:
            return None
        if not Scalar.of(rate):
            parts.append(constant * sp.exp(exponent) * t ** (power + 1) / (power + 1))
        elif power.is_Integer:
            series = (
                (-1) ** k * sp.ff(power, k) * t ** (power - k) / rate ** (k + 1) for k in range(power + 1)
            )
            parts.append(constant * sp.exp(exponent) * sp.Add(*series))
        else:
            return None
    return sp.Add(*parts)


def _of_gaussian(term: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    """A polynomial times the exponential of a real quadratic."""
    growths = [x for x in sp.Mul.make_args(term) if isinstance(x, sp.exp)]
    exponent = sp.Add(*(x.exp for x in growths))
    quadratic, factor = exponent.as_poly(t), (term / sp.Mul(*growths)).as_poly(t)
    if (
        quadratic is None
        or factor is None
        or quadratic.degree() != 2
        or not (sign := known_sign(quadratic.LC()))
    ):
        return None
    a, b, c = quadratic.all_coeffs()
    root, rest, found = sp.sqrt(sign * a), factor.as_expr(), sp.S.Zero
    for power in reversed(range(factor.degree())):  # by parts, down to a constant
        lead = sp.expand(rest).coeff(t, power + 1) / (2 * a) * t**power
        found, rest = found + lead, sp.expand(rest - lead.diff(t) - lead * (2 * a * t + b))
    error_function = (sp.erfi if sign > 0 else sp.erf)(sp.expand(root * (t + b / (2 * a))))
    return (
        found * sp.exp(exponent)
        + rest * sp.sqrt(sp.pi) / (2 * root) * sp.exp(c - b**2 / (4 * a)) * error_function
    )


def _by_chain_rule(value: Scalar, t: sp.Symbol) -> Iterator[sp.Expr]:
    """h' exp(h), and h' / h for a factor h of the denominator, each times a constant and plus another."""
    ring = value.ring
    common = Scalar(ring, value.top.term_content(), value.bottom.term_content()).expr
    exponent = sp.Add(*(x.exp for x in sp.Mul.make_args(common) if isinstance(x, sp.exp) and x.has(t)))
    below = [h for factor, _ in value.bottom.factor()[1] if (h := Scalar(ring, factor).expr).has(t)]
    for candidate in (sp.exp(exponent), *(sp.log(h / h.subs(t, 0)) for h in below if h.subs(t, 0) != 0)):
        pair = Matrix.of([[value, Scalar.of(candidate.diff(t))]])
        for both in (pair, pair.derivative(t)):
            if (
                both[0, 1]
                and t
                not in (ratio := lowest_terms(Matrix.of([[both[0, 0] / both[0, 1]]]))[0, 0]).free_symbols
            ):
                rest = lowest_terms(Matrix.of([[value - pair[0, 1] * ratio]]))[0, 0]
                yield ratio.expr * candidate + rest.expr * t


def _of_fraction(value: Scalar, t: sp.Symbol) -> sp.Expr | None:
    """A rational function of t, or of one exponential, whose denominator has small factors."""
    moving = [
        v.expr
        for i in value.ring.used([value.top, value.bottom])
        if (v := value.ring.variables[i]).expr.has(t)
    ]
    if len(moving) != 1 or not (
        moving[0] == t or (isinstance(moving[0], sp.exp) and not moving[0].exp.diff(t).has(t))
    ):
        return None
    u, (inner,) = sp.Dummy(positive=True), moving
    names = {inner: u} | {  # SymPy's partial fractions may hang on a function such as exp(a)
        x: sp.Dummy(positive=True) if known_sign(x) == 1 else sp.Dummy(real=True)
        for x in (variable.expr for variable in value.ring.variables)
        if x != inner and (x is sp.E or x.has(sp.Function))
    }
    values = [names.get(variable.expr, variable.expr) for variable in value.ring.variables]
    top, bottom = (value.ring.plain_expression(poly, values) for poly in (value.top, value.bottom))
    bottom *= 1 if inner == t else u * inner.exp.diff(t)
    if not 0 < sp.degree(bottom, u) <= MAX_DEGREE + 1 or len((top / bottom).free_symbols) > 4:
        return None
    parts, start = [], inner.subs(t, 0)
    for term in sp.Add.make_args(sp.apart(top / bottom, u)):
        above, below = term.as_numer_denom()
        constant, rest = below.as_independent(u, as_Add=False)
        base, power = rest.as_base_exp()
        if not base.has(u) or sp.degree(base, u) == 1:
            is_log = base.has(u) and power == 1
            if is_log and base.subs(u, start) == 0:
                return None
            parts.append(
                above / constant / base.diff(u) * sp.log(base / base.subs(u, start))
                if is_log
                else sp.integrate(term, u)
            )
        elif sp.degree(base, u) == 2 and power == 1 and known_sign(square := -sp.discriminant(base, u)) == 1:
            slope = above.diff(u) / base.diff(u, 2)
            angle = 2 * sp.atan(base.diff(u) / sp.sqrt(square)) / sp.sqrt(square)
            parts.append(
                (slope * sp.log(base / base.subs(u, start)) + sp.expand(above - slope * base.diff(u)) * angle)
                / constant
            )
        else:
            return None
    return sp.Add(*parts).xreplace({name: x for x, name in names.items()})


def _candidates(value: Scalar, t: sp.Symbol) -> Iterator[sp.Expr | None]:
    yield from _by_chain_rule(value, t)
    expr = value.expr
    if (
        expr.has(sp.Derivative)
        and len(calls := expr.atoms(sp.Derivative)) == 1
        and not (expr / (call := calls.pop())).has(t)
    ):
        yield expr / call * sp.Derivative(call.expr, (t, call.derivative_count - 1)).doit()
    if not any(call.has(t) for call in expr.atoms(AppliedUndef, sp.Integral)):
        yield _of_waves(expr, t) if not sp.denom(expr).has(t) or len(value.bottom) == 1 else None
        yield _of_gaussian(sp.powsimp(expr, combine="exp"), t)
        yield _of_fraction(value, t)


def _closed(value: Scalar, t: sp.Symbol) -> sp.Expr | None:
    for candidate in _candidates(value, t):
        if candidate is not None:
            try:
                found = Scalar.of(candidate - candidate.subs(t, 0))
            except QplexError:  # it diverges at 0
                continue
            if not (Matrix.of([[found]]).derivative(t)[0, 0] - value) and (
                holds_i(value.expr) or not found.parts()[1]
            ):
                return found.expr
    return None


def _unevaluated(integrand: sp.Expr, t: sp.Symbol, taken: Collection[str]) -> sp.Expr:
    """Each depth of nesting has its own variable, so that equal integrals look the same."""
    if where_real(integrand) is sp.false or integrand.subs(t, 0).has(sp.zoo) or integrand.has(sp.DiracDelta):
        raise QplexError(f"the integral of {integrand} from 0 is not defined here.")
    used = {*map(plain, taken), *(plain(part.name) for part in integrand.atoms(sp.Symbol, AppliedUndef))}
    names = itertools.chain("suvw", (f"s_{k}" for k in itertools.count(1)))
    variable = sp.Symbol(next(name for name in names if plain(name) not in used), **t.assumptions0)
    constant, rest = integrand.as_independent(t, as_Add=False)
    return constant * sp.Integral(rest.subs(t, variable), (variable, 0, t))


def separated(matrix: Matrix, t: sp.Symbol) -> list[Matrix]:
    """Terms of the matrix with denominators in different functions of t, which one fraction would
    entangle.
    """
    ring = matrix.ring
    moving = {i for i in matrix.used() if t in ring.variables[i].expr.free_symbols}

    def frozen(part: Matrix, indices: set[int]) -> Matrix | None:
        for number in (1, 2):
            point = {i: number * (ring.atoms[i].kind != "sin") for i in indices}
            if below := part.denominator.subs(point):
                return Matrix(ring, part.shape, part.entrywise(operator.methodcaller("subs", point)), below)
        return None

    for factor, _ in matrix.denominator.factor()[1]:
        own = moving & {*ring.used([factor], closed=True)}
        own |= {i for i in moving for k in own if ring.atoms[i] == ring.atoms[k]._replace(kind="sin")}
        if own and own < moving and len(factor) > 1 and (part := frozen(matrix, moving - own)) is not None:
            part = part.cancelled() - (frozen(part, own) or Matrix.zeros(*matrix.shape))
            rest = (matrix - part).cancelled()
            if part and rest and not own & {*ring.used([rest.in_ring(ring).denominator])}:
                return [part.cancelled(), *separated(rest, t)]
    return [matrix]


def integral(value: Scalar, t: sp.Symbol, taken: Collection[str]) -> sp.Expr:
    """From 0 to t. No variable of integration gets a name that is `taken`."""
    if t not in value.free_symbols:
        return value.expr * t
    if (whole := _closed(value, t)) is not None:
        return whole
    if len(parts := separated(Matrix.of([[value]]), t)) > 1:
        return sp.Add(*(integral(part[0, 0], t, taken) for part in parts))
    closed, rest = [], Scalar.of(0)
    for exponents, coefficient in value.top.terms():
        term = Scalar(value.ring, value.ring.context.term(coefficient, exponents), value.bottom)
        if len(value.top) > 1 and (found := _closed(term, t)) is not None:
            closed.append(found)
        else:
            rest += term
    return sp.Add(*closed) + (_unevaluated(rest.expr, t, taken) if rest else 0)
