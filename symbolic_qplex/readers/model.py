"""What a model file says, as objects. model_file.py reads one."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import lark
import sympy as sp

from ..display import Displayed
from ..errors import brief
from ..representation.channel import Channel
from ..representation.generator import Generator
from ..representation.measurement import Observable
from ..representation.state import State
from . import expressions
from .modes import Mode


@dataclass(frozen=True)
class Model(Displayed):
    """What `read_model` returns: a `generator` or a `channel`, and whatever else the file gives.

    Attributes
    ----------
    name : str
        The title, or else the file's name without its ending.
    parameters : dict
        {name: sympy.Symbol}, with the assumptions that the file declares.
    time : sympy.Symbol
        The time, t by default.
    generator : Generator or None
        The master equation, if the file has a Hamiltonian or jumps.
    channel : Channel or None
        The channel, if the file has Kraus operators or a unitary.
    initial : State or None
        The initial state.
    observables : dict
        {name: Observable}.
    values : dict
        {symbol: value}, from the table [values].
    time_range, frequency_range : tuple or None
        The first and the last value that [values] gives them.
    correlations, spectra : dict
        {name: (A, B)}: the operators for `Generator.correlation` and `Generator.power_spectrum`.
    frequency : sympy.Symbol or None
        The variable of the spectra, omega by default. It is None if the file asks for no spectrum.
    results : tuple of str or None
        The results that the file asks `qplex derive` for, if it names any.
    definitions : dict
        {symbol: expression}, for the scalars in [definitions] whose names answers may use.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> model = sq.read_model(sq.latex.write("flip.toml", 'unitary = "X"'))
    >>> model.name, model.generator, model.channel.is_physical().holds
    ('flip', None, True)
    """

    name: str
    parameters: dict[str, sp.Symbol]
    time: sp.Symbol
    generator: Generator | None = None
    channel: Channel | None = None
    initial: State | None = None
    observables: dict[str, Observable] = field(default_factory=dict)
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    time_range: tuple[sp.Expr, sp.Expr] | None = None
    correlations: dict[str, tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]] = field(default_factory=dict)
    spectra: dict[str, tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]] = field(default_factory=dict)
    frequency: sp.Symbol | None = None
    frequency_range: tuple[sp.Expr, sp.Expr] | None = None
    results: tuple[str, ...] | None = None
    definitions: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    _texts: dict[str, list[str]] = field(default_factory=dict, compare=False)
    _names: dict[str, Any] = field(default_factory=dict, compare=False)
    _operators: dict[str, list[sp.ImmutableMatrix]] = field(default_factory=dict, compare=False)
    _modes: tuple[Mode, ...] = field(default=(), compare=False)

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return self.name, [("L", self.generator) if self.generator else ("S", self.channel)]

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {brief(repr(self.generator or self.channel), 120)}>"


def statements(model: Model) -> dict[str, list[lark.Tree[lark.Token]]]:
    """The syntax trees of what the file says, for a report. Not for users."""
    names = {*model.parameters, *(key.removeprefix("definitions.") for key in model._texts)}
    return {key: [expressions.parsed(text, names) for text in texts] for key, texts in model._texts.items()}


def names_of(model: Model) -> dict[str, Any]:
    """Its time, parameters, functions and definitions. Not for users."""
    return {model.time.name: model.time} | model._names


def operators_of(model: Model, key: str) -> list[sp.ImmutableMatrix]:
    """Those given under "hamiltonian", "jumps", "kraus" or "unitary". Not for users."""
    return model._operators.get(key, [])


def modes_of(model: Model) -> tuple[Mode, ...]:
    """Its truncated oscillators, the leftmost first. Not for users."""
    return model._modes
