"""Writes a file whole or not at all."""

import os
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from flowsheet.errors import ModelError


def checked_path(path: Any, suffixes: Sequence[str]) -> Path:
    """`path`, if a file of one of these kinds could be written there."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"{path!r} is not a file name. Write one as in 'plant{suffixes[0]}'.")
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in suffixes:
        raise ModelError(f"{target}: the name must end in {' or '.join(suffixes)}.")
    if os.path.isdir(target):
        raise ModelError(f"{target} is a folder. Give the name of a file.")
    if not os.path.isdir(target.parent):
        raise ModelError(f"{target}: there is no folder {target.parent}. Make it first.")
    return target


def write_file(path: Path, data: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ModelError(
            f"{path} cannot be written: {error.strerror}. Close it if it is open in another "
            "program, or choose another place."
        ) from None
