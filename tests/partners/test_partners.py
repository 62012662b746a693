"""Every constructor against every class of QuTiP, Qiskit and Aer: converted rightly, or refused."""

import inspect
import multiprocessing

import numpy as np
import pytest
import qiskit
import qiskit.quantum_info as qi
import qiskit_aer.noise as noise
import qiskit_aer.quantum_info as aer
import qutip
import sympy as sp
from qiskit.circuit import library as gates
from support import LOWER, X, Z, array, assert_close, tau, theta

import symbolic_qplex as sq
from symbolic_qplex import Channel, Generator, State

x, z, one = array(X), array(Z), np.eye(2)
CX, FLIPPED_CX = np.eye(4)[[0, 1, 3, 2]], np.eye(4)[[0, 3, 2, 1]]
KRAUS = [np.kron(np.diag([1, 0.8j]), x), np.kron(0.6 * array(LOWER), one)]
KET = np.array([1, 2j, 0, -2]) / 3
RHO = np.outer(KET, KET.conj())


def rows(operators, weights=None):
    """The superoperator on stacked rows."""
    return sum(
        w * np.kron(k, k.conj()) for k, w in zip(operators, weights or [1] * len(operators), strict=True)
    )


def circuit(*, resets=False):
    result = qiskit.QuantumCircuit(2)
    result.cx(0, 1)
    if resets:
        result.reset(0)
    return result


def qobj(matrix):
    return qutip.Qobj(matrix, dims=[[2, 2], [2, 2]])


SUPER, KRAUS_OBJECT = qutip.kraus_to_super([qobj(k) for k in KRAUS]), qi.Kraus(KRAUS)
PAULI_NOISE = rows([np.eye(4), np.kron(x, z)], [0.75, 0.25])

# Each object with what it is, and its matrix here. One without is refused everywhere.
OBJECTS = {
    "Qobj oper": lambda: (qobj(np.kron(x, z)), "operator", np.kron(x, z)),
    "Qobj ket": lambda: (qutip.Qobj(KET, dims=[[2, 2], [1]]), "ket", KET),
    "Qobj bra": lambda: (qutip.Qobj(KET).dag(), None, None),
    "Qobj density": lambda: (qobj(RHO), "operator", RHO),
    "Qobj operator-ket": lambda: (qutip.operator_to_vector(qobj(RHO)), "operator", RHO),
    "Qobj operator-bra": lambda: (qutip.operator_to_vector(qobj(RHO)).dag(), None, None),
    "Qobj super": lambda: (SUPER, "map", rows(KRAUS)),
    "Qobj choi": lambda: (qutip.to_choi(SUPER), "map", rows(KRAUS)),
    "Qobj chi": lambda: (qutip.to_chi(SUPER), "map", rows(KRAUS)),
    "Qobj pauli": lambda: (qutip.to_superpauli(SUPER), None, None),
    "QobjEvo constant": lambda: (qutip.QobjEvo(qobj(np.kron(x, z))), "operator", np.kron(x, z)),
    "QobjEvo varying": lambda: (qutip.QobjEvo([qobj(CX), lambda t: t]), None, None),
    "Dense": lambda: (qutip.data.Dense(CX), "operator", CX),
    "Propagator": lambda: (qutip.Propagator(qobj(CX)), None, None),
    "Operator": lambda: (qi.Operator(CX), "operator", CX),
    "Pauli": lambda: (qi.Pauli("XZ"), "operator", np.kron(x, z)),
    "SparsePauliOp": lambda: (
        qi.SparsePauliOp(["XZ", "ZI"], [0.6, 0.8]),
        "operator",
        0.6 * np.kron(x, z) + 0.8 * np.kron(z, one),
    ),
    "SparsePauliOp unbound": lambda: (
        qi.SparsePauliOp(["XZ"], np.array([qiskit.circuit.Parameter("a")])),
        None,
        None,
    ),
    "SparseObservable": lambda: (qi.SparseObservable("XZ"), "operator", np.kron(x, z)),
    "ScalarOp": lambda: (qi.ScalarOp(4, -1), "operator", -np.eye(4)),
    "Clifford": lambda: (qi.Clifford(circuit()), "operator", FLIPPED_CX),
    "CNOTDihedral": lambda: (qi.CNOTDihedral(circuit()), "operator", FLIPPED_CX),
    "QuantumCircuit": lambda: (circuit(), "operator", CX),
    "QuantumCircuit with a reset": lambda: (
        circuit(resets=True),
        "map",
        rows([np.kron(k, one) @ CX for k in (np.diag([1, 0]), array(LOWER))]),
    ),
    "QuantumCircuit with measurements": lambda: (circuit().measure_all(inplace=False), None, None),
    "QuantumChannelInstruction": lambda: (
        noise.pauli_error([("IX", 0.36), ("II", 0.64)]).to_instruction(),
        "map",
        rows([0.6 * np.kron([[0, 1], [1, 0]], one), 0.8 * np.eye(4)]),
    ),
    "Gate": lambda: (gates.CXGate(), "operator", CX),
    "Gate unbound": lambda: (gates.RXXGate(qiskit.circuit.Parameter("a")), None, None),
    "AnnotatedOperation": lambda: (gates.XGate().control(annotated=True), "operator", CX),
    "Statevector": lambda: (qi.Statevector(KET), "ket", KET),
    "DensityMatrix": lambda: (qi.DensityMatrix(RHO), "operator", RHO),
    "StabilizerState": lambda: (qi.StabilizerState(qi.Pauli("IX")), "ket", np.eye(4)[1]),
    "AerStatevector": lambda: (aer.AerStatevector(KET), "ket", KET),
    "AerDensityMatrix": lambda: (aer.AerDensityMatrix(RHO), "operator", RHO),
    **{
        kind.__name__: lambda kind=kind: (kind(KRAUS_OBJECT), "map", rows(KRAUS))
        for kind in (qi.Kraus, qi.SuperOp, qi.Choi, qi.Chi, qi.PTM, qi.Stinespring)
    },
    "QuantumError": lambda: (noise.kraus_error(KRAUS), "map", rows(KRAUS)),
    "PauliError": lambda: (noise.PauliError(["II", "XZ"], [0.75, 0.25]), "map", PAULI_NOISE),
    "PauliLindbladError": lambda: (noise.PauliLindbladError(["XZ"], [np.log(2) / 2]), "map", PAULI_NOISE),
    "ReadoutError": lambda: (noise.ReadoutError([[0.9, 0.1], [0.2, 0.8]]), None, None),
    "NoiseModel": lambda: (noise.NoiseModel(), None, None),
    "PauliList": lambda: (qi.PauliList(["XZ", "ZZ"]), None, None),
    "PauliLindbladMap": lambda: (qi.PauliLindbladMap.from_list([("XZ", 0.1)]), None, None),
    "QubitSparsePauli": lambda: (qi.QubitSparsePauli("XZ"), None, None),
    "Quaternion": lambda: (qi.Quaternion([1, 0, 0, 0]), None, None),
}
NEWER = {
    "Qobj pauli": (qutip, "to_superpauli"),
    "PauliLindbladMap": (qi, "PauliLindbladMap"),
    "QubitSparsePauli": (qi, "QubitSparsePauli"),
}


def on_rows(value):
    columns = value.to_qutip().full()
    return columns.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)


def density(kind, matrix):
    rho = np.outer(matrix, matrix.conj()) if kind == "ket" else matrix
    return rho if kind != "map" and np.isclose(np.trace(rho), 1) else None


def as_map(kind, matrix):
    return matrix if kind == "map" else None


def unitary(kind, matrix):
    return rows([matrix]) if kind == "operator" and np.allclose(matrix @ matrix.conj().T, np.eye(4)) else None


def as_operator(kind, matrix):
    return matrix if kind == "operator" else None


def commutator(kind, h):
    return -1j * (np.kron(h, np.eye(4)) - np.kron(np.eye(4), h.T)) if kind == "operator" else as_map(kind, h)


def dissipator(kind, a):
    if kind != "operator":
        return as_map(kind, a)
    return rows([a]) - (np.kron(a.conj().T @ a, np.eye(4)) + np.kron(np.eye(4), a.T @ a.conj())) / 2


# Each use with what it must give; where that is None, it must refuse.
USES = {
    "State": (lambda v: State(v).to_density(), density),
    "from_density": (lambda v: State.from_density(v).to_density(), density),
    "Channel": (lambda v: on_rows(Channel(v)), as_map),
    "Channel.from_map": (lambda v: on_rows(Channel.from_map(v)), as_map),
    "from_kraus": (lambda v: on_rows(Channel.from_kraus(v)), as_map),
    "from_kraus of a list": (lambda v: on_rows(Channel.from_kraus([v])), unitary),
    "from_unitary": (lambda v: on_rows(Channel.from_unitary(v)), unitary),
    "from_choi": (lambda v: on_rows(Channel.from_choi(v, sq.frames.default(4))), as_map),
    "Generator": (lambda v: on_rows(Generator(v)), as_map),
    "Generator.from_map": (lambda v: on_rows(Generator.from_map(v)), as_map),
    "hamiltonian": (lambda v: on_rows(Generator.from_gksl(v)), commutator),
    "jump": (lambda v: on_rows(Generator.from_gksl(None, [v])), dissipator),
    "Observable": (lambda v: sq.Observable(v).to_operator(), as_operator),
    "from_operator": (lambda v: sq.Observable.from_operator(v).to_operator(), as_operator),
    "Measurement": (sq.Measurement, lambda *_: None),
    "Frame": (sq.Frame, lambda *_: None),
    "expectation": (
        lambda v: sp.Matrix([State.from_density(KET).expectation(v)]),
        lambda k, m: np.array([[np.trace(m @ RHO)]]) if k == "operator" else None,
    ),
    "apply": (
        lambda v: on_rows(sq.Circuit(2).apply(v, 0, 1).channel()),
        lambda k, m: m if k == "map" else unitary(k, m),
    ),
}


@pytest.mark.parametrize("name", OBJECTS)
def test_every_use_of_every_object(name):
    if name in NEWER and not hasattr(*NEWER[name]):
        pytest.skip("this version of the partner has no such object")
    value, kind, matrix = OBJECTS[name]()
    for use, (call, oracle) in USES.items():
        expected = None if kind is None else oracle(kind, matrix)
        if use == "from_choi" and kind == "operator" and density(kind, matrix) is not None:
            continue  # a Choi state, of a map to dimension 1
        if use == "from_kraus of a list" and kind == "ket":
            continue  # a preparation, from dimension 1
        if expected is None:
            with pytest.raises(sq.QplexError):
                call(value)
                pytest.fail(f"{use} took it")
        else:
            np.testing.assert_allclose(np.array(call(value), complex), expected, atol=1e-12, err_msg=use)


def test_no_operator_or_state_class_is_left_out():
    classes = [kind for module in (qi, noise, aer) for _, kind in inspect.getmembers(module, inspect.isclass)]
    wanted = {
        kind.__name__
        for kind in classes
        if any(base.__name__ in ("BaseOperator", "QuantumState") for base in kind.__mro__)
    }
    assert len(wanted) > 15
    assert wanted - set(OBJECTS) == set()


def test_labels_and_lists():
    assert State.from_density(qi.Statevector.from_label("01")).expectation(qi.Pauli("IZ")) == -1
    assert Generator.from_gksl(None, qi.PauliList(["X", "Z"])) == Generator.from_gksl(None, [X, Z])
    with pytest.raises(sq.QplexError, match=r"Put one in \[ \]"):
        Generator.from_gksl(None, qi.SparsePauliOp(["X", "Z"]))
    with pytest.raises(sq.QplexError, match="do not preserve the trace"):
        Channel.from_kraus(qi.Kraus([one / 2]))


def test_a_matrix_in_a_frame_may_still_be_wrapped():
    damping = Channel.from_kraus([sp.diag(1, sp.S(4) / 5), LOWER * 3 / 5])
    assert Channel(qutip.Qobj(array(damping))) == damping
    assert State(qutip.Qobj([0.25] * 4)) == State.from_density(one / 2)


@pytest.mark.parametrize("dims", [[2, 4], [4, 2], [2, 3], [3, 2, 2], [4, 4]])
def test_subsystems_survive(dims):
    rho = qutip.rand_dm(dims, seed=1)
    backwards = qi.DensityMatrix(rho.full(), dims=dims[::-1])
    for state in (
        State.from_density(rho),
        State.from_density(backwards).to_frame(sq.frames.rational_mic(rho.shape[0])),
    ):
        assert state.to_qutip().dims == rho.dims
        assert state.to_qiskit().dims() == backwards.dims()
        for traced in range(len(dims)):
            expected = rho.ptrace([k for k in range(len(dims)) if k != traced])
            assert (state.partial_trace(traced).to_qutip() - expected).norm() < 1e-12


@pytest.mark.parametrize("dims", [[2, 3], [4], [2, 4]])
def test_the_way_back_into_mesolve(dims):
    hamiltonian, jump, rho = (
        qutip.rand_herm(dims, seed=1),
        qutip.rand_unitary(dims, seed=2),
        qutip.rand_dm(dims, seed=3),
    )
    generator = Generator.from_gksl(hamiltonian, [jump])
    ours, theirs = (
        qutip.mesolve(*call).states[-1]
        for call in ((generator.to_qutip(), rho, [0, 1]), (hamiltonian, rho, [0, 1], [jump]))
    )
    assert (ours - theirs).norm() < 1e-5
    assert generator.steady_state().to_qutip().dims == rho.dims
    assert_close(Generator(qutip.liouvillian(hamiltonian, [jump])), generator, 1e-10)


def test_a_model_files_subsystems(tmp_path):
    (tmp_path / "m.toml").write_text('dims = [2, 4]\njumps = ["on(destroy(4), 1)"]\ninitial = "|1,3>"')
    assert sq.read_model(tmp_path / "m.toml").initial.partial_trace(1) == State.from_density([0, 1])


@pytest.mark.parametrize(
    "build",
    [
        lambda: State.from_density(qutip.basis(2**13, 0)),
        lambda: State.from_density(np.eye(2**11)[0]),
        lambda: State.from_density(qi.Statevector.from_label("0" * 12)),
        lambda: Generator.from_map(qutip.liouvillian(qutip.num(128))),
        lambda: Channel(qi.Kraus([np.eye(128)])),
        lambda: Channel.from_unitary(qiskit.QuantumCircuit(40)),
        lambda: Generator.from_gksl(qi.Pauli("Z" * 30)),
    ],
)
def test_sizes_are_judged_first(build):
    with pytest.raises(sq.QplexError, match="too large"):
        build()


def swept(executor=None):
    generator = Generator.from_gksl(theta * Z / 2, [Z / sp.sqrt(2 * tau)])
    found = sq.classicality.sweep(
        generator, tau, theta, [1, 2], ["sic"], executor=executor, show_progress=False
    )
    return [point["sic"].closed_form for point in found]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_sweep_runs_in_workers_and_on_a_dask_client():
    from dask.distributed import Client

    expected = [sp.sqrt(3) / 3, sp.sqrt(3) / 6]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(swept) == expected
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as client:
        assert swept(client) == client.submit(swept).result() == expected
