"""Writes CSV in which text stays text: a spreadsheet never reads a cell as a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

_SIGN = "[-=+@＝＋－＠]"
# Where lists are separated by semicolons or tabs, a spreadsheet begins a new cell at those too.
_FORMULA = re.compile(rf'^(?=[\t\r\n]|[\s"\0\ufeff]*{_SIGN})|(?<=[;\t\r\n])(?="*{_SIGN})')


def as_text(text: str) -> str:
    """`text`, with an apostrophe wherever a formula could begin."""
    return _FORMULA.sub("'", text)


def cell(value: Any) -> str:
    """A number in full precision, nothing for None or NaN, and anything else as text."""
    if value is None:
        return ""
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real) and not math.isinf(value):
        return "" if math.isnan(value) else repr(float(value))
    return as_text(str(value))


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Rows as CSV. Write it to a file opened with newline=""."""
    text = io.StringIO()
    csv.writer(text).writerows(map(cell, row) for row in rows)
    return text.getvalue()
