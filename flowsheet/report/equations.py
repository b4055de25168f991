"""The equations of each class of unit, and the plant's own constraints, typeset."""

import inspect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, islice

from flowsheet.compile.system import OBJECTIVE, System
from flowsheet.compile.template import Template
from flowsheet.errors import listing
from flowsheet.model.material import Material
from flowsheet.model.node import Node
from flowsheet.model.part import Part
from flowsheet.model.relations import SENSES, Row
from flowsheet.model.variable import Variable
from flowsheet.report.html_tables import note
from flowsheet.report.markup import Markup, join, tag
from flowsheet.report.mathml import Typesetter

_OPERATORS = {sense: operator for operator, sense in SENSES.items()}
_MOST_FORMS = 6  # of one class
_MOST_GROUPS = 60  # of equations with one name
_MOST_ELEMENTS, _ELEMENTS_IN_VIEW = 40, 6
_MOST_DEFINITIONS = 120


def plant_equations(system: System) -> Iterator[Markup]:
    """A section for each class, in which each different form of its equations appears once."""
    classes: defaultdict[type, dict[Template, list[Part]]] = defaultdict(dict)
    for part, template in system.instances:
        if part is not system.root and type(part.node).equations is not Material.equations:
            classes[type(part.node)].setdefault(template, []).append(part)
    for kind, templates in classes.items():
        yield tag("article", class_heading(kind), _forms(templates))
    if own := [row for part, each in system.instances if part is system.root for row in each.rows]:
        own.sort(key=lambda row: row.sense != OBJECTIVE)
        heading = tag("h3", "The plant's objective and constraints")
        yield tag("article", heading, typeset(own, system.root))


def class_heading(kind: type) -> Markup:
    return join(tag("h3", kind.__name__), note(_purpose(kind)) if kind.__doc__ else None)


def _purpose(kind: type) -> str:
    return inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0].replace("`", "")


def _forms(templates: dict[Template, list[Part]]) -> Iterator[Markup]:
    forms: defaultdict[Markup, list[str]] = defaultdict(list)
    waiting = iter(templates.items())
    for template, parts in waiting:
        forms[typeset(template.rows, template.traced)] += [part.path for part in parts]
        if len(forms) == _MOST_FORMS:
            break
    for text, paths in forms.items():
        yield join(tag("p", f"In {listing(paths, 4)}:"), text)
    if others := [part.path for _, parts in waiting for part in parts]:
        yield note(f"Not shown: the forms in {listing(others)}.")


def typeset(rows: Sequence[Row], owner: Part) -> Markup:
    """Variables are named as from within `owner`."""
    groups = [list(group) for _, group in groupby(rows, lambda row: _split(row.name)[0])]
    aliases = {
        value._part: name
        for name, value in vars(owner.node).items()
        if isinstance(value, Node) and name not in owner.children
    }

    def name_of(variable: Variable) -> str:
        route = owner.route_to(variable._part)
        if route is None:
            return variable._part.path_of(variable._name)
        if len(route) > 1 and variable._part in aliases:
            route = (aliases[variable._part],)
        return ".".join(name.lstrip("_") or name for name in (*route, variable._name))

    shown = groups[:_MOST_GROUPS]
    setter = Typesetter([side for group in shown for row in group for side in _sides(row)], name_of)
    lines = join(_group(group, setter, owner.node.components) for group in shown)
    more = _more(sum(map(len, groups[_MOST_GROUPS:])))
    definitions = _definitions(setter)
    functions = (note(f"{name}: {_purpose(kind)}") for name, kind in setter.functions.items())
    return tag("div", lines, more, definitions, functions)


def _group(rows: list[Row], setter: Typesetter, components: tuple[str, ...]) -> Markup:
    """The elements of a vector equation as one line, if they are all alike."""
    if len(rows) > 1:
        known = len(setter.named)
        general = (_formula(row, setter, {_split(row.name)[1]: "i"}) for row in rows)
        first = next(general)
        if all(each == first for each in general) and tag("mi", "i") in first:
            labels = tuple(_split(row.name)[1] for row in rows)
            span = "for each component" if labels == components else f"i = {listing(labels, 4)}"
            return _line(f"{_split(rows[0].name)[0]}[i]", first, span)
        del setter.named[known:]
    lines = [_line(row.name, _formula(row, setter, {})) for row in rows[:_MOST_ELEMENTS]]
    if len(lines) <= _ELEMENTS_IN_VIEW:
        return join(lines)
    rest = tag("summary", f"{len(rows) - 2:,} more of these"), lines[2:]
    return join(lines[:2], tag("details", rest, _more(len(rows) - len(lines))))


def _formula(row: Row, setter: Typesetter, indices: dict[str, str]) -> Markup:
    if row.sides is None:
        return setter.expression(row.residual)
    return setter.relation(row.sides[0], _OPERATORS[row.sense], row.sides[1], indices)


def _definitions(setter: Typesetter) -> Markup | None:
    # Each definition may name further parts, which join the list as it is read.
    lines = [_line("", setter.definition(u)) for u in islice(setter.named, _MOST_DEFINITIONS)]
    if not lines:
        return None
    rest = _more(len(setter.named) - len(lines))
    summary = tag("summary", "where each u stands for a long part")
    return tag("details", summary, lines, rest, open="" if len(lines) <= 4 else None)


def _sides(row: Row) -> tuple[object, ...]:
    return row.sides or (row.residual,)


def _split(name: str) -> tuple[str, str]:
    """mass[benzene] as its name and its label."""
    base, _, label = name.partition("[")
    return (base, label[:-1]) if label.endswith("]") else (name, "")


def _line(name: str, formula: Markup, remark: str = "") -> Markup:
    aside = tag("small", remark) if remark else None
    return tag("div", tag("span", name), tag("span", formula, aside), class_="equation")


def _more(count: int) -> Markup | None:
    return note(f"{count:,} more are not shown.") if count > 0 else None
