"""The `qplex` command: arguments, messages and exit statuses."""

from __future__ import annotations

import argparse
import importlib
import io
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from .. import __version__
from ..collecting import collecting_rarely
from ..errors import QplexError, QplexWarning
from ..exact.numerics.precision import isolated
from . import common

COMMANDS = ("paper", "derive", "critical", "circuit", "check")

BAD_INPUT = 2
BY_SIGNAL = 128  # plus its number, as shells have it
MAX_START = 3.0  # seconds that Python is taken to have needed for its imports


class _Terminated(KeyboardInterrupt):
    """A signal to end, which unwinds the command as Ctrl-C does. Its argument is the signal."""


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """So that workers and scratch folders are removed. A signal that the caller handles is left alone."""

    def terminate(number: int, _: Any) -> None:
        signal.signal(number, signal.SIG_IGN)  # a second one must not cut the tidying short
        raise _Terminated(number)

    with ExitStack() as stack:
        for number in (getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)):
            is_free = signal.getsignal(number) == signal.SIG_DFL
            if is_free and threading.current_thread() is threading.main_thread():
                stack.callback(signal.signal, number, signal.signal(number, terminate))
        yield


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qplex",
        description="Exact quantum dynamics as probability vectors and pseudostochastic matrices.",
        epilog="example: qplex paper --out report",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f".{name}", __name__)
        command = commands.add_parser(
            name,
            help=(module.__doc__ or "").splitlines()[0],
            description=module.__doc__,
            epilog=f"example:\n  {module.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print the result as JSON")
        command.set_defaults(run=module.run)
    return parser


@collecting_rarely()
def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    start = time.monotonic() - (min(time.process_time(), MAX_START) if argv is None else 0.0)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv, argparse.Namespace(start=start))
    try:
        with _unwinding_on_signals(), warnings.catch_warnings(action="default", category=QplexWarning):
            warnings.showwarning = lambda message, *_: print(
                f"qplex {arguments.command}: warning: {message}", file=sys.stderr
            )
            return int(isolated(arguments.run)(arguments))
    except QplexError as error:
        print(f"qplex {arguments.command}: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt as error:
        print(f"qplex {arguments.command}: interrupted; no file was left half written.", file=sys.stderr)
        return BY_SIGNAL + (error.args[0] if isinstance(error, _Terminated) else signal.SIGINT)
    except BrokenPipeError:  # the reader of the output, such as head, has seen enough
        common.silence()
        return 1
