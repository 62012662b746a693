"""The formulas of Section II on states and tensor products."""

from __future__ import annotations

import itertools
import math
from functools import partial

import sympy as sp

from ...exact.algebra.matrices import linalg
from ...exact.algebra.matrices.matrix import Matrix, stack
from ...exact.algebra.rings.scalar import Scalar
from ...representation.physicality import vector_criteria
from .audit import Formula, Sides
from .setting import Setting, column, combination, krons, overlaps, probabilities, second_qubit, table, tr

D, D_A, D_B, ALPHA, BETA, LAMBDA = sp.symbols("d d_A d_B alpha beta lambda", positive=True)


def _sic_inverse(_: Setting) -> Sides:
    """(a I + b J)(a' I + b' J), by its coefficients of I and of the all-ones matrix J, where J² = d² J."""
    a, b, c, e = D / (D**2 * (D + 1)), 1 / (D**2 * (D + 1)), D * (D + 1), -1
    return column([a * c, a * e + b * c + b * e * D**2]), column([1, 0])


def _power_traces(x: Setting, vector: Matrix) -> list[Scalar]:
    powers = itertools.accumulate([vector] * x.d, x.star)
    return [(x.ones @ power)[0, 0] for power in powers]


def _characteristic(x: Setting) -> Sides:
    b = vector_criteria.newton_girard(_power_traces(x, x.p))
    coefficients = linalg.coefficients(linalg.characteristic_polynomial(x.rho))
    return column(b[m] * (-1) ** m for m in range(x.d + 1)), column(
        Scalar(x.rho.ring, c) for c in coefficients[::-1]
    )


def _without_zero_roots(x: Setting, lowered: int) -> Sides:
    """For the pure state |0>, whose first vanishing coefficient is b_2."""
    b = vector_criteria.newton_girard(_power_traces(x, x.vector(x.units[0][0])))
    first = next((m for m, value in enumerate(b) if not value), x.d)
    chi = sum((-1) ** m * b[m].expr * LAMBDA ** (x.d - m) for m in range(x.d + 1)) / LAMBDA ** (
        x.d - first + 1
    )
    degree = first - lowered
    return sum(b[m].expr * LAMBDA ** (degree - m) for m in range(degree + 1)), (-1) ** degree * chi.subs(
        LAMBDA, -LAMBDA
    )


def _hurwitz(x: Setting) -> Sides:
    """The minors are sums and products of eigenvalues. With b_2 = (Δ_2 + b_3) / b_1, that gives both
    directions.
    """
    values = sp.symbols(f"lambda_1:{x.d + 1}", positive=True)
    minors = vector_criteria.hurwitz_minors(
        vector_criteria.newton_girard([Scalar.of(sum(v**n for v in values)) for n in range(1, x.d + 1)])
    )
    pairs = math.prod(a + b for a, b in itertools.combinations(values, 2))
    return column(minors), column([*[sum(values), pairs][: x.d - 1], pairs * math.prod(values)])


def _multi_index(index: sp.Expr) -> Sides:
    """The first pair has index 1, the last one d_A² d_B², and beta counts in ones."""
    at = [index.subs({ALPHA: a, BETA: b}) for a, b in ((1, 1), (D_A**2, D_B**2))]
    return column([*at, index.diff(BETA)]), column([1, D_A**2 * D_B**2, 1])


FORMULAS = [
    Formula(
        "sic-gram",
        r"In a SIC, $\mathbf{T}_{nm} = (d\delta_{nm} + 1)/(d^2(d + 1))$",
        lambda x: (table(x.n, x.n, lambda n, m: sp.Rational(x.d * (n == m) + 1, x.n * (x.d + 1))), x.T),
        "sics",
    ),
    Formula("sic-inverse", r"Its inverse is $d(d + 1)\delta_{nm} - 1$", _sic_inverse, "general"),
    Formula(
        "duals",
        r"$e_l = \sum_k (\mathbf{T}^{-1})_{lk} E_k$ obeys $\operatorname{Tr}(E_k e_l) = \delta_{kl}$",
        lambda x: (
            stack([x.vector(combination(x.T_inverse.extract([k]), x.E)).transpose() for k in range(x.n)]),
            Matrix.identity(x.n),
        ),
    ),
    Formula("reconstruction", r"$\rho = \sum_k p_k e_k$", lambda x: (combination(x.p, x.e), x.rho)),
    Formula("dual-trace", r"$\operatorname{Tr} e_k = 1$", lambda x: (x.ones, x.row(x.one))),
    Formula(
        "hilbert-schmidt",
        r"$\operatorname{Tr}(\rho\sigma) = s^\top \mathbf{T}^{-1} p$",
        lambda x: (x.s.transpose() @ x.T_inverse @ x.p, tr(x.rho, x.sigma)),
    ),
    Formula(
        "star",
        r"$(s * p)_k = \sum_{nm} \operatorname{Tr}(e_n e_m E_k) s_n p_m = p^\top \Lambda^{(k)} s$",
        lambda x: (stack([x.p.transpose() @ each @ x.s for each in x.Lambda]), x.vector(x.sigma @ x.rho)),
        correction=r"$(s * p)_k = s^\top \Lambda^{(k)} p$.",
        corrected=lambda x: (
            stack([x.s.transpose() @ each @ x.p for each in x.Lambda]),
            x.vector(x.sigma @ x.rho),
        ),
    ),
    Formula(
        "pure",
        r"$p * p - p$ is the vector of $\rho^2 - \rho$, so it vanishes just for pure states",
        lambda x: (combination(x.star(x.p, x.p) - x.p, x.e), x.rho @ x.rho - x.rho),
    ),
    Formula(
        "power-traces",
        r"$a_n = \sum_l (p^{*n})_l = \operatorname{Tr}\rho^n$",
        lambda x: (column(_power_traces(x, x.p)), x.power_traces(x.rho)),
    ),
    Formula(
        "newton-girard",
        r"$\chi(\lambda) = \sum_m (-1)^m b_m \lambda^{d-m}$, with $b_n$ from the recursion",
        _characteristic,
    ),
    Formula(
        "zero-roots",
        r"With zero roots removed (tried on $|0\rangle$), $(-1)^{d'}\chi(-\lambda) = "
        r"\sum_{m=0}^{d'} b_m \lambda^{d'-m}$",
        partial(_without_zero_roots, lowered=0),
        correction=(
            r"Where $b_{d'} = 0$, the degree is $d' - 1$. As printed, the "
            r"criterion rejects every pure state."
        ),
        corrected=partial(_without_zero_roots, lowered=1),
    ),
    Formula("routh-hurwitz", r"All eigenvalues are positive exactly when all $\Delta_i > 0$", _hurwitz),
    Formula(
        "product-duals",
        r"$e^A \otimes e^B$ is dual to $E^A \otimes E^B$",
        lambda x: (
            overlaps(krons(x.E, second_qubit().E), krons(x.e, second_qubit().e)),
            Matrix.identity(4 * x.n),
        ),
    ),
    Formula(
        "product-state",
        r"$p^{AB} = p^A \otimes p^B$",
        lambda x: (
            x.p.kron(second_qubit().s),
            probabilities(x.rho.kron(second_qubit().sigma), krons(x.E, second_qubit().E)),
        ),
    ),
    Formula(
        "multi-index",
        r"$(\alpha, \beta) \equiv (d_A - 1)\alpha + \beta$",
        lambda _: _multi_index((D_A - 1) * ALPHA + BETA),
        "general",
        r"$(\alpha - 1) d_B^2 + \beta$, with $\alpha \le d_A^2$ and $\beta \le d_B^2$.",
        lambda _: _multi_index((ALPHA - 1) * D_B**2 + BETA),
        "the index of the pair (1, 1)",
    ),
]
