"""The questions of questions.py, for a model of modes, fermions and spins. Each takes its `Inquiry`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from ..errors import OutsideDomain, QplexError
from ..representation.internal import stored
from ..representation.maps.liouvillian import MAX_DIM
from ..representation.readout import Readout
from .items import Item, mean_in_time, steady_mean
from .model import sites_of
from .sites import Sites


def mean_of(inquiry: Any, operator: sp.Expr) -> Readout:
    """Its mean in time."""
    model = inquiry.model
    return inquiry.dynamics.expectation(
        operator, model.time, model.initial, budget=inquiry.budget, readout=True
    )


def evolving(inquiry: Any) -> dict[str, sp.Expr]:
    """The observables that are followed in time. Without an initial state, that must be asked for."""
    is_implied = inquiry.model.initial is not None or not inquiry.closed_form
    is_wanted = "observables" in (inquiry.wanted if is_implied else inquiry.named)
    return inquiry.model.observables if is_wanted else {}


def means(inquiry: Any) -> Iterator[Item]:
    """The means in time. Without an initial state they start from the empty one."""
    for key, operator in evolving(inquiry).items():
        item = mean_in_time(key, partial(mean_of, inquiry, operator))
        if inquiry.model.initial is None:
            item = replace(item, title=f"from the empty state, {item.title}", lead="From the empty state,")
        yield item


def _steady_items(key: str, found: Readout | str) -> Iterator[Item]:
    """The value and where it is unstable; or the reason why there is none."""
    remark = partial(Item, section="answers", key=key, is_asked=True)
    if isinstance(found, str):
        yield remark(
            f"lack of a steady <{key}>",
            lambda: found,
            ("no_steady_value", key),
            "no steady ⟨{key}⟩ is given:",
            lead=r"No steady $\langle \VAR{key}\rangle$ is given:",
        )
        return
    yield steady_mean(key, lambda: found)
    yield remark(
        f"condition of stability of <{key}>",
        lambda: stored(found).given.outside,
        ("unstable", key),
        "steady ⟨{key}⟩ may be unstable where",
        lead=r"$\langle \VAR{key}\rangle_\infty$ may be unstable where",
    )


def steady_values(inquiry: Any) -> Iterator[Item]:
    """The steady means. That there is none is an answer too, unless one was asked for by name."""

    def find(operator: sp.Expr) -> Readout | str:
        try:
            return inquiry.dynamics.steady_expectation(operator, budget=inquiry.budget, readout=True)
        except OutsideDomain as error:
            if "steady_state" in inquiry.named:
                raise
            return str(error).removeprefix("there is no steady value: ").partition(" Use ")[0]

    if not inquiry.closed_form:
        return
    for key, operator in inquiry.model.observables.items():
        yield Item(
            f"steady <{key}>", partial(find, operator), is_asked=True, then=partial(_steady_items, key)
        )


def equations(inquiry: Any) -> Iterator[Item]:
    """The closed equations for the observables, the correlations and the spectra; or else for the sites."""
    model = inquiry.model
    pairs = [*model.correlations.values(), *model.spectra.values()]
    operators = [*model.observables.values(), *(x for pair in pairs for x in pair)]
    yield Item(
        "equations",
        lambda: inquiry.dynamics.equations(*(operators or inquiry.dynamics.modes)),
        ("equations",),
        "equations",
        "rates",
        "dynamics",
        lead="The mean values obey",
        is_asked=not operators,
        is_costly=True,
        is_optional=bool(operators) and "equations" not in inquiry.named,
    )


def _remedy(sites: Sites) -> str:
    if 2 ** len(sites.kinds) > MAX_DIM:
        return f"The key truncate would need fewer sites, as matrices end at dimension {MAX_DIM}."
    if "modes" not in sites.kinds.values():
        return "To work with matrices, write truncate = 2 in the file."
    return "To cut each mode off, give its number of levels in the file, as in truncate = 6."


def with_file_remedy(inquiry: Any, item: Item) -> Item:
    """The item, whose refusal names the key of a model file where it would name a method."""

    def find() -> Any:
        try:
            return item.find()
        except QplexError as error:
            cause, method, _ = str(error).partition("truncate(levels)")
            if not method or (sites := sites_of(inquiry.model)) is None:
                raise
            raise QplexError(cause + _remedy(sites)) from None

    return replace(item, find=find)
