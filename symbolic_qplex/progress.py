"""Progress messages, and how they are shown."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

QUIET_SECONDS = 2.0  # in a log, progress appears after this long, and no more often

progress = logging.getLogger("symbolic_qplex.progress")


class _Forward(logging.Handler):
    def __init__(self, show: Callable[[str], None], pause: float) -> None:
        super().__init__()
        self.show, self.pause, self.last = show, pause, time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if time.monotonic() - self.last >= self.pause:
            self.last = time.monotonic()
            self.show(record.getMessage())


@contextmanager
def showing_progress(at_once: bool = True) -> Iterator[None]:
    """Show progress on standard error: a spinner if `at_once` on a terminal, or a line now and then."""
    if progress.handlers or progress.isEnabledFor(logging.INFO):  # it is shown already
        yield
        return
    with ExitStack() as stack:
        if at_once and sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live
            from rich.spinner import Spinner
            from rich.text import Text

            # What is printed meanwhile goes above the spinner, unless it is bound for a file or a pipe.
            spinner, console = Spinner("dots", "working"), Console(stderr=True, soft_wrap=True)
            stack.enter_context(
                Live(spinner, console=console, transient=True, redirect_stdout=sys.stdout.isatty())
            )
            handler = _Forward(lambda message: spinner.update(text=Text(message)), 0.0)
        else:
            handler = _Forward(
                lambda message: print(f"... {message}", file=sys.stderr, flush=True), QUIET_SECONDS
            )
        stack.callback(progress.setLevel, progress.level)
        stack.callback(progress.removeHandler, handler)
        stack.callback(setattr, progress, "propagate", progress.propagate)
        progress.propagate = False
        progress.setLevel(logging.INFO)
        progress.addHandler(handler)
        yield
