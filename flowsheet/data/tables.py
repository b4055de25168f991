"""Tables of findings, as aligned text, CSV or a pandas frame."""

import itertools
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from flowsheet.errors import ModelError
from flowsheet.extras import require
from flowsheet.spreadsheet import csv_text


class Tabular(ABC):
    @abstractmethod
    def _table(self) -> Iterator[list[Any]]:
        """The headings, then the rows."""

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the readings beside the model's values, in the declared units."""
        try:
            Path(path).write_text(csv_text(self._table()), encoding="utf-8", newline="")
        except OSError as error:
            raise ModelError(f"cannot write {path}: {error.strerror}.") from None

    def to_pandas(self) -> Any:
        """The table of `to_csv`, as a frame."""
        headings, *rows = self._table()
        return require("pandas", "to_pandas()").DataFrame(rows, columns=headings)


def aligned(headings: Sequence[str], rows: Sequence[Sequence[str]], sides: str) -> str:
    """`sides` has < or > for each column."""
    columns = itertools.zip_longest(headings, *rows, fillvalue="")
    widths = [max(map(len, column)) for column in columns]
    return "\n".join(
        "  ".join(map("{:{}{}}".format, row, sides, widths)).rstrip() for row in (headings, *rows)
    )
