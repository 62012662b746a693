"""The formulas of Section II on channels and Choi states."""

from __future__ import annotations

import functools
import itertools

import sympy as sp

from ...exact.algebra.matrices.matrix import Matrix, stack, total
from ...frames.operators import functionals, projector, vectorised
from .audit import Formula, Sides
from .setting import (
    Setting,
    column,
    combination,
    krons,
    overlaps,
    probabilities,
    second_qubit,
    table,
    tr,
    trace_out_first,
)

ALPHA, BETA, SCALE = sp.symbols("alpha beta c", positive=True)


def _from_matrix(x: Setting, limit: int) -> Sides:
    block = x.S.extract(range(limit), range(limit))
    return combination(block @ x.p.extract(range(limit)), x.e[:limit]), x.phi(x.rho)


def _dual(x: Setting, matrix: Matrix) -> Sides:
    """Tried by its defining property, Tr(Φ*(M) rho) = Tr(M Φ(rho))."""
    return tr(combination(matrix @ x.row(x.M).transpose(), x.E), x.rho), tr(x.M, x.phi(x.rho))


def _product_channel(x: Setting) -> Sides:
    """On the second system: a unitary with two free parameters."""
    y = second_qubit()
    u = Matrix.of([[sp.cos(ALPHA), -sp.sin(ALPHA)], [sp.sin(ALPHA), sp.cos(ALPHA)]]) @ Matrix.of(
        [[1, 0], [0, sp.exp(sp.I * BETA)]]
    )
    first, both = x.V.extract([0]).placed((x.d, x.d), [0], range(x.d)), krons(x.E, y.E)
    whole = first.kron(u)
    images = whole.kron(whole.conjugate()) @ stack([dual.reshape(1) for dual in krons(x.e, y.e)]).transpose()
    factors = x.matrix(lambda m: first @ m @ first.adjoint()), y.matrix(lambda m: u @ m @ u.adjoint())
    return factors[0].kron(factors[1]), functionals(both) @ images


def _partial_trace(x: Setting) -> Sides:
    y = second_qubit()
    reduced = [x.vector(trace_out_first(b.kron(a), y.d)).transpose() for a, b in itertools.product(x.e, y.e)]
    return table(x.n, x.n * y.n, lambda m, pair: int(m == pair // y.n)), stack(reduced).transpose()


def _entangled(x: Setting) -> Matrix:
    return x.extended(lambda unit: unit)


def _from_choi_state(x: Setting, factor: int) -> Sides:
    return trace_out_first(x.rho.transpose().kron(x.one) @ x.extended(x.phi), x.d) * factor, x.phi(x.rho)


@functools.cache
def _choi_vector(x: Setting) -> Matrix:
    return probabilities(x.extended(x.phi), x.EE)


def _from_choi_vector(x: Setting, factor: int) -> Sides:
    turned = overlaps(x.e, [dual.transpose() for dual in x.e])
    return _choi_vector(x).reshape(x.n).transpose() @ turned * factor, x.S


def _orthonormal(x: Setting, limit: int) -> Sides:
    first, second = (x.vector(x.units[k][k]) for k in (0, 1))
    head = table(1, x.n, lambda _, m: int(m < limit))
    return stack([head @ second, x.star(second, second), head @ x.star(second, first)]), stack(
        [column([1]), second, column([0])]
    )


def _unit_relations(x: Setting, scale: sp.Expr, is_corrected: bool = False) -> Sides:
    """Any multiple of p^(12) obeys the listed relations; see whether it still builds a pure state.

    The correction's relations must hold too, and must leave any other multiple with a gap of |c|² - 1.
    """
    levels = range(x.d)
    diagonal = [x.vector(x.units[k][k]) for k in levels]
    first = [x.vector(x.units[0][m]) * (scale**m if m else 1) for m in levels]
    unit = first[1]
    gaps = [x.star(unit, p) - unit * int(k == 1) for k, p in enumerate(diagonal)] + [x.star(unit, unit)]
    gaps += [x.star(p, unit) - unit * int(k == 0) for k, p in enumerate(diagonal)]
    units = {
        (n, m): diagonal[n] if n == m else x.star(first[n].conjugate(), first[m])
        for n in levels
        for m in levels
    }
    if is_corrected:
        other = unit * SCALE
        gaps += [x.star(p, p.conjugate()) - diagonal[0] for p in first]
        gaps += [x.star(p.conjugate(), p) - diagonal[k] for k, p in enumerate(first)]
        gaps += [x.star(other, other.conjugate()) - diagonal[0] * SCALE**2]
    operators = [combination(p, x.e) for p in units.values()]
    state = total([operator.kron(operator) for operator in operators]) / x.d
    return stack([column([tr(state, state)]), *gaps]), column([1] + [0] * x.n * len(gaps))


def _choi_from_units(x: Setting) -> Sides:
    vectors = [x.vector(unit) for row in x.units for unit in row]
    return total([p.kron(x.S @ p) for p in vectors]) / x.d, _choi_vector(x)


def _sic_entangled(x: Setting, power: int) -> Sides:
    true = probabilities(_entangled(x), krons([effect.conjugate() for effect in x.E], x.E)).reshape(x.n)
    return table(x.n, x.n, lambda n, m: sp.Rational(x.d * (n == m) + 1, x.d**power * (x.d + 1))), true


FORMULAS = [
    Formula(
        "channel",
        r"$p^{\rm out} = \mathbf{S} p^{\rm in}$ for $\mathbf{S}_{lk} = \operatorname{Tr}(E_l \Phi(e_k))$",
        lambda x: (x.S @ x.p, x.vector(x.phi(x.rho))),
    ),
    Formula("pseudostochastic", r"Each column of $\mathbf{S}$ sums to 1", lambda x: (x.ones, x.ones @ x.S)),
    Formula(
        "channel-from-matrix",
        r"$\Phi(\rho) = \sum_{k,l=1}^{d_{\rm out}, d_{\rm in}} \mathbf{S}_{kl} "
        r"e_k \operatorname{Tr}(E_l \rho)$",
        lambda x: _from_matrix(x, x.d),
        correction=r"The sums run to $d_{\rm out}^2$ and $d_{\rm in}^2$, here and in the dual channel.",
        corrected=lambda x: _from_matrix(x, x.n),
    ),
    Formula(
        "dual-channel",
        r"$\Phi^*(M) = \sum_{kl} \mathbf{S}_{kl} E_k \operatorname{Tr}(e_l M)$",
        lambda x: _dual(x, x.S),
        correction=r"$\mathbf{S}_{lk}$ for $\mathbf{S}_{kl}$.",
        corrected=lambda x: _dual(x, x.S.transpose()),
    ),
    Formula(
        "kraus",
        r"$\mathbf{S}_{lk} = \sum_n \operatorname{Tr}(E_l V_n e_k V_n^\dagger)$",
        lambda x: (
            table(x.n, x.n, lambda m, k: tr(x.E[m], x.V, x.e[k], x.V.adjoint())) @ x.p,
            x.vector(x.psi(x.rho)),
        ),
    ),
    Formula("product-channel", r"$\mathbf{S}^{AB} = \mathbf{S}^A \otimes \mathbf{S}^B$", _product_channel),
    Formula("partial-trace", r"The partial trace has $\mathbf{S}_{l(nm)} = \delta_{ln}$", _partial_trace),
    Formula(
        "entangled-state",
        r"$\sigma = |\phi\rangle\langle\phi|$",
        lambda x: (projector(vectorised(x.one)), _entangled(x)),
    ),
    Formula(
        "channel-from-choi",
        r"$\Phi(\rho) = \operatorname{Tr}_{\rm in}((\rho^\top \otimes \mathbf{I}) \rho_\Phi)$",
        lambda x: _from_choi_state(x, 1),
        correction=r"$\Phi(\rho) = d_{\rm in} \operatorname{Tr}_{\rm in}"
        r"((\rho^\top \otimes \mathbf{I}) \rho_\Phi)$.",
        corrected=lambda x: _from_choi_state(x, x.d),
    ),
    Formula(
        "choi-vector",
        r"$p_{\mathbf{S}} = (\mathbf{I} \otimes \mathbf{S}) s$",
        lambda x: (Matrix.identity(x.n).kron(x.S) @ probabilities(_entangled(x), x.EE), _choi_vector(x)),
    ),
    Formula(
        "matrix-from-choi",
        r"$\mathbf{S}_{lk} = \sum_n \operatorname{Tr}(e_n e_k^\top) p_{\mathbf{S}(nl)}$",
        lambda x: _from_choi_vector(x, 1),
        correction=r"$\mathbf{S}_{lk} = d_{\rm in} \sum_n \operatorname{Tr}(e_n e_k^\top) "
        r"p_{\mathbf{S}(nl)}$.",
        corrected=lambda x: _from_choi_vector(x, x.d),
    ),
    Formula(
        "orthonormal-vectors",
        r"$\sum_{l=1}^{d} p^{(kk)}_l = 1$ and $\sum_{l=1}^{d} (p^{(kk)} * p^{(nn)})_l = 0$",
        lambda x: _orthonormal(x, x.d),
        subject="the first sum",
        correction=r"Both sums run to $d^2$.",
        corrected=lambda x: _orthonormal(x, x.n),
    ),
    Formula(
        "matrix-units",
        r"The listed relations give $p^{(12)}$, and so a pure $s$",
        lambda x: _unit_relations(x, SCALE),
        subject="the purity",
        correction=(
            r"Any multiple $c\,p^{(12)}$ obeys them. With $p^{(21)} = \overline{p^{(12)}}$, add $p^{(12)} "
            r"* p^{(21)} = p^{(11)}$, so that $|c| = 1$, and $p^{(nm)} = p^{(n1)} * p^{(1m)}$."
        ),
        corrected=lambda x: _unit_relations(x, sp.exp(sp.I * ALPHA), is_corrected=True),
    ),
    Formula(
        "choi-from-units",
        r"$p_{\mathbf{S}} = \frac{1}{d} \sum_{nm} p^{(nm)} \otimes \mathbf{S} p^{(nm)}$",
        _choi_from_units,
    ),
    Formula(
        "sic-entangled-vector",
        r"In $\overline{E} \otimes E$ for a SIC, $s_{(nm)} = (d\delta_{nm} + 1)/(d^2(d + 1))$",
        lambda x: _sic_entangled(x, 2),
        "sics",
        r"The denominator is $d^3(d + 1)$. As printed, $s$ sums to $d$.",
        lambda x: _sic_entangled(x, 3),
    ),
]
