"""The formulas of Section III: unitary and dissipative generators, and the Heisenberg picture."""

from __future__ import annotations

import functools
import itertools
from functools import partial

import sympy as sp

from ...exact.algebra.matrices import linalg
from ...exact.algebra.matrices.matrix import Matrix, stack, total
from ...frames.operators import vectorised
from ...representation.algebra import gell_mann
from ...representation.generator import Generator
from ...representation.physicality import vector_criteria
from .audit import Formula, Sides
from .setting import Setting, column, combination, commutator, probabilities, table, tr

TIME, RATE, FREQUENCY = sp.symbols("t gamma omega", positive=True)


def _commutator_symmetry(x: Setting, sign: int) -> Sides:
    brackets = [commutator(effect, dual) for effect, dual in itertools.product(x.E, x.e)]
    return stack(brackets) * sign, stack([bracket.adjoint() for bracket in brackets])


def _unitary(x: Setting) -> Sides:
    """Tried on two-level rotations with symbolic angles, which generate all unitaries."""
    angle, phase = sp.symbols("alpha beta")
    turn = Matrix.of(
        [
            [sp.cos(angle), -sp.sin(angle) * sp.exp(sp.I * phase)],
            [sp.sin(angle), sp.cos(angle) * sp.exp(sp.I * phase)],
        ]
    )
    sides = []
    for pair in itertools.combinations(range(x.d), 2):
        unitary = x.one + (turn - Matrix.identity(2)).placed(x.one.shape, pair, pair)
        matrix = x.matrix(lambda m, u=unitary: u @ m @ u.adjoint())  # type: ignore[misc]
        sides.append(matrix.transpose() @ x.T_inverse @ matrix)
    return stack([x.T_inverse] * len(sides)), stack(sides)


def _free_parameters(x: Setting) -> Sides:
    pairs = itertools.combinations(range(x.n), 2)
    sums = [x.ones @ x.T @ Matrix.from_entries(x.T.shape, {(i, j): 1, (j, i): -1}) for i, j in pairs]
    return (x.n - 2) * (x.n - 1) // 2, len(linalg.nullspace(stack(sums).transpose()))


def _tensors(x: Setting) -> tuple[Matrix, Matrix]:
    """The rows <<E_k|, and the columns |e_k>>."""
    return stack([vectorised(effect).adjoint() for effect in x.E]), stack(
        [dual.reshape(1) for dual in x.e]
    ).transpose()


def _vectorised_generator(x: Setting) -> Sides:
    bras, kets = _tensors(x)
    return bras @ (x.H.kron(x.one) - x.one.kron(x.H.conjugate())) @ kets * -sp.I, x.Hbf


@functools.cache
def _basis(x: Setting) -> list[Matrix]:
    return [x.hamiltonian(sigma) for sigma in gell_mann(x.d)]


def _nu(x: Setting) -> Matrix:
    return column(tr(x.H, sigma) / 2 for sigma in gell_mann(x.d))


def _projected(x: Setting, matrix: Matrix) -> Matrix:
    return total([each * tr(matrix, each) for each in _basis(x)]) / (-4 * x.d)


def _projector(x: Setting) -> Sides:
    """It fixes every Hamiltonian generator, and takes any other generator to that of a Hermitian operator."""
    anything = x.Hbf + x.D
    weights = column(tr(anything, each) / (-4 * x.d) for each in _basis(x))
    operator = combination(weights, gell_mann(x.d))
    return stack([_projected(x, x.Hbf), _projected(x, anything)]), stack(
        [x.Hbf, x.matrix(lambda m: commutator(operator, m) * -sp.I)]
    )


def _dissipator_by_dual(x: Setting) -> Sides:
    loss = combination(x.ones @ x.matrix(x.psi), x.E)
    return x.psi(x.rho) - (loss @ x.rho + x.rho @ loss) / 2, x.dissipator(x.rho)


def _dissipator_matrix(x: Setting) -> Sides:
    psi = x.matrix(x.psi)
    columns = [x.ones @ psi @ (each + each.transpose()) / 2 for each in x.Lambda_tilde]
    return psi - stack(columns).transpose(), x.D


@functools.cache
def _complement(x: Setting) -> tuple[Matrix, Matrix, Matrix]:
    """The vector s, the paper's vector of I - sigma, and that operator."""
    sigma, traces = x.extended(lambda unit: unit), column(tr(effect) for effect in x.E)
    s = probabilities(sigma, x.EE)
    return s, traces.kron(traces) - s, Matrix.identity(x.n) - sigma


def _conditional_positivity(x: Setting) -> Sides:
    s, bar, operator = _complement(x)
    times = vector_criteria.multiplier(bar, x.frame.tensor(x.frame))
    middle = Matrix.identity(x.n).kron(x.D) @ s
    whole = x.extended(lambda m: x.dissipator(m) - commutator(x.H, m) * sp.I)
    return times.conjugate() @ times @ middle, probabilities(operator @ whole @ operator, x.EE)


def _heisenberg(x: Setting) -> Sides:
    """For any H, V and M, the row of dM/dt in the Heisenberg picture is the row of M times L. As that is
    linear in M, it holds at every order in t. It is also tried on a closed form, of a qubit that decays.
    """
    loss = x.V.adjoint() @ x.V
    change = commutator(x.H, x.M) * sp.I + x.V.adjoint() @ x.M @ x.V - (loss @ x.M + x.M @ loss) / 2
    row = x.row(x.M)
    printed, true = [row @ (x.Hbf + x.D)], [x.row(change)]
    if x.d == 2:
        hamiltonian, jump = (x.units[1][1] * FREQUENCY).to_sympy(), (x.units[0][1] * sp.sqrt(RATE)).to_sympy()
        generator = Generator.from_gksl(hamiltonian, [jump], x.frame)
        now = row @ Matrix.of(generator.propagator(TIME).matrix)
        printed += [now @ Matrix.of(generator.matrix), row]
        true += [now.derivative(TIME), now.subs({TIME: sp.S.Zero})]
    return stack(printed), stack(true)


FORMULAS = [
    Formula(
        "von-neumann",
        r"$\dot{p} = \mathbf{H} p$ for $\mathbf{H}_{lk} = i \operatorname{Tr}(H [E_l, e_k])$",
        lambda x: (x.Hbf @ x.p, x.vector(commutator(x.H, x.rho) * -sp.I)),
    ),
    Formula("hamiltonian-real", r"$\mathbf{H}$ is real", lambda x: (x.Hbf.conjugate(), x.Hbf)),
    Formula(
        "hamiltonian-columns",
        r"Each column of $\mathbf{H}$ sums to 0",
        lambda x: (x.ones * 0, x.ones @ x.Hbf),
    ),
    Formula(
        "commutator-hermitian",
        r"$[E_l, e_k]$ is Hermitian",
        partial(_commutator_symmetry, sign=1),
        correction=r"It is anti-Hermitian, which is why $\mathbf{H}$ is real.",
        corrected=partial(_commutator_symmetry, sign=-1),
    ),
    Formula(
        "sic-antisymmetric",
        r"In a SIC, $\mathbf{H}^\top = -\mathbf{H}$",
        lambda x: (-x.Hbf, x.Hbf.transpose()),
        "sics",
    ),
    Formula(
        "zero-diagonal",
        r"In any frame $\mathbf{H}$ has a zero diagonal (used in Section IV)",
        lambda x: (column([0] * x.n), column(x.Hbf[k, k] for k in range(x.n))),
        correction=(
            r"Outside SICs only the trace is zero. That is enough: a rate "
            r"matrix of trace zero is zero."
        ),
        corrected=lambda x: (0, tr(x.Hbf)),
    ),
    Formula(
        "unitary-invariance", r"$\mathbf{T}^{-1} = \mathbf{U}^\top \mathbf{T}^{-1} \mathbf{U}$", _unitary
    ),
    Formula(
        "hamiltonian-invariance",
        r"$\mathbf{H}^\top \mathbf{T}^{-1} + \mathbf{T}^{-1} \mathbf{H} = 0$",
        lambda x: (x.T * 0, x.Hbf.transpose() @ x.T_inverse + x.T_inverse @ x.Hbf),
    ),
    Formula(
        "free-parameters", r"These two properties leave $(d^2 - 2)(d^2 - 1)/2$ parameters", _free_parameters
    ),
    Formula(
        "vectorised-product",
        r"$\langle\langle A|B\rangle\rangle = \operatorname{Tr}(A^\dagger B)$",
        lambda x: (
            vectorised(x.V).adjoint() @ vectorised(x.H + x.M * sp.I),
            tr(x.V.adjoint(), x.H + x.M * sp.I),
        ),
    ),
    Formula(
        "vectorised-sandwich",
        r"$|UAV^\dagger\rangle\rangle = U \otimes \overline{V} |A\rangle\rangle$",
        lambda x: (
            (x.H + x.M * sp.I).kron(x.V.conjugate()) @ vectorised(x.rho),
            vectorised((x.H + x.M * sp.I) @ x.rho @ x.V.adjoint()),
        ),
    ),
    Formula(
        "vectorised-state",
        r"$|\rho\rangle\rangle = \mathbf{e} p$",
        lambda x: (_tensors(x)[1] @ x.p, vectorised(x.rho)),
    ),
    Formula(
        "vectorised-duality",
        r"$\mathbf{E} \mathbf{e} = \mathbf{1}$",
        lambda x: (Matrix.identity(x.n), _tensors(x)[0] @ _tensors(x)[1]),
    ),
    Formula(
        "vectorised-generator",
        r"$\mathbf{H} = -i \mathbf{E} (H \otimes \mathbf{I} - \mathbf{I} \otimes \overline{H}) \mathbf{e}$",
        _vectorised_generator,
    ),
    Formula(
        "hamiltonian-expansion",
        r"$H = \nu_0 \mathbf{I} + \sum_i \nu_i \sigma^{(i)}$",
        lambda x: (x.one * tr(x.H) / x.d + combination(_nu(x), gell_mann(x.d)), x.H),
    ),
    Formula(
        "generator-expansion",
        r"$\mathbf{H} = \sum_i \nu_i \mathbf{H}^{(i)}$",
        lambda x: (combination(_nu(x), _basis(x)), x.Hbf),
    ),
    Formula(
        "generator-orthogonality",
        r"$\operatorname{Tr}(\mathbf{H}^{(i)} \mathbf{H}^{(j)}) = -4d\delta_{ij}$",
        lambda x: (
            Matrix.identity(x.n - 1) * (-4 * x.d),
            table(x.n - 1, x.n - 1, lambda i, j: tr(_basis(x)[i], _basis(x)[j])),
        ),
    ),
    Formula(
        "hamiltonian-projector",
        r"$\mathcal{P}_{\rm unit}(\mathbf{H}) = \mathbf{H}$ exactly for Hamiltonians",
        _projector,
    ),
    Formula(
        "dissipator",
        r"$D(\rho) = \Psi(\rho) - \frac{1}{2} \{\Psi^*(\mathbf{I}), \rho\}$",
        _dissipator_by_dual,
    ),
    Formula(
        "dissipator-matrix",
        r"$\mathbf{D}_{ij} = \mathbf{S}_{ij} - \frac{1}{2} \sum_{kl} \mathbf{S}_{kl} "
        r"(\widetilde{\Lambda}^{(j)}_{il} + \widetilde{\Lambda}^{(j)}_{li})$",
        _dissipator_matrix,
    ),
    Formula(
        "dissipator-form",
        r"$\mathbf{D}$ is real, and each column sums to 0",
        lambda x: (stack([x.D.conjugate(), x.ones * 0]), stack([x.D, x.ones @ x.D])),
    ),
    Formula(
        "complement-vector",
        r"$\overline{p}_s$ is the vector of $\mathbf{I} - \sigma$",
        lambda x: (_complement(x)[1], probabilities(_complement(x)[2], x.EE)),
    ),
    Formula(
        "conditional-positivity",
        r"$\overline{p}_s * (\mathbf{I} \otimes \mathbf{D}) s * \overline{p}_s$ is the vector of "
        r"$\overline{P} ({\rm Id} \otimes L)(\sigma) \overline{P}$",
        _conditional_positivity,
    ),
    Formula(
        "heisenberg",
        r"$\mathbf{M} e^{\mathbf{L} t}$ solves $\dot{\mathbf{M}} = \mathbf{M} \mathbf{L}$",
        _heisenberg,
    ),
]
