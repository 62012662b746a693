"""Exact quantum dynamics as probability vectors and pseudostochastic matrices.

A `Frame` is a minimal informationally complete POVM (a MIC), with effects E_k and dual operators e_k. In
it, a `State` is the vector p_k = Tr(rho E_k), a `Channel` is a matrix whose columns sum to 1, and a
`Generator` is the matrix L of the master equation dp/dt = L p. You can also work with operators alone:
every constructor has a default frame.

Start with `Generator.from_gksl`, `State.from_density`, `Channel.from_kraus` or `Circuit`; or with
`MasterEquation` for a model in creation, annihilation and spin operators. Results are SymPy
expressions and matrices, with hbar = 1. A symbol without assumptions is real; declare rates and times
`positive=True`. Qubit 0 is the leftmost tensor factor. A yes-or-no question gives a `Verdict`, which may be
undecided, and every refusal is a `QplexError`.

Signatures use these types:

    OperatorLike   a matrix of SymPy, NumPy, SciPy, mpmath, QuTiP or Qiskit, or nested lists;
                   a flat list is a column
    MapLike        a function of a density matrix, a QuTiP superoperator, or a Qiskit channel
    ScalarLike     a number, a SymPy expression, or a numeral in text such as "1/3"
    Values         a dict from symbols, or their names, to scalars

Examples
--------
>>> import sympy as sp, symbolic_qplex as sq
>>> gamma, t = sp.symbols("gamma t", positive=True)
>>> decay = sq.Generator.from_gksl(None, [[[0, 1], [0, 0]]], rates=[gamma])
>>> decay.evolve(sq.State.from_density([0, 1]), t).expectation(sp.diag(0, 1))
exp(-gamma*t)
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from . import frames
from .errors import QplexError, QplexWarning
from .exact.deciding.verdict import Verdict
from .frames import Frame
from .representation.channel import Channel
from .representation.generator import Generator
from .representation.state import State

if TYPE_CHECKING:
    from . import classicality, testing
    from .circuits.circuit import Circuit
    from .classicality import critical_time
    from .operators.master_equation import MasterEquation
    from .output import plots
    from .output.typeset import latex
    from .readers.latex.reading import read_latex
    from .readers.model_file import read_model
    from .representation import algebra
    from .representation.comparing import compare
    from .representation.measurement import Measurement, Observable

__version__ = "0.2.0"

__all__ = [
    "Channel",
    "Circuit",
    "Frame",
    "Generator",
    "MasterEquation",
    "Measurement",
    "Observable",
    "QplexError",
    "QplexWarning",
    "State",
    "Verdict",
    "algebra",
    "classicality",
    "compare",
    "critical_time",
    "frames",
    "latex",
    "plots",
    "read_latex",
    "read_model",
    "testing",
]

# Loaded on first use, so that importing the package costs little more than importing SymPy.
_LAZY = {
    "read_latex": ".readers.latex.reading:read_latex",
    "testing": ".testing",
    "Circuit": ".circuits.circuit:Circuit",
    "classicality": ".classicality",
    "critical_time": ".classicality:critical_time",
    "MasterEquation": ".operators.master_equation:MasterEquation",
    "Measurement": ".representation.measurement:Measurement",
    "Observable": ".representation.measurement:Observable",
    "compare": ".representation.comparing:compare",
    "latex": ".output.typeset.latex",
    "plots": ".output.plots",
    "algebra": ".representation.algebra",
    "read_model": ".readers.model_file:read_model",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'symbolic_qplex' has no attribute '{name}'")
    module, _, attribute = _LAZY[name].partition(":")
    loaded = importlib.import_module(module, __name__)
    return getattr(loaded, attribute) if attribute else loaded


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
