"""Cells as numbers. Whether a comma or a point marks the decimals is settled for a whole table."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from flowsheet.data.workbooks import Uncalculated
from flowsheet.errors import ModelError
from flowsheet.quantities import is_quantity

_GAP = re.compile(
    r"[-–—]*|[.?]|#?n/?a|n\.[ad]\.|<na>|-?nan|nat|null|none|missing|nd|no data|bad( input)?"
    r"|i/o timeout|shutdown|#(value|div/0|num|ref)!",
    re.IGNORECASE,
)
"""What people, spreadsheets and plant historians write where there is no reading."""
_PLAIN = re.compile(r"[-+]?(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eE][-+]?\d{1,3})?")
_NUMBER = re.compile(
    r"([-+]?) ?([.,]?\d(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*)(?:[eEdD]([-+]?\d+))?"
    r" ?((?:[^\W\d]|[%°℃℉$]|1/).*)?"
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{2,3}})*[{mark}]\d{{3}}") for mark in ".,"
}
_OTHER = {".": ",", ",": "."}
_AS_ASCII = str.maketrans("−–－＋．，０１２３４５６７８９", "---+.,0123456789")
_LONGEST = 100


class Written(NamedTuple):
    """A number in a cell."""

    text: str
    value: float
    """With the mark, if it is in doubt, read as a decimal one."""
    unit: str = ""
    decimal: str = ""
    """The decimal mark that it proves."""
    doubtful: str = ""
    """The mark in a number such as 1,234, which could be either kind."""
    is_grouped: bool = False


def parse(cell: Any) -> float | Written:
    """NaN for a gap."""
    if isinstance(cell, Uncalculated):
        raise ModelError(
            f"the formula {cell} was saved without its result. Open the workbook and save it again."
        )
    if isinstance(cell, float | int | np.floating | np.integer) and not isinstance(cell, bool):
        if cell > 1.7e308 or cell < -1.7e308:
            raise ModelError("the number is infinite. Correct it, or leave the cell blank.")
        return float(cell)
    if is_quantity(cell):
        return Written(str(cell), float(cell.magnitude), format(cell.units, "D"))
    text = "" if cell is None else " ".join(str(cell).split())
    if _PLAIN.fullmatch(text) and not _EITHER.fullmatch(text.lstrip("+-")):
        written: Written | None = Written(text, float(text), "", "." if "." in text else "")
    elif _GAP.fullmatch(text):
        return math.nan
    else:
        written = _written(text) if len(text) <= _LONGEST else None
    if written is None or math.isinf(written.value):
        raise ModelError(f"{text[:_LONGEST]!r} is not a number. Correct it, or leave it blank.")
    return written


def is_number(cell: Any) -> bool:
    """Whether the cell holds a number and nothing else."""
    try:
        number = parse(cell)
    except ModelError:
        return False
    return not number.unit if isinstance(number, Written) else not math.isnan(number)


def decimal_mark(numbers: Iterable[Written], separator: str) -> str | None:
    """The mark by which to read numbers such as 1,234, or None if the table leaves it open."""
    kinds = {(each.decimal, each.doubtful, each.is_grouped) for each in numbers}
    proven = {decimal for decimal, _, _ in kinds if decimal}
    doubtful = {mark for _, mark, _ in kinds if mark}
    usual = "," if separator == ";" else "."
    if len(proven) > 1:
        return None
    if not proven:
        return usual if doubtful <= {usual} else None
    mark = proven.pop()
    # One number typed the other way must not turn all the rest into thousands.
    sure = doubtful <= {mark} or mark == usual or any(grouped for _, _, grouped in kinds)
    return mark if sure else None


def _written(text: str) -> Written | None:
    # Spreadsheets keep a number as text by '5 or ="5".
    bare = re.sub(r"""^(?:'|=")|["']$|[\u200b-\u200f]""", "", text).strip()
    match = _NUMBER.fullmatch(bare.translate(_AS_ASCII))
    if not match:
        return None
    sign, digits, exponent, unit = match.groups("")
    digits, spaced = re.subn("[ '’]", "", digits)
    marks = re.findall("[.,]", digits)
    decimal = doubtful = ""
    is_grouped = len(marks) > 1
    if _EITHER.fullmatch(digits) and not (exponent or spaced):
        doubtful = marks[0]
    elif is_grouped:
        decimal = _OTHER[marks[0]]
        whole, _, fraction = digits.partition(decimal)
        if not _GROUPED[marks[0]].fullmatch(whole) or re.search("[.,]", fraction):
            return None
        digits = digits.replace(marks[0], "")
    elif marks:
        decimal = marks[0]
    value = float(f"{sign}{digits.replace(',', '.')}e{exponent or 0}")
    return Written(text, value, unit, decimal, doubtful, is_grouped)
