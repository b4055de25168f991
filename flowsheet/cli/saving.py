"""The options --start and --save."""

import argparse
import sys
from pathlib import Path

from flowsheet.errors import ModelError
from flowsheet.exchange import case_file
from flowsheet.exchange.writing import destination
from flowsheet.model.plant import Flowsheet
from flowsheet.solve.result import Result
from solvers.outcome import Status


def add_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--start", type=Path, metavar="FILE", help="take start values from a saved result")
    add("--save", type=Path, metavar="FILE", help="write the result as JSON")


def prepare(plant: Flowsheet, options: argparse.Namespace) -> None:
    """Refuse a wrong file name now, and not after a long solve. The model and --set specify."""
    if options.save:
        path = destination(options.save)
        if path.exists() and path.samefile(options.model):
            raise ModelError(f"--save {path} would overwrite the model. Choose another name.")
    if options.start:
        from flowsheet.exchange.restore import restore

        restored = restore(plant._system(), options.start, specifications=False, warn=False)
        if not restored.complete:
            print(restored, file=sys.stderr)


def write(result: Result, options: argparse.Namespace) -> None:
    if not options.save:
        return
    if not result.converged and _holds_an_answer(options.save):
        print(f"flowsheet: not saved, as {options.save} holds a converged result.", file=sys.stderr)
    else:
        result.save(options.save)


def _holds_an_answer(path: Path) -> bool:
    try:
        return case_file.read(path).status is Status.converged
    except ModelError:
        return False
