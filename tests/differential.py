"""Draw models as physicists write them, and compare every public result with mpmath.

`python tests/differential.py FIRST LAST` runs those seeds on all cores, and prints the counts. The oracle
builds its own Liouvillian from the operators at one point, to 60 digits, and shares no code with the package.
With `time` as a third argument, the generators depend on the time, and the oracle is SciPy's ODE solver.
"""

import contextlib
import random
import sys
import time
import traceback
import warnings
from collections import Counter

import envelopes
import mpmath as mp
import numpy as np
import sympy as sp

import symbolic_qplex as sq
from symbolic_qplex.budget import time_budget
from symbolic_qplex.errors import OutsideDomain
from symbolic_qplex.exact.numerics.balls import NotEvaluable
from symbolic_qplex.representation.reference.in_numbers import Mismatch

SECONDS = 4  # for one comparison
NUMBERS_SECONDS = 60  # for the numbers of a model in time, which is the default budget
R = sp.Rational
t = sp.Symbol("t", positive=True)
omega = sp.Symbol("omega", real=True)


class Wrong(Exception):
    pass


def unit(d, i, j):
    return sp.Matrix(d, d, lambda a, b: int((a, b) == (i, j)))


class Draw:
    """Coefficients, with the point at which they are compared."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.point, self.floats = {}, rng.random() < 0.3
        self.style = rng.choice(["generic", "generic", "round", "equal", "critical", "overdamped"])
        self.most_symbols = rng.choice([0, 0, 1]) if self.floats else rng.choice([1, 2, 2, 3])

    def value(self, is_rate):
        generic = R(self.rng.randint(1, 40), self.rng.choice([7, 11, 13]))
        special = {
            "round": self.rng.choice([0, 1, 1, 2, R(1, 2)]),
            "equal": 1,
            "critical": 4 if is_rate else 1,
        }
        return sp.S(special.get(self.style, generic * (20 if self.style == "overdamped" and is_rate else 1)))

    def symbol(self, stem, value, **assumptions):
        known = [s for s in self.point if s.name.startswith(stem)]
        if len(self.point) >= self.most_symbols or (known and self.rng.random() < 0.3):
            return self.rng.choice(known) if known else value
        symbol = sp.Symbol(f"{stem}{len(known)}", **assumptions)
        self.point[symbol] = value
        return symbol

    def number(self, low, high):
        return sp.Float(
            self.rng.uniform(1, 10) * 10.0 ** self.rng.choice([0, 0, self.rng.randint(low, high)])
        )

    def energy(self):
        kind, sign = (
            self.rng.choice(["real", "plain", "positive", "integer", "cos", "abs", "surd"]),
            self.rng.choice([1, -1]),
        )
        if self.floats and self.rng.random() < 0.8:
            return self.number(-3, 9)
        if kind == "integer":
            return (-1) ** self.rng.choice(
                [0, k := self.symbol("k", sp.S(self.rng.randint(-2, 3)), integer=True)]
            ) * k
        if kind == "cos":
            angle = self.rng.choice([0, sp.pi / 2, sp.pi / 3]) if self.style == "round" else self.value(False)
            return self.rng.choice([sp.cos, sp.sin])(self.symbol("theta", sp.S(angle), real=True))
        if kind in ("positive", "surd"):
            return self.symbol("g", self.value(False), positive=True) * (sp.sqrt(2) if kind == "surd" else 1)
        x = self.symbol(
            *(("x", sign * self.value(False)) if kind == "plain" else ("y", sign * self.value(False))),
            **({} if kind == "plain" else {"real": True}),
        )
        return sp.Abs(x) if kind == "abs" else x

    def coupling(self):
        kind = self.rng.choice(["real"] * 4 + ["imaginary", "phase", "complex"])
        if kind == "complex" and not self.floats:
            return self.symbol("z", self.value(False) * (3 + 4 * sp.I) / 5, complex=True)
        phase = (
            sp.exp(sp.I * self.symbol("phi", R(2, 3), real=True))
            if kind == "phase" and not self.floats
            else 1
        )
        return self.energy() * (sp.I if kind == "imaginary" else phase)

    def amplitude(self):
        """The root of a rate."""
        if self.floats and self.rng.random() < 0.8:
            return sp.sqrt(self.number(-6, 6))
        kind = self.rng.choice(["positive", "positive", "plain", "time", "probability"])
        if kind == "probability":
            return sp.sqrt(1 - self.probability())
        if kind == "time":
            return 1 / sp.sqrt(self.symbol("tau", 1 / (self.value(True) or sp.S.One), positive=True))
        return sp.sqrt(
            self.symbol(
                "gamma" if kind == "positive" else "r",
                self.value(True),
                **({"positive": True} if kind == "positive" else {}),
            )
        )

    def probability(self):
        value = (
            self.rng.choice([0, R(1, 2), 1, R(3, 4)])
            if self.style != "generic"
            else R(self.rng.randint(1, 12), 13)
        )
        return sp.Float(self.rng.random()) if self.floats else self.symbol("p", sp.S(value))

    def model(self):
        rng = self.rng
        d = rng.choice([2, 2, 2, 2, 3, 3, 4])
        pairs = [(i, j) for i in range(d) for j in range(i + 1, d)]
        half = sum(
            (
                self.coupling() * unit(d, *pair) / 2
                for pair in rng.sample(pairs, rng.randint(0, min(2, len(pairs))))
            ),
            sp.zeros(d),
        )
        levels = sum(
            (self.energy() * unit(d, k, k) for k in rng.sample(range(d), rng.randint(0, 1 + (d > 2)))),
            sp.zeros(d),
        )
        shapes = [unit(d, *pair) for pair in pairs] * 2 + [
            unit(d, 1, 0),
            sp.diag(1, *[-1] * (d - 1)),
            unit(d, 0, 1) + unit(d, d - 1, 0),
        ]
        jumps = [self.amplitude() * rng.choice(shapes) for _ in range(rng.choice([0, 1, 1, 2, 2]))]
        real = {s: sp.Symbol(s.name, real=True) for s in half.free_symbols if s == sp.Symbol(s.name)}
        adjoint = half.xreplace(real).H.xreplace({twin: s for s, twin in real.items()})
        return half + adjoint + levels, jumps

    def kraus(self):
        x, y, z = sp.Matrix([[0, 1], [1, 0]]), sp.Matrix([[0, -sp.I], [sp.I, 0]]), sp.diag(1, -1)
        angle, p = self.rng.choice([self.energy, self.energy, lambda: sp.pi / 3])(), self.probability()
        turn = sp.cos(angle / 2) * sp.eye(2) - sp.I * sp.sin(angle / 2) * self.rng.choice([x, y, z])
        turn = self.rng.choice(
            [turn, turn, sp.eye(2), sp.diag(1, (-1) ** self.symbol("y", R(1, 3), real=True))]
        )
        noises = [
            [sp.diag(1, sp.sqrt(1 - p)), sp.sqrt(p) * unit(2, 0, 1)],
            [sp.sqrt(1 - p) * sp.eye(2), sp.sqrt(p) * self.rng.choice([x, y, z])],
            [sp.sqrt(1 - 3 * p / 4) * sp.eye(2), *(sp.sqrt(p) / 2 * each for each in (x, y, z))],
            [sp.eye(2)],
        ]
        return [turn * each for each in self.rng.choice(noises)]


def number(expr, point):
    exact = sp.S(expr)
    value = (
        exact.xreplace(point).evalf(40)
        if exact.has(sp.RootSum)
        else exact.xreplace({f: R(f) for f in exact.atoms(sp.Float)}).xreplace(point).evalf(60, maxn=300)
    )
    return mp.mpc(*value.as_real_imag()) if value.is_finite else mp.nan


def numbers(matrix, point):
    return np.array([[number(x, point) for x in row] for row in matrix.tolist()], object)


def dag(a):
    return np.vectorize(mp.conj, otypes=[object])(a.T)


def dense(matrix):
    return np.array(matrix.tolist(), object)


def liouvillian(hamiltonian, jumps):
    one = dense(mp.eye(len(hamiltonian)))
    drift = -1j * hamiltonian - sum(dag(a) @ a for a in jumps) / mp.mpf(2)
    return np.kron(drift, one) + np.kron(one, dag(drift).T) + sum(np.kron(a, dag(a).T) for a in jumps)


def size(array):
    return max((abs(x) for x in np.ravel(array)), default=0)


class Trial:
    def __init__(self, seed):
        self.draw, self.counts, self.faults, self.seed = Draw(seed), Counter(), [], seed
        self.point, self.slack = self.draw.point, 1e-9 if self.draw.floats else 1e-25

    @property
    def is_allowed(self):
        """A formula or a verdict says nothing about a positive symbol at 0. `subs` and `evalf` do."""
        return not any(symbol.is_positive and value == 0 for symbol, value in self.point.items())

    @contextlib.contextmanager
    def comparing(self, name, optional=""):
        """Something `optional` is counted apart if it is refused."""
        seconds = NUMBERS_SECONDS if isinstance(self, TimeTrial) and not optional else SECONDS
        try:
            with warnings.catch_warnings(record=True) as self.warned, time_budget(seconds):
                warnings.simplefilter("always")
                yield
            if strange := [w for w in self.warned if not issubclass(w.category, sq.QplexWarning)]:
                raise Wrong(f"warning: {strange[0].message}")
            self.counts["compared"] += 1
        except sq.QplexError as error:
            outcome = "out of time" if "budget" in str(error) else "refused"
            self.counts[f"{optional} {outcome}".strip()] += 1
            self.counts[f"  refused {name}: {str(error)[:40]}"] += "budget" not in str(error)
            if isinstance(error, Mismatch):
                self.faults.append(f"seed {self.seed}, {name}: {error}")
        except Exception as error:
            self.counts["wrong" if isinstance(error, Wrong) else "crashed"] += 1
            self.faults.append(
                f"seed {self.seed}, {name}: {error if isinstance(error, Wrong) else traceback.format_exc()}"
            )

    def same(self, got, expected, slack=0, singular=None):
        got, expected = np.ravel(np.array(got, object)), np.ravel(np.array(expected, object))
        gap = mp.nan if any(mp.isnan(x) for x in got) else size(got - expected)
        if not gap <= max(slack, self.slack) * max(1, size(expected)):
            if singular is None or not self.holds(singular()):
                raise Wrong(f"off by {mp.nstr(gap, 3)}")
            self.counts["announced singular"] += 1

    def holds(self, condition):
        """The condition at the point; a relation that is an equality there to 30 digits counts as one."""
        if isinstance(condition, sp.Rel):
            gap = number(condition.lhs - condition.rhs, self.point)
            if mp.isnan(gap):
                return None
            sign = 0 if abs(gap) < self.slack * 1e-3 else mp.sign(gap.real)
            return {
                "==": sign == 0,
                "!=": sign != 0,
                ">=": sign >= 0,
                ">": sign > 0,
                "<=": sign <= 0,
                "<": sign < 0,
            }[condition.rel_op]
        if isinstance(condition, sp.And | sp.Or):
            truths, decisive = [self.holds(part) for part in condition.args], isinstance(condition, sp.Or)
            return decisive if decisive in truths else None if None in truths else not decisive
        return (
            None
            if condition.is_Symbol
            else not self.holds(condition.args[0])
            if condition.args
            else bool(condition)
        )

    def verdict(self, verdict, margin, scale=1):
        """`margin` is not negative exactly where the statement holds."""
        is_clear = margin > -1e-40 * scale or margin < -max(self.slack * 1e3, 1e-20) * scale
        if is_clear and self.is_allowed and self.holds(verdict.condition) is (not margin > -1e-40 * scale):
            raise Wrong(f"the margin is {mp.nstr(margin, 3)}, but {verdict}")

    def framed(self, frame):
        effects = np.array([numbers(effect, {}).T.ravel() for effect in frame.effects])
        return effects, dense(mp.inverse(mp.matrix(effects.tolist())))

    def result(self, name, build, expected, slack=0):
        """An object, by each of the ways in which it gives numbers."""
        with self.comparing(f"{name}.evalf"):
            self.same(dense(build().evalf(self.point, 30)), expected, slack)
        with self.comparing(f"{name}.lambdify"):
            values = [complex(x) if x.has(sp.I) else float(x) for x in self.point.values()]
            exact = all(
                sp.re(x).is_Rational and x.as_numer_denom()[1] in (1, 2, 4) for x in self.point.values()
            )
            if exact or (self.draw.style in ("generic", "overdamped") and not self.draw.floats):
                self.same(build().lambdify(*self.point)(*values), expected, max(slack, 1e-8))
        with self.comparing(f"{name}.matrix"):
            value = build()
            self.same(
                numbers(value.matrix[:1, :] if value.matrix.cols > 4 else value.matrix, self.point),
                expected[:1] if value.matrix.cols > 4 else expected,
                slack,
                lambda: value.singular | (not self.is_allowed),
            )
            if hasattr(value, "prove") and value.prove().holds is False:
                raise Wrong(value.prove().reason)
        with self.comparing(f"{name}.subs"):
            special = build().subs({s: x for s, x in self.point.items() if s not in (t, omega)})
            self.same(
                numbers(special.matrix[:1, :], self.point), expected[:1], slack, lambda: special.singular
            )

    def signs(self, value, matrix, off_diagonal):
        entries = [x.real for (i, j), x in np.ndenumerate(matrix) if i != j or not off_diagonal]
        with self.comparing("is_stochastic"):
            self.verdict(value.is_stochastic(), min(entries), size(matrix) or 1)
        with self.comparing("negativity"):
            self.same(
                number(value.negativity(), self.point),
                -sum(x for x in entries if x < 0),
                1e-20,
                lambda: value.singular,
            )

    def operators(self, name, found, rebuilt, expected):
        with self.comparing(name):
            operators = [numbers(each, self.point) for each in found()]
            if any(mp.isnan(x) for each in operators for x in each.ravel()) and self.warned:
                self.counts["announced singular"] += 1
            else:
                self.same(rebuilt(operators), expected, 1e-12)

    def generator(self):
        rng, point = self.draw.rng, self.point
        hamiltonian, jumps = self.draw.model()
        d, scale = hamiltonian.rows, 1
        exact = liouvillian(numbers(hamiltonian, point), [numbers(a, point) for a in jumps])
        loss = size(liouvillian(numbers(hamiltonian * 0, point), [numbers(a, point) for a in jumps]))
        scale = size(exact) or 1
        generator = None
        with self.comparing("generator"):
            if rng.random() < 0.25 and not self.draw.floats:
                generator = sq.Generator.from_map(
                    lambda r: sum(
                        (a * r * a.H - (a.H * a * r + r * a.H * a) / 2 for a in jumps),
                        -sp.I * (hamiltonian * r - r * hamiltonian),
                    ),
                    dim=d,
                )
            else:
                generator = sq.Generator.from_gksl(hamiltonian, jumps)
        if generator is None:
            return
        to, back = self.framed(generator.frame)
        self.result("generator", lambda: generator, to @ exact @ back)
        self.signs(generator, to @ exact @ back, True)
        with self.comparing("is_physical"):
            self.verdict(generator.is_physical(), 0)
            self.verdict((generator * -1).is_physical(), -loss, loss or 1)
            self.verdict(generator.is_hamiltonian(), -loss, loss or 1)
        self.operators(
            "to_gksl",
            lambda: [(found := generator.to_gksl())[0], *found[1]],
            lambda ops: liouvillian(ops[0], ops[1:]),
            exact,
        )
        with self.comparing("spectrum"):
            found = [
                number(value, point) for value, count in generator.spectrum().items() for _ in range(count)
            ]
            power = exact / scale
            for k in (1, 2, 3):
                self.same(sum((z / scale) ** k for z in found), power.trace(), 1e-12)
                power = power @ exact / scale
        point[t] = R(rng.randint(1, 8), 4) / (
            sp.Integer(2) ** int(mp.log(loss or scale, 2)) if self.draw.floats else 1
        )
        slack = 1e-13 * scale * float(point[t]) * self.draw.floats
        moved = dense(mp.expm(mp.matrix((exact * number(t, point)).tolist())))
        ket = rng.choice(
            [sp.eye(d)[:, rng.randrange(d)], sp.eye(d)[:, 0] * R(3, 5) + sp.eye(d)[:, d - 1] * 4 * sp.I / 5]
        )
        state, rho = sq.State.from_density(ket), numbers(ket * ket.H, {}).ravel()
        first, second = (unit(d, rng.randrange(d), rng.randrange(d)) for _ in range(2))
        a, b = numbers(first, {}), numbers(second, {})
        if d == 2:
            propagator = generator.propagator(t)
            self.result("propagator", lambda: propagator, to @ moved @ back, slack)
        self.result("evolve", lambda: generator.evolve(state, t), (to @ moved @ rho)[:, None], slack)
        self.result(
            "expectation",
            lambda: generator.evolve(state, t).expectation(first, readout=True),
            [[a.T.ravel() @ moved @ rho]],
            slack,
        )
        start = (b @ rho.reshape(d, d)).ravel()
        self.result(
            "correlation",
            lambda: generator.correlation(first, second, t, state, readout=True),
            [[a.T.ravel() @ moved @ start]],
            slack,
        )
        del point[t]
        with mp.workdps(200):
            exact = liouvillian(numbers(hamiltonian, point), [numbers(a, point) for a in jumps])
            tiny, one = mp.mpf(10) ** -45 * scale, dense(mp.eye(d * d))
            limit = dense(mp.inverse(mp.matrix((one - exact / tiny).tolist())))
        slack = 1e-7 if self.draw.floats else 1e-12
        self.result("limit", lambda: generator.steady_state(state), (to @ limit @ rho)[:, None], slack)
        if abs(limit.trace() - 1) < 1e-5:
            self.result("steady", generator.steady_state, (to @ limit @ rho)[:, None], slack)
            point[omega], steady = R(3, 4), (limit @ rho).reshape(d, d)
            halves = [(a, b @ steady, 0.75j), (b, steady @ a, -0.75j)]
            starts = [(seen, (x - steady * x.trace()).ravel(), z) for seen, x, z in halves]
            spectrum = sum(
                seen.T.ravel() @ dense(mp.inverse(mp.matrix((one * z - exact).tolist()))) @ x
                for seen, x, z in starts
            )
            self.result(
                "power_spectrum",
                lambda: generator.power_spectrum(first, second, omega, readout=True),
                [[spectrum]],
                slack,
            )

    def channel(self):
        kraus, point, channel = self.draw.kraus(), self.point, None

        def rebuilt(operators):
            return sum(np.kron(k, dag(k).T) for k in operators)

        exact = rebuilt([numbers(k, point) for k in kraus])
        with self.comparing("channel"):
            by_map = self.draw.rng.random() < 0.5
            channel = (
                sq.Channel.from_map(lambda r: sum((k * r * k.H for k in kraus), sp.zeros(2)))
                if by_map
                else sq.Channel.from_kraus(kraus)
            )
        if channel is None:
            return
        to, back = self.framed(channel.frame)
        self.result("channel", lambda: channel, to @ exact @ back)
        self.signs(channel, to @ exact @ back, False)
        with self.comparing("is_physical"):
            self.verdict(channel.is_physical(), 0)
            weight = self.draw.rng.choice([R(-1, 4), R(1, 2), R(9, 8)])
            mixture = weight * exact + (1 - weight) * np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
            choi = mp.matrix(
                np.vectorize(mp.mpmathify)(mixture)
                .reshape(2, 2, 2, 2)
                .transpose(2, 0, 3, 1)
                .reshape(4, 4)
                .tolist()
            )
            self.verdict(
                sq.Channel(weight * channel.matrix + (1 - weight) * sp.ones(4) / 4).is_physical(),
                min(mp.eigh(choi)[0]),
            )
        self.operators("to_kraus", channel.to_kraus, rebuilt, exact)
        with self.comparing("to_generator"):
            self.same(dense(mp.expm(channel.to_generator(2).evalf(point, 40) * 2)), to @ exact @ back, 1e-20)
        with self.comparing("is_markovian"):
            if (
                self.holds(channel.is_markovian().condition)
                and abs(mp.det(mp.matrix(exact.tolist()))) < 1e-40
            ):
                raise Wrong("a singular channel is called Markovian")


class TimeTrial(Trial):
    """One mean value under a generator from `envelopes`. Only a refusal of numbers counts as a refusal."""

    def __init__(self, seed):
        super().__init__(seed)
        grammar, self.slack = envelopes.Grammar(seed), 1e-7
        self.terms, self.jumps = grammar.model()
        self.t, self.point, self.rng = grammar.t, grammar.point, grammar.rng
        self.pole = min(e.pole for _, e in self.terms + self.jumps)

    def mean(self, ket, observable):
        generator = sq.Generator.from_gksl(
            sum((m * e.expr for m, e in self.terms), sp.zeros(ket.rows)),
            [a for a, _ in self.jumps],
            rates=[e.expr for _, e in self.jumps],
            time=self.t,
        )
        return generator.evolve(sq.State.from_density(ket), self.t).expectation(observable, readout=True)

    def formula(self, name, build, times, expected):
        """A closed form, where one is offered: it is right at each time that `singular` does not hold."""
        with self.comparing(name, "closed form"):
            result = build()
            for moment, value in zip(times, expected, strict=True):
                point = self.point | {self.t: moment}
                if result.singular.xreplace(point) is sp.true:
                    self.counts["announced singular"] += 1
                else:
                    self.same(envelopes.value_of(result.matrix[0].xreplace(point)), value)
            self.counts[f"  {name} offered"] += 1
            verdict = result.prove()
            self.counts[f"  {name} proved"] += verdict.holds is True
            if verdict.holds is False:
                raise Wrong(verdict.reason)

    def beyond_the_pole(self, mean):
        """A pole may be switched off, so only one that leaves the generator unbounded must be refused."""
        functions = [e.function for _, e in self.terms + self.jumps]
        if self.pole < envelopes.END and max(abs(f(self.pole - 1e-9)) for f in functions) > 1e6:
            point = self.point | {self.t: R(self.pole + 0.25).limit_denominator(100)}
            for route in (mean.evalf, lambda _: mean.lambdify(*point)(*map(float, point.values()))):
                with self.comparing("beyond the pole"), contextlib.suppress(OutsideDomain, NotEvaluable):
                    raise Wrong(f"it gives {route(point)}")
            with self.comparing("singular", "closed form"):
                if mean.singular.xreplace(point) is not sp.true:
                    raise Wrong(f"the pole is not in {mean.singular}")

    def run(self):
        d, mean = (self.terms + self.jumps)[0][0].rows, None
        ket = sp.eye(d)[:, 0] * R(3, 5) + sp.eye(d)[:, d - 1] * (12 + 16 * sp.I) / 25
        observable = unit(d, 1, 1) + unit(d, 0, d - 1) + unit(d, d - 1, 0)
        last = min(envelopes.END, 0.9 * self.pole) * self.rng.uniform(0.6, 1)
        times = [R(max(round(last * share * 101), 1), 101) for share in (0.3, 0.7, 1)]
        states = envelopes.solved(
            self.terms, self.jumps, np.array(ket * ket.H, complex), [*map(float, times)]
        )
        expected = [np.trace(np.array(observable, complex) @ rho) for rho in states]
        at_end = self.point | {self.t: times[-1]}
        with self.comparing("evalf"):
            mean = self.mean(ket, observable)
            self.same(dense(mean.evalf(at_end)), expected[-1])
        if mean is not None:
            with self.comparing("lambdify"):
                arguments = [*map(float, self.point.values()), np.array(times, float)]
                self.same(mean.lambdify(*at_end)(*arguments), expected)
            self.formula("matrix", lambda: mean, times, expected)
            self.formula("subs", lambda: mean.subs(at_end), times[-1:], expected[-1:])
            self.beyond_the_pole(mean)
        lacks = self.counts["refused"] + self.counts["out of time"]
        return self.counts + Counter({"models": 1, "models without numbers": lacks > 0}), self.faults


def run_in_time(seed):
    """The counts and the faults of one model that depends on the time."""
    return TimeTrial(seed).run()


def run(seed):
    """The counts and the faults of one model."""
    trial = Trial(seed)
    with mp.workdps(60):
        (trial.channel if seed % 4 == 0 else trial.generator)()
    return trial.counts + Counter(models=1), trial.faults


if __name__ == "__main__":
    import loky

    counts, start = Counter(), time.monotonic()
    seeds = range(int(sys.argv[1]), int(sys.argv[2]) + 1)
    for own, faults in loky.get_reusable_executor().map(run_in_time if sys.argv[3:] else run, seeds):
        counts += own
        for fault in faults:
            print(fault, flush=True)
    print(
        *(f"{count:7} {name}" for name, count in sorted(counts.items())),
        f"in {time.monotonic() - start:.0f} s",
        sep="\n",
    )
    sys.exit(bool(counts["wrong"] or counts["crashed"]))
