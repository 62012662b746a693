"""Every claim fails under some fault in the machinery, the definitions or the printed values."""

import pytest
import sympy as sp

from symbolic_qplex.circuits.circuit import Circuit
from symbolic_qplex.classicality.proved import cycle_frames, qubit_spectra
from symbolic_qplex.exact.algebra.matrices.matrix import Matrix
from symbolic_qplex.frames import catalogue
from symbolic_qplex.paper import computing, definitions, matrices, printed, report, transition
from symbolic_qplex.paper.formulas import audit, channels, dynamics, measurements, setting, states
from symbolic_qplex.representation.dynamics import evolution
from symbolic_qplex.representation.physicality import vector_criteria

MODULES = (states, channels, measurements, dynamics)
FORMULAS = {formula.key: formula for module in MODULES for formula in module.FORMULAS}


def then(change):
    """A mutation that changes what a function returns."""
    return lambda function: lambda *args, **kwargs: change(function(*args, **kwargs))


def spoilt(matrix):
    return matrix + Matrix.from_entries(matrix.shape, {(0, matrix.shape[1] - 1): 1 + sp.I})


def first_spoilt(items):
    return [spoilt(items[0]), *items[1:]]


def failing(monkeypatch, name, mutation, keys):
    """The formulas that fail on a qubit once the name is mutated wherever they use it."""
    with monkeypatch.context() as patch:
        for owner in (*MODULES, setting, setting.Setting, vector_criteria):
            if hasattr(owner, name):
                patch.setattr(owner, name, mutation(getattr(owner, name)))
        own = (setting.Setting(catalogue.tetrahedron(), True), setting.Setting(catalogue.pauli4(), False))
        for owner in (audit, setting):
            patch.setattr(owner, "settings", lambda: own)
        return {key for key in keys if not audit.audit(FORMULAS[key]).passes}


MUTANTS = {
    "exact_duals": then(first_spoilt),
    "exact_effects": then(first_spoilt),
    "vectorised": then(spoilt),
    "projector": then(spoilt),
    "gell_mann": then(first_spoilt),
    "combination": then(spoilt),
    "probabilities": then(spoilt),
    "overlaps": then(spoilt),
    "commutator": lambda _: lambda a, b: a @ b + b @ a,
    "column": lambda column: (
        lambda items: column([x + 1 if getattr(x, "free_symbols", 0) else x for x in items])
    ),
    "trace_out_first": then(spoilt),
    "stack": lambda stack: lambda parts: stack([parts[0]] * len(parts)),
    "ALPHA": lambda _: states.BETA,
    "newton_girard": then(lambda b: [b[0], *(value + 1 for value in b[1:])]),
}


@pytest.mark.slow
def test_every_formula_fails_under_some_mutant(monkeypatch):
    left = set(FORMULAS)
    for name, mutation in MUTANTS.items():
        left -= failing(monkeypatch, name, mutation, sorted(left))
    assert sorted(left) == []


@pytest.mark.parametrize(
    ("key", "name", "mutation"),
    [
        ("hamiltonian-projector", "_projected", lambda _: lambda x, matrix: matrix),
        ("heisenberg", "dissipator", lambda function: lambda x, operator: function(x, operator) * 2),
        ("matrix-units", "SCALE", lambda _: sp.Symbol("c", imaginary=True)),
    ],
)
def test_checks_are_as_strong_as_their_labels(monkeypatch, key, name, mutation):
    assert failing(monkeypatch, name, lambda same: same, [key]) == set()
    assert failing(monkeypatch, name, mutation, [key]) == {key}


def changed(table):
    return {name: matrix + sp.ones(*matrix.shape) for name, matrix in table.items()}


@pytest.fixture
def fresh():
    caches = (matrices.propagators, transition.dephasing_curve, definitions.spin_model)
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


@pytest.mark.parametrize("part", ["appendix", "generators", "computing", "transition"])
def test_every_other_claim_fails_when_what_it_rests_on_is_changed(monkeypatch, fresh, part):
    terms, edges, parts = evolution.Exponential.terms.func, qubit_spectra.Edges.of, computing.stochastic_parts
    for owner, name, value in [
        (printed, "APPENDIX", changed(printed.APPENDIX)),
        (printed, "GENERATORS", changed(printed.GENERATORS)),
        (printed, "HAS_NEGATIVE_ENTRIES", {name: not x for name, x in printed.HAS_NEGATIVE_ENTRIES.items()}),
        (printed, "INITIAL_STATE", printed.INITIAL_STATE[::-1, :]),
        (printed, "READOUT_PART", printed.READOUT_PART[::-1, :]),
        (printed, "DECOMPOSITIONS", {1: (2, -1), 2: (9, -11, 3)}),
        (printed, "SECRET", "01"),
        (printed, "DEPOLARISATION_TIMES", {"sic": "0.4", "pmic": "0.7", "mic": "0.62"}),
        (evolution.Exponential, "terms", property(lambda self: {w: m * 2 for w, m in terms(self).items()})),
        (
            computing,
            "stochastic_parts",
            lambda x: [(w, type(p)(p.matrix[::-1, :] * 2 - p.matrix)) for w, p in parts(x)],
        ),
        (computing, "read_out", lambda: Circuit(1).measure(0)),
        (computing, "hadamard", lambda: Circuit(1).x(0).h(0)),
        (computing, "cluster", lambda: Circuit(2).h(0).h(1)),
        (cycle_frames, "saturating_frame", lambda generator: None),
        (
            qubit_spectra.Edges,
            "of",
            lambda *c: edges(*c)._replace(four=-edges(*c).four, above=edges(*c).trace),
        ),
        (transition, "sic_bound", lambda dynamics: None),
        (catalogue, "rotated_tetrahedron", lambda *angles: catalogue.tetrahedron()),
    ]:
        monkeypatch.setattr(owner, name, value)
    assert [finding.key for finding in report.PARTS[part]() if finding.passes] == []


def test_the_damping_time_needs_its_frames(monkeypatch):
    isotropic = {
        "mic": transition.critical_times(
            definitions.spin_model("depolarisation").subs({definitions.theta: 0}), "tau", ("mic",), 8, 0
        )["mic"]
    }
    monkeypatch.setattr(cycle_frames, "saturating_frame", lambda generator: None)
    assert [each.key for each in transition.findings(isotropic) if not each.passes] == [
        "critical.damping.mic"
    ]
