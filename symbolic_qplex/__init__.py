"""Exact quantum dynamics as probability vectors and pseudostochastic matrices."""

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
    from .output import latex, plots
    from .readers.latex.reading import read_latex
    from .readers.model import read_model
    from .representation import algebra
    from .representation.comparing import compare
    from .representation.measurement import Measurement, Observable

__version__ = "0.1.0"

__all__ = [
    "Channel",
    "Circuit",
    "Frame",
    "Generator",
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
    "Measurement": ".representation.measurement:Measurement",
    "Observable": ".representation.measurement:Observable",
    "compare": ".representation.comparing:compare",
    "latex": ".output.latex",
    "plots": ".output.plots",
    "algebra": ".representation.algebra",
    "read_model": ".readers.model:read_model",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'symbolic_qplex' has no attribute '{name}'")
    module, _, attribute = _LAZY[name].partition(":")
    loaded = importlib.import_module(module, __name__)
    return getattr(loaded, attribute) if attribute else loaded


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
