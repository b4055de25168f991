"""Parses the command line, runs the command, and turns its end into an exit status."""

import argparse
import contextlib
import gc
import json
import math
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from flowsheet import __version__
from flowsheet.cli import estimate, examples, solve, sweep
from flowsheet.cli.command import BAD_INPUT, NOT_SOLVED, Report, unsolved
from flowsheet.errors import FlowsheetError

_STDOUT, _STDERR = 1, 2


def process() -> int:
    """`main` in a process of its own, where the garbage collector can be told to look seldom.

    Modules and a plant are millions of lasting objects. Scanning them takes a fifth of a run.
    """
    gc.freeze()
    gc.set_threshold(500_000)
    try:
        return main()
    finally:
        gc.freeze()


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parse(sys.argv[1:] if arguments is None else arguments)
    try:
        with _output_diverted() if options.json else contextlib.nullcontext():
            status, report = _execute(options)
        if options.json:
            print(json.dumps(_finite(report)))
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has gone, as `head` does; Python would flush again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return NOT_SOLVED
    return status


@contextlib.contextmanager
def _output_diverted() -> Iterator[None]:
    """What the model prints, or a library or program that it calls, must not spoil the JSON."""
    sys.stdout.flush()
    kept = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, _STDOUT)
        os.close(kept)


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    class Parser(argparse.ArgumentParser):
        def error(self, message: str) -> NoReturn:
            if "--json" in arguments:
                print(json.dumps(unsolved(error=message)))
            super().error(message)

    parser = Parser(
        prog="flowsheet",
        description="Simulate and optimise chemical plants.",
        epilog="Exit status: 0 solved, 1 not solved, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"flowsheet {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for module in (solve, sweep, estimate, examples):
        module.register(commands)
    return parser.parse_args(arguments)


def _execute(options: argparse.Namespace) -> Report:
    try:
        return options.run(options)
    except FlowsheetError as error:
        print(f"flowsheet: {error}", file=sys.stderr)
        return BAD_INPUT, unsolved(error=str(error))
    except KeyboardInterrupt:
        print("flowsheet: interrupted", file=sys.stderr)
        return NOT_SOLVED, unsolved(status="interrupted")


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
