"""What `help(circuit.rz)` shows: each standard gate's matrix in words, and how to call it."""

from __future__ import annotations

from functools import cache

from .gates import GATES

_MATRICES = {
    "id": "the identity",
    "x": "Pauli's X",
    "y": "Pauli's Y",
    "z": "Pauli's Z",
    "h": "the Hadamard gate (X + Z) / sqrt(2)",
    "s": "diag(1, i)",
    "sdg": "diag(1, -i)",
    "t": "diag(1, exp(i pi / 4))",
    "tdg": "diag(1, exp(-i pi / 4))",
    "sx": "the root of X, ((1 + i) I + (1 - i) X) / 2",
    "sxdg": "the inverse of sx, ((1 - i) I + (1 + i) X) / 2",
    "swap": "the exchange of two qubits",
    "iswap": "|01> -> i |10> and |10> -> i |01>, while |00> and |11> stay",
    "rccx": "the Toffoli gate up to relative phases, with the blocks diag(I, I, Z, Y)",
    "rc3x": "c3x up to relative phases, with the blocks diag(I, ..., I, i Z, i Y)",
    "rx": "exp(-i theta X / 2)",
    "ry": "exp(-i theta Y / 2)",
    "rz": "exp(-i theta Z / 2)",
    "rxx": "exp(-i theta X ⊗ X / 2)",
    "ryy": "exp(-i theta Y ⊗ Y / 2)",
    "rzz": "exp(-i theta Z ⊗ Z / 2)",
    "u0": "the identity, whatever theta is",
    "u2": "the matrix product p(phi) ry(pi / 2) p(lam)",
    **dict.fromkeys(("p", "u1"), "diag(1, exp(i theta))"),
    **dict.fromkeys(("u", "u3"), "the matrix product p(phi) ry(theta) p(lam)"),
    "cu": "exp(i gamma) u(theta, phi, lam), if the first qubit is 1",
    "ccx": "the Toffoli gate, which is X if the first two qubits are 1",
    "c3x": "X, if the first three qubits are 1",
    "c4x": "X, if the first four qubits are 1",
    "c3sqrtx": "sx, if the first three qubits are 1",
}

_ANGLES = """{names} : ScalarLike
    In radians, as real numbers or expressions. They are given by position.
"""

_TEXT = """Add the gate {name}: {matrix}.

Parameters
----------
{angles}{qubits} : int
    Counted from 0, and given by position. The first is the leftmost tensor factor of the matrix.
when : dict, optional
    {{bit: value}}. The gate acts only if these classical bits have these values.

Returns
-------
Circuit
    This circuit, changed in place, so that calls can be chained.

Raises
------
QplexError
    If an angle is not real, or the angles, qubits or bits do not fit.

Examples
--------
>>> import symbolic_qplex as sq
>>> start, step = sq.Circuit({width}).{name}({arguments}).steps()
>>> step.qubits
{places}
"""


@cache
def gate_help(name: str) -> str:
    """The docstring of the gate's method."""
    count, width = GATES[name][:2]
    angles = ["phi", "lam"] if name == "u2" else ["theta", "phi", "lam", "gamma"][:count]
    return _TEXT.format(
        name=name,
        matrix=_MATRICES.get(name) or f"{_MATRICES[name.removeprefix('c')]}, if the first qubit is 1",
        angles=_ANGLES.format(names=", ".join(angles)) if angles else "",
        qubits="qubit" if width == 1 else ", ".join(f"qubit{k}" for k in range(width)),
        width=width,
        arguments=", ".join(["0.5"] * count + [str(k) for k in range(width)]),
        places=tuple(range(width)),
    )
