"""A qubit over all MICs, and the upper bound over SICs, against NumPy and SciPy."""

import numpy as np
import pytest
import sympy as sp
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation
from support import LOWER, R, X, Y, Z, random_model, tau, theta
from test_classicality import JUMPS, MODELS, check_with_mpmath

import symbolic_qplex as sq
from symbolic_qplex import Generator, classicality
from symbolic_qplex.classicality.proved import branch_and_bound, qubit_spectra

OFF = ~np.eye(4, dtype=bool)


def as_rates(values):
    matrix = np.zeros((4, 4))
    matrix[OFF] = values
    return matrix - np.diag(matrix.sum(axis=0))


def bloch(generator, time):
    return np.array(generator.subs({tau: time}).in_basis("pauli").evalf(), dtype=complex).real


def misfit(matrix):
    """How near a rate matrix comes to this spectrum."""
    target, rng = np.poly(matrix / -np.trace(matrix)), np.random.default_rng(0)
    runs = (
        minimize(lambda x: np.sum((np.poly(as_rates(x * x)) - target) ** 2), rng.random(12) / 2, tol=1e-13)
        for _ in range(3)
    )
    return min(run.fun for run in runs) ** 0.5


@settings(max_examples=300)
@given(st.lists(st.sampled_from([0, 0, 0, 1, 1, 1.01, 0.3, 1e-3, 2]), min_size=12, max_size=12))
def test_no_rate_matrix_lies_outside_the_region(values):
    _, *coefficients, _ = np.poly(as_rates(values)).real
    assert qubit_spectra.Edges.of(*(arb(c, 1e-11) for c in coefficients)).may_hold()


@pytest.mark.parametrize(
    ("angle", "expected", "degree"),
    [
        (sp.pi / 6, "0.617142215948107994", 6),
        (sp.pi / 4, "0.665201724309582727", 6),
        (sp.pi / 12, "0.5872681", 12),
    ],
)
def test_dephasing_is_an_algebraic_number(angle, expected, degree):
    result = sq.critical_time(MODELS["dephasing"].subs({theta: angle}), tau, "mic", 60)
    assert abs(result.closed_form.evalf(30) - R(expected)) < 10.0 ** (2 - len(expected))
    assert sp.degree(sp.minimal_polynomial(result.closed_form)) == degree
    assert abs(sp.Float(result.value, 70) - result.closed_form.evalf(70)) < 1e-58
    assert result.degenerates
    assert 0 < result.upper - result.lower < 1e-10


HAMILTONIANS_AND_JUMPS = [
    ((X * sp.sin(1) + Z * sp.cos(1)) / 2, [Z / 2]),  # transcendental
    (Z / 2, [Z]),  # two steady states
    (Z / 2, [LOWER, Z]),  # a pure steady state on the lower edge
    (Z / 2, [LOWER, LOWER.T / 2]),  # the upper edge
    (X, [X, Y / 3, Z / 2]),  # real eigenvalues that meet
    (Z, [X / 2 + Z, LOWER + sp.eye(2)]),  # noise with a Hamiltonian part
    *(random_model(seed, 2) for seed in range(3)),
]


@pytest.mark.parametrize(("hamiltonian", "jumps"), HAMILTONIANS_AND_JUMPS)
def test_any_qubit_has_its_exact_time_and_a_witness(hamiltonian, jumps):
    jumps = [jump / sp.sqrt(tau) for jump in jumps]
    generator = Generator.from_gksl(hamiltonian, jumps)
    result, condition = (
        sq.critical_time(generator, tau, "mic"),
        classicality.classical_times(generator, tau, "mic"),
    )
    time = float(result.closed_form)
    assert time == pytest.approx(float(result.lower), rel=1e-9)
    check_with_mpmath(hamiltonian, jumps, result)
    assert classicality.check_witness(generator.subs({tau: result.lower}), result.frame).holds
    assert [bool(condition.subs(tau, R(time * k))) for k in (1 - 1e-9, 1 + 1e-9)] == [True, False]
    assert misfit(bloch(generator, R(time * 1.1))) > 1e-5


def test_the_condition_keeps_theta():
    conditions = {name: classicality.classical_times(model, tau, "mic") for name, model in MODELS.items()}
    assert (conditions["damping"], conditions["depolarising"]) == (tau <= R(1, 2), tau <= sp.sqrt(6) / 4)
    for angle, time, is_attained in [(0, 1 / sp.sqrt(3), True), (sp.pi / 3, 1 / sp.sqrt(2), True)]:
        found = [
            conditions["dephasing"].subs({theta: angle, tau: time + k * R(1, 10**9)}) for k in (-1, 0, 1)
        ]
        assert found == [True, is_attained, False]
    for family, generator in (("sic", MODELS["damping"]), ("mic", Generator.from_gksl(sp.diag(1, 2, 4)))):
        with pytest.raises(sq.QplexError, match="qubit over all MICs"):
            classicality.classical_times(generator, tau, family)


def test_the_lower_edge_is_attained_only_with_a_pure_steady_state():
    for jumps, is_attained in (([LOWER, Z], True), ([LOWER / sp.sqrt(2), LOWER.T / sp.sqrt(2), Z], False)):
        generator = Generator.from_gksl(Z / 2, [jump / sp.sqrt(tau) for jump in jumps])
        result = sq.critical_time(generator, tau, "mic")
        assert (result.closed_form, result.degenerates) == (5 / sp.sqrt(12), not is_attained)
        assert (
            classicality.classical_times(generator, tau, "mic").subs(tau, result.closed_form) == is_attained
        )


@pytest.mark.parametrize("angle", [0, R(1, 5000), R(1, 900), R(1, 100), sp.pi - R(1, 2000)])
def test_sics_near_the_axis_of_damping(angle):
    result = sq.critical_time(MODELS["damping"].subs({theta: angle}), tau, "sic", 8)
    assert float(result.lower) == pytest.approx(3**0.5 / 6, abs=2e-5)
    assert 0 < float(result.upper) - float(result.value) < 1e-4
    check_with_mpmath((X * sp.sin(angle) + Z * sp.cos(angle)) / 2, JUMPS["damping"], result)


@pytest.mark.slow
@pytest.mark.parametrize("inverse", [30, 450, 900, 5000])
def test_rank_one_frames_near_the_axis_of_damping(inverse):
    result = sq.critical_time(MODELS["damping"].subs({theta: R(1, inverse)}), tau, "pmic", 8)
    assert float(result.lower) == pytest.approx(0.5 - 0.5 / inverse**2, abs=2e-5)


@pytest.mark.parametrize("seed", range(4))
def test_branch_and_bound_excludes_no_classical_sic(seed):
    hamiltonian, jumps = random_model(seed, 2)
    generator = Generator.from_gksl(hamiltonian, [a / sp.sqrt(tau) for a in (*jumps, 2 * X, 2 * Y, 2 * Z)])
    result = sq.critical_time(generator, tau, "sic", 8)
    assert 0 < float(result.upper) - float(result.value) < 1e-4
    drive = 2 * bloch(generator, 2) - bloch(generator, 1)
    noise = bloch(generator, 1) - drive
    assert not branch_and_bound.excluded(
        drive, noise, float(result.lower) * (1 - 1e-6), 2 * float(result.upper)
    ).is_proved
    turned = Rotation.random(20_000, random_state=seed).as_matrix() @ branch_and_bound.CORNERS.T
    rows = np.concatenate([np.ones((len(turned), 1, 4)), turned], axis=1).swapaxes(1, 2)
    rates = rows @ (float(result.upper) * drive + noise) @ np.linalg.inv(rows)
    assert rates[:, OFF].min(axis=1).max() < 0


def test_the_remainder_bounds_the_error_of_the_linear_model():
    rng = np.random.default_rng(1)
    for _ in range(20):
        drive, noise = rng.normal(size=(2, 4, 4))
        rates = branch_and_bound._Rates(drive - drive.T, noise, 1.0)
        points, steps = (
            rng.random((200, 4)) * [6, 1, 1, 0.7],
            rng.uniform(-1, 1, (200, 4)) * 10 ** rng.uniform(-3, -0.6, (200, 4)),
        )
        steps[:, 3] = abs(steps[:, 3])
        (values, slopes), moved = rates.linearised(points), rates.linearised(points + steps)[0]
        error = np.abs(moved - values - np.einsum("bka,ba->bk", slopes, steps)).max(axis=1)
        assert (error <= np.einsum("ba,ac,bc->b", abs(steps), rates.curvature, abs(steps)) / 2 + 1e-13).all()


@pytest.mark.parametrize("steps", [5, 7, 8, 10])
def test_rank_one_frames_come_close_to_the_bound_under_dephasing(steps):
    generator = MODELS["dephasing"].subs({theta: sp.pi * steps / 72})
    result = sq.critical_time(generator, tau, "pmic", digits=8, seed=steps)
    assert result.digits == 8
    assert 0.9996 * float(result.upper) < result.lower <= result.value < result.lower + 1e-6
    assert sq.classicality.check_witness(generator.subs({tau: result.lower}), result.frame, "pmic").holds
