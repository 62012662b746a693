import json
import pickle
import random

import matplotlib.figure
import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2
from qiskit import quantum_info as qi
from qiskit.circuit.random import random_circuit
from qiskit_oracle import HEAD, check_against_qiskit, loaded, with_qiskit
from support import LOWER, ONE, ROOT, R, array, assert_close, assert_equal, theta

import symbolic_qplex as sq
from symbolic_qplex import Channel, Circuit, State, frames
from symbolic_qplex.circuits.gates import GATES
from symbolic_qplex.cli import main

p = sp.Symbol("p", positive=True)
NOISE = Channel.from_map(lambda rho: (1 - p) * rho + p * ONE / 2)


def test_the_public_circuits(shared):
    paths = sorted(path for path in (shared / "qasm").rglob("*.qasm") if "invalid" not in path.name)
    assert len(paths) >= 13
    inexact = [path.stem for path in paths if not check_against_qiskit(path.read_text()).is_exact]
    assert set(inexact) <= {"qaoa_n3"}


@pytest.mark.parametrize(
    ("name", "words"), [("gate_no_found", ":5:1: the gate 'w'"), ("missing_semicolon", ":4:1: a ';'")]
)
def test_the_public_invalid_circuits(shared, capsys, name, words):
    assert main(["circuit", str(shared / f"qasm/openqasm2/invalid_{name}.qasm")]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("name", sorted(set(GATES) - {"iswap", "ryy"}))
def test_each_gate_is_qiskits(name):
    gate = GATES[name]
    angles = [1, 2, 3, 4][: gate.angles]
    text = (
        f"{HEAD}qreg q[{gate.qubits}];{name}({','.join(map(str, angles))}) "
        f"{','.join(f'q[{k}]' for k in range(gate.qubits))};"
    )
    assert (
        qi.Operator(loaded(text))
        .reverse_qargs()
        .equiv(qi.Operator(array(gate.matrix(*map(sp.Integer, angles)))))
    )


@pytest.mark.parametrize("seed", range(6))
def test_whatever_qiskit_writes(seed):
    found = check_against_qiskit(qasm2.dumps(random_circuit(4, 5, measure=True, reset=True, seed=seed)))
    assert "floating point took over" in repr(found) or found.is_exact


def test_the_language():
    text = """
        qreg a[2]; qreg b[2]; creg c[2]; creg d[2];
        gate nothing() q { }
        gate turn(x, y) q { U(x^2/pi, -y, sqrt(4)*y) q; barrier q; nothing q; }
        gate pair(x) q, r { turn(x, -x*-0.25) r; CX r, q; } // a comment
        pair(pi/2) a, b; cx a[0], b; h a; barrier a, b[0];
        measure a -> c; reset a[1]; if (c == 2) x b; if (c == 9) h b; if (c == 1) reset b[0];
        measure b[0] -> c[0]; h b[0]; measure b -> d;
    """
    found = Circuit.from_qasm(HEAD + text).probabilities()
    assert found.is_exact
    assert_equal(sum(found.values()), 1)
    expected = with_qiskit(loaded(HEAD + text.replace("if (c == 9) h b;", "")))
    assert {bits: float(value) for bits, value in found.items()} == pytest.approx(expected)


def test_files_may_include_files(tmp_path):
    (tmp_path / "own.inc").write_text("gate flip q { U(pi, 0, π) q; }", "utf-16")
    (tmp_path / "a.qasm").write_bytes(b'// caf\xe9\r\ninclude "own.inc"; qreg q[2]; flip q[0];')
    assert Circuit.from_qasm(tmp_path / "a.qasm").probabilities() == {"10": 1}


@pytest.mark.parametrize("inner", ["lib/b.inc", "b.inc", "project/lib/b.inc"])
def test_an_include_is_found_beside_its_holder_or_where_qiskit_finds_it(tmp_path, monkeypatch, inner):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "project/lib").mkdir(parents=True)
    (folder / "a.inc").write_text(f'include "{inner}";')
    (folder / "b.inc").write_text("gate flip q { U(pi, 0, pi) q; }")
    (path := folder.parent / "main.qasm").write_text('include "lib/a.inc"; qreg q[1]; flip q;')
    assert Circuit.from_qasm(path).probabilities() == {"1": 1}
    (tmp_path / inner).parent.mkdir(exist_ok=True)
    if not (tmp_path / inner).exists():
        (tmp_path / inner).write_text("gate flip q { }")
        with pytest.warns(sq.QplexWarning, match="a.inc:1:9: .*Qiskit would read"):
            assert Circuit.from_qasm(path).probabilities() == {"1": 1}


@pytest.mark.parametrize(
    "text",
    [
        ";OPENQASM 2.00;; qreg q[1]; creg c[1];; U(1, 2, 3) q;;; measure q -> c;;",
        "qreg q[1]; creg c[1]; gate g a { U(1, 2, 3) a; }; g q; measure q -> c;",
        "qreg q[2]; creg c[2]; gate g(x,) a, b, { U(x, 0, 0,) a; CX a, b,; }"
        "g(1,) q[0], q[1],; measure q -> c;",
    ],
)
def test_stray_semicolons_and_commas(text):
    assert len(check_against_qiskit(text)) == 2


@pytest.mark.parametrize(
    "angle",
    ["2^0.1234", "-1/pi^-0.123456789", "0.999^2000", "sqrt(1.5e-300)*1e150", "1+exp(-1e300)", "(-1)^1001"],
)
def test_an_angle_beyond_exact_arithmetic_is_taken_in_floats(angle):
    start = f"{HEAD}qreg q[1]; creg c[1]; gate g(x) a {{ ry(x) a; ry(sin(x)^2 + x/3) a; }} ry(0.5) q;"
    assert not check_against_qiskit(f"{start} g({angle}) q; measure q -> c;").is_exact


def test_a_rounded_angle_is_not_mistaken_for_an_exact_one():
    text = f"{HEAD}qreg q[1]; gate g(x) a {{ ry(x) a; }} g(exp(-5000)) q; "
    assert not Circuit.from_qasm(f"{text} g(0) q;").probabilities().is_exact
    assert not Circuit.from_qasm(text.replace("g(exp", "g(0) q; g(exp")).probabilities().is_exact


BOMB = "gate g0 q { }" + "".join(f"gate g{k + 1} q {{ g{k} q; g{k} q; }}" for k in range(60))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("qreg q[99999999999];", "line 3, column 8: too many qubits"),
        ("qreg q[1];" + BOMB + "g60 q;", "limit of 200,000"),
        ("qreg q[1]; rx(9^9^9) q;", "limit"),
        ("qreg q[1]; rx((-2)^0.1234) q;", "limit"),
        ("qreg q[1]; gate g(x) a { rx(1/(x - x)) a; } g(2^0.1234) q;", "column 30: .*undefined"),
        ("qreg q[1]; rx(1/0) q;", "division by zero"),
        ("qreg q[1]; rx(sqrt(-1)) q;", "not real"),
        ("qreg q[1]; rx(a) q;", "'a' is not defined"),
        ("qreg q[1]; rx q;", "number of angles"),
        ("qreg q[2]; cx q[0], q[0];", "same qubit twice"),
        ("qreg q[2]; qreg r[3]; cx q, r;", "differ in size"),
        ("qreg q[2]; h q[2];", "beyond"),
        ("qreg q[1]; gate g a { g a; }", "'g' is not defined"),
        ("qreg q[1]; opaque g a; g q;", "opaque"),
        ("qreg q[1]; measure q -> q;", "no classical register"),
        ('include "other.inc";', "only qelib1.inc"),
        ("qreg q[1]; h q", "';' is missing"),
        ("", "no qubits"),
        ("qreg q[1]; rx((1 + 2) q;", r"column 23: a '\)' is missing before 'q'"),
        ("qreg q[1]; rx(1 +) q;", r"column 18: '\)' is not expected"),
        ("qreg q[1]; rx(cosh(1)) q;", "no function 'cosh'"),
        ("qubit[2] q;", "OpenQASM 3.*from_qiskit"),
        ('include "stdgates.inc";', "OpenQASM 3"),
    ],
)
def test_bad_qasm(text, words):
    with pytest.raises(sq.QplexError, match=words):
        Circuit.from_qasm(HEAD + text)


@pytest.mark.parametrize(
    "text", ["OPENQASM 3;", "// by Qiskit\nOPENQASM 3.0;\nqubit q;", "OPENQASM 3.1; qreg q[1];"]
)
def test_version_three_is_told_what_to_do(text):
    with pytest.raises(sq.QplexError, match=r"this is OpenQASM 3.*qiskit\.qasm3\.load"):
        Circuit.from_qasm(text)


@pytest.mark.parametrize("name", ["bell.qasm", r"C:\my circuits\Bell.QASM", str(ROOT / "LICENSE")])
def test_a_file_name_is_not_a_program(name):
    with pytest.raises(sq.QplexError, match=r"file name.*pathlib\.Path"):
        Circuit.from_qasm(name)


@pytest.mark.parametrize(
    "angle",
    [
        "-2^2",
        "2^-1^2",
        "2^3^0.5/7",
        "1-2-3",
        "8/4/2*3",
        "-(1+2)*-3",
        "2^-1*3",
        "cos(sin(1)+1)^2",
        "1.e-1+.5E1",
    ],
)
def test_arithmetic_is_qiskits(angle):
    check_against_qiskit(f"{HEAD}qreg q[1]; creg c[1]; ry(0.5) q; ry({angle}) q; measure q -> c;")


def test_a_statement_is_read_again_after_its_gate_is_replaced():
    assert Circuit.from_qasm(f"{HEAD}qreg q[1]; x q; x q; x q; gate x a {{ }} x q;").probabilities() == {
        "1": 1
    }


WORDS = (
    "q c q[0] c[1] ; , ( ) { } -> == if gate g a h cx rx measure reset barrier opaque pi 0 1.5 - ^ / qreg"
).split()


@settings(max_examples=300)
@given(st.lists(st.sampled_from(WORDS), max_size=8))
def test_only_our_error_comes_out(words):
    try:
        assert_equal(
            sum(
                Circuit.from_qasm(f"{HEAD}qreg q[2]; creg c[2]; {' '.join(words)};").probabilities().values()
            ),
            1,
        )
    except sq.QplexError as error:
        assert "line" in str(error)


def test_five_thousand_gates_never_overflow():
    rng, circuit = random.Random(0), Circuit(2)
    with mpmath.workdps(60):
        root, vector = mpmath.sqrt(0.5), np.array([[mpmath.mpc(1), 0], [0, 0]], dtype=object)
        for _ in range(5000):
            name, qubit = rng.choice(["h", "t", "cx"]), rng.randrange(2)
            circuit.gate(name, *([qubit, 1 - qubit] if name == "cx" else [qubit]))
            low, high = view = vector.T if qubit else vector
            view[0], view[1] = {
                "h": ((low + high) * root, (low - high) * root),
                "t": (low * 1, high * (root + root * 1j)),
                "cx": (low * 1, high[::-1] * 1),
            }[name]
        found = circuit.probabilities()
        assert found.is_exact
        assert sp.expand(sum(found.values())) == 1
        assert max(term.q for term in found["00"].atoms(sp.Rational)) > 2**128
        for bits, value in found.items():
            assert abs(value.evalf(50, maxn=2000) - abs(vector[int(bits[0]), int(bits[1])]) ** 2) < 1e-45


def test_integers_beyond_machine_words():
    circuit = Circuit(1)
    for _ in range(300):
        circuit.h(0).t(0)
    step = np.diag([1, np.exp(1j * np.pi / 4)]) @ np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    found = circuit.probabilities()
    assert found.is_exact
    assert float(found["1"].evalf(20)) == pytest.approx(abs(np.linalg.matrix_power(step, 300)[1, 0]) ** 2)


def test_rational_multiples_of_pi_stay_exact():
    circuit = Circuit(1).h(0)
    for denominator in (2, 4, 8, 16, 32, 64, 64, 7, -7):
        circuit.rz(sp.pi / denominator, 0)
    assert circuit.h(0).probabilities() == {"1": 1}


def test_symbolic_angles_and_noise():
    circuit = Circuit(2).ry(theta, 0).apply(NOISE, 0).cx(0, 1).measure(0).x(1, when={0: 1}).measure(1)
    found = circuit.probabilities()
    assert list(found) == ["00", "10"]
    assert_equal(found["10"], (1 - (1 - p) * sp.cos(theta)) / 2)
    assert circuit.subs({theta: sp.pi, p: R(1, 2)}).probabilities() == {"00": R(1, 4), "10": R(3, 4)}
    assert not circuit.subs({theta: 0.123456789}).probabilities().is_exact
    assert pickle.loads(pickle.dumps(circuit)).probabilities() == found


def test_branches_with_different_denominators_merge():
    leak = Channel.from_kraus([sp.diag(1, 1 / sp.sqrt(1 + p)), sp.sqrt(p / (1 + p)) * LOWER])
    circuit = (
        Circuit(2)
        .h(0)
        .x(1)
        .measure(0)
        .apply(leak, 1, when={0: 1})
        .t(1, when={0: 0})
        .measure(1, 0)
        .x(0, when={0: 1})
    )
    assert_equal(circuit.probabilities()["0"], p / (1 + p) / 2)


@pytest.mark.parametrize("frame", [frames.tetrahedron(), frames.pauli4()], ids=str)
def test_steps_marginals_and_the_whole_matrix(frame):
    circuit, reference = (
        Circuit(3, frame=frame).h(2).t(2).cx(2, 0).ry(sp.pi / 3, 1).cz(1, 0),
        QuantumCircuit(3),
    )
    reference.h(2), reference.t(2), reference.cx(2, 0), reference.ry(np.pi / 3, 1), reference.cz(1, 0)
    steps, whole = list(circuit.steps()), circuit.channel()
    assert [step.label for step in steps[:4]] == ["start", "h on 2", "t on 2", "cx on 2, 0"]
    assert_close(whole, Channel.from_unitary(reference, whole.frame), 1e-9)
    assert whole @ steps[0].state == steps[-1].state == circuit.state()
    assert steps[-1].marginal([0, 2]) == steps[-1].state.partial_trace(1)
    assert steps[1].marginal([2, 0]) == State.from_density(
        sp.Matrix([1, 0, 1, 0]) / sp.sqrt(2), frame.tensor(frame)
    )
    assert frame != frames.tetrahedron() or [step.negativity() for step in steps[:3]] == [0, 2, sp.sqrt(2)]


def test_stochastic_parts():
    channel = Circuit(3).ccx(0, 1, 2).apply(NOISE.subs({p: R(1, 3)}), 1).channel()
    parts = sq.algebra.stochastic_parts(channel)
    assert [weight for weight, _ in parts] == [27, -54, 36, -8]
    assert_close(sum(weight * array(part) for weight, part in parts), channel)
    assert all(part.is_stochastic().holds for _, part in parts)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Circuit(5000), "1 to 4096 qubits"),
        (lambda: Circuit(2).h(2), "from 0 to 1"),
        (lambda: Circuit(2).cx(1, 1), "distinct"),
        (lambda: Circuit(2).rx(0), "1 angles"),
        (lambda: Circuit(2).gate("cnot", 0, 1), "no gate"),
        (lambda: Circuit(2).apply(NOISE, 0, 1), "mismatched dimensions"),
        (lambda: Circuit(2, 1).x(0, when={3: 1}), "a bit in when"),
        (lambda: Circuit(8).channel(), "too large"),
        (lambda: sq.plots.walk(Circuit(1).rx(theta, 0)), "no number for theta"),
    ],
)
def test_bad_circuits(build, words):
    with pytest.raises(sq.QplexError, match=words):
        build()


def test_plots_draw_on_given_axes_and_stay_vector_graphics(tmp_path):
    axes = matplotlib.figure.Figure().subplots(3)
    circuit = Circuit(2).h(0).crx(theta, 0, 1)
    low, high = sq.plots.heatmap(circuit, {theta: 1}, ax=axes[0]).collections[0].get_clim()
    assert low == -high
    bars = sq.plots.probabilities(circuit, {theta: sp.pi}, ax=axes[1]).patches
    assert [bar.get_height() for bar in bars] == [0.5, 0, 0, 0.5]
    assert sq.plots.walk(circuit, {theta: 1}, ax=axes[2]).collections[0].get_array().shape == (3, 16)
    assert b"/Subtype /Image" not in sq.plots.save(axes[0], tmp_path / "a.pdf").read_bytes()


def test_the_command(tmp_path, capsys, compiled):
    assert (
        main(["circuit", str(ROOT / "examples/teleport.qasm"), "--json", "--out", str(tmp_path), "--no-pdf"])
        == 0
    )
    assert json.loads(capsys.readouterr().out)["probabilities"]["101"] == "1/8 - sqrt(2)/16"
    compiled(tmp_path / "report.tex")


def test_other_habits_get_a_hint():
    with pytest.raises(AttributeError, match="Did you mean 'cx'"):
        sq.Circuit(2).cnot(0, 1)
    channel = sq.Channel.from_unitary(sp.eye(2))
    with pytest.raises(sq.QplexError, match="with @"):
        channel * channel
