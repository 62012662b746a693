"""The `qplex` command: arguments, messages and exit statuses."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from ..collecting import collecting_rarely
from ..errors import QplexError, QplexWarning
from ..exact.numerics.precision import isolated

COMMANDS = ("paper", "derive", "critical", "circuit", "check")

BAD_INPUT = 2
INTERRUPTED = 130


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
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings(action="default", category=QplexWarning):
            warnings.showwarning = lambda message, *_: print(
                f"qplex {arguments.command}: warning: {message}", file=sys.stderr
            )
            return int(isolated(arguments.run)(arguments))
    except QplexError as error:
        print(f"qplex {arguments.command}: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print(f"qplex {arguments.command}: interrupted; no file was left half written.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader of the output, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
