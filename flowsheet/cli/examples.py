"""flowsheet examples: lists the bundled plants, and copies one out to start from."""

import argparse
import ast
from pathlib import Path
from typing import Any

from flowsheet.cli.command import SOLVED, Report
from flowsheet.errors import ModelError, listing, suggestion


def register(commands: Any) -> None:
    purpose = "list the bundled examples, or copy one out"
    command = commands.add_parser("examples", help=purpose, description=purpose)
    command.set_defaults(run=_examples, json=False)
    command.add_argument("name", nargs="?", help="the example to copy, with its data")
    command.add_argument(
        "destination", nargs="?", type=Path, default=Path(), help="a folder or a .py file"
    )


def _examples(options: argparse.Namespace) -> Report:
    package = Path(__file__).parents[1]
    folder = package / "examples"
    folder = folder if folder.is_dir() else package.parent / "examples"  # in a checkout
    files = {path.stem: path for path in sorted(folder.glob("*.py"))}
    if options.name is None:
        width = max(map(len, files))
        for name, path in files.items():
            summary = ast.get_docstring(ast.parse(path.read_bytes())) or ""
            print(f"{name:{width}}  {summary.splitlines()[0]}")
        print("\nCopy one into this folder with: flowsheet examples NAME")
    elif source := files.get(options.name.removesuffix(".py")):
        _copy(source, options.destination)
    else:
        raise ModelError(f"there is no example {options.name!r}. {suggestion(options.name, files)}")
    return SOLVED, {}


def _copy(source: Path, destination: Path) -> None:
    model = destination if destination.suffix == ".py" else destination / source.name
    copies = {
        model.with_suffix(each.suffix): each for each in source.parent.glob(f"{source.stem}.*")
    }
    if taken := [str(each) for each in copies if each.exists()]:
        raise ModelError(
            f"{listing(taken)} exists already. Remove it, or give another destination."
        )
    try:
        model.parent.mkdir(parents=True, exist_ok=True)
        for copy, original in copies.items():
            copy.write_bytes(original.read_bytes())
    except OSError as error:
        raise ModelError(f"cannot write {model}: {error.strerror}. Choose another place.") from None
    print(f"Wrote {listing(sorted(map(str, copies)))}.")
