"""The formulas of Section II on measurements and changes of frame."""

from __future__ import annotations

import functools
import itertools
from functools import partial

import sympy as sp

from ...exact.algebra.matrices.matrix import Matrix, stack
from ...frames import catalogue
from ...frames.operators import projector
from .audit import Formula, Sides
from .setting import Setting, column, combination, krons, overlaps, probabilities, second_qubit, tr

ALPHA, BETA = sp.symbols("alpha beta", real=True)


def _povm(x: Setting) -> tuple[list[Matrix], Matrix]:
    effects = [x.M, x.one - x.M]
    return effects, stack([x.row(effect) for effect in effects])


def _kappa(x: Setting) -> Matrix:
    return column(tr(effect) for effect in x.E)


def _effect_powers(x: Setting) -> Sides:
    powers = itertools.accumulate([x.row(x.M).transpose()] * x.d, partial(x.star, tensor=x.Lambda_tilde))
    return stack([power.transpose() @ _kappa(x) for power in powers]), x.power_traces(x.M)


def _projectors(x: Setting) -> list[Matrix]:
    """Onto any ket, and onto its complement."""
    first = projector(x.ket)
    return [first, x.one - first]


def _orthogonal(x: Setting, corrected: bool) -> Sides:
    projectors = _projectors(x)
    pairs = list(itertools.product(range(2), repeat=2))
    printed = [(projectors[i] if corrected else x.one) * int(i == j) for i, j in pairs]
    return stack(printed), stack([projectors[i] @ projectors[j] for i, j in pairs])


def _mean(x: Setting) -> Sides:
    values, projectors = Matrix.of([[ALPHA, BETA]]), _projectors(x)
    return values @ stack([x.row(p) for p in projectors]) @ x.p, tr(combination(values, projectors), x.rho)


def _product_measurement(x: Setting) -> Sides:
    y, effects = second_qubit(), _projectors(second_qubit())
    duals = krons(x.e, y.e)
    true = overlaps(krons(_povm(x)[0], effects), duals)
    return _povm(x)[1].kron(stack([y.row(effect) for effect in effects])), true


@functools.cache
def _transition(x: Setting) -> tuple[Setting, Matrix, Matrix]:
    """Another frame F, and the matrices M_E^[F] and M_F^[E]."""
    f = Setting(catalogue.random_mic(x.d), is_sic=False)
    return f, stack([f.row(effect) for effect in x.E]), stack([x.row(effect) for effect in f.E])


def _changed(x: Setting, what: str) -> Sides:
    f, into, back = _transition(x)
    if what == "inverse":
        return into @ back, Matrix.identity(x.n)
    if what == "state":
        return into @ f.p, x.p
    return (into @ f.S @ back, x.S) if what == "channel" else (_povm(f)[1] @ back, _povm(x)[1])


FORMULAS = [
    Formula(
        "measurement",
        r"$q = \mathbf{M} p$ for $\mathbf{M}_{ij} = \operatorname{Tr}(M_i e_j)$",
        lambda x: (_povm(x)[1] @ x.p, probabilities(x.rho, _povm(x)[0])),
    ),
    Formula(
        "measurement-columns",
        r"Each column of $\mathbf{M}$ sums to 1",
        lambda x: (x.ones, Matrix.of([[1, 1]]) @ _povm(x)[1]),
    ),
    Formula(
        "effects-from-matrix",
        r"$M_k = \sum_l \mathbf{M}_{kl} E_l$",
        lambda x: (combination(x.row(x.M), x.E), x.M),
    ),
    Formula(
        "row-trace", r"$\operatorname{Tr} X = \lambda\kappa$", lambda x: (x.row(x.V) @ _kappa(x), tr(x.V))
    ),
    Formula(
        "circled-star",
        r"$(\lambda \circledast \mu)_k = \lambda \widetilde{\Lambda}^{(k)} \mu^\top$",
        lambda x: (
            stack([x.row(x.H) @ each @ x.row(x.M).transpose() for each in x.Lambda_tilde]),
            x.row(x.H @ x.M).transpose(),
        ),
    ),
    Formula("effect-powers", r"$\lambda^{\circledast j} \kappa = \operatorname{Tr} M^j$", _effect_powers),
    Formula(
        "spectral-projectors",
        r"$\Pi_i \Pi_j = \delta_{ij}$",
        partial(_orthogonal, corrected=False),
        correction=r"$\Pi_i \Pi_j = \delta_{ij} \Pi_i$.",
        corrected=partial(_orthogonal, corrected=True),
    ),
    Formula("mean-value", r"$\langle O \rangle = [x_1 \ldots x_m] \mathbf{M} p$", _mean),
    Formula(
        "product-measurement", r"$\mathbf{M}^{AB} = \mathbf{M}^A \otimes \mathbf{M}^B$", _product_measurement
    ),
    Formula(
        "transition-inverse",
        r"$\mathbf{M}_F^{[E]} = (\mathbf{M}_E^{[F]})^{-1}$",
        partial(_changed, what="inverse"),
    ),
    Formula("transition-state", r"$p^{[E]} = \mathbf{M}_E^{[F]} p^{[F]}$", partial(_changed, what="state")),
    Formula(
        "transition-channel",
        r"$\mathbf{S}^{[E]} = \mathbf{M}_E^{[F]} \mathbf{S}^{[F]} \mathbf{M}_F^{[E]}$",
        partial(_changed, what="channel"),
    ),
    Formula(
        "transition-measurement",
        r"$\mathbf{M}^{[E]} = \mathbf{M}^{[F]} \mathbf{M}_F^{[E]}$",
        partial(_changed, what="measurement"),
    ),
]
