"""Section V: gates as affine combinations of stochastic matrices, and the worked circuits."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sympy as sp

from ..circuits.circuit import Circuit
from ..frames import catalogue
from ..output import plots
from ..output.printing.text import Latex
from ..representation.algebra import stochastic_parts
from ..representation.comparing import compare
from ..representation.state import State
from . import matrices, printed
from .definitions import GATES, ONE
from .findings import Finding, equality, status_of

kron = sp.kronecker_product


def hadamard() -> Circuit:
    """H on |0>."""
    return Circuit(1).h(0)


def cluster() -> Circuit:
    """The two-qubit cluster state."""
    return Circuit(2).apply(kron(GATES["H"], GATES["H"]), 0, 1, label="H ⊗ H").cz(0, 1)


def read_out() -> Circuit:
    """|1>, measured."""
    return Circuit(1).x(0).measure(0)


def grover() -> Circuit:
    """One query of the oracle that marks 10."""
    search = Circuit(2).apply(kron(GATES["H"], GATES["H"]), 0, 1, label="H ⊗ H")
    search.apply(sp.diag(1, 1, -1, 1), 0, 1, label="oracle").apply(
        sp.ones(4) / 2 - sp.eye(4), 0, 1, label="diffusion"
    )
    return search.measure(0).measure(1)


def _preparations(qubits: int) -> list[list[sp.Matrix]]:
    """For each part of the decomposition, the states on which the paper lets the gate act."""
    effects, mixed = catalogue.tetrahedron().effects, ONE / 2
    if qubits == 1:
        return [[2 * effect for effect in effects], [mixed] * 4]
    pairs = list(itertools.product(effects, repeat=2))
    return [
        [4 * kron(a, b) for a, b in pairs],
        [kron(a, mixed) + kron(mixed, b) for a, b in pairs],
        [kron(mixed, mixed)] * 16,
    ]


def _decomposition(qubits: int, formula: str) -> Iterator[Finding]:
    """The duals are that combination of states, so by linearity the formula holds for every unitary."""
    frame, weights, parts = (
        catalogue.default(2**qubits),
        printed.DECOMPOSITIONS[qubits],
        _preparations(qubits),
    )
    sums = [
        sum((w * state for w, state in zip(weights, states, strict=True)), 0 * states[0])
        for states in zip(*parts, strict=True)
    ]
    general = compare(sp.Matrix.vstack(*sums), sp.Matrix.vstack(*frame.duals)).equal
    found = [stochastic_parts(gate) for gate in matrices.gates().values() if gate.frame.dim == frame.dim]
    flat = sp.ones(4**qubits) / 4**qubits
    agrees = all([w for w, _ in each] == list(weights) and compare(each[-1][1], flat).equal for each in found)
    yield Finding(
        f"decomposition.{qubits}", Latex(f"For every unitary, ${formula}$"), status_of(general, agrees)
    )
    states = [State.from_density(state).is_physical().holds for part in parts for state in set(part)]
    balanced = [compare(sum(part, 0 * part[0]), frame.dim * sp.eye(frame.dim)).equal for part in parts]
    mixed = State(flat[:, 0], frame)
    on_gates = [
        part.is_stochastic().holds and compare(part @ mixed, mixed).equal
        for each in found
        for _, part in each
    ]
    detail = "Its columns are the vectors of states whose average is maximally mixed."
    yield Finding(
        f"decomposition.{qubits}.parts",
        "Each part is bistochastic",
        status_of(*states, *balanced, *on_gates),
        detail,
    )


def findings() -> Iterator[Finding]:
    """The claims of Section V."""
    yield from matrices.register_findings()
    yield from _decomposition(1, r"\mathbf{S} = 3\mathbf{s} - 2\mathbf{J}")
    yield from _decomposition(2, r"\mathbf{S} = 9\mathbf{s}_{\rm I} - 12\mathbf{s}_{\rm II} + 4\mathbf{J}")
    (_, part), (_, flat) = stochastic_parts(matrices.readout())
    checks = (
        compare(printed.READOUT_PART, part).equal,
        compare(sp.ones(2, 4) / 2, flat).equal,
        part.is_stochastic().holds,
    )
    yield Finding(
        "read-out.parts",
        Latex(r"$\mathbf{m}_{\rm pr}$ and $\mathbf{J}_{\rm pr}$ are its stochastic parts"),
        status_of(*checks),
    )
    for key, statement, ket, circuit in (
        (
            "hadamard",
            r"The walk of $H$ takes $|0\rangle$ to $|+\rangle$",
            sp.Matrix([1, 1]) / sp.sqrt(2),
            hadamard(),
        ),
        (
            "cluster",
            r"The walk of $H \otimes H$ and $CZ$ gives the cluster state",
            sp.Matrix([1, 1, 1, -1]) / 2,
            cluster(),
        ),
    ):
        yield equality(f"circuit.{key}", Latex(statement), State.from_density(ket), circuit.state())
    for key, text, outcome, circuit in (
        ("read-out", r"The read-out of $|1\rangle$ gives 1 with probability 1", "1", read_out()),
        (
            "grover",
            f"Grover's search ends in {printed.SECRET} with probability exactly 1",
            printed.SECRET,
            grover(),
        ),
    ):
        yield Finding(f"circuit.{key}", Latex(text), status_of(circuit.probabilities() == {outcome: 1}))


@plots.in_serif()
def save_figures(folder: Path) -> None:
    """The gates as heat maps, and the worked circuits step by step."""
    figure = plots.new_figure(8.0, 4.3, is_laid_out=False)
    axes = figure.subplots(
        2, 4, gridspec_kw={"left": 0.04, "right": 1.0, "bottom": 0.05, "top": 0.96, "wspace": 0.25}
    )
    for ax, (name, gate) in zip(axes.flat, matrices.gates().items(), strict=True):
        plots.heatmap(gate, ax=ax, limit=1.0, colorbar=False).set_title(name, y=1)
    plots.add_colorbar(axes[0, 0].collections[0], axes)
    plots.save(figure, folder / "gates.pdf")

    def panels(circuit: Circuit, first: int, last: int, measured: bool) -> list[tuple[str, object]]:
        steps = [(step.label, step.state) for step in itertools.islice(circuit.steps(), first, last)]
        return [*steps, ("read-out", circuit)] if measured else list(steps)

    rows: dict[str, Any] = {
        "examples": [
            panels(hadamard(), 0, 2, False) + panels(read_out(), 1, 2, True),
            panels(cluster(), 0, 3, False),
        ]
    }
    rows["grover"] = [(walk := panels(grover(), 0, 4, True))[:3], walk[3:]]
    for name, grid in rows.items():
        figure = plots.new_figure(8.0, 4.2, is_laid_out=False)
        strips = figure.add_gridspec(2, left=0.08, right=0.99, bottom=0.12, top=0.94, hspace=0.6)
        for k, row in enumerate(grid):
            for ax, (title, value) in zip(
                strips[k].subgridspec(1, len(row), wspace=0.42).subplots(squeeze=False)[0], row, strict=True
            ):
                plots.probabilities(value, ax=ax).set_title(title, y=1, fontsize=10)
        plots.save(figure, folder / f"{name}.pdf")
