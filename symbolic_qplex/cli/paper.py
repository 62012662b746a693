"""Derive the matrices of arXiv:2006.13727, check its claims, and write a report.

The exit status is 0 if every claim is proved, or is a documented misprint whose correction is proved,
and otherwise 1.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator

from ..output import files
from ..progress import showing_progress
from ..supervision import Clock
from . import common

EXAMPLE = "qplex paper --out report"

PARTS = ("appendix", "generators", "transition", "computing", "representation", "dynamics")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    common.add_report_options(parser, "report")
    parser.add_argument(
        "--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help=f"some of: {', '.join(PARTS)}"
    )
    parser.add_argument(
        "--angles",
        type=common.positive(int),
        default=13,
        help="how many angles from 0 to pi get a critical time (default: 13)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the command."""
    from ..paper import report

    def lines() -> Iterator[str]:
        for part, findings in found.parts.items():
            yield f"{part}: {len(findings)} claims"
            for finding in findings:
                if not finding.status.startswith("proved"):
                    yield f"  {finding.status.upper()} {finding.key}: {finding.place}. {finding.detail}"
        if found.curves:
            for observation in found.curves.observations():
                yield f"numerically {observation.verdict}: {observation.statement}. {observation.detail}"
        yield ", ".join(f"{count} {status}" for status, count in found.counts().items())

    common.check_report_options(arguments)
    parts = [part for part in PARTS if part in arguments.only]
    with showing_progress(), files.staged(arguments.out) as folder:
        found = report.verify(parts, arguments.angles, folder, arguments.templates)
        report.write(found, folder, arguments.document_class, arguments.templates)
        files.write(folder / "claims.json", common.as_json(found.as_json()))
    common.finish(arguments, found.as_json(), lines)
    common.tell(arguments, common.build_report(arguments, Clock())[0])
    return 0 if found.passes else 1
