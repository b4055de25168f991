"""The options --report and --units."""

import argparse
from functools import partial
from pathlib import Path

from flowsheet.errors import ModelError
from flowsheet.solve.result import Result


def add_options(command: argparse.ArgumentParser) -> None:
    add = partial(command.add_argument, action="append", default=[])
    add("--report", type=Path, metavar="FILE", help="write a .html, .xlsx or .csv")
    add("--units", metavar="LIST", help="of the report, as in degC,bar,kg/h")


def check(options: argparse.Namespace) -> None:
    """Refuse a wrong file name or unit now, and not after a long solve."""
    if options.units and not options.report:
        raise ModelError("--units chooses the units of a report. Add --report FILE.")
    if options.report:
        from flowsheet.report.files import report_path
        from flowsheet.report.measures import Measures

        Measures(*options.units)
        for path in options.report:
            report_path(path)


def write(result: Result, options: argparse.Namespace) -> None:
    for path in options.report:
        result.report(path, *options.units)
