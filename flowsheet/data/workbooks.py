"""The worksheets of an xlsx file."""

import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from flowsheet.data.sheet import MOST_BYTES, Row, Sheet, require_within
from flowsheet.errors import ModelError, suggestion

_MOST_UNPACKED = 3 * MOST_BYTES


@dataclass(frozen=True)
class Uncalculated:
    """A formula that was saved without its result."""

    formula: str

    def __str__(self) -> str:
        return self.formula


def worksheets(name: str, content: bytes, wanted: str | None) -> Iterator[Sheet]:
    """The worksheet called `wanted`, or all that are visible."""
    with _reading(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    require_within(name, unpacked, _MOST_UNPACKED, "bytes once unpacked")
    book = cache(partial(_open, name, content))
    titles = [each.title for each in book(False).worksheets if each.sheet_state == "visible"]
    if wanted is not None:
        known = [each.title for each in book(False).worksheets]
        titles = [each for each in known if each.strip().casefold() == wanted.strip().casefold()]
        if not titles:
            raise ModelError(f"{name} has no sheet {wanted!r}. {suggestion(wanted, known)}")
    for title in titles:
        rows = partial(_rows, name, book, title)
        yield Sheet(f"{name}, sheet {title!r}", rows, is_worksheet=True)


def _open(name: str, content: bytes, results: bool) -> Any:
    import openpyxl

    with _reading(name):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs write them wrongly
    return book


def _rows(name: str, book: Any, title: str) -> Iterator[Row]:
    """openpyxl gives formulas or their results, so at the first formula it reads both."""
    rows, results = book(False)[title].iter_rows(), None
    for number in itertools.count(1):
        with _reading(name):
            if (cells := next(rows, None)) is None:
                return
            if results is None and any(cell.data_type == "f" for cell in cells):
                results = book(True)[title].iter_rows(min_row=number)
            shown = cells if results is None else next(results)
            values = list(map(_value, cells, shown))
        yield number, values


def _value(written: Any, shown: Any) -> Any:
    value = shown.value
    if value is None:
        # A formula whose result is empty text has the type "str".
        lost = written.data_type == "f" and shown.data_type != "str"
        return Uncalculated(str(written.value)) if lost else None
    if shown.data_type == "n" and shown.number_format.endswith("0%"):
        return f"{100 * value:.15e} %"  # as the user sees it, whatever unit the heading gives
    return value


@contextmanager
def _reading(name: str) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        try:
            yield
        except ModelError:
            raise
        except Exception as error:  # zipfile, the XML parser and openpyxl raise many kinds
            raise ModelError(
                f"{name} is damaged, or is not an xlsx workbook ({error}). Save it as xlsx or CSV."
            ) from None
