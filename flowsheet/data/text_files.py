"""CSV and its relatives. The headings, which must name variables, settle which reading is right."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator
from functools import partial

from flowsheet.data.sheet import MOST_CELLS, MOST_ROWS, SPARE_ROWS, Row, Sheet, require_within
from flowsheet.errors import ModelError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# UTF-8 is among them for a file that has only a stray byte of another encoding.
_CODE_PAGES = ("cp1252", "utf-8", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman")
_WIDE_CODE_PAGES = ("cp932", "gbk", "cp949", "cp950")
_SEPARATORS = ",;\t| "
_OPENING = 100_000  # bytes or characters: enough to hold the titles and headings
_SPACED_CELL = re.compile(r'"([^"]*)"|((?:[^\s\[(]|\s*\[[^\]]{0,200}\]|\s*\([^)]{0,200}\))+)')
_END = "\x1e"


def text_sheets(name: str, content: bytes) -> Iterator[Sheet]:
    """Each reading that the bytes allow, the likeliest first."""
    for text in _decodings(name, content):
        yield from split(name, text)


def split(name: str, text: str) -> Iterator[Sheet]:
    if "\0" in text[:_OPENING].rstrip("\0"):
        raise ModelError(f"{name} is not text or an xlsx workbook. Save it as CSV or xlsx.")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    require_within(name, max(map(text.count, "\r\n")), MOST_ROWS, "rows", SPARE_ROWS)
    require_within(name, max(map(text.count, _SEPARATORS[:-1])), MOST_CELLS, "cells")
    declared = re.match(r'\s*"?sep=(.)"?\s*[\r\n]', text, re.IGNORECASE)
    present = [each for each in _SEPARATORS if each in text[:_OPENING]]
    for separator in declared[1] if declared else present or ",":
        yield Sheet(name, partial(_rows, name, text, separator), "line", separator)


def _decodings(name: str, content: bytes) -> Iterator[str]:
    if encoding := _unicode_form(content):
        try:
            yield content.decode(encoding)
        except UnicodeDecodeError:
            raise ModelError(f"{name} is damaged {encoding.upper()} text. Save it again.") from None
        return
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        yield content.decode("utf-8")
    except UnicodeDecodeError:
        for encoding in _CODE_PAGES + _WIDE_CODE_PAGES:
            yield content.decode(encoding, "replace")


def _unicode_form(content: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero that goes with each ASCII letter."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = (content[first:_OPENING:2].count(0) for first in (0, 1))
    if max(even, odd) > min(len(content), _OPENING) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _rows(name: str, text: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(text, newline=None)
    if separator == " ":
        for number, line in enumerate(lines, 1):
            yield number, [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
        return
    # An unclosed quote swallows all that follows it, so this last line then goes missing.
    reader = csv.reader(itertools.chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            yield number, _rejoined(cells) if separator == "," else cells
            number = reader.line_num + 1
    except csv.Error:
        pass
    raise ModelError(
        f'{name}, line {number}: a cell has no end. Look for a quotation mark (") left open.'
    )


def _rejoined(cells: list[str]) -> list[str]:
    """Mends a heading such as flow[1,3-butadiene] that was typed without quotes."""
    for i in range(len(cells) - 2, -1, -1):
        if cells[i].rfind("[") > cells[i].rfind("]") and re.match(r"[^\[]*\]", cells[i + 1]):
            cells[i : i + 2] = [f"{cells[i]},{cells[i + 1]}"]
    return cells
