"""Whatever the user passes as data, as sheets of cells."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from pathlib import Path
from typing import Any

import numpy as np

from flowsheet.data.sheet import MOST_BYTES, MOST_ROWS, Sheet, require_within
from flowsheet.data.text_files import split, text_sheets
from flowsheet.data.workbooks import worksheets
from flowsheet.errors import ModelError

_IN_MEMORY = "the data"
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def sheets(source: Any, wanted: str | None) -> Iterator[Sheet]:
    """`wanted` names a worksheet."""
    if isinstance(source, str | os.PathLike):
        return _of_content(str(source), _content(Path(source)), wanted)
    if hasattr(source, "readline"):
        name = str(getattr(source, "name", _IN_MEMORY))
        return _of_content(name, source.read(MOST_BYTES + 1), wanted)
    headings, rows = _table(source)
    return iter([Sheet(_IN_MEMORY, lambda: enumerate([headings, *rows]), has_titles=False)])


def _content(path: Path) -> bytes:
    try:
        path = path.expanduser()
        require_within(str(path), path.stat().st_size, MOST_BYTES, "bytes")
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)  # a pipe does not know its size
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ModelError(f"{path}: {reason}. Give a CSV, TSV or xlsx file.") from None


def _of_content(name: str, content: bytes | str, wanted: str | None) -> Iterator[Sheet]:
    require_within(name, len(content), MOST_BYTES, "bytes")
    if isinstance(content, bytes) and content.startswith(_ZIP):
        return worksheets(name, content, None if wanted is None else str(wanted))
    if wanted is not None:
        raise ModelError(f"{name} is not an xlsx workbook, so it has no sheet {wanted!r}.")
    if isinstance(content, str):
        return split(name, content)
    if content.startswith(_OLD_OFFICE):
        raise ModelError(
            f"{name} is an old xls workbook, or one with a password. Save it as xlsx or CSV."
        )
    return text_sheets(name, content)


def _table(source: Any) -> tuple[Sequence[Any], list[Sequence[Any]]]:
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: np.atleast_1d(source[name]) for name in source.dtype.names}
    if hasattr(source, "itertuples"):  # a pandas frame
        if any(name is not None and name not in source.columns for name in source.index.names):
            source = source.reset_index()
        return _of_columns(list(source.items()))
    if hasattr(source, "items"):
        return _of_columns(list(source.items()))
    rows = _listed(source) if _is_many(source) else None
    if rows and all(isinstance(row, Mapping) for row in rows):
        headings = list(dict.fromkeys(itertools.chain.from_iterable(rows)))
        return headings, [[row.get(heading) for heading in headings] for row in rows]
    if rows is not None and all(_is_many(row) and not isinstance(row, Mapping) for row in rows):
        headings, *body = [list(row) for row in rows] or [[]]
        return headings, list(body)
    raise ModelError(
        f"the data cannot be read from this {type(source).__name__}. Give a file's path, a pandas "
        "frame, a dict of columns, or a list of rows: dicts, or lists with the headings first."
    )


def _of_columns(pairs: list[tuple[Any, Any]]) -> tuple[Sequence[Any], list[Sequence[Any]]]:
    """A single value in place of a column holds in every row."""
    columns = [_listed(cells) if _is_many(cells) else None for _, cells in pairs]
    lengths = {len(c): h for (h, _), c in zip(pairs, columns, strict=True) if c is not None}
    if len(lengths) > 1:
        counts = " and ".join(f"{heading} has {length}" for length, heading in lengths.items())
        raise ModelError(f"the columns differ in length: {counts}. Write None for a gap.")
    length = next(iter(lengths), 1)
    filled = [[v] * length if c is None else c for (_, v), c in zip(pairs, columns, strict=True)]
    return [heading for heading, _ in pairs], list(zip(*filled, strict=True))


def _is_many(value: Any) -> bool:
    value = getattr(value, "magnitude", value) if not hasattr(value, "iloc") else value
    is_single = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_single


def _listed(values: Iterable[Any]) -> list[Any]:
    if isinstance(values, Sized):
        require_within(_IN_MEMORY, len(values), MOST_ROWS, "rows", 1)
    listed = list(itertools.islice(values, MOST_ROWS + 2))
    require_within(_IN_MEMORY, len(listed), MOST_ROWS, "rows", 1)
    return listed
