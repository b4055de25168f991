"""Runs a user's model file and calls its `build`."""

import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

from flowsheet.errors import ModelError, suggestion
from flowsheet.model.plant import Flowsheet

_MODULE = "__flowsheet_model__"
_INTEGER = re.compile(r"[-+]?\d+")
_DECIMAL = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|inf)")
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def parse_settings(settings: list[str]) -> dict[str, Any]:
    """NAME=VALUE pairs, with numbers where the values read as such."""
    options: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = (each.strip() for each in setting.partition("="))
        if not (name and equals):
            raise ModelError(f"--set {setting}: write NAME=VALUE, as in --set stages=40.")
        kind = int if _INTEGER.fullmatch(text) else float if _DECIMAL.fullmatch(text) else str
        options[name] = kind(text)
    return options


def build_plant(path: Path, options: dict[str, Any]) -> Flowsheet:
    if not path.is_file():
        raise ModelError(f"{path}: no such file. Give a Python file that defines build().")
    with _blaming(path):
        build = getattr(_run(path), "build", None)
    if not callable(build):
        raise ModelError(f"{path} defines no build(). Add one that returns the Flowsheet.")
    parameters = inspect.signature(build).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        for name in options.keys() - parameters.keys():
            raise ModelError(
                f"{path}: build() has no option {name!r}. {suggestion(name, parameters)}"
            )
    # As text, "false" would switch an option on.
    switches = {
        name: _SWITCHES.get(str(value).lower(), value)
        for name, value in options.items()
        if name in parameters and isinstance(parameters[name].default, bool)
    }
    with _blaming(path):
        plant = build(**options | switches)
    if not isinstance(plant, Flowsheet):
        raise ModelError(f"{path}: build() returned {type(plant).__name__}. Return the Flowsheet.")
    return plant


def _run(path: Path) -> Any:
    """As Python would run a script, so that it can import the files beside it."""
    loader = SourceFileLoader(_MODULE, str(path))
    specification = importlib.util.spec_from_file_location(_MODULE, path, loader=loader)
    assert specification is not None
    module = sys.modules[_MODULE] = importlib.util.module_from_spec(specification)
    sys.path.insert(0, str(path.resolve().parent))
    # From source, since bytecode cached within the same second can be stale.
    exec(loader.source_to_code(path.read_bytes(), str(path)), vars(module))
    return module


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Turn whatever the user's code raises into a message that names its line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        where = f"{path}, line {lines[-1]}" if lines else str(path)
        kind = "" if isinstance(error, ModelError) else f"{type(error).__name__}: "
        raise ModelError(f"{where}: {kind}{error}") from error
