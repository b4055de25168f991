"""The JSON form of a saved result, which docs/saving.md specifies.

Every release reads every earlier format. Readers pass over keys they do not know, so a key may be
added, with a default here, under the same version. To change or drop one, raise `VERSION` and go on
reading the old form. Nothing in a file is ever run.
"""

import json
import math
from pathlib import Path
from typing import Any

from flowsheet.errors import ModelError
from flowsheet.exchange.case import ROLES, Case, Prices, Record
from flowsheet.exchange.fields import Damage, Field
from flowsheet.exchange.writing import Location, as_path, destination, write_file
from solvers.outcome import Iteration, Status

FORMAT, VERSION = "flowsheet result", 1
_COUNTS = ("iterations", "startup_iterations", "evaluations")
_FIGURES = ("objective", "max_violation", "optimality", "step")  # of an iteration
_line = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def write(case: Case, location: Location) -> None:
    text = _laid_out(_document(case)) + "\n"
    # A name that is no valid Unicode gets JSON's own escape.
    write_file(destination(location), text.encode(errors="backslashreplace"))


def read(location: Location) -> Case:
    path = as_path(location)
    foreign = f"{path} is not a saved result. Give a file that result.save() or --save wrote."
    try:
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        raise ModelError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from error
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        if data.strip() and FORMAT.encode() not in data and not data.lstrip().startswith(b"{"):
            raise ModelError(foreign) from None
        raise _damaged(path, f"it is not whole JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ModelError(foreign)
    try:
        version = Field(document)["format_version"].count(least=1)
        if version > VERSION:
            raise ModelError(
                f"{path} has format version {version}, which is newer than this release reads "
                f"({VERSION}). Upgrade flowsheet to open it."
            )
        return _case(Field(document))
    except Damage as error:
        raise _damaged(path, str(error)) from None


def _damaged(path: Path, reason: str) -> ModelError:
    return ModelError(f"{path} is damaged: {reason}. Use another copy, or solve and save again.")


def _document(case: Case) -> dict[str, Any]:
    prices = case.multipliers
    return {
        "format": FORMAT,
        "format_version": VERSION,
        "status": str(case.status),
        "message": case.message,
        "warnings": case.warnings,
        "objective": _finite(case.objective),
        "has_objective": case.objective is not None,
        "max_violation": _finite(case.max_violation),
        **{name: int(getattr(case, name)) for name in _COUNTS},
        "seconds": _all_finite(case.seconds),
        "components": case.components,
        "constraints": case.constraints,
        "freedom": case.freedom,
        "variables": {path: _entry(record) for path, record in case.variables.items()},
        "multipliers": prices
        and {"relations": _all_finite(prices.relations), "bounds": _all_finite(prices.bounds)},
        "derived": _all_finite(case.derived),
        "aliases": case.aliases,
        "history": [_all_finite({x: getattr(step, x) for x in _FIGURES}) for step in case.history],
    }


def _entry(record: Record) -> dict[str, Any]:
    bounds = {"lower": record.lower, "upper": record.upper}
    entry = {"value": _finite(record.value), "unit": record.unit, "role": record.role}
    return entry | {side: bound for side, bound in bounds.items() if math.isfinite(bound)}


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def _all_finite(numbers: dict[str, float]) -> dict[str, float | None]:
    return {name: _finite(number) for name, number in numbers.items()}


def _laid_out(value: Any, depth: int = 0) -> str:
    """One variable a line, so that two files can be compared and searched as text."""
    if not isinstance(value, dict | list) or len(value) <= (
        len(Record._fields) if depth > 1 else 0
    ):
        return _line(value)
    if isinstance(value, list):
        ends, items = "[]", [_line(each) for each in value]
    else:
        ends, items = "{}", [f"{_line(k)}: {_laid_out(x, depth + 1)}" for k, x in value.items()]
    margin = "\n" + " " * depth
    return ends[0] + ",".join(f"{margin} {item}" for item in items) + margin + ends[1]


def _case(file: Field) -> Case:
    prices, objective = file["multipliers"], file["objective"].number()
    return Case(
        status=Status(file["status"].choice(tuple(Status))),
        message=file["message"].text(),
        warnings=file["warnings"].texts(),
        objective=objective if file["has_objective"].of(bool, "true or false") else None,
        max_violation=file["max_violation"].number(math.inf),
        iterations=file["iterations"].count(),
        startup_iterations=file["startup_iterations"].count(),
        evaluations=file["evaluations"].count(),
        seconds=file["seconds"].mapping(Field.number),
        history=tuple(
            Iteration(number, *(step[name].number() for name in _FIGURES))
            for number, step in enumerate(file["history"].items())
        ),
        components=file["components"].texts(),
        constraints=file["constraints"].texts(),
        freedom=file["freedom"].of(int, "a whole number"),
        variables=file["variables"].mapping(_record),
        derived=file["derived"].mapping(Field.number),
        aliases=file["aliases"].mapping(Field.text),
        multipliers=None if prices.value is None else _prices(prices),
    )


def _prices(entry: Field) -> Prices:
    return Prices(entry["relations"].mapping(Field.number), entry["bounds"].mapping(Field.number))


def _record(entry: Field) -> Record:
    value, unit, role = entry["value"].number(), entry["unit"].text(), entry["role"].choice(ROLES)
    lower = entry["lower"].number(-math.inf) if "lower" in entry.value else -math.inf
    upper = entry["upper"].number(math.inf) if "upper" in entry.value else math.inf
    return Record(value, unit, role, lower, upper)
