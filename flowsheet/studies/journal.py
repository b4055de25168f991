"""A sweep's CSV file, written a row at a time, from which an interrupted sweep resumes.

Each row ends in a fingerprint of the model and the options. It shows that the row was written to
its end, and keeps the answers of an edited model from passing for those of the present one.
"""

import csv
import hashlib
import io
import itertools
import math
import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import numpy as np

from flowsheet.compile.system import Batch, System, joined
from flowsheet.errors import FlowsheetError, ModelError
from flowsheet.exchange.writing import replace_file, unwritten
from flowsheet.model import state
from flowsheet.spreadsheet import cell, csv_text
from flowsheet.studies.table import Table
from flowsheet.studies.targets import Readout
from flowsheet.studies.walk import Row, Walk

_HEADING = "fingerprint"


def fingerprint(system: System, walk: Walk) -> str:
    """Of all that decides a case's row, but for the starts."""
    table = system.root.state.table[: system.size, : state.ORIGIN].copy()
    roles = table[:, state.ROLE]
    starts = roles != state.FIXED if walk.optimize else roles == state.UNKNOWN
    table[starts & (system.used if walk.optimize else system.in_equations), state.VALUE] = 0.0
    table[walk.varied, state.VALUE] = table[walk.varied, state.ROLE] = 0.0
    digest = hashlib.sha256(repr((walk.optimize, walk.plant._direction, walk.options)).encode())
    parts: list[Batch | Readout] = [*system.batches, walk.readout]
    for part in parts:
        digest.update(repr((part.kernel._nodes, part.kernel._outputs)).encode())
    # A variable's place in the state depends on when it was first touched; its first use does not.
    uses = joined([*(part.inputs for part in parts), walk.varied])
    _, firsts, variables = np.unique(uses, return_index=True, return_inverse=True)
    digest.update(firsts[variables].tobytes() + table[uses].tobytes() + system.senses.tobytes())
    return f"m{digest.hexdigest()[:12]}"  # the letter keeps a spreadsheet from seeing a number


class Journal:
    def __init__(self, path: str | os.PathLike[str], table: Table, mark: str) -> None:
        self._name, self._table, self._mark = os.fspath(path), table, mark
        self._path = Path(path).resolve()
        self._header = [*table.columns, _HEADING]

    def __enter__(self) -> Self:
        with self._reporting(ModelError):
            if self._path.exists() and not self._resume():
                self._set_aside()
            self._rewrite()
            self._file = self._path.open("a", encoding="utf-8", newline="")
        return self

    def write(self, case: int) -> None:
        with self._reporting(FlowsheetError):
            self._file.write(csv_text([[*self._table._row(case), self._mark]]))
            self._file.flush()

    def __exit__(self, *_: object) -> None:
        with self._reporting(FlowsheetError):
            self._file.close()
            self._rewrite()

    @contextmanager
    def _reporting(self, kind: type[FlowsheetError]) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise kind(unwritten(self._name, error)) from None

    def _rewrite(self) -> None:
        """The finished rows in the order of the cases. The file is whole at every moment."""
        table = self._table
        finished = np.setdiff1d(np.arange(len(table)), table._unfinished()).tolist()
        rows = ([*table._row(case), self._mark] for case in finished)
        text = csv_text(itertools.chain([self._header], rows))
        replace_file(self._path, text.encode())

    def _resume(self) -> bool:
        """Take over the rows that answer this sweep's cases. True if no other would be lost."""
        header, *lines = self._read()
        if header != [cell(name) for name in self._header]:
            return not lines
        table, all_used = self._table, True
        first = len(table._labels)
        outputs = first + len(table._varied)
        found: dict[tuple[str, ...], Row] = {}
        for line in lines:
            if len(line) != len(header) or len(line[-1]) < len(self._mark):
                all_used &= line is lines[-1]  # cut short by the interruption
                continue
            try:
                numbers = [float(text.lstrip("'") or math.nan) for text in line[first:-3]]
            except ValueError:
                numbers = []
            if line[-1] != self._mark or not numbers:
                all_used = False
                continue
            status, reason = line[-3:-1]
            values = np.array(numbers[outputs - first :]) if status == "converged" else None
            found[_key(numbers[: outputs - first])] = Row(values, status, reason)
        keys = [_key(case) for case in table._inputs.tolist()] if found else []
        for case, key in enumerate(keys):
            if key in found:
                table._record(case, found[key])
        table._resumed = table._finished
        return all_used and found.keys() <= set(keys)

    def _read(self) -> list[list[str]]:
        lines: list[list[str]] = []
        if self._path.is_file():
            with self._path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
                top = file.readline(1 << 24)
                whole = top.rstrip().endswith(f",{_HEADING}")
                if not whole and csv_text([self._header]).startswith(top):
                    return [[]]
                try:
                    text = io.StringIO(top + file.read() if whole else "", newline="")
                    lines = [line for line in csv.reader(text) if line]
                except csv.Error:
                    lines = []
        if not lines:
            raise ModelError(
                f"{self._name} exists, and is not a sweep's file to resume. "
                "Remove it, or choose another name."
            )
        return lines

    def _set_aside(self) -> None:
        path = self._path
        names = (path.with_name(f"{path.stem}.old{n}{path.suffix}") for n in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        shutil.copy2(path, kept)
        warnings.warn(
            f"{self._name} held rows of another model, other options or other cases. "
            f"They are kept as {kept.name}.",
            stacklevel=6,
        )


def _key(values: list[float]) -> tuple[str, ...]:
    """As text, since NaN equals nothing."""
    return tuple(map(repr, values))
