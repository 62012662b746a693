"""`prove` fails when anything that is handed over, or anything that it rests on, is corrupted."""

import pytest
import sympy as sp
from support import LOWER, ONE, Delta, Omega, X, Z, gamma, kron, t, unit

import symbolic_qplex as sq
from symbolic_qplex import Generator, State
from symbolic_qplex.exact.algebra.matrices import graphs
from symbolic_qplex.exact.algebra.rings import to_sympy
from symbolic_qplex.exact.solving import kalman, laplace
from symbolic_qplex.exact.solving.wave_sums import Expansion
from symbolic_qplex.representation.dynamics import steady
from symbolic_qplex.representation.maps import composition, liouvillian

DECAY = sp.sqrt(gamma) * LOWER
omega = sp.Symbol("omega", real=True)


def atom():
    return Generator.from_gksl(Omega * X / 2, [DECAY])


def pair():
    return Generator.from_gksl(
        Omega * kron(X, ONE) + Delta * kron(ONE, Z), [kron(DECAY, ONE), kron(ONE, LOWER)]
    )


def swap():
    return Generator.from_gksl(Omega * (unit(1, 2) + unit(2, 1)), [sp.sqrt(gamma) * unit(0, 1)])


RESULTS = {
    "propagator": lambda: atom().propagator(t),
    "with a sum over roots": lambda: Generator.from_gksl(Omega * X / 2 + Delta * Z, [DECAY]).propagator(t),
    "of subsystems": lambda: pair().propagator(t),
    "of floats": lambda: Generator.from_gksl(0.7123456789 * X, [LOWER]).propagator(t),
    "state": lambda: atom().evolve(State.from_density([1, 0]), t),
    "mean": lambda: atom().evolve(State.from_density([1, 0]), t).expectation(Z, readout=True),
    "squared amplitude": lambda: (
        swap().evolve(State.from_density([0, 0, 1]), t).expectation(unit(2, 2), readout=True)
    ),
    "steady state": lambda: atom().steady_state(),
    "limit": lambda: Generator.from_gksl(None, [unit(0, 2) * Omega, unit(1, 2)]).steady_state(
        State.from_density([0, 0, 1])
    ),
    "correlation": lambda: atom().correlation(LOWER.T, LOWER, t, readout=True),
    "spectrum": lambda: atom().power_spectrum(LOWER.T, LOWER, omega, readout=True),
}
EACH = pytest.mark.parametrize("name", RESULTS)


@EACH
def test_the_results_as_they_are(name):
    assert RESULTS[name]().prove().holds is True


@EACH
@pytest.mark.parametrize(
    "change",
    [lambda m: 2 * m, lambda m: m + sp.Matrix(*m.shape, lambda i, j: int(i + j == m.cols - 1)) / 1000],
)
def test_a_changed_matrix(name, change):
    result = RESULTS[name]()
    vars(result)["matrix"] = sp.ImmutableMatrix(change(result.matrix))
    assert result.prove().holds is False


def test_a_change_too_small_for_any_sample():
    result = RESULTS["propagator"]()
    vars(result)["matrix"] = result.matrix * (1 + sp.Rational(1, 10**60))
    assert result.prove().holds is False


def spoil(monkeypatch, owner, name, change):
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args, **kwargs: change(original(*args, **kwargs)))


@pytest.mark.parametrize(
    ("name", "owner", "member", "change"),
    [
        ("propagator", Expansion, "to_sympy", lambda m: 2 * m),
        ("state", to_sympy, "expressions", lambda found: [2 * x for x in found]),
        (
            "state",
            composition,
            "_acting",
            lambda found: Expansion(found.shape, [(m, x * 2) for m, x in found.terms.items()]),
        ),
        (
            "of subsystems",
            liouvillian.Lindbladian,
            "split",
            lambda halves: (halves[0], halves[1].scaled(sp.Integer(2))),
        ),
        ("of subsystems", liouvillian.Lindbladian, "split", lambda halves: halves[::-1]),
        ("mean", graphs, "on_paths", lambda found: found - {max(found)}),
        ("mean", laplace, "inverse", lambda terms: dict(list(terms.items())[1:])),
        ("mean", kalman, "_restricted", lambda parts: (parts[0], parts[1] * 2, parts[2])),
        ("squared amplitude", laplace, "inverse", lambda terms: {wave: m * 2 for wave, m in terms.items()}),
        (
            "steady state",
            steady,
            "kernel",
            lambda vectors: [v + v.extract([0]).placed(v.shape, [0], [0]) for v in vectors],
        ),
        ("limit", steady.Steady, "limit", lambda found: found * 2),
    ],
)
def test_a_fault_on_the_way(monkeypatch, name, owner, member, change):
    spoil(monkeypatch, owner, member, change)
    assert RESULTS[name]().prove().holds is False


@pytest.mark.parametrize("name", [name for name in RESULTS if name != "limit"])
def test_a_generator_that_is_not_the_one_given(monkeypatch, name):
    original = liouvillian.Lindbladian.drifts.func
    monkeypatch.setattr(
        liouvillian.Lindbladian,
        "drifts",
        property(lambda self: original(liouvillian.Lindbladian(self.hamiltonian * 2, self.jumps))),
    )
    assert RESULTS[name]().prove().holds is False


def test_short_names_beside_a_thermal_factor():
    occupation = 1 / (sp.exp(Omega) - 1)
    thermal = Generator.from_gksl(
        Delta * Z, [LOWER, LOWER.T], rates=[gamma * (occupation + 1), gamma * occupation]
    )
    coherence = thermal.evolve(State.from_density([0.6, 0.8]), t).expectation(LOWER, readout=True)
    assert coherence.closed_form.matrix.has(sp.exp) and coherence.prove().holds is True


def test_a_bare_matrix_proves_nothing():
    propagator = atom().propagator(t)
    assert type(propagator)(propagator.matrix).prove().holds is None
    assert State.from_density([1, 0]).prove().holds is None
    assert sq.Channel(propagator.matrix) == propagator
