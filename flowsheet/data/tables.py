"""The findings of a fit or a reconciliation, as CSV or a pandas frame."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from flowsheet.exchange.writing import Location, write_csv
from flowsheet.extras import require


class Tabular(ABC):
    @abstractmethod
    def _table(self) -> Iterator[list[Any]]:
        """The headings, then the rows."""

    def to_csv(self, path: Location | None = None) -> str:
        """The readings beside the model's values as CSV, also written to `path` if given."""
        return write_csv(self._table(), path)

    def to_pandas(self) -> Any:
        """The table of `to_csv`, as a frame."""
        headings, *rows = self._table()
        return require("pandas", "to_pandas()").DataFrame(rows, columns=headings)
