"""What a column's heading says: a path, perhaps a unit, and whether it holds deviations."""

import re
import unicodedata
from typing import Any, NamedTuple

import sympy

from flowsheet.data.measures import declared_unit, measure
from flowsheet.data.spelling import AmbiguousPath, find_loosely, folded
from flowsheet.errors import ModelError
from flowsheet.exchange.measure import Measure
from flowsheet.model.part import Part
from flowsheet.model.variable import Variable, VectorVariable
from flowsheet.model.vector import Vector

_LONGEST = 300
_UNITS = tuple(
    map(re.compile, (r"(.+)\[([^\[\]]*)\]", r"(.+?)\((.*)\)", r"(.+?) ?(?: in |/|, )(.+)"))
)
_WORD = r"(?:sd|std|stdev|sigma|σ|±|\+/?-)"
_DEVIATIONS = (
    re.compile(rf"{_WORD} ?\((.+?)\)((?: ?[\[(].*)?)", re.IGNORECASE),
    re.compile(rf"(?:{_WORD} |±)(.+)()", re.IGNORECASE),
    re.compile(rf"(.+)[ _]{_WORD}((?: ?[\[(].*)?)", re.IGNORECASE),
)
_LABEL = re.compile(
    r"(|#|unnamed:? ?\d+|level 0|((date|time|timestamp|datetime|stamp|utc|local|unix|epoch|day|hour"
    r"|shift|zeit|datum|run|test|trial|case|point|sample|scenario|experiment|row|record|index|id|no"
    r"|nr|number|name|label|comments?|notes?|remarks?|operator|status|quality)\b[ ./#]*)+)"
    r"([\[(].*[\])])?"
)


class Heading(NamedTuple):
    text: str
    name: str
    """The path as the plant spells it."""
    target: Any
    """A scalar variable, or a quantity derived from variables."""
    unit: str = ""
    is_deviation: bool = False

    def measure(self, unit: str) -> Measure:
        return measure(unit, declared_unit(self.target, self.name))


class Headings:
    """Reads headings against one plant."""

    def __init__(self, root: Part) -> None:
        self._root = root
        names = (*root.declared, *root.children)
        self._first_names = {re.split(r"[.\[]", folded(name))[0] for name in names}

    def read(self, cell: Any) -> Heading:
        """A ModelError says why the cell names nothing that has a value."""
        if isinstance(cell, sympy.Expr | Vector) and not isinstance(cell, sympy.Number):
            return self._of_symbol(cell)
        text = tidy(cell)
        if len(text) > _LONGEST:
            raise ModelError("it is too long to be a variable's path.")
        try:
            return self._with_unit(text)
        except ModelError:
            for pattern in _DEVIATIONS:
                if match := pattern.fullmatch(text):
                    heading = self._with_unit(match[1].strip() + match[2])
                    return heading._replace(text=text, is_deviation=True)
            raise

    def begins_a_path(self, cell: Any) -> bool:
        """A quick test that every heading of a variable passes, misspelt ones too."""
        text = tidy(cell)[:_LONGEST]
        words = {*re.split(r"[^\w]", text.casefold()), re.split(r"[.\[(/,]", folded(text))[0]}
        return not self._first_names.isdisjoint(words)

    def _of_symbol(self, symbol: Any) -> Heading:
        target = _scalar(str(symbol), symbol)
        for variable in target.free_symbols:
            if not (isinstance(variable, Variable) and variable._part.plant is self._root.plant):
                raise ModelError(f"{variable} is not a variable of this plant. Use plant[path].")
        return Heading(str(target), str(target), target)

    def _with_unit(self, text: str) -> Heading:
        splits = [match.groups() for pattern in _UNITS if (match := pattern.fullmatch(text))]
        errors = []
        for path, unit in [(text, ""), *splits]:
            try:
                name, found = find_loosely(self._root, path.strip())
                target = _scalar(name, found)
            except AmbiguousPath:
                raise
            except ModelError as error:
                errors.append(error)
            else:
                name = str(target) if isinstance(found, VectorVariable) else name
                return Heading(text, name, target, unit.strip())
        # Brackets set off by a space hold a unit, so the fault is in what comes before them.
        raise errors[1 if splits and splits[0][0].endswith(" ") else 0]


def tidy(cell: Any) -> str:
    """A cell's text with single spaces, and without the marks that do not show."""
    text = "" if cell is None else unicodedata.normalize("NFC", str(cell))
    text = " ".join(re.sub("[\u200b-\u200f\u2060\ufeff]", "", text).split())
    return text[1:-1].strip() if re.fullmatch(r"""(['"]).*\1""", text) else text


def is_label(cell: Any) -> bool:
    """Whether this heads a column of times, serial numbers or remarks."""
    text = tidy(cell).casefold().replace("_", " ")
    return len(text) < 60 and bool(_LABEL.fullmatch(text))


def _scalar(name: str, found: Any) -> Any:
    if isinstance(found, Vector):
        if len(found) == 1:
            return found[0]
        key = 0 if isinstance(found.labels, int) else found.labels[0]
        raise ModelError(f"{name} is a vector. Name one element, as in {name}[{key}].")
    if not isinstance(found, sympy.Expr):
        raise ModelError(f"{name} is not a variable. Name one of its variables.")
    return found
