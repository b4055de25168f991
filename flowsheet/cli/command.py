"""What every command that works on a model file has in common."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flowsheet.cli.model_file import build_plant, parse_settings
from flowsheet.model.plant import Flowsheet

SOLVED, NOT_SOLVED, BAD_INPUT = 0, 1, 2
Report = tuple[int, dict[str, Any]]
"""An exit status, and what --json prints."""


def unsolved(**known: Any) -> dict[str, Any]:
    """What --json prints when nothing was solved: the keys of a solve, so that readers cope."""
    return {
        "converged": False,
        "status": None,
        "objective": None,
        "iterations": 0,
        "startup_iterations": 0,
        "evaluations": 0,
        "max_violation": None,
        "equations": None,
        "decisions": {},
        "seconds": dict.fromkeys(("build", "compile", "startup", "solve"), 0.0),
        **known,
    }


Action = Callable[[Flowsheet, argparse.Namespace], Report]


def add_command(commands: Any, name: str, purpose: str, action: Action) -> argparse.ArgumentParser:
    """`action` gets the built plant and the options, to which `build_seconds` has been added."""

    def run(options: argparse.Namespace) -> Report:
        began = time.perf_counter()
        plant = build_plant(options.model, parse_settings(options.set))
        options.build_seconds = time.perf_counter() - began
        return action(plant, options)

    command = commands.add_parser(name, help=purpose, description=purpose)
    command.set_defaults(run=run)
    add = command.add_argument
    add("model", type=Path, metavar="MODEL.py", help="a file that defines build(**options)")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="an option of build")
    add("--json", action="store_true", help="print one JSON object and nothing else")
    return command


def add_file_options(command: argparse.ArgumentParser) -> None:
    """The options that settle what a data or case file leaves open."""
    add = command.add_argument
    add("--decimal", choices=(".", ","), metavar="MARK", help="the file's decimal mark: . or ,")
    add("--sheet", metavar="NAME", help="the worksheet to read")
