"""A frame with fully symbolic operators, on which a formula is tried index by index."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property

import sympy as sp

from ...exact.algebra.matrices import linalg
from ...exact.algebra.matrices.matrix import Matrix, stack, total
from ...exact.algebra.rings.scalar import Scalar
from ...frames import Frame, catalogue
from ...frames.internal import exact_duals, exact_effects
from ...frames.operators import functionals, vectorised

Superoperator = Callable[[Matrix], Matrix]


def tr(*factors: Matrix) -> Scalar:
    """The trace of a product."""
    if len(factors) == 1:
        return factors[0].trace()
    rest = functools.reduce(Matrix.__matmul__, factors[1:])
    return (factors[0].reshape(1) @ vectorised(rest.transpose()))[0, 0]


def table(rows: int, columns: int, entry: Callable[[int, int], Scalar | sp.Expr | int]) -> Matrix:
    """The matrix with these entries."""
    return Matrix.of([[entry(i, j) for j in range(columns)] for i in range(rows)])


def column(values: Iterable[Scalar | sp.Expr | int]) -> Matrix:
    """The column with these entries."""
    return Matrix.of([[value] for value in values])


def combination(weights: Matrix, operators: Sequence[Matrix]) -> Matrix:
    """The sum of weights[k] operators[k] over the operators given, for a row or a column of weights."""
    flat = vectorised(weights)
    return total([operator * flat[k, 0] for k, operator in enumerate(operators)])


def probabilities(operator: Matrix, effects: Sequence[Matrix]) -> Matrix:
    """The column of Tr(operator effects[k])."""
    return functionals(effects) @ vectorised(operator)


def overlaps(effects: Sequence[Matrix], operators: Sequence[Matrix]) -> Matrix:
    """The matrix of Tr(effects[l] operators[k])."""
    return functionals(effects) @ stack([operator.reshape(1) for operator in operators]).transpose()


def krons(first: Sequence[Matrix], second: Sequence[Matrix]) -> list[Matrix]:
    """All products, the first index the more significant."""
    return [a.kron(b) for a, b in itertools.product(first, second)]


def commutator(a: Matrix, b: Matrix) -> Matrix:
    """[a, b]."""
    return a @ b - b @ a


def trace_out_first(operator: Matrix, dim: int) -> Matrix:
    """The partial trace over a first factor of this dimension."""
    size = operator.shape[0] // dim
    return total([operator.extract(block := range(k * size, (k + 1) * size), block) for k in range(dim)])


def _symbolic(name: str, dim: int) -> Matrix:
    return table(dim, dim, lambda j, k: sp.Symbol(f"{name}_re{j}{k}") + sp.I * sp.Symbol(f"{name}_im{j}{k}"))


def _hermitian(name: str, dim: int) -> Matrix:
    upper = {(j, k): x for j, k in itertools.combinations(range(dim), 2) if (x := _symbolic(name, dim)[j, k])}
    half = Matrix.from_entries((dim, dim), upper)
    return half + half.adjoint() + table(dim, dim, lambda j, k: sp.Symbol(f"{name}_{j}") if j == k else 0)


class Setting:
    """The paper's notation in one frame: d, n = d², effects E, duals e, and the Gram matrix T.

    `rho` and `sigma` are any Hermitian operators of trace 1, `H` and `M` any Hermitian ones, `ket` almost any
    ket, and `V` any operator. The map `phi` is V . V† made trace preserving; all maps that preserve the trace
    and Hermiticity are affine combinations of such, so a formula that is linear in the map holds for all.
    """

    def __init__(self, frame: Frame, is_sic: bool) -> None:
        self.frame, self.is_sic, self.d, self.n = frame, is_sic, frame.dim, frame.dim**2
        self.E, self.e = exact_effects(frame), exact_duals(frame)
        self._effects, self._duals = functionals(self.E), functionals(self.e)
        self.one, self.ones = Matrix.identity(self.d), Matrix.of([[1] * self.n])
        self.T = overlaps(self.E, self.E)
        self.H, self.M, self.V = _hermitian("H", self.d), _hermitian("M", self.d), _symbolic("V", self.d)
        self.rho, self.sigma = (self._normalised(_hermitian(name, self.d)) for name in ("rho", "sigma"))
        self.ket = column([1, *(_symbolic("psi", self.d)[k, 0] for k in range(1, self.d))])
        self.p, self.s = self.vector(self.rho), self.vector(self.sigma)
        self.units = [
            [Matrix.from_entries(self.one.shape, {(n, m): 1}) for m in range(self.d)] for n in range(self.d)
        ]

    def _normalised(self, operator: Matrix) -> Matrix:
        last = sp.Symbol(str(operator[self.d - 1, self.d - 1].expr))
        return operator.subs({last: (operator.trace() * -1 + 1 + last).expr})

    @property
    def inputs(self) -> dict[str, Matrix]:
        """The symbolic operators, by name."""
        return {"rho": self.rho, "sigma": self.sigma, "H": self.H, "M": self.M, "V": self.V, "psi": self.ket}

    def trial_values(self, symbol: sp.Symbol) -> list[sp.Rational]:
        """Values for a counterexample, simplest first. They keep rho and sigma positive, and V starts as a
        cyclic shift, whose map needs no noise.
        """
        if symbol.name in [f"V_re{(k + 1) % self.d}{k}" for k in range(self.d)]:
            return [sp.Integer(k) for k in range(1, 12)]
        if symbol not in self.rho.free_symbols | self.sigma.free_symbols:
            return [sp.Integer(k) for k in range(2 if symbol.is_positive else 0, 12)]
        centre = sp.Rational(1, self.d) if symbol.name[-2] == "_" else sp.S.Zero
        return [centre, *(centre + sp.Rational(1, k * self.n) for k in range(1, 12))]

    def vector(self, operator: Matrix) -> Matrix:
        """Tr(operator E_k)."""
        return self._effects @ vectorised(operator)

    def row(self, operator: Matrix) -> Matrix:
        """Tr(operator e_k)."""
        return (self._duals @ vectorised(operator)).transpose()

    def matrix(self, function: Superoperator) -> Matrix:
        """Tr(E_l function(e_k))."""
        return overlaps(self.E, [*map(function, self.e)])

    def power_traces(self, operator: Matrix) -> Matrix:
        """The traces of the first d powers."""
        return column(tr(*[operator] * n) for n in range(1, self.d + 1))

    def psi(self, operator: Matrix) -> Matrix:
        """V . V†."""
        return self.V @ operator @ self.V.adjoint()

    def phi(self, operator: Matrix) -> Matrix:
        """psi, with the lost trace put back as noise."""
        image = self.psi(operator)
        return image + self.one * (tr(operator) - tr(image)) / self.d

    def dissipator(self, operator: Matrix) -> Matrix:
        """The GKSL dissipator of the jump operator V."""
        loss = self.V.adjoint() @ self.V
        return self.psi(operator) - (loss @ operator + operator @ loss) / 2

    def hamiltonian(self, operator: Matrix) -> Matrix:
        """The paper's i Tr(H [E_l, e_k])."""
        return (self._commutators @ vectorised(operator) * sp.I).reshape(self.n)

    def extended(self, function: Superoperator) -> Matrix:
        """Id ⊗ function, applied to the maximally entangled state."""
        return total([unit.kron(function(unit)) for row in self.units for unit in row]) / self.d

    @cached_property
    def _commutators(self) -> Matrix:
        return functionals([commutator(effect, dual) for effect, dual in itertools.product(self.E, self.e)])

    @cached_property
    def T_inverse(self) -> Matrix:
        """The inverse of the Gram matrix."""
        inverse = linalg.inverse(self.T)
        assert inverse is not None
        return inverse

    @cached_property
    def S(self) -> Matrix:
        """The matrix of phi."""
        return self.matrix(self.phi)

    @cached_property
    def D(self) -> Matrix:
        """The matrix of the dissipator."""
        return self.matrix(self.dissipator)

    @cached_property
    def Hbf(self) -> Matrix:
        """The generator of H."""
        return self.hamiltonian(self.H)

    @cached_property
    def EE(self) -> list[Matrix]:
        """The effects of the frame's tensor square."""
        return krons(self.E, self.E)

    @cached_property
    def Lambda(self) -> list[Matrix]:
        """Tr(e_n e_m E_k), for each k."""
        return self._structure(self.e, self.E)

    @cached_property
    def Lambda_tilde(self) -> list[Matrix]:
        """Tr(E_n E_m e_k), for each k."""
        return self._structure(self.E, self.e)

    def _structure(self, basis: list[Matrix], dual: list[Matrix]) -> list[Matrix]:
        whole = overlaps(dual, [a @ b for a, b in itertools.product(basis, basis)])
        return [whole.extract([k]).reshape(self.n) for k in range(self.n)]

    def star(self, a: Matrix, b: Matrix, tensor: list[Matrix] | None = None) -> Matrix:
        """The sum over n and m of tensor[k][n, m] a_n b_m, for columns; the tensor is Lambda by default."""
        return stack([each.reshape(1) for each in tensor or self.Lambda]) @ a.kron(b)


@cache
def settings() -> tuple[Setting, ...]:
    """A SIC and a frame without symmetry, for d = 2 and for d = 3."""
    frames = (catalogue.tetrahedron(), catalogue.pauli4(), catalogue.sic(3), catalogue.rational_mic(3))
    return tuple(Setting(frame, is_sic=k % 2 == 0) for k, frame in enumerate(frames))


def second_qubit() -> Setting:
    """The setting of the second system in a tensor product."""
    return settings()[1]
