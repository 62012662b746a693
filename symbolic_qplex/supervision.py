"""One clock for a whole command, and work in a process that can be stopped on time.

A budget cannot interrupt a call into FLINT, and neither can Ctrl-C. So a command does its work in a second
process, which hands over each finding as plain data. If that process overruns, it is killed, and the next
request starts a fresh one. What was handed over is safe in the first process, which never computes for long.
"""

from __future__ import annotations

import copy
import ctypes
import functools
import logging
import math
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

from .budget import OutOfReach, checkpoint, spent, time_budget
from .errors import QplexError
from .exact.numerics.precision import isolated
from .progress import progress

PATIENCE = 0.8  # seconds after a deadline, in which a worker may still end the work by itself
POLL = 0.05
MAX_MESSAGE = 4000  # characters; so short a message is written in one step, which nothing interrupts
CAN_FORK = sys.platform == "linux"  # elsewhere system libraries do not survive it
PR_SET_PDEATHSIG = 1
INTERRUPTED = "the command was interrupted"


@dataclass(frozen=True)
class Clock:
    """The `total` seconds of a command, from its `start`. Work ends `reserve` seconds before they do."""

    total: float | None = None
    start: float = field(default_factory=time.monotonic)
    reserve: float = 0.0
    name: str = "total time"

    def left(self) -> float:
        """The seconds that remain for work; infinite if there is no total."""
        if self.total is None:
            return math.inf
        return self.start + self.total - self.reserve - time.monotonic()

    def until(self, seconds: float) -> Clock:
        """The same clock, for work that may go on until so many seconds after the total."""
        return replace(self, reserve=-seconds)

    @property
    def cause(self) -> str:
        """Why something was left undone."""
        return f"the {self.name} of {self.total:g} s ran out"


class TimedOut(OutOfReach):
    """A request has used the seconds that it was given, or the clock has run out."""


@dataclass(frozen=True)
class _Request:
    method: str
    arguments: tuple[Any, ...]
    seconds: float
    clock: Clock

    def timed_out(self) -> TimedOut:
        return TimedOut(self.clock.cause if self.clock.left() <= 0 else spent(self.seconds).cause)


def _before(end: float, request: _Request, work: Callable[[], Any]) -> Any:
    """What the work returns. What comes late is dropped, since it may rest on a part that was cut short."""
    try:
        with time_budget(None if end == math.inf else end - time.monotonic()):
            checkpoint()
            found = work()
            checkpoint()
            return found
    except QplexError:
        if time.monotonic() >= end:
            raise request.timed_out() from None
        raise
    except MemoryError:
        raise OutOfReach("the memory ran out") from None


class _Server:
    """The object that does the work, which is made when it is first needed."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self.make = functools.cache(make)

    def messages(self, request: _Request) -> Iterator[tuple[str, Any]]:
        job = _before(time.monotonic() + request.clock.left(), request, self.make)
        yield "begun", None
        end, last = time.monotonic() + min(request.seconds, request.clock.left()), object()
        findings = getattr(job, request.method)(*request.arguments)
        while (found := _before(end, request, lambda: next(findings, last))) is not last:
            yield "found", found
        yield "done", None


def end_with_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(4 * POLL)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _portable(error: Exception) -> Exception:
    if not isinstance(error, QplexError):
        error.add_note("In the worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:  # its class takes other arguments than it keeps
        if isinstance(error, QplexError):
            return QplexError(str(error))
        return RuntimeError("".join(traceback.format_exception(error)))


def _serve(pipe: Any, make: Callable[[], Any], parent: int) -> None:
    """The life of a worker."""

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            pipe.send(("progress", record.getMessage()[:MAX_MESSAGE]))

    @isolated
    def answer(request: _Request) -> None:
        try:
            for message in server.messages(request):
                pipe.send(message)
        except Exception as error:
            pipe.send(("error", _portable(error)))

    end_with_parent(parent)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "linux":  # which works inside FLINT too
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # on small matrices, further threads only spin
    if "numpy" in sys.modules:
        import threadpoolctl

        threadpoolctl.threadpool_limits(1)
    os.dup2(2, 1)  # FLINT complains on standard output, where the JSON goes
    progress.handlers, progress.propagate = [Forward()], False
    progress.setLevel(logging.INFO)
    warnings.showwarning = lambda message, kind, *_: pipe.send(
        ("warning", (str(message)[:MAX_MESSAGE], kind))
    )
    server = _Server(make)
    with suppress(EOFError, OSError):
        while True:
            answer(pipe.recv())


class Worker:
    """Does the requests to the object that `make` returns, whose methods yield plain data.

    Unless it `is_separate`, the work is done in this process, where only budgets can end it.
    """

    def __init__(self, make: Callable[[], Any], *, is_separate: bool = True) -> None:
        import multiprocessing

        self.make, self.server = make, _Server(make)
        self.is_separate = is_separate and not multiprocessing.current_process().daemon
        self.process: Any = None
        self.request: _Request | None = None  # the one in progress
        self.warned: set[str] = set()  # a fresh process would repeat them

    @classmethod
    def of(cls, job: Any, *, is_separate: bool) -> Self:
        """For an object that is there already."""
        return cls(functools.partial(copy.copy, job), is_separate=is_separate)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.stop()

    def _start(self) -> None:
        if CAN_FORK:
            import multiprocessing

            context: Any = multiprocessing.get_context("fork")
        else:
            import loky.backend

            context = loky.backend.get_context("loky")
        self.pipe, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, self.make, os.getpid()), daemon=True)
        # Python warns of a fork beside other threads. Ours only watch the time and turn the spinner.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            process.start()
        self.process = process
        theirs.close()

    def stop(self) -> None:
        """End the process, wherever it is."""
        process, self.process, self.request = self.process, None, None
        if process is not None:
            with suppress(OSError):
                if process.is_alive():
                    os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            process.join()
            self.pipe.close()

    def begin(self, method: str, *arguments: Any, clock: Clock, seconds: float | None = None) -> None:
        """Start on a request. Its `seconds` do not count the start of a process, and the `clock` does."""
        request = _Request(method, arguments, seconds or math.inf, clock)
        if self.request is not None:
            self.stop()
        if clock.left() <= 0:
            raise request.timed_out()
        if self.is_separate:
            if self.process is None or not self.process.is_alive():
                self.stop()
                self._start()
            self.pipe.send(request)
        else:
            self.local = self.server.messages(request)
        self.request, self.end = request, math.inf

    def _next(self, request: _Request) -> tuple[str, Any]:
        if not self.is_separate:
            try:
                return next(self.local)
            except QplexError as error:
                return "error", error
        try:
            if self.pipe.poll(POLL):
                return self.pipe.recv()
        except (EOFError, OSError):
            self.stop()
            return "error", OutOfReach("the process that worked on it died, perhaps for lack of memory")
        if min(self.end - time.monotonic(), request.clock.left()) > -PATIENCE:
            return "waiting", None
        self.stop()
        return "error", request.timed_out()

    def poll(self) -> list[Any]:
        """The next finding, if there is one within a moment. `request` is None once all have come."""
        request = self.request
        assert request is not None
        kind, content = self._next(request)
        if kind in ("done", "error"):
            self.request = None
        if kind == "error":
            raise content
        if kind == "begun":
            self.end = time.monotonic() + request.seconds
        elif kind == "progress":
            progress.info("%s", content)
        elif kind == "warning" and content[0] not in self.warned:
            self.warned.add(content[0])
            warnings.warn(content[0], content[1], stacklevel=1)
        return [content] if kind == "found" else []

    def arrived(self) -> Iterator[Any]:
        """The findings that are waiting to be read."""
        with suppress(QplexError):
            while self.is_separate and self.request is not None and self.pipe.poll():
                yield from self.poll()

    def ask(self, method: str, *arguments: Any, clock: Clock, seconds: float | None = None) -> Iterator[Any]:
        """What a method yields, as it comes. At the end of the time it raises `TimedOut`."""
        self.begin(method, *arguments, clock=clock, seconds=seconds)
        while self.request is not None:
            yield from self.poll()


def side_by_side(workers: list[Worker], method: str, count: int, clock: Clock) -> Iterator[tuple[int, Any]]:
    """Share the requests method(0), method(1), ... between workers. Each finding comes after its number."""
    waiting, numbers = deque(range(count)), dict[Worker, int]()
    try:
        while waiting or any(worker.request for worker in workers):
            for worker in workers:
                if worker.request is None and waiting:
                    numbers[worker] = waiting.popleft()
                    worker.begin(method, numbers[worker], clock=clock)
                if worker.request is not None:
                    yield from ((numbers[worker], found) for found in worker.poll())
    except TimedOut:
        yield from ((numbers[worker], found) for worker in workers for found in worker.arrived())
        raise
