"""Other bases, against Qiskit, QuTiP and the definitions."""

import itertools

import numpy as np
import pytest
import qutip
import sympy as sp
from matplotlib.figure import Figure
from qiskit import quantum_info as qi
from support import LOWER, Omega, X, array, assert_close, assert_equal, gamma, t

import symbolic_qplex as sq
from symbolic_qplex import Channel, Generator, State

NAMES = ["pauli", "wigner", "columns", "rows", "chi"]
ATOM = Generator.from_gksl(Omega * X / 2, [sp.sqrt(gamma) * LOWER])


@pytest.mark.parametrize("dim", [2, 4])
def test_a_channel_agrees_with_qiskit_and_qutip(dim):
    theirs = qi.Kraus(qi.random_quantum_channel(dim, seed=dim))
    channel = Channel.from_kraus(theirs.data)
    assert_close(array(channel.in_basis("pauli")), qi.PTM(theirs).data)
    assert_close(array(channel.in_basis("chi")), qi.Chi(theirs).data / dim)
    assert_close(
        array(channel.in_basis("columns")), qutip.kraus_to_super([*map(qutip.Qobj, theirs.data)]).full()
    )
    assert_close(array(channel.in_basis("rows")), sum(np.kron(k, k.conj()) for k in theirs.data))


def test_a_state_agrees_with_qutip():
    rho = qutip.rand_dm([2, 2], seed=1)
    sigmas = [qutip.qeye(2), qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()]
    means = [qutip.expect(qutip.tensor(*pair), rho) for pair in itertools.product(sigmas, repeat=2)]
    assert_close(array(State.from_density(rho).in_basis("pauli")).ravel(), np.array(means))
    assert_close(array(State.from_density(rho).in_basis("columns")), qutip.operator_to_vector(rho).full())


@pytest.mark.parametrize("dim", [2, 3, 5])
def test_the_wigner_function_has_both_marginals(dim):
    rho = qutip.rand_dm(dim, seed=dim).full()
    wigner = array(State.from_density(rho).in_basis("wigner")).reshape(dim, dim)
    fourier = np.exp(2j * np.pi * np.outer(range(dim), range(dim)) / dim) / np.sqrt(dim)
    assert_close(wigner.sum(1), rho.diagonal())
    assert_close(wigner.sum(0), (fourier.conj().T @ rho @ fourier).diagonal())


def test_the_strange_state_is_negative_at_the_origin():
    wigner = State.from_density([0, 1 / sp.sqrt(2), -1 / sp.sqrt(2)]).in_basis("wigner")
    assert list(wigner) == [-sp.Rational(1, 3), *[sp.Rational(1, 6)] * 8]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("dim", [2, 3, 6])
def test_there_and_back(name, dim):
    lower = sp.Matrix(dim, dim, lambda i, j: int(j == i + 1))
    generator = Generator.from_gksl(Omega * (lower + lower.T), [lower + sp.I * lower.T * lower])
    channel, state = Channel.from_unitary(lower + lower.T ** (dim - 1)), State.from_density(sp.eye(dim)[:, 1])
    for value in (generator, channel):
        assert type(value).from_basis(value.in_basis(name), name) == value
    if name == "chi":
        assert sp.expand(channel.in_basis(name).trace()) == 1
    else:
        assert State.from_basis(state.in_basis(name), name) == state
        assert_equal(channel.in_basis(name) * state.in_basis(name), (channel @ state).in_basis(name))


def test_blochs_equations():
    expected = [[0, 0, 0, 0], [0, -gamma / 2, 0, 0], [0, 0, -gamma / 2, -Omega], [gamma, 0, Omega, -gamma]]
    assert ATOM.in_basis("pauli").tolist() == expected
    assert r"\langle Y\rangle" in sq.latex.system(ATOM, "pauli")


@pytest.mark.parametrize("name", NAMES)
def test_a_closed_form_in_a_basis(name):
    point, propagator = {Omega: 1, gamma: 1, t: 2}, ATOM.propagator(t)
    numbers = Channel(array(propagator.evalf(point)).real).in_basis(name)
    assert_close(array(propagator.in_basis(name).subs(point)), array(numbers))


def test_refusals():
    with pytest.raises(sq.QplexError, match=r"no basis 'Pauli'.*pauli"):
        ATOM.in_basis("Pauli")
    with pytest.raises(sq.QplexError, match="no chi"):
        State.from_density([1, 0]).in_basis("chi")
    with pytest.raises(sq.QplexError, match="d²"):
        State.from_basis([0, 0, 1], "pauli")
    with pytest.raises(sq.QplexError, match="trace"):
        State.from_basis([2, 0, 0, 0], "pauli")


def test_labels_in_latex_and_in_plots(tmp_path, compiled):
    parts = [sq.latex.equation(ATOM, "L", basis=name) for name in NAMES]
    parts += [sq.latex.system(ATOM, name) for name in (None, *NAMES[:-1])]
    parts += [sq.latex.equation(ATOM.steady_state(), "r", basis="pauli")]
    assert "& I & X & Y & Z" in parts[0]
    compiled(sq.latex.write(tmp_path / "bases.tex", sq.latex.document(parts)))
    ax = sq.plots.heatmap(ATOM, {Omega: 1, gamma: 1}, basis="pauli", ax=Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["$I$", "$X$", "$Y$", "$Z$"]
