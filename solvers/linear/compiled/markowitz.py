"""Sparse elimination that chooses its pivots: Markowitz's rule under a threshold rook test.

A pivot must be large in its row, which bounds U, and in its column, which bounds L. Either test
alone admits marching through a column of stages from one end, with errors that grow at each stage.
Of the entries that pass, the one of least (row length − 1) × (column length − 1) is taken.

The search covers very short columns and the next few of a fill-reducing order. Left to roam, it
would open fronts all along a column of stages, and their merging takes several times the work.
Entries carry a drift, as `rounding` explains.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.linear.compiled.runtime import kernel, subroutine
from solvers.linear.rounding import Rounding
from solvers.problem import Floats, Indices

SEARCHED_COLUMNS = 4
NONE = -1

Table = NDArray[Any]


def _record(**fields: type) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


# A row's entries lie in [start, stop), with room up to `limit`; those before `active` belong to L.
ROW = _record(
    start=np.intp,
    active=np.intp,
    stop=np.intp,
    limit=np.intp,
    largest=float,
    threshold=float,
    own=bool,
    done=bool,
)
# A column has a list of `LINK`s to its `count` rows, and is itself in the list of a bucket if
# that count is at most `searched_up_to`.
COLUMN = _record(
    count=np.intp, link=np.intp, bucket=np.intp, next=np.intp, previous=np.intp,
    in_pivot_row=np.intp, last_row=np.intp, weight=float, threshold=float,
    searched_up_to=np.intp, spared=bool,
)  # fmt: skip
ENTRY = _record(column=np.int32, cancelled=bool, value=float, drift=float)
LINK = _record(row=np.intp, next=np.intp, place=np.intp)


@kernel
def eliminate(
    rows: Table,
    columns: Table,
    entries: Table,
    links: Table,
    buckets: Indices,
    queue: Indices,
    pivot_rows: Indices,
    rounding: Rounding,
    jitter: Floats,
) -> int:
    """Pivot in own rows and queued columns while that is stable; the rank, or NONE if out of room.

    Each row ends as its multipliers in pivot order, then its pivot if it has one, then the rest.
    """
    used_links = 0
    for i in range(len(rows)):
        for p in range(rows[i]["start"], rows[i]["stop"]):
            _link(columns[entries[p]["column"]], links, used_links, i)
            used_links += 1
    used_entries, admitted = used_links, 0
    for i in range(len(rows)):
        _review(rows[i], columns, entries, buckets, rounding)
    for rank in range(len(pivot_rows)):
        top, place, admitted = _search(rows, columns, entries, links, buckets, queue, admitted)
        if top == NONE:
            return rank
        pivot_rows[rank] = top
        column = _open_pivot_row(rows[top], place, columns, entries, rounding, jitter)
        width = rows[top]["stop"] - rows[top]["active"] - 1
        link = columns[column]["link"]
        while link != NONE:
            i, link = links[link]["row"], links[link]["next"]
            if rows[i]["done"]:
                continue
            used_entries = _make_room(rows[i], width, entries, used_entries)
            if used_entries > len(entries) or used_links + width > len(links):
                return NONE
            used_links = _subtract(
                rows[i], i, rows[top], columns, entries, links, used_links, rounding, jitter
            )
            _review(rows[i], columns, entries, buckets, rounding)
        for p in range(rows[top]["active"], rows[top]["stop"]):
            columns[entries[p]["column"]]["in_pivot_row"] = NONE
            _file(columns, buckets, entries[p]["column"], True)
    return len(pivot_rows)


@subroutine
def _search(
    rows: Table, columns: Table, entries: Table, links: Table, buckets: Indices, queue: Indices,
    admitted: int,
) -> tuple[int, int, int]:  # fmt: skip
    """The next pivot's row and place, and how much of the queue has been admitted to the buckets.

    A column with no stable entry leaves its bucket until one of its rows changes.
    """
    best_row, best_place, least_cost = NONE, NONE, np.inf
    searched, bucket, following = 0, 0, buckets[0]
    while searched < SEARCHED_COLUMNS and least_cost >= 1.0:
        if following != NONE:
            j, following = following, columns[following]["next"]
        elif bucket + 1 < len(buckets):
            bucket += 1
            following = buckets[bucket]
            continue
        elif admitted < len(queue) and not (searched and columns[queue[admitted]]["spared"]):
            j = queue[admitted]
            admitted += 1
            if columns[j]["searched_up_to"] == NONE:
                continue
            columns[j]["searched_up_to"] = len(rows)
            _file(columns, buckets, j, True)
        else:
            break
        row, place, cost = _best_in_column(j, columns[j], rows, entries, links)
        if row == NONE:
            _file(columns, buckets, j, False)
        else:
            searched += 1
        if cost < least_cost:
            best_row, best_place, least_cost = row, place, cost
    return best_row, best_place, admitted


@subroutine
def _best_in_column(
    j: int, column: Any, rows: Table, entries: Table, links: Table
) -> tuple[int, int, float]:
    """Row, place and cost of the cheapest stable entry; a fraction in the cost favours size."""
    largest = 0.0
    link = column["link"]
    while link != NONE:
        row = rows[links[link]["row"]]
        if not row["done"]:
            links[link]["place"] = _find(row, j, entries)
            largest = max(largest, _size(entries[links[link]["place"]]))
        link = links[link]["next"]
    best_row, best_place, least_cost = NONE, NONE, np.inf
    link = column["link"]
    while link != NONE:
        i, place, link = links[link]["row"], links[link]["place"], links[link]["next"]
        if rows[i]["done"] or not rows[i]["own"]:
            continue
        size = _size(entries[place])
        if size == 0.0 or size < column["threshold"] * largest:
            continue
        share = size * column["weight"] / rows[i]["largest"]
        fill = (rows[i]["stop"] - rows[i]["active"] - 1) * (column["count"] - 1)
        cost = fill + 0.5 / (1.0 + share * size / largest)
        if share >= rows[i]["threshold"] and cost < least_cost:
            best_row, best_place, least_cost = i, place, cost
    return best_row, best_place, least_cost


@subroutine
def _open_pivot_row(
    row: Any, place: int, columns: Table, entries: Table, rounding: Rounding, jitter: Floats
) -> int:
    """Put the pivot first, divide the rest by it and mark their columns; the pivot's column."""
    _swap(entries, place, row["active"])
    pivot = entries[row["active"]]
    row["done"] = True
    columns[pivot["column"]]["searched_up_to"] = NONE
    for p in range(row["active"] + 1, row["stop"]):
        entry = entries[p]
        _clear_if_harmful(entry, pivot, rounding)
        entry["value"] /= pivot["value"]
        entry["drift"] = (entry["drift"] - entry["value"] * pivot["drift"]) / pivot["value"]
        entry["drift"] += entry["value"] * jitter[p & (len(jitter) - 1)]
        columns[entry["column"]]["in_pivot_row"] = p
        columns[entry["column"]]["last_row"] = NONE
        columns[entry["column"]]["count"] -= 1
    return pivot["column"]


@subroutine
def _subtract(
    row: Any, i: int, top: Any, columns: Table, entries: Table, links: Table, used: int,
    rounding: Rounding, jitter: Floats,
) -> int:  # fmt: skip
    """Take a multiple of the pivot row `top` from row i; the number of links then in use."""
    pivot = entries[top["active"]]
    _swap(entries, _find(row, pivot["column"], entries), row["active"])
    _clear_if_harmful(entries[row["active"]], pivot, rounding)
    factor = entries[row["active"]]["value"]
    drift = entries[row["active"]]["drift"] + factor * jitter[row["active"] & (len(jitter) - 1)]
    entries[row["active"]]["value"] = factor / pivot["value"]
    row["active"] += 1
    for p in range(row["active"], row["stop"]):
        columns[entries[p]["column"]]["last_row"] = i
    for q in range(top["active"] + 1, top["stop"]):
        column = columns[entries[q]["column"]]
        if column["last_row"] != i:
            fill = entries[row["stop"]]
            fill["column"], fill["value"], fill["drift"] = entries[q]["column"], 0.0, 0.0
            row["stop"] += 1
            _link(column, links, used, i)
            used += 1
    for p in range(row["active"], row["stop"]):
        q = columns[entries[p]["column"]]["in_pivot_row"]
        if q != NONE:
            entries[p]["value"] -= factor * entries[q]["value"]
            entries[p]["drift"] -= factor * entries[q]["drift"] + drift * entries[q]["value"]
    return used


@subroutine
def _review(row: Any, columns: Table, entries: Table, buckets: Indices, rounding: Rounding) -> None:
    """After a row has changed: mark what cancelled, and let its columns be searched again."""
    largest = 0.0
    for p in range(row["active"], row["stop"]):
        entry, column = entries[p], columns[entries[p]["column"]]
        noise = rounding.cancelled * abs(entry["drift"]) + rounding.underflow
        entry["cancelled"] = abs(entry["value"]) <= noise
        largest = max(largest, _size(entry) * column["weight"])
        if column["bucket"] == NONE and column["count"] <= column["searched_up_to"]:
            _file(columns, buckets, entry["column"], True)
    row["largest"] = largest


@subroutine
def _file(columns: Table, buckets: Indices, j: int, searchable: bool) -> None:
    """Take column j out of its bucket, and put a searchable one in the bucket of its length."""
    column = columns[j]
    if column["bucket"] != NONE:
        if column["previous"] == NONE:
            buckets[column["bucket"]] = column["next"]
        else:
            columns[column["previous"]]["next"] = column["next"]
        if column["next"] != NONE:
            columns[column["next"]]["previous"] = column["previous"]
        column["bucket"] = NONE
    if searchable and column["count"] <= column["searched_up_to"]:
        bucket = min(column["count"], len(buckets) - 1)
        column["bucket"], column["previous"], column["next"] = bucket, NONE, buckets[bucket]
        if buckets[bucket] != NONE:
            columns[buckets[bucket]]["previous"] = j
        buckets[bucket] = j


@subroutine
def _make_room(row: Any, more: int, entries: Table, used: int) -> int:
    """Move a row that may overflow to the end of the table, if it fits; the entries then in use."""
    if row["stop"] + more <= row["limit"]:
        return used
    shift, limit = used - row["start"], used + 2 * (row["stop"] - row["start"] + more)
    if limit <= len(entries):
        for p in range(row["start"], row["stop"]):
            entries[p + shift] = entries[p]
        row["start"] += shift
        row["active"] += shift
        row["stop"] += shift
        row["limit"] = limit
    return limit


@subroutine
def _size(entry: Any) -> float:
    return 0.0 if entry["cancelled"] else abs(entry["value"])


@subroutine
def _clear_if_harmful(entry: Any, pivot: Any, rounding: Rounding) -> None:
    if entry["cancelled"] and abs(entry["drift"]) > rounding.harmless * abs(pivot["value"]):
        entry["value"] = entry["drift"] = 0.0


@subroutine
def _link(column: Any, links: Table, link: int, i: int) -> None:
    links[link]["row"], links[link]["next"] = i, column["link"]
    column["link"] = link
    column["count"] += 1


@subroutine
def _find(row: Any, j: int, entries: Table) -> int:
    place = row["active"]
    while entries[place]["column"] != j:
        place += 1
    return place


@subroutine
def _swap(entries: Table, p: int, q: int) -> None:
    a, b = entries[p], entries[q]
    a["column"], b["column"] = b["column"], a["column"]
    a["cancelled"], b["cancelled"] = b["cancelled"], a["cancelled"]
    a["value"], b["value"] = b["value"], a["value"]
    a["drift"], b["drift"] = b["drift"], a["drift"]
