import json
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import sympy as sp
from support import LOWER, ROOT, SPIN, R, X, Y, Z, array, gamma, random_model, tau, theta, to_mpmath, unit

import symbolic_qplex as sq
from symbolic_qplex import Generator, classicality, frames
from symbolic_qplex.classicality.critical import critical_times
from symbolic_qplex.cli import main

FAMILIES = ("sic", "pmic", "mic")
JUMPS = {
    "depolarising": [s / (2 * sp.sqrt(tau)) for s in (X, Y, Z)],
    "dephasing": [Z / sp.sqrt(2 * tau)],
    "damping": [LOWER / sp.sqrt(tau)],
}
MODELS = {name: Generator.from_gksl(SPIN, jumps) for name, jumps in JUMPS.items()}

# Computed independently. A value in a list has a degenerating frame, and is known to 1e-4.
KNOWN = [
    ("depolarising", 1, 0.5, [0.6050003337], 6**0.5 / 4),
    ("dephasing", 0, 3**-0.5, 3**-0.5, 3**-0.5),
    ("dephasing", sp.pi / 6, 0, [0.61673], 0.617142216),
    ("dephasing", sp.pi / 4, 0, [0.66266], 0.665201724),
    ("dephasing", sp.pi / 2, 0, 2**-0.5, 2**-0.5),
    ("damping", 0, 3**0.5 / 6, [0.4999999], 0.5),
    ("damping", sp.pi / 6, 0.321894398, 0.439763308, 0.5),
    ("damping", sp.pi / 4, 0.338328428, 0.425362620, 0.5),
    ("damping", sp.pi / 2, 0.260125363, 0.5, 0.5),
]


def check_with_mpmath(hamiltonian, jumps, result):
    """The witness, by the trace formula at 80 digits."""
    with mpmath.workdps(80):
        effects = [to_mpmath(effect, 80) for effect in result.frame.effects]
        h, *noise = (to_mpmath(m.subs(tau, result.lower), 80) for m in (hamiltonian, *jumps))
        size, dim = len(effects), result.frame.dim

        def trace(m):
            return mpmath.re(sum(m[k, k] for k in range(dim)))

        inverse = mpmath.matrix([[trace(a * b) for a in effects] for b in effects]) ** -1
        for k in range(size):
            e = sum((inverse[k, j] * effects[j] for j in range(1, size)), inverse[k, 0] * effects[0])
            image = sum((a * e * a.H - (a.H * a * e + e * a.H * a) / 2 for a in noise), -1j * (h * e - e * h))
            assert min(trace(effects[j] * image) for j in range(size) if j != k) > -1e-40
            spectrum = mpmath.eigh(effects[k], eigvals_only=True)
            assert spectrum[0] > -1e-60
            assert result.family == "mic" or abs(spectrum[dim - 2]) < 1e-60


@pytest.mark.slow
@pytest.mark.parametrize("row", KNOWN, ids=lambda row: f"{row[0]}-{row[1]}")
def test_known_values(row):
    name, angle, *values = row
    results = critical_times(MODELS[name].subs({theta: angle}), tau, FAMILIES, 30, 0)
    for result, expected in zip(results.values(), values, strict=True):
        tolerance = 1e-4 if isinstance(expected, list) else 1e-6
        assert float(result.value) == pytest.approx(np.ravel(expected)[0], abs=tolerance)
        assert -1e-15 < float(result.value) - float(result.lower) < tolerance
        assert np.ravel(expected)[0] - 1e-9 <= float(result.upper)  # against a value found elsewhere
        assert result.family == "pmic" or float(result.upper) - float(result.value) < 1e-4
        assert result.degenerates or not isinstance(expected, list)
        assert result.digits == 30 or isinstance(expected, list)
        if expected == 0:
            assert (result.status, result.frame, result.upper) == ("none exists", None, 0)
        else:
            check_with_mpmath(SPIN.subs(theta, angle), JUMPS[name], result)


def test_closed_forms_are_proved_or_called_conjectures():
    results = critical_times(MODELS["depolarising"].subs({theta: 0}), tau, FAMILIES, 30, 0)
    assert [result.closed_form for result in results.values()] == [R(1, 2), None, sp.sqrt(6) / 4]
    assert sq.compare(results["pmic"].conjecture ** 2, (sp.sqrt(3) - 1) / 2).equal
    assert "Conjecture" in str(results["pmic"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "angle"), [("dephasing", R(1, 50)), ("damping", R(1, 20)), ("damping", R(9, 8))]
)
def test_order_and_symmetry_at_other_angles(name, angle):
    here, mirrored = (
        [
            float(r.value)
            for r in critical_times(MODELS[name].subs({theta: a}), tau, FAMILIES, 15, seed).values()
        ]
        for a, seed in ((angle, 1), (sp.pi - angle, 2))
    )
    assert here == sorted(here)
    assert here == pytest.approx(mirrored, abs=1e-6)
    assert here[1] > 0.43


def test_digits_are_real_and_runs_repeat():
    generator = MODELS["damping"].subs({theta: sp.pi / 6})
    short, long, again = (
        sq.critical_time(generator, tau, "sic", d, seed=s) for d, s in ((25, 0), (60, 5), (60, 5))
    )
    assert (short.digits, long.digits) == (25, 60)
    assert abs(short.value - long.value) < 1e-25
    assert (long.value, long.lower, long.frame) == (again.value, again.lower, again.frame)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 3])
def test_a_users_model_in_any_units(seed):
    hamiltonian, jumps = random_model(seed, 2)
    jumps = [jump / sp.sqrt(tau) for jump in (*jumps, X, Z)]
    slow, fast = (
        sq.critical_time(Generator.from_gksl(hamiltonian * k, jumps), "tau", "pmic") for k in (1, 1000)
    )
    assert float(slow.value / fast.value) == pytest.approx(1000)
    check_with_mpmath(hamiltonian, jumps, slow)


def test_float_angles():
    result = sq.critical_time(MODELS["damping"].subs({theta: 0.7123456789}), tau, "mic")
    assert float(result.lower) == pytest.approx(0.5, abs=1e-6)
    assert result.closed_form is None


@pytest.mark.parametrize("family", FAMILIES)
def test_classical_always_or_never(family):
    for jumps in ([LOWER], [X + 2 * Y], [LOWER, X + Z]):
        always = sq.critical_time(Generator.from_gksl(None, [a / sp.sqrt(tau) for a in jumps]), tau, family)
        assert always.status == "always" or (family, len(jumps), always.status) == ("sic", 2, "none found")
    assert sq.critical_time(Generator.from_gksl(X), tau, family).status == "none exists"


def test_a_qutrit_is_a_best_effort():
    hamiltonian = sp.diag(1, 0, -1)
    jumps = [unit(i, j) / sp.sqrt(tau) for i in range(3) for j in range(3)]
    result = sq.critical_time(Generator.from_gksl(hamiltonian, jumps), tau, "sic")
    assert result.is_best_effort
    assert "best-effort" in str(result)
    assert 0 < result.lower < result.upper
    check_with_mpmath(hamiltonian, jumps, result)


def test_the_certificate_can_fail():
    generator = MODELS["damping"].subs({theta: sp.pi / 4})
    result = sq.critical_time(generator, tau, "mic")
    assert classicality.check_witness(generator.subs({tau: result.lower}), result.frame).holds
    assert (
        classicality.check_witness(generator.subs({tau: result.lower + R(1, 10**20)}), result.frame).holds
        is False
    )
    assert (
        "rank one"
        in classicality.check_witness(generator.subs({tau: result.lower}), result.frame, "pmic").reason
    )
    assert (
        "symmetric"
        in classicality.check_witness(generator.subs({tau: 1}), frames.orthocross(2), "sic").reason
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("frame", [frames.tetrahedron(), frames.pauli4()], ids=str)
def test_classical_times_in_a_fixed_frame(name, frame):
    generator = MODELS[name].to_frame(frame) + Generator.from_gksl(None, JUMPS["depolarising"], frame)
    condition = classicality.classical_times(generator, tau)
    for point in ({theta: a, tau: b} for a in (0, 1, 2, 4) for b in (R(1, 20), R(1, 3), R(3, 5), 2)):
        lowest = (array(generator.evalf(point)).real + 100 * np.eye(4)).min()
        assert (
            bool(condition.subs(point)) == (lowest >= 0) == (generator.negativity().subs(point).evalf() == 0)
        )


@pytest.mark.slow
def test_least_negativity():
    generator = MODELS["damping"].subs({theta: sp.pi / 4})
    above = [classicality.least_negativity(generator.subs({tau: 1}), family, 20) for family in FAMILIES]
    assert above[0].value > above[1].value > above[2].value >= float(above[2].lower) > 0
    for result in above:
        assert sq.compare(result.upper, generator.subs({tau: 1}).to_frame(result.frame).negativity()).equal
        assert float(result.upper) == pytest.approx(float(result.value), abs=1e-5)
    between = [
        classicality.least_negativity(generator.subs({tau: R(2, 5)}), family).upper for family in FAMILIES
    ]
    assert between[0] > 0 == between[1] == between[2]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_sweeps_agree_on_any_executor():
    from dask.distributed import Client

    def values(executor):
        found = classicality.sweep(MODELS["damping"], tau, theta, [1, sp.pi / 2], ["sic"], executor=executor)
        return [float(point["sic"].value) for point in found]

    with Client(n_workers=1, threads_per_worker=2, dashboard_address=None, host="127.0.0.1") as client:
        on_dask = values(client.get_executor())
    with ThreadPoolExecutor(2) as threads:
        assert values(threads) == on_dask == pytest.approx(values(None), abs=1e-13)


@pytest.mark.parametrize(
    ("generator", "words"),
    [
        (MODELS["damping"], "value for theta"),
        (Generator.from_gksl(X, [Z / tau]), "not of the form"),
        (Generator.from_gksl(X, [Z / sp.sqrt(tau), LOWER]), "not Hamiltonian"),
        (Generator.from_gksl(X, [Z * sp.sqrt(gamma)]), "value for gamma"),
        (Generator.from_gksl(X, [Z / sp.sqrt(tau)]) * -1, "not physical"),
        (Generator.from_gksl(sp.eye(8)), "dimension 4"),
    ],
)
def test_bad_generators(generator, words):
    with pytest.raises(sq.QplexError, match=words):
        sq.critical_time(generator, tau, "mic")


@pytest.mark.slow
def test_the_command_saves_witnesses_that_can_be_checked_again(tmp_path, capsys, compiled):
    model, saved = str(ROOT / "examples/damped_spin.toml"), tmp_path / "witnesses.json"
    assert main(["critical", model, "--sweep", "θ=1:pi/2:2", "--out", str(tmp_path), "--no-pdf"]) == 0
    assert "0.26012536" in capsys.readouterr().out
    compiled(tmp_path / "report.tex")
    assert main(["critical", model, "--check", str(saved)]) == 0
    assert capsys.readouterr().out.count("proved") == 6
    data = json.loads(saved.read_text())
    saved.write_text(json.dumps(data | {"tau": "τ"}))
    assert main(["critical", model, "--check", str(saved)]) == 0
    data["points"][0]["families"]["pmic"]["lower"] += "+1/1000"
    saved.write_text(json.dumps(data))
    assert main(["critical", model, "--check", str(saved)]) == 1
    for change, message in (({"tau": "T"}, "none for the model's tau"), ({"format": "1"}, "whole number")):
        saved.write_text(json.dumps(data | change))
        assert main(["critical", model, "--check", str(saved)]) == 2
        assert message in capsys.readouterr().err
    saved.write_text('{"format": 1}')
    assert main(["critical", model, "--check", str(saved)]) == 2
