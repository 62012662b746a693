"""A grammar of envelopes for differential.py: drives, detunings and rates that depend on the time.

Each envelope is written twice, in SymPy for the package and as a Python function for SciPy's ODE solver. It
lists its own switches, at which that solver starts afresh.
"""

import math
import random
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp
from scipy import integrate, special

R = sp.Rational
END = 4  # no time is later


class Envelope(NamedTuple):
    expr: sp.Expr
    function: object
    switches: tuple = ()
    pole: float = math.inf


def every(period, first=0.0):
    return tuple(first % period + k * period for k in range(int(END / period) + 1))


def on(condition):
    return sp.Piecewise((1, condition), (0, True))


class Grammar:
    def __init__(self, seed):
        self.rng, self.point = random.Random(seed), {}
        self.t = sp.Symbol("t", **self.rng.choice([{}, {"real": True}, *[{"positive": True}] * 2]))
        self.most_symbols = self.rng.choice([0, 0, 1, 2])

    def number(self, low=0.5, high=3):
        """A positive constant or a symbol that stands for it, and its value."""
        value = R(self.rng.randint(math.ceil(low * 6), int(high * 6)), 6)
        if len(self.point) >= self.most_symbols or self.rng.random() < 0.5:
            return value, float(value)
        assumptions = self.rng.choice([{}, {"real": True}, *[{"positive": True}] * 2])
        self.point[symbol := sp.Symbol("abc"[len(self.point)], **assumptions)] = value
        return symbol, float(value)

    def condition(self, depth=1):
        t, (a, x), pi = self.t, self.number(), math.pi
        if depth and self.rng.random() < 0.25:
            p, q = self.condition(0), self.condition(0)
            kind, truth = self.rng.choice([(sp.And, min), (sp.Or, max), (sp.Xor, lambda *v: sum(v) == 1)])
            both = p.switches + q.switches
            return Envelope(kind(p.expr, q.expr), lambda s: truth(p.function(s), q.function(s)), both)
        return self.rng.choice(
            [
                lambda: Envelope(t < a, lambda s: s < x, (x,)),
                lambda: Envelope(t >= a, lambda s: s >= x, (x,)),
                lambda: Envelope(a * t < sp.pi, lambda s: x * s < pi, (pi / x,)),
                lambda: Envelope(sp.Abs(t - 2) < a / 2, lambda s: abs(s - 2) < x / 2, (2 - x / 2, 2 + x / 2)),
                lambda: Envelope(t**2 > a, lambda s: s * s > x, (x**0.5,)),
                lambda: Envelope(sp.Mod(t, a) < a / 2, lambda s: s % x < x / 2, every(x / 2)),
                lambda: Envelope(sp.sin(a * t) > 0, lambda s: math.sin(x * s) > 0, every(pi / x)),
                lambda: Envelope(sp.exp(-a * t) > R(1, 3), lambda s: x * s < math.log(3), (math.log(3) / x,)),
                lambda: Envelope(sp.Eq(sp.floor(t / a), 1), lambda s: x <= s < 2 * x, (x, 2 * x)),
                lambda: Envelope(
                    sp.cos(a * t) < R(1, 2),
                    lambda s: math.cos(x * s) < 0.5,
                    every(2 * pi / x, pi / 3 / x) + every(2 * pi / x, -pi / 3 / x),
                ),
            ]
        )()

    def smooth(self):
        t, (a, x) = self.t, self.number()
        return Envelope(
            *self.rng.choice(
                [
                    (a, lambda s: x),
                    (a * t / 2, lambda s: x * s / 2),
                    (sp.cos(a * t), lambda s: math.cos(x * s)),
                    (sp.sin(a * t) ** 2, lambda s: math.sin(x * s) ** 2),
                    (sp.exp(-a * t), lambda s: math.exp(-x * s)),
                    (sp.exp(-((t - a) ** 2)), lambda s: math.exp(-((s - x) ** 2))),
                    (sp.exp(-(t**2) / 144 - a * t), lambda s: math.exp(-s * s / 144 - x * s)),
                    (sp.sech(t - a), lambda s: 1 / math.cosh(s - x)),
                    (sp.tanh(a * t), lambda s: math.tanh(x * s)),
                    (1 / (1 + a * t), lambda s: 1 / (1 + x * s)),
                    (1 / (a + (t - 1) ** 2), lambda s: 1 / (x + (s - 1) ** 2)),
                    (1 / (2 + sp.cos(a * t)), lambda s: 1 / (2 + math.cos(x * s))),
                    (sp.cos(a * t**2 / 4), lambda s: math.cos(x * s * s / 4)),
                    (sp.atan(t - a), lambda s: math.atan(s - x)),
                    (sp.asin(t / (4 + a)), lambda s: math.asin(s / (4 + x))),
                    (sp.log(a + t), lambda s: math.log(x + s)),
                    (sp.sqrt(a * t), lambda s: math.sqrt(x * s)),
                    (sp.sin(a * t) / t, lambda s: x * np.sinc(x * s / math.pi)),
                    (sp.erf(t - a), lambda s: math.erf(s - x)),
                    (sp.besselj(1, a * t), lambda s: special.jv(1, x * s)),
                    (sp.airyai(-a * t), lambda s: special.airy(-x * s)[0]),
                    (sp.zeta(1 + a + t), lambda s: special.zeta(1 + x + s)),
                    (a ** (-t / 2), lambda s: x ** (-s / 2)),
                ]
            )
        )

    def rough(self):
        t, (a, x), pi = self.t, self.number(), math.pi
        half, k = every(pi / x), sp.Symbol("k", integer=True)
        return Envelope(
            *self.rng.choice(
                [
                    (sp.Heaviside(t - a), lambda s: float(s > x), (x,)),
                    (sp.Abs(t - a), lambda s: abs(s - x), (x,)),
                    (sp.sqrt((t - a) ** 2), lambda s: abs(s - x), (x,)),
                    ((t - a) / sp.Abs(t - a), lambda s: np.sign(s - x), (x,)),
                    (sp.Min(t, a), lambda s: min(s, x), (x,)),
                    (sp.Max(0, 1 - t / a), lambda s: max(0, 1 - s / x), (x,)),
                    (sp.SingularityFunction(t, a, 1), lambda s: max(0, s - x), (x,)),
                    (sp.Heaviside(t - a) * sp.sqrt(sp.Abs(t - a)), lambda s: max(0, s - x) ** 0.5, (x,)),
                    (sp.acot(t - a), lambda s: math.atan(1 / (s - x)), (x,)),
                    (sp.sign(sp.sin(a * t)), lambda s: np.sign(math.sin(x * s)), half),
                    (sp.Abs(sp.sin(a * t)), lambda s: abs(math.sin(x * s)), half),
                    (sp.Max(0, sp.sin(a * t)), lambda s: max(0, math.sin(x * s)), half),
                    (sp.sqrt(1 + sp.cos(a * t)), lambda s: 2**0.5 * abs(math.cos(x * s / 2)), half),
                    (sp.acos(sp.cos(a * t)), lambda s: math.acos(math.cos(x * s)), half),
                    (sp.atan(sp.tan(a * t)), lambda s: math.atan(math.tan(x * s)), every(pi / x / 2)),
                    (sp.arg(sp.exp(sp.I * a * t)), lambda s: np.angle(np.exp(1j * x * s)), half),
                    (sp.Mod(t, a), lambda s: s % x, every(x)),
                    (sp.frac(t / a), lambda s: s / x % 1, every(x)),
                    (sp.floor(t / a) / 4, lambda s: s // x / 4, every(x)),
                    (1 / sp.ceiling(t / a), lambda s: 1 / math.ceil(s / x), every(x)),
                    ((-1) ** sp.floor(t / a), lambda s: (-1) ** (s // x), every(x)),
                    (sp.Sum(sp.Heaviside(t - k * a), (k, 1, 2)), lambda s: min(s // x, 2), (x, 2 * x)),
                ]
            )
        )

    def singular(self):
        t, (a, x) = self.t, self.number(1, 5)
        return Envelope(
            *self.rng.choice(
                [
                    (1 / (a - t), lambda s: 1 / (x - s), (), x),
                    (1 / (a - t) ** 2, lambda s: 1 / (x - s) ** 2, (), x),
                    (sp.tan(t / a), lambda s: math.tan(s / x), (), x * math.pi / 2),
                    (
                        1 / (1 + a - sp.exp(t / 2)),
                        lambda s: 1 / (1 + x - math.exp(s / 2)),
                        (),
                        2 * math.log(1 + x),
                    ),
                    (1 / (a**3 - t**3), lambda s: 1 / (x**3 - s**3), (), x),
                ]
            )
        )

    def envelope(self, depth=1):
        kind = self.rng.choices(
            "smooth rough singular gated sum product".split(), [6, 5, 1, *[3 * depth] * 3]
        )[0]
        if kind not in ("gated", "sum", "product"):
            return getattr(self, kind)()
        p, q = self.envelope(depth - 1), self.condition() if kind == "gated" else self.envelope(depth - 1)
        if kind == "gated":
            expr = self.rng.choice([p.expr * on(q.expr), sp.Piecewise((p.expr, q.expr), (0, True))])
        else:
            expr = p.expr + q.expr if kind == "sum" else p.expr * q.expr

        def function(s):
            return p.function(s) + q.function(s) if kind == "sum" else p.function(s) * q.function(s)

        return Envelope(expr, function, p.switches + q.switches, min(p.pole, q.pole))

    def model(self):
        """Terms of H, and jumps, each with an envelope. About half of the models are in a solvable class."""
        x, z, lower = sp.Matrix([[0, 1], [1, 0]]), sp.diag(1, -1), sp.Matrix([[0, 1], [0, 0]])
        one, new = Envelope(sp.S.One, lambda s: 1.0), self.envelope
        ladder = [sp.Matrix(3, 3, lambda i, j, k=k: int((i, j) == (k, k + 1))) for k in (0, 1)]
        return self.rng.choice(
            [
                lambda: ([(x / 2, new())], []),
                lambda: ([(z / 2, new())], [(lower, one)]),
                lambda: ([], [(lower, new())]),
                lambda: ([(z / 2, new(0))], [(lower, new(0)), (z / 2, new(0))]),
                lambda: ([], [(lower, new()), (lower.T, one)]),
                lambda: ([(x / 2, new())], [(lower, one)]),
                lambda: ([(x / 2, one), (z / 2, new())], []),
                lambda: ([(x / 2, new(0)), (z / 2, new(0))], [(lower, new(0))]),
                lambda: ([], [(ladder[0], new(0)), (ladder[1], new(0))]),
            ]
        )()


def solved(terms, jumps, rho, times):
    """The density matrices at some ascending times."""
    terms, jumps = ([(np.array(m, complex), e) for m, e in each] for each in (terms, jumps))

    def slope(s, y, start, end):
        s, r = min(max(s, start + 1e-13), end - 1e-13), y.reshape(rho.shape)
        total = sum(-1j * e.function(s) * (m @ r - r @ m) for m, e in terms)
        for a, e in jumps:
            total = total + e.function(s) * (a @ r @ a.T - (a.T @ a @ r + r @ a.T @ a) / 2)
        return total.ravel()

    switches = {s for _, e in terms + jumps for s in e.switches if 0 < s < times[-1]}
    state, start, found = rho.ravel(), 0.0, []
    for end in sorted(switches | set(times)):
        if end - start > 1e-12:
            options = {"args": (start, end), "rtol": 1e-12, "atol": 1e-13, "max_step": 0.25}
            state = integrate.solve_ivp(slope, (start, end), state, "DOP853", **options).y[:, -1]
        found += [state.reshape(rho.shape)] * (end in times)
        start = end
    return found


def _exactly(value):
    """As a rational, which does not limit the precision of the terms beside it."""
    return R(value.real) + sp.I * R(value.imag) if np.isfinite(value) else sp.nan


def value_of(expr):
    """A printed formula at numbers, with its integrals from SciPy."""
    if isinstance(expr, sp.Integral):
        variable, start, end = expr.limits[0]
        if expr.function.has(sp.Integral):
            function = lambda s: value_of(expr.function.xreplace({variable: sp.Rational(s)}))  # noqa: E731
        else:
            function = sp.lambdify(variable, expr.function, "mpmath")
        if expr.function.has(sp.erf) and not expr.function.has(sp.Integral):  # two of them may nearly cancel
            rough, function = function, lambda s: mpmath.workdps(200)(rough)(mpmath.mpf(s))
        options = {"complex_func": True, "epsabs": 1e-10, "full_output": True}
        return integrate.quad(lambda s: complex(function(s)), float(start), float(end), **options)[0]
    outermost = [x for x in expr.atoms(sp.Integral) if not x.free_symbols]
    found = expr.xreplace({x: _exactly(value_of(x)) for x in outermost})
    found = found.evalf(200 if found.has(sp.erf) else 20, maxn=2000)
    return complex(found) if found.is_finite else complex("nan")
