"""Writes the user's files, each whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from flowsheet.errors import ModelError
from flowsheet.spreadsheet import csv_text

Location = str | os.PathLike[str]


def as_path(location: Location) -> Path:
    try:
        return Path(os.path.expanduser(location))
    except TypeError:
        raise ModelError(f"{location!r} is not a file's name. Give it as text or a Path.") from None


def destination(location: Location, suffixes: Sequence[str] = ()) -> Path:
    """The path, if a file could be put there. With `suffixes`, it must end in one of them."""
    path = as_path(location)
    if suffixes and path.suffix.lower() not in suffixes:
        raise ModelError(f"{path}: the name must end in {' or '.join(suffixes)}.")
    if os.path.exists(path) and not os.path.isfile(path):
        kind = "it is a folder" if os.path.isdir(path) else "it is a device or a pipe"
        raise ModelError(f"{path} is not a file: {kind}. Give the name of a file.")
    if not os.path.isdir(path.parent):
        raise ModelError(
            f"{path} cannot be written: there is no folder {path.parent}. Make it first."
        )
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise ModelError(f"{path} is read-only. Choose another name.")
    return path


def write_file(path: Path, data: bytes) -> None:
    try:
        replace_file(path, data)
    except (OSError, ValueError) as error:
        raise ModelError(unwritten(path, error)) from None


def write_csv(rows: Iterable[Iterable[Any]], target: Any) -> str:
    """The rows as CSV, which is also written to `target`: a path, an open file or None."""
    text = csv_text(rows)
    if hasattr(target, "write"):
        target.write(text)
    elif target is not None:
        write_file(as_path(target), text.encode(errors="backslashreplace"))
    return text


def replace_file(path: Path, data: bytes) -> None:
    """By renaming a finished file, so that a failure leaves the earlier one whole."""
    if path.exists() and not path.is_file():  # such as /dev/stdout, which must stay what it is
        path.write_bytes(data)
        return
    if path.exists() and not os.access(path, os.W_OK):  # renaming would not ask
        raise PermissionError(errno.EACCES, "it is read-only")
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def unwritten(name: object, error: Exception) -> str:
    """What to tell the user about a write that failed."""
    return (
        f"{name} cannot be written: {getattr(error, 'strerror', None) or error}. "
        "Close it if it is open in another program, or choose another place."
    )
