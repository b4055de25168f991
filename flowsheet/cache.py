"""A disk cache in the user's own cache folder. If it is damaged or read-only it only costs time."""

import contextlib
import hashlib
import os
import sys
import tempfile
from pathlib import Path

_DIGEST_SIZE = hashlib.sha256().digest_size
_MOST_FILES = 2000  # of one kind


def folder() -> Path:
    if chosen := os.environ.get("FLOWSHEET_CACHE"):
        return Path(chosen)
    if base := os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME"):
        return Path(base, "flowsheet")
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "flowsheet"


def read(kind: str, key: str) -> bytes | None:
    """What `write` stored under this key, if it is there and whole."""
    try:
        stored = _path(kind, key).read_bytes()
    except (OSError, RuntimeError):  # RuntimeError: the user has no home folder
        return None
    data = stored[_DIGEST_SIZE:]
    return data if stored[:_DIGEST_SIZE] == _digest(key, data) else None


def write(kind: str, key: str, data: bytes) -> None:
    """Store by renaming a finished file, so that another process never reads half of it."""
    with contextlib.suppress(OSError, RuntimeError):
        path = _path(kind, key)
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        descriptor, draft = tempfile.mkstemp(dir=path.parent)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(_digest(key, data) + data)
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
        _prune(path.parent)


def _prune(shelf: Path) -> None:
    if len(names := os.listdir(shelf)) > _MOST_FILES:
        by_age = sorted((shelf / name for name in names), key=os.path.getmtime)
        for path in by_age[: _MOST_FILES // 2]:
            path.unlink(missing_ok=True)


def _path(kind: str, key: str) -> Path:
    return folder() / kind / _digest(key, b"").hex()


def _digest(key: str, data: bytes) -> bytes:
    return hashlib.sha256(key.encode(errors="backslashreplace") + data).digest()
