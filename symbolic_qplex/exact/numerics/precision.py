"""The working precision, which mpmath and FLINT each keep in a global that SymPy changes too.

Every public call runs `isolated`: one thread at a time, and from 53 bits. mpmath then has settings that
only this thread sees (context.py), and FLINT's precision is put back afterwards. A class may add a context
of its own around the outermost call, as its method `_limits`.
"""

from __future__ import annotations

import functools
import inspect
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any, Generic, TypeVar, cast

import flint
import mpmath

from .context import CALLERS, COMPLEX, CONSTANT, DOUBLE, IN_FORCE, REAL, ByThread, fresh_settings

T = TypeVar("T")
Public = TypeVar("Public", bound=Callable[..., Any])

_OPERATORS = {
    f"__{name}__" for name in "init repr str eq matmul add sub mul rmul truediv getitem iter".split()
}


class _Turn:
    lock = threading.RLock()
    owner: int | None = None


def _after_fork() -> None:
    if _Turn.owner != threading.get_ident():
        _Turn.lock, _Turn.owner = threading.RLock(), None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def _in_turn(work: Callable[[], T]) -> T:
    """Do the work in our own settings, while other threads wait their turn.

    This is no context manager, and its `finally` calls nothing, because Python delivers Ctrl-C and the
    watchdog's interruption at calls. So neither can come between the work and the undoing.
    """
    with _Turn.lock:
        kind, shared, owner, bits = type(mpmath.mp), REAL[2], _Turn.owner, flint.ctx.prec
        try:
            _Turn.owner, flint.ctx.prec = threading.get_ident(), DOUBLE
            mpmath.mp.__class__ = ByThread
            REAL[2] = COMPLEX[2] = CONSTANT[2] = IN_FORCE
            IN_FORCE.settings = fresh_settings()
            return work()
        finally:
            IN_FORCE.settings = CALLERS
            REAL[2] = COMPLEX[2] = CONSTANT[2] = shared
            mpmath.mp.__class__ = kind
            _Turn.owner, flint.ctx.prec = owner, bits


def as_the_caller(function: Callable[..., T], *arguments: Any) -> T:
    """Call a user's function, which should find mpmath as the user has set it."""
    ours = IN_FORCE.settings
    try:
        IN_FORCE.settings = CALLERS
        return function(*arguments)
    finally:
        IN_FORCE.settings = ours


class cached(Generic[T]):
    """`functools.cached_property` without its lock, which could wait for this module's in a circle."""

    def __init__(self, func: Callable[[Any], T]) -> None:
        self.func, self.__doc__ = func, func.__doc__

    def __get__(self, instance: Any, owner: Any = None) -> T:
        if instance is None:
            return cast(T, self)
        return cast(T, vars(instance).setdefault(self.func.__name__, self.func(instance)))


def _stepwise(steps: Iterator[T]) -> Iterator[T]:
    end: Any = object()
    while (item := isolated(lambda: next(steps, end))()) is not end:
        yield item


def isolated(public: Public) -> Public:
    """A function, or each public method of a class, made independent of threads and of mp.dps."""
    if isinstance(public, type):
        for name, member in list(vars(public).items()):
            if not name.startswith("_") or name in _OPERATORS:
                setattr(public, name, _isolated_member(member))
        return cast(Public, public)

    @functools.wraps(public)
    def call(*args: Any, **kwargs: Any) -> Any:
        if IN_FORCE.settings is not CALLERS:
            return public(*args, **kwargs)

        def limited() -> Any:
            limits = getattr(type(args[0]), "_limits", None) if args else None
            with limits(args[0], public.__name__) if limits else nullcontext():
                return public(*args, **kwargs)

        result = _in_turn(limited)
        return _stepwise(result) if inspect.isgenerator(result) else result

    return cast(Public, call)


def _isolated_member(member: Any) -> Any:
    if isinstance(member, classmethod):
        return classmethod(isolated(member.__func__))
    if isinstance(member, cached):
        return cached(isolated(member.func))
    if isinstance(member, property) and member.fget:
        return property(isolated(member.fget))
    return isolated(member) if inspect.isfunction(member) else member
