"""What a model file says, as objects. model_file.py reads one."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import Any

import lark
import sympy as sp

from ..display import Displayed
from ..errors import QplexError, brief
from ..operators.master_equation import MasterEquation
from ..representation.channel import Channel
from ..representation.generator import Generator
from ..representation.state import State
from . import expressions
from .modes import Mode
from .sites import Sites


@dataclass(frozen=True)
class Model(Displayed):
    """What `read_model` returns: a `generator`, `channel` or `master_equation`, and the rest of the file.

    Attributes
    ----------
    name : str
        The title, or else the file's name without its ending.
    parameters : dict
        {name: sympy.Symbol}, with the assumptions that the file declares.
    time : sympy.Symbol
        The time, t by default.
    generator : Generator or None
        The master equation, if the file has a Hamiltonian or jumps as matrices, or the key `truncate`.
    channel : Channel or None
        The channel, if the file has Kraus operators or a unitary.
    initial : State, dict or None
        The initial state. Without matrices, it is the dict that `MasterEquation.expectation` takes.
    observables : dict
        {name: Observable}. Without matrices, each is a SymPy operator, as are those of the correlations and
        the spectra.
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
    master_equation : MasterEquation or None
        The master equation, never truncated, if the file declares modes, fermions or spins.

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
    initial: Any = None
    observables: dict[str, Any] = field(default_factory=dict)
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    time_range: tuple[sp.Expr, sp.Expr] | None = None
    correlations: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    spectra: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    frequency: sp.Symbol | None = None
    frequency_range: tuple[sp.Expr, sp.Expr] | None = None
    results: tuple[str, ...] | None = None
    definitions: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    master_equation: MasterEquation | None = None
    _sites: Sites | None = field(default=None, compare=False)
    _empty: State | None = field(default=None, compare=False)
    _texts: dict[str, list[str]] = field(default_factory=dict, compare=False)
    _names: dict[str, Any] = field(default_factory=dict, compare=False)
    _operators: dict[str, list[sp.ImmutableMatrix]] = field(default_factory=dict, compare=False)
    _modes: tuple[Mode, ...] = field(default=(), compare=False)

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        if not has_matrices(self):
            return f"{self.name}: {self.master_equation!r}", []
        return self.name, [("L", self.generator) if self.generator else ("S", self.channel)]

    def __repr__(self) -> str:
        dynamics = self.generator or self.channel or self.master_equation
        return f"<Model {self.name!r}: {brief(repr(dynamics), 120)}>"


def has_matrices(model: Model) -> bool:
    """Whether it has a generator or a channel. Not for users."""
    return model.generator is not None or model.channel is not None


def needs_matrices(what: str) -> QplexError:
    """The refusal of something that a model without matrices cannot give. Not for users."""
    return QplexError(
        f"{what} needs matrices, and this model has modes, fermions or spins. Give it the key truncate, "
        "with the number of levels of a mode, as in truncate = 6."
    )


def empty_state_of(model: Model) -> State | None:
    """That of truncated modes, fermions and spins: no quanta, and all spins down. Not for users."""
    return model._empty


def factor_names(model: Model) -> list[str]:
    """Its modes, fermions and spins, in the order of their tensor product. Not for users."""
    if model._sites is None or model.master_equation is None:
        return []
    return [*map(model._sites.name_of, model.master_equation.modes)]


def sites_of(model: Model) -> Sites | None:
    """Its modes, fermions and spins, if it declares any. Not for users."""
    return model._sites


def statements(model: Model) -> dict[str, list[lark.Tree[lark.Token]]]:
    """The syntax trees of what the file says, for a report. Not for users."""
    names = {*model.parameters, *(key.removeprefix("definitions.") for key in model._texts)}
    parse = functools.partial(expressions.parsed, names={*names, *model._names}, has_sites=bool(model._sites))
    return {key: [*map(parse, texts)] for key, texts in model._texts.items()}


def names_of(model: Model) -> dict[str, Any]:
    """Its time, parameters, functions and definitions, without the operators of sites. Not for users."""
    names = {name: x for name, x in model._names.items() if getattr(x, "is_commutative", True) is not False}
    return {model.time.name: model.time} | names


def operators_of(model: Model, key: str) -> list[sp.ImmutableMatrix]:
    """Those given under "hamiltonian", "jumps", "kraus" or "unitary". Not for users."""
    return model._operators.get(key, [])


def modes_of(model: Model) -> tuple[Mode, ...]:
    """Its truncated oscillators, the leftmost first. Not for users."""
    return model._modes
