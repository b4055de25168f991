"""Parses the command line, runs the command, and turns its end into an exit status."""

import argparse
import contextlib
import json
import math
import os
import sys
from collections.abc import Sequence
from typing import Any

from flowsheet import __version__
from flowsheet.cli import estimate, examples, solve, sweep
from flowsheet.cli.command import BAD_INPUT, NOT_SOLVED, Report
from flowsheet.errors import FlowsheetError


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        # With --json, what the model itself prints must not spoil the one object on stdout.
        with contextlib.redirect_stdout(sys.stderr if options.json else sys.stdout):
            status, report = _execute(options)
        if options.json:
            print(json.dumps(_finite(report)))
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has gone, as `head` does; Python would flush again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return NOT_SOLVED
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="flowsheet",
        description="Simulate and optimise chemical plants.",
        epilog="Exit status: 0 solved, 1 not solved, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"flowsheet {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for module in (solve, sweep, estimate, examples):
        module.register(commands)
    return parser


def _execute(options: argparse.Namespace) -> Report:
    try:
        return options.run(options)
    except FlowsheetError as error:
        print(f"flowsheet: {error}", file=sys.stderr)
        return BAD_INPUT, {"converged": False, "error": str(error)}
    except KeyboardInterrupt:
        print("flowsheet: interrupted", file=sys.stderr)
        return NOT_SOLVED, {"converged": False, "status": "interrupted"}


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
