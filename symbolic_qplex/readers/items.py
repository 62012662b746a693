"""One thing for `qplex derive` to find, and where it stands on the screen, in the JSON and in the report."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

# The parts of the screen in their order, which also orders each section of the report.
PARAGRAPHS = ("heading", "means", "answers", "numbers", "steady", "rates", "verdicts", "notes")


@dataclass(frozen=True)
class Item:
    """One thing to find. `find` returns one of the kinds that docs/architecture.md lists, or None.

    In `title`, {key}, {t} and {omega} stand for the key, the time and the frequency. `lead` and `left` are
    LaTeX templates that know `key`, `t`, `omega`, the `operators` under `source`, and the `value`.
    """

    name: str  # in messages, and under "out_of_reach" and "values"
    find: Callable[[], Any]
    json: tuple[str | int, ...] = ()  # the keys under which it stands in result.json
    title: str = ""  # on the screen; without one, only --full prints it
    paragraph: str = "answers"
    section: str = ""  # of model_report.tex
    lead: str = ""  # the words before it there
    left: str = ""  # its left-hand side
    key: str = ""  # the user's name for it
    source: str = ""  # its key in the model file
    is_asked: bool = False  # whether it comes first and in any size even if its question is not named
    is_costly: bool = False  # whether it gets only a short time, if it is not asked for
    is_quick: bool = False  # whether `find` seeks no closed form, so that it goes before those that do
    is_optional: bool = False  # whether many models lack it, so that a refusal goes unmentioned
    has_value: Callable[[], bool] = lambda: True  # whether it is evaluated at [values]
    then: Callable[[Any], Iterable[Item]] = lambda value: ()  # what else its value leads to


def mean_in_time(key: str, find: Callable[[], Any], has_time: bool = True) -> Item:
    """The mean value of the observable with this name."""
    return Item(
        f"<{key}>",
        find,
        ("observables", key),
        "⟨{key}⟩" + "({t})" * has_time,
        "means",
        "answers",
        left=r"\langle \VAR{key}\rangle" + r"(\VAR{t})" * has_time,
        key=key,
        is_asked=True,
        is_quick=True,
    )


def steady_mean(key: str, find: Callable[[], Any], kind: str = "steady") -> Item:
    """Its value in the steady or the periodic state."""
    return Item(
        f"steady <{key}>",
        find,
        ("steady_observables", key),
        "steady ⟨{key}⟩",
        section="answers",
        lead=f"In the {kind} state,",
        left=r"\langle \VAR{key}\rangle_\infty",
        key=key,
        is_asked=True,
    )
